"""Generators: each turns a family into a richer one.

Below, G is the cdf of the base family and O = G / (1 - G) its odds.
"""

import inspect
import math
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Literal

from .._text import check_whole
from . import domains
from .base import Family, definition_of
from .chains import maps
from .chains.chain import Chain
from .chains.links import BETA, GAMMA, HAZARD, ODDS, REVERSE, Link
from .composites.compound import Compound
from .definition import Definition
from .domains import Parameter, factor, shape
from .names import GENERATORS, look_up


def fresh_name(name: str, taken: Collection[str]) -> str:
    """Return ``name``, or ``name_2``, ``name_3``, ... if it is taken."""
    candidates = (name if i == 1 else f"{name}_{i}" for i in range(1, len(taken) + 2))
    return next(candidate for candidate in candidates if candidate not in taken)


def continuous_base(base: Family | str, user: str, positive: bool = False) -> Definition:
    """Return the definition of a continuous family of single lifetimes, or say why ``user`` refuses it."""
    found = look_up(base)
    if not isinstance(found, Family) or found.discrete:
        raise TypeError(
            f"{user} applies to a continuous family of single lifetimes, which {found.name} is not."
        )
    inner = definition_of(found)
    if positive and inner.support is not domains.POSITIVE:
        raise TypeError(f"{user} needs a family on (0, inf); {inner.name} lives on {inner.support}.")
    return inner


def _generator[F: Callable[..., Family]](function: F) -> F:
    """Let a generator be applied by name, and add to its docstring the arguments that all of them share."""
    _, *own = inspect.signature(function).parameters
    doc = f"{inspect.getdoc(function)}\n\nParameters\n----------\nbase : Family or str"
    if own:
        doc += f"\n{', '.join(own)} : float, optional\n    A number fixes it; by default it is free."
    function.__doc__ = doc
    GENERATORS[function.__name__] = function
    return function


def _generate(
    label: str,
    base: Family | str,
    own: dict[Parameter, float | None],
    build: Callable[..., Chain],
    on_time: bool = False,
) -> Family:
    """Apply ``build(chain, *names)``, and fix those of the generator's ``own`` parameters that have a number.

    New parameters come first, or last if they act on time.
    """
    inner = continuous_base(base, label, positive=on_time)
    names = [fresh_name(parameter.name, inner.parameter_names) for parameter in own]
    new = tuple(replace(parameter, name=name) for parameter, name in zip(own, names))
    parameters = (*inner.parameters, *new) if on_time else (*new, *inner.parameters)
    free = Definition(f"{label}({inner.name})", parameters, build(inner.chain, *names), [label, inner.recipe])
    return Family(free.fix({name: value for name, value in zip(names, own.values()) if value is not None}))


def _power(chain: Chain, a: str | float) -> Chain:
    return chain.to(REVERSE).then(maps.LOWER, a)


def _lehmann(chain: Chain, b: str | float) -> Chain:
    return chain.to(HAZARD).then(maps.RAISE, b)


def _topp_leone(chain: Chain, link: Link) -> Chain:
    return chain.to(link).then(maps.TOPP_LEONE if link is HAZARD else maps.REVERSED_TOPP_LEONE).read_as(ODDS)


def _odds_power(chain: Chain, b: str | float) -> Chain:
    return chain.to(ODDS).then(maps.STRETCH, b)


@_generator
def Power(base: Family | str, a: float | None = None) -> Family:
    """Exponentiate the cdf: F = G^a."""
    return _generate("Power", base, {factor("a"): a}, _power)


@_generator
def Lehmann(base: Family | str, b: float | None = None) -> Family:
    """Exponentiate the survival function: F = 1 - (1 - G)^b."""
    return _generate("Lehmann", base, {factor("b"): b}, _lehmann)


@_generator
def Kum(base: Family | str, a: float | None = None, b: float | None = None) -> Family:
    """Apply the Kumaraswamy generator: F = 1 - (1 - G^a)^b."""
    return _generate("Kum", base, {factor("a"): a, factor("b"): b}, lambda G, a, b: _lehmann(_power(G, a), b))


@_generator
def Beta(base: Family | str, a: float | None = None, b: float | None = None) -> Family:
    """Apply the beta generator: F = I_G(a, b), the regularised incomplete beta function."""
    own = {shape("a"): a, shape("b"): b}
    return _generate("Beta", base, own, lambda G, a, b: G.to(ODDS).read_as(BETA, a, b))


