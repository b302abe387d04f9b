"""DIC, WAIC and LOO. A row with count k is k observations in each."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from arviz_stats.utils import ELPDData, ELPDDataLOO, ELPDDataLOOKFold

from ..._text import Displayed, Parts
from ...flags import Flags, by_code, criteria as doubts
from ...model.coordinates.standard import Scaling, components
from ...model.likelihood import Likelihood
from ...numerics.arrays import NUMPY, quiet
from .pointwise import Pointwise, PointwiseLikelihood

MOST_POINTWISE = 20_000_000  # observations for which pointwise values are listed one by one
MOST_VARIANCE = 0.4


@dataclass(frozen=True, repr=False)
class DIC(Displayed):
    """The deviance information criterion, on the deviance scale.

    Attributes
    ----------
    dic : float
        The mean deviance plus ``p_d``.
    p_d : float
        The mean deviance less the deviance at the posterior mean, taken on the unconstrained scale.
    p_v : float
        Half the variance of the deviance: another count of the effective parameters.
    mean_deviance : float
    warning : bool
        Whether ``p_d`` is negative or far below ``p_v``: the mean is then no good summary of the posterior.
    """

    dic: float
    p_d: float
    p_v: float
    mean_deviance: float
    warning: bool

    def _parts(self) -> Parts:
        counts = f"The effective number of parameters is {self.p_d:.2f} (p_d), or {self.p_v:.2f} (p_v)."
        doubt = ["Warning: the posterior mean fits badly, so this DIC is doubtful."] if self.warning else []
        remarks = [f"The mean deviance is {self.mean_deviance:.2f}. {counts}"]
        return Parts(f"DIC {self.dic:.2f} (lower is better)", (), remarks, doubt)


@dataclass(kw_only=True, repr=False)
class WAIC(ELPDData):
    """The widely applicable information criterion as ArviZ's ``ELPDData``; ``elpd`` is on the log scale."""

    _kind: ClassVar[str] = "waic"


def dic_from(loglik: np.ndarray, at_mean: float, parameters: int) -> DIC:
    """Return the DIC of any model, from its log likelihood at each draw and at the posterior mean."""
    mean_deviance, p_v = float(-2 * loglik.mean()), float(2 * loglik.var(ddof=1))
    p_d = mean_deviance + 2 * at_mean
    expected = min(p_v, parameters)  # p_v itself is inflated where prior and data disagree
    plausible = p_d > max(min(0.25 * expected, expected - 2.0), -0.1)
    return DIC(mean_deviance + p_d, p_d, p_v, mean_deviance, not plausible)


def dic(likelihood: Likelihood, points: np.ndarray, loglik: np.ndarray) -> DIC:
    """Return the DIC of draws in standard coordinates."""
    at_mean = likelihood.total(posterior_mean(likelihood.scaling, points))
    return dic_from(loglik, float(at_mean), len(likelihood.scaling.names))


def posterior_mean(scaling: Scaling, points: np.ndarray) -> np.ndarray:
    """Return the standard coordinates of the mean that is taken on the unconstrained scale."""
    if scaling.is_linear:
        return points.mean(axis=0)
    mean = scaling.unconstrained(points).mean(axis=0)
    with quiet():
        params = {p.name: p.constrain(NUMPY, u) for p, u in zip(scaling.parameters, components(mean))}
    for part in scaling.groups:
        params |= scaling.named_effects(part, mean)
    return scaling.standard(params)


def total_and_error(values: np.ndarray, counts: np.ndarray) -> tuple[float, float]:
    """Return the sum over all units of a pointwise quantity, and its standard error."""
    with quiet():
        total = (counts * values).sum()
        return float(total), float(np.sqrt((counts * (values - total / counts.sum()) ** 2).sum()))


def totals(elpd: np.ndarray, lppd: np.ndarray, counts: np.ndarray, draws: int) -> dict[str, Any]:
    """Return the fields that every ``ELPDData`` has, from pointwise values and their counts."""
    total, error = total_and_error(elpd, counts)
    with quiet():
        penalty = float((counts * (lppd - elpd)).sum())
    n = int(counts.sum())
    se = error * np.sqrt(n / max(n - 1, 1))  # ArviZ's divisor
    return {"elpd": total, "se": se, "p": penalty, "n_samples": draws, "n_data_points": n, "scale": "log"}


def _by_observation(model: PointwiseLikelihood, values: np.ndarray, name: str) -> xr.DataArray | None:
    if model.observations.counts.sum() > MOST_POINTWISE:
        return None
    expanded = values[model.observations.each]
    return xr.DataArray(expanded, coords={"observation": np.arange(expanded.size)}, name=name)


def most_k(draws: int) -> float:
    """Return the Pareto k up to which so many draws give a reliable weighted mean."""
    return float(min(1 - 1 / np.log10(draws), 0.7))


def loo(model: PointwiseLikelihood, parts: Pointwise, draws: int) -> ELPDDataLOO:
    """Return Pareto-smoothed leave-one-out cross-validation, as ``az.loo`` does."""
    good_k = most_k(draws)
    return ELPDDataLOO(
        **totals(parts.loo, parts.lppd, model.observations.counts, draws),
        good_k=good_k,
        warning=bool((parts.pareto_k > good_k).any() or not np.isfinite(parts.loo).all()),
        elpd_i=_by_observation(model, parts.loo, "elpd_i"),
        pareto_k=_by_observation(model, parts.pareto_k, "pareto_k"),
    )


def waic_from(lppd: np.ndarray, variance: np.ndarray, counts: np.ndarray, draws: int) -> WAIC:
    """Return WAIC with the variance form of its penalty, but without its pointwise values."""
    fields = totals(lppd - variance, lppd, counts, draws)
    return WAIC(**fields, good_k=None, warning=not (variance <= MOST_VARIANCE).all())


def waic(model: PointwiseLikelihood, parts: Pointwise, draws: int) -> WAIC:
    """Return the WAIC of a model's observations."""
    result = waic_from(parts.lppd, parts.variance, model.observations.counts, draws)
    result.elpd_i = _by_observation(model, parts.lppd - parts.variance, "elpd_i")
    return result


def flags(name: str, result: DIC | ELPDData, grouped: bool = False, exact: bool = False) -> Flags:
    """Return the reason to doubt a criterion, if there is one. A ``grouped`` model has group effects."""
    if not result.warning:
        return {}
    if isinstance(result, DIC):
        return by_code(doubts.dic(name, result.p_d, result.p_v))
    if isinstance(result, WAIC):
        return by_code(doubts.waic(name, MOST_VARIANCE))
    if exact or isinstance(result, ELPDDataLOOKFold):
        return by_code(doubts.refit(name))
    if result.pareto_k is None:  # there are too many observations to list
        return by_code(doubts.pareto_k(name, 0, result.good_k, "observation", grouped))
    count, [unit] = int((result.pareto_k > result.good_k).sum()), result.pareto_k.dims
    return by_code(doubts.pareto_k(name, count, result.good_k, unit, grouped))
