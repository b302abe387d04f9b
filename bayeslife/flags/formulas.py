"""Doubts about a user's formulas: those of a regression, and that of a family of one's own."""

from .._spelling import Action
from .._text import listing
from . import Flag, remedy


def idle_power(formula: str) -> Flag:
    """Flag ``x**2`` outside ``I()``."""
    finding = f"In {formula!r}, a power of one term is that term."
    return Flag("formula", finding, "For a square write I(x**2).", formula=formula)


def stray_text(name: str, values: list[str]) -> Flag:
    """Flag a covariate that a few ``values``, given in quotes, keep from being numeric."""
    finding = f"The covariate {name!r} holds numbers but for {listing(values)}, so it is taken as a factor."
    advice = f"Correct these values, or write C({name}) if they are labels."
    return Flag("formula", finding, advice, covariate=name, values=values)


def kelvin(law: str, name: str, low: float, high: float) -> Flag:
    """Ask about a temperature that looks like kelvin. One that is computed has no ``name``."""
    finding = f"Is {name or 'the temperature'}, from {low:g} to {high:g}, in kelvin? {law}() takes Celsius."
    x = name if name.isidentifier() else "..."
    advice = f"Say which: {law}({x}, unit='K') or {law}({x}, unit='C')."
    return Flag("kelvin", finding, advice, covariate=name)


def outdated(formula: str) -> Flag:
    """Flag a saved formula that makes other columns than those that were fitted."""
    finding = (
        f"The formula {formula!r} does not give the columns that were fitted, which an earlier release "
        "computed wrongly."
    )
    advice = "Do not trust its coefficients or predictions; fit again."
    return Flag("outdated_formula", finding, advice, formula=formula)


def shared_plateau(family: str, names: list[str], share: str | None, p: float | None) -> Flag:
    """Flag effects that cannot move a plateau: the data say that they should, or else the model leads."""
    reason = "It leads a comparison in which no model lets the plateaus differ."
    if p is not None:
        reason = f"Yet the data show that the plateaus differ (p = {p:.1g})."
    finding = (
        f"{family} levels off, and the effect of {listing(names)} cannot move that plateau, so it fades to "
        f"nothing in the long run. {reason}"
    )
    if share:
        advice = remedy("Give the cured share these terms too: {}.", Action("on_target", "formula", share))
    else:
        steps = (Action("on_target", "formula", target) for target in ("hazard", "usual"))
        advice = remedy("Put them on the hazard, with {}, or in a comparison with {}.", *steps)
    return Flag("shared_plateau", finding, advice, family=family, names=names, p=p)


def lost_digits(name: str, tail: str, below: float) -> Flag:
    """Flag a formula that rounding spoils where a ``tail``, the cdf or the survival function, is small."""
    finding = (
        f"The formula of {name} loses digits where the {tail} is below about {below:.0e}: nearly equal terms "
        "cancel there, in a way that could not be undone. Densities, hazards and quantiles beyond that are "
        "unreliable."
    )
    advice = "Write the formula without that difference."
    return Flag("lost_digits", finding, advice, family=name, tail=tail, below=below)


def rough_integral(name: str, below: float, error: float) -> Flag:
    """Flag a hazard or a density whose quadrature is inexact where a tail's probability is ``below``."""
    finding = (
        f"{name} is integrated by quadrature. Where the cdf or the survival function is below about "
        f"{below:.0e}, the relative error of that probability may pass 1e-06, and reaches {error:.0e}."
    )
    advice = "If its cdf or its survival function has a formula, state that."
    return Flag("rough_integral", finding, advice, family=name, below=below, error=error)


def levels_off(name: str) -> Flag:
    """Flag a cumulative hazard that looks like a cdf."""
    finding = (
        f"The cumulative hazard of {name} levels off at 1 or less, as a cdf does, so that over a third of "
        "all units would never fail."
    )
    return Flag(
        "levels_off", finding, "If the formula is a cdf, pass it as bl.baseline(cdf=...).", family=name
    )
