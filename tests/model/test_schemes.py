"""A new way of observing lifetimes needs one class, and nothing else."""

from functools import cached_property

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.bayes import predictive
from bayeslife.data.records import Block, Recorded, Replicates, RiskSet
from bayeslife.model.schemes import SCHEMES, scheme_of
from bayeslife.model.schemes.base import IndependentRows

K = 5


class SuddenDeathData(bl.Lifetimes):
    """Each row is a rig of K units, which was stopped at its first failure."""

    _scheme = "sudden death"


class SuddenDeath(IndependentRows):
    is_paired = False

    def blocks(self, family):
        rows = np.flatnonzero(self.data.count)
        times, ones = (self.data.time[rows],), np.ones(rows.size)
        return [Block("exact", times, rows, ones), Block("right", times, rows, (K - 1) * ones)]

    @cached_property
    def at_risk(self):
        data = self.data
        return RiskSet(0.0, data.entry, data.lower, data.upper, data.cutoff)

    @cached_property
    def censored(self):
        return np.zeros(len(self.data), dtype=bool)

    def replicate(self, law_of_rows, draws, rng):
        rows = np.repeat(np.arange(len(self.data)), self.data.count)
        first = law_of_rows(rows).rvs(size=(K, draws, rows.size), random_state=rng).min(axis=0)
        return Replicates(first, first, np.ones(first.shape, dtype=bool), first)

    @cached_property
    def recorded(self):
        return Recorded(self.data.event, {"first_failure": self.data.time, "count": self.data.count}, {})

    @classmethod
    def restore(cls, columns, settings):
        return SuddenDeathData(columns["first_failure"], count=columns["count"])


@pytest.fixture(scope="module", autouse=True)
def listed():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(SCHEMES, "sudden death", SuddenDeath)
        yield


@pytest.fixture(scope="module")
def rigs():
    return SuddenDeathData(100 * np.random.default_rng(1).weibull(2, size=(40, K)).min(axis=1))


@pytest.fixture(scope="module")
def fit(rigs):
    return bl.fit(rigs, "Weibull", draws=500, random_seed=1)


def test_an_estimate_equals_that_from_the_units_one_by_one(rigs):
    n = len(rigs)
    units = bl.Lifetimes(np.tile(rigs.time, 2), np.repeat([1, 0], n), count=np.repeat([1, K - 1], n))
    new, plain = bl.estimate(rigs, "Weibull"), bl.estimate(units, "Weibull")
    assert new.loglik == pytest.approx(plain.loglik)
    assert dict(new.params) == pytest.approx(dict(plain.params), rel=1e-5)


def test_a_posterior_has_a_rig_as_its_observation(rigs, fit):
    shape, scale = (fit.idata["posterior"][name].values[..., None] for name in ("alpha", "beta"))
    assert scale.mean() == pytest.approx(100, rel=0.2)
    first_failure = stats.weibull_min(shape, scale=scale * K ** (-1 / shape))
    expected = first_failure.logpdf(rigs.time) - np.log(K)
    np.testing.assert_allclose(fit.idata["log_likelihood"]["time"], expected, rtol=1e-8)
    loo = fit.loo()
    assert loo.n_data_points == len(rigs)
    assert loo.elpd == pytest.approx(-np.log(np.exp(-expected).mean(axis=(0, 1))).sum(), abs=0.1)


def test_replicates_are_observed_as_the_data_were(fit):
    assert fit.predictive_check()["p"].between(0.01, 0.99).all()


def test_a_saved_fit_keeps_its_scheme(rigs, fit, tmp_path):
    fit.save(tmp_path / "rigs.nc")
    loaded = bl.load(tmp_path / "rigs.nc")
    assert type(loaded.data) is SuddenDeathData and loaded.data == rigs
    assert loaded.dic().dic == pytest.approx(fit.dic().dic)


def test_other_schemes_on_the_same_times_cannot_be_compared(rigs):
    results = {"rigs": bl.estimate(rigs, "Weibull"), "units": bl.estimate(rigs.time, "Weibull")}
    with pytest.raises(bl.DataError, match="observed in different ways"):
        bl.compare(results)


def test_a_predictive_check_needs_only_the_data_and_the_laws_of_their_rows():
    rng = np.random.default_rng(2)
    scale = np.repeat([50.0, 200.0], 60)
    life = scale * rng.weibull(2, scale.size)
    scheme = scheme_of(bl.Lifetimes(np.minimum(life, 150), life <= 150))

    def p_values(scale):
        def law_of_rows(rows):
            return bl.Weibull.freeze(np.full((400, 1), 2.0), scale[rows])

        replicated = predictive.replicates("posterior", scheme, bl.Weibull, law_of_rows, 400, rng)
        return predictive.check(replicated, 0.9)["p"]

    assert p_values(scale).between(0.01, 0.99).all()
    assert p_values(2 * scale)["failures"] < 0.01


def test_rows_know_their_lives_in_any_order():
    # Subject a has one life in three rows, the second of no length. Subject b has two lives.
    data = bl.Lifetimes([8, 3, 5, 4, 5], [1, 1, 0, 0, 0], entry=[5, 0, 0, 0, 5], subject=list("ababa"))
    scheme = scheme_of(data)
    assert scheme.observation.tolist() == [0, 1, 0, 1, 0]
    assert scheme.lives.first_row.tolist() == [2, 1, 2, 3, 2]
    assert scheme.lives.last_row.tolist() == [0, 1, 0, 3, 0]
    assert scheme.censored.tolist() == [False, False, False, True, False]
    assert scheme.whole_lives() == bl.Lifetimes([8, 3, 4], [1, 1, 0])


def test_a_pair_is_at_risk_until_its_first_failure():
    at_risk = scheme_of(bl.Pairs([1, 2, 6], [4, 5, 3], [1, 0, 0], [0, 1, 1])).at_risk
    assert at_risk.lower.tolist() == [1, 2, 3]
    assert at_risk.upper.tolist() == [1, np.inf, 3]
    assert not at_risk.late.any() and not at_risk.has_cutoff
