"""`compare` of fits and estimates that exist already, and Bayes factors."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special

import bayeslife as bl
from bayeslife import generators as g

pytestmark = pytest.mark.filterwarnings("ignore:Some results are doubtful", "ignore:.*disagree")

SAMPLE = ("chain", "draw")
RNG = np.random.default_rng(3)
UNITS = pd.DataFrame({"arm": np.arange(48) % 2, "site": RNG.permutation(np.arange(48) % 6)})
TIMES = np.ceil(10 * RNG.weibull(1.6, 48) * np.exp(0.3 * UNITS["arm"].to_numpy()))  # ties, which merge
DATA = bl.Lifetimes(TIMES.clip(max=15), TIMES < 15)


@pytest.fixture(scope="module")
def fits():
    return {
        "null": bl.fit(DATA, "Weibull", draws=600, random_seed=1),
        "ph": bl.fit(DATA, "Weibull", formula={"hazard": "arm"}, covariates=UNITS, random_seed=1),
        "sites": bl.fit(DATA, "Weibull", formula="arm", group="site", covariates=UNITS, random_seed=1),
    }


def assert_as_arviz(result, scores):
    theirs = az.compare(scores, round_to="none")
    assert list(result.table.index) == list(theirs.index)
    np.testing.assert_allclose(
        result.table[["elpd_loo", "elpd_diff", "dse"]], theirs[["elpd", "elpd_diff", "dse"]], atol=1e-9
    )
    np.testing.assert_allclose(result.table["weight"], theirs["weight"], atol=0.01)


def test_other_formulas_and_groups_are_ranked_as_by_arviz(fits):
    result = bl.compare(fits)
    assert_as_arviz(result, {name: fit.idata for name, fit in fits.items()})
    assert result.formula is None and "ph is Weibull (hazard ~ arm)" in " ".join(repr(result).split())
    assert set(bl.compare([fits["null"], fits["ph"]]).fits) == {"Weibull", "Weibull (hazard ~ arm)"}


@pytest.mark.filterwarnings("ignore:The LOO")
def test_whole_groups_are_left_out_of_every_model_and_that_is_saved(fits, tmp_path):
    result = bl.compare(fits, by="group")
    assert_as_arviz(result, {name: fit.loo(by=UNITS["site"]) for name, fit in fits.items()})
    result.save(tmp_path / "models.nc")
    loaded = bl.load(tmp_path / "models.nc")
    assert repr(loaded) == repr(result) and "each of 6 groups" in repr(loaded)
    assert loaded.quantile(0.1, covariates=UNITS[:2]).equals(result.quantile(0.1, covariates=UNITS[:2]))


def test_exact_repairs_an_outlier():
    times = [*bl.Exponential.freeze(1.0).rvs(15, 1), 60.0]
    result = bl.compare(times, ["Exponential"], {"Exponential": {"lam": pm.Gamma.dist(2, 1)}}, random_seed=1)
    assert "pareto_k" in result.warnings["Exponential"]
    rest = 1 + sum(times) - np.array(times)
    expected = (np.log(17) + 17 * np.log(rest) - 18 * np.log(rest + times)).sum()
    repaired = bl.compare(result.fits, exact=True)
    assert repaired.table["elpd_loo"].iloc[0] == pytest.approx(expected, abs=0.15)
    assert "pareto_k" not in repaired.warnings["Exponential"]


def test_a_model_without_a_covariate_adds_no_effect(fits):
    result, weights = bl.compare(fits), {"null": 1, "ph": 3}
    effect = result.contrast({"arm": [0, 1]}, "restricted_mean", at=10, weights=weights).sel(arm=1)
    alone = fits["ph"].contrast({"arm": [0, 1]}, "restricted_mean", at=10).sel(arm=1)
    assert (effect["difference"] == 0).mean() == 0.25
    assert effect["difference"].values.mean() == pytest.approx(
        0.75 * alone["difference"].values.mean(), abs=0.04
    )
    lives = result.quantile([0.1, 0.5], covariates={"arm": [0, 1]}, group="new", weights={"null": 1})
    assert lives.dims == (*SAMPLE, "row", "probability")
    np.testing.assert_allclose(
        lives.mean(SAMPLE)[1], fits["null"].quantile([0.1, 0.5]).mean(SAMPLE), rtol=0.02
    )
    with pytest.raises(ValueError, match=r"no covariate 'dose'|no formula"):
        result.contrast({"dose": [0, 1]}, at=10)


def test_estimates_keep_their_own_designs_in_a_file(tmp_path):
    estimates = {
        "null": bl.estimate(DATA, "Weibull"),
        "aft": bl.estimate(DATA, "LogNormal", formula="arm", covariates=UNITS),
        "ph": bl.estimate(DATA, "Weibull", formula={"hazard": "arm + site"}, covariates=UNITS),
    }
    result = bl.compare(estimates)
    assert result.table["aic"].to_dict() == {name: estimate.aic for name, estimate in estimates.items()}
    result.save(tmp_path / "estimates.nc")
    for name, estimate in bl.load(tmp_path / "estimates.nc").estimates.items():
        assert estimate.params == pytest.approx(estimates[name].params)


CAUSES = bl.Lifetimes(TIMES, cause=np.where(UNITS["arm"], "wear", "shock"))
RISKS = g.CompetingRisks({"wear": bl.Exponential, "shock": bl.Exponential})


@pytest.mark.parametrize(
    ("data", "family", "cause"),
    [
        (TIMES[1:], "Weibull", "48 rows and 47 rows"),
        (TIMES[::-1], "Weibull", "differ in"),
        (bl.Lifetimes(TIMES, TIMES < 15), "Weibull", "differ in"),
        (bl.Lifetimes(TIMES, cutoff=99), "Weibull", "differ in 48 of 48"),
        (bl.Lifetimes(TIMES).rescale(1, "days"), "Weibull", "hours and the other in days"),
        (bl.Lifetimes(TIMES, subject=UNITS["site"]), "Weibull", "other subjects"),
        (CAUSES, RISKS, "counts the causes"),
        (TIMES, g.Discrete("Weibull"), "probabilities"),
    ],
)
def test_results_on_different_data_are_refused(data, family, cause):
    usual = bl.estimate(bl.Lifetimes(TIMES).rescale(1, "hours"), "Exponential")
    with pytest.raises(bl.DataError, match=cause):
        bl.compare([usual, bl.estimate(data, family)])


def test_causes_matter_only_where_they_are_counted():
    assert bl.compare([bl.estimate(CAUSES, "Weibull"), bl.estimate(TIMES, "Exponential")]).best == "Weibull"
    with pytest.raises(bl.DataError, match="counts the causes"):
        bl.compare(CAUSES, ["Weibull", RISKS], bayesian=False)
    swapped = bl.Lifetimes(TIMES, cause=np.where(UNITS["arm"], "shock", "wear"))
    with pytest.raises(bl.DataError, match="causes of failure differ"):
        bl.compare([bl.estimate(CAUSES, RISKS), bl.estimate(swapped, RISKS)])


def test_bad_requests(fits):
    mixed = [fits["ph"], bl.estimate(DATA, "Gamma")]
    with pytest.raises(TypeError, match="bayesian=False"):
        bl.compare(mixed)
    assert not bl.compare(mixed, bayesian=False).bayesian
    with pytest.raises(ValueError, match="fitted already, so formula"):
        bl.compare(fits, formula="arm")
    with pytest.raises(ValueError, match="method='ml'"):
        bl.compare([bl.estimate(TIMES, "Weibull", method=method) for method in ("ml", "ls")])
    with pytest.raises(TypeError, match="needs data and families"):
        bl.compare(DATA)


def log_evidence(a, b):
    """That of exponential lifetimes under a gamma prior on the rate."""
    d, total = DATA.n_failures, TIMES.clip(max=15).sum()
    return a * np.log(b) - special.gammaln(a) + special.gammaln(a + d) - (a + d) * np.log(b + total)


def test_bayes_factors_at_three_widths_are_the_conjugate_ones():
    priors = {"near": (8, 80), "far": (8, 55)}
    models = {
        name: bl.fit(DATA, "Exponential", {"lam": pm.Gamma.dist(*numbers)}, random_seed=1)
        for name, numbers in priors.items()
    }
    result = bl.compare(models, bayes_factors=True)
    for column, width in (("log_bf", 1), ("log_bf_half", 0.5), ("log_bf_twice", 2)):
        near, far = (log_evidence(a / width**2, b / width**2) for a, b in priors.values())
        assert result.table[column].diff().abs().iloc[1] == pytest.approx(near - far, abs=0.05)
    assert result.table.loc["near", "log_evidence"] == pytest.approx(log_evidence(8, 80), abs=0.03)
    assert "depends on the width" in " ".join(repr(result).split())
    flat = bl.fit(DATA, "Exponential", {"lam": pm.HalfFlat.dist()}, random_seed=1)
    with pytest.raises(ValueError, match="improper"):
        bl.compare([flat, models["near"]], bayes_factors=True)
