import pickle

import numpy as np
import pandas as pd
import pytest

import bayeslife as bl


def test_a_survivor_has_no_cause_and_a_missing_cause_is_masked():
    data = bl.Lifetimes([1, 2, 3, 4, 5], [1, 0, 1, 1, 1], cause=["wear", "Censored", None, "shock", np.nan])
    assert data.causes == ("wear", "shock")
    assert data.cause.tolist() == ["wear", None, None, "shock", None]
    assert str(data) == "5 lifetimes (1 right-censored, 1 from wear, 1 from shock, 2 of masked cause)"
    assert data[3:].causes == data.causes and data[3:].cause.tolist() == ["shock", None]
    assert data[3:4] == bl.Lifetimes([4], cause=["shock"]) != bl.Lifetimes([4], cause=["wear"])


def test_causes_follow_their_categories_and_numbers_stay_whole():
    modes = pd.Series(["b", "a", None], dtype=pd.CategoricalDtype(["unused", "a", "b"]))
    assert bl.Lifetimes([1, 2, 3], cause=modes).causes == ("a", "b")
    assert bl.Lifetimes([1, 2, 3], cause=[2.0, np.nan, 1.0]).causes == ("2", "1")
    assert bl.Lifetimes([1, 2], cause=pd.array([pd.NA, 3], dtype="Int64")).cause.tolist() == [None, "3"]


@pytest.mark.parametrize("cause", [["wear", "Censored"], [1, 0]])
def test_all_failed_is_not_assumed_against_the_causes(cause):
    with pytest.raises(bl.DataError, match=r"survivor in row 1.*event="):
        bl.Lifetimes([1, 2], cause=cause)


def test_a_cutoff_is_a_time():
    data = bl.Lifetimes([1, 2, 3], cutoff=[4, 4, np.inf])
    assert not data.is_complete and data != bl.Lifetimes([1, 2, 3])
    assert (data * 2)[1:] == bl.Lifetimes([4, 6], cutoff=[8, np.inf])
    assert bl.Lifetimes.from_intervals(**data.to_frame()) == data


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"cutoff": 1.5}, "after its cutoff in row 1"),
        ({"cutoff": 2, "event": [1, 0]}, "outlived its cutoff in row 1"),
        ({"cutoff": 2, "entry": [0, 2]}, "not after the entry in row 1"),
        ({"subject": [7, 7], "entry": [0, 0.5]}, "overlap in time in rows 0, 1"),
        ({"subject": [7, 7], "entry": [0, 1], "event": [0, 1], "count": [1, 2]}, "different counts"),
        ({"subject": [7, 7], "entry": [0, 1], "event": [0, 1], "cutoff": 5}, "several rows"),
        ({"subject": [7, None]}, "subject is missing in row 1"),
        ({"cause": ["a"]}, "Unequal lengths"),
    ],
)
def test_contradictions_are_refused(options, problem):
    with pytest.raises(bl.DataError, match=problem):
        bl.Lifetimes([1, 2], **options)


def test_the_rows_of_a_subject_are_one_observation_in_any_order():
    heart = bl.datasets.load("heart")
    shuffled = heart[np.random.default_rng(1).permutation(len(heart))]
    assert str(heart) == str(shuffled) == "103 lifetimes in 172 rows (28 right-censored)"
    assert bl.Lifetimes.from_intervals(**shuffled.to_frame()) == shuffled
    assert heart[2:6].subject.tolist() == [3, 3, 4, 4] and heart[2:6].n_observations == 2
    assert pickle.loads(pickle.dumps(heart)) == heart


def test_a_subject_may_have_several_lifetimes():
    kidney = bl.datasets.load("kidney")
    data = bl.Lifetimes(kidney.time, kidney.event, subject=kidney.covariates["id"])
    assert (data.n_observations, data.n_failures) == (38, 58)
    assert str(data) == "76 lifetimes of 38 subjects (18 right-censored)"


@pytest.mark.parametrize("name", ["event", "entry", "count", "cause", "cutoff", "subject"])
def test_any_column_in_another_order_warns(name):
    table = pd.DataFrame({"time": [2, 3], "event": 1, "entry": 1, "count": 1, "cause": "a", "cutoff": 9})
    table["subject"] = [1, 2]
    with pytest.warns(bl.TrustWarning, match=f"{name} and time have the same index labels"):
        bl.Lifetimes(table["time"], **{name: table[name][::-1]})


@pytest.mark.parametrize("name", ["time2", "event1", "event2", "count"])
def test_any_column_of_pairs_in_another_order_warns(name):
    ones = pd.Series([1, 1])
    with pytest.warns(bl.TrustWarning, match=f"{name} and time1"):
        bl.Pairs(**{"time1": ones, "time2": ones, name: ones[::-1]})
