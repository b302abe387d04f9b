"""Bounds, plans and remaining lives under a posterior."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import optimize, special, stats

import bayeslife as bl

DATA = bl.Lifetimes([2, 5, 9, 12], [1, 1, 1, 0], count=[1, 1, 1, 4])
RATE = stats.gamma(2 + 3, scale=1 / (5 + 64))  # the conjugate posterior


@pytest.fixture(scope="module")
def fit():
    return bl.fit(DATA, "Exponential", {"lam": pm.Gamma.dist(2, 5)}, draws=2000, random_seed=1)


@pytest.fixture(scope="module")
def motors():
    return bl.fit(bl.datasets.load("motors"), "Weibull", formula="celsius", draws=500, random_seed=1)


def test_one_sided_bounds(fit):
    lower = bl.summarize(fit.cdf(3), 0.9, side="lower")
    assert list(lower.columns) == ["median", "10%", "mean", "sd"]
    assert lower["10%"].item() == pytest.approx(-np.expm1(-3 * RATE.ppf(0.1)), rel=0.04)
    assert fit.summary(0.9, side="upper").loc["lam", "90%"] == pytest.approx(RATE.ppf(0.9), rel=0.03)
    with pytest.raises(TypeError, match=r"bl.summarize\(draws, level, side="):
        fit.quantile(0.1, level=0.9, side="lower")


def test_highest_density_intervals(fit):
    below = optimize.minimize_scalar(lambda p: RATE.ppf(p + 0.9) - RATE.ppf(p), bounds=(0, 0.1)).x
    found = fit.summary(0.9, hdi=True).loc["lam", ["hdi_lower", "hdi_upper"]]
    assert RATE.cdf(found.tolist()) == pytest.approx([below, below + 0.9], abs=0.015)
    draws = xr.DataArray([[1.0, 2, 2.5, 3, 3.5, 4, 9, np.inf, np.inf, np.inf]], dims=["chain", "draw"])
    ends = [
        bl.summarize(draws, level, hdi=True)[["hdi_lower", "hdi_upper"]].iloc[0].tolist()
        for level in (0.5, 0.9)
    ]
    assert ends == [[1, 4], [1, np.inf]]
    with pytest.raises(ValueError, match="not both"):
        fit.summary(side="lower", hdi=True)


def test_the_chance_of_passing_a_test(fit):
    def survives(time):  # the posterior mean of exp(-rate time)
        return (69 / (69 + time)) ** 5

    draws = fit.chance_of_passing(units=6, t=2, failures=1)
    expected = survives(12) + 6 * (survives(10) - survives(12))
    assert draws.mean() == pytest.approx(expected, abs=4 * az.mcse(draws.values))
    bounded = fit.mle.chance_of_passing(6, 2).iloc[0]
    np.testing.assert_allclose(bounded, fit.mle.survival(2).iloc[0] ** 6, rtol=1e-5)


def weibull_draws(motors, celsius):
    posterior = motors.idata["posterior"]
    scale = np.exp(posterior["Intercept"] + posterior["celsius"] * celsius)
    return posterior["alpha"].values, scale.values


def test_replacement_minimises_the_mean_cost(motors):
    shape, scale = weibull_draws(motors, 150)

    def costs(age):
        hazard = (age / scale) ** shape
        return (8 - 7 * np.exp(-hazard)) / (
            scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard)
        )

    expected = optimize.minimize_scalar(lambda age: costs(age).mean(), bounds=(1e3, 5e4))
    best = motors.replacement(planned=1, failure=8, covariates={"celsius": [170, 150]})
    assert [best.age[1], best.cost_rate[1]] == pytest.approx([expected.x, expected.fun], rel=1e-5)
    band = [costs(5000).mean(), *np.quantile(costs(5000), [0.1, 0.9])]
    assert best.curve([5000], level=0.8).loc[(1, 5000)].tolist() == pytest.approx(band)


def test_replacement_never_pays_without_wear(fit):
    best = fit.replacement(1, 100)
    assert best.age == np.inf and best.cost_rate == pytest.approx(100 * fit.idata["posterior"]["lam"].mean())


def test_each_survivor_goes_on_from_its_own_age_and_covariates(motors):
    data, lives = motors.data, motors.remaining_life(random_seed=0)
    assert lives["row"].values.tolist() == np.flatnonzero(~data.event).tolist()
    for row in lives["row"].values[[0, -1]]:
        shape, scale = weibull_draws(motors, data.covariates["celsius"].iloc[row])
        age, further = data.time[row], lives.sel(row=row)
        added_hazard = ((age + further.values) / scale) ** shape - (age / scale) ** shape
        assert further["age"] == age and stats.kstest(added_hazard.ravel(), "expon").pvalue > 0.01
    with pytest.raises(ValueError, match="surviving units"):
        motors.remaining_life(rows=np.flatnonzero(data.event))


def test_a_subject_goes_on_from_its_last_row():
    data = bl.Lifetimes([2, 7, 3, 5, 4], [0, 0, 0, 1, 1], entry=[0, 2, 0, 3, 0], subject=list("aabbc"))
    lives = bl.fit(data, "Exponential", random_seed=1).remaining_life()
    assert lives["subject"].values.tolist() == ["a"] and lives["age"].values.tolist() == [7]
