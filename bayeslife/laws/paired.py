"""Frozen laws of a pair of lifetimes, in NumPy."""

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._types import Seed
from ..distributions.base import definition_of
from ..distributions.chains.chain import Chain
from ..distributions.pairs import BlockBasu, PairDefinition, PairFamily, view
from ..numerics.arrays import NUMPY, quiet
from ..numerics.namespace import Array, Floats
from ..numerics.quadrature import number, sign_and_size
from . import moments, pair_properties
from .curves import Frozen, floats, log_odds, numeric, sample_shape
from .integration import Measure, Points
from .pair_functions import Combination, Conditional, first_shock, sides
from .single import Law

if TYPE_CHECKING:
    import bayeslife as bl


def _members(xy: ArrayLike) -> tuple[Array, Array]:
    xy = floats(xy)
    if xy.shape[-1:] != (2,):
        raise ValueError(f"A pair is the last axis, of length 2; got shape {xy.shape}.")
    return xy[..., 0], xy[..., 1]


def _member(which: int) -> int:
    if which not in (1, 2):
        raise ValueError(f"A pair has members 1 and 2; got {which!r}.")
    return int(which)


def _block_basu_rho(b1: Array, b2: Array, b3: Array) -> Array:
    """Return 12 E[S1 S2] - 3, through the Laplace transform of the two exposures."""
    b, apart, b13, b23 = b1 + b2 + b3, b1 + b2, b1 + b3, b2 + b3

    def laplace(p: Array, q: Array) -> Array:
        return b / (b + p + q) * (b1 * b23 / (b23 + q) + b2 * b13 / (b13 + p)) / apart

    mixed = b * b * laplace(b13, b23) - b * b3 * (laplace(b13, b) + laplace(b, b23)) + b3 * b3 * laplace(b, b)
    return 12 * mixed / (apart * apart) - 3


