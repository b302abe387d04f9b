import os
import sys
from collections import defaultdict
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.report import script, write_report
from bayeslife.report.kinds import view_of
from bayeslife.report.questions import Request
from bayeslife.report.spelling import MOST_ROWS
from bayeslife.report.tables import number, percent

pytestmark = pytest.mark.filterwarnings("ignore::bayeslife.TrustWarning")
MARKUP = "<script>alert('$x^$')</script>\"{{ 7 }}"
RNG = np.random.default_rng(0)
TIMES = RNG.weibull(2, 36) * 100
CENSORED = bl.Lifetimes(np.minimum(TIMES, 130), TIMES < 130)


class Page(HTMLParser):
    """The tags of a report, and the text inside each element that has an id."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self._open = [], defaultdict(str), []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if "id" in dict(attrs):
            self._open.append((tag, dict(attrs)["id"]))

    def handle_endtag(self, tag):
        if self._open and self._open[-1][0] == tag:
            self._open.pop()

    def handle_data(self, data):
        for name in ["all", *(name for _, name in self._open)]:
            self.text[name] += data

    def rerun(self):
        names = {}
        exec(self.text["python"], names)
        return names["result"]


@pytest.fixture
def report(tmp_path):
    def write(result, **options):
        read = Page(result.report(tmp_path / "page.html", **options))
        links = [attrs[key] for _, attrs in read.tags for key in ("src", "href") if key in attrs]
        assert all(link.startswith(("#", "data:image/")) for link in links)
        assert not {tag for tag, _ in read.tags} & {"script", "link", "iframe"}
        return read

    return write


def same_draws(first, second):
    for name, draws in first.idata["posterior"].items():
        np.testing.assert_array_equal(draws.values, second.idata["posterior"][name].values)


def test_a_loaded_fit(report, tmp_path):
    priors = {"alpha": bl.Prior("Gamma", {"alpha": 2.0, "beta": 1 / 3}), "B10": bl.between(10, 80)}
    fit = bl.fit(CENSORED, "Weibull", priors, draws=600, chains=3)
    fit.save(tmp_path / "fit.nc")
    pyplot = sys.modules.get("matplotlib.pyplot")
    figures = pyplot.get_fignums() if pyplot else []
    read = report(bl.load(tmp_path / "fit.nc"))
    order = [attrs["id"] for tag, attrs in read.tags if tag == "section"]
    assert order == ["answer", "data", "priors", "parameters", "plots", "lives", "diagnostics", "reproduce"]
    low, middle, high = np.quantile(fit.quantile(0.1), [0.025, 0.5, 0.975])
    assert f"by {middle:.4g}" in read.text["answer"]
    assert f"{low:.4g} to {high:.4g}" in read.text["answer"]
    assert "Not drawn" not in read.text["plots"]
    assert f"Seed {fit.random_seed}" in read.text["reproduce"]
    same_draws(read.rerun(), fit)
    pyplot = sys.modules.get("matplotlib.pyplot")
    assert (pyplot.get_fignums() if pyplot else []) == figures


def test_a_comparison_with_a_failed_candidate(report):
    result = bl.compare(
        CENSORED, {MARKUP: "Weibull", "LogNormal": "LogNormal", "Unit": "Kumaraswamy"}, random_seed=1
    )
    read = report(result)
    assert result.verdict in read.text["answer"]
    assert result.table.loc["Unit", "reason"] in read.text["ranking"]
    assert MARKUP in read.text["priors"]
    pd.testing.assert_frame_equal(read.rerun().table, result.table)


def test_no_failures_is_a_caution_at_the_top(report):
    read = report(bl.fit(bl.Lifetimes([500] * 6, event=False), "Weibull", random_seed=1))
    assert "caution" in read.text["answer"]
    assert "Nothing has failed" in read.text["answer"]
    assert "no maximum-likelihood estimate" in read.text["diagnostics"]


@pytest.mark.slow
def test_groups_keep_their_order(report):
    fit = bl.fit(CENSORED, "Weibull", group=np.tile([2, 10, 11], 12), draws=100, random_seed=1)
    read = report(fit)
    assert "has not converged" in read.text["answer"]
    assert number(float(fit.quantile(0.1, group=10).median())) in read.text["lives"]
    same_draws(read.rerun(), fit)


def test_users_text_stays_text(report):
    data = CENSORED * 1
    data.name = data.unit = data.source = MARKUP
    frame = pd.DataFrame({"arm": pd.Categorical(np.tile(["z", MARKUP], 18), ["z", MARKUP])})
    estimate = bl.estimate(data, "Weibull", formula="arm", covariates=frame)
    read = report(estimate, title=MARKUP, covariates={"arm": [MARKUP, "z"]}, command=MARKUP)
    assert all(MARKUP in read.text[name] for name in ("answer", "data", "parameters", "lives", "command"))
    assert number(estimate.predict({"arm": "z"}).ppf(0.1)[0]) in read.text["lives"]
    assert read.rerun().params == estimate.params


def test_pairs(report):
    estimate = bl.estimate(bl.datasets.load("uefa"), "BITL")
    read = report(estimate)
    assert number(estimate.law.marginal(2).ppf(0.5)) in read.text["lives"]
    assert number(estimate.params["beta3"] / sum(estimate.params.values())) in read.text["parameters"]
    assert "The model misses the data" in read.text["answer"]  # BITL has no scale, and these are minutes
    assert "bl.datasets.load('uefa')" in read.text["python"]
    assert "Not drawn" not in read.text["plots"]


@pytest.mark.slow
def test_a_posterior_of_pairs(report):
    fit = bl.fit(bl.datasets.load("uefa") / 100, "BITL", random_seed=1)
    read = report(fit)
    assert "Kendall's tau" in read.text["parameters"]
    same_draws(read.rerun(), fit)


def test_classical_comparisons(report):
    result = bl.compare(bl.datasets.load("taxes_revenue"), ["Weibull", "BXIIME"], bayesian=False)
    read = report(result)
    assert "could not be tested" not in read.text["answer"]
    assert "375.290" in read.text["ranking"]
    assert "priors" not in read.text
    pd.testing.assert_frame_equal(read.rerun().table, result.table)
    hopeless = bl.compare(bl.Lifetimes([5, 5], event=False), ["Weibull", "LogNormal"], bayesian=False)
    assert "No family could be ranked" in report(hopeless).text["answer"]


@pytest.mark.parametrize(
    ("data", "family"),
    [
        (
            bl.Lifetimes.from_intervals([0, 1, 2, 3], [1, 2, 2, np.inf], [0, 0.5, 0, 1], [2, 3, 1, 4]),
            bl.Weibull,
        ),
        (bl.Lifetimes(TIMES - 50, signed=True), bl.Gumbel),
        (bl.Pairs(TIMES[:18].round(), TIMES[18:].round(), event2=TIMES[18:] < 130, resolution=1), bl.MOBE),
        (CENSORED, g.Minimum(g.Power(bl.Weibull, a=2).fix(alpha=1.5), 3).rename("Mine", beta="size")),
    ],
)
def test_the_code_restates_any_data_and_family(data, family):
    estimate, names = bl.estimate(data, family), {}
    exec("\n".join(script.write(view_of(estimate), Request([10], [1]), None)[:3]), names)
    assert names["data"] == data
    assert names["result"].params == estimate.params


def test_large_data_are_not_copied():
    estimate = bl.estimate(np.random.default_rng(0).exponential(size=MOST_ROWS + 1), "Exponential")
    assert "too many to copy" in script.write(view_of(estimate), Request(), None).gaps[0]
    named = script.write(view_of(estimate), Request(), "bl.read('big.csv')")
    assert (named.data, named.gaps) == ("data = bl.read('big.csv')", [])


def test_a_failure_leaves_the_older_page(tmp_path, monkeypatch):
    estimate, path = bl.estimate(CENSORED, "Exponential"), tmp_path / "page.html"
    path.write_text("older")

    def full(_):
        raise OSError("the disk is full")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="full"):
        write_report(estimate, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["older"]
    with pytest.raises(FileNotFoundError, match="does not exist"):
        write_report(estimate, tmp_path / "nowhere" / "page.html")
    with pytest.raises(TypeError, match="got Lifetimes"):
        write_report(CENSORED, path)


def test_a_probability_is_never_rounded_to_certainty():
    assert [percent(p) for p in (0.5, 0.99996, 0.0012, 1.0)] == ["50.0%", "99.9960%", "0.12%", ">99.9999%"]


def test_no_failures_lead_with_the_lower_bound(report):
    fit = bl.fit(bl.Lifetimes([5000], [0], count=[30]), bl.Weibull.fix(alpha=2), random_seed=1)
    answer = report(fit, level=0.9).text["answer"]
    assert f"B10 life is at least {number(np.quantile(fit.quantile(0.1), 0.1))}" in answer
    assert number(np.median(fit.quantile(0.1))) not in answer


@pytest.mark.filterwarnings("ignore:.*cannot move that plateau")
def test_a_regression_shows_its_ratios_and_is_checked_by_arm(report):
    fit = bl.fit(
        bl.datasets.load("colon_recurrence"), g.Cure(bl.Weibull), formula="trt", draws=400, random_seed=1
    )
    read = report(fit, contrast={"trt": [0, 1]}, times=[1000])
    assert "failures at trt = " in read.text["answer"] and "time ratio" in read.text["parameters"]
    gain = fit.contrast({"trt": [0, 1]}, at=1000)["difference"].sel(trt=1)
    assert number(np.median(gain)) in read.text["further"] and "Not drawn" not in read.text["plots"]


def test_a_comparison_of_existing_results_is_restated(report):
    data = bl.datasets.load("gbsg")
    models = {
        target: bl.estimate(data, "LogNormal", formula={target: "hormon"}) for target in ("time", "hazard")
    }
    result = bl.compare(models)
    pd.testing.assert_frame_equal(report(result).rerun().table, result.table)


@pytest.mark.parametrize(
    ("data", "family", "formula"),
    [
        (
            bl.datasets.load("shock_absorbers") * 1e-3,
            g.CompetingRisks({"Mode1": "Weibull", "Mode2": "Weibull"}),
            None,
        ),
        (bl.datasets.load("heart") * 2, bl.piecewise([100]), {"hazard": "transplant"}),
        (bl.Lifetimes(TIMES, cutoff=250), bl.spline(TIMES, df=2, link="odds"), None),
    ],
)
def test_the_code_restates_causes_subjects_cutoffs_and_knots(data, family, formula):
    estimate, names = bl.estimate(data, family, formula=formula), {}
    exec("\n".join(script.write(view_of(estimate), Request([10]), None)[:3]), names)
    assert names["data"] == data and names["result"].params == estimate.params


def test_numpy_values_are_written_as_plain_python():
    data = bl.Lifetimes(TIMES, signed=np.True_)
    fit = bl.estimate(data, bl.Weibull, formula=np.str_("x"), covariates={"x": np.arange(36) % 2})
    options = {"level": np.float64(0.9), "side": np.str_("lower"), "interval": np.str_("wald")}
    options |= {"costs": np.array([1.0, 9.0]), "contrast": {"x": np.arange(2)}, "use": {"x": np.zeros(1)}}
    code = script.write(view_of(fit), Request([10], [50], **options), None)
    exec("\n".join(code[:3]), {})
    assert "np." not in code.analysis
    assert "costs=[1.0, 9.0]" in code.analysis and "contrast={'x': [0, 1]}" in code.analysis


def test_a_contradicted_prior_is_not_blamed_on_the_family(tmp_path):
    times = bl.Weibull.freeze(2, 800).rvs(30, random_state=1)
    with pytest.warns(bl.TrustWarning, match="prior"):
        fit = bl.fit(times, "Weibull", {"beta": bl.between(2, 4, 0.99)}, random_seed=1)
    page = fit.report(tmp_path / "page.html").read_text()
    assert "while a prior contradicts" in page and "nother model may suit" not in page
