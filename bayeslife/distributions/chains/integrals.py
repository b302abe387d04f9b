"""A user's hazard or density, integrated by a fixed number of steps that can be compiled and differentiated.

The integrand g is taken in the support's coordinate z. From z the integral runs down to the lower end, or for
a density away from its peak, so that the smaller tail is the one computed. Bisection finds how far g stays
near its value at z, and where it has become negligible. Each of the two stretches gets a Gauss rule.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import roots_sh_legendre

from ...flags import Flag, Flags, by_code, formulas as doubts
from ...numerics.arrays import NUMPY, quiet
from ...numerics.expressions.cancellation import Rewriter, Variable
from ...numerics.expressions.extended_range import Extended, logarithm
from ...numerics.expressions.graph import ONE, from_tree
from ...numerics.logspace import log1mexp
from ...numerics.namespace import Array, Namespace
from .maps import Map
from .user_formula import GRID, NOISE, TAILS, TYPICAL, CheckedFormula, Formula, columns, scatter

_NEAR, _NEGLIGIBLE = 2.0, 34.0  # the falls of log g at which the two stretches end
_STEEP = 1e7  # beyond this size of log g, the integral is g over its slope more exactly than sums can tell
_FINE = 8  # the fineness of the rule by which the usual one is judged


@dataclass(frozen=True)
class Integral(Formula):
    """The cumulative hazard, or the odds, whose ``node`` is the hazard, or the density, of z."""

    of_density: bool = False
    on_line: bool = False  # whether z is time itself, so that distances grow with it
    fineness: int = 1  # a factor on the number of nodes

    @property
    def nodes(self) -> int:
        """The number in each stretch. A hazard need not fall fast from z, as a density's tail does."""
        return self.fineness * (24 if self.of_density else 48)

    def integrand(self, xp: Namespace, z: Array, args: Sequence[Array]) -> tuple[Array, Array]:
        """Return log g and its slope."""
        digits, exponent, slope = Formula.evaluate(self, xp, z, args)
        value, _, slope = logarithm(xp, Extended(xp.where(digits > 0, digits, 1.0), exponent, slope))
        return xp.where(digits > 0, value, -1e300), xp.constant(0.0) if slope is None else slope

    def log_ratio(self, xp: Namespace, z: Array, side: Array, args: Sequence[Array]) -> Array:
        """Return the log of the integral from z to the lower (-1) or the upper (1) end, over g at z."""
        start, slope = self.integrand(xp, z, args)
        unit = 1.0 + xp.maximum(z, -z) if self.on_line else xp.constant(1.0)
        way = side * unit

        def has_fallen(u: Array, z: Array, way: Array, level: Array, *args: Array) -> Array:
            return self.integrand(xp, z + way * xp.exp(u), args)[0] < level

        def is_negligible(u: Array, z: Array, way: Array, level: Array, *args: Array) -> Array:
            return has_fallen(u, z, way, level - u, *args)

        def at_node(node: Array, weight: Array, *given: Array) -> Array:
            z, way, start, near, span, *args = given
            first, second = (
                self.integrand(xp, z + way * near * t, args)[0] - start for t in (node, xp.exp(span * node))
            )
            first, second = (xp.exp(xp.minimum(term, 600.0)) for term in (first, second + span * node))
            return weight * (first + span * second)

        near = xp.exp(xp.bisect(has_fallen, -32.0, 32.0, z, way, start - _NEAR, *args))
        span = xp.bisect(is_negligible, 0.0, 50.0, z, way * near, start - _NEGLIGIBLE, *args)
        total = xp.sum_over(at_node, roots_sh_legendre(self.nodes), z, way, start, near, span, *args)
        steep = (xp.maximum(start, -start) > _STEEP) & (side * slope < 0)
        return xp.log(xp.where(steep, 1.0, unit * near * total) / xp.where(steep, -side * slope, 1.0))

    def evaluate(self, xp: Namespace, z: Array, args: Sequence[Array], disturbance: float = 0.0) -> Extended:
        start, slope = self.integrand(xp, z, args)
        side = xp.where((slope < 0) | ((slope <= 0) & (z > 0)), 1.0, -1.0) if self.of_density else -1.0
        ratio = self.log_ratio(xp, z, side, args)
        if not self.of_density:
            return Extended(xp.constant(1.0), start + ratio, xp.exp(-ratio))
        tail = xp.minimum(start + ratio, -1e-16)
        rest = log1mexp(xp, -tail)
        return Extended(xp.constant(1.0), side * (rest - tail), xp.exp(-ratio - rest))


