"""Estimates of competing risks, mixtures and thresholds, against practitioners' values."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayeslife as bl
from bayeslife import generators as g
from tests.practice import frame

W = bl.Weibull
TWO, LATE = g.Mixture([W, W]), g.Threshold(W)
NO_MAXIMUM = [10.1, 10.3, 10.9, 12, 15, 22, 41]
MICE = frame("mice")
GERM_FREE = MICE.days[MICE.group == "Germ-free"].to_numpy()


def values(estimate):
    return list(estimate.params.values())


def test_shock_absorbers():
    data = bl.datasets.load("shock_absorbers")
    estimate = bl.estimate(data, g.CompetingRisks({"Mode1": W, "Mode2": W}))
    assert estimate.loglik == pytest.approx(-131.1341, abs=1e-4)
    assert_allclose(values(estimate), [3.383946, 31205.8, 2.822211, 40865.86], rtol=1e-5)
    assert_allclose(estimate.law.incidence(20_000), [0.185659, 0.113185], atol=1e-6)
    # Without the first mode, the life is that of the second, with failures from the first as survivors.
    alone = bl.estimate(bl.Lifetimes(data.time, data.cause == "Mode2"), W)
    assert_allclose(estimate.quantile(0.1, without="Mode1"), alone.quantile(0.1), rtol=1e-3)
    left = estimate.incidence(20_000, without="Mode1", method="wald")
    assert_allclose(left, alone.cdf(20_000, method="wald"), rtol=1e-3)
    with pytest.raises(ValueError, match="has none"):
        alone.quantile(0.1, without="Mode1")


def test_mice_with_known_and_masked_causes():
    control = MICE[MICE.group == "Control"].reset_index(drop=True)
    family = g.CompetingRisks(dict.fromkeys(control.cause, W))
    known = bl.estimate(bl.Lifetimes(control.days, cause=control.cause), family)
    masked = bl.estimate(bl.Lifetimes(control.days, cause=control.cause.mask(control.index % 3 == 2)), family)
    assert_allclose([known.loglik, masked.loglik], [-736.2964, -708.3495], atol=1e-4)
    assert known.law.ppf(0.1) == pytest.approx(174.272, abs=1e-3)


def test_each_cause_gets_its_own_coefficients():
    table = frame("mgus2")
    data = bl.Lifetimes(table.months / 12, table.cause != "censored", cause=table.cause)
    family = g.CompetingRisks({"progression": W, "death": W})
    both = bl.estimate(data, family, formula={"hazard": "male"}, covariates=table)
    assert both.loglik == pytest.approx(-3651.5643, abs=1e-4)
    assert_allclose(both.predict({"male": [0]}).incidence(10), [[0.07032, 0.48796]], atol=1e-5)
    one = bl.estimate(data, family, formula={"time_death": "male"}, covariates=table)
    assert list(both.params)[4:] == ["hazard_progression~male", "hazard_death~male"]
    expected = -both.params["hazard_death~male"] / both.params["alpha_death"]
    assert list(one.params.items())[4:] == [("time_death~male", pytest.approx(expected, rel=1e-4))]


def test_a_cause_may_have_any_family():
    data = bl.datasets.load("shock_absorbers")
    parts = {"Mode1": bl.spline(data, df=2), "Mode2": bl.LogNormal}
    estimate = bl.estimate(data, g.CompetingRisks(parts))
    apart = [bl.estimate(bl.Lifetimes(data.time, data.cause == label), part) for label, part in parts.items()]
    assert estimate.loglik == pytest.approx(sum(each.loglik for each in apart), abs=1e-5)
    assert not estimate.unit_dependent and estimate.flags == {}


@pytest.mark.parametrize("unit", [1.0, 1e-7])
def test_a_mixture_of_mice(unit):
    estimate = bl.estimate(GERM_FREE * unit, TWO)
    assert estimate.status == "interior"
    assert estimate.loglik + GERM_FREE.size * np.log(unit) == pytest.approx(-551.2616, abs=1e-4)
    assert_allclose(values(estimate), [5.5425, 245.278 * unit, 4.8457, 766.008 * unit, 0.24501], rtol=5e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_weak_subpopulation_is_found_under_heavy_censoring(seed):
    truth = TWO.freeze(1.5, 30.0, 4.0, 3000.0, 0.01)
    lifetime = truth.rvs(4000, seed)
    data = bl.Lifetimes(np.minimum(lifetime, 950.0), lifetime <= 950.0)
    estimate = bl.estimate(data, TWO)
    assert data.n_failures < 0.025 * 4000
    assert estimate.loglik >= truth.loglik(data).sum()
    assert 0.005 < estimate.params["weight_1"] < 0.015


def test_circuits_have_a_weak_share_and_a_rest_that_never_fails():
    table = frame("circuits")
    data = bl.Lifetimes(table.hours, table.status, count=table["count"])
    with pytest.warns(bl.TrustWarning, match="boundary"):
        estimate = bl.estimate(data, TWO)
    assert estimate.loglik == pytest.approx(bl.estimate(data, g.Cure(W)).loglik, abs=1e-3)
    assert estimate.params["weight_1"] == pytest.approx(0.00674, abs=1e-5)


@pytest.mark.filterwarnings("ignore::bayeslife.TrustWarning")
@pytest.mark.parametrize("seed", range(4))
def test_a_spike_never_wins(seed):
    times = W.freeze(2.0, 10.0).rvs(25, seed)
    times = np.append(times, [60.0, times[0] * (1 + 1e-5)])  # an outlier, and a near tie
    estimate = bl.estimate(times, TWO)
    claimed = estimate.law.cause_probability(times).sum(axis=0)
    shapes = np.array([estimate.params["alpha_1"], estimate.params["alpha_2"]])
    assert (shapes[claimed > 0.5] < 60).all()
    assert estimate.loglik >= bl.estimate(times, W).loglik - 1e-6


def test_three_components_come_in_order_with_plain_weights():
    family = g.Mixture([bl.LogNormal] * 3)
    times = np.exp(np.repeat([6.0, 0.0, 3.0], [50, 20, 30]) + np.random.default_rng(0).normal(0, 0.2, 100))
    estimate = bl.estimate(times, family)
    assert_allclose([estimate.params[f"mu_{i}"] for i in (1, 2, 3)], [0, 3, 6], atol=0.1)
    assert_allclose(estimate.law.weights(), [0.2, 0.3, 0.5], atol=1e-6)
    assert "weight_2 0.3, weight_3 0.5" in str(estimate)


def test_covariates_on_a_mixture():
    rng, x = np.random.default_rng(1), np.arange(400) % 2
    weak = rng.random(400) < 0.2 + 0.4 * x
    times = np.exp(np.where(weak, 0.0, 5.0) + 0.5 * x + rng.normal(0, 0.3, 400))
    family, formula = g.Mixture([bl.LogNormal] * 2), {"time": "x", "weight_1": "x"}
    estimate = bl.estimate(times, family, formula=formula, covariates=pd.DataFrame({"x": x}))
    shares = [weak[x == 0].mean(), weak[x == 1].mean()]
    assert_allclose(estimate.predict({"x": [0, 1]}).weights()[:, 0], shares, atol=1e-5)
    assert_allclose([estimate.params[name] for name in ("mu_1", "mu_2", "x")], [0, 5, 0.5], atol=0.1)


def test_what_is_not_identified_is_flagged():
    rates = g.CompetingRisks([bl.Exponential] * 2)
    with pytest.warns(bl.TrustWarning) as caught:
        estimate = bl.estimate(GERM_FREE, rates)
    assert any("not identified: lam_1, lam_2" in str(warning.message) for warning in caught)
    assert sum(values(estimate)) == pytest.approx(1 / GERM_FREE.mean(), rel=1e-4)
    named = bl.Lifetimes(GERM_FREE, cause=1 + np.arange(GERM_FREE.size) % 2)  # as the message advises
    assert list(bl.estimate(named, rates).flags) == ["misfit"]  # identified, but the hazards are not constant


@pytest.mark.parametrize("origin", [0.0, 1e5])
def test_the_regular_maximum_of_a_threshold(origin):
    times = bl.datasets.load("ball_bearings").time + origin
    estimate = bl.estimate(times, LATE)
    assert (estimate.status, estimate.loglik) == ("interior", pytest.approx(-112.8502, abs=1e-4))
    assert_allclose(np.subtract(values(estimate), [0, 0, origin]), [1.5940, 63.872, 14.878], rtol=1e-4)
    assert estimate.confint().loc["threshold", "97.5%"] <= times.min()


def test_profile_intervals_with_a_threshold():
    times = bl.datasets.load("ball_bearings").time
    estimate = bl.estimate(times, LATE)
    table = estimate.confint(method="profile")
    assert_allclose(table.loc["threshold"], [0.0, 17.88], atol=1e-3)
    with pytest.warns(bl.TrustWarning, match="threshold -> 0"):
        at_the_end = bl.estimate(times, LATE.fix(alpha=table.loc["alpha", "97.5%"]))
    assert 2 * (estimate.loglik - at_the_end.loglik) == pytest.approx(3.8415, abs=5e-3)


def test_a_threshold_without_a_maximum_says_so():
    with pytest.raises(bl.NoMaximumError, match=r"nears the first failure, 10\.1.*'mps'.*posterior"):
        bl.estimate(NO_MAXIMUM, LATE)
    spacings = bl.estimate(NO_MAXIMUM, LATE, "mps")
    assert spacings.status == "interior"
    assert 10.0 < spacings.params["threshold"] < 10.1


def test_an_exponential_threshold_is_the_first_failure():
    with pytest.warns(bl.TrustWarning, match=r"threshold -> 10\.1"):
        estimate = bl.estimate(NO_MAXIMUM, g.Threshold(bl.Exponential))
    assert_allclose(values(estimate), [1 / (np.mean(NO_MAXIMUM) - 10.1), 10.1], rtol=1e-5)


def test_covariates_stretch_a_threshold_or_leave_it():
    base, x = LATE.freeze(2.5, 10.0, 5.0).rvs(40, 0), pd.DataFrame({"x": np.repeat([0, 1], 40)})
    plain = bl.estimate(base, LATE)
    stretched = bl.estimate(np.append(base, 2 * base), LATE, formula="x", covariates=x)
    assert_allclose(values(stretched), [*values(plain), np.log(2)], rtol=1e-4)
    start = plain.params["threshold"]
    times = np.append(base, start + 2 * (base - start))
    shared = bl.estimate(times, LATE, formula={"time_beyond": "x"}, covariates=x)
    assert_allclose(values(shared), [*values(plain), np.log(2)], rtol=1e-4)


def test_a_simulation_records_named_causes_and_orders_its_truth():
    rates = g.CompetingRisks({"a": bl.Exponential, "b": bl.Exponential}).freeze(1.0, 3.0)
    table = bl.simulate(rates, 400, 6, random_seed=0).table
    assert (table["used"] == 6).all()
    assert (table["bias"].abs() < [0.15, 0.25]).all()
    late_first = g.Mixture([bl.Exponential] * 2).freeze(0.001, 1.0, 0.7)
    table = bl.simulate(late_first, 300, 3, random_seed=0).table
    assert_allclose(table["true"], [1.0, 0.001, 0.3])
    assert (table["bias"].abs() < 0.3 * table["true"]).all()
