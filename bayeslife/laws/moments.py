"""Moments and partial moments, as integrals against a `Measure`. Callers silence NumPy's warnings."""

import math
from collections.abc import Callable

import numpy as np

from ..numerics.arrays import NUMPY
from ..numerics.namespace import Array, Function
from ..numerics.quadrature import number, sign_and_size, signed
from .integration import Measure, Points, WholePoints

type AnyPoints = Points | WholePoints


def _raised(base: tuple[Array, Array], order: Array) -> tuple[Array, Array]:
    sign, size = base
    size = np.where(order == 0, 0.0, order * size)
    if np.any(sign < 0):  # a negative number has whole powers only
        odd = order % 2
        return np.where(odd == 1, sign, 1.0), np.where((sign < 0) & (odd % 1 > 0), np.nan, size)
    return 1.0, size


def power(points: AnyPoints, order: Array) -> tuple[Array, Array]:
    """Weigh by X to a power. Around 0 a negative power has a pole, and no mean."""
    sign, size = _raised(points.log_x, order)
    if isinstance(points, Points) and points.chain.support.lower < 0 < points.chain.support.upper:
        size = np.where(order < 0, np.nan, size)
    return sign, size


def _power_about(points: AnyPoints, anchor: Array, order: Array) -> tuple[Array, Array]:
    return _raised(points.gap(anchor), order)


def distance(points: AnyPoints, anchor: Array) -> tuple[Array, Array]:
    """Weigh by the distance from a time."""
    return 1.0, points.gap(anchor)[1]


def _unless_cured(measure: Measure, entropy: Callable[[], Array]) -> Array:
    """Return an entropy, or NaN for the parameters at which a share never fails."""
    cured = measure.chain.at_infinity(NUMPY, "logsf", measure.values) > -1e100
    return np.full(measure.shape, np.nan) if np.all(cured) else np.where(cured, np.nan, entropy())


def entropy(measure: Measure) -> Array:
    """Return -E log f(X)."""

    def surprise(points: AnyPoints) -> tuple[Array, Array]:
        value = points.logpdf
        return -np.sign(value), np.log(np.abs(value))

    return _unless_cured(measure, lambda: number(measure.total(surprise)))


def renyi_entropy(measure: Measure, order: Array) -> Array:
    """Return log E f(X)^(order - 1) / (1 - order), for a finite positive order other than 1."""

    def powered(points: AnyPoints, power: Array) -> tuple[Array, Array]:
        return 1.0, power * points.logpdf

    def less_one(points: AnyPoints, power: Array) -> tuple[Array, Array]:
        u = power * points.logpdf
        return np.sign(u), np.maximum(u, 0.0) + np.log(-np.expm1(-np.abs(u)))

    def value() -> Array:
        log_mean, near = measure.total(powered, order - 1.0)[0], np.abs(order - 1.0) < 1e-3
        if near.any():  # the mean is close to 1, and its difference from 1 is what counts
            log_mean = np.where(near, np.log1p(number(measure.total(less_one, order - 1.0))), log_mean)
        return log_mean / (1.0 - order)

    return _unless_cured(measure, value) + np.zeros(order.shape)


def central(measure: Measure, order: int) -> tuple[Array, Array]:
    """Return the standardised central moment of an order of 2 or more, and the log standard deviation.

    Both come from moments about the median. That lies within one deviation of the mean, so nothing cancels.
    """
    orders = np.arange(1.0, order + 1).reshape(-1, *[1] * len(measure.shape))
    sign, size = sign_and_size(measure.total(_power_about, measure.anchor(), orders, probe=True))
    unit = np.where(np.isfinite(size[1]), 0.5 * size[1], 0.0)
    about = [1.0, *(sign * np.exp(size - orders * unit))]
    moment = sum(math.comb(order, j) * about[j] * (-about[1]) ** (order - j) for j in range(order + 1))
    variance = np.where(size[1] < np.inf, about[2] - about[1] ** 2, np.inf)
    moment = np.where(np.isinf(about[order]), about[order], moment / variance ** (order / 2))
    return moment, unit + 0.5 * np.log(variance)


