"""A posterior under other priors, from the draws of a reference fit that is near enough."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat

import numpy as np

from ...bayes.criteria import information
from ...bayes.criteria.folds import Clusters
from ...bayes.criteria.pointwise import EVERY_DRAW_UP_TO, loo_change, waic_terms
from ...bayes.importance.weights import Weighted
from ...bayes.priors.joint import JointPrior
from ...bayes.priors.prior import Prior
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

    @cached_property
    def shared(self) -> Draws:
        """The draws of the tracked quantities, which every model has."""
        return self.tracked.draws(self.candidate)

    @property
    def draws(self) -> Draws:
        """The parameters, and then the `shared` quantities."""
        return self.candidate.parameters() | self.shared

    @cached_property
    def score(self) -> Score:
        """The fit's own cross-validation."""
        return self.scoring.score(self.candidate)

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

    def criteria(self, versions: "list[Reweighted]") -> list[tuple[Score, float]]:
        """Return the cross-validation and the WAIC of each of some versions of this fit."""
        own = self.score, -2 * self.candidate.criterion("waic").elpd
        weights = np.array([version.weights for version in versions if version.weights is not None])
        if weights.size and self.is_small:
            others = self._weighted_criteria(weights)
        else:
            others = repeat((self.score._replace(elpd=np.nan), np.nan))
        return [own if version.weights is None else next(others) for version in versions]

    def _weighted_criteria(self, weights: np.ndarray) -> Iterator[tuple[Score, float]]:
        """Move the pointwise scores, repaired ones too, by as much as each row of weights moves them."""
        posterior, score, observations = refittable(self.candidate), self.score, self.candidate.observations
        terms = posterior.likelihood.per_observation(posterior.flat, observations.rows)
        lppd, variance = waic_terms(terms, weights)
        if self.scoring.groups is not None:
            terms = Clusters.of(posterior.likelihood, self.scoring.groups).terms(posterior.flat)
        counts, waics = np.bincount(score.sets, score.repeats), -2 * (lppd - variance) @ observations.counts
        for move, waic in zip(loo_change(terms, weights), waics):
            elpd, pointwise = score.elpd + move @ counts, score.pointwise + move
            yield score._replace(elpd=elpd, pointwise=pointwise, se=np.nan, p=np.nan), waic


@dataclass(frozen=True, eq=False)
class Reweighted:
    """A posterior as a reference's draws, with ``weights`` for other ``priors`` or else as they are.

    ``log_mean`` is the log of the ratio of its evidence to the reference's.
    """

    reference: ReferenceFit
    priors: dict[str, Prior] = field(default_factory=dict)
    weights: np.ndarray | None = None
    pareto_k: float = np.nan
    log_mean: float = 0.0

    @property
    def shares(self) -> np.ndarray:
        """The weight of each flat draw."""
        size = self.reference.candidate.loglik.size
        return np.full(size, 1 / size) if self.weights is None else self.weights

    def dic(self) -> float:
        """Return the DIC, from a systematic resample of the draws."""
        if self.weights is None:
            return self.reference.candidate.criterion("dic").dic
        posterior = refittable(self.reference.candidate)
        return information.dic(posterior.likelihood, posterior.flat, posterior.loglik, self.weights).dic


def sweep(
    references: list[ReferenceFit],
    wanted: Mapping[str, dict[str, Prior]],
    refit: Callable[[str], ReferenceFit | Failure],
    report: Callable[[int], None],
) -> dict[str, Reweighted | Failure]:
    """Return a posterior for each label's priors. Each refit joins the ``references``, to serve others.

    ``report`` is called with the number that are done.
    """
    found: dict[str, Reweighted | Failure] = {}
    waiting = dict.fromkeys(wanted, 0.0)  # with the best effective size so far
    untried = list(references)
    while waiting:
        report(len(found))
        if not untried:
            # One of middling distance has the most neighbours among those that are still out of reach.
            label = sorted(waiting, key=waiting.__getitem__)[len(waiting) // 2]
            del waiting[label]
            if isinstance(reference := refit(label), Failure):
                found[label] = reference
                continue
            found[label] = Reweighted(reference)
            references.append(reference)
            untried.append(reference)
        reference = untried.pop(0)
        for label in list(waiting):
            sample = reference.weigh(wanted[label])
            if sample and sample.ess >= _LEAST_SHARE * sample.weights.size and sample.pareto_k <= _MOST_K:
                weights, pareto_k = sample.weights, sample.pareto_k
                found[label] = Reweighted(reference, wanted[label], weights, pareto_k, sample.log_mean)
                del waiting[label]
            elif sample:
                waiting[label] = max(waiting[label], sample.ess)
    report(len(found))
    return found
