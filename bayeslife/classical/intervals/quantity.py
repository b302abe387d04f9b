"""What an interval is sought for: functions of the parameters, on a scale where they are nearly normal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...estimands import Estimand, Map, flat
from ...model.coordinates.standard import Scaling, components, stack
from ...model.ordering import Ordering
from ...numerics.arrays import NUMPY, quiet

_AT_ONCE = 200_000  # values that a function of all entries is asked for in one call


@dataclass(frozen=True)
class Quantity:
    """``size`` smooth functions of the standard coordinates, which are its *entries*."""

    working: Callable[[np.ndarray, np.ndarray], np.ndarray]  # at points (n, k), one entry each, on the scale
    size: int
    back: Map  # leaves the scale; the entries are on the last axis
    steps: float | np.ndarray  # a sizeable change of each on the scale; NaN if only the data can tell

    @classmethod
    def of_entries(cls, estimand: Estimand, chosen: np.ndarray) -> "Quantity":
        """Return some entries of an estimand, by the quickest way that it offers."""
        scale, size, on_scale = estimand.scale, chosen.size, estimand.on_scale
        steps = 1.0 if scale.logarithmic else np.nan
        if on_scale is not None:
            return cls(lambda points, entries: on_scale(points, chosen[entries]), size, scale.back, steps)

        def from_all(points: np.ndarray) -> np.ndarray:
            return estimand.at(points)[estimand.name].reshape(len(points), -1)[:, chosen]

        function = from_all if estimand.some is None else estimand.some(chosen)

        def working(points: np.ndarray, entries: np.ndarray) -> np.ndarray:
            distinct, which = np.unique(points, axis=0, return_inverse=True)
            pieces = np.array_split(distinct, min(len(distinct), 1 + len(distinct) * size // _AT_ONCE))
            values = np.concatenate([np.reshape(function(piece), (len(piece), size)) for piece in pieces])
            return scale.forward(values[which, entries])

        return cls(working, size, scale.back, steps)

    @classmethod
    def of_parameters(cls, scaling: Scaling, chosen: list[int]) -> "Quantity":
        """Return some of the user's parameters, on their unconstrained scales."""
        parameters, places = [scaling.parameters[j] for j in chosen], np.array(chosen, dtype=int)
        ordering = Ordering.of(scaling)  # an exchange of like parts must not widen an interval

        def working(points: np.ndarray, entries: np.ndarray) -> np.ndarray:
            return scaling.unconstrained(ordering.apply(points))[np.arange(len(points)), places[entries]]

        def back(u: np.ndarray) -> np.ndarray:
            return stack([p.constrain(NUMPY, part) for p, part in zip(parameters, components(u))], u)

        return cls(working, len(chosen), back, np.array([1.0 / scaling.stretch(j) for j in chosen]))

    def at(self, points: np.ndarray, entries: np.ndarray) -> np.ndarray:
        """Return `working`, but NaN at a point so far out that its parameters overflow."""
        if not len(points):
            return np.empty(0)
        try:
            with quiet():
                return self.working(points, entries)
        except ValueError:
            if len(points) == 1:
                return np.full(1, np.nan)
            halves = zip(np.array_split(points, 2), np.array_split(entries, 2))
            return np.concatenate([self.at(*half) for half in halves])

    def table(self, points: np.ndarray) -> np.ndarray:
        """Return every entry at points (..., k), on the scale and on a new last axis."""
        listed = flat(points)
        rows, entries = np.divmod(np.arange(len(listed) * self.size), max(self.size, 1))
        pieces = np.array_split(np.arange(rows.size), 1 + rows.size // _AT_ONCE)
        values = np.concatenate([self.at(listed[rows[piece]], entries[piece]) for piece in pieces])
        return values.reshape(*points.shape[:-1], self.size)
