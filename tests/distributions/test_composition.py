"""Generators, the catalogue and users' own baselines."""

import pickle
import re
import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.classical.point_estimate import PointEstimate
from bayeslife.model.likelihood import Likelihood
from bayeslife.testing import check_family

pytestmark = pytest.mark.filterwarnings("error")


@bl.baseline
def Chen(x, lam, beta):
    return lam * np.expm1(x**beta)


def test_names_and_their_clashes():
    assert g.Poisson(g.BurrX(bl.Weibull.fix(beta=1.0))).parameter_names == ("lam", "theta", "alpha")
    assert g.Scaled(bl.ITL).parameter_names == ("beta", "scale")
    assert g.Power(g.Power(g.Power("ITL"))).parameter_names == ("a_3", "a_2", "a", "beta")
    clash = g.OddBXII(bl.Weibull)
    assert clash.parameter_names == ("alpha_2", "beta_2", "alpha", "beta")
    law = clash.freeze(alpha_2=2, beta_2=3, alpha=1.5, beta=4)
    assert_allclose(law.sf(5), (1 + np.expm1(1.25**1.5) ** 3) ** -2)
    assert g.ShockMinimum(bl.BXIIME).parameter_names == ("beta1", "beta2", "beta3", "beta", "lam")


def test_renaming_may_swap_parameters():
    swapped = bl.Weibull.rename("Other", alpha="beta", beta="alpha")
    assert swapped.freeze(beta=2, alpha=3).sf(1) == bl.Weibull.freeze(2, 3).sf(1)
    assert pickle.loads(pickle.dumps(swapped)) == swapped


def test_lookup():
    assert bl.family("bxii-me") is bl.BXIIME
    with pytest.raises(ValueError, match="Did you mean 'Weibull'"):
        bl.family("weibul")
    assert all(getattr(bl, name) is bl.family(name) for name in bl.families().name)


def test_which_families_have_a_scale():
    assert all(
        f.has_scale for f in (bl.BXIIME, bl.PBXFr, bl.GME, bl.MOBW, g.Scaled(bl.ITL), g.Cure(bl.Gamma))
    )
    assert not any(f.has_scale for f in (bl.PBXLL, bl.ITL, bl.BXII, bl.BITL, bl.Weibull.fix(beta=2), Chen))


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: g.Power(bl.BITL), TypeError, "single lifetimes"),
        (lambda: g.Power(bl.DiscreteBXIIME), TypeError, "continuous"),
        (lambda: g.Scaled(bl.Gumbel), TypeError, "lives on"),
        (lambda: g.ShockMinimum(g.Cure(bl.Weibull)), TypeError, "every unit fails"),
        (lambda: g.BlockBasu(bl.Weibull), TypeError, "family of pairs"),
        (lambda: g.Cure(bl.Weibull, 1.5), ValueError, "0 < cure < 1"),
        (lambda: g.OrderStatistic(bl.Weibull, 4, 3), ValueError, "at most n"),
        (lambda: bl.Weibull.fix(alfa=1), TypeError, "Did you mean 'alpha'"),
        (lambda: bl.baseline(lambda x, a: np.exp(-a * x)), ValueError, "not a cumulative hazard"),
        (lambda: bl.baseline(lambda x, a: a), ValueError, "does not depend on time"),
        (lambda: bl.baseline(lambda x, a: x if x < a else a), TypeError, "without branches"),
        (lambda: bl.baseline(lambda x, *rest: x), TypeError, "named arguments"),
    ],
)
def test_mistakes_are_named(build, error, message):
    with pytest.raises(error, match=message):
        build()


@pytest.mark.parametrize(
    "name",
    sorted(
        set(g.__all__)
        - {"TX", "BlockBasu", "CompetingRisks", "Minimum", "Maximum", "Mixture", "OrderStatistic"}
    ),
)
@pytest.mark.parametrize("base", [bl.Gamma, Chen], ids=repr)
def test_every_generator_applies_to_any_base(name, base):
    check_family(getattr(g, name)(base), pymc=False, draws=2000)


