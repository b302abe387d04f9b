"""A formula as a graph of a few primitive operations, in which equal parts are one node."""

import math
import operator
from collections.abc import Callable, Container
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

from .tracing import FUNCTIONS, OPERATORS, VARIABLE, Tree

_KNOWN: "WeakValueDictionary[tuple[object, ...], Node]" = WeakValueDictionary()
_ARITHMETIC = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
}


def _operator(name: str, reflected: bool = False) -> Callable[[Any, "Node | float"], "Node"]:
    return lambda self, other: apply(name, *((other, self) if reflected else (self, other)))


class Node:
    """An operation on other nodes, or a leaf: a ``"number"`` or a ``"symbol"``, which has a ``label``.

    Nodes are made by `number`, `symbol` and `apply`, so that equal nodes are identical.
    """

    __match_args__ = ("op", "args")

    def __init__(self, op: str, args: tuple["Node", ...], label: Any) -> None:
        self.op, self.args, self.label = op, args, label
        own = [label] if op == "symbol" else []
        self.symbols: frozenset[str] = frozenset(own).union(*(arg.symbols for arg in args))
        self.varies = VARIABLE in self.symbols

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __pow__ = _operator("power")

    def __neg__(self) -> "Node":
        return -1.0 * self


def _shared(op: str, args: tuple[Node, ...] = (), label: object = None) -> Node:
    key = (op, args, label)
    return _KNOWN.get(key) or _KNOWN.setdefault(key, Node(op, args, label))


def number(value: float) -> Node:
    return _shared("number", label=float(value) + 0.0)


def symbol(name: str) -> Node:
    """Return the node of a parameter, or of the variable."""
    return _shared("symbol", label=name)


ZERO, ONE, MINUS_ONE = number(0.0), number(1.0), number(-1.0)


def apply(op: str, *operands: Node | float) -> Node:
    """Return the node of an operation, or something simpler that equals it."""
    args = tuple(arg if isinstance(arg, Node) else number(arg) for arg in operands)
    first, last = args[0], args[-1]
    if op in _ARITHMETIC and first.op == last.op == "number" and last is not ZERO:
        return number(_ARITHMETIC[op](first.label, last.label))
    return _simpler(op, first, last) or _shared(op, args)


def _simpler(op: str, a: Node, b: Node) -> Node | None:
    match op:
        case "add" if ZERO in (a, b):
            return b if a is ZERO else a
        case "subtract" if ZERO in (a, b):
            return a if b is ZERO else -b
        case "subtract" if b.op == "subtract" and b.args[0] is a:
            return b.args[1]
        case "subtract" if a.op == b.op == "log":
            return log(a.args[0] / b.args[0])
        case "multiply" if ZERO in (a, b):
            return ZERO
        case "multiply" if ONE in (a, b):
            return b if a is ONE else a
        case "multiply" if a is MINUS_ONE and b.op == "multiply" and b.args[0] is MINUS_ONE:
            return b.args[1]
        case "divide" if a is ZERO or b is ONE:
            return a
        case "power" if b.op == "number" and b.label.is_integer() and abs(b.label) <= 1024:
            return _whole_power(a, int(b.label))
        case "power" if b.varies:
            return exp(b * log(a))
        case "log" if a.op == "exp":
            return a.args[0]
    return None


