"""Power series whose coefficients are formulas in the parameters."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import NUMPY
from .extended_range import Evaluation, ordinary
from .graph import ONE, ZERO, Node, apply, choose, exp, linear_terms, number

_TERMS = 10
_REACH = 0.02  # a series is used within this share of its radius, where 8 terms leave an error of 3e-14
_DERIVATIVES: dict[str, Callable[[Node], Node]] = {
    "log": lambda u: 1.0 / u,
    "arctan": lambda u: 1.0 / (1.0 + u * u),
    "arcsinh": lambda u: (1.0 + u * u) ** -0.5,
    "erf": lambda u: 2.0 / math.sqrt(math.pi) * exp(-(u * u)),
    "erfc": lambda u: -2.0 / math.sqrt(math.pi) * exp(-(u * u)),
}


class NoSeriesError(Exception):
    """The formula has no power series in this variable."""


class Constants:
    """Tells which formulas in the parameters vanish identically, from their values at scattered points."""

    def __init__(self, samples: Mapping[str, np.ndarray]) -> None:
        self._evaluation = Evaluation(NUMPY, samples)

    def values(self, node: Node) -> np.ndarray:
        """Return the value at each point."""
        return np.atleast_1d(ordinary(NUMPY, self._evaluation(node)).digits)

    def settle(self, node: Node, terms: Iterable[Node] = ()) -> Node:
        """Return ZERO if the node is only the rounding error of its operands, or of ``terms``."""
        if node.op in ("add", "subtract", "sin", "cos"):
            terms = (*terms, *node.args)
        elif node.op == "log":
            terms = (*terms, ONE)
        value, size = self.values(node), sum(np.abs(self.values(term)) for term in terms)
        if np.all(np.abs(value) < 1e-12 * size):
            return ZERO
        return number(value[0]) if not node.symbols and abs(value[0]) < 1e250 else node

    def total(self, terms: Iterable[Node]) -> Node:
        """Return a settled sum."""
        terms = list(terms)
        return self.settle(sum(terms, ZERO), terms)

    def collect(self, node: Node) -> Node:
        """Return a sum without its terms that cancel each other exactly."""
        factors: dict[Node, list[Node]] = {}
        for factor, part in linear_terms(node):
            factors.setdefault(part, []).append(factor)
        totals = {part: self.total(each) for part, each in factors.items()}
        return sum((k * part for part, k in totals.items()), ZERO) if ZERO in totals.values() else node

    def whole(self, node: Node) -> int | None:
        """Return the whole number that the node always equals, if there is one."""
        value = self.values(node)
        return round(value[0]) if np.all(np.abs(value - np.round(value[0])) < 1e-10) else None


class Series(NamedTuple):
    """t**order (terms[0] + terms[1] t + ...) for a small positive t. The first term is not zero."""

    order: Node
    terms: list[Node]

    @classmethod
    def of(cls, terms: list[Node], order: Node = ZERO) -> "Series":
        """Return the series with these terms, of which the first few may be zero."""
        zeros = next((k for k, term in enumerate(terms) if term is not ZERO), len(terms))
        if len(terms) - zeros < 4:
            raise NoSeriesError
        return cls(order + float(zeros), terms[zeros:])

    @classmethod
    def exactly(cls, *terms: Node, order: Node = ZERO) -> "Series":
        """Return the series of a polynomial."""
        return cls.of([*terms, *[ZERO] * (_TERMS - len(terms))], order)

    def near(self, t: Node, otherwise: Node) -> Node:
        """Return the node that is this series where it has converged."""
        last = max(k for k, term in enumerate(self.terms) if term is not ZERO)
        first, *later = self.terms[: last + 1]
        value = t**self.order * (apply("polynomial", t, first, *later) if later else first)
        if not later:
            return choose(t, _REACH, value, otherwise)
        sizes = [apply("size", term) for term in (t / _REACH, ZERO, *later)]
        return choose(apply("polynomial", *sizes), first, value, otherwise)


class Expansion:
    """The series of formulas that depend on the variable only through one node, whose series is given."""

    def __init__(
        self, constants: Constants, rewrite: Callable[[Node], Node], node: Node, series: Series
    ) -> None:
        self._constants, self._rewrite, self._known = constants, rewrite, {node: series}

    def __call__(self, node: Node) -> Series:
        """Return the series of a node, or raise `NoSeriesError`."""
        if node not in self._known:
            order, terms = self._expand(node)
            if not all(np.isfinite(self._constants.values(term)).all() for term in terms):
                raise NoSeriesError
            whole = self._constants.whole(order)
            self._known[node] = Series(order if whole is None else number(whole), terms)
        return self._known[node]

    def change(self, node: Node) -> Series:
        """Return the series of a node less its limit, if that is finite."""
        order, terms = self(node)
        return Series.of([ZERO, *terms[1:]]) if order is ZERO else Series(order, terms)

    def _constant(self, node: Node) -> Node:
        return self._constants.settle(apply("ordinary", self._rewrite(node)))

    def _expand(self, node: Node) -> Series:
        if not node.varies:
            return Series.exactly(self._constant(node))
        first = self(node.args[0])
        match node.op:
            case "add":
                return self._add(first, self(node.args[1]))
            case "subtract":
                return self._add(first, self(-node.args[1]))
            case "multiply":
                return self._multiply(first, self(node.args[1]))
            case "divide":
                return self._multiply(first, self._power(self(node.args[1]), -ONE))
            case "power":
                return self._power(first, self._constant(node.args[1]))
        return self._function(node, self._dense(first))

    def _add(self, a: Series, b: Series) -> Series:
        shift = self._constants.whole(b.order - a.order)
        if shift is None:
            raise NoSeriesError
        if shift < 0:
            return self._add(b, a)
        pairs = zip(a.terms, [ZERO] * min(shift, _TERMS) + b.terms)
        return Series.of([self._constants.total(pair) for pair in pairs], a.order)

    def _multiply(self, a: Series, b: Series) -> Series:
        count, total = min(len(a.terms), len(b.terms)), self._constants.total
        terms = [total(a.terms[j] * b.terms[k - j] for j in range(k + 1)) for k in range(count)]
        return Series(a.order + b.order, terms)

    def _power(self, base: Series, p: Node) -> Series:
        """Solve u y' = p u' y, term by term."""
        u, y = base.terms, [self._constant(base.terms[0] ** p)]
        for k in range(1, len(u)):
            products = ((p * float(j) - float(k - j)) * u[j] * y[k - j] for j in range(1, k + 1))
            y.append(self._constants.total(products) / (float(k) * u[0]))
        return Series(base.order * p, y)

    def _dense(self, series: Series) -> list[Node]:
        """Return the coefficients of 1, t, t**2 and so on."""
        zeros = self._constants.whole(series.order)
        if zeros is None or zeros < 0:
            raise NoSeriesError
        return ([ZERO] * min(zeros, _TERMS) + series.terms)[:_TERMS]

    def _function(self, node: Node, u: list[Node]) -> Series:
        """Solve y' = g u', term by term, where g is the function's derivative."""

        def start(op: str) -> list[Node]:
            return [self._constant(self._constants.settle(apply(op, u[0])))]

        def following(k: int, g: list[Node]) -> Node:
            return self._constants.total(j / k * u[j] * g[k - j] for j in range(1, k + 1))

        if node.op in ("sin", "cos"):
            sin, cos = start("sin"), start("cos")
            for k in range(1, len(u)):
                sin.append(following(k, cos))
                cos.append(-following(k, sin))
            return Series.of(sin if node.op == "sin" else cos)
        y = start(node.op)
        g = y if node.op == "exp" else self._dense(self(_DERIVATIVES[node.op](node.args[0])))
        while len(y) < len(u) and len(y) <= len(g):
            y.append(following(len(y), g))
        return Series.of(y)
