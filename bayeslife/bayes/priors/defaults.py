"""The default priors: proper, weak, and the same in any unit of time and for any spanning of a design."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

from ...distributions.composites.structure import inner_scales, thresholds_of
from ...distributions.domains import POSITIVE, Parameter
from ...distributions.form import ScaleExponent
from ...model.coordinates.standard import Scaling
from ...numerics.arrays import NUMPY
from .on_hazard import HazardParameter
from .prior import Prior, make
from .widths import widened

_CREDIT = 0.01  # of the survivors' exposure, which the prior adds to it if nothing has failed
_NEARLY_UNIFORM = 1.6  # the standard deviation of a logit that leaves a share close to uniform


def defaults(scaling: Scaling, stated: Collection[str]) -> dict[str, Prior]:
    """Return a default for every parameter. Those of coefficients are conditional on the ``stated`` ones."""
    priors = {p.name: _of_parameter(scaling, p) for p in scaling.definition.parameters}
    priors |= _of_pieces(scaling.definition.parameters, stated)
    # A name that is no parameter's is that of a life.
    sets_time = any(name in scaling.scale_exponents or name not in scaling.names for name in stated)
    if not scaling.has_failures and not sets_time and (solved := HazardParameter.of(scaling)):
        priors[solved.name] = _without_failures(scaling)
    for term in scaling.terms:
        for name, (kind, numbers, partners, about) in term.default_priors(stated).items():
            priors[name] = replace(make(kind, *numbers), about=about, _partners=partners)
    return {name: replace(prior, is_default=True) for name, prior in priors.items()}


def as_first_released(scaling: Scaling, priors: dict[str, Prior]) -> dict[str, Prior]:
    """Return priors with the narrower walk of the first releases, by which a checkpoint knows its study."""
    walk = widened(scaling, _of_pieces(scaling.definition.parameters), 0.5)
    return priors | {name: replace(p, is_default=True) for name, p in walk.items() if priors[name].is_default}


def _units(scaling: Scaling) -> dict[str, ScaleExponent]:
    """Return the parameters whose priors follow the unit of time."""
    positive = scaling.form.support is POSITIVE
    return scaling.scale_exponents or (inner_scales(scaling.family) if positive else {})


def _of_parameter(scaling: Scaling, parameter: Parameter) -> Prior:
    """Return a law that is normal on the standard scale, written for the user's parameter."""
    name, unit = parameter.name, _units(scaling).get(parameter.name)
    centred = any(name in term.absorbers and (term.coordinates or term.mean_offset) for term in scaling.terms)
    at_means = f"{'the intercept' if name == 'Intercept' else name} at the covariates' means"
    if parameter.prior is not None:
        return make(*parameter.prior)
    if name in thresholds_of(scaling.family) and not (unit and unit.by):
        return _of_threshold(scaling, parameter, at_means if centred else "")
    if parameter.bounded:
        if centred and (parameter.lower, parameter.upper) == (0.0, 1.0):
            return replace(make("LogitNormal", 0.0, _NEARLY_UNIFORM), about=at_means, _reference=0.0)
        return make("Uniform", parameter.lower, parameter.upper)
    if parameter.lower > 0:
        return make("Pareto", 1.0, parameter.lower)
    if not (parameter.real or parameter.positive):
        end = parameter.lower if parameter.upper == math.inf else parameter.upper
        return make("TruncatedNormal", end, 5.0, parameter.lower, parameter.upper)
    kind = "Normal" if parameter.real else "LogNormal"
    typical, spread = _typical(scaling, name), _spread(scaling, parameter)
    if unit and unit.by:
        about = f"{at_means if centred else name} for time in units of {math.exp(typical):.4g}"
        return replace(make(kind, parameter.centre, spread), about=about, _reference=typical)
    if parameter.dimension < 0:
        at_typical = parameter.dimension * typical
    else:
        at_typical = unit.exponent({}) * typical if unit else scaling.offsets.get(name, 0.0)
    prior = make(kind, parameter.centre * scaling.factor(name) + at_typical, spread)
    return replace(prior, about=at_means, _reference=0.0) if centred else prior


def _without_failures(scaling: Scaling) -> Prior:
    """Return a law that is flat in the cumulative hazard as far as the data allow; see `HazardParameter`."""
    time, units = scaling.form.support.inverse(NUMPY, scaling.centre), math.exp(scaling.slack)
    prior, about = make("Exponential", min(_CREDIT * units, 1.0)), f"the cumulative hazard at {time:.4g}"
    return replace(prior, about=about, _reference=scaling.centre, _on_hazard=True)


def _of_threshold(scaling: Scaling, parameter: Parameter, about: str) -> Prior:
    """Return a law that is nearly flat up to the failures, and that survivors do not move."""
    typical = scaling.centre if scaling.form.support is POSITIVE else 0.0
    if about:  # only a normal law can be moved to the covariates' means
        prior = make("LogNormal", typical + parameter.centre, parameter.spread)
        return replace(prior, about=about, _reference=0.0)
    return make("Exponential", math.exp(-typical))


def _typical(scaling: Scaling, name: str) -> float:
    """Return the position of a typical life. On the real line, it is extrapolated in standard lengths."""
    return scaling.centre + scaling.beyond + (scaling.sized(name, 1.0) - 1.0) * scaling.slack


def _spread(scaling: Scaling, parameter: Parameter) -> float:
    """Return the standard deviation of a parameter's default on its unconstrained scale."""
    timed = parameter.name in _units(scaling) or parameter.dimension < 0
    spread = parameter.spread + (scaling.slack if timed else 0.0)
    if parameter.steep or (timed and any(unit.multiplied for unit in scaling.scale_exponents.values())):
        spread /= min(scaling.spread, 1.0)  # the hazard of a narrow sample grows by many factors of e
    return spread * scaling.factor(parameter.name)


def _of_pieces(parameters: Sequence[Parameter], stated: Collection[str] = ()) -> dict[str, Prior]:
    """Return a random walk: the law of each piece's parameter, given that of the piece before.

    It starts anew after a ``stated`` piece, so that a default never sets itself against the user's prior.
    """
    priors = {}
    for earlier, later in pairwise(parameters):
        if earlier.piece and later.piece == earlier.piece + 1 and earlier.name not in stated:
            step, about = make("LogNormal", 0.0, later.step), f"{later.name} / {earlier.name}"
            priors[later.name] = replace(step, about=about, _partners=((earlier.name, -1.0),))
    return priors
