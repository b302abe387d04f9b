"""The array namespace ``xp``, against which every formula is written once.

``arrays.NUMPY`` evaluates a formula. ``tensors.TENSOR`` and ``scalars.SCALAR`` turn it into a PyTensor graph.
"""

from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Array = Any
"""A number of some namespace: a float, a NumPy array or a PyTensor variable. They share only operators."""
type Arrays = Sequence[Array]
type Floats = NDArray[np.float64]
"""What a frozen law returns. As from a ufunc, a result without axes comes as a NumPy scalar."""
Function = Callable[..., Array]
WithSlope = Callable[..., tuple[Array, Array]]
"""An increasing map that returns its value and the log of its slope."""
Branch = Callable[[Array], tuple[Array, ...]]


def split_by(where: Function, x: Array, at: float, below: Branch, above: Branch) -> tuple[Array, ...]:
    """Implement `Namespace.split` for a graph, in which both branches are always evaluated."""
    low = x < at
    return tuple(where(low, a, b) for a, b in zip(below(where(low, x, at)), above(where(low, at, x))))


HALVES = 0.5 ** np.arange(1, 12)  # the steps of `Namespace.bisect`, as shares of its range


def bisect_by(where: Function, holds: Function, low: float, high: float, *args: Array) -> Array:
    """Implement `Namespace.bisect` step by step."""
    found = high
    for step in ((high - low) * HALVES).tolist():
        found = where(holds(found - step, *args), found - step, found)
    return found


def sum_on_axis(as_array: Function, term: Function, table: Arrays, *args: Array) -> Array:
    """Implement `Namespace.sum_over` for arrays, with all the terms at once on a new last axis."""
    return term(*map(as_array, table), *(as_array(arg)[..., None] for arg in args)).sum(axis=-1)


class Input(float):
    """A constant, such as a knot, that compiled code reads as an input: another value compiles nothing."""


class Namespace(Protocol):
    """The functions that a formula may use, beside arithmetic and comparisons.

    One that NumPy or SciPy has, and PyTensor has under the same name, only needs that name added here.
    """

    constant: Function
    exp: Function
    expm1: Function
    log: Function
    log1p: Function
    sqrt: Function
    sinh: Function
    arcsinh: Function
    tanh: Function
    arctan: Function
    sin: Function
    cos: Function
    floor: Function
    minimum: Function
    maximum: Function
    softplus: Function
    gammaln: Function
    erfcx: Function
    log_ndtr: Function
    ndtri_exp: Function

    where: Function
    split: Callable[..., tuple[Array, ...]]
    """``split(x, at, below, above)`` joins two formulas that both hold at ``at`` and return tuples."""
    solve: Function
    """``solve(forward, target, *args)`` inverts a `WithSlope`."""
    bisect: Function
    """``bisect(holds, low, high, *args)`` is about the least u with ``holds(u, *args)``. It has no slope."""
    sum_over: Function
    """``sum_over(term, table, *args)`` adds ``term(*row, *args)`` over the rows of a table of columns."""

    gamma_odds: WithSlope
    """From the log of a gamma variate to its log odds."""
    gamma_from_odds: Function
    beta_odds: WithSlope
    """From the logit of a beta variate to its log odds."""
    beta_from_odds: Function


def namespace_of(find: Callable[[str], Function], **own: Function) -> SimpleNamespace:
    """Return a `Namespace` with its ``own`` functions. ``find`` looks up each of the others in a library."""
    return SimpleNamespace(**{name: own.get(name) or find(name) for name in Namespace.__annotations__})
