"""A series: one labelled thing to draw, with a model, data, or both."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..classical.answers import Estimated
from ..classical.estimate import Estimate
from ..data.containers import Lifetimes, Pairs
from ..estimands import LINEAR, LOG, Among, Band, Estimand, Scale, Whom
from ..laws.paired import PairLaw
from ..model.known import KnownLaw
from ..model.prediction import carried_to_average, law_at
from ..protocols import Model, Query, Result
from ..queries.curves import Curve, changes_in_time
from ..queries.methods import result_of
from ..queries.questions import Quantile
from ._bands import MOST_DRAWS, Uncertainty, fit_of_rows, is_a, is_fit, points_of
from ._style import Span

_MOST_DRAWS_OF_ROWS = 300
_MOST_UNITS = 128
ADJUSTED = "Times adjusted to the average unit"
MEMBERS = {1: "member 1", 2: "member 2", "min": "first failure", "max": "last failure"}
NO_BAND = Uncertainty(None)


def is_comparison(thing: Any) -> bool:
    """Whether this is a result of `compare`."""
    return is_a(thing, "studies.comparison.result", "Comparison")


def member_data(data: Pairs, member: Any) -> Lifetimes:
    """Return the lifetimes of one member, or of the first or the last failure."""
    if member in (1, 2):
        return data.member(member)
    time = (np.minimum if member == "min" else np.maximum)(data.time1, data.time2)
    first = (data.event1 & (data.time1 == time)) | (data.event2 & (data.time2 == time))
    event = first if member == "min" else data.event1 & data.event2
    result = Lifetimes(time, event, count=data.count, signed=bool(time.min() < 0))
    result.unit = data.unit
    return result


def first_entry(data: Any) -> float:
    """Return the age at which observation began, if every unit entered late; otherwise minus infinity."""
    entry = data.entry[data.count > 0].min() if isinstance(data, Lifetimes) else -np.inf
    return float(entry) if entry > getattr(data, "_origin", 0.0) else -np.inf


def last_cutoff(data: Any) -> float:
    """Return the age by which every unit had to fail to be seen; infinity unless all have a cutoff."""
    return float(data.cutoff[data.count > 0].max()) if isinstance(data, Lifetimes) else np.inf


@dataclass(frozen=True)
class OnScale:
    """A query, or one ``measure`` of it, whose Wald band is symmetric on another scale."""

    query: Query
    scale: Scale
    measure: str = ""

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        """Return the query's estimand, or one of its measures."""
        estimand = self.query.estimand(model, points)
        estimand = estimand.measured(self.measure) if self.measure else estimand
        return replace(estimand, scale=self.scale, on_scale=None, if_infinite=None)


