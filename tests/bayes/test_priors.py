import arviz as az
import numpy as np
import preliz as pz
import pymc as pm
import pytest
from scipy import special, stats

import bayeslife as bl
from bayeslife.bayes.priors.elicitation import resolve
from bayeslife.bayes.priors.prior import prior_from_json
from bayeslife.model.coordinates.standard import Scaling

DATA = bl.Lifetimes([310, 520, 640, 800, 950, 1000, 1000], [1, 1, 1, 1, 1, 0, 0])
KNOWN = [
    pm.Normal.dist(2, tau=3),
    pm.LogNormal.dist(0.3, 0.7),
    pm.HalfNormal.dist(3),
    pm.Gamma.dist(mu=2, sigma=0.7),
    pm.ChiSquared.dist(3),
    pm.InverseGamma.dist(2, 4),
    pm.Exponential.dist(4),
    pm.Weibull.dist(2, 4),
    pm.Uniform.dist(0.1, 0.7),
    pm.Beta.dist(2, 4),
    pm.LogitNormal.dist(0.3, 0.8),
    pm.StudentT.dist(5, mu=2, sigma=4),
    pm.HalfStudentT.dist(5, sigma=4),
    pm.Cauchy.dist(2, 4),
    pm.HalfCauchy.dist(4),
    pm.Laplace.dist(2, 4),
    pm.Logistic.dist(2, 4),
    pm.Gumbel.dist(2, 4),
    pm.Pareto.dist(2, 0.3),
    pm.Wald.dist(2, 4),
    pm.SkewNormal.dist(mu=2, sigma=3, alpha=4),
    pm.Triangular.dist(lower=0, c=2, upper=4),
    pm.TruncatedNormal.dist(2, 4, lower=0.2),
    pm.Truncated.dist(pm.Gamma.dist(2, 4), lower=0.2, upper=2),
    pm.Mixture.dist([0.3, 0.7], [pm.Gamma.dist(2, 4), pm.LogNormal.dist(1, 2)]),
    pm.Mixture.dist([0.3, 0.7], pm.Gamma.dist([2, 3], 4)),
]


@pytest.mark.parametrize("given", KNOWN, ids=lambda rv: type(rv.owner.op).__name__)
def test_a_pymc_prior_becomes_the_same_law_as_plain_data(given):
    prior, x = resolve(Scaling.of(bl.LogNormal), {"mu": given})["mu"], np.array([-1, 0.15, 0.5, 1.7, 3.0])
    expected = pm.logp(given, x).eval(mode="FAST_COMPILE")
    assert prior.kind != "Other"
    np.testing.assert_allclose(prior.logpdf(x), expected, rtol=1e-7)
    np.testing.assert_allclose(pm.logp(prior.dist(), x).eval(mode="FAST_COMPILE"), expected, rtol=1e-12)
    assert prior_from_json(prior._to_json()) == prior
    grid = np.linspace(max(prior.support[0], 0.25), 0.6, 2001)
    draws = prior.rvs(20_000, 1)
    share = np.mean((draws > grid[0]) & (draws < 0.6))
    assert share == pytest.approx(np.trapezoid(np.exp(prior.logpdf(grid[1:])), grid[1:]), abs=0.014)


def weibull_grid(log_prior):
    """Return the posterior means of log alpha and log beta; ``log_prior`` is a density in those logs."""
    u, v = np.meshgrid(np.linspace(-2, 3, 1500), np.linspace(5, 10, 600))
    alpha, z = np.exp(u)[..., None], np.log(DATA.time) - v[..., None]
    with np.errstate(divide="ignore"):
        weight = special.softmax(
            (DATA.event * (np.log(alpha) + alpha * z) - np.exp(alpha * z)).sum(-1) + log_prior(u, v)
        )
    return (weight * u).sum(), (weight * v).sum()


def default_scale(v):
    return stats.norm.logpdf(v, np.log(DATA.time).mean() + np.log(7 / 5), 2.5 + np.log(7 / 5))


def log_b10(u, v):
    return v + np.log(-np.log(0.9)) / np.exp(u)


def b10(u, v):
    return stats.norm.logpdf(log_b10(u, v), np.log(200 * 600) / 2, np.log(3) / 2 / stats.norm.ppf(0.95))


CASES = {
    "PreliZ": (
        {"alpha": pz.Gamma(6, 2)},
        lambda u, v: stats.gamma.logpdf(np.exp(u), 6, scale=0.5) + u + default_scale(v),
    ),
    "windows": (
        {"alpha": pm.Uniform.dist(1, 2), "beta": pm.TruncatedNormal.dist(900, 400, lower=800)},
        lambda u, v: (
            stats.uniform.logpdf(np.exp(u), 1, 1)
            + u
            + v
            + stats.truncnorm.logpdf(np.exp(v), -0.25, np.inf, 900, 400)
        ),
    ),
    "any graph": (
        {"alpha": 1 + pm.math.exp(pm.Normal.dist(0, 0.5))},
        lambda u, v: stats.lognorm.logpdf(np.exp(u), 0.5, loc=1) + u + default_scale(v),
    ),
    "B10 in a window": (
        {"B10": pm.Uniform.dist(200, 600)},
        lambda u, v: (
            stats.norm.logpdf(u, 0, 1.5)
            + stats.uniform.logpdf(np.exp(log_b10(u, v)), 200, 400)
            + log_b10(u, v)
        ),
    ),
    "B10": ({"B10": bl.between(200, 600, 0.9)}, lambda u, v: stats.norm.logpdf(u, 0, 1.5) + b10(u, v)),
}


