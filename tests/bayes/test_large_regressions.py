"""Posteriors on subsets of the rows, against the exact likelihood and maximum likelihood."""

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.bayes.criteria import pointwise
from bayeslife.bayes.priors.elicitation import resolve
from bayeslife.bayes.sampling import nuts, subsets, surrogates
from bayeslife.model.likelihood import Likelihood

ROWS = 60_000


@pytest.fixture(scope="module")
def case():
    """Return censored lifetimes, with a level of 25 rows and one covariate that lies very far out."""
    rng = np.random.default_rng(1)
    columns = {"x": rng.normal(size=ROWS), "rare": (np.arange(ROWS) < 25) * 1.0}
    columns["x"][-1] = -60.0
    life = 30 * rng.weibull(1.7, ROWS) * np.exp(0.1 * columns["x"] - 0.8 * columns["rare"])
    stop = rng.exponential(100, ROWS)
    return bl.Lifetimes(np.minimum(life, stop), life < stop), columns


def error_against_scipy(fit, log_scale):
    """Return the largest error of the sampler's log likelihood over 20 draws of a Weibull regression."""
    data, errors = fit.data, []
    for i in range(20):
        draw = fit.idata.isel(chain=0, draw=10 * i)
        values = {name: value.values for name, value in draw["posterior"].items()}
        law = stats.weibull_min(values["alpha"], scale=np.exp(values["Intercept"] + log_scale(values)))
        exact = np.where(data.event, law.logpdf(data.time), law.logsf(data.time)).sum()
        errors.append(abs(exact - draw["sample_stats"]["total_log_likelihood"].item()))
    return max(errors)


def test_a_subset_gives_the_posterior_of_all_the_rows(case):
    data, columns = case
    fit = bl.fit(data, "Weibull", formula="x + rare", covariates=columns, random_seed=1)
    assert fit.converged and fit.compression.rows == ROWS and fit.compression.nodes < ROWS / 10
    error = error_against_scipy(fit, lambda v: v["x"] * columns["x"] + v["rare"] * columns["rare"])
    assert error <= fit.compression.error <= surrogates.SUBSET_TOLERANCE
    for name in ("alpha", "Intercept", "x"):
        row, se = fit.summary().loc[name], fit.mle.se[name]
        assert row["mean"] == pytest.approx(fit.mle.params[name], abs=0.1 * se)
        assert row["sd"] == pytest.approx(se, rel=0.07)
    assert -2 * fit.loo().elpd == pytest.approx(fit.mle.aic, abs=2)


def test_rare_levels_and_influential_rows_are_kept_whole(case):
    data, columns = case
    likelihood = Likelihood.of(data, "Weibull", "x + rare", columns)
    subset = next(subsets.subsets(likelihood, nuts.initialize(likelihood, resolve(likelihood.scaling, None))))
    whole = np.concatenate([block.rows[block.weight == 1] for block in subset.blocks])
    assert {*range(25), ROWS - 1} <= set(whole) and whole.size < 200


def test_groups_are_served_too():
    rng = np.random.default_rng(2)
    group = rng.integers(8, size=ROWS)
    life = 30 * rng.weibull(1.7, ROWS) * np.exp(0.4 * rng.normal(size=8))[group]
    fit = bl.fit(life, "Weibull", formula="1", covariates={"g": group}, group="g", draws=500, random_seed=1)
    assert fit.compression.nodes < ROWS / 3
    assert error_against_scipy(fit, lambda v: v["group_effect"][group]) <= surrogates.SUBSET_TOLERANCE


@pytest.mark.filterwarnings("ignore::bayeslife.TrustWarning")  # the chains are short
def test_a_subset_that_fails_at_the_draws_gives_way_to_all_the_rows(case, monkeypatch):
    data, columns = case[0][:7000], {"x": case[1]["x"][:7000]}
    options = {"formula": "x", "covariates": columns, "draws": 200, "chains": 1, "random_seed": 1}
    assert bl.fit(data, "Weibull", **options).compression is not None
    assert bl.fit(data, "Weibull", compress=False, **options).compression is None
    density_of = surrogates.SurrogateLikelihood.density
    monkeypatch.setattr(
        surrogates.SurrogateLikelihood, "density", lambda self: density_of(self._replace(whole=None))
    )
    fit = bl.fit(data, "Weibull", **options)  # without its quadratic, a subset is far off
    assert fit.compression is None and error_against_scipy(fit, lambda v: v["x"] * columns["x"]) < 1e-6


def test_pointwise_moments_hold_in_every_rare_level():
    rng, shares = np.random.default_rng(3), np.geomspace(0.002, 0.02, 8)
    level = rng.choice(9, 20_000, p=[1 - shares.sum(), *shares])
    likelihood = Likelihood.of(rng.weibull(1.7, level.size), "Weibull", "C(level)", {"level": level})
    init = nuts.initialize(likelihood, resolve(likelihood.scaling, None))
    points = init.joint.evaluate(init.place(rng.normal(size=(600, 10))))[0]
    mean, variance = pointwise._moments(likelihood, points, np.arange(level.size))
    rare = np.flatnonzero((level > 0) & ~np.isnan(variance))
    assert rare.size > 0.8 * (level > 0).sum()
    exact = likelihood.per_row(points, rare)
    np.testing.assert_allclose(mean[rare], exact.mean(axis=0), atol=1e-3)
    np.testing.assert_allclose(variance[rare], exact.var(axis=0, ddof=1), rtol=0.05)
