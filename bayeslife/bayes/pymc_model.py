"""A fit's model in plain PyMC: named priors and one observed ``CustomDist``.

The sampler runs the same density in better coordinates; this form is for reading and for PyMC's own tools.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ..distributions.shifts import INTERCEPT, with_intercept
from ..likelihood.coordinates.standard import GROUP_EFFECT, GROUP_SD
from ..likelihood.total import Likelihood
from ..numerics.tensors import TENSOR
from .inference_data import MOST_STORED, OBSERVED, units, variable_name
from .priors.joint import Target
from .priors.prior import Prior


def _priors(model: Any, target: Target) -> dict[str, Any]:
    """Add the priors, and return the user's parameters."""
    scaling = target.scaling
    named: dict[str, Any] = {}
    order = sorted(range(len(target.terms)), key=lambda j: scaling.names[j] in scaling.units)
    for j in order:  # a parameter that carries the unit may depend on the others
        name, term = scaling.names[j], target.terms[j]
        prior, label = term.prior, term.subject.name
        if prior._reference is not None:
            s = [
                named[key] * scaling.stretch(i) if key in scaling.coefficients else None
                for i, key in enumerate(scaling.names)
            ]
            shift = scaling.drift(j, s, named) - scaling.drift(j, s, named, term.reference, term.at_zero)
            prior = Prior(prior.kind, {**prior.args, "mu": prior.args["mu"] + shift})
        elif prior.about:
            label = f"{name}_unit_free"
        named[name] = model.register_rv(prior.dist(), variable_name(label))
    if target.life is not None:
        u = [term.subject.unconstrain(TENSOR, named[name]) for name, term in zip(scaling.names, target.terms)]
        s = target.from_subjects(TENSOR, u)
        for j, parameter in enumerate(scaling.parameters):
            if parameter.name in scaling.units:
                value = parameter.constrain(TENSOR, s[j] + scaling.drift(j, s, named))
                named[parameter.name] = pm.Deterministic(parameter.name, value)
    return named


def build(likelihood: Likelihood, target: Target) -> Any:
    """Return the ``pm.Model``."""
    family, design, data = likelihood.family, likelihood.design, likelihood.data
    rows = np.arange(len(data))
    if data.n_observations <= MOST_STORED // 1000:
        rows, data = np.repeat(rows, data.count), units(data)
    coords: dict[str, Any] = {"observation": np.arange(len(data))} | (
        {"member": [1, 2]} if likelihood.is_paired else {}
    )
    with pm.Model(model=None, coords=coords) as model:
        named = _priors(model, target)
        values = {name: named[name] for name in family.parameter_names}
        if design and design.names:
            columns = design.matrix[rows] * design.scales + design.means
            values[INTERCEPT] += pt.dot(columns, pt.stack([named[name] for name in design.names]))
        if design and design.codes is not None:
            model.add_coord("group", design.labels)
            effects = pm.Normal(GROUP_EFFECT, 0.0, named[GROUP_SD], dims="group")
            family = with_intercept(family, keep_scale=True)
            values[INTERCEPT] = values.get(INTERCEPT, 0.0) + effects[design.codes[rows]]
        family(OBSERVED, observed=data, dims=list(coords), **values)
    return model
