"""Laws of one number made from a pair: a member given the other, and the sum, product and ratio."""

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._text import check_whole
from .._types import Seed
from ..distributions.base import definition_of
from ..distributions.pairs import PairFamily, view
from ..numerics.arrays import NUMPY, quiet
from ..numerics.logspace import Array, log1mexp, log_failure
from ..numerics.namespace import Floats
from .curves import Distribution, Frozen, batch_shape, floats, numeric
from .integration import Points
from .single import Law

if TYPE_CHECKING:
    import bayeslife as bl


def first_shock(pair: Frozen[PairFamily], *which: int) -> Law:
    """Return the law of the time of whichever of these shocks needs the least exposure."""
    return Law(view(pair.family, f"Shock{''.join(map(str, which))}", "shocks", which), pair.params)


def sides(pair: Frozen[PairFamily]) -> Iterator[tuple[int, Law, Law]]:
    """Yield each side of the diagonal: who fails first, and independent laws of the two times, in order."""
    for struck in (1, 2):
        own, other = first_shock(pair, struck), first_shock(pair, 3 - struck, 3)
        yield (struck, own, other) if definition_of(pair.family).sign > 0 else (3 - struck, other, own)


class _Derived(Distribution):
    """What the laws below share."""

    def moment(self, order: ArrayLike) -> Floats:
        """Return a raw moment."""
        raise NotImplementedError

    def mean(self) -> Floats:
        """Return the mean; ``inf`` if it does not exist."""
        return self.moment(1)

    @numeric
    def var(self) -> Floats:
        """Return the variance."""
        second = self.moment(2)
        return np.where(second == np.inf, np.inf, second - self.mean() ** 2)

    def std(self) -> Floats:
        """Return the standard deviation."""
        return np.sqrt(self.var())

    def _log(self, name: str, x: Array) -> Array:
        """Return ``logpdf``, ``logcdf`` or ``logsf``."""
        raise NotImplementedError

    def _evaluate(self, name: str, x: ArrayLike) -> Array:
        x = floats(x)
        value = self._log("logpdf", x) - self._log("logsf", x) if name == "loghazard" else self._log(name, x)
        return np.where(np.isnan(x), np.nan, np.minimum(value, 0.0) if name in ("logcdf", "logsf") else value)


class Conditional(_Derived):
    """The law of one member of a pair, given the other's time. It has the methods of a `Law` shown here.

    ``pdf`` is the density away from the given time, and integrates to one less the atom.

    Attributes
    ----------
    given : float or numpy.ndarray
        The other member's time.
    atom : float or numpy.ndarray
        The probability of failing at exactly that time.
    """

    def __init__(self, pair: "bl.PairLaw", member: int, given: np.ndarray) -> None:
        family, (lower, upper) = definition_of(pair.family), pair.family.support
        if not np.all((given > lower) & (given < upper)):
            raise ValueError(f"given must lie inside the support, {family.support}; got {given}.")
        self._pair, self._family, self._member, self.given = pair, family, member, given[()]
        self._shape = np.broadcast_shapes(batch_shape(pair), given.shape)
        rates = [np.broadcast_to(rate, batch_shape(pair)) for rate in family.shock_rates(NUMPY, pair.params)]
        own, other, common = (rates[j - 1] for j in (member, 3 - member, 3))
        # In exposure, the member is struck before the other by its own shock, with it, or afterwards.
        self._laws = first_shock(pair, member), first_shock(pair, member, 3)
        with quiet():
            self._z = family.log_exposure(NUMPY, given, pair.params)
            spared = -own * np.exp(self._z) - np.log(other + common)
            before, after = log_failure(NUMPY, np.log(own) + self._z), np.log(other) + spared
            tie = (np.log(common) if family.singular else -np.inf) + spared
            self._norm = 0.0 if family.singular else np.logaddexp(before, after)
            self._parts = before - self._norm, tie - self._norm, after - self._norm
            self.atom = np.exp(self._parts[1])[()]
        self._rates, self._unit = (own, own + common), pair._unit

    def _mapped(self, function: Callable[[Any], np.ndarray]) -> "Conditional":
        return Conditional(self._pair._mapped(function), self._member, function(self.given))

    def _log(self, name: str, x: Array) -> Array:
        family, (early, late), (before, tie, after) = self._family, self._rates, self._parts
        z = family.log_exposure(NUMPY, x, self._pair.params)
        t, at = np.exp(z), np.exp(self._z)
        sooner = (x < self.given) == (family.sign > 0)  # the given time itself counts as the later side
        gap = np.where(x == self.given, 0.0, np.abs(t - at))
        if name == "logpdf":
            first, second = (law.logpdf(x) for law in self._laws)
            return np.where(sooner, first - self._norm, after + late * at + second)
        if (name == "logcdf") == (family.sign > 0):  # the probability of less exposure
            whole = np.logaddexp(np.logaddexp(before, tie), after + log1mexp(NUMPY, late * gap))
            return np.where(sooner, log_failure(NUMPY, np.log(early) + z) - self._norm, whole)
        whole = np.logaddexp(np.logaddexp(after, tie), log1mexp(NUMPY, early * gap) - early * t - self._norm)
        return np.where(sooner, whole, after - late * gap)

    @numeric
    def _quantile(self, odds: Array) -> Array:
        family, (early, late), (before, _, after) = self._family, self._rates, self._parts
        odds = family.sign * floats(odds)
        less, more = -NUMPY.softplus(-odds), -NUMPY.softplus(odds)
        left = np.logaddexp(more + self._norm, log1mexp(NUMPY, -self._norm))
        left = np.where(less + self._norm < -1.0, np.log1p(-np.exp(less + self._norm)), left)
        t = np.where(less < before, -left / early, np.exp(self._z) + (after - more) / late)
        x = family.time_at(NUMPY, t, self._pair.params)
        x = np.where((less >= before) & (more >= after), self.given, x)
        end = np.where(family.sign * odds > 0, family.support.upper, family.support.lower)
        return np.where(np.isinf(odds), end, x)

    @numeric
    def moment(self, order: ArrayLike) -> Floats:
        """Return the raw moment of any real order."""
        order, given, upper = floats(order), floats(self.given), self._family.sign > 0
        sides = zip(self._parts[::2], self._laws, (not upper, upper))
        terms = (np.exp(share) * law._conditional(order, given, side) for share, law, side in sides)
        return sum(terms) + self.atom * self.given**order

    def __repr__(self) -> str:
        return f"X{self._member} given X{3 - self._member} = {self.given} under {self._pair!r}"


