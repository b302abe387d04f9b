"""The closed integral of a user's hazard or density, by those of SymPy's methods that end quickly."""

import math
from collections.abc import Iterator, Sequence

import sympy as sp
from sympy import Expr

from ...numerics.expressions.tracing import VARIABLE, Traced, Tree
from ..domains import Parameter
from .chains import exact, stated

_LARGEST = 80  # operations in a formula that is still tried
_SMALL = 5  # and in a term on which SymPy tries all its rules


def _guesses(term: Expr, x: sp.Symbol) -> Iterator[Expr]:
    """Yield what a substitution would give: parts of the term, their logs and their next powers."""
    for part in dict.fromkeys(sp.preorder_traversal(term)):
        if part.has(x):
            base, power = part.as_base_exp()
            yield from () if power.has(x) else (sp.log(base), base ** (power + 1))
            yield from (part, sp.log(part), part**2)
    for factor in sp.Mul.make_args(term):  # the product rule leaves a sum as a factor
        yield from (term / factor, x * term / factor) if factor.is_Add else ()


def _is_constant(ratio: Expr, x: sp.Symbol) -> bool:
    point = {s: 0.61 + 0.13 * i for i, s in enumerate(sorted(ratio.free_symbols - {x}, key=str))}
    first, second = (ratio.xreplace(point | {x: sp.Float(at)}).evalf() for at in (0.37, 0.83))
    return bool(first.is_finite and second.is_finite and abs(first - second) < 1e-10 * abs(first))


def _antiderivative(term: Expr, x: sp.Symbol) -> Expr:
    factor, term = term.as_independent(x, as_Add=False)
    if term.is_Add:
        return factor * sum(_antiderivative(part, x) for part in term.args)
    for guess in (x, *_guesses(term, x)):
        if _is_constant(ratio := term / guess.diff(x), x) and not (ratio := sp.simplify(ratio)).has(x):
            return factor * ratio * guess
    grown, others = sp.sift(sp.Mul.make_args(term), lambda f: isinstance(f, sp.exp), binary=True)
    exponent = sp.Add(*(f.args[0] for f in grown))
    by_parts = sp.Mul(*others).is_polynomial(x) and exponent.is_polynomial(x) and sp.degree(exponent, x) <= 2
    if by_parts or sp.count_ops(term) <= _SMALL:
        return factor * sp.integrate(term, x, conds="none", meijerg=False, manual=True)
    if (expanded := sp.expand_mul(term, deep=False)).is_Add:
        return factor * _antiderivative(expanded, x)
    raise NotImplementedError


def closed_integral(tree: Tree, parameters: Sequence[Parameter], lower: float) -> Tree | None:
    """Return the integral of a recorded formula from ``lower``; None if no form to record is found."""
    symbols = {p.name: sp.Dummy(positive=p.lower >= 0 or None, real=True) for p in parameters}
    x = symbols[VARIABLE] = sp.Dummy(positive=lower >= 0 or None, real=True)
    if sp.count_ops(integrand := stated(tree, symbols)) > _LARGEST:
        return None
    try:
        whole = _antiderivative(integrand, x)
        start = exact(lower) if math.isfinite(lower) else -sp.oo
        if (first := whole.subs(x, start)).has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            first = sp.limit(whole, x, start)
        if (result := whole - first).has(sp.Integral, sp.Limit, sp.Piecewise, sp.nan, sp.oo, -sp.oo, sp.I):
            return None
        return sp.lambdify(list(symbols.values()), result, ["scipy", "numpy"])(*map(Traced, symbols)).tree
    except (NotImplementedError, TypeError, ValueError, NameError, AttributeError):
        return None
