"""Families of pairs: three independent shocks, one of which strikes both members.

On the exposure scale t, both constructions are the bivariate exponential law of Marshall and Olkin. For the
minimum, t is the base cumulative hazard; for the maximum it is -log of the base cdf, and runs against time.
Every probability here is a sum of positive terms in log t, so that nothing cancels in the tails.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from .._forward import forward
from .._named import by_name
from ..numerics.arrays import NUMPY, quiet
from ..numerics.logspace import LOG2, finite_exp, log1mexp, log_decay, log_failure, logaddexp
from ..numerics.namespace import Array, Namespace
from . import domains, form
from .base import BaseFamily, Family, definition_of, names_parameters
from .chains.chain import Chain
from .chains.links import HAZARD, ODDS, REVERSE
from .chains.maps import MOMENT_EXPONENTIAL, RAISE, Map, numerical_inverse
from .chains.user_formula import CheckedFormula
from .definition import Definition
from .form import Argument, ScaleExponent, Values, read_arguments, substituted
from .generators import continuous_base, fresh_name
from .names import look_up

if TYPE_CHECKING:
    import bayeslife as bl

_FAR = 1e30  # stands for an infinite log exposure, and keeps gradients finite
_NOTHING = -1e300  # the log probability of an empty piece


def _two_waits(xp: Namespace, z: Array, rate: Array, extra: Array) -> Array:
    """Return the log probability that exponential waits at ``rate`` and ``rate + extra`` sum to below exp(z).

    It is that of two waits at the slower rate, plus a positive correction.
    """
    slow, gap = xp.minimum(z + xp.log(rate), 300.0), xp.minimum(z + xp.log(extra), 300.0)
    tiny = gap < -36.0
    gain = xp.where(tiny, gap - LOG2, log1mexp(xp, -log_decay(xp, xp.exp(xp.where(tiny, 0.0, gap)))))
    return logaddexp(xp, log_failure(xp, MOMENT_EXPONENTIAL.forward(xp, slow)[0]), slow - xp.exp(slow) + gain)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PairDefinition(Definition):
    """The definition of a family of pairs. Its chain maps time to the log of the exposure, up to `sign`."""

    rates: tuple[Argument, ...]
    singular: bool = True
    with_factor: Chain | None = None  # the chain with a factor "*" that was dropped from a user's formula

    @property
    def sign(self) -> int:
        """+1 if exposure grows with time (the minimum construction), -1 if it falls (the maximum)."""
        return 1 if self.chain.link is HAZARD else -1

    @property
    def free_rates(self) -> tuple[str, ...]:
        """The names of the three rates; none if any is fixed."""
        return tuple(map(str, self.rates)) if all(isinstance(rate, str) for rate in self.rates) else ()

    @property
    def targets(self) -> dict[str, tuple[str, ...]]:
        """Time, and the hazard where a factor on every shock is the same factor on each member."""
        proportional = self.sign > 0 and self.singular
        return {target: (target,) for target in ([form.TIME, form.HAZARD] if proportional else [form.TIME])}

    def absorbers(self, target: str) -> dict[str, ScaleExponent]:
        """Return the parameters that can stand in for a shift: the base's, or else the three rates."""
        if own := self.chain.absorbers(target):
            return own
        if target == form.TIME and self.with_factor and self.free_rates:
            units, factor = dict(self.with_factor.units), _as_factor(self.with_factor, self.parameters, "*")
            if factor and (carried := units.pop("*", None)):
                passed = ScaleExponent(carried.power * factor.power * self.sign, carried.by + factor.by)
                return dict.fromkeys(self.free_rates, passed) | units
        if (unit := self.chain.then(RAISE, "*").absorbers(target).get("*")) is None:  # a dummy common factor
            return {}
        return {rate: ScaleExponent(unit.power * self.sign, unit.by) for rate in self.free_rates}

    def substitute(self, changes: Mapping[str, Argument]) -> Self:
        """Rename parameters in the formulas, or replace them by numbers."""
        rates = substituted(self.rates, changes)
        with_factor = self.with_factor and self.with_factor.substitute(changes)
        return replace(super().substitute(changes), rates=rates, with_factor=with_factor)

    def shock_rates(self, xp: Namespace, values: Values) -> list[Array]:
        """Return the rates of the shocks that strike member 1, member 2 and both."""
        return read_arguments(xp, self.rates, values)

    def typical_times(self, xp: Namespace, values: Values) -> list[Array]:
        """Return two different times in the bulk of the law."""
        total = sum(self.shock_rates(xp, values))
        return [self.time_at(xp, share / total, values) for share in (0.5, 1.0)]

    def _exposure(self, xp: Namespace, x: Array, values: Values) -> tuple[Array, Array]:
        """Return log t and log |dt/dx| at times inside the support."""
        z, slope = self.chain.forward(xp, x, values)
        return self.sign * z, self.sign * z + slope

    def time_at(self, xp: Namespace, t: Array, values: Values) -> Array:
        """Return the time at which the exposure is t."""
        return self.support.inverse(xp, self.chain.undo(xp, self.sign * xp.log(t), values))

    def log_exposure(self, xp: Namespace, x: Array, values: Values) -> Array:
        """Return log t at any time."""
        support = self.support
        below, above = x <= support.lower, x >= support.upper
        z, _ = self.chain.forward(xp, xp.where(below | above, support.inner, x), values)
        return self.sign * xp.where(below, -_FAR, xp.where(above, _FAR, z))

    def log_normaliser(self, xp: Namespace, values: Values) -> Array:
        """Return the log of the factor by which removing the ties raises every other probability."""
        b1, b2, b3 = self.shock_rates(xp, values)
        return 0.0 if self.singular else xp.log1p(b3 / (b1 + b2))

    def both_failed(self, xp: Namespace, x1: Array, x2: Array, values: Values) -> Array:
        """Return the log density of two failures: in both times off the diagonal, in one time on it."""
        b1, b2, b3 = self.shock_rates(xp, values)
        (z1, h1), (z2, h2) = (self._exposure(xp, x, values) for x in (x1, x2))
        first, second = self.sign * (x2 - x1) > 0, self.sign * (x1 - x2) > 0
        apart = xp.where(first, xp.log(b1) + xp.log(b2 + b3), xp.log(b2) + xp.log(b1 + b3)) + h2
        t1, t2 = xp.exp(z1), xp.exp(z2)
        rate = xp.where(first | second, apart, xp.log(b3) if self.singular else -math.inf)
        return rate + h1 - b1 * t1 - b2 * t2 - b3 * xp.where(first, t2, t1) + self.log_normaliser(xp, values)

    def one_failed(self, xp: Namespace, x: Array, c: Array, second: Array, values: Values) -> Array:
        """Return the log density that one member (or ``second``) fails at x and the other outlives c."""
        b1, b2, b3 = self.shock_rates(xp, values)
        own, other = xp.where(second > 0, b2, b1), xp.where(second > 0, b1, b2)
        z, log_rate = self._exposure(xp, x, values)
        zc = self.log_exposure(xp, c, values)
        t, tc, later = xp.exp(z), finite_exp(xp, xp.minimum(zc, 600.0)), x > c
        if self.sign > 0:
            shared = b3 if self.singular else -b3 * xp.expm1(-other * xp.where(later, t - tc, 0.0))
            rest = xp.log(xp.where(later, own + shared, own)) - other * tc - b3 * xp.where(later, t, tc)
        else:
            escape = log_failure(xp, xp.log(other) + zc)
            exposed = xp.log(other + b3 * -xp.expm1(xp.where(later, z - zc, 0.0))) + zc
            shared = xp.log(b3) + (0.0 if self.singular else log_failure(xp, xp.log(other) + z))
            after = logaddexp(xp, shared, xp.log(own) + log_failure(xp, exposed))
            rest = xp.where(later, after, xp.log(own + b3) + escape) - b3 * t
        return log_rate - own * t + rest + self.log_normaliser(xp, values)

    def rectangle(self, xp: Namespace, l1: Array, h1: Array, l2: Array, h2: Array, values: Values) -> Array:
        """Return log P(l1 < X1 <= h1, l2 < X2 <= h2). The ends may lie outside the support."""
        l1, h1, l2, h2 = (self.log_exposure(xp, x, values) for x in (l1, h1, l2, h2))
        return self.box(xp, l1, h1, l2, h2, values)

    def box(self, xp: Namespace, l1: Array, h1: Array, l2: Array, h2: Array, values: Values) -> Array:
        """Return `rectangle` from the log exposure at each of its ends."""
        b1, b2, b3 = self.shock_rates(xp, values)
        if self.sign < 0:
            l1, h1, l2, h2 = h1, l1, h2, l2
        low, high = xp.where(l1 > l2, l1, l2), xp.where(h1 < h2, h1, h2)

        def span(start: Array, end: Array) -> tuple[Array, Array, Array]:
            """Return whether the span holds anything, its start and its log width."""
            some = end - start > 1e-14  # equal times may differ by a rounding error here
            start, end = xp.where(some, start, 0.0), xp.where(some, end, 1.0)
            return some, xp.exp(start), end + log1mexp(xp, end - start)

        def ordered(rate: Array, early: tuple, late_rate: Array, late: tuple) -> Array:
            mass = log_failure(xp, xp.log(rate) + early[2]) + log_failure(xp, xp.log(late_rate) + late[2])
            return xp.where(early[0] & late[0], mass - rate * early[1] - late_rate * late[1], _NOTHING)

        overlap = span(low, high)
        square = self._square(xp, overlap[2], b1, b2, b3) - (b1 + b2 + b3) * overlap[1]
        pieces = [
            xp.where(overlap[0], square, _NOTHING),
            ordered(b1, span(l1, xp.where(h1 < l2, h1, l2)), b2 + b3, span(l2, h2)),
            ordered(b2, span(l2, xp.where(h2 < l1, h2, l1)), b1 + b3, span(l1, h1)),
            ordered(b1, overlap, b2 + b3, span(high, h2)),
            ordered(b2, overlap, b1 + b3, span(high, h1)),
        ]
        total = reduce(partial(logaddexp, xp), pieces)
        return xp.where(total > 0.5 * _NOTHING, total + self.log_normaliser(xp, values), -math.inf)

    def _square(self, xp: Namespace, log_width: Array, b1: Array, b2: Array, b3: Array) -> Array:
        """Return the log probability that both exposures are below a width, less ties if there are none."""
        if self.singular:
            width = xp.exp(xp.minimum(log_width, 300.0))
            shock, own1, own2 = (log_failure(xp, xp.log(rate) + log_width) for rate in (b3, b1, b2))
            return logaddexp(xp, shock, own1 + own2 - b3 * width)
        first = xp.log(b1) + _two_waits(xp, log_width, b2 + b3, b1)
        second = xp.log(b2) + _two_waits(xp, log_width, b1 + b3, b2)
        return logaddexp(xp, first, second) - xp.log(b1 + b2 + b3)

    def logpdf(self, xp: Namespace, xy: Array, values: Values) -> Array:
        """Return `both_failed` for any pairs on the last axis."""
        support, x1, x2 = self.support, xy[..., 0], xy[..., 1]
        outside = (xp.minimum(x1, x2) <= support.lower) | (xp.maximum(x1, x2) >= support.upper)
        x1, x2 = (xp.where(outside, support.inner, x) for x in (x1, x2))
        return xp.where(outside, -math.inf, self.both_failed(xp, x1, x2, values))


