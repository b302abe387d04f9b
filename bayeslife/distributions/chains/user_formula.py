"""A user's formula as a map of a chain: to the log of a cumulative hazard, or to the log odds of a cdf.

`Formula` evaluates it. `CheckedFormula` finds where it is a law, where it is 0/0, and how it ends.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...flags import Flag, Flags, by_code, formulas as doubts, warn
from ...numerics.arrays import NUMPY, quiet
from ...numerics.expressions.cancellation import Rewriter, Variable
from ...numerics.expressions.extended_range import Evaluation, Extended, logarithm
from ...numerics.expressions.graph import ZERO, Node, choose, from_tree, in_order
from ...numerics.expressions.tracing import Tree
from ...numerics.namespace import Array, Namespace
from ..domains import Parameter
from .maps import Map, numerical_inverse

_ROUNDING = 1e-15
_AROUND = (-0.75, -0.5, -0.25, 0.0, 0.25, 0.5, 0.75)
NOISE = 1e-6  # a relative error from which digits count as lost
_POINTS = 400  # parameter points at which a formula is tried
TYPICAL = 16  # the first of them, which guide its rewriting
_ENDS = (-60.0, 60.0)
_BODY = tuple(2.0 * np.sinh(np.linspace(-2.8, 2.8, 49)))
GRID = np.array([*_ENDS, *_BODY])
TAILS = np.sinh(np.linspace(-7.0, 7.0, 141))
_SPECIAL = (0.0, 1.0, -1.0, 2.0, 0.5)


class Singularity(NamedTuple):
    """A value of a parameter, or its equality with another, at which the formula is 0/0 but has a limit."""

    name: str
    at: float | str
    benign: bool  # whether the formula keeps its digits arbitrarily close to it

    def avoid(self, xp: Namespace, values: dict[str, Array]) -> Array:
        """Return the parameter, moved just aside where it is singular."""
        value, centre = values[self.name], values[self.at] if isinstance(self.at, str) else self.at
        # A compiled form is also differentiated in the parameter, which needs more room than the value does.
        share = 1e-8 if not self.benign else 1e-15 if xp is NUMPY else 8e-10
        step = share * (1.0 if self.at == 0 else centre)
        zone = 0.0 if self.benign else 0.25 * step * step
        return xp.where((value - centre) * (value - centre) <= zone, value + step, value)


class Probe(NamedTuple):
    """What a formula does on a grid, in NumPy."""

    value: np.ndarray  # the map's image
    noisy: np.ndarray  # where rounding decides the result
    invalid: np.ndarray  # where the formula is surely negative, falling or undefined


def _rises(result: Extended) -> Array:
    return (result.digits >= 0) & (result.slope >= -1e-9 * result.digits)


@dataclass(frozen=True)
class Formula:
    """A positive, increasing function of the coordinate z, ready to be evaluated."""

    node: Node
    names: tuple[str, ...]
    singularities: tuple[Singularity, ...] = ()
    checkpoints: tuple[float, ...] = ()  # values of z at which it must be positive and rise, or all is NaN

    @cached_property
    def _program(self) -> list[Node]:
        return in_order(self.node)

    def evaluate(self, xp: Namespace, z: Array, args: Sequence[Array], disturbance: float = 0.0) -> Extended:
        values = dict(zip(self.names, args))
        for singularity in self.singularities:
            values[singularity.name] = singularity.avoid(xp, values)
        jitter = None
        if disturbance:
            factors = 1.0 + disturbance * np.random.default_rng(0).normal(size=2 * len(self._program))
            jitter = iter(factors).__next__
        return Evaluation(xp, values, z, jitter).run(self._program)[self.node]

    def forward(self, xp: Namespace, z: Array, *args: Array) -> tuple[Array, Array]:
        """Return the log of the function, and the log of its slope."""
        result = self.evaluate(xp, z, args)
        value, _, slope = logarithm(xp, result)
        slope = xp.where(result.digits <= 0, 0.0, xp.log(xp.maximum(slope, 0.0)))
        if self.checkpoints:
            value = xp.where(self.is_law(xp, *args), value, np.nan)
        return value, slope

    def is_law(self, xp: Namespace, *args: Array) -> Array:
        """Tell where the parameters make the function positive and rising at every checkpoint.

        A slope that dips between two checkpoints is followed down by zooming in on the flattest one.
        """
        verdict, flattest = self._try(xp, 0.0, 1.0, self.checkpoints, args)
        if len(self.checkpoints) > 2:
            spacing = 0.125 * xp.sqrt(4.0 + flattest * flattest)
            for zoom in (1.0, 0.25, 0.0625):
                rises, flattest = self._try(xp, flattest, zoom * spacing, _AROUND, args)
                verdict = verdict & rises
        return verdict

    def _try(
        self, xp: Namespace, centre: Array, unit: Array, offsets: Sequence[float], args: Sequence[Array]
    ) -> tuple[Array, Array]:
        """Return whether the function rises at some offsets from a centre, and where it rises least."""
        if xp is NUMPY:  # all at once, on a new axis
            centre, unit, *rest = (np.asarray(a)[..., None] for a in (centre, unit, *args))
            result = self.evaluate(xp, centre + unit * np.array(offsets), rest)
            least = np.array(offsets)[np.argmin(result.slope / result.digits, axis=-1)]
            return _rises(result).all(axis=-1), centre[..., 0] + unit[..., 0] * least
        verdict, least, flattest = None, xp.constant(np.inf), xp.constant(0.0)
        for offset in offsets:
            z = centre + unit * xp.constant(offset)
            result = self.evaluate(xp, z, args)
            verdict = _rises(result) if verdict is None else verdict & _rises(result)
            lower = result.slope / result.digits < least
            least = xp.where(lower, result.slope / result.digits, least)
            flattest = xp.where(lower, z, flattest)
        return verdict, flattest

    def probe(self, z: np.ndarray, args: Sequence[Array]) -> Probe:
        """Evaluate three times: as usual, and with opposite disturbances of the size of rounding errors."""
        with quiet():
            results = [self.evaluate(NUMPY, z, args, sign * _ROUNDING) for sign in (0.0, 1.0, -1.0)]
            logs = [logarithm(NUMPY, result) for result in results]
            values = np.array([np.broadcast_arrays(log.digits, z, *args)[0] for log in logs])
            slopes = np.array([np.broadcast_to(log.slope, values.shape[1:]) for log in logs])
            invalid = ~(_rises(results[0]) | _rises(results[1]) | _rises(results[2]))
            steady = np.ptp(values, axis=0) <= NOISE + 1e-12 * np.abs(values[0])
            steady &= np.ptp(slopes, axis=0) <= NOISE * np.abs(slopes[0]) + 1e-300
        invalid = np.broadcast_to(invalid, steady.shape)
        return Probe(values[0], ~steady & ~invalid, invalid)


def scatter(parameters: Sequence[Parameter]) -> np.ndarray:
    """Return parameter points as rows: first ordinary ones, then ever more unusual ones."""
    u = np.random.default_rng(0).normal(size=(_POINTS, len(parameters)))
    u *= np.linspace(0.6, 2.0, _POINTS)[:, None]
    for j, parameter in enumerate(parameters):
        u[:, j] = parameter.constrain(NUMPY, u[:, j] * (2.0 if parameter.real or parameter.bounded else 1.0))
    return u


def columns(points: np.ndarray) -> list[np.ndarray]:
    return list(points.T[..., None])


@dataclass(frozen=True)
class CheckedFormula:
    """A cumulative hazard or a cdf, rewritten to keep its digits and tried at scattered parameters."""

    name: str
    parameters: tuple[Parameter, ...]
    ends: tuple[float, float]  # the range of its variable
    is_cdf: bool
    tree: Tree
    guarded: bool  # whether parameters that make it invalid are excluded

    def _rewritten(self, points: np.ndarray) -> tuple[Formula, bool]:
        """Return the formula, and whether it is known to have a finite limit at the top."""
        names = tuple(parameter.name for parameter in self.parameters)
        stated = from_tree(self.tree, names)
        if not stated.varies:
            raise ValueError(f"The formula of {self.name} does not depend on time, its first argument.")
        rising = stated / (1.0 - stated) if self.is_cdf else stated
        with quiet():
            rewriter = Rewriter(Variable.on(*self.ends), dict(zip(names, points[:TYPICAL].T)))
            node, limit = rewriter.value(rising), rewriter.upper.limit(rising)
            bounded = isinstance(limit, Node) and limit is not ZERO
            if bounded and isinstance(limit, Node):  # on a plateau, the slope is that of the rest
                level = rewriter.value(limit)
                node = choose(node - level, 0.5 * level, level + rewriter.upper.rest(rising), node)
        return Formula(node, names), bounded

    @cached_property
    def _tried(self) -> tuple[np.ndarray, np.ndarray, Formula, bool]:
        """The points, where each is invalid, and what `_rewritten` returns for the valid ones."""
        points = scatter(self.parameters)

        def invalid(formula: Formula) -> np.ndarray:
            return np.broadcast_to(formula.probe(GRID, columns(points)).invalid, (_POINTS, GRID.size))

        formula, bounded = self._rewritten(points)
        valid = ~invalid(formula).any(axis=1)
        if valid.sum() >= 3 and not valid[:TYPICAL].all():
            formula, bounded = self._rewritten(points[valid])
        return points, invalid(formula), formula, bounded

    @cached_property
    def valid(self) -> np.ndarray:
        """The points at which the formula is positive and rises."""
        points, invalid, _, _ = self._tried
        return points[~invalid.any(axis=1)]

    @cached_property
    def formula(self) -> Formula:
        """The formula, with its limits at singular parameters and its guard against invalid ones."""
        _, invalid, formula, _ = self._tried
        at_ends = invalid[:, : len(_ENDS)]
        checkpoints = tuple(end for end, needed in zip(_ENDS, at_ends.any(axis=0)) if needed)
        if np.any(invalid.any(axis=1) & ~at_ends.any(axis=1)):
            checkpoints += _BODY
        singularities = tuple(self._singularities(formula))
        return replace(formula, singularities=singularities, checkpoints=checkpoints if self.guarded else ())

    def _singularities(self, formula: Formula) -> Iterator[Singularity]:
        names = formula.names
        numbers = [(p.name, value) for p in self.parameters for value in _SPECIAL if p.allows(value)]
        places: list[tuple[str, float | str]] = [*numbers, *itertools.combinations(names, 2)]
        for name, at in places:
            args = columns(self.valid[:TYPICAL])
            centre = args[names.index(at)] if isinstance(at, str) else at
            offsets = np.array([0.0, 1e-15, -1e-5, 1e-5])[:, None, None]
            args[names.index(name)] = centre + offsets * (1.0 if at == 0 else centre)
            with quiet():
                image = formula.forward(NUMPY, np.array([-0.7, 0.4]), *args)[0]
                there, beside, below, above = np.broadcast_arrays(image, offsets)[0]
                removable = ~np.isfinite(there) & (np.abs(above - below) < 1e-2)
                if removable.any():
                    benign = np.abs(beside - 0.5 * (below + above)) < 1e-7
                    yield Singularity(name, at, bool(benign[removable].all()))

    def _is_law_with(self, j: int, value: float) -> np.ndarray:
        """Tell for each of some valid points whether it stays valid with parameter j at ``value``."""
        args = columns(self.valid[: 4 * TYPICAL])
        args[j] = np.full_like(args[j], value)
        probe = self.formula.probe(GRID, args)
        return ~probe.invalid.any(axis=1) & np.isfinite(probe.value[:, len(_ENDS) + len(_BODY) // 2])

    def narrowed(self, j: int) -> Parameter:
        """Return parameter j without the values, beyond a round number, that never make a law.

        An optimiser and a sampler approach the end of a domain smoothly, but only stumble on excluded values.
        """
        parameter, seen = self.parameters[j], self.valid[:, j]
        ends = [parameter.lower, parameter.upper]
        for end, side in itertools.product(filter(parameter.allows, _SPECIAL), (-1, 1)):
            holds_inside = np.all(side * (seen - end) < 0) and self._is_law_with(j, end - side * 1e-6).any()
            if holds_inside and not self._is_law_with(j, end + side * 1e-6).any():
                ends[1 if side > 0 else 0] = end
        if ends == [parameter.lower, parameter.upper]:
            return parameter
        closed = all(self._is_law_with(j, end).any() for end in ends if np.isfinite(end))
        return Parameter(parameter.name, ends[0], ends[1], closed)

    def _far_out(self, side: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the image far towards an end for each valid point, and whether it has stopped moving."""
        probe = self.formula.probe(side * np.array(Variable.on(*self.ends).far), columns(self.valid))
        near, far = np.atleast_2d(np.where(probe.noisy, np.nan, probe.value)).T
        with quiet():
            return far, (np.abs(far - near) < 1e-4) & (np.abs(far) < 700.0)

    @cached_property
    def starts_at_zero(self) -> bool:
        """Whether the formula rises from 0, at least for some parameters."""
        return len(self.valid) >= 3 and not self._far_out(-1.0)[1].all()

    @cached_property
    def plateaus(self) -> np.ndarray:
        """The value at which the formula levels off at each valid point; NaN where it does not."""
        image, level = self._far_out(1.0)
        *_, bounded = self._tried
        with quiet():
            top = 1.0 / (1.0 + np.exp(-image)) if self.is_cdf else np.exp(image)
        return np.where(level | bounded, top, np.nan)

    def lost_digits(self, args: Sequence[Array]) -> Flag | None:
        """Say from where rounding spoils the formula at these parameters, if it does."""
        value, noisy, _ = map(np.atleast_2d, self.formula.probe(TAILS, args))
        edge = ~noisy & (np.pad(noisy[:, 1:], ((0, 0), (0, 1))) | np.pad(noisy[:, :-1], ((0, 0), (1, 0))))
        last = value[edge & np.isfinite(value)]
        with quiet():
            log_upper = -NUMPY.softplus(last) if self.is_cdf else -np.exp(last)
            log_tail = np.minimum(log_upper, np.log(-np.expm1(log_upper)))
        if not last.size or log_tail.max() < -690.0:
            return None
        worst = log_tail.argmax()
        tail = "cdf" if log_upper[worst] > log_tail[worst] else "survival function"
        return doubts.lost_digits(self.name, tail, float(np.exp(log_tail[worst])))

    @cached_property
    def flags(self) -> Flags:
        """Reasons to doubt any result that rests on this formula."""
        like_a_cdf = not self.is_cdf and np.all(self.plateaus <= 1.0 + 1e-9)
        mistaken = doubts.levels_off(self.name) if like_a_cdf else None
        return by_code(mistaken, self.lost_digits(columns(self.valid[:TYPICAL])))

    def check(self, *args: Array) -> None:
        """Refuse parameters that make the formula invalid, and warn if it loses digits at them."""
        with quiet():
            legal = np.asarray(not self.formula.checkpoints or self.formula.is_law(NUMPY, *args))
        if not legal.all():
            first = (np.broadcast_to(arg, legal.shape)[~legal][0] for arg in args)
            given = ", ".join(f"{name} = {value:g}" for name, value in zip(self.formula.names, first))
            raise ValueError(
                f"{self.name} is not a law at {given}: its formula is negative, falls or is undefined at "
                "some times."
            )
        if all(np.size(arg) == 1 for arg in args) and (lost := self.lost_digits([*map(np.squeeze, args)])):
            warn(lost)

    @cached_property
    def map(self) -> Map:
        forward, levels_off = self.formula.forward, bool(np.isfinite(self.plateaus).any())
        inverse = numerical_inverse(forward)
        return Map(forward, inverse, costly=True, levels_off=levels_off, check=self.check, source=self)
