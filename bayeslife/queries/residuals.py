"""Each row of the data against its own law: residuals, and times adjusted to another unit.

Every function takes a model and one point, as ``model.typical`` gives them.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from .._lazy import pd
from ..data.containers import Data, Lifetimes
from ..data.rows import map_times, with_columns
from ..distributions.base import definition_of
from ..distributions.form import HAZARD
from ..estimands import evenly
from ..laws.single import Law
from ..numerics.arrays import NUMPY, quiet
from ..protocols import Model
from .lifetimes import observed

_MOST_PAIRS = 20_000_000  # of a failure and a row at risk; beyond it the failures are thinned
_AT_ONCE = 500_000
_GRID = 80  # places at which residuals are smoothed


def _law_of_rows(model: Model, point: np.ndarray) -> Law:
    return model.rows(np.arange(len(observed(model).data))).law(point)


def adjusted_to_average(model: Model, point: np.ndarray, data: Data) -> Data:
    """Return the data with each time moved to where as large a share of average units has failed.

    This works on the families' forms, so that it holds for pairs, and for discrete laws before they round.
    A life of several rows becomes one row, which has been exposed to the hazards of them all.
    """
    own, average, support = _law_of_rows(model, point), model.units().law(point), model.outcome.support

    def adjusted(times: np.ndarray, carried: np.ndarray | None = None) -> np.ndarray:
        inside = (times > support.lower) & (times < support.upper)
        with quiet():
            legal = np.where(inside, times, support.inner)
            odds, _ = definition_of(own.family).form.log_odds(NUMPY, legal, own.params)
            if carried is not None:
                spent = np.maximum(np.logaddexp(0.0, odds) + carried, 0.0)
                odds = spent + np.log(-np.expm1(-spent))
            moved = definition_of(average.family).form.quantile(NUMPY, odds, average.params)
        # Past the average unit's cured share there is no such time; the latest one stands in.
        latest = np.max(moved, where=np.isfinite(moved), initial=support.inner)
        return np.where(inside, np.minimum(moved, latest), times)

    lives = observed(model).lives
    if not isinstance(data, Lifetimes) or lives.ends.all():
        return map_times(data, adjusted)
    entered, left = (own.cumulative_hazard(t - model.outcome.discrete) for t in (data.entry, data.lower))
    earlier = np.bincount(lives.last_row, np.where(lives.ends, 0.0, left - entered), len(data))
    whole = map_times(data, lambda times: adjusted(times, entered[lives.first_row] + earlier - entered))
    return with_columns(whole, entry=adjusted(data.entry)[lives.first_row])[lives.ends]


def adjusted_to(model: Model, point: np.ndarray, times: np.ndarray, others: "pd.DataFrame") -> np.ndarray:
    """Return, for a time in each row, when as large a share has failed under that row of ``others``."""
    other = model.units(others).law(point)
    return np.where(np.isfinite(times), other.ppf(_law_of_rows(model, point).cdf(times)), times)


def _single(model: Model) -> Lifetimes:
    scheme = observed(model)
    if not isinstance(scheme.data, Lifetimes) or scheme.at_risk.has_cutoff:
        raise ValueError("Residuals need single lifetimes without a cutoff. Use plots.predictive instead.")
    return scheme.data


def cox_snell(model: Model, point: np.ndarray) -> Lifetimes:
    """Return the hazard that each lifetime has been exposed to, censored as the lifetime is.

    Under the right model they are unit exponential. There is one for each row that ends a lifetime.
    """
    data, law = _single(model), _law_of_rows(model, point)
    at_risk, lives = observed(model).at_risk, observed(model).lives
    before = data.lower - (model.outcome.discrete & (data.lower == data.upper))
    with quiet():
        entered = np.where(at_risk.late, law.logsf(data.entry), 0.0)
        low = np.maximum(entered - np.where(before > at_risk.origin, law.logsf(before), 0.0), 0.0)
        high = np.where(data.event, np.maximum(entered - law.logsf(data.upper), low), np.inf)
    earlier = np.bincount(lives.last_row, np.where(lives.ends, 0.0, low), len(data))
    return Lifetimes.from_intervals(earlier + low, earlier + high, count=data.count)[lives.ends]


class Schoenfeld(NamedTuple):
    """Scaled Schoenfeld residuals by failure and column: the error of the log hazard ratio at that time."""

    names: list[str]
    times: np.ndarray
    weights: np.ndarray
    residuals: np.ndarray
    constant: dict[str, float]  # the fitted log hazard ratio of each column that has a constant one
    p_values: np.ndarray  # of Grambsch and Therneau's score test for a trend in the rank of time, by column

    def smooth(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return some times, the kernel mean there of one value for each failure, and its standard error.

        The kernel is in the rank of time.
        """
        weights = self.weights
        rank = (np.cumsum(weights) - weights / 2) / weights.sum()
        at, width = evenly(rank.size, _GRID), 0.35 * weights.sum() ** -0.2
        kernel = weights * np.exp(-0.5 * ((rank - rank[at, None]) / width) ** 2)
        kernel /= kernel.sum(axis=1, keepdims=True)
        mean = kernel @ values
        variance = (kernel**2 / weights * (values - mean[:, None]) ** 2).sum(axis=1)
        return self.times[at], mean, np.sqrt(variance)


def schoenfeld(model: Model, point: np.ndarray) -> Schoenfeld:
    """Compare each failure's covariates with those at risk then, weighted by their fitted hazards."""
    data = _single(model)
    columns = {name: column for formula in model.formulas for name, column in formula.columns.items()}
    failed = np.flatnonzero(data.event & (data.count > 0))
    if not columns or failed.size < 3 or (data.lower[failed] < data.upper[failed]).any():
        raise ValueError(
            "This check needs a formula and at least three failures, all at exact times. Otherwise use "
            "plots.residuals(result, by=...)."
        )
    failed = failed[np.argsort(data.lower[failed])][:: 1 + failed.size * len(data) // _MOST_PAIRS]
    x, times, weights = np.column_stack(list(columns.values())), data.lower[failed], data.count[failed]
    x = x - x.mean(axis=0)
    means, variances = _among_those_at_risk(data, _law_of_rows(model, point), x, times)
    residuals, information = x[failed] - means, np.einsum("i,ijk->jk", weights, variances)
    params = {name: value for name, _, value in model.parameters(point)}
    alone = [name for formula in model.formulas for name in formula.proportional]
    constant = {name: float(params[f"{HAZARD}~{name}"]) for name in alone}
    scaled = weights.sum() * residuals @ np.linalg.pinv(information)
    p_values = _trend_test(times, weights, residuals, variances)
    return Schoenfeld(list(columns), times, weights, scaled, constant, p_values)


def _among_those_at_risk(
    data: Lifetimes, law: Law, x: np.ndarray, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and the covariance of the covariates of a unit that fails at each time."""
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
