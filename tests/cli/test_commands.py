import csv
import inspect
import io
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.cli.arguments import READING

ML = ("--method", "ml")
SEVEN = {"alpha": 1.880943, "beta": 4.270019}


def test_estimate_as_json(run):
    done = run(
        "fit", "seven.csv", "--time", "hours", "--event", "failed", "--family", "weibull", *ML, "--json"
    )
    assert done.json["params"] == pytest.approx(SEVEN, rel=1e-6)
    assert done.json["loglik"] == pytest.approx(-11.623478, abs=1e-6)
    assert "Took time from column 'hours'" in done.err
    assert run("fit", "seven.csv", *ML, "--quiet").err == ""


def test_lives_and_survival_have_the_exponential_closed_form(run):
    asked = ("--lives", "B1,50", "--at", 2, "--interval", "wald", "--json")
    rows = run("fit", "seven.csv", "-f", "exponential", *ML, *asked).json["lives"]
    rate, factor = 5 / 23.2, math.exp(stats.norm.ppf(0.975) / math.sqrt(5))
    rates = np.array([rate, rate * factor, rate / factor])
    expected = {"B1": -math.log(0.99) / rates, "B50": math.log(2) / rates, "S(2)": np.exp(-2 * rates)}
    assert [row["quantity"] for row in rows] == list(expected)
    for row in rows:
        assert [row["estimate"], row["2.5%"], row["97.5%"]] == pytest.approx(
            expected[row["quantity"]], rel=1e-5
        )


def test_every_option_of_the_reader_is_a_flag():
    assert set(READING) == set(inspect.signature(bl.read).parameters) - {"source"}


@pytest.mark.parametrize(
    ("text", "advice", "flags", "exposure"),
    [
        ("days,status\n3,2\n10,1\n2,2\n", "--failed 2", ["--failed", "2"], 15 / 2),
        ("time,n\n3,2\n5,1\n", "--count n or --no-count", ["--no-count"], 4),
        ("time\n3\n5\nsee note\n", "--skip 4", ["--skip", "4"], 4),
        ("time;x\n1,234;a\n2,000;b\n", "--decimal ','", ["--decimal", ","], 1.617),
        ("start,end\n01/02/2024,01/03/2024\n", "--monthfirst", ["--dayfirst", "--unit", "hours"], 29 * 24),
    ],
)
def test_a_refusal_names_the_flag_that_settles_it(run, text, advice, flags, exposure):
    Path("f.csv").write_text(text)
    refused = run("fit", "f.csv", "-f", "exponential", *ML)
    assert refused.status == 1
    assert advice in refused.err
    assert "=" not in refused.err
    assert run("fit", "f.csv", "-f", "exponential", *ML, *flags, "--json").json["params"][
        "lam"
    ] == pytest.approx(1 / exposure)


def test_change_of_unit(run):
    scaled = run("fit", "seven.csv", *ML, "--rescale", "1/100", "--unit", "centuries", "--json").json
    assert scaled["params"]["beta"] == pytest.approx(SEVEN["beta"] / 100, rel=1e-6)
    assert scaled["data"]["unit"] == "centuries"
    in_days = run("fit", "leukaemia", *ML, "--unit", "days", "--json").json
    assert in_days["params"]["beta"] == pytest.approx(7 * 35.36133408, rel=1e-6)


def test_doubts_are_in_the_json_and_on_standard_error(run):
    done = run("fit", "fatigue_life", "-f", "LME", *ML, "--json")
    assert done.json["se"] == {"alpha": None, "lam": None}
    assert done.json["warnings"] == [done.json["flags"][code] for code in ("boundary", "misfit")]
    assert done.err == "".join(f"Warning: {text}\n" for text in done.json["warnings"])
    assert "--interval profile" in done.err


