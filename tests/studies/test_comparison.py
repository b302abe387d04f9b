import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.bayes import posterior
from bayeslife.bayes.criteria.scores import criterion
from bayeslife.queries.methods import result_of
from bayeslife.studies.comparison.ranking import Ranking
from bayeslife.studies.comparison.scoring import Scoring, pseudo_bma

TAXES = bl.datasets.load("taxes_revenue")
SAMPLE = ("chain", "draw")
NAMES = ["Weibull", "LogNormal", "Exponential", "Kumaraswamy"]
pytestmark = pytest.mark.filterwarnings("ignore:Some results are doubtful")  # asserted once, in the fixture


@pytest.fixture(scope="module")
def result():
    with pytest.warns(bl.TrustWarning, match=r"Kumaraswamy \(failed\)"):
        return bl.compare(bl.datasets.load("guinea_pigs"), NAMES, random_seed=1)


def test_the_main_job():
    table = bl.compare(TAXES, ["Weibull", "BXIIME"], random_seed=1).table
    assert list(table.index) == ["BXIIME", "Weibull"]
    assert table.loc["BXIIME", ["m2ll", "aic"]].tolist() == pytest.approx([375.290, 381.290], abs=5e-4)
    assert table.loc["BXIIME", ["dic", "waic"]].tolist() == pytest.approx([381.29, 381.29], abs=1.5)


def test_the_table_agrees_with_arviz(result):
    theirs = az.compare({name: fit.idata for name, fit in result.fits.items()}, round_to="none")
    ours = result.table.dropna(subset="elpd_loo")
    assert list(ours.index) == list(theirs.index) and 0.1 < ours["weight"].iloc[0] < 0.9
    np.testing.assert_allclose(
        ours[["elpd_loo", "se", "elpd_diff", "dse"]], theirs[["elpd", "se", "elpd_diff", "dse"]]
    )
    np.testing.assert_allclose(ours["weight"], theirs["weight"], atol=2e-3)
    posteriors = {name: fit.idata for name, fit in result.fits.items()}
    bootstrapped = az.compare(posteriors, method="BB-pseudo-BMA", round_to="none")
    np.testing.assert_allclose(ours["pseudo_bma"], bootstrapped["weight"], atol=0.03)
    by_waic = az.compare(
        {name: criterion(result_of(fit), "waic") for name, fit in result.fits.items()}, round_to="none"
    )
    np.testing.assert_allclose(ours["waic"], -2 * by_waic["elpd"][ours.index])


def test_a_failed_family_is_listed_with_its_reason(result):
    row = result.table.iloc[-1]
    assert (row.name, row["status"]) == ("Kumaraswamy", "failed") and "support" in row["reason"]
    assert "Kumaraswamy failed" in repr(result) and "too small to tell" in result.verdict


def test_a_crash_in_one_sampler_costs_only_that_family(monkeypatch):
    run = posterior.sample_posterior
    monkeypatch.setattr(
        posterior,
        "sample_posterior",
        lambda family, *rest: 1 / 0 if family is bl.Weibull else run(family, *rest),
    )
    table = bl.compare(TAXES, ["Weibull", "Exponential"], random_seed=1).table
    assert table["weight"].iloc[0] == 1 and "ZeroDivisionError" in table.loc["Weibull", "reason"]


@pytest.mark.filterwarnings("ignore:.*disagree")
@pytest.mark.parametrize(
    ("weights", "column"),
    [({}, "pseudo_bma"), ({"weights": "stacking"}, "weight")],
    ids=["default", "stacking"],
)
def test_averaged_answers(result, weights, column):
    shares = result.table[column].dropna()
    questions = {
        "survival": [[1, 4]],
        "quantile": [[0.01, 0.5]],
        "hazard": [2],
        "restricted_mean": [3],
        "mean": [],
    }
    for method, at in questions.items():
        expected = sum(w * getattr(result.fits[n], method)(*at).mean(SAMPLE) for n, w in shares.items())
        np.testing.assert_allclose(getattr(result, method)(*at, **weights).mean(SAMPLE), expected, rtol=0.02)


@pytest.mark.filterwarnings("ignore:.*disagree")
def test_an_averaged_hazard_belongs_to_the_averaged_survival_draw_by_draw(result):
    before, after = np.log(result.survival([2 - 1e-5, 2 + 1e-5]).values).transpose(2, 0, 1)
    np.testing.assert_allclose(result.hazard(2), (before - after) / 2e-5, rtol=1e-6)


def test_an_average_keeps_the_doubt_that_stacking_drops():
    result = bl.compare(bl.datasets.load("bearing_cage"), ["Weibull", "LogNormal"], random_seed=1)
    assert result.table["weight"].max() > 0.99 and result.table["pseudo_bma"].min() > 0.4
    with pytest.warns(bl.TrustWarning, match="Weibull and LogNormal .* disagree on the quantile"):
        life = result.quantile(0.1)
    own = [fit.quantile(0.1).median() for fit in map(result.fits.get, ["Weibull", "LogNormal"])]
    assert 1.1 * own[0] < life.median() < own[1] / 1.1 and "disagree" in repr(result)
    assert "disagreement" not in result.survival(1000).attrs  # inside the data


