"""The same priors, wider or narrower."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...distributions.domains import Parameter
from ...model.coordinates.standard import Scaling
from .prior import Prior

HALF_AND_TWICE = {"half as wide": 0.5, "twice as wide": 2.0}
# The power of the factor by which each number changes, for laws that have no sigma.
_POWERS = {
    "Gamma": {"alpha": -2, "beta": -2},
    "InverseGamma": {"alpha": -2, "beta": -2},
    "Beta": {"alpha": -2, "beta": -2},
    "Exponential": {"lam": -1},
    "Weibull": {"alpha": -1},
    "Pareto": {"alpha": -1},
    "Wald": {"lam": -2},
    "Cauchy": {"beta": 1},
    "HalfCauchy": {"beta": 1},
    "Gumbel": {"beta": 1},
    "Laplace": {"b": 1},
    "Logistic": {"s": 1},
}


def widened(scaling: Scaling, priors: Mapping[str, Prior], factor: float) -> dict[str, Prior]:
    """Return the priors with their spread multiplied by ``factor``, as far as they have one."""
    parameters = {parameter.name: parameter for parameter in scaling.parameters}
    return {name: _widened(prior, factor, parameters.get(name)) for name, prior in priors.items()}


def _widened(prior: Prior, factor: float, parameter: Parameter | None) -> Prior:
    """Widen the prior of a parameter or, if there is none, of a life."""
    args: dict[str, Any] = dict(prior.args)
    if prior.kind == "Truncated":
        args["dist"] = _widened(args["dist"], factor, parameter)
    elif prior.kind == "Mixture":
        args["comp_dists"] = [_widened(part, factor, parameter) for part in args["comp_dists"]]
    elif prior.kind in ("Uniform", "Triangular"):
        lower, upper = (parameter.lower, parameter.upper) if parameter else (0.0, float("inf"))
        if (args["lower"], args["upper"]) != (lower, upper):  # the whole range says nothing, and stays
            centre = args.get("c", (args["lower"] + args["upper"]) / 2)
            args["lower"] = max(lower, centre + factor * (args["lower"] - centre))
            args["upper"] = min(upper, centre + factor * (args["upper"] - centre))
    elif "sigma" in args:
        args["sigma"] *= factor
    else:
        args |= {name: args[name] / factor**-power for name, power in _POWERS.get(prior.kind, {}).items()}
    return prior if args == prior.args else replace(prior, args=args)
