"""From a unit's frozen law to the lifetime that a question means: a member, some causes, an age reached."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._text import as_label
from .._units import as_times
from ..estimands import MEMBERS, Among, Outcome, Whom
from ..numerics.namespace import Array
from ..protocols import Model, Scheme

_FAR = np.log(1e-5)  # with fewer survivors, a difference of two integrals from age 0 loses their digits
_NODES = 48

NEEDS_ONE_LAW = "This needs the law of one unit, and the data's units differ. Name one with covariates=."


def listed(name: str, values: ArrayLike, unit: str = "") -> np.ndarray:
    """Return a number or a list of numbers that a user gives, with durations in ``unit``."""
    array = as_times(values, unit)
    if array.ndim > 1 or np.isnan(array).any():
        raise ValueError(f"{name} must be a number or a list of numbers; got {values!r}.")
    return array


def observed(model: Model) -> Scheme:
    """Return a model's data and how they were observed, for a question about its own units."""
    if model.scheme is None:
        raise ValueError(f"{model.outcome.name} was not fitted to data, so it has no units of its own.")
    return model.scheme


def removed_causes(outcome: Outcome, whom: Whom) -> tuple[str, ...]:
    """Return the labels that a user gave as ``without=``."""
    if whom.without is None:
        return ()
    if not outcome.causes:
        raise ValueError(
            f"without= removes causes of failure, and {outcome.name} has none: see g.CompetingRisks."
        )
    return tuple(map(as_label, [whom.without] if np.isscalar(whom.without) else whom.without))  # type: ignore[arg-type]


def remaining_parts(outcome: Outcome, whom: Whom) -> list[str]:
    """Return the labels of the causes that still act, or of a mixture's components."""
    removed = removed_causes(outcome, whom)
    return [label for label in outcome.parts if label not in removed and whom.alone in (None, label)]


def checked(whom: Whom, outcome: Outcome, joint: bool = False) -> Whom:
    """Return ``whom`` with its age as a number; and for pairs, unless ``joint``, with a member."""
    if whom.member is not None and not (outcome.paired and whom.member in tuple(MEMBERS)):
        raise ValueError(f"member is 1, 2, 'min' or 'max', and only for pairs; got {whom.member!r}.")
    if outcome.paired and whom.member is None and not joint:
        whom = replace(whom, member="min")
    names_units = whom.typical or any(x is not None for x in (whom.covariates, whom.group, whom.among))
    if outcome.averages and not names_units:
        whom = replace(whom, among=Among())
    if whom.given is None:
        return whom
    age = as_times(whom.given, outcome.unit)
    if age.ndim or np.isnan(age):
        raise ValueError(f"given is one age; got {whom.given!r}.")
    return replace(whom, given=float(age))


def narrowed(law: Any, whom: Whom, outcome: Outcome) -> Any:
    """Return the frozen law of the member of a pair that is meant, or with only the causes that act."""
    if whom.member in (1, 2):
        return law.marginal(whom.member)
    if whom.member is not None:
        return law.minimum() if whom.member == "min" else law.maximum()
    if whom.alone is not None:
        return law.part(whom.alone)
    removed = removed_causes(outcome, whom)
    return law.without(*removed) if removed else law


def law_of(model: Model, points: np.ndarray, whom: Whom, joint: bool = False) -> Any:
    """Return the frozen law of new units, by point and then by unit if any are listed."""
    whom = checked(whom, model.outcome, joint)
    if whom.among is not None:
        raise ValueError(NEEDS_ONE_LAW)
    return narrowed(model.units(whom.covariates, whom.group).law(points), whom, model.outcome)


def odds_of_failure(log_survival: Array) -> Array:
    """Return log(F / S), which holds the digits of both tails."""
    return np.log(-np.expm1(log_survival)) - log_survival


