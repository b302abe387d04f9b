"""The incomplete gamma and beta functions as PyTensor operations on the log odds.

PyTensor's own underflow in the tails, and their gradients in the shape take many seconds to compile. These
run the shared continued fractions through Numba. A derivative in a shape is exact for the leading factor and
a central difference, good to about 1e-10, for the fraction.

All that we register with PyTensor's Numba backend is here, so also how our families' draws are compiled.
"""

import hashlib
import inspect
import math
import sys
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numba
import pytensor.scalar as ps
from pytensor.tensor.elemwise import Elemwise
from pytensor.tensor.random.op import RandomVariableWithCoreShape

from .._errors import without_warning
from . import continued_fractions, disk_cache

disk_cache.ensure_writable()  # PyTensor's Numba backend makes its folder when it is imported

from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key  # noqa: E402
from pytensor.link.numba.dispatch.random import numba_funcify_RandomVariable  # noqa: E402

_jit = numba.njit(error_model="numpy")
# Inlined, as code that is handed a function at run time cannot go into the disk cache.
_converge = numba.njit(continued_fractions.converge, error_model="numpy", inline="always")
_STEP = 1e-5


def _compiled(start: Callable[..., Any], step: Callable[..., Any]) -> Callable[..., float]:
    start, step = _jit(start), _jit(step)
    return _jit(lambda *args: _converge(start, step, args))


_gamma_lower = _compiled(*continued_fractions.GAMMA_LOWER)
_gamma_upper = _compiled(*continued_fractions.GAMMA_UPPER)
_beta_lower = _compiled(*continued_fractions.BETA_LOWER)


@_jit
def _softplus(z: float) -> float:
    return max(z, 0.0) + math.log1p(math.exp(-abs(z)))


@_jit
def _tail(z: float, a: float, b: float, da: float, db: float) -> tuple[float, float, float]:
    """Return the side of the tail that converges, its log, and its log fraction at the shifted shapes.

    ``b = 0`` selects the gamma law of exp(z), and any other b the beta law of expit(z).
    """
    if b == 0.0:
        x = math.exp(min(z, 700.0))
        side = 1.0 if x < a + 1.0 else -1.0
        fraction = _gamma_lower(a + da, x) if side > 0 else _gamma_upper(a + da, x)
        leading = a * z - x - math.lgamma(a)
    else:
        log_x, log_y = -_softplus(-z), -_softplus(z)
        side = 1.0 if z < math.log((a + 1.0) / (b + 1.0)) else -1.0
        if side > 0:
            fraction = _beta_lower(a + da, b + db, math.exp(log_x))
        else:
            fraction = _beta_lower(b + db, a + da, math.exp(log_y))
        leading = a * log_x + b * log_y + math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    return side, leading + math.log(fraction), math.log(fraction)


@_jit
def _odds(z: float, a: float, b: float) -> float:
    side, near, _ = _tail(z, a, b, 0.0, 0.0)
    return side * (near - math.log(-math.expm1(near)))


@_jit
def _shape_slope(z: float, a: float, b: float, leading: float, in_b: float) -> float:
    """Return the derivative of the log odds in a (or b), given that of the log density."""
    da, db = _STEP * a * (1.0 - in_b), _STEP * b * in_b
    side, near, _ = _tail(z, a, b, 0.0, 0.0)
    change = (_tail(z, a, b, da, db)[2] - _tail(z, a, b, -da, -db)[2]) / (2.0 * (da + db))
    return -side * (leading + change) / math.expm1(near)


@_jit
def _from_odds(odds: float, a: float, b: float) -> float:
    low, high, y = -700.0, 700.0, math.asinh(math.log(a / b) if b > 0 else math.log(a))
    for step in range(200):
        side, near, fraction = _tail(math.sinh(y), a, b, 0.0, 0.0)
        far = math.log(-math.expm1(near))
        value = side * (near - far)
        miss = math.asinh(value) - math.asinh(odds)
        low, high = (y, high) if miss < 0 else (low, y)
        following = y - miss * math.hypot(1.0, value) / math.cosh(y) * math.exp(fraction + far)
        if not low <= following <= high or (step > 20 and step % 2):
            following = math.sinh(0.5 * (math.asinh(low) + math.asinh(high)))
        y, previous = following, y
        if abs(y - previous) <= 2e-15 * max(1.0, abs(y)):
            break
    return math.sinh(y)


class _Kernel(ps.ScalarOp):
    """A compiled function of float64 scalars. Each subclass names its ``kernel``."""

    kernel: Callable[..., float]

    def resolve_dtypes(self, input_dtypes: tuple[Any, ...]) -> tuple[tuple[str, ...], tuple[str]]:
        return ("float64",) * len(input_dtypes), ("float64",)

    def impl(self, *inputs: float) -> float:
        return type(self).kernel(*map(float, inputs))


def _partials(z: Any, a: Any, b: Any, odds: Any) -> list[Any]:
    """Return the derivatives of the log odds in z, a and b, from the log density and its own in a and b."""
    gamma, safe = ps.eq(b, 0.0), ps.switch(ps.eq(b, 0.0), 1.0, b)
    log_x, log_y = -ps.softplus(-z), -ps.softplus(z)
    beta = a * log_x + safe * log_y + ps.gammaln(a + safe) - ps.gammaln(safe)
    value = ps.switch(gamma, a * z - ps.exp(ps.minimum(z, 700.0)), beta) - ps.gammaln(a)
    in_a = ps.switch(gamma, z, log_x + ps.psi(a + safe)) - ps.psi(a)
    in_b = log_y + ps.psi(a + safe) - ps.psi(safe)
    slope = _ShapeSlope()
    by_b = ps.switch(gamma, 0.0, slope(z, a, b, in_b, 1.0))
    return [ps.exp(value + ps.softplus(odds) + ps.softplus(-odds)), slope(z, a, b, in_a, 0.0), by_b]


class _ShapeSlope(_Kernel):
    nin, kernel = 5, _shape_slope


class _Odds(_Kernel):
    nin, kernel = 3, _odds

    def pullback(self, inputs: list[Any], outputs: list[Any], gradients: list[Any]) -> list[Any]:
        z, a, b = inputs
        return [gradients[0] * partial for partial in _partials(z, a, b, outputs[0])]


class _FromOdds(_Kernel):
    nin, kernel = 3, _from_odds

    def pullback(self, inputs: list[Any], outputs: list[Any], gradients: list[Any]) -> list[Any]:
        by_z, by_a, by_b = _partials(outputs[0], inputs[1], inputs[2], inputs[0])
        return [gradients[0] / by_z, -gradients[0] * by_a / by_z, -gradients[0] * by_b / by_z]


@register_funcify_and_cache_key(_Kernel)
def _funcify(op: _Kernel, **_: Any) -> tuple[Callable[..., float], str]:
    sources = [*map(inspect.getsource, (continued_fractions, sys.modules[__name__])), type(op).__name__]
    return type(op).kernel, hashlib.sha256("".join(sources).encode()).hexdigest()


odds = Elemwise(_Odds())
from_odds = Elemwise(_FromOdds())


@register_funcify_and_cache_key(RandomVariableWithCoreShape)
def _compile_draws(op: Any, node: Any, **options: Any) -> Any:
    """Compile as PyTensor does. Our draws are one NumPy call by design, so its advice is of no use."""
    random = getattr(op.fgraph.outputs[0].owner.op, "_random_fn", None)
    is_ours = str(getattr(random, "__module__", "")).startswith("bayeslife.")
    with without_warning("Numba will use object mode", "pytensor") if is_ours else nullcontext():
        return numba_funcify_RandomVariable(op, node, **options)
