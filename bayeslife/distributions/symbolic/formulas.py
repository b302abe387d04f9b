"""The cdf, density, survival function and hazard of a family, in SymPy and in LaTeX."""

import sympy as sp
from sympy import Expr
from sympy.printing.latex import LatexPrinter

from ..._markup import latex_symbol, latex_text
from ..._text import suggest
from ..definition import Definition
from ..generators import fresh_name
from ..pairs import PairDefinition
from .chains import Symbols, exact, tails, tidy

_FUNCTIONS = ("cdf", "pdf", "sf", "hazard")


def _times(family: Definition) -> list[Expr]:
    taken = family.parameter_names
    names = ["x_1", "x_2"] if isinstance(family, PairDefinition) else ["t" if "x" in taken else "x"]
    kind = {"positive": True} if family.support.lower >= 0 and not family.discrete else {"real": True}
    return [sp.Symbol(fresh_name(name, taken), **kind) for name in names]


def _functions(family: Definition, symbols: Symbols) -> dict[str, Expr]:
    if isinstance(family, PairDefinition):
        return _paired(family, symbols)
    [x] = _times(family)
    cdf, sf, pdf = tails(family.chain, x, symbols)
    if not family.discrete:
        return {"cdf": cdf, "sf": sf, "pdf": pdf, "hazard": pdf / sf}
    cdf, after, _ = tails(family.chain, x + 1, symbols)
    return {"cdf": cdf, "sf": after, "pdf": sf - after, "hazard": 1 - after / sf}


def _paired(family: PairDefinition, symbols: Symbols) -> dict[str, Expr]:
    """Return the joint functions from the base law's *spared* share: S for the minimum, F for the maximum."""
    b1, b2, b3 = (symbols[rate] if isinstance(rate, str) else exact(rate) for rate in family.rates)
    (x1, x2), minimum, total = _times(family), family.sign > 0, b1 + b2 + b3
    laws = [tails(family.chain, x, symbols) for x in (x1, x2)]
    (s1, f1), (s2, f2) = ((law.sf if minimum else law.cdf, law.pdf) for law in laws)
    first, second = (x1 < x2, x2 < x1) if minimum else (x2 < x1, x1 < x2)
    gain = sp.S.One if family.singular else total / (b1 + b2)  # Block and Basu remove the ties

    def spared(joint: Expr, common: Expr) -> Expr:
        return gain * tidy(joint) - (0 if family.singular else b3 / (b1 + b2) * common**total)

    both = [spared(s1**b1 * s2 ** (b2 + b3), s2), spared(s1 ** (b1 + b3) * s2**b2, s1)]
    neither = [1 - spared(s1 ** (b1 + b3), s1) - spared(s2 ** (b2 + b3), s2) + corner for corner in both]
    cdf, sf = (neither, both) if minimum else (both, neither)
    pdf = [
        gain * b1 * (b2 + b3) * f1 * f2 * s1 ** (b1 - 1) * s2 ** (b2 + b3 - 1),
        gain * b2 * (b1 + b3) * f1 * f2 * s1 ** (b1 + b3 - 1) * s2 ** (b2 - 1),
        b3 * f1 * s1 ** (total - 1) if family.singular else sp.S.Zero,
    ]
    hazard = [density / survival for density, survival in zip(pdf, [*sf, sf[1].xreplace({x2: x1})])]
    return {
        name: sp.Piecewise(*zip(map(tidy, cases), (first, second, True) if len(cases) > 2 else (first, True)))
        for name, cases in {"cdf": cdf, "sf": sf, "pdf": pdf, "hazard": hazard}.items()
    }


def expression(family: Definition, function: str) -> Expr:
    """Return one function of a family."""
    if function not in _FUNCTIONS:
        hint = suggest(function, _FUNCTIONS)
        raise ValueError(f"function is 'cdf', 'pdf', 'sf' or 'hazard'; got {function!r}.{hint}")
    symbols = {
        p.name: sp.Symbol(p.name, positive=True) if p.lower >= 0 else sp.Symbol(p.name, real=True)
        for p in family.parameters
    }
    try:
        functions = _functions(family, symbols)
    except NotImplementedError as error:
        message = f"{family.name} has no formula to print: {error} has no plain form."
        raise NotImplementedError(message) from None
    formula = functions[function]
    return tidy(sp.piecewise_fold(formula) if family.follows_knots else formula)


class _Printer(LatexPrinter):
    """Writes a formula as the papers do."""

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return latex_symbol(symbol.name)

    def _print_ExpBase(self, power: Expr, exp: str | None = None) -> str:
        exponent = self._print(power.args[0])
        if r"\frac" not in exponent and "^" not in exponent:
            return self._do_exponent(f"e^{{{exponent}}}", exp)
        return self._do_exponent(rf"\exp\left\{{{exponent}\right\}}", exp)

    def _as_ordered_terms(self, total: Expr, order: str | None = None) -> list[Expr]:
        """Put what is added before what is subtracted, and simple terms first, as in 1 + x - x**2."""
        terms = total.as_ordered_terms()
        return sorted(terms, key=lambda t: (t.could_extract_minus_sign(), sp.count_ops(t), not t.is_number))

    def _print_betainc(self, part: Expr, exp: str | None = None) -> str:
        a, b, _, x = map(self._print, part.args)
        return self._do_exponent(rf"\operatorname{{B}}\left({x};\, {a}, {b}\right)", exp)


def as_latex(family: Definition, function: str) -> str:
    """Return one function of a family as LaTeX."""
    return _Printer({"inv_trig_style": "full"}).doprint(expression(family, function))


def displayed_formula(family: Definition) -> str:
    """Return the family's name and parameters, and the function by which it is usually defined."""
    function, letter = ("sf", "S") if isinstance(family, PairDefinition) and family.sign > 0 else ("cdf", "F")
    times = ", ".join(latex_symbol(str(time)) for time in _times(family))
    parameters = ", ".join(map(latex_symbol, family.parameter_names))
    title = rf"\textrm{{{latex_text(family.name)}}}({parameters})"
    return rf"$\displaystyle {title}: \quad {letter}({times}) = {as_latex(family, function)}$"
