"""Integration under a law that has a threshold or parts.

A threshold only places the law, as a scale does: the position is that of the time beyond it, so a density
that is infinite at the threshold costs no digits. With parts, quadrature has panels that end at each part's
own quantiles, so a narrow part is never missed.
"""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from ..distributions.chains.chain import Chain
from ..distributions.composites.compound import Compound
from ..distributions.composites.joins import HUGE, Part
from ..distributions.form import Values, read_arguments
from ..numerics.arrays import NUMPY
from ..numerics.logspace import Array, log1mexp
from .integration import Measure, Points, WholeMeasure

_MARKS = (-30.0, -4.0, 0.0, 4.0, 30.0)  # log odds
_ENDS = (-1e4, 1e4)  # those that stand for the ends of a part's own support


@dataclass
class _DelayedPoints(Points):
    """Positions of the time beyond a threshold."""

    chain: Compound

    def _excess(self, y: Array) -> tuple[Array, Array]:
        """Return the log of the time beyond the threshold, and of the two together, in its unit."""
        chain = self.chain
        excess = chain.undo(NUMPY, y, self.values, slice(chain.special + 1, chain.leading))
        [threshold] = read_arguments(NUMPY, chain.steps[chain.special].args, self.values)
        return excess, np.logaddexp(excess, np.log(threshold))

    @cached_property
    def _stretches(self) -> list[Array]:
        """The log slopes of the steps before the threshold, and of those after it."""
        chain = self.chain
        parts = slice(chain.special), slice(chain.special + 1, chain.leading)
        return [chain.run(NUMPY, 0.0, self.values, part)[1] for part in parts]

    @cached_property
    def log_stretch(self) -> Array:
        excess, whole = self._excess(self.y)
        return sum(self._stretches) + np.where(whole == excess, 0.0, whole - excess)

    def distance(self, anchor: Array) -> Array:
        outer, inner = self._stretches
        _, earlier = self._excess(np.minimum(self.y, anchor))
        later, _ = self._excess(np.maximum(self.y, anchor))
        log_gap = later + log1mexp(NUMPY, np.abs(self.y - anchor) * np.exp(-inner))
        return np.where(self.y == anchor, 0.0, NUMPY.softplus(log_gap - earlier) * np.exp(-outer))


class CompoundMeasure(Measure):
    """A continuous law with a threshold or parts, ready to be integrated."""

    chain: Compound

    def points(self, y: Array, values: Values | None = None) -> Points:
        kind = _DelayedPoints if self.chain.delayed else Points
        return kind(self.chain, self.values if values is None else values, y)

    @cached_property
    def start(self) -> Array:
        return self.chain.start(NUMPY, self.values) if self.chain.delayed else self.chain.support.lower

    def position(self, t: Array) -> Array:
        y = super().position(t)
        return np.where((y <= -HUGE) | (t <= self.start), -np.inf, y)

    def _from_part(self, part: Part, measure: Measure, y: Array) -> Array:
        """Return the position in the whole of a position in one of its parts."""
        chain, points = self.chain, measure.points(y)
        assert chain.join
        support = chain.join.support
        z = points.z if part.chain.support is support else support.forward(NUMPY, points.x)[0]
        return np.clip(chain.undo(NUMPY, z, self.values, slice(chain.leading, chain.junction)), -1e290, 1e290)

    @cached_property
    def _parts(self) -> list[tuple[Part, Measure]]:
        return [(part, measure_of(part.chain, self.values)) for part in self.chain.parts]

    @cached_property
    def rough(self) -> bool:
        """Whether the density may jump, where a part begins or ends."""
        join = self.chain.join
        return join is not None and any(
            part.chain.support is not join.support or measure.rough or part.chain.has_gaps
            for part, measure in self._parts
        )

    @cached_property
    def marks(self) -> list[Array]:
        """The positions of some quantiles of each part."""
        odds = _MARKS + _ENDS if self.rough else _MARKS
        return [
            self._from_part(part, measure, y)
            for part, measure in self._parts
            for y in (*map(measure.landmark, odds), *measure.marks)
        ]

    def landmark(self, odds: float) -> Array:
        if odds > 10 and self.chain.join and self.chain.join.defective:
            return reduce(np.maximum, (self._from_part(p, m, m.landmark(odds)) for p, m in self._parts))
        y = super().landmark(odds)
        # Where the law ends at a jump, step past it: there is no tail to extrapolate.
        return y + np.sign(odds) * 1e-12 * (1.0 + np.abs(y)) if self.rough and abs(odds) > 1e9 else y


class _WholeCompoundMeasure(CompoundMeasure, WholeMeasure):
    """The law of the floor of such a lifetime."""

    start = 0.0


def measure_of(chain: Chain, values: Values, whole: bool = False) -> Measure:
    """Return a law ready to be integrated; with ``whole``, that of the floor of its lifetime."""
    if isinstance(chain, Compound):
        return (_WholeCompoundMeasure if whole else CompoundMeasure)(chain, values)
    return (WholeMeasure if whole else Measure)(chain, values)
