"""The posteriors of some models under each set of alternative priors, by refitting or by reweighting."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._progress import Progress
from ...bayes.fit import Fit
from ...bayes.priors.prior import Prior
from ..candidates import Candidate, Failure, FitCandidate, refittable, try_fit
from ..comparison.scoring import Scoring, weigh_scores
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
    """All the models under one alternative."""

    posteriors: Posteriors

    @property
    def sampled(self) -> dict[str, Reweighted]:
        """The posteriors that did not fail."""
        return {name: found for name, found in self.posteriors.items() if isinstance(found, Reweighted)}

    @cached_property
    def rows(self) -> dict[str, Row]:
        """For each model, best first: its criteria, its rank, its weights and its Bayes factor."""
        sampled = self.sampled
        rows = {model: sampled[model].row if model in sampled else _FAILED for model in self.posteriors}
        if len(rows) == 1:
            return {model: _ALONE | row for model, row in rows.items()}
        weighed = weigh_scores({model: found.score for model, found in sampled.items()}).to_dict("index")
        first, ranked = next(iter(rows.values())).get("log_evidence", np.nan), dict[str, Row]()
        for place, model in enumerate(dict.fromkeys([*weighed, *rows]), 1):
            ranked[model] = {"rank": place, "pseudo_bma": np.nan} | rows[model] | weighed.get(model, {})
            if any(found.reference.scoring.bayes_factors for found in sampled.values()):
                ranked[model]["log_bf"] = rows[model].get("log_evidence", np.nan) - first
        return ranked

    def draws(self) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Return flat draws of each quantity, and their weights. Several models are averaged."""
        if len(self.posteriors) == 1:
            parts = [(found.reference.draws, found.weights) for found in self.sampled.values()]
        else:
            parts = [
                (found.reference.shared, found.weights * self.rows[name]["pseudo_bma"])
                for name, found in self.sampled.items()
                if self.rows[name]["pseudo_bma"] > 1e-6
            ]
        if not parts:
            return {}, np.empty(0)
        weights = np.concatenate([shares for _, shares in parts])
        used = weights > 0
        draws = {name: np.concatenate([own[name].ravel() for own, _ in parts])[used] for name in parts[0][0]}
        return draws, weights[used] / weights.sum()


@dataclass(eq=False)
class Study:
    """What stands behind a `Sensitivity`. It makes the scenario of any alternative, also of a later one.

    Any Bayes factors are against the first of the ``candidates``.
    """

    candidates: Mapping[str, Candidate]
    single: bool  # whether it is of one fit, and not of a comparison
    scoring: Scoring
    tracked: TrackedQuantities
    grid: Grid
    plans: dict[str, Plan]
    seed: int
    scenarios: dict[str, Scenario] = field(default_factory=dict)  # of the baseline and of the plans

    def __post_init__(self) -> None:
        self.references = {
            name: [ReferenceFit(candidate, self.tracked, self.scoring, is_refit=False)]
            for name, candidate in self.candidates.items()
        }
        self.baseline_numbers = {axis.label: axis.start for axis in self.grid.axes}
        self.asked = [*self.tracked.names.values(), *self.tracked.quantities]  # the user's own quantities

    @property
    def can_reweight(self) -> bool:
        """Whether all that is reported can be reweighted. A ranking needs every pointwise score."""
        return len(self.references) == 1 or all(first.is_small for first, *_ in self.references.values())

    def task(self, model: str, priors: dict[str, Prior]) -> tuple[Any, ...]:
        """Return the arguments with which `try_fit` samples one model under other priors."""
        posterior = refittable(self.candidates[model])
        settings = replace(posterior.settings, progressbar=False)
        return posterior.family, posterior.likelihood, priors, settings, self.seed, False

    def _as_reference(self, model: str, refit: Fit | Failure) -> Reweighted | Failure:
        """Return a refit as a posterior, and keep it among the references to serve other priors."""
        if isinstance(refit, Failure):
            return refit
        self.references[model].append(ReferenceFit(FitCandidate(refit), self.tracked, self.scoring))
        return self.references[model][-1].itself

    def _unchanged(self, plans: Mapping[str, Plan]) -> dict[str, Posteriors]:
        return {label: {model: own[0].itself for model, own in self.references.items()} for label in plans}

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
        found = self._unchanged(plans)
        for (label, model), key in keys.items():
            found[label][model] = self._as_reference(model, done[key])
        return {label: Scenario(posteriors) for label, posteriors in found.items()}

    def by_weights(
        self, plans: Mapping[str, Plan], store: Checkpoint = NO_CHECKPOINT, progressbar: bool | None = False
    ) -> dict[str, Scenario]:
        """Reweight draws to every alternative, and sample only where that fails."""

        def refit(model: str, label: str) -> Reweighted | Failure:
            task = {f"{model}, {label}": self.task(model, plans[label][model])}
            return self._as_reference(model, *run_tasks("", try_fit, task, None, store, False).values())

        found, done, total = self._unchanged(plans), 0, sum(map(len, plans.values()))
        with Progress("Reweighting", progressbar) as progress:
            for model, references in self.references.items():
                wanted = {label: plan[model] for label, plan in plans.items() if model in plan}
                progress.update(done, total)
                for label, posterior in sweep(references, wanted, partial(refit, model)):
                    found[label][model], done = posterior, done + 1
                    progress.update(done, total)
        return {label: Scenario(posteriors) for label, posteriors in found.items()}


class Refits(Mapping[str, Fit | dict[str, Fit]]):
    """The fits by the prior's label. One that was only reweighted is sampled when it is asked for."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._scenarios = {label: s for label, s in study.scenarios.items() if s.sampled or not study.single}
        self._made: dict[Reweighted, Fit] = {}

    def _fit(self, model: str, posterior: Reweighted) -> Fit:
        if posterior.sample is None:
            return posterior.reference.candidate.fit
        if posterior not in self._made:
            if isinstance(result := try_fit(*self._study.task(model, posterior.priors)), Failure):
                raise RuntimeError(f"The refit of {model} failed: {result.reason}")
            self._made[posterior] = result
        return self._made[posterior]

    def __getitem__(self, label: str) -> Fit | dict[str, Fit]:
        fits = {model: self._fit(model, found) for model, found in self._scenarios[label].sampled.items()}
        return next(iter(fits.values())) if self._study.single else fits

    def __contains__(self, label: object) -> bool:
        return label in self._scenarios

    def __iter__(self) -> Iterator[str]:
        return iter(self._scenarios)

    def __len__(self) -> int:
        return len(self._scenarios)

    def __repr__(self) -> str:
        return f"Fits under {len(self)} priors, each sampled when it is asked for"
