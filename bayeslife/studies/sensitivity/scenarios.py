"""The posteriors of some models under each set of alternative priors, by refitting or by reweighting."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._progress import Progress
from ..._text import interval_labels
from ...bayes.fit import Fit
from ...bayes.importance.evidence import evidence_flags
from ...bayes.priors.prior import Prior, is_proper
from ...numerics.arrays import quiet
from ..candidates import Candidate, Failure, FitCandidate, refittable, try_fit
from ..comparison.scoring import Score, Scoring, weigh_scores
from ..running.checkpoints import NO_CHECKPOINT, Checkpoint
from ..running.tasks import run_tasks
from .alternatives import Grid, Plan
from .reweighting import ReferenceFit, Reweighted, sweep
from .tracked_quantities import TrackedQuantities

type Posteriors = dict[str, Reweighted | Failure]
type Row = dict[str, Any]

_FAILED: Row = {"converged": False, "flags": "failed", "refitted": True, "pseudo_bma": np.nan}
_ALONE: Row = {"rank": 1, "elpd_diff": 0.0, "dse": 0.0, "weight": 1.0, "pseudo_bma": 1.0}


@dataclass(frozen=True)
class Scenario:
    """All the models under one alternative.

    Attributes
    ----------
    rows : dict
        For each model, best first: its criteria, and for a comparison its rank and weights.
    """

    posteriors: Posteriors
    rows: dict[str, Row]

    @property
    def sampled(self) -> dict[str, Reweighted]:
        """The posteriors that did not fail."""
        return {name: found for name, found in self.posteriors.items() if isinstance(found, Reweighted)}

    def draws(self) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Return flat draws of each quantity, and their weights. Several models are averaged."""
        if len(self.posteriors) == 1:
            parts = [(found.reference.draws, found.shares) for found in self.sampled.values()]
        else:
            parts = [
                (found.reference.shared, found.shares * self.rows[name]["pseudo_bma"])
                for name, found in self.sampled.items()
                if self.rows[name]["pseudo_bma"] > 1e-6
            ]
        if not parts:
            return {}, np.empty(0)
        weights = np.concatenate([shares for _, shares in parts])
        used = weights > 0
        draws = {name: np.concatenate([own[name].ravel() for own, _ in parts])[used] for name in parts[0][0]}
        return draws, weights[used] / weights.sum()

    def summary(self, level: float) -> dict[str, dict[str, float]]:
        """Return the mean, sd, median and interval of each quantity."""
        (draws, weights), levels = self.draws(), [0.5, (1 - level) / 2, (1 + level) / 2]
        columns, result = ["mean", "sd", "median", *interval_labels(level)], {}
        for name, values in draws.items():
            with quiet():
                if weights.min() == weights.max() and np.isfinite(values).all():
                    quantiles = np.quantile(values, levels)
                else:
                    quantiles = np.quantile(values, levels, weights=weights, method="inverted_cdf")
                mean = weights @ values
                sd = np.sqrt(weights @ (values - mean) ** 2 / (1 - weights @ weights))
            result[name] = dict(zip(columns, [mean, sd, *quantiles]))
        return result


