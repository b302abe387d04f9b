"""The survival curve without a model: Kaplan-Meier, or Turnbull's estimate where times lie in intervals."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from .._errors import DataError
from .._units import as_times
from ..flags import data as doubts, warn
from .containers import Lifetimes

_ROUND_OFF = 1e-10  # relative; enough for a difference of two numbers 100,000 times as large
_TOLERANCE = 1e-7  # of the conditions for a maximum, relative to the number at risk
_MOST_ROUNDS = 2000
_MOST_STEPS_WITH_VARIANCE = 2000  # the information matrix is dense


@dataclass(frozen=True)
class Curve:
    """A survival curve that falls somewhere in each (since, time], or at ``time`` where the two are equal."""

    since: np.ndarray
    time: np.ndarray
    at_risk: np.ndarray
    failures: np.ndarray
    survival: np.ndarray
    variance: np.ndarray  # of the log of survival

    @property
    def before(self) -> np.ndarray:
        """Survival ahead of each step."""
        return np.append(1.0, self.survival[:-1])

    @property
    def area(self) -> np.ndarray:
        """The area under the curve from 0 to each time, with a straight fall across an interval."""
        level = self.before * (self.since - np.append(0.0, self.time[:-1]))
        return np.cumsum(level + (self.before + self.survival) / 2 * (self.time - self.since))

    def take(self, steps: np.ndarray) -> "Curve":
        return Curve(*(getattr(self, field.name)[steps] for field in fields(self)))


def _merged(times: np.ndarray) -> np.ndarray:
    """Return the times, with those that differ only by round-off made equal: 0.3 and 0.1 + 0.2."""
    values, position = np.unique(times, return_inverse=True)
    whole = values == np.round(values)
    with np.errstate(invalid="ignore"):
        close = np.diff(values) <= _ROUND_OFF * np.minimum(abs(values[:-1]), abs(values[1:]))
    close &= ~(whole[:-1] & whole[1:])
    if not close.any():
        return times
    group = np.append(0, np.cumsum(~close))
    common = values[np.append(True, ~close)]
    shared = np.unique(group[1:][close])
    common[shared] = [float(f"{value:.12g}") for value in common[shared]]
    return common[group][position].reshape(times.shape)


@dataclass(frozen=True)
class Sample:
    """The rows that add information, with round-off removed. Unless it is late, an entry is -inf."""

    rows: np.ndarray
    ends: np.ndarray  # whether each of them ends a life
    lower: np.ndarray
    upper: np.ndarray
    entry: np.ndarray
    cutoff: np.ndarray
    count: np.ndarray

    @classmethod
    def of(cls, data: Lifetimes) -> "Sample":
        """Return the sample of some lifetimes."""
        ends = data._last
        rows = (data.count > 0) & (ends | (data.entry < data.lower))
        entry = np.where(data.entry > data._origin, data.entry, -np.inf)
        times = _merged(np.array([column[rows] for column in (data.lower, data.upper, entry, data.cutoff)]))
        return cls(rows, ends[rows], times[0], times[1], times[2], times[3], data.count[rows].astype(float))


def _covering(first: np.ndarray, stop: np.ndarray, weight: np.ndarray, size: int) -> np.ndarray:
    """Add up, at each of ``size`` places, the weights of the ranges [first, stop) that cover it."""
    steps = np.bincount(first, weight, size + 1) - np.bincount(stop, weight, size + 1)
    return np.cumsum(steps)[:size]


def _sums(first: np.ndarray, stop: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Add up the values in each range [first, stop)."""
    total = np.append(0.0, np.cumsum(values))
    return total[stop] - total[first]


def _product_limit(exit_: np.ndarray, event: np.ndarray, entry: np.ndarray, count: np.ndarray) -> Curve:
    time, index = np.unique(exit_, return_inverse=True)
    # A unit is at risk after its entry, and always at its own exit.
    first = np.minimum(np.searchsorted(time, entry, side="right"), index)
    at_risk = _covering(first, index + 1, count, time.size)
    failures = np.bincount(index, count * event, time.size)
    with np.errstate(divide="ignore"):
        greenwood = np.cumsum(failures / (at_risk * (at_risk - failures)))
    survival = np.cumprod(1 - failures / at_risk)
    return Curve(time, time, at_risk.astype(np.int64), failures.astype(np.int64), survival, greenwood)


