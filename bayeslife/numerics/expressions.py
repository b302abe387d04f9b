"""Arithmetic recorded as a tree, so that a user's formula can be differentiated, compiled and saved.

A tree is a number, a name, or a list of an operation and its operands: plain JSON.
"""

import math
import numbers
from collections.abc import Callable
from typing import Any

Tree = Any

_FUNCTIONS = ("exp", "expm1", "log", "log1p", "sqrt", "sinh", "arcsinh", "tanh", "arctan", "sin", "cos")
_OPERATORS = ("add", "subtract", "multiply", "divide", "power")
_ALLOWED = f"+, -, *, /, ** and NumPy's {', '.join(_FUNCTIONS)}"


def _operator(name: str, reflected: bool = False) -> Callable[[Any, Any], "Traced"]:
    return lambda self, other: _record(name, *((other, self) if reflected else (self, other)))


def _refuse(*_: Any) -> Any:
    raise TypeError(f"A cumulative hazard is one formula without branches, made of {_ALLOWED}.")


def _record(name: str, *operands: Any) -> "Traced":
    return Traced([name, *map(tree_of, operands)])


def tree_of(value: Any) -> Tree:
    """Return the tree of a traced value or a number."""
    if isinstance(value, Traced):
        return value.tree
    return float(value) if isinstance(value, numbers.Real) and math.isfinite(value) else _refuse()


class Traced:
    """A stand-in for a number that records what is done to it."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __pow__, __rpow__ = _operator("power"), _operator("power", True)
    __float__ = __bool__ = __lt__ = __le__ = __gt__ = __ge__ = __array_function__ = _refuse

    def __pos__(self) -> "Traced":
        return self

    def __neg__(self) -> "Traced":
        return _record("multiply", -1.0, self)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> "Traced":
        name = ufunc.__name__
        if name == "negative":
            return -inputs[0]
        if name == "reciprocal":
            return 1.0 / inputs[0]
        if name == "square":
            return inputs[0] * inputs[0]
        return _record(name, *inputs) if name in _FUNCTIONS or name in _OPERATORS else _refuse()


def _logarithm(tree: Tree) -> Tree:
    """Return u if the tree is exp(u) or a power, else None."""
    match tree:
        case ["exp", u]:
            return u
        case ["power", base, exponent] if not (isinstance(exponent, float) and exponent.is_integer()):
            return ["multiply", exponent, ["log", base]]
        case ["sqrt", base]:
            return ["multiply", 0.5, ["log", base]]
    return None


def stabilise(tree: Tree) -> Tree:
    """Return an equal tree that keeps its digits near 1: log(1 + u) becomes log1p(u), and so on.

    It has no ``sqrt``, ``sinh`` or ``subtract``, and only whole powers. ``log1mexp`` is log(1 - exp(u)).
    """
    match tree:
        case ["log", ["subtract", 1.0, t]] | ["log1p", ["multiply", -1.0, t]] if _logarithm(t) is not None:
            return ["log1mexp", stabilise(_logarithm(t))]
        case ["log", ["multiply", -1.0, ["expm1", u]]]:
            return ["log1mexp", stabilise(u)]
        case ["log", ["subtract", 1.0, u]]:
            return ["log1p", ["multiply", -1.0, stabilise(u)]]
        case ["log", ["add", 1.0, u] | ["add", u, 1.0]]:
            return ["log1p", stabilise(u)]
        case ["log", t] if _logarithm(t) is not None:
            return stabilise(_logarithm(t))
        case ["subtract", t, 1.0] if _logarithm(t) is not None:
            return ["expm1", stabilise(_logarithm(t))]
        case ["subtract", 1.0, t] if _logarithm(t) is not None:
            return ["multiply", -1.0, ["expm1", stabilise(_logarithm(t))]]
        case ["subtract", a, b]:
            return ["add", stabilise(a), ["multiply", -1.0, stabilise(b)]]
        case ["sinh", u]:
            return stabilise(["multiply", 0.5, ["subtract", ["expm1", u], ["expm1", ["multiply", -1.0, u]]]])
        case [_, *_] if _logarithm(tree) is not None:
            return ["exp", stabilise(_logarithm(tree))]
        case [name, *operands]:
            return [name, *map(stabilise, operands)]
    return tree
