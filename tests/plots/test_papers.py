"""Probability papers, life against stress and the cost of replacement."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import bayeslife as bl
from bayeslife import generators as g, plots

B10 = np.log(-np.log(0.9))  # its height on Weibull paper


@pytest.fixture(scope="module")
def cages():
    return bl.estimate(bl.datasets.load("bearing_cage"), bl.Weibull)


@pytest.mark.parametrize(
    ("family", "paper", "height"),
    [
        (bl.Weibull, "Weibull", stats.gumbel_l.ppf),
        (bl.LogNormal, "lognormal", special.ndtri),
        (bl.LogLogistic, "log-logistic", special.logit),
        (bl.Fr, "Frechet", stats.gumbel_r.ppf),
        (bl.Normal, "normal", special.ndtri),
        (bl.Logistic, "logistic", special.logit),
        (bl.SmallestExtremeValue, "smallest extreme value", stats.gumbel_l.ppf),
    ],
)
def test_each_family_is_straight_on_its_own_paper(xy, family, paper, height):
    times = np.random.default_rng(0).gamma(9, size=20)
    ax = plots.probability(bl.estimate(times, family), level=None)
    [(t, y)] = xy(ax)
    assert f"({paper} paper)" in ax.get_ylabel().replace("\n", " ")
    assert np.corrcoef(np.log(t) if ax.get_xscale() == "log" else t, y)[0, 1] == pytest.approx(1, abs=1e-9)
    assert_allclose(xy(ax, "data")[0], [np.sort(times), height((np.arange(20) + 0.5) / 20)], atol=1e-9)
    assert_allclose(
        height([float(tick.get_text()) / 100 for tick in ax.get_yticklabels()]), ax.get_yticks(), atol=1e-9
    )


@pytest.mark.parametrize(
    ("law", "paper"),
    [
        (g.Cure(bl.LogNormal).freeze(mu=0, sigma=1, cure=0.3), "lognormal"),
        (g.Threshold(bl.Weibull).freeze(alpha=1.6, beta=1, threshold=0.3), "Weibull"),
        (bl.PrenticeGamma.freeze(mu=0, sigma=1, q=0.02), "lognormal"),
        (bl.GompertzPH.freeze(rate=1, growth=-0.5), "Weibull"),
    ],
)
def test_the_paper_of_a_wider_family(law, paper):
    assert paper in plots.probability([bl.Lifetimes([0.5, 1, 2]), law]).get_ylabel()


def test_the_bearing_cages_reach_b10_with_its_profile_bounds(cages, xy, band, caption, legend):
    ax = plots.probability(cages)
    [(t, y)] = xy(ax)
    lower, upper = np.transpose([band(ax, time) for time in t])
    crossings = [np.exp(np.interp(B10, heights, np.log(t))) for heights in (y, upper, lower)]
    assert_allclose(crossings, [3903.13, 2094.28, 22144.4], rtol=2e-3)
    assert ax.get_ylim()[1] > B10 and ax.get_xlim()[1] > 22144
    assert caption(ax) == "Weibull: alpha (shape) = 2.035, beta (scale) = 11,792 B10: 3,903 (2,094 to 22,144)"
    assert {"6 of 1,703 failed", "95% likelihood-ratio band"} < set(legend(ax))
    assert ax.patches[0].get_gid() == "extrapolation" and ax.patches[0].get_x() == 2050
    assert "(1,489 to 10,234)" in caption(plots.weibull_paper(cages, method="wald"))


def test_a_fit_writes_its_own_quantiles(fit, caption):
    median, low, high = np.quantile(fit.quantile(0.01), [0.5, 0.05, 0.95], method="inverted_cdf")
    assert f"B1: {median:.4g} ({low:.4g} to {high:.4g})" in caption(
        plots.probability(fit, life=0.01, level=0.9)
    )


def test_a_line_for_each_stress_and_for_the_use_condition(motors, xy, legend, caption):
    ax, p = plots.probability(motors, covariates={"celsius": 130}, level=None), motors.params
    for (t, y), celsius in zip(xy(ax), (150, 170, 190, 220, 130), strict=True):
        mu = p["Intercept"] + 0.85526 * 11604.518 / (celsius + 273.15)
        assert_allclose(y, (np.log(t) - mu) / p["sigma"], atol=1e-3)
    assert [len(t) for t, _ in xy(ax, "data")] == [0, 7, 3, 2]
    assert {"celsius = 170: 7 of 10 failed", "celsius = 130"} < set(legend(ax))
    assert len(xy(plots.probability(motors, by=None, level=None))) == 1


def test_a_line_for_each_failure_mode(absorbers, xy, legend):
    ax = plots.probability(absorbers, level=None)
    (t, first), (_, second), (_, both) = xy(ax)
    assert_allclose(first, 3.383946 * np.log(t / 31205.8), atol=1e-3)
    assert_allclose(second, 2.822211 * np.log(t / 40865.86), atol=1e-3)
    assert_allclose(both, np.logaddexp(first, second))
    assert legend(ax)[:3] == ["Mode1: 7 of 38 failed", "Mode2: 4 of 38 failed", "any cause: 11 of 38 failed"]


def test_life_against_temperature(motors, xy, band, caption):
    ax = plots.life_stress(motors, use=130)
    (celsius, b10), (_, median), _ = xy(ax)
    assert (celsius[0], median[0]) == pytest.approx((130, 47135), rel=1e-4)
    across = ax.xaxis.get_transform().transform(celsius)
    assert np.corrcoef(across, np.log(median))[0, 1] == pytest.approx(-1, abs=1e-12)
    expected = motors.quantile(0.1, covariates={"celsius": 130}).iloc[0]
    assert_allclose([b10[0], *band(ax, celsius[0])], expected, rtol=1e-3)
    assert f"B10, celsius = 130: {expected['estimate']:,.0f}" in caption(ax)
    assert [len(x) for gid in ("data", "censored") for x, _ in xy(ax, gid)] == [17, 23]
    assert ax.patches[0].get_x() + ax.patches[0].get_width() == pytest.approx(150)


def test_a_second_stress_is_taken_to_its_value_in_use(xy):
    table = {"celsius": np.repeat([80.0, 120], 12), "volts": np.tile([10.0, 20, 40], 8)}
    times = np.random.default_rng(0).weibull(3, 24) * 1e5 / table["volts"] ** 2 / table["celsius"]
    result = bl.estimate(times, bl.Weibull, formula="arrhenius(celsius) + np.log(volts)", covariates=table)
    ax = plots.life_stress(result, "volts", use={"volts": 5, "celsius": 120}, level=None)
    heat = 11604.518 * (1 / 393.15 - 1 / (table["celsius"] + 273.15))
    assert_allclose(
        xy(ax, "data")[0], [table["volts"], times * np.exp(result.params["arrhenius(celsius)"] * heat)]
    )
    assert ax.get_xscale() == "log" and "celsius = 120" in ax.get_title("right")
    with pytest.raises(ValueError, match="stress= one of celsius, volts"):
        plots.life_stress(result)


def test_the_cost_of_replacement(xy, fit, band, legend):
    result = bl.estimate(bl.datasets.load("ball_bearings"), bl.Weibull)
    ax, (shape, scale) = plots.replacement(result, planned=1, failure=10), result.params.values()
    [(age, cost)] = xy(ax)
    spent = (age / scale) ** shape
    use = scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, spent)
    assert_allclose(cost, (10 - 9 * np.exp(-spent)) / use, rtol=1e-6)
    assert_allclose(xy(ax, "best")[0].ravel(), [27.700, 0.0699986], rtol=1e-4)
    ax = plots.replacement(bl.Weibull.freeze(0.8, 3), 1, 10)
    assert not xy(ax, "best") and "never" in legend(ax)[0]
    ax = plots.replacement(fit, 1, 10)
    [(age, cost)] = xy(ax)
    assert band(ax, age[40])[0] < cost[40] < band(ax, age[40])[1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: plots.probability(result, "weibul"), "Did you mean"),
        (lambda result: plots.probability(result, life=10), "0.1 for B10"),
        (lambda result: plots.probability(result, method="exact"), "'wald', 'profile'"),
        (lambda result: plots.probability(result, by="cause"), "CompetingRisks"),
        (lambda _: plots.weibull_paper(bl.Lifetimes([-1, 1, 2], signed=True)), "'normal'"),
        (lambda result: plots.life_stress(result, use={"celcius": 130}), "Did you mean"),
        (lambda result: plots.life_stress(result, use=[120, 130]), "one condition"),
        (lambda result: plots.life_stress(result, use=-300), "absolute zero"),
        (lambda _: plots.life_stress(bl.estimate([1, 2, 4], bl.Weibull)), "needs a formula"),
    ],
)
def test_bad_input_is_named(motors, call, message):
    with pytest.raises(ValueError, match=message):
        call(motors)
