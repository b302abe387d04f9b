"""From the priors, the grid and the widths that a user asks to try, to complete sets of priors."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._text import listing, suggest
from ...bayes.posterior import Posterior
from ...bayes.priors.elicitation import life_share, resolve
from ...bayes.priors.prior import Prior
from ...bayes.priors.widths import HALF_AND_TWICE, widened
from ...model.formulas.spelling import find_term
from ...model.prediction import is_unit_dependent
from ..comparison.compare import priors_by_family

BASELINE = "baseline"
WIDTH = "width"

type Alternatives = Sequence[Mapping[str, object]] | Mapping[str, object]
type Posteriors = Mapping[str, Posterior]
type Plan = dict[str, dict[str, Prior]]  # one alternative: all the priors of each model that it changes


def _own_name(fit: Posterior, key: str) -> str:
    """Return a fit's name for what a user may call "shape", or space differently."""
    scaling = fit.likelihood.scaling
    if key in scaling.names:
        return key
    return scaling.definition.roles.get(key) or find_term(key, scaling.coefficients) or key


def _listed(priors: Any) -> list[tuple[str | None, Mapping[str, Any]]]:
    """Return (label, priors) from a list of dicts, a dict of labelled dicts, or a dict of lists to cross."""
    if isinstance(priors, Mapping):
        if all(isinstance(value, Mapping) for value in priors.values()):
            return [(str(label), value) for label, value in priors.items()]
        options = [value if isinstance(value, list | tuple) else [value] for value in priors.values()]
        priors = [dict(zip(priors, choice)) for choice in itertools.product(*options)]
    if not isinstance(priors, Sequence) or not all(isinstance(item, Mapping) for item in priors):
        raise TypeError(
            f"priors must be a list of dicts, such as [{{'alpha': pm.Gamma.dist(2, 1)}}]; got {priors!r}."
        )
    return [(None, item) for item in priors]


def _with(fit: Posterior, changes: Mapping[str, Any]) -> dict[str, Prior]:
    """Return the fit's priors with some changed. One on the scale or on a life replaces the other."""
    scaling = fit.likelihood.scaling
    changes = {_own_name(fit, key): prior for key, prior in changes.items()}

    def on_scale(name: str) -> bool:
        return name in scaling.scale_exponents if name in scaling.names else life_share(str(name)) is not None

    lives = (changes.keys() ^ fit.priors.keys()) - set(scaling.names)
    swapped = any(map(on_scale, changes)) and any(map(on_scale, lives))
    kept = {name: prior for name, prior in fit.priors.items() if not (swapped and on_scale(name))}
    for part in scaling.regressions:  # their defaults are conditional on the coefficients that are stated
        if changes.keys() & set(part.names) and any(fit.priors[name]._partners for name in part.names):
            kept = {name: p for name, p in kept.items() if not (name in part.names and p.is_default)}
    return resolve(scaling, kept | changes)


def _for_models(fits: Posteriors, given: Mapping[str, Any]) -> Plan:
    """Resolve one alternative of a comparison, which is keyed by model or by a shared parameter."""
    families = {name: fit.family for name, fit in fits.items()}
    by_model = priors_by_family({k: v for k, v in given.items() if isinstance(v, Mapping)}, families)
    for key, prior in given.items():
        if isinstance(prior, Mapping):
            continue
        having = [
            name
            for name, fit in fits.items()
            if _own_name(fit, key) in fit.likelihood.scaling.names
            or (life_share(key) and not is_unit_dependent(fit.likelihood))
        ]
        if not having:
            raise ValueError(f"No family in the comparison has a parameter {key!r}.")
        by_model |= {name: {key: prior, **by_model.get(name, {})} for name in having}
    return {name: _with(fits[name], changes) for name, changes in by_model.items()}


def _numbers_of(prior: Prior) -> dict[str, float]:
    """Return the numbers of a prior that a grid may vary."""
    numbers = {name: value for name, value in prior.args.items() if isinstance(value, float)}
    return numbers | ({"median": math.exp(numbers["mu"])} if prior.kind == "LogNormal" else {})


class Axis(NamedTuple):
    """One number that a grid varies."""

    label: str
    priors: dict[str, str]  # for each model concerned, the name of its prior that has this number
    number: str
    values: list[float]
    start: float  # the number in the baseline

    def between(self, end: float, share: float) -> float:
        """Return the number at a share of the way from the baseline to ``end``."""
        if self.number != "mu" and self.start > 0 and end > 0:
            return float(self.start * (end / self.start) ** share)
        return float(self.start + share * (end - self.start))


def _values(label: str, given: ArrayLike, positive: bool) -> list[float]:
    values = np.atleast_1d(np.asarray(given, dtype=float))
    if values.ndim > 1 or not values.size or np.isnan(values).any() or (positive and (values <= 0).any()):
        wanted = "positive numbers" if positive else "numbers"
        raise ValueError(f"{label} needs a list of {wanted}; got {given!r}.")
    return list(dict.fromkeys(values.tolist()))


