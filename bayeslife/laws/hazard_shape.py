"""The order in which a hazard rises and falls. Callers silence NumPy's warnings."""

import numpy as np

from ..distributions.composites.structure import steps_in
from ..numerics.arrays import NUMPY
from ..numerics.logspace import Array, log1mexp
from .integration import Measure

_REACH = 1e8  # the log odds up to which each tail is followed
_POINTS = 1501
_NAMES = {
    (): "constant",
    ("decreasing", "increasing"): "bathtub",
    ("increasing", "decreasing"): "upside-down bathtub",
}


def _positions(measure: Measure) -> Array:
    """Return positions in order, on a new first axis: close together in the body, and at any part's peak."""
    centre, width = measure.centre, measure.width
    ends = (np.arcsinh((measure.landmark(odds) - centre) / width) for odds in (-_REACH, _REACH))
    first, last = (np.broadcast_to(np.clip(end, -25.0, 25.0), measure.shape) for end in ends)
    marks = [np.broadcast_to(mark, (1, *measure.shape)) for mark in measure.marks]
    return np.sort(np.concatenate([centre + width * np.sinh(np.linspace(first, last, _POINTS)), *marks]), 0)


def _log_hazard(measure: Measure, positions: Array) -> tuple[Array, Array]:
    """Return the log hazard, and a bound on its error."""
    points = measure.points(positions)
    end, slope = points.image(measure.chain.hazard)
    size = np.abs(end) + np.abs(slope) + np.abs(points.log_slope)
    least = max([1e-10, *(step.map.error for step in steps_in(measure.chain))])
    return end + slope + points.log_slope, least + 1e-13 * size


def _log_hazard_of_periods(measure: Measure, positions: Array) -> tuple[Array, Array]:
    """Return log(H(k + 1) - H(k)) and its error. It moves with the hazard, but does not level off at 1."""
    whole = np.floor(measure.points(positions).x)
    first = np.floor(measure.start) + np.arange(20.0).reshape(-1, *[1] * len(measure.shape))
    k = np.sort(np.concatenate([np.broadcast_to(first, (20, *measure.shape)), whole]), axis=0)
    low, high = (measure.points(measure.position(t)).image(measure.chain.hazard)[0] for t in (k, k + 1.0))
    gap = np.where(k > measure.start, high - low, np.inf)
    halfway, error = _log_hazard(measure, measure.position(k + 0.5))
    by_difference = gap > 1e-5
    error = error + np.where(by_difference, 1e-13 * (1.0 + np.abs(high)) / gap, 0.0)
    return np.where(by_difference, high + log1mexp(NUMPY, gap), halfway), error


def _name(moves: int, last: int) -> str:
    words = ("increasing", "decreasing") if last > 0 else ("decreasing", "increasing")
    course = tuple(words[i % 2] for i in reversed(range(moves)))
    return _NAMES.get(course, "-".join(course))


def hazard_shape(measure: Measure, discrete: bool) -> np.ndarray:
    """Name the course of each law's hazard. A move counts once it exceeds the errors at both its ends."""
    height, error = (_log_hazard_of_periods if discrete else _log_hazard)(measure, _positions(measure))
    height = np.where(np.isfinite(height + error), height, np.nan)
    moves, direction = np.zeros(measure.shape, int), np.zeros(measure.shape, int)
    peak, trough = np.full(measure.shape, -np.inf), np.full(measure.shape, np.inf)
    for low, high in zip(height - error, height + error):
        rises, falls = (direction <= 0) & (low > trough), (direction >= 0) & (high < peak)
        moves, direction = moves + (rises | falls), np.where(rises, 1, np.where(falls, -1, direction))
        peak, trough = np.where(rises, low, np.fmax(peak, low)), np.where(falls, high, np.fmin(trough, high))
    return np.vectorize(_name, otypes=[object])(moves, direction).astype(str)
