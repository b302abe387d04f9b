"""Expectations under a frozen law.

The variable of integration, a *position*, is the chain's coordinate after its leading shifts and stretches:
log time in standard units. Time itself is never formed unless a weight asks for it, so tails are followed far
beyond the range of floats, and a very narrow law keeps its digits. Callers silence NumPy's warnings.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..distributions.chains.chain import Chain
from ..distributions.chains.links import ODDS
from ..distributions.domains import ABOVE_ONE, POSITIVE, REAL, UNIT, Parameter
from ..distributions.form import Values
from ..numerics.arrays import NUMPY
from ..numerics.logspace import Array, log1mexp
from ..numerics.quadrature import accumulate, signed

Weight = Callable[..., tuple[Array, Array]]
"""Maps points, and its own arguments, to the sign and the log size of the function to average."""

_Take = Callable[[Array], tuple[Values, list[Array]]]

_REACH = 1e12  # the log odds up to which the log density is still good to a few decimals
_EDGES = np.array([-np.inf, -7.0, -3.5, -1.5, 0.0, 1.5, 3.5, 7.0, np.inf])
_ROWS = 8192
_LAST_WHOLE = 2.0**50


@dataclass
class Points:
    """Positions under a law, with what a weight may ask about them."""

    chain: Chain
    values: Values
    y: Array

    @cached_property
    def z(self) -> Array:
        """The support's own coordinate: log time, on the positive half line."""
        return self.chain.undo(NUMPY, self.y, self.values, slice(self.chain.leading))

    @property
    def x(self) -> Array:
        return self.chain.support.inverse(NUMPY, self.z)

    @property
    def log_x(self) -> tuple[Array, Array]:
        """The sign and the log size of the time."""
        support, z = self.chain.support, self.z
        if support is POSITIVE or support is ABOVE_ONE or support is UNIT:
            return 1.0, z if support is POSITIVE else -NUMPY.softplus(-z) if support is UNIT else np.exp(z)
        x = self.x  # where it overflows, a finite end is negligible
        return np.sign(x), np.where(np.isinf(x), np.abs(z), np.log(np.abs(x)))

    @cached_property
    def log_stretch(self) -> Array:
        """The log of dy/dz."""
        return self.chain.run(NUMPY, 0.0, self.values, slice(self.chain.leading))[1]

    @property
    def log_slope(self) -> Array:
        """The log of dy/dx."""
        support, z = self.chain.support, self.z
        if support is ABOVE_ONE:
            return self.log_stretch - (z + np.exp(z))
        if support is REAL:
            return self.log_stretch
        return self.log_stretch - Parameter("x", support.lower, support.upper).log_slope(NUMPY, z)

    def image(self, chain: Chain) -> tuple[Array, Array]:
        """Return the last coordinate of a chain that starts like this one, and its log slope in y."""
        return chain.run(NUMPY, self.y, self.values, slice(self.chain.leading, None))

    @cached_property
    def log_density(self) -> Array:
        """The log density of the position."""
        end, slope = self.image(self.chain)
        return np.fmax(self.chain.standard(NUMPY, "logpdf", end, self.values, slope), -np.inf)

    @property
    def logpdf(self) -> Array:
        """The log density of the time."""
        return self.log_density + self.log_slope

    def distance(self, anchor: Array) -> Array:
        """Return the distance in `z` to another position."""
        return np.where(self.y == anchor, 0.0, np.abs(self.y - anchor)) * np.exp(-self.log_stretch)

    def gap(self, anchor: Array) -> tuple[Array, Array]:
        """Return the sign and the log size of the time less the time at another position."""
        support, other, step = self.chain.support, replace(self, y=anchor).z, self.distance(anchor)
        high, low = np.maximum(self.z, other), np.minimum(self.z, other)
        if support is REAL:
            size = np.log(step)
        elif support is ABOVE_ONE:
            size = np.exp(high) + log1mexp(NUMPY, np.exp(high + log1mexp(NUMPY, step)))
        elif (width := support.upper - support.lower) < np.inf:
            size = log1mexp(NUMPY, step) - NUMPY.softplus(-high) - NUMPY.softplus(low) + np.log(width)
        else:
            size = log1mexp(NUMPY, step) + (high if support.upper == np.inf else -low)
        return np.where(self.y < anchor, -1.0, 1.0), size


@dataclass
class WholePoints:
    """What `Points` offers a weight, for a discrete law. Its positions are the times."""

    x: Array
    log_x: tuple[Array, Array]
    logpdf: Array

    def gap(self, anchor: Array) -> tuple[Array, Array]:
        """Return the sign and the log size of the time less another."""
        size = np.where(self.x < np.inf, np.log(np.abs(self.x - anchor)), self.log_x[1])
        return np.where(self.x < anchor, -1.0, 1.0), size


def _times(log_mass: Array, weighted: tuple[Array, Array]) -> tuple[Array, Array]:
    return weighted[0], np.where(log_mass > -np.inf, log_mass + weighted[1], -np.inf)


