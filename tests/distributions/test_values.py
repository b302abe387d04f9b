"""Log densities and both log tails against high-precision values, in NumPy and compiled."""

import json
from pathlib import Path

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.distributions.base import definition_of

METHODS = ["logpdf", "logcdf", "logsf"]
POINTS = pd.read_csv(
    Path(__file__).parents[1] / "reference" / "points.csv", converters=dict.fromkeys(["x", *METHODS], float)
)
# The nine main families, then the transmuted step and the beta link.
COMPILED = ["PBXLL", "PBXFr", "BXIIME", "ITL", "LogLogistic", "Weibull", "Gamma", "LogNormal", "TFr", "BBXII"]


def reference(name):
    rows = POINTS[POINTS.family == name]
    params = pd.DataFrame(map(json.loads, rows.params))
    values = {key: params[key].to_numpy(float) for key in bl.family(name).parameter_names}
    return rows, values


@pytest.mark.parametrize("name", POINTS.family.unique())
def test_numpy_matches_the_reference(name):
    rows, values = reference(name)
    law = bl.family(name).freeze(**values)
    for method in METHODS:
        assert_allclose(getattr(law, method)(rows.x), rows[method], rtol=1e-9)
    lower = rows.logcdf < rows.logsf
    assert_allclose(
        np.where(lower, law.ppf(np.exp(rows.logcdf)), law.isf(np.exp(rows.logsf))), rows.x, rtol=1e-9
    )


def derivative(family, values, parameter, method, x):
    """Differentiate the NumPy law, which the test above ties to the reference."""
    key = parameter.name
    step = 1e-5 * np.maximum(np.abs(values[key]), parameter.lower < 0)
    moved = {**values, key: values[key] + step * np.array([[-2], [-1], [1], [2]])}
    return np.array([1, -8, 8, -1]) @ getattr(bl.Law(family, moved), method)(x) / (12 * step), step


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=() if n in COMPILED else pytest.mark.slow) for n in POINTS.family.unique()]
)
def test_pytensor_matches_the_reference_with_gradients(name, interpreted):
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    family, (rows, values) = bl.family(name), reference(name)
    inputs, x, pick = [pt.dvector(key) for key in values], pt.dvector(), pt.dvector()
    rv = family.dist(*inputs)
    terms = [pm.logp(rv, x), pm.logcdf(rv, x), pm.logccdf(rv, x)]
    cost = sum(pick[i] * term.sum() for i, term in enumerate(terms))
    compiled = pytensor.function([x, pick, *inputs], [*terms, *pytensor.grad(cost, inputs)])
    for i, method in enumerate(METHODS):
        results = compiled(rows.x.to_numpy(), np.eye(3)[i], *values.values())
        assert_allclose(results[i], rows[method], rtol=1e-9)
        for parameter, gradient in zip(definition_of(family).parameters, results[3:]):
            assert np.isfinite(gradient).all()
            expected, step = derivative(family, values, parameter, method, rows.x)
            rounding = 2e-12 * (np.abs(rows[method]) + (method == "logpdf")) / step
            close = np.abs(gradient - expected) <= 1e-6 * np.abs(expected) + rounding
            assert close[parameter.allows(values[parameter.name] + np.outer([-2, 2], step)).all(axis=0)].all()


def me(x, lam):
    return 1 - (1 + x / lam) * mp.exp(-x / lam)


def odd_bxii(cdf, alpha, beta):
    return 1 - (1 + (cdf / (1 - cdf)) ** beta) ** -alpha


CDFS = {
    "Exponential": lambda x, lam: 1 - mp.exp(-lam * x),
    "GeneralizedGamma": lambda x, a, alpha, beta: mp.gammainc(a, 0, (x / beta) ** alpha, regularized=True),
    "Gompertz": lambda x, alpha, scale: 1 - mp.exp(-alpha * mp.expm1(x / scale)),
    "ExponentiatedWeibull": lambda x, a, alpha, beta: (1 - mp.exp(-((x / beta) ** alpha))) ** a,
    "Lomax": lambda x, alpha, lam: 1 - (1 + x / lam) ** -alpha,
    "BirnbaumSaunders": lambda x, alpha, beta: mp.ncdf((mp.sqrt(x / beta) - mp.sqrt(beta / x)) / alpha),
    "GeneralizedExponential": lambda x, lam, theta: (1 - mp.exp(-lam * x)) ** theta,
    "LinearFailureRate": lambda x, a, b: 1 - mp.exp(-a * x - b * x**2 / 2),
    "Pareto": lambda x, alpha: 1 - x**-alpha,
    "Gumbel": lambda x, mu: 1 - mp.exp(-mp.exp(x - mu)),
    "Uniform": lambda x: x,
    "Kumaraswamy": lambda x, alpha, theta: 1 - (1 - x**alpha) ** theta,
    "BXIIGME": lambda x, alpha, beta, gamma, lam: odd_bxii(me(x**gamma, lam), alpha, beta),
    "BXIIEME": lambda x, alpha, beta, gamma, lam: odd_bxii(me(x, lam) ** gamma, alpha, beta),
    "EBXIIME": lambda x, a, alpha, beta, lam: odd_bxii(me(x, lam), alpha, beta) ** a,
    "UnitBXIIME": lambda x, alpha, beta, lam: odd_bxii(me(x / (1 - x), lam), alpha, beta),
    g.Cure(bl.Weibull, 0.3): lambda x, alpha, beta: (1 - mp.mpf(0.3)) * (1 - mp.exp(-((x / beta) ** alpha))),
    g.OrderStatistic(bl.Exponential, 2, 3): lambda x, lam: (
        1 - 3 * mp.exp(-2 * lam * x) + 2 * mp.exp(-3 * lam * x)
    ),
}


