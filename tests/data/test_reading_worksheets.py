"""Sheets as reliability programs export them."""

import pytest
from numpy import inf

import bayeslife as bl

INSPECTED = bl.Lifetimes.from_intervals([0, 100, 200], [100, 200, inf], count=[2, 3, 10])


@pytest.mark.parametrize(
    ("header", "unit"), [("Time to F or S", ""), ("Time F/S", ""), ("time_s", "seconds"), ("Life h", "hours")]
)
def test_the_initial_of_a_status_is_no_unit(read, header, unit):
    assert read(f"State,{header}\nF,120\nS,200\n").unit == unit


@pytest.mark.parametrize("time", ["State End Time", "Hours"])
def test_the_last_inspection_is_not_ignored(read, time):
    text = f"Last Inspected,State,{time},Number in State\n0,F,100,2\n100,F,200,3\n200,S,200,10\n"
    with pytest.raises(bl.DataError, match=f"lower='Last Inspected', upper='{time}' .* or time='{time}'"):
        read(text)
    intervals = read(text, lower="Last Inspected", upper=time)
    assert (intervals.lower.tolist(), intervals.upper.tolist()) == ([0, 100, 200], [100, 200, inf])
    assert read(text, time=time).lower.tolist() == [100, 200, 200]


def test_an_asterisk_is_an_open_end(read):
    assert read("lower,upper,count\n*,100,2\n100,200,3\n200,*,10\n") == INSPECTED


def test_no_advice_turns_a_survivor_into_a_failure(read):
    with pytest.raises(bl.DataError, match=r"line 3.*as the lower end, and no upper end.$"):
        read("lower,upper,state\n0,100,F\n100,200,S\n")
