import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytest

import bayeslife as bl
from tests.practice import frame

X = bl.ITL.freeze(2.0).rvs(60, random_state=4)
SPENT = np.log1p(X**2 / (1 + 2 * X)).sum()


def fit_itl(a, b):
    return bl.fit(X, "ITL", {"beta": pm.Gamma.dist(a, b)}, draws=2000, random_seed=1)


def test_refits_match_the_conjugate_posterior_and_compile_nothing(monkeypatch):
    fit = fit_itl(2, 1)
    monkeypatch.setattr(pytensor, "function", None)
    result = bl.sensitivity(
        fit, [{"beta": pm.Exponential.dist(3)}], grid={"beta": {"alpha": [1, 40], "beta": [10]}}
    )
    assert result.table.index[-1] == "beta ~ Gamma(alpha=40, beta=10)"
    for (label, row), (a, b) in zip(
        result.table.iterrows(), [(2, 1), (1, 3), (1, 10), (40, 10)], strict=True
    ):
        error = az.mcse(result.fits[label].idata["posterior"]["beta"].values)
        assert result.estimates.loc[(label, "beta"), "mean"] == pytest.approx(
            (a + 60) / (b + SPENT), abs=4 * error
        )
        assert row["beta"] == np.median(result.fits[label].idata["posterior"]["beta"])
        assert row["elpd_loo"] == result.fits[label].loo().elpd
    assert "matters" in result.diagnosis and result.estimates.loc["baseline", "B10"]["2.5%"] > 0


def test_power_scaling_is_that_of_arviz():
    fit = fit_itl(30, 10)
    ours, theirs = bl.sensitivity(fit).table, az.psense_summary(fit.idata, round_to=12)
    np.testing.assert_allclose(
        ours.loc["beta", ["prior", "likelihood"]].astype(float), theirs.iloc[0, :2].astype(float)
    )


@pytest.mark.filterwarnings("ignore::bayeslife.TrustWarning")
@pytest.mark.parametrize(
    ("a", "b", "word"), [(1, 0.01, "the data decide"), (100, 15, "conflict"), (4e4, 2e4, "the prior decides")]
)
def test_diagnosis(a, b, word):
    result = bl.sensitivity(fit_itl(a, b), times=[0.5, 2], quantities={"B1": lambda law: law.ppf(0.01)})
    assert list(result.table.index) == ["beta", "B10", "median", "S(0.5)", "S(2)", "B1"]
    assert result.table["diagnosis"].str.contains(word).all() and word in result.diagnosis


def test_default_priors_raise_no_false_alarm_on_a_small_sample():
    fit = bl.fit([1.2, 1.9, 2.6, 3.1, 4.4, 5, 5.5, 7], "Weibull", random_seed=1)
    assert (bl.sensitivity(fit).table["prior"] < 0.05).all()


@pytest.mark.filterwarnings("ignore:Some results are doubtful")
def test_whether_a_ranking_survives():
    comparison = bl.compare(bl.datasets.load("carbon_fibres"), ["Weibull", "LogNormal"], random_seed=1)
    assert bl.sensitivity(comparison).ranking_survives
    upset = bl.sensitivity(comparison, {"wrong shape": {"Weibull": {"alpha": bl.between(0.99, 1.01)}}})
    assert upset.best_survives is False and "LogNormal under wrong shape" in upset.diagnosis
    assert upset.table.loc[("wrong shape", "Weibull"), "rank"] == 2


def test_a_prior_that_halves_a_life_at_the_edge_of_the_data_is_found():
    table = frame("superalloy")
    data, x = bl.Lifetimes(table["kilocycles"], table["event"] == "Failure"), np.log(table["stress"])
    model = {"formula": "x + I(x**2)", "covariates": {"x": x.to_numpy()}, "random_seed": 1}
    apart = {"x": pm.Normal.dist(0, 2.5 / x.std()), "I(x**2)": pm.Normal.dist(0, 2.5 / (x**2).std())}
    held, free = (bl.sensitivity(bl.fit(data, "Weibull", priors, **model)) for priors in (apart, None))
    edge = [f"{life} at x={x.min():.6g}" for life in ("B10", "median")]
    assert not (held.table.loc[edge, "diagnosis"] == "the data decide").any()
    assert f"{edge[0]} from 6" in held.diagnosis and (free.table["diagnosis"] == "the data decide").all()


@pytest.mark.filterwarnings("ignore:The data contradict")
def test_bounds_that_power_scaling_cannot_see_are_found():
    result = bl.sensitivity(bl.fit(X, "ITL", {"beta": pm.Uniform.dist(2.8, 3.2)}, random_seed=1))
    assert result.table.loc["B10", "prior"] < 0.05 and "wider" in result.table.loc["B10", "diagnosis"]


@pytest.mark.filterwarnings("ignore::bayeslife.TrustWarning")
def test_bad_chains_get_no_verdict():
    comparison = bl.compare(X, ["Weibull", "Exponential"], draws=30, chains=2, random_seed=1)
    fit = comparison.fits["Weibull"]
    for result in (bl.sensitivity(comparison), bl.sensitivity(fit), bl.sensitivity(fit, widths=[2])):
        assert result.diagnosis.startswith("No verdict") and result.best_survives is None


def test_bad_requests():
    with pytest.raises(TypeError, match="needs posteriors"):
        bl.sensitivity(bl.estimate(X, "ITL"))
    with pytest.raises(ValueError, match="the numbers of Gamma"):
        bl.sensitivity(fit_itl(2, 1), grid={"beta": {"sigma": [1]}})
