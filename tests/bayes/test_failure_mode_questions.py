"""What an engineer states about failure modes and thresholds, and asks of them."""

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife import generators as g

W = bl.Weibull
SHOCKS, BEARINGS = bl.datasets.load("shock_absorbers"), bl.datasets.load("ball_bearings")
MODES = g.CompetingRisks({"Mode1": W, "Mode2": W})
QUICK = {"draws": 500, "random_seed": 1}


@pytest.mark.parametrize(
    ("family", "key", "name"),
    [
        (W, "shape", "alpha"),
        (g.Threshold(W), "scale", "beta"),
        (g.Threshold(W, 10), "shape", "alpha"),
        (g.Threshold(bl.Exponential, 10), "rate", "lam"),
        (MODES, "shape_Mode2", "alpha_Mode2"),
        (g.Cure(g.Mixture([bl.LogNormal, g.Threshold(W)])), "scale_2", "beta_2"),
    ],
)
def test_a_role_stands_for_its_parameter(family, key, name):
    assert family.fix(**{key: 2}) == family.fix(**{name: 2})
    with pytest.raises(TypeError, match="twice"):
        family.fix(**{key: 2, name: 3})


def test_tables_name_the_shape_and_scale_of_each_part():
    rows = [line.split() for line in str(bl.estimate(SHOCKS, MODES)).splitlines()]
    roles = {row[0]: row[-1] for row in rows if row and row[0] in MODES.parameter_names}
    assert list(roles.values()) == ["shape", "scale", "shape", "scale"]


def test_replacement_without_a_cause_is_that_of_the_other_alone():
    second = bl.Lifetimes(SHOCKS.time, SHOCKS.event & (np.asarray(SHOCKS.cause) == "Mode2"))
    expected = bl.estimate(second, W).replacement(1, 5)
    found = bl.estimate(SHOCKS, MODES).replacement(1, 5, without="Mode1")
    assert (found.age, found.cost_rate) == pytest.approx((expected.age, expected.cost_rate), 1e-4)


def test_a_cause_without_failures_is_flagged_until_its_scale_has_a_prior():
    family = g.CompetingRisks({"Mode1": W, "Mode2": W, "leak": W.fix(shape=2)})
    with pytest.warns(bl.TrustWarning, match="No failure is known to come from leak"):
        bl.fit(SHOCKS, family, **QUICK)
    fit = bl.fit(SHOCKS, family, {"scale_leak": bl.between(1e5, 3e5)}, **QUICK)
    assert not fit.flags

    # With only that cause left, the cost rate follows from its draws by the trapezoidal rule.
    best = fit.replacement(1, 5, without=["Mode1", "Mode2"])
    ages = np.linspace(0, best.age, 400)
    survival = stats.weibull_min.sf(ages, 2, scale=fit.idata.posterior["beta_leak"].values.reshape(-1, 1))
    rates = (5 - 4 * survival[:, -1]) / np.trapezoid(survival, ages)
    assert best.cost_rate == pytest.approx(rates.mean(), 0.01)


@pytest.mark.parametrize("analyse", [bl.estimate, bl.fit])
def test_a_fixed_threshold_after_a_failure_is_refused(analyse):
    with pytest.raises(bl.DataError, match=r"threshold of 30, but a unit had failed by 17.88"):
        analyse(BEARINGS, g.Threshold(W, 30))
    with pytest.raises(bl.DataError, match="threshold of 10000, but a unit had failed by 9120"):
        analyse(SHOCKS, g.CompetingRisks({"Mode1": W, "Mode2": g.Threshold(W, 10_000)}))
