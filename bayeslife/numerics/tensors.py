"""The PyTensor side of the array namespace. ``arrays.py`` holds the same names for NumPy."""

import math
from functools import partial
from types import SimpleNamespace

import pytensor
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from . import incomplete_ops
from .logspace import Array, log_gamma_density, logit_beta_density
from .namespace import HALVES, Function, WithSlope, namespace_of, split_by, sum_on_axis

_GAMMA = pt.constant(0.0, dtype="float64")  # as the second shape, it selects the gamma law


def _constant(value: float) -> Array:
    return pt.constant(value, dtype="float64")


def _where(condition: Array, a: Array, b: Array) -> Array:
    return pt.switch(condition, *(_constant(v) if isinstance(v, float) else v for v in (a, b)))


def _log_ndtr(z: Array) -> Array:
    low = z < -1.0
    below, above = _where(low, z, -1.0) / math.sqrt(2.0), _where(low, 0.0, z) / math.sqrt(2.0)
    return _where(low, pt.log(0.5 * pt.erfcx(-below)) - below * below, pt.log1p(-0.5 * pt.erfc(above)))


def _with_slope(odds: Array, density: Array) -> tuple[Array, Array]:
    return odds, density + pt.softplus(odds) + pt.softplus(-odds)


def _solve(forward: WithSlope, target: Array, *args: Array) -> Array:
    """Invert an increasing map by bisection. One Newton step at the root supplies the gradient."""
    fixed = [disconnected_grad(value) for value in pt.broadcast_arrays(target, *args)]

    def halve(width: Array, y: Array, goal: Array, *rest: Array) -> Array:
        value, _ = forward(pt.sinh(y), *rest)
        return pt.switch(pt.switch(pt.isnan(value), y < 0, value < goal), y + width, y - width)

    widths = 3.6 * 0.5 ** pt.arange(50, dtype="float64")
    path = pytensor.scan(halve, [widths], [pt.zeros_like(fixed[0])], fixed, return_updates=False)
    root = disconnected_grad(pt.sinh(path[-1]))
    value, slope = forward(root, *args)
    return root - (value - target) * disconnected_grad(pt.exp(-slope))


def _bisect(holds: Function, low: float, high: float, *args: Array) -> Array:
    fixed = [disconnected_grad(value) for value in pt.broadcast_arrays(*args)]

    def halve(step: Array, found: Array, *rest: Array) -> Array:
        return pt.switch(holds(found - step, *rest), found - step, found)

    steps, start = pt.constant((high - low) * HALVES), pt.full_like(fixed[0], high)
    return disconnected_grad(pytensor.scan(halve, [steps], [start], fixed, return_updates=False)[-1])


TENSOR: SimpleNamespace = namespace_of(
    partial(getattr, pt),
    where=_where,
    split=partial(split_by, _where),
    log_ndtr=_log_ndtr,
    gamma_odds=lambda z, a: _with_slope(incomplete_ops.odds(z, a, _GAMMA), log_gamma_density(TENSOR, z, a)),
    gamma_from_odds=lambda odds, a: incomplete_ops.from_odds(odds, a, _GAMMA),
    beta_odds=lambda z, a, b: _with_slope(incomplete_ops.odds(z, a, b), logit_beta_density(TENSOR, z, a, b)),
    beta_from_odds=incomplete_ops.from_odds,
    solve=_solve,
    bisect=_bisect,
    sum_over=partial(sum_on_axis, pt.as_tensor_variable),
    constant=_constant,
)
