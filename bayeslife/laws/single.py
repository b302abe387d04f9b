"""Frozen laws of one lifetime, in NumPy: moments, residual life, order statistics, and causes."""

from collections.abc import Callable
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from .._text import check_whole
from ..distributions import generators
from ..distributions.composites.builders import keeping, known_labels, parts_of
from ..distributions.composites.joins import CompetingJoin, MixtureJoin
from ..distributions.composites.structure import join_of, log_shares, log_shares_between
from ..numerics.arrays import NUMPY, quiet
from ..numerics.namespace import Array, Floats
from ..numerics.quadrature import number
from . import moments
from .age_replacement import Replacement
from .curves import Curves, floats, numeric
from .integration import Points
from .stress_and_extremes import Probability, Quantity, stress_strength

_FAR = -1e7  # beyond this log probability, a tail is exponential more exactly than it can be integrated


class Law(Curves):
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
    def mean_deviation(self, about: Literal["mean", "median"] = "mean") -> Floats:
        """Return the mean absolute deviation about the ``"mean"`` or the ``"median"``."""
        if about not in ("mean", "median"):
            raise ValueError(f"about is 'mean' or 'median'; got {about!r}.")
        if about == "median" and not self._measure.chain.defective:
            return number(self._measure.total(moments.distance, self._measure.anchor(), probe=True))
        centre = floats(self.mean() if about == "mean" else self.median())
        above = np.exp(moments.log_excess(self._measure, centre, self.logsf, upper=True))
        below = np.exp(moments.log_excess(self._measure, centre, self.logcdf, upper=False))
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

    # Competing risks and mixtures

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels of the causes or the components, in order; empty if the law has none."""
        join = join_of(self.family)
        return join.labels if join else ()

    @numeric
    def incidence(self, t: ArrayLike) -> Floats:
        """Return the probability of failing by time t from each cause, which is on a new last axis.

        The incidences add up to the cdf. For a mixture, they are those of each component.
        """
        chain, join = parts_of(self.family, "incidence")
        measure, t = self._measure, np.floor(floats(t)) + 1.0 if self.family.discrete else floats(t)

        def of(index: int) -> Array:
            def share(points: Points) -> tuple[Array, Array]:
                z, _ = chain.run(NUMPY, points.y, points.values, slice(chain.leading, chain.junction))
                return 1.0, np.fmax(join.log_shares(NUMPY, z, points.values)[index], -np.inf)

            def piece(t: Array, earlier: Array) -> Array:
                return measure.integrate(share, low=measure.position(earlier), high=measure.position(t))

            return number(moments.running(piece, t, self._shape, upper=False))

        return np.stack([of(index) for index in range(len(join.parts))], axis=-1)

    @numeric
    def cause_probability(self, t: ArrayLike) -> Floats:
        """Return the probability that a failure at time t is from each cause, on a new last axis.

        For a mixture, it is the probability that the unit is from each component. It is ``nan`` at a time
        at which no unit can fail.
        """
        chain, _ = parts_of(self.family, "cause_probability")
        t = floats(t)
        if self.family.discrete:
            shares = log_shares_between(NUMPY, chain, np.maximum(t, 1e-300), t + 1.0, self.params)
        else:
            shares = log_shares(NUMPY, chain, t, self.params)
        possible = self.logpdf(t) > -np.inf
        return np.stack([np.where(possible, np.exp(share), np.nan) for share in shares], axis=-1)

    @numeric
    def weights(self) -> Floats:
        """Return the weights of a mixture's components, on a new last axis."""
        _, join = parts_of(self.family, "weights")
        if not isinstance(join, MixtureJoin):
            raise TypeError(
                f"{self.family.name} has no weights. incidence(np.inf) gives the share of units that each "
                "cause takes."
            )
        weights = [np.broadcast_to(np.exp(w), self._shape) for w in join.log_weights(NUMPY, self.params)]
        return np.stack(weights, axis=-1)

    def part(self, label: str | int) -> Self:
        """Return the law of one component, or the law that would hold if only one cause acted.

        Parameters
        ----------
        label : str or int
            Those of a list of families are 1, 2, ...
        """
        return self._keeping(known_labels(self.family, parts_of(self.family, "part")[1], [label]))

    def without(self, *causes: str | int) -> Self:
        """Return the law of the life that would remain if some causes of failure were removed.

        It assumes that the causes are independent, which data on first failures cannot check.

        Parameters
        ----------
        *causes : str or int
            Their labels.
        """
        _, join = parts_of(self.family, "Removing a cause")
        if not isinstance(join, CompetingJoin):
            raise TypeError(f"{self.family.name} has no causes to remove. part(label) gives one component.")
        removed = known_labels(self.family, join, causes)
        return self._keeping([label for label in join.labels if label not in removed])

    def _keeping(self, labels: list[str]) -> Self:
        family = keeping(self.family, labels)
        values = {name: np.broadcast_to(self.params[name], self._shape) for name in family.parameter_names}
        return type(self)(family, values, self._unit)


def draw_causes(law: Law, t: ArrayLike, rng: np.random.Generator) -> np.ndarray:
    """Draw the position, among the labels, of the cause of a failure at each time; -1 if it has none."""
    with quiet():
        below = np.cumsum(law.cause_probability(t), axis=-1)[..., :-1]
    drawn = (below < rng.uniform(size=below.shape[:-1])[..., None]).sum(axis=-1)
    return np.where(np.isnan(below[..., 0]), -1, drawn)
