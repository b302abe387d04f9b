"""How posteriors are scored: cross-validation, the weights that follow from it, and Bayes factors."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ..._spelling import Option
from ...flags import Flags, by_code, studies as doubts
from ...model.compression import distinct
from ...model.likelihood import Likelihood
from ..candidates import Candidate, refittable

WEIGHT_COLUMNS = ["elpd_diff", "dse", "weight", "pseudo_bma"]
EVIDENCE_COLUMNS = ["log_evidence", "evidence_se", "log_bf", "log_bf_half", "log_bf_twice"]
LOO_FLAGS = ("pareto_k", "refit")
_FACTORS = EVIDENCE_COLUMNS[2:]
_NOTABLE = np.log(3.0)  # the usual least Bayes factor that counts as evidence
_BOOTSTRAPS = 4000
_NORMAL_FROM = 1000  # distinct observations, beyond which the bootstrap of their sum is all but normal


class Score(NamedTuple):
    """One model's cross-validation."""

    elpd: float
    se: float
    p: float
    pareto_k: float
    flags: Flags
    pointwise: np.ndarray  # the log predictive density of one of each set of equal observations, or groups
    sets: np.ndarray  # the set of each row, subject or group; models with other covariates have other sets
    repeats: np.ndarray  # the count of each row, subject or group


@dataclass(frozen=True, eq=False)
class Scoring:
    """How posteriors are compared: by LOO of observations or of ``groups``, and perhaps by Bayes factors."""

    exact: bool = False
    bayes_factors: bool = False
    groups: np.ndarray | None = None  # a code for each row

    def by(self, by: str | ArrayLike | None, likelihoods: Iterable[Likelihood]) -> "Scoring":
        """Add a user's groups. It is enough if one model knows them, but those that do must agree."""
        if by is None:
            return self
        from ...bayes.criteria.folds import Clusters

        divisions, errors = [], []
        for likelihood in likelihoods:
            try:
                divisions.append(pd.factorize(Clusters.of(likelihood, by).codes)[0])
            except ValueError as error:
                errors.append(error)
        if not divisions:
            raise errors[0]
        if any(not np.array_equal(codes, divisions[0]) for codes in divisions):
            option = Option("by", by)
            raise ValueError(f"{option} means other groups in each model. Give a label for each row.")
        return replace(self, groups=divisions[0])

    def score(self, candidate: Candidate) -> Score:
        """Cross-validate a posterior, without a warning."""
        from ...bayes.criteria.folds import Clusters, leave_groups_out
        from ...bayes.criteria.scores import doubts_about, repair

        if self.groups is None:
            if self.exact:
                repair(refittable(candidate))
            loo, parts = candidate.criterion("loo"), candidate.contributions()
            flags = {code: candidate.fit.flags[code] for code in LOO_FLAGS if code in candidate.fit.flags}
            shapes, pointwise = parts.pareto_k, parts.loo
            sets, repeats = candidate.observations.sets, candidate.observations.repeats
        else:
            posterior = refittable(candidate)
            clusters = Clusters.of(posterior.likelihood, self.groups)
            loo = leave_groups_out(posterior, clusters, self.exact)
            flags = doubts_about(posterior, loo, self.exact)
            shapes, pointwise = loo.pareto_k.values, loo.elpd_i.values
            _, first_rows = np.unique(self.groups, return_index=True)
            sets, repeats = clusters.codes[first_rows], np.ones(pointwise.size)
        return Score(loo.elpd, loo.se, loo.p, np.fmax.reduce(shapes), flags, pointwise, sets, repeats)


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
        loss = weights.sum() - (share * np.log(mixed)).sum()
        return size * loss, size * (1.0 - density @ (share / mixed))

    start, bounds = np.full(len(elpd), 1 / len(elpd)), [(1e-12, 1.0)] * len(elpd)
    options = {"ftol": 1e-14, "gtol": 1e-7}
    weights = minimize(score, start, jac=True, bounds=bounds, options=options).x
    weights = np.where(weights < 1e-11, 0.0, weights)
    return weights / weights.sum()


