"""Descriptive statistics that respect censoring, late entry and counts."""

from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._errors import DataError
from .._spelling import Action
from .._text import check_level, interval_labels
from .containers import Data, Lifetimes, Pairs, as_data
from .nonparametric import Curve, survival_curve

if TYPE_CHECKING:
    import pandas as pd

_QUARTILES = {"25%": 0.25, "median": 0.5, "75%": 0.75}


def single(data: Data | ArrayLike) -> Lifetimes:
    """Return data as single lifetimes, and refuse pairs."""
    data = as_data(data)
    if isinstance(data, Pairs):
        raise DataError(
            "This describes single lifetimes, but the data are pairs. "
            f"Pass one member: {Action('one_member')}."
        )
    return data


def kaplan_meier(data: Lifetimes | ArrayLike, level: float = 0.95) -> "pd.DataFrame":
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
    import pandas as pd

    z = NormalDist().inv_cdf((1 + check_level(level)) / 2)
    curve = survival_curve(single(data))
    survival = curve.survival
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        spread = np.exp(z * np.sqrt(curve.variance) / -np.log(survival))
        limits = [np.where(survival > 0, survival**power, np.nan) for power in (spread, 1 / spread)]
    columns = {"time": curve.time, "at_risk": curve.at_risk, "failures": curve.failures, "survival": survival}
    return pd.DataFrame(columns | dict(zip(interval_labels(level), limits)))


def plotting_positions(data: Lifetimes | ArrayLike) -> "pd.DataFrame":
    """Return the points of a P-P plot, a Q-Q plot or probability paper.

    Parameters
    ----------
    data : Lifetimes or array_like

    Returns
    -------
    pandas.DataFrame
        ``time``, ``cdf`` and ``failures``, a row for each distinct failure time. The cdf is the middle of the
        survival curve's step, which is (i - 1/2) / n for a complete sample. For an interval it is the value
        at the upper end. It always lies strictly between 0 and 1: points that would not are left out.
    """
    import pandas as pd

    curve = survival_curve(single(data))
    cdf = 1 - np.where(curve.since < curve.time, curve.survival, (curve.before + curve.survival) / 2)
    rows = (curve.failures > 0) & (cdf > 0) & (cdf < 1)
    return pd.DataFrame({"time": curve.time[rows], "cdf": cdf[rows], "failures": curve.failures[rows]})


def total_time_on_test(data: Lifetimes | ArrayLike) -> "pd.DataFrame":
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
    import pandas as pd

    data = single(data)
    if data.lower[data.count > 0].min() < 0:
        raise DataError("The total time on test needs times that are not negative.")
    curve = survival_curve(data)
    rows = curve.survival < curve.before
    time, cdf, area = (
        np.append(0.0, column[rows]) for column in (curve.time, 1 - curve.survival, curve.area)
    )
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
    result = {
        "n": n,
        "failures": data.n_failures,
        "censored": n - data.n_failures,
        "mean": np.nan,
        "sd": np.nan,
    }
    result |= {"min": times.min(), **{name: quantile(curve, q) for name, q in _QUARTILES.items()}}
    result |= {"max": times.max(), "skewness": np.nan, "kurtosis": np.nan}
    bounded = curve.since[0] > -np.inf
    if curve.survival[-1] == 0 and bounded:
        mass = curve.failures if data.is_complete else curve.before - curve.survival
        result |= _moments(((curve.since + curve.time) / 2)[mass > 0], mass[mass > 0], n)
    if not data.is_complete:
        result["restricted mean"] = curve.area[-1] if bounded else np.nan
    return result


def describe(data: Lifetimes | Pairs | ArrayLike) -> "pd.DataFrame":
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
    import pandas as pd

    data = as_data(data)
    if isinstance(data, Lifetimes):
        return pd.DataFrame({"time": pd.Series(_statistics(data), dtype=float)})
    members = [_statistics(data.member(which)) for which in (1, 2)]
    correlation = np.nan
    if data.n_failures == 2 * data.n_observations and all(member["sd"] > 0 for member in members):
        x, y = ((time - m["mean"]) / m["sd"] for time, m in zip((data.time1, data.time2), members))
        correlation = data.count @ (x * y) / (data.n_observations - 1)
    joint = {"ties": data.count[data.tied].sum(), "correlation": correlation}
    order = [*max(members, key=len), *joint]
    return pd.DataFrame(
        {f"time{i}": member | joint for i, member in enumerate(members, 1)}, order, dtype=float
    )