def test_csv_keeps_text_as_text_and_numbers_as_numbers(run):
    done = run("fit", "arms.csv", *ML, "--formula", "arm", "--predict", "arm=@b", "--csv")
    table = pd.read_csv(io.StringIO(done.out)).set_index("quantity")
    assert table.loc["arm[T.@b]", "estimate"] < 0
    law = bl.estimate(bl.read("arms.csv"), "Weibull", formula="arm").predict({"arm": "@b"})
    assert table.loc["B10", "estimate"] == pytest.approx(law.ppf(0.1)[0])
    Path("named.csv").write_text(Path("arms.csv").read_text().replace("arm", "=cmd"))
    done = run("fit", "named.csv", *ML, "--formula", "`=cmd`", "--csv")
    assert "'=cmd[T.@b]" in [row[0] for row in csv.reader(io.StringIO(done.out))]


@pytest.mark.parametrize(
    "names",
    [
        ["--families", "weibull", "BXIIME"],
        ["--families", "weibull,BXIIME"],
        ["--family", "weibull", "--family", "BXIIME"],
    ],
)
def test_classical_ranking(run, names):
    rows = run("compare", "taxes_revenue", *names, *ML, "--json").json["table"]
    assert {row["family"]: row["m2ll"] for row in rows} == pytest.approx(
        {"BXIIME": 375.290, "Weibull": 394.581}, abs=1e-3
    )
    assert rows[0]["family"] == "BXIIME"


def test_default_families_and_a_failed_candidate(run):
    assert len(run("compare", "seven.csv", *ML, "--json").json["table"]) == 5
    done = run("compare", "seven.csv", "--families", "weibull", "kumaraswamy", *ML)
    assert done.status == 0
    assert "Kumaraswamy failed" in done.out
    assert "Comparing: 0/1" in done.err


@pytest.mark.slow
def test_all_families(run):
    record = run("compare", "glass_fibres", "--families", "all", *ML, "--json").json
    assert {"Weibull", "PBXFr", "BXIIME"} <= {row["family"] for row in record["table"]}


def test_posterior_saved_and_reopened(run):
    priors = ("--prior", "alpha=Gamma(2,1)", "--prior", "B10=between(0.5,3,0.9)")
    first = run("fit", "seven.csv", *priors, "--seed", 3, "--save", "fit.nc", "--json").json
    given = {"alpha": bl.Prior("Gamma", {"alpha": 2.0, "beta": 1.0}), "B10": bl.between(0.5, 3)}
    direct = bl.fit(bl.read("seven.csv"), "Weibull", given, random_seed=3)
    assert first["params"] == pytest.approx(
        {name: float(direct.idata["posterior"][name].mean()) for name in SEVEN}
    )
    assert first["mle"]["params"] == pytest.approx(SEVEN, rel=1e-6)
    assert run("fit", "fit.nc", "--json").json["summary"] == first["summary"]
    assert "--draws cannot be used with a saved result" in run("fit", "fit.nc", "--draws", 50).err
    assert "the input" in run("fit", "fit.nc", "--save", "fit.nc").err

    study = run(
        "sensitivity", "fit.nc", "--alternative", "alpha=Gamma(500,100)", "--grid", "alpha.beta=2", "--json"
    ).json
    medians = {row["prior"]: row["alpha"] for row in study["table"]}
    assert len(medians) == 3
    assert medians["baseline"] == pytest.approx(float(direct.idata["posterior"]["alpha"].median()))
    assert medians["alpha ~ Gamma(alpha=500, beta=100)"] == pytest.approx(5, abs=0.3)


def test_posterior_comparison_resumes_and_reports(run):
    priors = ("--prior", "Weibull.alpha=Gamma(2,1)", "--prior", "weibull.B10=between(0.5,3)")
    argv = ("compare", "seven.csv", "--families", "weibull,lognormal", *priors, "--checkpoint", "kept")
    first = run(*argv, "--save", "both.nc", "--report", "both.html", "--json").json
    assert sum(row["weight"] for row in first["table"]) == pytest.approx(1)
    assert f"--json --seed {first['seed']}" in Path("both.html").read_text(encoding="utf-8")
    again = run(*argv, "--json")
    assert again.json["table"] == first["table"]
    assert "0/2" not in again.err
    assert first["verdict"][:40] in run("compare", "both.nc").out
    assert (
        run("fit", "both.nc", "-f", "weibull", "--json").json["priors"]["alpha"] == "Gamma(alpha=2, beta=1)"
    )