@dataclass(frozen=True)
class CheckedIntegral(CheckedFormula):
    """A hazard, or with ``is_cdf`` a density, and its `Integral`, tried at scattered parameters."""

    @cached_property
    def _integrand(self) -> Formula:
        names, variable = tuple(p.name for p in self.parameters), Variable.on(*self.ends)
        (above, below), width = variable.rests, self.ends[1] - self.ends[0]
        pace = (above or ONE) * (-below if below else ONE) / (width if math.isfinite(width) else 1.0)
        with quiet():
            rewriter = Rewriter(variable, dict(zip(names, scatter(self.parameters)[:TYPICAL].T)))
            return Formula(rewriter.value(from_tree(self.tree, names)) * pace, names)

    @cached_property
    def _faults(self) -> dict[str, np.ndarray]:
        """For each way of not being a law, whether the integrand has it at each scattered point."""
        args, far = columns(scatter(self.parameters)), -np.array([Variable.on(*self.ends).far[0]])
        with quiet():
            digits = self._integrand.evaluate(NUMPY, GRID, args).digits
            value, slope = Integral(self._integrand.node, self._integrand.names).integrand(NUMPY, far, args)
        faults = {
            "is negative or undefined at some times": ~(digits >= 0),
            "has an infinite integral from the start of its support": (slope < 1e-30) & (value > -100.0),
        }
        shape = len(scatter(self.parameters)), GRID.size
        return {words: np.broadcast_to(where, shape).any(axis=1) for words, where in faults.items()}

    @cached_property
    def valid(self) -> np.ndarray:
        return scatter(self.parameters)[~np.any(list(self._faults.values()), axis=0)]

    @cached_property
    def formula(self) -> Integral:
        singularities, on_line = tuple(self._singularities(self._integrand)), self.ends == (-np.inf, np.inf)
        return Integral(self._integrand.node, self._integrand.names, singularities, (), self.is_cdf, on_line)

    @cached_property
    def plateaus(self) -> np.ndarray:
        return np.full(len(self.valid), np.nan)

    def _refuse(self, problem: str, point: np.ndarray, advice: str) -> None:
        given = ", ".join(f"{p.name} = {value:.4g}" for p, value in zip(self.parameters, point))
        what = f"The {'density' if self.is_cdf else 'hazard'} of {self.name}"
        raise ValueError(f"{what} {problem}{f', at {given}' if given else ''}. {advice}")

    def require_law(self, everywhere: bool) -> None:
        """Refuse what is no hazard or density: at some parameters if ``everywhere``, else at nearly all."""
        advice = "Check the formula, its support=, and the bounds= of its parameters."
        for problem, faulty in self._faults.items():
            if faulty.any() and (everywhere or len(self.valid) < 3):
                self._refuse(problem, scatter(self.parameters)[faulty][0], advice)
        points, fine = self.valid[:TYPICAL], replace(self.formula, fineness=_FINE)
        if not self.is_cdf:
            return
        args, grid = columns(points), np.sort(GRID)
        with quiet():
            peak = grid[np.argmax(fine.integrand(NUMPY, grid, args)[0], axis=-1)][..., None]
            halves = [fine.log_ratio(NUMPY, peak, side, args) for side in (-1.0, 1.0)]
            totals = np.exp(fine.integrand(NUMPY, peak, args)[0] + np.logaddexp(*halves)).ravel()
        if (wrong := ~(np.abs(totals - 1.0) < 1e-5)).any():
            total = f"about {totals[wrong][0]:.6g}" if totals[wrong][0] < 1e12 else "infinity"
            self._refuse(f"must integrate to 1, but integrates to {total}", points[np.argmax(wrong)], advice)

    def require_quadrature(self) -> None:
        """Refuse what the rule cannot follow, as it has neither walls among its parameters nor plateaus."""
        self.require_law(everywhere=True)
        far, advice = np.array([Variable.on(*self.ends).far[0]]), "State its survival function with sf=."
        with quiet():
            fading = np.ravel(self.formula.integrand(NUMPY, far, columns(self.valid))[0] < -20.0)
        if not self.is_cdf and fading.any():
            self._refuse(
                "has a finite integral, so that some never fail", self.valid[fading.argmax()], advice
            )

    def is_matched_by(self, closed: CheckedFormula) -> bool:
        """Tell whether a formula rises from 0, and at the integrand's rate wherever that is not tiny."""
        args = columns(self.valid[:TYPICAL])
        with quiet():
            value, slope = closed.formula.forward(NUMPY, GRID, *args)
            rate = slope + value - (2.0 * NUMPY.softplus(value) if self.is_cdf else 0.0)
            own = self.formula.integrand(NUMPY, GRID, args)[0]
            return closed.starts_at_zero and bool(
                np.all((np.abs(rate - own) < NOISE) | ~(np.abs(own) < 30.0))
            )

    def lost_digits(self, args: Sequence[Array]) -> Flag | None:
        """Say where a much finer rule gives another result at these parameters, if it does."""
        with quiet():
            rules = (self.formula, replace(self.formula, fineness=_FINE))
            usual, fine = (rule.forward(NUMPY, TAILS, *args)[0] for rule in rules)
            log_upper = -NUMPY.softplus(fine) if self.is_cdf else -np.exp(fine)
            tail = np.minimum(np.exp(log_upper), -np.expm1(log_upper))
            error = np.abs(usual - fine) * (1.0 if self.is_cdf else np.maximum(-log_upper, 1.0))
        if not (spoilt := (error > NOISE) & (tail > 1e-100)).any():
            return None
        return doubts.rough_integral(self.name, float(tail[spoilt].max()), float(error[spoilt].max()))

    @cached_property
    def flags(self) -> Flags:
        return by_code(self.lost_digits(columns(self.valid[:TYPICAL])))

    @cached_property
    def map(self) -> Map:
        return replace(super().map, error=NOISE)
