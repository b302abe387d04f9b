"""Coordinates in which a likelihood is nearly quadratic.

In a flexible family a change of one shape moves the whole law, and the other parameters must follow along a
curved valley. *Anchoring* straightens it: one shift parameter (a scale, or a factor of the hazard) is
replaced by how much has failed at a typical time, which the data fix almost independently of the shapes.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...distributions.base import BaseFamily
from ...distributions.chains.location_scale import CdfParameterization, cdf_parameterizations
from ...numerics.arrays import NUMPY, quiet
from ...numerics.namespace import Array, Arrays, Namespace
from .standard import Scaling, components, stack


class Window(NamedTuple):
    """An interval for a parameter on the user's scale; None is an open end. The ends may be tensors."""

    lower: Array = None
    upper: Array = None

    def value(self, xp: Namespace, v: Array) -> tuple[Array, Array]:
        """Map the real line onto the window; return the image and the log slope."""
        if self.lower is None:
            return (v, 0.0) if self.upper is None else (self.upper - xp.exp(-v), -v)
        if self.upper is None:
            return self.lower + xp.exp(v), v
        width = self.upper - self.lower
        return self.lower + width * xp.exp(-xp.softplus(-v)), xp.log(width) - xp.softplus(v) - xp.softplus(-v)

    def coordinate(self, x: np.ndarray) -> np.ndarray:
        """Undo `value`. Values outside the window are taken to just inside its nearer end."""
        if self.lower is None and self.upper is None:
            return x
        ends = [(end, sign) for end, sign in ((self.lower, 1), (self.upper, -1)) if end is not None]
        margin = 0.02 * (self.upper - self.lower if len(ends) == 2 else abs(ends[0][0]) or 1.0)
        logs = [np.log(np.where(sign * (x - end) > 0, sign * (x - end), margin)) for end, sign in ends]
        return logs[0] - logs[1] if len(ends) == 2 else ends[0][1] * logs[0]


def anchors(family: BaseFamily) -> list[str]:
    """Return the parameters that anchoring can replace, the outermost first."""
    return list(cdf_parameterizations(family))


def below_ceilings(scaling: Scaling) -> dict[int, Window]:
    """Return windows that keep thresholds before the failures, beyond which the likelihood is 0."""
    return {scaling.names.index(name): Window(0.0, time) for name, time in scaling.ceilings.items()}


@dataclass(frozen=True)
class Reparameterization:
    """A reparameterisation of the standard coordinates."""

    scaling: Scaling
    anchor: str | None = None  # the parameter that is replaced by how much has failed at the typical time
    windows: dict[int, Window] = field(default_factory=dict)  # coordinates that hold the user's own parameter
    wide: bool = True  # whether a real parameter that matters over orders of magnitude is taken by arcsinh
    life: Array = None  # if given, the window on the scale holds the time with these log odds of failure
    # Whether the anchored coordinate is on the arcsinh scale. With hardly any failures, the data bound it
    # sharply on one side while the prior lets it range widely on the other.
    damped: bool = False

    @cached_property
    def _anchor(self) -> CdfParameterization:
        return cdf_parameterizations(self.scaling.family)[str(self.anchor)]

    @cached_property
    def moved(self) -> list[int]:
        """The coordinates that anchoring replaces."""
        return [self.scaling.names.index(name) for name in self._anchor.names] if self.anchor else []

    @cached_property
    def _widened(self) -> list[int]:
        marked = [j for j, parameter in enumerate(self.scaling.parameters) if parameter.wide and self.wide]
        return [j for j in marked if j not in self.windows]

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_anchor"}

    def _holds_life(self, j: int) -> bool:
        return self.life is not None and self.scaling.names[j] in self.scaling.scale_exponents

    def _typical(self, xp: Namespace) -> Array:
        return xp.constant(0.0) if self.scaling.scale_exponents else self.scaling.centre

    def standard(self, xp: Namespace, v: Arrays, jacobian: bool = True) -> tuple[list[Array], Array]:
        """Return the standard coordinates and the log determinant of the map to them."""
        scaling, s = self.scaling, list(v)
        total: Array = 0.0
        for j in self._widened:
            s[j] = xp.sinh(v[j])
            total = total + 0.5 * xp.log1p(s[j] ** 2)
        # A parameter that absorbs a shift drifts with the others, so it comes after them.
        for j in sorted(self.windows, key=lambda j: scaling.drifts(scaling.names[j])):
            parameter = scaling.parameters[j]
            x, slope = self.windows[j].value(xp, v[j])
            if self._holds_life(j):
                s = scaling.with_life(xp, s, self.life, xp.log(x))
                total = total + slope - xp.log(x) + scaling.log_unit_slope(xp, s)
                continue
            u = parameter.unconstrain(xp, x)
            stretch = scaling.stretch_at(xp, j, s)
            s[j] = u * stretch - scaling.drift(j, s, scaling.values(xp, s))
            total = total + slope - parameter.log_slope(xp, u) + xp.log(stretch)
        values = scaling.values(xp, s) if self.anchor else {}
        for j in self.moved:
            level = xp.sinh(v[j]) if self.damped else v[j]
            s[j], slope = scaling.coordinate(xp, j, self._anchor.solve(xp, level, self._typical(xp), values))
            if jacobian:
                total = total + slope + self._anchor.log_slope(xp, level, values)
                total = total + 0.5 * xp.log1p(level**2) if self.damped else total
        return s, total

    def to_standard(self, points: np.ndarray) -> np.ndarray:
        """Return the standard coordinates of reparameterized points."""
        with quiet():
            return stack(self.standard(NUMPY, components(points), jacobian=False)[0], points)

    def from_standard(self, points: np.ndarray) -> np.ndarray:
        """Undo `to_standard`."""
        scaling, v = self.scaling, components(points)
        with quiet():
            values = scaling.values(NUMPY, v)
            for j in self.moved:
                v[j] = self._anchor.level(v[j], self._typical(NUMPY), values)
            for j in self._widened + self.moved if self.damped else self._widened:
                v[j] = np.arcsinh(v[j])
            for j, window in self.windows.items():
                x = scaling.natural(points)[scaling.names[j]]
                if self._holds_life(j):
                    x = np.exp(scaling.log_life(NUMPY, components(points), self.life))
                    free = scaling.unscaled(NUMPY, components(points))[0]
                    for i in map(scaling.names.index, scaling.scale_exponents):
                        v[i] = free[i]
                v[j] = window.coordinate(x)
        return stack(v, points)

    def anchor_at(self, share: float) -> float:
        """Return about the anchored coordinate at which ``share`` has failed by the typical time."""
        return self._anchor.level_at(share)