@_generator
def GammaG(base: Family | str, a: float | None = None) -> Family:
    """Apply the gamma generator: F = P(a, -log(1 - G))."""
    return _generate("GammaG", base, {factor("a"): a}, lambda G, a: G.to(HAZARD).read_as(GAMMA, a))


@_generator
def MO(base: Family | str, c: float | None = None) -> Family:
    """Apply the Marshall-Olkin tilt: F = G / (G + c (1 - G))."""
    return _generate("MO", base, {factor("c"): c}, lambda G, c: G.to(ODDS).then(maps.LOWER, c))


@_generator
def Transmuted(base: Family | str, a: float | None = None) -> Family:
    """Apply the quadratic transmutation: F = (1 + a) G - a G^2, for -1 <= a <= 1."""
    own = {Parameter("a", -1.0, 1.0, closed=True): a}
    return _generate("Transmuted", base, own, lambda G, a: G.to(ODDS).then(maps.TRANSMUTED, a))


@_generator
def BurrX(base: Family | str, theta: float | None = None) -> Family:
    """Apply the Burr X generator: F = (1 - exp(-O^2))^theta."""
    own = {factor("theta"): theta}
    return _generate("BurrX", base, own, lambda G, theta: _power(_odds_power(G, 2.0).read_as(HAZARD), theta))


@_generator
def OddBXII(base: Family | str, alpha: float | None = None, beta: float | None = None) -> Family:
    """Apply the odd Burr XII generator: F = 1 - (1 + O^beta)^-alpha."""
    own = {shape("alpha"): alpha, shape("beta"): beta}
    return _generate("OddBXII", base, own, lambda G, alpha, beta: _lehmann(_odds_power(G, beta), alpha))


@_generator
def OddBIII(base: Family | str, alpha: float | None = None, beta: float | None = None) -> Family:
    """Apply the odd Burr III generator: F = (1 + O^-beta)^-alpha."""
    own = {shape("alpha"): alpha, shape("beta"): beta}
    return _generate("OddBIII", base, own, lambda G, alpha, beta: _power(_odds_power(G, beta), alpha))


@_generator
def OddWeibull(base: Family | str, a: float | None = None, b: float | None = None) -> Family:
    """Apply the odd Weibull generator: F = 1 - exp(-a O^b)."""
    own = {factor("a"): a, shape("b"): b}
    return _generate("OddWeibull", base, own, lambda G, a, b: _lehmann(_odds_power(G, b).read_as(HAZARD), a))


@_generator
def Poisson(base: Family | str, lam: float | None = None) -> Family:
    """Apply the Poisson generator: F = expm1(-lam G) / expm1(-lam), for any real lam.

    This is the minimum (lam > 0) or the maximum (lam < 0) of a zero-truncated Poisson number of lifetimes.
    At lam = 0 it is the base family.
    """
    own = {Parameter("lam", -math.inf, spread=5.0, wide=True): lam}
    return _generate("Poisson", base, own, lambda G, lam: G.to(ODDS).then(maps.POISSON, lam))


@_generator
def InvertedToppLeone(base: Family | str, beta: float | None = None) -> Family:
    """Apply the ITL generator: the cumulative hazard -log(1 - G) follows ITL(beta)."""
    own = {factor("beta"): beta}
    return _generate("InvertedToppLeone", base, own, lambda G, beta: _lehmann(_topp_leone(G, HAZARD), beta))


@_generator
def ReversedToppLeone(base: Family | str, beta: float | None = None) -> Family:
    """Apply the ITL generator to the other tail: -log G follows ITL(beta)."""
    own = {factor("beta"): beta}
    return _generate("ReversedToppLeone", base, own, lambda G, beta: _power(_topp_leone(G, REVERSE), beta))


@_generator
def Cure(base: Family | str, cure: float | None = None) -> Family:
    """Add a share that never fails: F = (1 - cure) G, for 0 < cure < 1."""
    own = {Parameter("cure", 0.0, 1.0): cure}
    return _generate("Cure", base, own, lambda G, cure: G.to(ODDS).then(maps.CURE, cure))


@_generator
def Scaled(base: Family | str, scale: float | None = None) -> Family:
    """Add a scale: F(x) = G(x / scale)."""
    own = {domains.scale("scale"): scale}
    return _generate("Scaled", base, own, lambda G, scale: G.first(maps.LOWER, scale), on_time=True)


