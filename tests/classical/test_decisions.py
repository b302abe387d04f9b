"""Demonstration tests and age replacement, against reference values and closed forms."""

from datetime import timedelta

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayeslife as bl
from bayeslife import generators as g

SURVIVORS = bl.Lifetimes([5000], [0], count=[30])
RAYLEIGH = bl.Weibull.fix(alpha=2)


def test_weibayes_without_failures():
    with pytest.raises(bl.NoMaximumError, match=r"bl.weibayes\(data, bl.Weibull.fix\(alpha=2\)\)"):
        bl.estimate(SURVIVORS, "Weibull")
    law = bl.weibayes(SURVIVORS, RAYLEIGH, level=0.9)
    assert [law.params["beta"], law.ppf(0.1), law.sf(5000)] == pytest.approx(
        [18047.74, 5858.17, 0.926119], 1e-6
    )


@pytest.mark.parametrize(
    "family",
    [
        "Exponential",
        "ITL",
        bl.LogNormal.fix(sigma=0.4),
        bl.Gamma.fix(alpha=3),
        bl.Normal.fix(sigma=900),
        g.Discrete(RAYLEIGH),
    ],
)
def test_at_the_bound_all_survive_with_the_chance_left_over(family):
    data = bl.Lifetimes([300, 5000, 7000], [0, 0, 0], count=[4, 2, 1])
    assert np.exp(bl.weibayes(data, family, 0.95).loglik(data).sum()) == pytest.approx(0.05, rel=1e-8)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_weibayes_with_failures_late_entry_and_inspections(unit):
    lower, upper, entry = np.array([[3, 4, 9, 9], [3, 6, np.inf, np.inf], [0, 0, 0, 5]]) * unit
    law = bl.weibayes(bl.Lifetimes.from_intervals(lower, upper, entry=entry), RAYLEIGH, 0.8)
    exposure = 9 + 16 + 81 + (81 - 25)
    assert law.params["beta"] / unit == pytest.approx(np.sqrt(2 * exposure / stats.chi2.ppf(0.8, 6)))


@pytest.mark.parametrize("family", ["Weibull", bl.Weibull.fix(beta=9000), bl.Exponential.fix(lam=1)])
def test_weibayes_needs_only_a_scale_free(family):
    with pytest.raises(ValueError, match=r"only the scale is free.*fix\(alpha=2\)"):
        bl.weibayes(SURVIVORS, family)


@pytest.mark.parametrize(
    ("plan", "units"),
    [
        ((0.9, 0.9, 1, 1, 0), 22),
        ((0.9, 0.9, 2, 2, 0), 6),
        ((0.95, 0.9, 2, 1.5, 1), 35),
        ((0.5, 0.75), 2),
        ((0.9, 0.9, 9, 99, 3), 4),
    ],
)
def test_sample_size(plan, units):
    assert bl.sample_size(*plan) == units


def test_the_sample_size_is_the_least_that_is_enough():
    units = bl.sample_size(reliability=0.99999, confidence=0.99, failures=4)
    assert stats.binom.cdf(4, units, 1e-5) <= 0.01 < stats.binom.cdf(4, units - 1, 1e-5)
    for plan in (
        {"reliability": 95},
        {"reliability": 0.9, "lives": 0},
        {"reliability": 0.9, "failures": 0.5},
    ):
        with pytest.raises(ValueError, match=list(plan)[-1]):
            bl.sample_size(**plan)


def test_replacement_of_ball_bearings():
    estimate = bl.estimate(bl.datasets.load("ball_bearings"), "Weibull")
    best = estimate.law.replacement(planned=1, failure=10)
    assert [best.age, best.cost_rate] == pytest.approx([27.700, 0.0699986], rel=2e-5)
    assert best.run_to_failure == pytest.approx(10 / estimate.law.mean()) and "Replace at 27.7" in repr(best)
    assert estimate.replacement(1, 10).age == best.age
    curve = best.curve()["cost_rate"]
    assert curve.idxmin() == pytest.approx(best.age, rel=0.03) and curve.min() >= best.cost_rate


def test_replacement_that_never_pays():
    laws = [
        bl.Weibull.freeze(0.9, 5),
        bl.Exponential.freeze(3),
        bl.LogLogistic.freeze(0.8, 5),
        bl.LogNormal.freeze(0, 1),  # its cost has a local minimum
        g.Cure(bl.Weibull).freeze(alpha=4, beta=5, cure=0.1),
    ]
    for law in laws:
        best = law.replacement(1, 10)
        assert best.age == np.inf and best.cost_rate == pytest.approx(10 / law.mean()) and best.saving == 0
        assert "never pays" in repr(best) and np.isfinite(best.curve()["cost_rate"]).all()
    assert bl.Weibull.freeze(5, 1).replacement(10, 10).age == np.inf


def test_replacement_against_closed_forms():
    # Uniform: the cost (1 + 9 t) / (t - t^2 / 2) is least where 9 t^2 + 2 t - 2 = 0.
    assert bl.Uniform.freeze().replacement(1, 10).age == pytest.approx((np.sqrt(76) - 2) / 18, rel=1e-7)
    # A Weibull law that hardly ever fails first: t^shape = planned / (failure (shape - 1)).
    ages = bl.Weibull.freeze(np.array([0.5, 2, 30]), 1e9).replacement(1, 1e9).age
    assert ages == pytest.approx([np.inf, 1e9 * 1e-9**0.5, 1e9 * (1e-9 / 29) ** (1 / 30)], rel=1e-6)
    # Nothing fails before the threshold, and after it nothing wears.
    assert g.Threshold(bl.Exponential).freeze(lam=1, threshold=4).replacement(1, 10).age == pytest.approx(4)


def test_replacement_finds_the_better_of_two_minima():
    law = g.Mixture([bl.Weibull, bl.Weibull]).freeze(
        alpha_1=8, beta_1=10, alpha_2=8, beta_2=100, weight_1=0.3
    )

    def survival(t):
        return 0.3 * np.exp(-((t / 10) ** 8)) + 0.7 * np.exp(-((t / 100) ** 8))

    for failure in (5, 100):

        def cost(age, failure=failure):
            return (failure - (failure - 1) * survival(age)) / integrate.quad(survival, 0, age)[0]

        minima = [optimize.minimize_scalar(cost, bounds=pair) for pair in ((1, 10), (20, 120))]
        assert law.replacement(1, failure).age == pytest.approx(min(minima, key=lambda m: m.fun).x, rel=1e-4)


def test_replacement_for_each_condition():
    data = bl.datasets.load("motors")
    best = bl.estimate(data, "Weibull", formula="celsius").replacement(
        1, 5, covariates={"celsius": [130, 150]}
    )
    slope = bl.estimate(data, "Weibull", formula="celsius").params["celsius"]
    assert best.age[1] / best.age[0] == pytest.approx(np.exp(20 * slope), rel=1e-6)
    assert best.curve([timedelta(days=10), timedelta(days=20)]).loc[1].index.tolist() == [240, 480]


def test_replacement_refuses():
    with pytest.raises(ValueError, match="planned is the cost"):
        bl.Weibull.freeze(2, 1).replacement(0, 1)
    with pytest.raises(ValueError, match="discrete"):
        g.Discrete(bl.Weibull).freeze(2, 9).replacement(1, 5)
    with pytest.raises(ValueError, match="positive lifetimes"):
        bl.Normal.freeze(1, 1).replacement(1, 5)
