"""Coefficients as time, hazard or odds ratios."""

import re

import numpy as np

from .._lazy import pd
from ..distributions.base import definition_of
from ..distributions.shifts import is_shift, kind_of
from ..model.coordinates.standard import Scaling
from ..numerics.arrays import quiet


def ratio_names(scaling: Scaling) -> dict[str, str]:
    """Return what the exponential of each coefficient is.

    One on a real parameter is no ratio, and an activation energy is read through an acceleration factor.
    """
    names: dict[str, str] = {}
    for part in scaling.regressions:
        if is_shift(scaling.family, part.target):
            names |= dict.fromkeys(part.names, f"{kind_of(part.target)} ratio")
        elif not (parameter := definition_of(scaling.family).parameter(part.target)).real:
            kind = "odds ratio" if parameter.bounded else "ratio"
            names |= dict.fromkeys(part.names, f"{kind} of {part.target}")
    return {name: kind for name, kind in names.items() if not re.search(r"\b(arrhenius|eyring)\(", name)}


def ratios_from(summary: "pd.DataFrame", scaling: Scaling, columns: list[str]) -> "pd.DataFrame":
    """Return the exponentials of some columns of a table of parameters, with the kind of each ratio."""
    names = ratio_names(scaling)
    with quiet():
        table = np.exp(summary.loc[list(names), columns])
    table.insert(0, "effect", list(names.values()))
    return table
