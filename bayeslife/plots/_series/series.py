"""A series: one labelled thing to draw, with a result, data, or both."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...data.containers import Data, Lifetimes, Pairs
from ...estimands import LINEAR, LOG, Band, Interval, Scale, Whom, evenly, flat
from ...flags import collected, warn
from ...protocols import Model, Query, Result
from ...queries.curves import Curve, OnScale, law_of_unit
from ...queries.empirical import observed_window
from ...queries.questions import Quantile
from ...queries.residuals import adjusted_to_average
from .._drawing.style import Span, Times, choose

MOST_DRAWS = 4000
_MOST_DRAWS_OF_ROWS = 300
MOST_BANDS = 5  # of levels


def interval_of(level: float | None, method: str | None = "wald") -> Interval | None:
    """Return the band that a user asks for, if any. A ``method`` of None is the profile where it is quick."""
    choose("method", method, ["wald", "profile", None])
    return None if level is None else Interval(level, method)


@dataclass(frozen=True, eq=False)
class Series:
    """One thing to draw: a result and the data that it is held against.

    If the data are truncated, the result is conditioned as their curve is.
    """

    name: str
    result: Result | None
    data: Data | None
    unit: str = ""
    part: str = ""  # which arm, unit, member or cause is meant, in words
    whom: Whom = field(default_factory=Whom)  # for a regression, at first a unit drawn from the data's rows
    rows: np.ndarray | None = None  # which of the model's rows the data are, if they are one level
    cause: str | None = None  # the cause whose incidence is meant
    recorded: Data | None = None  # the data as they were, if they have been adjusted to the average unit

    def narrowed(self, words: str, **changes: Any) -> "Series":
        """Return a part of this series."""
        return replace(self, part=", ".join(filter(None, [self.part, words])), **changes)

    @property
    def label(self) -> str:
        """The entry in a legend."""
        return ", ".join(filter(None, [self.name, self.part]))

    @property
    def fitted(self) -> Result:
        """The result, of a series that is known to have one."""
        assert self.result is not None
        return self.result

    @property
    def model(self) -> Model:
        return self.fitted.model

    @property
    def lifetimes(self) -> Lifetimes:
        """The data, of a series that is known to have single lifetimes."""
        assert isinstance(self.data, Lifetimes)
        return self.data

    @property
    def fitted_data(self) -> Data | None:
        """All the data that the result was fitted to, if any."""
        return self.model.scheme.data if self.result and self.model.scheme else None

    @property
    def pooled(self) -> bool:
        """Whether the curve is an average over the data's rows, each with its covariates and groups."""
        return self.whom.among is not None

    @property
    def standardised(self) -> bool:
        """Whether that average gives every row the same level of some covariates."""
        return self.whom.among is not None and self.whom.among.settings is not None

    @property
    def discrete(self) -> bool:
        return self.result is not None and self.model.outcome.discrete

    @property
    def causes(self) -> tuple[str, ...]:
        """The causes of failure that the model tells apart; without a model, those of the data."""
        if self.result:
            return self.model.outcome.causes
        return () if self.paired else self.lifetimes.causes

    @property
    def paired(self) -> bool:
        """Whether this describes pairs, and no member has been picked."""
        if self.whom.member is not None:
            return False
        return self.model.outcome.paired if self.result else isinstance(self.data, Pairs)

    @cached_property
    def window(self) -> tuple[float, float]:
        """The ages between which the lifetime is known to lie, if the data are truncated; else infinite."""
        return (-np.inf, np.inf) if self.data is None else observed_window(self.data)

    @property
    def _whom_observed(self) -> Whom:
        given, until = (age if np.isfinite(age) else None for age in self.window)
        return replace(self.whom, given=given, until=until, typical=True)

    def ask(self, query: Query, interval: Interval | None, most: int = MOST_DRAWS) -> Band:
        """Return the answer to a query as a curve with its band, from up to ``most`` draws."""
        answer = self.fitted.evaluate(query, most)
        band = answer.band(interval)
        warn(answer.flags)
        return band

    def curve(self, name: str, times: np.ndarray, interval: Interval | None = None) -> Band:
        """Return the "survival", the "cdf" or a `Curve`."""
        if name in ("survival", "cdf"):
            spent = self.curve("cumulative_hazard", times, interval)
            return spent.map(lambda h: np.exp(-h) if name == "survival" else -np.expm1(-h))
        most = _MOST_DRAWS_OF_ROWS if self.pooled else MOST_DRAWS // (2 if name == "incidence" else 1)
        return self.ask(Curve(name, times, self._whom_observed, self.cause), interval, most)

    def quantiles(self, shares: np.ndarray, interval: Interval | None = None, most: int = 1000) -> Band:
        """Return the times by which these shares of one unit have failed, given the `window`."""
        query = Quantile(shares, replace(self._whom_observed, among=None))
        return self.ask(OnScale(query, self.time_scale), interval, most)

    def points(self, most: int = MOST_DRAWS) -> np.ndarray:
        """Return up to ``most`` flat points of the result."""
        points = flat(self.fitted.points)
        return points[evenly(len(points), most)]

    def law(self, most: int = MOST_DRAWS) -> Any:
        """Return the frozen law of one unit, by up to ``most`` points and then with an axis of length 1."""
        units = self.model.units(self.whom.covariates, self.whom.group)
        return law_of_unit(units, self.points(most), self.whom, self.model.outcome)

    def typical(self) -> tuple[Model, np.ndarray]:
        """Return the model and the point that give each row of the data its own law."""
        return self.model.typical(self.points())

    def adjusted(self) -> "Series":
        """Return the series with each row's times adjusted to the average unit, whose law they then share."""
        if not self.pooled or self.data is None:
            return self
        data = adjusted_to_average(*self.typical(), self.data)
        return replace(self, data=data, whom=replace(self.whom, among=None), recorded=self.data)

    @cached_property
    def support(self) -> tuple[float, float]:
        """The smallest and the largest time that the model allows. A family's law knows any threshold."""
        widest = self.model.outcome.support
        lower, upper = getattr(self.law(1), "support", lambda: (widest.lower, widest.upper))()
        return float(np.min(lower)), upper

    @property
    def time_scale(self) -> Scale:
        """The scale on which an estimated time is most nearly normal."""
        return LINEAR if self.support[0] < 0 else LOG

    def share_that_fails(self) -> float:
        """Return the share of one unit that ever fails."""
        return float(np.median(-np.expm1(self.law(50).logsf(np.finfo(float).max))))

    def times(self) -> np.ndarray:
        """Return times that a plot should cover: those of the data, or else the bulk of the law."""
        if self.data is not None:
            return np.asarray(self.data)[self.data.count > 0].ravel()
        if self.fitted_data is not None and not self.fitted_data.n_failures:
            return np.ravel(self.fitted_data)
        if self.paired:
            whoms = replace(self.whom, member=1), replace(self.whom, member=2)
            return np.concatenate([replace(self, whom=whom).times() for whom in whoms])
        return self.quantiles(self.share_that_fails() * np.linspace(0.01, 0.99, 50), most=50).centre


