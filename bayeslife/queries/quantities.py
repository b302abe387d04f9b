"""Functions of the parameters, each with the scale on which its estimate is most nearly normal."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ..distributions.domains import Support
from ..model.coordinates.standard import Scaling, components, stack
from ..model.ordering import Ordering
from ..numerics.arrays import NUMPY, quiet

type Map = Callable[[np.ndarray], np.ndarray]
_AT_ONCE = 200_000  # values that a function of all entries is asked for in one call


class Scale(NamedTuple):
    """An increasing map of a quantity's range onto the real line, and its inverse.

    On a ``logarithmic`` scale a step of 1 is a sizeable change, whatever the unit of the quantity.
    """

    forward: Map
    back: Map
    logarithmic: bool = True


LINEAR = Scale(np.asarray, np.asarray, logarithmic=False)
LOG = Scale(np.log, np.exp)
LOGIT = Scale(special.logit, special.expit)
FAILED = Scale(lambda share: np.log(-np.log1p(-share)), lambda u: -np.expm1(-np.exp(u)))
"""The log cumulative hazard, for a probability of failure."""
SURVIVING = Scale(lambda share: -np.log(-np.log(share)), lambda u: np.exp(-np.exp(-u)))
"""Minus the log cumulative hazard, for a probability of survival."""


def scale_of_times(support: Support) -> Scale:
    """Return the scale for a time, such as a quantile or a mean: the log, for most families."""
    if support.lower == -np.inf:
        return LINEAR
    return Scale(lambda t: support.forward(NUMPY, t)[0], lambda z: support.inverse(NUMPY, z))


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
