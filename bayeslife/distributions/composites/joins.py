"""Several laws joined into one: the first of them to strike, or one of them chosen at random.

A join is an increasing map of the position (log time), so that it can be a step of a chain, and every
generator applies to it. It works on its parts' log odds or log cumulative hazards, which hold both tails.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import ClassVar, Self

from ...numerics.logspace import Array, Namespace, logaddexp
from ..chains import links
from ..chains.chain import Chain, Step
from ..chains.links import Link
from ..chains.maps import Map, numerical_inverse
from ..domains import Support
from ..form import Argument, Values, read_arguments, substituted

HUGE = 1e305
"""Stands for infinity in a coordinate. Unlike infinity, it leaves differences and gradients defined."""


def log_sum(xp: Namespace, terms: Sequence[Array]) -> Array:
    """Return the log of the sum of the exponentials of finite terms."""
    if len(terms) == 2:
        return logaddexp(xp, *terms)
    top, terms = relative(xp, terms)
    return top + xp.log(sum(map(xp.exp, terms)))


def finite(xp: Namespace, value: Array) -> Array:
    """Return a value held within +-`HUGE`."""
    return xp.where(value < -HUGE, -HUGE, xp.where(value > HUGE, HUGE, value))


def relative(xp: Namespace, terms: Sequence[Array]) -> tuple[Array, list[Array]]:
    """Return the largest term, and each term less it. Far in a tail, this must precede any addition."""
    top = reduce(lambda a, b: xp.where(a > b, a, b), terms)
    return top, [term - top for term in terms]


@dataclass(frozen=True)
class Part:
    """One cause of failure, or one component of a mixture."""

    label: str
    chain: Chain
    kind: str  # equal for parts that were made from the same family
    slots: tuple[Argument, ...]  # for each of that family's parameters: its present name, or its fixed value

    def substitute(self, changes: Mapping[str, Argument]) -> "Part":
        return replace(self, chain=self.chain.substitute(changes), slots=substituted(self.slots, changes))


@dataclass(frozen=True)
class Join(ABC):
    """A rule that makes one law of its parts, on a support that covers theirs."""

    parts: tuple[Part, ...]
    support: Support
    sticks: tuple[Argument, ...] = ()  # in a mixture, each part's share of the weight that those before leave
    link: ClassVar[Link]

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(part.label for part in self.parts)

    @property
    def names(self) -> tuple[str, ...]:
        """The free parameters."""
        of_parts = dict.fromkeys(name for part in self.parts for name in part.chain.names)
        return (*of_parts, *(stick for stick in self.sticks if isinstance(stick, str)))

    @property
    @abstractmethod
    def defective(self) -> bool:
        """Whether a share may never fail."""

    @abstractmethod
    def forward(self, xp: Namespace, z: Array, values: Values) -> tuple[Array, Array]:
        """Return the coordinate of the whole in `link`, and its log slope."""

    @abstractmethod
    def limit(self, xp: Namespace, values: Values) -> Array:
        """Return that coordinate at the top of the support."""

    @abstractmethod
    def log_shares(self, xp: Namespace, z: Array, values: Values) -> list[Array]:
        """Return, for each part, the log probability that a failure at this position is its own."""

    def substitute(self, changes: Mapping[str, Argument]) -> Self:
        parts = tuple(part.substitute(changes) for part in self.parts)
        return replace(self, parts=parts, sticks=substituted(self.sticks, changes))

    def _coordinate(self, xp: Namespace, part: Part, z: Array, values: Values) -> tuple[Array, Array]:
        """Return a part's coordinate in `link`, and its log slope, at a position on the join's support."""
        chain, own, support = part.chain.to(self.link), part.chain.support, self.support
        if own is support:
            value, slope = chain.run(xp, z, values)
        else:
            x = support.inverse(xp, z)
            below, above = x <= own.lower, x >= own.upper
            x = xp.where(below | above, own.inner, x)
            value, slope = chain.forward(xp, x, values)
            value = xp.where(below, -HUGE, xp.where(above, HUGE, value))
            slope = slope - support.forward(xp, x)[1]
        regular = (value > -HUGE) & (value < HUGE)
        return finite(xp, value), xp.where(regular, xp.constant(0.0) + slope, 0.0)

    def _coordinates(self, xp: Namespace, z: Array, values: Values) -> tuple[list[Array], list[Array]]:
        pairs = [self._coordinate(xp, part, z, values) for part in self.parts]
        return [value for value, _ in pairs], [slope for _, slope in pairs]

    def _limits(self, xp: Namespace, name: str, values: Values) -> list[Array]:
        return [finite(xp, xp.constant(0.0) + p.chain.at_infinity(xp, name, values)) for p in self.parts]

    @cached_property
    def step(self) -> Step:
        """The join as a step of a chain."""
        names = self.names

        def forward(xp: Namespace, z: Array, *args: Array) -> tuple[Array, Array]:
            return self.forward(xp, z, dict(zip(names, args)))

        def check(*args: Array) -> None:
            for part in self.parts:
                part.chain.check(dict(zip(names, args)))

        inverse = numerical_inverse(forward)
        joined = Map(forward, inverse, costly=True, levels_off=self.defective, check=check, source=self)
        return Step(joined, names)


@dataclass(frozen=True)
class CompetingJoin(Join):
    """Independent causes, of which the first to strike ends the life: their cumulative hazards add."""

    link = links.HAZARD

    @property
    def defective(self) -> bool:
        return all(part.chain.defective for part in self.parts)

    def forward(self, xp: Namespace, z: Array, values: Values) -> tuple[Array, Array]:
        """Return the log of the total cumulative hazard, and its log slope."""
        levels, slopes = self._coordinates(xp, z, values)
        top, levels = relative(xp, levels)
        total = log_sum(xp, levels)
        return top + total, log_sum(xp, [level + slope for level, slope in zip(levels, slopes)]) - total

    def limit(self, xp: Namespace, values: Values) -> Array:
        return xp.log(-sum(self._limits(xp, "logsf", values)))

    def log_shares(self, xp: Namespace, z: Array, values: Values) -> list[Array]:
        """Return the log of each cause's share of the hazard."""
        levels, slopes = self._coordinates(xp, z, values)
        return _normalised(xp, [level + slope for level, slope in zip(relative(xp, levels)[1], slopes)])


