"""The test of conflict between priors and data: its power, its false alarms, and whom it blames."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.bayes.criteria.pointwise import psis_loo
from bayeslife.bayes.priors.conflict import conflict_p
from bayeslife.cli import notation
from tests.practice import frame

pytestmark = pytest.mark.filterwarnings("ignore::bayeslife.TrustWarning")

QUICK = {"draws": 250, "tune": 200, "chains": 2, "target_accept": 0.85, "random_seed": 1}
HAZARDS = {"beta": 1.0, "B10": -np.log(0.9), "median": np.log(2)}  # cumulative, at each of these times
LIVES = 800 * np.random.default_rng(0).weibull(2, 30)
KIDNEY, LUNG = bl.datasets.load("kidney"), bl.datasets.load("lung")
BY_PATIENT = {"formula": "age + female", "group": "id"}


def blamed(fit):
    flag = fit.flags.get("prior_conflict")
    return [name.split(" (the")[0] for name in flag.facts["parameters"]] if flag else []


def simulated(count, sizes, factors):
    """Return what is blamed and what is stated, for priors whose truth is drawn from them times a factor."""
    rng, found = np.random.default_rng(1), []
    for _ in range(count):
        name, shape = str(rng.choice(list(HAZARDS))), rng.uniform(1.5, 4)
        life = 100 * 2 ** (rng.normal() / stats.norm.ppf(0.95) / 2) * rng.choice(factors)
        lives = life * (rng.exponential(size=rng.choice(sizes)) / HAZARDS[name]) ** (1 / shape)
        fit = bl.fit(lives, "Weibull", {name: bl.between(100 / 2**0.5, 100 * 2**0.5)}, **QUICK)
        found.append((blamed(fit), [name]))
    return found


def test_the_core_is_a_chi_square_test_of_the_median_gap():
    assert conflict_p(np.array([-9.0, -5.0, -4.0]), -1.0, 2) == pytest.approx(np.exp(-4))
    assert conflict_p(np.array([-1.0]), -2.0, 2) == 1


@pytest.mark.parametrize("count", [20, pytest.param(600, marks=pytest.mark.slow)])
def test_power_and_false_alarms(count):
    wrong = simulated(count, [5, 10, 30], [1e-3, 1 / 24, 24, 1e3])
    assert np.mean([found == stated for found, stated in wrong]) >= 0.98
    assert all(found in ([], stated) for found, stated in wrong)
    assert np.mean([bool(found) for found, _ in simulated(count, [3, 5, 10, 30, 300], [1])]) <= 0.005


@pytest.mark.parametrize(
    ("data", "family", "wrong", "sound", "model"),
    [
        (LIVES[:5], "Weibull", {"median": bl.between(2e9, 4e9)}, {"shape": bl.between(1.5, 3)}, {}),
        (LIVES, "Weibull", {"alpha": bl.between(15, 30)}, {"median": bl.between(500, 900)}, {}),
        (LIVES[:5], "Weibull", {"beta": pm.Uniform.dist(2, 4)}, {"shape": pm.Uniform.dist(0, 100)}, {}),
        (np.tile(LIVES, 30), "Weibull", {"beta": bl.between(2, 4)}, {}, {}),
        (bl.datasets.load("bearing_cage"), "Weibull", {"B10": bl.between(2, 4)}, {}, {}),
        (bl.Lifetimes([1000] * 5, [0] * 5), "Weibull", {"median": bl.between(2, 4)}, {}, {}),
        (LIVES[4:11], "BXIIME", {"B10": bl.between(2, 4)}, {}, {}),
        (KIDNEY, "Weibull", {"female": bl.between(8, 9)}, {"age": bl.between(-0.02, 0.02)}, BY_PATIENT),
        (KIDNEY, "Weibull", {"Intercept": bl.between(-9, -8)}, {"age": bl.between(-0.02, 0.02)}, BY_PATIENT),
    ],
)
def test_only_the_wrong_prior_is_blamed(data, family, wrong, sound, model):
    assert blamed(bl.fit(data, family, wrong | sound, **model, **QUICK)) == list(wrong)


def test_the_effects_of_several_groupings_do_not_hide_a_wrong_intercept():
    rng = np.random.default_rng(2)
    site, lot = rng.integers(4, size=60), rng.integers(10, size=60)
    lives = 800 * rng.weibull(2, 60) * np.exp(rng.normal(0, 0.4, 4)[site] + rng.normal(0, 0.4, 10)[lot])
    model = {"covariates": {"site": site, "lot": lot}, "group": ["site", "lot"], **QUICK}
    assert blamed(bl.fit(lives, "Weibull", {"median": bl.between(2, 4)}, **model)) == ["median"]
    assert not blamed(bl.fit(lives, "Weibull", {"median": bl.between(600, 750)}, **model))


def test_a_prior_that_the_data_overrule_is_a_note():
    fit = bl.fit(bl.Lifetimes(LIVES, count=[30_000] * 30), "Weibull", {"beta": bl.between(2, 4)}, **QUICK)
    assert abs(fit.summary().loc["beta", "median"] - fit.mle.params["beta"]) < 0.3
    assert not blamed(fit) and "overrule" in str(fit) and "compromise" not in str(fit)


@pytest.mark.parametrize(
    ("cuts", "name"), [([40, 60], "rate_1"), ([50.01, 60], "rate_1"), ([60, 80], "rate_3")]
)
def test_a_piece_in_which_nobody_was_at_risk_rests_on_its_prior(cuts, name):
    data = bl.Lifetimes([52, 55, 58, 61, 63, 66, 70, 72, 75, 75], [1] * 8 + [0, 0], entry=50)
    assert name in bl.fit(data, bl.piecewise(cuts), **QUICK).flags["prior_dominates"].facts["names"]
    stated = bl.fit(data, bl.piecewise(cuts), {name: bl.between(1e-5, 1e-4)}, **QUICK)
    assert name == "rate_3" or not blamed(stated)


def test_the_defaults_suit_a_plateau():
    table = frame("myeloid")
    data = bl.Lifetimes(table["days"] / 365.25, table["event"])
    fit = bl.fit(data, bl.spline(data, df=3), random_seed=1)
    years = fit.mle.restricted_mean(30)["estimate"].item()
    assert not fit.flags and np.median(fit.restricted_mean(30)) == pytest.approx(years, abs=0.15)


@pytest.mark.parametrize("family", ["Gompertz", "GompertzPH"])
def test_the_defaults_suit_an_age_scale(family):
    table = frame("channing").query("months > entry")
    fit = bl.fit(
        bl.Lifetimes(table["months"] / 12, table["event"], entry=table["entry"] / 12), family, random_seed=1
    )
    summary = fit.summary()
    assert not fit.flags
    for name, value in fit.mle.params.items():
        assert abs(summary.loc[name, "median"] - value) < 0.15 * summary.loc[name, "sd"]


def test_a_calibration_of_pieces_keeps_the_checkpoint_of_the_first_releases(tmp_path):
    bl.calibrate(bl.piecewise([1.0]), size=5, replications=2, draws=50, random_seed=1, checkpoint=tmp_path)
    assert "5b2f5eb9600e7bf9" in (tmp_path / "study.json").read_text()


def test_sensitivity_tells_an_informative_prior_from_a_conflict():
    sound, wrong = (bl.fit(LIVES, "Weibull", {"beta": bl.between(x, 1.4 * x)}, **QUICK) for x in (650, 6.5))
    study = bl.sensitivity(sound)
    assert (
        "conflict" not in str(study) and study.table.loc["beta", "diagnosis"] == "prior and data both inform"
    )
    study = bl.sensitivity(wrong)
    assert "contradict your prior of beta" in study.diagnosis and "weak data" not in str(study)


def test_a_reweighted_row_has_the_flags_of_its_refit():
    fit = bl.fit(LIVES, "Weibull", {"beta": bl.between(2, 4)}, random_seed=1)
    grid = {"beta": {"median": [3.0, 3.2]}}
    swept, refitted = (bl.sensitivity(fit, grid=grid, refit=refit).table for refit in (False, True))
    assert not swept["refitted"].any() and swept["flags"].str.contains("prior_conflict").all()
    assert swept["flags"].tolist() == refitted["flags"].tolist()


def test_a_prior_is_stated_and_printed_as_a_ratio(tmp_path):
    prior, model = bl.between(0.2, 5, ratio=True), {"formula": {"hazard": "female"}, **QUICK}
    fit = bl.fit(LUNG, "Weibull", {"hazard~female": prior}, **model)
    assert fit.priors["hazard~female"].args == pytest.approx({"mu": 0, "sigma": np.log(5) / 1.6448536})
    assert "hazard ratio 0.2 to 5 (90%)" in str(fit)
    assert "hazard ratio 1.22 to 148" in str(
        bl.fit(LUNG, "Weibull", {"hazard~female": bl.between(0.2, 5)}, **model)
    )
    assert notation.priors(["hazard~female=between(0.2,5,ratio=True)"])[None] == {"hazard~female": prior}
    with pytest.raises(ValueError, match="no coefficient"):
        bl.fit(LIVES, "Weibull", {"shape": prior})
    with pytest.raises(ValueError, match="ratio is positive"):
        bl.between(-1, 1, ratio=True)


def test_a_lone_report_keeps_quiet_about_waic_and_dic_prints_in_words(tmp_path):
    fit = bl.fit([*LIVES[:9], 3000], "Weibull", **QUICK)
    assert fit.waic().warning and "WAIC of" not in fit.report(tmp_path / "fit.html").read_text()
    assert f"<strong>DIC {fit.dic().dic:.2f}" in fit.dic()._repr_html_()


def test_a_stuck_chain_gives_an_infinite_pareto_k():
    terms = np.random.default_rng(0).normal(size=(200, 2))
    terms[:100, 0] = -5.0
    loo, pareto_k = psis_loo(terms)
    assert loo[0] == pytest.approx(-np.log(np.exp(-terms[:, 0]).mean()))
    assert pareto_k[0] == np.inf and pareto_k[1] == psis_loo(terms[:, 1:])[1][0] < 1


@pytest.mark.filterwarnings("ignore:DataTree.ds")
def test_loo_pit_of_a_member_of_pairs():
    pairs = bl.BITL.freeze(3, 4, 6).rvs(60, random_state=1)
    tree = bl.fit(pairs, "BITL", **QUICK).to_arviz(member=2)
    assert stats.kstest(az.loo_pit(tree)["time"], "uniform").pvalue > 0.01
