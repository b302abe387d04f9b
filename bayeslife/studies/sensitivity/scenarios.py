"""The posteriors of some models under each set of alternative priors, by refitting or by reweighting."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._progress import Progress
from ...bayes.criteria import information
from ...bayes.criteria.folds import Clusters
from ...bayes.criteria.pointwise import EVERY_DRAW_UP_TO, loo_change, waic_terms
from ...bayes.fit import Fit
from ...bayes.importance.evidence import evidence_flags
from ...bayes.importance.weights import Weighted
from ...bayes.priors.joint import JointPrior
from ...bayes.priors.prior import Prior, is_proper
from ..candidates import Candidate, Failure, FitCandidate, refittable, try_fit
from ..comparison.ranking import Row
from ..comparison.scoring import Score, Scoring, weigh_scores
from ..running.checkpoints import NO_CHECKPOINT, Checkpoint
from ..running.tasks import run_tasks
from .alternatives import Grid, Plan
from .tracked_quantities import Draws, TrackedQuantities

_MOST_K = 0.5  # stricter than the usual 0.7, as the ends of intervals are wanted and a refit is cheap
_LEAST_SHARE = 0.2  # of the draws, that must stay effective
_FAILED: Row = {"converged": False, "flags": "failed", "refitted": True, "pseudo_bma": np.nan}
_ALONE: Row = {"rank": 1, "elpd_diff": 0.0, "dse": 0.0, "weight": 1.0, "pseudo_bma": 1.0}


@dataclass(frozen=True, eq=False)
class ReferenceFit:
    """A fit, with all that its reweighted versions share."""

    candidate: Candidate
    tracked: TrackedQuantities
    scoring: Scoring
    is_refit: bool = True

    @cached_property
    def shared(self) -> Draws:
        """The draws of the tracked quantities, which every model has."""
        return self.tracked.draws(self.candidate)

    @property
    def draws(self) -> Draws:
        return self.candidate.parameters() | self.shared

    @cached_property
    def itself(self) -> "Reweighted":
        """The posterior under the fit's own priors."""
        score = self.scoring.score(self.candidate)
        return Reweighted(self, self.candidate.fit.priors, score, -2 * self.candidate.criterion("waic").elpd)

    @property
    def is_small(self) -> bool:
        """Whether a matrix of draws by observations can be held, so that criteria can be reweighted."""
        return self.candidate.observations.rows.size <= EVERY_DRAW_UP_TO

    @cached_property
    def _sample(self) -> Weighted:
        return refittable(self.candidate).weighted

    def weigh(self, priors: dict[str, Prior]) -> Weighted | None:
        """Return the draws weighted for other priors.

        It is None if the draws do not reach all that those priors allow, which no Pareto k can show.
        """
        posterior = refittable(self.candidate)
        for name, term in zip(posterior.priors, posterior.prior.terms):
            lower, upper = term.prior.support
            if (lower, upper) != (term.subject.lower, term.subject.upper):
                other = priors.get(name)
                if other is None or other.support[0] < lower or other.support[1] > upper:
                    return None
        return self._sample.under(JointPrior.of(posterior.likelihood.scaling, priors))

    def criteria(self, samples: list[Weighted]) -> list[tuple[Score, float, bool]]:
        """Return the cross-validation, the WAIC, and whether that is doubtful, for some results of `weigh`.

        The pointwise scores, repaired ones too, move by as much as the weights move them.
        """
        posterior, score = refittable(self.candidate), self.itself.score
        if not samples or not self.is_small:
            return [(score._replace(elpd=np.nan), np.nan, False) for _ in samples]
        likelihood, weights = posterior.likelihood, np.array([sample.weights for sample in samples])
        terms = likelihood.per_observation(posterior.flat, likelihood.observations.rows)
        lppd, variance = waic_terms(terms, weights)
        waics = -2 * (lppd - variance) @ likelihood.observations.counts
        doubtful = (variance > information.MOST_VARIANCE).any(axis=1)
        if self.scoring.groups is not None:
            terms = Clusters.of(likelihood, self.scoring.groups).terms(posterior.flat)
        counts = np.bincount(score.sets, score.repeats)
        return [
            (score._replace(elpd=score.elpd + move @ counts, pointwise=score.pointwise + move), waic, doubt)
            for move, waic, doubt in zip(loo_change(terms, weights), waics, doubtful)
        ]


