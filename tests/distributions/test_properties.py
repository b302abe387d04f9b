"""Moments and the other properties of frozen laws."""

import math
import pickle
from pathlib import Path

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

import bayeslife as bl
from bayeslife import generators as g

pytestmark = pytest.mark.filterwarnings("error")
REFERENCE = Path(__file__).parents[1] / "reference"
INF, NAN = np.inf, np.nan
OWN_LOMAX = bl.baseline(lambda x, alpha, lam: alpha * np.log(1 + x / lam), "OwnLomax")
LOG_TAIL = bl.BITLLomax.freeze(3, 4, 5, 2, 1).marginal(1)


def close(actual, expected, rtol=1e-9, atol=0.0):
    assert_allclose(actual, expected, rtol=rtol, atol=atol)


@pytest.mark.parametrize("name", ["BXIIME", "PBXFr"])
def test_the_papers_moment_tables(name):
    table, family = pd.read_csv(REFERENCE / f"{name.lower()}_moments.csv"), bl.family(name)
    law = family.freeze(*(table[key] for key in family.parameter_names))
    for column in table.filter(like="true_"):
        method = column.removeprefix("true_")
        close(getattr(law, {"sd": "std", "variance": "var"}.get(method, method))(), table[column], 1e-7)


def test_the_papers_extreme_tables():
    laws = dict.fromkeys((1, 2), bl.LogLogistic.freeze(1, 1))
    laws |= dict.fromkeys((3, 4), bl.Uniform) | dict.fromkeys((5, 6), bl.LogLogistic.freeze(1, 1))
    for number, rows in pd.read_csv(REFERENCE / "extreme_values.csv").groupby("table"):
        expected = rows.pivot(index="n", columns="p", values="true")
        table = bl.extreme_table(laws[number], expected.index, expected.columns, rows.extreme.iloc[0])
        pd.testing.assert_frame_equal(table, expected, rtol=1e-9, atol=0)