def _hazards(first: np.ndarray, stop: np.ndarray, weight: np.ndarray, survivors: np.ndarray) -> np.ndarray:
    """Maximise ``sum(weight * log(1 - exp(-h[first:stop].sum()))) - survivors @ h`` over h >= 0.

    This is the log likelihood in the steps h of the cumulative hazard, where it is concave even with late
    entry. EM alone crawls, so each round adds a Newton step on the cumulative hazard, with a diagonal Hessian
    and projected on increasing sequences (the iterative convex minorant).
    """
    from scipy.optimize import isotonic_regression

    size = survivors.size
    covered = _covering(first, stop, weight, size)
    h = _covering(first, stop, weight / (stop - first), size).clip(0) / (survivors + covered) * (covered > 0)
    for _ in range(_MOST_ROUNDS):
        pull = _covering(first, stop, weight / np.expm1(_sums(first, stop, h)), size)
        slope = (pull - survivors) / (survivors + covered)
        if slope.max() < _TOLERANCE and (abs(slope) * h).sum() <= _TOLERANCE * h.sum():
            return h
        h = h * (1 + slope)

        odds = 1 / np.expm1(_sums(first, stop, h))
        gradient = -np.diff(_covering(first, stop, weight * odds, size) - survivors, append=0.0)
        bend = weight * odds * (1 + odds)
        bend = (np.bincount(first, bend, size + 1) + np.bincount(stop, bend, size + 1))[1:] + 1e-3
        target = isotonic_regression(np.cumsum(h) + gradient / bend, weights=bend).x.clip(0)
        step = np.diff(target, prepend=0.0) - h
        for _ in range(12):
            # The gain is summed from the changes, which keeps its digits near the maximum.
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                gain = weight @ np.log1p(-np.expm1(-_sums(first, stop, step)) * odds) - survivors @ step
            if gain > 0 and _sums(first, stop, h + step).min() > 0:
                h = h + step
                break
            step /= 2
    warn(doubts.turnbull_unsettled(_MOST_ROUNDS))
    return h


def _variances(first: np.ndarray, stop: np.ndarray, weight: np.ndarray, h: np.ndarray) -> np.ndarray:
    """Return the variance of the cumulative hazard at its steps, from the observed information."""
    rank = np.append(0, np.cumsum(h > 0))
    size = rank[-1] + 1
    if size > _MOST_STEPS_WITH_VARIANCE + 1:
        return np.full(h.size, np.nan)
    odds = 1 / np.expm1(_sums(first, stop, h))
    links = np.bincount(rank[first] * size + rank[stop], weight * odds * (1 + odds), size**2)
    links = links.reshape(size, size)
    links = links + links.T
    try:
        inverse = np.linalg.inv((np.diag(links.sum(axis=0)) - links)[1:, 1:])
    except np.linalg.LinAlgError:
        return np.full(h.size, np.nan)
    return np.append(0.0, np.diag(inverse))[rank[1:]]


