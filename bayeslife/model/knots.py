"""`spline`: a flexible family whose knots follow a sample."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._errors import DataError
from .._text import check_whole
from .._units import as_times
from ..data.containers import Lifetimes, as_data
from ..distributions.base import Family
from ..distributions.flexible import MOST_PIECES, spline_at


def _log_failure_times(data: Lifetimes) -> tuple[np.ndarray, np.ndarray]:
    """Return them in order, with their counts. A failure in an interval stands at its middle."""
    middle = data.lower + 0.5 * (np.minimum(data.upper, data.cutoff) - data.lower)
    failed = np.flatnonzero((middle > 0) & (middle < np.inf) & (data.count > 0))
    failed = failed[np.argsort(middle[failed])]
    return np.log(middle[failed]), data.count[failed]


def _at_quantiles(data: Lifetimes, df: int) -> np.ndarray:
    logs, counts = _log_failure_times(data)
    if (distinct := np.unique(logs).size) <= df:
        raise DataError(
            f"A spline with df={df} needs at least {df + 1} distinct failure times, not {distinct}. "
            "Lower df, or give knots=."
        )
    # As numpy.quantile does on the repeated rows: between the order statistics around each rank.
    ends = np.cumsum(counts)
    ranks = np.arange(df + 1) * float(ends[-1] - 1) / df
    below, above = (logs[np.searchsorted(ends, whole(ranks), side="right")] for whole in (np.floor, np.ceil))
    knots = below + ranks % 1 * (above - below)
    if np.diff(knots).min() <= 1e-9:
        raise DataError(
            f"So many failures are tied that knots coincide at df={df}. Lower df, or give knots=."
        )
    return np.exp(knots)


def spline(
    data: Lifetimes | ArrayLike | None = None,
    df: int | None = None,
    link: Literal["hazard", "odds"] = "hazard",
    knots: ArrayLike | None = None,
) -> Family:
    """Make Royston and Parmar's family: a natural cubic spline in log time.

    The spline is the log cumulative hazard, or the log odds of failure. It is straight beyond the outer
    knots, so the tails are those of a Weibull, or a log-logistic, law. ``level`` is its value at the middle
    knot, and ``slope_1`` to ``slope_df`` set its slope from each knot to the next; the first and the last are
    those of the tails. Any positive slopes give a proper law, and every increasing spline has such slopes.
    Their default prior is a random walk, so more knots do not overfit.

    Parameters
    ----------
    data : Lifetimes or array_like, optional
        The knots are at equally spaced quantiles of its log failure times, from the first to the last.
    df : int, optional
        The number of slopes, one less than that of the knots; 3 by default. With 1, the law is the Weibull
        or the log-logistic.
    link : {"hazard", "odds"}
    knots : array_like, optional
        All knots, the two outer ones included, as times and not logs. No data are then needed.

    Returns
    -------
    Family
        Its ``source`` lists the knots.

    Raises
    ------
    DataError
        If the data have too few distinct failure times for so many knots.
    """
    if df is not None and check_whole("df", df) > MOST_PIECES:
        raise ValueError(f"df is at most {MOST_PIECES}; got {df}.")
    if knots is None:
        if data is None:
            raise TypeError("A spline needs data to place its knots by, or knots=.")
        sample = as_data(data, pairs=False)
        assert isinstance(sample, Lifetimes)
        return spline_at(_at_quantiles(sample, 3 if df is None else int(df)), link)
    times = as_times(knots, data.unit if isinstance(data, Lifetimes) else "")
    if df is not None and df != times.size - 1:
        raise ValueError(
            f"df={df} needs {df + 1} knots, the two outer ones included; got {times.size}. Give only knots=."
        )
    return spline_at(times, link)
