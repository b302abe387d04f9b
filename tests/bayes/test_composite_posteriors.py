"""Posteriors of competing risks, mixtures and thresholds."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import bayeslife as bl
from bayeslife import generators as g
from tests.practice import frame

W = bl.Weibull
TWO, LATE = g.Mixture([W, W]), g.Threshold(W)
MODES = g.CompetingRisks({"Mode1": W, "Mode2": W})
RATES = g.CompetingRisks({"a": bl.Exponential, "b": bl.Exponential})
QUICK = {"draws": 100, "tune": 150, "chains": 2, "target_accept": 0.8, "random_seed": 0}
MICE = frame("mice")
GERM_FREE = MICE.days[MICE.group == "Germ-free"].to_numpy()


@pytest.fixture(scope="module")
def conjugate():
    """Twelve failures from a and four from b in a total time of 210, so each rate has a gamma posterior."""
    data = bl.Lifetimes(np.arange(1.0, 21.0), np.arange(20) < 16, cause=["a", "a", "a", "b"] * 5)
    priors = dict.fromkeys(RATES.parameter_names, pm.Gamma.dist(2, 10))
    return bl.fit(data, RATES, priors, random_seed=0)


def test_rates_of_causes_have_their_conjugate_posteriors(conjugate):
    shares, levels = conjugate.incidence(np.inf), [0.1, 0.5, 0.9]
    assert shares.dims == ("chain", "draw", "cause")
    assert_allclose(shares.sel(cause="a").quantile(levels), stats.beta(14, 6).ppf(levels), rtol=0.03)
    remaining = conjugate.mean(without="a").quantile(levels)
    assert_allclose(remaining, stats.invgamma(6, scale=220).ppf(levels), rtol=0.06)


def test_replicates_carry_causes(conjugate):
    drawn = conjugate.posterior_predictive(400, random_seed=0)["posterior_predictive"]
    cause, event = drawn["cause"].values, drawn["event"].values > 0
    assert (cause[~event] == -1).all()
    assert (cause[event] == 0).mean() == pytest.approx(0.7, abs=0.03)
    assert conjugate.predictive_check().loc["failures from b", "observed"] == 4


def test_a_fit_with_causes_is_saved_whole(conjugate, tmp_path):
    conjugate.save(tmp_path / "fit.nc")
    loaded = bl.load(tmp_path / "fit.nc")
    assert loaded.family == RATES
    assert loaded.loo().elpd == pytest.approx(conjugate.loo().elpd)
    assert loaded.incidence(5.0).equals(conjugate.incidence(5.0))


def test_labels_never_switch_and_the_evidence_counts_both():
    """Overlapping components, whose posterior in both labellings is known on a grid."""
    times = np.exp(np.random.default_rng(0).normal(np.repeat([-0.7, 0.7], 15), 1.0))
    family = g.Mixture([bl.LogNormal.fix(sigma=1.0)] * 2)
    fit = bl.fit(times, family, dict.fromkeys(["mu_1", "mu_2"], pm.Normal.dist(0, 1)), random_seed=0)
    first, second, weight = (fit.idata["posterior"][name].values for name in family.parameter_names)
    assert fit.converged
    assert (first <= second).all()

    mu, w = np.linspace(-4.5, 4.5, 61), (np.arange(30) + 0.5) / 30
    each = stats.lognorm.pdf(times, 1.0, scale=np.exp(mu)[:, None])
    mixed = w[:, None] * each[:, None, None] + (1 - w[:, None]) * each[None, :, None]
    a, b, w = np.meshgrid(mu, mu, w, indexing="ij")
    log_density = np.log(mixed).sum(axis=-1) + stats.norm.logpdf(a) + stats.norm.logpdf(b)
    mass = special.softmax(log_density)
    expected = [np.minimum(a, b), np.maximum(a, b), np.where(a <= b, w, 1 - w)]
    assert_allclose(
        [first.mean(), second.mean(), weight.mean()], [(mass * x).sum() for x in expected], atol=0.05
    )
    evidence = special.logsumexp(log_density) + np.log(0.15**2 / 30)
    assert fit.evidence().log_evidence == pytest.approx(evidence, abs=0.04)


def test_priors_that_tell_components_apart_are_respected():
    fit = bl.fit(GERM_FREE, TWO, {"beta_1": bl.between(500, 1000)}, random_seed=0)
    assert fit.converged
    assert_allclose(fit.summary()["median"][["beta_1", "beta_2"]], [766, 245], rtol=0.05)


def test_a_threshold_has_a_posterior_where_it_has_no_estimate():
    times = np.array([10.1, 10.3, 10.9, 12, 15, 22, 41])
    fit = bl.fit(times, LATE, random_seed=0)
    assert fit.converged
    assert fit.mle is None
    assert fit.idata["posterior"]["threshold"].max() < 10.1
    with pytest.raises(ValueError, match=r"after a failure at 10\.1"):
        bl.fit(times, LATE, {"threshold": pm.Uniform.dist(11, 20)})


def test_a_threshold_against_its_closed_form():
    """With a known rate and a flat prior, its distance from the first failure is exponential."""
    times = 1000.0 + np.array([3.0, 4.0, 6.0, 9.0])
    family = g.Threshold(bl.Exponential.fix(lam=0.5))
    fit = bl.fit(times, family, {"threshold": pm.Uniform.dist(0, 2000)}, random_seed=0)
    gap = 1003.0 - fit.idata["posterior"]["threshold"].values
    assert_allclose(np.quantile(gap, [0.5, 0.9]), stats.expon(scale=0.5).ppf([0.5, 0.9]), rtol=0.1)


@pytest.mark.slow
def test_a_threshold_without_failures_converges_and_is_flagged():
    with pytest.warns(bl.TrustWarning):
        fit = bl.fit(bl.Lifetimes([5.0] * 10, [0] * 10), LATE, random_seed=0)
    assert fit.converged
    assert fit.prior_dominates


def test_doubtful_posteriors_are_flagged():
    with pytest.warns(bl.TrustWarning):
        rates = bl.fit(GERM_FREE, g.CompetingRisks([bl.Exponential] * 2), **QUICK)
    assert "not_identified" in rates.flags
    heaped = np.append(W.freeze(2.0, 10.0).rvs(40, 0), np.full(15, 8.0))
    with pytest.warns(bl.TrustWarning):
        fit = bl.fit(heaped, TWO, **QUICK)
    assert "rounded" in fit.flags["spike"]


def reference_case(name):
    control = MICE[MICE.group == "Control"].reset_index(drop=True)
    three, mgus = g.CompetingRisks(dict.fromkeys(control.cause, W)), frame("mgus2")
    return {
        "shock absorbers": (bl.datasets.load("shock_absorbers"), MODES, {}),
        "mice": (bl.Lifetimes(control.days, cause=control.cause), three, {}),
        "masked": (bl.Lifetimes(control.days, cause=control.cause.mask(control.index % 3 == 2)), three, {}),
        "mgus": (
            bl.Lifetimes(mgus.months / 12, mgus.cause != "censored", cause=mgus.cause),
            g.CompetingRisks({"progression": W, "death": W}),
            {"formula": {"hazard": "male"}, "covariates": mgus},
        ),
        "mixture": (GERM_FREE, TWO, {}),
        "threshold": (bl.datasets.load("ball_bearings"), LATE, {}),
    }[name]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["shock absorbers", "mice", "masked", "mgus", "mixture", "threshold"])
def test_default_posteriors_converge(name, seed):
    data, family, options = reference_case(name)
    fit = bl.fit(data, family, random_seed=seed, **options)
    table, estimates = fit.summary(), pd.Series(fit.mle.params)
    assert fit.converged
    assert ((table["2.5%"] < estimates) & (estimates < table["97.5%"])).all()


@pytest.mark.slow
@pytest.mark.parametrize("family", [MODES, TWO, LATE], ids=lambda family: family.name)
def test_calibration(family):
    priors = {name: bl.between(1, 4) for name in family.parameter_names if name.startswith(("alpha", "beta"))}
    result = bl.calibrate(family, priors, size=30, replications=80, censoring=0.2, draws=300, random_seed=0)
    assert result.passed
    assert result.skipped == 0