def running(piece: Callable[[Array, Array], Array], t: Array, shape: tuple[int, ...], upper: bool) -> Array:
    """Return a signed total below (or above) each time, from ``piece(time, the next time outwards)``.

    Times that share parameters of this ``shape`` share the work: a curve costs little more than one point.
    """
    full = np.broadcast_shapes(shape, t.shape)
    shape, edge = (1,) * (len(full) - len(shape)) + shape, np.inf if upper else -np.inf
    shared = [axis for axis, length in enumerate(full) if length > shape[axis]]
    if not shared:
        return piece(t, np.full(t.shape, edge))
    axis, t = max(shared, key=full.__getitem__), np.broadcast_to(t, full)
    order = np.argsort(-t if upper else t, axis=axis)
    t = np.take_along_axis(t, order, axis)
    outer = np.insert(np.delete(t, -1, axis), 0, edge, axis)
    totals = np.logaddexp.accumulate(piece(t, outer), axis=axis + 1)
    return np.take_along_axis(totals, np.argsort(order, axis=axis)[None], axis + 1)


def partial(measure: Measure, order: Array, t: Array, upper: bool) -> Array:
    """Return the signed mean of X^order over X <= t, or over X > t."""

    def piece(t: Array, outer: Array) -> Array:
        low, high = (t, outer) if upper else (outer, t)
        return measure.total(power, order, low=low, high=high, probe=True)

    return running(piece, t, np.broadcast_shapes(measure.shape, order.shape), upper)


def log_excess(measure: Measure, t: Array, log_tail: Callable[[Array], Array], upper: bool) -> Array:
    """Return log E (X - t)+, or log E (t - X)+, given the log probability of that tail."""
    support = measure.chain.support

    def piece(t: Array, outer: Array) -> Array:
        low, high = (t, outer) if upper else (outer, t)
        inner = np.clip(t, measure.start, support.upper)
        size = measure.total(distance, measure.anchor(inner), low=low, high=high, probe=True)[0]
        step = np.abs(np.clip(outer, measure.start, support.upper) - inner)
        carried = np.where(np.isinf(outer), -np.inf, np.log(step) + log_tail(outer))
        return signed(1.0, np.logaddexp(size, carried))

    outside = np.fmax(measure.start - t if upper else t - support.upper, 0.0)
    return np.logaddexp(running(piece, t, measure.shape, upper)[0], np.log(outside))


def _elementwise(function: Function) -> Callable[[Array], Array]:
    """Return ``function`` for arrays, even if it takes one number at a time."""

    def one(x: float) -> float:
        try:
            return function(x)
        except (OverflowError, ZeroDivisionError):
            return np.inf

    def many(x: Array) -> Array:
        try:
            return np.broadcast_to(np.asarray(function(x), dtype=float), np.shape(x))
        except (TypeError, ValueError):
            return np.vectorize(one, otypes=[float])(x)

    return many


def expectation(measure: Measure, function: Function, low: Array, high: Array, whole: bool) -> Array:
    """Return the signed mean of a user's function over low < X <= high."""
    many, support = _elementwise(function), measure.chain.support
    first, last = np.nextafter(low, np.inf), np.nextafter(high, -np.inf)
    first, last = np.maximum(first, support.lower + 1e-300), np.minimum(last, np.nextafter(support.upper, 0))

    def weight(points: AnyPoints, first: Array, last: Array) -> tuple[Array, Array]:
        x = points.x
        value = many(np.round(x) if whole else np.where(np.isinf(x), x, np.clip(x, first, last)))
        return np.sign(value), np.log(np.abs(value))

    def end(side: float) -> Array:
        """Go as far out as time and the function can still be represented."""
        least, y = measure.landmark(side * 25.0), measure.landmark(side * 1e4)
        for _ in range(400):
            points = measure.points(y)
            inside = np.abs(points.log_x[1]) < 690.0
            size = weight(points, first, last)[1]
            lost = ~(inside & ((size < np.inf) | (whole and side < 0))) & (side * (y - least) > 0)
            if not lost.any():
                break
            y = np.where(lost, np.sinh(0.97 * np.arcsinh(y - measure.centre)) + measure.centre, y)
        return y

    return measure.total(weight, first, last, low=low, high=high, ends=(end(-1.0), end(1.0)), smooth=False)
