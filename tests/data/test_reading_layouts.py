"""Tables that mean something other than a unit to a row, and the advice that leads to their meaning."""

import datetime as dt
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy import inf

import bayeslife as bl
from tests.practice import frame, path

ends = bl.Lifetimes.from_intervals
READ_OUT = ends([0, 168, 500, 1000, 2000], [168, 500, 1000, 2000, inf], count=[1, 2, 5, 9, 60])
RUN_OUT = bl.Lifetimes([310, 540, 720, 900, 900], [1, 1, 1, 0, 0])


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns))]) + "\n"


def asks(read, text, advice, **options):
    with pytest.raises(bl.DataError, match=re.escape(advice)) as error:
        read(text, **options)
    return str(error.value)


@pytest.mark.parametrize("units", [(76, 74, 69, 60), (77, 76, 74, 69)], ids=["after", "before"])
@pytest.mark.parametrize(
    "header", ["Failed,Survivors", "Failed,Inspected", "Failed,Sample size", "Rejects,Good"]
)
def test_readouts_of_the_same_units(read, header, units):
    text = table(f"Hours,{header}", (168, 500, 1000, 2000), (1, 2, 5, 9), units)
    asks(read, text, "layout='readouts'")
    assert read(text, layout="readouts") == READ_OUT


def test_the_fit_to_readouts_and_the_way_to_separate_units(read):
    text = "Hours,Failed,Survivors\n168,1,76\n500,2,74\n1000,5,69\n2000,9,60\n"
    params = bl.estimate(read(text, layout="readouts"), "Weibull").params
    assert params == pytest.approx({"alpha": 1.2353, "beta": 6151.1}, rel=1e-4)
    assert read(text, failures="Failed", survivors="Survivors").n_observations == 296


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [0, 3, 1, 4, 2], [4, 3, 2, 1, 0]])
def test_readouts_of_several_lots_with_units_taken_off_test(read, order):
    rows = np.array(["A,100,1,9", "A,200,2,5", "A,400,1,4", "B,100,0,20", "B,400,3,17"])
    text = table("Lot,Hours,Failed,Survivors", rows[order])
    asks(read, text, "layout='readouts'")
    data = read(text, layout="readouts")
    assert sorted(zip(data.covariates["Lot"], data.lower, data.upper, data.count)) == [
        ("A", 0, 100, 1), ("A", 100, 200, 2), ("A", 100, inf, 2), ("A", 200, 400, 1), ("A", 400, inf, 4),
        ("B", 100, 400, 3), ("B", 400, inf, 17),
    ]  # fmt: skip


def test_running_totals_of_failures_are_refused(read):
    text = table("Hours,Failed,Survivors", (168, 500, 1000), (1, 3, 8), (76, 74, 69))
    asks(read, text, "layout='readouts'")
    asks(read, text, "only the new failures", layout="readouts")


@pytest.mark.parametrize("header", ["Failures,Suspensions", "Failure time (h),Suspension time (h)"])
def test_side_by_side(read, header):
    text = f"{header}\n310,900\n540,900\n720,\n"
    assert "skip" not in asks(read, text, "layout='side_by_side'")
    assert read(text, layout="side_by_side") == read(text[:-2], layout="side_by_side") == RUN_OUT


def test_side_by_side_under_any_headers_and_units(read):
    text = "b (days),a (h)\n37.5,310\n37.5,540\n,720\n"
    asks(read, text, "failures= and survivors=", layout="side_by_side")
    assert read(text, layout="side_by_side", failures="a", survivors="b") == RUN_OUT
    with pytest.raises(ValueError, match="readouts, side_by_side"):
        read(text, layout="wide")


@pytest.mark.parametrize(
    ("header", "counts"),
    [
        *((header, (12, 15, 11, 20)) for header in ("No. of units", "Pcs", "Samples", "Number of patients")),
        ("Pcs", (1, 2, 3, 4)),
        ("#", (2, 1, 3, 17)),
        ("Anzahl", (2, 3, 2, 40)),
        ("Bearings", (1, 1, 3, 1)),
    ],
)
def test_a_possible_count_is_asked_about(read, header, counts):
    text = table(f"Hours,Status,{header}", (120, 340, 410, 500), "FFFS", counts)
    asks(read, text, f"count={header!r} or count=False")
    assert read(text, count=header).n_observations == sum(counts)
    assert (
        read(text, count=False).notes[-1] == f"Not part of the lifetimes, but kept as covariates: {header!r}."
    )


@pytest.mark.parametrize(
    "column",
    ["Serial no.,7,3,90,12", "Rig,1,2,1,2", "Celsius,80,80,120,120", "kV,5,7,10,15", "Load (N),4,4,2,9"],
)
def test_plain_covariates_raise_no_question(read, column):
    header, *values = column.split(",")
    assert read(table(f"Hours,Status,{header}", (120, 340, 410, 500), "FFFS", values)).n_observations == 4


@pytest.mark.parametrize(
    ("header", "cells", "advice", "options"),
    [
        ("P/F", "F,F,F,P,P", "event='P/F'", {}),
        ("Comment", ",,,run-out,run-out", "survived=['run-out']", {"survived": "run-out"}),
        ("Runout", ",,,x,x", "survived=['x']", {"survived": "x"}),
        ("Runout", ",,,1,1", "survived=['1']", {"survived": 1}),
        ("Riss", "x,x,x,,", "failed=['x']", {"failed": "x"}),
        ("Riss", "x,x,x,,", "survived=", {"survived": ""}),
        ("Befund", "Bruch,Bruch,Bruch,heil,heil", "event='Befund'", {"survived": "heil"}),
        ("Note", ",at grip,,run-out,no break", "failed=", {"failed": ["", "at grip"]}),
    ],
)
def test_the_values_that_mean_a_survivor(read, header, cells, advice, options):
    text = table(f"Cycles,{header}", RUN_OUT.time, cells.split(","))
    assert "skip" not in asks(read, text, advice)
    assert read(text, event=header, **options) == RUN_OUT


