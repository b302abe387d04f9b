"""The table of a comparison."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._errors import NoMaximumError
from ...classical.estimate import Estimate
from ...flags import Flag
from .scoring import LOO_FLAGS, WEIGHED, Score, Scoring, weigh_scores

_CLASSICAL = ("m2ll", "aic", "aicc", "bic", "hqic")
_BAYESIAN = "elpd_loo se elpd_diff dse weight pseudo_bma p_loo waic p_waic dic p_d"
_DIAGNOSTIC = "converged r_hat ess pareto_k prior_dominates"


class Failure(NamedTuple):
    """Why a family gave no result."""

    reason: str
    status: str = "failed"


def reason_of(error: Exception) -> str:
    """Return an error's message. A `Flag` stays one, so that each front end can spell its remedy."""
    return error.args[0] if error.args and isinstance(error.args[0], Flag) else str(error)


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


def bayesian_row(fit: Any, loo: Score | None = None) -> dict[str, Any]:
    """Return a fit's criteria and diagnostics; by default with the usual leave-one-out."""
    loo = loo or Scoring().score(fit)
    waic, dic = fit._criterion("waic"), fit._criterion("dic")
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
        "pareto_k": loo.pareto_k,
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
        {"no_maximum": reason_of(classical)}
        if isinstance(classical, NoMaximumError)
        else getattr(classical, "flags", {})
    )


def _row(result: Any, score: Score | None) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the entries and the flags of a fit with its score, of an estimate or of a failure."""
    row = {"reason": "", "converged": False, "prior_dominates": False}
    if score is None:
        row, flags = row | _classical_row(result), flags_of(result)
    else:
        row |= bayesian_row(result, score) | _classical_row(result._classical)
        row["k"] = len(result._likelihood.scaling.names)
        flags = {code: text for code, text in flags_of(result).items() if code not in LOO_FLAGS} | score.flags
    row |= {"unit_dependent": getattr(result, "unit_dependent", False), "flags": ", ".join(flags)}
    return row, flags


def rank(
    results: Mapping[str, Any], scoring: Scoring | None
) -> tuple[pd.DataFrame, dict[str, dict[str, str]]]:
    """Return the table of fits, estimates and failures, best first, and the flags of each.

    Without a ``scoring``, the order is that of AIC.
    """
    scores = {name: scoring.score(r) for name, r in results.items() if scoring and hasattr(r, "idata")}
    rows, flags = {}, {}
    for name, result in results.items():
        rows[name], flags[name] = _row(result, scores.get(name))
    columns = ["k", *_CLASSICAL, "delta_aic", "aic_weight", "status"]
    columns = [*_BAYESIAN.split(), *columns, *_DIAGNOSTIC.split()] if scoring else columns
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(
        columns=[*columns, "unit_dependent", "flags", "reason"]
    )
    table["k"] = table["k"].astype("Int64")
    valid = table["aic"].where(table["status"] != "unbounded")  # a likelihood with a spike has no valid AIC
    table["delta_aic"] = valid - valid.min()
    table["aic_weight"] = np.exp(-table["delta_aic"] / 2) / np.exp(-table["delta_aic"] / 2).sum()
    if scoring:
        table[list(WEIGHED)] = weigh_scores(scores).reindex(table.index)
        table = table.sort_values("elpd_loo", ascending=False, kind="stable")
    else:
        table = table.sort_values(["delta_aic", "aic"], kind="stable")
    return table.rename_axis("family"), {name: flags[name] for name in table.index}
