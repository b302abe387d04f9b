"""From what a user passes to labelled series, each with a model, data, or both."""

import sys
from collections import Counter
from collections.abc import Mapping, Sized
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import special

from .._text import check_level, listing
from ..classical.estimation import Estimate
from ..data.containers import Lifetimes, Pairs, as_data
from ..distributions.base import BaseFamily
from ..laws.curves import Distribution
from ..laws.paired import PairLaw
from ..likelihood.formulas.encoding import as_frame
from ..likelihood.new_units import units_of
from ..likelihood.prediction import carried_to_average, law_at, law_of_rows
from ..numerics.arrays import quiet
from ._style import Span, choose, thin

_BEST = 3  # families of a comparison
_MOST_DRAWS, _MOST_DRAWS_OF_ROWS, _MOST_ROWS, _MOST_UNITS = 4000, 300, 64, 12
ADJUSTED = "Times adjusted to the average unit"
MEMBERS = {1: "member 1", 2: "member 2", "min": "first failure", "max": "last failure"}


def is_a(thing: Any, module: str, name: str) -> bool:
    """Test for a class without importing its module, which may bring PyMC along."""
    return isinstance(thing, getattr(sys.modules.get(f"bayeslife.{module}"), name, ()))


def is_fit(thing: Any) -> bool:
    """Whether this is a posterior."""
    return is_a(thing, "bayes.results", "Fit")


def is_comparison(thing: Any) -> bool:
    """Whether this is a result of `compare`."""
    return is_a(thing, "studies.comparison", "Comparison")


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


def summary(values: np.ndarray, level: float | None) -> np.ndarray:
    """Return the median over the last axis, and the interval at ``level`` if there are several draws."""
    shares = [0.5] if level is None else [0.5, (1 - check_level(level)) / 2, (1 + level) / 2]
    if values.shape[-1] == 1:
        return values[None, ..., 0]
    return np.quantile(values, shares, axis=-1, method="inverted_cdf")


@dataclass(frozen=True)
class Series:
    """One thing to draw. Its laws have draws on the last axis but one, and units on the last.

    Attributes
    ----------
    model : Estimate, Fit, frozen law or None
    data : Lifetimes, Pairs or None
        What the model is to be held against.
    start : float
        The age given which survival is shown.
    part : str
        Which member or unit of the model is meant, in words.
    pooled : bool
        Whether the model is the average over the data's own rows, each with its covariates and group.
    """

    name: str
    model: Any
    data: Any
    unit: str = ""
    start: float = -np.inf
    part: str = ""
    pooled: bool = False
    member: Any = None
    covariates: Any = None
    group: Any = None

    @property
    def label(self) -> str:
        """The entry in a legend."""
        return ", ".join(filter(None, [self.name, self.part]))

    @property
    def discrete(self) -> bool:
        """Whether the model's lifetimes are whole numbers."""
        return hasattr(self.model, "family") and self.model.family.discrete

    @property
    def paired(self) -> bool:
        """Whether this describes pairs, and no member has been picked."""
        return self.member is None and (isinstance(self.data, Pairs) or isinstance(self.model, PairLaw))

    @cached_property
    def _points(self) -> np.ndarray:
        points = self.model._points if is_fit(self.model) else self.model._optimum.point
        return points.reshape(int(np.prod(points.shape[:-1])), points.shape[-1])

    @cached_property
    def _shifts(self) -> np.ndarray:
        """What each row's covariates and groups add to each target, by row and target."""
        return np.column_stack(list(self.model._likelihood.shifts(self._points.mean(axis=0)).values()))

    def _view(self, law: Any) -> Any:
        if self.member in (1, 2):
            return law.marginal(self.member)
        return law if self.member is None else law.minimum() if self.member == "min" else law.maximum()

    def law(self, most: int = _MOST_DRAWS) -> Any:
        """Return the law of one unit, at up to ``most`` draws."""
        if not hasattr(self.model, "_likelihood"):
            return self._view(self.model)
        kept = thin(len(self._points), most)
        spare = int(self.covariates is None)
        return self._view(
            law_at(self.model._likelihood, self._points[kept], self.covariates, self.group, spare)
        )

    def _mixture(self) -> tuple[Any, np.ndarray]:
        """Return the laws of rows that stand for all, and the logs of their weights."""
        likelihood, data, weight = self.model._likelihood, self.data, self.data.count.astype(float)
        if (late := data.entry > data._origin).any():  # such a row also stands for those that failed unseen
            law = law_of_rows(likelihood, self._points.mean(axis=0), np.arange(len(data)))
            unseen = np.where(late & (weight > 0), -law.logsf(data.entry), 0.0)
            weight = weight * np.exp(unseen - unseen.max())
        _, rows, index = np.unique(self._shifts, axis=0, return_index=True, return_inverse=True)
        weight = np.bincount(index, weight)
        if rows.size > _MOST_ROWS:
            middles = (np.arange(_MOST_ROWS) + 0.5) / _MOST_ROWS * weight.sum()
            rows, weight = rows[np.searchsorted(np.cumsum(weight), middles)], np.ones(_MOST_ROWS)
        points = self._points[thin(len(self._points), _MOST_DRAWS_OF_ROWS)]
        return self._view(law_of_rows(likelihood, points, rows)), np.log(weight / weight.sum())

    def values(self, name: str, times: np.ndarray) -> np.ndarray:
        """Return survival, cdf, density, hazard or cumulative_hazard, by time and draw."""
        with quiet():
            law, weight = self._mixture() if self.pooled else (self.law(), None)

            def log(function: str, t: Any) -> np.ndarray:
                value = getattr(law, function)(np.reshape(t, (-1, 1, 1)))
                return value[..., 0] if weight is None else special.logsumexp(value + weight, axis=-1)

            if name == "hazard":
                if weight is None:
                    return law.hazard(times[:, None, None])[..., 0]
                return np.exp(log("logpdf", times) - log("logsf", times))
            reached = log("logsf", self.start) if self.start > -np.inf else 0.0
            if name == "density":
                return np.exp(log("logpdf", times) - reached) * (times >= self.start)[:, None]
            spent = np.maximum(reached - log("logsf", times), 0.0)
            return np.exp(-spent) if name == "survival" else -np.expm1(-spent) if name == "cdf" else spent

    def quantiles(self, shares: np.ndarray, most: int = 400) -> np.ndarray:
        """Return the times by which these shares of a unit have failed, by share and draw."""
        law, shares = self.law(most), shares[:, None, None]
        if self.start > -np.inf:
            return law.isf((1 - shares) * law.sf(self.start))[..., 0]
        return law.ppf(shares)[..., 0]

    def adjusted(self) -> "Series":
        """Return the series with each row's times carried to the average unit, whose law they then share."""
        if not self.pooled:
            return self
        carry = partial(carried_to_average, self.model._likelihood, self._points.mean(axis=0))
        data = self.data._with(**{name: carry(getattr(self.data, name)) for name in self.data._TIMES})
        return replace(self, data=data, pooled=False, start=first_entry(data))

    def support(self) -> tuple[float, float]:
        """Return the smallest and the largest time that the model allows."""
        return getattr(self.law(1), "support", lambda: (-np.inf, np.inf))()

    def times(self) -> np.ndarray:
        """Return times that a plot should cover: those of the data, or else the bulk of the law."""
        if self.data is not None:
            return np.asarray(self.data)[self.data.count > 0].ravel()
        if hasattr(self.model, "data") and not self.model.data.n_failures:
            return np.ravel(self.model.data)
        if self.paired:
            return np.concatenate([replace(self, member=which).times() for which in (1, 2)])
        failing = min(1.0, float(np.median(self.law(50).cdf(np.finfo(float).max))))
        return summary(self.quantiles(failing * np.linspace(0.01, 0.99, 50), 50), None)[0]


