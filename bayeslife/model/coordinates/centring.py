"""Partial centring: the coordinates in which the effects of groups are sampled.

Each effect is sampled as a deviation from its approximate conditional posterior. That is the non-centred form
for a group that says little and the centred form for one that says much, with no funnel in either.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ...numerics.namespace import Array, Arrays, Namespace
from ...protocols import LatentTerm
from ..terms.latent import log_density


class Centring(NamedTuple):
    """A quadratic approximation of each group's log likelihood in one of its effects.

    It only shapes the coordinates, so its error slows the sampler but does not change the posterior.
    """

    precision: Array
    pull: Array  # the slope at an effect of 0, where all standard coordinates are 0
    loadings: Arrays  # how each standard coordinate lessens the pull


def effects_at(
    xp: Namespace, term: LatentTerm, centrings: Sequence[Centring], s: Arrays, own: slice, raws: Arrays
) -> tuple[list[Array], list[Array]]:
    """Return a group's effects, and the log density of each of the sampler's ``raws``. All is elementwise.

    ``s`` are the standard coordinates, of which the term's are at ``own``.
    """
    deviates, densities = [], []
    for centring, log_sd, raw in zip(centrings, s[own], raws):
        log_width = -0.5 * xp.log1p(centring.precision * xp.exp(2.0 * log_sd))  # in units of the spread
        pull = centring.pull - sum(part * loading for part, loading in zip(s, centring.loadings))
        deviates.append(xp.exp(log_width) * (raw + xp.exp(log_width + log_sd) * pull))
        densities.append(log_density(deviates[-1], log_width))
    return term.effects(xp, s[own], deviates), densities
