"""From what a user passes as ``priors=`` to a complete, checked set, with defaults for the rest."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ..._spelling import Action
from ..._text import suggest
from ...distributions import domains
from ...distributions.domains import Parameter
from ...distributions.pairs import PairFamily
from ...model.coordinates.standard import Scaling
from ...model.formulas.spelling import find_term
from ...numerics.arrays import NUMPY
from .defaults import defaults
from .earlier import check_source, normal_kind
from .on_hazard import HazardParameter
from .prior import IMPROPER, KINDS, OTHER, Prior, make

_FROM_OP: dict[str, Callable[..., tuple[float, ...]]] = {
    "Gamma": lambda alpha, scale: (alpha, 1 / scale),
    "Exponential": lambda scale: (1 / scale,),
    "HalfNormal": lambda _, sigma: (sigma,),
}


def life_share(name: str) -> float | None:
    """Return the share failed by a life named like ``B10`` or ``median``; None for any other name."""
    match = re.fullmatch(r"B(\d+\.?\d*)", "B50" if name == "median" else name)
    return float(match[1]) / 100 if match and 0 < float(match[1]) < 100 else None


def _from_op(op: Any, inputs: list[Any]) -> list[Prior] | None:
    """Return the known laws that an op with these parameters describes: several, if they are vectors."""
    import pymc as pm
    from pymc.pytensorf import constant_fold

    kinds = {getattr(getattr(pm, name), "rv_type", name): name for name in (*KINDS, *IMPROPER)}
    kind = kinds.get(type(op), kinds.get(type(op).__name__))  # one built as a CustomDist has only its name
    if kind is None or kind in IMPROPER:
        return None if kind is None else [Prior(kind, {})]
    columns = np.broadcast_arrays(*map(np.ravel, constant_fold(inputs)))
    return [make(kind, *_FROM_OP.get(kind, lambda *args: args)(*map(float, row))) for row in zip(*columns)]


def _from_graph(rv: Any) -> Prior:
    import pymc as pm
    from pymc.pytensorf import constant_fold

    def known(variable: Any) -> list[Prior] | None:
        op = variable.owner.op
        return _from_op(op, list(op.dist_params(variable.owner))) if hasattr(op, "dist_params") else None

    op, inputs = rv.owner.op, rv.owner.inputs
    if isinstance(op, pm.Truncated.rv_type):
        if base := known(op.base_rv_op.make_node(*inputs[:-2]).default_output()):
            lower, upper = map(float, constant_fold(inputs[-2:]))
            return Prior("Truncated", {"dist": base[0], "lower": lower, "upper": upper})
    elif isinstance(op, pm.Mixture.rv_type):
        parts = [known(component) for component in inputs[2:]]
        if all(parts):
            weights = constant_fold([inputs[1]])[0].ravel().tolist()
            components = [prior for part in parts for prior in part or []]
            return Prior("Mixture", {"w": weights, "comp_dists": components})
    elif found := known(rv):
        return found[0]
    description = getattr(op, "_print_name", ["a transformed variable"])[0]
    return Prior(OTHER, {"description": f"{description} (PyMC)"}, _graph=rv)


def _convert(name: str, given: Any) -> Prior:
    if isinstance(given, Prior):
        return given
    import pymc as pm
    from pymc.exceptions import NotConstantValueError

    if hasattr(given, "to_pymc"):
        with pm.Model(model=None):  # PreliZ would otherwise join a model that the user has open
            given = given.to_pymc("prior")
    if getattr(given, "owner", None) is None:
        raise TypeError(
            f"The prior of {name} must be a distribution, such as pm.Gamma.dist(2, 1) or bl.between(1, 3); "
            f"got {given!r}. To hold a parameter at a number, use family.fix({name}=...)."
        )
    if given.ndim or not given.dtype.startswith("float"):
        raise ValueError(f"The prior of {name} must be one continuous number, not a vector or a count.")
    try:
        with np.errstate(divide="ignore"):
            return _from_graph(given)
    except (NotConstantValueError, ZeroDivisionError):
        raise ValueError(
            f"The prior of {name} needs fixed, legal numbers as its arguments. For a hierarchy, use the "
            "family in your own pm.Model."
        ) from None


def _checked(parameter: Parameter, prior: Prior) -> Prior:
    if prior.kind == OTHER:
        prior.dist()  # one that was loaded from a file says here that it must be given again
    if prior.kind == "between":
        ends, probability = [prior.args["lower"], prior.args["upper"]], prior.args["probability"]
        if "ratio" in prior.args:
            if not parameter.real:
                raise ValueError(f"{parameter.name} is no coefficient, so it has no ratio. Leave ratio out.")
            ends = np.log(ends).tolist()
        if not parameter.allows(np.array(ends)).all() or not (kind := normal_kind(parameter)):
            raise ValueError(
                f"{prior} does not fit {parameter.constraint}. Use a PyMC distribution on that range."
            )
        low, high = parameter.unconstrain(NUMPY, np.array(ends))
        return make(kind, (low + high) / 2, (high - low) / (2 * special.ndtri(0.5 + probability / 2)))
    try:
        with np.errstate(all="ignore"):
            lower, upper = prior.support
            legal = lower < upper and not np.isnan(prior.logpdf(prior._typical[:5])).any()
    except (ArithmeticError, ValueError):
        legal = False
    if not legal:
        raise ValueError(f"The prior {prior} of {parameter.name} has illegal arguments.")
    if lower < parameter.lower or upper > parameter.upper:
        raise ValueError(
            f"The support ({lower:g}, {upper:g}) of the prior {prior} does not fit the parameter, which "
            f"needs {parameter.constraint}. Choose a law on that range, or cut it with "
            f"{Action('truncated_prior')}."
        )
    return prior


def _by_name(scaling: Scaling, given: Mapping[str, Any]) -> dict[str, Any]:
    """Key the priors by the parameters' own names; a user may write "shape", or space a term differently."""
    named: dict[str, Any] = {}
    for key, prior in given.items():
        name = key
        if key not in scaling.names:
            name = scaling.definition.roles.get(key) or find_term(key, scaling.coefficients) or key
        if name in named:
            raise ValueError(f"{key!r} is {name}, which has a prior already. Give only one.")
        named[name] = prior
    return named


