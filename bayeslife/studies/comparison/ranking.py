"""The table of a comparison, and its verdict."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import NoMaximumError
from ..._spelling import Option
from ..._text import listing
from ...classical.estimate import Estimate
from ...classical.plateaus import leads_by_plateau
from ...flags import Flags, by_code, studies as doubts
from ...model.design import Design
from ...queries.methods import result_of
from ..candidates import Candidate, Failure, candidate_of
from .scoring import LOO_FLAGS, WEIGHT_COLUMNS, Score, Scoring, evidence_table, weigh_scores

REMARKS = {"waic": "single observations sway it", "dic": "the posterior mean fits badly"}
"""The flags that do not touch the ranking by LOO, and their causes."""

_CLASSICAL = ("k", "m2ll", "aic", "aicc", "bic", "hqic")
_BAYESIAN = "elpd_loo se elpd_diff dse weight pseudo_bma p_loo waic p_waic dic p_d"
_DIAGNOSTIC = "converged r_hat ess pareto_k prior_dominates"
_BLANK = {"reason": "", "converged": False, "prior_dominates": False, "unit_dependent": False}
_CLEAR = 4.0  # a gap in elpd or in AIC
_CLOSE_AIC = 2.005  # a rival whose extra parameter adds nothing lies behind by 2, give or take rounding

type Row = dict[str, Any]


def _classical_row(result: Estimate | Failure) -> tuple[Row, Flags]:
    """Return the row and the flags of an estimate, or of any model that failed."""
    if isinstance(result, Failure):
        return {"status": result.reason.code, "reason": str(result.reason)}, by_code(result.reason)
    return {name: getattr(result, name) for name in (*_CLASSICAL, "status", "unit_dependent")}, result.flags


def _maximum_of(candidate: Candidate) -> tuple[Row, Flags]:
    """Return what maximum likelihood makes of a posterior's model. It is not tried if there are groups."""
    if estimate := candidate.fit.mle:
        return _classical_row(estimate)
    if candidate.posterior and isinstance(error := candidate.posterior.maximum, NoMaximumError):
        row, _ = _classical_row(Failure.of(error))
        return row, by_code(doubts.no_result("no_maximum", error))
    return {"status": "pooled" if candidate.posterior else "own model"}, {}


def bayesian_row(candidate: Candidate, loo: Score | None = None) -> Row:
    """Return a posterior's criteria and diagnostics; by default with the usual leave-one-out."""
    loo = loo or Scoring().score(candidate)
    waic, dic = candidate.criterion("waic"), candidate.criterion("dic")
    return {
        "elpd_loo": loo.elpd,
        "se": loo.se,
        "p_loo": loo.p,
        "waic": -2 * waic.elpd,
        "p_waic": waic.p,
        "dic": dic.dic,
        "p_d": dic.p_d,
        "converged": candidate.fit.converged,
        "r_hat": candidate.mixing.rhat,
        "ess": candidate.mixing.ess,
        "pareto_k": loo.pareto_k,
        "prior_dominates": candidate.fit.prior_dominates,
    }


def without_misfit(flags: Flags) -> Flags:
    return {code: flag for code, flag in flags.items() if code != "misfit"}


def flags_of(candidate: Candidate) -> Flags:
    """Return every reason to doubt a posterior, or the maximum of its likelihood."""
    _, of_maximum = _maximum_of(candidate)
    return candidate.fit.flags | without_misfit(of_maximum)


def _full_row(candidate: Candidate, score: Score) -> tuple[Row, Flags]:
    """Return the row and the flags of a posterior. Its flags on LOO are those of this ``score`` alone."""
    of_maximum, _ = _maximum_of(candidate)
    row = bayesian_row(candidate, score) | of_maximum
    row |= {"k": len(candidate.parameters()), "unit_dependent": candidate.fit.unit_dependent}
    flags = {code: flag for code, flag in flags_of(candidate).items() if code not in LOO_FLAGS}
    return row, flags | score.flags


def _table(rows: Mapping[str, Row], scores: dict[str, Score], bayesian: bool) -> pd.DataFrame:
    """Return the table, best first: by LOO, or else by AIC."""
    columns = [*_CLASSICAL, "delta_aic", "aic_weight", "status"]
    if bayesian:
        columns = [*_BAYESIAN.split(), *columns, *_DIAGNOSTIC.split()]
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("family")
    table = table.reindex(columns=[*columns, "unit_dependent", "flags", "reason"]).astype({"k": "Int64"})
    valid = table["aic"].where(table["status"] != "unbounded")  # a likelihood with a spike has no valid AIC
    table["delta_aic"] = valid - valid.min()
    table["aic_weight"] = np.exp(-table["delta_aic"] / 2) / np.exp(-table["delta_aic"] / 2).sum()
    if not bayesian:
        return table.sort_values(["delta_aic", "aic"], kind="stable")
    table[WEIGHT_COLUMNS] = weigh_scores(scores).reindex(table.index)
    return table.sort_values("elpd_loo", ascending=False, kind="stable")