@pytest.mark.filterwarnings("ignore:The prior dominates")  # seven rows against informative priors
@pytest.mark.parametrize("case", CASES)
def test_posterior_under_each_kind_of_prior(case):
    priors, log_prior = CASES[case]
    fit = bl.fit(DATA, "Weibull", priors, draws=3000, random_seed=1)
    for name, expected in zip(("alpha", "beta"), weibull_grid(log_prior)):
        draws = np.log(fit.idata["posterior"][name].values)
        assert draws.mean() == pytest.approx(expected, abs=4 * az.mcse(draws))
    assert fit.converged and fit.model.named_vars.keys() >= {"alpha", "beta", "time"}


@pytest.mark.parametrize(
    "family", ["Weibull", "Exponential", "Gamma", "LogNormal", "PBXFr", "GME", "LinearFailureRate"]
)
def test_a_prior_on_a_life_holds_for_any_scale_family(family):
    prior = bl.prior_predictive(DATA, family, {"B10": bl.between(200, 600)}, draws=4000, random_seed=1)[
        "prior"
    ]
    params = {name: prior[name].values for name in bl.family(family).parameter_names}
    sound = np.all([(abs(value) > 1e-300) & (abs(value) < 1e300) for value in params.values()], axis=0)
    life = bl.family(family).freeze(**{name: value[sound] for name, value in params.items()}).ppf(0.1)
    assert np.mean((life > 200) & (life < 600)) == pytest.approx(0.9, abs=0.02)


@pytest.mark.filterwarnings("ignore::bayeslife.TrustWarning")  # there are no data, on purpose
@pytest.mark.parametrize("family", ["GME", "LinearFailureRate"])
def test_without_information_the_posterior_of_a_life_is_its_prior(family):
    priors = {"B10": bl.between(2, 6)} | ({"beta": bl.between(0.5, 3)} if family == "GME" else {})
    fit = bl.fit(bl.Lifetimes([1e-30], [0]), family, priors, draws=2000, random_seed=1)
    inside = ((fit.quantile(0.1) > 2) & (fit.quantile(0.1) < 6)).values.astype(float)
    assert inside.mean() == pytest.approx(0.9, abs=4 * az.mcse(inside))
    if family == "GME":
        log_shape = np.log(fit.idata["posterior"]["beta"].values)
        assert log_shape.mean() == pytest.approx(np.log(1.5) / 2, abs=4 * az.mcse(log_shape))


@pytest.mark.parametrize(
    ("family", "priors", "message"),
    [
        ("Weibull", {"alpha": pm.Normal.dist(2, 1)}, "does not fit.*alpha > 0"),
        ("TFr", {"a": pm.Gamma.dist(2, 1)}, "does not fit.*-1 <= a <= 1"),
        ("Weibull", {"alpah": pm.Gamma.dist(2, 1)}, "Did you mean 'alpha'"),
        ("Weibull", {"alpha": 2.0}, "fix"),
        ("Weibull", {"alpha": pm.Poisson.dist(2)}, "continuous"),
        ("Weibull", {"alpha": pm.Gamma.dist([1, 2], 1)}, "one continuous number"),
        ("Weibull", {"alpha": pm.Gamma.dist(-1, 1)}, "illegal"),
        ("Weibull", {"alpha": pm.Gamma.dist(pm.HalfNormal.dist(), 1)}, "fixed"),
        ("Weibull", {"B10": bl.between(1, 2), "beta": bl.between(1, 2)}, "each set the scale"),
        ("PBXLL", {"B10": bl.between(1, 2)}, "Scaled"),
    ],
)
def test_bad_priors(family, priors, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bl.fit(DATA, family, priors)


def test_a_few_early_failures_among_many_survivors_do_not_force_a_steep_shape():
    data = bl.Lifetimes([10, 20, 35, 60, 90, 100], [1] * 5 + [0], count=[1] * 5 + [10_000])
    fit = bl.fit(data, "Weibull", random_seed=1)
    flat = bl.fit(data, "Weibull", {"beta": pm.LogNormal.dist(10, 100)}, random_seed=1)
    shapes = [np.log(f.idata["posterior"]["alpha"].values) for f in (fit, flat)]
    assert fit.converged and abs(np.median(shapes[0]) - np.median(shapes[1])) < 0.5 * shapes[1].std()


def test_data_far_out_in_a_default_prior_are_flagged():
    data = bl.Lifetimes([1, 2, 3, 4], [1, 1, 1, 0], count=[1, 1, 1, 10**5])
    with pytest.warns(bl.TrustWarning, match="far out in the default prior of beta"):
        assert "prior_conflict" in bl.fit(data, "ITL", random_seed=1).flags


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_no_failures_with_default_priors(seed):
    with pytest.warns(bl.TrustWarning, match="no failures"):
        fit = bl.fit(bl.Lifetimes([500] * 6, [0] * 6), "Weibull", random_seed=seed)
    drawn = fit.survival(500).values  # the cumulative hazard has the law Exponential(6 + 0.06)
    assert fit.converged
    assert drawn.mean() == pytest.approx(6.06 / 7.06, abs=4 * az.mcse(drawn))
    assert "the prior decides" in bl.sensitivity(fit).diagnosis
