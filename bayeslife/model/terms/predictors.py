"""Predictors: a design bound to a family. Each adds a number of its own, row by row, to one target.

A target is log time, the log cumulative hazard, the log odds of failure, or the unconstrained value of a
parameter. The optimiser, the sampler, predictions and ``fit.model`` all find a row's law by `total_shifts`
and then `apply_shifts`, each in its own namespace.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._text import listing, suggest
from ...distributions.base import BaseFamily
from ...distributions.composites.compound import BEYOND
from ...distributions.composites.structure import is_composite
from ...distributions.form import HAZARD, ODDS, SHIFTS, TIME, ScaleExponent
from ...distributions.shifts import (
    INTERCEPT,
    can_shift_time,
    is_shift,
    kind_of,
    needs_intercept,
    shift_name,
    with_intercept,
)
from ...numerics.namespace import Array, Namespace
from ..design import Columns, Design, Grouping

Rows = np.ndarray | slice
Shifts = Mapping[str, Array]
"""What is added to each target."""


@dataclass(frozen=True, eq=False)
class Slopes:
    """Coefficients, one for each standardised column of a formula.

    Attributes
    ----------
    absorbers : dict
        The parameters that can stand in for a shift of the target. If there are none, the zero of the
        covariates is part of the model, and the columns are not centred.
    factor : float
        The size, for the user, of a shift of 1; see `Scaling`.
    """

    target: str
    columns: Columns
    absorbers: dict[str, ScaleExponent]
    factor: float = 1.0

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the coefficients."""
        prefix = "" if self.target == TIME else f"{self.target}~"
        return tuple(prefix + name for name in self.columns.encoding.names)

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return len(self.columns.means)

    @property
    def origin(self) -> np.ndarray:
        """The covariates at which the shift is 0."""
        return self.columns.means if self.absorbers else np.zeros(self.size)

    @property
    def _from_means(self) -> np.ndarray:
        """How far the mean of each column, and of any offset, lies from the origin."""
        away = (self.columns.means - self.origin) / self.columns.scales
        offset = 0.0 if self.absorbers else self.columns.mean_offset
        return away if self.columns.offsets is None else np.append(away, offset)

    @property
    def typical(self) -> np.ndarray:
        """The inputs of a unit with the mean covariates."""
        return self._sized(self._from_means)

    @cached_property
    def inputs(self) -> np.ndarray:
        """What `shift` needs of each row of the data: its columns, and after them any offset."""
        standard = self.columns.standard
        return self._sized(standard if self.absorbers else standard + self._from_means)

    def new_inputs(self, covariates: Any) -> np.ndarray:
        """Return `inputs` for other rows."""
        return self._sized(self.columns.new_rows(covariates) + self._from_means)

    def _sized(self, inputs: np.ndarray) -> np.ndarray:
        """Express any offset, which is in the user's unit, as the coefficients are."""
        if self.columns.offsets is None:
            return inputs
        return inputs / np.append(np.ones(self.size), self.factor)

    def shift(self, coefficients: Array, inputs: Array) -> Array:
        """Return what is added for each row, on the last axis."""
        if self.columns.offsets is None:
            return coefficients @ inputs.T
        return coefficients @ inputs[:, :-1].T + inputs[:, -1]


@dataclass(frozen=True, eq=False)
class GroupEffects:
    """An effect for each group, drawn from a normal law about 0.

    Attributes
    ----------
    name : str
        That of the groups' dimension, and the stem of the parameters' names.
    """

    target: str
    grouping: Grouping
    name: str

    @property
    def spread_name(self) -> str:
        """The name of the standard deviation of the effects."""
        return f"{self.name}_sd"

    @property
    def effect_name(self) -> str:
        """The name of the vector of effects."""
        return f"{self.name}_effect"

    @property
    def size(self) -> int:
        """The number of groups."""
        return len(self.grouping.labels)

    @property
    def inputs(self) -> np.ndarray:
        """What `shift` needs of each row of the data."""
        return self.grouping.codes

    def shift(self, coefficients: Array, inputs: Array) -> Array:
        """Return what is added for each row, on the last axis."""
        return coefficients[..., inputs]


Predictor = Slopes | GroupEffects


def total_shifts(parts: Iterable[tuple[Predictor, Array, Array]]) -> dict[str, Array]:
    """Add up, by target, the shifts of predictors that come with their coefficients and inputs."""
    shifts: dict[str, Array] = {}
    for predictor, coefficients, inputs in parts:
        shift, target = predictor.shift(coefficients, inputs), predictor.target
        shifts[target] = shifts[target] + shift if target in shifts else shift
    return shifts