@dataclass(frozen=True, eq=False, repr=False)
class PairFamily(BaseFamily):
    """A family of paired lifetimes with a common shock.

    It is used like a `Family`, with `Pairs` or an array of shape (n, 2) as data.

    Attributes
    ----------
    name : str
    """

    _definition: PairDefinition

    @property
    def singular(self) -> bool:
        """Whether ties have positive probability. False for a Block-Basu version."""
        return self._definition.singular

    @names_parameters()
    @by_name
    def freeze(self, *args: ArrayLike, **kwargs: ArrayLike) -> "bl.PairLaw":
        """Return the NumPy law with these parameters.

        Parameters
        ----------
        *args, **kwargs : float or array_like
            The parameters, by position or by name. Arrays broadcast. DataArrays, such as posterior
            draws, do so by name, and the law's methods then return their dimensions.
        """
        return forward("PairLaw", self, self._definition.bind(args, kwargs))


def _as_factor(chain: Chain, parameters: Sequence[domains.Parameter], name: str) -> ScaleExponent | None:
    """Return the power of a parameter by which the exposure is multiplied, if that is all that it does."""
    values = {"*": 1.0} | {p.name: p.constrain(NUMPY, 0.13 + 0.07 * j) for j, p in enumerate(parameters)}
    raised = values | {name: values[name] * math.e}
    x = chain.support.inverse(NUMPY, np.array([-2.3, -1.1, -0.3, 0.6, 1.7]))
    with quiet():
        power = chain.forward(NUMPY, x, raised)[0] - chain.forward(NUMPY, x, values)[0]
        # The power may be a round number, or such a number times or over another parameter.
        for by in [(), *(((p.name, sign),) for p in parameters for sign in (1, -1))]:
            own = power / ScaleExponent(1.0, by).exponent(values)
            if (size := np.round(own[0], 3)) and np.abs(own - size).max() < 1e-9:
                return ScaleExponent(float(size), by)
    return None


