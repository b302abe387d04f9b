import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayeslife as bl
from bayeslife.bayes.importance.evidence import weigh
from bayeslife.bayes.priors.elicitation import resolve
from bayeslife.bayes.priors.joint import JointPrior
from bayeslife.queries.methods import result_of

GLASS = bl.datasets.load("glass_fibres")
DATA = bl.Lifetimes([310, 520, 640, 800, 950, 1000, 1000], [1, 1, 1, 1, 1, 0, 0])


def assert_evidence(fit, expected, most_error=0.02):
    result = fit.evidence()
    assert 0 < result.se < most_error
    assert result.log_evidence == pytest.approx(expected, abs=4 * result.se)


def gamma_evidence(shape, rate, failures, exposure):
    gammas = special.gammaln(shape + failures) - special.gammaln(shape)
    return gammas + shape * np.log(rate) - (shape + failures) * np.log(rate + exposure)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_part_that_the_chains_would_miss_is_sampled(seed):
    fit = bl.fit(GLASS, "BXIIGME", random_seed=seed)
    assert fit.converged
    assert 5 < np.quantile(fit.idata["posterior"]["alpha"], 0.975) < 13  # 8.7 from wide t laws


def two_modes(**options):
    """Return a posterior with two narrow modes that no chain can cross between."""
    prior = pm.Mixture.dist([0.2, 0.8], [pm.Normal.dist(-1.0, 0.02), pm.Normal.dist(1.5, 0.02)])
    return bl.fit([1.0], bl.LogNormal.fix(sigma=1), {"mu": prior}, random_seed=3, **options)


def test_modes_get_their_true_weights():
    fit, masses = two_modes(), np.array([0.2, 0.8]) * stats.norm.pdf([-1.0, 1.5], 0, np.hypot(1, 0.02))
    assert fit.converged and "independence Metropolis" in str(fit)
    assert (fit.idata["posterior"]["mu"] < 0).mean() == pytest.approx(masses[0] / masses.sum(), abs=0.035)
    assert_evidence(fit, np.log(masses.sum()))


def test_what_may_not_be_redrawn_is_flagged_and_stays_so(tmp_path):
    with pytest.warns(bl.TrustWarning, match=r"agree, but miss part.*range of mu.*target_accept="):
        fit = two_modes(chains=1, draws=2000, target_accept=0.8)
    fit.save(tmp_path / "fit.nc")
    assert not fit.converged and not bl.load(tmp_path / "fit.nc").converged


def test_evidence_of_a_conjugate_model_and_under_another_prior():
    fit = bl.fit(DATA, "Exponential", {"lam": pm.Gamma.dist(2, 1500)}, random_seed=1)
    assert_evidence(fit, gamma_evidence(2, 1500, 5, DATA.time.sum()))
    scaling = result_of(fit).likelihood.scaling
    other = JointPrior.of(scaling, resolve(scaling, {"lam": pm.Gamma.dist(3, 1000)}))
    sample = weigh(result_of(fit).likelihood, fit.priors, result_of(fit).flat, 1).under(other)
    assert sample.ess >= 200 and sample.pareto_k <= 0.7
    assert sample.log_mean == pytest.approx(gamma_evidence(3, 1000, 5, DATA.time.sum()), abs=0.06)
    far = JointPrior.of(scaling, resolve(scaling, {"lam": pm.Gamma.dist(300, 1000)}))
    reweighted = result_of(fit).weighted.under(far)
    assert reweighted.ess < 200 or reweighted.pareto_k > 0.7


def test_evidence_by_quadrature_with_a_window_and_a_life():
    fit = bl.fit(
        DATA, "Weibull", {"alpha": pm.Uniform.dist(1, 5), "B10": bl.between(100, 900)}, random_seed=1
    )
    alpha, life = np.meshgrid(np.arange(1.005, 5, 0.01), np.arange(2.005, 9, 0.01))
    law = stats.weibull_min(alpha, scale=np.exp(life) / (-np.log(0.9)) ** (1 / alpha))
    loglik = sum(law.logpdf(t) if failed else law.logsf(t) for t, failed in zip(DATA.time, DATA.event))
    prior = np.log(0.25) + stats.norm.logpdf(life, np.log(300), np.log(3) / stats.norm.ppf(0.95))
    assert_evidence(fit, special.logsumexp(loglik + prior) + np.log(1e-4))


def test_evidence_of_pairs_by_quadrature():
    pairs = bl.datasets.load("uefa")
    fit = bl.fit(pairs, "BITL", random_seed=1)
    axis = np.arange(-5.5, 0.5, 0.15)
    grid = dict(zip(bl.BITL.parameter_names, np.exp(np.meshgrid(axis, axis, axis)).reshape(3, -1, 1)))
    loglik = bl.BITL.freeze(**grid).logpdf(np.asarray(pairs)).sum(axis=1)
    prior = sum(fit.priors[name].logpdf(value) + np.log(value) for name, value in grid.items())
    assert_evidence(fit, special.logsumexp(loglik + prior.ravel()) + 3 * np.log(0.15))


@pytest.mark.parametrize("crossed", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_evidence_with_groups_has_the_closed_form(crossed):
    rng, codes = (
        np.random.default_rng(1),
        [np.repeat(np.arange(5), 3), np.tile(np.arange(3), 5)][: 1 + crossed],
    )
    logs = sum(0.5 * rng.normal(size=5)[c] for c in codes) + 0.4 * rng.normal(size=15)
    family, priors = bl.LogNormal.fix(sigma=0.4), {"mu": pm.Normal.dist(0, 2)}
    fit = bl.fit(np.exp(logs), family, priors, group=codes, random_seed=1)
    axis, terms = np.arange(0.05, 4, 0.1), []
    for spreads in np.reshape(np.meshgrid(*[axis] * len(codes)), (len(codes), -1)).T:
        covariance = 4 + 0.16 * np.eye(15) + sum(sd**2 * (c[:, None] == c) for sd, c in zip(spreads, codes))
        terms.append(
            stats.multivariate_normal.logpdf(logs, cov=covariance) + stats.halfnorm.logpdf(spreads).sum()
        )
    expected = special.logsumexp(terms) + len(codes) * np.log(0.1) - logs.sum()
    assert_evidence(fit, expected, 0.05 if crossed else 0.02)  # a second grouping is sampled, not integrated


def test_evidence_on_the_lung_data_is_the_reference():
    fit = bl.fit(bl.datasets.load("lung"), "Weibull", formula="age + female", random_seed=1)
    assert fit.evidence().log_evidence == pytest.approx(-1161.5, abs=0.1)


def test_an_improper_prior_has_no_evidence():
    fit = bl.fit(DATA, "Weibull", {"alpha": pm.HalfFlat.dist()}, random_seed=1)
    with pytest.raises(ValueError, match=r"HalfFlat.* of alpha is improper"):
        fit.evidence()
