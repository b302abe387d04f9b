"""The questions that are a function of the law of one lifetime, such as its survival or its quantiles."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._text import check_whole
from ..distributions.base import definition_of
from ..estimands import FAILED, LINEAR, LOG, LOGIT, Estimand, Map, Outcome, Scale, Whom
from ..flags import answers as doubts
from ..numerics.arrays import NUMPY, quiet
from ..numerics.namespace import Array
from ..protocols import Lifetime, Model
from .lifetimes import NEEDS_ONE_LAW, Conditioned, checked, conditioned, listed, narrowed, remaining_parts
from .mixtures import Mixture
from .population import Population

_SCALES = {"linear": LINEAR, "log": LOG, "logit": LOGIT}
# A discrete law rounds a continuous time down, so bounds on that time's quantile carry over.
_WHOLE_TIMES = Scale(np.log, lambda u: np.maximum(np.ceil(np.exp(u) * (1 - 1e-13)) - 1.0, 0.0))


@dataclass(frozen=True)
class Question:
    """A `Query` for a function of one lifetime's law. A subclass gives its `value`."""

    at: ArrayLike = np.inf  # the times or the probabilities that are asked about
    whom: Whom = field(default_factory=Whom)
    name: ClassVar[str]
    axis: ClassVar[str] = "time"  # the name of what ``at`` holds; empty if the question takes none
    usual_scale: ClassVar[Scale | None] = None  # by default, that of a time
    is_closed_form: ClassVar[bool] = False  # whether an average over units needs no integral and no root
    trend: ClassVar[int] = 0  # see `Estimand`
    is_joint: ClassVar[bool] = False  # whether pairs give their joint law if no member is named

    def value(self, law: Any, at: np.ndarray) -> Array:
        """Return the answer. ``at`` broadcasts against the law's parameters."""
        raise NotImplementedError

    def scale(self, outcome: Outcome) -> Scale:
        """Return the scale on which an estimate of the answer is most nearly normal."""
        return self.usual_scale or outcome.time_scale

    def on_scale(self, outcome: Outcome, law: Any, at: np.ndarray) -> Array:
        """Return the answer on its scale. Override this where going through `value` loses digits."""
        return self.scale(outcome).forward(np.asarray(self.value(law, at), dtype=float))

    def places(self, outcome: Outcome) -> np.ndarray:
        """Return ``at`` as numbers."""
        return listed(self.axis, self.at, outcome.unit)

    def causes(self, outcome: Outcome) -> list[str]:
        """Return the labels of a further, last axis of the answer."""
        return []

    def matched_times(self, population: Population, points: np.ndarray) -> np.ndarray | None:
        """Return where fewer units must have the population's curve; None if its far tail matters."""
        at = self.places(population.outcome).ravel()
        return at[np.isfinite(at)]

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        outcome = model.outcome
        whom, at = checked(self.whom, outcome, self.is_joint), self.places(outcome)
        coords: dict[str, Any] = {self.axis: at} if self.axis else {}
        if causes := self.causes(outcome):
            coords["cause"] = causes
        build = partial(
            Estimand, self.name, whom, scale=self.scale(outcome), attrs=whom.attrs, trend=self.trend
        )
        if whom.among is not None:
            population = Population.of(model, whom, points)
            values = self._of_population(population, points, at)
            is_costly = population.weights.size > 1 and not self.is_closed_form
            return build(values, coords=coords, is_costly=is_costly)
        units = model.units(whom.covariates, whom.group)
        rows = {} if units.labels is None else {"row": units.labels}

        def lifetime(law: Any) -> Any:
            return conditioned(narrowed(law, whom, outcome), whom)

        def one_entry_each(points: np.ndarray, entries: np.ndarray) -> np.ndarray:
            place = estimand.places(entries)
            law = lifetime(units.law_of_each(points, place.get("row")))
            values = self.on_scale(outcome, law, at[place[self.axis]] if at.ndim else at)
            if causes:
                return values[np.arange(len(points)), place["cause"]]
            if np.shape(values) not in ((), entries.shape):
                raise TypeError("The function must return one number for each entry of the law's parameters.")
            return np.broadcast_to(values, entries.shape)

        estimand = build(lambda p: self.value(lifetime(units.law(p, at.ndim)), at), coords=rows | coords)
        return replace(estimand, on_scale=one_entry_each)

    def _of_population(self, population: Population, points: np.ndarray, at: np.ndarray) -> Map:
        times = self.matched_times(population, points) if population.can_be_thinned(points) else None
        if times is not None:
            ages = [age for age in (population.whom.given, population.whom.until) if age is not None]
            population = population.thinned(points, np.append(times, ages))

        def values(some: np.ndarray) -> np.ndarray:
            law = conditioned(population.law(some), population.whom)
            each = [self.value(law, np.array(x)) for x in at.ravel()]
            return np.stack(each, axis=1) if at.ndim else each[0]

        return partial(population.in_parts, values)