def _normalised(xp: Namespace, terms: Sequence[Array]) -> list[Array]:
    _, terms = relative(xp, terms)
    total = log_sum(xp, terms)
    return [term - total for term in terms]


@dataclass(frozen=True)
class MixtureJoin(Join):
    """Components, of which each unit belongs to one at random: their cdfs are averaged."""

    link = links.ODDS

    @property
    def defective(self) -> bool:
        return any(part.chain.defective for part in self.parts)

    def log_weights(self, xp: Namespace, values: Values) -> list[Array]:
        """Return the log of each component's weight."""
        weights, rest = [], xp.constant(0.0)
        for stick in read_arguments(xp, self.sticks, values):
            weights.append(finite(xp, rest + xp.log(stick)))
            rest = finite(xp, rest + xp.log1p(-stick))
        return [*weights, rest]

    def log_mean(self, xp: Namespace, terms: Sequence[Array], values: Values) -> Array:
        """Return the log of the weighted mean of the exponentials of the components' terms."""
        return log_sum(xp, [w + finite(xp, term) for w, term in zip(self.log_weights(xp, values), terms)])

    def forward(self, xp: Namespace, z: Array, values: Values) -> tuple[Array, Array]:
        """Return log(F / S), and the log of its slope: the sum of w F_k S_k slope_k, over F S."""
        odds, slopes = self._coordinates(xp, z, values)
        most_failed, failed = relative(xp, [-xp.softplus(-value) for value in odds])
        most_alive, alive = relative(xp, [-xp.softplus(value) for value in odds])
        densities = [(lower + upper) + slope for lower, upper, slope in zip(failed, alive, slopes)]
        cdf, sf, density = (self.log_mean(xp, terms, values) for terms in (failed, alive, densities))
        return (most_failed - most_alive) + (cdf - sf), density - cdf - sf

    def limit(self, xp: Namespace, values: Values) -> Array:
        cdf, sf = (self.log_mean(xp, self._limits(xp, name, values), values) for name in ("logcdf", "logsf"))
        return cdf - sf

    def log_shares(self, xp: Namespace, z: Array, values: Values) -> list[Array]:
        """Return the log of each component's share of the density."""
        odds, slopes = self._coordinates(xp, z, values)
        _, densities = relative(xp, [links.ODDS.logpdf(xp, *pair) for pair in zip(odds, slopes)])
        return _normalised(xp, [w + term for w, term in zip(self.log_weights(xp, values), densities)])


def exact_infinity(xp: Namespace, log_value: Array) -> Array:
    """Return a log probability or density, with minus infinity in place of what stands for it."""
    return xp.where(log_value < -1e300, -math.inf, log_value)
