"""Every way in which a file says that a time is not a plain failure."""

import ast
import datetime as dt
import re

import pandas as pd
import polars as pl
import pytest
from numpy import inf
from scipy import stats

import bayeslife as bl
from tests.practice import frame, path

ends = bl.Lifetimes.from_intervals
FIRST_FAILED = bl.Lifetimes([5, 7], [1, 0])
EACH_SIDE = ends([0, 5, 7], [3, 5, inf])
TWO_CAUSES = bl.Lifetimes([3, 5, 7], [1, 1, 0], cause=["Surge", "Wear", None])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("hours,event\n3,Left\n5,Exact\n7,Right\n", EACH_SIDE),
        ("hours,kind\n3,left-censored\n5,failed\n7,Right censored\n", EACH_SIDE),
        ("hours,status\n3,L\n5,F\n7,R\n", EACH_SIDE),
        ("<3\n5\n>7\n", EACH_SIDE),
        ("time;x\n≤ 3,0 h;a\n5 h;b\n>=7 h;c\n", EACH_SIDE),
        ("time,censored\n<3,1\n5,0\n7,1\n", EACH_SIDE),
        ("time,event,left_censored\n3,0,1\n5,1,0\n7,0,0\n", EACH_SIDE),
        ("time,Left Censored,right_censored\n3,yes,no\n5,no,no\n7,no,yes\n", EACH_SIDE),
        ("time,left_censored\n3,1\n5,0\n", EACH_SIDE[:2]),
        ("lower,upper,event\n3,3,Left\n5,5,Failed\n7,7,Right\n", EACH_SIDE),
        ("lower,upper,event\n3,,Left\n5,5,Failed\n,7,Right\n", EACH_SIDE),
        ("lower,upper,type\n0,3,Left\n3,5,Interval\n7,,Right\n", ends([0, 3, 7], [3, 5, inf])),
        ("time,category\n5,F\n7,C\n", FIRST_FAILED),
        ("AVAL,CNSR\n5,0\n7,1\n", FIRST_FAILED),
        ("time,mode\n5,Failed\n7,Suspended\n", FIRST_FAILED),
        ("time,x\n" + "5,F\n" * 300 + "7,S\n", FIRST_FAILED[[0] * 300 + [1]]),
        ("time,event,mode\n5,1,auto\n7,0,auto\n", FIRST_FAILED),
        ("kilocycles,mode\n3,Surge\n5,Wear\n7,Suspended\n", TWO_CAUSES),
        ("time,status,Failure mode\n3,1,Surge\n5,1,Wear\n7,0,\n", TWO_CAUSES),
        ("time,mode\n3,Surge\n5,Wear\n7,\uff23ensored.\n", TWO_CAUSES),
        ("time,cause\n3,Surge\n5,Wear\n7,0\n", TWO_CAUSES),
        ("time,status,cause\n3,1,a\n4,1,A\n5,1,\n", bl.Lifetimes([3, 4, 5], cause=["a", "a", None])),
        ("time,cutoff\n3,4\n5,\n", bl.Lifetimes([3, 5], cutoff=[4, inf])),
        ("hours,failures,suspensions\n5,2,0\n7,1,4\n", bl.Lifetimes([5, 7, 7], [1, 1, 0], count=[2, 1, 4])),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_read_as_they_say(read, text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "advice", "expected"),
    [
        ("time,relapse\n5,1\n7,0\n", "event='relapse'", FIRST_FAILED),
        ("time,horTh,cens\n5,no,1\n7,yes,0\n", "event='cens'", FIRST_FAILED),
        ("time,lost\n5,no\n7,yes\n", "censored='lost'", FIRST_FAILED),
        ("time,below_limit\n3,1\n5,0\n", "left_censored='below_limit'", EACH_SIDE[:2]),
        ("time,result\n5,Fail\n7,OK\n", "event='result'", FIRST_FAILED),
        ("time,type\n3,Left\n7,Right\n", "event='type'", EACH_SIDE[[0, 2]]),
        ("time,side\n3,Left\n7,Right\n", "event=False", bl.Lifetimes([3, 7])),
        ("time,dead,censoring\n3,1,left\n5,1,exact\n7,0,right\n", "event='censoring'", EACH_SIDE),
        ("time,status\n3,Surge\n5,Wear\n7,Suspended\n", "cause='status'", TWO_CAUSES),
        ("time,finding\n3,Surge\n5,Wear\n7,still running\n", "cause='finding'", TWO_CAUSES),
        ("time,cause\n3,Surge\n5,Wear\n", "cause='cause'", TWO_CAUSES[:2]),
        ("time,status\n3,2\n7,0\n", "cause='status'", bl.Lifetimes([3, 7], [1, 0], cause=[2, None])),
        ("time,inspected,failed\n3,1,1\n7,2,0\n", "failures='failed'", ends([0, 7], [3, inf], count=[1, 2])),
        ("time,failed\n3,12\n5,1\n", "count='failed'", bl.Lifetimes([3, 5], count=[12, 1])),
        ("time,status,cutoff\n5,1,7\n7,0,7\n", "cutoff=False", FIRST_FAILED),
        (
            "time,mode\n3,Surge\n5,Wear\n7,Lost to follow-up\n8,Censored\n",
            "failed=['Surge', 'Wear']",
            bl.Lifetimes([3, 5, 7, 8], [1, 1, 0, 0], cause=["Surge", "Wear", None, None]),
        ),
    ],
)
def test_the_advice_leads_to_the_right_data(read, text, advice, expected):
    with pytest.raises(bl.DataError, match=re.escape(advice)):
        read(text)
    name, value = advice.split("=")
    assert read(text, **{name: ast.literal_eval(value)}) == expected


