"""Series and continued fractions of the incomplete gamma and beta functions.

Each gives a tail divided by its leading factor, a number of modest size however small the tail is. A
recurrence is stated once, as a first state and a step in plain arithmetic, and so serves NumPy arrays, floats
and graphs alike. The value is the first entry of the state, and a step also says whether it still changes.
"""

from collections.abc import Callable

import numpy as np

from .namespace import Array

type State = tuple[Array, ...]
type Recurrence = tuple[Callable[..., State], Callable[..., tuple[State, Array]]]

_TOLERANCE = 4e-16
MOST_TERMS = 200_000


def _gamma_lower_start(a: Array, x: Array) -> State:
    term = 1.0 / a + 0.0 * x
    return term, term


def _gamma_lower_step(n: Array, state: State, a: Array, x: Array) -> tuple[State, Array]:
    """Add term ``n`` of the power series."""
    total, term = state
    term = term * (x / (a + n))
    return (total + term, term), term > 0.1 * _TOLERANCE * total


def _gamma_upper_start(a: Array, x: Array) -> State:
    d = 1.0 / (x + 1.0 - a)
    return d, np.inf + 0.0 * d, d


def _gamma_upper_step(n: Array, state: State, a: Array, x: Array) -> tuple[State, Array]:
    """Take in level ``n`` of the continued fraction, by Lentz's recurrence."""
    value, c, d = state
    numerator, denominator = n * (a - n), x + 1.0 - a + 2.0 * n
    d = 1.0 / (denominator + numerator * d)
    c = denominator + numerator / c
    return (value * (c * d), c, d), abs(c * d - 1.0) > _TOLERANCE


def _beta_lower_start(a: Array, b: Array, x: Array) -> State:
    d = 1.0 / (1.0 - (a + b) * x / (a + 1.0))
    return d / a, 1.0 + 0.0 * d, d


def _beta_lower_step(n: Array, state: State, a: Array, b: Array, x: Array) -> tuple[State, Array]:
    """Take in levels 2n and 2n + 1 of the continued fraction, by Lentz's recurrence."""
    value, c, d = state
    middle = a + 2.0 * n
    even = n * (b - n) * x / ((middle - 1.0) * middle)
    odd = -(a + n) * (a + b + n) * x / (middle * (middle + 1.0))
    for numerator in (even, odd):
        d = 1.0 / (1.0 + numerator * d)
        c = 1.0 + numerator / c
        value = value * (c * d)
    return (value, c, d), abs(c * d - 1.0) > _TOLERANCE


def converge(start: Callable, step: Callable, args: tuple[Array, ...]) -> Array:
    """Run a recurrence on arrays or floats until every entry has settled."""
    state = start(*args)
    active = state[0] > 0
    for n in range(1, MOST_TERMS):
        state, going = step(n, state, *args)
        active = active & going
        if not np.any(active):
            break
    return state[0]


GAMMA_LOWER: Recurrence = _gamma_lower_start, _gamma_lower_step
"""P(a, x) over x^a exp(-x) / Gamma(a), for x below about a + 1."""
GAMMA_UPPER: Recurrence = _gamma_upper_start, _gamma_upper_step
"""Q(a, x) over x^a exp(-x) / Gamma(a), for x above about a + 1."""
BETA_LOWER: Recurrence = _beta_lower_start, _beta_lower_step
"""I_x(a, b) over x^a (1 - x)^b / B(a, b), for x below about (a + 1) / (a + b + 2)."""
