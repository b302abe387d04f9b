"""Confidence bounds on any smooth function of the parameters: profile, Wald or bootstrap."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import linalg, special

from .._text import check_whole, listing, tails_of
from ..model.likelihood import Likelihood
from ..numerics.arrays import quiet
from ..queries.quantities import Quantity
from .intervals.bootstrap import bootstrap
from .intervals.likelihood_region import Region, standard_errors
from .intervals.profile_likelihood import find_ends
from .optimiser.optimum import Optimum

OPTIONS = ("level", "method", "side", "replications", "random_seed")


class Estimated(Protocol):
    """What bounds need of an estimate."""

    method: str
    flags: dict[str, str]
    _likelihood: Likelihood
    _optimum: Optimum


@dataclass(frozen=True)
class Request:
    """The bounds that a user asks for. Without a ``method``, it is the profile where that exists."""

    level: float = 0.95
    method: str | None = None
    side: str = "both"
    replications: int = 1000
    random_seed: Any = 0

    def __post_init__(self) -> None:
        tails_of(self.level, self.side)
        check_whole("replications", self.replications, 2)
        if self.method not in (None, "wald", "profile", "bootstrap"):
            raise ValueError(f"method must be 'wald', 'profile' or 'bootstrap'; got {self.method!r}.")

    @property
    def tails(self) -> np.ndarray:
        """The probabilities below the two ends; 0 or 1 for an end that is not asked for."""
        return np.array(tails_of(self.level, self.side))


class Bounds(NamedTuple):
    """A quantity's entries with their bounds, the method that was used, and any doubts to warn of.

    An end that the data leave open, or that was not asked for, is the end of the quantity's range.
    """

    estimate: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    method: str
    flags: dict[str, str]


def check_likelihood(estimate: Estimated) -> None:
    """Refuse a profile for an estimator other than maximum likelihood."""
    if estimate.method != "ml":
        raise ValueError(
            "A profile likelihood needs method='ml'. Use the bootstrap for the other estimators."
        )


def bounds(
    estimates: Sequence[Estimated], quantity: Quantity, request: Request, names: Sequence[Any] = ()
) -> Bounds:
    """Return a quantity's estimates and bounds.

    With several estimates, from independent data, the quantity gets their points side by side. ``names`` are
    those of the entries, for the flags.
    """
    method = request.method or ("profile" if all(e.method == "ml" for e in estimates) else "wald")
    point = np.concatenate([estimate._optimum.point for estimate in estimates])
    flags: dict[str, str] = {}
    with quiet():
        centre = quantity.working(np.tile(point, (quantity.size, 1)), np.arange(quantity.size))
        if not point.size:  # a law without free parameters is known exactly
            ends = np.array([centre, centre])
        elif method == "profile":
            ends, flags = _by_profile(
                estimates, quantity, centre, request.tails, names or range(quantity.size)
            )
        elif method == "wald":
            ends, flags = _by_wald(estimates, quantity, centre, request.tails)
        else:
            ends, flags = _by_bootstrap(estimates, quantity, request)
        ends[0, :] = -np.inf if request.side == "upper" else ends[0]
        ends[1, :] = np.inf if request.side == "lower" else ends[1]
        estimate, lower, upper = quantity.back(np.vstack([centre, ends]))
    return Bounds(estimate, lower, upper, method, flags)


def _by_wald(
    estimates: Sequence[Estimated], quantity: Quantity, centre: np.ndarray, tails: np.ndarray
) -> tuple[np.ndarray, dict[str, str]]:
    if doubts := {s: e.flags[s] for e in estimates if (s := e._optimum.status) != "interior"}:
        return np.full((2, quantity.size), np.nan), doubts
    errors = standard_errors([estimate._optimum for estimate in estimates], quantity)
    ends = centre + np.outer(special.ndtri(tails), errors)
    if not (infinite := np.isinf(centre)).any():
        return ends, {}
    # Such a value, as S(0) = 1, is certain if it stays the same within the estimate's error.
    certain = infinite & (quantity.table(_around(estimates)) == centre).all(axis=0)
    ends[:, infinite] = np.where(certain, centre, np.nan)[infinite]
    message = (
        "An estimate at the end of its range, such as an infinite mean, has no Wald bounds. Use the profile."
    )
    return ends, {"wald": message} if (infinite & ~certain).any() else {}


def _around(estimates: Sequence[Estimated]) -> np.ndarray:
    """Return points four standard errors from the estimates, along each principal axis."""
    region = Region([estimate._optimum for estimate in estimates])
    variances, axes = np.linalg.eigh(linalg.block_diag(*(optimum.covariance for optimum in region.optima)))
    moves = (4.0 * axes * np.sqrt(np.abs(variances))).T
    return region.to_standard(region.peak + np.vstack([moves, -moves]))


def _by_profile(
    estimates: Sequence[Estimated],
    quantity: Quantity,
    centre: np.ndarray,
    tails: np.ndarray,
    names: Sequence[Any],
) -> tuple[np.ndarray, dict[str, str]]:
    for estimate in estimates:
        check_likelihood(estimate)
    roots = special.ndtri(tails)
    asked = np.flatnonzero(np.isfinite(roots) & (roots != 0))
    ends = np.array([centre, centre])
    if not asked.size:
        return ends, {}
    entry, sign = (
        np.tile(np.arange(quantity.size), asked.size),
        np.repeat(np.sign(roots[asked]), quantity.size),
    )
    region = Region([estimate._optimum for estimate in estimates])
    found = find_ends(region, quantity, entry, sign, float(abs(roots[asked[0]])))
    ends[asked] = (sign * np.maximum(sign * found.value, sign * centre[entry])).reshape(asked.size, -1)
    flags = {}
    if doubted := [
        f"{'upper' if sign[i] > 0 else 'lower'} for {names[entry[i]]}" for i in np.flatnonzero(~found.settled)
    ]:
        flags["profile"] = (
            f"The profile could not be followed to every bound ({listing(doubted, 4)}). The furthest value "
            "known to fit is given, and the bound may lie beyond it. Try a simpler family, or bl.fit."
        )
    if found.gain > 0.05:
        flags["better_fit"] = (
            f"The profile met a fit whose log likelihood is {found.gain:.3g} above the estimate's, so that "
            "is only a local maximum, perhaps beside a spike, and these bounds are only a rough guide. Try a "
            "simpler family, or bl.fit."
        )
    return ends, flags


def _by_bootstrap(
    estimates: Sequence[Estimated], quantity: Quantity, request: Request
) -> tuple[np.ndarray, dict[str, str]]:
    count, rng, tails = int(request.replications), np.random.default_rng(request.random_seed), request.tails
    batches = [bootstrap(e._likelihood, e.method, e._optimum.point, count, rng) for e in estimates]
    values = quantity.table(np.hstack([batch.points for batch in batches]))
    ends = np.nanquantile(
        values, tails, axis=0, method="linear" if np.isfinite(values).all() else "inverted_cdf"
    )
    odd = int(np.any([~batch.regular for batch in batches], axis=0).sum())
    if odd <= count * max(tails[0], 1 - tails[1]):
        return ends, {}
    message = (
        f"{odd} of {count} bootstrap samples have no regular optimum, so an end of an interval may be only "
        "where the search stopped. Prefer method='profile'."
    )
    return ends, {"bootstrap": message}
