"""The last change of coordinates: one in which the posterior is near a standard normal law."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import NUMPY
from ...numerics.namespace import Array, Arrays, Namespace
from ...protocols import LatentTerm
from ..terms.latent import log_density

_KNOTS = np.linspace(-2.4, 2.4, 7)


def ramps(xp: Namespace, lead: Array) -> list[Array]:
    """Return the smooth steps, one at each knot, of which a bend is made."""
    return [xp.tanh(1.25 * (lead - knot)) for knot in _KNOTS.tolist()]


def _steps(lead: np.ndarray) -> np.ndarray:
    return np.stack(ramps(NUMPY, lead), axis=-1)


class Whitening(NamedTuple):
    """The point ``centre + axes @ w + bends @ ramps(w[0])``, in reparameterized coordinates.

    The bends let the other coordinates follow a curved valley along the first. They never move the coordinate
    that ``w[0]`` alone sets, so the Jacobian is constant. Only families with several shapes have them.
    """

    centre: Array
    axes: Array
    bends: Array

    @classmethod
    def straight(cls, centre: np.ndarray, axes: np.ndarray, flexible: bool) -> "Whitening":
        """Return a whitening without a bend, with room for one if it is ``flexible``."""
        return cls(centre, axes, np.zeros((centre.size, _KNOTS.size)) if flexible else None)

    def _bent(self, lead: np.ndarray) -> Array:
        return 0.0 if self.bends is None else _steps(lead) @ self.bends.T

    def place(self, w: np.ndarray) -> np.ndarray:
        """Return the reparameterized coordinates."""
        return self.centre + w @ self.axes.T + self._bent(w[..., 0])

    def locate(self, points: np.ndarray) -> np.ndarray:
        """Undo `place`."""
        inverse = np.linalg.inv(self.axes).T
        lead = ((points - self.centre) @ inverse)[..., 0]
        return (points - self.centre - self._bent(lead)) @ inverse

    def fitted(self, points: np.ndarray) -> "Whitening":
        """Return the whitening of earlier draws, bent along the coordinate that straightens them most."""
        k, floor = points.shape[1], 0.01 * self.axes @ self.axes.T  # in case the chains hardly moved
        candidates = []
        for lead in range(1 if self.bends is None else k):
            order = np.roll(np.arange(k), -lead)
            along = points[:, lead]
            w = (along - along.mean()) / np.sqrt(along.var(ddof=1) + floor[lead, lead])
            bends = None
            if self.bends is not None:
                steps = _steps(w)
                basis = np.column_stack([w, steps - steps.mean(axis=0)])
                ridge = np.diag([1e-9, *[1.0] * _KNOTS.size])
                bends = np.linalg.solve(basis.T @ basis + ridge, basis.T @ points)[1:].T
                bends[lead] = 0.0
            rest = points if bends is None else points - _steps(w) @ bends.T
            covariance = np.atleast_2d(np.cov(rest.T)) + floor
            axes = np.linalg.cholesky(covariance[np.ix_(order, order)])[np.argsort(order)]
            candidates.append((np.linalg.slogdet(covariance)[1], Whitening(rest.mean(axis=0), axes, bends)))
        return min(candidates, key=lambda candidate: candidate[0])[1]


class Centring(NamedTuple):
    """A quadratic approximation of each group's log likelihood in one of its effects.

    The effect is sampled as a deviation from its approximate conditional posterior (partial centring). That
    is the non-centred form for a group that says little and the centred form for one that says much, with no
    funnel in either. An error in the approximation slows the sampler, but does not change the posterior.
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