def _axes_of(fits: Posteriors, key: str, numbers: Any, prefix: str = "") -> list[Axis]:
    """Return the axes of one prior, in each of the fits that has it."""
    names = {model: _own_name(fit, key) for model, fit in fits.items() if _own_name(fit, key) in fit.priors}
    if not names:
        known = list(dict.fromkeys(name for fit in fits.values() for name in fit.priors))
        raise ValueError(f"The fit has no prior on {key!r}.{suggest(key, known)} It has {listing(known)}.")
    for prior in (priors := [fits[model].priors[name] for model, name in names.items()]):
        known = list(_numbers_of(prior))
        if not isinstance(numbers, Mapping) or not numbers or numbers.keys() - set(known):
            raise ValueError(
                f"The grid of {key} must map some of {known}, the numbers of {prior}, to lists of values."
            )
    if {"mu", "median"} <= numbers.keys():
        raise ValueError(f"mu and median both set the centre of the prior of {key}. Vary one of them.")
    axes = []
    for number, given in numbers.items():
        label = f"{prefix}{key}: {number}"
        values = _values(label, given, positive=number == "median")
        axes.append(Axis(label, names, number, values, _numbers_of(priors[0])[number]))
    return axes


class Grid:
    """Every combination of some numbers of the fits' own priors, and of a factor on all their widths."""

    def __init__(self, fits: Posteriors, grid: Mapping[str, Any], widths: ArrayLike | None) -> None:
        """Read a grid by parameter, or by model and then by parameter."""
        if not isinstance(grid, Mapping):
            raise TypeError(f"grid must be a dict, such as {{'alpha': {{'sigma': [0.5, 2]}}}}; got {grid!r}.")
        axes = []
        for key, numbers in grid.items():
            if isinstance(numbers, Mapping) and any(isinstance(value, Mapping) for value in numbers.values()):
                (model,) = priors_by_family({key: None}, {name: fit.family for name, fit in fits.items()})
                for name, own in numbers.items():
                    axes += _axes_of({model: fits[model]}, name, own, f"{model}, ")
            else:
                axes += _axes_of(fits, key, numbers)
        if widths is not None:
            axes.append(Axis(WIDTH, {}, WIDTH, _values("widths", widths, positive=True), 1.0))
        self.fits, self.axes, self.baseline = fits, axes, {axis.label: axis.start for axis in axes}
        self.points = list(itertools.product(*(axis.values for axis in axes))) if axes else []

    def at(self, point: Sequence[float]) -> tuple[str, Plan]:
        """Return the label and the priors of any numbers, whether on the grid or between its points."""
        plan: Plan = {}
        factor = None
        for axis, value in zip(self.axes, point):
            factor = value if axis.number == WIDTH else factor
            change = {"mu": math.log(value)} if axis.number == "median" else {axis.number: value}
            for model, name in axis.priors.items():
                priors = plan.setdefault(model, dict(self.fits[model].priors))
                priors[name] = replace(priors[name], args=priors[name].args | change, is_default=False)
        plan = {model: resolve(self.fits[model].likelihood.scaling, plan[model]) for model in plan}
        if factor is None:
            return _describe(self.fits, plan), plan
        label = f"{factor:.4g} times as wide"
        return f"{_describe(self.fits, plan)}; {label}" if plan else label, _widened(self.fits, plan, factor)


def _widened(fits: Posteriors, plan: Plan, factor: float) -> Plan:
    return {n: widened(fit.likelihood.scaling, plan.get(n, fit.priors), factor) for n, fit in fits.items()}


def _describe(fits: Posteriors, plan: Plan) -> str:
    changed = []
    for model, priors in plan.items():
        changed += [f"{name} ~ {p}" for name, p in priors.items() if p != fits[model].priors.get(name)]
    return "; ".join(dict.fromkeys(changed)) or "unchanged"


def plans_from(grid: Grid, priors: Alternatives | None, single: bool) -> tuple[dict[str, Plan], pd.DataFrame]:
    """Return the alternatives by label, and the numbers of those that lie on the grid."""
    fits, plans, points = grid.fits, dict[str, Plan](), {}

    def add(label: str, plan: Plan) -> str:
        label = f"{label} ({len(plans) + 1})" if label in plans or label == BASELINE else label
        plans[label] = plan
        return label

    for label, given in _listed(priors) if priors else []:
        plan = {name: _with(fit, given) for name, fit in fits.items()} if single else _for_models(fits, given)
        add(label or _describe(fits, plan), plan)
    for point in grid.points:
        points[add(*grid.at(point))] = point
    if not plans and not single:
        for label, factor in HALF_AND_TWICE.items():
            add(label, _widened(fits, {}, factor))
    columns = [axis.label for axis in grid.axes]
    return plans, pd.DataFrame(list(points.values()), pd.Index(list(points), name="prior"), columns)
