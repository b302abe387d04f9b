"""Regression, failure modes, bounds and plans on the command line, against the reference values."""

import numpy as np
import pytest

import bayeslife as bl
from tests.practice import path

ML = ("--method", "ml", "--json")
YEARS = ("--rescale", "1/365.25")


def by(rows, *keys):
    return {tuple(row[key] for key in keys) if len(keys) > 1 else row[keys[0]]: row for row in rows}


def test_a_hazard_ratio(run):
    found = run("fit", "gbsg", *YEARS, "--formula", "hazard ~ hormon + nodes", *ML).json
    assert found["loglik"] == pytest.approx(-839.8486, abs=2e-3)
    ratio = by(found["ratios"], "quantity")["hazard~hormon"]
    assert (ratio["effect"], ratio["estimate"]) == ("hazard ratio", pytest.approx(np.exp(-0.38485), abs=1e-4))


@pytest.mark.parametrize("method", ["ml", "posterior"])
def test_a_contrast_under_a_cure_model(run, method):
    model = (
        "-f",
        "Cure(Weibull)",
        "--formula",
        "trt",
        "--formula",
        "cure=trt",
        "--method",
        method,
        "--seed",
        1,
    )
    asked = ("--contrast", "trt=0,1", "--quantity", "restricted_mean", "--at", 30)
    rows = run("fit", "colon_recurrence", *YEARS, *model, *asked, "--json").json["contrast"]
    gain = by(rows, "measure", "trt")["difference", 1]
    assert gain.get("estimate", gain.get("median")) == pytest.approx(
        4.945, abs=0.002 if method == "ml" else 0.15
    )


def test_profile_and_one_sided_bounds_reach_the_lives(run):
    profile = ("fit", "bearing_cage", "--interval", "profile", "--lives", 10, *ML)
    [both], [lower] = (
        run(*profile).json["lives"],
        run(*profile, "--side", "lower", "--level", 0.9).json["lives"],
    )
    assert (both["2.5%"], both["97.5%"], lower["10%"]) == pytest.approx((2094.28, 22144.4, 2445.93), rel=1e-4)


def test_an_accelerated_test(run):
    model = ("fit", "motors", "-f", "LogNormal", "--formula", "arrhenius(celsius)", "--lives", 50)
    found = run(*model, "--use", "celsius=130", "--test", "celsius=190", *ML).json
    assert found["lives"][0]["estimate"] == pytest.approx(47135, rel=1e-4)
    assert found["acceleration"][0]["estimate"] == pytest.approx(24.27, abs=0.01)


def test_failure_modes(run):
    found = run("fit", "shock_absorbers", "-f", "CompetingRisks(Weibull)", "--at", 20000, *ML).json
    assert [row["estimate"] for row in found["incidence"]] == pytest.approx([0.185659, 0.113185], abs=1e-5)


@pytest.mark.parametrize(
    ("family", "target", "loglik"),
    [
        ("spline(df=3)", "hazard", -843.6833),
        ("spline(3,odds)", "odds", -844.06),
        ("piecewise(1,2,3,5)", "hazard", -863.6105),
    ],
)
def test_flexible_hazards(run, family, target, loglik):
    found = run("fit", "gbsg", *YEARS, "-f", family, "--formula", f"{target}~hormon", *ML).json
    assert found["loglik"] == pytest.approx(loglik, abs=2e-3)


def test_replacement_and_a_planned_test(run):
    found = run("fit", "ball_bearings", "--costs", 1, 10, "--demonstration", "20,15,0", *ML).json
    assert (found["replacement"][0]["age"], found["replacement"][0]["cost_rate"]) == pytest.approx(
        (27.7, 0.0699986), rel=1e-4
    )
    shape, scale = found["params"].values()
    assert found["passing"][0]["estimate"] == pytest.approx(np.exp(-20 * (15 / scale) ** shape))


def test_weibayes_and_plan(run, tmp_path):
    (tmp_path / "none.csv").write_text("hours,failed,count\n5000,0,30\n")
    rows = run("weibayes", "none.csv", "--shape", 2, "--lives", 10, "--at", 5000, "--json").json["bounds"]
    assert [row["at_least"] for row in rows] == pytest.approx([18047.74, 5858.17, 0.926119], rel=1e-6)
    plan = run("plan", "--reliability", 0.95, "--shape", 2, "--lives", 1.5, "--failures", 1, "--json").json
    assert plan["table"][0]["units"] == 35
    assert "bayeslife weibayes" in run("fit", "none.csv", "--method", "ml").err


def test_saved_fits_are_ranked_and_groups_are_left_out(run):
    kidney = ("fit", path("kidney"), "--seed", 1, "--draws", 500, "--formula", "female")
    frailty = run(
        *kidney, "--group", "hazard~id", "--predict", "female=1,id=7", "--save", "frailty.nc", "--json"
    ).json
    assert frailty["lives"][0]["for"] == "female=1, id=7"
    assert run(*kidney, "--save", "plain.nc").status == 0
    table = by(
        run("compare", "frailty.nc", "--with", "plain.nc", "--by", "group", "--json").json["table"], "family"
    )
    with pytest.warns(bl.TrustWarning, match="Pareto k"):
        assert table["frailty"]["elpd_loo"] == pytest.approx(bl.load("frailty.nc").loo(by="group").elpd)


def test_a_papers_table_and_a_censoring_plan(run):
    out = run(
        "compare", "leukaemia", "--families", "Weibull", "Gamma", "--method", "ml", "--paper", "latex"
    ).out
    assert out.lstrip().startswith("\\begin") and "Gamma" in out
    study = run(
        "simulate", "Exponential(1)", "-n", 9, "--censoring", "progressive(2,0,0,3)", "--seed", 1, "--json"
    )
    assert study.json["table"][0]["bias"] == pytest.approx(1 / 3, abs=0.1)  # E[m / T] = m / (m - 1) for m = 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--formula hormon --contrast hormon=0,1", "give --at"),
        ("--formula hormon --contrast nodes=0,1 --at 5", "a column of the model"),
        ("--formula hormon --test hormon=1", "without --use"),
        ("--interval profile", "add --method ml"),
        ("--method ml --evidence", "no posterior"),
        ("--formula hormon --formula hazard~hormon --method ml", "not identified"),
    ],
)
def test_questions_that_do_not_apply(run, arguments, message):
    result = run("fit", "gbsg", *arguments.split())
    assert result.status and message in result.err


def test_a_tipping_point(run):
    study = ("sensitivity", "bearing_cage", "--prior", "shape=between(1.5,3,0.99)", "--seed", 1, "--json")
    tip = run(*study, "--grid", "alpha.median=2,3,4,6", "--conclusion", "B10>2300").json["tipping_point"]
    [median] = tip["numbers"].values()
    prior = bl.Prior("LogNormal", {"mu": np.log(median), "sigma": np.log(2) / 2 / 2.5758})
    there = bl.fit(bl.datasets.load("bearing_cage"), "Weibull", {"alpha": prior}, random_seed=2)
    assert (there.quantile(0.1) > 2300).mean() == pytest.approx(0.9, abs=0.04)
