"""Confidence bounds on any smooth function of the parameters: profile, Wald or bootstrap."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from ..._spelling import Option
from ...estimands import Interval
from ...flags import Flags, answers as doubts, by_code
from ...model.likelihood import Likelihood
from ...numerics.arrays import quiet
from ..optimiser.batches import bootstrap
from ..optimiser.optimum import Optimum
from .likelihood_region import Region, standard_errors
from .profile_likelihood import BoundSearch
from .quantity import Quantity

_BETTER = 0.05  # a gain in the log likelihood that shows an estimate to be a local maximum


class Solution(NamedTuple):
    """The optimum that a method found on one data set, and the doubts about it."""

    likelihood: Likelihood
    method: str
    optimum: Optimum
    flags: Flags


type Solutions = Sequence[Solution]
type _Ends = tuple[np.ndarray, Flags]  # the lower and the upper bounds on a quantity's scale, and any doubts


class Bounds(NamedTuple):
    """A quantity's entries with their bounds, the method that was used, and any doubts to warn of.

    An end that the data leave open, or that was not asked for, is the end of the quantity's range.
    """

    estimate: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    method: str
    flags: Flags


def check_likelihood(method: str) -> None:
    """Refuse a profile for an estimator other than maximum likelihood."""
    if method != "ml":
        raise ValueError(
            f"A profile likelihood needs {Option('method', 'ml')}. Use the bootstrap for the other "
            "estimators."
        )


def joint_point(solutions: Solutions) -> np.ndarray:
    """Return the points of some solutions side by side."""
    return np.concatenate([np.empty(0), *(solution.optimum.point for solution in solutions)])


def bounds(
    solutions: Solutions, quantity: Quantity, interval: Interval, names: Sequence[object] = ()
) -> Bounds:
    """Return a quantity's estimates and bounds.

    With several solutions, from independent data, the quantity gets their `joint_point`. ``names`` are those
    of the entries, for the flags.
    """
    method = interval.method or ("profile" if all(s.method == "ml" for s in solutions) else "wald")
    if method not in ("wald", "profile", "bootstrap"):
        raise ValueError(f"method must be 'wald', 'profile' or 'bootstrap'; got {method!r}.")
    point, tails = joint_point(solutions), interval.tails
    flags: Flags = {}
    with quiet():
        centre = quantity.working(np.tile(point, (quantity.size, 1)), np.arange(quantity.size))
        if not point.size:  # a law without free parameters is known exactly
            ends = np.array([centre, centre])
        elif method == "profile":
            ends, flags = _by_profile(solutions, quantity, centre, tails, names or range(quantity.size))
        elif method == "wald":
            ends, flags = _by_wald(solutions, quantity, centre, tails)
        else:
            ends, flags = _by_bootstrap(solutions, quantity, interval)
        ends[0, :] = -np.inf if interval.side == "upper" else ends[0]
        ends[1, :] = np.inf if interval.side == "lower" else ends[1]
        estimate, lower, upper = quantity.back(np.vstack([centre, ends]))
    return Bounds(estimate, lower, upper, method, flags)


def _by_wald(solutions: Solutions, quantity: Quantity, centre: np.ndarray, tails: np.ndarray) -> _Ends:
    if irregular := [s.flags[s.optimum.status] for s in solutions if s.optimum.status != "interior"]:
        return np.full((2, quantity.size), np.nan), by_code(*irregular)
    optima = [solution.optimum for solution in solutions]
    ends = centre + np.outer(special.ndtri(tails), standard_errors(optima, quantity))
    if not (infinite := np.isinf(centre)).any():
        return ends, {}
    # Such a value, as S(0) = 1, is certain if it stays the same within the estimate's error.
    certain = infinite & (quantity.table(_around(optima)) == centre).all(axis=0)
    ends[:, infinite] = np.where(certain, centre, np.nan)[infinite]
    return ends, by_code(doubts.no_wald_bounds()) if (infinite & ~certain).any() else {}


def _around(optima: Sequence[Optimum]) -> np.ndarray:
    """Return points four standard errors from the estimates, along each principal axis."""
    region = Region(optima)
    variances, axes = np.linalg.eigh(linalg.block_diag(*(optimum.covariance for optimum in optima)))
    moves = (4.0 * axes * np.sqrt(np.abs(variances))).T
    return region.to_standard(region.peak + np.vstack([moves, -moves]))


def _by_profile(
    solutions: Solutions, quantity: Quantity, centre: np.ndarray, tails: np.ndarray, names: Sequence[object]
) -> _Ends:
    for solution in solutions:
        check_likelihood(solution.method)
    roots = special.ndtri(tails)
    asked = np.flatnonzero(np.isfinite(roots) & (roots != 0))
    ends = np.array([centre, centre])
    if not asked.size:
        return ends, {}
    entry = np.tile(np.arange(quantity.size), asked.size)
    sign = np.repeat(np.sign(roots[asked]), quantity.size)
    region = Region([solution.optimum for solution in solutions])
    found = BoundSearch(region, quantity, entry, sign, float(abs(roots[asked[0]])))
    found.run()
    ends[asked] = (sign * np.maximum(found.end, sign * centre[entry])).reshape(asked.size, -1)
    unsettled = [
        f"{'upper' if sign[i] > 0 else 'lower'} for {names[entry[i]]}" for i in np.flatnonzero(~found.settled)
    ]
    return ends, by_code(
        doubts.unsettled_profile(unsettled) if unsettled else None,
        doubts.better_fit(float(found.gain)) if found.gain > _BETTER else None,
    )


def _by_bootstrap(solutions: Solutions, quantity: Quantity, interval: Interval) -> _Ends:
    count, tails = int(interval.replications), interval.tails
    rng = np.random.default_rng(interval.random_seed)
    batches = [bootstrap(s.likelihood, s.method, s.optimum.point, count, rng) for s in solutions]
    values = quantity.table(np.hstack([batch.points for batch in batches]))
    finite = np.isfinite(values).all()
    ends = np.nanquantile(values, tails, axis=0, method="linear" if finite else "inverted_cdf")
    irregular = int(np.any([~batch.regular for batch in batches], axis=0).sum())
    if irregular <= count * max(tails[0], 1 - tails[1]):
        return ends, {}
    return ends, by_code(doubts.irregular_bootstrap(irregular, count))
