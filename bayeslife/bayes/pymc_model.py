"""A fit's model in plain PyMC: named priors and one observed ``CustomDist``.

The sampler runs the same density in better coordinates; this form is for reading and for PyMC's own tools.
"""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from .._spelling import Option
from ..data.rows import one_row_per_unit, rows_of_units
from ..distributions.shifts import with_shifts
from ..model.coordinates.standard import Scaling
from ..model.formulas.spelling import variable_name
from ..model.likelihood import Likelihood
from ..model.terms.binding import apply_shifts, total_shifts
from ..numerics.namespace import Array
from ..numerics.tensors import TENSOR
from .inference_data import MOST_STORED, OBSERVED
from .priors.joint import JointPrior
from .priors.on_hazard import HazardParameter
from .priors.prior import Prior

BUILT: WeakKeyDictionary[pm.Model, tuple[Likelihood, dict[str, Array]]] = WeakKeyDictionary()
"""The likelihood behind each ``fit.model``, and its parameters by name, for `from_pymc`."""


def _slopes(scaling: Scaling, named: dict[str, Array]) -> list[Array]:
    """Return standard coordinates in which only the coefficients are filled in."""
    return [
        named[name] * scaling.stretch(j) if name in scaling.coefficients and name in named else None
        for j, name in enumerate(scaling.names)
    ]


def _from_hazard(joint: JointPrior, solved: HazardParameter, named: dict[str, Array]) -> Array:
    """Add the parameter that follows from the cumulative hazard, which ``named`` holds in its place."""
    scaling, s = joint.scaling, _slopes(joint.scaling, named)
    for i, parameter in enumerate(scaling.definition.parameters):
        own = parameter.unconstrain(TENSOR, named[parameter.name]) * scaling.stretch_at(TENSOR, i, s)
        s[i] = own - scaling.drift(i, s, named)
    j = scaling.names.index(solved.name)
    s = solved.solve(TENSOR, scaling, s, joint.terms[j].reference, pt.log(named[solved.name]))
    u = (s[j] + scaling.drift(j, s, named)) / scaling.stretch(j)
    return pm.Deterministic(solved.name, scaling.parameters[j].constrain(TENSOR, u))


def _priors(model: pm.Model, joint: JointPrior) -> dict[str, Array]:
    """Add the priors, and return the user's parameters."""
    scaling = joint.scaling
    named: dict[str, Array] = {}
    for j in joint.order:
        name, term = scaling.names[j], joint.terms[j]
        prior, label = term.prior, term.subject.name
        if term.on_hazard:
            label = "cumulative_hazard"
        elif not term.at_zero or term.partners:  # its centre depends on other parameters
            shift = -sum(
                weight * scaling.parameters[i].unconstrain(TENSOR, named[scaling.names[i]])
                for i, weight in term.partners
            )
            s = _slopes(scaling, named)
            if not term.at_zero:
                there = scaling.drift(j, s, named, term.reference, term.at_zero)
                shift += (scaling.drift(j, s, named) - there) / scaling.stretch(j)
            gain = scaling.stretch_at(TENSOR, j, s, term.at_zero) / scaling.stretch_at(TENSOR, j, s)
            moved = {"mu": gain * (prior.args["mu"] + shift), "sigma": gain * prior.args["sigma"]}
            prior = Prior(prior.kind, {**prior.args, **moved})
        elif prior.about and not term.from_fit:
            label = f"{name}_unit_free"
        # PyMC gives its LogitNormal no transform unless it is made by name.
        options = {}
        if prior.kind == "LogitNormal":
            options["default_transform"] = pm.distributions.transforms.logodds
        named[name] = model.register_rv(prior.dist(), variable_name(label), **options)
    if joint.hazard_parameter:
        named[joint.hazard_parameter.name] = _from_hazard(joint, joint.hazard_parameter, named)
    if joint.life is not None:
        odds, life = joint.terms[joint.life].odds, pt.log(named[scaling.names[joint.life]])
        s = _slopes(scaling, named)
        for j, parameter in enumerate(scaling.definition.parameters):
            s[j] = parameter.unconstrain(TENSOR, named[parameter.name])
            s[j] -= 0.0 if parameter.name in scaling.scale_exponents else scaling.drift(j, s, named)
        s = scaling.with_life(TENSOR, s, odds, life)
        for j, parameter in enumerate(scaling.parameters):
            if parameter.name in scaling.scale_exponents:
                value = parameter.constrain(TENSOR, s[j] + scaling.drift(j, s, named))
                named[parameter.name] = pm.Deterministic(parameter.name, value)
    return named


def build(likelihood: Likelihood, joint: JointPrior) -> pm.Model:
    family, scaling, data = likelihood.family, likelihood.scaling, likelihood.data
    if likelihood.selection:
        raise ValueError(
            f"With {Option('truncation', 'group')} each group's likelihood holds an integral, "
            "so there is no plain PyMC model, and only the default sampler serves."
        )
    rows = np.arange(len(data))
    if data.n_observations <= MOST_STORED // 1000 and likelihood.scheme.independent_rows:
        rows, data = rows_of_units(data), one_row_per_unit(data)
    coords: dict[str, Any] = {"observation": np.arange(len(data))}
    if likelihood.is_paired:
        coords["member"] = [1, 2]
    groups = {variable_name(term.name): term.grouping.labels for term in scaling.groups}
    with pm.Model(model=None, coords=coords | groups) as model:
        named = _priors(model, joint)
        values = {name: named[name] for name in family.parameter_names}
        if shifts := total_shifts((term, term.pymc_shift(named, rows)) for term in scaling.terms):
            u = [parameter.unconstrain(TENSOR, named[parameter.name]) for parameter in likelihood.parameters]
            moved = apply_shifts(TENSOR, family, u, shifts)
            values |= {name: value for name, value in moved.items() if name in shifts or name not in values}
            family = with_shifts(family, shifts)
        family(OBSERVED, observed=data, dims=list(coords), **values)
    BUILT[model] = likelihood, named
    return model
