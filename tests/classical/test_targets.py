"""Covariates on the hazard, the odds and parameters. Expected values are from SciPy and lifelines."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayeslife as bl
from bayeslife import generators as g
from tests.practice import frame


def trial(name, unit=365.25, horizon=np.inf):
    table = frame(name)
    time = table["days"] / unit
    return bl.Lifetimes(np.minimum(time, horizon), (table["status"] == 1) & (time <= horizon)), table


def heart():
    table = frame("heart")
    return bl.Lifetimes(table["stop"], table["event"], entry=table["start"], subject=table["id"]), table


BOTH = "hormon + nodes"


@pytest.mark.parametrize(
    ("name", "unit", "family", "formula", "loglik", "values"),
    [
        (
            "gbsg",
            365.25,
            "Weibull",
            {"hazard": BOTH},
            -839.8486,
            {"hazard~hormon": -0.38485, "hazard~nodes": 0.06191},
        ),
        (
            "gbsg",
            365.25,
            "LogLogistic",
            {"odds": BOTH},
            -826.6531,
            {"odds~hormon": -0.57127, "odds~nodes": 0.10837},
        ),
        ("gbsg", 365.25, "LogNormal", {"hazard": "hormon"}, -849.4770, {"hazard~hormon": -0.38947}),
        (
            "lung",
            1,
            "Weibull",
            {"time": "female", "alpha": "female"},
            -1147.0805,
            {"female": 0.38017, "alpha~female": 0.24055},
        ),
        ("lung", 1, "Weibull", {"scale": "female", "shape": "female"}, -1147.0805, {"beta~female": 0.38017}),
        (
            "colon_recurrence",
            365.25,
            g.Cure(bl.Weibull),
            {"time": "trt", "cure": "trt"},
            -827.1033,
            {"cure": 0.4232},
        ),
    ],
)
def test_reference_regressions(name, unit, family, formula, loglik, values):
    data, table = trial(name, unit)
    est = bl.estimate(data, family, formula=formula, covariates=table)
    assert est.status == "interior" and est.loglik == pytest.approx(loglik, abs=2e-3)
    assert {key: est.params[key] for key in values} == pytest.approx(values, abs=2e-4)
    assert est.predict(table).loglik(data).sum() == pytest.approx(est.loglik, abs=1e-7)


@pytest.mark.parametrize(("family", "closed"), [("Weibull", True), ("LogNormal", False)])
def test_the_baseline_is_the_law_at_covariates_zero(family, closed):
    data, table = trial("lung", 1)
    est = bl.estimate(data, family, formula={"hazard": "age + female"}, covariates=table)
    *own, age, female = est.params.values()
    expected = bl.family(family).freeze(*own).sf(300.0) ** np.exp(60 * age + female)
    assert est.predict({"age": 60, "female": 1}).sf(300.0) == pytest.approx([expected], rel=1e-9)
    assert ("zero of the covariates matters" in " ".join(str(est).split())) != closed


def test_time_hazard_and_odds_together_against_scipy():
    data, table = trial("gbsg")
    formula = {"time": "hormon", "hazard": "I(nodes > 3)", "odds": "I(nodes > 9)"}
    est = bl.estimate(data, "LogNormal", formula=formula, covariates=table)

    def loglik(sigma, intercept, time, hazard, odds):
        base = stats.lognorm(sigma, scale=np.exp(intercept + time * table["hormon"]))
        power, tilt = np.exp(hazard * (table["nodes"] > 3)), np.exp(odds * (table["nodes"] > 9))
        s = base.sf(data.time) ** power
        f, norm = power * s * base.pdf(data.time) / base.sf(data.time), s + tilt * (1 - s)
        return np.log(np.where(data.event, f * tilt / norm**2, s / norm)).sum()

    assert est.loglik == pytest.approx(loglik(*est.params.values()), abs=1e-7)
    best = optimize.minimize(lambda p: -loglik(*p), [1.0, 1.5, 0, 0, 0], method="BFGS")
    assert est.loglik == pytest.approx(-best.fun, abs=1e-5)


@pytest.mark.parametrize(
    ("family", "formula", "message"),
    [
        ("Weibull", {"time": "age", "hazard": "age"}, "time and hazard are not identified"),
        ("Weibull", {"time": "age + female", "hazard": "I(2 * age + 1)"}, "not identified"),
        ("LogLogistic", {"time": "age", "odds": "age"}, "not identified"),
        ("Lomax", {"hazard": "age", "alpha": "age"}, "not identified"),
        ("Weibull", {"time": "age", "beta": "female"}, "scale of Weibull"),
        ("Weibull", {"hazrd": "age"}, "Did you mean 'hazard'"),
        ("Weibull", {"alpha": "age", "shape": "female"}, "two formulas"),
    ],
)
def test_what_is_not_identified_is_refused(family, formula, message):
    data, table = trial("lung", 1)
    with pytest.raises(ValueError, match=message):
        bl.estimate(data, family, formula=formula, covariates=table)


def test_a_weibull_takes_different_terms_on_time_and_hazard():
    data, table = trial("lung", 1)
    mixed = bl.estimate(data, "Weibull", formula={"time": "age", "hazard": "female"}, covariates=table)
    plain = bl.estimate(data, "Weibull", formula="age + female", covariates=table).params
    assert mixed.params["hazard~female"] == pytest.approx(-plain["alpha"] * plain["female"], rel=1e-4)
    assert mixed.params["Intercept"] == pytest.approx(plain["Intercept"], rel=1e-5)


def test_covariates_that_change_in_time():
    data, table = heart()
    est = bl.estimate(data, "Weibull", formula={"hazard": "transplant + age + surgery"}, covariates=table)
    assert est.loglik == pytest.approx(-490.9521, abs=2e-3)
    assert list(est.params.values())[2:] == pytest.approx([-0.09134, 0.03478, -0.85764], abs=2e-4)
    assert est.n == 103 and est.bic == pytest.approx(est.m2ll + 5 * np.log(103))
    with pytest.raises(ValueError, match="needs proportional hazards"):
        bl.estimate(data, "LogNormal", formula="transplant", covariates=table)


def test_the_bootstrap_draws_whole_subjects():
    rng = np.random.default_rng(0)
    time = rng.exponential(size=40)
    twice = bl.Lifetimes(np.repeat(time, 2), subject=np.repeat(np.arange(40), 2))
    ends = [bl.estimate(d, "Exponential").confint(method="bootstrap").to_numpy() for d in (twice, time)]
    np.testing.assert_allclose(*ends, rtol=0.04)


def test_pairs_take_a_hazard_ratio_only_where_it_is_one():
    rng = np.random.default_rng(1)
    load = rng.normal(size=500)
    xy = bl.MOBW.freeze(1, 2, 1.5, 2).rvs(500, rng) * np.exp(0.4 * load)[:, None]
    on_time = bl.estimate(xy, "MOBW", formula="load", covariates={"load": load})
    on_hazard = bl.estimate(xy, "MOBW", formula={"hazard": "load"}, covariates={"load": load})
    assert on_hazard.loglik == pytest.approx(on_time.loglik, abs=1e-6)
    with pytest.raises(ValueError, match="same factor on each member"):
        bl.estimate(xy, "BGE", formula={"hazard": "load"}, covariates={"load": load})


def test_arrhenius_and_eyring():
    table = frame("motors")
    data, kelvin = bl.Lifetimes(table["hours"], table["status"]), table["celsius"] + 273.15
    est = bl.estimate(data, "LogNormal", formula="arrhenius(celsius)", covariates=table)
    assert (est.loglik, est.params["arrhenius(celsius)"]) == pytest.approx((-148.5373, 0.85526), abs=2e-4)
    assert est.predict({"celsius": 130}).median() == pytest.approx([47135], rel=1e-4)
    eyring = bl.estimate(data, "LogNormal", formula="eyring(celsius)", covariates=table)
    by_hand = bl.Lifetimes(table["hours"] * kelvin, table["status"])
    same = bl.estimate(by_hand, "LogNormal", formula="arrhenius(celsius)", covariates=table)
    assert list(eyring.params.values()) == pytest.approx(list(same.params.values()), rel=1e-4)
    expected = same.predict({"celsius": 130}).median() / 403.15
    assert eyring.predict({"celsius": 130}).median() == pytest.approx(expected, rel=1e-4)


def test_rows_with_a_missing_covariate_can_be_dropped():
    data, table = trial("lung", 1)
    holed = table.assign(age=table["age"].mask(table.index < 5), unused=np.nan)
    with pytest.raises(bl.DataError, match="missing='drop'"):
        bl.estimate(data, "Weibull", formula="age", covariates=holed)
    est = bl.estimate(data, "Weibull", formula="age", covariates=holed, missing="drop")
    assert est.params == bl.estimate(data[5:], "Weibull", formula="age", covariates=table[5:]).params
    assert "5 of 228 rows were left out" in str(est)


def test_contrasts_of_an_estimate():
    data, table = trial("rotterdam", horizon=10)
    est = bl.estimate(data, "Weibull", formula={"hazard": "hormon + age + np.log1p(nodes)"}, covariates=table)
    assert est.loglik == pytest.approx(-4199.5081, abs=2e-3)
    survival = est.contrast({"hormon": [0, 1]}, "survival", at=10)
    assert survival.loc["value", "estimate"].tolist() == pytest.approx([0.52929, 0.58402], abs=2e-5)
    gain = est.contrast({"hormon": [0, 1]}, "restricted_mean", at=10, method="wald").loc["difference", 1]
    assert gain["estimate"] == pytest.approx(0.32384, abs=1e-4) and gain["lower"] < 0.32 < gain["upper"]


def test_an_acceleration_factor_has_the_bounds_of_the_activation_energy():
    table = frame("motors")
    data = bl.Lifetimes(table["hours"], table["status"])
    est = bl.estimate(data, "LogNormal", formula="arrhenius(celsius)", covariates=table)
    factor = est.acceleration_factor(use={"celsius": 130}, test={"celsius": 190}).iloc[0]
    expected = np.exp(np.array([0.85526, 0.6908, 1.054]) * 11604.518 * (1 / 403.15 - 1 / 463.15))
    np.testing.assert_allclose(factor, expected, rtol=2e-3)
