"""Families of pairs: three independent shocks, one of which strikes both members.

On the exposure scale t, both constructions are the bivariate exponential law of Marshall and Olkin. For the
minimum, t is the base cumulative hazard; for the maximum it is -log of the base cdf, and runs against time.
Every probability here is a sum of positive terms in log t, so that nothing cancels in the tails.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, Self

from ..._forward import forward
from ...numerics.logspace import (
    LOG2,
    Array,
    Namespace,
    finite_exp,
    log1mexp,
    log_decay,
    log_failure,
    logaddexp,
)
from .. import domains, form
from ..base import BaseFamily, Family
from ..chains.links import HAZARD, REVERSE
from ..chains.maps import MOMENT_EXPONENTIAL, RAISE
from ..form import Argument, ScaleExponent, Values, read_arguments
from ..generators import continuous_base, fresh_name
from ..names import look_up

_FAR = 1e30  # stands for an infinite log exposure, and keeps gradients finite
_NOTHING = -1e300  # the log probability of an empty piece


def two_waits(xp: Namespace, z: Array, rate: Array, extra: Array) -> Array:
    """Return the log probability that exponential waits at ``rate`` and ``rate + extra`` sum to below exp(z).

    It is that of two waits at the slower rate, plus a positive correction.
    """
    slow, gap = xp.minimum(z + xp.log(rate), 300.0), xp.minimum(z + xp.log(extra), 300.0)
    tiny = gap < -36.0
    gain = xp.where(tiny, gap - LOG2, log1mexp(xp, -log_decay(xp, xp.exp(xp.where(tiny, 0.0, gap)))))
    return logaddexp(xp, log_failure(xp, MOMENT_EXPONENTIAL.forward(xp, slow)[0]), slow - xp.exp(slow) + gain)


@dataclass(frozen=True, eq=False, repr=False)
class PairFamily(BaseFamily):
    """A family of paired lifetimes with a common shock.

    It is used like a `Family`, with `Pairs` or an array of shape (n, 2) as data.

    Attributes
    ----------
    name : str
    singular : bool
        Whether ties have positive probability. False for a Block-Basu version.
    """

    _rates: tuple[Argument, ...] = field(kw_only=True)
    singular: bool = field(default=True, kw_only=True)

    def freeze(self, *args: Any, **kwargs: Any) -> Any:
        """Return the NumPy law with these parameters.

        Parameters
        ----------
        *args, **kwargs : float or array_like
            The parameters, by position or by name. Arrays broadcast.

        Returns
        -------
        PairLaw
        """
        return forward("PairLaw", self, self._values(args, kwargs))

    @property
    def _sign(self) -> int:
        """+1 if exposure grows with time (the minimum construction), -1 if it falls (the maximum)."""
        return 1 if self._chain.link is HAZARD else -1

    @property
    def _targets(self) -> dict[str, tuple[str, ...]]:
        """Time, and the hazard where a factor on every shock is the same factor on each member."""
        proportional = self._sign > 0 and self.singular
        return {target: (target,) for target in ([form.TIME, form.HAZARD] if proportional else [form.TIME])}

    def _absorbers(self, target: str) -> dict[str, ScaleExponent]:
        own = self._chain.absorbers(target)
        if own or not all(isinstance(rate, str) for rate in self._rates):
            return own
        unit = self._chain.then(RAISE, "*").absorbers(target).get("*")  # the three rates may do it together
        return (
            {str(rate): ScaleExponent(unit.power * self._sign, unit.by) for rate in self._rates}
            if unit
            else {}
        )

    def _substitute(self, changes: Mapping[str, Argument]) -> Self:
        rates = tuple(changes.get(rate, rate) if isinstance(rate, str) else rate for rate in self._rates)
        return replace(self, _form=self._form.substitute(changes), _rates=rates)

    def _shocks(self, xp: Namespace, values: Values) -> list[Array]:
        return read_arguments(xp, self._rates, values)

    def _typical_times(self, xp: Namespace, values: Values) -> list[Array]:
        """Return two different times in the bulk of the law."""
        total, chain = sum(self._shocks(xp, values)), self._chain
        ends = (chain.undo(xp, self._sign * xp.log(share / total), values) for share in (0.5, 1.0))
        return [chain.support.inverse(xp, z) for z in ends]

    def _exposure(self, xp: Namespace, x: Array, values: Values) -> tuple[Array, Array]:
        """Return log t and log |dt/dx| at times inside the support."""
        z, slope = self._chain.forward(xp, x, values)
        return self._sign * z, self._sign * z + slope

    def _edge(self, xp: Namespace, x: Array, values: Values) -> Array:
        """Return log t at any time."""
        support = self._chain.support
        below, above = x <= support.lower, x >= support.upper
        z, _ = self._chain.forward(xp, xp.where(below | above, support.inner, x), values)
        return self._sign * xp.where(below, -_FAR, xp.where(above, _FAR, z))

    def _normaliser(self, xp: Namespace, values: Values) -> Array:
        b1, b2, b3 = self._shocks(xp, values)
        return 0.0 if self.singular else xp.log1p(b3 / (b1 + b2))

    def _both(self, xp: Namespace, x1: Array, x2: Array, values: Values) -> Array:
        """Return the log density of two failures: in both times off the diagonal, in one time on it."""
        b1, b2, b3 = self._shocks(xp, values)
        (z1, h1), (z2, h2) = (self._exposure(xp, x, values) for x in (x1, x2))
        first, second = self._sign * (x2 - x1) > 0, self._sign * (x1 - x2) > 0
        apart = xp.where(first, xp.log(b1) + xp.log(b2 + b3), xp.log(b2) + xp.log(b1 + b3)) + h2
        t1, t2 = xp.exp(z1), xp.exp(z2)
        rate = xp.where(first | second, apart, xp.log(b3) if self.singular else -math.inf)
        return rate + h1 - b1 * t1 - b2 * t2 - b3 * xp.where(first, t2, t1) + self._normaliser(xp, values)

    def _one(self, xp: Namespace, x: Array, c: Array, second: Array, values: Values) -> Array:
        """Return the log density that one member (or ``second``) fails at x and the other outlives c."""
        b1, b2, b3 = self._shocks(xp, values)
        own, other = xp.where(second > 0, b2, b1), xp.where(second > 0, b1, b2)
        z, log_rate = self._exposure(xp, x, values)
        zc = self._edge(xp, c, values)
        t, tc, later = xp.exp(z), finite_exp(xp, xp.minimum(zc, 600.0)), x > c
        if self._sign > 0:
            shared = b3 if self.singular else -b3 * xp.expm1(-other * xp.where(later, t - tc, 0.0))
            rest = xp.log(xp.where(later, own + shared, own)) - other * tc - b3 * xp.where(later, t, tc)
        else:
            escape = log_failure(xp, xp.log(other) + zc)
            exposed = xp.log(other + b3 * -xp.expm1(xp.where(later, z - zc, 0.0))) + zc
            shared = xp.log(b3) + (0.0 if self.singular else log_failure(xp, xp.log(other) + z))
            after = logaddexp(xp, shared, xp.log(own) + log_failure(xp, exposed))
            rest = xp.where(later, after, xp.log(own + b3) + escape) - b3 * t
        return log_rate - own * t + rest + self._normaliser(xp, values)

    def _rectangle(self, xp: Namespace, l1: Array, h1: Array, l2: Array, h2: Array, values: Values) -> Array:
        """Return log P(l1 < X1 <= h1, l2 < X2 <= h2). The ends may lie outside the support."""
        l1, h1, l2, h2 = (self._edge(xp, x, values) for x in (l1, h1, l2, h2))
        return self._box(xp, l1, h1, l2, h2, values)

    def _box(self, xp: Namespace, l1: Array, h1: Array, l2: Array, h2: Array, values: Values) -> Array:
        """Return `_rectangle` from the log exposure at each of its ends."""
        b1, b2, b3 = self._shocks(xp, values)
        if self._sign < 0:
            l1, h1, l2, h2 = h1, l1, h2, l2
        low, high = xp.where(l1 > l2, l1, l2), xp.where(h1 < h2, h1, h2)

        def span(start: Array, end: Array) -> tuple[Array, Array, Array]:
            """Return whether the span holds anything, its start and its log width."""
            some = end - start > 1e-14  # equal times may differ by a rounding error here
            start, end = xp.where(some, start, 0.0), xp.where(some, end, 1.0)
            return some, xp.exp(start), end + log1mexp(xp, end - start)

        def ordered(
            rate: Array, early: tuple[Array, ...], late_rate: Array, late: tuple[Array, ...]
        ) -> Array:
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
        total = reduce(lambda a, b: logaddexp(xp, a, b), pieces)
        return xp.where(total > 0.5 * _NOTHING, total + self._normaliser(xp, values), -math.inf)

    def _square(self, xp: Namespace, log_width: Array, b1: Array, b2: Array, b3: Array) -> Array:
        """Return the log probability that both exposures are below a width, less ties if there are none."""
        if self.singular:
            width = xp.exp(xp.minimum(log_width, 300.0))
            shock, own1, own2 = (log_failure(xp, xp.log(rate) + log_width) for rate in (b3, b1, b2))
            return logaddexp(xp, shock, own1 + own2 - b3 * width)
        first, second = (
            xp.log(own) + two_waits(xp, log_width, other + b3, own) for own, other in ((b1, b2), (b2, b1))
        )
        return logaddexp(xp, first, second) - xp.log(b1 + b2 + b3)

    def _logpdf(self, xp: Namespace, xy: Array, values: Values) -> Array:
        """Return `_both` for any pairs on the last axis."""
        support, x1, x2 = self._chain.support, xy[..., 0], xy[..., 1]
        outside = (xp.minimum(x1, x2) <= support.lower) | (xp.maximum(x1, x2) >= support.upper)
        x1, x2 = (xp.where(outside, support.inner, x) for x in (x1, x2))
        return xp.where(outside, -math.inf, self._both(xp, x1, x2, values))


def _construct(label: str, base: Family | str, minimum: bool) -> PairFamily:
    base = continuous_base(base, label)
    if base._chain.defective:
        raise TypeError(f"{label} needs a family in which every unit fails, which {base.name} is not.")
    link, reduced = HAZARD if minimum else REVERSE, base
    for step in reversed(base._chain.to(link).steps):  # a factor of the exposure is already in the rates
        if not (step.map.shift or step.map.stretch):
            break
        if step.map.shift and step.free:
            parameter = base._parameters[base.parameter_names.index(step.free)]
            reduced = reduced.fix(**{step.free: 0.0 if parameter.real else 1.0})
    stem = "beta" if minimum else "alpha"
    rates = tuple(fresh_name(f"{stem}{j}", reduced.parameter_names) for j in (1, 2, 3))
    parameters = (*map(domains.factor, rates), *reduced._parameters)
    chain, recipe = reduced._chain.to(link), [label, base._recipe]
    return PairFamily(f"{label}({base.name})", parameters, chain, recipe, _rates=rates)


def ShockMinimum(base: Family | str) -> PairFamily:
    """Build pairs by the Marshall-Olkin construction: X1 = min(U1, U3) and X2 = min(U2, U3).

    The shock Uj has ``betaj`` times the cumulative hazard of ``base``. A parameter of ``base`` that only
    multiplies the cumulative hazard could not be told from these, and is dropped.

    Parameters
    ----------
    base : Family or str
    """
    return _construct("ShockMinimum", base, minimum=True)


def ShockMaximum(base: Family | str) -> PairFamily:
    """Build pairs by the maximum construction: X1 = max(U1, U3) and X2 = max(U2, U3).

    The cdf of Uj is that of ``base`` to the power ``alphaj``. A parameter of ``base`` that only raises the
    cdf to a power could not be told from these, and is dropped.

    Parameters
    ----------
    base : Family or str
    """
    return _construct("ShockMaximum", base, minimum=False)


def BlockBasu(base: PairFamily | str) -> PairFamily:
    """Remove the diagonal: the absolutely continuous law of a pair, given that its members differ.

    Parameters
    ----------
    base : PairFamily or str
    """
    pair = look_up(base)
    if not isinstance(pair, PairFamily):
        raise TypeError(f"BlockBasu applies to a family of pairs, which {pair.name} is not.")
    return replace(pair, name=f"BlockBasu({pair.name})", _recipe=["BlockBasu", pair._recipe], singular=False)
