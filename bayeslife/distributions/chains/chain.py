"""A law as a chain of increasing maps from time to a standard variate.

This is the one statement of a family. The density, both tails, the hazard and the quantile all follow from
it, in NumPy and in PyTensor alike. The later layers see it as a `Form`, which documents its evaluation.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from ...numerics.arrays import NUMPY
from ...numerics.logspace import Array, Namespace, log1mexp
from ...numerics.namespace import Input
from ..domains import POSITIVE, Support
from ..form import (
    HAZARD,
    ODDS,
    SHIFTS,
    TIME,
    UNCURED,
    Argument,
    ScaleExponent,
    Values,
    read_arguments,
    substituted,
)
from . import links, maps
from .links import Link
from .maps import Map

Power = float | tuple[float, int]
"""A power of the unit of time: a number, or a number times the argument at an index."""


class Step(NamedTuple):
    """A map with the parameters it reads."""

    map: Map
    args: tuple[Argument, ...] = ()

    @property
    def free(self) -> str | None:
        """The name of its only parameter, unless that is fixed."""
        return self.args[0] if len(self.args) == 1 and isinstance(self.args[0], str) else None


_IDLE_STEPS = [Step(shift, (0.0,)) for shift in (maps.TRANSLATE, maps.ADVANCE)]
_IDLE_STEPS += [Step(factor, (1.0,)) for factor in (maps.RAISE, maps.LOWER, maps.STRETCH, maps.SHRINK)]


@dataclass(frozen=True)
class Chain:
    """The support's map onto the real line, further steps, and the link in which they end."""

    steps: tuple[Step, ...]
    link: Link
    link_args: tuple[Argument, ...] = ()
    support: Support = POSITIVE
    powers: tuple[Power, ...] = ()  # for a first step that is not affine: what each argument carries

    # Building

    def to(self, link: Link) -> "Chain":
        """Return the same law, ending in another link."""
        if link is self.link:
            return self
        steps = list(self.steps)
        if self.link.to_odds is not None:
            steps.append(Step(self.link.to_odds, self.link_args))
        if link.from_odds is not None:
            steps.append(Step(link.from_odds))
        return replace(self, steps=tuple(steps), link=link, link_args=())

    def then(self, step: Map, *args: Argument) -> "Chain":
        return replace(self, steps=(*self.steps, Step(step, args)))

    def first(self, step: Map, *args: Argument) -> "Chain":
        """Prepend a step, which acts on log time."""
        return replace(self, steps=(Step(step, args), *self.steps))

    def read_as(self, link: Link, *args: Argument) -> "Chain":
        """Give the last coordinate another standard law."""
        return replace(self, link=link, link_args=args)

    def substitute(self, changes: Mapping[str, Argument]) -> "Chain":
        """Rename parameters or fix them at numbers. A shift or stretch that does nothing is dropped."""
        steps = (Step(step.map, substituted(step.args, changes)) for step in self.steps)
        kept = tuple(step for step in steps if step not in _IDLE_STEPS)
        return replace(self, steps=kept, link_args=substituted(self.link_args, changes))

    def shifted(self, target: str, name: str) -> "Chain":
        """Return the law with ``name`` added to log time, the log cumulative hazard or the log odds."""
        if target == TIME:
            return self.first(maps.TRANSLATE, name)
        if target == UNCURED:
            failing = self._ending_in(target).then(maps.ADVANCE, name).odds
            return replace(self, steps=(*failing.steps, *self.steps[self.cure_steps[0] :]))
        return self._ending_in(target).then(maps.ADVANCE, name)

    def _ending_in(self, target: str) -> "Chain":
        if target == UNCURED:
            steps = self.steps[: self.cure_steps[0]]
            if steps[-1:] == (Step(maps.HAZARD_TO_ODDS),):
                return replace(self, steps=steps[:-1], link=links.HAZARD, link_args=())
            return replace(self, steps=steps, link=links.ODDS, link_args=()).hazard
        return {HAZARD: self.hazard, ODDS: self.odds}[target]

    # Structure

    @property
    def targets(self) -> dict[str, tuple[str, ...]]:
        """The shifts that a formula can name. Not time if the density jumps: failures would cross a jump."""
        jumps = any(step.map.knots == "jumps" for step in self.steps)
        shifts = (*SHIFTS, UNCURED) if self.cure_steps else SHIFTS
        return {target: (target,) for target in shifts if not (jumps and target == TIME)}

    @property
    def cure_steps(self) -> list[int]:
        """The indices of the steps that take a cured share as their parameter."""
        return [i for i, step in enumerate(self.steps) if step.map is maps.CURE]

    @property
    def follows_knots(self) -> bool:
        """Whether it starts at knots in time, which carry the unit of time in place of a parameter."""
        return bool(self.steps and self.steps[0].map.knots)

    @property
    def causes(self) -> tuple[str, ...]:
        """The labels of competing risks; none for any other law."""
        return ()

    @property
    def has_gaps(self) -> bool:
        """Whether there may be times inside the support by which no unit can have failed."""
        return False

    @property
    def costly_tails(self) -> bool:
        return bool(self.link_args)  # they need an incomplete gamma or beta function

    def absorbers(self, target: str) -> dict[str, ScaleExponent]:
        """Return the last shift parameter, if only shifts and stretches lie between it and the target."""
        if target == TIME:
            return self.units
        power = 1.0
        by: list[tuple[str, int]] = []
        for step in reversed(self._ending_in(target).steps):
            if step.map.shift and step.free:
                return {step.free: ScaleExponent(step.map.shift * power, tuple(by))}
            if step.map.knots == "jumps":  # a factor on every rate is one on the hazard
                rates = [arg for arg in step.args if not isinstance(arg, Input)]
                free = all(isinstance(rate, str) for rate in rates)
                return {str(rate): ScaleExponent(power, tuple(by)) for rate in rates} if free else {}
            if step.map.stretch and step.free:
                by.append((step.free, -step.map.stretch))
            elif step.map.stretch:
                power /= float(step.args[0]) ** step.map.stretch
            elif not step.map.shift:
                break
        return {}

    @property
    def names(self) -> tuple[str, ...]:
        """The free parameters that it reads."""
        args = [*(arg for step in self.steps for arg in step.args), *self.link_args]
        return tuple(dict.fromkeys(arg for arg in args if isinstance(arg, str)))

    @cached_property
    def odds(self) -> "Chain":
        """The same law, ending in the log odds."""
        return self.to(links.ODDS)

    @cached_property
    def hazard(self) -> "Chain":
        """The same law, ending in the log cumulative hazard."""
        return self.to(links.HAZARD)

    @cached_property
    def leading(self) -> int:
        """The number of shifts and stretches with which the chain starts."""
        return next((i for i, step in enumerate(self.steps) if not step.map.affine), len(self.steps))

    @property
    def defective(self) -> bool:
        return any(step.map.levels_off for step in self.steps)

    @property
    def cure(self) -> int:
        """The index of the first step that cures a share, in a defective chain."""
        return [step.map.levels_off for step in self.steps].index(True)

    @cached_property
    def units(self) -> dict[str, ScaleExponent]:
        """The parameters that absorb a change of the unit of time; empty if none can."""
        power = 1.0
        by: list[tuple[str, int]] = []
        rates: dict[str, ScaleExponent] = {}
        for step in self.steps:
            if step.map.shift and step.free:
                return {step.free: ScaleExponent(-step.map.shift * power, tuple(by)), **rates}
            if step.map.rate and step.free and not by:
                rates[step.free] = ScaleExponent(-power, multiplied=True)
            elif step.map.stretch and step.free:
                by.append((step.free, step.map.stretch))
            elif step.map.stretch:
                power *= float(step.args[0]) ** step.map.stretch
            elif not step.map.shift:
                carried = {}
                for arg, own in zip(step.args, self.powers):
                    size, other = (own[0], step.args[own[1]]) if isinstance(own, tuple) else (own, 1.0)
                    if isinstance(other, str):
                        carried[arg] = ScaleExponent(size * power, (*by, (other, 1)))
                    elif size:
                        carried[arg] = ScaleExponent(size * other * power, tuple(by))
                if all(isinstance(arg, str) for arg in carried):
                    return {str(arg): unit for arg, unit in carried.items()}
                break
        return {}

    # Evaluation

    def check(self, values: Values) -> None:
        """Raise if parameters that are each in their domain are illegal together."""
        for step in self.steps:
            if step.map.check:
                step.map.check(*read_arguments(NUMPY, step.args, values))

    def run(self, xp: Namespace, z: Array, values: Values, part: slice = slice(None)) -> tuple[Array, Array]:
        """Pass ``z`` through some of the steps; return the image and the log slope."""
        total: Array = 0.0
        for step in self.steps[part]:
            z, slope = step.map.forward(xp, z, *read_arguments(xp, step.args, values))
            total = total + slope
        return z, total

    def undo(self, xp: Namespace, z: Array, values: Values, part: slice = slice(None)) -> Array:
        """Pass ``z`` backwards through some of the steps."""
        for step in reversed(self.steps[part]):
            z = step.map.inverse(xp, z, *read_arguments(xp, step.args, values))
        return z

    def forward(self, xp: Namespace, x: Array, values: Values) -> tuple[Array, Array]:
        """Return the last coordinate, and its log slope, at times inside the support."""
        z, first = self.support.forward(xp, x)
        z, slope = self.run(xp, z, values)
        return z, slope + first

    def standard(self, xp: Namespace, name: str, z: Array, values: Values, slope: Array = 0.0) -> Array:
        """Return ``logpdf``, ``logcdf`` or ``logsf`` from the last coordinate and its log slope."""
        args = read_arguments(xp, self.link_args, values)
        if name == "logpdf":
            return self.link.logpdf(xp, z, slope, *args)
        return getattr(self.link, name)(xp, z, *args)

    def inside(self, xp: Namespace, name: str, x: Array, values: Values) -> Array:
        if name == "loghazard":
            z, slope = self.hazard.forward(xp, x, values)
            return z + slope
        z, slope = self.forward(xp, x, values)
        return self.standard(xp, name, z, values, slope)

    def density_or_survival(self, xp: Namespace, x: Array, failed: Array, values: Values) -> Array:
        z, slope = self.forward(xp, x, values)
        density = self.standard(xp, "logpdf", z, values, slope)
        return xp.where(failed, density, self.standard(xp, "logsf", z, values))

    def log_odds(self, xp: Namespace, x: Array, values: Values) -> tuple[Array, Array]:
        return self.odds.forward(xp, x, values)

    def position(self, xp: Namespace, odds: Array, values: Values) -> Array:
        return self.odds.undo(xp, odds, values)

    def at_infinity(self, xp: Namespace, name: str, values: Values) -> Array:
        proper = 0.0 if name == "logcdf" else -math.inf
        if name not in ("logcdf", "logsf") or not self.defective:
            return proper
        step, z, rest = self.steps[self.cure], xp.constant(1e300), self.cure
        if step.map.top:
            z, rest = step.map.top(xp, *read_arguments(xp, step.args, values)), rest + 1
        z, _ = self.run(xp, z, values, slice(rest, None))
        all_fail = z > (690.0 if self.link is links.HAZARD else 1e100)  # at some parameters only
        return xp.where(all_fail, proper, self.standard(xp, name, xp.where(all_fail, 0.0, z), values))

    def anywhere(self, xp: Namespace, name: str, x: Array, values: Values) -> Array:
        below, above = x <= self.support.lower, x >= self.support.upper
        value = self.inside(xp, name, xp.where(below | above, self.support.inner, x), values)
        start = 0.0 if name == "logsf" else -math.inf
        return xp.where(below, start, xp.where(above, self.at_infinity(xp, name, values), value))

    def between(self, xp: Namespace, low: Array, high: Array, values: Values) -> Array:
        """Return log P(low < X <= high) for two times inside the support.

        F(high) - F(low) = F(high) S(low) (1 - odds(low) / odds(high)) keeps its digits in either tail.
        """
        if self.defective and self.steps[self.cure].map is maps.CURE:
            return self._between_failures(xp, low, high, values)
        start, start_slope = self.odds.forward(xp, low, values)
        end, end_slope = self.odds.forward(xp, high, values)
        # Over a very short interval the slope gives the gap more exactly than the difference does.
        close = (high - low) ** 2 < 1e-11 * high**2
        flat = (end - start < 1e-9) & ((end_slope - start_slope) ** 2 < 1e-6)
        short = (close & ((end_slope - start_slope) ** 2 < 1e-10)) | flat
        by_slope = (high - low) * xp.exp(xp.where(short, 0.5 * (start_slope + end_slope), 0.0))
        gap = xp.where(short, by_slope, end - start)
        if self.defective and self.steps[self.cure].map.log_rise:
            level = (end - start < 1e-6) & ~close
            by_rise = self._log_gap_on_plateau(xp, low, high, values)
            log_share = xp.where(level, by_rise - 0.5 * gap, log1mexp(xp, xp.where(level, 1.0, gap)))
            return log_share - xp.softplus(-end) - xp.softplus(start)
        return log1mexp(xp, gap) - xp.softplus(-end) - xp.softplus(start)

    def _log_gap_on_plateau(self, xp: Namespace, low: Array, high: Array, values: Values) -> Array:
        """Return the log of a small gap in the log odds: the plateau step's rise, times the later slopes."""
        step, before = self.steps[self.cure], slice(self.cure)
        assert step.map.log_rise is not None
        ends = [self.run(xp, self.support.forward(xp, x)[0], values, before)[0] for x in (low, high)]
        args = read_arguments(xp, step.args, values)
        middle = 0.5 * sum(step.map.forward(xp, z, *args)[0] for z in ends)
        _, slope = self.odds.run(xp, middle, values, slice(self.cure + 1, None))
        return step.map.log_rise(xp, *ends, *args) + slope

    def _between_failures(self, xp: Namespace, low: Array, high: Array, values: Values) -> Array:
        """Return `between` under a cured share, where the log odds level off and their difference is lost."""
        steps, index = self.odds.steps, self.cure
        failing = replace(self.odds, steps=steps[:index])
        (share,) = read_arguments(xp, steps[index].args, values)
        mass = failing.between(xp, low, high, values) + xp.log1p(-share)
        if index + 1 == len(steps):
            return mass
        cured, later = replace(self.odds, steps=steps[: index + 1]), slice(index + 1, None)
        start, end = (cured.forward(xp, x, values)[0] for x in (low, high))
        # Later steps reweigh a short interval by the ratio of the densities at its middle.
        short, middle = end - start < 1e-5, 0.5 * (start + end)
        image, slope = self.odds.run(xp, middle, values, later)
        ratio = links.ODDS.logpdf(xp, image, slope) - links.ODDS.logpdf(xp, middle, 0.0)
        start = self.odds.run(xp, xp.where(short, end - 1.0, start), values, later)[0]
        end = self.odds.run(xp, end, values, later)[0]
        long = log1mexp(xp, end - start) - xp.softplus(-end) - xp.softplus(start)
        return xp.where(short, mass + ratio, long)

    def start(self, xp: Namespace, values: Values) -> Array:
        """Return the smallest possible time under these parameters."""
        return self.support.lower

    def quantile(self, xp: Namespace, odds: Array, values: Values) -> Array:
        low, high = odds <= -math.inf, odds >= math.inf
        z = self.odds.undo(xp, xp.where(low | high, 0.0, odds), values)
        if self.defective:
            top = self.at_infinity(xp, "logcdf", values) - self.at_infinity(xp, "logsf", values)
            high = high | (odds >= top)
        x = self.support.inverse(xp, z)
        return xp.where(low, self.support.lower, xp.where(high, self.support.upper, x))
