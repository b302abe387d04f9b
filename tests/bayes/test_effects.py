"""Ratios, standardised contrasts, acceleration factors and checks by arm."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayeslife as bl
from bayeslife import generators as g
from tests.practice import frame

SAMPLE = ["chain", "draw"]


@pytest.fixture(scope="module")
def rotterdam():
    table = frame("rotterdam")
    years = table["days"] / 365.25
    data = bl.Lifetimes(np.minimum(years, 10), (table["status"] == 1) & (years <= 10))
    formula = {"hazard": "hormon + age + np.log1p(nodes)"}
    return bl.fit(data, "Weibull", formula=formula, covariates=table, draws=300, random_seed=1), table


def colon(formula):
    table = frame("colon_recurrence")
    data = bl.Lifetimes(table["days"] / 365.25, table["status"])
    return bl.fit(data, g.Cure(bl.Weibull), formula=formula, covariates=table, draws=500, random_seed=1)


def test_standardised_survival_and_restricted_mean(rotterdam):
    fit = rotterdam[0]
    survival = fit.contrast({"hormon": [0, 1]}, "survival", at=10)
    assert survival["value"].dims == ("chain", "draw", "hormon")
    np.testing.assert_allclose(survival["value"].median(SAMPLE), [0.52929, 0.58402], atol=0.003)
    gain = fit.contrast({"hormon": [0, 1]}, "restricted_mean", at=10)["difference"]
    np.testing.assert_allclose(gain.median(SAMPLE), [0, 0.32384], atol=0.02)


@pytest.mark.parametrize("draw", [0, 123])
def test_each_draw_is_the_average_over_all_rows(rotterdam, draw):
    fit, table = rotterdam
    alpha, beta, *slopes = (float(v[1, draw]) for v in fit.idata["posterior"].data_vars.values())
    linear = slopes[0] + slopes[1] * table["age"] + slopes[2] * np.log1p(table["nodes"])
    laws = stats.weibull_min(alpha, scale=beta * np.exp(-linear / alpha))
    expected = {
        ("survival", 4.0): laws.sf(4).mean(),
        ("hazard", 4.0): laws.pdf(4).sum() / laws.sf(4).sum(),
        ("quantile", 0.2): optimize.brentq(lambda t: laws.cdf(t).mean() - 0.2, 0.1, 50),
    }
    for (quantity, at), value in expected.items():
        found = fit.contrast({"hormon": [0, 1]}, quantity, at=[at]).sel(chain=1, draw=draw)
        assert found["value"].sel(hormon=1).item() == pytest.approx(value, rel=2e-5)
        np.testing.assert_allclose(found["ratio"], found["value"] / found["value"][0])


def test_hazard_ratios_are_tabulated_and_printed(rotterdam):
    fit = rotterdam[0]
    row, draws = fit.ratios(0.9).loc["hazard~hormon"], np.exp(fit.idata["posterior"]["hazard~hormon"])
    np.testing.assert_allclose(row[1:].astype(float), np.quantile(draws, [0.5, 0.05, 0.95]), rtol=1e-5)
    assert row["effect"] == "hazard ratio" and "hazard ratio" in str(fit)


@pytest.mark.filterwarnings("ignore:.*cannot move that plateau")
def test_a_check_by_arm_catches_a_shared_cured_share():
    right, wrong = colon({"time": "trt", "cure": "trt"}), colon("trt")
    gain = right.contrast({"trt": [0, 1]}, "restricted_mean", at=30)["difference"].sel(trt=1)
    assert gain.median() == pytest.approx(4.945, abs=0.2)
    assert right.ratios()["effect"].tolist() == ["uncured time ratio", "odds ratio of cure"]
    p = [fit.predictive_check(by="trt").xs("failures", level="statistic")["p"] for fit in (right, wrong)]
    assert p[0].between(0.2, 0.8).all() and p[1][0] < 0.025 and p[1][1] > 0.975
    assert 0.2 < wrong.predictive_check().loc["failures", "p"] < 0.8
    with pytest.warns(bl.TrustWarning, match="infinite"):
        assert np.isinf(right.contrast({"trt": [0, 1]}, "quantile", at=0.5)["value"].sel(trt=1)).mean() > 0.9


def test_acceleration_factor():
    table = frame("motors")
    data = bl.Lifetimes(table["hours"], table["status"])
    fit = bl.fit(data, "LogNormal", formula="arrhenius(celsius)", covariates=table, random_seed=1)
    factor = fit.acceleration_factor(use={"celsius": 130}, test={"celsius": 190})
    energy = fit.idata["posterior"]["arrhenius(celsius)"]
    np.testing.assert_allclose(factor, np.exp(energy * 11604.518 * (1 / 403.15 - 1 / 463.15)), rtol=1e-6)
    assert factor.median() == pytest.approx(24.27, rel=0.08)
    assert fit.acceleration_factor({"celsius": 130}, {"celsius": [150, 190]}).sizes["row"] == 2
    with pytest.raises(ValueError, match="same covariates"):
        fit.acceleration_factor({"kelvin": 400}, {"celsius": 190})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"hormone": [0, 1]}, "survival", 1), "Did you mean 'hormon'"),
        (({"hormon": 1}, "survival", 1), "levels"),
        (({"hormon": [0, 1]}, "survival"), "takes at="),
        (({"hormon": [0, 1]}, "quantile", 10), "probability"),
        (({"hormon": [0, 1]}, "rmst", 10), "Unknown quantity"),
    ],
)
def test_bad_contrasts(rotterdam, arguments, message):
    with pytest.raises(ValueError, match=message):
        rotterdam[0].contrast(*arguments)
