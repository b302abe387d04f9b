"""What the columns mean: status, intervals, pairs, dates, covariates and DataFrames."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy import inf

import bayeslife as bl

FIRST_FAILED = bl.Lifetimes([5, 7], [1, 0])


@pytest.mark.parametrize(
    "coding",
    [
        "event 1 0", "failed TRUE False", "status yes No", "dead Y n", "event T F", "Status F S", "state f c",
        "status Failed Suspended", "result dead alive", "censored 0 1", "is_censored no yes", "alive 0 1",
        "censored F T", "censored failed censored", "suspended false true", "censor dead alive",
    ],
)  # fmt: skip
def test_status_codings(read, coding):
    assert read("time,{}\n5,{}\n7,{}\n".format(*coding.split())) == FIRST_FAILED


@pytest.mark.parametrize(
    ("coding", "options"),
    [
        ("status 2 1", {"failed": 2}),
        ("status 1 2", {"failed": "1"}),
        ("status 1 -1", {"failed": 1}),
        ("status(0=failed) 0 1", {"failed": 0}),
        ("status kaputt ok", {"failed": ["Kaputt", "defekt"]}),
        ("status F no", {"failed": "F"}),
        ("cens 1 0", {"event": "cens"}),
        ("censor 0 1", {"censored": "censor"}),
        ("not_failed 0 1", {"censored": "Not Failed"}),
    ],
)
def test_unclear_status_is_never_guessed(read, coding, options):
    text = "time,{}\n5,{}\n7,{}\n".format(*coding.split())
    with pytest.raises(bl.DataError, match=f"{next(iter(options))}="):
        read(text)
    assert read(text, **options) == FIRST_FAILED


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("5\n7+\n", {}, FIRST_FAILED),
        ("time;x\n5,0;a\n7,0 +;b\n", {}, FIRST_FAILED),
        ("5,1\n7,0\n", {"time": 0, "event": 1}, FIRST_FAILED),
        ("1 5\n0 7\n", {"time": "1", "event": "0"}, FIRST_FAILED),
        ("time,event,censored\n5,1,0\n7,0,1\n", {}, FIRST_FAILED),
        ("Dauer (h),Aus Fall\n5,1\n7,0\n", {"time": "dauer", "event": "ausfall"}, FIRST_FAILED),
        ("time,status\n5,new\n", {"event": False}, bl.Lifetimes([5])),
        ("time,state,sex\n5,Ohio,F\n", {}, bl.Lifetimes([5])),
        ("2020\n5\n", {"header": True}, bl.Lifetimes([5])),
        ("time\n-5\n", {"signed": True}, bl.Lifetimes([-5], signed=True)),
        ("entry,exit,qty\n1,5,3\n", {}, bl.Lifetimes([5], None, [1], [3])),
        ("time,n\n5,3\n", {"count": "n"}, bl.Lifetimes([5], count=[3])),
        ("time (days),entry (h)\n5,48\n", {}, bl.Lifetimes([5], None, [2])),
        ("hours\n48\n", {"unit": "days"}, bl.Lifetimes([2])),
        (
            "0\n4\n6+\n",
            {"resolution": 2, "header": False},
            bl.Lifetimes.from_intervals([0, 3, 6], [1, 5, inf]),
        ),
        (
            "lower,upper\n,3\n2,2\n4,\n5,Inf\n",
            {},
            bl.Lifetimes.from_intervals([0, 2, 4, 5], [3, 2, inf, inf]),
        ),
        ("left,right,event\n5,5,1\n7,7,0\n", {}, FIRST_FAILED),
        ("t1,t2,status1,censored2\n1,2,0,0\n", {}, bl.Pairs([1], [2], [0], [1])),
        ("a,b\n1,2+\n", {"time1": "a", "time2": "b", "resolution": 1}, bl.Pairs([1], [2], [1], [0], 1)),
        ("time,x1,x2\n5,1.5,2.5\n", {}, bl.Lifetimes([5])),
    ],
)
def test_forms_of_data(read, text, options, expected):
    assert read(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("time,event\n5,1\n7,\n", {}, "line 3, column 'event': the status is missing"),
        ("time,event\n5,1\n7,#N/A\n", {"failed": 1}, "line 3, column 'event'"),
        ("time,status\n5,F\n7,F\n", {}, "failed or false"),
        ("time,status\n5,2\n7,1\n", {"failed": "dead"}, "matches nothing"),
        ("time\n5\n", {"failed": 2}, "needs a status column"),
        ("time,event\n5+,1\n", {}, "line 2, column 'time': .*status says failed"),
        ("time,event,censored\n5,1,1\n", {}, "line 2, .*disagree"),
        ("time,n\n5,3\n7,8\n", {}, "count='n' or count=False"),
        ("time,count\n5,1\n7,0.5\n", {}, "line 3, column 'count'"),
        ("time,entry\n5,1\n7,8\n", {}, "line 3, column 'entry': entry is after"),
        ("lower,upper\n1,2\n5,4\n", {}, "line 3, column 'lower'.*above upper"),
        ("lower,upper,count\n1,2,1\n,,3\n", {}, "line 3, .*both ends"),
        ("lower,upper,event\n1,2,0\n", {}, "line 2, .*disagree"),
        ("lower,load\n1,2\n", {}, "upper="),
        ("time,lower,upper\n1,1,2\n", {}, "time='time' or lower='lower', upper='upper'"),
        ("time1,time2,status\n1,2,0\n", {}, "event1="),
        ("start,stop\n1,2\n", {}, "entry='start', time='stop'"),
        ("hours,x\n1,2\n", {"time": "huors"}, "Did you mean 'hours'"),
        ("a,b\n1,0\n", {"time": "a", "event": "a"}, "both"),
    ],
)
def test_columns_that_make_no_sense(read, text, options, cause):
    with pytest.raises(bl.DataError, match=cause):
        read(text, **options)


@pytest.mark.parametrize(
    ("start", "end", "options", "expected"),
    [
        ("2024-02-01", "2024-03-15", {}, 43),
        ("2024/2/1", "2024/03/15", {"dayfirst": True}, 43),
        ("01/02/2024", "15/03/2024", {}, 43),
        ("2/1/2024", "3/15/2024", {}, 43),
        ("01.02.2024", "15.03.2024", {}, 43),
        ("1 Feb 2024", "March 15, 2024", {}, 43),
        ("01-Feb-24", "15-Mar-24", {"dayfirst": True}, 43),
        ("01/02/2024", "01/03/2024", {"dayfirst": True}, 29),
        ("01/02/2024", "01/03/2024", {"dayfirst": False}, 1),
        ("2024-02-01", "2024-03-15", {"unit": "weeks"}, 43 / 7),
        ("2024-02-01 08:00", "2024-02-01T09:30:00", {"unit": "h"}, 1.5),
        ("1/31/2024 12:15 AM", "1/31/2024 1:15 PM", {"unit": "hours"}, 13),
        ("2024-03-31T00:00+01:00", "2024-03-31T12:00+02:00", {"unit": "hours"}, 11),
        ("45323", "45366", {"start": "start", "end": "end"}, 43),
    ],
)
def test_dates_give_durations(read, start, end, options, expected):
    assert read(f"start;end\n{start};{end}\n", **options).time == pytest.approx([expected])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("01/02/2024,01/03/2024", "line 2, column 'start': .*dayfirst="),
        ("13/02/2024,03/15/2024", "mix day-first and month-first"),
        ("24/02/01,24/03/15", "two digits.*dayfirst="),
        ("2024-02-01,2024-02-30", "line 2, column 'end': '2024-02-30' is not a date"),
        ("2024-02-01,2024-01-01", "line 2, column 'end': .*before the start"),
        ("2024-02-01,2024-03-01\n2024-02-01,", "line 3, column 'end': the date is missing"),
        ("2024-02-01T00:00Z,2024-03-01", "time zone"),
    ],
)
def test_unclear_dates_are_refused(read, rows, cause):
    with pytest.raises(bl.DataError, match=cause):
        read(f"start,end\n{rows}\n")


def test_a_date_of_entry_becomes_an_age(read):
    data = read("start,entry,end\n2024-01-01,2024-01-11,2024-01-31\n")
    assert (data, data.unit) == (bl.Lifetimes([30], entry=[10]), "days")


def test_covariates_are_numbers_or_text(read):
    data = read("time;load;lot;arm;arm;size\n5;1.200,5;007;=A1;x;3\n7;n/a;012;NA;y;4\n")
    expected = {"load": [1200.5, np.nan], "lot": ["007", "012"], "arm": ["=A1", "NA"], "arm_4": ["x", "y"]}
    pd.testing.assert_frame_equal(data.covariates, pd.DataFrame(expected | {"size": [3, 4]}))
    assert read("time\n5\n").covariates is None


def test_spreadsheet_errors_and_decimals_do_not_make_a_covariate_text(read):
    data = read("time,load\n5,2.5\n7,#N/A\n8,#DIV/0!\n")
    np.testing.assert_array_equal(data.covariates["load"], [2.5, np.nan, np.nan])
    frame = pd.DataFrame({"time": [5, 7], "load": [Decimal("1.200"), Decimal(340)]})
    assert bl.read(frame).covariates["load"].tolist() == [1.2, 340]


def test_a_dataframe_keeps_its_covariates_and_is_not_changed():
    columns = {"T ime": [5, 7], "Failed": [True, False], "arm": pd.Categorical(["1", "2"]), "x": ["1,5", "2"]}
    frame = pd.DataFrame(columns, index=[9, 4])
    before = frame.copy()
    data = bl.read(frame)
    assert data == FIRST_FAILED
    pd.testing.assert_frame_equal(data.covariates, pd.DataFrame({"arm": columns["arm"], "x": [1.5, 2]}))
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_dates_and_durations_in_a_dataframe(zone):
    start = pd.Series(pd.to_datetime(["2024-03-30", "2024-01-01"])).dt.tz_localize(zone)
    lives = pd.to_timedelta([36, 12], unit="h")
    assert bl.read(pd.DataFrame({"start": start, "end": start + lives})) == bl.Lifetimes([1.5, 0.5])
    assert bl.read(pd.DataFrame({"time": lives}), unit="days") == bl.Lifetimes([1.5, 0.5])


@pytest.mark.parametrize("dtype", [float, "Int64", object])
def test_errors_in_a_dataframe_name_rows(dtype):
    with pytest.raises(bl.DataError, match=r"column 'time'.*missing in row 1 \(counting from 0\)"):
        bl.read(pd.DataFrame({"time": pd.Series([5, None], dtype=dtype)}))


def test_a_life_table_whose_last_start_is_the_sum_of_the_others(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("lower,upper,count\n0,10,3\n10,20,8\n20,30,12\n30,,9\n")
    expected = bl.Lifetimes.from_intervals([0, 10, 20, 30], [10, 20, 30, float("inf")], count=[3, 8, 12, 9])
    assert bl.read(path) == expected
