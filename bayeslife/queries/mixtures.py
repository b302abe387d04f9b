"""The law of a unit that is drawn at random from several. All of it follows from their average survival."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..estimands import Map, Outcome
from ..numerics.arrays import NUMPY

_FEW = 4  # units, each of which may as well have its own integral
_PANELS = 40
_AT_ONCE = 400_000  # times by draws by units


def in_parts(function: Map, times: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Apply a method of a law of some ``shape``. Times on an axis before that shape go a few at a time."""
    if times.ndim <= len(shape) or not times.size:
        return function(times)
    count = min(len(times), 1 + len(times) * int(np.prod(shape)) // _AT_ONCE)
    return np.concatenate([function(part) for part in np.array_split(times, count)])


def densities_by_cause(law: Any, t: float) -> np.ndarray:
    """Return the slope of each cause's incidence, on a new last axis."""
    return law.pdf(t)[..., None] * np.nan_to_num(law.cause_probability(t))


@dataclass(frozen=True)
class Mixture:
    """A `Lifetime`."""

    law: Any  # frozen, with the units on its last axis
    weights: np.ndarray  # they sum to 1
    shape: tuple[int, ...]  # that of the law before the units, which is the mixture's own
    outcome: Outcome

    def _at(self, function: Map, x: ArrayLike) -> np.ndarray:
        """Apply a function that reduces over the units."""
        return in_parts(function, np.asarray(x, dtype=float)[..., None], (*self.shape, self.weights.size))

    def _mean(self, values: np.ndarray) -> np.ndarray:
        return (values * self.weights).sum(axis=-1)

    def _mean_by_cause(self, values: np.ndarray) -> np.ndarray:
        return self._mean(np.swapaxes(values, -1, -2))

    def _among_survivors(self, function: Map, t: ArrayLike, before: float = 0.0) -> np.ndarray:
        """Return a mean over those still alive at ``t - before``, in whom the frail have grown rarer."""

        def mean(x: np.ndarray) -> np.ndarray:
            if self.weights.size == 1:
                return self._mean(function(x))
            alive = special.softmax(self.law.logsf(x - before) + np.log(self.weights), axis=-1)
            return (alive * function(x)).sum(axis=-1)

        return self._at(mean, t)

    def logsf(self, t: ArrayLike) -> np.ndarray:
        """Return log S, with its digits both where few have failed and where few are left."""

        def log_mean(x: np.ndarray) -> np.ndarray:
            each = np.atleast_1d(self.law.logsf(x))
            most = each.max(axis=-1)
            others = self._mean(np.expm1(each - most[..., None]))
            return np.where(most > -np.inf, most + np.log1p(others), most)

        return self._at(log_mean, t)

    def sf(self, t: ArrayLike) -> np.ndarray:
        return np.exp(self.logsf(t))

    def cdf(self, t: ArrayLike) -> np.ndarray:
        return 0.0 - np.expm1(self.logsf(t))

    def pdf(self, t: ArrayLike) -> np.ndarray:
        """Return the density, or the mass of a discrete law."""
        return self._at(lambda x: self._mean(self.law.pdf(x)), t)

    def hazard(self, t: ArrayLike) -> np.ndarray:
        """Return the hazard among those still alive."""
        return self._among_survivors(self.law.hazard, t, before=float(self.outcome.discrete))

    def cause_probability(self, t: ArrayLike) -> np.ndarray:
        """Return the chance that a failure at ``t`` is from each cause, on a new last axis."""
        x = np.asarray(t, dtype=float)[..., None]
        failing = special.softmax(self.law.logpdf(x) + np.log(self.weights), axis=-1)
        return (failing[..., None] * np.nan_to_num(self.law.cause_probability(x))).sum(axis=-2)

    def mean(self) -> np.ndarray:
        return self._mean(self.law.mean())

    def mean_residual_life(self, t: ArrayLike) -> np.ndarray:
        """Return the mean further life of those still alive."""
        return self._among_survivors(self.law.mean_residual_life, t)

    def ppf(self, share: ArrayLike) -> np.ndarray:
        """Return the time by which a share of all units has failed."""
        share = np.asarray(share, dtype=float)
        return self._bisect(self.law.ppf(share[..., None]), np.log1p(-share))

    def isf(self, share: ArrayLike) -> np.ndarray:
        """Return the time at which a share of all units is left."""
        return self._quantile(-special.logit(share))

    def _quantile(self, odds: np.ndarray) -> np.ndarray:
        return self._bisect(self.law._quantile(odds[..., None]), -np.logaddexp(0.0, odds))

    def _bisect(self, own: np.ndarray, log_survival: np.ndarray) -> np.ndarray:
        """Return the time at which survival falls to a level. It lies among the units' ``own`` such times."""
        first, last, support = own.min(axis=-1), own.max(axis=-1), self.outcome.support
        if own.shape[-1] == 1:
            return first
        limit = 1e300 if support.lower < 0 else 700.0
        low, high = np.clip(support.forward(NUMPY, np.minimum([first, last], 1e300))[0], -limit, limit)
        for _ in range(56):
            middle = 0.5 * (low + high)
            after = self.logsf(support.inverse(NUMPY, middle)) <= log_survival
            low, high = np.where(after, low, middle), np.where(after, middle, high)
        t = support.inverse(NUMPY, high)
        t = np.where(t > 1e299, np.inf, np.round(t) if self.outcome.discrete else t)
        return np.where(log_survival == 0, first, np.where(log_survival == -np.inf, last, t))

    def _shares_one_integral(self, t: float) -> bool:
        """Tell whether the average curve is better integrated up to ``t`` than each unit's own."""
        is_continuous = not self.outcome.discrete and self.outcome.support.lower == 0
        return self.weights.size > _FEW and is_continuous and 0 < t < np.inf

    def _integral(self, curve: Callable[[float], np.ndarray], t: float, **limits: int) -> np.ndarray:
        """Integrate from 0 to ``t``. In u = (x / t)^(1/4), a curve starts smoothly."""
        from scipy.integrate import quad_vec

        def height(u: float) -> np.ndarray:
            return 4 * t * u**3 * curve(t * u**4)

        cuts = (np.array(self.outcome.jumps) / t) ** 0.25
        return quad_vec(height, 0.0, 1.0, epsabs=0.0, epsrel=1e-7, norm="max", points=cuts, **limits)[0]

    def restricted_mean(self, t: ArrayLike) -> np.ndarray:
        """Return the area under the average survival curve."""

        def area(end: float) -> np.ndarray:
            if self._shares_one_integral(end):
                return self._integral(lambda x: self._mean(self.law.sf(x)), end)
            return self._mean(self.law.restricted_mean(end))

        return _at_each(area, np.asarray(t, dtype=float))

    def incidence(self, t: ArrayLike) -> np.ndarray:
        """Return the share of all units that each cause has taken by ``t``, on a new last axis."""

        def slopes(x: float) -> np.ndarray:
            return self._mean_by_cause(densities_by_cause(self.law, x))

        def taken(end: float) -> np.ndarray:
            if self._shares_one_integral(end):
                shares = self._integral(slopes, end, limit=_PANELS)
                # If they miss the known total, a peak or a jump of the density has escaped the quadrature.
                if np.allclose(shares.sum(axis=-1), self._mean(self.law.cdf(end)), rtol=1e-6, atol=0.0):
                    return shares
            return self._mean_by_cause(self.law.incidence(np.array([end])))

        return _at_each(taken, np.asarray(t, dtype=float)[..., None])


def _at_each(function: Callable[[float], np.ndarray], times: np.ndarray) -> np.ndarray:
    """Apply a function of one time to an array of them, which broadcasts against its values."""
    result = np.zeros(times.shape)
    for t in np.unique(times):
        result = np.where(times == t, function(float(t)), result)
    return result