def apply_shifts(
    xp: Namespace, family: BaseFamily, unconstrained: Sequence[Array], shifts: Shifts
) -> dict[str, Array]:
    """Return the parameters of ``with_shifts(family, shifts)``."""
    values = {shift_name(target): shift for target, shift in shifts.items() if is_shift(family, target)}
    for parameter, u in zip(family._parameters, unconstrained):
        moved = parameter.name in shifts and not is_shift(family, parameter.name)
        values[parameter.name] = parameter.constrain(xp, u + shifts[parameter.name] if moved else u)
    return values


def bind[F: BaseFamily](family: F, design: Design) -> tuple[F, tuple[Slopes, ...], tuple[GroupEffects, ...]]:
    """Return the predictors, and the family with an intercept in place of its scale if time has a formula."""
    formulas = [(part, columns) for columns in design.columns for part in _parts(family, columns.target)]
    targets = [target for target, _ in formulas]
    groupings = [(_of_groups(family, grouping.target), grouping) for grouping in design.groupings]
    if repeated := [target for target in targets if targets.count(target) > 1]:
        raise ValueError(f"There are two formulas for {repeated[0]}. Join them with +.")
    targets += [target for target, _ in groupings]
    # The parts of a composite family keep their own scales, as an intercept could only stand for one of them.
    keeps_scales = is_composite(family) and absorbers(family, TIME, targets)
    on_time = any(target == TIME for target, _ in formulas)
    located = with_intercept(family) if on_time and needs_intercept(family) and not keeps_scales else family
    if scale := [t for t in targets if t in family.parameter_names and t not in located.parameter_names]:
        raise ValueError(
            f"{scale[0]} is the scale of {family.name}, so an effect on it is one on time, and the two are "
            "not identified together. Put all of these terms under 'time'."
        )
    slopes = tuple(Slopes(t, columns, absorbers(located, t, targets)) for t, columns in formulas)
    names = _group_names(groupings)
    return located, slopes, tuple(GroupEffects(t, g, name) for (t, g), name in zip(groupings, names))


def _parts(family: BaseFamily, target: str) -> tuple[str, ...]:
    target = _resolve(family, target)
    return family._targets.get(target, (target,))


def _of_groups(family: BaseFamily, target: str) -> str:
    """Return the target of a grouping. Groups share a threshold, or each effect would have a hard limit."""
    target = _resolve(family, target)
    return BEYOND if target == TIME and BEYOND in family._targets else target


def _resolve(family: BaseFamily, target: str) -> str:
    """Return the shift or the parameter that a user means, or say why the family has none."""
    if target == TIME and not can_shift_time(family):
        others = [name for name in family._targets if name != TIME]
        raise ValueError(
            f"Covariates cannot scale time in {family.name}, which lives on {family._form.support}: they "
            f"need a family on (0, inf) or on the real line. Name another target, as in "
            f"{{{(*others, *family.parameter_names)[0]!r}: ...}}."
        )
    if target == TIME and TIME not in family._targets:
        raise ValueError(
            f"Covariates and groups cannot scale time in {family.name}: its density jumps at the cuts, and "
            "so would the likelihood as failures crossed them. Put them on the hazard, as in "
            "formula={'hazard': ...} or group={'hazard': ...}, or use bl.spline."
        )
    if target in family._targets or (target in family.parameter_names and target not in SHIFTS):
        return target
    if target in family._roles:
        return family._roles[target]
    known = [*family._targets, *family.parameter_names]
    reason = " A factor on it would not be the same factor on each member." if target in SHIFTS else ""
    raise ValueError(
        f"Covariates cannot act on {target!r} in {family.name}.{reason or suggest(target, known)} They can "
        f"act on {listing(known, 20)}."
    )


def absorbers(family: BaseFamily, target: str, targets: Sequence[str]) -> dict[str, ScaleExponent]:
    """Return the parameters that take up a common shift of ``target``, while all of ``targets`` vary."""
    if not is_shift(family, target):
        return {target: ScaleExponent(1.0)}
    if target == TIME and INTERCEPT in family.parameter_names:
        return {INTERCEPT: ScaleExponent(1.0)}
    found = family._absorbers(target)
    varies = any(name in targets for unit in found.values() for name, _ in unit.by)
    blocked = kind_of(target) == ODDS and any(kind_of(t) == HAZARD for t in targets)  # that shift comes first
    return {} if varies or blocked else found


def _group_names(groupings: Sequence[tuple[str, Grouping]]) -> list[str]:
    if len(groupings) == 1:
        return ["group"]
    stems = [grouping.column or f"group{i}" for i, (_, grouping) in enumerate(groupings, 1)]
    names = [
        stem if target == TIME or stems.count(stem) == 1 else f"{target}~{stem}"
        for stem, (target, _) in zip(stems, groupings)
    ]
    if len(set(names)) < len(names):
        raise ValueError(f"A grouping is given twice: {listing(names)}.")
    return names
