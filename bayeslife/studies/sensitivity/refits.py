"""The posteriors of some models under alternative priors, and what each alternative makes of them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._progress import Progress
from ..._text import interval_labels
from ...bayes.fit import Fit
from ...bayes.importance.evidence import evidence_flags
from ...bayes.priors.prior import Prior
from ...numerics.arrays import quiet
from ..comparison.compare import try_fit
from ..comparison.ranking import Failure
from ..comparison.scoring import Score, Scoring, weigh_scores
from ..running.checkpoints import Checkpoint
from ..running.tasks import run_tasks
from .alternatives import Plan
from .reweighting import ReferenceFit, Reweighted, criteria, sweep
from .tracked_quantities import TrackedQuantities

type Posteriors = dict[str, Reweighted | Failure]


@dataclass(frozen=True)
class Trial:
    """All the models under one alternative.

    Attributes
    ----------
    rows : dict
        For each model, best first: its criteria, and for a comparison its rank and weights.
    """

    posteriors: Posteriors
    rows: dict[str, dict[str, Any]]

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
        result = {}
        for name, values in draws.items():
            with quiet():
                if weights.min() == weights.max() and np.isfinite(values).all():
                    quantiles = np.quantile(values, levels)
                else:
                    quantiles = np.quantile(values, levels, weights=weights, method="inverted_cdf")
                mean = weights @ values
                sd = np.sqrt(weights @ (values - mean) ** 2 / (1 - weights @ weights))
            result[name] = dict(
                zip(["mean", "sd", "median", *interval_labels(level)], [mean, sd, *quantiles])
            )
        return result


class Trials:
    """Runs alternatives for some fits. The first fit is the one against which Bayes factors are taken."""

    def __init__(
        self, fits: Mapping[str, Fit], tracked: TrackedQuantities, scoring: Scoring, evidence: bool, seed: int
    ) -> None:
        self.fits, self.tracked, self.scoring = fits, tracked, scoring
        self.evidence, self.seed = evidence, seed
        self.references = {name: [ReferenceFit(fit, tracked, scoring)] for name, fit in fits.items()}

    def _task(self, model: str, priors: dict[str, Prior]) -> tuple[Any, ...]:
        fit = self.fits[model]
        return (
            fit.family,
            fit._likelihood,
            priors,
            replace(fit._settings, progressbar=False),
            self.seed,
            False,
        )

    def _anchor(self, result: Fit | Failure) -> ReferenceFit | Failure:
        return result if isinstance(result, Failure) else ReferenceFit(result, self.tracked, self.scoring)

    @property
    def can_reweight(self) -> bool:
        """Whether all that is reported can be reweighted. A ranking needs every pointwise score."""
        return len(self.fits) == 1 or all(references[0].is_small for references in self.references.values())

    def refit(self, model: str, priors: dict[str, Prior]) -> Fit | Failure:
        """Sample one model under other priors."""
        return try_fit(*self._task(model, priors))

    def by_refits(
        self, plans: Mapping[str, Plan], executor: Any, store: Checkpoint, progressbar: bool | None
    ) -> dict[str, Trial]:
        """Sample every alternative."""
        keys = {(label, model): f"{model}, {label}" for label, plan in plans.items() for model in plan}
        tasks = {key: self._task(model, plans[label][model]) for (label, model), key in keys.items()}
        done = run_tasks("Refitting", try_fit, tasks, executor, store, progressbar) if tasks else {}
        found: dict[str, Posteriors] = {label: {} for label in plans}
        for (label, model), key in keys.items():
            if isinstance(reference := self._anchor(done[key]), ReferenceFit):
                self.references[model].append(reference)
            found[label][model] = reference.itself if isinstance(reference, ReferenceFit) else reference
        return self._completed(found)

    def by_weights(
        self, plans: Mapping[str, Plan], store: Checkpoint | None, progressbar: bool | None
    ) -> dict[str, Trial]:
        """Reweight draws to every alternative, and sample only where that fails."""
        kept = store or Checkpoint(None, self.seed)

        def refit(model: str, label: str) -> ReferenceFit | Failure:
            task = {f"{model}, {label}": self._task(model, plans[label][model])}
            return self._anchor(*run_tasks("Refitting", try_fit, task, None, kept, False).values())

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

    def _completed(self, changed: dict[str, Posteriors]) -> dict[str, Trial]:
        """Add the models that an alternative leaves as they are, and the criteria of all."""
        baseline: Posteriors = {model: references[0].itself for model, references in self.references.items()}
        found = {label: baseline | posteriors for label, posteriors in changed.items()}
        by_anchor = defaultdict(list)
        for posterior in dict.fromkeys(p for posteriors in found.values() for p in posteriors.values()):
            if isinstance(posterior, Reweighted):
                by_anchor[posterior.reference].append(posterior)
        measured = {
            posterior: (score, self._row(posterior, score, waic))
            for reference, posteriors in by_anchor.items()
            for posterior, (score, waic) in zip(posteriors, criteria(reference, posteriors))
        }
        return {label: self._trial(posteriors, measured) for label, posteriors in found.items()}

    def _row(self, posterior: Reweighted, score: Score, waic: float) -> dict[str, Any]:
        fit, is_own = posterior.reference.fit, posterior.weights is None
        refitted = is_own and all(fit is not first for first in self.fits.values())
        row = {"dic": posterior.dic(), "waic": waic, "elpd_loo": score.elpd, "converged": fit.converged}
        # Of an anchor's flags, only those on its chains and on LOO concern the posteriors that borrow them.
        flags = [code for code in fit.flags if code != "pareto_k" and (is_own or code == "not_converged")]
        flags = list(dict.fromkeys([*flags, *score.flags]))
        if self.evidence and all(prior._is_proper for prior in posterior.priors.values()):
            row["log_evidence"] = posterior.log_evidence
            flags += evidence_flags("", fit._posterior.evidence)
        return row | {"flags": ", ".join(flags), "refitted": refitted, "pareto_k": posterior.pareto_k}

    def _trial(
        self, posteriors: Posteriors, measured: dict[Reweighted, tuple[Score, dict[str, Any]]]
    ) -> Trial:
        failed: dict[str, Any] = {
            "converged": False,
            "flags": "failed",
            "refitted": True,
            "pseudo_bma": np.nan,
        }
        sampled = {model: measured[p] for model, p in posteriors.items() if isinstance(p, Reweighted)}
        rows = {model: dict(sampled[model][1] if model in sampled else failed) for model in posteriors}
        if len(rows) == 1:
            alone = {"rank": 1, "elpd_diff": 0.0, "dse": 0.0, "weight": 1.0, "pseudo_bma": 1.0}
            return Trial(posteriors, {model: alone | row for model, row in rows.items()})
        weighed = weigh_scores({model: score for model, (score, _) in sampled.items()}).to_dict("index")
        reference = next(iter(rows.values())).get("log_evidence", np.nan)
        ranked: dict[str, dict[str, Any]] = {}
        for place, model in enumerate(dict.fromkeys([*weighed, *rows]), 1):
            ranked[model] = {"rank": place, "pseudo_bma": np.nan} | rows[model] | weighed.get(model, {})
            if self.evidence:
                ranked[model]["log_bf"] = rows[model].get("log_evidence", np.nan) - reference
        return Trial(posteriors, ranked)


class Refits(Mapping[str, Any]):
    """The fits by the prior's label. One that reweighting spared is sampled when it is asked for."""

    def __init__(self, runner: Trials, trials: Mapping[str, Trial], single: bool) -> None:
        self._runner, self._single = runner, single
        self._trials = {label: trial for label, trial in trials.items() if trial.sampled or not single}
        self._made: dict[Reweighted, Fit] = {}

    def _fit(self, model: str, posterior: Reweighted) -> Fit:
        if posterior.weights is None:
            return posterior.reference.fit
        if posterior not in self._made:
            if isinstance(result := self._runner.refit(model, posterior.priors), Failure):
                raise RuntimeError(f"The refit of {model} failed: {result.reason}")
            self._made[posterior] = result
        return self._made[posterior]

    def __getitem__(self, label: str) -> Any:
        fits = {model: self._fit(model, found) for model, found in self._trials[label].sampled.items()}
        return next(iter(fits.values())) if self._single else fits

    def __contains__(self, label: object) -> bool:
        return label in self._trials

    def __iter__(self) -> Iterator[str]:
        return iter(self._trials)

    def __len__(self) -> int:
        return len(self._trials)

    def __repr__(self) -> str:
        return f"Fits under {len(self)} priors, each sampled when it is asked for"


def estimates_of(trials: Mapping[str, Trial], level: float) -> pd.DataFrame:
    """Return the summaries by prior and quantity."""
    rows = {
        (label, name): row for label, trial in trials.items() for name, row in trial.summary(level).items()
    }
    return pd.DataFrame(
        list(rows.values()), pd.MultiIndex.from_tuples(list(rows), names=["prior", "quantity"])
    )
