"""Evaluate and differentiate a formula's graph in numbers that neither overflow nor underflow."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from ..logspace import LOG2, Array, Namespace
from .graph import Node, in_order
from .tracing import VARIABLE

type _Jitter = Callable[[], float] | None

_LARGE = 200.0  # past this exponent a number is negligible beside 1, or 1 beside it
_ERF_SLOPE = 2.0 / math.sqrt(math.pi)


class Extended(NamedTuple):
    """The number digits * exp(exponent), whose derivative in the variable is slope * exp(exponent).

    An ordinary number has no exponent, and a constant has no slope. As value and derivative share the
    exponent, their ratio is exact however far out in a tail they are.
    """

    digits: Array
    exponent: Array = None
    slope: Array = None


def _plus(a: Array, b: Array) -> Array:
    return a if b is None else b if a is None else a + b


def _times(a: Array, factor: Array) -> Array:
    return None if a is None else a * factor


def _or_zero(xp: Namespace, a: Array) -> Array:
    return xp.constant(0.0) if a is None else a


def _clip(xp: Namespace, a: Array, limit: float) -> Array:
    return None if a is None else xp.maximum(xp.minimum(a, limit), -limit)


def _either(xp: Namespace, condition: Array, a: Extended, b: Extended) -> Extended:
    def choose(x: Array, y: Array) -> Array:
        return None if x is None and y is None else xp.where(condition, _or_zero(xp, x), _or_zero(xp, y))

    return Extended(*map(choose, a, b))


def ordinary(xp: Namespace, a: Extended) -> Extended:
    """Return the number without an exponent, held finite."""
    if a.exponent is None:
        return a
    factor = xp.exp(xp.minimum(a.exponent, 600.0))
    return Extended(a.digits * factor, None, _clip(xp, _times(a.slope, factor), 1e300))


def _add(xp: Namespace, a: Extended, b: Extended) -> Extended:
    if a.exponent is None and b.exponent is None:
        return Extended(a.digits + b.digits, None, _plus(a.slope, b.slope))
    first, second = _or_zero(xp, a.exponent), _or_zero(xp, b.exponent)
    exponent = xp.where(first > second, first, second)
    p, q = xp.exp(first - exponent), xp.exp(second - exponent)
    return Extended(a.digits * p + b.digits * q, exponent, _plus(_times(a.slope, p), _times(b.slope, q)))


def _subtract(xp: Namespace, a: Extended, b: Extended) -> Extended:
    return _add(xp, a, Extended(-b.digits, b.exponent, _times(b.slope, -1.0)))


def _multiply(xp: Namespace, a: Extended, b: Extended) -> Extended:
    slope = _plus(_times(a.slope, b.digits), _times(b.slope, a.digits))
    return Extended(a.digits * b.digits, _plus(a.exponent, b.exponent), slope)


def _divide(xp: Namespace, a: Extended, b: Extended) -> Extended:
    digits = a.digits / b.digits
    slope = _plus(a.slope, _times(b.slope, -digits))
    exponent = _plus(a.exponent, _times(b.exponent, -1.0))
    return Extended(digits, exponent, None if slope is None else slope / b.digits)


def _exp(xp: Namespace, a: Extended) -> Extended:
    x, _, slope = ordinary(xp, a)
    return Extended(xp.constant(1.0), x, slope)


def logarithm(xp: Namespace, a: Extended) -> Extended:
    """Return the logarithm, an ordinary number."""
    slope = None if a.slope is None else a.slope / a.digits
    return Extended(_plus(xp.log(a.digits), a.exponent), None, slope)


def _through_zero(function: Callable[..., tuple[Array, Array]], gain: float = 1.0) -> Callable[..., Extended]:
    """Extend a function, given with its derivative, that multiplies tiny numbers by ``gain``."""

    def extended(xp: Namespace, a: Extended) -> Extended:
        x, _, slope = ordinary(xp, a)
        value, derivative = function(xp, x)
        if a.exponent is None:
            return Extended(value, None, _times(slope, derivative))
        # A small result keeps its exponent, so that its powers do not underflow.
        exponent = xp.maximum(xp.minimum(a.exponent, 0.0), -_LARGE)
        factor = xp.exp(-exponent)
        result = Extended(value * factor, exponent, _times(slope, derivative * factor))
        tiny = Extended(gain * a.digits, a.exponent, _times(a.slope, gain))
        return _either(xp, a.exponent < -_LARGE, tiny, result)

    return extended


def _moderate_expm1(xp: Namespace, x: Array) -> tuple[Array, Array]:
    x = xp.minimum(x, 40.0)
    return xp.expm1(x), xp.exp(x)


def _expm1(xp: Namespace, a: Extended) -> Extended:
    grown = _exp(xp, a)
    return _either(xp, grown.exponent >= 40.0, grown, _through_zero(_moderate_expm1)(xp, a))


def _moderate_arcsinh(xp: Namespace, x: Array) -> tuple[Array, Array]:
    x = _clip(xp, x, 1e150)
    return xp.arcsinh(x), 1.0 / xp.sqrt(1.0 + x * x)


def _arcsinh(xp: Namespace, a: Extended) -> Extended:
    moderate = _through_zero(_moderate_arcsinh)(xp, a)
    if a.exponent is None:
        return moderate
    huge, sign = a.exponent > _LARGE, xp.where(a.digits < 0, -1.0, 1.0)
    size, _, slope = logarithm(xp, Extended(xp.where(huge, sign * a.digits, 1.0), a.exponent, a.slope))
    return _either(xp, huge, Extended(sign * (size + LOG2), None, slope), moderate)


def _arctan(xp: Namespace, x: Array) -> tuple[Array, Array]:
    return xp.arctan(x), 1.0 / (1.0 + _clip(xp, x, 1e150) ** 2)


def _erf(xp: Namespace, x: Array) -> tuple[Array, Array]:
    sign = xp.where(x < 0, -1.0, 1.0)
    size = xp.minimum(sign * x, 30.0)
    square, series = size * size, 0.0
    for k in range(9, -1, -1):
        series = 1.0 / (math.factorial(k) * (2 * k + 1)) - square * series
    value = xp.where(size < 0.3, _ERF_SLOPE * size * series, 1.0 - xp.erfcx(size) * xp.exp(-square))
    return sign * value, _ERF_SLOPE * xp.exp(-square)


def _erfc(xp: Namespace, a: Extended) -> Extended:
    x, _, slope = ordinary(xp, a)
    negative, x = x < 0, _clip(xp, x, 1e150)
    scaled, log_bell = xp.erfcx(xp.where(negative, -x, x)), -x * x
    upper, bell = Extended(scaled, log_bell, _times(slope, -_ERF_SLOPE)), xp.exp(log_bell)
    return _either(xp, negative, Extended(2.0 - scaled * bell, None, _times(upper.slope, bell)), upper)


def _cos(xp: Namespace, a: Extended) -> Extended:
    x, _, slope = ordinary(xp, a)
    return Extended(xp.cos(x), None, _times(slope, -xp.sin(x)))


def _gamma(xp: Namespace, a: Extended) -> Extended:
    x = ordinary(xp, a).digits
    return Extended(xp.where((x < 0) & (xp.sin(math.pi * x) < 0), -1.0, 1.0), xp.gammaln(x))


def _logistic(xp: Namespace, z: Extended) -> Extended:
    return Extended(xp.constant(1.0), -xp.softplus(-z.digits), z.slope * xp.exp(-xp.softplus(z.digits)))


def _widened(xp: Namespace, z: Extended) -> Extended:
    sign = xp.where(z.digits < 0, -1.0, 1.0)
    huge = sign * z.digits > 1e30
    exponent = xp.log(xp.where(huge, sign * z.digits, 1.0))
    return Extended(xp.where(huge, sign, z.digits), exponent, z.slope * xp.exp(-exponent))


def _size(xp: Namespace, a: Extended) -> Extended:
    return Extended(xp.maximum(a.digits, -a.digits), a.exponent)


def _choose(xp: Namespace, small: Extended, large: Extended, then: Extended, otherwise: Extended) -> Extended:
    relative = Extended(small.digits, _plus(small.exponent, _times(large.exponent, -1.0)))
    condition = ordinary(xp, _size(xp, relative)).digits < _size(xp, large).digits
    return _either(xp, condition, then, otherwise)


def _polynomial(xp: Namespace, t: Extended, *coefficients: Extended) -> Extended:
    x, _, slope = ordinary(xp, t)
    x = _clip(xp, x, 1e25)
    value, derivative = xp.constant(0.0), xp.constant(0.0)
    for coefficient in reversed(coefficients):
        derivative = None if slope is None else value + x * derivative
        value = ordinary(xp, coefficient).digits + x * value
    return Extended(value, None, _times(_clip(xp, slope, 1e50), derivative))


_OPERATIONS: dict[str, Callable[..., Extended]] = {
    "add": _add,
    "subtract": _subtract,
    "multiply": _multiply,
    "divide": _divide,
    "power": lambda xp, a, b: _exp(xp, _multiply(xp, b, logarithm(xp, a))),
    "exp": _exp,
    "log": logarithm,
    "sin": _through_zero(lambda xp, x: (xp.sin(x), xp.cos(x))),
    "cos": _cos,
    "arctan": _through_zero(_arctan),
    "arcsinh": _arcsinh,
    "erf": _through_zero(_erf, _ERF_SLOPE),
    "erfc": _erfc,
    "gamma": _gamma,
    "gammaln": lambda xp, a: Extended(xp.gammaln(ordinary(xp, a).digits)),
    # The rest arise only from rewriting.
    "expm1": _expm1,
    "log1p": _through_zero(lambda xp, x: (xp.log1p(x), 1.0 / (1.0 + x))),
    "logistic": _logistic,
    "ordinary": ordinary,
    "widened": _widened,
    "size": _size,
    "choose": _choose,
    "polynomial": _polynomial,
}


class Evaluation:
    """The values of nodes at given parameters and a given variable, each computed once.

    ``jitter`` returns factors close to 1, by which terms of sums are disturbed to show what rounding does.
    """

    def __init__(
        self, xp: Namespace, parameters: Mapping[str, Array], variable: Array = None, jitter: _Jitter = None
    ) -> None:
        self._xp, self._jitter = xp, jitter
        self._symbols = {name: Extended(value) for name, value in parameters.items()}
        self._symbols[VARIABLE] = Extended(variable, None, xp.constant(1.0))
        self._done: dict[Node, Extended] = {}

    def __call__(self, node: Node) -> Extended:
        return self.run(in_order(node, self._done))[node]

    def run(self, nodes: Iterable[Node]) -> dict[Node, Extended]:
        """Evaluate nodes that are in order; return all values so far."""
        for node in nodes:
            self._done[node] = self._compute(node)
        return self._done

    def _compute(self, node: Node) -> Extended:
        if node.op == "number":
            return Extended(self._xp.constant(node.label))
        if node.op == "symbol":
            return self._symbols[node.label]
        first, *rest = (self._done[arg] for arg in node.args)
        if self._jitter and node.varies and node.op in ("add", "subtract", "divide", "log", "sin", "cos"):
            digits, exponent, slope = first
            first = Extended(digits * self._jitter(), exponent, _times(slope, self._jitter()))
        return _OPERATIONS[node.op](self._xp, first, *rest)
