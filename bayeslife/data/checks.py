"""Validation of columns, with errors that name the rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import DataError
from .._spelling import Step
from .._text import listing
from .._units import is_clock_time
from ..flags import Flag, Remedy, data as doubts, remedy, warn

_IF_MISSING = {
    "upper": "For a unit that was still working, the upper end is inf.",
    "lower": "For a unit that had already failed when first seen, the lower end is 0.",
}


def data_error(problem: str, advice: Remedy | str) -> DataError:
    """Return a `DataError`. Advice that is a `Remedy` is kept, for each front end to spell."""
    return DataError(Flag("data", problem, advice))


def reject(bad: np.ndarray, problem: str, advice: Remedy | str = "") -> None:
    """Raise a `DataError` if any row is bad. The error keeps ``rows``, ``problem`` and ``advice``."""
    if bad.any():
        rows = np.flatnonzero(bad)
        error = data_error(f"{problem} in {name_lines(rows, 'row')} (counting from 0).", advice)
        error.__dict__.update(rows=rows, problem=problem, advice=advice)
        raise error


def name_lines(lines: Sequence[int] | np.ndarray, noun: str = "line") -> str:
    """Return "line 3" or "lines 3, 7"."""
    return f"{noun}{'s' if len(lines) > 1 else ''} {listing(np.asarray(lines).tolist())}"


def line_error(
    file: str, lines: Sequence[int] | np.ndarray, problem: str, advice: Remedy | str = "", column: str = ""
) -> DataError:
    """Return a `DataError` about lines of a file, counted from 1. The error keeps ``lines``."""
    where = ", ".join(filter(None, [file, name_lines(lines), column]))
    error = data_error(f"{where}: {problem}.", advice)
    error.__dict__.update(lines=np.asarray(lines))
    return error


def advice_to_drop(tally: np.ndarray, bad: np.ndarray, way: Step | str) -> Remedy:
    """Offer a way to leave bad rows out, with its cost, unless no failure or no survivor would be left.

    ``tally`` has three columns: each row's failures, its survivors, and its units that may be either.
    """
    lost, kept, costs = tally[bad].sum(axis=0), tally[~bad].sum(axis=0), []
    for i, kind in enumerate(("failure", "survivor")):
        if not kept[i] and (lost[i] or lost[2]):
            return remedy(f"Correct it: without these rows no {kind} would be left.")
        costs.append(f"{lost[i]:,.0f} {kind}{'' if lost[i] == 1 else 's'}")
    cost = " and ".join(costs) + (f", and {lost[2]:,.0f} of unknown status" if lost[2] else "")
    return remedy("Correct it, or leave such rows out with {}, which loses {}.", way, cost)


def _index_of(values: Any) -> Any:
    """Return the row labels of a pandas object; None for anything else."""
    return values.index if hasattr(values, "iloc") else None


def shared_index(**columns: Any) -> Any:
    """Return the row labels of the first pandas column, and warn of any column that orders them otherwise."""
    index, reference = None, ""
    for name, values in columns.items():
        check_order(name, values, index, reference)
        if index is None:
            index, reference = _index_of(values), name
    return index


def check_order(name: str, values: Any, index: Any, reference: str = "the times") -> None:
    """Warn if pandas rows have the labels of the times in another order: rows are matched by position."""
    own = _index_of(values)
    if own is None or index is None or len(own) != len(index) or own.equals(index):
        return
    if own.is_unique and own.isin(index).all():
        warn(doubts.order(name, reference))


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return np.nan


def numbers(name: str, values: ArrayLike, length: int | None = None, blanks: bool = False) -> np.ndarray:
    """Return a fresh float column, with NaN only if ``blanks``. One number serves all ``length`` rows."""
    if isinstance(values, str | bytes):
        raise DataError(f"{name} must be numbers, not the text {values!r}. See bl.read and bl.datasets.load.")
    try:
        array = np.asarray(values)
    except ValueError:
        raise DataError(f"{name} must be one column of numbers.") from None
    if is_clock_time(array):
        raise DataError(
            f"{name} holds durations or dates. Give plain numbers in one unit, or let bl.read(frame, "
            "unit='days') convert the columns of a DataFrame."
        )
    if array.dtype.kind == "c":
        raise DataError(f"{name} holds complex numbers.")
    if array.ndim == 0 and length is not None:
        array = np.full(length, array)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise DataError(f"{name} must be one column of numbers; got shape {array.shape}.")
    if length is not None and array.size != length:
        raise DataError(f"Unequal lengths: {name} has {array.size} rows, but the times have {length}.")
    if not array.size:
        raise DataError(f"The data are empty: {name} has no rows.")
    column = array.astype(float) if array.dtype.kind in "fiub" else np.array([_number(v) for v in array])
    if np.ma.isMaskedArray(values):
        column[np.ma.getmaskarray(values).ravel()] = np.nan
    wrong = np.isnan(column)
    if blanks:  # but not text that is no number
        wrong &= np.array([isinstance(v, str) for v in array]) if array.dtype.kind in "OU" else False
    reject(wrong, f"{name} is missing (NaN) or not a number", _IF_MISSING.get(name, "Correct these rows."))
    return column


def times(name: str, values: ArrayLike, length: int | None = None, blanks: bool = False) -> np.ndarray:
    """Return a column of `numbers`, none of them infinite."""
    column = numbers(name, values, length, blanks)
    reject(np.isinf(column), f"{name} is infinite", "Give a survivor's last known time, as censored.")
    return column


def events(name: str, values: ArrayLike | None, length: int, unseen: np.ndarray | None = None) -> np.ndarray:
    """Return a boolean column, all true by default. It is false in ``unseen`` rows, whatever they hold."""
    column = np.ones(length) if values is None else numbers(name, values, length, blanks=unseen is not None)
    if unseen is not None:
        column[unseen] = 0.0
    advice = "Use 1 for failed and 0 for censored."
    reject((column != 0) & (column != 1), f"{name} is neither 0 nor 1", advice)
    return column == 1


def counts(values: ArrayLike | None, length: int) -> np.ndarray:
    """Return a column of whole counts, all 1 by default. A count of 0 is legal and adds nothing."""
    if values is None:
        return np.ones(length, dtype=np.int64)
    column = times("count", values, length)
    reject((column < 0) | (column != np.floor(column)) | (column > 2**53), "count is not a whole number >= 0")
    if not column.any():
        raise DataError("The data are empty: every count is 0.")
    return column.astype(np.int64)


def unit_factor(factor: float) -> float:
    """Return a legal factor for a change of unit."""
    if not 0 < factor < np.inf:
        raise ValueError(f"A change of unit needs a positive, finite factor; got {factor!r}.")
    return float(factor)


def check_resolution(resolution: float) -> float:
    """Return a legal step of rounding."""
    if not 0 < resolution < np.inf:
        raise DataError(f"resolution is the positive step to which times were rounded; got {resolution!r}.")
    return float(resolution)