def test_extreme_tables_of_other_laws():
    table = bl.extreme_table(stats.expon(), [1, 10**12], [1e-20, 0.5], "min")
    close(table, -np.log1p(-np.array([1e-20, 0.5])) / [[1], [1e12]])
    close(bl.extreme_table(stats.expon(), [10**15], [0.5], "max"), -np.log(np.log(2) / 1e15))
    for bad, message in [
        ({"extreme": "top"}, "'min' or 'max'"),
        ({"sizes": [0]}, "whole number"),
        ({"probabilities": [2]}, "between 0 and 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            bl.extreme_table(bl.Uniform, **bad)
    with pytest.raises(TypeError, match="frozen law"):
        bl.extreme_table(bl.Weibull)


def test_check_values():
    law = bl.BXIIME.freeze(0.5, 2, 0.5)
    close([law.mean_deviation(), law.mean_deviation("median")], [0.458326, 0.444752], 0, 5e-7)
    close([law.lorenz(0.5), law.bonferroni(0.5) / 2], 0.316175, 0, 5e-7)
    close(bl.stress_strength(law, bl.BXIIME.freeze(1.5, 2, 0.5), s=2, k=4), 31 / 35)
    close(bl.ITL.freeze(3).moment([0, 1, 2]), [1, 1.3, 4.9])
    close(bl.ITL.freeze([0.1, 3, 50]).mode(), 1 / np.sqrt(2 * np.array([0.1, 3, 50]) + 2))


@pytest.mark.parametrize("x", [0.01, 1.0, 40.0])
def test_the_characterisation_of_bxiime(x):
    alpha, law = 0.5, bl.BXIIME.freeze(0.5, 2, 0.5)
    mean = law.expect(lambda t: law.sf(t) ** (1 / alpha), lb=x, conditional=True)
    close(mean, law.sf(x) ** (1 / alpha) * alpha / (alpha + 1))


def test_heavy_tails():
    beta = np.array([1.0001, 1.02, 1.5])
    close(bl.ITL.freeze(beta).mean(), beta * (special.beta(beta - 1, 1.5) + special.beta(beta - 1, 2)))
    for order in (2.0, -2.0, 0.37):
        alpha = abs(order) * np.array([1 + 1e-6, 1.001, 30])
        expected = 3.0**order * special.beta(1 + order / alpha, 1 - order / alpha)
        close(bl.LogLogistic.freeze(alpha, 3).moment(order), expected, 1e-8)
    close(OWN_LOMAX.freeze(1.001, 2).mean(), 2000)
    close(bl.Pareto.freeze(1.001).mean(), 1001)
    close(bl.LogNormal.freeze(0, [5, 30]).mean(), np.exp([12.5, 450]))
    close(bl.Weibull.freeze(0.01, 1).mellin(2), math.factorial(100) * 1.0)
    close(bl.Gamma.freeze(0.5, 2).moment(-0.499), 2**-0.499 * special.gamma(0.001) / special.gamma(0.5))
    close(bl.LogLogistic.freeze(1, 2).minimum(3).moment(2), 3 * 4 * special.beta(3, 1))
    close(bl.ITL.freeze(1.02).expect(lambda x: x), bl.ITL.freeze(1.02).mean(), 1e-8)
    close(bl.Lomax.freeze(2.05, 1).expect(lambda x: x**2), 2 / (1.05 * 0.05), 1e-8)
    # The chain of this law passes through numbers that overflow, long before its tail is spent.
    close(
        g.InvertedToppLeone(bl.GeneralizedExponential).freeze(1.02, 1, 1).mean(), bl.ITL.freeze(1.02).mean()
    )


@pytest.mark.parametrize(
    ("law", "order"),
    [
        (bl.ITL.freeze(1), 1),
        (bl.ITL.freeze(0.999999), 1),
        (bl.GITL.freeze(0.1, 30), 3),
        (bl.EITL.freeze(0.01, 2), 2),
        (bl.LogLogistic.freeze(3, 1e-9), 3),
        (bl.LogLogistic.freeze(3, 1e9), -3),
        (bl.Exponential.freeze(2), -1),
        (bl.Gamma.freeze(2.5, 1), -2.5),
        (bl.BXIIME.freeze(1, 0.5, 1), -1),
        (bl.ZBBXII.freeze(0.05, 2, 0.5), 1),
        (bl.BBXII.freeze(2, 0.5, 2, 2), 2),
        (bl.Pareto.freeze(2), 2),
        (bl.Uniform.freeze(), -1),
        (OWN_LOMAX.freeze(1, 5), 1),
        (LOG_TAIL, 0.001),
        (bl.baseline(lambda x, a: a * np.log1p(x) ** 0.99).freeze(50), 1),
        (g.InvertedToppLeone(bl.GeneralizedExponential).freeze(1, 2, 3), 1),
        (g.Cure(bl.Weibull).freeze(1e-9, 2, 1), 0.1),
        (g.Discrete(bl.ITL).freeze(2), 2),
        (bl.DiscreteBXIIME.freeze(1, 2, 3), -1),
    ],
    ids=repr,
)
def test_a_moment_that_does_not_exist_is_infinite(law, order):
    assert law.moment(order) == INF


def test_what_depends_on_a_missing_moment():
    law = bl.ITL.freeze([0.5, 1.5, 2.5, 3.5, 4.5])
    assert_array_equal(np.isposinf(law.var()), [1, 1, 0, 0, 0])
    assert_array_equal(law.skewness()[:3], [NAN, NAN, INF])
    assert_array_equal(law.kurtosis()[:4], [NAN, NAN, INF, INF])
    law = bl.ITL.freeze(1)
    assert law.mean_residual_life(2) == law.mean_deviation() == law.expect(lambda x: x) == INF
    assert np.isnan([law.lorenz(0.5), bl.Gumbel.freeze(0).moment(0.5), bl.Gumbel.freeze(0).moment(-1)]).all()
    close(law.restricted_mean(1e100), 2 * np.log(1e100) - 1)
    close(LOG_TAIL.restricted_mean(50), integrate.quad(LOG_TAIL.sf, 0, 50, points=[1])[0])


def test_mgf():
    close(
        bl.Exponential.freeze(2).mgf([-1e6, 0, 1, 1.9999, 2, 2.1]), [2 / (2 + 1e6), 1, 2, 2e4, INF, INF], 1e-8
    )
    close(bl.Gamma.freeze(0.1, 2).mgf([0.4, 0.5]), [5**0.1, INF])
    close(bl.Gumbel.freeze(0).mgf([-1, -0.5, 3]), [INF, np.sqrt(np.pi), 6])
    close(bl.Uniform.freeze().mgf(300), np.expm1(300) / 300)
    close(g.Cure(bl.Exponential).freeze(0.25, 1).mgf([-1, 0.5]), [0.375, INF])
    for law in (bl.Weibull.freeze(0.9999, 1), bl.LogNormal.freeze(0, 1e-6), bl.ITL.freeze(500)):
        assert law.mgf(1e-3) == INF
    assert np.isfinite(bl.PBXFr.freeze(1, 2, 1, 0.75).mgf(3))


@pytest.mark.parametrize("scale", [1e-150, 1.0, 1e150])
def test_any_scale(scale):
    law, same = bl.Weibull.freeze(1.7, scale), stats.weibull_min(1.7)
    close(law.stats("mvsk"), np.array(same.stats("mvsk")) * [scale, scale**2, 1, 1])
    close(law.entropy(), same.entropy() + np.log(scale))
    close(law.mode(), scale * (0.7 / 1.7) ** (1 / 1.7))


def test_narrow_laws():
    close(bl.LogNormal.freeze(20, 1e-10).std(), np.exp(20) * 1e-10)
    close(bl.Weibull.freeze(1e9, 5e4).std(), 5e4 * np.pi / np.sqrt(6) / 1e9, 1e-8)
    close(bl.Weibull.freeze(1e9, 5e4).kurtosis(), 5.4, 1e-7)
    close(bl.Gamma.freeze(1e8, 3).stats("mv"), [3e8, 9e8], 1e-8)


@pytest.mark.parametrize(
    ("law", "same"),
    [
        (bl.Gamma.freeze(0.6, 2), stats.gamma(0.6, scale=2)),
        (bl.Gumbel.freeze(0.3), stats.gumbel_l(0.3)),
        (bl.Pareto.freeze(6), stats.pareto(6)),
        (bl.Uniform.freeze().order_statistic(2, 6), stats.beta(2, 5)),
        (bl.BirnbaumSaunders.freeze(0.5, 2), stats.fatiguelife(0.5, scale=2)),
        (OWN_LOMAX.freeze(7, 2), stats.lomax(7, scale=2)),
    ],
    ids=lambda law: getattr(getattr(law, "family", None), "name", ""),
)
def test_against_scipy(law, same):
    def mean(function, **ends):
        with np.errstate(over="ignore"):  # in SciPy's own Gumbel density
            return same.expect(function, **ends, epsabs=0, epsrel=1e-11, limit=200)

    close(law.stats("mvsk"), same.stats("mvsk"))
    close(
        [*law.interval(0.9), law.median(), law.entropy()],
        [*same.interval(0.9), same.median(), same.entropy()],
    )
    close(law.central_moment(3), same.stats("s") * same.std() ** 3)
    assert law.support() == same.support()
    t, mu = same.ppf([0.8, 0.1, 0.5]), same.mean()
    below, above = (np.array([mean(np.square, **{end: x}) for x in t]) for end in ("ub", "lb"))
    close(law.incomplete_moment(2, t), below)
    close(law.reversed_conditional_moment(2, t), below / same.cdf(t))
    close(law.conditional_moment(2, t), above / same.sf(t))
    first = np.array([mean(lambda x: x, ub=x) for x in t])
    close(law.mean_residual_life(t), (mu - first) / same.sf(t) - t)
    close(law.mean_waiting_time(t), t - first / same.cdf(t))
    close(law.restricted_mean(t), first + t * same.sf(t))
    close(law.lorenz([0.8, 0.1, 0.5, 0, 1]), [*first / mu, 0, 1])
    close(law.mean_deviation("median"), mu - 2 * first[2])
    close(law.mean_deviation(), 2 * mean(lambda x: mu - x, ub=mu))
    close(law.expect(math.atan, lb=t[1], ub=t[0]), mean(math.atan, lb=t[1], ub=t[0]))
    close(law.expect(lambda x: x > t[0]), 0.2)
    close(law.cumulative_hazard(t), -same.logsf(t))
    close(law.reversed_hazard(t), same.pdf(t) / same.cdf(t))
    close(law.elasticity(t), t * same.pdf(t) / same.cdf(t))


def test_residual_life_far_out():
    law, t = bl.Weibull.freeze(2, 1), np.array([0, 21.46, 500, 1e4, 1e8])
    close(law.mean_residual_life(t), np.sqrt(np.pi) / 2 * special.erfcx(t), 1e-7)
    close(law.conditional_moment(2, t), 1 + t**2)
    close(bl.Lomax.freeze(1.01, 1).mean_residual_life(1e198), 1e200)
    close(bl.Exponential.freeze(2).mean_residual_life([-1, INF, NAN]), [1.5, 0.5, NAN])
    close(law.mean_waiting_time([1e-100, 1e3, -1]), [1e-100 / 3, 1e3 - np.sqrt(np.pi) / 2, NAN])
    close(law.restricted_mean([0, 1e-200, INF, NAN]), [0, 1e-200, np.sqrt(np.pi) / 2, NAN])
    close(bl.Uniform.freeze().mean_waiting_time([0.5, 3, 1]), [0.25, 2.5, 0.5])
    close(bl.Uniform.freeze().restricted_mean([-1, 0.5, 1, 3]), [-1, 0.375, 0.5, 0.5])


def test_a_cured_share():
    law = g.Cure(bl.Exponential).freeze(0.6, 2)
    assert law.mean() == law.var() == law.median() == law.mean_residual_life(1) == INF
    close(law.restricted_mean([3, INF]), [1.8 + 0.2 * -np.expm1(-6), INF])
    close(law.moment(-0.5), 0.4 * np.sqrt(2 * np.pi))
    close(law.expect(lambda x: np.exp(-x)), 0.4 * 2 / 3)
    close(
        [law.cdf(INF), law.hazard(INF), law.pdf(0), law.mode(), law.maximum(2).cdf(INF)],
        [0.4, 0, 0.8, 0, 0.16],
    )
    close(bl.stress_strength(law, bl.Exponential.freeze(2)), 0.8)
    close(bl.stress_strength(law, law), 0.4 * 0.8)
    unit = g.Unit(g.Cure(bl.LogLogistic)).freeze(0.25, 1, 1)  # uniform, with an atom at 1
    close([unit.mean(), unit.moment(2), unit.mean_deviation()], [0.625, 0.5, 0.75 * 0.625**2])


@pytest.mark.parametrize("lam", [3.0, 0.1, 1e-3, 1e-7])
def test_the_geometric_law(lam):
    law, p = g.Discrete(bl.Exponential).freeze(lam), -np.expm1(-lam)
    same, t = stats.geom(p, loc=-1), np.floor(1 / lam) + np.array([2, 0, 0.5])
    close(law.stats("mvsk"), same.stats("mvsk"), 1e-8)
    close(law.entropy(), lam * (1 - p) / p - np.log(p), 1e-8)
    close(law.mean_residual_life(t), 1 / p - t % 1, 1e-8)
    close(law.restricted_mean(t[:2]), same.mean() * -np.expm1(-lam * t[:2]), 1e-8)
    close(law.mgf(-lam), 1 / (1 + np.exp(-lam)), 1e-8)
    close(law.hazard([0, 5, 0.5, INF]), [p, p, 0, p], 1e-8)
    assert (law.mode(), law.median()) == (0, same.median())


def test_other_discrete_laws():
    close(g.Discrete(bl.Lomax).freeze([1.01, 2], 1).mean(), special.zeta([1.01, 2]) - 1, 1e-8)
    for law, k in [
        (bl.DiscreteBXIIME.freeze(0.5, 2, 30), np.arange(3000.0)),
        (g.Discrete(bl.LogNormal).freeze(np.log(1e5), 2e-5), np.arange(1e5 - 50, 1e5 + 50)),
    ]:
        p = law.sf(k - 1) - law.sf(k)
        mean, t = p @ k, law.median()
        close(
            [law.mean(), law.var(), law.mean_deviation()],
            [mean, p @ (k - mean) ** 2, p @ abs(k - mean)],
            1e-8,
        )
        close(law.expect(lambda j: j % 2, lb=t), p @ (k % 2 * (k >= t)), 1e-8)
        close(law.mean_waiting_time(t), p @ np.maximum(t - k, 0) / law.cdf(t), 1e-8)
        close(law.lorenz(0.3), np.diff(np.minimum(p.cumsum(), 0.3), prepend=0) @ k / mean, 1e-8)
        assert p[k == law.mode()] == pytest.approx(p.max(), rel=1e-9)


def test_stress_strength_of_any_two_laws():
    normal = stats.norm.cdf(1 / np.hypot(1e-4, 2))
    close(bl.stress_strength(bl.LogNormal.freeze(1, 1e-4), bl.LogNormal.freeze(0, 2)), normal)
    close(
        bl.stress_strength(bl.LogNormal.freeze(0, 1), bl.LogNormal.freeze(30, 1)), stats.norm.sf(30 / 2**0.5)
    )
    close(LOG_TAIL.stress_strength(bl.BITLLomax.freeze(0.1, 4, 0.1, 2, 1).marginal(1)), 0.2 / 8.2)
    one, whole = bl.Exponential.freeze(1), g.Discrete(bl.Exponential).freeze(1)
    close(bl.stress_strength(bl.Uniform, one), np.exp(-1))
    close(bl.stress_strength(one, bl.Uniform), 1 - np.exp(-1))
    close([bl.stress_strength(whole, one), bl.stress_strength(whole, whole)], 1 / (np.e + 1))
    close(bl.stress_strength(one, whole), np.e / (np.e + 1))
    close(bl.stress_strength(stats.expon(scale=2), stats.expon(scale=1 / 1.5), 2, 4), 31 / 35)
    close(bl.stress_strength(one, stats.expon(), 1, 3), 0.75)
    with pytest.raises(ValueError, match="s must be at most k"):
        bl.stress_strength(one, one, 3, 2)


def test_draws_of_parameters_broadcast():
    alpha, beta = np.exp(np.random.default_rng(1).normal(size=(2, 4, 300, 1)))
    law, t = bl.Weibull.freeze(alpha, beta), np.array([2.0, 0.0, 0.5, 2.0, NAN, 9.0])
    mean = beta * special.gamma(1 + 1 / alpha)
    close(law.mean(), mean)
    close(law.var(), beta**2 * special.gamma(1 + 2 / alpha) - mean**2)
    close(law.mode(), beta * np.maximum(1 - 1 / alpha, 0) ** (1 / alpha), 1e-7)
    close(law.restricted_mean(t), mean * special.gammainc(1 / alpha, (t / beta) ** alpha))
    hazard = (t / beta) ** alpha
    residual = mean * special.gammaincc(1 / alpha, hazard) * np.exp(np.minimum(hazard, 600))
    close(law.mean_residual_life(t)[hazard < 600], residual[hazard < 600])
    close(bl.stress_strength(law, bl.Weibull.freeze(alpha, [1, 2])), 1 / (1 + ([1, 2] / beta) ** alpha))
    close(law.moment([1, 2])[..., :1], mean)


def test_limits_at_the_ends_of_the_support():
    law = bl.Weibull.freeze([0.999, 1, 1.001], 0.5)
    for value in (law.pdf(0), law.hazard(0), law.hazard(INF)[::-1]):
        close(value, [INF, 2, 0], 1e-13)
    close(law.elasticity(0), [0.999, 1, 1.001])
    close(bl.BXIIME.freeze(0.5, 2, 4).hazard(INF), 0.25)
    close(
        [bl.Gamma.freeze(3, 4).hazard(INF), bl.Gamma.freeze(1, 4).pdf(0), bl.Pareto.freeze(3).pdf(1)],
        [0.25, 0.25, 3],
    )
    close([bl.ITL.freeze(2).hazard(INF), bl.LogNormal.freeze(0, 5).hazard(INF), LOG_TAIL.hazard(INF)], 0)
    close(
        [bl.LogNormal.freeze(0, 5).pdf(0), bl.LogNormal.freeze(0, 500).pdf(0), bl.Fr.freeze(1, 0.1).pdf(0)], 0
    )
    close(bl.Uniform.freeze().pdf([-1, 0, 1, 2]), [0, 1, 1, 0])
    close(bl.Uniform.freeze().hazard([0.5, 1]), [2, INF])
    close(bl.Kumaraswamy.freeze([2, 0.5, 2], [0.5, 2, 2]).mode(), [1, 0, 3**-0.5])
    close(bl.Fr.freeze(1, 2).reversed_hazard(1e-10), 2e30)


def test_odd_arguments():
    law = bl.Gamma.freeze(2, 3)
    for method in (
        "pdf",
        "cdf",
        "sf",
        "hazard",
        "reversed_hazard",
        "elasticity",
        "ppf",
        "isf",
        "moment",
        "mgf",
    ):
        assert np.isnan(getattr(law, method)(NAN))
        assert getattr(law, method)([]).shape == (0,)
    assert_array_equal(law.ppf([-0.1, 0, 1, 1.1]), [NAN, 0, INF, NAN])
    assert_array_equal(law.cdf([-INF, -1, 0, INF]), [0, 0, 0, 1])
    with pytest.raises(TypeError, match="continuous"):
        law.pmf(1)
    with pytest.raises(ValueError, match="shape of the parameters"):
        bl.Gamma.freeze([1, 2], 3).rvs(3)
    with pytest.raises(ValueError, match="alpha > 0"):
        bl.Gamma.freeze(0, 3)


def test_a_law_is_a_value():
    alpha = np.array([1.0, 2.0])
    law = bl.Weibull.freeze(alpha, 3).maximum(4)
    alpha[:] = 9
    assert repr(law) == "Maximum(Weibull, 4)(alpha=[1, 2], beta=3)"
    assert_array_equal(pickle.loads(pickle.dumps(law)).rvs((3, 2), 1), law.rvs((3, 2), 1))
    close(law.mean()[0], 3 * float(mp.harmonic(4)))
