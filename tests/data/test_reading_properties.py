"""Seeded properties of the reader: it reads a file rightly, or refuses it with a clear error."""

import io
import os

import numpy as np
import pandas as pd
from hypothesis import given, settings, strategies as st

import bayeslife as bl

EXAMPLES = int(os.environ.get("BAYESLIFE_FUZZ", "150"))
seeded = settings(max_examples=EXAMPLES, derandomize=True, deadline=None, database=None)

HEADERS = [
    "time", "hours", "event", "status", "censored", "CNSR", "left_censored", "mode", "cause", "id", "start",
    "stop", "entry", "cutoff", "count", "lower", "upper", "time1", "time2", "failed", "inspected",
    "suspensions", "x", "", "5",
]  # fmt: skip
CELLS = [
    "0", "1", "2", "3", "7.5", "1,5", "1.200", "-1", "1e999", "inf", "nan", "", "?", "<3", ">4", "5+", "<5+",
    "5 h", "Left", "Right", "Interval", "F", "C", "yes", "Wear", "Censored", "#N/A", "2024-01-05",
    "03/04/2024", "99999999999999999999", "Total", '"', "²", "٣",
]  # fmt: skip
ROLES = [
    "time", "event", "censored", "entry", "count", "cause", "subject", "cutoff", "left_censored", "failures",
    "inspected", "start", "end",
]  # fmt: skip


@st.composite
def tables(draw):
    times = draw(st.sampled_from([[], ["time"], ["lower", "upper"], ["start", "stop"], ["time1", "time2"]]))
    header = times + draw(st.lists(st.sampled_from(HEADERS), min_size=1, max_size=3))
    size = draw(st.integers(1, 4))
    pools = [CELLS[:4], CELLS[:2], CELLS[:5], CELLS]
    cells = [st.sampled_from(draw(st.sampled_from(pools))) for _ in header]
    rows = [[draw(cell) for cell in cells] for _ in range(size)]
    column = st.integers(0, len(header) - 1) | st.just(False)
    options = draw(st.dictionaries(st.sampled_from(ROLES), column, max_size=3))
    extra = [{}, {}, {"failed": 1}, {"failed_before": 2}, {"resolution": 1}, {"signed": True}, {"unit": "d"}]
    return header, rows, options | draw(st.sampled_from(extra))


@seeded
@given(tables(), st.sampled_from([",", ";", "\t", None]))
def test_any_table_gives_valid_data_or_a_clear_error(table, delimiter):
    header, rows, options = table
    if delimiter is None:
        source = pd.DataFrame(rows, columns=header)
    else:
        source = io.StringIO("\n".join(delimiter.join(row) for row in [header, *rows]))
    try:
        data = bl.read(source, **options)
    except bl.DataError:
        return
    except ValueError as error:
        assert "=" in str(error)  # about options that do not go together
        return
    assert data.covariates is None or len(data.covariates) == len(data)
    if isinstance(data, bl.Lifetimes):
        assert bl.Lifetimes.from_intervals(**data.to_frame(), signed="signed" in options) == data


CODINGS = [
    ("Failed", "Suspended"),
    ("F", "C"),
    ("F", "S"),
    ("Wear", "Censored"),
    ("crack", "still in service"),
    ("broken", "fine"),
    ("dead", "alive"),
    ("Exact", "Right"),
    ("Fail", "Pass"),
    ("D", "A"),
]


@seeded
@given(
    st.sampled_from(["status", "mode", "category", "remarks", "Outcome", "type", "cause", "col2"]),
    st.sampled_from(CODINGS),
    st.integers(1, 250),
    st.sampled_from([str, str.upper, str.lower]),
)
def test_a_worded_survivor_never_becomes_a_failure(header, coding, failures, case):
    event = np.arange(failures + 1) < failures
    lines = [f"{10.5 + i},{case(coding[0] if failed else coding[1])}" for i, failed in enumerate(event)]
    try:
        data = bl.read(io.StringIO("\n".join([f"hours,{header}", *lines])))
    except bl.DataError as error:
        assert any(option in str(error) for option in ("event=", "failed=", "cause="))
    else:
        assert data.event.tolist() == event.tolist()
