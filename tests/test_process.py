"""The library leaves the process's warning filters as it found them, also when threads share it."""

import re
import threading
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import openpyxl
import pymc as pm
import pytest

import bayeslife as bl
from bayeslife._errors import without_warning

TIMES, X = [9, 14, 20, 31, 3, 5, 8, 12], {"x": [1, 1, 1, 1, 2, 2, 2, 2]}


def test_only_the_command_line_sets_filters():
    root, calls = Path(bl.__file__).parent, re.compile(r"(catch_warnings|filterwarnings|simplefilter)\(")
    found = [path for path in root.rglob("*.py") if calls.search(path.read_text(encoding="utf-8"))]
    assert found == [root / "cli" / "process.py"]


@pytest.fixture
def workbook(tmp_path):
    """A workbook with an extension, of which openpyxl warns."""
    book = openpyxl.Workbook()
    for value in ["hours", *TIMES]:
        book.active.append([value])
    book.save(tmp_path / "plain.xlsx")
    extension = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as old, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</worksheet>", extension))
    return tmp_path / "a.xlsx"


def test_work_in_threads_leaves_the_filters_and_warns_of_nothing(workbook):
    def work(i):
        estimate = bl.estimate(bl.read(workbook), "Weibull", formula=f"C(x + {i})", covariates=X)
        return estimate.survival(10, covariates={"x": 1})

    pm.draw(bl.Exponential.dist(1), mode="NUMBA")
    work(0)  # other libraries add filters when they are imported
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        before = list(warnings.filters)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(work, range(1, 9)))
        assert pm.draw(bl.Weibull.dist(2, 1), 3, mode="NUMBA").shape == (3,)
        assert warnings.filters == before and not raised


def test_silencing_that_overlaps_in_time_is_undone_and_keeps_a_new_filter():
    before, started, done = list(warnings.filters), threading.Event(), threading.Event()

    def other():
        with without_warning("theirs", "other"):
            started.set()
            done.wait()

    with without_warning("ours", "this"):
        (thread := threading.Thread(target=other)).start()
        started.wait()
        warnings.filterwarnings("error", "the user's")
    done.set()
    thread.join()
    assert warnings.filters[0][0] == "error" and warnings.filters[1:] == before


@pytest.mark.parametrize("formula", ["C(x)", "C(x // 1)", "C(x, levels=[1, 2])", "I(word + 's')"])
def test_a_new_level_is_refused_whatever_the_filters(formula):
    covariates = X | {"word": np.repeat(["a", "b"], 4)}
    estimate = bl.estimate(TIMES, "Weibull", formula=formula, covariates=covariates)
    with pytest.raises(bl.DataError):
        estimate.survival(10, covariates={"x": 3, "word": "c"})


def test_a_level_that_was_not_stated_is_refused():
    with pytest.raises(bl.DataError, match="do not include 2"):
        bl.estimate(TIMES, "Weibull", formula="C(x, levels=[1, 3])", covariates=X)
