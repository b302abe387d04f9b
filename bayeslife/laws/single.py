"""Frozen laws of one lifetime, in NumPy: moments, residual life and order statistics."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._text import check_whole
from ..distributions import generators
from ..numerics.namespace import Array, Floats
from ..numerics.quadrature import number
from . import moments
from .age_replacement import Replacement
from .curves import floats, numeric
from .parts import Parts
from .stress_and_extremes import Probability, Quantity, stress_strength

_FAR = -1e7  # beyond this log probability, a tail is exponential more exactly than it can be integrated


class Law(Parts):
    """A family with numbers for its parameters.

    Methods have SciPy's names where SciPy has one, and broadcast their arguments against the parameters.
    A moment that does not exist is ``inf``, or ``nan`` if it has no sign.

    Attributes
    ----------
    family : Family
    params : dict
        The parameters by name.
    """

    @numeric
    def moment(self, order: ArrayLike) -> Floats:
        """Return the raw moment E X^order, for any real order."""
        order = floats(order)
        return np.where(order == 0, 1.0, number(self._measure.total(moments.power, order, probe=True)))

    def mellin(self, s: ArrayLike) -> Floats:
        """Return the Mellin transform E X^(s - 1), for real s."""
        return self.moment(floats(s) - 1.0)

    @numeric
    def mgf(self, t: ArrayLike) -> Floats:
        """Return the moment generating function E exp(t X)."""
        t = floats(t)
        total = self._measure.total(lambda at, t: (1.0, np.where(t == 0, 0.0, t * at.x)), t, probe=True)
        return np.where(t == 0, 1.0, number(total))

    def mean(self) -> Floats:
        """Return the mean lifetime; ``inf`` if the tail is too heavy or a share never fails."""
        return self.moment(1.0)

    @numeric
    def std(self) -> Floats:
        """Return the standard deviation."""
        return np.exp(moments.central(self._measure, 2)[1])

    @numeric
    def var(self) -> Floats:
        """Return the variance."""
        return self.std() ** 2

    @numeric
    def central_moment(self, order: int) -> Floats:
        """Return E (X - mean)^order, for a whole order."""
        order = check_whole("order", order, least=0)
        if order < 2:
            return np.ones(self._shape) if order == 0 else 0.0 * self.mean()
        standard, log_sd = moments.central(self._measure, order)
        size = np.exp(np.log(abs(standard)) + order * log_sd)
        return np.where(log_sd > -np.inf, np.sign(standard) * size, 0.0)

    def _standardised(self, order: int) -> Array:
        standard, log_sd = moments.central(self._measure, order)
        return np.where(log_sd < np.inf, standard, np.nan)

    @numeric
    def skewness(self) -> Floats:
        """Return the third central moment over the cube of the standard deviation."""
        return self._standardised(3)

    @numeric
    def kurtosis(self) -> Floats:
        """Return the fourth standardised moment. This is not the excess kurtosis: a normal law has 3."""
        return self._standardised(4)

    def stats(self, moments: str = "mv") -> Floats | tuple[Floats, ...]:
        """Return the mean (m), variance (v), skewness (s) and, as in SciPy, the *excess* kurtosis (k).

        Parameters
        ----------
        moments : str
            The letters of those wanted. They are returned in the order above.
        """
        methods = {"m": self.mean, "v": self.var, "s": self.skewness, "k": lambda: self.kurtosis() - 3.0}
        if not moments or set(moments) - set(methods):
            raise ValueError(f"moments is made of the letters m, v, s and k; got {moments!r}.")
        values = tuple(method() for letter, method in methods.items() if letter in moments)
        return values if len(values) > 1 else values[0]

    @numeric
    def entropy(self) -> Floats:
        """Return -E log f(X); ``nan`` if a share never fails."""
        return moments.entropy(self._measure)

    @numeric
    def renyi_entropy(self, order: ArrayLike) -> Floats:
        """Return the log of the integral (or sum) of f^order, over 1 - order; ``nan`` if a share never fails.

        Parameters
        ----------
        order : float or array_like
            At least 0. The limits are taken at 0, at 1 (Shannon's `entropy`) and at ``inf``. Where the
            integral diverges the result is ``inf`` below order 1, and ``-inf`` above it.
        """
        order, (lower, upper) = floats(order), self.family.support
        if not np.all(order >= 0):
            raise ValueError(f"The order of Renyi's entropy must be at least 0; got {order}.")
        limits = {
            0.0: lambda: np.log(upper - lower),
            1.0: self.entropy,
            np.inf: lambda: -self.logpdf(self.mode()),
        }
        value = moments.renyi_entropy(self._measure, np.where(np.isin(order, list(limits)), 2.0, order))
        for at, limit in limits.items():
            if np.any(order == at):
                value = np.where((order == at) & ~np.isnan(value), limit(), value)
        return value

    @numeric
    def expect(
        self,
        func: Callable[..., ArrayLike] | None = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        conditional: bool = False,
    ) -> Floats:
        """Return the mean of a function of the lifetime.

        Parameters
        ----------
        func : callable, optional
            A function of time alone; the identity by default. A cured share calls it at ``inf``.
        lb, ub : float or array_like, optional
            Count only lb <= X <= ub.
        conditional : bool
            Divide by the probability of that range.
        """
        low, high = floats(-np.inf if lb is None else lb), floats(np.inf if ub is None else ub)
        low = np.ceil(low) - 1.0 if self.family.discrete else low
        if np.any(low > high):
            raise ValueError(f"lb must not exceed ub; got {lb!r} and {ub!r}.")
        if func is None:
            total = self._measure.total(moments.power, 1.0, low=low, high=high, probe=True)
        else:
            total = moments.expectation(self._measure, func, low, high, self.family.discrete)
        log_mass = self._measure.total(moments.power, 0.0, low=low, high=high)[0] if conditional else 0.0
        return number(total, log_mass)

    @numeric
    def incomplete_moment(self, order: ArrayLike, t: ArrayLike) -> Floats:
        """Return the integral of x^order f(x) up to time t."""
        return number(moments.partial(self._measure, floats(order), floats(t), upper=False))

    def _conditional(self, order: Array, t: Array, upper: bool) -> Array:
        log_tail = self._log_tail(t, upper)
        value = number(moments.partial(self._measure, order, t, upper), log_tail)
        if np.any(log_tail < _FAR):
            typical = t + self._mean_excess(t, upper) * (1.0 if upper else -1.0)
            value = np.where(log_tail < _FAR, typical**order, value)
        return value

    @numeric
    def conditional_moment(self, order: ArrayLike, t: ArrayLike) -> Floats:
        """Return E[X^order | X > t]."""
        return self._conditional(floats(order), floats(t), upper=True)

    @numeric
    def reversed_conditional_moment(self, order: ArrayLike, t: ArrayLike) -> Floats:
        """Return E[X^order | X <= t]."""
        return self._conditional(floats(order), floats(t), upper=False)

    def _log_tail(self, t: Array, upper: bool) -> Array:
        """Return the log of P(X > t) or P(X <= t), where the cured count as failing at the very top."""
        top = t >= self.family.support[1]
        return np.where(top, -np.inf, self.logsf(t)) if upper else np.where(top, 0.0, self.logcdf(t))

    def _mean_excess(self, t: Array, upper: bool) -> Array:
        log_tail, (lower, top) = self._log_tail(t, upper), self.support()
        log_excess = moments.log_excess(self._measure, t, lambda x: self._log_tail(x, upper), upper)
        value = np.exp(log_excess - log_tail)
        if np.any(log_tail < _FAR):
            whole, step = (np.floor(t) + (1.0 if upper else 0.0), 1.0) if self.family.discrete else (t, 0.0)
            rate = self.hazard(whole) if upper else self.reversed_hazard(whole)
            far = np.where(whole == t, 0.0, np.abs(whole - t)) - step + 1.0 / rate
            value = np.where(log_tail < _FAR, np.where((t < lower) | (t > top), np.nan, far), value)
        return value

    @numeric
    def mean_residual_life(self, t: ArrayLike) -> Floats:
        """Return E[X - t | X > t], the further life of a unit of age t."""
        return self._mean_excess(floats(t), upper=True)

    @numeric
    def mean_waiting_time(self, t: ArrayLike) -> Floats:
        """Return E[t - X | X <= t], the time since a failure known to have happened by t."""
        return self._mean_excess(floats(t), upper=False)

    @numeric
    def restricted_mean(self, t: ArrayLike) -> Floats:
        """Return E min(X, t), the area under the survival curve up to t."""
        t = floats(t)
        survivors = np.sign(t) * np.exp(np.log(np.abs(t)) + self._log_tail(t, upper=True))
        return self.incomplete_moment(1.0, t) + np.where(t < np.inf, survivors, 0.0)

    @numeric
    def mean_deviation(self, about: Literal["mean", "median"] = "mean") -> Array:
        """Return the mean absolute deviation about the ``"mean"`` or the ``"median"``."""
        if about not in ("mean", "median"):
            raise ValueError(f"about is 'mean' or 'median'; got {about!r}.")
        if about == "median" and not self._measure.chain.defective:
            return number(self._measure.total(moments.distance, self._measure.anchor(), probe=True))
        centre = floats(self.mean() if about == "mean" else self.median())
        above = np.exp(moments.log_excess(self._measure, centre, self.logsf, upper=True))
        below = np.exp(moments.log_excess(self._measure, centre, self.logsf, upper=False))
        return np.where(np.isinf(centre), np.inf, above + below)

    @numeric
    def lorenz(self, p: ArrayLike) -> Floats:
        """Return the share of all lifetime lived by the share p that fails first; ``nan`` without a mean."""
        t, mean = floats(self.ppf(p)), self.mean()
        part = self.incomplete_moment(1.0, t)
        if self.family.discrete or self._measure.chain.defective:  # count only part of an atom at t
            part = part - np.where(t < np.inf, t * (np.exp(self._log_tail(t, upper=False)) - floats(p)), 0.0)
        return np.where(np.isfinite(mean), part / mean, np.nan)

    @numeric
    def bonferroni(self, p: ArrayLike) -> Floats:
        """Return the Lorenz curve over p."""
        p, share = floats(p), self.lorenz(p)
        return np.where(p == 0, self.support()[0] / self.mean() + share, share / p)

    def stress_strength(self, stress: Quantity, s: int = 1, k: int = 1) -> Probability:
        """Return the probability that at least s of k strengths with this law exceed one ``stress``."""
        return stress_strength(self, stress, s, k)

    def replacement(self, planned: float, failure: float) -> Replacement:
        """Return the age at which to replace a working unit, so that the cost per unit of time is least.

        Parameters
        ----------
        planned, failure : float
            The cost of a planned replacement, and the whole cost of one after a failure.

        Returns
        -------
        Replacement
            With ``age`` (``inf`` if it never pays), ``cost_rate`` and ``curve()``.
        """
        return Replacement(self, planned, failure)

    def order_statistic(self, k: int, n: int) -> "Law":
        """Return the law of the k-th failure among n units."""
        return Law(generators.OrderStatistic(self.family, k, n), self.params, self._unit)

    def minimum(self, n: int) -> "Law":
        """Return the law of the first failure among n units."""
        return self.order_statistic(1, n)

    def maximum(self, n: int) -> "Law":
        """Return the law of the last failure among n units."""
        return self.order_statistic(n, n)