def _construct(label: str, base: Family | str) -> PairFamily:
    """Build pairs, without any factor that is hidden inside a user's formula."""
    pair = definition_of(shocks(label, base))
    written = [step.args for step in pair.chain.steps if isinstance(step.map.source, CheckedFormula)]
    names = [p.name for p in pair.parameters if p.positive and any(p.name in args for args in written)]
    return shocks(label, base, *(name for name in names if _as_factor(pair.chain, pair.parameters, name)))


def shocks(label: str, base: Family | str, *factors: str) -> PairFamily:
    """Return the family of a recipe, which lists any ``factors`` of a user's formula that were dropped."""
    inner, minimum = continuous_base(base, label), label == "ShockMinimum"
    if inner.chain.defective:
        raise TypeError(f"{label} needs a family in which every unit fails, which {inner.name} is not.")
    link, reduced = HAZARD if minimum else REVERSE, inner
    for step in reversed(inner.chain.to(link).steps):  # a factor of the exposure is already in the rates
        if not step.map.affine:
            break
        if step.map.shift and step.free:
            reduced = reduced.fix({step.free: 0.0 if inner.parameter(step.free).real else 1.0})
    marked: dict[str, Argument] = {name: 1.0 if i else "*" for i, name in enumerate(factors)}
    with_factor = reduced.chain.to(link).substitute(marked) if factors else None
    reduced = reduced.fix(dict.fromkeys(factors, 1.0))
    stem = "beta" if minimum else "alpha"
    rates = tuple(fresh_name(f"{stem}{j}", reduced.parameter_names) for j in (1, 2, 3))
    parameters = (*map(domains.factor, rates), *reduced.parameters)
    chain, recipe = reduced.chain.to(link), [label, inner.recipe, *factors]
    name = f"{label}({inner.name})"
    return PairFamily(PairDefinition(name, parameters, chain, recipe, rates=rates, with_factor=with_factor))