class Measure:
    """A continuous law, ready to be integrated. Everything broadcasts against its parameters."""

    def __init__(self, chain: Chain, values: Values) -> None:
        self.chain, self.values = chain, values
        self.shape = np.broadcast_shapes(*map(np.shape, values.values()))
        self._found: dict[float, Array] = {}

    def points(self, y: Array, values: Values | None = None) -> Points:
        """Return the points at these positions."""
        return Points(self.chain, self.values if values is None else values, y)

    @property
    def start(self) -> Array:
        """The time at the lowest position."""
        return self.chain.support.lower

    @property
    def rough(self) -> bool:
        """Whether the density may jump."""
        return False

    @property
    def marks(self) -> list[Array]:
        """Positions near which the density may have a narrow peak. A panel of the quadrature ends at each."""
        return []

    def position(self, t: Array) -> Array:
        """Return the position of any time; it is infinite outside the support."""
        chain, support = self.chain, self.chain.support
        y, _ = chain.run(NUMPY, support.forward(NUMPY, t)[0], self.values, slice(chain.leading))
        return np.where(t <= support.lower, -np.inf, np.where(t >= support.upper, np.inf, y))

    def landmark(self, odds: float) -> Array:
        """Return the position with these log odds among the units that fail; far out, roughly."""
        if odds not in self._found:
            chain, target = self.chain.odds, np.float64(odds)
            if chain.defective and odds <= 10:
                log_p = chain.at_infinity(NUMPY, "logcdf", self.values) + ODDS.logcdf(NUMPY, target)
                target = log_p - log1mexp(NUMPY, -log_p)
            y = chain.undo(NUMPY, target, self.values, slice(self.chain.leading, None))
            if chain.defective and odds > 10:  # whether a share is cured may depend on the parameters
                cured = chain.at_infinity(NUMPY, "logsf", self.values) > -1e100
                before = chain.undo(NUMPY, target, self.values, slice(self.chain.leading, chain.cure))
                y = np.where(cured, before, y)
            self._found[odds] = np.clip(np.where(np.isnan(y), odds * np.inf, y), -1e290, 1e290)
        return self._found[odds]

    @property
    def centre(self) -> Array:
        """The position of the median."""
        return self.landmark(0.0)

    @property
    def width(self) -> Array:
        """About half the distance between the positions of the quartiles."""
        return np.maximum(0.5 * (self.landmark(1.0) - self.landmark(-1.0)), 1e-300)

    def _in_batches(self, work: Callable[..., Array], args: tuple[Array, ...], *columns: Array) -> Array:
        """Flatten, and call ``work(take, *columns)``; ``take(rows)`` gives parameters and arguments."""
        shape = np.broadcast_shapes(self.shape, *map(np.shape, (*args, *columns)))
        result = np.empty((2, int(np.prod(shape))))
        for start in range(0, result.shape[1], _ROWS):
            part = slice(start, start + _ROWS)
            flat = [np.broadcast_to(a, shape).flat[part] for a in (*self.values.values(), *args, *columns)]

            def take(rows: Array, flat: list[Array] = flat) -> tuple[Values, list[Array]]:
                picked = [a[rows, None] for a in flat[: -len(columns)]]
                return dict(zip(self.values, picked)), picked[len(self.values) :]

            result[:, part] = work(take, *flat[-len(columns) :])
        return result.reshape(2, *shape)

    def integrate(
        self,
        weight: Weight,
        *args: Array,
        low: Array = -np.inf,
        high: Array = np.inf,
        ends: tuple[Array, Array] | None = None,
        probe: bool = False,
        smooth: bool = True,
    ) -> Array:
        """Return the signed integral of ``weight(points, *args)`` against the density between two positions.

        Quadrature stops at ``ends``. Beyond them a tail is extrapolated, or infinite if it is not falling.
        With ``probe`` the weight is also tried much further out, for a divergence that sets in late.
        """
        ends = ends or (self.landmark(-_REACH), self.landmark(_REACH))
        smooth = smooth and not self.rough

        def work(take: _Take, low: Array, high: Array, first: Array, last: Array, *middle: Array) -> Array:
            def term(rows: Array, y: Array) -> tuple[Array, Array, Array]:
                values, own = take(rows)
                points = self.points(y, values)
                return *_times(points.log_density, weight(points, *own)), points.log_density

            def integrand(rows: Array, u: Array) -> tuple[Array, Array]:
                sign, size, _ = term(rows, origin[rows, None] + width[rows, None] * np.sinh(u))
                return sign, size + np.log(width[rows, None] * np.cosh(u))

            centre, width, *marks = middle
            start, stop = np.clip(low, first, last), np.clip(high, first, last)
            origin, tails = np.clip(centre, start, stop), np.full((2, low.size), -np.inf)
            for end, unbounded in ((first, low == -np.inf), (last, high == np.inf)):
                if (rows := np.flatnonzero(unbounded & (low < high))).size:
                    distance = (end - centre)[rows]
                    y = np.stack([end[rows] - 0.5 * distance, end[rows]], axis=1)
                    tails[:, rows] = np.logaddexp(tails[:, rows], _tail(*term(rows, y), np.abs(distance)))
            stop = np.where(tails.max(axis=0) < np.inf, stop, start)
            least, most, *cuts = (np.arcsinh((y - origin) / width)[:, None] for y in (start, stop, *marks))
            edges = np.sort(np.hstack([np.tile(_EDGES, (low.size, 1)), *cuts])) if cuts else _EDGES
            total = np.logaddexp(tails, accumulate(integrand, np.clip(edges, least, most), smooth=smooth))
            return np.where(np.isnan(low) | np.isnan(high), np.nan, total)

        total = self._in_batches(work, args, low, high, *ends, self.centre, self.width, *self.marks)
        for side, unbounded in ((-1.0, low == -np.inf), (1.0, high == np.inf)):
            if probe and np.any(unbounded):
                _, near = weight(self.points(self.landmark(side * 1e60)), *args)
                sign, far = weight(self.points(self.landmark(side * 1e120)), *args)
                late = (far > 1.000001 * np.clip(near * 1e60, 1e100, 1e120)) & unbounded & (low < high)
                divergence = np.where(late, np.inf, np.full(total.shape[1:], -np.inf))
                total = np.logaddexp(total, signed(sign, divergence))
        return total

    def total(
        self, weight: Weight, *args: Array, low: Array = -np.inf, high: Array = np.inf, **how: Any
    ) -> Array:
        """Return the signed mean of a weight over low < X <= high, with a cured share at the very top."""
        total = self._failures(weight, args, low, high, how)
        if not self.chain.defective:
            return total
        top, cured = self.chain.support.upper, self.chain.at_infinity(NUMPY, "logsf", self.values)
        share = np.where((low < top) & (high >= top), cured, -np.inf)
        sign, size = _times(np.broadcast_to(share, total.shape[1:]), weight(self._top(), *args))
        return np.logaddexp(total, signed(sign, size))

    def _top(self) -> Points | WholePoints:
        return self.points(np.float64(np.inf))

    def _failures(self, weight: Weight, args: tuple[Array, ...], low: Array, high: Array, how: dict) -> Array:
        low, high = (self.position(np.asarray(t, dtype=float)) for t in (low, high))
        return self.integrate(weight, *args, low=low, high=high, **how)

    def anchor(self, t: Array | None = None) -> Array:
        """Return what a point's ``gap`` needs to measure from time t, or from the median."""
        return self.centre if t is None else self.position(t)


