"""The closed tables of everything that a formula may call."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._lazy import pd
from ...data.checks import reject

ZERO_CELSIUS = 273.15  # in kelvin
KELVIN_PER_EV = 11604.518  # one over Boltzmann's constant


def kelvin(celsius: "pd.Series") -> "pd.Series":
    """Return absolute temperatures."""
    reject(
        np.atleast_1d(celsius <= -ZERO_CELSIUS),
        "The temperature is at or below absolute zero",
        "arrhenius() and eyring() take degrees Celsius, unless they are given unit='K'.",
    )
    return celsius + ZERO_CELSIUS


def signs_of_kelvin(name: str, x: np.ndarray) -> tuple[bool, bool]:
    """Tell whether a temperature's name suggests kelvin, and whether its values do."""
    words = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name)}
    if words & {"c", "celsius", "centigrade", "degc", "tempc", "tc"}:
        return False, False
    round_in_celsius = x.min() >= 200 and (np.floor(x - 273 + 1e-9) % 5 == 0).all()
    return bool(words & {"k", "kelvin", "kelvins", "degk", "tempk", "tk"}), bool(
        round_in_celsius or 273 <= x.min() < 500
    )


def arrhenius(celsius: "pd.Series") -> "pd.Series":
    """Return 1 / kT, whose coefficient on log time is the activation energy in eV."""
    return KELVIN_PER_EV / kelvin(celsius)


def eyring_offset(celsius: "pd.Series", power: float = 1.0) -> "pd.Series":
    """Return the part of log time without a coefficient, where life goes as T ** -power exp(E / kT)."""
    return -power * np.log(kelvin(celsius))


_NUMPY = "log log1p log2 log10 exp exp2 expm1 sqrt cbrt abs square sign floor ceil sin cos tan tanh"
_NUMPY += " minimum maximum power"

# Functions of each row's own numbers: the function, and how many arguments it takes.
ROW_WISE: dict[str, tuple[Callable[..., Any], int]] = {
    prefix + name: (getattr(np, name), getattr(np, name).nin)
    for name in _NUMPY.split()
    for prefix in ("", "np.")
}
ROW_WISE |= {"exp10": (lambda x: np.power(10.0, x), 1), "arrhenius": (arrhenius, 1)}
# The operations that stand for a temperature's ``unit=``.
TO_CELSIUS: dict[str, Callable[..., Any]] = {"from K": lambda x: x - ZERO_CELSIUS, "from C": np.positive}
CONSTANTS = {"np.pi": np.pi, "np.e": np.e}

# Functions that learn from the fitted rows, such as a mean or knots, and apply that to new rows.
SCALINGS = ("center", "scale", "standardize")
CUBIC_SPLINES = ("cr", "cs", "cc")
LEARNED = (*SCALINGS, "poly", "bs", *CUBIC_SPLINES)

CONTRASTS = (
    *("Treatment", "Sum", "Helmert", "Poly", "Diff"),
    *("contr.treatment", "contr.sum", "contr.helmert", "contr.poly", "contr.diff", "contr.SAS"),
)

OFFSETS = ("offset", "eyring")  # these add something without a coefficient

# Functions of one column, followed by options.
WITH_OPTIONS = ("C", *OFFSETS, *LEARNED)


def from_formulaic(name: str) -> Callable[..., Any]:
    """Return formulaic's implementation of ``C``, or of a name in `LEARNED` or `CONTRASTS`."""
    from formulaic.transforms import TRANSFORMS

    owner, _, member = name.partition(".")
    return getattr(TRANSFORMS[owner], member) if member else TRANSFORMS[name]
