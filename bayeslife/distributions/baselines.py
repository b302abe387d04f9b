"""The baselines: families stated directly as a chain."""

from . import domains
from .base import Family
from .chains import maps
from .chains.chain import Chain, Step
from .chains.links import GAMMA, HAZARD, NORMAL, ODDS, REVERSE, Link
from .chains.maps import LOWER, RAISE, SHRINK, STRETCH, TRANSLATE
from .domains import Parameter, Support, factor, location, scale, shape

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
    BASELINES[name] = Family(name, tuple(parameters), chain, ["baseline", name])
    return BASELINES[name]


_SHAPE_SCALE = [shape("alpha"), scale("beta")]
_STANDARDISE = [(LOWER, "beta"), (STRETCH, "alpha")]

Exponential = _baseline("Exponential", [scale("lam")], [(RAISE, "lam")], HAZARD)
Weibull = _baseline("Weibull", _SHAPE_SCALE, _STANDARDISE, HAZARD)
LogLogistic = _baseline("LogLogistic", _SHAPE_SCALE, _STANDARDISE, ODDS)
Fr = _baseline("Fr", [scale("alpha"), shape("beta")], [(LOWER, "alpha"), (STRETCH, "beta")], REVERSE)
Gamma = _baseline("Gamma", [factor("alpha"), scale("scale")], [(LOWER, "scale")], GAMMA, "alpha")
LogNormal = _baseline(
    "LogNormal", [location("mu"), shape("sigma")], [(TRANSLATE, "mu"), (SHRINK, "sigma")], NORMAL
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
Uniform = _baseline("Uniform", [], [], ODDS, support=domains.UNIT)
