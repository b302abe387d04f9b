"""From points in standard coordinates to frozen laws."""

from typing import Any

import numpy as np

from ..distributions.located import INTERCEPT, with_intercept
from .total import Likelihood


def law_at(
    likelihood: Likelihood, points: np.ndarray, covariates: Any = None, effect: Any = None, axes: int = 0
) -> Any:
    """Return the law at each point, with ``axes`` further axes of length 1 for the times asked about.

    ``covariates`` add an axis of rows; without them the unit has the mean covariates. ``effect`` is added to
    log time.
    """
    scaling, design, family = likelihood.scaling, likelihood.design, likelihood.family
    if covariates is not None and not (design and design.formula):
        raise ValueError("This result has no formula, so it cannot take covariates.")
    with np.errstate(over="ignore"):
        params = {
            name: value for name, value in scaling.natural(points).items() if name in family.parameter_names
        }
    shift = 0.0 if effect is None else effect
    if design and design.formula:  # start from the centred intercept, which has all its digits
        params[INTERCEPT] = points[..., scaling.names.index(INTERCEPT)] + scaling.centre + shift
        if covariates is not None:
            params = {name: value[..., None] for name, value in params.items()}
            slopes = points[..., scaling.slopes] / scaling.scales
            params[INTERCEPT] = params[INTERCEPT] + slopes @ design.new_rows(covariates).T
    elif effect is not None:
        family = with_intercept(family, keep_scale=True)
        params[INTERCEPT] = shift
    return family.freeze(
        **{name: np.reshape(value, np.shape(value) + (1,) * axes) for name, value in params.items()}
    )


def law_of_rows(likelihood: Likelihood, points: np.ndarray, rows: np.ndarray) -> Any:
    """Return the law of the data's own rows at each point, with the rows on a new last axis."""
    values, offset = likelihood.at(points, rows)
    if not likelihood.design:
        return law_at(likelihood, points, axes=1)
    params = {**values, INTERCEPT: values.get(INTERCEPT, 0.0) + offset}
    return with_intercept(likelihood.family, keep_scale=True).freeze(**params)


def unit_note(likelihood: Likelihood) -> str:
    """Return a sentence on the family's dependence on the unit of time, or nothing."""
    family = likelihood.family
    if family.has_scale:
        return ""
    remedy = ""
    if family.support == (0.0, np.inf) and not family.discrete:
        remedy = (
            " Build it on g.Scaled(...) to add one."
            if likelihood.is_paired
            else f" g.Scaled({family.name!r}) adds one."
        )
    return f"{family.name} has no scale parameter, so this result depends on the unit of time.{remedy}"
