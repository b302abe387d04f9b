"""Standard coordinates: unconstrained parameters, freed of the unit of time and of the covariates' scales.

Searches and samplers work in these, so their results follow a change of unit exactly. The coordinates are
the family's parameters, then the coefficients, then the spread of the groups and the group effects.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...distributions import domains
from ...distributions.chains.chain import Values
from ...distributions.domains import Parameter
from ...distributions.shifts import INTERCEPT
from ...numerics.arrays import NUMPY, quiet
from ...numerics.logspace import Array, Namespace

GROUP_SD, GROUP_EFFECT = "group_sd", "group_effect"


def components(points: np.ndarray) -> list[np.ndarray]:
    """Split the last axis into a list."""
    return [points[..., j] for j in range(points.shape[-1])]


def stack(parts: Sequence[Array], like: np.ndarray) -> np.ndarray:
    """Undo `components`; any further columns are those of ``like``."""
    result = np.array(like, dtype=float)
    for j, part in enumerate(parts):
        result[..., j] = part
    return result


@dataclass(frozen=True)
class Scaling:
    """The map between standard coordinates and the user's parameters. Its numbers may be tensors.

    Attributes
    ----------
    centre : float
        The typical log time (more exactly, time after the support's map) of a failure.
    beyond, slack : float
        For default priors: how far beyond the centre the survivors put a typical life, and how much of that
        is extrapolation. Both are 0 for complete data.
    """

    family: Any
    centre: Array
    coefficients: tuple[str, ...] = ()
    means: Array = ()
    scales: Array = ()
    grouped: bool = False
    beyond: float = 0.0
    slack: float = 0.0

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """Every scalar parameter, in the order of the coordinates."""
        extra = [*map(domains.location, self.coefficients), *[domains.shape(GROUP_SD)] * self.grouped]
        return (*self.family._parameters, *extra)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The parameters' names."""
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def units(self) -> dict[str, Any]:
        """The family's parameters that carry the unit of time."""
        return self.family._units

    @property
    def offset(self) -> Array:
        """What is subtracted from log time before the family sees it; None if it has no scale."""
        return self.centre if self.units else None

    @property
    def slopes(self) -> slice:
        """Where the coefficients are."""
        return slice(len(self.family._parameters), len(self.family._parameters) + len(self.coefficients))

    def values(self, xp: Namespace, s: Sequence[Array]) -> dict[str, Array]:
        """Return the family's parameters for standardised time."""
        return {p.name: p.constrain(xp, part) for p, part in zip(self.family._parameters, s)}

    def drift(
        self, j: int, s: Sequence[Array], values: Values, reference: Array = 0.0, at_zero: Array = 1.0
    ) -> Array:
        """Return what must be added to coordinate ``j`` to express it with exp(``reference``) as the unit.

        For the intercept, ``at_zero`` = 0 leaves it at the covariates' means.
        """
        name = self.names[j]
        drift = (self.centre - reference) * self.units[name].exponent(values) if name in self.units else 0.0
        if name == INTERCEPT:
            for i, slope in enumerate(s[self.slopes]):
                drift = drift - at_zero * slope * (self.means[i] / self.scales[i])
        return drift

    def log_life(self, xp: Namespace, s: Sequence[Array], odds: Array) -> Array:
        """Return the log of the time at which the log odds of failure are ``odds``."""
        return self.family._chain.odds.undo(xp, xp.constant(0.0) + odds, self.values(xp, s)) + self.centre

    def rescaled(self, xp: Namespace, s: Sequence[Array], shift: Array) -> list[Array]:
        """Return the coordinates of the law whose log times are greater by ``shift``."""
        values, units = self.values(xp, s), [self.units.get(name) for name in self.names]
        return [part + shift * unit.exponent(values) if unit else part for part, unit in zip(s, units)]

    def unscaled(self, xp: Namespace, s: Sequence[Array]) -> tuple[list[Array], Array]:
        """Return the coordinates of the same law with a scale of 1, and the log of its scale."""
        name, unit = next(iter(self.units.items()))
        shift = s[self.names.index(name)] / unit.exponent(self.values(xp, s))
        return self.rescaled(xp, s, -shift), shift

    def with_life(self, xp: Namespace, s: Sequence[Array], odds: Array, log_life: Array) -> list[Array]:
        """Set the scale so that a life is as given. In ``s``, that coordinate is ignored and taken as 0."""
        first = self.names.index(next(iter(self.units)))
        s = [0.0 * part if j == first else part for j, part in enumerate(s)]
        return self.rescaled(xp, s, log_life - self.log_life(xp, s, odds))

    def log_unit_slope(self, xp: Namespace, s: Sequence[Array]) -> Array:
        """Return the log derivative of the scale's coordinate in log time."""
        exponent = next(iter(self.units.values())).exponent(self.values(xp, s))
        return 0.5 * xp.log(xp.constant(1.0) * exponent**2)

    def stretch(self, j: int) -> Array:
        """Return the factor by which coordinate ``j`` exceeds the user's coefficient."""
        slopes = self.slopes
        return self.scales[j - slopes.start] if slopes.start <= j < slopes.stop else 1.0

    def unconstrained(self, points: np.ndarray) -> np.ndarray:
        """Return the user's parameters on the unconstrained scale."""
        s = components(points)
        with quiet():
            values = self.values(NUMPY, s)
        return stack(
            [(s[j] + self.drift(j, s, values)) / self.stretch(j) for j in range(len(self.names))], points
        )

    def natural(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Return the user's parameters."""
        with quiet():
            u = components(self.unconstrained(points))
            return {p.name: p.constrain(NUMPY, part) for p, part in zip(self.parameters, u)}

    def standard(self, params: Values) -> np.ndarray:
        """Return the coordinates of the user's parameters."""
        with quiet():
            u = [
                p.unconstrain(NUMPY, params[p.name]) * self.stretch(j) for j, p in enumerate(self.parameters)
            ]
        s = [part - self.drift(j, u, params) for j, part in enumerate(u)]
        points = np.stack(np.broadcast_arrays(*s), axis=-1) if s else np.empty(0)
        return np.concatenate([points, params[GROUP_EFFECT]], axis=-1) if self.grouped else points