def test_a_gap_among_both_kinds_is_still_missing(read):
    text = "time,status\n5,a\n6,b\n7,\n"
    asks(read, text, "the status is missing", survived="b")
    assert read(text, survived=["b", ""]) == bl.Lifetimes([5, 6, 7], [1, 0, 0])
    asks(read, text, "the same value", survived="b", failed="b")


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (
            "time,status,qty\n5,F,1\n,F,2\n,S,30\n9,S,1\n",
            "skip=[3, 4], which loses 2 failures and 30 survivors",
        ),
        ("time,status\n5,F\n6,\n9,S\n", "0 failures and 0 survivors, and 1 of unknown status"),
        ("time,status\n5,F\n,S\n,S\n", "no survivor would be left"),
        ("time,status\n?,F\n6,S\n", "no failure would be left"),
        ("time\n5\n6\nrunout\n", "no survivor would be left"),
        ("hours,failures,suspensions\n5,2,0\n,1,4\n9,1,1\n", "1 failure and 4 survivors"),
        ("id,cycles,comment\na,5\nb,6\nc,9,run-out\n", "Give each row all its fields"),
    ],
)
def test_advice_to_drop_rows_gives_its_cost(read, text, advice):
    assert ("skip=" in asks(read, text, advice)) == ("failures and" in advice or "failure and" in advice)


def test_advice_to_drop_rows_that_lack_a_covariate():
    data = bl.Lifetimes([3, 4, 5, 6, 7], [1, 1, 1, 0, 0], count=[1, 2, 1, 9, 1])
    with pytest.raises(bl.DataError, match="missing='drop', which loses 2 failures and 9 survivors"):
        bl.estimate(data, "Weibull", formula="x", covariates={"x": [1, None, 2, None, 3]})
    with pytest.raises(bl.DataError, match="no survivor would be left") as error:
        bl.estimate(data, "Weibull", group=["a", "b", "a", None, None])
    assert "drop" not in str(error.value)


def test_a_merged_cell_holds_for_all_its_rows(read):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [
        ["Oven test"],
        ["Temp", "Hours"],
        [],
        [150, 90],
        [None, 70],
        [],
        [None, 80],
        [170, 20],
        [None, 30],
    ]:
        book.active.append(row)
    for area in ("A1:B1", "A2:A3", "B2:B3", "A4:A7", "A8:A9"):
        book.active.merge_cells(area)
    book.save(file)
    data = read(file.getvalue())
    assert (data, data.covariates["Temp"].tolist()) == (
        bl.Lifetimes([90, 70, 80, 20, 30]),
        [150] * 3 + [170] * 2,
    )
    assert read(file.getvalue(), skip=4).covariates["Temp"].tolist() == [150, 150, 170, 170]


@pytest.mark.parametrize("as_of", ["2024-03-01", dt.date(2024, 3, 1), pd.Timestamp("2024-03-01")])
def test_as_of_ends_the_blank_dates(read, as_of):
    text = "Installed,Failure date\n2024-01-01,2024-01-11\n2024-02-01,\n"
    asks(read, text, "as_of=")
    dated = pd.read_csv(io.StringIO(text), parse_dates=[0, 1])
    assert read(text, as_of=as_of) == bl.read(dated, as_of=as_of) == bl.Lifetimes([10, 29], [1, 0])


def test_as_of_beside_a_status(read):
    text = "start,end,status\n2024-01-01,2024-01-11,S\n2024-01-01,2024-01-21,F\n2024-02-01,n/a,{}\n"
    assert read(text.format("S"), as_of="2024-03-01") == bl.Lifetimes([10, 20, 29], [0, 1, 0])
    asks(read, text.format("F"), "a failure has no date", as_of="2024-03-01")
    asks(read, text.format("S"), "is after as_of=", as_of="2024-01-15")
    asks(read, "time\n5\n", "needs columns of dates", as_of="2024-01-15")


@pytest.mark.parametrize(
    ("header", "unit"), [("Time", "hours"), ("Life (h:mm)", "hours"), ("Time (mm:ss)", "minutes")]
)
def test_hours_and_minutes(read, header, unit):
    data = read(f"Rig 4\n{header},Shift start\n120:30,08:00\n7:45+,16:00\n48,08:00\n")
    assert (data, data.unit) == (bl.Lifetimes([120.5, 7.75, 48], [1, 0, 1]), unit)
    assert data.covariates["Shift start"][0] == "08:00"


def test_what_may_be_a_time_of_day_is_asked_about(read):
    asks(read, "Time\n08:30\n17:00:36\n", "unit='hours'")
    assert read("Time\n08:30\n17:00:36\n", unit="hours") == bl.Lifetimes([8.5, 17.01])


def test_a_missing_upper_end():
    with pytest.raises(bl.DataError, match="the upper end is inf"):
        ends([1, 2], [2, np.nan])


def test_repairs_are_not_taken_for_lives(read):
    for source in (path("valve_seats"), frame("valve_seats").sort_values("days")):
        with pytest.raises(bl.DataError, match=r"'engine' repeat with rising ages.*subject=False"):
            bl.read(source)
    assert bl.read(path("valve_seats"), subject=False).n_observations == 89
    asks(read, "Serial,Hours\nA7,120\nA7,410\nB2,95\nB2,300\nC1,700\n", "rising ages")
    assert bl.read(path("kidney")).n_observations == 76
