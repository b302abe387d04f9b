"""The baselines: families stated directly as a chain."""

import math
from dataclasses import replace

from . import domains
from .base import Family
from .chains import maps
from .chains.chain import Chain
from .chains.links import GAMMA, HAZARD, NORMAL, ODDS, PRENTICE, REVERSE
from .chains.maps import LOWER, RAISE, SHRINK, STRETCH, TRANSLATE
from .definition import Definition
from .domains import Parameter, factor, location, place, scale, shape, width

BASELINES: dict[str, Family] = {}


def _baseline(name: str, chain: Chain, *parameters: Parameter) -> Family:
    BASELINES[name] = Family(Definition(name, parameters, chain, ["baseline", name]))
    return BASELINES[name]


# Each of these ends in the log cumulative hazard, unless it is read as another link.
_TIME, _LINE = Chain((), HAZARD), Chain((), HAZARD, support=domains.REAL)
_WEIBULL = _TIME.then(LOWER, "beta").then(STRETCH, "alpha")
_FRECHET = _TIME.then(LOWER, "alpha").then(STRETCH, "beta").read_as(REVERSE)
_GAMMA = _TIME.then(LOWER, "scale").read_as(GAMMA, "alpha")
_GOMPERTZ = _TIME.then(maps.GOMPERTZ, "growth").then(RAISE, "rate")
_FATIGUE = _TIME.then(LOWER, "beta").then(maps.TWO_SINH).then(SHRINK, "alpha").read_as(NORMAL)
_TOPP_LEONE = _TIME.then(maps.TOPP_LEONE).then(maps.ODDS_TO_HAZARD).then(RAISE, "beta")
_LINEAR_RATE = replace(_TIME.then(maps.LINEAR_RATE, "a", "b"), powers=(-1.0, -2.0))
_OF_LOG, _OF_TIME = (start.then(TRANSLATE, "mu").then(SHRINK, "sigma") for start in (_TIME, _LINE))
_Q = Parameter("q", lower=-math.inf, wide=True)
_GROWTH = Parameter("growth", lower=-math.inf, spread=2.5, wide=True)

Exponential = _baseline("Exponential", _TIME.then(RAISE, "lam"), scale("lam"))
Weibull = _baseline("Weibull", _WEIBULL, shape("alpha"), scale("beta"))
LogLogistic = _baseline("LogLogistic", _WEIBULL.read_as(ODDS), shape("alpha"), scale("beta"))
Fr = _baseline("Fr", _FRECHET, scale("alpha"), shape("beta"))
Gamma = _baseline("Gamma", _GAMMA, factor("alpha"), scale("scale"))
LogNormal = _baseline("LogNormal", _OF_LOG.read_as(NORMAL), location("mu"), shape("sigma"))
PrenticeGamma = _baseline("PrenticeGamma", _OF_LOG.read_as(PRENTICE, "q"), location("mu"), shape("sigma"), _Q)
GompertzPH = _baseline("GompertzPH", _GOMPERTZ, scale("rate"), _GROWTH)
BirnbaumSaunders = _baseline("BirnbaumSaunders", _FATIGUE, shape("alpha"), scale("beta"))
ME = _baseline("ME", _TIME.then(LOWER, "lam").then(maps.MOMENT_EXPONENTIAL), scale("lam"))
ITL = _baseline("ITL", _TOPP_LEONE, factor("beta"))
LinearFailureRate = _baseline("LinearFailureRate", _LINEAR_RATE, scale("a"), scale("b"))
Pareto = _baseline("Pareto", replace(_TIME, support=domains.ABOVE_ONE).then(RAISE, "alpha"), factor("alpha"))
Gumbel = _baseline("Gumbel", _LINE.then(TRANSLATE, "mu"), location("mu"))
Normal = _baseline("Normal", _OF_TIME.read_as(NORMAL), place("mu"), width("sigma"))
Logistic = _baseline("Logistic", _OF_TIME.read_as(ODDS), place("mu"), width("sigma"))
SmallestExtremeValue = _baseline("SmallestExtremeValue", _OF_TIME, place("mu"), width("sigma"))
Uniform = _baseline("Uniform", Chain((), ODDS, support=domains.UNIT))

CDFS = {
    "Exponential": "1 - exp(-lam * x)",
    "Weibull": "1 - exp(-(x / beta)**alpha)",
    "LogLogistic": "1 / (1 + (x / beta)**-alpha)",
    "Fr": "exp(-(alpha / x)**beta)",
    "Gamma": "gammainc(alpha, x / scale)",
    "LogNormal": "ndtr((log(x) - mu) / sigma)",
    "PrenticeGamma": "gammainc(q**-2, (x / exp(mu))**(q / sigma) / q**2) for q > 0; for q < 0, 1 less that",
    "GompertzPH": "1 - exp(-rate * (exp(growth * x) - 1) / growth)",
    "BirnbaumSaunders": "ndtr((sqrt(x / beta) - sqrt(beta / x)) / alpha)",
    "ME": "1 - (1 + x / lam) * exp(-x / lam)",
    "ITL": "1 - ((1 + 2 * x) / (1 + x)**2)**beta",
    "LinearFailureRate": "1 - exp(-a * x - b * x**2 / 2)",
    "Pareto": "1 - x**-alpha",
    "Gumbel": "1 - exp(-exp(x - mu))",
    "Normal": "ndtr((x - mu) / sigma)",
    "Logistic": "1 / (1 + exp(-(x - mu) / sigma))",
    "SmallestExtremeValue": "1 - exp(-exp((x - mu) / sigma))",
    "Uniform": "x",
}
"""Each baseline's cdf as ``help`` shows it, with SciPy's function names. A test evaluates them."""
