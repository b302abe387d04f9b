"""Descriptive statistics that respect censoring, late entry and counts."""

from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._errors import DataError
from .._spelling import Action
from .._text import check_level, interval_labels
from ..flags import data as doubts, warn
from ..numerics.arrays import quiet
from .containers import Data, Lifetimes, Pairs, as_data
from .labels import NO_CAUSE
from .nonparametric import Curve, Sample, survival_curve
from .rows import with_columns

MASKED = "(masked)"
_QUARTILES = {"25%": 0.25, "median": 0.5, "75%": 0.75}


def _single(data: Data | ArrayLike) -> Lifetimes:
    """Return data as single lifetimes, and refuse pairs."""
    data = as_data(data)
    if isinstance(data, Pairs):
        raise DataError(
            "This describes single lifetimes, but the data are pairs. "
            f"Pass one member: {Action('one_member')}."
        )
    return data


def _limits(chance: np.ndarray, variance_of_log: np.ndarray, level: float) -> dict[str, np.ndarray]:
    """Return the ends of an interval that is normal on the scale of log(-log chance), by their labels."""
    z = NormalDist().inv_cdf((1 + level) / 2)
    with quiet():
        spread = np.exp(z * np.sqrt(variance_of_log) / -np.log(chance))
        ends = [np.where(chance > 0, chance**power, np.nan) for power in (spread, 1 / spread)]
    return dict(zip(interval_labels(level), ends))


def kaplan_meier(data: Lifetimes | ArrayLike, level: float = 0.95) -> pd.DataFrame:
    """Estimate the survival curve without a model.

    This is the Kaplan-Meier estimate, or Turnbull's where some rows are left- or interval-censored. If every
    unit entered late, it is survival given that the first entry was reached. Under right
    truncation it is Lynden-Bell's estimate, of survival given failure by the last cutoff.

    Parameters
    ----------
    data : Lifetimes or array_like
    level : float
        The probability of the pointwise intervals.

    Returns
    -------
    pandas.DataFrame
        ``time``, ``at_risk``, ``failures``, ``survival`` (just after that time) and the interval, such as
        ``2.5%`` and ``97.5%``. There is a row for each time of failure or censoring. For Turnbull's estimate
        there is one for the end of each interval in which the curve falls and one for the last censoring, and
        ``at_risk`` and ``failures`` are expected numbers.

    Notes
    -----
    Intervals are normal on the scale of log(-log S), with Greenwood's variance or, for Turnbull's estimate,
    the observed information. They are NaN where survival is 0, and for a Turnbull curve of over 2,000 steps.
    With different cutoffs, ``at_risk`` counts in reversed time: the units that had failed by then and could
    still have been seen. With late entry as well, the times must be exact and there are no intervals.
    """
    level, curve = check_level(level), survival_curve(_single(data))
    columns = {"time": curve.time, "at_risk": curve.at_risk, "failures": curve.failures}
    limits = _limits(curve.survival, curve.variance, level)
    return pd.DataFrame({**columns, "survival": curve.survival, **limits})


