"""Log-space primitives, written against an array namespace ``xp`` (NumPy or PyTensor).

Every branch of a ``where`` is given a harmless argument when it is not taken. Otherwise the dead branch
would put NaN into the gradient. ``xp.split(x, at, below, above)`` sees to that for two formulas that both
hold at ``at`` and return tuples; in NumPy it also evaluates ``below`` only where it is needed.
"""

import math

from .namespace import Array as Array, Namespace as Namespace

LOG2 = math.log(2.0)
HALF_LOG_2PI = 0.5 * math.log(2.0 * math.pi)


def finite_exp(xp: Namespace, z: Array) -> Array:
    """Return exp(z), held at 1e304 where it would overflow, so that later differences are not NaN."""
    return xp.exp(xp.minimum(z, 700.0))


def logaddexp(xp: Namespace, a: Array, b: Array) -> Array:
    """Return log(exp(a) + exp(b)) for finite arguments."""
    first = a > b
    return xp.where(first, a, b) + xp.log1p(xp.exp(xp.where(first, b - a, a - b)))


def small_log_decay(u: Array) -> Array:
    """Return `log_decay` by its series, for u up to about 0.01."""
    square = u * u
    return square * (1 / 24 - square / 2880) - 0.5 * u


def log_decay(xp: Namespace, u: Array) -> Array:
    """Return log((1 - exp(-u)) / u) for u >= 0, smooth through 0."""
    return xp.split(u, 0.01, lambda u: (small_log_decay(u),), lambda u: (log1mexp(xp, u) - xp.log(u),))[0]


def log_failure(xp: Namespace, z: Array) -> Array:
    """Return log(1 - exp(-exp(z))): the log cdf at log cumulative hazard z, in both tails."""
    low, high = z < -36.0, z > 0.0
    below = xp.log(-xp.expm1(-xp.exp(xp.where(low | high, 0.0, z))))
    above = xp.log1p(-xp.exp(-finite_exp(xp, xp.where(high, z, 0.0))))
    return xp.where(low, z, xp.where(high, above, below))


def log_softplus(xp: Namespace, z: Array) -> Array:
    """Return log(log(1 + exp(z)))."""
    return xp.split(z, -36.0, lambda z: (z,), lambda z: (xp.log(xp.softplus(z)),))[0]


def log1mexp(xp: Namespace, u: Array) -> Array:
    """Return log(1 - exp(-u)) for u > 0, to a small absolute error."""
    return xp.log(-xp.expm1(-u))


def stirling_error(xp: Namespace, a: Array) -> Array:
    """Return log Gamma(a) less Stirling's approximation to it."""
    large = a > 20.0
    small, inverse = xp.where(large, 1.0, a), 1.0 / xp.where(large, a, 20.0)
    square = inverse * inverse
    series = inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680)))
    return xp.where(large, series, xp.gammaln(small) - (small - 0.5) * xp.log(small) + small - HALF_LOG_2PI)


def log_gamma_density(xp: Namespace, z: Array, a: Array) -> Array:
    """Return the log density of the log of a gamma variate, without cancellation at a large shape."""
    u = z - xp.log(a)
    return a * (u - xp.expm1(u)) + (0.5 * xp.log(a) - HALF_LOG_2PI - stirling_error(xp, a))


def logit_beta_density(xp: Namespace, z: Array, a: Array, b: Array) -> Array:
    """Return the log density of the logit of a beta variate, without cancellation at large shapes."""
    log_p, log_q = -xp.log1p(b / a), -xp.log1p(a / b)
    error = stirling_error(xp, a + b) - stirling_error(xp, a) - stirling_error(xp, b)
    constant = 0.5 * (xp.log(a) + log_q) - HALF_LOG_2PI + error
    return constant - a * (xp.softplus(-z) + log_p) - b * (xp.softplus(z) + log_q)
