"""What an interval is sought for: functions of the parameters, on a scale where they are nearly normal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...estimands import LINEAR, Estimand, Map, Scale
from ...model.coordinates.standard import Scaling, components, stack
from ...model.ordering import Ordering
from ...numerics.arrays import NUMPY, quiet

_AT_ONCE = 200_000  # values that a function of all entries is asked for in one call


@dataclass(frozen=True)
class Quantity:
    """One or more smooth functions of the standard coordinates.

    Attributes
    ----------
    working : callable
        Takes points (n, k) and the number of an entry for each; returns those n values, on the scale.
    size : int
        The number of entries.
    back : callable
        Leaves the scale. The entries are on the last axis.
    steps : float or numpy.ndarray
        A sizeable change on the scale, for each entry; NaN if only the data can tell.
    """

    working: Callable[[np.ndarray, np.ndarray], np.ndarray]
    size: int
    back: Map
    steps: float | np.ndarray = 1.0

    @classmethod
    def on(
        cls, scale: Scale, working: Callable[[np.ndarray, np.ndarray], np.ndarray], size: int
    ) -> "Quantity":
        """Build from a function whose values are on ``scale`` already."""
        return cls(working, size, scale.back, 1.0 if scale.logarithmic else np.nan)

    @classmethod
    def of(cls, function: Map, size: int, scale: Scale = LINEAR) -> "Quantity":
        """Build from a function that takes points (n, k) and returns ``size`` plain values for each."""

        def working(points: np.ndarray, entries: np.ndarray) -> np.ndarray:
            distinct, which = np.unique(points, axis=0, return_inverse=True)
            pieces = np.array_split(distinct, min(len(distinct), 1 + len(distinct) * size // _AT_ONCE))
            values = np.concatenate([np.reshape(function(piece), (len(piece), size)) for piece in pieces])
            return scale.forward(values[which, entries])

        return cls.on(scale, working, size)

    @classmethod
    def of_entries(cls, estimand: Estimand, chosen: np.ndarray) -> "Quantity":
        """Return some entries of an estimand, by the quickest way that it offers."""
        if (on_scale := estimand.on_scale) is not None:
            return cls.on(
                estimand.scale, lambda points, entries: on_scale(points, chosen[entries]), chosen.size
            )
        if estimand.some is not None:
            return cls.of(estimand.some(chosen), chosen.size, estimand.scale)

        def values(points: np.ndarray) -> np.ndarray:
            return estimand.at(points)[estimand.name].reshape(len(points), -1)[:, chosen]

        return cls.of(values, chosen.size, estimand.scale)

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
        flat = points.reshape(int(np.prod(points.shape[:-1])), points.shape[-1])
        rows, entries = np.divmod(np.arange(len(flat) * self.size), max(self.size, 1))
        pieces = np.array_split(np.arange(rows.size), 1 + rows.size // _AT_ONCE)
        values = np.concatenate([self.at(flat[rows[piece]], entries[piece]) for piece in pieces])
        return values.reshape(*points.shape[:-1], self.size)
