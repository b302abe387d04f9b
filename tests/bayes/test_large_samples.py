import tracemalloc

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import special

import bayeslife as bl


def censored(n, scale=1.0):
    rng = np.random.default_rng(n)
    life, stop = 30 * scale * rng.weibull(1.7, n), rng.exponential(60, n)
    return bl.Lifetimes(np.minimum(life, stop), life < stop)


def assert_criteria_match_the_full_matrix(fit):
    matrix, theirs = fit.idata["log_likelihood"]["time"].values, az.loo(fit.idata, pointwise=True)
    flat = matrix.reshape(-1, matrix.shape[-1])
    assert (fit.loo().elpd, fit.loo().p, fit.loo().se) == pytest.approx(
        (theirs.elpd, theirs.p, theirs.se), abs=0.02
    )
    np.testing.assert_allclose(fit.loo().elpd_i, theirs.elpd_i, atol=1e-4)
    waic = (special.logsumexp(flat, axis=0) - np.log(len(flat)) - flat.var(axis=0, ddof=1)).sum()
    assert fit.waic().elpd == pytest.approx(waic, abs=0.005)
    assert fit.dic().mean_deviance == pytest.approx(-2 * flat.sum(axis=1).mean(), abs=0.002)


def test_compressed_posterior_and_criteria():
    fit = bl.fit(censored(3100), "Weibull", chains=2, random_seed=1)
    assert fit.compression.nodes < 400 and fit.compression.error <= 1e-3 and "compressed" in repr(fit)
    exact = fit.idata["log_likelihood"]["time"].sum("observation")
    assert abs(exact - fit.idata["sample_stats"]["total_log_likelihood"]).max() <= 1e-3
    assert_criteria_match_the_full_matrix(fit)
    assert bl.fit(censored(600), "Weibull", compress=False, random_seed=1).compression is None


def test_criteria_with_covariates():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(3200, 1)), columns=["x"])
    data = censored(3200, np.exp(0.3 * frame["x"].to_numpy()))
    assert_criteria_match_the_full_matrix(
        bl.fit(data, "Weibull", formula="x", covariates=frame, chains=2, random_seed=1)
    )


def test_a_coarse_compression_is_refined():
    rng = np.random.default_rng(1)
    x = np.concatenate([30 * rng.weibull(1.7, 50_000), 30 + 1e-6 * rng.normal(size=50_000), [1e-30]])
    fit = bl.fit(x, "Weibull", random_seed=1)
    draws = fit.idata.isel(chain=0, draw=slice(0, None, 50))
    law = bl.Weibull.freeze(*(draws["posterior"][name].values[:, None] for name in ("alpha", "beta")))
    assert fit.compression.nodes > 200
    np.testing.assert_allclose(
        draws["sample_stats"]["total_log_likelihood"], law.loglik(x).sum(axis=1), atol=1e-3, rtol=0
    )


def test_no_matrix_of_draws_by_rows_is_held():
    data = censored(300_000)
    bl.fit(censored(50), "Weibull", random_seed=1).loo()
    tracemalloc.start()
    result = bl.compare(data, ["Weibull"], random_seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 250e6  # the matrix would take 9,600 MB
    row = result.table.loc["Weibull"]
    assert "log_likelihood" not in result.fits["Weibull"].idata
    assert (row["dic"], row["waic"], -2 * row["elpd_loo"]) == pytest.approx([row["aic"]] * 3, abs=0.4)


def test_huge_counts():
    data = bl.Lifetimes([1, 2, 3, 3], [1, 1, 1, 0], count=[10**6, 3 * 10**6, 5 * 10**6, 10**9])
    fit = bl.fit(data, "Weibull", random_seed=1)
    assert fit.converged and fit.loo().n_data_points == data.n_observations and fit.loo().elpd_i is None
    assert fit.dic().dic == pytest.approx(fit.mle.aic, abs=0.4)


def test_too_many_rows_without_compression_are_refused_at_once():
    x = np.random.default_rng(0).exponential(size=2_000_001)
    with pytest.raises(ValueError, match="limit is 2,000,000"):
        bl.fit(x, "Weibull", formula="x", covariates={"x": x}, compress=False)