def test_simulation_does_not_depend_on_workers(run):
    argv = ("--sizes", "20,30", "--replications", 40, "--methods", "ml", "mps", "--seed", 1, "--csv")
    alone = run("simulate", "Weibull(2,beta=10)", *argv).out
    assert run("simulate", "-f", "weibull", "--params", "alpha=2,beta=10", *argv, "--workers", 2).out == alone
    expected = bl.simulate(bl.Weibull.freeze(2, 10), [20, 30], 40, ["ml", "mps"], random_seed=1).table
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(alone)), expected, check_dtype=False)


def test_extremes(run):
    rows = run("extremes", "uniform", "-n", 2, "-p", 0.25, 0.81, "--extreme", "max", "--json").json["table"]
    assert [row["quantile"] for row in rows] == pytest.approx([0.5, 0.9])
    assert "0.5" in run("extremes", "uniform", "-n", 2, "-p", 0.75).out


def test_listings(run):
    assert [row["name"] for row in run("families", "--json").json] == list(bl.families()["name"])
    assert "lam, theta, alpha" in run("families").out
    assert all(name in run("datasets").out for name in bl.datasets.names())
    assert "Meintanis" in run("datasets", "uefa").out
    assert bl.read(io.StringIO(run("datasets", "uefa", "--csv").out)) == bl.datasets.load("uefa")


@pytest.mark.parametrize(
    ("argv", "status", "words"),
    [
        ("fit taxes_revenu", 1, "Did you mean 'taxes_revenue'"),
        ("fit sevn.csv", 1, "Did you mean 'seven.csv'"),
        ("fit .", 1, "directory"),
        ("fit seven.csv -f weibul", 1, "`bayeslife families`"),
        ("fit seven.csv --time age", 1, "no column 'age' for --time"),
        ("fit seven.csv -f bitl --method ml", 1, "--time1 and --time2"),
        ("fit seven.csv -f weibull,gamma", 2, "one family"),
        ("fit seven.csv --draws few", 2, "whole number"),
        ("fit seven.csv --json --csv", 2, "not allowed"),
        ("fit seven.csv --lives 100", 1, "between 0 and 100"),
        ("fit seven.csv --at 1,000", 2, "comma separates"),
        ("fit seven.csv --level 95", 1, "such as 0.95"),
        ("fit seven.csv --method ml --prior alpha=Gamma(2,1)", 2, "--prior cannot be used"),
        ("fit seven.csv --prior LogNormal.mu=Normal(0,1)", 2, "not among Weibull"),
        ("fit seven.csv --prior alpha=Gamma(-2,1)", 1, "illegal"),
        ("fit seven.csv --report seven.csv", 2, "overwrite the input"),
        ("fit seven.csv --save nowhere/fit.nc", 2, "no folder"),
        ("fit seven.csv --report .", 2, "folder"),
        ("fit seven.csv --save out --report ./out", 2, "same path"),
        ("fit arms.csv --formula arm --predict arm=c", 2, "one of =1+1, @b"),
        ("fit carbon_fibres --unit days", 2, "--rescale"),
        ("compare seven.csv --prior slope=Gamma(2,1)", 2, "has a parameter 'slope'"),
        ("simulate Weibull(alpha=2)", 2, "needs beta"),
        ("extremes Weibull(-1,1)", 1, "alpha"),
        ("fir", 2, "invalid choice"),
    ],
)
def test_an_error_is_one_message_before_any_work(run, argv, status, words):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = run(*argv.split(), "--quiet")
    assert (done.status, done.out, done.err.count("\n")) == (status, "", 1)
    assert words in done.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_link_to_the_input_is_the_input(run):
    Path("link.html").symlink_to("seven.csv")
    assert "overwrite the input" in run("fit", "seven.csv", *ML, "--report", "link.html").err
