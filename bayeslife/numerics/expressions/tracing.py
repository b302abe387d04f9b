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
from numpy.lib.mixins import NDArrayOperatorsMixin

Tree = Any
VARIABLE = ""

_NUMPY = (
    "exp expm1 exp2 log log1p log2 log10 sqrt cbrt sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh "
    "arctanh"
)
_SCIPY = "erf erfc ndtr expit gamma gammaln"
FUNCTIONS = (*_NUMPY.split(), *_SCIPY.split())
OPERATORS = ("add", "subtract", "multiply", "divide", "power")
_REPHRASED = {
    "positive": lambda u: u,
    "negative": lambda u: -1.0 * u,
    "reciprocal": lambda u: 1.0 / u,
    "square": lambda u: u * u,
}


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


class Traced(NDArrayOperatorsMixin):
    """A placeholder for a number that records what is done to it. Its operators call NumPy's ufuncs."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree

    __float__ = __bool__ = __abs__ = __array__ = __array_function__ = _refuse
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _refuse

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: object) -> "Traced":
        name = ufunc.__name__
        if name in _REPHRASED:
            return _REPHRASED[name](*inputs)
        if name in FUNCTIONS or name in OPERATORS:
            return Traced([name, *map(_tree_of, inputs)])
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
