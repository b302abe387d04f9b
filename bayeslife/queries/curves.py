"""Whole curves against time, for plots: quick rather than exact, and also for covariates that change."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..estimands import FAILED, LOG, Among, Estimand, Map, Outcome, Scale, Whom, flat
from ..laws.curves import batch_shape
from ..laws.paired import PairLaw
from ..model.schemes import Scheme, scheme_of
from ..numerics.arrays import quiet
from ..protocols import Model, Query, Units
from .lifetimes import checked, conditioned, narrowed, observed, remaining_parts
from .mixtures import Mixture, in_parts
from .population import Population, distinct_units, most_units

_CELLS = 60
_SHARES = special.expit(np.linspace(-14, 6, _CELLS))


def changes_in_time(model: Model) -> bool:
    """Tell whether some lifetime goes through rows with different covariates."""
    if model.scheme is None or model.scheme.independent_rows:
        return False
    first = model.scheme.lives.first_row
    return any((column != column[first]).any() for column in model.rows(np.arange(first.size)).features())


def law_of_unit(units: Units, points: np.ndarray, whom: Whom, outcome: Outcome) -> Any:
    """Return the frozen law of one unit by flat point, with a last axis of length 1."""
    return narrowed(units.law(points, 1 if units.labels is None else 0), whom, outcome)


def _on_grid(function: Map, times: np.ndarray, law: Any) -> np.ndarray:
    """Return a method of a law by draw and unit at some times, which go on a new first axis."""
    return in_parts(function, times[:, None, None], batch_shape(law))


def _by_cause(law: Any, edges: np.ndarray, failing: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return incidences, given the share of all units that fails by each edge since the last, by unit.

    The failures of a short cell are shared out as the hazards are in its middle, which is far quicker than
    quadrature.
    """
    middles = np.append(edges[0], (edges[:-1] + edges[1:]) / 2)
    shares = np.nan_to_num(_on_grid(law.cause_probability, middles, law))
    return np.cumsum((failing[..., None] * shares).sum(axis=-2), axis=0)[np.searchsorted(edges, times)]


class _RoughMixture(Mixture):
    """A mixture whose methods take a column of times."""

    def incidence(self, t: ArrayLike) -> np.ndarray:
        law, times = self.law, np.ravel(t)
        if self.outcome.discrete:
            return self._mean_by_cause(_on_grid(law.incidence, times, law))
        landmarks = law.ppf(_SHARES[:, None, None]).reshape(_SHARES.size, -1)
        landmarks = np.quantile(landmarks, 0.5, axis=1, method="inverted_cdf")
        edges = np.union1d(times, landmarks[landmarks < times.max()])
        failing = np.diff(_on_grid(law.cdf, edges, law), axis=0, prepend=0.0) * self.weights
        return _by_cause(law, edges, failing, times)


