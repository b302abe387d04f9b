"""A posterior under other priors, from the draws of a reference fit that is near enough."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...bayes.criteria import information
from ...bayes.criteria.folds import Clusters
from ...bayes.criteria.pointwise import EVERY_DRAW_UP_TO, loo_change, waic_terms
from ...bayes.importance.evidence import evidence_flags
from ...bayes.importance.weights import Weighted
from ...bayes.priors.joint import JointPrior
from ...bayes.priors.prior import Prior, is_proper
from ..candidates import Candidate, Failure, refittable
from ..comparison.scoring import Score, Scoring
from .tracked_quantities import Draws, TrackedQuantities

_MOST_K = 0.5  # stricter than the usual 0.7, as the ends of intervals are wanted and a refit is cheap
_LEAST_SHARE = 0.2  # of the draws, that must stay effective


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
        """The parameters, and then the `shared` quantities."""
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

    def criteria(self, samples: list[Weighted]) -> list[tuple[Score, float]]:
        """Return the cross-validation and the WAIC of each of some results of `weigh`.

        The pointwise scores, repaired ones too, move by as much as the weights move them.
        """
        posterior, score = refittable(self.candidate), self.itself.score
        if not samples or not self.is_small:
            return [(score._replace(elpd=np.nan), np.nan) for _ in samples]
        likelihood, weights = posterior.likelihood, np.array([sample.weights for sample in samples])
        terms = likelihood.per_observation(posterior.flat, likelihood.observations.rows)
        lppd, variance = waic_terms(terms, weights)
        waics = -2 * (lppd - variance) @ likelihood.observations.counts
        if self.scoring.groups is not None:
            terms = Clusters.of(likelihood, self.scoring.groups).terms(posterior.flat)
        counts = np.bincount(score.sets, score.repeats)
        return [
            (score._replace(elpd=score.elpd + move @ counts, pointwise=score.pointwise + move), waic)
            for move, waic in zip(loo_change(terms, weights), waics)
        ]


@dataclass(frozen=True, eq=False)
class Reweighted:
    """A posterior as a reference's draws: as they are, or as a ``sample`` weighted for other ``priors``."""

    reference: ReferenceFit
    priors: dict[str, Prior]
    score: Score
    waic: float
    sample: Weighted | None = None

    @property
    def weights(self) -> np.ndarray:
        """The weight of each flat draw."""
        size = self.reference.candidate.loglik.size
        return self.sample.weights if self.sample else np.full(size, 1 / size)

    @cached_property
    def row(self) -> dict[str, Any]:
        """Its criteria and diagnostics, for a table."""
        candidate, sample = self.reference.candidate, self.sample
        row = {"waic": self.waic, "elpd_loo": self.score.elpd, "converged": candidate.fit.converged}
        if sample:
            dic = information.dic(
                refittable(candidate).likelihood, sample.points, sample.loglik, self.weights
            )
            row |= {"dic": dic.dic, "refitted": False, "pareto_k": sample.pareto_k}
            # Of a reference's flags, only those on its chains and on LOO concern a weighted sample.
            flags = [code for code in candidate.fit.flags if code == "not_converged"]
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


def sweep(
    references: list[ReferenceFit],
    wanted: Mapping[str, dict[str, Prior]],
    refit: Callable[[str], Reweighted | Failure],
) -> Iterator[tuple[str, Reweighted | Failure]]:
    """Yield each label with the posterior under its priors. Each refit serves as a further reference."""
    waiting = dict.fromkeys(wanted, 0.0)  # with the best effective size so far
    untried = list(references)
    while waiting:
        if not untried:
            # One of middling distance has the most neighbours among those that are still out of reach.
            label = sorted(waiting, key=waiting.__getitem__)[len(waiting) // 2]
            del waiting[label]
            yield label, (found := refit(label))
            if isinstance(found, Failure):
                continue
            untried.append(found.reference)
        reference, reached = untried.pop(0), {}
        for label in list(waiting):
            sample = reference.weigh(wanted[label])
            if sample and sample.ess >= _LEAST_SHARE * sample.weights.size and sample.pareto_k <= _MOST_K:
                reached[label] = sample
                del waiting[label]
            elif sample:
                waiting[label] = max(waiting[label], sample.ess)
        for (label, sample), criteria in zip(reached.items(), reference.criteria([*reached.values()])):
            yield label, Reweighted(reference, wanted[label], *criteria, sample)
