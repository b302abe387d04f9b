"""The printed formulas, evaluated against the numerical ones."""

import re

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy import special

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.distributions.base import definition_of
from bayeslife.numerics.arrays import NUMPY

AlphaPower = bl.generator(lambda G, a: (a**G - 1) / (a - 1), name="AlphaPower")
BUILT = [
    *(getattr(g, name)(bl.Weibull) for name in ("MO", "Cure", "ReversedToppLeone", "Unit", "Threshold")),
    g.MO(g.Power(bl.LogNormal)),
    g.Poisson(bl.Gamma, 0.0),
    g.OrderStatistic(bl.Weibull, 2, 5),
    g.Mixture([bl.Weibull, bl.LogNormal, bl.Pareto]),
    g.Scaled(g.CompetingRisks({"wear": bl.Weibull, "shock": g.Threshold(bl.Exponential)})),
    g.BlockBasu(bl.BGE),
    bl.piecewise([0.05, 0.2, 3]),
    AlphaPower(bl.Weibull),
    AlphaPower(bl.ME, a=1.0),
    g.Kum(bl.baseline(lambda x, a, b: a * np.expm1(x**b))),
    bl.baseline(cdf=lambda x, a: np.tan(np.pi / 4 * ((x - 2) / 3) ** a), support=(2, 5)),
    bl.baseline(cdf=lambda x, m, s: special.ndtr((x - m) / s), real="m", support=(-np.inf, np.inf)),
    bl.baseline(cdf=lambda t, x: np.exp(-((1 - t) ** x) * special.gamma(x)), support=(-np.inf, 1)),
]


def named():
    """Yield the catalogue. A family that brings no new step, link or construction is in the slow tests."""
    seen = set()
    for family in map(bl.family, bl.families().name):
        chain, construction = (
            definition_of(family).chain,
            (getattr(family, "singular", None), family.discrete),
        )
        parts = {*(step.map for step in chain.steps), chain.support, (chain.link, construction)}
        yield pytest.param(family, marks=[pytest.mark.slow] * (parts <= seen))
        seen |= parts


def evaluate(formula, params, places):
    symbols = list(formula.free_symbols)
    blanks = sp.symbols(f"v:{len(symbols)}")  # a parameter named beta would hide the beta function
    with sp.evaluate(False):
        blank = formula.xreplace(dict(zip(symbols, blanks)))
    function = sp.lambdify(blanks, blank, "mpmath", docstring_limit=0)
    with mp.workdps(30):
        return [float(function(*(mp.mpf((params | at)[s.name]) for s in symbols))) for at in places]


@pytest.mark.parametrize("family", [*named(), *BUILT], ids=lambda f: f.name)
def test_each_formula_has_the_value_of_the_law(family):
    params = {
        p.name: float(p.constrain(NUMPY, 0.3 - 0.11 * i))
        for i, p in enumerate(definition_of(family).parameters)
    }
    law = family.freeze(**params)
    if isinstance(family, bl.PairFamily):
        early, late = law.minimum().ppf([0.3, 0.6])
        points = [(early, late), (late, early), *[(late, late)] * family.singular]
        places = [{"x_1": x1, "x_2": x2} for x1, x2 in points]
    else:
        points = law.ppf([0.1, 0.4]) + family.discrete
        places = [{"t" if "x" in params else "x": x} for x in points]
    for name in ("cdf", "sf", "pdf", "hazard"):
        found = evaluate(family.symbolic(name), params, places)
        assert_allclose(found, getattr(law, name)(points), rtol=1e-9, err_msg=name)
    text = family.latex("pdf")
    assert text.count("{") == text.count("}") and len(re.findall(r"\\left\b", text)) == text.count(r"\right")


def test_formulas_read_like_the_papers():
    assert bl.Exponential.latex("pdf") == r"\lambda e^{- \lambda x}"
    assert bl.BXII.latex("cdf") == r"1 - \left(1 + x^{\alpha}\right)^{- \beta}"
    assert bl.Weibull.latex("sf") == r"\exp\left\{- \left(\frac{x}{\beta}\right)^{\alpha}\right\}"
    assert bl.piecewise([1]).symbolic("hazard").args[0].expr.name == "rate_1"
    assert max(len(bl.family(name).latex("cdf")) for name in ("PBXLL", "PBXFr", "BXIIME")) < 330


def test_a_notebook_shows_the_formula_and_names_stay_text():
    shown = bl.Exponential.rename("50% & more", lam="my rate$")._repr_latex_()
    assert shown.startswith(r"$\displaystyle \textrm{50\% \& more}(\textrm{my rate\$}): \quad F(x) = 1 - ")


def test_what_cannot_be_printed_is_refused():
    with pytest.raises(ValueError, match="Did you mean 'hazard'"):
        bl.Weibull.latex("hazrd")
    member = bl.BITL.freeze(1, 2, 3).maximum().family
    with pytest.raises(NotImplementedError, match="no formula to print"):
        member.latex()
    assert member._repr_latex_() is None


def test_constants_made_with_e_are_printed_as_such():
    family = bl.baseline(cdf=lambda x, k: (np.exp(1 - np.exp(-k * x)) - 1) / (np.e - 1), name="Mine")
    assert "0.58" not in family.latex() and "e - 1" in family.latex()
