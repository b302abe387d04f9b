"""Many integrals or sums at once, adaptively and in log space.

SciPy's vectorised rules share one subdivision between all elements, or have none. Here each row has its own
panels, as posterior draws need. A total is *signed*: an array whose first axis holds the log of the positive
part and the log of the negative part.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from .namespace import Array

Integrand = Callable[[Array, Array], tuple[Array, Array]]
"""Maps row numbers (m,) and nodes (m, n) to the sign and the log size of the integrand."""

_DEGREE = 20
_BATCH = 1024  # panels evaluated together: small enough to stay in the cache

# Lobatto nodes include a panel's ends, so a steep layer at an end is always seen.
_NODES = np.concatenate([[-1.0], special.roots_jacobi(_DEGREE - 1, 1, 1)[0], [1.0]])
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _DEGREE)).T


def _euler_maclaurin() -> Array:
    """Return the end corrections of each Legendre polynomial's sum, by odd power of the spacing."""
    basis, bernoulli = np.eye(_DEGREE + 1), special.bernoulli(_DEGREE)
    ends = [legendre.legval([-1.0, 1.0], legendre.legder(basis, m)) for m in range(1, _DEGREE, 2)]
    orders = np.arange(2, _DEGREE + 1, 2)
    return (bernoulli[orders] / special.factorial(orders))[:, None] * np.diff(ends)[..., 0]


_CORRECTIONS = _euler_maclaurin()


def signed(sign: Array, size: Array) -> Array:
    """Return the signed total with this sign and log size."""
    return np.stack([np.where(sign < 0, -np.inf, size), np.where(sign < 0, size, -np.inf)])


def sign_and_size(total: Array) -> tuple[Array, Array]:
    """Return the sign and the log size of a signed total."""
    large, small = np.maximum(*total), np.minimum(*total)
    size = large + np.where(small > -np.inf, np.log(-np.expm1(small - large)), 0.0)
    return np.where(total[0] < total[1], -1.0, 1.0), size


def number(total: Array, log_divisor: Array = 0.0) -> Array:
    """Return a signed total as a plain number."""
    sign, size = sign_and_size(total)
    return sign * np.exp(size - log_divisor)


def _series(integrand: Integrand, rows: Array, nodes: Array, used: Array = True) -> tuple[Array, Array]:
    """Return the integrand over its largest size in each panel, and the log of that size."""
    sign, size = integrand(rows, nodes)
    size = size if used is True else np.where(used, size, -np.inf)
    top = size.max(axis=1, keepdims=True)
    values = np.exp(size - top)
    if not np.isfinite(top).all():
        values = np.where(np.isfinite(top), values, size == top)
    return sign * values, top[:, 0]


def _error(series: Array, smooth: bool) -> Array:
    """Estimate the error from the last coefficients. The rule is exact to twice their degree."""
    last = np.abs(series[:, -2:]).sum(axis=1)
    return last * np.minimum(1.0, 30.0 * last) if smooth else last


def _integral(integrand: Integrand, smooth: bool, rows: Array, low: Array, high: Array) -> Array:
    width = high - low
    values, top = _series(integrand, rows, low[:, None] + width[:, None] * (0.5 + 0.5 * _NODES))
    series, top = values @ _TO_SERIES, top + np.log(width)
    return np.stack([series[:, 0], top, _error(series, smooth)])


def _sum(integrand: Integrand, smooth: bool, rows: Array, low: Array, high: Array) -> Array:
    """Sum over low, ..., high - 1: term by term, or by the interpolating polynomial if there are many."""
    span, steps = (high - low - 1.0)[:, None], np.arange(_DEGREE + 1.0)
    few = span <= _DEGREE
    nodes = low[:, None] + np.where(few, np.minimum(steps, span), span * (0.5 + 0.5 * _NODES))
    values, top = _series(integrand, rows, nodes, steps <= span)
    series, spacing = values @ _TO_SERIES, 2.0 / np.maximum(span, _DEGREE)
    sums = spacing ** np.arange(1, _DEGREE, 2) @ _CORRECTIONS + (steps % 2 == 0) + span * (steps == 0)
    total = np.where(few, values, series * sums).sum(axis=1) / (high - low)
    return np.stack([total, top + np.log(high - low), np.where(few[:, 0], 0.0, _error(series, smooth))])


def accumulate(integrand: Integrand, edges: Array, *, whole: bool = False, smooth: bool = True) -> Array:
    """Return the signed integral over each row of ``edges``, whose sorted entries bound the first panels.

    With ``whole`` it is the sum over whole numbers, the last edge left out. An integrand that may have many
    jumps or corners is not ``smooth``.
    """
    rule = partial(_sum if whole else _integral, integrand, smooth)
    tolerance, most = np.log(1e-11), 300 if smooth else 6000
    count, result = len(edges), np.full((2, len(edges)), -np.inf)
    rows, column = np.nonzero(edges[:, 1:] > edges[:, :-1])
    low, high, known = edges[rows, column], edges[rows, column + 1], np.empty((3, 0))
    while rows.size:
        batches = (slice(start, start + _BATCH) for start in range(known.shape[1], rows.size, _BATCH))
        known = np.hstack([known, *(rule(rows[part], low[part], high[part]) for part in batches)])
        mean, top, error = known
        size, largest = top + np.log(np.abs(mean)), np.full(count, -np.inf)
        np.maximum.at(largest, rows, size)
        middle = np.floor(0.5 * (low + high)) if whole else 0.5 * (low + high)
        split = (top + np.log(error) > tolerance + largest[rows]) & (low < middle) & (middle < high)
        split &= np.bincount(rows, minlength=count)[rows] < most
        going = np.bincount(rows[split], minlength=count)[rows] > 0
        np.logaddexp.at(result, ((mean[~going] < 0).astype(int), rows[~going]), size[~going])
        keep = going & ~split
        rows, known = np.concatenate([rows[keep], rows[split], rows[split]]), known[:, keep]
        low = np.concatenate([low[keep], low[split], middle[split]])
        high = np.concatenate([high[keep], middle[split], high[split]])
    return result