def ShockMinimum(base: Family | str) -> PairFamily:
    """Build pairs by the Marshall-Olkin construction: X1 = min(U1, U3) and X2 = min(U2, U3).

    The shock Uj has ``betaj`` times the cumulative hazard of ``base``. A parameter of ``base`` that only
    multiplies the cumulative hazard could not be told from these, and is dropped.

    Parameters
    ----------
    base : Family or str
    """
    return _construct("ShockMinimum", base)


def ShockMaximum(base: Family | str) -> PairFamily:
    """Build pairs by the maximum construction: X1 = max(U1, U3) and X2 = max(U2, U3).

    The cdf of Uj is that of ``base`` to the power ``alphaj``. A parameter of ``base`` that only raises the
    cdf to a power could not be told from these, and is dropped.

    Parameters
    ----------
    base : Family or str
    """
    return _construct("ShockMaximum", base)


def BlockBasu(base: PairFamily | str) -> PairFamily:
    """Remove the diagonal: the absolutely continuous law of a pair, given that its members differ.

    Parameters
    ----------
    base : PairFamily or str
    """
    pair = look_up(base)
    if not isinstance(pair, PairFamily):
        raise TypeError(f"BlockBasu applies to a family of pairs, which {pair.name} is not.")
    tied = definition_of(pair)
    recipe = ["BlockBasu", tied.recipe]
    return PairFamily(replace(tied, name=f"BlockBasu({tied.name})", recipe=recipe, singular=False))


