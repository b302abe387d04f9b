"""Confidence bands: the bounds on a smooth curve, found as quickly as a plot needs them."""

from collections.abc import Sequence

import numpy as np

from ..._text import percent
from ...distributions.composites.structure import is_composite, thresholds_of
from ...estimands import Band, Estimand, Interval, evenly
from ...flags import Flags
from ...numerics.arrays import quiet
from .bounds import Solution, bounds
from .likelihood_region import Region
from .quantity import Quantity

_KNOTS = 17  # places along a curve at which the profile is followed
_CHEAP_PROFILE = 20_000  # rows times the square of the number of parameters
_WIDEST_AT_THRESHOLD = 4.0  # of a Wald band, on a log scale
_WIDEST_RATE = 100.0  # the ratio of a rate's upper bound to its estimate
_AROUND = np.exp(np.sinh(np.linspace(-2.5, 2.5, 25)))  # multiples of the data's times, where bounds may turn
_MOST_CURVES = 100  # that are followed there


def confidence_band(
    solutions: Sequence[Solution], estimand: Estimand, centre: np.ndarray, interval: Interval
) -> tuple[Band, Flags]:
    """Return the band about a curve. By default it is the profile's where that is quick, and else Wald's."""
    if estimand.is_stepped:
        return Band.without_ends(centre), {}
    method = interval.method or ("profile" if all(map(_has_quick_profile, solutions)) else "wald")
    if method == "profile":
        band, flags = _by_profile(solutions, estimand, centre, interval.level)
    else:
        band, flags = _by_wald(solutions, estimand, centre, interval.level), {}
    if estimand.is_rate and band.ends.size:
        band.ends[:, band.ends[1] > _WIDEST_RATE * centre] = np.nan
    return band, flags


def _has_quick_profile(solution: Solution) -> bool:
    """Tell whether the likelihood is cheap to evaluate, and has a single regular maximum."""
    likelihood = solution.likelihood
    is_cheap = len(likelihood.data) * solution.optimum.point.size**2 <= _CHEAP_PROFILE
    is_plain = not (is_composite(likelihood.family) or likelihood.scaling.groups)
    return is_cheap and is_plain and solution.method == "ml" and Region([solution.optimum]).is_simple


def _by_wald(solutions: Sequence[Solution], estimand: Estimand, centre: np.ndarray, level: float) -> Band:
    if any(solution.optimum.status != "interior" for solution in solutions):
        return Band.without_ends(centre)
    scale = estimand.scale
    found = bounds(solutions, Quantity.of_entries(estimand, np.arange(centre.size)), Interval(level, "wald"))
    ends = np.array([found.lower, found.upper])
    if scale.logarithmic and any(thresholds_of(solution.likelihood.family) for solution in solutions):
        with quiet():  # about a threshold, nothing is nearly linear in the parameters
            ends[:, ~(np.diff(scale.forward(ends), axis=0)[0] < _WIDEST_AT_THRESHOLD)] = np.nan
    return Band(centre, monotone(estimand, ends), f"{percent(level)} Wald band")


def monotone(estimand: Estimand, ends: np.ndarray) -> np.ndarray:
    """Return Wald's lower and upper ends without the stretches where they turn against the curve's trend.

    Far from the data the error can grow faster than the curve moves. But survival is no less than at any
    later time, so a lower bound holds for all earlier times too, and an upper bound for all later ones.
    """
    if not estimand.trend or "time" not in estimand.axes:
        return ends
    axis, order = list(estimand.axes).index("time"), np.argsort(estimand.trend * estimand.axes["time"])
    lower, upper = (np.moveaxis(end.reshape(estimand.shape), axis, 0).copy() for end in ends)
    lower[order] = np.fmax.accumulate(lower[order])
    upper[order[::-1]] = np.fmin.accumulate(upper[order[::-1]])
    tight = np.array([np.moveaxis(end, 0, axis).ravel() for end in (lower, upper)])
    return np.where(np.isnan(ends), np.nan, tight)


def monotone_anywhere(
    solutions: Sequence[Solution], estimand: Estimand, ends: np.ndarray, interval: Interval
) -> np.ndarray:
    """Return `monotone` ends that heed the whole curve, so as not to depend on the other times asked."""
    times = np.ravel(estimand.coords.get("time", []))
    if estimand.at_times is None or not solutions or not 0 < estimand.size <= _MOST_CURVES * times.size:
        return monotone(estimand, ends)
    seen = np.quantile(np.asarray(solutions[0].likelihood.data), [0, 0.25, 0.5, 0.75, 1])
    whole = estimand.at_times(np.append(times, np.outer(np.unique(seen), _AROUND)))
    found = bounds(solutions, Quantity.of_entries(whole, np.arange(whole.size)), interval)
    tight = monotone(whole, np.array([found.lower, found.upper]))
    return tight.reshape(2, -1, whole.shape[-1])[..., : times.size].reshape(2, -1)


def _by_profile(
    solutions: Sequence[Solution], estimand: Estimand, centre: np.ndarray, level: float
) -> tuple[Band, Flags]:
    """Follow the profile at a few places, and interpolate its distance from the curve between them."""
    from scipy.interpolate import Akima1DInterpolator

    scale = estimand.scale
    with quiet():
        middle = scale.forward(centre)
    usable, ends = np.flatnonzero(np.isfinite(middle)), np.array([centre, centre])
    if not usable.size:
        return Band.without_ends(centre), {}
    knots = usable[evenly(usable.size, _KNOTS)]
    found = bounds(solutions, Quantity.of_entries(estimand, knots), Interval(level, "profile"))
    with quiet():
        for end, at_knots in zip(ends, (found.lower, found.upper)):
            distance = scale.forward(at_knots) - middle[knots]
            if knots.size < usable.size:  # an open end is far off any plot
                distance = Akima1DInterpolator(knots, np.nan_to_num(distance).clip(-600, 600))(usable)
            end[usable] = scale.back(middle[usable] + distance)
    return Band(centre, ends, f"{percent(level)} likelihood-ratio band"), found.flags