def test_empty_causes_are_survivors_or_masked_as_told(read):
    text = "time,cause\n3,Surge\n5,Wear\n7,\n"
    with pytest.raises(
        bl.DataError, match=re.escape("failed=['Surge', 'Wear']; if they are failures, add '?'")
    ):
        read(text, cause="cause")
    assert read(text, cause="cause", failed=["Surge", "Wear"]) == TWO_CAUSES
    masked = bl.Lifetimes([3, 5, 7], cause=["Surge", "Wear", None])
    assert read(text, cause="cause", failed=["Surge", "Wear", "?"]) == masked


def test_left_is_censoring_only_among_kinds_of_censoring(read):
    assert read("time,event\n3,Left\n5,Failed\n7,Right\n", failed="Failed") == EACH_SIDE
    assert read("time,status\n5,Left\n7,Stayed\n", failed="Left") == FIRST_FAILED
    assert read("time,c\n3,-1\n5,0\n7,1\n", event="c", failed=0, failed_before=-1) == EACH_SIDE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,event\n3,Interval\n7,Right\n", "line 2.*lower= and upper="),
        ("time,event\n<3,Suspended\n", "said to be working"),
        ("time,event\n>3,1\n", "status says failed"),
        ("time\n3\n5-10\n", "line 3.*lower= and upper="),
        ("time\n3\n5*\n", r"line 3.*like 100\+"),
        ("time1,time2\n<3,4\n", "pairs can only be right-censored"),
        ("lower,upper,event\n2,3,Left\n7,7,Right\n", r"line 2.*disagree with the status. Correct it.$"),
        ("time,event,cause\n3,1,Censored\n4,1,Wear\n", "marks a survivor, but the row is a failure"),
        ("hours,inspected,failed\n4,3,5\n", "more than were inspected"),
        ("time,remark\n3,cracked\n5,test stopped (not failed)\n", "may be the status"),
    ],
)
def test_contradictions_and_doubts_are_refused(read, text, cause):
    with pytest.raises(bl.DataError, match=cause):
        read(text)


@pytest.mark.parametrize("name", bl.datasets.names()[-9:])
def test_the_bundled_files_need_no_options(name):
    assert bl.read(path(name)) == bl.read(frame(name)) == bl.datasets.load(name)


@pytest.mark.parametrize(
    ("name", "options", "units", "failures", "causes"),
    [
        ("circuits", {}, 4156, 28, 0),
        ("mgus2", {}, 1384, 975, 2),
        ("mice", {"cause": "cause"}, 181, 181, 3),
        ("rotterdam", {}, 2982, frame("rotterdam")["status"].sum(), 0),
        ("superalloy", {}, 26, 22, 0),
        ("turbine", {}, 432, 106, 0),
    ],
)
def test_practitioners_files(name, options, units, failures, causes):
    data = bl.read(path(name), **options)
    assert (data.n_observations, data.n_failures, len(data.causes)) == (units, failures, causes)


def test_turbine_wheels_in_either_form():
    wide = frame("turbine")
    long = wide.assign(Left=wide["failed"], Right=wide["inspected"] - wide["failed"])
    long = long.melt("hours", ["Left", "Right"], "event", "count")
    for table in (wide, long):
        params = bl.estimate(bl.read(table), "Weibull").params
        assert params == pytest.approx({"alpha": 2.175780, "beta": 46.77723}, rel=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {"subject": "id"},
        {"entry": "start", "time": "stop"},
        {"start": "start", "end": "stop", "subject": "id"},
    ],
)
def test_rows_of_one_subject(options):
    assert bl.read(path("heart"), **options) == bl.datasets.load("heart")


def test_dates_count_from_the_first_start_of_a_subject(read):
    text = "id,start,end,event\nA,2024-01-01,2024-01-04,0\nA,2024-01-04,2024-01-06,1\n"
    assert read(text, subject="id") == bl.Lifetimes([3, 5], [0, 1], [0, 3], subject=["A", "A"])


def test_a_dated_cutoff_is_truncation_only_on_request(read):
    text = "start,end,cutoff\n2024-01-01,2024-01-04,2024-01-05\n"
    assert read(text) == bl.Lifetimes([3])
    assert read(text, cutoff="cutoff") == bl.Lifetimes([3], cutoff=4)


def test_rounding_keeps_causes_and_stays_under_the_cutoff(read):
    data = read("time,event,cause,cutoff\n4,1,a,4.5\n", resolution=2)
    assert data == ends([3], [4.5], cause=["a"], cutoff=4.5)


def test_scipys_censored_data():
    held = stats.CensoredData([5], left=[3], right=[7], interval=[[1, 2]])
    expected = ends([5, 0, 7, 1], [5, 3, inf, 2])
    assert bl.read(held) == bl.estimate(held, "Exponential").data == expected
    pd.testing.assert_frame_equal(bl.kaplan_meier(held), bl.kaplan_meier(expected))


def test_polars():
    modes = pl.Series(["Surge", "Wear", "Suspended"], dtype=pl.Enum(["Wear", "Suspended", "Surge"]))
    table = pl.DataFrame(
        {"life": [dt.timedelta(days) for days in (3, 5, 7)], "mode": modes, "x": [1, None, 2]}
    )
    data = bl.read(table.lazy(), unit="days")
    assert data == TWO_CAUSES and data.causes == ("Wear", "Surge")
    assert data.covariates["x"].isna().tolist() == [False, True, False]
    for labels in (modes, modes.cast(pl.String), modes.cast(pl.String).cast(pl.Categorical)):
        assert bl.Lifetimes(pl.Series([3, 5, 7]), modes != "Suspended", cause=labels) == TWO_CAUSES
