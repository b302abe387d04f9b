"""A posterior without our likelihood, priors or refits needs only a `Candidate` to join the studies."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.bayes.criteria import information
from bayeslife.bayes.criteria.pointwise import contributions
from bayeslife.bayes.diagnostics import mixing
from bayeslife.bayes.draws import Sampled
from bayeslife.estimands import Outcome
from bayeslife.model.schemes import scheme_of
from bayeslife.model.schemes.observations import observations_of
from bayeslife.studies import candidates

DATA = bl.Lifetimes(np.random.default_rng(0).exponential(2.0, 30))
TIMES = np.asarray(DATA)


class Rate:
    """The `Model`, and its only `Units`, of an exponential law whose points are the rate."""

    outcome, scheme, groupings = Outcome.of(bl.Exponential), scheme_of(DATA), {}
    covariates = labels = parameters = typical = None
    formulas, integrates_groups = (), False

    def units(self, covariates=None, group=None):
        return self

    def law(self, points, axes=0):
        return bl.Exponential.freeze(points[..., 0].reshape(points.shape[:-1] + (1,) * axes))


class Conjugate:
    """The `Candidate` of exact draws from a gamma posterior."""

    posterior, observations = None, observations_of(Rate.scheme)

    def __init__(self, shape, rate):
        self.prior = stats.gamma(shape, scale=1 / rate)
        draws = np.random.default_rng(1).gamma(shape + TIMES.size, 1 / (rate + TIMES.sum()), (4, 1000, 1))
        self.result, self.mixing = Sampled(Rate(), draws), mixing(draws, np.zeros((4, 1000), dtype=bool))
        self.loglik = self.per_observation(self.result.flat, slice(None)).sum(axis=1)
        facts = {"converged": True, "unit_dependent": False, "prior_dominates": False, "mle": None}
        self.fit = SimpleNamespace(family=bl.Exponential, data=DATA, flags={}, priors={}, **facts)
        self.fit.idata, self.fit.random_seed, self.fit.candidate = None, 1, self
        self.fit._result = self.result

    def per_observation(self, draws, rows):
        return np.log(draws) - draws * TIMES[rows]

    def parameters(self):
        return {"rate": self.result.points[..., 0]}

    def log_prior(self):
        return self.prior.logpdf(self.result.points[..., 0])

    def log_priors(self):
        return {"rate": self.log_prior()}

    def contributions(self):
        return contributions(self, self.result.flat, self.loglik, 1.0, [])

    def criterion(self, name):
        if name == "dic":
            at_mean = self.per_observation(self.result.flat.mean(), slice(None)).sum()
            return information.dic_from(self.loglik, at_mean, 1)
        return getattr(information, name)(self, self.contributions(), self.loglik.size)


@pytest.fixture(autouse=True)
def conjugate_is_known(monkeypatch):
    ours = candidates.FitCandidate
    monkeypatch.setattr(candidates, "FitCandidate", lambda fit: getattr(fit, "candidate", None) or ours(fit))


def test_it_is_ranked_and_averaged_beside_a_fit():
    fits = {"theirs": Conjugate(1.0, 1.0).fit, "ours": bl.fit(DATA, "Exponential", random_seed=1)}
    result = bl.compare(fits)
    for column in ("elpd_loo", "waic", "dic"):
        assert result.table.loc["theirs", column] == pytest.approx(result.table.loc["ours", column], abs=0.3)
    assert "too small to tell" in repr(result)
    survival = (1 + 1 / (1 + TIMES.sum())) ** -(1 + TIMES.size)
    assert float(result.survival(1.0, weights={"theirs": 1}).mean()) == pytest.approx(survival, abs=0.005)
    for option in ({"exact": True}, {"bayes_factors": True}, {"by": np.arange(30) % 3}):
        with pytest.raises(ValueError, match=r"need a result of bl\.fit"):
            bl.compare(fits, **option)


def test_it_is_power_scaled():
    vague, strong = Conjugate(1.0, 0.01).fit, Conjugate(40.0, 20.0).fit
    assert "hardly matters" in bl.sensitivity(vague).diagnosis
    assert "both inform" in bl.sensitivity(strong).power.loc["B10", "diagnosis"]
    with pytest.raises(ValueError, match=r"need a result of bl\.fit"):
        bl.sensitivity(vague, widths=[2])