def _incidence(curve: Curve, failures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the incidence of a cause with these failures at the curve's times, and its variance.

    By the delta method, with n at risk, d failures in all and k of this cause at each time s up to t, the
    variance of F(t) is the sum of
    (F(t) - F(s))^2 d / (n (n - d)) - 2 (F(t) - F(s)) S(s-) k / n^2 + S(s-)^2 k (n - k) / n^3.
    """
    n, d = curve.at_risk.astype(float), curve.failures
    rise = curve.before * failures / n
    incidence = np.cumsum(rise)
    square = np.divide(d, n * (n - d), out=np.zeros(n.size), where=d < n)
    cross = rise / n
    own = cross * curve.before * (n - failures) / n
    variance = (
        incidence**2 * np.cumsum(square)
        - 2 * incidence * np.cumsum(square * incidence + cross)
        + np.cumsum(square * incidence**2 + 2 * cross * incidence + own)
    )
    return incidence.clip(max=1), variance.clip(0)


def aalen_johansen(data: Lifetimes, level: float = 0.95) -> pd.DataFrame:
    """Estimate the probability of having failed from each cause, without a model.

    The incidences add up to one minus the `kaplan_meier` curve. Late entry, counts and subjects are allowed.

    Parameters
    ----------
    data : Lifetimes
        With causes, and exact or right-censored times.
    level : float
        The probability of the pointwise intervals.

    Returns
    -------
    pandas.DataFrame
        ``cause``, ``time``, ``at_risk``, ``failures`` (of that cause), ``incidence`` (just after that time)
        and the interval, such as ``2.5%`` and ``97.5%``. Each cause has a row for every time of failure or
        censoring. Failures of masked cause are listed as the cause ``"(masked)"``, with a warning.

    Notes
    -----
    Intervals are normal on the scale of log(-log F), with the variance by the delta method.
    """
    level, data = check_level(level), _single(data)
    if not data.causes:
        raise DataError("No failure has a cause. Give them with bl.Lifetimes(time, event, cause=labels).")
    inexact = data.event & (data.lower < data.upper) & (data.count > 0)
    if inexact.any() or np.isfinite(data.cutoff).any():
        raise DataError(
            "The Aalen-Johansen estimate needs exact or right-censored times without a cutoff. Fit "
            "g.CompetingRisks instead, and ask for its incidence."
        )
    sample, curve = Sample.of(data), survival_curve(data)
    failed = sample.upper < np.inf
    step, cause = np.searchsorted(curve.time, sample.upper[failed]), data.cause[sample.rows][failed]
    counts = {name: sample.count[failed] * (cause == name) for name in data.causes}
    if (masked := sample.count[failed] - sum(counts.values())).any():
        counts[MASKED] = masked
        warn(doubts.masked(int(masked.sum()), MASKED))

    tables = []
    for name, count in counts.items():
        failures = np.bincount(step, count, curve.time.size)
        incidence, variance = _incidence(curve, failures)
        columns = {"cause": name, "time": curve.time, "at_risk": curve.at_risk}
        columns |= {"failures": failures.astype(np.int64), "incidence": incidence}
        with quiet():
            limits = _limits(incidence, variance / incidence**2, level)
        for label, end in limits.items():
            columns[label] = np.select([incidence == 0, incidence < 1 - 1e-12], [0.0, end], np.nan)
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def has_masked_failures(data: Lifetimes) -> bool:
    """Tell whether some failures have a cause and others do not."""
    return bool(data.causes and data.count[data.event & (data._cause == NO_CAUSE)].any())


def of_one_cause(data: Lifetimes, cause: str) -> Lifetimes:
    """Return the data with every failure that is not known to be from this cause as a suspension."""
    is_own = data.cause == cause
    codes = np.where(is_own, data.causes.index(cause), NO_CAUSE)
    return with_columns(data, upper=np.where(is_own, data.upper, np.inf), _cause=codes)


def plotting_positions(data: Lifetimes | ArrayLike) -> pd.DataFrame:
    """Return the points of a P-P plot, a Q-Q plot or probability paper.

    They are ``time``, ``cdf`` and ``failures``, a row for each distinct failure time. The cdf is the middle
    of the survival curve's step, which is (i - 1/2) / n for a complete sample. For an interval it is the
    value at the upper end. It always lies strictly between 0 and 1: points that would not are left out.
    """
    curve = survival_curve(_single(data))
    cdf = 1 - np.where(curve.since < curve.time, curve.survival, (curve.before + curve.survival) / 2)
    rows = (curve.failures > 0) & (cdf > 0) & (cdf < 1)
    return pd.DataFrame({"time": curve.time[rows], "cdf": cdf[rows], "failures": curve.failures[rows]})


def total_time_on_test(data: Lifetimes | ArrayLike) -> pd.DataFrame:
    """Return the scaled total time on test (TTT) transform.

    Against ``fraction`` it follows the diagonal for a constant hazard, is concave for a rising hazard and is
    convex for a falling one.

    Parameters
    ----------
    data : Lifetimes or array_like

    Returns
    -------
    pandas.DataFrame
        ``time``, ``fraction`` (the estimated cdf) and ``ttt`` (the area under the survival curve), at 0 and
        at each failure time. Both are divided by their values at the last failure, so they run from 0 to 1
        and the diagonal keeps its meaning under censoring.
    """
    data = _single(data)
    if data.lower[data.count > 0].min() < 0:
        raise DataError("The total time on test needs times that are not negative.")
    curve = survival_curve(data)
    rows = curve.survival < curve.before
    time, cdf, area = (np.append(0.0, x[rows]) for x in (curve.time, 1 - curve.survival, curve.area))
    if not area[-1] > 0:
        raise DataError("The total time on test needs at least one failure after time 0.")
    return pd.DataFrame({"time": time, "fraction": cdf / cdf[-1], "ttt": area / area[-1]})


def _moments(values: np.ndarray, weight: np.ndarray, n: int) -> dict[str, float]:
    """Return the moments of a distribution on ``values``, with the sd corrected for a sample of n."""
    mean = float(np.average(values, weights=weight))
    if values.min() == values.max():
        return {"mean": values[0], "sd": 0.0 if n > 1 else np.nan}
    scale = abs(values - mean).max()
    m2, m3, m4 = (np.average(((values - mean) / scale) ** k, weights=weight) for k in (2, 3, 4))
    sd = scale * np.sqrt(m2 * n / (n - 1))
    return {"mean": mean, "sd": sd, "skewness": m3 / m2**1.5, "kurtosis": m4 / m2**2}


def _sample_quantile(curve: Curve, q: float) -> float:
    """Interpolate between order statistics as NumPy does, without expanding the counts."""
    ranks = np.cumsum(curve.failures)
    place = q * (ranks[-1] - 1)
    low, high = curve.time[np.searchsorted(ranks, [np.floor(place), np.ceil(place)], side="right")]
    return low + (place % 1) * (high - low)


def _curve_quantile(curve: Curve, q: float) -> float:
    reached = np.flatnonzero(curve.survival <= 1 - q + 1e-12)
    if not reached.size:
        return np.nan
    i = reached[0]
    share = (curve.before[i] - (1 - q)) / (curve.before[i] - curve.survival[i])
    return curve.since[i] + share * (curve.time[i] - curve.since[i]) if curve.since[i] > -np.inf else np.nan


def _statistics(data: Lifetimes) -> dict[str, float]:
    ends = data._last & (data.count > 0)
    curve, n, times = survival_curve(data), int(data.count[ends].sum()), data.time[ends]
    quantile = _sample_quantile if data.is_complete else _curve_quantile
    result: dict[str, float] = {"n": n, "failures": data.n_failures, "censored": n - data.n_failures}
    result |= {"mean": np.nan, "sd": np.nan}
    result |= {"min": times.min(), **{name: quantile(curve, q) for name, q in _QUARTILES.items()}}
    result |= {"max": times.max(), "skewness": np.nan, "kurtosis": np.nan}
    bounded = curve.since[0] > -np.inf
    if curve.survival[-1] == 0 and bounded:
        mass = curve.failures if data.is_complete else curve.before - curve.survival
        result |= _moments(((curve.since + curve.time) / 2)[mass > 0], mass[mass > 0], n)
    if not data.is_complete:
        result["restricted mean"] = curve.area[-1] if bounded else np.nan
    return result


def describe(data: Lifetimes | Pairs | ArrayLike) -> pd.DataFrame:
    """Tabulate the size, location, spread and shape of a sample.

    Parameters
    ----------
    data : Lifetimes, Pairs or array_like

    Returns
    -------
    pandas.DataFrame
        The column ``time``, or ``time1`` and ``time2``, with the rows ``n``, ``failures``, ``censored`` (on
        the right), ``mean``, ``sd``, ``min``, ``25%``, ``median``, ``75%``, ``max``, ``skewness`` and
        ``kurtosis`` (3 for a normal law). Pairs add ``ties`` and Pearson's ``correlation``.

    Notes
    -----
    With censoring or late entry, the quartiles and moments are those of the `kaplan_meier` curve, and are NaN
    where it does not fall far enough to give them. The row ``restricted mean`` is then the area under the
    curve up to ``max``. ``min`` and ``max`` are recorded times, censored or not. Rows that continue one
    another count as one lifetime.
    """
    data = as_data(data)
    if isinstance(data, Lifetimes):
        return pd.DataFrame({"time": pd.Series(_statistics(data), dtype=float)})
    members = [_statistics(data.member(which)) for which in (1, 2)]
    correlation = np.nan
    if data.n_failures == 2 * data.n_observations and all(member["sd"] > 0 for member in members):
        x, y = ((time - m["mean"]) / m["sd"] for time, m in zip((data.time1, data.time2), members))
        correlation = data.count @ (x * y) / (data.n_observations - 1)
    joint = {"ties": data.count[data.tied].sum(), "correlation": correlation}
    columns = {"time1": members[0] | joint, "time2": members[1] | joint}
    return pd.DataFrame(columns, index=[*max(members, key=len), *joint], dtype=float)