def test_a_user_family_is_a_full_family():
    law, x = Chen.freeze(0.5, 0.7), np.array([0.1, 3.0])
    assert_allclose(law.hazard(x), 0.35 * x**-0.3 * np.exp(x**0.7))
    assert_allclose(law.isf(1e-200), np.log1p(2 * 200 * np.log(10)) ** (1 / 0.7))
    assert_allclose(Chen.fix(beta=1).freeze(0.5).mean(), bl.Gompertz.freeze(0.5, 1).mean())
    assert_allclose(pickle.loads(pickle.dumps(law)).pdf(x), law.pdf(x))


@pytest.mark.parametrize(
    "formula",
    [
        lambda m, x, a, b: a * x**b,
        lambda m, x, a, b: a * m.log(1 + x**b),
        lambda m, x, a, b: (1 + a * x) ** b - 1,
        lambda m, x, a, b: m.log1p(a * (m.exp(m.log1p(x) * b) - 1)),
        lambda m, x, a, b: a * x**3 / (b + x**2) + m.sqrt(x) * m.tanh(x),
        lambda m, x, a, b: m.log1p(m.sinh(a * m.log1p(x))) + b * m.sin(x / (1 + x)),
    ],
)
def test_a_formula_neither_overflows_nor_underflows(formula):
    law = bl.baseline(lambda x, a, b: formula(np, x, a, b)).freeze(0.5, 7.5)
    with mp.workdps(2500):
        for x in (1e-250, 1e-20, 0.7, 1e30, 1e250):
            step = mp.mpf(x) / 10**40
            hazard, further = (formula(mp, t, mp.mpf(0.5), mp.mpf(7.5)) for t in (mp.mpf(x), x + step))
            if hazard < 1e299:
                assert_allclose(law.logpdf(x), float(mp.log((further - hazard) / step) - hazard), rtol=1e-9)
                assert_allclose(law.logsf(x), float(-hazard), rtol=1e-9)
            if hazard < 1:
                assert_allclose(law.logcdf(x), float(mp.log(-mp.expm1(-hazard))), rtol=1e-9)


def test_a_formula_through_the_cdf_keeps_both_tails():
    own = bl.baseline(lambda x, lam, theta: -np.log(1 - (1 - np.exp(-lam * x)) ** theta)).freeze(2, 3.5)
    same, x = bl.GeneralizedExponential.freeze(2, 3.5), [1e-200, 1e-9, 1, 30, 1e4]
    for method in ("logpdf", "logcdf", "logsf"):
        assert_allclose(getattr(own, method)(x), getattr(same, method)(x), rtol=1e-9)


@pytest.mark.parametrize(
    "family",
    [
        bl.baseline(lambda x, lam, beta: lam * x**beta),
        bl.baseline(lambda x, lam, beta: lam * x**beta).fix(beta=2),
        bl.baseline(lambda x, a, b: a / b * np.expm1(b * x)),
        bl.baseline(lambda x, mu, s: (x / np.exp(mu)) ** (1 / s), real=["mu"]),
    ],
)
def test_a_scale_is_found_in_the_formula(family):
    assert family.has_scale
    check_family(family, pymc=False)


def test_frozen_laws_need_no_pymc():
    code = (
        "import sys, bayeslife as bl; bl.BXIIME.freeze(1, 2, 3).mean();"
        "bl.testing.check_family('BITL', pymc=False);"
        "assert not {'pymc', 'pytensor', 'pandas', 'scipy.stats'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    "family", [bl.ITL, g.Power(bl.ITL), g.Cure(g.Power(bl.ITL)), bl.BXII.fix(beta=2)], ids=str
)
def test_the_advice_to_add_a_scale_can_be_followed(family):
    estimate = bl.Estimate(PointEstimate(family, Likelihood(family, bl.datasets.load("guinea_pigs"))))
    advice = re.search(r"(g\.Scaled\(.*\))\s+adds", " ".join(str(estimate).split()))[1]
    assert eval(advice, {"g": g, "family": family}) == g.Scaled(family)