def conditioned(law: Any, whom: Whom) -> Any:
    """Return a lifetime, given any ages that ``whom`` says it lies between."""
    if whom.given is None and whom.until is None:
        return law
    start = -np.inf if whom.given is None else whom.given
    return Conditioned(law, start, np.inf if whom.until is None else whom.until)


@dataclass(frozen=True)
class Conditioned:
    """A lifetime that is known to lie in (``start``, ``end``]. Times are still total ages."""

    law: Any
    start: float = -np.inf
    end: float = np.inf

    def _log_entered(self) -> Array:
        return self.law.logsf(self.start) if self.start > -np.inf else 0.0

    def _seen(self) -> Array:
        """Return the chance of failing by the end, given the start."""
        return -np.expm1(self.law.logsf(self.end) - self._log_entered()) if self.end < np.inf else 1.0

    def _inside(self, t: ArrayLike) -> np.ndarray:
        return np.clip(t, self.start, self.end)

    def logsf(self, t: ArrayLike) -> Array:
        """Return the log of the chance of surviving beyond ``t``."""
        since = np.minimum(self.law.logsf(self._inside(t)) - self._log_entered(), 0.0)
        return since if self.end == np.inf else np.log1p(np.maximum(np.expm1(since) / self._seen(), -1.0))

    def pdf(self, t: ArrayLike) -> Array:
        density = self.law.pdf(self._inside(t)) * np.exp(-self._log_entered()) / self._seen()
        return np.where(t == self._inside(t), density, 0.0)

    def hazard(self, t: ArrayLike) -> Array:
        """Return the unit's own hazard, which the way of observing it does not change."""
        return self.law.hazard(t)

    def odds_at(self, share: ArrayLike) -> Array:
        """Return the log odds of failure under the whole law, where ``share`` of these units have failed."""
        return odds_of_failure(np.log1p(-np.asarray(share) * self._seen()) + self._log_entered())

    def ppf(self, share: ArrayLike) -> Array:
        """Return the total age by which a share has failed."""
        return self.law._quantile(self.odds_at(share))

    def mean(self) -> Array:
        """Return the mean total age at failure, of a lifetime that has no ``end``."""
        return (
            self.start + self.law.mean_residual_life(self.start) if self.start > -np.inf else self.law.mean()
        )

    def restricted_mean(self, t: ArrayLike) -> Array:
        """Return the `mean` of that age, cut off at ``t``."""
        if self.start == -np.inf:
            return self.law.restricted_mean(t)
        end, entered = self._inside(t), self._log_entered()
        further = (self.law.restricted_mean(end) - self.law.restricted_mean(self.start)) / np.exp(entered)
        if np.any(entered < _FAR):
            alive = np.exp(self.logsf(end))
            lost = np.where(alive > 0, alive * self.law.mean_residual_life(end), 0.0)
            by_tails = self.law.mean_residual_life(self.start) - lost
            further = np.where((entered < _FAR) & np.isfinite(by_tails), by_tails, further)
        return np.minimum(t, self.start + further)

    def incidence(self, t: ArrayLike) -> Array:
        """Return the chance of failing by ``t`` from each cause."""
        before = self.law.incidence(self.start) if self.start > -np.inf else 0.0
        factor = np.exp(-self._log_entered()) / self._seen()
        found = (self.law.incidence(self._inside(t)) - before) * np.expand_dims(factor, -1)
        is_far = np.expand_dims(self._log_entered() < _FAR, -1)
        return np.where(is_far, self._far_incidence(t), found) if is_far.any() else found

    def _far_incidence(self, t: ArrayLike) -> Array:
        """Average each cause's chance over the quantiles of the failures, which crowd towards the last."""
        failed, total = -np.expm1(self.logsf(t)), 0.0
        for node, weight in zip(*np.polynomial.legendre.leggauss(_NODES)):
            left = (1 - node) / 2
            chances = self.law.cause_probability(self.ppf(failed * (1 - left**4)))
            total = total + 2 * weight * left**3 * np.nan_to_num(chances)
        return failed[..., None] * total
