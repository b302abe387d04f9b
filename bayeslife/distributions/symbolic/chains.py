"""The plain form of each map and link, as a paper would write it, and their composition.

The numerical forms in ``chains/`` are arranged to keep their digits, and are not fit to print. A test
evaluates these against them for every family.
"""

import itertools
import math
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from ...numerics.expressions.tracing import VARIABLE, Tree
from ..chains import links, maps
from ..chains.chain import Chain
from ..chains.integrals import CheckedIntegral
from ..chains.maps import Map
from ..chains.user_formula import CheckedFormula
from ..composites.compound import THRESHOLD
from ..composites.joins import Join, MixtureJoin
from ..domains import ABOVE_ONE, Support
from ..flexible import PIECEWISE
from ..form import Argument
from ..generators import fresh_name

Symbols = Mapping[str, Expr]


class Tails(NamedTuple):
    """A law's cdf, survival function and density."""

    cdf: Expr
    sf: Expr
    pdf: Expr


class Coordinate(NamedTuple):
    """A chain's coordinate z."""

    value: Expr  # exp(z): a scaled time, a cumulative hazard or the odds
    rate: Expr  # the derivative of z in time
    tails: Tails | None = None  # the law whose odds these are, if it is known in a simpler form


_ROOTS = [sp.sqrt(square) for square in (2, 3, sp.pi, 2 * sp.pi)]
_CONSTANTS = (sp.pi, sp.E, sp.E - 1, sp.E + 1, 1 - sp.exp(-1), sp.log(2), sp.log(10), *_ROOTS)


def exact(number: float) -> Expr:
    """Return a number as it was probably written: a whole number, a simple fraction, or one with pi or e."""
    for unit in (sp.S.One, *_CONSTANTS, *(1 / constant for constant in _CONSTANTS)):
        ratio = Fraction(number / float(unit)).limit_denominator(12)
        if math.isclose(ratio * float(unit), number, rel_tol=1e-15):
            return sp.Rational(ratio.numerator, ratio.denominator) * unit
    return sp.Integer(int(number)) if float(number).is_integer() else sp.Float(number, 15)


def _exp(exponent: Expr) -> Expr:
    """Return exp, with b log(S) in the exponent as the power S**b."""
    powers, rest = sp.S.One, sp.S.Zero
    for term in sp.Add.make_args(exponent):
        logs = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, sp.log)]
        if len(logs) == 1:
            powers *= logs[0].args[0] ** (term / logs[0])
        else:
            rest += term
    return powers * sp.exp(rest)


def _log(value: Expr) -> Expr:
    """Return the log of a positive value, with its powers and exponentials taken outside."""
    base, exponent = value.as_base_exp()
    if exponent != 1:
        return exponent * _log(base)
    grown, others = sp.sift(sp.Mul.make_args(value), lambda f: isinstance(f, sp.exp), binary=True)
    return sum(factor.args[0] for factor in grown) + sp.log(sp.Mul(*others))


def _odds(law: Tails) -> Coordinate:
    """Return the coordinate of the odds, as exp(u) - 1 rather than (1 - exp(-u)) exp(u)."""
    cdf, sf, pdf = law
    for tail, sign in ((sf, 1), (cdf, -1)):
        if cdf + sf == 1 and any(isinstance(factor, sp.exp) for factor in sp.Mul.make_args(tail)):
            return Coordinate((1 / tail - 1) ** sign, pdf / (tail**2 * (1 / tail - 1)), law)
    return Coordinate(cdf / sf, pdf / (cdf * sf), law)


def _from_cdf(cdf: Expr, pdf: Expr) -> Tails:
    return Tails(cdf, 1 - cdf, pdf)


# Links


def _logistic(c: Coordinate) -> Tails:
    w = c.value
    return c.tails or Tails(w / (1 + w), 1 / (1 + w), c.rate * w / (1 + w) ** 2)


def _normal(c: Coordinate) -> Tails:
    z = _log(c.value)
    half, density = sp.erf(z / sp.sqrt(2)) / 2, sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi)
    return Tails(sp.S.Half + half, sp.S.Half - half, c.rate * density)


def _gamma(c: Coordinate, a: Expr) -> Tails:
    w, whole = c.value, sp.gamma(a)
    density = c.rate * w**a * _exp(-w) / whole
    return Tails(sp.lowergamma(a, w) / whole, sp.uppergamma(a, w) / whole, density)