class Cdf(Question):
    """The probability of failing by some times."""

    name, is_closed_form, trend = "cdf", True, 1

    def of_hazard(self, spent: Array) -> Array:
        """Return the answer from the cumulative hazard."""
        return 0.0 - np.expm1(-spent)

    def value(self, law: Lifetime, at: np.ndarray) -> Array:
        return self.of_hazard(-law.logsf(at))

    def scale(self, outcome: Outcome) -> Scale:
        link = outcome.hazard_scale(self.whom)
        return Scale(lambda share: link.forward(-np.log1p(-share)), lambda u: self.of_hazard(link.back(u)))

    def on_scale(self, outcome: Outcome, law: Lifetime, at: np.ndarray) -> Array:
        return self.trend * outcome.hazard_scale(self.whom).forward(np.abs(law.logsf(at)))

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        def at_times(times: np.ndarray) -> Estimand:
            return replace(self, at=times).estimand(model, points)

        return replace(super().estimand(model, points), at_times=None if self.whom.among else at_times)


class Survival(Cdf):
    """The probability of surviving beyond some times."""

    name, trend = "survival", -1

    def of_hazard(self, spent: Array) -> Array:
        return np.exp(-spent)

    def scale(self, outcome: Outcome) -> Scale:
        link = outcome.hazard_scale(self.whom)
        return Scale(lambda share: -link.forward(-np.log(share)), lambda u: self.of_hazard(link.back(-u)))


class Hazard(Question):
    """The hazard rate at some times."""

    name, is_closed_form = "hazard", True

    def value(self, law: Lifetime, at: np.ndarray) -> Array:
        return (
            np.where(at < law.start, 0.0, law.hazard(at)) if isinstance(law, Conditioned) else law.hazard(at)
        )

    def scale(self, outcome: Outcome) -> Scale:
        return FAILED if outcome.discrete else LOG

    def matched_times(self, population: Population, points: np.ndarray) -> np.ndarray:
        at = self.places(population.outcome).ravel()
        at = at[np.isfinite(at)]
        return np.append(at, 1.1 * at)  # so that the slope is matched too


