"""Families with one more parameter, which is added to log time, the log cumulative hazard or the log odds.

A regression gives each row its own value of such a parameter.
"""

from collections.abc import Iterable
from dataclasses import replace

from . import domains
from .base import BaseFamily, definition_of
from .form import HAZARD, SHIFTS, TIME, UNCURED

INTERCEPT = "Intercept"
USUAL = "usual"


def kind_of(target: str) -> str:
    """Return time, hazard or odds, also for the shift of one part of a law, such as ``hazard_wear``."""
    return HAZARD if target == UNCURED else target.partition("_")[0]


def shift_name(target: str) -> str:
    """Return the name of the parameter that holds a shift: ``log_hazard_ratio``, say."""
    kind = kind_of(target)
    return f"log_{target}_ratio" if target == UNCURED else f"log_{kind}_ratio{target.removeprefix(kind)}"


def is_shift(family: BaseFamily, target: str) -> bool:
    """Tell a shift from a parameter of the family."""
    return target in SHIFTS or target in definition_of(family).targets


def shifted[F: BaseFamily](family: F, target: str, name: str) -> F:
    """Return the family with the real parameter ``name`` added to ``target``."""
    if name in family.parameter_names:
        raise ValueError(f"A regression needs the name {name!r}. Rename that parameter of {family.name}.")
    old = definition_of(family)
    parameters, chain = (*old.parameters, domains.location(name)), old.chain.shifted(target, name)
    recipe = ["shifted", old.recipe, target, name]
    return type(family)(replace(old, parameters=parameters, chain=chain, recipe=recipe))


def has_lengths(family: BaseFamily) -> bool:
    """Tell whether the family has parameters that are lengths of time on the real line."""
    definition = definition_of(family)
    return definition.support is domains.REAL and any(p.dimension > 0 for p in definition.parameters)


def needs_intercept(family: BaseFamily) -> bool:
    """Tell whether a formula on time gets an intercept.

    It gets none if the parameters between knots already set the time scale, nor if a real rate, such as a
    hazard's growth, carries the unit of time: with an intercept that rate would lose its meaning.
    """
    definition = definition_of(family)
    if any(unit.multiplied for unit in definition.units.values()):
        return False
    return bool(definition.units) or not any(p.piece for p in definition.parameters)


def usual_target(family: BaseFamily) -> str:
    """Return the hazard for a family that is written in its terms, such as GompertzPH; else time."""
    return TIME if needs_intercept(family) or HAZARD not in definition_of(family).targets else HAZARD


def with_shifts[F: BaseFamily](family: F, targets: Iterable[str]) -> F:
    """Add a parameter for each target that is a shift: those of parts first, then time, hazard and odds."""
    shifts = {target for target in targets if is_shift(family, target)}
    for target in sorted(shifts, key=lambda t: (t in SHIFTS, SHIFTS.index(kind_of(t)), t)):
        family = shifted(family, target, shift_name(target))
    return family


def can_shift_time(family: BaseFamily) -> bool:
    """Tell whether covariates can act on time: they stretch a positive time, and move a real one."""
    return definition_of(family).support in (domains.POSITIVE, domains.REAL)


def with_intercept[F: BaseFamily](family: F, keep_scale: bool = False) -> F:
    """Return the family of exp(Intercept) X. The scale of X, if any, is fixed unless it is to be kept."""
    if INTERCEPT in family.parameter_names:
        return family
    old = definition_of(family)
    held = [p for p in old.parameters if p.name in old.units and not keep_scale][:1]
    reduced = old.fix({p.name: 0.0 if p.real else 1.0 for p in held})
    intercept = domains.place(INTERCEPT) if has_lengths(family) else domains.location(INTERCEPT)
    chain, recipe = reduced.chain.shifted(TIME, INTERCEPT), ["with_intercept", old.recipe, keep_scale]
    parameters = (*reduced.parameters, intercept)
    return type(family)(replace(reduced, name=old.name, parameters=parameters, chain=chain, recipe=recipe))
