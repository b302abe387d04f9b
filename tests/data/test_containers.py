import numpy as np
import pandas as pd
import pytest
from numpy import inf, nan

import bayeslife as bl
from bayeslife.data.containers import as_data

L, intervals = bl.Lifetimes, bl.Lifetimes.from_intervals


@pytest.mark.parametrize(
    ("make", "arguments", "cause", "rows"),
    [
        (L, ([1, nan, 3, nan],), "time is missing", [1, 3]),
        (L, ([1, None],), "time is missing", [1]),
        (L, ([1, "soon"],), "not a number", [1]),
        (L, (pd.Series([1, None], dtype="Int64"),), "missing", [1]),
        (L, (np.ma.array([1, 2], mask=[1, 0]),), "missing", [0]),
        (L, ([1, -2],), "negative", [1]),
        (L, ([inf, 2],), "infinite", [0]),
        (L, ([1, 2], [1, 2]), "neither 0 nor 1", [1]),
        (L, ([1, 2], [nan, 1]), "event is missing", [0]),
        (L, ([1, 2], None, [0, 3]), "entry is after", [1]),
        (L, ([1, 2], None, [-1, 0]), "entry is negative", [0]),
        (L, ([1, 2, 3], None, None, [1.5, -1, 2]), "count", [0, 1]),
        (intervals, ([1, 5], [2, 4]), "lower is above upper", [1]),
        (intervals, ([1, inf], [2, inf]), "infinity", [1]),
        (intervals, ([1, 2], [nan, 3]), "upper is missing", [0]),
        (intervals, ([-1, 2], [1, 3]), "negative", [0]),
        (intervals, ([0, 0], [1, 3], [2, 2]), "entry is after", [0]),
        (bl.Pairs, ([nan, 2], [nan, 1]), "Both members are missing", [0]),
        (bl.Pairs, ([1, 2], ["lost", 1]), "time2 is missing", [0]),
        (bl.Pairs, ([1, inf], [1, 1]), "time1 is infinite", [1]),
        (bl.Pairs, ([1, 2], [1, 1], None, [0, 3]), "event2", [1]),
    ],
)
def test_bad_rows_are_named(make, arguments, cause, rows):
    with pytest.raises(bl.DataError, match=cause) as caught:
        make(*arguments)
    assert caught.value.rows.tolist() == rows
    assert f"{', '.join(map(str, rows))} (counting from 0)" in str(caught.value)


@pytest.mark.parametrize(
    ("make", "arguments", "cause"),
    [
        (L, ([],), "empty"),
        (L, ([1, 2], [1]), "Unequal lengths"),
        (L, ([1, 2], None, None, [0, 0]), "every count is 0"),
        (L, ("tests.csv",), "bl.read"),
        (L, ([[1, 2], [3, 4]],), "one column"),
        (L, (np.array([1], dtype="m8[h]"),), "plain numbers"),
        (bl.Pairs, ([1, 2], [1]), "Unequal lengths"),
        (bl.Pairs, ([1], [1], None, None, 0), "resolution"),
        (as_data, (pd.DataFrame({"a": [1], "b": [1]}),), "bl.read"),
        (as_data, ([1, 2], True), "describes pairs"),
        (as_data, ([[1, 2]], False), "single lifetimes"),
    ],
)
def test_bad_columns_name_the_cause(make, arguments, cause):
    with pytest.raises(bl.DataError, match=cause):
        make(*arguments)


def test_kinds_of_censoring_are_counted():
    data = intervals([2, 5, 0, 1], [2, inf, 3, 4], entry=[1, 0, 0, 0], count=[1, 2, 3, 4])
    assert (len(data), data.n_observations, data.n_failures, data.is_complete) == (4, 10, 8, False)
    assert np.asarray(data).tolist() == [2, 5, 3, 4]
    assert str(data) == "10 lifetimes (2 right-censored, 3 left-censored, 4 in intervals, 1 entered late)"


def test_a_left_censored_unit_failed_after_its_entry():
    assert intervals([0], [5], entry=[2]).lower.tolist() == [2]


def test_data_are_a_read_only_copy():
    times = np.array([1.0, 2.0])
    data = L(times)
    times[0] = 9
    assert data.lower.tolist() == [1, 2]
    with pytest.raises(ValueError, match="read-only"):
        data.lower[0] = 9


def test_a_change_of_unit_reaches_every_time():
    assert L([2, 4], [1, 0], [1, 0]) / 2 == L([1, 2], [1, 0], [0.5, 0])
    assert bl.Pairs([1], [2], resolution=1) * 60 == bl.Pairs([60], [120], resolution=60)


def test_rows_keep_their_covariates():
    data = L([1, 2, 3])
    data.covariates = pd.DataFrame({"arm": list("abc")})
    assert data[[2, 0]] == L([3, 1])
    assert data[[2, 0]].covariates["arm"].tolist() == ["c", "a"]


def test_only_two_failures_at_one_time_are_tied():
    pairs = bl.Pairs([1, 1, 1, 1], [1, 1, 1, 2], [1, 1, 0, 1], [1, 0, 0, 1])
    assert pairs.tied.tolist() == [True, False, False, False]
    assert pairs.member(2) == L([1, 1, 1, 2], [1, 0, 0, 1])


def test_a_notebook_shows_the_first_and_last_rows():
    data = bl.Lifetimes(np.arange(1000) + 0.25, cause=["<b>"] * 1000)
    page = data._repr_html_()
    assert "1,000 lifetimes" in page and "999.25" in page and "500.25" not in page and "<b>" not in page
    assert "<td>7.5</td>" in bl.Pairs([1, 2], [7.5, 3])._repr_html_()
    assert "<th>celsius</th>" in bl.datasets.load("motors")._repr_html_()
