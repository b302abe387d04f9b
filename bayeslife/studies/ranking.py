"""The table of a comparison."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import NoMaximumError
from ..classical.estimation import Estimate

_CLASSICAL = ("m2ll", "aic", "aicc", "bic", "hqic")
_BAYESIAN = "elpd_loo se elpd_diff dse weight p_loo waic p_waic dic p_d"
_DIAGNOSTIC = "converged r_hat ess pareto_k prior_dominates"


class Failure(NamedTuple):
    """Why a family gave no result."""

    reason: str
    status: str = "failed"


def stacking(elpd: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the weights that maximise the log score of a mixture, for pointwise ``elpd`` (models, rows).

    This is ArviZ's stacking, with counts as weights, and safe where a density underflows.
    """
    from scipy.optimize import minimize

    density, share = np.exp(elpd - elpd.max(axis=0)), counts / counts.sum()
    size = min(float(counts.sum()), 1e4)

    def score(weights: np.ndarray) -> tuple[float, np.ndarray]:
        # With the sum of the weights as a penalty, the optimum lies on the simplex by itself.
        mixed = weights @ density + 1e-300
        return size * (weights.sum() - (share * np.log(mixed)).sum()), size * (
            1.0 - density @ (share / mixed)
        )

    start = np.full(len(elpd), 1 / len(elpd))
    options = {"ftol": 1e-14, "gtol": 1e-7}
    weights = minimize(score, start, jac=True, bounds=[(1e-12, 1.0)] * len(elpd), options=options).x
    weights = np.where(weights < 1e-11, 0.0, weights)
    return weights / weights.sum()


def _classical_row(result: Any) -> dict[str, Any]:
    if isinstance(result, Estimate):
        return {
            "k": result.k,
            **{name: getattr(result, name) for name in _CLASSICAL},
            "status": result.status,
        }
    if isinstance(result, Failure):
        return {"status": result.status, "reason": result.reason}
    return (
        {"status": result.status, "reason": str(result)}
        if isinstance(result, NoMaximumError)
        else {"status": "pooled"}
    )


def bayesian_row(fit: Any) -> dict[str, Any]:
    """Return a fit's criteria and diagnostics."""
    loo, waic, dic = (fit._criterion(name) for name in ("loo", "waic", "dic"))
    return {
        "elpd_loo": loo.elpd,
        "se": loo.se,
        "p_loo": loo.p,
        "waic": -2 * waic.elpd,
        "p_waic": waic.p,
        "dic": dic.dic,
        "p_d": dic.p_d,
        "converged": fit.converged,
        "r_hat": fit._mixing.rhat,
        "ess": fit._mixing.ess,
        "pareto_k": np.fmax.reduce(fit._pointwise.pareto_k),
        "prior_dominates": fit.prior_dominates,
    }


def flags_of(result: Any) -> dict[str, str]:
    """Return every reason to doubt one candidate."""
    if isinstance(result, Failure):
        return {result.status: result.reason}
    if isinstance(result, Estimate):
        return result.flags
    classical = result._classical
    return result.flags | (
        {"no_maximum": str(classical)}
        if isinstance(classical, NoMaximumError)
        else getattr(classical, "flags", {})
    )


def rank(results: Mapping[str, Any], bayesian: bool) -> pd.DataFrame:
    """Tabulate fits, estimates and failures, best first."""
    rows = {}
    for name, result in results.items():
        is_fit = hasattr(result, "idata")
        row = (bayesian_row(result) if is_fit else {}) | _classical_row(
            result._classical if is_fit else result
        )
        row |= {"k": len(result._likelihood.scaling.names)} if is_fit else {}
        row |= {
            "unit_dependent": getattr(result, "unit_dependent", False),
            "flags": ", ".join(flags_of(result)),
        }
        rows[name] = {"reason": "", "converged": False, "prior_dominates": False} | row
    columns = ["k", *_CLASSICAL, "delta_aic", "aic_weight", "status"]
    columns = [*_BAYESIAN.split(), *columns, *_DIAGNOSTIC.split()] if bayesian else columns
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(
        columns=[*columns, "unit_dependent", "flags", "reason"]
    )
    table["k"] = table["k"].astype("Int64")
    valid = table["aic"].where(table["status"] != "unbounded")  # a likelihood with a spike has no valid AIC
    table["delta_aic"] = valid - valid.min()
    table["aic_weight"] = np.exp(-table["delta_aic"] / 2) / np.exp(-table["delta_aic"] / 2).sum()
    if not bayesian:
        return table.sort_values(["delta_aic", "aic"], kind="stable").rename_axis("family")
    table = table.sort_values("elpd_loo", ascending=False, kind="stable").rename_axis("family")
    if names := list(table.index[np.isfinite(table["elpd_loo"])]):
        from ..bayes.criteria.information import total_and_error

        counts = results[names[0]]._likelihood.observations.counts
        elpd = np.array([results[name]._pointwise.loo for name in names])
        table.loc[names, ["elpd_diff", "dse"]] = [total_and_error(row - elpd[0], counts) for row in elpd]
        table.loc[names, "weight"] = stacking(elpd, counts)
    return table
