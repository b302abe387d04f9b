"""Estimates of the standard seven, splines and piecewise hazards: reference values and changes of unit."""

import numpy as np
import pandas as pd
import pytest
from scipy import interpolate, optimize, stats

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.distributions.base import definition_of
from bayeslife.model.likelihood import Likelihood

ON_HAZARD = {"hazard": "hormon"}


def in_years(name):
    return bl.datasets.load(name).rescale(1 / 365.25, "years")


@pytest.fixture(scope="module")
def gbsg():
    return in_years("gbsg")


@pytest.fixture(scope="module")
def colon():
    return in_years("colon_death")


def test_prentice_gamma_on_the_colon_trial(colon):
    estimate = bl.estimate(colon, "PrenticeGamma", formula="trt")
    assert estimate.loglik == pytest.approx(-938.9905, abs=2e-4)
    assert estimate.params["q"] == pytest.approx(-0.25384, abs=2e-4)
    assert estimate.predict({"trt": [0]}).sf(30) == pytest.approx(0.16299, abs=5e-5)


def test_gompertz_on_the_colon_trial(colon):
    estimate = bl.estimate(colon, "GompertzPH", formula={"hazard": "trt"})
    assert estimate.loglik == pytest.approx(-948.3491, abs=2e-4)
    assert estimate.params["growth"] == pytest.approx(-0.08464, abs=2e-5)
    assert estimate.predict({"trt": [0]}).sf(30) == pytest.approx(0.1903, abs=1e-4)


@pytest.mark.parametrize(
    ("make", "target", "loglik", "effect"),
    [
        (bl.spline, "hazard", -843.6833, -0.36140),
        (lambda data: bl.spline(data, link="odds"), "odds", -844.0600, -0.47408),
        (lambda data: bl.piecewise([1, 2, 3, 5]), "hazard", -863.6105, -0.36621),
    ],
)
def test_flexible_families_on_the_breast_cancer_trial(gbsg, make, target, loglik, effect):
    estimate = bl.estimate(gbsg, make(gbsg), formula={target: "hormon"})
    assert estimate.loglik == pytest.approx(loglik, abs=2e-4)
    assert estimate.params[f"{target}~hormon"] == pytest.approx(effect, abs=5e-5)
    assert not estimate.unit_dependent
    assert "zero of the covariates" not in str(estimate)


def test_the_default_knots_of_that_trial(gbsg):
    assert np.log(definition_of(bl.spline(gbsg)).recipe[1]) == pytest.approx(
        [-1.623916, 0.318681, 0.871342, 1.905707], abs=1e-6
    )


def test_piecewise_rates_are_failures_over_exposure():
    data = bl.Lifetimes([1, 1, 2, 2, 3, 4, 6, 9], [1, 1, 1, 0, 1, 1, 1, 0], entry=[0, 0, 0, 0, 1, 0, 3, 0])
    estimate = bl.estimate(data, bl.piecewise([1, 4]))
    assert list(estimate.params.values()) == pytest.approx([2 / 6, 3 / 11, 1 / 7], rel=1e-5)
    with pytest.warns(bl.TrustWarning, match="rate_3"):
        bl.estimate(data, bl.piecewise([1, 7]))


def test_a_spline_takes_covariates_on_time_without_an_intercept(gbsg):
    straight, weibull = (bl.estimate(gbsg, f, formula="hormon") for f in (bl.spline(gbsg, df=1), "Weibull"))
    assert straight.loglik == pytest.approx(weibull.loglik, abs=1e-6)
    assert straight.params["hormon"] == pytest.approx(weibull.params["hormon"], abs=1e-5)
    bent = bl.estimate(gbsg, bl.spline(gbsg), formula="hormon")
    assert (bent.status, bent.k) == ("interior", 5)
    stretched = 3.0 * np.exp([0.0, bent.params["hormon"]])
    assert np.ptp(bent.predict({"hormon": [0, 1]}).sf(stretched)) < 1e-12
    assert bent.predict(gbsg.covariates).loglik(gbsg).sum() == pytest.approx(bent.loglik)


def test_a_piecewise_hazard_refuses_covariates_on_time(gbsg):
    with pytest.raises(ValueError, match="Put them on the hazard"):
        bl.estimate(gbsg, bl.piecewise([1, 2]), formula="hormon")


@pytest.mark.parametrize("formula", [None, "hormon", ON_HAZARD, {"growth": "hormon"}])
def test_gompertz_follows_the_unit_of_time(gbsg, formula):
    years, seconds = (bl.estimate(gbsg.rescale(c), "GompertzPH", formula=formula) for c in (1, 3e7))
    rates = [name for name in years.params if name not in ("hormon", "hazard~hormon")]
    for name in rates:
        assert 3e7 * seconds.params[name] == pytest.approx(years.params[name], rel=1e-6)
        assert 3e7 * seconds.se[name] == pytest.approx(years.se[name], rel=1e-4)
    law = seconds.predict(gbsg.covariates) if formula else seconds.law
    assert law.loglik(seconds.data).sum() == pytest.approx(years.loglik - 299 * np.log(3e7), abs=1e-6)
    assert not seconds.unit_dependent


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_a_normal_regression_is_least_squares_in_any_unit(unit):
    rng = np.random.default_rng(1)
    x = rng.normal(50, 5, 40)
    y = 1000 + 2 * x + rng.normal(0, 3, 40)
    estimate = bl.estimate(unit * y, "Normal", formula="x", covariates=pd.DataFrame({"x": x}))
    line = stats.linregress(x, y)
    expected = {"sigma": np.std(y - line.slope * x), "Intercept": line.intercept, "x": line.slope}
    assert {name: value / unit for name, value in estimate.params.items()} == pytest.approx(
        expected, rel=1e-6
    )
    assert estimate.se["x"] / unit == pytest.approx(line.stderr * np.sqrt(38 / 40), rel=1e-4)
    new = estimate.predict({"x": [60.0]})
    assert new.mean() / unit == pytest.approx(line.intercept + 60 * line.slope, rel=1e-7)
    assert not estimate.unit_dependent


