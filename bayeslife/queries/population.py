"""The data's own units, as they are or with some covariates set by hand (regression standardisation)."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import linalg, special

from ..estimands import Among, Map, Outcome, Whom, evenly, flat
from ..model.compression import distinct
from ..numerics.arrays import quiet
from ..protocols import Model, Units
from .lifetimes import narrowed, observed, remaining_parts
from .mixtures import Mixture, densities_by_cause

_AT_ONCE = 200_000  # points times units
_MOST_AT_ONE_POINT = 1000  # units in a rough average, which costs little without draws
_FEW = 60  # units, which are not worth thinning
_CANDIDATES = 2000
_MOST_TIMES = 16  # at which the curves are matched, beside those in the bulk
_TRAINING = 40  # points
_TOLERANCE = 1e-5  # of the log of each tail, at points that did not choose the units


def distinct_units(model: Model, rows: np.ndarray, settings: Any = None) -> tuple[Units, np.ndarray]:
    """Return the distinct units among some rows, labelled by a row of each, and the unit of every row."""
    units = model.rows(rows, settings)
    first, kinds = distinct([np.zeros(rows.size), *units.features()])
    return units.take(first, rows[first]), kinds


def _log_chance_of_being_seen(model: Model, rows: np.ndarray, point: np.ndarray) -> np.ndarray | float:
    at_risk = observed(model).at_risk
    if not (at_risk.has_cutoff or at_risk.late[rows].any()):
        return 0.0
    law, entry, cutoff = model.rows(rows).law(point), at_risk.entry[rows], at_risk.cutoff[rows]
    with quiet():
        entered = np.where(at_risk.late[rows], law.logsf(entry), 0.0)
        return entered + np.where(cutoff < np.inf, np.log(-np.expm1(law.logsf(cutoff) - entered)), 0.0)


def most_units(model: Model, among: Among, points: np.ndarray) -> int | None:
    """Return how many units may stand for all; None if every one must count."""
    if among.most is None or len(points) > 1 or model.groupings:
        return among.most
    return _MOST_AT_ONE_POINT


@dataclass(frozen=True)
class Population:
    """Distinct units with weights that sum to 1, and which of their lifetimes is meant."""

    units: Units
    weights: np.ndarray
    whom: Whom
    outcome: Outcome

    @classmethod
    def of(cls, model: Model, whom: Whom, points: np.ndarray) -> "Population":
        """Return the units that ``whom.among`` names. A subject counts once, as it was at its start.

        Unless its covariates are set by hand, a truncated row also stands for those that went unseen.
        """
        among, scheme, centre = whom.among or Among(), observed(model), points.mean(axis=0)
        used = (scheme.data.count > 0) & scheme.lives.starts
        rows = np.flatnonzero(used if among.rows is None else used & among.rows)
        log_weights = np.log(scheme.data.count[rows])
        if among.settings is None:
            log_weights = log_weights - _log_chance_of_being_seen(model, rows, centre)
        units, kinds = distinct_units(model, rows, among.settings)
        population = cls(units, np.bincount(kinds, special.softmax(log_weights)), whom, model.outcome)
        population, _ = population.fewer(centre, most_units(model, among, points))
        repeated, weights = population.units.over_groups()
        return replace(population, units=repeated, weights=np.outer(population.weights, weights).ravel())

    def _take(self, chosen: np.ndarray, weights: np.ndarray) -> Self:
        return replace(self, units=self.units.take(chosen), weights=weights)

    def laws(self, points: np.ndarray) -> Any:
        """Return the frozen law by point and unit."""
        return narrowed(self.units.law(points), self.whom, self.outcome)

    def law(self, points: np.ndarray, axes: int = 0) -> Mixture:
        """Return the law of a unit drawn at random, by point and then with ``axes`` of length 1."""
        shape = points.shape[:-1] + (1,) * axes
        return Mixture(self.laws(points.reshape(*shape, points.shape[-1])), self.weights, shape, self.outcome)

    def in_parts(self, function: Map, points: np.ndarray) -> np.ndarray:
        """Apply a function to a few flat points at a time, so that memory does not grow with the units."""
        some = flat(points)
        parts = np.array_split(some, min(len(some), 1 + len(some) * self.weights.size // _AT_ONCE))
        with quiet():
            values = np.concatenate([function(part) for part in parts])
        return values.reshape(*points.shape[:-1], *values.shape[1:])

    def fewer(self, centre: np.ndarray, most: int | None) -> tuple[Self, np.ndarray]:
        """Return up to ``most`` units, evenly spread from weak to strong, and each unit's stand-in."""
        if most is None or self.weights.size <= most:
            return self, np.arange(self.weights.size)
        effects = self.units.effects(centre)
        effects = effects - effects.mean(axis=1, keepdims=True)
        order = np.argsort(np.linalg.svd(effects, full_matrices=False)[2][0])  # along their main direction
        weights = self.weights[order]
        before = np.cumsum(weights) - weights / 2
        _, starts, bins = np.unique(np.floor(before * most), return_index=True, return_inverse=True)
        middles = (starts + np.append(starts[1:], order.size) - 1 + np.arange(starts.size) % 2) // 2
        return self._take(order[middles], np.bincount(bins, weights)), bins[np.argsort(order)]

    def thinned(self, points: np.ndarray, times: np.ndarray) -> Self:
        """Return fewer units, reweighted to the same curve at all these points; or all, if none will do.

        Over a posterior the units' curves vary in only a few patterns, which a few units reproduce. The curve
        is matched throughout the bulk of the law and at ``times``.
        """
        if not self.can_be_thinned(points):
            return self
        scores = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[0][:, : _TRAINING // 4]
        order = np.random.default_rng(0).permutation(len(points))
        training = points[np.union1d(order[:_TRAINING], [*scores.argmin(axis=0), *scores.argmax(axis=0)])]
        held_out = points[order[-_TRAINING:]]
        if times.size > _MOST_TIMES:  # the curves are smooth between them
            times = np.sort(times)[evenly(times.size, _MOST_TIMES)]
        with quiet():
            bulk = self.laws(points[:1]).ppf(np.array([[0.01], [0.1], [0.5], [0.9]]))
            times = np.concatenate([times, np.quantile(bulk[np.isfinite(bulk)], np.linspace(0.02, 0.98, 8))])
            try:
                fewer = self._matched(training, times)
            except (RuntimeError, ValueError):  # the search for weights did not end
                return self
            error = np.abs(np.log(fewer._mean_curves(held_out, times) / self._mean_curves(held_out, times)))
        return fewer if np.nan_to_num(error).max() < _TOLERANCE else self

    def can_be_thinned(self, points: np.ndarray) -> bool:
        """Tell whether there are enough units and points for `thinned` to pay."""
        is_rough = self.whom.among is not None and self.whom.among.most is not None
        return self.weights.size > _FEW and len(points) > 4 * _TRAINING and not is_rough

    def _curves(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return S, F and any causes' densities: by point, then curve and time together, then unit."""
        law = self.laws(points)
        logsf = np.moveaxis(law.logsf(times[:, None, None]), 0, -1)
        curves = [np.exp(logsf), -np.expm1(logsf)]
        if len(remaining_parts(self.outcome, self.whom)) > 1:
            curves += [densities_by_cause(law, t) for t in times[times > 0]]
        return np.moveaxis(np.concatenate(curves, axis=-1), 1, -1)

    def _mean_curves(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self.in_parts(lambda part: (self._curves(part, times) * self.weights).sum(-1), points).ravel()

    def _matched(self, points: np.ndarray, times: np.ndarray) -> Self:
        from scipy.optimize import nnls

        extreme = np.argsort(self.units.effects(points[0]), axis=1)[:, [*range(20), *range(-20, 0)]]
        chosen = np.union1d(np.random.default_rng(0).permutation(self.weights.size)[:_CANDIDATES], extreme)
        wanted = self._mean_curves(points, times)
        each = self._take(chosen, self.weights[chosen])._curves(points, times)
        each = each.reshape(wanted.size, -1)[wanted > 0] / wanted[wanted > 0, None]
        patterns, sizes, loadings = linalg.svd(each, full_matrices=False)
        kept = sizes > 1e-9 * sizes[0]
        weights = nnls(sizes[kept, None] * loadings[kept], patterns[:, kept].sum(axis=0), maxiter=20_000)[0]
        return self._take(chosen[weights > 0], weights[weights > 0] / weights.sum())
