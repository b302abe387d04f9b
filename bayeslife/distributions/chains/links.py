"""Standard laws on the real line. A family ends in one: its link says what the last coordinate means.

Under ``HAZARD`` the coordinate is log(-log S), under ``REVERSE`` it is -log(-log F), and under ``ODDS`` it
is log(F / S). One number thus carries both tails at full precision, and most generators become a shift or a
stretch under one of them. Links are converted into each other through the log odds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...numerics.logspace import (
    HALF_LOG_2PI,
    log_failure,
    log_gamma_density,
    logit_beta_density,
    stirling_error,
)
from ...numerics.namespace import Array, Namespace
from . import maps
from .maps import Map, numerical_inverse


@dataclass(frozen=True)
class Link:
    """A standard law: its log density, both log tails, and the maps to and from the log odds.

    ``logpdf(xp, z, slope, *args)`` adds the chain's log slope itself, so that large terms can cancel first.
    """

    logpdf: Callable[..., Array]
    logcdf: Callable[..., Array]
    logsf: Callable[..., Array]
    to_odds: Map | None
    from_odds: Map | None = None


def _through_odds(logpdf: Callable[..., Array], to_odds: Map) -> Link:
    """Return the link whose tails both come from its log odds."""
    return Link(
        lambda xp, z, slope, *args: slope + logpdf(xp, z, *args),
        lambda xp, z, *args: -xp.softplus(-to_odds.forward(xp, z, *args)[0]),
        lambda xp, z, *args: -xp.softplus(to_odds.forward(xp, z, *args)[0]),
        to_odds,
    )


def _summed(xp: Namespace, a: Array, b: Array) -> Array:
    """Return a + b in a form that a compiler cannot regroup with a later, much smaller term."""
    return xp.minimum(a + b, 1e308)


def _logistic_density(xp: Namespace, z: Array, slope: Array) -> Array:
    near = xp.where(z < 0, z, -z)
    return _summed(xp, near, slope) - 2.0 * xp.log1p(xp.exp(near))


ODDS = Link(_logistic_density, lambda xp, z: -xp.softplus(-z), lambda xp, z: -xp.softplus(z), None)
HAZARD = Link(
    lambda xp, z, slope: _summed(xp, z, slope) - xp.exp(z),
    log_failure,
    lambda xp, z: -xp.exp(z),
    maps.HAZARD_TO_ODDS,
    maps.ODDS_TO_HAZARD,
)
REVERSE = Link(
    lambda xp, z, slope: slope - z - xp.exp(-z),
    lambda xp, z: -xp.exp(-z),
    lambda xp, z: log_failure(xp, -z),
    maps.HAZARD_TO_ODDS.flipped(),
    maps.ODDS_TO_HAZARD.flipped(),
)


def _normal_to_odds(xp: Namespace, z: Array) -> tuple[Array, Array]:
    size = xp.where(z < 0, -z, z)
    mills = xp.log(xp.erfcx(size / math.sqrt(2.0))) + 0.5 * math.log(math.pi / 2)
    return xp.log_ndtr(z) - xp.log_ndtr(-z), -mills - xp.log_ndtr(size)


def _normal_from_odds(xp: Namespace, z: Array) -> Array:
    lower = xp.ndtri_exp(-xp.softplus(xp.where(z < 0, -z, z)))
    return xp.where(z < 0, lower, -lower)


NORMAL = Link(
    lambda xp, z, slope: slope - 0.5 * z * z - HALF_LOG_2PI,
    lambda xp, z: xp.log_ndtr(z),
    lambda xp, z: xp.log_ndtr(-z),
    Map(_normal_to_odds, _normal_from_odds),
)
GAMMA = _through_odds(
    log_gamma_density,
    Map(lambda xp, z, a: xp.gamma_odds(z, a), lambda xp, z, a: xp.gamma_from_odds(z, a), costly=True),
)
BETA = _through_odds(
    logit_beta_density,
    Map(lambda xp, z, *ab: xp.beta_odds(z, *ab), lambda xp, z, *ab: xp.beta_from_odds(z, *ab), costly=True),
)


# Prentice's standard law is that of w, where exp(q w) / q^2 is a gamma variate with the shape 1 / q^2. It is
# normal at q = 0. Near there the shape is huge and the incomplete gamma function slow, so the tails come from
# Temme's uniform expansion, which is a power series in q.
# The expansion serves where both |q| and |q w| are below these. Elsewhere the fractions converge quickly.
_SMALL_Q, _SMALL_U = 0.1, 0.3
_TERMS = (13, 11, 9, 7, 5, 3)  # of each order's series in eta; that leaves an error near 1e-15


def _temme_coefficients() -> list[list[float]]:
    """Return the series in eta of c_0, c_1, ..., where eta^2 / 2 = m - log(1 + m) and c_0 = 1/m - 1/eta.

    The series of m follows from m m' = eta (1 + m). Then c_k = c_(k-1)' / eta + g / m, where g removes the
    pole at 0.
    """
    size = _TERMS[0] + 2 * len(_TERMS)
    m = [0.0, 1.0]
    for n in range(2, size + 2):
        m.append(m[n - 1] / (n + 1) - 0.5 * sum(m[i] * m[n + 1 - i] for i in range(2, n)))
    reciprocal = [1.0]  # of m / eta
    for n in range(1, size + 1):
        reciprocal.append(-sum(m[i + 1] * reciprocal[n - i] for i in range(1, n + 1)))
    orders = [reciprocal[1:]]
    for _ in _TERMS[1:]:
        last = orders[-1]
        orders.append([(n + 2) * last[n + 2] - last[1] * orders[0][n] for n in range(len(last) - 2)])
    return [order[:count] for order, count in zip(orders, _TERMS)]


_TEMME = _temme_coefficients()
_BY_POWER_OF_ETA = [[order[n] for order in _TEMME if n < len(order)] for n in range(_TERMS[0])]
_EXCESS = [2.0 / math.factorial(n + 2) for n in range(12)]  # the series of 2 (exp(u) - 1 - u) / u^2


def _polynomial(coefficients: list[Array], x: Array) -> Array:
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total


def _is_within(x: Array, limit: float) -> Array:
    return (x > -limit) & (x < limit)


def _prentice_at_zero(xp: Namespace, q: Array) -> Array:
    """Return the log of the density at w = 0."""
    return -HALF_LOG_2PI - stirling_error(xp, 1.0 / (q * q + 1e-100))


def _prentice_density(xp: Namespace, w: Array, q: Array) -> Array:
    near = _is_within(q * w, _SMALL_U)
    w_near, q_far, u = xp.where(near, w, 0.0), xp.where(near, 1.0, q), xp.minimum(q * w, 700.0)
    by_series = 0.5 * w_near * w_near * _polynomial(_EXCESS, q * w_near)
    return _prentice_at_zero(xp, q) - xp.where(near, by_series, (xp.expm1(u) - u) / q_far / q_far)


def _by_expansion(xp: Namespace, w: Array, q: Array) -> tuple[Array, Array]:
    """Use S = Phi(-r) + phi(r) q sum c_k(q r) q^(2k), where r is the signed root of the deviance."""
    root = w * xp.sqrt(_polynomial(_EXCESS, q * w))
    correction = q * _polynomial([_polynomial(column, q * q) for column in _BY_POWER_OF_ETA], q * root)
    side = xp.where(root < 0, -1.0, 1.0)
    mills = math.sqrt(math.pi / 2) * xp.erfcx(side * root / math.sqrt(2.0))
    log_ratio = xp.log(mills + side * correction)  # of the smaller tail to phi(r)
    near = log_ratio - 0.5 * root * root - HALF_LOG_2PI
    far = xp.log1p(-xp.exp(near))
    return side * (far - near), _prentice_at_zero(xp, q) + HALF_LOG_2PI - log_ratio - far


def _by_gamma(xp: Namespace, w: Array, q: Array) -> tuple[Array, Array]:
    side = xp.where(q < 0, -1.0, 1.0)
    log_size = xp.log(side * q)
    odds, slope = xp.gamma_odds(q * w - 2.0 * log_size, 1.0 / (q * q))
    return side * odds, slope + log_size


def _prentice_to_odds(xp: Namespace, w: Array, q: Array) -> tuple[Array, Array]:
    small = _is_within(q, _SMALL_Q) & _is_within(q * w, _SMALL_U)
    if isinstance(small, np.ndarray) and not small.any():
        return _by_gamma(xp, w, q)
    expanded = _by_expansion(xp, xp.where(small, w, 0.0), xp.where(_is_within(q, _SMALL_Q), q, 0.0))
    exact = _by_gamma(xp, xp.where(small, -40.0, w), xp.where(small, 1.0, q))  # at -40 a series ends at once
    return xp.where(small, expanded[0], exact[0]), xp.where(small, expanded[1], exact[1])


_PRENTICE_TO_ODDS = Map(_prentice_to_odds, numerical_inverse(_prentice_to_odds), costly=True)
PRENTICE = _through_odds(_prentice_density, _PRENTICE_TO_ODDS)