def _turnbull(lower: np.ndarray, upper: np.ndarray, entry: np.ndarray, count: np.ndarray) -> Curve:
    # Place 2k is the k-th distinct value and 2k + 1 is the gap after it, so that every row is a closed range.
    values, ranks = np.unique(np.concatenate([lower, upper, entry]), return_inverse=True)
    low, high, entered = 2 * ranks.reshape(3, -1)
    low = low + (lower < upper)
    entered = np.minimum(entered + 1, low)
    event = upper < np.inf

    # Mass lies only where a lower end is directly followed by an upper end or an entry.
    starts, ends = np.unique(low), np.unique(np.append(high[event], entered - 1))
    ends = ends[ends >= starts[0]]
    starts = starts[np.searchsorted(starts, ends, side="right") - 1]
    innermost = starts > np.append(-1, ends[:-1])
    starts, ends = starts[innermost], ends[innermost]
    first, stop = np.searchsorted(ends, low), np.searchsorted(ends, high, side="right")
    survivors = _covering(np.searchsorted(ends, entered), first, count, ends.size)

    # The curve falls to 0 at the first interval that a unit may have failed in and none is known to outlive.
    possible = _covering(first[event], stop[event], count[event], ends.size) > 0
    final = np.flatnonzero(possible & (survivors == 0))
    size = int(final[0]) if final.size else ends.size
    rows = event & (stop <= size)
    ranges, index = np.unique(first[rows] * (size + 1) + stop[rows], return_inverse=True)
    problem = (ranges // (size + 1), ranges % (size + 1), np.bincount(index, count[rows]))
    h, variance = np.zeros(size), np.zeros(size)
    if rows.any():
        h = _hazards(*problem, np.maximum(survivors[:size], ~possible[:size]))
        h[h < 1e-9 / count.sum()] = 0
        variance = _variances(*problem, h)
    if final.size:
        h, variance = np.append(h, np.inf), np.append(variance, np.inf)

    survival = np.exp(-np.append(0.0, np.cumsum(h)))
    rows = event & (first < h.size)
    first, stop = first[rows], np.minimum(stop[rows], h.size)
    shares = _covering(first, stop, count[rows] / (survival[first] - survival[stop]), h.size)
    at_risk = shares * survival[:-1]
    steps = np.flatnonzero(h)
    columns = [values[starts[steps] // 2], values[ends[steps] // 2], at_risk[steps]]
    columns += [at_risk[steps] * -np.expm1(-h[steps]), survival[1:][steps], variance[steps]]
    last = lower.max()
    if last > columns[1][-1] and not final.size:
        tail = [last, last, count[lower == last].sum(), 0, columns[4][-1], columns[5][-1]]
        columns = [np.append(column, value) for column, value in zip(columns, tail)]
    return Curve(*columns)


def _forward(lower: np.ndarray, upper: np.ndarray, entry: np.ndarray, count: np.ndarray) -> Curve:
    event = upper < np.inf
    if (lower == upper)[event].all():
        return _product_limit(lower, event, entry, count)
    return _turnbull(lower, upper, entry, count)


def _backward(lower: np.ndarray, upper: np.ndarray, cutoff: np.ndarray, count: np.ndarray) -> Curve:
    """Estimate the curve in reversed time, where a cutoff is a late entry (Lynden-Bell's estimate)."""
    # The k-th distinct value becomes -2k. Reversal closes the other end of a range, so those move by 1.
    values, ranks = np.unique(np.concatenate([lower, upper, cutoff]), return_inverse=True)
    low, high, limit = -2.0 * ranks.reshape(3, -1)
    inexact = lower < upper
    mirror = _forward(high - inexact, low - inexact, limit - 1, count)

    since, time = (values[(-ends // 2).astype(int)] for ends in (mirror.time, mirror.since))
    cdf, variance_of_log_cdf = mirror.before, np.append(0.0, mirror.variance[:-1])
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = variance_of_log_cdf * (cdf / (1 - cdf)) ** 2
    # What falls beyond the last survivor is no step: the curve ends there, above 0.
    beyond = time == np.inf
    failures, survival = np.where(beyond, 0, mirror.failures), 1 - np.where(beyond, mirror.survival, cdf)
    variance[beyond] = np.nan
    curve = Curve(since, np.where(beyond, since, time), mirror.at_risk, failures, survival, variance)
    if (earliest := time[cdf > 0].min()) > cutoff.min():
        warn(doubts.none_failed_earlier(float(earliest)))
    return curve.take(np.flatnonzero(mirror.failures > 0)[::-1])


def _doubly_truncated(sample: Sample) -> Curve:
    """Return Efron and Petrosian's estimate from exact times, each seen only inside (entry, cutoff]."""
    time, index = np.unique(sample.lower, return_inverse=True)
    first = np.minimum(np.searchsorted(time, sample.entry, side="right"), index)
    stop = np.searchsorted(time, sample.cutoff, side="right")
    failures = np.bincount(index, sample.count)
    mass = failures / failures.sum()
    for _ in range(_MOST_ROUNDS):
        previous = mass
        mass = failures / _covering(first, stop, sample.count / _sums(first, stop, mass), time.size)
        mass /= mass.sum()
        if np.allclose(mass, previous, rtol=_TOLERANCE, atol=0):
            break
    else:
        warn(doubts.windows_apart())
    at_risk = _covering(first, index + 1, sample.count, time.size)
    survival = np.append(np.cumsum(mass[::-1])[-2::-1], 0.0)
    unknown = np.full(time.size, np.nan)
    return Curve(time, time, at_risk.astype(np.int64), failures.astype(np.int64), survival, unknown)


def survival_curve(data: Lifetimes) -> Curve:
    """Return the nonparametric maximum likelihood estimate of survival.

    It is conditional on reaching the first entry, and on failing by the last cutoff.
    """
    sample = Sample.of(data)
    lower, upper, entry = sample.lower, np.minimum(sample.upper, sample.cutoff), sample.entry
    if sample.cutoff.min() < upper.max():
        if entry.max() < lower.min() or entry.min() == entry.max():
            return _backward(lower, upper, sample.cutoff, sample.count)
        if (lower == upper).all():
            return _doubly_truncated(sample)
        raise DataError(
            "There is no estimate without a model for data that have censoring, late entry and different "
            "cutoffs all at once. Fit a family instead."
        )

    curve = _forward(lower, upper, entry, sample.count)
    ended = curve.time[curve.survival == 0]
    if ended.size and entry.max() >= ended[0] and upper.max() > ended[0]:
        warn(doubts.none_left_at_risk(float(ended[0])))
    if data.subject is None:
        return curve
    # Where a life only goes on in another row, nothing happens.
    return curve.take((curve.failures > 0) | np.isin(curve.time, lower[sample.ends]))


def numbers_at_risk(data: Lifetimes, times: ArrayLike) -> np.ndarray:
    """Return how many units had entered, and were known to be working, just before each of the times."""
    sample, asked = Sample.of(data), as_times(times, data.unit)
    together = _merged(np.concatenate([sample.entry, sample.lower, asked.ravel()]))
    entry, exit_, at = np.split(together, [sample.count.size, 2 * sample.count.size])

    def before(ages: np.ndarray) -> np.ndarray:
        order = np.argsort(ages)
        return np.append(0.0, np.cumsum(sample.count[order]))[np.searchsorted(ages[order], at)]

    # A unit is at risk at its own exit, even if it entered then.
    entered = before(np.minimum(entry, np.nextafter(exit_, -np.inf)))
    return (entered - before(exit_)).astype(np.int64).reshape(asked.shape)
