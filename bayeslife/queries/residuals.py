"""Residuals of a fitted model: Cox-Snell for the law as a whole, Schoenfeld for the course of an effect."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..data.containers import Lifetimes
from ..distributions.form import HAZARD
from ..model.likelihood import Likelihood
from ..model.prediction import law_of_rows
from ..numerics.arrays import quiet

_MOST_PAIRS = 20_000_000  # of a failure and a row at risk; beyond it the failures are thinned
_AT_ONCE = 500_000


def _single(likelihood: Likelihood) -> Lifetimes:
    data = likelihood.data
    if not isinstance(data, Lifetimes) or likelihood.scheme.at_risk.has_cutoff:
        raise ValueError("Residuals need single lifetimes without a cutoff. Use plots.predictive instead.")
    return data


def cox_snell(likelihood: Likelihood, point: np.ndarray) -> Lifetimes:
    """Return the hazard that each lifetime has been exposed to, censored as the lifetime is.

    Under the right model they are unit exponential. There is one for each row that ends a lifetime.
    """
    data, law = _single(likelihood), law_of_rows(likelihood, point, slice(None))
    at_risk, lives = likelihood.scheme.at_risk, likelihood.scheme.lives
    before = data.lower - (likelihood.family.discrete & (data.lower == data.upper))
    with quiet():
        entered = np.where(at_risk.late, law.logsf(data.entry), 0.0)
        low = np.maximum(entered - np.where(before > at_risk.origin, law.logsf(before), 0.0), 0.0)
        high = np.where(data.event, np.maximum(entered - law.logsf(data.upper), low), np.inf)
    earlier = np.bincount(lives.last_row, np.where(lives.ends, 0.0, low), len(data))
    return Lifetimes.from_intervals(earlier + low, earlier + high, count=data.count)[lives.ends]


class Schoenfeld(NamedTuple):
    """Scaled Schoenfeld residuals by failure and column: the error of the log hazard ratio at that time.

    Attributes
    ----------
    constant : dict
        The fitted log hazard ratio of each column that acts on the hazard alone.
    p_values : numpy.ndarray
        Of Grambsch and Therneau's score test for a trend in the rank of time, for each column.
    """

    names: list[str]
    times: np.ndarray
    weights: np.ndarray
    residuals: np.ndarray
    constant: dict[str, float]
    p_values: np.ndarray


def schoenfeld(likelihood: Likelihood, point: np.ndarray) -> Schoenfeld:
    """Compare each failure's covariates with those at risk then, weighted by their fitted hazards."""
    data, scaling = _single(likelihood), likelihood.scaling
    columns = {
        name: column
        for part in scaling.regressions
        for name, column in zip(part.columns.encoding.names, part.columns.original.T)
    }
    failed = np.flatnonzero(data.event & (data.count > 0))
    if not columns or failed.size < 3 or (data.lower[failed] < data.upper[failed]).any():
        raise ValueError(
            "This check needs a formula and at least three failures, all at exact times. Otherwise use "
            "plots.residuals(result, by=...)."
        )
    failed = failed[np.argsort(data.lower[failed])][:: 1 + failed.size * len(data) // _MOST_PAIRS]
    x, times, weights = np.column_stack(list(columns.values())), data.lower[failed], data.count[failed]
    x = x - x.mean(axis=0)
    means, variances = _among_those_at_risk(likelihood, point, x, times)
    residuals, information = x[failed] - means, np.einsum("i,ijk->jk", weights, variances)
    params = scaling.natural(point)
    named = [name for part in scaling.regressions for name in part.columns.encoding.names]
    alone = [name for name in columns if named.count(name) == 1 and f"{HAZARD}~{name}" in params]
    return Schoenfeld(
        list(columns),
        times,
        weights,
        weights.sum() * residuals @ np.linalg.pinv(information),
        {name: float(params[f"{HAZARD}~{name}"]) for name in alone},
        _trend_test(times, weights, residuals, variances),
    )


def _among_those_at_risk(
    likelihood: Likelihood, point: np.ndarray, x: np.ndarray, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and the covariance of the covariates of a unit that fails at each time."""
    data, law = _single(likelihood), law_of_rows(likelihood, point, slice(None))
    means, squares = [], []
    for t in np.array_split(times[:, None], 1 + times.size * len(data) // _AT_ONCE):
        share = np.where((data.entry < t) & (t <= data.lower), data.count * law.hazard(t), 0.0)
        with quiet():
            share = np.nan_to_num(share / share.sum(axis=1, keepdims=True))
        means.append(share @ x)
        squares.append(np.stack([share @ (x * column[:, None]) for column in x.T], axis=1))
    mean = np.concatenate(means)
    return mean, np.concatenate(squares) - mean[:, :, None] * mean[:, None, :]


def _trend_test(
    times: np.ndarray, weights: np.ndarray, residuals: np.ndarray, variances: np.ndarray
) -> np.ndarray:
    before = np.append(0, np.cumsum(weights))
    rank = sum(before[np.searchsorted(times, times, side)] for side in ("left", "right")) / before[-1]
    level, cross, trend = (np.einsum("i,ijk->jk", weights * rank**power, variances) for power in range(3))
    net = cross @ np.linalg.pinv(level)  # the constant effects were estimated
    score = (weights * rank) @ residuals - net @ (weights @ residuals)
    with quiet():
        return special.chdtrc(1, score**2 / np.diag(trend - net @ cross))
