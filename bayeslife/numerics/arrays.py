"""The NumPy side of the array namespace. ``tensors.py`` holds the same names for PyTensor."""

from functools import partial

import numpy as np
from scipy import special

from .continued_fractions import BETA_LOWER, GAMMA_LOWER, GAMMA_UPPER, converge
from .logspace import Array, finite_exp, log_gamma_density, logit_beta_density
from .namespace import Branch, WithSlope, bisect_by, namespace_of, sum_on_axis

_TINY = 1e-250  # SciPy serves above this probability, and the continued fractions below it


def quiet() -> np.errstate:
    """Return a context for log-space work, in which overflow and log(0) are intended limits."""
    return np.errstate(all="ignore")


def _softplus(z: Array) -> Array:
    return np.maximum(z, 0.0) + np.log1p(np.exp(-np.abs(z)))


def _split(x: Array, at: float, below: Branch, above: Branch) -> tuple[Array, ...]:
    x = np.asarray(x)
    low = x < at
    if not low.any():
        return above(x)
    results = tuple(np.array(value, dtype=float) for value in above(np.maximum(x, at)))
    for result, value in zip(results, below(x[low])):
        result[low] = value
    return results


def _flatten(*values: Array) -> tuple[tuple[int, ...], list[Array]]:
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values))
    return arrays[0].shape, [array.ravel() for array in arrays]


def _solve(forward: WithSlope, target: Array, *args: Array) -> Array:
    """Invert an increasing map that returns its value and log slope, by bracketed Newton steps.

    Both axes are compressed by arcsinh, so that linear and exponential tails take equally few steps.
    """
    shape, (goal, *rest) = _flatten(target, *args)
    result = goal.copy()
    todo = np.flatnonzero(np.isfinite(goal))
    y, low, high = np.zeros(todo.size), np.full(todo.size, -700.0), np.full(todo.size, 700.0)
    for step in range(200):
        value, log_slope = forward(np.sinh(y), *(arg[todo] for arg in rest))
        miss = np.arcsinh(value) - np.arcsinh(goal[todo])
        miss = np.where(np.isnan(miss), y, miss)
        low, high = np.where(miss < 0, y, low), np.where(miss < 0, high, y)
        newton = y - miss * np.exp(np.log(np.hypot(1.0, value) / np.cosh(y)) - log_slope)
        usable = (newton >= low) & (newton <= high) & np.isfinite(log_slope) & (step < 20 or step % 2 == 0)
        usable &= (np.abs(newton - y) > 1e-10) | (np.abs(miss) < 1e-3)  # a saturated map gives a false slope
        following = np.where(usable, newton, np.sinh(0.5 * (np.arcsinh(low) + np.arcsinh(high))))
        result[todo] = np.sinh(following)
        going = np.abs(following - y) > 2e-15 * np.maximum(1.0, np.abs(y))
        todo, y, low, high = todo[going], following[going], low[going], high[going]
        if not todo.size:
            break
    return result.reshape(shape)


def _odds(p: Array, q: Array, x: Array, density: Array, lower: tuple, upper: tuple) -> tuple[Array, Array]:
    """Return the log odds and its log slope. Each far tail is a continued fraction and its arguments."""
    log_p, log_q = np.log(p), np.log(q)
    odds, slope = log_p - log_q, density - log_p - log_q
    low = (p < _TINY) | (x < _TINY)
    high = (q < _TINY) & ~low
    for where, ((start, step), *args), side in ((low, lower, 1.0), (high, upper, -1.0)):
        ratio = converge(start, step, tuple(arg[where] for arg in args))
        near = density[where] + np.log(ratio)
        far = np.log(-np.expm1(near))
        odds[where], slope[where] = side * (near - far), -np.log(ratio) - far
    return odds, slope


def _gamma_odds(z: Array, a: Array) -> tuple[Array, Array]:
    shape, (density, z, a) = _flatten(log_gamma_density(NUMPY, z, a), z, a)
    x = finite_exp(NUMPY, z)
    p = special.gammainc(a, x)
    q = 1.0 - p
    q[p > 0.9] = special.gammaincc(a[p > 0.9], x[p > 0.9])
    odds, slope = _odds(p, q, x, density, (GAMMA_LOWER, a, x), (GAMMA_UPPER, a, x))
    return odds.reshape(shape), slope.reshape(shape)


def _beta_odds(z: Array, a: Array, b: Array) -> tuple[Array, Array]:
    shape, (density, z, a, b) = _flatten(logit_beta_density(NUMPY, z, a, b), z, a, b)
    mirrored = z > 0  # work from the end at which the argument keeps its digits
    a, b, x = np.where(mirrored, b, a), np.where(mirrored, a, b), special.expit(-np.abs(z))
    p = special.betainc(a, b, x)
    q = 1.0 - p
    top = p > 0.99
    q[top] = special.betaincc(a[top], b[top], x[top])
    odds, slope = _odds(p, q, x, density, (BETA_LOWER, a, b, x), (BETA_LOWER, b, a, 1.0 - x))
    return np.where(mirrored, -odds, odds).reshape(shape), slope.reshape(shape)


def _gamma_from_odds(odds: Array, a: Array) -> Array:
    shape, (odds, a) = _flatten(odds, a)
    tail, upper = special.expit(-np.abs(odds)), odds > 0
    z = np.empty_like(odds)
    z[upper] = np.log(special.gammainccinv(a[upper], tail[upper]))
    z[~upper] = np.log(special.gammaincinv(a[~upper], tail[~upper]))
    hard = (tail < _TINY) | ~(z > -500.0)
    z[hard] = _solve(_gamma_odds, odds[hard], a[hard])
    return z.reshape(shape)


NUMPY = namespace_of(
    lambda name: getattr(np if hasattr(np, name) else special, name),
    split=_split,
    softplus=_softplus,
    gamma_odds=_gamma_odds,
    gamma_from_odds=_gamma_from_odds,
    beta_odds=_beta_odds,
    beta_from_odds=partial(_solve, _beta_odds),  # SciPy's inverse loses 1 - x, and fails in the far tails
    solve=_solve,
    bisect=partial(bisect_by, np.where),
    sum_over=partial(sum_on_axis, np.asarray),
    constant=np.float64,
)
