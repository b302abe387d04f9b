"""What each coefficient of a regression means, found by evaluating the laws of two units."""

from collections.abc import Collection, Hashable
from functools import cache

import numpy as np
from scipy import special

from ..distributions.composites.structure import cured_share, forms_under, position_among_failures
from ..distributions.form import HAZARD, ODDS, TIME, Form, Values
from ..distributions.shifts import is_shift, kind_of
from ..numerics.arrays import NUMPY, quiet
from .coordinates.standard import Scaling
from .terms.columns import Slopes

NO_RATIO = "exp(coef); see contrast"
_STEP = 0.4  # of the coefficient in question
_SHARES = special.expit(np.linspace(-9.0, 12.0, 22))


def effect_names(scaling: Scaling) -> dict[str, str]:
    """Return what the exponential of each coefficient is, given the other columns.

    A column is changed through one of its covariates, and every other target that reads this changes too.
    Coefficients on a real parameter are left out.
    """
    name_of = cache(lambda target, others: _ratio(scaling, target, others))
    names = {}
    for part in scaling.regressions:
        if not is_shift(scaling.family, part.target) and scaling.definition.parameter(part.target).real:
            continue
        for name, read in zip(part.names, covariates_by_column(scaling, part)):
            others = [targets_reading(scaling, covariate) - {part.target} for covariate in read]
            found = (name_of(part.target, each) for each in sorted(others, key=len) or [frozenset()])
            names[name] = next(filter(None, found), NO_RATIO)
    return names


def covariates_by_column(scaling: Scaling, part: Slopes) -> list[list[Hashable]]:
    """Return the covariates behind each column. A lone formula is not evaluated, as it shares none."""
    return part.columns.encoding.sources if len(scaling.targets) > 1 else [[]] * part.size


def targets_reading(scaling: Scaling, covariate: Hashable) -> frozenset[str]:
    """Return the targets on which a covariate acts."""
    return frozenset(t.target for t in scaling.terms if t.frame is not None and covariate in t.frame)


def _two_units(scaling: Scaling, target: str, others: Collection[str]) -> list[Values]:
    """Return parameters that are in no way special, before and after a step of a target and of others."""
    rng = np.random.default_rng(0)
    own = list(rng.uniform(0.1, 0.4, scaling.slopes.start))
    before = {name: rng.uniform(0.1, 0.2) for name in scaling.targets}
    steps = {name: rng.uniform(0.1, 0.3) for name in sorted(others)} | {target: _STEP}
    after = {name: shift + steps.get(name, 0.0) for name, shift in before.items()}
    return [scaling.values(NUMPY, own, shifts) for shifts in (before, after)]


def _ratio(scaling: Scaling, target: str, others: Collection[str]) -> str:
    """Name the ratio that a step of a target is while others move too; nothing if there is none."""
    units = _two_units(scaling, target, others)
    if not is_shift(scaling.family, target):
        return _ratio_of_parameter(scaling, target, units)
    kind, (forms, part) = kind_of(target), forms_under(scaling.model, target)
    name = f"{kind} ratio of {part}" if part else f"{kind} ratio"
    if scaling.family.discrete and kind != ODDS:
        name += " in continuous time"
    if all(_is_constant(kind, form, units, among_uncured=False) for form in forms):
        return name
    if all(form.defective and _is_constant(kind, form, units, among_uncured=True) for form in forms):
        return f"uncured {name}"
    return ""


def _ratio_of_parameter(scaling: Scaling, target: str, units: list[Values]) -> str:
    parameter = scaling.definition.parameter(target)
    if target == cured_share(scaling.family):
        [form], _ = forms_under(scaling.model, TIME)
        with quiet():
            before, after = (special.logit(np.exp(form.at_infinity(NUMPY, "logsf", unit))) for unit in units)
        if not np.isclose(after - before, _STEP):
            return ""
    kind = {(0.0, 1.0): "odds ratio", (0.0, np.inf): "ratio"}.get((parameter.lower, parameter.upper))
    return f"{kind} of {target}" if kind else ""


def _is_constant(kind: str, form: Form, units: list[Values], among_uncured: bool) -> bool:
    """Tell whether the second unit's lives, hazard or odds are exp(`_STEP`) times the first's throughout."""

    def level(x: np.ndarray, values: Values) -> np.ndarray:
        odds = form.log_odds(NUMPY, x, values)[0]
        if among_uncured:
            odds = special.logit(special.expit(odds) / np.exp(form.at_infinity(NUMPY, "logcdf", values)))
        return odds if kind == ODDS else np.log(np.logaddexp(0.0, odds))

    with quiet():
        x = form.support.inverse(NUMPY, position_among_failures(form, _SHARES, units[0]))
        if kind in (HAZARD, ODDS):
            gap = level(x, units[1]) - level(x, units[0]) - _STEP
        else:
            gap = level(x * np.exp(_STEP), units[1]) - level(x, units[0])
    return not (np.abs(gap) > 1e-6).any()