def modelled(found: list[Series]) -> list[Series]:
    """Return the series that have a result, of which there must be one."""
    if not (models := [s for s in found if s.result]):
        raise TypeError("This plot needs a model, not only data: pass a result of estimate, fit or compare.")
    return models


def samples(found: list[Series]) -> list[Series]:
    """Return the first series of each distinct data set and cause."""
    distinct: list[Series] = []
    for s in found:
        if s.data is not None and not any(s.cause == seen.cause and s.data == seen.data for seen in distinct):
            distinct.append(s)
    return distinct


def banded(found: list[Series]) -> list[Series]:
    """Return the models that get a band. Those of many levels would hide each other."""
    is_crowded = len({s.part for s in found if s.rows is not None}) > MOST_BANDS
    return [s for s in found if s.result and not (is_crowded and s.rows is not None)]


@contextmanager
def gaps_of_levels(found: list[Series]) -> Iterator[list[str]]:
    """Give a remark in place of a warning if a level runs out of units, where lives pass between levels."""
    remarks: list[str] = []
    with collected() as flags:
        yield remarks
    passes = any(s.rows is not None and s.lifetimes.subject is not None for s in samples(found))
    for flag in flags:
        if passes and flag.code == "risk_set":
            remarks.append("A level's data end when it first has no unit at risk")
        else:
            warn(flag)


def is_one_sample(found: list[Series]) -> bool:
    """Tell whether all the series are about the same, undivided data."""
    return len(samples(found)) == 1 and len({s.part for s in found}) == 1


def span_of(found: list[Series], log: bool | None, times: Times = None) -> Span:
    """Return the times to show for these series, or the ``times`` that a user asked for."""
    span = Span.of([s.times() for s in found], log, max(min(s.window[0] for s in found), 0.0))
    end = max(s.model.outcome.support.upper if s.result else np.inf for s in found)
    return replace(span, high=min(span.high, end)).changed_to(times, found[0].unit, log)


def last_seen(found: list[Series]) -> float:
    """Return the latest time in the data behind these series; infinity if there are none."""
    data = [s.fitted_data if s.data is None else s.data for s in found]
    return max((float(np.asarray(d)[d.count > 0].max()) for d in data if d is not None), default=np.inf)