def _is_series(thing: Any) -> bool:
    kinds = (Estimate, Distribution, PairLaw, Lifetimes, Pairs, BaseFamily)
    is_sample = (
        isinstance(thing, Sized) and not isinstance(thing, str) and len(thing) > 2
    )  # two times are a pair
    return isinstance(thing, kinds) or is_fit(thing) or is_comparison(thing) or is_sample


def _flatten(thing: Any, name: str | None = None) -> list[Series]:
    if isinstance(thing, Mapping | list | tuple) and not len(thing):
        raise ValueError("There is nothing to draw: the list or dict is empty.")
    if isinstance(thing, Mapping):
        return [s for key, item in thing.items() for s in _flatten(item, str(key))]
    if isinstance(thing, list | tuple) and any(map(_is_series, thing)):
        return [s for item in thing for s in _flatten(item, name)]
    if is_comparison(thing):
        if thing.best is None:
            raise ValueError("No family of this comparison could be ranked, so there is nothing to draw.")
        found, prefix = thing.fits or thing.estimates, f"{name}: " if name else ""
        return [s for key in thing._gaps.index[:_BEST] for s in _flatten(found[key], prefix + key)]
    if isinstance(thing, Estimate) or is_fit(thing):
        data, pooled = thing.data, thing._likelihood.design is not None
        return [Series(name or thing.family.name, thing, data, data.unit, first_entry(data), pooled=pooled)]
    if isinstance(thing, Distribution | PairLaw):
        if thing._shape:
            raise ValueError("This law has arrays for parameters. Pass a list of laws with single numbers.")
        return [Series(name or repr(thing), thing, None, getattr(thing, "_unit", ""))]
    if thing is None or isinstance(thing, BaseFamily | str) or hasattr(thing, "_parts"):
        raise TypeError(
            "Expected data, a frozen law, or a result of estimate, fit or compare; "
            f"got {type(thing).__name__}."
        )
    data = as_data(thing)
    return [Series(name or "", None, data, data.unit, first_entry(data))]


