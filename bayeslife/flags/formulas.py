"""Doubts about a formula that is legal, but cannot be what was meant."""

from .._text import listing
from . import Flag


def idle_power(formula: str) -> Flag:
    """Flag ``x**2`` outside ``I()``."""
    finding = f"In {formula!r}, a power of one term is that term."
    return Flag("formula", finding, "For a square write I(x**2).", formula=formula)


def stray_text(name: str, values: list[str]) -> Flag:
    """Flag a covariate that a few ``values``, given in quotes, keep from being numeric."""
    finding = f"The covariate {name!r} holds numbers but for {listing(values)}, so it is taken as a factor."
    advice = f"Correct these values, or write C({name}) if they are labels."
    return Flag("formula", finding, advice, covariate=name, values=values)


def outdated(formula: str) -> Flag:
    """Flag a saved formula that makes other columns than those that were fitted."""
    finding = (
        f"The formula {formula!r} does not give the columns that were fitted, which an earlier release "
        "computed wrongly."
    )
    advice = "Do not trust its coefficients or predictions; fit again."
    return Flag("outdated_formula", finding, advice, formula=formula)