def pseudo_bma(elpd: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return pseudo-BMA+ weights: in proportion to exp(elpd), averaged over a Bayesian bootstrap.

    This is ArviZ's "BB-pseudo-BMA", with counts as weights.
    """
    rng, gaps, n = np.random.default_rng(0), elpd - elpd[0], counts.sum()
    if counts.size < _NORMAL_FROM:
        totals = n * rng.dirichlet(counts, _BOOTSTRAPS) @ gaps.T
    else:
        covariance = n * np.atleast_2d(np.cov(gaps, aweights=counts, ddof=0))
        totals = rng.multivariate_normal(gaps @ counts, covariance, _BOOTSTRAPS, check_valid="ignore")
    return special.softmax(totals, axis=1).mean(axis=0)


def weigh_scores(scores: dict[str, Score]) -> pd.DataFrame:
    """Return the `WEIGHT_COLUMNS` columns of the models whose score is finite, best first."""
    from ...bayes.criteria.information import total_and_error

    names = sorted((n for n in scores if np.isfinite(scores[n].elpd)), key=lambda n: -scores[n].elpd)
    if not names:
        return pd.DataFrame(columns=WEIGHT_COLUMNS, dtype=float)
    members, shared = distinct([scores[name].sets for name in names])  # the sets that all models share
    elpd = np.array([scores[name].pointwise[scores[name].sets[members]] for name in names])
    counts = np.bincount(shared, scores[names[0]].repeats)
    gaps = np.array([total_and_error(row - elpd[0], counts) for row in elpd])
    columns = np.column_stack([gaps, stacking(elpd, counts), pseudo_bma(elpd, counts)])
    return pd.DataFrame(columns, names, WEIGHT_COLUMNS)


def evidence_table(candidates: Mapping[str, Candidate]) -> tuple[pd.DataFrame, dict[str, Flags]]:
    """Return Bayes factors against the first model, never without other widths, and each row's flags."""
    from ...bayes.importance.evidence import check_proper, estimate_evidence, evidence_flags
    from ...bayes.priors.prior import OTHER
    from ...bayes.priors.widths import HALF_AND_TWICE, widened

    posteriors = {name: refittable(candidate) for name, candidate in candidates.items()}
    for posterior in posteriors.values():
        check_proper(posterior.priors)
    rows, flags = {}, {}
    for name, posterior in posteriors.items():
        found = [posterior.evidence]
        for factor in HALF_AND_TWICE.values():
            priors = widened(posterior.likelihood.scaling, posterior.priors, factor)
            found.append(estimate_evidence(posterior.likelihood, priors, posterior.flat, posterior.seed))
        rows[name] = [found[0].log_evidence, found[0].se, *(each.log_evidence for each in found)]
        flags[name] = by_code(*(flag for each in found[::-1] for flag in evidence_flags(name, each).values()))
        if fixed := [key for key, prior in posterior.priors.items() if prior.kind == OTHER]:
            flags[name] |= by_code(doubts.fixed_width(name, fixed))
    table = pd.DataFrame.from_dict(rows, orient="index", columns=EVIDENCE_COLUMNS)
    table[_FACTORS] -= table[_FACTORS].iloc[0]
    return table, flags


def evidence_finding(table: pd.DataFrame) -> str:
    """Say which model the evidence favours, and whether that holds under the other widths."""
    factors = table[_FACTORS].dropna()
    if len(factors) < 2:
        return "A Bayes factor needs two models."
    favoured, rival = factors["log_bf"].nlargest(2).index
    leads = factors.loc[favoured] - factors.drop(favoured).max()
    usual, half, twice = (_ratio(value) for value in factors.loc[favoured] - factors.loc[rival])
    if leads.min() > _NOTABLE:
        judgement = "It is favoured at every width."
    elif leads.abs().max() < _NOTABLE:
        judgement = "That is too little to tell at every width."
    else:
        judgement = "So the conclusion depends on the width of the priors."
    return (
        f"The Bayes factor for {favoured} against {rival} is {usual}; with priors half as wide it is {half}, "
        f"and twice as wide {twice}. {judgement}"
    )


def _ratio(log_factor: float) -> str:
    return f"{np.exp(log_factor):.3g}" if abs(log_factor) < 500 else f"exp({log_factor:.0f})"