class Quantile(Question):
    """The times by which some shares have failed."""

    name, axis = "quantile", "probability"

    def places(self, outcome: Outcome) -> np.ndarray:
        shares = listed(self.axis, self.at)
        if ((shares < 0) | (shares > 1)).any():
            raise ValueError(
                f"A quantile needs a probability between 0 and 1, such as 0.1 for B10; got {self.at!r}."
            )
        return shares

    def value(self, law: Lifetime, at: np.ndarray) -> Array:
        return law.ppf(at)

    def scale(self, outcome: Outcome) -> Scale:
        return _WHOLE_TIMES if outcome.discrete else outcome.time_scale

    def on_scale(self, outcome: Outcome, law: Any, at: np.ndarray) -> Array:
        if not outcome.discrete:
            return super().on_scale(outcome, law, at)
        given = law if isinstance(law, Conditioned) else Conditioned(law)
        form = definition_of(given.law.family).form
        return np.log(form.quantile(NUMPY, given.odds_at(at), given.law.params))

    def matched_times(self, population: Population, points: np.ndarray) -> np.ndarray:
        law = conditioned(population.law(points[:: len(points) // 2 + 1]), population.whom)
        with quiet():
            times = np.concatenate([law.ppf(share) for share in self.places(population.outcome).ravel()])
        return times[np.isfinite(times)]


class Mean(Question):
    """The mean lifetime."""

    name, axis = "mean", ""

    def value(self, law: Lifetime, at: np.ndarray) -> Array:
        return law.mean()

    def matched_times(self, population: Population, points: np.ndarray) -> None:
        return None

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        return replace(super().estimand(model, points), if_infinite=partial(doubts.infinite_mean, self.name))


class MeanResidualLife(Mean):
    """The mean further life of a unit that has reached some ages."""

    name, axis = "mean_residual_life", "time"
    usual_scale = LOG

    def value(self, law: Lifetime, at: np.ndarray) -> Array:
        return law.mean_residual_life(at)


class RestrictedMean(Question):
    """The area under the survival curve, up to some times."""

    name = "restricted_mean"

    def value(self, law: Lifetime, at: np.ndarray) -> Array:
        return law.restricted_mean(at)

    def scale(self, outcome: Outcome) -> Scale:
        return LOG if outcome.time_scale.logarithmic else LINEAR

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        return replace(super().estimand(model, points), ceiling=self.places(model.outcome))


class Incidence(Question):
    """The probability of failing from each cause by some times."""

    name, trend = "incidence", 1
    usual_scale = FAILED

    def causes(self, outcome: Outcome) -> list[str]:
        if not (outcome.parts if self.whom.among else outcome.causes):
            raise ValueError(
                f"{outcome.name} has no causes of failure. Fit g.CompetingRisks({{cause: family, ...}}), or "
                "ask for cdf(t), the probability of any failure."
            )
        return remaining_parts(outcome, self.whom)

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        is_alone = len(self.causes(model.outcome)) == 1
        return Question.estimand(_LoneIncidence(self.at, self.whom) if is_alone else self, model, points)

    def value(self, law: Lifetime, at: np.ndarray) -> Array:
        return law.incidence(at)

    def matched_times(self, population: Population, points: np.ndarray) -> np.ndarray | None:
        at = self.places(population.outcome).ravel()
        return None if np.isinf(at).any() else at


class _LoneIncidence(Incidence):
    """The incidence of the one cause that is left, whose law no longer names it."""

    def value(self, law: Lifetime, at: np.ndarray) -> Array:
        return 0.0 - np.expm1(law.logsf(at))[..., None]


@dataclass(frozen=True)
class ChanceOfPassing(Question):
    """The probability that no more than ``failures`` of some new ``units`` fail in a test of some length."""

    _: KW_ONLY
    units: int
    failures: int = 0
    name = "chance_of_passing"
    usual_scale = LOGIT

    def __post_init__(self) -> None:
        units, failures = check_whole("units", self.units), check_whole("failures", self.failures, 0)
        if failures >= units:
            raise ValueError(f"A test of {units} units that allows {failures} failures cannot be failed.")

    def _tail(self, function: np.ufunc, law: Lifetime, at: np.ndarray) -> Array:
        return function(self.failures + 1, self.units - self.failures, -np.expm1(law.logsf(at)))

    def value(self, law: Lifetime, at: np.ndarray) -> Array:
        return self._tail(special.betaincc, law, at)

    def on_scale(self, outcome: Outcome, law: Lifetime, at: np.ndarray) -> Array:
        return np.log(self.value(law, at)) - np.log(self._tail(special.betainc, law, at))


@dataclass(frozen=True)
class Derived(Question):
    """Any function of the frozen law, under a ``label``, whose Wald bounds are symmetric ``on`` a scale."""

    _: KW_ONLY
    function: Callable[[Any], ArrayLike]
    label: str = "value"
    on: str = "linear"
    name, axis, is_joint = "value", "", True

    def value(self, law: Any, at: np.ndarray) -> Array:
        try:
            return self.function(law)
        except (AttributeError, TypeError) as error:
            if isinstance(law, Mixture):  # an average over units has only the methods of a `Lifetime`
                raise ValueError(NEEDS_ONE_LAW) from error
            raise

    def scale(self, outcome: Outcome) -> Scale:
        if self.on not in _SCALES:
            raise ValueError(f"scale is 'linear', 'log' or 'logit'; got {self.on!r}.")
        return _SCALES[self.on]

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        return replace(super().estimand(model, points), name=self.label)
