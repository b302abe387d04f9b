"""Goodness of fit under censoring."""

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl
from bayeslife.classical.hypothesis_tests.goodness_of_fit import censored_distances
from bayeslife.distributions.base import definition_of
from tests.practice import frame

pytestmark = pytest.mark.filterwarnings("error::bayeslife.TrustWarning")


def watched(kind, x, rng):
    if kind == "random":
        stop = rng.uniform(0, 3, x.size)
    elif kind in ("type I", "type II"):
        stop = 1.1 if kind == "type I" else np.sort(x)[int(0.7 * x.size)]
    elif kind == "late entry":
        entry = rng.uniform(0, 0.6, x.size) * (rng.uniform(size=x.size) < 0.5)
        x, entry = x[x > entry], entry[x > entry]
        return bl.Lifetimes(np.minimum(x, 2.0), x <= 2.0, entry=entry)
    elif kind == "detection limit":
        return bl.Lifetimes.from_intervals(np.where(x < 0.5, 0, x), np.maximum(x, 0.5))
    elif kind == "one visit":
        visit = rng.choice([0.3, 0.5, 0.8, 1.1, 1.5, 2.2], x.size)
        return bl.Lifetimes.from_intervals(
            np.where(x <= visit, 0, visit), np.where(x <= visit, visit, np.inf)
        )
    else:
        lower = np.minimum(np.floor(x * 4) / 4, 2.0)
        return bl.Lifetimes.from_intervals(lower, np.where(x > 2.0, np.inf, lower + 0.25))
    return bl.Lifetimes(np.minimum(x, stop), x <= stop)


KINDS = ["random", "type I", "type II", "late entry", "detection limit", "one visit", "schedule"]


def test_a_complete_sample_gives_the_usual_statistics():
    est = bl.estimate(bl.datasets.load("guinea_pigs"), "Weibull")
    gof, found = (
        est.gof(0),
        censored_distances(definition_of(bl.Weibull).form, est.params, est.data),
    )
    assert_allclose(found[[0, 3, 4]], [gof.ks, gof.w2, gof.a2], rtol=1e-9)


def test_the_statistics_against_sums_over_a_fine_grid():
    lung = frame("lung")
    est = bl.estimate(bl.datasets.load("lung"), "Weibull")
    curve, n = KaplanMeierFitter().fit(est.data.time, est.data.event), len(lung)
    u, step = np.linspace(0, est.law.cdf(est.data.time.max()), 400_001, retstep=True)
    u = u[1:] - step / 2
    gap = 1 - curve.survival_function_at_times(est.law.ppf(u)).to_numpy() - u
    expected = [np.abs(gap).max(), n * step * np.sum(gap**2), n * step * np.sum(gap**2 / (u * (1 - u)))]
    gof = est.gof(0)
    assert_allclose([gof.ks, gof.w2, gof.a2], expected, rtol=1e-3)
    assert np.isnan([gof.w_star, gof.ks_p_asymptotic]).all()


@pytest.mark.parametrize("kind", KINDS)
def test_a_wrong_family_is_rejected_and_the_right_one_is_not(kind):
    rng = np.random.default_rng(1)
    data = watched(kind, rng.weibull(2.5, 300), rng)
    with pytest.warns(bl.TrustWarning, match="misses the data"):
        wrong = bl.estimate(data, "Exponential")
    assert wrong.gof(39).a2_p_bootstrap == 1 / 40
    assert bl.estimate(data, "Weibull").gof(39).a2_p_bootstrap > 0.05


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_p_values_are_uniform(kind):
    rng = np.random.default_rng(2)
    samples = [watched(kind, rng.weibull(1.5, 60), rng) for _ in range(100)]
    results = [bl.estimate(data, "Weibull").gof(39, seed) for seed, data in enumerate(samples)]
    for name in ("ks", "w2", "a2"):
        p = np.array([gof[f"{name}_p_bootstrap"] for gof in results]) - rng.uniform(size=100) / 40
        assert stats.kstest(p, "uniform").pvalue > 0.002


def test_intervals_without_a_schedule_are_refused():
    data = bl.Lifetimes.from_intervals([1, 1.5, 2, 0.5, 3], [2, 3.5, 2.5, 1.7, np.inf])
    with pytest.raises(bl.DataError, match="no common schedule"):
        bl.estimate(data, "Exponential").gof()


def test_causes_matter_only_to_a_family_that_uses_them():
    data = bl.datasets.load("shock_absorbers")
    plain = bl.estimate(bl.Lifetimes(data.time, data.event, count=data.count), "Weibull")
    assert bl.estimate(data, "Weibull").gof(0).a2 == pytest.approx(plain.gof(0).a2)
    with pytest.raises(bl.DataError, match="causes"):
        bl.estimate(data, bl.generators.CompetingRisks(dict.fromkeys(data.causes, "Weibull"))).gof()