def _told_apart(found: list[Series]) -> list[Series]:
    """Add the method, and then a number, to names that repeat."""

    def method(s: Series) -> str:
        return "posterior" if is_fit(s.model) else getattr(s.model, "method", "").upper()

    def data_name(s: Series) -> str:
        return s.data.name if s.data is not None else ""

    for detail in (method, data_name):
        kinds = {s.name: {detail(other) for other in found if other.name == s.name} for s in found}
        found = [
            replace(s, name=", ".join(filter(None, [s.name, detail(s)]))) if len(kinds[s.name]) > 1 else s
            for s in found
        ]
    counts = Counter(s.name for s in found)
    return [
        replace(s, name=f"{s.name or 'Data'} ({i})") if counts[s.name] > 1 else s
        for i, s in enumerate(found, 1)
    ]


def _units(s: Series, covariates: Any, group: Any) -> list[Series]:
    """Return a series for each unit asked for, with the rows of the data that are just like it."""
    if not s.pooled:
        raise ValueError(
            f"{s.name or 'Data alone'} has no formula or groups, so it takes no covariates or group."
        )
    if group is not None and not is_fit(s.model):
        raise ValueError("Only a fit has groups.")
    design, rows, result = s.model._likelihood.design, [None], []
    scaling = s.model._likelihood.scaling
    if covariates is not None:
        frame = as_frame(covariates)
        law_at(s.model._likelihood, s._points[0], frame)  # refuses covariates that do not fit
        rows = [frame.iloc[[i]] for i in range(len(frame))]
    groups = list(group) if np.ndim(group) else [group]
    if not 0 < len(rows) * len(groups) <= _MOST_UNITS:
        raise ValueError(f"A plot shows 1 to {_MOST_UNITS} units; got {len(rows) * len(groups)}.")
    for row in rows:
        for label in groups:
            alike, words = s.data.count > 0, []
            inputs = units_of(scaling, row, label).inputs
            if row is not None:
                for part in scaling.regressions:
                    alike &= np.isclose(part.inputs, inputs[part]).all(axis=1)
                given = {key: row[key].iloc[0] for key in design.frame.columns}
                words += [f"{k} = {v:g}" if isinstance(v, float) else f"{k} = {v}" for k, v in given.items()]
            elif design.formula:
                alike[:] = False
            for part in scaling.groups:
                if (code := inputs[part][0]) <= part.size:  # else it is the typical group
                    alike &= part.inputs == code
                    words.append(f"{part.name} {(*part.grouping.labels, 'new')[code]}")
            data = s.data[alike] if s.data.count[alike].sum() > 1 else None
            unit = replace(s, data=data, start=first_entry(data), pooled=False, covariates=row, group=label)
            result.append(replace(unit, part=", ".join(words)))
    return result


def _members(s: Series, member: Any) -> list[Series]:
    if not (s.paired or isinstance(getattr(s.model, "data", None), Pairs)):
        return [s]
    return [
        replace(
            s,
            member=which,
            data=None if s.data is None else member_data(s.data, which),
            part=", ".join(filter(None, [s.part, MEMBERS[which]])),
        )
        for which in ((1, 2) if member is None else [choose("member", member, list(MEMBERS))])
    ]


def whole_series(results: Any) -> list[Series]:
    """Return a series for each model or data set, with pairs left whole."""
    found = _told_apart(_flatten(results))
    if len(units := sorted({s.unit for s in found} - {""})) > 1:
        raise ValueError(f"These have different units of time ({listing(units)}); rescale the data to one.")
    samples = [s.data for s in found if s.model is None]
    lone = samples[0] if len(samples) == 1 else None  # what frozen laws beside it are held against
    return [
        replace(s, data=lone, start=first_entry(lone))
        if s.data is None and isinstance(lone, Pairs) == s.paired
        else s
        for s in (replace(s, unit="".join(units)) for s in found)
    ]


def single_series(
    results: Any, member: Any = None, covariates: Any = None, group: Any = None
) -> list[Series]:
    """Return series of single lifetimes: both members of pairs, unless one is named."""
    found = whole_series(results)
    if member is not None and not any(s.paired for s in found):
        raise ValueError("member is only for pairs, and these are single lifetimes.")
    if covariates is not None or group is not None:
        found = [unit for s in found for unit in _units(s, covariates, group)]
    return [part for s in found for part in _members(s, member)]


def modelled(found: list[Series]) -> list[Series]:
    """Return the series that have a model, of which there must be one."""
    if not (models := [s for s in found if s.model is not None]):
        raise TypeError("This plot needs a model, not only data: pass a result of estimate, fit or compare.")
    return models


def samples(found: list[Series]) -> list[Series]:
    """Return the first series of each distinct data set."""
    distinct: list[Series] = []
    for s in found:
        if s.data is not None and not any(s.data == seen.data for seen in distinct):
            distinct.append(s)
    return distinct


def span_of(found: list[Series], log: bool | None) -> Span:
    """Return the times to show for these series."""
    span = Span.of([s.times() for s in found], log, max(min(s.start for s in found), 0.0))
    ends = [s.model.family.support[1] if hasattr(s.model, "family") else np.inf for s in found]
    return replace(span, high=min(span.high, max(ends)))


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
