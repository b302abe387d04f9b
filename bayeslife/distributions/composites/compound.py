"""A chain with a join or a threshold among its steps.

Steps before such a step act on the time of the whole, and steps after it are generators applied to the whole.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property

from ...numerics.logspace import Array, Namespace, finite_exp, logaddexp
from ..chains import maps
from ..chains.chain import Chain, Step
from ..chains.maps import Map
from ..domains import POSITIVE, REAL
from ..form import SHIFTS, TIME, UNCURED, Argument, ScaleExponent, Values, read_arguments
from .joins import HUGE, CompetingJoin, Join, MixtureJoin, Part, exact_infinity


def _beyond_threshold(xp: Namespace, z: Array, threshold: Array) -> tuple[Array, Array]:
    """Map log x to log(x - threshold)."""
    ratio = threshold * finite_exp(xp, -z)
    rest = xp.log1p(-xp.where(ratio < 1.0, ratio, 0.0))
    return xp.where(ratio < 1.0, z + rest, -HUGE), -rest


THRESHOLD = Map(_beyond_threshold, lambda xp, z, threshold: logaddexp(xp, z, xp.log(threshold)))
BEYOND = "time_beyond"
"""The shift that stretches only the time beyond any threshold, so that all units share the thresholds."""
_NO_MASS = {"logpdf": -math.inf, "logcdf": -math.inf, "logsf": 0.0}


def _is_special(step: Step) -> bool:
    return step.map is THRESHOLD or isinstance(step.map.source, Join)


def with_steps(chain: Chain, steps: tuple[Step, ...]) -> Chain:
    """Return a chain with other steps, as a `Compound` if it needs to be one."""
    kind = Compound if any(map(_is_special, steps)) else Chain
    others = {field.name: getattr(chain, field.name) for field in fields(Chain) if field.name != "steps"}
    return kind(steps, **others)


@dataclass(frozen=True)
class Compound(Chain):
    """A law that has parts or a threshold. Where no unit can have failed yet, its coordinate is -`HUGE`."""

    # Structure

    @cached_property
    def special(self) -> int:
        """The index of the first join or threshold."""
        return next(i for i, step in enumerate(self.steps) if _is_special(step))

    @cached_property
    def junction(self) -> int:
        """The index of the join, if there is one. Any further joins are inside its parts."""
        joins = (i for i, step in enumerate(self.steps) if isinstance(step.map.source, Join))
        return next(joins, len(self.steps))

    @cached_property
    def join(self) -> Join | None:
        return next((step.map.source for step in self.steps if isinstance(step.map.source, Join)), None)

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.join.parts if self.join else ()

    @property
    def causes(self) -> tuple[str, ...]:
        return self.join.labels if isinstance(self.join, CompetingJoin) else ()

    @property
    def follows_knots(self) -> bool:
        """Whether some part or the base has knots, and all else can follow a change of their unit."""
        inner = [self.beyond] if self.delayed else [part.chain for part in self.parts]
        fixed = self.delayed and not self.steps[self.special].free
        return not (self.units or fixed) and all(chain.follows_knots or chain.units for chain in inner)

    @property
    def delayed(self) -> bool:
        """Whether the whole law has a threshold."""
        return self.steps[self.special].map is THRESHOLD

    @property
    def first_threshold(self) -> Argument | None:
        """A threshold subtracted from time itself before all else, which is more exact than in logs."""
        return self.steps[0].args[0] if self.steps[0].map is THRESHOLD and self.support is POSITIVE else None

    @cached_property
    def beyond(self) -> Chain:
        """The law of the time beyond the threshold of a `delayed` chain, in the unit of the threshold."""
        return with_steps(self, self.steps[self.special + 1 :])

    @cached_property
    def leading(self) -> int:
        """The number of steps that only place the law: shifts, stretches and a threshold."""
        if not self.delayed:
            return self.special
        beyond = self.beyond
        return self.special + 1 + (beyond.special if isinstance(beyond, Compound) else beyond.leading)

    @cached_property
    def has_gaps(self) -> bool:
        late = (part.chain.support.lower > self.support.lower or part.chain.has_gaps for part in self.parts)
        return self.delayed or all(late)

    def with_parts(self, *parts: Part) -> Chain:
        """Return the chain with other parts in its join. A single one has all the weight."""
        assert self.join
        join = replace(self.join, parts=parts, sticks=self.join.sticks if len(parts) > 1 else ())
        return with_steps(self, (*self.steps[: self.junction], join.step, *self.steps[self.junction + 1 :]))

    def alone(self, part: Part) -> Chain:
        """Return the law that results if one part takes the place of the join."""
        assert self.join
        if part.chain.support is not self.join.support:
            return self.with_parts(part)
        before, after = self.steps[: self.junction], self.steps[self.junction + 1 :]
        if not after and self.link is self.join.link:
            return with_steps(replace(part.chain, support=self.support), (*before, *part.chain.steps))
        own = part.chain.to(self.join.link)
        return with_steps(replace(self, powers=own.powers), (*before, *own.steps, *after))

    def substitute(self, changes: Mapping[str, Argument]) -> Chain:
        """Rename parameters or fix them at numbers. A threshold of 0 is dropped."""
        chain = super().substitute(changes)
        steps = [
            step.map.source.substitute(changes).step if isinstance(step.map.source, Join) else step
            for step in chain.steps
            if step != Step(THRESHOLD, (0.0,))
        ]
        return with_steps(chain, tuple(steps))

    # Shifts

    @cached_property
    def _shifts_of_parts(self) -> dict[str, tuple[str, Part]]:
        return {
            f"{kind}_{part.label}": (kind, part)
            for kind in SHIFTS
            for part in self.parts
            if kind != TIME or (part.chain.support in (POSITIVE, REAL) and TIME in part.chain.targets)
        }

    @cached_property
    def thresholds(self) -> tuple[Argument, ...]:
        """All thresholds, also those of parts."""
        inner = (part.chain.thresholds for part in self.parts if isinstance(part.chain, Compound))
        return (*(step.args[0] for step in self.steps if step.map is THRESHOLD), *itertools.chain(*inner))

    @property
    def targets(self) -> dict[str, tuple[str, ...]]:
        """The shifts of the whole and of each part. On competing risks, each cause gets its own."""
        targets = super().targets | {name: (name,) for name in self._shifts_of_parts}
        for kind in SHIFTS if self.causes else ():
            each = tuple(f"{kind}_{part.label}" for part in self.parts)
            targets[kind] = each if targets.keys() >= set(each) else (kind,)
        if TIME not in super().targets or any(TIME not in part.chain.targets for part in self.parts):
            targets.pop(TIME, None)
        elif self.thresholds and all(part.chain.support is POSITIVE for part in self.parts):
            targets[BEYOND] = (BEYOND,)
        return targets

    def shifted(self, target: str, name: str) -> Chain:
        if target in (*SHIFTS, UNCURED):
            return super().shifted(target, name)
        if target in self._shifts_of_parts:
            kind, part = self._shifts_of_parts[target]
            moved = replace(part, chain=part.chain.shifted(kind, name))
            return self.with_parts(*(moved if p is part else p for p in self.parts))
        if self.delayed:  # the only other target is BEYOND
            stretched = _shift_beyond(self.beyond, name)
            return with_steps(self, (*self.steps[: self.special + 1], *stretched.steps))
        return self.with_parts(*(replace(p, chain=_shift_beyond(p.chain, name)) for p in self.parts))

    def absorbers(self, target: str) -> dict[str, ScaleExponent]:
        if target in (*SHIFTS, UNCURED):
            return super().absorbers(target)
        if target not in self._shifts_of_parts:  # BEYOND: the scales, unless a step precedes the threshold
            plain = self.substitute({name: 0.0 for name in self.thresholds if isinstance(name, str)})
            return {} if self.special else plain.units
        kind, part = self._shifts_of_parts[target]
        return part.chain.absorbers(kind)

    @cached_property
    def units(self) -> dict[str, ScaleExponent]:
        """The parameters that absorb a change of the unit of time: an outer scale, or one in every part."""
        # A dummy scale in place of the join or threshold shows how the steps before it pass a change on.
        outer = Chain((*self.steps[: self.special], Step(maps.TRANSLATE, (" ",))), self.link).units
        if (passed := outer.get(" ")) is None:
            return outer
        if self.delayed:
            threshold = self.steps[self.special].free
            inner = [self.beyond.units, {threshold: ScaleExponent(1.0)} if threshold else {}]
        else:
            assert self.join
            inner = [p.chain.units if p.chain.support is self.join.support else {} for p in self.parts]
        if passed.by and any(unit.multiplied for units in inner for unit in units.values()):
            return {}
        return {
            name: ScaleExponent(passed.power * unit.power, passed.by + unit.by, unit.multiplied)
            for units in (inner if all(inner) else [])
            for name, unit in units.items()
        }

    # Evaluation

    def run(self, xp: Namespace, z: Array, values: Values, part: slice = slice(None)) -> tuple[Array, Array]:
        """Pass ``z`` through some of the steps. Those after a threshold never see a time before it."""
        if not self.has_gaps:
            return super().run(xp, z, values, part)
        total: Array = 0.0
        early = None
        for step in self.steps[part]:
            z, slope = step.map.forward(xp, z, *read_arguments(xp, step.args, values))
            total = total + slope
            if _is_special(step):
                early = z <= -HUGE if early is None else early | (z <= -HUGE)
                z = xp.where(early, 0.0, z)
        return (z, total) if early is None else (xp.where(early, -HUGE, z), xp.where(early, 0.0, total))

    def _threshold(self, xp: Namespace, values: Values) -> Array | None:
        return None if self.first_threshold is None else read_arguments(xp, self.steps[0].args, values)[0]

    def forward(self, xp: Namespace, x: Array, values: Values) -> tuple[Array, Array]:
        if (threshold := self._threshold(xp, values)) is None:
            return super().forward(xp, x, values)
        begun = x > threshold
        z, slope = self.beyond.forward(xp, xp.where(begun, x - threshold, 1.0), values)
        return xp.where(begun, z, -HUGE), xp.where(begun, slope, 0.0)

    def standard(self, xp: Namespace, name: str, z: Array, values: Values, slope: Array = 0.0) -> Array:
        if not self.has_gaps:
            return exact_infinity(xp, super().standard(xp, name, z, values, slope))
        value = super().standard(xp, name, xp.where(z > -HUGE, z, 0.0), values, slope)
        return xp.where(z <= -HUGE, _NO_MASS[name], exact_infinity(xp, value))

    def at_infinity(self, xp: Namespace, name: str, values: Values) -> Array:
        if name not in ("logcdf", "logsf") or self.join is None or not self.join.defective:
            return super().at_infinity(xp, name, values)
        z, _ = self.run(xp, self.join.limit(xp, values), values, slice(self.junction + 1, None))
        return self.standard(xp, name, z, values)

    def between(self, xp: Namespace, low: Array, high: Array, values: Values) -> Array:
        """Return log P(low < X <= high). A mixture's odds hardly move between components far apart."""
        join = self.join
        last = join and self.junction + 1 == len(self.steps) and self.link is join.link
        alike = join and all(part.chain.support is join.support for part in join.parts)
        if isinstance(join, MixtureJoin) and last and alike:
            masses = [self.alone(part).between(xp, low, high, values) for part in join.parts]
            return exact_infinity(xp, join.log_mean(xp, masses, values))
        return exact_infinity(xp, super().between(xp, low, high, values))

    def start(self, xp: Namespace, values: Values) -> Array:
        if (threshold := self._threshold(xp, values)) is not None:
            return threshold + self.beyond.start(xp, values)
        if not self.has_gaps:
            return self.support.lower
        if self.delayed:
            inner, stop, support = self.beyond.start(xp, values), self.special + 1, POSITIVE
        else:
            assert self.join
            inner, stop, support = math.inf, self.special, self.join.support
            for part in self.parts:
                inner = xp.minimum(inner, part.chain.start(xp, values))
        z = support.forward(xp, xp.constant(0.0) + inner)[0]
        return self.support.inverse(xp, self.undo(xp, xp.maximum(z, -1e290), values, slice(stop)))

    def quantile(self, xp: Namespace, odds: Array, values: Values) -> Array:
        if (threshold := self._threshold(xp, values)) is not None:
            return threshold + self.beyond.quantile(xp, odds, values)
        x = super().quantile(xp, odds, values)
        return xp.maximum(x, self.start(xp, values)) if self.has_gaps else x


def _shift_beyond(chain: Chain, name: str) -> Chain:
    return chain.shifted(BEYOND if BEYOND in chain.targets else TIME, name)
