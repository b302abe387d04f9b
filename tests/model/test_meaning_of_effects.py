"""A coefficient is called a ratio only where the laws have it, and plateaus can follow the covariates."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.flags import collected
from bayeslife.model.effects import NO_RATIO, effect_names
from bayeslife.model.likelihood import Likelihood
from tests.practice import frame

RNG = np.random.default_rng(1)
ROWS = pd.DataFrame({"a": np.arange(60) % 2, "z": RNG.normal(size=60)})
TIMES = RNG.weibull(1.5, 60)
CURE = g.Cure(bl.Weibull)
PARTS = {"wear": bl.Weibull, "luck": bl.LogNormal}
HAZARD, TIME, ODDS, CURED = "hazard ratio", "time ratio", "odds ratio", "odds ratio of cure"


@pytest.fixture(scope="module")
def myeloid():
    rows = frame("myeloid")
    return bl.Lifetimes(rows["days"] / 365.25, rows["event"]), rows[["trt"]]


@pytest.mark.parametrize(
    ("family", "formula", "expected"),
    [
        (bl.Weibull, {"hazard": "a + z", "shape": "C(a)"}, [NO_RATIO, HAZARD, "ratio of alpha"]),
        (bl.Weibull, {"time": "z", "shape": "I(z > 0)"}, [NO_RATIO, "ratio of alpha"]),
        (bl.Weibull, {"hazard": "a * z", "shape": "z"}, [HAZARD, NO_RATIO, HAZARD, "ratio of alpha"]),
        (bl.LogNormal, {"time": "a", "hazard": "a"}, [NO_RATIO, NO_RATIO]),
        (bl.LogNormal, {"time": "a", "hazard": "z"}, [TIME, HAZARD]),
        (bl.LogNormal, {"hazard": "a", "odds": "z"}, [NO_RATIO, ODDS]),
        (bl.Gumbel, "a", [NO_RATIO]),
        (bl.GompertzPH, "a", [TIME]),
        (CURE, {"hazard": "a", "cure": "a"}, [NO_RATIO, NO_RATIO]),
        (CURE, {"hazard": "a", "cure": "z"}, [HAZARD, NO_RATIO]),
        (CURE, {"time": "a + z", "cure": "a"}, [f"uncured {TIME}", TIME, CURED]),
        (CURE, {"uncured_hazard": "a", "cure": "a"}, [f"uncured {HAZARD}", CURED]),
        (g.CompetingRisks(PARTS), {"hazard": "a"}, [HAZARD, HAZARD]),
        (g.Mixture(PARTS), {"hazard_wear": "a"}, [f"{HAZARD} of wear"]),
        (bl.piecewise([0.5, 3.0]), {"usual": "a + z", "rate_3": "a"}, [NO_RATIO, HAZARD, "ratio of rate_3"]),
    ],
)
def test_a_ratio_is_named_only_where_the_laws_have_it(family, formula, expected):
    assert list(effect_names(Likelihood.of(TIMES, family, formula, ROWS).scaling).values()) == expected


def test_a_pair_has_a_hazard_ratio_unless_a_shock_has_the_same_covariate():
    pairs = bl.Pairs(TIMES, TIMES[::-1])
    likelihood = Likelihood.of(pairs, g.ShockMinimum(bl.Weibull), {"hazard": "a + z", "beta1": "a"}, ROWS)
    assert list(effect_names(likelihood.scaling).values()) == [NO_RATIO, HAZARD, "ratio of beta1"]


def test_crossing_hazards_are_shown_without_a_hazard_ratio():
    times, arm = [2, 4, 5, 6, 7, 8, 9, 11, 0.2, 0.6, 1.5, 3, 6, 12, 25, 50], {"arm": [0] * 8 + [1] * 8}
    found = bl.estimate(times, "Weibull", formula={"hazard": "arm", "shape": "arm"}, covariates=arm)
    assert list(found.ratios().index) == ["hazard~arm", "alpha~arm"]
    assert "hazard ratio" not in str(found) and "contrast()" in str(found)
    ax = bl.plots.proportional_hazards(found, "arm")
    assert [line.get_ydata()[0] for line in ax.lines if line.get_label() == "The model"] == [0.0]


def test_the_hazard_of_the_uncured(myeloid):
    data, rows = myeloid
    found = bl.estimate(data, CURE, formula={"uncured_hazard": "trt", "cure": "trt"}, covariates=rows)
    assert found.ratios()["estimate"].tolist() == pytest.approx([0.868, 1.572], abs=1e-3)
    assert "shared_plateau" not in found.flags


def test_the_uncured_hazard_of_a_family_that_is_not_closed_under_it(myeloid):
    data, rows = myeloid
    t, failed, x = data.lower, data.event, (rows["trt"] == "B").to_numpy()

    def loss(p):
        shape, ratio, cured = np.exp(p[0]), np.exp(p[2] * x), 1 / (1 + np.exp(-p[3] - p[4] * x))
        odds = (t / np.exp(p[1])) ** shape
        survival, hazard = (1 + odds) ** -ratio, ratio * shape * odds / (1 + odds) / t
        return -np.log((1 - cured) * survival * np.where(failed, hazard, 1) + cured * ~failed).sum()

    formula = {"uncured_hazard": "trt", "cure": "trt"}
    found = bl.estimate(data, g.Cure(bl.LogLogistic), formula=formula, covariates=rows)
    assert found.loglik == pytest.approx(-optimize.minimize(loss, np.zeros(5)).fun, abs=1e-5)


@pytest.mark.parametrize(("family", "target"), [("GompertzPH", "hazard"), (CURE, "time")])
def test_the_usual_target(family, target):
    likelihood = Likelihood.of(TIMES, family, {"usual": "z"}, ROWS, group={"usual": "a"})
    assert [term.target for term in likelihood.scaling.terms] == [target, target]


def test_a_leader_with_one_plateau_names_the_usual_target(myeloid):
    data, rows = myeloid
    families = ["GompertzPH", "Weibull", "LogNormal"]
    with collected() as flags:
        bl.compare(data, families, formula="trt", covariates=rows, bayesian=False)
        usual = bl.compare(data, families, formula={"usual": "trt"}, covariates=rows, bayesian=False)
    [flag] = [flag for flag in flags if flag.code == "shared_plateau"]
    assert "{'usual': ...}" in flag
    best = usual.estimates["GompertzPH"]
    with collected():
        means = best.restricted_mean(30, covariates={"trt": ["A", "B"]})["estimate"]
    assert np.diff(means) == pytest.approx(3.43, abs=0.01)


@pytest.mark.parametrize("cured", [(0.3, 0.3), (0.25, 0.5)])
def test_a_shared_plateau_is_flagged_where_the_data_have_two(cured):
    rng, arm = np.random.default_rng(2), np.arange(400) % 2
    lives = np.where(rng.random(400) < np.take(cured, arm), np.inf, rng.weibull(1.5, 400) * (1 + arm))
    data = bl.Lifetimes(np.minimum(lives, 8), lives < 8)
    with collected():
        found = bl.estimate(data, CURE, formula="arm", covariates={"arm": arm})
    assert ("{'cure': ...}" in found.flags.get("shared_plateau", "")) == (cured[0] != cured[1])


def test_an_interaction_is_a_ratio_of_ratios():
    rng = np.random.default_rng(3)
    table = {"a": np.arange(200) % 2, "b": np.arange(200) // 100}
    time = rng.weibull(2, 200) * np.exp(-0.3 * table["a"] * table["b"])
    est = bl.estimate(time, "Weibull", formula={"hazard": "a * b"}, covariates=table)
    hazards = est.predict({"a": [0, 1, 0, 1], "b": [0, 0, 1, 1]}).hazard(1.0)
    ratios = est.ratios()
    assert ratios["effect"].tolist() == ["hazard ratio", "hazard ratio", "ratio of hazard ratios"]
    assert ratios["estimate"].iloc[2] == pytest.approx(hazards[3] / hazards[2] / (hazards[1] / hazards[0]))
