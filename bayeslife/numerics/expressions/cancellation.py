"""Rewrite a formula so that it keeps its digits at both ends of its variable's range.

Towards an end, each part of a formula tends to a *limit*, which depends on the parameters alone. Its *rest*,
the part less its limit, follows from the rests of its operands without a subtraction: that of exp(u) is
exp(limit of u) expm1(rest of u), say. Where limits cancel, as in 1 - (a**G - 1) / (a - 1) at G = 1, the rests
are used in place of the parts. Where the rests cancel too, as in x - log(1 + x), a power series takes over.

Every rewriting is an identity, so a limit that is missed or misjudged costs digits but changes no value.
Callers silence NumPy's warnings.
"""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import NUMPY
from .extended_range import Evaluation
from .graph import ONE, ZERO, Node, apply, bottleneck, choose, exp, linear_terms, log, number, symbol
from .series import Constants, Expansion, NoSeriesError, Series
from .tracing import VARIABLE

Limit = Node | float | None
"""A formula in the parameters; plus or minus infinity; or None if it is unknown."""

_SUMS = ("add", "subtract")
_AT_INFINITY = {"arctan": (-math.pi / 2, math.pi / 2), "erf": (-1.0, 1.0), "erfc": (2.0, 0.0)}


class Variable(NamedTuple):
    """A formula's variable in terms of the coordinate z on the real line, at which it is evaluated."""

    ends: tuple[float, float]
    value: Node
    rests: tuple[Node | None, Node | None]  # its signed distance from each end; None at an infinite one
    far: tuple[float, float] = (300.0, 550.0)  # values of z that are far out, and yet computed exactly

    @classmethod
    def on(cls, lower: float, upper: float) -> "Variable":
        """Return the variable for which z is the logit, the log of the distance from one end, or itself."""
        z, ends = symbol(VARIABLE), (lower, upper)
        if math.isinf(lower) and math.isinf(upper):
            return cls(ends, apply("widened", z), (None, None), (1e20, 1e40))
        if math.isinf(upper):
            return cls(ends, lower + exp(z), (exp(z), None))
        if math.isinf(lower):
            return cls(ends, upper - exp(-z), (None, -exp(-z)))
        above, below = (upper - lower) * apply("logistic", z), (lower - upper) * apply("logistic", -z)
        return cls(ends, lower + above if upper else below, (above, below))


def _logarithm(node: Node) -> Node | None:
    """Return u if the node is exp(u) or a power."""
    if node.op == "power":
        return node.args[1] * log(node.args[0])
    return node.args[0] if node.op == "exp" else None


def _beside_one(node: Node) -> Node | None:
    """Return u if the node is written as 1 + u."""
    match node:
        case Node("add", (a, b)) if ONE in (a, b):
            return b if a is ONE else a
        case Node("subtract", (one, u)) if one is ONE:
            return -u
    return None


def _log_near_one(value: Node, less_one: Node) -> Node:
    """Return the log of a value that is also known as 1 + ``less_one``."""
    return choose(less_one, 0.5, apply("log1p", choose(less_one, 0.5, less_one, 0.0)), log(value))


class Rewriter:
    """Rewrites formulas in one variable. ``samples`` are scattered values of the parameters."""

    def __init__(self, variable: Variable, samples: Mapping[str, np.ndarray]) -> None:
        self.variable, self.samples, self.constants = variable, samples, Constants(samples)
        self.value, self.direct = cache(self._value), cache(self._direct)
        self.lower, self.upper = End(self, 0), End(self, 1)

    def _value(self, node: Node) -> Node:
        """Return an equal node that keeps its digits, as a function of z."""
        if not node.args:
            return self.variable.value if node.varies else node
        if (usual := self._usual(node)) is not None:
            return usual
        if not node.varies:
            return self.direct(node)
        low, high = self.lower.repaired(node), self.upper.repaired(node)
        if low and high:
            return choose(exp(symbol(VARIABLE)), 1.0, low, high)
        return low or high or self.direct(node)

    def _direct(self, node: Node) -> Node:
        """Return the node's own operation, on rewritten operands."""
        return apply(node.op, *map(self.value, node.args))

    def _usual(self, node: Node) -> Node | None:
        """Return the forms that are exact wherever they cancel, and not only at the ends."""
        match node:
            case Node("power", (base, power)):
                return self.value(exp(power * log(base)))
            case Node("subtract", (grown, one)) if one is ONE and (u := _logarithm(grown)):
                return apply("expm1", self.value(u))
            case Node("subtract", (one, grown)) if one is ONE and (u := _logarithm(grown)):
                return -apply("expm1", self.value(u))
            case Node("log", (inner,)) if u := _logarithm(inner):
                return self.value(u)
            case Node("log", (inner,)) if u := _beside_one(inner):
                return _log_near_one(self.value(inner), self.value(u))
        return None