def _carried_over(scaling: Scaling, given: dict[str, Any]) -> dict[str, Any]:
    """Return the priors, after making sure that those from other fits mean the same in this one."""
    solved, result = HazardParameter.of(scaling), dict(given)
    for name, prior in given.items():
        if not isinstance(prior, Prior):
            continue
        absent = [other for other, _ in prior._partners if other not in given]
        if source := prior._source:
            check_source(scaling, name, source, absent)
        elif absent:  # a default is conditional on other defaults, and these are not given
            result[name] = replace(prior, about="", _partners=())
        elif prior._on_hazard and not (solved and solved.name == name and set(given) <= set(scaling.names)):
            raise ValueError(f"{prior} cannot stand for {name} in {scaling.family.name}. Leave it out.")
    return result


def _scale_replaced(scaling: Scaling, lives: list[str], given: Collection[str]) -> str:
    """Return the parameter in whose place a life has a prior, or say why the family has none."""
    family, first = scaling.family, next(iter(scaling.scale_exponents), "")
    if family.support[0] < 0 or scaling.definition.follows_knots:
        raise ValueError(
            f"A prior on {lives[0]} sets a factor on a positive time, and {family.name} has none. Give "
            f"priors for its own parameters: {', '.join(family.parameter_names)}."
        )
    if rates := [name for name, unit in scaling.scale_exponents.items() if unit.multiplied]:
        raise ValueError(
            f"{family.name} has no {lives[0]} life if {rates[0]} is negative enough, so a prior on it "
            f"cannot set the scale. Give priors for {', '.join(scaling.scale_exponents)}, or use "
            "Gompertz."
        )
    if not family.has_scale or isinstance(family, PairFamily):
        raise ValueError(
            f"A prior on {lives[0]} sets the scale of single lifetimes, and {family.name} has none. "
            f"{Action('scaled_any')} adds one."
        )
    if len(lives) > 1 or first in given:
        both = lives if len(lives) > 1 else [lives[0], first]
        raise ValueError(f"{' and '.join(map(str, both))} each set the scale. Give a prior for one of them.")
    return first


def resolve(scaling: Scaling, given: Mapping[str, Any] | None) -> dict[str, Prior]:
    """Return a prior for every coordinate, in order. A life such as B10 stands in the place of the scale."""
    if as_prior := getattr(given, "as_prior", None):  # an earlier fit
        given = as_prior()
    if given is not None and not isinstance(given, Mapping):
        raise TypeError(
            f"priors must map names to distributions, such as {{'alpha': pm.Gamma.dist(2, 1)}}; got "
            f"{given!r}."
        )
    family = scaling.family
    given = _carried_over(scaling, _by_name(scaling, given or {}))
    lives = [name for name in given if name not in scaling.names and life_share(str(name))]
    for name in given:
        if name not in (*scaling.names, *lives):
            raise ValueError(
                f"There is no parameter {name!r} to give a prior.{suggest(name, scaling.names)} "
                f"{family.name} has {', '.join(scaling.names)}; a life such as 'B10' or 'median' may stand "
                "for the scale."
            )
    subjects = list(scaling.parameters)
    if lives:
        first = _scale_replaced(scaling, lives, given)
        subjects[scaling.names.index(first)] = domains.scale(lives[0])
    priors, default = {}, defaults(scaling, given)
    for subject in subjects:
        if subject.name in given:
            prior = _convert(subject.name, given[subject.name])
            described = domains.scale(subject.name) if prior._on_hazard else subject
            priors[subject.name] = _checked(described, prior)
        else:
            priors[subject.name] = default[subject.name]
        if lives and subject.name in scaling.scale_exponents:  # a second parameter with a unit
            if not priors[subject.name].is_default:
                raise ValueError(
                    f"{lives[0]} and {subject.name} each depend on the scale. Give a prior for one of them."
                )
            free = make("Normal" if subject.real else "LogNormal", 0.0, subject.spread)
            about = f"{subject.name} for time in the unit in which {first} is 1"
            priors[subject.name] = replace(free, about=about, is_default=True)
    return priors