# The families of one lifetime that a pair implies: its members, its extremes and its shocks. Each is the
# pair's own chain with one more step, which states the law of the exposure.


def _exponential(shocks: tuple[int, ...]) -> Map:
    """Return the map of log exposure under which the first of some shocks has rate 1."""

    def shift(xp: Namespace, rates: tuple[Array, ...]) -> Array:
        return xp.log(sum(rates[j - 1] for j in shocks))

    return Map(lambda xp, z, *b: (z + shift(xp, b), 0.0), lambda xp, z, *b: z - shift(xp, b))


def _last_of(members: tuple[int, ...], singular: bool) -> Map:
    """Return the map from log exposure to the log odds that all of these members have been struck.

    That takes the first shock and, if it spared one of them, a second wait.
    """

    def forward(xp: Namespace, z: Array, b1: Array, b2: Array, b3: Array) -> tuple[Array, Array]:
        total, t = b1 + b2 + b3, finite_exp(xp, z)
        spared = [(b1 + b3, b2) if member == 1 else (b2 + b3, b1) for member in members]
        at_once = [b for b, member in ((b1, 2), (b2, 1)) if member not in members]
        if singular:
            at_once.append(b3)
        log_norm, slowest = xp.log(total if singular else b1 + b2), reduce(xp.minimum, [r for r, _ in spared])
        # Survival and density leave out the factor exp(-slowest t), which would swamp their ratio.
        rest = -(total - slowest) * t
        waiting = [
            xp.log(total) + xp.log(own) + z + log_decay(xp, own * t) - (rate - slowest) * t
            for rate, own in spared
        ]
        done = [xp.log(own) + _two_waits(xp, z, rate, own) for rate, own in spared]
        done += [xp.log(b) + log_failure(xp, z + xp.log(total)) for b in at_once]
        ending = [term + xp.log(rate) for term, (rate, _) in zip(waiting, spared)]
        ending += [xp.log(b) + xp.log(total) + rest for b in at_once]
        log_add, alive = partial(logaddexp, xp), [*waiting, rest + log_norm]
        cdf, sf, pdf = (reduce(log_add, terms) - log_norm for terms in (done, alive, ending))
        return cdf - sf + slowest * t, z + pdf - sf - cdf

    return Map(forward, numerical_inverse(forward), costly=True)


def view(family: PairFamily, name: str, kind: str, which: tuple[int, ...]) -> Family:
    """Return the family of the first of some ``"shocks"`` or the last of some ``"members"``, in exposure."""
    pair = definition_of(family)
    step = _exponential(which) if kind == "shocks" else _last_of(which, pair.singular)
    chain = pair.chain.then(step if pair.sign > 0 else step.flipped(), *pair.rates)
    chain = chain if kind == "shocks" else chain.read_as(ODDS)
    recipe = ["view", pair.recipe, name, kind, list(which)]
    return Family(Definition(f"{name}({pair.name})", pair.parameters, chain, recipe))