@_generator
def PowerTime(base: Family | str, power: float | None = None) -> Family:
    """Transform time by a power: F(x) = G(x^power)."""
    own = {shape("power"): power}
    return _generate("PowerTime", base, own, lambda G, power: G.first(maps.STRETCH, power), on_time=True)


@_generator
def Unit(base: Family | str) -> Family:
    """Move a family from (0, inf) onto (0, 1): the law of X / (1 + X)."""
    return _generate("Unit", base, {}, lambda G: replace(G, support=domains.UNIT), on_time=True)


@_generator
def Discrete(base: Family | str) -> Family:
    """Count whole periods of a positive X: the law of floor(X), with P(k) = S(k) - S(k + 1) for k >= 0."""
    inner = continuous_base(base, "Discrete", positive=True)
    recipe = ["Discrete", inner.recipe]
    return Family(Definition(f"Discrete({inner.name})", inner.parameters, inner.chain, recipe, discrete=True))


def TX(outer: Family | str, link: Literal["hazard", "odds"] = "hazard") -> Callable[[Family | str], Family]:
    """Return the T-X generator: F = R(W), where W is the cumulative hazard -log(1 - G) or the odds O.

    Parameters
    ----------
    outer : Family or str
        The family of the cdf R, on (0, inf). Its parameters come first; fix those that the base makes
        redundant, such as a second scale.
    link : {"hazard", "odds"}

    Examples
    --------
    >>> from bayeslife import generators as g
    >>> g.TX(bl.BXII, link="odds")(bl.ME).parameter_names
    ('alpha', 'beta', 'lam')
    """
    if link not in ("hazard", "odds"):
        raise ValueError(f"link is 'hazard', for the cumulative hazard, or 'odds'; got {link!r}.")
    law = continuous_base(outer, "TX", positive=True)
    if isinstance(law.chain, Compound) or law.chain.follows_knots:
        raise TypeError(f"The outer family of TX cannot have parts, knots or a threshold, as {law.name} has.")
    return partial(transformed, outer=law, link=link)


def transformed(base: Family | str, outer: Definition, link: str) -> Family:
    """Return the family of a ``"TX"`` recipe: the outer law reads log W as its own log time."""
    inner, names = continuous_base(base, "TX"), dict[str, str]()
    for name in outer.parameter_names:
        others = set(outer.parameter_names) - {name}
        names[name] = fresh_name(name, {*inner.parameter_names, *names.values(), *others})
    first, last = inner.chain.to(ODDS if link == "odds" else HAZARD), outer.chain.substitute(names)
    powers = last.powers if all(step.map.affine for step in first.steps) else first.powers
    chain = replace(first, steps=first.steps + last.steps, powers=powers).read_as(last.link, *last.link_args)
    parameters = (*(replace(p, name=names[p.name]) for p in outer.parameters), *inner.parameters)
    recipe = ["TX", inner.recipe, outer.recipe, link]
    return Family(Definition(f"TX({outer.name}, {inner.name}, link={link})", parameters, chain, recipe))


def OrderStatistic(base: Family | str, k: int, n: int) -> Family:
    """Return the family of the k-th smallest of n independent lifetimes.

    Parameters
    ----------
    base : Family or str
        The family of one lifetime, whose parameters are kept.
    k, n : int
        The rank and the number of units, with 1 <= k <= n.
    """
    discrete = isinstance(base, Family) and base.discrete
    inner = definition_of(look_up(base)) if discrete else continuous_base(base, "OrderStatistic")
    n, k = check_whole("n", n), check_whole("k", k)
    if k > n:
        raise ValueError(f"k must be at most n; got k = {k} and n = {n}.")
    if k == 1:
        label, chain = "Minimum", _lehmann(inner.chain, float(n))
    elif k == n:
        label, chain = "Maximum", _power(inner.chain, float(n))
    else:
        label, chain = f"Rank{k}", inner.chain.to(ODDS).read_as(BETA, float(k), float(n - k + 1))
    recipe = ["OrderStatistic", inner.recipe, k, n]
    return Family(replace(inner, name=f"{label}({inner.name}, {n})", chain=chain, recipe=recipe, source=""))


def Minimum(base: Family | str, n: int) -> Family:
    """Return the family of the first failure among n units: a series system.

    Parameters
    ----------
    base : Family or str
    n : int
    """
    return OrderStatistic(base, 1, n)


def Maximum(base: Family | str, n: int) -> Family:
    """Return the family of the last failure among n units: a parallel system.

    Parameters
    ----------
    base : Family or str
    n : int
    """
    return OrderStatistic(base, n, n)
