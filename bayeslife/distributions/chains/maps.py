"""Increasing maps of the real line, the steps from which every family is built.

``forward(xp, z, *parameters)`` returns the image and the log of the slope; ``inverse`` undoes it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from ...numerics.logspace import LOG2, log1mexp, log_decay, log_softplus, logaddexp, small_log_decay
from ...numerics.namespace import Array, Namespace


@dataclass(frozen=True)
class Map:
    """An increasing map with its inverse."""

    forward: Callable[..., tuple[Array, Array]]
    inverse: Callable[..., Array]
    shift: int = 0  # +1 or -1 if it adds or subtracts its parameter's unconstrained value
    stretch: int = 0  # +1 or -1 if it multiplies or divides by its parameter
    rate: bool = False  # its parameter is a real rate: a change of it and of the unit of time is only a shift
    knots: str = ""  # if it is pieced together at knots: "smooth", or "jumps" if its slope does
    costly: bool = False  # it evaluates an incomplete gamma or beta function, or is inverted numerically
    error: float = 0.0  # the relative error to allow for, if it is more than rounding
    check: Callable[..., None] | None = None  # raises if the parameters of a frozen law are illegal together
    levels_off: bool = False  # it may have a finite upper limit, so that a share never fails
    top: Callable[..., Array] | None = None  # that limit, given the parameters; 1e300 where it has none
    log_rise: Callable[..., Array] | None = None
    """If it levels off: ``log_rise(xp, low, high, *parameters)``, the log of the gap between two images."""
    source: object = field(default=None, compare=False)  # the `Join` or the `CheckedFormula` behind it

    @property
    def affine(self) -> bool:
        return bool(self.shift or self.stretch)

    def flipped(self) -> "Map":
        """Return the map z -> -f(-z), which does to the upper tail what this one does to the lower."""

        def forward(xp: Namespace, z: Array, *args: Array) -> tuple[Array, Array]:
            value, slope = self.forward(xp, -z, *args)
            return -value, slope

        return Map(forward, lambda xp, z, *args: -self.inverse(xp, -z, *args))


def numerical_inverse(forward: Callable[..., tuple[Array, Array]]) -> Callable[..., Array]:
    """Return the inverse of a map that has none in closed form."""
    return lambda xp, image, *args: xp.solve(partial(forward, xp), image, *args)


RAISE = Map(lambda xp, z, a: (z + xp.log(a), 0.0), lambda xp, z, a: z - xp.log(a), shift=1)
LOWER = Map(lambda xp, z, a: (z - xp.log(a), 0.0), lambda xp, z, a: z + xp.log(a), shift=-1)
TRANSLATE = Map(lambda xp, z, mu: (z - mu, 0.0), lambda xp, z, mu: z + mu, shift=-1)
ADVANCE = Map(lambda xp, z, mu: (z + mu, 0.0), lambda xp, z, mu: z - mu, shift=1)
STRETCH = Map(lambda xp, z, b: (z * b, xp.log(b)), lambda xp, z, b: z / b, stretch=1)
SHRINK = Map(lambda xp, z, b: (z / b, -xp.log(b)), lambda xp, z, b: z * b, stretch=-1)


def _hazard_to_odds(xp: Namespace, z: Array) -> tuple[Array, Array]:
    def early(z: Array) -> tuple[Array, Array]:
        hazard = xp.exp(z)
        decay = small_log_decay(hazard)
        return z + decay + hazard, -decay

    def late(z: Array) -> tuple[Array, Array]:
        held = xp.minimum(z, 700.0)
        hazard = xp.exp(held)
        log_cdf = log1mexp(xp, hazard)
        return log_cdf + hazard, held - log_cdf

    return xp.split(z, -4.6, early, late)


def _odds_to_hazard(xp: Namespace, z: Array) -> tuple[Array, Array]:
    def late(z: Array) -> tuple[Array, Array]:
        above, below = xp.where(z < 0, 0.0, z), xp.where(z < 0, z, 0.0)
        rest = xp.log1p(xp.exp(below - above))  # shared by softplus(z) and softplus(-z)
        value = xp.log(above + rest)
        return value, below - rest - value

    return xp.split(z, -36.0, lambda z: (z, 0.0), late)


HAZARD_TO_ODDS = Map(_hazard_to_odds, log_softplus)
ODDS_TO_HAZARD = Map(_odds_to_hazard, lambda xp, z: _hazard_to_odds(xp, z)[0])


def _moment_exponential(xp: Namespace, z: Array) -> tuple[Array, Array]:
    """Map log t to log(t - log(1 + t))."""

    def early(z: Array) -> tuple[Array, Array]:
        t = xp.exp(z)
        tail = 1 / 5 - t * (1 / 6 - t * (1 / 7 - t * (1 / 8 - t / 9)))
        excess = xp.log(1 / 2 - t * (1 / 3 - t * (1 / 4 - t * tail)))
        return 2.0 * z + excess, -xp.log1p(t) - excess

    def late(z: Array) -> tuple[Array, Array]:
        held = xp.minimum(z, 700.0)
        inverse = xp.exp(-held)
        log_ratio = xp.log1p(inverse)  # log((1 + t) / t)
        excess = xp.log(1.0 - (held + log_ratio) * inverse)
        return z + excess, -log_ratio - excess

    return xp.split(z, -4.6, early, late)


def _moment_exponential_inverse(xp: Namespace, target: Array) -> Array:
    z = logaddexp(xp, target, 0.5 * (target + LOG2))  # within 0.25 of the root; Newton squares the error
    for _ in range(4):
        value, slope = _moment_exponential(xp, z)
        z = z - (value - target) * xp.exp(-slope)
    return z


MOMENT_EXPONENTIAL = Map(_moment_exponential, _moment_exponential_inverse)


def _topp_leone(xp: Namespace, z: Array) -> tuple[Array, Array]:
    """Map log x to log(x^2 / (1 + 2x)), the log odds of ITL(1)."""
    log_denominator = xp.softplus(z + LOG2)
    return 2.0 * z - log_denominator, xp.log1p(xp.exp(-log_denominator))


TOPP_LEONE = Map(_topp_leone, lambda xp, z: logaddexp(xp, z, 0.5 * (z + xp.softplus(z))))
REVERSED_TOPP_LEONE = TOPP_LEONE.flipped()


def _two_sinh(xp: Namespace, z: Array) -> tuple[Array, Array]:
    return 2.0 * xp.sinh(0.5 * z), xp.softplus(z) - 0.5 * z - LOG2


TWO_SINH = Map(_two_sinh, lambda xp, z: 2.0 * xp.arcsinh(0.5 * z))


def _linear_rate(xp: Namespace, z: Array, a: Array, b: Array) -> tuple[Array, Array]:
    """Map log x to log(a x + b x^2 / 2)."""
    ratio = z + xp.log(b) - xp.log(a) - LOG2
    return z + xp.log(a) + xp.softplus(ratio), xp.log1p(xp.exp(-xp.softplus(-ratio)))


def _linear_rate_inverse(xp: Namespace, z: Array, a: Array, b: Array) -> Array:
    root = 0.5 * xp.softplus(z + LOG2 + xp.log(b) - 2.0 * xp.log(a))
    return z + LOG2 - xp.log(a) - xp.softplus(root)


LINEAR_RATE = Map(_linear_rate, _linear_rate_inverse)


def _poisson(xp: Namespace, z: Array, lam: Array) -> tuple[Array, Array]:
    """Map log odds to those of the Poisson generator. Either side of lam = 0 is analytic up to 0."""
    size = xp.where(lam < 0, -lam, lam)
    failed, alive = size * xp.exp(-xp.softplus(-z)), size * xp.exp(-xp.softplus(z))
    lower, upper = log_decay(xp, failed), log_decay(xp, alive)
    return z + (lower - upper) + xp.where(lam < 0, -alive, failed), log_decay(xp, size) - lower - upper


def _poisson_share(xp: Namespace, log_u: Array, log_rest: Array, lam: Array) -> Array:
    """Return log(v) for v = -log(1 + w) / lam, w = u expm1(-lam)."""
    negative = lam < 0
    size = xp.where(negative, -lam, lam)
    first_order = log_u + log_decay(xp, size) + xp.where(negative, size, 0.0)  # log(|w| / |lam|)
    safe_size = xp.where(size > 0, size, 1.0)
    log_w = first_order + xp.log(safe_size)
    small = (log_w < -9.0) | (size <= 0)
    w = -lam * xp.exp(xp.where(small, first_order, 0.0))
    series = first_order + w * (-1 / 2 + w * (5 / 24 - w / 8))
    middle = ~small & ~negative & (log_w < -LOG2)
    moderate = -xp.log1p(-xp.exp(xp.where(middle, log_w, -1.0)))
    total = xp.where(middle, moderate, -logaddexp(xp, log_rest, log_u - size))
    total = xp.where(small, 1.0, xp.where(negative, xp.softplus(log_w), total))
    return xp.where(small, series, xp.log(total) - xp.log(safe_size))


def _poisson_inverse(xp: Namespace, z: Array, lam: Array) -> Array:
    log_u, log_rest = -xp.softplus(-z), -xp.softplus(z)
    return _poisson_share(xp, log_u, log_rest, lam) - _poisson_share(xp, log_rest, log_u, -lam)


POISSON = Map(_poisson, _poisson_inverse)


def _log_blend(xp: Namespace, weight: Array, log_x: Array, other: Array, log_y: Array) -> Array:
    """Return log(weight x + other y) for x + y = 1, where one of the weights may be exactly 0."""
    total = weight * xp.exp(log_x) + other * xp.exp(log_y)
    lost = total < 1e-300
    smaller = xp.minimum(log_x, log_y) + xp.log(weight + other)
    return xp.where(lost, smaller, xp.log(xp.where(lost, 1.0, total)))


def _transmuted(xp: Namespace, z: Array, a: Array) -> tuple[Array, Array]:
    log_g, log_s = -xp.softplus(-z), -xp.softplus(z)
    lower, upper = _log_blend(xp, 1.0, log_g, 1.0 + a, log_s), _log_blend(xp, 1.0 - a, log_g, 1.0, log_s)
    return z + lower - upper, _log_blend(xp, 1.0 - a, log_g, 1.0 + a, log_s) - lower - upper


def _transmuted_inverse(xp: Namespace, z: Array, a: Array) -> Array:
    log_u, log_rest = -xp.softplus(-z), -xp.softplus(z)
    root = 0.5 * _log_blend(xp, (1.0 - a) ** 2, log_u, (1.0 + a) ** 2, log_rest)

    def denominator(weight: Array) -> Array:
        return xp.where(weight > 0, xp.log(xp.where(weight > 0, weight, 1.0) + xp.exp(root)), root)

    return z - denominator(1.0 + a) + denominator(1.0 - a)


TRANSMUTED = Map(_transmuted, _transmuted_inverse)


def _cure(xp: Namespace, z: Array, share: Array) -> tuple[Array, Array]:
    return xp.log1p(-share) - logaddexp(xp, xp.log(share), -z), -xp.softplus(z + xp.log(share))


def _cure_inverse(xp: Namespace, z: Array, share: Array) -> Array:
    room = xp.log1p(-share) - xp.log(share) - z
    inside = z - xp.log1p(-share) - log1mexp(xp, xp.where(room > 0, room, 1.0))
    return xp.where(room > 0, inside, float("inf"))


CURE = Map(_cure, _cure_inverse, levels_off=True)


def _gompertz(xp: Namespace, z: Array, growth: Array) -> tuple[Array, Array]:
    """Map log t to the log of the integral of a hazard exp(growth t), for growth of either sign."""
    exponent = growth * xp.exp(xp.minimum(z, 600.0))
    small = (exponent > -0.01) & (exponent < 0.01)  # there a series serves
    excess = small_log_decay(-xp.where(small, exponent, 0.0))  # log(expm1(v) / v)
    side = xp.where(growth < 0, -1.0, 1.0)
    size, rate = xp.where(small, 1.0, side * exponent), xp.where(small, 1.0, side * growth)
    saturating = log1mexp(xp, size) - xp.log(rate)
    rise, fall = xp.where(growth < 0, 0.0, size), xp.where(growth < 0, size, 0.0)
    image = xp.where(small, z + excess, saturating + rise)
    return image, xp.where(small, exponent - excess, z - fall - saturating)


def _gompertz_inverse(xp: Namespace, image: Array, growth: Array) -> Array:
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


def _gompertz_top(xp: Namespace, growth: Array) -> Array:
    return xp.where(growth < 0, -xp.log(xp.where(growth < 0, -growth, 1.0)), 1e300)


def _gompertz_log_rise(xp: Namespace, low: Array, high: Array, growth: Array) -> Array:
    """Return the log of what the map gains between two log times, which stays exact on its plateau."""
    log_length = high + log1mexp(xp, high - low)
    log_gain = growth * xp.exp(low) + _gompertz(xp, log_length, growth)[0]
    return log_softplus(xp, log_gain - _gompertz(xp, low, growth)[0])


GOMPERTZ = Map(
    _gompertz, _gompertz_inverse, levels_off=True, rate=True, top=_gompertz_top, log_rise=_gompertz_log_rise
)