def test_bad_weights(result):
    for weights, cause in (
        ("bma", "one of"),
        ({"Gamma": 1}, "not among"),
        ("evidence", "bayes_factors=True"),
    ):
        with pytest.raises(ValueError, match=cause):
            result.survival(1, weights=weights)


def test_pseudo_bma_of_counts_and_of_many_rows():
    rng = np.random.default_rng(1)
    elpd, counts = rng.normal(scale=0.04, size=(3, 500)), rng.integers(1, 6, 500)
    by_row = np.repeat(elpd, counts, axis=1)
    weights = pseudo_bma(elpd, counts.astype(float))
    assert by_row.shape[1] > 1000 and weights.max() < 0.95
    np.testing.assert_allclose(pseudo_bma(by_row, np.ones(by_row.shape[1])), weights, atol=0.03)


def test_bad_chains_get_no_verdict():
    result = bl.compare(TAXES, ["PBXLL", "Weibull"], draws=40, chains=2, random_seed=1)
    assert result.verdict.startswith("No verdict") and "clearly" not in repr(result)
    with pytest.warns(bl.TrustWarning, match="rests on .*not converged"):
        result.quantile(0.1)


def test_one_unconverged_straggler_is_left_out_of_the_verdict():
    table = pd.DataFrame({"elpd_loo": 0.0, "elpd_diff": [0, -9, -30], "dse": 1.0}, ["a", "b", "c"])
    sound = {name: {} for name in "abc"}
    assert Ranking(table, sound, scoring=Scoring()).verdict == "a is clearly best by LOO, 9.0 ahead of b."
    for doubt in ({"c": {"not_converged": ""}}, {"a": {"pareto_k": ""}}):
        verdict = Ranking(table, sound | doubt, scoring=Scoring()).verdict
        assert verdict.startswith("a leads by LOO, 9.0 ahead of b. Th")


def test_save_and_load(result, tmp_path):
    result.save(tmp_path / "comparison.nc")
    loaded = bl.load(tmp_path / "comparison.nc")
    pd.testing.assert_frame_equal(loaded.table, result.table)
    assert repr(loaded) == repr(result) and loaded.survival(2).equals(result.survival(2))
    assert loaded.estimates["Weibull"].params == result.estimates["Weibull"].params


def test_spawned_workers_give_the_same_result(result):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        again = bl.compare(result.data, NAMES, random_seed=1, executor=executor)
    pd.testing.assert_frame_equal(again.table, result.table)


def test_a_checkpoint_keeps_finished_fits(result, tmp_path, monkeypatch):
    bl.compare(result.data, NAMES, random_seed=1, checkpoint=tmp_path / "kept")
    monkeypatch.setattr(posterior, "sample_posterior", None)
    pd.testing.assert_frame_equal(
        bl.compare(result.data, NAMES, checkpoint=tmp_path / "kept").table, result.table
    )


def test_priors_by_family():
    result = bl.compare(
        TAXES, {"mine": "Weibull"}, {"weibull": {"alpha": pm.Gamma.dist(2, 1)}}, random_seed=1
    )
    assert str(result.fits["mine"].priors["alpha"]) == "Gamma(alpha=2, beta=1)"
    with pytest.raises(ValueError, match="given by family"):
        bl.compare(TAXES, ["Weibull"], {"alpha": pm.Gamma.dist(2, 1)})


def test_the_whole_catalogue_is_screened_without_pymc():
    code = (
        "import bayeslife as bl, sys;"
        "table = bl.compare(bl.datasets.load('carbon_fibres'), 'all', bayesian=False).table;"
        "assert len(table) > 45 and table.index[0] == 'Weibull' and table['m2ll'].notna().all();"
        "assert not {'pymc', 'pytensor', 'arviz', 'numba', 'matplotlib'} & sys.modules.keys()"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).returncode == 0


def test_a_spike_never_wins():
    result = bl.compare(bl.datasets.load("leukaemia"), ["BEBXII", "Weibull"], bayesian=False)
    assert result.table.loc["BEBXII", "aic"] < result.table.loc["Weibull", "aic"]
    assert result.best == "Weibull" and result.table["status"].tolist() == ["interior", "unbounded"]
    table = bl.compare(
        bl.Lifetimes([30, 45, 60, 80], [0, 0, 0, 1]), ["Weibull", "Exponential"], bayesian=False
    ).table
    assert table["status"].to_dict() == {"Exponential": "interior", "Weibull": "unbounded"}


def test_likelihoods_on_different_measures_are_not_ranked():
    uefa = bl.datasets.load("uefa")
    with pytest.raises(bl.DataError, match=r"singular diagonal.*resolution"):
        bl.compare(uefa[~uefa.tied], ["BITL", "BITLac"])
    with pytest.raises(bl.DataError, match="Discrete"):
        bl.compare([1, 2, 3], ["Weibull", g.Discrete("Weibull")])
    rounded = bl.compare(uefa.rounded(1) / 100, ["BITL", "BITLac"], bayesian=False)
    assert rounded.best == "BITL" and rounded.table["delta_aic"].iloc[1] > 20


def test_data_that_no_family_can_use():
    with pytest.raises(bl.DataError, match="zero"):
        bl.compare([0, 1, 2], ["Weibull", "Gamma"])
