"""Posteriors and criteria against closed forms and quadrature. Tolerances are four Monte Carlo errors."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayeslife as bl

TAXES = bl.datasets.load("taxes_revenue")
CENSORED = bl.Lifetimes([2, 3, 7, 10, 10], [1, 1, 1, 0, 0])


def assert_mean(draws, expected):
    draws = np.asarray(draws)
    assert draws.mean() == pytest.approx(expected, abs=4 * az.mcse(draws))


def test_itl_conjugate_posterior_dic_and_waic():
    x = np.asarray(TAXES)
    spent, log_rate = np.log1p(x**2 / (1 + 2 * x)), np.log(2 * x / (1 + x) / (1 + 2 * x))
    a, b = 2 + x.size, 3 + spent.sum()
    fit = bl.fit(TAXES, "ITL", {"beta": pm.Gamma.dist(2, 3)}, draws=10_000, random_seed=1)
    beta = fit.idata["posterior"]["beta"].values
    assert_mean(beta, a / b)
    assert_mean(beta < stats.gamma.ppf(0.05, a, scale=1 / b), 0.05)
    mean_log = special.digamma(a) - np.log(b)
    mean_deviance = -2 * (x.size * mean_log + log_rate.sum() - a / b * spent.sum())
    p_d = 2 * spent.sum() * (a / b - np.exp(mean_log))
    assert (fit.dic().dic, fit.dic().p_d) == pytest.approx((mean_deviance + p_d, p_d), abs=0.09)
    lppd = np.sum(log_rate + np.log(a) + a * np.log(b) - (a + 1) * np.log(b + spent))
    penalty = np.sum(special.polygamma(1, a) + spent**2 * a / b**2 - 2 * spent / b)
    assert (fit.waic().elpd, fit.waic().p) == pytest.approx((lppd - penalty, penalty), abs=0.025)
    left_out = np.sum(log_rate + np.log(a - 1) + (a - 1) * np.log(b - spent) - a * np.log(b))
    assert fit.loo().elpd == pytest.approx(left_out, abs=0.025)
    np.testing.assert_allclose(fit.idata["log_prior"]["beta"], stats.gamma.logpdf(beta, 2, scale=1 / 3))
    assert fit.unit_dependent and "depends on the unit" in repr(fit)


def test_three_parameters_against_a_grid():
    fit = bl.fit(TAXES, "BXIIME", {"alpha": pm.Gamma.dist(2, 1)}, draws=4000, random_seed=2)
    u = np.meshgrid(
        np.linspace(-5, 1.8, 90), np.linspace(-0.5, 3.7, 80), np.linspace(0.6, 3, 90), indexing="ij"
    )
    alpha, beta, lam = np.exp(u)
    log_density = stats.gamma.logpdf(alpha, 2) + u[0] + stats.norm.logpdf(u[1], 0, 1.5)
    log_density += stats.norm.logpdf(u[2], np.log(TAXES).mean(), 2.5)
    for x in TAXES:
        t = x / lam
        log_odds = np.log(np.exp(t) / (1 + t) - 1)
        log_density += u[0] + u[1] - u[2] + np.log(t) + t - 2 * np.log1p(t) + (beta - 1) * log_odds
        log_density -= (alpha + 1) * np.logaddexp(0, beta * log_odds)
    weight = special.softmax(log_density)
    for name, grid in zip(("alpha", "beta", "lam"), u):
        draws, mean = np.log(fit.idata["posterior"][name]), (weight * grid).sum()
        assert_mean(draws, mean)
        assert_mean((draws - mean) ** 2, (weight * (grid - mean) ** 2).sum())


def test_censored_rows_in_dic_and_loo():
    fit = bl.fit(CENSORED, "Exponential", {"lam": pm.Gamma.dist(1, 1)}, draws=20_000, random_seed=1)
    assert (fit.dic().dic, fit.dic().p_d) == pytest.approx((22.1468, 0.9469), abs=0.05)
    lam = fit.idata["posterior"]["lam"].values[..., None]
    expected = CENSORED.event * np.log(lam) - lam * CENSORED.time
    np.testing.assert_allclose(fit.idata["log_likelihood"]["time"], expected)


def test_no_failures():
    with pytest.warns(bl.TrustWarning, match="prior dominates"):
        fit = bl.fit(
            bl.Lifetimes([500] * 6, [0] * 6), "Exponential", {"lam": pm.Gamma.dist(2, 1000)}, random_seed=1
        )
    assert fit.mle is None and list(fit.flags) == ["prior_dominates"]
    assert_mean(fit.survival(100), 0.951814)


def test_counts_are_observations_and_arviz_agrees():
    counted = bl.Lifetimes([0, 2, 3, 5, 7, 9], [0, 1, 1, 1, 1, 0], [0, 0, 1, 0, 0, 0], [2, 4, 6, 0, 5, 3])
    repeated = bl.Lifetimes(
        *(np.repeat(c, counted.count) for c in (counted.time, counted.event, counted.entry))
    )
    one, other = (bl.fit(data, "Weibull", random_seed=3) for data in (counted, repeated))
    assert one.idata["log_likelihood"].sizes["observation"] == 20
    assert (one.dic(), one.waic().elpd, one.loo().se) == (other.dic(), other.waic().elpd, other.loo().se)
    theirs = az.loo(one.idata, pointwise=True)
    assert (one.loo().elpd, one.loo().se, one.loo().p) == pytest.approx((theirs.elpd, theirs.se, theirs.p))
    np.testing.assert_allclose(one.loo().pareto_k, theirs.pareto_k, atol=1e-9)
    np.testing.assert_allclose(az.summary(one.idata, round_to="none")["mean"], one.summary()["mean"])
    alpha, beta = (one.idata["posterior"][name].values for name in ("alpha", "beta"))
    late = stats.weibull_min.logpdf(3, alpha, scale=beta) + (1 / beta) ** alpha
    np.testing.assert_allclose(one.idata["log_likelihood"]["time"][..., 6], late)


@pytest.mark.parametrize("c", [1e-9, 1e9])
def test_priors_and_posterior_follow_the_unit(c):
    one, other = (bl.fit(TAXES * factor, "Weibull", random_seed=1) for factor in (1, c))
    assert other.priors["beta"].args["mu"] == pytest.approx(one.priors["beta"].args["mu"] + np.log(c))
    for name, factor in (("alpha", 1), ("beta", c)):
        mcse = az.mcse(one.idata["posterior"][name].values)
        assert other.summary()["mean"][name] / factor == pytest.approx(
            one.summary()["mean"][name], abs=4 * np.sqrt(2) * mcse
        )


def test_the_seed_fixes_the_draws():
    first = bl.fit(TAXES, "Weibull")
    again, other = bl.fit(TAXES, "Weibull", random_seed=first.random_seed, cores=1), bl.fit(TAXES, "Weibull")
    assert first.idata["posterior"].equals(again.idata["posterior"])
    assert not first.idata["posterior"].equals(other.idata["posterior"])


def test_a_short_run_says_that_it_has_not_converged():
    with pytest.warns(bl.TrustWarning, match="has not converged.*more draws"):
        fit = bl.fit(TAXES, "Weibull", draws=30, chains=1, random_seed=1)
    assert not fit.converged and fit.idata["posterior"].sizes == {"chain": 1, "draw": 30}


def test_an_outlier_raises_pareto_k():
    fit = bl.fit([*np.linspace(1, 2, 15), 500], "Exponential", random_seed=1)
    with pytest.warns(bl.TrustWarning, match="Pareto k"):
        assert fit.loo().pareto_k.argmax("observation") == 15
    assert "pareto_k" in fit.flags


def test_the_readable_model_is_the_same_model(interpreted):
    fit = bl.fit(CENSORED, "Weibull", {"alpha": pm.Gamma.dist(3, 2)}, random_seed=1)
    logp = fit.model.compile_logp(jacobian=False)
    draw = fit.idata.isel(chain=0, draw=0)
    point = {f"{name}_log__": np.log(draw["posterior"][name].item()) for name in ("alpha", "beta")}
    parts = [*draw["log_prior"].values(), draw["log_likelihood"]["time"].sum()]
    assert logp(point) == pytest.approx(sum(part.item() for part in parts))
    assert "Weibull" in fit.model.str_repr()
