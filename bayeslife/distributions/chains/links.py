"""Standard laws on the real line. A family ends in one: its link says what the last coordinate means.

Under ``HAZARD`` the coordinate is log(-log S), under ``REVERSE`` it is -log(-log F), and under ``ODDS`` it
is log(F / S). One number thus carries both tails at full precision, and most generators become a shift or a
stretch under one of them. Links are converted into each other through the log odds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ...numerics.logspace import HALF_LOG_2PI, log_failure, log_gamma_density, logit_beta_density
from ...numerics.namespace import Array, Namespace
from . import maps
from .maps import Map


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


def through_odds(logpdf: Callable[..., Array], to_odds: Map) -> Link:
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
GAMMA = through_odds(
    log_gamma_density,
    Map(lambda xp, z, a: xp.gamma_odds(z, a), lambda xp, z, a: xp.gamma_from_odds(z, a), costly=True),
)
BETA = through_odds(
    logit_beta_density,
    Map(lambda xp, z, *ab: xp.beta_odds(z, *ab), lambda xp, z, *ab: xp.beta_from_odds(z, *ab), costly=True),
)
