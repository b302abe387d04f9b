"""Series and continued fractions of the incomplete gamma and beta functions.

Each gives a tail divided by its leading factor, a number of modest size however small the tail is. A
recurrence is stated once, as a first state and a step in plain arithmetic, and so serves NumPy arrays, floats
and graphs alike. The value is the first entry of the state, and a step also says whether it still changes.
"""

from typing import Any

import numpy as np

type State = tuple[Any, ...]

_TOLERANCE = 4e-16
MOST_TERMS = 200_000


def gamma_lower_start(a: Any, x: Any) -> State:
    """Return the first state of `gamma_lower`."""
    term = 1.0 / a + 0.0 * x
    return term, term


def gamma_lower_step(n: Any, state: State, a: Any, x: Any) -> tuple[State, Any]:
    """Add term ``n`` of the power series."""
    total, term = state
    term = term * (x / (a + n))
    return (total + term, term), term > 0.1 * _TOLERANCE * total


def gamma_upper_start(a: Any, x: Any) -> State:
    """Return the first state of `gamma_upper`."""
    d = 1.0 / (x + 1.0 - a)
    return d, np.inf + 0.0 * d, d


def gamma_upper_step(n: Any, state: State, a: Any, x: Any) -> tuple[State, Any]:
    """Take in level ``n`` of the continued fraction, by Lentz's recurrence."""
    value, c, d = state
    numerator, denominator = n * (a - n), x + 1.0 - a + 2.0 * n
    d = 1.0 / (denominator + numerator * d)
    c = denominator + numerator / c
    return (value * (c * d), c, d), abs(c * d - 1.0) > _TOLERANCE


def beta_lower_start(a: Any, b: Any, x: Any) -> State:
    """Return the first state of `beta_lower`."""
    d = 1.0 / (1.0 - (a + b) * x / (a + 1.0))
    return d / a, 1.0 + 0.0 * d, d


def beta_lower_step(n: Any, state: State, a: Any, b: Any, x: Any) -> tuple[State, Any]:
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


def converge(start: Any, step: Any, args: tuple[Any, ...]) -> Any:
    """Run a recurrence on arrays or floats until every entry has settled."""
    state = start(*args)
    active = state[0] > 0
    for n in range(1, MOST_TERMS):
        state, going = step(n, state, *args)
        active = active & going
        if not np.any(active):
            break
    return state[0]


def gamma_lower(a: Any, x: Any) -> Any:
    """Return P(a, x) over x^a exp(-x) / Gamma(a), for x below about a + 1."""
    return converge(gamma_lower_start, gamma_lower_step, (a, x))


def gamma_upper(a: Any, x: Any) -> Any:
    """Return Q(a, x) over x^a exp(-x) / Gamma(a), for x above about a + 1."""
    return converge(gamma_upper_start, gamma_upper_step, (a, x))


def beta_lower(a: Any, b: Any, x: Any) -> Any:
    """Return I_x(a, b) over x^a (1 - x)^b / B(a, b), for x below about (a + 1) / (a + b + 2)."""
    return converge(beta_lower_start, beta_lower_step, (a, b, x))
