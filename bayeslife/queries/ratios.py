"""Coefficients as time, hazard or odds ratios."""

import re

import numpy as np

from .._lazy import pd
from ..distributions.shifts import is_shift
from ..model.coordinates.standard import Scaling
from ..model.effects import effect_names
from ..numerics.arrays import quiet


def ratios_from(summary: "pd.DataFrame", scaling: Scaling, columns: list[str]) -> "pd.DataFrame":
    """Return the exponentials of some columns of a table of parameters, with the kind of each ratio.

    One on a real parameter has no row, and an activation energy is read through an acceleration factor.
    """
    real = [p.name for p in scaling.definition.parameters if p.real and not is_shift(scaling.family, p.name)]
    listed = [name for part in scaling.regressions if part.target not in real for name in part.names]
    effects = effect_names(scaling)
    names = {name: effects[name] for name in listed if not re.search(r"\b(arrhenius|eyring)\(", name)}
    with quiet():
        table = np.exp(summary.loc[list(names), columns])
    table.insert(0, "effect", list(names.values()))
    return table
