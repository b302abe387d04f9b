"""Units of time, and the one place where a duration such as a `timedelta` becomes a number."""

import datetime as dt
import re

import numpy as np

from ._errors import DataError

_TABLE = [  # a unit, its length in seconds if it is a clock time, and its other spellings
    ("milliseconds", 0.001, "ms"),
    ("seconds", 1.0, "s sec secs second"),
    ("minutes", 60.0, "min mins minute"),
    ("hours", 3600.0, "h hr hrs hour"),
    ("days", 86400.0, "d day"),
    ("weeks", 7 * 86400.0, "wk wks week"),
    ("months", 365.25 / 12 * 86400, "mo month"),
    ("years", 365.25 * 86400, "y yr yrs year"),
    ("cycles", None, "cycle"),
    ("kilocycles", None, ""),
    ("km", None, "kilometres kilometers"),
    ("miles", None, "mi mile"),
]
SECONDS = {unit: length for unit, length, _ in _TABLE if length}
UNITS = {word: unit for unit, _, words in _TABLE for word in [unit, *words.split()]}

_CLOCK_TYPES = (dt.timedelta, dt.date, np.timedelta64, np.datetime64)


def seconds_in(unit: str) -> float | None:
    """Return the length of a unit such as "days", "h" or "100 hours"; None if it is no clock time."""
    match = re.fullmatch(r"(?:([1-9]\d*) +)?(\w+)", unit.strip().lower())
    if match is None or UNITS.get(match[2]) not in SECONDS:
        return None
    return int(match[1] or 1) * SECONDS[UNITS[match[2]]]


def differ(first: str, second: str) -> bool:
    """Say whether two units are both known, and are not the same one however they are spelt."""
    first, second = (unit.strip().lower() for unit in (first, second))
    return bool(first and second) and UNITS.get(first, first) != UNITS.get(second, second)


def is_clock_time(values: object) -> bool:
    """Say whether a value, or any of several, is a duration or a date rather than a plain number."""
    array = np.asarray(values)
    if array.dtype == object:
        return any(isinstance(value, _CLOCK_TYPES) for value in array.flat)
    return array.dtype.kind in "mM"


def _seconds(value: object) -> float:
    if isinstance(value, dt.timedelta):
        return value / dt.timedelta(seconds=1)
    if isinstance(value, np.timedelta64):
        tick, size = np.datetime_data(value.dtype)
        if tick in ("M", "Y"):
            return float(value.astype(np.int64)) * size * SECONDS["months" if tick == "M" else "years"]
        if tick != "generic":
            return float(value / np.timedelta64(1, "s"))
    if isinstance(value, dt.date | np.datetime64):
        raise DataError(f"A time is an age, not a date such as {value}. Subtract the date of the start.")
    raise DataError(f"{value!r} has no unit. Give every time as a duration, or every time as a number.")


def as_times(values: object, unit: str = "") -> np.ndarray:
    """Return times as floats. Durations are converted to ``unit``, and refused if that is no clock time."""
    array = np.asarray(values)
    if not is_clock_time(array):
        return np.asarray(array, dtype=float)
    given = np.array(values, dtype=object) if isinstance(values, list | tuple) else array
    seconds = np.array([_seconds(value) for value in given.flat]).reshape(array.shape)
    if (length := seconds_in(unit)) is None:
        raise DataError(
            f"A duration cannot be converted to {unit}. Give a plain number of {unit}."
            if unit
            else "A duration cannot be converted, as the unit of time is not known. Give a plain number in "
            "the unit of the data, or name that unit before fitting, as in data.rescale(1, 'days')."
        )
    return seconds / length
