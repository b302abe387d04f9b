"""Posteriors with covariates and groups on any target."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.queries.methods import result_of
from tests.practice import frame

QUICK = {"draws": 500, "random_seed": 1}


def median(fit, name):
    return fit.summary().loc[name, "median"]


@pytest.fixture(scope="module")
def cure():
    table = frame("colon_recurrence")
    data, formula = bl.Lifetimes(table["days"] / 365.25, table["status"]), {"time": "trt", "cure": "trt"}
    return bl.fit(data, g.Cure(bl.Weibull), formula=formula, covariates=table, **QUICK)


@pytest.fixture(scope="module")
def heart():
    table = frame("heart")
    data = bl.Lifetimes(table["stop"], table["event"], entry=table["start"], subject=table["id"])
    return bl.fit(
        data, "Weibull", formula={"hazard": "transplant + age + surgery"}, covariates=table, **QUICK
    )


@pytest.fixture(scope="module")
def crossed():
    rng = np.random.default_rng(3)
    table = pd.DataFrame({"site": rng.integers(12, size=500), "lot": rng.choice(["new", *"abcdefg"], 500)})
    table["x"] = rng.normal(3, 1, 500)
    sites, lots = rng.normal(0, 0.7, 12), dict(zip(["new", *"abcdefg"], rng.normal(0, 0.4, 8)))
    log_odds = rng.logistic(size=500) - sites[table["site"]] - 0.5 * table["x"]
    life = np.exp(log_odds / 2 + table["lot"].map(lots))
    group = {"odds": "site", "time": "lot"}
    fit = bl.fit(life, "LogLogistic", formula={"odds": "x"}, covariates=table, group=group, random_seed=1)
    return fit, sites, lots


def test_treatment_changes_the_cured_share(cure):
    cured = cure.survival(1e6, covariates={"trt": [0, 1]}).median(["chain", "draw"])
    np.testing.assert_allclose(cured, [0.4232, 0.5962], atol=0.01)
    assert median(cure, "cure") == pytest.approx(0.4232, abs=0.01) and not cure.flags


def test_subjects_are_the_observations(heart):
    loo = heart.loo()
    assert loo.n_data_points == loo.elpd_i.size == heart.idata["log_likelihood"].sizes["observation"] == 103
    total = heart.idata["log_likelihood"]["time"].sum("observation")
    np.testing.assert_allclose(total, heart.idata["sample_stats"]["total_log_likelihood"], atol=1e-6)
    assert loo.elpd == pytest.approx(-490.95 - 5, abs=1.5)  # the maximum, less about one for each parameter
    assert heart.expected_failures(1e12).mean() == pytest.approx(28, abs=0.01)
    failures = heart.predictive_check().loc["failures"]
    assert failures["observed"] == 75 and failures["2.5%"] < 75 < failures["97.5%"]


def test_two_groupings_on_two_targets(crossed):
    fit, sites, lots = crossed
    posterior = fit.idata["posterior"].mean(["chain", "draw"])
    assert fit.converged and median(fit, "odds~x") == pytest.approx(0.5, abs=0.2)
    assert np.corrcoef(posterior["site_effect"].sel(site=np.arange(12)), sites)[0, 1] > 0.8
    assert np.corrcoef(posterior["lot_effect"].sel(lot=list(lots)), list(lots.values()))[0, 1] > 0.8


def test_each_row_is_predicted_in_its_own_group(crossed):
    fit, draws = crossed[0], crossed[0].idata["posterior"]
    rows = pd.DataFrame({"x": [3.0, 2.0], "site": [4, 7], "lot": ["new", "b"]})
    medians = fit.quantile(0.5, covariates=rows)
    for i, (x, site, lot) in enumerate(rows.itertuples(index=False)):
        log_odds = x * draws["odds~x"] + draws["site_effect"].sel(site=site)
        expected = draws["beta"] * np.exp(draws["lot_effect"].sel(lot=lot) - log_odds / draws["alpha"])
        np.testing.assert_allclose(medians.isel(row=i), expected, rtol=1e-9)
    by_keyword = fit.quantile(0.5, covariates=rows[["x"]], group={"site": rows["site"], "lot": rows["lot"]})
    np.testing.assert_array_equal(by_keyword, medians)
    assert (
        fit.quantile(0.5, group={"lot": "unseen"}).std() > 1.5 * fit.quantile(0.5, group={"lot": "new"}).std()
    )
    with pytest.raises(ValueError, match="no group 99"):
        fit.quantile(0.5, covariates=rows.assign(site=99))


def log_density_of_model(fit, draws):
    """Return ``fit.model``'s log density on PyMC's unconstrained scale, at some draws of the first chain."""
    model, chain = fit.model, fit.idata["posterior"].isel(chain=0)
    logp, point = model.compile_logp(mode="FAST_COMPILE"), {}
    for rv in model.free_RVs:
        name, values = model.rvs_to_values[rv].name, chain[rv.name].values[draws]
        logs = name.endswith("_log__")
        point[name] = np.log(values) if logs else special.logit(values) if name.endswith("__") else values
    return np.array([logp({name: values[i] for name, values in point.items()}) for i in range(len(draws))])


@pytest.mark.parametrize("name", ["cure", "heart", "crossed"])
def test_the_pymc_model_has_the_same_density_and_all_is_saved(request, name, tmp_path):
    fit = request.getfixturevalue(name)
    fit = fit[0] if name == "crossed" else fit
    chain, points = fit.idata["posterior"].isel(chain=0, draw=[0, 1, 2]), result_of(fit).points[0, :3]
    sampled = result_of(fit).prior.evaluate(points[:, : len(fit.priors)])[1] + result_of(
        fit
    ).likelihood.total(points)
    for stem in ("site", "lot") if name == "crossed" else ():
        sampled += stats.norm.logpdf(chain[f"{stem}_effect"], 0, chain[f"{stem}_sd"].values[:, None]).sum(
            axis=1
        )
    assert np.ptp(log_density_of_model(fit, [0, 1, 2]) - sampled) < 1e-6  # but for a constant Jacobian
    fit.save(tmp_path / "fit.nc")
    again = bl.load(tmp_path / "fit.nc")
    assert again.formula == fit.formula and again.priors == fit.priors and again.dic() == fit.dic()
    np.testing.assert_array_equal(again.quantile(0.1), fit.quantile(0.1))


def test_default_priors_do_not_depend_on_how_the_design_is_spanned():
    table = frame("superalloy")
    data = bl.Lifetimes(table["kilocycles"], table["event"] == "Failure")
    fits = [
        bl.fit(data, "Weibull", formula=formula, covariates=table, random_seed=1)
        for formula in ("np.log(stress) + I(np.log(stress)**2)", "poly(np.log(stress), 2)")
    ]
    for fit in fits:
        b10 = fit.quantile(0.1, covariates={"stress": 80})
        np.testing.assert_allclose(np.quantile(b10, [0.025, 0.5, 0.975]), [62, 122, 210], rtol=0.08)
    assert fits[0].summary()["median"].iloc[-1] == pytest.approx(8.8, abs=0.4)
    drawn = [
        np.log(
            bl.prior_predictive(
                data, "Weibull", formula=f.formula, covariates=table, draws=4000, random_seed=1
            )["prior_predictive"]["lifetime"].values[0, :, [0, 5]]
        )
        for f in fits
    ]
    spreads = [stats.iqr(lives[0] - lives[1]) for lives in drawn]
    assert spreads[0] == pytest.approx(spreads[1], rel=0.1)


def test_priors_are_keyed_by_role_and_in_any_spacing():
    table = frame("lung")
    data, sharp = bl.Lifetimes(table["days"], table["status"]), bl.between(1.999, 2.001)
    drawn = bl.prior_predictive(
        data,
        "Weibull",
        {"shape": sharp, "hazard ~ I(age/10)": sharp},
        formula={"hazard": "I(age / 10)"},
        covariates=table,
    )["prior"]
    assert [drawn[name].mean() for name in ("alpha", "hazard~I(age \u00f7 10)")] == pytest.approx(
        [2, 2], abs=1e-3
    )
