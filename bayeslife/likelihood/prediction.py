"""From points in standard coordinates to frozen laws."""

from typing import Any

import numpy as np

from ..distributions.shifts import INTERCEPT, with_intercept
from ..numerics.arrays import NUMPY, quiet
from .coordinates.standard import components
from .total import Likelihood


def _located(likelihood: Likelihood, points: np.ndarray) -> tuple[Any, dict[str, np.ndarray]]:
    """Return a family with an intercept, and its parameters for a unit with the mean covariates.

    The whole scale is moved into the intercept, which is a log and so cannot overflow.
    """
    scaling, s = likelihood.scaling, components(points)
    with quiet():
        s, shift = scaling.unscaled(NUMPY, s) if scaling.units else (s, 0.0)
        values = scaling.values(NUMPY, s)
    values[INTERCEPT] = np.broadcast_to(shift + (scaling.offset or 0.0), points.shape[:-1])
    return with_intercept(likelihood.family, keep_scale=True), values


def law_at(
    likelihood: Likelihood, points: np.ndarray, covariates: Any = None, effect: Any = None, axes: int = 0
) -> Any:
    """Return the law at each point, with ``axes`` further axes of length 1 for the times asked about.

    ``covariates`` add an axis of rows; without them the unit has the mean covariates. ``effect`` is added to
    log time.
    """
    scaling, design, family = likelihood.scaling, likelihood.design, likelihood.family
    regression = bool(design and design.formula)
    if covariates is not None and not regression:
        raise ValueError("This result has no formula, so it cannot take covariates.")
    params = {
        name: value for name, value in scaling.natural(points).items() if name in family.parameter_names
    }
    overflowed = family.has_scale and not all(p.allows(params[p.name]).all() for p in family._parameters)
    if regression or overflowed or effect is not None:
        family, params = _located(likelihood, points)
        params[INTERCEPT] = params[INTERCEPT] + (0.0 if effect is None else effect)
    if design and covariates is not None:
        params = {name: value[..., None] for name, value in params.items()}
        slopes = points[..., scaling.slopes] / scaling.scales
        params[INTERCEPT] = params[INTERCEPT] + slopes @ design.new_rows(covariates).T
    law = family.freeze(
        **{name: np.reshape(value, np.shape(value) + (1,) * axes) for name, value in params.items()}
    )
    law._unit = likelihood.data.unit
    return law


def law_of_rows(likelihood: Likelihood, points: np.ndarray, rows: np.ndarray) -> Any:
    """Return the law of the data's own rows at each point, with the rows on a new last axis."""
    if not likelihood.design:
        return law_at(likelihood, points, axes=1)
    family, params = _located(likelihood, points)
    params = {name: value[..., None] for name, value in params.items()}
    params[INTERCEPT] = params[INTERCEPT] + (
        likelihood.at(points, rows)[1] - (likelihood.scaling.offset or 0.0)
    )
    return family.freeze(**params)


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
