"""The drop of the log likelihood from its maximum, and the best fit at which a quantity has some value.

The quantity is constrained by a quadratic penalty: the drop plus (target - value)^2 / (2 scale^2) is
minimised. Whatever value results, that fit is the best one with it, so it lies exactly on the profile, and
the penalty's derivative is the profile's slope. No parameter has to be solved for, so the optimiser stays in
its search coordinates.
"""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import quiet
from ..optimiser import multistart, newton
from ..optimiser.optimum import Optimum, minimise_holding
from ..optimiser.unbounded import has_spike
from .quantity import Quantity

# The edge of the parameter space is a quadratic barrier, whose slope tells whether it stopped a search.
_EDGE = 0.85  # where it begins, as a share of the optimiser's limits
_BARRIER_SCALE = 0.5
_SMALL_VARIANCE = 0.1  # of a coordinate: below it, the log likelihood is taken to be nearly quadratic
_NEAR_LIMITS = np.array([-5.0, 5.0])  # where to look for a limiting family, which may be a separate mode
_BY_ROWS_FROM = 7  # parameters


class PenalisedFits(NamedTuple):
    """The fits that minimise the drop plus each of some `Penalties`."""

    point: np.ndarray  # in search coordinates
    value: np.ndarray  # of the quantity
    drop: np.ndarray  # of the log likelihood
    slope: np.ndarray  # of the drop against the value
    converged: np.ndarray


class Penalties(NamedTuple):
    """For each member of a batch: an entry of the quantity, its sign, and a target and scale."""

    entry: np.ndarray
    sign: np.ndarray
    target: np.ndarray
    scale: np.ndarray


class Region:
    """The likelihood of one estimate, or of several from independent data with their points side by side."""

    def __init__(self, optima: Sequence[Optimum]) -> None:
        self.optima = optima
        ends = np.cumsum([0, *(optimum.point.size for optimum in optima)])
        self._parts = [(o.surface, slice(a, b)) for o, a, b in zip(optima, ends, ends[1:])]
        self.peak = np.concatenate([optimum.within_reach for optimum in optima])
        self.edges, self.reach = np.concatenate([_edges(optimum) for optimum in optima]), _EDGE
        self.lowest = sum(float(optimum.best.value[0]) for optimum in optima)
        if self._overshoot(self.peak, self.to_standard(self.peak)).any():  # the search ended near overflow
            inside = newton.minimise(lambda v, _: self.drop(v), self.peak[None], limit=self.edges + 3.0)
            self.peak = inside.point[0]
            self.lowest += float(inside.value[0]) if inside.value[0] > 0.05 else 0.0

    def without_edge(self) -> "Region":
        """Return the same likelihood as far out as it can be computed."""
        result = copy.copy(self)
        result.edges, result.reach = np.full(self.peak.size, np.inf), 1.0
        result.lowest = sum(float(optimum.best.value[0]) for optimum in self.optima)
        return result

    def to_standard(self, points: np.ndarray) -> np.ndarray:
        parts = [surface.to_standard(points[..., own]) for surface, own in self._parts]
        return np.concatenate(parts, axis=-1)

    def _overshoot(self, points: np.ndarray, s: np.ndarray) -> np.ndarray:
        """Return how far each coordinate, and each estimate's anchored parameter, is beyond the edge."""
        reached = np.stack([surface.reach(s[..., own]) for surface, own in self._parts], axis=-1)
        with quiet():
            anchored = 10.0 * np.log(reached / self.reach)
        beyond = np.concatenate([np.abs(points) - self.edges, anchored], axis=-1)
        return np.maximum(beyond, 0.0)

    def _barrier(self, points: np.ndarray, s: np.ndarray) -> np.ndarray:
        return 0.5 * ((self._overshoot(points, s) / _BARRIER_SCALE) ** 2).sum(axis=-1)

    def gain_beyond_edge(self, points: np.ndarray) -> np.ndarray:
        """Return what the log likelihood would gain, more than at the peak, if the edge moved out by 1."""
        both = np.vstack([self.peak, points])
        overshoot = self._overshoot(both, self.to_standard(both))
        overshoot[:, self.peak.size :] *= 10.0
        gain = overshoot.sum(axis=-1) / _BARRIER_SCALE**2
        return gain[1:] - gain[0]

    def drop(self, points: np.ndarray, s: np.ndarray | None = None) -> np.ndarray:
        """Return how far the log likelihood lies below its maximum, at points of shape (batch, trials, k)."""
        s, which = self.to_standard(points) if s is None else s, np.zeros(len(points), dtype=int)
        with quiet():
            loss = sum(surface.at(s[..., own], which) for surface, own in self._parts)
            total = loss + self._barrier(points, s)
        return np.where(np.isfinite(total), total - self.lowest, np.inf)

    def fit_penalised(
        self,
        quantity: Quantity,
        penalties: Penalties,
        start: np.ndarray,
        iterations: int,
        one_sided: bool = True,
    ) -> PenalisedFits:
        """Minimise the drop plus each penalty. If ``one_sided``, a value above its target costs nothing."""

        def penalty(s: np.ndarray, which: np.ndarray, defined: np.ndarray) -> np.ndarray:
            members = np.broadcast_to(which[:, None], defined.shape)[defined]
            entry, sign, target, scale = (part[members] for part in penalties)
            short = (target - sign * quantity.at(s[defined], entry)) / scale
            cost = np.full(defined.shape, np.inf)
            cost[defined] = 0.5 * (np.maximum(short, 0.0) if one_sided else short) ** 2
            return np.where(np.isnan(cost), np.inf, cost)

        def objective(points: np.ndarray, which: np.ndarray) -> np.ndarray:
            s = self.to_standard(points)
            drop = self.drop(points, s)
            return drop + penalty(s, which, np.isfinite(drop))

        def added(points: np.ndarray, which: np.ndarray) -> np.ndarray:
            s = self.to_standard(points)
            return self._barrier(points, s) + penalty(s, which, np.isfinite(s).all(axis=-1))

        by_rows = len(self.optima) == 1 and self.peak.size >= _BY_ROWS_FROM
        found = newton.minimise(
            objective,
            start,
            limit=self.edges + 3.0,
            iterations=iterations,
            tolerance=1e-7,
            derivatives=self.optima[0].surface.row_derivatives(added) if by_rows else None,
            width=np.where(np.abs(start).max(axis=1, initial=0.0) > 8.0, 1e-3, 0.1),  # far valleys are narrow
        )
        value = penalties.sign * quantity.at(self.to_standard(found.point), penalties.entry)
        slope = (penalties.target - value) / penalties.scale**2
        slope = np.maximum(slope, 0.0) if one_sided else slope
        drop = self.drop(found.point[:, None])[:, 0]
        return PenalisedFits(found.point, value, drop, slope, found.converged)

    @cached_property
    def is_simple(self) -> bool:
        """Whether the likelihood has one regular mode, so that a search from it finds the furthest point."""
        return all(map(_is_unimodal, self.optima))

    def _with_each(self, points_of_parts: list[np.ndarray]) -> np.ndarray:
        """Return points in which one part is changed, and the others are at their peaks."""
        blocks = []
        for (_, own), points in zip(self._parts, points_of_parts):
            blocks.append(np.tile(self.peak, (len(points), 1)))
            blocks[-1][:, own] = points
        return np.vstack(blocks)

    @cached_property
    def other_peaks(self) -> np.ndarray:
        return self._with_each([optimum.others.point for optimum in self.optima])

    @cached_property
    def scattered_starts(self) -> np.ndarray:
        """Points far from each other, from which a search may find what one from the peak has missed."""
        scattered = self._with_each([_scattered(optimum) for optimum in self.optima])
        return np.vstack([self.other_peaks[:4], scattered])

    @cached_property
    def good_fits(self) -> np.ndarray:
        """Good fits in various places: the other optima, and stages of the descents from scattered starts."""
        if self.is_simple:
            return self.other_peaks
        stages, points = [self.other_peaks], self.scattered_starts
        for iterations in (0, 3, 4, 8):
            found = newton.minimise(
                lambda v, _: self.drop(v), points, limit=self.edges, iterations=iterations
            )
            points = found.point
            stages.append(points[self.without_spikes(points, found.value)])
        return np.vstack(stages)

    def without_spikes(self, points: np.ndarray, drops: np.ndarray) -> np.ndarray:
        """Mark the points that do not owe their likelihood to a spike, if there is known to be one."""
        regular = np.ones(len(points), dtype=bool)
        for optimum, (surface, own) in zip(self.optima, self._parts):
            if optimum.status == "unbounded":
                standard = surface.to_standard(points[:, own])
                spiked = np.array([has_spike(surface.likelihood, s) for s in standard], dtype=bool)
                regular &= ~spiked & (drops > -0.01)
        return regular


