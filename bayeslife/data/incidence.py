"""The cumulative incidence of each cause of failure, without a model."""

from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from .._errors import DataError
from .._text import check_level, interval_labels
from ..flags import data as doubts, warn
from .containers import Lifetimes
from .descriptive import single
from .labels import NO_CAUSE
from .nonparametric import Curve, Sample, survival_curve
from .rows import with_columns

if TYPE_CHECKING:
    import pandas as pd

MASKED = "(masked)"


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


def _limits(incidence: np.ndarray, variance: np.ndarray, level: float) -> list[np.ndarray]:
    """Return an interval that is normal on the scale of log(-log F)."""
    z = NormalDist().inv_cdf((1 + level) / 2)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        spread = np.exp(z * np.sqrt(variance) / (-incidence * np.log(incidence)))
        inside = [np.where(incidence < 1 - 1e-12, incidence**power, np.nan) for power in (spread, 1 / spread)]
    return [np.where(incidence > 0, end, 0.0) for end in inside]


def has_masked_failures(data: Lifetimes) -> bool:
    """Tell whether some failures have a cause and others do not."""
    return bool(data.causes and data.count[data.event & (data._cause == NO_CAUSE)].any())


def of_one_cause(data: Lifetimes, cause: str) -> Lifetimes:
    """Return the data with every failure that is not known to be from this cause as a suspension."""
    is_own = data.cause == cause
    codes = np.where(is_own, data.causes.index(cause), NO_CAUSE)
    return with_columns(data, upper=np.where(is_own, data.upper, np.inf), _cause=codes)


def _check(data: Lifetimes) -> None:
    if not data.causes:
        raise DataError("No failure has a cause. Give them with bl.Lifetimes(time, event, cause=labels).")
    inexact = data.event & (data.lower < data.upper) & (data.count > 0)
    if inexact.any() or np.isfinite(data.cutoff).any():
        raise DataError(
            "The Aalen-Johansen estimate needs exact or right-censored times without a cutoff. Fit "
            "g.CompetingRisks instead, and ask for its incidence."
        )


def aalen_johansen(data: Lifetimes, level: float = 0.95) -> "pd.DataFrame":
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
    import pandas as pd

    level, data = check_level(level), single(data)
    _check(data)
    sample, curve = Sample.of(data), survival_curve(data)
    failed = sample.upper < np.inf
    step, cause = np.searchsorted(curve.time, sample.upper[failed]), data._cause[sample.rows][failed]
    names = dict(enumerate(data.causes))
    if masked := int(sample.count[failed][cause == NO_CAUSE].sum()):
        names[NO_CAUSE] = MASKED
        warn(doubts.masked(masked, MASKED))

    tables = []
    for position, name in names.items():
        failures = np.bincount(step, sample.count[failed] * (cause == position), curve.time.size)
        incidence, variance = _incidence(curve, failures)
        columns = {"cause": name, "time": curve.time, "at_risk": curve.at_risk}
        columns |= {"failures": failures.astype(np.int64), "incidence": incidence}
        tables.append(
            pd.DataFrame(columns | dict(zip(interval_labels(level), _limits(incidence, variance, level))))
        )
    return pd.concat(tables, ignore_index=True)
