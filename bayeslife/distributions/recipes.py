"""Rebuild a family from its recipe: plain JSON, looked up in a closed table and never evaluated.

Recipes are part of the saved-fit format. An operation may be added here, but never changed or removed.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from . import generators
from .baselines import BASELINES
from .catalogue import CATALOGUE
from .composites import builders
from .custom import generated, user_baseline
from .definition import Recipe
from .flexible import piecewise, spline_at
from .names import GENERATORS
from .pairs import shocks
from .pairs.members import view
from .shifts import shifted, with_intercept

_ROOTS: dict[str, Callable[..., Any]] = {
    "catalogue": CATALOGUE.__getitem__,
    "baseline": BASELINES.__getitem__,
    "spline": spline_at,
    "piecewise": piecewise,
    "custom": partial(user_baseline, "custom"),
    "formula": partial(user_baseline, "formula"),
    "CompetingRisks": lambda parts: builders.CompetingRisks({label: rebuild(part) for label, part in parts}),
    "Mixture": lambda parts: builders.Mixture({label: rebuild(part) for label, part in parts}),
}
ON_A_BASE: dict[str, Callable[..., Any]] = {
    "with_intercept": with_intercept,
    "shifted": shifted,
    "view": view,
    "Threshold": builders.Threshold,
    "keeping": builders.keeping,
    "generated": generated,
    "fix": lambda base, values: base.fix(**values),
    "rename": lambda base, name, order, names: base.rename(name, order=order, **names),
    "OrderStatistic": generators.OrderStatistic,
    **GENERATORS,
    **{name: getattr(shocks, name) for name in ("ShockMinimum", "ShockMaximum", "BlockBasu")},
}


def rebuild(recipe: Recipe) -> Any:
    """Return the family that ``recipe`` describes."""
    operation, *args = recipe
    if operation in _ROOTS:
        return _ROOTS[operation](*args)
    return ON_A_BASE[operation](rebuild(args[0]), *args[1:])