def _is_unimodal(optimum: Optimum) -> bool:
    likelihood = optimum.surface.likelihood
    concave = multistart.has_one_optimum(likelihood) and not likelihood.scaling.groups
    sharp = bool((np.diag(optimum.covariance) < _SMALL_VARIANCE).all())
    return optimum.status == "interior" and (concave or sharp)


def _edges(optimum: Optimum) -> np.ndarray:
    """Return where the barrier begins in each coordinate: near enough to compute, and clear of the peak."""
    surface, peak = optimum.surface, np.abs(optimum.within_reach)
    clear = np.full(peak.size, 0.0 if optimum.status == "boundary" else 6.0)
    clear[list(optimum.loose)] = 0.0
    return np.maximum(np.minimum(surface.horizon, _EDGE * surface.limit), peak + clear)


def _scattered(optimum: Optimum) -> np.ndarray:
    """Return the peak drawn back from any limit, some starts of the search, and fits near each limit."""
    surface, peak = optimum.surface, optimum.within_reach
    if surface.likelihood.scaling.groups:  # each search is costly, and the usual trap is a spread near 0
        return np.array([np.append(peak[:-1], spread) for spread in (-2.0, 0.0)])
    shapes = np.arange(peak.size) < surface.likelihood.scaling.slopes.start
    starts = np.where(shapes, multistart.scattered_starts(surface, 4), peak)
    shapes[surface.reparam.moved] = False
    neutral = starts[0]
    near, far = (np.where(shapes, neutral + np.clip(peak - neutral, -r, r), peak) for r in (2.0, 5.0))
    found = [near, far, starts]
    for j in np.flatnonzero(shapes).tolist():
        points, _ = minimise_holding(surface, surface.to_standard(near), j, neutral[j] + _NEAR_LIMITS, 12)
        found.append(surface.from_standard(points))
    return np.unique(np.vstack(found), axis=0)


def standard_errors(optima: Sequence[Optimum], quantity: Quantity) -> np.ndarray:
    """Return each entry's standard error on its scale, by the delta method. The caller silences NumPy."""
    points = [optimum.point for optimum in optima]
    variance = np.zeros(quantity.size)
    for i, optimum in enumerate(optima):

        def function(own: np.ndarray, i: int = i) -> np.ndarray:
            parts = [own if j == i else np.tile(point, (len(own), 1)) for j, point in enumerate(points)]
            return quantity.table(np.concatenate(parts, axis=-1))

        slopes = optimum.surface.jacobian(function, optimum.best.point[0])
        variance += (slopes * (optimum.covariance @ slopes)).sum(axis=0)
    return np.sqrt(variance)
