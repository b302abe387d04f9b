"""Coefficients as time, hazard or odds ratios."""

import re
from collections.abc import Collection

import numpy as np

from .._lazy import pd
from ..model.coordinates.standard import Scaling
from ..model.effects import NO_RATIO, effect_names
from ..numerics.arrays import quiet


def ratios_from(summary: "pd.DataFrame", scaling: Scaling, columns: list[str]) -> "pd.DataFrame":
    """Return the exponentials of some columns of a table of parameters, with the kind of each ratio.

    An activation energy has no row, as it is read through an acceleration factor.
    """
    effects = effect_names(scaling).items()
    names = {name: effect for name, effect in effects if not re.search(r"\b(arrhenius|eyring)\(", name)}
    with quiet():
        table = np.exp(summary.loc[list(names), columns])
    table.insert(0, "effect", [_with_interaction(name, effect, names) for name, effect in names.items()])
    return table


def _with_interaction(name: str, effect: str, names: Collection[str]) -> str:
    """Name an interaction beside one of its main effects: it is how much that ratio changes."""
    target, tilde, term = name.rpartition("~")
    has_main_effect = ":" in term and any(target + tilde + factor in names for factor in term.split(":"))
    if has_main_effect and effect != NO_RATIO:
        return f"ratio of {effect.replace('ratio', 'ratios', 1)}"
    return effect