@dataclass(frozen=True, eq=False)
class Series:
    """One thing to draw. Its laws have draws on the last axis but one, and units on the last.

    Attributes
    ----------
    model : Estimate, Fit, frozen law or None
    data : Lifetimes, Pairs or None
        What the model is to be held against. If these are truncated, it is conditioned as their curve is.
    part : str
        Which arm, unit, member or cause of the model is meant, in words.
    pooled : bool
        Whether the model is an average over the data's rows, each with its covariates and groups.
    rows : numpy.ndarray, optional
        The rows of that average; by default all.
    settings : dict, optional
        Covariates that every row is given instead of its own.
    covariates, group
        Those of the one unit that is meant, if it is not pooled.
    cause : str, optional
        The cause whose incidence is meant.
    mode : str, optional
        The cause that is meant to act alone.
    recorded : Lifetimes or Pairs, optional
        The data as they were, if ``data`` have been adjusted to the average unit.
    """

    name: str
    model: Any
    data: Any
    unit: str = ""
    part: str = ""
    pooled: bool = False
    rows: np.ndarray | None = None
    settings: Mapping[str, Any] | None = None
    covariates: Any = None
    group: Any = None
    member: Any = None
    cause: str | None = None
    mode: str | None = None
    recorded: Any = None

    def narrowed(self, words: str, **changes: Any) -> "Series":
        """Return a part of this series."""
        return replace(self, part=", ".join(filter(None, [self.part, words])), **changes)

    @property
    def label(self) -> str:
        """The entry in a legend."""
        return ", ".join(filter(None, [self.name, self.part]))

    @property
    def fitted(self) -> bool:
        """Whether the model is an estimate or a fit."""
        return hasattr(self.model, "_likelihood")

    @property
    def discrete(self) -> bool:
        """Whether the model's lifetimes are whole numbers."""
        return hasattr(self.model, "family") and self.model.family.discrete

    @property
    def causes(self) -> tuple[str, ...]:
        """The causes of failure that the model tells apart; without a model, those of the data."""
        owner = self.data if self.model is None else getattr(self.model, "family", None)
        return tuple(getattr(owner, "causes", ()))

    @property
    def paired(self) -> bool:
        """Whether this describes pairs, and no member has been picked."""
        whole = (self.data, self.model, getattr(self.model, "data", None))
        return self.member is None and any(isinstance(thing, Pairs | PairLaw) for thing in whole)

    @cached_property
    def start(self) -> float:
        """The age given which survival is shown."""
        return first_entry(self.data)

    @cached_property
    def end(self) -> float:
        """The age by which failure is given."""
        return last_cutoff(self.data)

    def _view(self, law: Any) -> Any:
        if self.mode is not None:
            return law.part(self.mode)
        if self.member in (1, 2):
            return law.marginal(self.member)
        return law if self.member is None else law.minimum() if self.member == "min" else law.maximum()

    def law_at(self, points: np.ndarray) -> Any:
        """Return the law of one unit at some points."""
        if not self.fitted:
            return self._view(self.model)
        spare = int(self.covariates is None)
        return self._view(law_at(self.model._likelihood, points, self.covariates, self.group, spare))

    def law(self, most: int = MOST_DRAWS) -> Any:
        """Return the law of one unit, at up to ``most`` draws."""
        return self.law_at(points_of(self.model, most))

    @property
    def is_over_those_at_risk(self) -> bool:
        """Whether the average is over rows whose covariates change in time."""
        return self.pooled and self.settings is None and changes_in_time(self.result.model)

    @cached_property
    def result(self) -> Result:
        """What answers for the model."""
        return result_of(self.model) if self.fitted else Estimated(KnownLaw(self.model, self.unit))

    @cached_property
    def whom(self) -> Whom:
        """Whose lifetime is drawn."""
        rows = self.rows if self.settings is None else None  # settings are given to all rows
        among = Among(rows, self.settings, _MOST_UNITS) if self.pooled else None
        given, until = (age if np.isfinite(age) else None for age in (self.start, self.end))
        return Whom(
            self.covariates, self.group, among, self.member, alone=self.mode, given=given, until=until
        )

    def band(self, name: Any, times: np.ndarray, uncertainty: Uncertainty) -> Band:
        """Return the survival, the cdf or a `Curve`, with its band."""
        if name in ("survival", "cdf"):
            spent = self.band("cumulative_hazard", times, uncertainty)
            return spent.map(lambda h: np.exp(-h) if name == "survival" else -np.expm1(-h))
        most = _MOST_DRAWS_OF_ROWS if self.pooled else MOST_DRAWS // (2 if name == "incidence" else 1)
        return uncertainty.band(self.result, Curve(name, times, self.whom, self.cause), most)

    def quantiles(self, shares: np.ndarray, uncertainty: Uncertainty = NO_BAND, most: int = 1000) -> Band:
        """Return the times by which these shares of one unit have failed, given (start, end]."""
        query = OnScale(Quantile(shares, replace(self.whom, among=None)), self.time_scale)
        return self.for_lives(uncertainty).band(self.result, query, most)

    def for_lives(self, uncertainty: Uncertainty) -> Uncertainty:
        """Return the band that a quantile can have. Whole numbers are not smooth enough for an estimate's."""
        return NO_BAND if self.discrete and not is_fit(self.model) else uncertainty

    @property
    def time_scale(self) -> Scale:
        """The scale on which an estimated time is most nearly normal."""
        return LINEAR if np.min(self.support()[0]) < 0 else LOG

    def adjusted(self) -> "Series":
        """Return the series with each row's times carried to the average unit, whose law they then share."""
        if not self.pooled:
            return self
        carry = partial(carried_to_average, *fit_of_rows(self.model))
        data = self.data._with(**{name: carry(getattr(self.data, name)) for name in self.data._TIMES})
        return replace(self, data=data, pooled=False, recorded=self.data)

    def support(self) -> tuple[float, float]:
        """Return the smallest and the largest time that the model allows."""
        return getattr(self.law(1), "support", lambda: (-np.inf, np.inf))()

    def share_that_fails(self) -> float:
        """Return the share of one unit that ever fails."""
        return min(1.0, float(np.median(self.law(50).cdf(np.finfo(float).max))))

    def times(self) -> np.ndarray:
        """Return times that a plot should cover: those of the data, or else the bulk of the law."""
        if self.data is not None:
            return np.asarray(self.data)[self.data.count > 0].ravel()
        if self.fitted and not self.model.data.n_failures:
            return np.ravel(self.model.data)
        if self.paired:
            return np.concatenate([replace(self, member=which).times() for which in (1, 2)])
        return self.quantiles(self.share_that_fails() * np.linspace(0.01, 0.99, 50), most=50).centre


