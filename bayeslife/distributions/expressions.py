"""Arithmetic recorded as a tree, so that a user's formula can be differentiated, compiled and saved.

A tree is a number, a name, or a list of an operation and its operands: plain JSON.
"""

import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any

from .logspace import Array, Namespace

Tree = Any

# name: (xp, argument, value) -> derivative
_FUNCTIONS: dict[str, Callable[[Namespace, Array, Array], Array]] = {
    "exp": lambda xp, x, y: y,
    "expm1": lambda xp, x, y: xp.exp(x),
    "log": lambda xp, x, y: 1.0 / x,
    "log1p": lambda xp, x, y: 1.0 / (1.0 + x),
    "sqrt": lambda xp, x, y: 0.5 / y,
    "sinh": lambda xp, x, y: xp.exp(x) - y,
    "arcsinh": lambda xp, x, y: xp.exp(-0.5 * xp.log1p(x * x)),
    "tanh": lambda xp, x, y: 4.0 * xp.exp(-xp.softplus(2.0 * x) - xp.softplus(-2.0 * x)),
    "arctan": lambda xp, x, y: 1.0 / (1.0 + x * x),
    "sin": lambda xp, x, y: xp.cos(x),
    "cos": lambda xp, x, y: -xp.sin(x),
}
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

    def __neg__(self) -> "Traced":
        return _record("multiply", -1.0, self)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> "Traced":
        name = ufunc.__name__
        if name == "negative":
            return -inputs[0]
        if name == "square":
            return inputs[0] * inputs[0]
        return _record(name, *inputs) if name in _FUNCTIONS or name in _OPERATORS else _refuse()


def differentiate(xp: Namespace, tree: Tree, values: Mapping[str, Array], z: Array) -> tuple[Array, Array]:
    """Return the tree's value at time exp(z), and its derivative in z (None where that is zero).

    The time is the empty name, which no parameter can have.
    """
    if isinstance(tree, str):
        return (values[tree], None) if tree else (xp.exp(z), xp.exp(z))
    if not isinstance(tree, list):
        return xp.constant(tree), None
    name, *operands = tree
    (a, da), *rest = (differentiate(xp, operand, values, z) for operand in operands)
    if name in _FUNCTIONS:
        value = getattr(xp, name)(a)
        return value, None if da is None else da * _FUNCTIONS[name](xp, a, value)
    [(b, db)] = rest
    if name == "power":
        value = a**b
        terms = [] if da is None else [b * value * (da / a) if operands[0] == "" else b * a ** (b - 1.0) * da]
        terms += [] if db is None else [value * xp.log(a) * db]
    else:
        value, by_a, by_b = {
            "add": lambda: (a + b, 1.0, 1.0),
            "subtract": lambda: (a - b, 1.0, -1.0),
            "multiply": lambda: (a * b, b, a),
            "divide": lambda: (a / b, 1.0 / b, -(a / b) / b),
        }[name]()
        terms = [slope * by for slope, by in ((da, by_a), (db, by_b)) if slope is not None]
    return value, sum(terms[1:], terms[0]) if terms else None
