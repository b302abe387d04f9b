"""Contrasts that average an integral over many distinct units. Expected values are closed forms."""

import numpy as np
import pandas as pd
import pytest

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.estimands import Among, Whom
from bayeslife.queries.contrasts import Contrast
from bayeslife.queries.methods import result_of
from bayeslife.queries.population import Population
from tests.practice import frame

ARMS = {"arm": [0, 1]}


def two_causes(first):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"arm": rng.integers(0, 2, 300), "x": rng.normal(size=300)})
    lives = rng.exponential(np.exp([0.5 * table["x"] + 0.4 * table["arm"], 0.5 - 0.3 * table["x"]]))
    data = bl.Lifetimes(lives.min(axis=0), cause=np.array(["a", "b"])[lives.argmin(axis=0)])
    family = g.CompetingRisks({"a": first, "b": bl.piecewise([0.5])})
    return bl.estimate(data, family, formula={"hazard": "arm + x"}, covariates=table), table


def stepwise_incidence(values, x, arm):
    """Return the mean incidences at time 2 of two hazards that are constant before and after 0.5."""
    alive, taken = 1.0, 0.0
    for piece, length in ((1, 0.5), (2, 1.5)):
        rates = np.array(
            [
                values[f"rate_{piece}_{c}"]
                * np.exp(values[f"hazard_{c}~arm"] * arm + values[f"hazard_{c}~x"] * x)
                for c in "ab"
            ]
        )
        failing = -np.expm1(-length * rates.sum(axis=0))
        taken, alive = taken + alive * failing * rates / rates.sum(axis=0), alive * (1 - failing)
    return taken.mean(axis=-1)


def test_standardised_incidence_across_a_jump_of_the_hazard():
    est, table = two_causes(bl.piecewise([0.5]))
    found = est.contrast(ARMS, "incidence", at=2)
    expected = [stepwise_incidence(est.params, table["x"].to_numpy(), arm) for arm in (0, 1)]
    np.testing.assert_allclose(found.loc["value", "estimate"], np.ravel(expected), rtol=1e-7)
    assert found.attrs["method"] == "wald"
    assert (found["lower"] < found["estimate"]).all() and (found["estimate"] < found["upper"]).all()


def test_fewer_units_keep_the_incidence_of_each_cause():
    est, _ = two_causes(bl.Weibull)
    result, whom = result_of(est), Whom(among=Among(settings={"arm": 1}))
    points = np.random.default_rng(1).multivariate_normal(result.points, result.optimum.covariance, 200)
    everyone = Population.of(result.model, whom, points)
    assert everyone.thinned(points, np.array([2.0])).weights.size < 60 < everyone.weights.size
    expected = np.einsum("puc,u->pc", everyone.laws(points[:3]).incidence(2), everyone.weights)
    found = Contrast(ARMS, "incidence", 2).estimand(result.model, points).values(points[:3])
    np.testing.assert_allclose(found[:, 1], expected, rtol=1e-5)


def test_an_estimate_explains_an_infinite_mean_and_points_to_the_median():
    table = frame("colon_recurrence")
    data = bl.Lifetimes(table["days"], table["status"])
    est = bl.estimate(data, g.Cure(bl.Weibull), formula={"cure": "trt"}, covariates=table)
    with pytest.warns(bl.TrustWarning, match="Compare the restricted_mean"):
        assert "infinite" in est.contrast({"trt": [0, 1]}, "mean", method="wald").attrs["flags"]
    with pytest.raises(ValueError, match=r"'quantile' with at=0\.5"):
        est.contrast({"trt": [0, 1]}, "median")


def test_a_contrast_without_a_cause_follows_the_other_alone():
    est, table = two_causes(bl.Exponential)
    values, x = est.params, table["x"].to_numpy()
    risks = np.exp(values["hazard_b~arm"] * np.array([[0], [1]]) + values["hazard_b~x"] * x)
    expected = -np.expm1(-0.4 * values["rate_1_b"] * risks).mean(axis=1)
    found = est.contrast(ARMS, "incidence", at=0.4, without="a").loc["value", "estimate"]
    assert found.index.tolist() == [(0, "b"), (1, "b")]
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_contrasts_stay_within_the_horizon_and_an_incidence_needs_causes():
    table = pd.DataFrame({"arm": [0, 1] * 4, "x": [0.1, 0.5, -1.0, 2.0, 0.3, -0.4, 1.2, 0.0]})
    est = bl.estimate([3, 9, 4, 20, 7, 5, 1, 12], "Weibull", formula="arm + x", covariates=table)
    upper = est.contrast(ARMS, "restricted_mean", at=[1, 2]).loc["value", "upper"]
    assert (upper.to_numpy() <= [1, 2, 1, 2]).all()
    with pytest.raises(ValueError, match="needs causes of failure"):
        est.contrast(ARMS, "incidence", at=2)
