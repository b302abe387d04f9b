"""How a law of one lifetime is evaluated: the contract between a family and the later layers."""

import math
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from ..numerics.namespace import Array, Namespace
from .domains import Support

Argument = str | float
"""A parameter's name, or a fixed number."""
Values = Mapping[str, Array]
"""Parameters by name. They broadcast against each other and against the times."""

TIME, HAZARD, ODDS = SHIFTS = ("time", "hazard", "odds")
"""What covariates can shift, beside a parameter: log time, the log cumulative hazard, or the log odds."""
UNCURED = "uncured_hazard"
"""The shift of the log cumulative hazard of those units of a cure model that do fail."""


class ScaleExponent(NamedTuple):
    """How a parameter absorbs a shift, such as a change of the unit of time.

    For a shift of log(c), its unconstrained value grows by log(c) times ``power`` times each parameter in
    ``by`` to its exponent. A real rate has no log to add to: it is ``multiplied`` by c to the ``power``.
    """

    power: float
    by: tuple[tuple[str, int], ...] = ()
    multiplied: bool = False

    def exponent(self, values: Values) -> Array:
        """Return the multiplier of log(c) in what is added."""
        if self.multiplied:
            return 0.0
        return math.prod((values[name] ** sign for name, sign in self.by), start=self.power)

    def moved(self, xp: Namespace, unconstrained: Array, shift: Array, values: Values) -> Array:
        """Return the parameter's unconstrained value after a shift."""
        if self.multiplied:
            return unconstrained * xp.exp(self.power * shift)
        return unconstrained + shift * self.exponent(values)


def read_arguments(xp: Namespace, args: tuple[Argument, ...], values: Values) -> list[Array]:
    """Return the value of each argument."""
    return [values[arg] if isinstance(arg, str) else xp.constant(arg) for arg in args]


def substituted(args: tuple[Argument, ...], changes: Mapping[str, Argument]) -> tuple[Argument, ...]:
    """Return the arguments with some names replaced, by other names or by numbers."""
    return tuple(changes.get(arg, arg) if isinstance(arg, str) else arg for arg in args)


class Form(Protocol):
    """A law of one lifetime, as formulas in its parameters that hold in any array namespace.

    ``name`` is one of ``logpdf``, ``logcdf``, ``logsf`` and ``loghazard``. A *position* is a time after the
    support's map onto the real line: log time, for most families.
    """

    @property
    def support(self) -> Support:
        """The times that are possible for some values of the parameters."""

    @property
    def defective(self) -> bool:
        """Whether a share may never fail."""

    @property
    def costly_tails(self) -> bool:
        """Whether a tail costs much more than the density, so that it is best not computed beside it."""

    def inside(self, xp: Namespace, name: str, x: Array, values: Values) -> Array:
        """Return a function of times inside the support."""

    def anywhere(self, xp: Namespace, name: str, x: Array, values: Values) -> Array:
        """Return `inside` for any time, with the proper limits outside the support."""

    def at_infinity(self, xp: Namespace, name: str, values: Values) -> Array:
        """Return the limit of `inside` at the top of the support, where a cured share remains."""

    def density_or_survival(self, xp: Namespace, x: Array, failed: Array, values: Values) -> Array:
        """Return ``logpdf`` where ``failed`` holds and ``logsf`` elsewhere, sharing their work."""

    def between(self, xp: Namespace, low: Array, high: Array, values: Values) -> Array:
        """Return log P(low < X <= high) for two times inside the support."""

    def log_odds(self, xp: Namespace, x: Array, values: Values) -> tuple[Array, Array]:
        """Return log(F / S) at times inside the support, and the log of its slope in time."""

    def position(self, xp: Namespace, odds: Array, values: Values) -> Array:
        """Return the position at which log(F / S) equals a finite ``odds``."""

    def quantile(self, xp: Namespace, odds: Array, values: Values) -> Array:
        """Return the time at which log(F / S) equals ``odds``, which may be infinite."""
