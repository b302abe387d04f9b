"""Censoring simulated lifetimes as the data were: for predictive checks, the bootstrap and simulation."""

from collections.abc import Callable, Iterator

import numpy as np

from .._errors import DataError
from .._spelling import Action
from ..numerics.arrays import quiet
from .containers import Lifetimes

Draw = Callable[[np.ndarray], np.ndarray]
"""Returns a new lifetime for each unit, given that it outlives its entry."""


def censoring_times(
    time: np.ndarray, event: np.ndarray, entry: np.ndarray, size: int, rng: np.random.Generator
) -> np.ndarray:
    """Return when each unit's observation would have ended.

    That is known for a censored unit. For one that failed it is drawn from the Kaplan-Meier estimate of the
    censoring times, given that it came after the failure.
    """
    ends, leaving = np.unique(time[~event], return_counts=True)
    if not ends.size:
        return np.full((size, time.size), np.inf)
    entered, left = np.searchsorted(np.sort(entry), ends), np.searchsorted(np.sort(time), ends, side="right")
    at_risk = entered - left + leaving
    hazard = np.cumsum(-np.log1p(-np.minimum(leaving / np.maximum(at_risk, leaving), 1 - 1e-15)))
    spent = np.append(0.0, hazard)[np.searchsorted(ends, time)]
    drawn = np.append(ends, np.inf)[np.searchsorted(hazard, spent + rng.exponential(size=(size, time.size)))]
    return np.where(event, drawn, time)


def as_recorded(lifetime: np.ndarray, data: Lifetimes, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Observe lifetimes, by draw and unit, as ``data`` were observed.

    Return the times and events that would have been recorded, and when each unit was last seen working.
    """
    stop = censoring_times(data.time, data.event, data.entry, len(lifetime), rng)
    time, since, inexact = lifetime, lifetime, data.lower < data.upper
    if (found := inexact & data.event).any():  # survivors count as inspected if most failures were
        inspected = inexact if (~inexact).sum() < found.sum() else found
        with quiet():
            before, seen, last = _inspections(data, inspected, lifetime, stop)
        time, stop = np.where(inspected, seen, lifetime), np.where(inspected, last, stop)
        since = np.where(inspected, np.maximum(before, data.entry), lifetime)
    event = (time <= stop) & (time < np.inf)
    time = np.minimum(time, stop)
    return time, event, np.where(event, since, time)


def _inspections(
    data: Lifetimes, rows: np.ndarray, lifetime: np.ndarray, stop: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the inspections before and after each lifetime, and each unit's last one."""
    closed = rows & data.event
    grid = np.unique(np.concatenate([data.lower[closed], data.upper[closed]]))
    proper = closed & (data.lower > data.entry)
    if not proper.any():  # each unit was seen once
        return data.entry, np.where(lifetime <= data.time, data.time, np.inf), data.time
    if (np.searchsorted(grid, data.upper[closed]) - np.searchsorted(grid, data.lower[closed]) == 1).all():
        grid = np.unique(np.concatenate([grid, data.time[rows], [np.inf]]))  # one schedule for all
        after = np.searchsorted(grid, lifetime).clip(max=grid.size - 1)
        return np.append(-np.inf, grid)[after], grid[after], np.minimum(stop, grid[-2])
    # Each unit has its own schedule, which goes on at the pace of its interval.
    pace = np.where(proper, data.upper - data.lower, np.median((data.upper - data.lower)[proper]))
    end = np.inf if data.event.all() else data.time.max()
    last = np.minimum(np.round((stop - data.time) / pace), np.floor((end - data.time) / pace))
    seen = data.time + pace * np.ceil((lifetime - data.time) / pace)
    return seen - pace, seen, data.time + pace * last


def progressive_odds(removals: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Draw the log odds of failure at each failure of tests that withdraw ``removals[i]`` after the i-th.

    On the scale of the cumulative hazard, the wait for a failure is exponential with the number at risk as
    its rate.
    """
    at_risk = np.cumsum((removals + 1)[::-1])[::-1]
    hazard = np.cumsum(rng.exponential(size=(size, removals.size)) / at_risk, axis=1)
    return np.log(np.expm1(hazard))


def _removals(units: Lifetimes) -> np.ndarray | None:
    """Return how many units left at each failure, if they left at failures only, as in a type II test."""
    failures, left = np.sort(units.time[units.event]), units.time[~units.event]
    if units.entry.max() > units._origin or not np.isin(left, failures).all():
        return None
    return np.bincount(np.searchsorted(failures, left, side="right") - 1, minlength=failures.size)


def _inspected(units: Lifetimes) -> Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """Return a function that gives the interval in which the study's inspections would place a lifetime."""
    inexact, start = units.event & (units.lower < units.upper), units.entry
    exact, from_start = units.lower == units.upper, units.lower[inexact] <= start[inexact]
    grid = np.unique([*units.lower[inexact], *units.upper[inexact]])
    steps = np.searchsorted(grid, units.upper[inexact]) - np.searchsorted(grid, units.lower[inexact])
    if (steps == 1).all() and not np.any(units.lower[exact] < grid[-1]):  # one schedule, or a detection limit
        grid = grid if exact.any() else np.union1d(grid, units.lower[~units.event])
        edges = np.concatenate([[-np.inf], grid, [np.inf]])

        def on_schedule(lifetime: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            index, seen = np.searchsorted(grid, lifetime), exact.any() & (lifetime > grid[-1])
            return np.where(seen, lifetime, edges[index]), np.where(seen, lifetime, edges[index + 1])

        return on_schedule
    if from_start.all() and not exact.any():  # each unit was seen once
        visit = units.time
        return lambda life: (np.where(life <= visit, start, visit), np.where(life <= visit, visit, np.inf))
    raise DataError(
        "These intervals follow no common schedule of inspections, so the study cannot be repeated by "
        f"simulation. Compare the law with Turnbull's curve instead{Action('see_plot')}."
    )


def repeated(
    units: Lifetimes, draw: Draw, quantile: Callable[[np.ndarray], np.ndarray], rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield endless samples, as lower and upper ends, censored as ``units`` (one to a row) were.

    ``quantile`` maps the log odds of failure to a time.
    """
    bracket = _inspected(units) if np.any(units.event & (units.lower < units.upper)) else None
    removals = None if bracket else _removals(units)
    while removals is not None:
        times = quantile(progressive_odds(removals, 1, rng)[0])
        left = np.repeat(times, removals)
        yield np.append(times, left), np.append(times, np.full(left.size, np.inf))
    once = bracket is not None and np.all(units.lower[units.event] <= units.entry[units.event])
    while True:
        lifetime = draw(units.entry)
        lower, upper = bracket(lifetime) if bracket else (lifetime, lifetime)
        stop = np.inf if once else censoring_times(units.time, units.event, units.entry, 1, rng)[0]
        yield np.maximum(np.minimum(lower, stop), units.entry), np.where(upper <= stop, upper, np.inf)