@dataclass(frozen=True)
class _AtRisk:
    """A lifetime whose hazard is the mean over the rows at risk at each time. It takes a column of times."""

    law: Any  # by draw and kind of row
    scheme: Scheme  # of those rows alone that count, so that a life ends where it leaves them
    kinds: np.ndarray  # the kind of each of these rows

    def _weights(self, times: np.ndarray) -> np.ndarray:
        """Return each kind's share of those at risk. Where there is none, the nearest rows stand in."""
        scheme, table = self.scheme, []
        entry, left, count = scheme.at_risk.entry, np.asarray(scheme.data), scheme.data.count
        starts, ends = scheme.lives.starts, scheme.lives.ends
        for t in times:
            at_risk = count * ((entry < t) & (t <= left))
            if not at_risk.any():
                at_risk = count * (starts if t <= entry.min() else ends)
            table.append(np.bincount(self.kinds, at_risk) / at_risk.sum())
        return np.array(table)[:, None, :]

    def _cells(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the edges of short cells, and what each kind adds to the cumulative hazard by each edge."""
        inner = np.quantile(np.asarray(self.scheme.data), np.linspace(0, 1, _CELLS))
        edges = np.unique(np.concatenate([[self.scheme.at_risk.entry.min()], inner, times]))
        steps = np.diff(_on_grid(self.law.cumulative_hazard, edges, self.law), axis=0)
        steps = steps * self._weights((edges[:-1] + edges[1:]) / 2)
        return edges, np.concatenate([np.zeros_like(steps[:1]), steps])

    def logsf(self, t: ArrayLike) -> np.ndarray:
        edges, steps = self._cells(np.ravel(t))
        return -np.cumsum(steps.sum(axis=-1), axis=0)[np.searchsorted(edges, np.ravel(t))]

    def hazard(self, t: ArrayLike) -> np.ndarray:
        return (_on_grid(self.law.hazard, np.ravel(t), self.law) * self._weights(np.ravel(t))).sum(axis=-1)

    def pdf(self, t: ArrayLike) -> np.ndarray:
        return self.hazard(t) * np.exp(self.logsf(t))

    def incidence(self, t: ArrayLike) -> np.ndarray:
        edges, steps = self._cells(np.ravel(t))
        total = steps.sum(axis=-1, keepdims=True)
        failing = -np.diff(np.exp(-np.cumsum(total, axis=0)), axis=0, prepend=1.0)
        return _by_cause(self.law, edges, failing * np.nan_to_num(steps / total), np.ravel(t))


@dataclass(frozen=True)
class Curve:
    """A `Query` for the "cumulative_hazard", "hazard", "density" or one cause's "incidence" against time."""

    name: str
    times: np.ndarray
    whom: Whom = field(default_factory=Whom)
    cause: str | None = None

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        outcome = model.outcome
        whom = checked(self.whom, outcome)
        lifetime = _lifetime(model, whom, points)

        def values(times: np.ndarray, points: np.ndarray) -> np.ndarray:
            law, column = conditioned(lifetime(flat(points)), whom), times[:, None]
            if self.name == "incidence":
                found = law.incidence(column)[..., remaining_parts(outcome, whom).index(str(self.cause))]
            elif self.name == "cumulative_hazard":
                found = 0.0 - law.logsf(column)
            else:
                found = law.hazard(column) if self.name == "hazard" else law.pdf(column)
            return np.broadcast_to(found.T, (len(flat(points)), times.size)).reshape(*points.shape[:-1], -1)

        is_share = self.name == "incidence" or (outcome.discrete and self.name != "cumulative_hazard")
        is_spent = self.name == "cumulative_hazard"
        return Estimand(
            self.name,
            whom,
            partial(values, self.times),
            FAILED if is_share else outcome.hazard_scale(whom) if is_spent else LOG,
            {"time": self.times},
            some=lambda places: partial(values, self.times[places]),
            trend=int(is_spent or self.name == "incidence"),
            is_rate=self.name in ("hazard", "density"),
        )


@dataclass(frozen=True)
class OnScale:
    """A `Query` for another one, or one ``measure`` of it, whose Wald band is symmetric on ``scale``."""

    query: Query
    scale: Scale
    measure: str = ""

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        estimand = self.query.estimand(model, points)
        estimand = estimand.measured(self.measure) if self.measure else estimand
        is_stepped = model.outcome.discrete and estimand.name == "quantile"
        return replace(estimand, scale=self.scale, on_scale=None, if_infinite=None, is_stepped=is_stepped)


@dataclass(frozen=True)
class ParameterValue:
    """A `Query` for one parameter."""

    name: str

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        def values(points: np.ndarray) -> np.ndarray:
            return next(found.values for found in model.parameters(points) if found.name == self.name)

        return Estimand(self.name, Whom(), values)


def pair_density(law: PairLaw, xy: np.ndarray, log: bool) -> np.ndarray:
    """Return the mean density off the diagonal of a `law_of_unit`; with ``log``, that of the log times."""
    values = np.mean(law.pdf(xy[..., None, None, :]), axis=(-2, -1))
    with quiet():
        return np.nan_to_num(values * (xy.prod(axis=-1) if log else 1.0), posinf=0.0)


def density_levels(law: PairLaw, shares: ArrayLike, log: bool) -> np.ndarray:
    """Return the levels of `pair_density` whose contours hold some shares of the untied pairs."""
    shape = batch_shape(law)
    xy = law.continuous_part().rvs(size=(4000 // int(np.prod(shape)), *shape), random_state=0).reshape(-1, 2)
    return np.unique(np.quantile(pair_density(law, xy[xy[:, 0] != xy[:, 1]], log), 1 - np.array(shares)))


def _lifetime(model: Model, whom: Whom, points: np.ndarray) -> Callable[[np.ndarray], Any]:
    """Return a function from flat points to the lifetime that is meant."""
    outcome = model.outcome
    if whom.among is None:
        units = model.units(whom.covariates, whom.group)
        return lambda p: _RoughMixture(law_of_unit(units, p, whom, outcome), np.ones(1), (len(p),), outcome)
    if whom.among.settings is None and changes_in_time(model):
        return _over_those_at_risk(model, whom, whom.among, points)
    population = Population.of(model, whom, points)
    return lambda p: _RoughMixture(population.laws(p), population.weights, (len(p),), outcome)


def _over_those_at_risk(
    model: Model, whom: Whom, among: Among, points: np.ndarray
) -> Callable[[np.ndarray], _AtRisk]:
    data = observed(model).data
    used = data.count > 0
    rows = np.flatnonzero(used if among.rows is None else used & among.rows)
    units, kinds = distinct_units(model, rows)
    everyone = Population(units, np.full(kinds.max() + 1, 1 / (kinds.max() + 1)), whom, model.outcome)
    fewer, stand_ins = everyone.fewer(points.mean(axis=0), most_units(model, among, points))
    scheme = scheme_of(data[rows])
    return lambda p: _AtRisk(fewer.laws(p), scheme, stand_ins[kinds])
