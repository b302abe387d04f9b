"""Arithmetic recorded as a tree, so that a user's formula can be differentiated, compiled and saved.

A tree is a number, a name, or a list of an operation and its operands: plain JSON. The formula's variable has
the empty name, which no parameter can have.
"""

import inspect
import math
import numbers
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

Tree = Any
VARIABLE = ""

_NUMPY = (
    "exp expm1 exp2 log log1p log2 log10 sqrt cbrt sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh "
    "arctanh"
)
_SCIPY = "erf erfc ndtr expit gamma gammaln"
FUNCTIONS = (*_NUMPY.split(), *_SCIPY.split())
OPERATORS = ("add", "subtract", "multiply", "divide", "power")


def _refuse(*_: object, culprit: str = "") -> NoReturn:
    raise TypeError(
        f"{culprit}A family is stated as one formula without branches, made of +, -, *, /, **, NumPy's "
        f"{', '.join(_NUMPY.split())}, and scipy.special's {', '.join(_SCIPY.split())}. The functions of "
        "math and scipy.stats cannot be recorded."
    )


def _tree_of(value: object) -> Tree:
    if isinstance(value, Traced):
        return value.tree
    return float(value) if isinstance(value, numbers.Real) and math.isfinite(value) else _refuse()


def _record(name: str, *operands: object) -> "Traced":
    return Traced([name, *map(_tree_of, operands)])


def _operator(name: str, reflected: bool = False) -> Callable[[Any, Any], "Traced"]:
    return lambda self, other: _record(name, *((other, self) if reflected else (self, other)))


class Traced:
    """A placeholder for a number that records what is done to it."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __pow__, __rpow__ = _operator("power"), _operator("power", True)
    __float__ = __bool__ = __abs__ = __array__ = __array_function__ = _refuse
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _refuse

    def __pos__(self) -> "Traced":
        return self

    def __neg__(self) -> "Traced":
        return _record("multiply", -1.0, self)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: object) -> "Traced":
        name = ufunc.__name__
        if name == "negative":
            return -inputs[0]
        if name == "reciprocal":
            return 1.0 / inputs[0]
        if name == "square":
            return inputs[0] * inputs[0]
        if name in FUNCTIONS or name in OPERATORS:
            return _record(name, *inputs)
        _refuse(culprit=f"{name} is not available. ")


def trace(function: Callable[..., object], variable: str) -> tuple[list[str], Tree]:
    """Call a function of a variable and some parameters on placeholders; return the parameters and tree."""
    arguments = inspect.signature(function).parameters if callable(function) else {}
    if not arguments or any(a.kind > a.POSITIONAL_OR_KEYWORD for a in arguments.values()):
        raise TypeError(
            f"Expected a function that takes {variable} and then each parameter, as plain named arguments."
        )
    _, *names = arguments
    return names, _tree_of(function(Traced(VARIABLE), *map(Traced, names)))
