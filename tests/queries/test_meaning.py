"""Answers say whom they are for, count from a given age, and doubt a question that the data cannot answer."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.cli import main
from tests.practice import frame

pytestmark = pytest.mark.filterwarnings("error::bayeslife.TrustWarning")
QUICK = {"draws": 300, "chains": 4, "random_seed": 1, "progressbar": False}
FEW = bl.Lifetimes([620, 810, 950, 1000], [1, 1, 1, 0], count=[1, 1, 1, 17])
STRESSED = "arrhenius(celsius) + log(volts)"


@pytest.fixture(scope="module")
def channing():
    rows = frame("channing").query("months > entry")
    return bl.Lifetimes(rows.months / 12, rows.event, entry=rows.entry / 12), rows


@pytest.fixture(scope="module")
def capacitors():
    rows = frame("capacitors")
    return bl.estimate(bl.Lifetimes(rows.hours, rows.event), "Weibull", formula=STRESSED, covariates=rows)


@pytest.fixture(scope="module")
def trial():
    rng = np.random.default_rng(3)
    rows = pd.DataFrame({"arm": [0, 1] * 30, "age": rng.normal(60, 8, 60), "site": list("abc") * 20})
    return bl.Lifetimes(10 * rng.weibull(2, 60) * np.exp(0.4 * rows.arm - 0.03 * (rows.age - 60))), rows


@pytest.fixture(scope="module")
def posterior(trial):
    return bl.fit(trial[0], "Weibull", formula="arm + age", covariates=trial[1], **QUICK)


def test_the_mean_covariates_that_are_named_give_the_same_answer(capacitors):
    with pytest.warns(bl.TrustWarning, match="mean stress.*covariates="):
        table = capacitors.quantile(0.1)
    assert table.attrs["for"] == "mean covariates (celsius=174.9, volts=269.2)"
    assert list(table.attrs["flags"]) == ["mean_stress"]
    named = capacitors.quantile(0.1, covariates={"celsius": [174.9], "volts": [269.2]})
    assert named.attrs["for"] == "celsius=174.9, volts=269.2"
    np.testing.assert_allclose(named, table, rtol=3e-3)
    capacitors.plot()  # which asks about the mean unit, and must not warn


def test_an_ordinary_regression_gets_only_its_label(trial):
    data, rows = trial
    estimate = bl.estimate(data, "Weibull", formula="arm + log(age) + site", covariates=rows)
    age = stats.gmean(rows.age)
    assert estimate.mean().attrs["for"] == f"mean covariates (arm=0.5, age={age:.4g}, site averaged)"
    assert repr(bl.estimate(data, "Weibull").survival(3, given=1)).startswith("For: given age 1\n")


def test_a_table_shows_covariates_and_is_indexed_as_ever(capacitors):
    table = capacitors.survival([100, 900], covariates={"celsius": [150, 160], "volts": 100}, method="wald")
    for shown in (
        repr(table),
        table._repr_html_(),
        str(table.round(2)),
        str(pickle.loads(pickle.dumps(table))),
    ):
        assert "celsius=160, volts=100" in shown
    estimate, lower, upper = table.loc[(1, 900.0)]
    assert lower < estimate < upper and table.loc[0].shape == (2, 3) and table.index.names == ["row", "time"]
    assert type(1 - table) is pd.DataFrame
    twice = pd.DataFrame({"celsius": [150, 160], "volts": 100}, index=[7, 7])
    assert "celsius=" not in repr(capacitors.mean(covariates=twice, method="wald"))


def test_summaries_of_draws_say_whom_they_are_for(posterior):
    draws = posterior.quantile(0.5, covariates={"arm": [0, 1], "age": 50})
    assert "arm=1, age=50" in repr(bl.summarize(draws)) and list(bl.summarize(draws).index) == [0, 1]
    assert bl.summarize(draws.sel(row=1)).attrs["for"] == "arm=1, age=50"
    table = bl.summarize(posterior.contrast({"arm": [0, 1]}, at=8))
    assert repr(table).startswith("For: averaged over the data's 60 units\n")
    assert table.loc[("difference", 0), "median"] == 0 and len(table) == 6
    assert len(repr(table).splitlines()) == 3 + 4 and "0.000000" not in repr(table)


def test_a_comparison_has_the_words_and_the_flags(channing):
    result = bl.compare(channing[0][:120], ["Weibull", "Exponential"], **QUICK)
    repr(result)
    with pytest.warns(bl.TrustWarning, match="given="):
        result.survival(80)
    assert bl.summarize(result.survival(80, given=70)).attrs["for"] == "given age 70"


@pytest.mark.parametrize("age", [4.0, 70.0])  # by 70, all but 1e-21 have failed
def test_means_count_from_a_given_age(trial, age):
    estimate = bl.estimate(trial[0], "Weibull")
    shape, scale = estimate.params.values()
    law, end = stats.weibull_min(shape, scale=scale), age + 1.5

    def area(upper):
        return integrate.quad(lambda t: np.exp(law.logsf(t) - law.logsf(age)), age, upper)[0]

    asked = {"given": age, "method": "wald"}
    assert estimate.mean(**asked).iloc[0, 0] == pytest.approx(age + area(np.inf), rel=1e-8)
    found = estimate.restricted_mean([2, end, np.inf], **asked)["estimate"]
    np.testing.assert_allclose(found, [2, age + area(end), age + area(np.inf)], rtol=1e-8)
    hazard = shape / scale * (end / scale) ** (shape - 1)
    np.testing.assert_allclose(estimate.hazard([2, end], **asked)["estimate"], [0, hazard])


@pytest.mark.parametrize("age", [1.0, 30.0])
def test_incidence_counts_from_a_given_age(age):
    rng = np.random.default_rng(0)
    lives, arm = np.array([5 * rng.weibull(1, 80), 4 * rng.weibull(2, 80)]), {"arm": [0, 1] * 40}
    data = bl.Lifetimes(lives.min(axis=0), cause=np.array(["a", "b"])[lives.argmin(axis=0)])
    family = g.CompetingRisks({"a": bl.Weibull, "b": bl.Weibull})
    estimate = bl.estimate(data, family, formula="arm", covariates=arm)
    own = np.reshape([estimate.params[name] for name in family.parameter_names], (2, 2))
    slopes = [value for name, value in estimate.params.items() if name.endswith("arm")]
    laws = [stats.weibull_min(shape, scale=scale * np.exp(b)) for (shape, scale), b in zip(own, slopes)]
    start = sum(law.logsf(age) for law in laws)
    expected = [
        integrate.quad(lambda t, a=a, b=b: np.exp(a.logpdf(t) + b.logsf(t) - start), age, age + 2)[0]
        for a, b in (laws, laws[::-1])
    ]
    found = estimate.incidence(age + 2, given=age, covariates={"arm": [1]}, method="wald")
    np.testing.assert_allclose(found["estimate"], expected, rtol=1e-6)
    found = estimate.contrast({"arm": [0, 1]}, "incidence", age + 2, given=age, method="wald")
    np.testing.assert_allclose(found.loc["value"].loc[1, "estimate"], expected, rtol=1e-6)


def test_a_contrast_conditions_the_average_curve(trial):
    data, rows = trial
    estimate = bl.estimate(data, "Weibull", formula="arm + age", covariates=rows)
    units = rows.assign(arm=1)
    scales = estimate.quantile(-np.expm1(-1), covariates=units, method="wald")["estimate"].to_numpy()

    def curve(t):
        later, first = (
            stats.weibull_min.sf(x, estimate.params["alpha"], scale=scales).mean() for x in (t, 8)
        )
        return later / first

    expected = {
        ("survival", 12): curve(12),
        ("cdf", 12): 1 - curve(12),
        ("hazard", 12): np.log(curve(12 - 1e-4) / curve(12 + 1e-4)) / 2e-4,
        ("quantile", 0.5): optimize.brentq(lambda t: curve(t) - 0.5, 8, 99),
        ("restricted_mean", 12): 8 + integrate.quad(curve, 8, 12)[0],
        ("mean", None): 8 + integrate.quad(curve, 8, 200)[0],
    }
    for (quantity, at), value in expected.items():
        table = estimate.contrast({"arm": [0, 1]}, quantity, at, given=8, method="wald")
        assert table["estimate"].iloc[1] == pytest.approx(value, rel=1e-6), quantity


def test_an_answer_from_long_before_any_entry_warns(channing):
    data, rows = channing
    estimate = bl.estimate(data, bl.spline(data, df=2), formula={"hazard": "male"}, covariates=rows)
    with pytest.warns(bl.TrustWarning, match="given=61.08"):
        estimate.contrast({"male": [0, 1]}, "quantile", 0.5, method="wald")
    table = estimate.contrast({"male": [0, 1]}, "quantile", 0.5, given=61.08, method="wald")
    assert table["estimate"].iloc[1] == pytest.approx(81.1, abs=0.1)
    estimate.hazard(80, method="wald")
    line = bl.plots.contrast(estimate, {"male": [0, 1]}, measure="value").lines[1]
    assert np.interp(81.1, *line.get_data()) == pytest.approx(0.5, abs=0.01)


def test_a_column_that_changes_is_said_to_be_held_fixed():
    rows = frame("veteran").reset_index(names="id")
    early = rows.assign(start=0, stop=rows.days.clip(upper=90), event=rows.event * (rows.days <= 90), late=0)
    rows = pd.concat([early, rows.query("days > 90").assign(start=90, stop=rows.days, late=1)])
    data = bl.Lifetimes(rows.stop, rows.event, entry=rows.start, subject=rows.id)
    estimate = bl.estimate(data, bl.piecewise([90]), formula={"hazard": "arm + arm:late"}, covariates=rows)
    with pytest.warns(bl.TrustWarning, match="no change in late"):
        table = estimate.contrast({"arm": [0, 1]}, "restricted_mean", 365, method="wald")
    assert table.attrs["for"] == "averaged over the data's 137 units; late held fixed as at each life's start"
    with pytest.warns(bl.TrustWarning, match="no change in late"):
        estimate.survival(365, covariates={"arm": [1], "late": [0]})
    assert "late held fixed for life" in repr(estimate.contrast({"late": [0, 1]}, at=50))
    estimate.hazard(100, covariates={"arm": [1], "late": [1]})


def test_the_command_line_has_the_words_and_the_defaults_of_python(channing, capsys, tmp_path):
    channing[1].to_csv(file := tmp_path / "home.csv", index=False)
    command = ["fit", str(file), "--family", "Weibull", "--method", "ml"]
    command += ["--time", "months", "--entry", "entry", "--event", "event", "--formula", "male"]
    main(command)
    printed = capsys.readouterr()
    assert "--given 733" in printed.err and "mean covariates (male=0.2096)" in printed.out
    main([*command, "--given", "840", "--lives", "50", "--json", "--report", str(tmp_path / "page.html")])
    [found] = json.loads(capsys.readouterr().out)["lives"]
    rows = channing[1]
    data = bl.Lifetimes(rows.months, rows.event, entry=rows.entry)
    expected = bl.estimate(data, "Weibull", formula="male", covariates=rows).quantile(0.5, given=840)
    np.testing.assert_allclose([found[name] for name in ("estimate", "2.5%", "97.5%")], expected.iloc[0])
    page = (tmp_path / "page.html").read_text()
    assert "mean covariates (male=0.2096); given age 840" in page and "given=840.0" in page


def test_wald_bounds_are_symmetric_on_the_link_of_the_family():
    lower = bl.estimate(FEW, "LogNormal").survival([100, 200, 400, 600], method="wald")["lower"]
    np.testing.assert_allclose(lower, [0.900, 0.890, 0.872, 0.847], atol=6e-4)
    links = {
        "Weibull": lambda s: np.log(-np.log(s)),
        "LogLogistic": stats.logistic.ppf,
        "Fr": lambda s: np.log(-np.log1p(-s)),
    }
    for family, link in links.items():
        estimate = bl.estimate(bl.datasets.load("shock_absorbers"), family)
        table = estimate.survival([8000, 20000, 40000], method="wald")
        centre, lower, upper = link(table.to_numpy().T)
        np.testing.assert_allclose(centre - lower, upper - centre, rtol=1e-6)
        np.testing.assert_allclose(1 - estimate.cdf(table.index, method="wald")["upper"], table["lower"])


@pytest.mark.parametrize("family", ["LogNormal", "Weibull", "Gamma", "LogLogistic", "Normal"])
def test_wald_bounds_on_survival_fall_with_time(family):
    estimate, times = bl.estimate(FEW, family), np.geomspace(10, 1e4, 12)
    table = estimate.survival(times, method="wald")
    assert (np.diff(table, axis=0) <= 0).all() and table["lower"].iloc[0] > 0.7
    np.testing.assert_allclose(estimate.survival(10, method="wald").iloc[0], table.iloc[0], atol=0.005)
    [band] = [c for c in bl.plots.survival(estimate).collections if c.get_gid() == "band"]
    x, y = band.get_paths()[0].vertices.T
    assert y[x < 600].min() > 0.7
