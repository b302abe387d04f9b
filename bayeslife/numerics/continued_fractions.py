"""Series and continued fractions of the incomplete gamma and beta functions.

They take NumPy arrays or plain floats, so that the NumPy namespace and the compiled one share them. Each
returns a tail divided by its leading factor, a number of modest size however small the tail is.
"""

from typing import Any

import numpy as np

_TOLERANCE = 4e-16
_MOST_TERMS = 200_000


def gamma_lower(a: Any, x: Any) -> Any:
    """Return P(a, x) over x^a exp(-x) / Gamma(a), for x below about a + 1."""
    term = 1.0 / a + 0.0 * x
    total = term
    for n in range(1, _MOST_TERMS):
        term = term * x / (a + n)
        total = total + term
        if not np.any(term > 0.1 * _TOLERANCE * total):
            break
    return total


def gamma_upper(a: Any, x: Any) -> Any:
    """Return Q(a, x) over x^a exp(-x) / Gamma(a), for x above about a + 1 (Lentz's recurrence)."""
    b = x + 1.0 - a
    d = 1.0 / b
    c = np.inf + 0.0 * b
    value = d
    active = b > 0
    for n in range(1, _MOST_TERMS):
        numerator = n * (a - n)
        b = b + 2.0
        d = 1.0 / (b + numerator * d)
        c = b + numerator / c
        value = value * (c * d)
        active = active & (np.abs(c * d - 1.0) > _TOLERANCE)
        if not np.any(active):
            break
    return value


def beta_lower(a: Any, b: Any, x: Any) -> Any:
    """Return I_x(a, b) over x^a (1 - x)^b / B(a, b), for x below about (a + 1) / (a + b + 2)."""
    d = 1.0 / (1.0 - (a + b) * x / (a + 1.0))
    c = 1.0 + 0.0 * d
    value = d
    active = d > 0
    for m in range(1, _MOST_TERMS):
        even = m * (b - m) * x / ((a + 2 * m - 1.0) * (a + 2 * m))
        d = 1.0 / (1.0 + even * d)
        c = 1.0 + even / c
        value = value * (c * d)
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1.0))
        d = 1.0 / (1.0 + odd * d)
        c = 1.0 + odd / c
        value = value * (c * d)
        active = active & (np.abs(c * d - 1.0) > _TOLERANCE)
        if not np.any(active):
            break
    return value / a