@dataclass(frozen=True, eq=False)
class Ranking:
    """What stands behind a `Comparison`, whose ``table`` and ``warnings`` these are."""

    table: pd.DataFrame
    warnings: dict[str, Flags]
    designs: Mapping[str, Design | None] = field(default_factory=dict)
    candidates: Mapping[str, Candidate] = field(default_factory=dict)  # in the table's order
    scoring: Scoring | None = None  # None if the comparison is classical

    @property
    def design(self) -> Design | None:
        """The design of the first model in the table."""
        return self.designs[self.table.index[0]]

    @property
    def doubts(self) -> dict[str, Flags]:
        """The warnings without the `REMARKS`."""
        return {
            name: {code: flag for code, flag in flags.items() if code not in REMARKS}
            for name, flags in self.warnings.items()
        }

    @property
    def gaps(self) -> pd.Series:
        """How far each ranked model lies behind the first, in order."""
        return self.table["elpd_diff" if self.scoring else "delta_aic"].dropna().abs()

    @property
    def best(self) -> str | None:
        return next(iter(self.gaps.index), None)

    @property
    def close_rivals(self) -> list[str]:
        """The models whose gap to the first is too small to tell."""
        gaps = self.gaps.iloc[1:]
        margin = np.maximum(_CLEAR, 2 * self.table["dse"][gaps.index]) if self.scoring else _CLOSE_AIC
        return list(gaps.index[gaps < margin])

    @property
    def verdict(self) -> str:
        """Who leads and who is too close to tell. Chains that have not converged get no verdict."""
        gaps, best, noun = self.gaps, self.best, "model" if "model" in self.table else "family"
        if best is None:
            return f"No {noun} could be ranked."
        unsound = [name for name in gaps.index if "not_converged" in self.warnings[name]]
        rivals = gaps.drop(unsound).iloc[1:]
        if unsound and (best in unsound or rivals.empty):
            return (
                f"No verdict: the chains of {listing(unsound)} have not converged, so the order may be "
                f"noise. Leave {Option('draws')} to its default, or raise it."
            )
        if rivals.empty:
            return f"{best} is the only {noun} that could be ranked."
        caveats = []
        if unsound:
            caveats.append(f"There is no verdict on {listing(unsound)}, whose chains have not converged.")
        if self.warnings[best].keys() & set(LOO_FLAGS):  # smoothing that fails flatters a model
            caveats.append(f"The LOO of {best} is doubtful and may flatter it.")
        by = "by LOO" if self.scoring else "by AIC"
        if close := [name for name in self.close_rivals if name not in unsound]:
            rule = "under 4 in elpd or two standard errors" if self.scoring else "2 or less"
            lead = f"{best} leads {by}, but the gap to {listing(close)} is too small to tell ({rule})."
        else:
            standing = "is clearly best" if rivals.iloc[0] >= _CLEAR and not caveats else "leads"
            lead = f"{best} {standing} {by}, {rivals.iloc[0]:.1f} ahead of {rivals.index[0]}."
        return " ".join([lead, *caveats])


def rank(results: Mapping[str, Any], designs: dict[str, Design | None], scoring: Scoring | None) -> Ranking:
    """Rank posteriors by the ``scoring``, or without one estimates by AIC. Either may be a `Failure`."""
    candidates, scores, rows, flags = {}, {}, {}, {}
    for name, result in results.items():
        if scoring and (candidate := candidate_of(result)):
            candidates[name], scores[name] = candidate, scoring.score(candidate)
            row, flags[name] = _full_row(candidate, scores[name])
        else:
            row, flags[name] = _classical_row(result)
        rows[name] = _BLANK | row
    table = _table(rows, scores, bayesian=scoring is not None)
    candidates = {name: candidates[name] for name in table.index if name in candidates}
    more: dict[str, Flags] = {}
    if scoring and scoring.bayes_factors and candidates:
        factors, more = evidence_table(candidates)
        table = table.assign(**factors)
    flags = {name: flags[name] | more.get(name, {}) for name in table.index}
    flags |= {name: without_misfit(flags[name]) for name in table.index[1:]}  # losers are expected to miss
    if ranked := Ranking(table, flags, scoring=scoring).gaps.index.tolist():
        leader, in_order = flags[ranked[0]], [result_of(results[name]) for name in ranked]
        if "shared_plateau" not in leader:
            leader |= by_code(leads_by_plateau(in_order))
    table["flags"] = [", ".join(own) for own in flags.values()]
    return Ranking(table, flags, designs, candidates, scoring)