@pytest.mark.parametrize("family", CDFS, ids=str)
def test_other_families_match_their_formulas(family):
    values = [1.7, 0.8, 2.3, 1.2][: len(bl.family(family).parameter_names)]
    law, q = bl.family(family).freeze(*values), [1e-200, 1e-30, 1e-6, 0.3]
    times = [x for x in np.concatenate([law.ppf(q), law.isf(q)]) if law.support()[0] < x < law.support()[1]]
    assert len(times) >= 4
    with mp.workdps(900):
        for x in times:
            at, step = mp.mpf(x), mp.mpf(x) * mp.mpf(10) ** -60
            cdf, beyond = (CDFS[family](t, *map(mp.mpf, values)) for t in (at, at + step))
            expected = [mp.log((beyond - cdf) / step), mp.log(cdf), mp.log(1 - cdf)]
            assert_allclose(law.logpdf(x), float(expected[0]), rtol=1e-9, atol=1e-13)
            assert_allclose([law.logcdf(x), law.logsf(x)], np.array(expected[1:], float), rtol=1e-9)


def test_discrete_mass_matches_the_formula():
    law, k = bl.DiscreteBXIIME.freeze(0.5, 2.0, 3.0), [0, 1, 2, 10, 100, 1400]
    with mp.workdps(500):
        cdf = [[odd_bxii(me(mp.mpf(j + i), 3), mp.mpf(0.5), 2) for i in (0, 1)] for j in k]
        assert_allclose(law.logpmf(k), [float(mp.log(b - a)) for a, b in cdf], rtol=1e-9)
        assert_allclose(law.logsf(k), [float(mp.log(1 - b)) for _, b in cdf], rtol=1e-9)
    assert_allclose(law.pmf([-1, 0.5, np.inf]), 0)
    assert law.ppf(law.cdf(k[:4])).tolist() == k[:4]


@pytest.mark.parametrize(
    ("family", "outer"),
    [
        (g.Cure(bl.Exponential, 0.25), lambda p: p),
        (g.Power(g.Cure(bl.Exponential, 0.25), 2.5), lambda p: p**2.5),
        (g.Cure(g.Cure(bl.Exponential, 0.25), 0.5), lambda p: p / 2),
    ],
)
def test_intervals_keep_their_digits_beside_a_cured_share(family, outer):
    k = [1, 5, 10, 11, 12, 13, 20, 40, 400]
    with mp.workdps(250):
        cdf = [[outer(0.75 * (1 - mp.exp(-j - i))) for i in (0, 1)] for j in k]
        expected = [float(mp.log(b - a)) for a, b in cdf]
    assert_allclose(g.Discrete(family).freeze(1).logpmf(k), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("law", "same"),
    [
        (bl.PBXLL.freeze(0, 2, 0.7), bl.BXLL.freeze(2, 0.7)),
        (bl.PBXFr.freeze(1e-13, 2, 1.5, 0.7), bl.BXFr.freeze(2, 1.5, 0.7)),
        (bl.BXLL.freeze(1, 0.7), bl.Weibull.freeze(1.4, 1)),
        (bl.BXIIME.freeze(1, 2, 3), bl.LLME.freeze(2, 3)),
        (bl.BXIIME.freeze(2, 1, 3), bl.LME.freeze(2, 3)),
        (bl.BXIIME.freeze(1, 1, 3), bl.Gamma.freeze(2, 3)),
        (bl.BXIIGME.freeze(2, 3, 1, 4), bl.BXIIME.freeze(2, 3, 4)),
        (bl.GITL.freeze(1, 2), bl.ITL.freeze(2)),
        (bl.EITL.freeze(1, 2), bl.ITL.freeze(2)),
        (bl.KumFr.freeze(1.5, 2, 4, 3), bl.EFr.freeze(3, 2, 3)),
        (bl.BBXII.freeze(1, 2, 1.5, 3), bl.BXII.freeze(1.5, 6)),
        (bl.BFr.freeze(1.5, 2, 4, 1), bl.Fr.freeze(3, 2)),
        (bl.TFr.freeze(1.5, 2, -1), bl.Fr.freeze(1.5, 2).maximum(2)),
        (bl.TFr.freeze(1.5, 2, 1), bl.Fr.freeze(1.5, 2).minimum(2)),
        (bl.GeneralizedGamma.freeze(1, 2, 3), bl.Weibull.freeze(2, 3)),
        (bl.GeneralizedGamma.freeze(2.5, 1, 3), bl.Gamma.freeze(2.5, 3)),
        (bl.Weibull.freeze(1, 4), bl.Exponential.freeze(0.25)),
        (g.InvertedToppLeone(bl.Exponential).freeze(2, 1), bl.ITL.freeze(2)),
    ],
    ids=repr,
)
def test_sub_models(law, same):
    x = np.concatenate([same.ppf([1e-100, 1e-5, 0.4]), same.isf([1e-100, 1e-5])])
    for method in METHODS:
        assert_allclose(getattr(law, method)(x), getattr(same, method)(x), rtol=1e-9)
