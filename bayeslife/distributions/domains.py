"""Where values live: the support of a lifetime and the domain of a parameter."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from ..numerics.arrays import NUMPY
from ..numerics.namespace import Array, Namespace


@dataclass(frozen=True)
class Support:
    """An open interval of times, with a map onto the real line that also returns its log slope."""

    lower: float
    upper: float
    inner: float
    forward: Callable[[Namespace, Array], tuple[Array, Array]]
    inverse: Callable[[Namespace, Array], Array]

    def __str__(self) -> str:
        return f"({self.lower:g}, {self.upper:g})"


def _log(xp: Namespace, x: Array) -> tuple[Array, Array]:
    z = xp.log(x)
    return z, -z


def _logit(xp: Namespace, x: Array) -> tuple[Array, Array]:
    return xp.log(x) - xp.log1p(-x), -xp.log(x) - xp.log1p(-x)


def _log_log(xp: Namespace, x: Array) -> tuple[Array, Array]:
    z = xp.log(xp.log(x))
    return z, -z - xp.log(x)


POSITIVE = Support(0.0, math.inf, 1.0, _log, lambda xp, z: xp.exp(z))
REAL = Support(-math.inf, math.inf, 0.0, lambda xp, x: (x, 0.0), lambda xp, z: z)
UNIT = Support(0.0, 1.0, 0.5, _logit, lambda xp, z: xp.exp(-xp.softplus(-z)))
ABOVE_ONE = Support(1.0, math.inf, 2.0, _log_log, lambda xp, z: xp.exp(xp.exp(z)))


@cache
def support_between(lower: float, upper: float) -> Support:
    """Return any interval. Its map is the logit, or the log of the distance from its one finite end."""
    for usual in (POSITIVE, REAL, UNIT):
        if (usual.lower, usual.upper) == (lower, upper):
            return usual
    domain = Parameter("x", lower, upper)

    def forward(xp: Namespace, x: Array) -> tuple[Array, Array]:
        z = domain.unconstrain(xp, x)
        return z, -domain.log_slope(xp, z)

    return Support(lower, upper, float(domain.constrain(NUMPY, 0.0)), forward, domain.constrain)


@dataclass(frozen=True)
class Parameter:
    """A parameter, declared once for validation, transforms, default priors and the search.

    Attributes
    ----------
    lower, upper : float
        Its domain: a half line, the real line or a finite interval.
    closed : bool
        Whether finite ends are legal.
    spread : float
        Standard deviation of the default prior, a normal law on the unconstrained scale. That scale is zero
        where a generator leaves its baseline unchanged.
    wide : bool
        A real parameter that matters over orders of magnitude, and is searched on the arcsinh scale.
    centre : float
        Where that normal law is centred. For a parameter with a unit, time is in units of a typical life.
    prior : tuple
        A default prior of another kind, for a parameter without a unit: PyMC's name for it and its numbers,
        such as ``("Beta", 2, 2)``.
    dimension : int
        The power of the unit of time that it carries, where a shift of log time cannot say so: 1 for the
        location and the scale of a law on the real line, and -1 for a rate between fixed cuts.
    piece : int
        Its number, from 1, if it belongs to a run of parameters with one for each piece between knots.
    step : float
        In such a run, the default prior's standard deviation of its log ratio to the one before.
    role : str
        In a composite, what it is in the family that it came from: ``"scale"``, or ``"shape_wear"`` for the
        shape of the part labelled wear.
    """

    name: str
    lower: float = 0.0
    upper: float = math.inf
    closed: bool = False
    spread: float = 1.5
    wide: bool = False
    centre: float = 0.0
    prior: tuple[str, *tuple[float, ...]] | None = None
    dimension: int = 0
    piece: int = 0
    step: float = 0.0
    role: str = field(default="", compare=False, kw_only=True)

    @property
    def real(self) -> bool:
        """Whether any real number is legal."""
        return self.lower == -math.inf and self.upper == math.inf

    @property
    def positive(self) -> bool:
        """Whether the domain is the positive half line."""
        return self.lower == 0.0 and self.upper == math.inf

    @property
    def bounded(self) -> bool:
        """Whether the domain is a finite interval."""
        return self.lower > -math.inf and self.upper < math.inf

    @property
    def constraint(self) -> str:
        """The domain as a condition in words."""
        less, more = ("<=", ">=") if self.closed else ("<", ">")
        if self.bounded:
            return f"{self.lower:g} {less} {self.name} {less} {self.upper:g}"
        if self.upper < math.inf:
            return f"{self.name} {less} {self.upper:g}"
        return f"{self.name} is finite" if self.real else f"{self.name} {more} {self.lower:g}"

    def allows(self, value: Array) -> Array:
        """Return where ``value`` is legal."""
        if self.closed:
            return (value >= self.lower) & (value <= self.upper) & (abs(value) < math.inf)
        return (value > self.lower) & (value < self.upper)

    def check(self, value: Array, owner: str) -> np.ndarray:
        """Return ``value`` as a float array, or raise an error that states the constraint."""
        try:
            array = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise TypeError(f"{owner}: {self.name} must be a number or an array; got {value!r}.") from None
        legal = self.allows(array)
        if not legal.all():
            raise ValueError(f"{owner} needs {self.constraint}; got {self.name} = {array[~legal][0]:g}.")
        return array

    def constrain(self, xp: Namespace, u: Array) -> Array:
        """Map the unconstrained scale onto the domain."""
        if self.bounded:
            return self.lower + (self.upper - self.lower) * xp.exp(-xp.softplus(-u))
        if self.real or self.positive:
            return u if self.real else xp.exp(u)
        return self.upper - xp.exp(-u) if self.upper < math.inf else self.lower + xp.exp(u)

    def unconstrain(self, xp: Namespace, value: Array) -> Array:
        """Map the domain onto the real line: the log, the identity or a logit."""
        if self.bounded:
            return xp.log(value - self.lower) - xp.log(self.upper - value)
        if self.real or self.positive:
            return value if self.real else xp.log(value)
        return -xp.log(self.upper - value) if self.upper < math.inf else xp.log(value - self.lower)

    def log_slope(self, xp: Namespace, u: Array) -> Array:
        """Return the log derivative of `constrain`."""
        if self.bounded:
            return math.log(self.upper - self.lower) - xp.softplus(u) - xp.softplus(-u)
        return 0.0 * u if self.real else -u if self.upper < math.inf else u


def shape(name: str) -> Parameter:
    """Declare a positive parameter that sets a slope or a shape."""
    return Parameter(name)


def factor(name: str) -> Parameter:
    """Declare a positive parameter that multiplies a hazard or the odds, and so ranges more widely."""
    return Parameter(name, spread=2.0)


def scale(name: str) -> Parameter:
    """Declare a scale or a rate."""
    return Parameter(name, spread=2.5)


def location(name: str) -> Parameter:
    """Declare a real location."""
    return Parameter(name, lower=-math.inf, spread=2.5)


def place(name: str) -> Parameter:
    """Declare the location of a law on the real line that also has a `width`."""
    return Parameter(name, lower=-math.inf, spread=5.0, dimension=1)


def width(name: str) -> Parameter:
    """Declare the scale of a law on the real line."""
    return Parameter(name, dimension=1)
