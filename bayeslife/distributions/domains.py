"""Where values live: the support of a lifetime and the domain of a parameter."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial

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

    Its default prior is a normal law on the unconstrained scale, with the standard deviation ``spread``
    around ``centre``. That scale is zero where a generator leaves its baseline unchanged. For a parameter
    with a unit, time is in units of a typical life.
    """

    name: str
    lower: float = 0.0
    upper: float = math.inf
    closed: bool = False  # whether finite ends are legal
    spread: float = 1.5
    wide: bool = False  # real, matters over orders of magnitude, and so is searched on the arcsinh scale
    centre: float = 0.0
    prior: tuple[str, *tuple[float, ...]] | None = None
    """Another default prior, for a parameter without a unit: PyMC's name and numbers, as ("Beta", 2, 2)."""
    dimension: int = 0
    """The power of the unit of time that it carries, where a shift of log time cannot say so: 1 for the
    location and the scale of a law on the real line, and -1 for a rate between fixed cuts."""
    piece: int = 0  # its number, from 1, in a run of parameters with one for each piece between knots
    step: float = 0.0  # in such a run, the prior standard deviation of its log ratio to the one before
    steep: bool = False  # whether it is a factor of a hazard that grows exponentially with time
    role: str = field(default="", compare=False, kw_only=True)
    """In a composite, what it was in its own family: "scale", or "shape_wear" for the part labelled wear."""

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


# The usual kinds of parameter. Each is called with a name.
shape = Parameter  # positive; it sets a slope or a shape
factor = partial(Parameter, spread=2.0)  # it multiplies a hazard or the odds, and so ranges more widely
scale = partial(Parameter, spread=2.5)  # a scale or a rate
location = partial(Parameter, lower=-math.inf, spread=2.5)
width = partial(Parameter, dimension=1)  # the scale of a law on the real line
place = partial(Parameter, lower=-math.inf, spread=5.0, dimension=1)  # the location that goes with a width
