"""A posterior under other priors, from the draws of a fit that is near enough: an *anchor*."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...bayes.criteria import information
from ...bayes.criteria.pointwise import EVERY_DRAW_UP_TO, loo_change, waic_terms
from ...bayes.fit import Fit
from ...bayes.importance.weights import Weighted
from ...bayes.priors.joint import JointPrior
from ...bayes.priors.prior import Prior
from ..comparison.ranking import Failure
from ..comparison.scoring import Score, Scoring
from .tracked_quantities import Draws, TrackedQuantities

MOST_K = 0.5  # stricter than the usual 0.7, as the ends of intervals are wanted and a refit is cheap
LEAST_SHARE = 0.2  # of the draws, that must stay effective


@dataclass(frozen=True, eq=False)
class ReferenceFit:
    """A fit, with all that its reweighted versions share."""

    fit: Fit
    tracked: TrackedQuantities
    scoring: Scoring

    @cached_property
    def shared(self) -> Draws:
        """See `TrackedQuantities.shared`."""
        return self.tracked.shared(self.fit)

    @property
    def draws(self) -> Draws:
        """The parameters, and then the `shared` quantities."""
        return self.tracked.parameters(self.fit) | self.shared

    @cached_property
    def score(self) -> Score:
        """The fit's own cross-validation."""
        return self.scoring.score(self.fit)

    @property
    def is_small(self) -> bool:
        """Whether a matrix of draws by observations can be held, so that criteria can be reweighted."""
        return self.fit._likelihood.observations.rows.size <= EVERY_DRAW_UP_TO

    @cached_property
    def _sample(self) -> Weighted:
        return self.fit._weighted

    @property
    def itself(self) -> "Reweighted":
        """The posterior under the fit's own priors."""
        return Reweighted(self, self.fit.priors)

    def _covers(self, priors: Mapping[str, Prior]) -> bool:
        """Tell whether the draws reach all that other priors allow, which no Pareto k can show."""
        for name, term in zip(self.fit.priors, self.fit._target.terms):
            lower, upper = term.prior.support
            if (lower, upper) != (term.subject.lower, term.subject.upper):
                other = priors.get(name)
                if other is None or other.support[0] < lower or other.support[1] > upper:
                    return False
        return True

    def weigh(self, priors: dict[str, Prior]) -> Weighted | None:
        """Return the draws weighted for other priors; None if they cannot be."""
        if not self._covers(priors):
            return None
        return self._sample.under(JointPrior.of(self.fit._likelihood.scaling, priors))


def is_reliable(sample: Weighted) -> bool:
    """Tell whether enough draws share the weight, and their weights have a light tail."""
    return sample.ess >= LEAST_SHARE * sample.weights.size and sample.pareto_k <= MOST_K


@dataclass(frozen=True, eq=False)
class Reweighted:
    """A posterior as an anchor's draws with ``weights``, or without if these are its own priors.

    ``log_mean`` is the log of the ratio of its evidence to the anchor's.
    """

    reference: ReferenceFit
    priors: dict[str, Prior]
    weights: np.ndarray | None = None
    pareto_k: float = np.nan
    log_mean: float = 0.0

    @property
    def shares(self) -> np.ndarray:
        """The weight of each flat draw."""
        size = len(self.reference.fit._flat)
        return np.full(size, 1 / size) if self.weights is None else self.weights

    @property
    def log_evidence(self) -> float:
        """The log marginal likelihood."""
        return self.reference.fit._posterior.evidence.log_evidence + self.log_mean

    def dic(self) -> float:
        """Return the DIC, from a systematic resample of the draws."""
        fit = self.reference.fit
        if self.weights is None:
            return fit._criterion("dic").dic
        return information.dic(fit._likelihood, fit._flat, fit._loglik, self.weights).dic


def criteria(reference: ReferenceFit, posteriors: list[Reweighted]) -> list[tuple[Score, float]]:
    """Return the cross-validation and the WAIC of posteriors that share an anchor."""
    own = reference.score, -2 * reference.fit._criterion("waic").elpd
    weights = np.array([p.weights for p in posteriors if p.weights is not None])
    if not weights.size or not reference.is_small:
        unknown = own[0]._replace(elpd=np.nan), np.nan
        return [own if p.weights is None else unknown for p in posteriors]
    others = iter(zip(_scores(reference, weights), _waics(reference.fit, weights)))
    return [own if p.weights is None else next(others) for p in posteriors]


def _scores(reference: ReferenceFit, weights: np.ndarray) -> list[Score]:
    """Move the anchor's pointwise scores, repaired ones too, by as much as each row of weights moves them."""
    terms, score = reference.scoring.terms(reference.fit), reference.score
    counts = np.bincount(score.sets, score.repeats)
    return [
        score._replace(elpd=score.elpd + move @ counts, pointwise=score.pointwise + move, se=np.nan, p=np.nan)
        for move in loo_change(terms, weights)
    ]


def _waics(fit: Fit, weights: np.ndarray) -> np.ndarray:
    lppd, variance = waic_terms(Scoring().terms(fit), weights)
    return -2 * (lppd - variance) @ fit._likelihood.observations.counts


def sweep(
    references: list[ReferenceFit],
    wanted: Mapping[str, dict[str, Prior]],
    refit: Callable[[str], ReferenceFit | Failure],
    report: Callable[[int], None],
) -> dict[str, Reweighted | Failure]:
    """Return a posterior for each label's priors. Each refit joins the ``references``, to serve others.

    ``report`` hears how many are done.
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
            found[label] = reference.itself
            references.append(reference)
            untried.append(reference)
        reference = untried.pop(0)
        for label in list(waiting):
            sample = reference.weigh(wanted[label])
            if sample and is_reliable(sample):
                found[label] = Reweighted(
                    reference, wanted[label], sample.weights, sample.pareto_k, sample.log_mean
                )
                del waiting[label]
            elif sample:
                waiting[label] = max(waiting[label], sample.ess)
    report(len(found))
    return found
