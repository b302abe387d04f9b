"""A posterior as the prior of the next fit.

It is summed up by a normal law of the unconstrained parameters, with all their correlations. That law is
written as a sequence of conditional ones, each an ordinary `Prior`, so it compiles and saves as any other.
"""

import hashlib
import re
from dataclasses import replace

import numpy as np

from ..._text import listing
from ..._units import differ
from ...distributions import domains
from ...distributions.domains import Parameter
from ...flags import Flags, by_code
from ...flags.priors import rough_prior
from ...model.coordinates.standard import Scaling, components
from ...model.likelihood import Likelihood
from ...numerics.arrays import NUMPY, quiet
from .prior import Prior, make

_LEARNT = re.compile(r"\b(center|scale|standardize|poly|bs|cr|cc|cs)\(")
_MOST_DISTANCE = 0.3  # from a normal law, in nats

type Columns = dict[Parameter, np.ndarray]
"""Draws on the unconstrained scale, in the order in which each is made conditional on those before."""


def normal_kind(parameter: Parameter) -> str | None:
    """Return the law that is normal on a parameter's unconstrained scale, if PyMC has one."""
    if (parameter.lower, parameter.upper) == (0.0, 1.0):
        return "LogitNormal"
    return "Normal" if parameter.real else "LogNormal" if parameter.positive else None


def _root(columns: Columns) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the draws, their mean, and the triangular root of their covariance."""
    values = np.column_stack(list(columns.values()))
    return values, values.mean(axis=0), np.linalg.cholesky(np.atleast_2d(np.cov(values.T)))


def _distance_from_normal(columns: Columns) -> float:
    """Return about the Kullback-Leibler divergence from the best normal law, by Edgeworth's series."""
    values, mean, root = _root(columns)
    z, (n, k) = np.linalg.solve(root, (values - mean).T).T, values.shape
    skewness = sum(np.square((z.T * column) @ z / n).sum() for column in z.T)
    by_chance = 3 * k * (k + 1) * (k + 2) / n  # if a third of the draws are effective
    return float((skewness - by_chance) / 12 + np.square((z**4).mean(axis=0) - 3).sum() / 48)


def _with_life(likelihood: Likelihood, points: np.ndarray, columns: Columns) -> Columns | None:
    """Return the columns with a life among the failures in place of the scale.

    If few units have failed, the scale lies far beyond them, and bends around the shape. A life does not.
    """
    scaling = likelihood.scaling
    family, definition = scaling.family, scaling.definition
    one_scale = len(scaling.scale_exponents) == 1 and family.has_scale and family.support[0] == 0
    plain = one_scale and not (definition.form.defective or definition.follows_knots)
    if likelihood.is_paired or scaling.without_groups().terms or not plain:
        return None
    percent = float(f"{100 * min(likelihood.share, 0.9):.2g}")
    with quiet():
        life = scaling.log_life(NUMPY, components(points), np.log(percent / (100 - percent)))
    others = {p: u for p, u in columns.items() if p.name not in scaling.scale_exponents}
    name = f"B{np.format_float_positional(percent, trim='-')}"
    return others | {domains.scale(name): life} if others and np.isfinite(life).all() else None


def _conditionals(columns: Columns, discount: float) -> dict[str, Prior]:
    _, mean, root = _root(columns)
    weights, names = np.linalg.inv(root / root.diagonal()), [parameter.name for parameter in columns]
    priors = {}
    for j, parameter in enumerate(columns):
        prior = make(str(normal_kind(parameter)), weights[j] @ mean, root[j, j] / np.sqrt(discount))
        priors[parameter.name] = replace(prior, _partners=tuple(zip(names[:j], weights[j, :j].tolist())))
    return priors


def _on_its_own(parameter: Parameter, u: np.ndarray, discount: float) -> Prior:
    """Return a law with the mean and the spread of a parameter that no normal law suits."""
    values = parameter.constrain(NUMPY, u)
    mean, variance = values.mean(), values.var() / discount
    if parameter.positive:
        return make("Gamma", mean**2 / variance, mean / variance)
    return make("TruncatedNormal", mean, np.sqrt(variance), parameter.lower, parameter.upper)


def _recipe(scaling: Scaling) -> str:
    return hashlib.sha256(scaling.definition.key.encode()).hexdigest()[:16]


def check_source(scaling: Scaling, name: str, source: tuple[str, ...], absent: list[str]) -> None:
    """Refuse an earlier fit's prior where it would mean something else. ``absent`` partners lack a prior."""
    family, recipe, unit = source
    if recipe != _recipe(scaling):
        raise ValueError(
            f"The prior of {name} comes from a fit of {family}, whose parameters mean something else in this "
            "model. Pass that fit's .family, with a formula for time if and only if it had one."
        )
    if differ(unit, scaling.time_unit):
        raise ValueError(
            f"The prior of {name} comes from a fit in {unit}, but these data are in {scaling.time_unit}. "
            f"Convert them with data.rescale(factor, {unit!r})."
        )
    if absent:
        raise ValueError(
            f"The earlier fit's prior of {name} is conditional on {listing(absent)}. Keep all of as_prior(), "
            "and replace a prior in it if need be."
        )


def from_posterior(
    likelihood: Likelihood, points: np.ndarray, discount: float
) -> tuple[dict[str, Prior], Flags]:
    """Return priors that sum up flat draws, and a flag if they do that poorly."""
    if not 0 < discount <= 1:
        raise ValueError(
            f"discount is the weight of the earlier data, above 0 and at most 1; got {discount!r}."
        )
    scaling, name = likelihood.scaling, likelihood.family.name
    if learnt := [term for term in scaling.coefficients if _LEARNT.search(term)]:
        raise ValueError(
            f"{listing(learnt, 3)} is built from the data at hand, so its coefficient would mean something "
            "else on other data. Write the term with fixed numbers, as in I(age - 60), and fit again."
        )
    draws = dict(zip(scaling.parameters, scaling.unconstrained(points).T))
    spreads = scaling.names[scaling.slopes.stop :]  # their logs have a long tail towards 0
    joint = sorted(
        (p for p in draws if normal_kind(p) and p.name not in spreads), key=lambda p: not p.bounded
    )
    priors = {p.name: _on_its_own(p, draws[p], discount) for p in draws if p not in joint}
    distance = 0.0
    if columns := {parameter: draws[parameter] for parameter in joint}:
        distance, by_life = _distance_from_normal(columns), _with_life(likelihood, points, columns)
        if by_life and distance > _MOST_DISTANCE / 10 and _distance_from_normal(by_life) < distance:
            columns, distance = by_life, _distance_from_normal(by_life)
        priors = _conditionals(columns, discount) | priors
    source = "from an earlier fit" + (f" at {discount:.0%} weight" if discount < 1 else "")
    origin = (name, _recipe(scaling), scaling.time_unit)
    for key, prior in priors.items():
        net = " plus multiples of the other parameters" if prior._partners else ""
        priors[key] = replace(prior, about=f"{key}{net}, {source}", _source=origin)
    return priors, by_code(rough_prior(name, distance) if distance > _MOST_DISTANCE else None)
