"""Terms in a family: what each acts on, and the law of a row once their shifts are added.

The optimiser, the sampler, predictions and ``fit.model`` all find a row's law by `total_shifts` and then
`apply_shifts`, each in its own namespace.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..._spelling import Action
from ..._text import listing, suggest
from ...distributions.base import BaseFamily, definition_of
from ...distributions.composites.compound import BEYOND
from ...distributions.composites.structure import is_composite
from ...distributions.form import HAZARD, ODDS, SHIFTS, TIME, UNCURED, ScaleExponent
from ...distributions.shifts import (
    INTERCEPT,
    USUAL,
    can_shift_time,
    is_shift,
    kind_of,
    needs_intercept,
    shift_name,
    usual_target,
    with_intercept,
)
from ...flags import Flag, remedy
from ...numerics.namespace import Array, Arrays, Namespace
from ...protocols import Binding, Term, TermSpec
from ..design import Design

type Rows = np.ndarray | slice
type Shifts = Mapping[str, Array]
"""What is added to each target."""
type Placed = Sequence[tuple[str, TermSpec]]
"""Specs, each after its target in one family. The latent ones come last."""

_SHIFT_SPREAD = 2.5  # of a shift of log time, log hazard or log odds, for one standard deviation of a column


def total_shifts(each: Iterable[tuple[Term, Array]]) -> dict[str, Array]:
    """Add up the shifts of terms, by target."""
    shifts: dict[str, Array] = {}
    for term, shift in each:
        shifts[term.target] = shifts[term.target] + shift if term.target in shifts else shift
    return shifts


def apply_shifts(
    xp: Namespace, family: BaseFamily, unconstrained: Arrays, shifts: Shifts
) -> dict[str, Array]:
    """Return the parameters of ``with_shifts(family, shifts)``."""
    values = {shift_name(target): shift for target, shift in shifts.items() if is_shift(family, target)}
    for parameter, u in zip(definition_of(family).parameters, unconstrained):
        moved = parameter.name in shifts and not is_shift(family, parameter.name)
        values[parameter.name] = parameter.constrain(xp, u + shifts[parameter.name] if moved else u)
    return values


def place_terms[F: BaseFamily](family: F, design: Design) -> tuple[F, Placed]:
    """Return the family, with an intercept in place of its scale if time has a formula, and the targets."""
    specs = sorted(design.specs, key=lambda spec: spec.is_latent)
    placed = [(target, spec) for spec in specs for target in _targets(family, spec)]
    targets = [target for target, _ in placed]
    with_formula = [target for target, spec in placed if spec in design.columns]
    if repeated := [target for target in with_formula if with_formula.count(target) > 1]:
        raise ValueError(f"There are two formulas for {repeated[0]}. Join them with +.")
    # The parts of a composite family keep their own scales, as an intercept could only stand for one of them.
    keeps_scales = is_composite(family) and absorbers(family, TIME, targets)
    located = family
    if TIME in with_formula and needs_intercept(family) and not keeps_scales:
        located = with_intercept(family)
    if scale := [t for t in targets if t in family.parameter_names and t not in located.parameter_names]:
        raise ValueError(
            f"{scale[0]} is the scale of {family.name}, so an effect on it is one on time, and the two are "
            "not identified together. Put all of these terms under 'time'."
        )
    return located, placed


def bind(family: BaseFamily, placed: Placed, factors: Mapping[str, float]) -> tuple[Term, ...]:
    """Return the terms. ``factors`` has the size of a shift of 1 of each target for which that is not 1."""
    targets, terms = [target for target, _ in placed], []
    for target, spec in placed:
        spread = _SHIFT_SPREAD if is_shift(family, target) else definition_of(family).parameter(target).spread
        peers = tuple((on, other) for on, other in placed if other.kind == spec.kind)
        binding = Binding(target, factors.get(target, 1.0), absorbers(family, target, targets), spread, peers)
        terms.append(spec.bind(binding))
    return tuple(terms)


def _targets(family: BaseFamily, spec: TermSpec) -> tuple[str, ...]:
    """Return what a spec acts on. Groups share a threshold, or each effect would have a hard limit."""
    target, targets = _resolve(family, spec.target), definition_of(family).targets
    if not spec.is_latent:
        return targets.get(target, (target,))
    return (BEYOND if target == TIME and BEYOND in targets else target,)


def _resolve(family: BaseFamily, target: str) -> str:
    """Return the shift or the parameter that a user means, or say why the family has none."""
    definition = definition_of(family)
    if target == USUAL and target not in family.parameter_names:
        target = usual_target(family)
    if target == TIME and not can_shift_time(family):
        others = [name for name in definition.targets if name != TIME]
        raise ValueError(
            f"Covariates cannot scale time in {family.name}, which lives on {definition.support}: they "
            f"need a family on (0, inf) or on the real line. Name another target, as in "
            f"{{{(*others, *family.parameter_names)[0]!r}: ...}}."
        )
    if target == TIME and TIME not in definition.targets:
        finding = (
            f"Covariates and groups cannot scale time in {family.name}: its density jumps at the cuts, and "
            "so would the likelihood as failures crossed them."
        )
        steps = Action("on_target", "formula", HAZARD), Action("on_target", "group", HAZARD), Action("spline")
        advice = remedy("Put them on the hazard, as in {} or {}, or use {}.", *steps)
        raise ValueError(Flag("target", finding, advice))
    if target in definition.targets or (target in family.parameter_names and target not in SHIFTS):
        return target
    if target in definition.roles:
        return definition.roles[target]
    known = [*definition.targets, *family.parameter_names]
    reason = " A factor on it would not be the same factor on each member." if target in SHIFTS else ""
    reason += " It has no cured share, which Cure adds." if target == UNCURED else ""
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
    found = definition_of(family).absorbers(target)
    varies = any(name in targets for unit in found.values() for name, _ in unit.by)
    blocked = kind_of(target) == ODDS and any(kind_of(t) == HAZARD for t in targets)  # that shift comes first
    return {} if varies or blocked else found
