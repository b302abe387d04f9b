"""Two properties of a law of pairs: the information about its three rates, and its mode."""

from typing import Any

import numpy as np

from ..distributions.pairs import PairDefinition
from ..numerics.arrays import quiet
from ..numerics.namespace import Array
from .curves import quantile_at_odds
from .single import Law


def _of_logs(rates: list[Array], terms: list[tuple[Array, tuple[int, int, int]]]) -> np.ndarray:
    """Return minus the Hessian of a sum of terms count * log(the sum of the marked rates)."""
    stacked = np.stack(rates, axis=-1)
    parts = [np.multiply.outer(count / (stacked @ mark) ** 2, np.outer(mark, mark)) for count, mark in terms]
    return np.sum(parts, axis=0)


def information_from_counts(family: PairDefinition, rates: list[Array], *counts: Array) -> np.ndarray:
    """Return the information in complete pairs, from the number in which each shock came first."""
    n1, n2, n3 = counts
    terms = [(n1, (1, 0, 0)), (n2, (0, 1, 0)), (n3, (0, 0, 1)), (n2, (1, 0, 1)), (n1, (0, 1, 1))]
    if not family.singular:
        terms += [(n1 + n2, (1, 1, 1)), (-(n1 + n2), (1, 1, 0))]
    return _of_logs(rates, terms)


def observed_information(
    family: PairDefinition, rates: list[Array], x1: Array, x2: Array, pairs: Any
) -> Array:
    """Return the observed information. ``pairs`` supplies events, counts and rounding, if it has them."""
    e1, e2 = getattr(pairs, "event1", np.True_), getattr(pairs, "event2", np.True_)
    count = pairs.count if hasattr(pairs, "event1") else 1

    def rows(chosen: Array) -> Array:
        return np.sum(count * chosen)

    if np.isnan(x1).any() or np.isnan(x2).any():
        raise ValueError("The pairs contain NaN.")
    censored = rows(~(e1 & e2)) and not (family.singular and family.sign > 0)
    if censored or getattr(pairs, "resolution", None):
        raise ValueError(
            f"{family.name} has no closed-form information for {'censored' if censored else 'rounded'} "
            "pairs. bl.estimate(pairs, family) gives standard errors."
        )
    first, second, tied = (rows(e1 & e2 & order) for order in (x1 < x2, x1 > x2, x1 == x2))
    if tied and not family.singular:
        raise ValueError(f"{family.name} has no diagonal, so these tied pairs have probability zero.")
    alone = [
        (rows(e1 & ~e2 & (x1 <= x2)), (1, 0, 0)),
        (rows(e2 & ~e1 & (x2 <= x1)), (0, 1, 0)),
        (rows(e1 & ~e2 & (x1 > x2)), (1, 0, 1)),
        (rows(e2 & ~e1 & (x2 > x1)), (0, 1, 1)),
    ]
    first, second = (first, second) if family.sign > 0 else (second, first)
    return information_from_counts(family, rates, first, second, tied) + _of_logs(rates, alone)


_ODDS = np.sinh(np.linspace(-6.5, 6.5, 521))  # out to tail probabilities of 1e-144
_ZOOM = np.linspace(-1.0, 1.0, 9)


def _best(earlier: Law, later: Law, times: np.ndarray) -> tuple[int, int, float]:
    """Return the indices of the highest pair of these times that is in order, and its height."""
    heights = np.fmax(earlier.logpdf(times)[:, None] + later.logpdf(times), -np.inf)
    heights = np.where(times[:, None] <= times, heights, -np.inf)
    i, j = np.unravel_index(heights.argmax(), heights.shape)
    return int(i), int(j), float(heights[i, j])


def highest_in_order(earlier: Law, later: Law) -> tuple[float, tuple[float, float]]:
    """Return the log of the highest product of the densities at two times in this order, and the times."""
    lower, upper = earlier.support()
    with quiet():
        grid = np.unique([quantile_at_odds(earlier, _ODDS), quantile_at_odds(later, _ODDS)])
        grid = grid[(grid > lower) & (grid < upper)]
        i, j, height = _best(earlier, later, grid)
        times, gaps = grid[[i, j]], np.diff(grid)
        reach = [gaps[max(k - 3, 0) : k + 3].max() for k in (i, j)]
        for _ in range(40):
            x, y = (np.clip(time + span * _ZOOM, grid[0], grid[-1]) for time, span in zip(times, reach))
            near = np.union1d(x, y)  # so that the diagonal can be followed
            i, j, height = _best(earlier, later, near)
            times, reach = near[[i, j]], [0.5 * span for span in reach]
        # A density that is no lower at the last point of the grid peaks at the end of the support.
        first, last, (x, y) = grid[0], grid[-1], times
        for trial in [(first, first), (last, last), (first, last), (first, y), (x, last)]:
            if earlier.logpdf(trial[0]) + later.logpdf(trial[1]) >= height - 1e-12:
                x, y = ({first: lower, last: upper}.get(time, time) for time in trial)
                break
    return height, (float(x), float(y))
