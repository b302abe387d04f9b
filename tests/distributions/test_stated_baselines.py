"""Baselines from a survival function, a hazard or a density."""

import importlib.util

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.testing import check_family

TAILS = np.array([1e-100, 1e-20, 1e-3, 0.2, 0.5])
LINE = {"real": ["m"], "support": (-np.inf, np.inf)}


def gamma(x, a, r):
    return r**a * x ** (a - 1) * np.exp(-r * x) / special.gamma(a)


def student(x, m, s):
    return 2 / (np.pi * np.sqrt(3) * s) / (1 + ((x - m) / s) ** 2 / 3) ** 2


def weibull_hazard(x, k, s):
    return k / s * (x / s) ** (k - 1)


@pytest.fixture
def no_sympy(monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda n, *a: None if n == "sympy" else find(n, *a))


def assert_same_tails(law, known):
    early, late = known.ppf(TAILS), known.isf(TAILS)
    assert_allclose(law.cdf(early), known.cdf(early), rtol=1e-9)
    assert_allclose(law.sf(late), known.sf(late), rtol=1e-9)


CLOSED = [
    ({"sf": lambda x, k, s: np.exp(-((x / s) ** k))}, (2.5, 3e3), stats.weibull_min(2.5, scale=3e3)),
    ({"hazard": weibull_hazard}, (0.5, 3), stats.weibull_min(0.5, scale=3)),
    ({"hazard": lambda x, b, c: b * np.exp(c * x)}, (0.01, 0.1), stats.gompertz(0.1, scale=10)),
    ({"pdf": lambda x, r: r**3 * x**2 * np.exp(-r * x) / 2}, (4,), stats.gamma(3, scale=0.25)),
    ({"pdf": lambda x, a, s: a / s * (1 + x / s) ** (-a - 1)}, (2, 5), stats.lomax(2, scale=5)),
]


@pytest.mark.parametrize(("stated", "values", "known"), CLOSED)
def test_a_closed_form_is_found(stated, values, known):
    family = bl.baseline(**stated)
    assert family.has_scale and "quadrature" not in family.__doc__
    assert_same_tails(family.freeze(*values), known)


@pytest.mark.parametrize(
    ("stated", "values", "known"),
    [
        *CLOSED[1:],
        ({"pdf": gamma}, (0.4, 1e-6), stats.gamma(0.4, scale=1e6)),
        ({"pdf": gamma}, (900, 2), stats.gamma(900, scale=0.5)),
        ({"pdf": student, **LINE}, (1, 2), stats.t(3, 1, 2)),
    ],
)
def test_quadrature_is_exact_in_both_tails(no_sympy, stated, values, known):
    family = bl.baseline(**stated)
    assert family.has_scale and "quadrature" in family.__doc__
    assert_same_tails(family.freeze(*values), known)


def test_an_integral_by_the_product_rule_is_found():
    family = bl.baseline(hazard=lambda x, b, c: (b + c * x) * x ** (b - 1) * np.exp(c * x))
    assert "quadrature" not in family.__doc__
    assert family.freeze(0.5, 2).cumulative_hazard(4) == pytest.approx(2 * np.exp(8))


def test_quadrature_says_where_it_is_rough(no_sympy):
    with pytest.warns(bl.TrustWarning, match=r"quadrature. Where .* is below about \de-\d\d,"):
        bl.baseline(hazard=lambda x, k, s: weibull_hazard(x, k, s) / (1 + (x / s) ** k))


def test_a_family_by_quadrature_is_like_any_other(tmp_path):
    family, x = bl.baseline(pdf=gamma), bl.Gamma.freeze(2, 500).rvs(60, 1)
    data = bl.Lifetimes(np.minimum(x, 1500), x < 1500)
    est = bl.estimate(data, family)
    assert est.loglik == pytest.approx(bl.estimate(data, "Gamma").loglik, abs=1e-7)
    check_family(g.Power(family), pymc=False, draws=200)
    assert r"\int" in family.latex("cdf")
    assert family.freeze([0.9, 1, 1.1], 1).hazard_shape().tolist() == ["decreasing", "constant", "increasing"]
    fit = bl.fit(data, family, random_seed=1)
    assert fit.summary().loc["a", "median"] == pytest.approx(est.params["a"], rel=0.1)
    fit.save(tmp_path / "fit.nc")
    assert bl.load(tmp_path / "fit.nc").family == family


@pytest.mark.slow
def test_quadrature_has_the_right_gradients_in_pymc():
    check_family(bl.baseline(pdf=gamma), draws=200)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"pdf": lambda x, a: 2 * a * np.exp(-a * x)}, "must integrate to 1, but integrates to about 2,"),
        ({"pdf": lambda x, a: a * x}, "integrates to infinity"),
        ({"hazard": lambda x, a: a - x}, "hazard of Custom is negative"),
        ({"hazard": lambda x, a: a / x}, "infinite integral"),
        ({"hazard": lambda x, a: np.exp(-(x**a))}, "some never fail"),
        ({"sf": lambda x, a: 1 - np.exp(-a * x)}, "not a survival function: it must start at 1"),
    ],
)
def test_what_is_no_law_is_refused(stated, message):
    with pytest.raises(ValueError, match=message):
        bl.baseline(**stated)
