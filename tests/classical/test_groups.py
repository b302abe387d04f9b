"""Estimates with a grouping, by the marginal likelihood."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayeslife as bl


def one_way(spread, seed=3):
    """Return log times in 8 groups of 4, and their labels."""
    rng = np.random.default_rng(seed)
    return spread * rng.normal(size=(8, 1)) + rng.normal(size=(8, 4)), np.repeat(np.arange(8), 4)


def test_kidney():
    estimate = bl.estimate(bl.datasets.load("kidney"), "Weibull", formula="age + female", group="id")
    assert estimate.status == "interior" and estimate.k == 5
    assert estimate.loglik == pytest.approx(-333.0302, abs=1e-3)
    assert [estimate.params["female"], estimate.params["group_sd"]] == pytest.approx(
        [1.38292, 0.6537], abs=2e-4
    )
    assert "group_sd" in repr(estimate)
    with pytest.raises(ValueError, match="only for the typical group"):
        estimate.quantile(0.5, covariates=estimate.data.covariates)
    typical = estimate.quantile(
        0.5, covariates=estimate.data.covariates.drop(columns="id")[:1], method="wald"
    )
    assert typical["lower"].item() < typical["estimate"].item() < typical["upper"].item()


def test_a_one_way_layout_against_its_closed_form():
    y, labels = one_way(1.5)
    estimate = bl.estimate(np.exp(y.ravel()), "LogNormal", group=labels)
    within, between = y.var(axis=1, ddof=1).mean(), y.mean(axis=1).var()
    expected = {"mu": y.mean(), "sigma": np.sqrt(within), "group_sd": np.sqrt(between - within / 4)}
    assert estimate.params == pytest.approx(expected, rel=1e-5)
    # The group means are a normal sample, so the profile of their centre has a closed form too.
    half = np.sqrt(between * np.expm1(stats.chi2.ppf(0.95, 1) / 8))
    assert np.log(estimate.quantile(0.5).iloc[0, 1:]).tolist() == pytest.approx(
        y.mean() + np.array([-half, half]), abs=1e-4
    )
    found = estimate.confint(0.5, "bootstrap", replications=100).loc["mu"]
    assert found.diff().iloc[-1] == pytest.approx(1.349 * np.sqrt(between / 8), rel=0.3)


def test_groups_that_do_not_differ_are_a_boundary():
    y, labels = one_way(0.0)
    y -= 0.5 * (y.mean(axis=1, keepdims=True) - y.mean())
    with pytest.warns(bl.TrustWarning, match=r"boundary \(group_sd -> 0"):
        estimate = bl.estimate(np.exp(y.ravel()), "LogNormal", group=labels)
    assert estimate.loglik == pytest.approx(bl.estimate(np.exp(y.ravel()), "LogNormal").loglik, abs=1e-6)

    def profile(spread):
        def loss(sigma):
            return -stats.multivariate_normal.logpdf(y - y.mean(), cov=sigma**2 * np.eye(4) + spread**2).sum()

        return -optimize.minimize_scalar(loss, bounds=(0.1, 5)).fun

    lower, upper = estimate.confint(method="profile").loc["group_sd"]
    assert lower == 0 and 2 * (profile(0) - profile(upper)) == pytest.approx(
        stats.chi2.ppf(0.95, 1), abs=1e-3
    )


def test_an_effect_on_the_hazard_of_a_weibull_law_is_one_on_time():
    y, labels = one_way(1.5)
    time, hazard = (bl.estimate(np.exp(y.ravel()), "Weibull", group={t: labels}) for t in ("time", "hazard"))
    assert hazard.loglik == pytest.approx(time.loglik, abs=1e-6)
    assert hazard.params["group_sd"] == pytest.approx(
        time.params["group_sd"] * time.params["alpha"], rel=1e-4
    )


def test_what_is_refused():
    y, labels = one_way(1.0)
    frame = {"a": labels, "b": np.arange(32) % 4}
    with pytest.raises(bl.DataError, match=r"one grouping.*bl.fit"):
        bl.estimate(np.exp(y.ravel()), "Weibull", covariates=frame, group=["a", "b"])
    with pytest.raises(bl.DataError, match="method='ml'"):
        bl.estimate(np.exp(y.ravel()), "Weibull", "mps", group=labels)
