"""Reading columns of dates, with day and month never guessed."""

import re

import numpy as np
import pandas as pd

from ..._spelling import Option
from .table import Column, Table

_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:size]: i for i, name in enumerate(_MONTHS.split(), 1) for size in (3, 4, 9)}
_PARTS = re.compile(
    r"(\d{1,4}|[a-z]{3,9})[-/., ]+(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{1,4})"
    r"(?:[t, ]+(\d{1,2})(:\d\d(?::\d\d(?:\.\d+)?)?) ?([ap]m)? ?(z|utc|[-+]\d\d(?::?\d\d)?)?)?"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?")
_ZONE = re.compile(r":\d\d(?:\.\d+)?(?:Z|[-+]\d\d(?::?\d\d)?)$")


def _needs_order(parts: tuple[str, ...]) -> bool:
    """Say whether a date starts with two small numbers, either of which could be the day."""
    return len(parts[0]) <= 2 and parts[1].isdigit()


def _has_short_year(parts: tuple[str, ...]) -> bool:
    return len(parts[2]) == 2 and not (len(parts[0]) == 4 and parts[0].isdigit())


def _iso(parts: tuple[str, ...], dayfirst: bool | None) -> str:
    """Return a date in ISO form, or "" if it is none."""
    if not parts:
        return ""
    a, b, c, hour, minutes, half, zone = parts
    if a.isdigit() and len(a) == 4:
        year, month, day = a, b, c
    elif b.isalpha() or (dayfirst and a.isdigit()):
        day, month, year = a, b, c
    else:
        month, day, year = a, b, c
    number = int(month) if month.isdigit() else _MONTH.get(month, 0)
    if not day.isdigit() or len(year) not in (2, 4) or (half and not 1 <= int(hour) <= 12):
        return ""
    if len(year) == 2:
        year = ("19" if year >= "69" else "20") + year
    date = f"{year}-{number:02}-{int(day):02}"
    if not hour:
        return date
    hours = int(hour) % 12 + {"am": 0, "pm": 12}[half] if half else int(hour)
    return f"{date}T{hours:02}{minutes}{'Z' if zone in ('z', 'utc') else zone}"


class _Dates:
    """The distinct cells of a column, split into their parts unless they are ISO dates already."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self.index, self.cells = column.distinct
        others = {i: str(cell) for i, cell in enumerate(self.cells) if not _ISO.fullmatch(str(cell))}
        matches = {i: _PARTS.fullmatch(text.lower()) for i, text in others.items()}
        self.parts = {i: match.groups("") if match else () for i, match in matches.items()}

    def rows(self, chosen: list[int]) -> np.ndarray:
        return np.isin(self.index, chosen)


def _day_first(table: Table, columns: list[_Dates]) -> bool:
    """Tell the order from days above 12, which only one order can read."""
    orders, either = set(), f"{Option('dayfirst', True)} or {Option('dayfirst', False)}"
    for dates in columns:
        short = [i for i, parts in dates.parts.items() if parts and _has_short_year(parts)]
        advice = f"Write years in full, or pass {either} if the year comes last."
        table.reject(dates.rows(short), dates.column, "{} has a year of two digits", advice)
        for parts in dates.parts.values():
            if parts and _needs_order(parts) and (int(parts[0]) > 12) != (int(parts[1]) > 12):
                orders.add("day" if int(parts[0]) > 12 else "month")
    if len(orders) == 1:
        first = orders.pop()
        table.notes.append(f"Read dates with the {first} first: no other order fits them all.")
        return first == "day"
    problem = "{} may have the day or the month first"
    if orders:
        problem = "dates such as {} mix day-first and month-first"
    for dates in columns:
        unclear = [i for i, p in dates.parts.items() if p and _needs_order(p) and int(p[0]) != int(p[1])]
        table.reject(dates.rows(unclear), dates.column, problem, f"Pass {either}.")
    return True


def as_date(value: object) -> np.datetime64:
    """Return the date that the user gave as ``as_of``."""
    if not _ISO.match(str(value)):
        raise ValueError(f"{Option('as_of')} is a date, written like 2024-01-31; got {value!r}.")
    return pd.to_datetime(str(value), format="ISO8601", utc=True).tz_localize(None).to_datetime64()


def read_dates(table: Table, columns: list[Column], dayfirst: bool | None) -> list[np.ndarray]:
    """Return each column as datetime64, with NaT for a missing date. All share one order of day and month."""
    texts = [_Dates(column) for column in columns if column.cells.dtype.kind != "M"]
    if dayfirst is None:
        dayfirst = _day_first(table, texts)
    result = {column: column.cells for column in columns}
    zoned = {column: np.zeros(len(column.cells), dtype=bool) for column in columns}
    for dates in texts:
        iso, column = dates.cells.astype(object), dates.column
        for i, parts in dates.parts.items():
            iso[i] = _iso(parts, dayfirst)
        zoned[column] = dates.rows([i for i in dates.parts if _ZONE.search(iso[i])])
        stamps = pd.to_datetime(iso, format="ISO8601", errors="coerce", utc=True)
        result[column] = stamps.tz_localize(None).to_numpy()[dates.index]
        bad = np.isnat(result[column]) & ~column.missing
        table.reject(bad, column, "{} is not a date", "Write it like 2024-01-31.", skip=True)
    if any(rows.any() for rows in zoned.values()):
        for column, rows in zoned.items():
            problem = "{} has no time zone, but other dates have one"
            table.reject(~rows & ~column.missing, column, problem, "Give all or none.")
    return [result[column] for column in columns]
