"""DIC, WAIC and LOO. A row with count k is k observations in each."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from arviz_stats.utils import ELPDData, ELPDDataLOO, ELPDDataLOOKFold

from ...model.coordinates.standard import components
from ...model.likelihood import Likelihood
from ...numerics.arrays import NUMPY, quiet
from .pointwise import Pointwise

MOST_POINTWISE = 20_000_000  # observations for which pointwise values are listed one by one
_MOST_VARIANCE = 0.4


@dataclass(frozen=True)
class DIC:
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


@dataclass(kw_only=True, repr=False)
class WAIC(ELPDData):
    """The widely applicable information criterion as ArviZ's ``ELPDData``; ``elpd`` is on the log scale."""

    _kind: ClassVar[str] = "waic"


def dic(likelihood: Likelihood, points: np.ndarray, loglik: np.ndarray) -> DIC:
    """Return the DIC of flat draws in standard coordinates."""
    # The standard coordinates differ from the unconstrained ones by terms that may not be linear.
    scaling = likelihood.scaling
    mean = scaling.unconstrained(points).mean(axis=0)
    with quiet():
        params = {p.name: p.constrain(NUMPY, u) for p, u in zip(scaling.parameters, components(mean))}
    params |= {part.effect_name: scaling.effects(part, mean) for part in scaling.groups}
    plug_in = points.mean(axis=0) if scaling.is_linear else scaling.standard(params)
    mean_deviance, p_v = float(-2 * loglik.mean()), float(2 * loglik.var(ddof=1))
    p_d = mean_deviance + 2 * float(likelihood.total(plug_in))
    expected = min(p_v, len(scaling.names))  # p_v itself is inflated where prior and data disagree
    return DIC(
        mean_deviance + p_d,
        p_d,
        p_v,
        mean_deviance,
        not p_d > max(min(0.25 * expected, expected - 2.0), -0.1),
    )


def total_and_error(values: np.ndarray, counts: np.ndarray) -> tuple[float, float]:
    """Return the sum over all units of a pointwise quantity, and its standard error."""
    with quiet():
        total = (counts * values).sum()
        return float(total), float(np.sqrt((counts * (values - total / counts.sum()) ** 2).sum()))


def _fields(likelihood: Likelihood, parts: Pointwise, elpd: np.ndarray, draws: int) -> dict[str, Any]:
    counts = likelihood.observations.counts
    total, error = total_and_error(elpd, counts)
    return {
        "elpd": total,
        "se": error * np.sqrt(counts.sum() / max(counts.sum() - 1, 1)),  # ArviZ's divisor
        "p": total_and_error(parts.lppd - elpd, counts)[0],
        "n_samples": draws,
        "n_data_points": likelihood.data.n_observations,
        "scale": "log",
        "elpd_i": _by_unit(likelihood, elpd, "elpd_i"),
    }


def _by_unit(likelihood: Likelihood, values: np.ndarray, name: str) -> xr.DataArray | None:
    if likelihood.data.n_observations > MOST_POINTWISE:
        return None
    expanded = values[likelihood.observations.each]
    return xr.DataArray(expanded, coords={"observation": np.arange(expanded.size)}, name=name)


def most_k(draws: int) -> float:
    """Return the Pareto k up to which so many draws give a reliable weighted mean."""
    return float(min(1 - 1 / np.log10(draws), 0.7))


def loo(likelihood: Likelihood, parts: Pointwise, draws: int) -> ELPDDataLOO:
    """Return Pareto-smoothed leave-one-out cross-validation, as ``az.loo`` does."""
    good_k = most_k(draws)
    return ELPDDataLOO(
        **_fields(likelihood, parts, parts.loo, draws),
        good_k=good_k,
        warning=bool((parts.pareto_k > good_k).any() or not np.isfinite(parts.loo).all()),
        pareto_k=_by_unit(likelihood, parts.pareto_k, "pareto_k"),
    )


def waic(likelihood: Likelihood, parts: Pointwise, draws: int) -> WAIC:
    """Return WAIC with the variance form of its penalty."""
    fields = _fields(likelihood, parts, parts.lppd - parts.variance, draws)
    return WAIC(**fields, good_k=None, warning=not (parts.variance <= _MOST_VARIANCE).all())


def flags(name: str, result: Any, grouped: bool = False, exact: bool = False) -> dict[str, str]:
    """Return the reason to doubt a criterion, if there is one, and the remedy that suits the model."""
    if not result.warning:
        return {}
    if isinstance(result, DIC):
        return {
            "dic": (
                f"The DIC of {name} is doubtful (p_d = {result.p_d:.2f}, p_v = {result.p_v:.2f}): the "
                "posterior is curved or has several modes, so its mean fits badly. Rely on LOO."
            )
        }
    if isinstance(result, WAIC):
        return {
            "waic": (
                f"The WAIC of {name} is doubtful: the log likelihood of some observation has a posterior "
                f"variance above {_MOST_VARIANCE}. Rely on LOO."
            )
        }
    if exact or isinstance(result, ELPDDataLOOKFold):
        return {
            "refit": (
                f"The cross-validation of {name} is doubtful: a refit without some of the data did not "
                "converge, or gave them no probability. Try tighter priors, or a simpler model."
            )
        }
    return {"pareto_k": _pareto_message(name, result, grouped)}


def _pareto_message(name: str, result: ELPDDataLOO, grouped: bool) -> str:
    whole_groups = result.pareto_k is not None and "group" in result.pareto_k.dims
    kind = "group" if whole_groups else "observation"
    high = 0 if result.pareto_k is None else int((result.pareto_k > result.good_k).sum())
    which = f"{high} {kind}s have" if high > 1 else f"one {kind} has" if high else f"some {kind} has"
    finding = f"The LOO of {name} is doubtful: {which} a Pareto k above {result.good_k:.2f}."
    if whole_groups:
        return f"{finding} A whole group often sways a fit. Add exact=True to refit without each of these."
    if grouped:
        return (
            f"{finding} That is usual where a group's effect rests on few observations. Use "
            "fit.loo(exact=True) to score a new unit of a known group, or fit.loo(by='group') a new group."
        )
    return (
        f"{finding} Use fit.loo(exact=True). Such a value sways the fit: find it in fit.loo().pareto_k and "
        "check it, or try a family with heavier tails."
    )