def _beta(c: Coordinate, a: Expr, b: Expr) -> Tails:
    cdf, sf, pdf = _logistic(c)
    density = pdf * cdf ** (a - 1) * sf ** (b - 1) / sp.beta(a, b)
    # Not betainc_regularized, which SymPy hands to mpmath without its divisor.
    return _from_cdf(sp.betainc(a, b, 0, cdf) / sp.beta(a, b), density)


def _prentice(c: Coordinate, q: Expr) -> Tails:
    if q == 0:
        return _normal(c)
    lower, upper, density = _gamma(Coordinate(c.value**q / q**2, c.rate * abs(q)), 1 / q**2)
    cdf, sf = sp.Piecewise((lower, q > 0), (upper, True)), sp.Piecewise((upper, q > 0), (lower, True))
    return Tails(cdf, sf, density)


_LINKS: dict[links.Link, Callable[..., Tails]] = {
    links.ODDS: _logistic,
    links.HAZARD: lambda c: Tails(1 - _exp(-c.value), _exp(-c.value), c.rate * c.value * _exp(-c.value)),
    links.REVERSE: lambda c: _from_cdf(_exp(-1 / c.value), c.rate / c.value * _exp(-1 / c.value)),
    links.NORMAL: _normal,
    links.GAMMA: _gamma,
    links.BETA: _beta,
    links.PRENTICE: _prentice,
}


# Maps


def _times(c: Coordinate, factor: Expr) -> Coordinate:
    if c.tails is None:
        return Coordinate(c.value * factor, c.rate)
    (above, below), (cdf, sf, pdf) = sp.fraction(factor), c.tails
    total = above * cdf + below * sf
    tilted = Tails(above * cdf / total, below * sf / total, above * below * pdf / total**2)
    return Coordinate(c.value * factor, c.rate, tilted)


def _hazard(c: Coordinate) -> Coordinate:
    _, sf, pdf = _logistic(c)
    return Coordinate(-_log(sf), pdf / (sf * -_log(sf)))


def _reverse(c: Coordinate) -> Coordinate:
    cdf, _, pdf = _logistic(c)
    return Coordinate(-1 / _log(cdf), -pdf / (cdf * _log(cdf)))


def _through(c: Coordinate, value: Expr, derivative: Expr) -> Coordinate:
    """Return the coordinate of a function of ``c.value``, given with its derivative."""
    return Coordinate(value, c.rate * c.value * derivative / value)


def _topp_leone(c: Coordinate) -> Coordinate:
    w = c.value
    sf = (1 + 2 * w) / (1 + w) ** 2
    return _odds(Tails(w**2 / (1 + w) ** 2, sf, 2 * c.rate * w**2 / (1 + w) ** 3))


def _reversed_topp_leone(c: Coordinate) -> Coordinate:
    cdf, sf, pdf = _logistic(_topp_leone(Coordinate(1 / c.value, c.rate)))
    return _odds(Tails(sf, cdf, pdf))


def _two_sinh(c: Coordinate) -> Coordinate:
    root, inverse = sp.sqrt(c.value), sp.sqrt(1 / c.value)
    return Coordinate(sp.exp(root - inverse), c.rate * (root + inverse) / 2)


def _poisson(c: Coordinate, lam: Expr) -> Coordinate:
    (cdf, _, pdf), total = _logistic(c), 1 - sp.exp(-lam)
    spared = sp.exp(-lam * cdf)
    law = Tails((1 - spared) / total, (spared - sp.exp(-lam)) / total, lam * pdf * spared / total)
    return c if lam == 0 else _odds(law)


def _transmuted(c: Coordinate, a: Expr) -> Coordinate:
    cdf, _, pdf = _logistic(c)
    return _odds(_from_cdf((1 + a) * cdf - a * cdf**2, pdf * (1 + a - 2 * a * cdf)))


def _cure(c: Coordinate, share: Expr) -> Coordinate:
    cdf, sf, pdf = _logistic(c)
    return _odds(Tails((1 - share) * cdf, share + (1 - share) * sf, (1 - share) * pdf))


def _gompertz(c: Coordinate, growth: Expr) -> Coordinate:
    grown = sp.exp(growth * c.value)
    return c if growth == 0 else _through(c, (grown - 1) / growth, grown)