def _log_between(law: Law, low: Array, high: Array) -> Array:
    """Return log P(low < X <= high) for any two times."""
    below, above = law.logcdf(high), law.logsf(low)
    gap = (below + above) - (law.logcdf(low) + law.logsf(high))
    return np.where(low < high, np.fmax(below + above + log1mexp(NUMPY, gap), -np.inf), -np.inf)


class Combination(_Derived):
    """The law of the sum, the product or the ratio of a pair. It has the methods of a `Law` shown here.

    Attributes
    ----------
    atom : float or numpy.ndarray
        For the ratio, the probability of exactly 1, which ``pdf`` leaves out. Otherwise 0.
    """

    def __init__(self, pair: "bl.PairLaw", kind: str) -> None:
        self._pair, self._kind, self._shape = pair, kind, batch_shape(pair)
        self.atom = pair.tie_probability() * (1.0 if kind == "ratio" else 0.0)
        powers = {"sum": "{0}", "product": "{0} squared", "ratio": "{0}/{0}"}  # only a sum is a duration
        self._unit = pair._unit and powers[kind].format(pair._unit)

    def _mapped(self, function: Callable[[Any], np.ndarray]) -> "Combination":
        return Combination(self._pair._mapped(function), self._kind)

    def _partner(self, v: Array, x: Array) -> tuple[Array, Array, Array]:
        """Return the time that combines with x to v, its log slope in v, and whether it rises with v."""
        if self._kind == "sum":
            return v - x, 0.0, True
        power = 1.0 if self._kind == "ratio" else -1.0
        return np.where(v == 0, 0.0, v * x if power > 0 else v / x), power * np.log(np.abs(x)), x >= 0

    def _corners(self, v: Array) -> Array:
        """Return the times between which the integrand is smooth, in order."""
        ends = [end for end in self._pair.family.support if np.isfinite(end) and end]
        if self._kind == "sum":
            corners = [0.5 * v, *(v - end for end in ends)]
        elif self._kind == "product":
            corners = [np.sqrt(np.abs(v)), -np.sqrt(np.abs(v)), 0.0, *(v / end for end in ends)]
        else:
            corners = [0.0, *(end / v for end in ends)]
        return np.sort(np.broadcast_arrays(v, -np.inf, np.inf, *corners)[1:], axis=0)

    def _apart(self, name: str, v: Array, first: int, earlier: Law, later: Law) -> Array:
        """Integrate one side of the diagonal over its earlier time; for the ratio, over the denominator."""
        above = self._kind != "ratio" or first == 2
        outer, inner = (earlier, later) if above else (later, earlier)

        def weight(points: Points, v: Array, inside: Array) -> tuple[Array, Array]:
            x, law = points.x, Law(inner.family, dict(points.values))
            partner, slope, rising = self._partner(v, x)
            if name == "logpdf":
                size = definition_of(inner.family).evaluate(NUMPY, name, partner, points.values) + slope
                return 1.0, np.where(inside, np.fmax(size, -np.inf), -np.inf)
            low, high = (x, np.inf) if above else (-np.inf, x)
            under = rising == (name == "logcdf")
            low = np.where(under, low, np.maximum(low, partner))
            high = np.where(under, np.minimum(high, partner), high)
            return 1.0, _log_between(law, low, high)

        corners = np.clip(self._corners(v), *self._pair.family.support)
        low, high = corners[:-1], corners[1:]
        middle = 0.5 * np.fmax(low, high - 1 - np.abs(high)) + 0.5 * np.fmin(high, low + 1 + np.abs(low))
        middle = np.where(np.isfinite(middle), middle, 0.0)
        inside = (self._partner(v, middle)[0] >= middle) == above
        return np.logaddexp.reduce(outer._measure.total(weight, v, inside, low=low, high=high)[0])

    def _tied(self, name: str, v: Array) -> Array:
        law = self._pair.singular_part()
        if self._kind == "ratio":
            reached = (v >= 1) == (name == "logcdf")
            return np.where(reached & (name != "logpdf"), 0.0, -np.inf)
        if self._kind == "sum":
            return law._evaluate(name, 0.5 * v) - (math.log(2.0) if name == "logpdf" else 0.0)
        root = np.sqrt(np.maximum(v, 0.0))
        if name == "logcdf":
            return _log_between(law, -root, root)
        if name == "logsf":
            return np.logaddexp(law.logsf(root), law.logcdf(-root))
        return np.where(v > 0, np.logaddexp(law.logpdf(root), law.logpdf(-root)) - np.log(2 * root), -np.inf)

    def _log(self, name: str, x: Array) -> Array:
        family, (lower, upper) = self._pair.family, self.support()
        x = np.broadcast_to(x, np.broadcast_shapes(x.shape, self._shape))
        v = np.where((x > lower) & (x < upper), x, min(lower + 0.5, upper) if lower > -np.inf else 0.5)
        total = np.logaddexp(*(self._apart(name, v, *side) for side in sides(self._pair)))
        total = total + definition_of(family).log_normaliser(NUMPY, self._pair.params)
        if family.singular:
            total = np.logaddexp(total, np.log(self._pair.tie_probability()) + self._tied(name, v))
        total = np.where(x <= lower, 0.0 if name == "logsf" else -np.inf, total)
        return np.where(x >= upper, 0.0 if name == "logcdf" else -np.inf, total)

    def support(self) -> tuple[float, float]:
        """Return the smallest and the largest possible value."""
        lower, upper = self._pair.family.support
        if lower < 0 or self._kind == "product":
            return lower, upper
        return (2 * lower, 2 * upper) if self._kind == "sum" else (0.0, np.inf)

    @numeric
    def _quantile(self, odds: Array) -> Array:
        from scipy.optimize.elementwise import find_root

        (lower, upper), pair = self.support(), self._pair

        def value(u: Array) -> Array:
            return np.sinh(u) if lower < 0 else lower + np.exp(u)

        def miss(u: Array, odds: Array, *values: Array) -> Array:
            law = Combination(type(pair)(pair.family, dict(zip(pair.params, values))), self._kind)
            reached = np.clip(law.logcdf(value(u)) - law.logsf(value(u)), -1e4, 1e4)
            return np.arcsinh(reached) - np.arcsinh(odds)

        odds = floats(odds)
        goal = np.where(np.isfinite(odds), odds, 0.0)
        at_atom = False
        if self._kind == "ratio":
            below, above = self.cdf(1.0), self.sf(1.0)
            before_atom = np.log((below - self.atom).clip(0) / (above + self.atom))
            at_atom = (goal <= np.log(below / above)) & (goal > before_atom)
        args = (np.where(at_atom, np.nan, goal), *pair.params.values())
        found = find_root(miss, (-700.0, 700.0), args=args, tolerances={"xatol": 1e-13, "fatol": 1e-12})
        x = np.where(found.status == -1, np.where(found.f_bracket[0] > 0, lower, upper), value(found.x))
        x = np.where(np.isinf(odds), np.where(odds > 0, upper, lower), np.where(at_atom, 1.0, x))
        return np.where(np.isnan(odds), np.nan, x)

    @numeric
    def moment(self, order: ArrayLike) -> Floats:
        """Return a raw moment: of any real order, or of a whole order for the sum."""
        moment = self._pair.product_moment
        if self._kind != "sum":
            return moment(order, order if self._kind == "product" else -floats(order))
        order = check_whole("order", order, least=0)
        ends = sum(self._pair.marginal(member).moment(order) for member in (1, 2)) if order else moment(0, 0)
        return np.add(ends, sum(math.comb(order, j) * moment(j, order - j) for j in range(1, order)))

    @numeric
    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Floats:
        """Draw values."""
        operation: Any = {"sum": np.add, "product": np.multiply, "ratio": np.divide}[self._kind]
        return operation.reduce(self._pair.rvs(size, random_state), axis=-1)

    def __repr__(self) -> str:
        return f"The {self._kind} of {self._pair!r}"
