"""The curves of a model that stands for many units at once. Each is returned by time and draw."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from scipy import special

from ..data.containers import Lifetimes
from ..model.compression import distinct
from ..model.integrated import IntegratedLikelihood
from ..model.likelihood import Likelihood
from ..model.prediction import law_of_rows
from ..model.terms.predictors import Shifts
from ..model.units import Units, group_codes
from ..numerics.arrays import quiet
from ..queries.population import Population
from ..queries.strata import first_rows

_AT_ONCE = 400_000  # times by draws by units
_CELLS, _NODES = 60, 25
_SHARES = special.expit(np.linspace(-14, 6, _CELLS))


class Curves(Protocol):
    """What a plot against time needs of a model."""

    def cumulative_hazard(self, times: np.ndarray) -> np.ndarray:
        """Return -log S."""

    def hazard(self, times: np.ndarray) -> np.ndarray:
        """Return the hazard among those still alive."""

    def density(self, times: np.ndarray) -> np.ndarray:
        """Return the density, or the mass of a discrete law."""

    def incidence(self, times: np.ndarray, cause: int) -> np.ndarray:
        """Return the probability of having failed from one cause."""


def _in_parts(law: Any, times: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    count = 1 + times.size * int(np.prod(getattr(law, "_shape", ()))) // _AT_ONCE
    return np.concatenate([function(t) for t in np.array_split(times[:, None, None], min(count, times.size))])


def _cause_probability(law: Any, times: np.ndarray, cause: int) -> np.ndarray:
    return np.nan_to_num(_in_parts(law, times, lambda t: law.cause_probability(t)[..., cause]))


@dataclass(frozen=True)
class Mixed:
    """A unit drawn from several with fixed weights. The law's parameters are by draw and unit."""

    law: Any
    weights: np.ndarray
    discrete: bool = False

    def _mean(self, times: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        return _in_parts(self.law, times, lambda t: (function(t) * self.weights).sum(axis=-1))

    def cumulative_hazard(self, times: np.ndarray) -> np.ndarray:
        """Return -log S, with its digits both where few have failed and where few are left."""

        def spent(t: np.ndarray) -> np.ndarray:
            each = -self.law.logsf(t)
            least = each.min(axis=-1)
            others = (np.expm1(least[..., None] - each) * self.weights).sum(axis=-1)
            return np.where(least < np.inf, least - np.log1p(others), least)

        return _in_parts(self.law, times, spent)

    def hazard(self, times: np.ndarray) -> np.ndarray:
        """Return the hazard among those still alive, in whom the frail grow rarer."""
        if self.weights.size == 1:
            return self._mean(times, self.law.hazard)

        def rate(t: np.ndarray) -> np.ndarray:
            alive = special.softmax(self.law.logsf(t - self.discrete) + np.log(self.weights), axis=-1)
            return (alive * self.law.hazard(t)).sum(axis=-1)

        return _in_parts(self.law, times, rate)

    def density(self, times: np.ndarray) -> np.ndarray:
        """Return the mean density."""
        return self._mean(times, self.law.pdf)

    def incidence(self, times: np.ndarray, cause: int) -> np.ndarray:
        """Share out the failures of short cells between the causes, which is far quicker than quadrature."""
        if self.discrete:
            return self._mean(times, lambda t: self.law.incidence(t)[..., cause])
        landmarks = self.law.ppf(_SHARES[:, None, None]).reshape(_SHARES.size, -1)
        landmarks = np.quantile(landmarks, 0.5, axis=1, method="inverted_cdf")
        edges = np.union1d(times, landmarks[landmarks < times.max()])
        middles = np.append(edges[0], (edges[:-1] + edges[1:]) / 2)
        failing = np.diff(_in_parts(self.law, edges, self.law.cdf), axis=0, prepend=0.0)
        rises = (failing * _cause_probability(self.law, middles, cause) * self.weights).sum(axis=-1)
        return np.cumsum(rises, axis=0)[np.searchsorted(edges, times)]


@dataclass(frozen=True)
class AtRisk:
    """Units whose covariates change. The hazard at each time is the mean over the rows at risk then.

    Attributes
    ----------
    law
        By draw and kind of row.
    kinds : numpy.ndarray
        The kind of each row of ``data``.
    """

    law: Any
    data: Lifetimes
    kinds: np.ndarray

    def _weights(self, times: np.ndarray) -> np.ndarray:
        """Return each kind's share of those at risk. Where there is none, the final rows stand in."""
        data, table = self.data, []
        for t in times:
            at_risk = data.count * ((data.entry < t) & (t <= data.time))
            if not at_risk.any():
                at_risk = data.count * (data._first if t <= data.entry.min() else data._last)
            table.append(np.bincount(self.kinds, at_risk) / at_risk.sum())
        return np.array(table)[:, None, :]

    def _cells(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the edges of short cells, each kind's cumulative hazard there, and the cells' weights."""
        inner = np.quantile(self.data.time, np.linspace(0, 1, _CELLS))
        edges = np.unique(np.concatenate([[self.data.entry.min()], inner, times]))
        spent = _in_parts(self.law, edges, self.law.cumulative_hazard)
        return edges, spent, self._weights((edges[:-1] + edges[1:]) / 2)

    def cumulative_hazard(self, times: np.ndarray) -> np.ndarray:
        """Return the integral of the `hazard`."""
        edges, spent, weights = self._cells(times)
        return _running_sum((np.diff(spent, axis=0) * weights).sum(axis=-1))[np.searchsorted(edges, times)]

    def hazard(self, times: np.ndarray) -> np.ndarray:
        """Return the mean hazard of the rows at risk."""
        return (_in_parts(self.law, times, self.law.hazard) * self._weights(times)).sum(axis=-1)

    def density(self, times: np.ndarray) -> np.ndarray:
        """Return the hazard times survival."""
        return self.hazard(times) * np.exp(-self.cumulative_hazard(times))

    def incidence(self, times: np.ndarray, cause: int) -> np.ndarray:
        """Share out the failures of each cell between the causes."""
        edges, spent, weights = self._cells(times)
        steps = np.diff(spent, axis=0)
        shares = _cause_probability(self.law, (edges[:-1] + edges[1:]) / 2, cause)
        total = (steps * weights).sum(axis=-1)
        share = np.nan_to_num((shares * steps * weights).sum(axis=-1) / total)
        failing = -np.diff(np.exp(-_running_sum(total)), axis=0)
        return _running_sum(share * failing)[np.searchsorted(edges, times)]


def _running_sum(steps: np.ndarray) -> np.ndarray:
    return np.concatenate([np.zeros_like(steps[:1]), np.cumsum(steps, axis=0)])


def changes_in_time(likelihood: Likelihood) -> bool:
    """Whether some lifetime goes through rows with different covariates."""
    if likelihood.design is None or likelihood.data._subject is None:
        return False
    first = first_rows(likelihood.data)
    return any((key != key[first]).any() for key in likelihood.design.keys)


def _typical_group(likelihood: Likelihood, size: int) -> dict[Any, np.ndarray]:
    """Return the inputs that put units in the typical group, if the effects were integrated out."""
    groups = likelihood.scaling.groups if isinstance(likelihood, IntegratedLikelihood) else ()
    return {part: np.repeat(group_codes(part, None), size) for part in groups}


class _WithNormalEffects(Units):
    """Units whose input for the one grouping is the effect itself, in standard deviations."""

    def shifts(self, points: np.ndarray, seed: int = 0) -> Shifts:
        [group], scaling = self.scaling.groups, self.scaling
        shifts = dict(
            Units(scaling, {part: self.inputs[part] for part in scaling.regressions}, None).shifts(points)
        )
        spread = np.exp(points[..., scaling.names.index(group.spread_name), None])
        return shifts | {group.target: shifts.get(group.target, 0.0) + spread * self.inputs[group]}


def over_all_groups(population: Population) -> Population:
    """Spread each unit over the law of the group effects, if the model has those integrated out."""
    if not isinstance(population.likelihood, IntegratedLikelihood):
        return population
    nodes, weights = special.roots_hermitenorm(_NODES)
    units, size = population.units, population.weights.size
    inputs = {part: np.repeat(values, _NODES, axis=0) for part, values in units.inputs.items()}
    inputs[units.scaling.groups[0]] = np.tile(nodes, size)
    weights = np.outer(population.weights, weights / weights.sum()).ravel()
    return replace(population, units=_WithNormalEffects(units.scaling, inputs, None), weights=weights)


def standardised(likelihood: Likelihood, settings: Mapping[str, Any]) -> Population:
    """Return all units, each with the same ``settings``."""
    population = Population.of(likelihood, settings)
    inputs = population.units.inputs | _typical_group(likelihood, population.weights.size)
    return replace(population, units=replace(population.units, inputs=inputs))


def kinds_of(likelihood: Likelihood, rows: np.ndarray) -> tuple[Population, np.ndarray]:
    """Return the distinct units among some rows, with equal weights, and the unit of each row."""
    scaling = likelihood.scaling
    inputs = {part: part.inputs[rows] for part in scaling.places}
    inputs |= _typical_group(likelihood, rows.size)
    first, kinds = distinct([np.zeros(rows.size), *np.column_stack(list(inputs.values())).T])
    units = Units(scaling, {part: values[first] for part, values in inputs.items()}, rows[first])
    return Population(likelihood, units, np.full(first.size, 1 / first.size)), kinds


def own_units(likelihood: Likelihood, rows: np.ndarray, centre: np.ndarray) -> Population:
    """Return the units of some rows as they are. A truncated row also stands for those that went unseen."""
    data = likelihood.data
    rows = rows[getattr(data, "_first", np.ones(len(data), dtype=bool))[rows]]
    log_weights = np.log(data.count[rows])
    if isinstance(data, Lifetimes) and (data._truncated or (data.entry[rows] > data._origin).any()):
        law, entry, cutoff = law_of_rows(likelihood, centre, rows), data.entry[rows], data.cutoff[rows]
        with quiet():
            entered = np.where(entry > data._origin, law.logsf(entry), 0.0)
            log_weights -= entered + np.where(
                cutoff < np.inf, np.log(-np.expm1(law.logsf(cutoff) - entered)), 0
            )
    population, kinds = kinds_of(likelihood, rows)
    return replace(population, weights=np.bincount(kinds, special.softmax(log_weights)))


def fewer_units(population: Population, centre: np.ndarray, most: int) -> tuple[Population, np.ndarray]:
    """Return up to ``most`` units, evenly spread from weak to strong, and each unit's stand-in."""
    if population.weights.size <= most:
        return population, np.arange(population.weights.size)
    shifts = np.array(list(population.units.shifts(centre).values()))
    shifts = shifts - shifts.mean(axis=1, keepdims=True)
    order = np.argsort(np.linalg.svd(shifts, full_matrices=False)[2][0])  # along their main direction
    weights = population.weights[order]
    before = np.cumsum(weights) - weights / 2
    _, starts, bins = np.unique(np.floor(before * most), return_index=True, return_inverse=True)
    middles = (starts + np.append(starts[1:], order.size) - 1 + np.arange(starts.size) % 2) // 2
    return population._take(order[middles], np.bincount(bins, weights)), bins[np.argsort(order)]
