"""Whole curves against time, for plots: quick rather than exact, and also for covariates that change."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..estimands import FAILED, LOG, Among, Estimand, Whom, flat
from ..laws.curves import batch_shape
from ..model.schemes.protocol import Scheme
from ..protocols import Model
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


def _on_grid(function: Any, times: np.ndarray, law: Any) -> np.ndarray:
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
    """A lifetime whose hazard is the mean over the rows at risk at each time. It takes a column of times.

    Attributes
    ----------
    law
        By draw and kind of row.
    rows, kinds : numpy.ndarray
        The rows of the data that count, and the kind of each.
    """

    law: Any
    scheme: Scheme
    rows: np.ndarray
    kinds: np.ndarray

    def _weights(self, times: np.ndarray) -> np.ndarray:
        """Return each kind's share of those at risk. Where there is none, the nearest rows stand in."""
        scheme, rows, table = self.scheme, self.rows, []
        entry, left, count = (
            scheme.at_risk.entry[rows],
            np.asarray(scheme.data)[rows],
            scheme.data.count[rows],
        )
        starts, ends = scheme.lives.starts[rows], scheme.lives.ends[rows]
        for t in times:
            at_risk = count * ((entry < t) & (t <= left))
            if not at_risk.any():
                at_risk = count * (starts if t <= entry.min() else ends)
            table.append(np.bincount(self.kinds, at_risk) / at_risk.sum())
        return np.array(table)[:, None, :]

    def _cells(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the edges of short cells, and what each kind adds to the cumulative hazard by each edge."""
        inner = np.quantile(np.asarray(self.scheme.data)[self.rows], np.linspace(0, 1, _CELLS))
        edges = np.unique(np.concatenate([[self.scheme.at_risk.entry[self.rows].min()], inner, times]))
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
    """A `Query` for one function of one lifetime on a grid of times; for an incidence, of one ``cause``."""

    name: Literal["cumulative_hazard", "hazard", "density", "incidence"]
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
        return Estimand(
            self.name,
            whom,
            partial(values, self.times),
            FAILED if is_share else LOG,
            {"time": self.times},
            some=lambda places: partial(values, self.times[places]),
            is_rate=self.name in ("hazard", "density"),
        )


def _lifetime(model: Model, whom: Whom, points: np.ndarray) -> Any:
    """Return a function from flat points to the lifetime that is meant."""
    outcome = model.outcome
    if whom.among is None:
        units = model.units(whom.covariates, whom.group)
        axes = 1 if units.labels is None else 0
        return lambda p: _RoughMixture(
            narrowed(units.law(p, axes), whom, outcome), np.ones(1), (len(p),), outcome
        )
    if whom.among.settings is None and changes_in_time(model):
        return _over_those_at_risk(model, whom, whom.among, points)
    population = Population.of(model, whom, points)
    return lambda p: _RoughMixture(population.laws(p), population.weights, (len(p),), outcome)


def _over_those_at_risk(model: Model, whom: Whom, among: Among, points: np.ndarray) -> Any:
    scheme = observed(model)
    used = scheme.data.count > 0
    rows = np.flatnonzero(used if among.rows is None else used & among.rows)
    units, kinds = distinct_units(model, rows)
    everyone = Population(units, np.full(kinds.max() + 1, 1 / (kinds.max() + 1)), whom, model.outcome)
    fewer, stand_ins = everyone.fewer(points.mean(axis=0), most_units(model, among, points))
    return lambda p: _AtRisk(fewer.laws(p), scheme, rows, stand_ins[kinds])
