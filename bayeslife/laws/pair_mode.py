"""The peak of a product of two densities, among ordered pairs of times."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import quiet
from .curves import quantile_at_odds
from .single import Law

_ODDS = np.sinh(np.linspace(-6.5, 6.5, 521))  # out to tail probabilities of 1e-144
_ZOOM = np.linspace(-1.0, 1.0, 9)


class Peak(NamedTuple):
    """The earlier and the later time, and the log density there."""

    times: tuple[float, float]
    height: float


def _best(earlier: Law, later: Law, x: np.ndarray, y: np.ndarray) -> tuple[int, int, float]:
    """Return the indices of the highest pair with x <= y, and its height."""
    heights = np.fmax(earlier.logpdf(x)[:, None] + later.logpdf(y), -np.inf)
    heights = np.where(x[:, None] <= y, heights, -np.inf)
    i, j = np.unravel_index(heights.argmax(), heights.shape)
    return int(i), int(j), float(heights[i, j])


def highest_in_order(earlier: Law, later: Law) -> Peak:
    """Return where the product of the densities is highest, given that the times are in this order."""
    lower, upper = earlier.support()
    with quiet():
        grid = np.unique([quantile_at_odds(earlier, _ODDS), quantile_at_odds(later, _ODDS)])
        grid = grid[(grid > lower) & (grid < upper)]
        i, j, height = _best(earlier, later, grid, grid)
        times, gaps = grid[[i, j]], np.diff(grid)
        reach = [gaps[max(k - 3, 0) : k + 3].max() for k in (i, j)]
        for _ in range(40):
            x, y = (np.clip(time + span * _ZOOM, grid[0], grid[-1]) for time, span in zip(times, reach))
            x, y = np.union1d(x, y), np.union1d(x, y)  # so that the diagonal can be followed
            i, j, height = _best(earlier, later, x, y)
            times, reach = np.array([x[i], y[j]]), [0.5 * span for span in reach]
        # A density that is no lower at the last point of the grid peaks at the end of the support.
        first, last, (x, y) = grid[0], grid[-1], times
        for trial in [(first, first), (last, last), (first, last), (first, y), (x, last)]:
            if earlier.logpdf(trial[0]) + later.logpdf(trial[1]) >= height - 1e-12:
                x, y = ({first: lower, last: upper}.get(time, time) for time in trial)
                break
    return Peak((float(x), float(y)), height)
