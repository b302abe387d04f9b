"""The exponential and the logarithm in plain arithmetic, so that all lanes of a loop take them at once.

The C library takes one number at a time, and a likelihood spends nearly all of its time in these functions.
They are accurate to a few units in the last place, and have the same limits as NumPy's.
"""

import math
import sys
from collections.abc import Sequence

from .instructions import REAL, WHOLE, Operand, Register

_LOG2_HEAD = 2977044471 / 2**32  # few digits, so that whole multiples of it are exact
_LOG2_TAIL = 1.9082149292705877e-10  # log(2) less the head
_DIGITS, _BIAS = 52, 1023  # of a double: the bits of the fraction, and the offset of the exponent
_ROUNDER = 1.5 * 2.0**_DIGITS  # adding it rounds to a whole number, which is left in the lowest bits
_ROUNDER_BITS = ((_BIAS + _DIGITS) << _DIGITS) + (1 << (_DIGITS - 1))
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


def _polynomial(x: Register, coefficients: Sequence[Operand]) -> Operand:
    """Evaluate by Estrin's scheme, whose steps wait less for one another than Horner's."""
    if len(coefficients) == 1:
        return coefficients[0]
    pairs = [x.code.intrinsic("fmuladd", x, b, a) for a, b in zip(coefficients[::2], coefficients[1::2])]
    return _polynomial(x * x, [*pairs, *coefficients[2 * len(pairs) :]])


def _power_of_two(rounded: Register) -> Register:
    """Return 2^n, given n + `_ROUNDER`."""
    code = rounded.code
    exponent = code.binary("add", code.convert("bitcast", rounded, WHOLE), _BIAS, WHOLE)
    return code.convert("bitcast", code.binary("shl", exponent, _DIGITS, WHOLE), REAL)


def _reduced(x: Register) -> tuple[Register, Register, Register]:
    """Write exp(x) as (1 + small) times two powers of 2, neither of which overflows or underflows."""
    code = x.code
    x = code.select(x > 711.0, 711.0, code.select(x < -746.0, -746.0, x))
    n = code.intrinsic("fmuladd", x, 1 / math.log(2), _ROUNDER) - _ROUNDER
    r = code.intrinsic("fmuladd", n, -_LOG2_TAIL, code.intrinsic("fmuladd", n, -_LOG2_HEAD, x))
    series = _polynomial(r, [1 / math.factorial(power) for power in range(2, 14)])
    half = code.intrinsic("fmuladd", n, 0.5, _ROUNDER)
    rest = n - (half - _ROUNDER) + _ROUNDER
    return code.intrinsic("fmuladd", r * r, series, r), _power_of_two(half), _power_of_two(rest)


def exp(x: Register) -> Register:
    small, first, second = _reduced(x)
    return x.code.intrinsic("fmuladd", small, first, first) * second


def expm1(x: Register) -> Register:
    small, first, second = _reduced(x)
    scale = first * second
    return x.code.select(x > 40.0, exp(x), x.code.intrinsic("fmuladd", small, scale, scale - 1.0))


def log(x: Register, correction: Operand = 0.0) -> Register:
    """Return log(x) + correction, from x = m 2^n with m near 1 and log(m) = 2 artanh((m - 1) / (m + 1))."""
    code = x.code
    subnormal = x < sys.float_info.min
    bits = code.convert("bitcast", code.select(subnormal, x * 2.0**_DIGITS, x), WHOLE)
    whole = code.binary("ashr", code.binary("sub", bits, _ROOT_HALF_BITS, WHOLE), _DIGITS, WHOLE)
    m_bits = code.binary("sub", bits, code.binary("shl", whole, _DIGITS, WHOLE), WHOLE)
    m = code.convert("bitcast", m_bits, REAL)
    n = code.convert("bitcast", code.binary("add", whole, _ROUNDER_BITS, WHOLE), REAL)
    n = n - code.select(subnormal, _ROUNDER + _DIGITS, _ROUNDER)
    ratio = (m - 1.0) / (m + 1.0)
    series = _polynomial(ratio * ratio, [2 / power for power in range(1, 22, 2)])
    value = code.intrinsic("fmuladd", n, math.log(2), code.intrinsic("fmuladd", ratio, series, correction))
    at_or_below_zero = code.select(code.compare("oeq", x, 0.0), -math.inf, math.nan)
    return code.select(x > 0.0, code.select(x < math.inf, value, x), at_or_below_zero)


def log1p(x: Register) -> Register:
    """Return log(1 + x). What is lost in rounding the sum is put back to first order."""
    rounded = 1.0 + x
    return log(rounded, (x - (rounded - 1.0)) / rounded)


def softplus(x: Register) -> Register:
    """Return log(1 + exp(x))."""
    return x.code.select(x > 0.0, x, 0.0) + log1p(exp(-abs(x)))


def log1mexp(x: Register) -> Register:
    """Return log(1 - exp(x))."""
    return x.code.select(x < -math.log(2), log1p(-exp(x)), log(-expm1(x)))


def sigmoid(x: Register) -> Register:
    """Return 1 / (1 + exp(-x)), from the same exponential as `softplus`."""
    small = exp(-abs(x))
    return x.code.select(x > 0.0, 1.0, small) / (1.0 + small)


def _half_exp(x: Register) -> Register:
    """Return exp(x) / 2, which is finite for a little longer than exp(x)."""
    small, first, second = _reduced(x)
    return x.code.intrinsic("fmuladd", small, first, first) * (0.5 * second)


def sinh(x: Register) -> Register:
    grown = expm1(abs(x))
    size = x.code.select(abs(x) > 40.0, _half_exp(abs(x)), 0.5 * grown * (1.0 + 1.0 / (grown + 1.0)))
    return x.code.intrinsic("copysign", size, x)


def cosh(x: Register) -> Register:
    half = _half_exp(abs(x))
    return half + 0.25 / half