def modelled(found: list[Series]) -> list[Series]:
    """Return the series that have a model, of which there must be one."""
    if not (models := [s for s in found if s.model is not None]):
        raise TypeError("This plot needs a model, not only data: pass a result of estimate, fit or compare.")
    return models


def samples(found: list[Series]) -> list[Series]:
    """Return the first series of each distinct data set and cause."""
    distinct: list[Series] = []
    for s in found:
        if s.data is not None and not any(s.cause == seen.cause and s.data == seen.data for seen in distinct):
            distinct.append(s)
    return distinct


def span_of(found: list[Series], log: bool | None, times: Any = None) -> Span:
    """Return the times to show for these series, or the ``times`` that a user asked for."""
    span = Span.of([s.times() for s in found], log, max(min(s.start for s in found), 0.0))
    ends = [s.model.family.support[1] if hasattr(s.model, "family") else np.inf for s in found]
    span = replace(span, high=min(span.high, max(ends)))
    return span if times is None else span.changed_to(times, found[0].unit, log)


def last_seen(found: list[Series]) -> float:
    """Return the latest time in the data behind these series; infinity if there are none."""
    data = [s.data if s.data is not None else getattr(s.model, "data", None) for s in found]
    return max((float(np.asarray(d)[d.count > 0].max()) for d in data if d is not None), default=np.inf)


def conditions(found: list[Series]) -> str:
    """Return what the curves of truncated data are given, as the end of an axis label."""
    starts, ends = (
        {age for age in ages if np.isfinite(age)} for ages in zip(*((s.start, s.end) for s in found))
    )
    given = []
    if starts:
        is_one = len({s.start for s in found}) == 1
        given.append(f"age {starts.pop():.4g}" if is_one else "the first entry")
    if ends:
        given.append(f"failure by {ends.pop():.4g}" if len(ends) == 1 else "failure by the last cutoff")
    return f", given {' and '.join(given)}" if given else ""


def doubts(found: list[Series]) -> str:
    """Name the models that are not to be trusted as they stand."""
    reasons = {}
    for s in found:
        if is_fit(s.model):
            names = f" {', '.join(s.model._unmoved)}" if s.model._unmoved and s.model.data.n_failures else ""
            faults = {
                "not converged": not s.model.converged,
                f"the prior dominates{names}": s.model.prior_dominates,
            }
            reasons[s.name] = ", ".join(fault for fault, present in faults.items() if present)
        elif isinstance(s.model, Estimate) and s.model.status != "interior":
            reasons[s.name] = s.model.status
    return "; ".join(f"{name}: {reason}" for name, reason in reasons.items() if reason)