def _piecewise(c: Coordinate, *args: Expr) -> Coordinate:
    rates, log_cuts = args[: len(args) // 2 + 1], args[len(args) // 2 + 1 :]
    cuts = [exact(float(f"{math.exp(cut):.14g}")) for cut in log_cuts]
    starts, within = [sp.S.Zero, *cuts], [*(c.value <= cut for cut in cuts), True]
    spent = itertools.accumulate((r * (b - a) for r, a, b in zip(rates, starts, cuts)), initial=sp.S.Zero)
    totals = [before + rate * (c.value - start) for before, rate, start in zip(spent, rates, starts)]
    return _through(c, sp.Piecewise(*zip(totals, within)), sp.Piecewise(*zip(rates, within)))


def _converting(link: links.Link) -> Callable[..., Coordinate]:
    return lambda c, *args: _odds(_LINKS[link](c, *args))


_MAPS: dict[Map | None, Callable[..., Coordinate]] = {
    maps.RAISE: _times,
    maps.LOWER: lambda c, a: _times(c, 1 / a),
    maps.ADVANCE: lambda c, mu: _times(c, sp.exp(mu)),
    maps.TRANSLATE: lambda c, mu: _times(c, sp.exp(-mu)),
    maps.STRETCH: lambda c, b: Coordinate(c.value**b, c.rate * b),
    maps.SHRINK: lambda c, b: Coordinate(c.value ** (1 / b), c.rate / b),
    maps.ODDS_TO_HAZARD: _hazard,
    links.REVERSE.from_odds: _reverse,
    **{link.to_odds: _converting(link) for link in _LINKS if link.to_odds},
    maps.MOMENT_EXPONENTIAL: lambda c: _through(c, c.value - sp.log(1 + c.value), c.value / (1 + c.value)),
    maps.TOPP_LEONE: _topp_leone,
    maps.REVERSED_TOPP_LEONE: _reversed_topp_leone,
    maps.TWO_SINH: _two_sinh,
    maps.LINEAR_RATE: lambda c, a, b: _through(c, a * c.value + b * c.value**2 / 2, a + b * c.value),
    maps.POISSON: _poisson,
    maps.TRANSMUTED: _transmuted,
    maps.CURE: _cure,
    PIECEWISE: _piecewise,
    maps.GOMPERTZ: _gompertz,
    THRESHOLD: lambda c, threshold: _through(c, c.value - threshold, 1),
}


# Supports, users' formulas and joins


def _start(support: Support, x: Expr) -> Coordinate:
    if support is ABOVE_ONE:
        return Coordinate(sp.log(x), 1 / (x * sp.log(x)))
    has_lower, has_upper = math.isfinite(support.lower), math.isfinite(support.upper)
    if not (has_lower or has_upper):
        return Coordinate(sp.exp(x), sp.S.One)
    above = x - exact(support.lower) if has_lower else sp.S.One
    below = exact(support.upper) - x if has_upper else sp.S.One
    if has_lower and has_upper:
        return _odds(Tails(above / (above + below), below / (above + below), 1 / (above + below)))
    return Coordinate(above / below, 1 / (above * below))


def _variable(c: Coordinate, lower: float, upper: float) -> tuple[Expr, Expr]:
    """Undo `_start`: return the variable on an interval that has this coordinate, and its derivative."""
    if math.isfinite(lower) and math.isfinite(upper):
        (cdf, _, pdf), width = _logistic(c), exact(upper) - exact(lower)
        return exact(lower) + width * cdf, width * pdf
    if math.isfinite(lower):
        return exact(lower) + c.value, c.rate * c.value
    return (exact(upper) - 1 / c.value, c.rate / c.value) if math.isfinite(upper) else (_log(c.value), c.rate)


_SAME_NAME = "exp log sqrt cbrt sin cos tan sinh cosh tanh erf erfc"
_FUNCTIONS: dict[str, Callable[..., Expr]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    **{name: getattr(sp, name) for name in _SAME_NAME.split()},
    **{f"arc{name}": getattr(sp, f"a{name}") for name in ("sin", "cos", "tan", "sinh", "tanh")},
    "expm1": lambda u: sp.exp(u) - 1,
    "exp2": lambda u: 2**u,
    "log1p": lambda u: sp.log(1 + u),
    "log2": lambda u: sp.log(u, 2),
    "log10": lambda u: sp.log(u, 10),
    "ndtr": lambda u: (1 + sp.erf(u / sp.sqrt(2))) / 2,
    "expit": lambda u: 1 / (1 + sp.exp(-u)),
    "gamma": sp.gamma,
    "gammaln": sp.loggamma,
}


def stated(tree: Tree, symbols: Symbols) -> Expr:
    if isinstance(tree, list):
        return _FUNCTIONS[tree[0]](*(stated(operand, symbols) for operand in tree[1:]))
    return symbols[tree] if isinstance(tree, str) else exact(tree)


def _by_formula(checked: CheckedFormula, c: Coordinate, args: list[Expr]) -> Coordinate:
    u = sp.Dummy(positive=True)
    dummies = {name: sp.Dummy(real=True) for name in checked.formula.names}
    formula, given = stated(checked.tree, dummies | {VARIABLE: u}), dict(zip(dummies.values(), args))
    if isinstance(checked, CheckedIntegral):
        (variable, slope), t = _variable(c, *checked.ends), sp.Symbol(fresh_name("t", [*map(str, args)]))
        lower = exact(checked.ends[0]) if math.isfinite(checked.ends[0]) else -sp.oo
        value = sp.Integral(formula.xreplace(given | {u: t}), (t, lower, variable))
        rate = formula.xreplace(given | {u: variable}) * slope
        return _odds(_from_cdf(value, rate)) if checked.is_cdf else Coordinate(value, rate / value)
    for name, at, _ in checked.formula.singularities:  # a parameter may be fixed just there
        if not isinstance(at, str) and given[dummies[name]] == exact(at):
            formula = sp.limit(formula, dummies[name], exact(at))
    variable, slope = _variable(c, *checked.ends)
    derivative = sp.factor_terms(sp.powsimp(formula.diff(u), combine="exp"))
    above, below = sp.fraction(formula)
    parts = (formula, (below - above) / below, derivative)
    value, rest, derivative = (part.xreplace(given | {u: variable}) for part in parts)
    if checked.is_cdf:
        return _odds(Tails(value, rest, derivative * slope))
    return Coordinate(value, derivative * slope / value)


def _joined(join: Join, c: Coordinate, symbols: Symbols) -> Coordinate:
    time, slope = _variable(c, join.support.lower, join.support.upper)
    parts = [_everywhere(part.chain, time, symbols, join.support) for part in join.parts]
    if not isinstance(join, MixtureJoin):
        cumulative = -sum(_log(part.sf) for part in parts)
        return Coordinate(cumulative, slope * sum(tidy(part.pdf / part.sf) for part in parts) / cumulative)
    weights = [sp.S.One]
    for stick in _arguments(join.sticks, symbols):
        weights[-1:] = weights[-1] * stick, weights[-1] * (1 - stick)
    cdf, sf, pdf = (sum(weight * tidy(term) for weight, term in zip(weights, terms)) for terms in zip(*parts))
    return _odds(Tails(cdf, sf, slope * pdf))


def _everywhere(chain: Chain, time: Expr, symbols: Symbols, support: Support) -> Tails:
    """Return the law of a part of a join, which may begin later or end earlier than the whole."""
    law, cases = tails(chain, time, symbols), []
    thresholds = [step for step in chain.steps if step.map is THRESHOLD]
    if thresholds and thresholds != [chain.steps[0]]:
        raise NotImplementedError("a threshold inside a part")
    if thresholds or chain.support.lower > support.lower:
        start = _arguments(thresholds[0].args, symbols)[0] if thresholds else exact(chain.support.lower)
        cases.append(((0, 1, 0), time <= start))
    if chain.support.upper < support.upper:
        cases.append(((1, 0, 0), time >= exact(chain.support.upper)))
    cases.append((law, True))
    return Tails(*(sp.Piecewise(*((values[i], when) for values, when in cases)) for i in range(3)))


def _arguments(args: tuple[Argument, ...], symbols: Symbols) -> list[Expr]:
    return [symbols[arg] if isinstance(arg, str) else exact(float(arg)) for arg in args]


def tidy(formula: Expr) -> Expr:
    """Merge the powers of equal bases in a product."""
    return sp.powsimp(formula, combine="exp")


def tails(chain: Chain, time: Expr, symbols: Symbols) -> Tails:
    """Return a chain's law at a time inside its support, or raise `NotImplementedError`."""
    c = _start(chain.support, time)
    if chain.link not in _LINKS:
        raise NotImplementedError("its standard law")
    for step in chain.steps:
        args = _arguments(step.args, symbols)
        if isinstance(step.map.source, CheckedFormula):
            c = _by_formula(step.map.source, c, args)
        elif isinstance(step.map.source, Join):
            c = _joined(step.map.source, c, symbols)
        elif step.map in _MAPS:
            c = _MAPS[step.map](c, *args)
        else:
            raise NotImplementedError("one of its steps")
    return _LINKS[chain.link](c, *_arguments(chain.link_args, symbols))
