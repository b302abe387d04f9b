"""Coefficients as time, hazard or odds ratios."""

import re

import numpy as np

from .._lazy import pd
from ..model.coordinates.standard import Scaling
from ..model.effects import effect_names
from ..numerics.arrays import quiet


def ratios_from(summary: "pd.DataFrame", scaling: Scaling, columns: list[str]) -> "pd.DataFrame":
    """Return the exponentials of some columns of a table of parameters, with the kind of each ratio.

    An activation energy has no row, as it is read through an acceleration factor.
    """
    effects = effect_names(scaling).items()
    names = {name: effect for name, effect in effects if not re.search(r"\b(arrhenius|eyring)\(", name)}
    with quiet():
        table = np.exp(summary.loc[list(names), columns])
    table.insert(0, "effect", list(names.values()))
    return table
