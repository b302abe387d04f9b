"""Units that were seen only because they failed by a cutoff."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife import generators as g
from tests.practice import frame

INF = np.inf
LAW = stats.weibull_min(1.7, scale=3.0)
ROWS = [  # lower, upper, entry, cutoff
    (2.0, 2.0, 0.0, 4.0),
    (2.0, 2.0, 1.0, 4.0),
    (4.0, 4.0, 0.0, 4.0),
    (2.0, INF, 0.0, 4.0),
    (2.0, INF, 1.0, 5.0),
    (0.0, INF, 0.0, 5.0),
    (0.0, 2.0, 0.0, 3.0),
    (1.0, 2.0, 0.5, 3.0),
    (2.0, INF, 1.0, INF),
    (2.0, 2.0, 0.0, INF),
]


def every_kind():
    lower, upper, entry, cutoff = np.transpose(ROWS)
    data = bl.Lifetimes.from_intervals(lower, upper, entry, cutoff=cutoff)
    seen = np.where(lower == upper, LAW.pdf(lower), LAW.cdf(np.minimum(upper, cutoff)) - LAW.cdf(lower))
    return data, np.log(seen / (LAW.cdf(cutoff) - LAW.cdf(entry)))


def test_each_row_is_divided_by_the_chance_of_its_window():
    data, expected = every_kind()
    assert bl.Weibull.freeze(1.7, 3.0).loglik(data) == pytest.approx(expected, abs=1e-12)
    with pm.Model() as model:
        bl.Weibull("t", 1.7, 3.0, observed=data)
    assert model.logp(sum=False)[0].eval(mode="FAST_COMPILE") == pytest.approx(expected, abs=1e-12)


def test_a_discrete_cutoff_includes_its_own_period():
    law, mass = g.Discrete(bl.Weibull).freeze(1.7, 3.0), np.diff(LAW.cdf(np.arange(7)))
    data = bl.Lifetimes([0, 4, 0, 3], [1, 1, 0, 1], entry=[0, 0, 0, 1], cutoff=4)
    shares = [mass[0], mass[4], mass[1:5].sum()] / mass[:5].sum()
    assert law.loglik(data) == pytest.approx(np.log([*shares, mass[3] / mass[2:5].sum()]))


def circuits():
    rows = frame("circuits").query("status == 1 and hours < 100")
    return bl.Lifetimes(rows["hours"], count=rows["count"], cutoff=100)


def test_the_early_failures_of_the_circuits():
    estimate = bl.estimate(circuits(), "Weibull")
    assert estimate.status == "interior"
    assert estimate.loglik == pytest.approx(-95.15184, abs=1e-4)
    assert list(estimate.params.values()) == pytest.approx([0.472777, 56.678], rel=1e-3)


def test_failures_that_crowd_the_cutoff_leave_the_scale_open():
    with pytest.warns(bl.TrustWarning, match="boundary"):
        estimate = bl.estimate(bl.Lifetimes([3.0, 6.0, 8.0, 9.0, 9.5, 9.9], cutoff=10), "Exponential")
    assert estimate.loglik == pytest.approx(-6 * np.log(10), abs=1e-4)  # the limit is the uniform law


def test_a_cured_share_cannot_be_seen_among_failures_alone():
    with pytest.warns(bl.TrustWarning, match="cure"):
        assert bl.estimate(circuits(), g.Cure(bl.Weibull)).status != "interior"


def test_censored_units_with_cutoffs_are_failures():
    time, cutoff = np.array([1.0, 2.0, 3.0, 0.5]), np.array([1.5, 2.5, 9.0, 0.8])
    censored = bl.Lifetimes([*time, 1.0], np.zeros(5), cutoff=[*cutoff, INF])
    intervals = bl.Lifetimes.from_intervals([*time, 1.0], [*cutoff, INF], cutoff=[*cutoff, INF])
    with pytest.warns(bl.TrustWarning, match="boundary"):  # every unit failed as late as it could
        assert bl.estimate(censored, "Exponential").loglik == bl.estimate(intervals, "Exponential").loglik
    with pytest.raises(bl.NoMaximumError, match="left-censored"):
        bl.estimate(bl.Lifetimes.from_intervals([0, 0, 0], [1, 2, 3], cutoff=5), "Weibull")


def test_other_estimators_refuse():
    with pytest.raises(bl.DataError, match="truncated"):
        bl.estimate(circuits(), "Weibull", "mps")


def test_a_large_sample_is_compressed():
    rng = np.random.default_rng(0)
    entry = rng.uniform(0.1, 1, 30_000) * (rng.random(30_000) < 0.5)
    cutoff = entry + rng.uniform(1, 6, entry.size)
    data = bl.Lifetimes(LAW.ppf(rng.uniform(LAW.cdf(entry), LAW.cdf(cutoff))), entry=entry, cutoff=cutoff)
    estimate = bl.estimate(data, "Weibull")
    assert estimate.compression.nodes < 5000
    assert list(estimate.params.values()) == pytest.approx([1.7, 3.0], rel=0.03)


def test_a_unit_with_a_cutoff_is_no_survivor():
    forecast = bl.estimate(every_kind()[0], "Weibull").expected_failures(1e9, method="wald")
    assert forecast["estimate"].item() == pytest.approx(1)