class End:
    """The limits and the rests of the parts of formulas at the lower (0) or the upper (1) end."""

    def __init__(self, rewriter: Rewriter, side: int) -> None:
        self._side, self._variable, self._constants = side, rewriter.variable, rewriter.constants
        self._value, self._direct = rewriter.value, rewriter.direct
        far = np.array(rewriter.variable.far)[:, None] * (2 * side - 1)
        self._far = Evaluation(NUMPY, rewriter.samples, far)
        self.limit: Callable[[Node], Limit] = cache(self._limit)
        self.rest: Callable[[Node], Node] = cache(self._rest)
        self._expansion = cache(self._expand_in)

    # Limits

    def _limit(self, node: Node) -> Limit:
        if not node.varies:
            return self._constants.settle(node)
        if not node.args:
            end = self._variable.ends[self._side]
            return end if math.isinf(end) else number(end)
        if restated := self._restated(node):
            return self.limit(restated)
        if (limits := self._operand_limits(node)) is not None:
            return self._constants.settle(apply(node.op, *limits), limits if node.op in _SUMS else ())
        first = self.limit(node.args[0])
        if isinstance(first, float) and node.op in _AT_INFINITY:
            return number(_AT_INFINITY[node.op][1 if first > 0 else 0])
        if (series := self._series(node)) and series.order is ZERO:
            return series.terms[0]
        return self._trend(node)

    def _restated(self, node: Node) -> Node | None:
        """Return a power as an exponential, and u / (k u + v) as 1 / (k + v / u) if u vanishes or grows."""
        if node.op == "power":
            return exp(node.args[1] * log(node.args[0]))
        if node.op != "divide" or self._operand_limits(node) is not None:
            return None
        (factor, u), *more = linear_terms(node.args[0])
        below = linear_terms(node.args[1])
        like, others = [k for k, part in below if part is u], [k * part for k, part in below if part is not u]
        if more or not (u.varies and like and others):
            return None
        return factor / (sum(like, ZERO) + sum(others, ZERO) / u)

    def _operand_limits(self, node: Node) -> list[Node] | None:
        """Return the limits of the operands, if the operation is smooth there."""
        limits = [limit for limit in map(self.limit, node.args) if isinstance(limit, Node)]
        if len(limits) < len(node.args) or (node.op in ("divide", "log") and limits[-1] is ZERO):
            return None
        return limits

    def _trend(self, node: Node) -> Limit:
        """Return 0 or an infinity if the node is seen to go there, whatever the parameters."""
        digits, exponent, _ = self._far(self._direct(node))
        sizes = np.log(np.abs(digits)) + (0.0 if exponent is None else exponent)
        if np.all((sizes[1] < sizes[0] - 1e-3) | (sizes[1] < -1e30)):
            return ZERO
        if np.all((sizes[1] > sizes[0] + 1e-3) | (sizes[1] > 1e30)):
            return math.inf if np.all(digits > 0) else -math.inf if np.all(digits < 0) else None
        return None

    # Rests

    def _rest(self, node: Node) -> Node:
        """Return the node less its limit, which is finite."""
        limit = self.limit(node)
        assert isinstance(limit, Node)
        if not node.varies:
            return ZERO
        if limit is ZERO:
            return self._value(node)
        if not node.args:
            return self._variable.rests[self._side] or ZERO
        if restated := self._restated(node):
            return self.rest(restated)
        limit = self._value(limit)
        difference, rule = self._value(node) - limit, self._rest_by_rule(node, limit)
        if rule is None:
            return self._by_series(node, difference)
        if node.op in ("multiply", "divide", "arctan") and all(arg.varies for arg in node.args):
            rule = choose(difference, 0.5 * limit, rule, difference)  # far from the end, it may cancel itself
        return self._by_series(node, rule) if self._rests_cancel(node) else rule

    def _rest_by_rule(self, node: Node, limit: Node) -> Node | None:
        first, last = self._value(node.args[0]), self._value(node.args[-1])
        if (limits := self._operand_limits(node)) is None:
            return self._rest_at_infinity(node.op, first, self.limit(node.args[0]))
        start, rests = self._value(limits[0]), [self.rest(arg) for arg in node.args]
        match node.op:
            case "add" | "subtract":
                return self._constants.collect(apply(node.op, *rests))
            case "multiply":
                return rests[0] * last + start * rests[1]
            case "divide":
                return self._constants.collect(rests[0] - limit * rests[1]) / last
            case "exp":
                return limit * apply("expm1", rests[0])
            case "log":
                return _log_near_one(first / start, rests[0] / start)
        return None

    @staticmethod
    def _rest_at_infinity(op: str, u: Node, towards: Limit) -> Node | None:
        if not isinstance(towards, float) or op not in _AT_INFINITY:
            return None
        if op == "arctan":
            return -apply("arctan", 1.0 / choose(u, 0.5, ONE, u))
        sign = math.copysign(1.0, towards)
        return (sign if op == "erfc" else -sign) * apply("erfc", sign * u)

    def repaired(self, node: Node) -> Node | None:
        """Return an equal node that keeps its digits at this end, if the node's own operation cancels."""
        limit, limits, direct = self.limit(node), self._operand_limits(node), self._direct(node)
        if limit is not ZERO or limits is None or limits[0] is ZERO:
            vanishes_or_grows = limit is ZERO or isinstance(limit, float)
            cancels = vanishes_or_grows and node.op in _SUMS and self._rests_cancel(node)
            return self._by_series(node, direct) if cancels else None
        if node.op in ("sin", "cos"):
            return self._by_series(node, direct)
        if node.op == "log":
            return self._rest_by_rule(node, ZERO)
        if node.op not in _SUMS:
            return None
        gaps = [self._value(arg) - self._value(end) for arg, end in zip(node.args, limits) if arg.varies]
        distance = sum((apply("size", gap) for gap in gaps), ZERO)
        rests = self._constants.collect(apply(node.op, *map(self.rest, node.args)))
        result = choose(distance, 0.5 * self._value(limits[0]), rests, direct)
        return self._by_series(node, result) if self._rests_cancel(node) else result

    # Series

    def _expand_in(self, inner: Node) -> tuple[Node, Expansion]:
        """Return a small positive t, of which ``inner`` is a simple function, and the series in it."""
        limit = self.limit(inner)
        if limit is None:
            raise NoSeriesError
        if isinstance(limit, float):
            sign = number(math.copysign(1.0, limit))
            t, series = sign / self._value(inner), Series.exactly(sign, order=-ONE)
        else:
            sign = -ONE if np.all(self._far(self.rest(inner)).digits < 0) else ONE
            start = self._constants.settle(apply("ordinary", self._value(limit)))
            t, series = sign * self.rest(inner), Series.exactly(start, sign)
        return t, Expansion(self._constants, self._value, inner, series)

    def _series(self, node: Node) -> Series | None:
        try:
            return self._expansion(bottleneck(node))[1](node)
        except NoSeriesError:
            return None

    def _rests_cancel(self, node: Node) -> bool:
        """Tell whether the node changes more slowly than one of its two operands does."""
        if sum(arg.varies for arg in node.args) < 2:
            return False
        try:
            _, expansion = self._expansion(bottleneck(node))
            own, *others = (self._constants.values(expansion.change(n).order) for n in (node, *node.args))
        except NoSeriesError:
            return False
        return bool(np.all(own > np.minimum(*others) + 0.5))

    def _by_series(self, node: Node, otherwise: Node) -> Node:
        """Return the node, less any finite limit, by its series close to the end."""
        try:
            t, expansion = self._expansion(bottleneck(node))
            return expansion.change(node).near(t, otherwise)
        except NoSeriesError:
            return otherwise
