"""Sweeps over many priors, against the conjugate posterior of an exponential rate and against refits."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import bayeslife as bl

pytestmark = pytest.mark.filterwarnings("ignore:Some results are doubtful")

X = bl.Exponential.freeze(0.5).rvs(20, random_state=2)
N, TOTAL = X.size, X.sum()
RATES = np.geomspace(0.5, 150, 40)


def fit_rate(prior):
    return bl.fit(X, "Exponential", {"lam": prior}, random_seed=1)


def posterior(a, b):
    return stats.gamma(a + N, scale=1 / (b + TOTAL))


def log_evidence(a, b):
    return a * np.log(b) - special.gammaln(a) + special.gammaln(a + N) - (a + N) * np.log(b + TOTAL)


def exact_loo(a, b):
    shape, rate = a + N - 1, b + TOTAL - X
    return (np.log(shape) + shape * np.log(rate) - (shape + 1) * np.log(rate + X)).sum()


@pytest.fixture(scope="module")
def fit():
    return fit_rate(pm.Gamma.dist(4, 8))


@pytest.fixture(scope="module")
def sweep(fit):
    return bl.sensitivity(fit, grid={"rate": {"beta": RATES}})


def test_a_sweep_is_conjugate_also_where_it_must_refit(sweep):
    found, law = sweep.estimates.xs("lam", level="quantity").iloc[1:], posterior(4, RATES)
    assert np.abs((found["mean"] - law.mean()) / law.std()).max() < 0.12
    assert_allclose(law.cdf(found["2.5%"]), 0.025, atol=0.015)
    assert_allclose(law.sf(found["97.5%"]), 0.025, atol=0.015)
    assert_allclose(found["sd"], law.std(), rtol=0.08)
    assert 1 <= sweep.table["refitted"].sum() <= 8 and sweep.table["pareto_k"].max() <= 0.5
    assert_allclose(sweep.table["elpd_loo"].iloc[1:], [exact_loo(4, b) for b in RATES], rtol=0.01)
    assert "Over 40 priors" in repr(sweep) and len(repr(sweep).splitlines()) < 20


def test_reweighting_agrees_with_a_refit_that_is_made_on_request(sweep):
    label = sweep.table.index[~sweep.table["refitted"]][22]
    refit, row = sweep.fits[label], sweep.table.loc[label]
    assert str(refit.priors["lam"]) in label
    assert row["B10"] == pytest.approx(np.median(refit.quantile(0.1)), rel=0.025)
    assert [row["dic"], row["waic"]] == pytest.approx([refit.dic().dic, -2 * refit.waic().elpd], abs=0.3)


def test_no_weight_reaches_beyond_the_bounds_of_the_first_prior():
    cut = fit_rate(pm.Uniform.dist(0, 0.45))
    result = bl.sensitivity(cut, grid={"lam": {"upper": [0.44, 5]}}, refit=False)
    assert result.table["refitted"].tolist() == [False, False, True]
    assert result.table["lam"].iloc[-1] == pytest.approx(posterior(1, 0).median(), rel=0.02)


def test_the_tipping_point_is_the_conjugate_one(sweep):
    life = -np.log(0.9) / 0.4  # B10 exceeds it if the rate is under 0.4
    below = sweep.tipping_point("B10", below=life, probability=0.5)
    expected = optimize.brentq(lambda b: posterior(4, b).median() - 0.4, 0.5, 150)
    assert below.numbers["rate: beta"] == pytest.approx(expected, abs=1.0)
    assert below.priors["lam"].args == {"alpha": 4, "beta": below.numbers["rate: beta"]}
    assert_allclose(below.probabilities.iloc[1:], posterior(4, RATES).sf(0.4), atol=0.04)
    assert below.distance == pytest.approx(np.log(expected / 8) / np.sqrt(special.polygamma(1, 4)), rel=0.15)

    already, never = sweep.tipping_point("B10", above=life), sweep.tipping_point("B10", above=0.01)
    assert already.distance == 0 and "under the baseline already" in repr(already)
    assert never.priors is None and "under all 40" in repr(never)


def test_a_bayes_factor_is_followed_to_where_it_turns(fit):
    comparison = bl.compare({"mine": fit, "vague": fit_rate(pm.Gamma.dist(1, 0.2))}, bayes_factors=True)
    assert comparison.best == "mine"
    study = bl.sensitivity(comparison, grid={"mine": {"lam": {"beta": RATES[15:]}}})
    factors = study.table["log_bf"].xs("vague", level="family").iloc[1:]
    assert_allclose(factors, log_evidence(1, 0.2) - log_evidence(4, RATES[15:]), atol=0.12)
    turn = optimize.brentq(lambda b: log_evidence(1, 0.2) - log_evidence(4, b), 10, 150)
    tip = study.tipping_point("log_bf[vague]", below=0)
    assert tip.priors["mine"]["lam"].args["beta"] == pytest.approx(turn, rel=0.04)
    assert study.best_survives is False
    assert_allclose(study.plot().lines[1].get_ydata(), factors)
    pyplot.close("all")


def test_a_contrast_is_followed_through_models_with_and_without_its_covariate():
    units = pd.DataFrame({"arm": np.arange(N) % 2})
    times = X * np.exp(units["arm"].to_numpy())
    fits = {
        "null": bl.fit(times, "Exponential", random_seed=1),
        "arm": bl.fit(times, "Exponential", formula="arm", covariates=units, random_seed=1),
    }

    def effect(result):
        return result.contrast({"arm": [0, 1]}, "survival", at=2)["difference"]

    options = {"grid": {"arm": {"sigma": [0.6]}}, "answers": {"effect": effect}, "refit": False}
    alone, averaged = bl.sensitivity(fits["arm"], **options), bl.sensitivity(bl.compare(fits), **options)
    label = alone.table.index[1]
    refit = alone.fits[label]
    expected = effect(refit).sel(arm=1).values.mean()
    assert not alone.table["refitted"].any()
    assert alone.estimates.loc[(label, "effect"), "mean"] == pytest.approx(expected, abs=0.012)
    weight = bl.compare(fits | {"arm": refit}).table.loc["arm", "pseudo_bma"]
    assert averaged.table.loc[(label, "arm"), "pseudo_bma"] == pytest.approx(weight, abs=0.03)
    assert averaged.estimates.loc[(label, "effect"), "mean"] == pytest.approx(weight * expected, abs=0.012)


def test_curves_and_maps(fit, sweep):
    line = sweep.plot(quantity="lam").lines[0]
    assert_allclose(line.get_xydata(), np.column_stack([RATES, sweep.table["lam"].iloc[1:]]))
    plane = bl.sensitivity(fit, grid={"lam": {"beta": [4, 6, 8, 11, 14]}}, widths=[0.8, 1, 2])
    ax = plane.plot()
    assert (ax.get_xlabel(), ax.figure.axes[1].get_ylabel()) == (
        "Prior of lam: beta",
        "Posterior median of B10",
    )
    tip = plane.tipping_point("lam", above=0.97 * plane.table["lam"].iloc[0], probability=0.5)
    assert_allclose(tip.plot().lines[0].get_xydata(), [list(tip.numbers.values())])
    pyplot.close("all")


def test_bad_requests(fit, sweep):
    with pytest.raises(ValueError, match="Give grid="):
        bl.sensitivity(fit).tipping_point("B10", above=1)
    with pytest.raises(ValueError, match="above= or below="):
        sweep.tipping_point("B10")
    with pytest.raises(ValueError, match="'B1' was not followed"):
        sweep.tipping_point("B1", above=1)
    with pytest.raises(TypeError, match="must return draws"):
        bl.sensitivity(fit, answers={"life": lambda fit: fit.quantile(0.1).mean()})
    with pytest.raises(ValueError, match="positive"):
        bl.sensitivity(fit, widths=[0, 1])
    with pytest.raises(ValueError, match="illegal"):
        bl.sensitivity(fit, grid={"lam": {"beta": [-1]}})
