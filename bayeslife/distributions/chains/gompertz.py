"""The map of a hazard exp(growth t): from log t to the log of its integral, for growth of either sign."""

import math

from ...numerics.logspace import Array, Namespace, log1mexp, log_softplus, small_log_decay
from .maps import Map

_SMALL = 0.01  # below this size of growth times t, a series serves


def _forward(xp: Namespace, z: Array, growth: Array) -> tuple[Array, Array]:
    exponent = growth * xp.exp(xp.minimum(z, 600.0))
    small = (exponent > -_SMALL) & (exponent < _SMALL)
    excess = small_log_decay(-xp.where(small, exponent, 0.0))  # log(expm1(v) / v)
    side = xp.where(growth < 0, -1.0, 1.0)
    size, rate = xp.where(small, 1.0, side * exponent), xp.where(small, 1.0, side * growth)
    saturating = log1mexp(xp, size) - xp.log(rate)
    rise, fall = xp.where(growth < 0, 0.0, size), xp.where(growth < 0, size, 0.0)
    return (
        xp.where(small, z + excess, saturating + rise),
        xp.where(small, exponent - excess, z - fall - saturating),
    )


def _inverse(xp: Namespace, image: Array, growth: Array) -> Array:
    """Return log t for t = log1p(v) / growth, where v = growth exp(image); infinity if v <= -1."""
    v = growth * xp.exp(xp.minimum(image, 600.0))
    small = (v > -1e-4) & (v < 1e-4)
    v = xp.where(small, v, 0.0)
    by_series = image + xp.log1p(v * (v * (1 / 3 - v / 4) - 1 / 2))
    log_rate = xp.log(xp.where(small, 1.0, xp.where(growth < 0, -growth, growth)))
    log_v = xp.where(small, -1.0, image + log_rate)
    falling = xp.log(-xp.log1p(-xp.exp(xp.where(log_v < -1e-16, log_v, -1.0))))
    falling = xp.where(log_v < -1e-16, falling, math.inf)
    return xp.where(small, by_series, xp.where(growth < 0, falling, log_softplus(xp, log_v)) - log_rate)


def _top(xp: Namespace, growth: Array) -> Array:
    return xp.where(growth < 0, -xp.log(xp.where(growth < 0, -growth, 1.0)), 1e300)


def _log_rise(xp: Namespace, low: Array, high: Array, growth: Array) -> Array:
    """Return the log of what the map gains between two log times, which stays exact on its plateau."""
    log_length = high + log1mexp(xp, high - low)
    log_gain = growth * xp.exp(low) + _forward(xp, log_length, growth)[0]
    return log_softplus(xp, log_gain - _forward(xp, low, growth)[0])


GOMPERTZ = Map(_forward, _inverse, levels_off=True, rate=True, top=_top, log_rise=_log_rise)
