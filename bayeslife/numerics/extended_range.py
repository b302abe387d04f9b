"""Evaluate and differentiate a user's formula in numbers that neither overflow nor underflow."""

from collections.abc import Mapping
from dataclasses import dataclass

from .expressions import Tree
from .logspace import LOG2, Array, Namespace

_LARGE = 200.0  # past this exponent a number is negligible beside 1, or 1 beside it


def _plus(a: Array, b: Array) -> Array:
    return a if b is None else b if a is None else a + b


@dataclass(frozen=True)
class Wide:
    """The number digits * exp(exponent). An ordinary number has no exponent."""

    digits: Array
    exponent: Array = None

    def __mul__(self, other: "Wide") -> "Wide":
        return Wide(self.digits * other.digits, _plus(self.exponent, other.exponent))

    def __truediv__(self, other: "Wide") -> "Wide":
        negated = None if other.exponent is None else -other.exponent
        return Wide(self.digits / other.digits, _plus(self.exponent, negated))

    def __pow__(self, power: float) -> "Wide":
        return Wide(self.digits**power, None if self.exponent is None else self.exponent * power)

    def add(self, xp: Namespace, other: "Wide") -> "Wide":
        """Return the sum."""
        if self.exponent is None and other.exponent is None:
            return Wide(self.digits + other.digits)
        a, b = (xp.constant(0.0) if term.exponent is None else term.exponent for term in (self, other))
        first = a > b
        ratio = xp.exp(xp.where(first, b - a, a - b))
        digits = xp.where(first, self.digits + other.digits * ratio, self.digits * ratio + other.digits)
        return Wide(digits, xp.where(first, a, b))

    def plain(self, xp: Namespace) -> Array:
        """Return the ordinary number, held finite."""
        if self.exponent is None:
            return self.digits
        return self.digits * xp.exp(xp.minimum(self.exponent, 600.0))

    def log(self, xp: Namespace) -> Array:
        """Return the logarithm, an ordinary number."""
        return _plus(xp.log(self.digits), self.exponent)


def _through_zero(xp: Namespace, name: str, a: Wide) -> Wide:
    """Apply a function that leaves tiny numbers as they are."""
    exponent = xp.constant(0.0) if a.exponent is None else a.exponent
    tiny, value = exponent < -_LARGE, a.plain(xp)
    if name == "expm1":
        huge = value > _LARGE
        digits = xp.where(huge, 1.0, xp.expm1(xp.where(huge, 0.0, value)))
        return Wide(xp.where(tiny, a.digits, digits), xp.where(tiny, exponent, xp.where(huge, value, 0.0)))
    if name in ("log1p", "arcsinh"):
        huge = (exponent > _LARGE) & (a.digits > 0)
        far = xp.log(xp.where(huge, a.digits, 1.0)) + exponent + (LOG2 if name == "arcsinh" else 0.0)
        digits = xp.where(huge, far, getattr(xp, name)(xp.where(huge, 0.0, value)))
    else:
        digits = getattr(xp, name)(value)
    return Wide(xp.where(tiny, a.digits, digits), xp.where(tiny, exponent, 0.0))


def _function(xp: Namespace, name: str, a: Wide) -> tuple[Wide, Wide]:
    """Return a function's value and its derivative."""
    one = Wide(xp.constant(1.0))
    if name == "log":
        return Wide(a.log(xp)), one / a
    x = a.plain(xp)
    grown = Wide(one.digits, x)
    match name:
        case "exp":
            return grown, grown
        case "cos":
            return Wide(xp.cos(x)), Wide(-xp.sin(x))
        case "log1mexp":
            near, less = x > -LOG2, _through_zero(xp, "expm1", a)
            far = _through_zero(xp, "log1p", Wide(-one.digits, xp.where(near, -1.0, x)))
            close = Wide(-less.digits, less.exponent).log(xp)
            return Wide(xp.where(near, close, far.digits), far.exponent), grown / less
        case "expm1":
            slope = grown
        case "log1p":
            slope = one / one.add(xp, a)
        case "arcsinh" | "arctan":
            slope = one.add(xp, a * a) ** (-0.5 if name == "arcsinh" else -1.0)
        case "tanh":
            slope = Wide(xp.constant(4.0), -xp.softplus(2.0 * x) - xp.softplus(-2.0 * x))
        case "sin":
            slope = Wide(xp.cos(x))
        case _:
            raise ValueError(f"A cumulative hazard cannot contain {name!r}.")
    return _through_zero(xp, name, a), slope


def differentiate(
    xp: Namespace, tree: Tree, values: Mapping[str, Array], z: Array
) -> tuple[Wide, Wide | None]:
    """Return a stabilised tree's value at time exp(z), and its derivative in z (None where that is zero).

    The time is the empty name, which no parameter can have.
    """
    one = xp.constant(1.0)
    if isinstance(tree, str):
        return (Wide(values[tree]), None) if tree else (Wide(one, z), Wide(one, z))
    if not isinstance(tree, list):
        return Wide(xp.constant(tree)), None
    name, *operands = tree
    (a, da), *rest = (differentiate(xp, operand, values, z) for operand in operands)
    if not rest:
        value, slope = _function(xp, name, a)
        return value, da and da * slope
    [(b, db)] = rest
    match name:
        case "add":
            value, first, second = a.add(xp, b), da, db
        case "multiply":
            value, first, second = a * b, da and da * b, db and db * a
        case "divide":
            value = a / b
            first, second = da and da / b, db and Wide(-one) * value * (db / b)
        case "power":
            return a ** operands[1], da and b * a ** (operands[1] - 1.0) * da
        case _:
            raise ValueError(f"A cumulative hazard cannot contain {name!r}.")
    return value, first.add(xp, second) if first and second else first or second