def _tail(sign: Array, size: Array, log_density: Array, distance: Array) -> Array:
    """Extrapolate an integrand known at the end of its range and half way there."""
    power = distance > 1e100  # so slow a tail falls as a power of the position, not exponentially
    drop = size[:, 0] - size[:, 1] - np.where(power, np.log(2.0), 0.0)
    falling = drop > 1e-12 * np.abs(log_density[:, 1])
    rest = size[:, 1] + np.log(np.where(power, np.log(2.0), 0.5) * distance / drop)
    rest = np.where(falling, rest, np.where(size[:, 1] < -1e9, -np.inf, np.inf))
    rest = np.where(np.isfinite(size[:, 1]), rest, size[:, 1])
    return signed(np.broadcast_to(sign, size.shape)[:, 1], rest)


class WholeMeasure(Measure):
    """The law of the floor of a lifetime. Its means are sums."""

    def anchor(self, t: Array | None = None) -> Array:
        """Return time t, or the median."""
        return np.floor(self.points(self.centre).x) if t is None else t

    def _top(self) -> Points | WholePoints:
        return WholePoints(np.float64(np.inf), (1.0, np.inf), -np.inf)

    def _failures(self, weight: Weight, args: tuple[Array, ...], low: Array, high: Array, how: dict) -> Array:
        smooth = how.get("smooth", True)

        def work(take: _Take, start: Array, stop: Array, median: Array) -> Array:
            def integrand(rows: Array, k: Array) -> tuple[Array, Array]:
                values, own = take(rows)
                mass = self.chain.between(NUMPY, np.maximum(k, 0.5), k + 1.0, values)
                if not k.all():
                    mass = np.where(k > 0, mass, self.chain.inside(NUMPY, "logcdf", np.float64(1.0), values))
                return _times(mass, weight(WholePoints(k, (1.0, np.log(k)), mass), *own))

            start, stop, median = start[:, None], stop[:, None], median[:, None]
            # A weight may vanish at an end or at the median, so the terms beside those get a panel.
            near = [start + 20.0 * 16.0 ** np.arange(12), median - 10.0, median + 10.0, stop - 20.0]
            edges = np.sort(np.hstack([start, *near, stop]))
            return accumulate(integrand, np.clip(edges, start, stop), whole=True, smooth=smooth)

        def beyond(points: Points, *own: Array) -> tuple[Array, Array]:
            return weight(WholePoints(points.x, points.log_x, points.logpdf), *own)

        last = np.minimum(np.ceil(self.points(how.get("ends", (0, self.landmark(_REACH)))[1]).x), _LAST_WHOLE)
        start, stop = (np.clip(np.floor(t) + 1.0, 0.0, last) for t in (low, high))
        rest = super()._failures(beyond, args, np.maximum(low, last), np.maximum(high, last), how)
        return np.logaddexp(self._in_batches(work, args, start, stop, self.anchor()), rest)