class PairLaw(Frozen[PairFamily]):
    """A family of pairs with numbers for its parameters. A pair is the last axis, of length 2.

    Attributes
    ----------
    family : PairFamily
    params : dict
        The parameters by name.
    """

    @property
    def _pair(self) -> PairDefinition:
        return definition_of(self.family)

    @property
    def _rates(self) -> list[Array]:
        return [np.broadcast_to(rate, self._shape) for rate in self._pair.shock_rates(NUMPY, self.params)]

    @property
    def _shares(self) -> list[Array]:
        """The probability that each shock comes first."""
        b1, b2, b3 = self._rates
        tie = b3 if self.family.singular else 0.0 * b3
        return [rate / (b1 + b2 + tie) for rate in (b1, b2, tie)]

    def _view(self, name: str, kind: str, *which: int) -> Law:
        return Law(view(self.family, name, kind, which), self.params, self._unit)

    # The joint law

    @numeric
    def logpdf(self, xy: ArrayLike) -> Floats:
        """Return the log density: in both times off the diagonal, and in the common time on it."""
        x1, x2 = _members(xy)
        value = np.fmax(self._pair.logpdf(NUMPY, floats(xy), self.params), -np.inf)
        return np.where(np.isnan(x1) | np.isnan(x2), np.nan, value)

    def _log_corner(self, exposures: list[Array], upper: bool) -> Array:
        """Return the log probability that both times lie above, or below, those with these log exposures."""
        family, (z1, z2) = self._pair, exposures
        bottom, top = (family.log_exposure(NUMPY, np.float64(x), self.params) for x in (-np.inf, np.inf))

        def side(z: Array, above: bool) -> tuple[Array, Array]:
            return (z, top) if above else (bottom, z)

        inside = family.box(NUMPY, *side(z1, upper), *side(z2, upper), self.params)
        first_outside = family.box(NUMPY, *side(z1, not upper), bottom, top, self.params)
        only_second = family.box(NUMPY, *side(z1, upper), *side(z2, not upper), self.params)
        outside = np.logaddexp(first_outside, only_second)
        value = np.where(outside < -1.0, np.log1p(-np.exp(outside)), inside)
        return np.where(np.isnan(z1 + z2), np.nan, value)

    def _exposures(self, xy: ArrayLike) -> list[Array]:
        log_exposure = self._pair.log_exposure
        return [np.where(np.isnan(x), x, log_exposure(NUMPY, x, self.params)) for x in _members(xy)]

    @numeric
    def logcdf(self, xy: ArrayLike) -> Floats:
        """Return log P(X1 <= x1, X2 <= x2)."""
        return self._log_corner(self._exposures(xy), upper=False)

    @numeric
    def logsf(self, xy: ArrayLike) -> Floats:
        """Return log P(X1 > x1, X2 > x2)."""
        return self._log_corner(self._exposures(xy), upper=True)

    @numeric
    def pdf(self, xy: ArrayLike) -> Floats:
        """Return the density: in both times off the diagonal, and in the common time on it."""
        return np.exp(self.logpdf(xy))

    @numeric
    def cdf(self, xy: ArrayLike) -> Floats:
        """Return P(X1 <= x1, X2 <= x2)."""
        return np.exp(self.logcdf(xy))

    @numeric
    def sf(self, xy: ArrayLike) -> Floats:
        """Return P(X1 > x1, X2 > x2)."""
        return np.exp(self.logsf(xy))

    @numeric
    def hazard(self, xy: ArrayLike) -> Floats:
        """Return the joint hazard, the density over the joint survival function."""
        return np.exp(self.logpdf(xy) - self.logsf(xy))

    @numeric
    def reversed_hazard(self, xy: ArrayLike) -> Floats:
        """Return the joint reversed hazard, the density over the joint cdf."""
        return np.exp(self.logpdf(xy) - self.logcdf(xy))

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> np.ndarray:
        """Draw pairs, with exact ties.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the sample without its last axis of 2. It must end in that of the parameters.
        random_state : int or numpy.random.Generator, optional
        """
        rng, shape = np.random.default_rng(random_state), sample_shape(size, self._shape)
        b1, b2, b3 = self._rates
        # The first shock, which member it strikes, and the survivor's further exposure.
        first = rng.exponential(size=shape) / (b1 + b2 + b3)
        pick = rng.uniform(size=shape) * (b1 + b2 + b3 if self.family.singular else b1 + b2)
        more = rng.exponential(size=shape)
        t1 = first + np.where((pick >= b1) & (pick < b1 + b2), more / (b1 + b3), 0.0)
        t2 = first + np.where(pick < b1, more / (b2 + b3), 0.0)
        with quiet():
            x1, x2 = (self._pair.time_at(NUMPY, t, self.params) for t in (t1, t2))
        return np.stack([x1, np.where(t1 == t2, x1, x2)], axis=-1)

    # Its parts

    def weights(self) -> tuple[Floats, Floats]:
        """Return the probabilities of the continuous part and of the singular part."""
        first, second, tie = self._shares
        return first + second, tie

    def continuous_part(self) -> "PairLaw":
        """Return the law of the pair given that its members differ: the Block-Basu law."""
        return PairLaw(BlockBasu(self.family), self.params, self._unit) if self.family.singular else self

    def singular_part(self) -> Law:
        """Return the law of the common time, given a tie."""
        if not self.family.singular:
            raise ValueError(f"{self.family.name} has no ties, and so no singular part.")
        return self._view("Tie", "shocks", 1, 2, 3)

    def marginal(self, member: int) -> Law:
        """Return the law of member 1 or 2."""
        name = f"Member{_member(member)}"
        if self.family.singular:
            return self._view(name, "shocks", int(member), 3)
        return self._view(name, "members", int(member))

    def _extreme(self, name: str, first: bool) -> Law:
        return self._view(name, "shocks", 1, 2, 3) if first else self._view(name, "members", 1, 2)

    def minimum(self) -> Law:
        """Return the law of the earlier failure."""
        return self._extreme("Minimum", self._pair.sign > 0)

    def maximum(self) -> Law:
        """Return the law of the later failure."""
        return self._extreme("Maximum", self._pair.sign < 0)

    def conditional(self, member: int, given: ArrayLike) -> Conditional:
        """Return the law of one member, given the time at which the other fails.

        Parameters
        ----------
        member : {1, 2}
            The member whose law is wanted.
        given : float or array_like
            The other's time. The result has an ``atom`` there: the probability of a tie.
        """
        return Conditional(self, _member(member), floats(given, self._unit))

    def sum(self) -> Combination:
        """Return the law of X1 + X2."""
        return Combination(self, "sum")

    def product(self) -> Combination:
        """Return the law of X1 X2."""
        return Combination(self, "product")

    def ratio(self) -> Combination:
        """Return the law of X1 / X2, in which the ties are an atom at 1."""
        return Combination(self, "ratio")

    # Moments

    @numeric
    def product_moment(self, r: ArrayLike = 1, s: ArrayLike = 1) -> Floats:
        """Return E[X1^r X2^s] for real r and s; ``inf`` if it does not exist."""
        orders, first = (floats(r), floats(s)), first_shock(self, 1, 2, 3)
        measure, upper = first._measure, self._pair.sign > 0
        parts = [first.moment(orders[0] + orders[1]) * self._shares[2]] if self.family.singular else []
        for struck in (0, 1):
            # Given the first shock, the spared member is a fresh lifetime known to lie beyond it.
            chain = definition_of(first_shock(self, 2 - struck, 3).family).chain

            def weight(points: Points, own: Array, other: Array, chain: Chain = chain) -> tuple[Array, Array]:
                spared = Measure(chain, points.values)
                side = {"low" if upper else "high": points.y}
                sign, size = sign_and_size(spared.integrate(moments.power, other, probe=True, **side))
                end, _ = points.image(chain)
                own_sign, own_size = moments.power(points, own)
                conditional = size + np.exp(self._pair.sign * end)
                return sign * own_sign, np.where(size == np.inf, size, own_size + conditional)

            ends = measure.landmark(-1e8), measure.landmark(1e8)
            part = measure.integrate(weight, orders[struck], orders[1 - struck], ends=ends)
            parts.append(number(part) * self._shares[struck])
        infinite = (np.fmax.reduce(parts) == np.inf) & (self.family.support[0] >= 0)
        return np.where(infinite, np.inf, np.sum(parts, axis=0))

    def mean(self) -> np.ndarray:
        """Return the two means, on the last axis."""
        return np.stack([self.marginal(member).mean() for member in (1, 2)], axis=-1)

    def mode(self) -> np.ndarray:
        """Return the pair, on the last axis, at which the density of the continuous part is highest.

        The density jumps at the diagonal. Two equal times mean that it is highest just beside it, and a time
        may be an end of the support. The commonest tie is ``singular_part().mode()``.
        """
        result = np.empty((*self._shape, 2))
        for index in np.ndindex(self._shape):
            values = {name: np.broadcast_to(value, self._shape)[index] for name, value in self.params.items()}
            peaks = []
            for first, earlier, later in sides(PairLaw(self.family, values)):
                height, times = pair_properties.highest_in_order(earlier, later)
                peaks.append((height, times if first == 1 else times[::-1]))
            result[index] = max(peaks, key=lambda peak: peak[0])[1]
        return result

    @numeric
    def covariance(self) -> Floats:
        """Return the covariance of the two times."""
        return self.product_moment(1, 1) - self.mean().prod(axis=-1)

    @numeric
    def correlation(self) -> Floats:
        """Return Pearson's correlation; ``nan`` unless both variances exist."""
        spread = self.marginal(1).std() * self.marginal(2).std()
        return np.where(spread < np.inf, self.covariance() / spread, np.nan)

    # Dependence

    @numeric
    def survival_copula(self, uv: ArrayLike) -> Floats:
        """Return the joint survival probability at which the members' own are u and v, the last axis."""
        exposures = []
        for member, q in enumerate(_members(uv), start=1):
            odds, chain = -log_odds(q), definition_of(self.marginal(member).family).chain.odds
            z = chain.undo(NUMPY, odds, self.params, slice(len(self._pair.chain.steps), None))
            edge = self._pair.log_exposure(NUMPY, odds, self.params)
            exposures.append(np.where(np.isinf(odds), edge, self._pair.sign * z))
        return np.exp(self._log_corner(exposures, upper=True))

    @numeric
    def tie_probability(self) -> Floats:
        """Return P(X1 = X2)."""
        return self._shares[2]

    @numeric
    def first_probability(self) -> Floats:
        """Return P(X1 < X2)."""
        return self._shares[0 if self._pair.sign > 0 else 1]

    @numeric
    def kendall_tau(self) -> Floats:
        """Return Kendall's tau."""
        if self.family.singular:
            return self._shares[2]
        b1, b2, b3 = self._rates
        return np.add(*((own / (b1 + b2)) ** 2 * b3 / (2 * (b1 + b2 + b3) - own) for own in (b1, b2)))

    @numeric
    def spearman_rho(self) -> Floats:
        """Return Spearman's rho."""
        b1, b2, b3 = rates = np.stack(self._rates) / np.max(self._rates, axis=0)
        if self.family.singular:
            return 3 * b3 / (2 * b1 + 2 * b2 + 3 * b3)
        rho = np.array(_block_basu_rho(b1, b2, b3))
        hard = (b1 + b2 < 1e-2) | (b3 < 1e-4)  # the formula cancels, so use exact fractions
        rho[hard] = _block_basu_rho(*np.frompyfunc(Fraction, 1, 1)(rates[:, hard]))
        return rho

    def _tail_dependence(self, sign: int) -> Array:
        b1, b2, b3 = self._rates
        dependent = self.family.singular and self._pair.sign == sign
        return b3 / (np.maximum(b1, b2) + b3) if dependent else np.zeros(self._shape)

    @numeric
    def lower_tail_dependence(self) -> Floats:
        """Return the limiting probability that one member fails very early, given that the other does."""
        return self._tail_dependence(1)

    @numeric
    def upper_tail_dependence(self) -> Floats:
        """Return the limiting probability that one member fails very late, given that the other does."""
        return self._tail_dependence(-1)

    # Information

    def expected_information(self, n: float = 1) -> np.ndarray:
        """Return the expected information of the three rates in n complete pairs, the rest held fixed.

        Its inverse is their large-sample covariance, with no further division by n.
        """
        if not n > 0:
            raise ValueError(f"n is a number of pairs; got {n!r}.")
        return n * pair_properties.information_from_counts(self._pair, self._rates, *self._shares)

    def observed_information(self, pairs: "bl.Pairs | ArrayLike") -> np.ndarray:
        """Return minus the Hessian of the log likelihood in the three rates, the rest held fixed.

        Parameters
        ----------
        pairs : Pairs or array_like of shape (n, 2)
            Exact times. They may be censored under the minimum construction with its diagonal.

        Returns
        -------
        numpy.ndarray
            The last two axes are 3 by 3.

        Raises
        ------
        ValueError
            For data that have no closed form. `estimate` gives standard errors for those.
        """
        return pair_properties.observed_information(self._pair, self._rates, *_members(pairs), pairs)
