"""The baselines: families stated directly as a chain."""

import math

from . import domains
from .base import Family
from .chains import maps
from .chains.chain import Chain, Step
from .chains.links import GAMMA, HAZARD, NORMAL, ODDS, REVERSE, Link
from .chains.maps import GOMPERTZ, LOWER, RAISE, SHRINK, STRETCH, TRANSLATE
from .chains.prentice import PRENTICE
from .definition import Definition
from .domains import Parameter, Support, factor, location, place, scale, shape, width

BASELINES: dict[str, Family] = {}


def _baseline(
    name: str,
    parameters: list[Parameter],
    steps: list[tuple],
    link: Link,
    *link_args: str,
    support: Support = domains.POSITIVE,
    powers: tuple[float, ...] = (),
) -> Family:
    chain = Chain(tuple(Step(step[0], step[1:]) for step in steps), link, link_args, support, powers)
    BASELINES[name] = Family(Definition(name, tuple(parameters), chain, ["baseline", name]))
    return BASELINES[name]


_SHAPE_SCALE = [shape("alpha"), scale("beta")]
_STANDARDISE = [(LOWER, "beta"), (STRETCH, "alpha")]
_MU_SIGMA = [(TRANSLATE, "mu"), (SHRINK, "sigma")]

Exponential = _baseline("Exponential", [scale("lam")], [(RAISE, "lam")], HAZARD)
Weibull = _baseline("Weibull", _SHAPE_SCALE, _STANDARDISE, HAZARD)
LogLogistic = _baseline("LogLogistic", _SHAPE_SCALE, _STANDARDISE, ODDS)
Fr = _baseline("Fr", [scale("alpha"), shape("beta")], [(LOWER, "alpha"), (STRETCH, "beta")], REVERSE)
Gamma = _baseline("Gamma", [factor("alpha"), scale("scale")], [(LOWER, "scale")], GAMMA, "alpha")
LogNormal = _baseline("LogNormal", [location("mu"), shape("sigma")], _MU_SIGMA, NORMAL)
PrenticeGamma = _baseline(
    "PrenticeGamma",
    [location("mu"), shape("sigma"), Parameter("q", lower=-math.inf, wide=True)],
    _MU_SIGMA,
    PRENTICE,
    "q",
)
GompertzPH = _baseline(
    "GompertzPH",
    [scale("rate"), Parameter("growth", lower=-math.inf, spread=2.5, wide=True)],
    [(GOMPERTZ, "growth"), (RAISE, "rate")],
    HAZARD,
)
BirnbaumSaunders = _baseline(
    "BirnbaumSaunders", _SHAPE_SCALE, [(LOWER, "beta"), (maps.TWO_SINH,), (SHRINK, "alpha")], NORMAL
)
ME = _baseline("ME", [scale("lam")], [(LOWER, "lam"), (maps.MOMENT_EXPONENTIAL,)], HAZARD)
ITL = _baseline(
    "ITL", [factor("beta")], [(maps.TOPP_LEONE,), (maps.ODDS_TO_HAZARD,), (RAISE, "beta")], HAZARD
)
LinearFailureRate = _baseline(
    "LinearFailureRate", [scale("a"), scale("b")], [(maps.LINEAR_RATE, "a", "b")], HAZARD, powers=(-1.0, -2.0)
)
Pareto = _baseline("Pareto", [factor("alpha")], [(RAISE, "alpha")], HAZARD, support=domains.ABOVE_ONE)
Gumbel = _baseline("Gumbel", [location("mu")], [(TRANSLATE, "mu")], HAZARD, support=domains.REAL)
Normal, Logistic, SmallestExtremeValue = (
    _baseline(name, [place("mu"), width("sigma")], _MU_SIGMA, link, support=domains.REAL)
    for name, link in (("Normal", NORMAL), ("Logistic", ODDS), ("SmallestExtremeValue", HAZARD))
)
Uniform = _baseline("Uniform", [], [], ODDS, support=domains.UNIT)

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