@dataclass(frozen=True, eq=False)
class Reweighted:
    """A posterior as a reference's draws: as they are, or as a ``sample`` weighted for other ``priors``."""

    reference: ReferenceFit
    priors: dict[str, Prior]
    score: Score
    waic: float
    waic_is_doubtful: bool = False  # of a ``sample``; a fit has a flag for it
    sample: Weighted | None = None

    @property
    def weights(self) -> np.ndarray:
        size = self.reference.candidate.loglik.size
        return self.sample.weights if self.sample else np.full(size, 1 / size)

    @cached_property
    def row(self) -> Row:
        candidate, sample = self.reference.candidate, self.sample
        row = {"waic": self.waic, "elpd_loo": self.score.elpd, "converged": candidate.fit.converged}
        if sample:
            posterior, (points, loglik) = refittable(candidate), sample.resampled()
            dic = information.dic(posterior.likelihood, points, loglik)
            row |= {"dic": dic.dic, "refitted": False, "pareto_k": sample.pareto_k}
            flags = list(posterior.doubts_under(self.priors, points))
            flags += [
                code for code, found in (("waic", self.waic_is_doubtful), ("dic", dic.warning)) if found
            ]
        else:
            dic = candidate.criterion("dic")
            row |= {"dic": dic.dic, "refitted": self.reference.is_refit, "pareto_k": np.nan}
            flags = [code for code in candidate.fit.flags if code != "pareto_k"]
        flags += self.score.flags
        if self.reference.scoring.bayes_factors and all(is_proper(prior) for prior in self.priors.values()):
            evidence = refittable(candidate).evidence
            row["log_evidence"] = evidence.log_evidence + (sample.log_mean if sample else 0.0)
            flags += evidence_flags("", evidence)
        return row | {"flags": ", ".join(dict.fromkeys(flags))}


@dataclass(frozen=True)
class Scenario:
    """All the models under one alternative."""

    posteriors: dict[str, Reweighted | Failure]

    @property
    def sampled(self) -> dict[str, Reweighted]:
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

    def draws(self) -> tuple[Draws, np.ndarray]:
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
    """What stands behind a `Sensitivity`. It makes the scenario of any alternative, also of a later one."""

    candidates: Mapping[str, Candidate]  # any Bayes factors are against the first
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

    @property
    def can_reweight(self) -> bool:
        """Whether all that is reported can be reweighted. A ranking needs every pointwise score."""
        return len(self.references) == 1 or all(first.is_small for first, *_ in self.references.values())

    def task(self, model: str, priors: dict[str, Prior]) -> tuple[Any, ...]:
        """Return the arguments with which `try_fit` samples one model under other priors."""
        posterior = refittable(self.candidates[model])
        settings = replace(posterior.settings, progressbar=False)
        return posterior.family, posterior.likelihood, priors, settings, self.seed, False

    def _unchanged(self) -> Scenario:
        return Scenario({model: own[0].itself for model, own in self.references.items()})

    def by_refits(
        self,
        plans: Mapping[str, Plan],
        store: Checkpoint = NO_CHECKPOINT,
        progressbar: bool | None = False,
        executor: Executor | None = None,
    ) -> dict[str, Scenario]:
        """Sample every alternative. Each refit is kept among the references, to serve other priors."""
        keys = {(label, model): f"{model}, {label}" for label, plan in plans.items() for model in plan}
        tasks = {key: self.task(model, plans[label][model]) for (label, model), key in keys.items()}
        done = run_tasks("Refitting", try_fit, tasks, executor, store, progressbar) if tasks else {}
        scenarios = {label: self._unchanged() for label in plans}
        for (label, model), key in keys.items():
            if isinstance(refit := done[key], Failure):
                scenarios[label].posteriors[model] = refit
            else:
                self.references[model].append(ReferenceFit(FitCandidate(refit), self.tracked, self.scoring))
                scenarios[label].posteriors[model] = self.references[model][-1].itself
        return scenarios

    def by_weights(
        self, plans: Mapping[str, Plan], store: Checkpoint = NO_CHECKPOINT, progressbar: bool | None = False
    ) -> dict[str, Scenario]:
        """Reweight draws to every alternative, and sample only where that fails."""
        scenarios = {label: self._unchanged() for label in plans}
        done, total = 0, sum(map(len, plans.values()))
        with Progress("Reweighting", progressbar) as progress:
            for model in self.references:
                wanted = {label: plan[model] for label, plan in plans.items() if model in plan}
                progress.update(done, total)
                for label, posterior in self._sweep(model, wanted, store):
                    scenarios[label].posteriors[model], done = posterior, done + 1
                    progress.update(done, total)
        return scenarios

    def _sweep(
        self, model: str, wanted: Mapping[str, dict[str, Prior]], store: Checkpoint
    ) -> Iterator[tuple[str, Reweighted | Failure]]:
        """Yield each label with the posterior under its priors. Each refit serves as a further reference."""
        waiting = dict.fromkeys(wanted, 0.0)  # with the best effective size so far
        untried = list(self.references[model])
        while waiting:
            if not untried:
                # One of middling distance has the most neighbours among those that are still out of reach.
                label = sorted(waiting, key=waiting.__getitem__)[len(waiting) // 2]
                del waiting[label]
                found = self.by_refits({label: {model: wanted[label]}}, store)[label].posteriors[model]
                yield label, found
                if isinstance(found, Failure):
                    continue
                untried.append(found.reference)
            reference, reached = untried.pop(0), {}
            for label in list(waiting):
                sample = reference.weigh(wanted[label])
                if sample and sample.ess >= _LEAST_SHARE * len(sample.points) and sample.pareto_k <= _MOST_K:
                    reached[label] = sample
                    del waiting[label]
                elif sample:
                    waiting[label] = max(waiting[label], sample.ess)
            for (label, sample), criteria in zip(reached.items(), reference.criteria([*reached.values()])):
                yield label, Reweighted(reference, wanted[label], *criteria, sample)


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