def _whole_power(base: Node, power: int) -> Node:
    if power <= 0:
        return 1.0 / _whole_power(base, -power) if power else ONE
    half = _whole_power(base, power // 2)
    return half * half * (base if power % 2 else ONE)


exp, log = partial(apply, "exp"), partial(apply, "log")


def choose(small: Node, large: Node | float, then: Node, otherwise: Node | float) -> Node:
    """Return the node that is ``then`` where ``abs(small) < abs(large)``."""
    return apply("choose", small, large, then, otherwise)


def _log_gamma(u: Node) -> Node:
    """Return log Gamma(u); if u varies, by Stirling's series at u + 10, whose steps can be differentiated."""
    if not u.varies:
        return apply("gammaln", u)
    shifted, series = u + 10.0, ZERO
    for coefficient in (1 / 156, -691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12):
        series = coefficient + series / shifted**2.0
    stirling = (shifted - 0.5) * log(shifted) - shifted + 0.5 * math.log(2.0 * math.pi) + series / shifted
    return stirling - log(math.prod((u + float(k) for k in range(1, 10)), start=u))


def _arcsin(u: Node) -> Node:
    return 2.0 * apply("arctan", u / (1.0 + ((1.0 - u) * (1.0 + u)) ** 0.5))


_DERIVED: dict[str, Callable[[Node], Node]] = {
    "expm1": lambda u: exp(u) - 1.0,
    "exp2": lambda u: exp(math.log(2.0) * u),
    "log1p": lambda u: log(1.0 + u),
    "log2": lambda u: log(u) / math.log(2.0),
    "log10": lambda u: log(u) / math.log(10.0),
    "sqrt": lambda u: u**0.5,
    "cbrt": lambda u: u ** (1 / 3),
    "tan": lambda u: apply("sin", u) / apply("cos", u),
    "arcsin": _arcsin,
    "arccos": lambda u: math.pi / 2 - _arcsin(u),
    "sinh": lambda u: 0.5 * ((exp(u) - 1.0) - (exp(-u) - 1.0)),
    "cosh": lambda u: 0.5 * (exp(u) + exp(-u)),
    "tanh": lambda u: (exp(2.0 * u) - 1.0) / (exp(2.0 * u) + 1.0),
    "arctanh": lambda u: 0.5 * log(1.0 + 2.0 * u / (1.0 - u)),
    "ndtr": lambda u: 0.5 * apply("erfc", u / -math.sqrt(2.0)),
    "expit": lambda u: 1.0 / (1.0 + exp(-u)),
    "gammaln": _log_gamma,
    "gamma": lambda u: exp(_log_gamma(u)) if u.varies else apply("gamma", u),
}


def from_tree(tree: Tree, names: Container[str]) -> Node:
    """Return the graph of a recorded formula whose parameters are ``names``."""
    match tree:
        case str() if tree == VARIABLE or tree in names:
            return symbol(tree)
        case int() | float():
            return number(tree)
        case [str(op), operand] if op in _DERIVED:
            return _DERIVED[op](from_tree(operand, names))
        case [str(op), operand] if op in FUNCTIONS:
            return apply(op, from_tree(operand, names))
        case [str(op), first, second] if op in OPERATORS:
            return apply(op, from_tree(first, names), from_tree(second, names))
    raise ValueError(f"A formula cannot contain {str(tree)[:40]!r}.")


def linear_terms(node: Node, factor: Node = ONE) -> list[tuple[Node, Node]]:
    """Write ``factor * node`` as a sum of constants times parts that are neither sums nor multiples."""
    match node:
        case _ if not node.varies:
            return [(factor * node, ONE)]
        case Node("add" | "subtract", (a, b)):
            return linear_terms(a, factor) + linear_terms(b, factor if node.op == "add" else -factor)
        case Node("multiply", (a, b)) if not (a.varies and b.varies):
            return linear_terms(a, factor * b) if a.varies else linear_terms(b, factor * a)
        case Node("divide", (a, b)) if not b.varies:
            return linear_terms(a, factor / b)
    return [(factor, node)]


def in_order(root: Node, done: Container[Node] = ()) -> list[Node]:
    """Return the nodes that ``root`` needs and that are not ``done``, each after its operands."""
    ordered: dict[Node, None] = {}
    stack = [root]
    while stack:
        node = stack[-1]
        if node in ordered or node in done:
            stack.pop()
        elif operands := [arg for arg in node.args if arg not in ordered and arg not in done]:
            stack += operands
        else:
            ordered[stack.pop()] = None
    return list(ordered)


def bottleneck(root: Node) -> Node:
    """Return the nearest node below ``root`` through which alone it depends on the variable."""
    frontier = {arg for arg in root.args if arg.varies}
    for node in reversed(in_order(root)):
        if node in frontier and len(frontier) > 1 and node.args:
            frontier = (frontier - {node}) | {arg for arg in node.args if arg.varies}
    return frontier.pop()