@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize(
    ("name", "peer"), [("Logistic", stats.logistic), ("SmallestExtremeValue", stats.gumbel_l)]
)
def test_censored_fits_on_the_real_line_in_any_unit(name, peer, unit):
    x = peer.rvs(1.0, 2.0, size=50, random_state=2)
    time, event = np.minimum(x, 2.0), x <= 2.0

    def loss(p):
        return -np.where(event, peer.logpdf(time, *p), peer.logsf(time, *p)).sum()

    expected = optimize.minimize(loss, [1.0, 2.0], method="Nelder-Mead", options={"xatol": 1e-8}).x
    estimate = bl.estimate(bl.Lifetimes(unit * time, event, signed=True), name)
    assert np.array(list(estimate.params.values())) / unit == pytest.approx(expected, rel=1e-5)
    width = np.diff(estimate.confint(method="profile")) / np.diff(estimate.confint())
    assert width == pytest.approx(np.ones((2, 1)), abs=0.06)


def test_gompertz_with_covariates_on_time_reports_the_law_at_zero(gbsg):
    frame = gbsg.covariates.assign(far=gbsg.covariates["hormon"] + 20)
    estimate = bl.estimate(gbsg, "GompertzPH", formula="far", covariates=frame)
    rate, growth, slope = estimate.params.values()
    pace = np.exp(-slope * frame["far"].to_numpy())
    assert bl.GompertzPH.freeze(rate * pace, growth * pace).loglik(gbsg).sum() == pytest.approx(
        estimate.loglik
    )
    assert estimate.loglik == pytest.approx(bl.estimate(gbsg, "Gompertz", formula="hormon").loglik)


def test_the_hazard_of_a_narrow_sample_may_grow_steeply():
    x = 1000 * np.random.default_rng(0).weibull(60, 80)
    assert bl.estimate(x, "GompertzPH").loglik == pytest.approx(bl.estimate(x, "Gompertz").loglik, abs=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_parts_and_formulas_for_parameters_on_the_real_line_follow_the_unit(gbsg, unit):
    rng = np.random.default_rng(0)
    x, mixture = np.concatenate([rng.normal(2, 0.5, 25), rng.normal(7, 1.5, 60)]), g.Mixture([bl.Normal] * 2)
    plain, other = (bl.estimate(c * x, mixture) for c in (1.0, unit))
    assert other.params["mu_1"] / unit == pytest.approx(plain.params["mu_1"], rel=1e-5)
    formula = {"mu": "nodes", "sigma": "hormon"}
    plain, other = (bl.estimate(gbsg.rescale(c), "Normal", formula=formula) for c in (1.0, unit))
    assert other.params["mu~nodes"] / unit == pytest.approx(plain.params["mu~nodes"], rel=1e-5)


@pytest.mark.parametrize("df", [4, 8])
def test_a_spline_reaches_the_optimum_of_free_coefficients(df):
    rng = np.random.default_rng(0)
    z = np.concatenate([rng.normal(0, 0.3, 100), rng.normal(1.6, 0.3, 100)])  # the hazard dips deeply
    knots = np.quantile(z, np.linspace(0, 1, df + 1))
    cardinal = interpolate.CubicSpline(knots, np.eye(df + 1), bc_type="natural")
    values, slopes = cardinal(z), cardinal(z, 1)

    def loss(b):
        return np.sum(np.exp(values @ b) - values @ b + z - np.log(np.maximum(slopes @ b, 1e-300)))

    best = optimize.minimize(loss, knots - 1, method="SLSQP", options={"ftol": 1e-12, "maxiter": 500})
    assert bl.estimate(np.exp(z), bl.spline(np.exp(z), df)).loglik == pytest.approx(-best.fun, abs=1e-5)


def test_a_spline_on_time_keeps_the_whole_of_an_eyring_offset():
    motors = bl.datasets.load("motors")
    weibull = bl.estimate(motors, "Weibull", formula="eyring(celsius)")
    shape, intercept, energy = weibull.params.values()
    family = bl.spline(knots=[0.5, 1.0])
    likelihood = Likelihood.of(motors, family, "eyring(celsius)", None)
    params = {"level": -shape * intercept, "slope_1": shape, "eyring(celsius)": energy}
    assert likelihood.total(likelihood.scaling.standard(params)) == pytest.approx(weibull.loglik)


@pytest.mark.parametrize(
    ("narrow", "wider"), [("Gompertz", "GompertzPH"), ("GeneralizedGamma", "PrenticeGamma")]
)
def test_a_fit_at_its_limit_names_the_wider_family(colon, narrow, wider):
    with pytest.warns(bl.TrustWarning):
        assert f"Use {wider}." in bl.estimate(colon, narrow).flags["wider_family"]
    assert bl.estimate(bl.datasets.load("carbon_fibres"), narrow).flags.keys() <= {"misfit"}


def test_the_standard_seven(colon):
    table = bl.compare(colon, "standard", bayesian=False).table
    assert sorted(table.index) == sorted(
        ["Exponential", "Weibull", "GompertzPH", "Gamma", "LogNormal", "LogLogistic", "PrenticeGamma"]
    )
