"""Doubts about a user's own formula. ``name`` is that of the family."""

from . import Flag


def lost_digits(name: str, tail: str, below: float) -> Flag:
    """Flag a formula that rounding spoils where a ``tail``, the cdf or the survival function, is small."""
    finding = (
        f"The formula of {name} loses digits where the {tail} is below about {below:.0e}: nearly equal terms "
        "cancel there, in a way that could not be undone. Densities, hazards and quantiles beyond that are "
        "unreliable."
    )
    advice = "Write the formula without that difference."
    return Flag("lost_digits", finding, advice, family=name, tail=tail, below=below)


def levels_off(name: str) -> Flag:
    """Flag a cumulative hazard that looks like a cdf."""
    finding = (
        f"The cumulative hazard of {name} levels off at 1 or less, as a cdf does, so that over a third of "
        "all units would never fail."
    )
    return Flag(
        "levels_off", finding, "If the formula is a cdf, pass it as bl.baseline(cdf=...).", family=name
    )
