"""From points in standard coordinates to frozen laws, and what a reader should know about those."""

from typing import Any

import numpy as np

from .._lazy import pd
from .._spelling import Action
from .._text import listing
from ..distributions.base import definition_of
from ..distributions.form import TIME
from ..distributions.names import is_found_by_name
from ..distributions.shifts import INTERCEPT, can_shift_time, is_shift, with_intercept, with_shifts
from ..numerics.arrays import NUMPY, quiet
from .coordinates.standard import Scaling
from .design import DROPPED
from .effects import NO_RATIO, effect_names
from .likelihood import Likelihood
from .terms.binding import Shifts, apply_shifts
from .truncation import truncation_note


def law_with(likelihood: Likelihood, points: np.ndarray, shifts: Shifts, shape: tuple[int, ...]) -> Any:
    """Return the law at each point, given shifts that have units on their last axis.

    In its parameters, that axis is replaced by ``shape``.
    """
    scaling = likelihood.scaling
    # A shift of a parameter moves each unit's own coordinate. Those of time, hazard and odds remain.
    s = [points[..., j, None] for j in range(scaling.slopes.start)]
    for j, name in enumerate(scaling.family.parameter_names):
        if name in shifts and not is_shift(scaling.family, name):
            s[j] = s[j] + shifts[name]
    shifts = {t: scaling.sized(t, shift) for t, shift in shifts.items() if is_shift(scaling.family, t)}
    with quiet():
        u = scaling.own(scaling.rescaled(NUMPY, s, scaling.origin))
        family, values = with_shifts(scaling.family, shifts), apply_shifts(NUMPY, scaling.family, u, shifts)
        legal = all(np.all(p.allows(values[p.name])) for p in definition_of(family).parameters)
        if TIME in shifts or (not legal and scaling.scale_exponents and can_shift_time(family)):
            family, values = _with_intercept(scaling, s, shifts)

    def arranged(value: np.ndarray) -> np.ndarray:
        shared = np.shape(value)[-1] == 1
        return np.reshape(value, points.shape[:-1] + ((1,) * len(shape) if shared else shape))

    law = family.freeze(**{name: arranged(value) for name, value in values.items()})
    law._unit = likelihood.data.unit
    return law


def _with_intercept(scaling: Scaling, s: list[np.ndarray], shifts: Shifts) -> tuple[Any, dict[str, Any]]:
    """Move the whole scale into an intercept, which is a log and so cannot overflow."""
    s, scale = scaling.unscaled(NUMPY, s) if scaling.scale_exponents else (s, 0.0)
    others = {target: shift for target, shift in shifts.items() if target != TIME}
    values = apply_shifts(NUMPY, scaling.family, scaling.own(s), others)
    intercept = values.get(INTERCEPT, 0.0) + scale + scaling.origin + shifts.get(TIME, 0.0)
    family = with_shifts(with_intercept(scaling.family, keep_scale=True), others)
    return family, values | {INTERCEPT: intercept}


def is_unit_dependent(likelihood: Likelihood) -> bool:
    """Tell whether a result would change with the unit of time."""
    family = likelihood.family
    has_unit = family.has_scale and likelihood.scaling.scale_exponents
    return not (definition_of(family).follows_knots or has_unit)


def notes(likelihood: Likelihood) -> list[str]:
    """Return what a reader should know about the model: where its zeros and its unit matter."""
    dropped = [note for note in likelihood.data.notes if note.endswith(DROPPED)]
    seen = truncation_note(likelihood.data, likelihood.design)
    own = _unit_note(likelihood), _zero_note(likelihood.scaling), _ratio_note(likelihood.scaling)
    return [note for note in (*dropped, seen, *own) if note]


def with_roles(table: "pd.DataFrame", scaling: Scaling) -> "pd.DataFrame":
    """Return a table of parameters for display, with a column that names the shape and the scale."""
    roles = [definition_of(scaling.family).role_of(name) for name in table.index]
    return table.assign(role=roles) if any(roles) else table


def _ratio_note(scaling: Scaling) -> str:
    if not (names := [name for name, effect in effect_names(scaling).items() if effect == NO_RATIO]):
        return ""
    return f"No ratio is constant for {listing(names)}. Compare the laws with {Action('contrast')}."


def _zero_note(scaling: Scaling) -> str:
    targets = [part.target for part in scaling.regressions if part.size and not part.absorbers]
    if not targets:
        return ""
    return (
        f"{scaling.family.name} is not closed under an effect on {' or '.join(targets)}, so the zero of the "
        "covariates matters: it is the law of a unit whose covariates are all 0, and centring them or "
        "changing a reference level gives another model."
    )


def _unit_note(likelihood: Likelihood) -> str:
    """Return a sentence on the family's dependence on the unit of time, or nothing."""
    family = likelihood.family
    if not is_unit_dependent(likelihood):
        return ""
    if family.has_scale:
        return (
            f"The unit of {family.name}'s scale depends on a parameter that has covariates, so this result "
            "depends on the unit of time. A formula for 'time', even '1', removes that."
        )
    finding = f"{family.name} has no scale parameter, so this result depends on the unit of time."
    if family.support != (0.0, np.inf) or family.discrete:
        return finding
    if likelihood.is_paired:
        return f"{finding} {Action('scaled_pair')}"
    scaled = Action("scaled", family.name) if is_found_by_name(family) else Action("scaled_any")
    return f"{finding} {scaled} adds one."
