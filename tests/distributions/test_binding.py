"""Families inside anyone's own PyMC model."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pymc import testing
from scipy import stats

import bayeslife as bl
from bayeslife import generators as g

SHAPES = testing.Domain([0, 0.5, 1, 2.5, np.inf])
SCIPY = {
    bl.Weibull: lambda alpha, beta: stats.weibull_min(alpha, scale=beta),
    bl.Gamma: lambda alpha, scale: stats.gamma(alpha, scale=scale),
    bl.LogLogistic: lambda alpha, beta: stats.fisk(alpha, scale=beta),
    bl.BXII: lambda alpha, beta: stats.burr12(alpha, beta),
}


@pytest.mark.parametrize(
    "family", [bl.Weibull, *(pytest.param(f, marks=pytest.mark.slow) for f in list(SCIPY)[1:])], ids=repr
)
def test_pymcs_own_checks(family):
    domains, same = dict.fromkeys(family.parameter_names, SHAPES), SCIPY[family]
    times = testing.Domain([0, 0.01, 0.9, 2.1, np.inf])
    testing.check_logp(family, times, domains, lambda value, **p: same(**p).logpdf(value))
    testing.check_logcdf(family, times, domains, lambda value, **p: same(**p).logcdf(value))
    testing.check_logccdf(family, times, domains, lambda value, **p: same(**p).logsf(value))
    testing.check_icdf(family, domains, lambda q, **p: same(**p).ppf(q))


@pytest.mark.parametrize(
    ("family", "args", "options", "expected"),
    [
        (bl.LogLogistic, (2, [1, 3]), {"shape": (2, 2)}, [[1, 3], [1, 3]]),
        (bl.Uniform, (), {"shape": 2}, [0.5, 0.5]),
        (g.Cure(bl.Exponential), (0.9, 1), {}, np.log(2)),
        (g.Discrete(bl.Exponential), (0.1,), {}, 6),
        (bl.MOBE, (1, 1, [2, 3]), {}, [[1 / 8, 1 / 4], [1 / 10, 1 / 5]]),
    ],
    ids=repr,
)
def test_support_point(family, args, options, expected):
    with pm.Model() as model:
        family("x", *args, **options)
    testing.assert_support_point_is_expected(model, expected)


def test_sampling_in_ones_own_model(recwarn):
    y = bl.Exponential.freeze([[1.0, 5.0]]).rvs((30, 2), 1)
    with pm.Model(coords={"unit": range(30), "arm": ["a", "b"]}):
        lam = bl.Gamma("lam", alpha=2, scale=0.5, dims="arm")
        bl.Exponential("y", lam=lam, observed=y, dims=("unit", "arm"))
        idata = pm.sample(1000, tune=300, chains=2, cores=1, progressbar=False, random_seed=1)
        prior = pm.sample_prior_predictive(2000, random_seed=1)
        predicted = pm.sample_posterior_predictive(
            idata, progressbar=False, random_seed=1
        ).posterior_predictive
    rate = 2 + y.sum(axis=0)
    assert_allclose(idata.posterior.lam.mean(("chain", "draw")), 32 / rate, rtol=0.03)
    assert_allclose(predicted.y.mean(("chain", "draw", "unit")), rate / 31, rtol=0.04)
    assert stats.kstest(prior.prior.lam.values.ravel(), stats.gamma(2, scale=0.5).cdf).pvalue > 1e-3
    assert [str(warning.message) for warning in recwarn] == []


def test_censored_has_exact_far_tails():
    alpha = pt.dscalar()
    rv = pm.Censored.dist(g.Power(bl.Weibull, 1.5).dist(alpha, 1), lower=None, upper=40)
    total = pm.logp(rv, np.array([1.0, 2.0, 40.0])).sum()
    values = pytensor.function([alpha], [total, pt.grad(total, alpha)])(2.0)
    assert_allclose(values, [-1601.942743, -5903.260704], atol=1e-6, rtol=0)


def test_truncated_and_mixture():
    weibull = bl.Weibull.dist(2, 1)
    assert_allclose(pm.logp(pm.Truncated.dist(weibull, lower=30), 31.0).eval(), -56.872866, atol=1e-6)
    draws = pm.draw(pm.Truncated.dist(weibull, lower=1, upper=2, shape=2000), random_seed=1)
    assert stats.kstest(draws, stats.truncweibull_min(2, 1, 2).cdf).pvalue > 1e-3
    with pm.Model() as model:
        mixture = pm.Mixture("x", [0.3, 0.7], [weibull, bl.Exponential.dist(2)], shape=2000)
    assert_allclose(pm.logp(mixture, 1.0).eval(), np.log(0.6 * np.exp(-1) + 1.4 * np.exp(-2)))
    assert_allclose(pm.draw(mixture, random_seed=1).mean(), 0.15 * np.sqrt(np.pi) + 0.35, atol=0.04)
    assert model.value_vars[0].name == "x_log__"


@pytest.mark.parametrize(
    "family",
    [bl.Gamma, g.Beta(bl.Uniform), bl.baseline(lambda x, lam, beta: lam * np.expm1(x**beta))],
    ids=repr,
)
def test_quantiles_without_a_closed_form_have_gradients(family):
    a, q = pt.dscalar(), np.array([1e-100, 0.3, 0.999])
    x = pm.icdf(family.dist(a, 1.5), q)
    values, gradient = pytensor.function([a], [x, pt.grad(pt.log(x).sum(), a)])(2.0)
    below, at, above = family.freeze([[2 - 1e-5], [2], [2 + 1e-5]], 1.5).ppf(q)
    assert_allclose(values, at, rtol=1e-9)
    assert_allclose(gradient, np.log(above / below).sum() / 2e-5, rtol=1e-6)


def test_pairs():
    law = bl.MOBE.freeze(1, 2, 3)
    xy = law.rvs(5, 1)
    with pm.Model(coords={"pair": range(5), "member": [1, 2]}) as model:
        observed = bl.MOBE("xy", 1, 2, 3, observed=xy, dims=("pair", "member"))
        g.BlockBasu(bl.MOBE)("latent", 1, 2, 3, shape=(5, 2))
    latent, rows = model.compile_logp(sum=False)({"latent_log__": np.log([[1.0, 2.0]] * 5)})
    assert_allclose(rows, law.logpdf(xy))
    assert_allclose(latent, np.log(2 * 5 * np.exp(-11) * 2))  # Block-Basu's factor, the density, the Jacobian
    draws = pm.draw(observed, 1000, random_seed=1)
    assert draws.shape == (1000, 5, 2)
    assert_allclose(np.mean(draws[..., 0] == draws[..., 1]), 0.5, atol=0.03)


def test_discrete_and_parameterless_draws():
    whole, uniform = pm.draw(
        [g.Discrete(bl.Exponential).dist(0.5, size=4000), bl.Uniform.dist(size=4000)], random_seed=1
    )
    assert whole.dtype == np.int64
    assert_allclose([whole.mean(), uniform.mean()], [1 / np.expm1(0.5), 0.5], rtol=0.06)


def test_missing_observations_are_imputed_inside_the_support():
    with pm.Model() as model, pytest.warns(pm.exceptions.ImputationWarning):
        bl.Weibull("y", 2, 1, observed=np.array([1.0, np.nan]))
    assert model.value_vars[0].name == "y_unobserved_log__"


def test_a_misspelt_keyword_is_an_error():
    with pytest.raises(TypeError, match="Did you mean 'shape'"):
        bl.Weibull.dist(2, 1, shap=3)