class Refitter:
    """Makes the scenarios of some posteriors. Any Bayes factors are against the first."""

    def __init__(
        self,
        candidates: Mapping[str, Candidate],
        tracked: TrackedQuantities,
        scoring: Scoring,
        evidence: bool,
        seed: int,
    ) -> None:
        self.candidates, self.tracked, self.scoring = candidates, tracked, scoring
        self.evidence, self.seed = evidence, seed
        self.references = {name: [ReferenceFit(each, tracked, scoring)] for name, each in candidates.items()}

    def task(self, model: str, priors: dict[str, Prior]) -> tuple[Any, ...]:
        """Return the arguments with which `try_fit` samples one model under other priors."""
        posterior = refittable(self.candidates[model])
        settings = replace(posterior.settings, progressbar=False)
        return posterior.family, posterior.likelihood, priors, settings, self.seed, False

    def _reference(self, result: Fit | Failure) -> ReferenceFit | Failure:
        if isinstance(result, Failure):
            return result
        return ReferenceFit(FitCandidate(result), self.tracked, self.scoring)

    @property
    def can_reweight(self) -> bool:
        """Whether all that is reported can be reweighted. A ranking needs every pointwise score."""
        return len(self.references) == 1 or all(first.is_small for first, *_ in self.references.values())

    def by_refits(
        self,
        plans: Mapping[str, Plan],
        store: Checkpoint = NO_CHECKPOINT,
        progressbar: bool | None = False,
        executor: Executor | None = None,
    ) -> dict[str, Scenario]:
        """Sample every alternative."""
        keys = {(label, model): f"{model}, {label}" for label, plan in plans.items() for model in plan}
        tasks = {key: self.task(model, plans[label][model]) for (label, model), key in keys.items()}
        done = run_tasks("Refitting", try_fit, tasks, executor, store, progressbar) if tasks else {}
        found: dict[str, Posteriors] = {label: {} for label in plans}
        for (label, model), key in keys.items():
            if isinstance(reference := self._reference(done[key]), Failure):
                found[label][model] = reference
            else:
                found[label][model] = Reweighted(reference)
                self.references[model].append(reference)
        return self._completed(found)

    def by_weights(
        self, plans: Mapping[str, Plan], store: Checkpoint = NO_CHECKPOINT, progressbar: bool | None = False
    ) -> dict[str, Scenario]:
        """Reweight draws to every alternative, and sample only where that fails."""

        def refit(model: str, label: str) -> ReferenceFit | Failure:
            task = {f"{model}, {label}": self.task(model, plans[label][model])}
            return self._reference(*run_tasks("Refitting", try_fit, task, None, store, False).values())

        found: dict[str, Posteriors] = {label: {} for label in plans}
        total = sum(map(len, plans.values()))
        with Progress("Reweighting", progressbar) as progress:

            def report(done: int) -> None:
                progress.update(done + sum(map(len, found.values())), total)

            for model, references in self.references.items():
                wanted = {label: plan[model] for label, plan in plans.items() if model in plan}
                for label, posterior in sweep(references, wanted, partial(refit, model), report).items():
                    found[label][model] = posterior
        return self._completed(found)

    def _completed(self, changed: dict[str, Posteriors]) -> dict[str, Scenario]:
        """Add the models that an alternative leaves as they are, and the criteria of all."""
        baseline: Posteriors = {model: Reweighted(first) for model, (first, *_) in self.references.items()}
        found = {label: baseline | posteriors for label, posteriors in changed.items()}
        by_reference = defaultdict(list)
        for posterior in dict.fromkeys(p for posteriors in found.values() for p in posteriors.values()):
            if isinstance(posterior, Reweighted):
                by_reference[posterior.reference].append(posterior)
        measured = {
            posterior: (score, self._row(posterior, score, waic))
            for reference, posteriors in by_reference.items()
            for posterior, (score, waic) in zip(posteriors, reference.criteria(posteriors))
        }
        return {label: self._scenario(posteriors, measured) for label, posteriors in found.items()}

    def _row(self, posterior: Reweighted, score: Score, waic: float) -> Row:
        candidate, is_own = posterior.reference.candidate, posterior.weights is None
        fit, refitted = candidate.fit, is_own and candidate not in self.candidates.values()
        row: Row = {"dic": posterior.dic(), "waic": waic, "elpd_loo": score.elpd, "converged": fit.converged}
        # Of a reference's flags, only those on its chains and on LOO concern its reweighted versions.
        flags = [code for code in fit.flags if code != "pareto_k" and (is_own or code == "not_converged")]
        flags = list(dict.fromkeys([*flags, *score.flags]))
        if self.evidence and all(is_proper(prior) for prior in (posterior.priors or fit.priors).values()):
            evidence = refittable(candidate).evidence
            row["log_evidence"] = evidence.log_evidence + posterior.log_mean
            flags += evidence_flags("", evidence)
        return row | {"flags": ", ".join(flags), "refitted": refitted, "pareto_k": posterior.pareto_k}

    def _scenario(self, posteriors: Posteriors, measured: dict[Reweighted, tuple[Score, Row]]) -> Scenario:
        sampled = {model: measured[p] for model, p in posteriors.items() if isinstance(p, Reweighted)}
        rows = {model: sampled[model][1] if model in sampled else _FAILED for model in posteriors}
        if len(rows) == 1:
            return Scenario(posteriors, {model: _ALONE | row for model, row in rows.items()})
        weighed = weigh_scores({model: score for model, (score, _) in sampled.items()}).to_dict("index")
        first = next(iter(rows.values())).get("log_evidence", np.nan)
        ranked: dict[str, Row] = {}
        for place, model in enumerate(dict.fromkeys([*weighed, *rows]), 1):
            ranked[model] = {"rank": place, "pseudo_bma": np.nan} | rows[model] | weighed.get(model, {})
            if self.evidence:
                ranked[model]["log_bf"] = rows[model].get("log_evidence", np.nan) - first
        return Scenario(posteriors, ranked)


class Study(NamedTuple):
    """What stands behind a `Sensitivity`: all that it takes to look between its alternatives."""

    refitter: Refitter
    grid: Grid
    plans: dict[str, Plan]
    scenarios: dict[str, Scenario]
    single: bool  # whether it is of one fit, and not of a comparison
    asked: list[str]  # the user's own quantities, those of the fit first

    @property
    def baseline_numbers(self) -> dict[str, float]:
        """Where the baseline lies on each axis of the grid."""
        return {axis.label: axis.start for axis in self.grid.axes}


class Refits(Mapping[str, Fit | dict[str, Fit]]):
    """The fits by the prior's label. One that was only reweighted is sampled when it is asked for."""

    def __init__(self, study: Study) -> None:
        self._refitter, self._single = study.refitter, study.single
        self._scenarios = {
            label: each for label, each in study.scenarios.items() if each.sampled or not study.single
        }
        self._made: dict[Reweighted, Fit] = {}

    def _fit(self, model: str, posterior: Reweighted) -> Fit:
        if posterior.weights is None:
            return posterior.reference.candidate.fit
        if posterior not in self._made:
            if isinstance(result := try_fit(*self._refitter.task(model, posterior.priors)), Failure):
                raise RuntimeError(f"The refit of {model} failed: {result.reason}")
            self._made[posterior] = result
        return self._made[posterior]

    def __getitem__(self, label: str) -> Fit | dict[str, Fit]:
        fits = {model: self._fit(model, found) for model, found in self._scenarios[label].sampled.items()}
        return next(iter(fits.values())) if self._single else fits

    def __contains__(self, label: object) -> bool:
        return label in self._scenarios

    def __iter__(self) -> Iterator[str]:
        return iter(self._scenarios)

    def __len__(self) -> int:
        return len(self._scenarios)

    def __repr__(self) -> str:
        return f"Fits under {len(self)} priors, each sampled when it is asked for"
