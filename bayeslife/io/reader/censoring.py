"""From times and what the rows say of them to the ends (lower, upper] of each lifetime."""

import numpy as np

from ..._spelling import Option
from ...data.containers import Lifetimes
from ...data.rows import with_columns
from .numerals import Numbers
from .table import Column, Table
from .vocabulary import Status

type Ends = tuple[np.ndarray, np.ndarray]


def is_survivor(status: np.ndarray) -> np.ndarray:
    """Return whether each row is right-censored."""
    return (status == Status.CENSORED) | (status == Status.RIGHT)


def mark_left(table: Table, status: np.ndarray, left: np.ndarray, column: Column) -> np.ndarray:
    """Return the status with the rows that ``column`` says are left-censored."""
    table.reject(
        left & (status == Status.RIGHT), column, "{} marks left censoring, but the unit is said to be working"
    )
    return np.where(left, Status.LEFT, status)


def with_marks(table: Table, column: Column, times: Numbers, status: np.ndarray | None) -> np.ndarray:
    """Return the status together with what the times say, as in ``500+``, ``>500`` and ``<0.5``."""
    if status is None:
        status = np.full(len(times.values), Status.FAILED)
    else:
        problem = "{} is marked as censored, but its status says failed"
        table.reject(times.above & ~is_survivor(status), column, problem)
    if times.above.any():
        table.notes.append(f"In {column}, read a + after the time, or a > before it, as censored.")
    if times.below.any():
        table.notes.append(f"In {column}, read a < before the time as left-censored.")
    return mark_left(table, np.where(times.above, Status.RIGHT, status), times.below, column)


def ends_of_times(table: Table, column: Column, time: np.ndarray, status: np.ndarray) -> Ends:
    """Return the ends where each row has one time."""
    table.reject(
        status == Status.INTERVAL,
        column,
        "the row is interval-censored, but has only the time {}",
        f"Name the columns of both ends with {Option('lower')} and {Option('upper')}.",
    )
    return np.where(status == Status.LEFT, -np.inf, time), np.where(is_survivor(status), np.inf, time)


def ends_of_intervals(table: Table, columns: str, ends: Ends, status: np.ndarray) -> Ends:
    """Return the ends of intervals, where a status says on which side a single time is censored."""
    lower, upper = ends
    time = np.where(upper < np.inf, upper, lower)
    single = (lower == upper) | (lower == -np.inf) | (upper == np.inf)
    left = (status == Status.LEFT) & single
    right = (is_survivor(status) & (lower == upper)) | ((status == Status.RIGHT) & single)
    lower = np.where(left, -np.inf, np.where(right, time, lower))
    upper = np.where(left, time, np.where(right, np.inf, upper))

    wrong = is_survivor(status) != (upper == np.inf)
    wrong |= (status == Status.LEFT) & (lower > 0)
    wrong |= (status == Status.INTERVAL) & (lower == upper)
    if (wrong & is_survivor(status)).any():  # by its ends alone, such a row would be a failure
        advice = "For a survivor, give the time when it was last seen as the lower end, and no upper end."
    elif (lower != ends[0]).any() or (upper != ends[1]).any():  # other rows need the status
        advice = "Correct it."
    else:
        advice = f"Correct it, or pass {Option('event', False)} to go by the ends alone."
    table.reject(wrong, columns, "the ends disagree with the status", advice)
    return lower, upper


def rounded(data: Lifetimes, resolution: float) -> Lifetimes:
    """Return the data with each exact time as an interval of this width around it."""
    half = np.where(data.lower == data.upper, resolution / 2, 0.0)
    upper = np.where(data.event, np.minimum(data.upper + half, data.cutoff), np.inf)
    return with_columns(data, lower=np.maximum(data.lower - half, data.entry), upper=upper)
