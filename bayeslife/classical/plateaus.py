"""Effects that cannot move the share that never fails, as one on time cannot."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from .._lazy import pd
from ..distributions.composites.structure import cured_share
from ..distributions.form import HAZARD, ODDS
from ..flags import Flag, formulas as doubts
from ..model.design import Design
from ..model.effects import covariates_by_column, targets_reading
from ..model.fitted import FittedModel
from ..model.likelihood import Likelihood
from ..model.terms.columns import columns_of
from ..numerics.arrays import NUMPY, quiet
from ..protocols import Result
from .optimiser.loss_surface import Surface
from .optimiser.multistart import explore

_LEVEL = 0.01
_LEAST_SHARE = 0.02  # that never fails
_LEAST_REACHED = 2 / 3  # the share of all failures that come before the last time seen


def plateaus_differ(model: FittedModel, points: np.ndarray) -> Flag | None:
    """Flag columns that cannot move the plateau, if the likelihood ratio test says that they should."""
    if (moving := _moving_targets(model, points)) is None:
        return None
    model, point = model.typical(points)
    narrow, scaling = model.likelihood, model.likelihood.scaling
    stuck = {
        name: column
        for part in scaling.regressions
        for name, column, read in zip(part.names, part.columns.matrix.T, covariates_by_column(scaling, part))
        if part.target not in moving and not any(moving & targets_reading(scaling, each) for each in read)
    }
    free = [t for t in (cured_share(scaling.family), HAZARD, ODDS) if t and t not in scaling.targets]
    if not (stuck and free and narrow.design):
        return None
    columns = np.unique(np.column_stack(list(stuck.values())), axis=1)
    frame = pd.DataFrame(columns).add_prefix("x")
    try:
        added = columns_of(free[0], "+".join(frame), frame, scaling.regressions[0].columns.weights)
        wide = Likelihood(model.family or narrow.family, narrow.data, Design((*narrow.design.specs, added)))
    except ValueError:  # no data could tell these effects from the others
        return None
    effects = point[len(scaling.names) :]
    p = float(special.chdtrc(frame.shape[1], 2 * (_greatest(wide, effects) - _greatest(narrow, effects))))
    return _flag(model, list(stuck), p) if p < _LEVEL else None


def leads_by_plateau(ranked: Sequence[Result]) -> Flag | None:
    """Flag a leader that gives all units one plateau, unless it beat a model in which they differ."""
    (model, points), *rivals = ((r.model, r.points.reshape(-1, r.points.shape[-1])) for r in ranked)
    if not (rivals and isinstance(model, FittedModel) and model.likelihood.scaling.coefficients):
        return None
    if _moving_targets(model, points) != set():
        return None
    if any(isinstance(rival, FittedModel) and _moving_targets(rival, own) for rival, own in rivals):
        return None
    return _flag(model, list(model.likelihood.scaling.coefficients), None)


def _flag(model: FittedModel, names: list[str], p: float | None) -> Flag:
    family = model.likelihood.family
    return doubts.shared_plateau(family.name, names, cured_share(family), p)


def _moving_targets(model: FittedModel, points: np.ndarray) -> set[str] | None:
    """Return the targets that move a regression's plateau; None unless the data come near one."""
    likelihood = model.likelihood
    if not (likelihood.form.defective and likelihood.scaling.regressions):
        return None
    point, at_risk = np.median(points, axis=0), likelihood.scheme.at_risk
    still = dict.fromkeys(likelihood.scaling.targets, 0.0)
    times = np.array([at_risk.lower.max(), np.inf])

    def failed(shifts: dict[str, float]) -> np.ndarray:
        with quiet():
            return np.exp(
                likelihood.form.anywhere(NUMPY, "logcdf", times, likelihood.at(point, shifts=shifts))
            )

    seen, ever = failed(still)
    if not (ever < 1 - _LEAST_SHARE and seen > _LEAST_REACHED * ever):
        return None
    return {target for target in still if abs(failed(still | {target: 0.3})[1] - ever) > 1e-9}


def _greatest(likelihood: Likelihood, effects: np.ndarray) -> float:
    """Return the greatest log likelihood, with any group effects held."""
    likelihood = likelihood.with_effects(effects) if effects.size else likelihood
    surface = Surface.of(likelihood)
    found = explore(surface, effort=0.2, tolerance=1e-6)
    return float(likelihood.total(surface.to_standard(found.point[0]))) if found.value.size else np.nan
