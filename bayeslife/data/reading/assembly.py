"""From columns with roles to `Lifetimes` or `Pairs`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._errors import DataError
from ..._units import SECONDS, UNITS
from ..containers import Data, Lifetimes, Pairs
from . import covariates
from .dates import read_dates
from .layout import reject_summaries
from .numerals import NumberReader, Numbers, is_date, is_number, mostly
from .roles import FORMS
from .status import could_be_status, read_status
from .table import Column, Table
from .vocabulary import TIME_ROLES, stated_unit


@dataclass
class Assembly:
    """The user's settings for one table, and the steps that read its columns."""

    table: Table
    roles: dict[str, Column]
    numbers: NumberReader
    failed: Any
    dayfirst: bool | None
    unit: str
    resolution: float | None
    signed: bool
    check_summaries: bool

    def __post_init__(self) -> None:
        self.unit = UNITS.get(self.unit.lower(), self.unit)
        taken = set(self.roles.values())
        self.others = [column for column in self.table.columns if column not in taken]

    def _times(self, role: str, *, plus: bool = False, missing: bool = False) -> Numbers:
        """Read a column of times, in the unit that was asked for or else first stated."""
        column = self.roles[role]
        numbers = self.numbers.require(column, plus=plus, missing=missing)
        stated = numbers.unit or column.unit or stated_unit(column.name)
        self.unit = self.unit or stated
        if stated != self.unit and stated in SECONDS and self.unit in SECONDS:
            numbers.values = numbers.values * SECONDS[stated] / SECONDS[self.unit]
            self.table.notes.append(f"Converted {column} from {stated} to {self.unit}.")
        elif stated != self.unit and stated in UNITS and self.unit in UNITS:
            self.table.notes.append(f"Did not convert {column}, which is in {stated}, to {self.unit}.")
        if self.table.lines is None and is_number(column.name) and not column.name.isdigit():
            self.table.notes.append(
                f"The name of {column} is a number: was a first value taken for a header?"
            )
        return numbers

    def _summaries(self, times: np.ndarray) -> None:
        if self.check_summaries:
            reject_summaries(self.table, self.others, times)

    def _status(self, member: str = "") -> np.ndarray | None:
        """Return what the status columns say, if there are any."""
        found = [(self.roles.get(role + member), role == "censored") for role in ("event", "censored")]
        read = [
            read_status(self.table, column, inverted, self.failed) for column, inverted in found if column
        ]
        if len(read) == 2:
            self.table.reject(
                read[0] != read[1],
                f"{found[0][0]} and {found[1][0]}",
                "the two disagree",
                f"Choose one with event{member}= or censored{member}=.",
            )
        return read[0] if read else None

    def _events(self, plus: np.ndarray, member: str = "") -> np.ndarray:
        """Return whether each row failed, from the status and from a + after the time."""
        table, event = self.table, self._status(member)
        if plus.any():
            column = self.roles["time" + member]
            table.notes.append(f"In {column}, read a + after the time as censored.")
            if event is not None:
                table.reject(plus & event, column, "{} is marked as censored, but its status says failed")
        elif event is None:
            whose = f" for member {member}" if member else ""
            note = f"There is no status column{whose}, so every time is a failure."
            if likely := next((column for column in self.others if could_be_status(column)), None):
                note += f" If {likely} is the status, pass event{member}= or censored{member}=."
            table.notes.append(note)
        return ~plus if event is None else event

    def _durations(self) -> tuple[np.ndarray, np.ndarray | None]:
        """Return the times and the entries from a start and an end."""
        table, start, end, entry = self.table, self.roles["start"], self.roles["end"], self.roles.get("entry")
        dated_entry = entry is not None and mostly(is_date, entry)
        if mostly(is_date, start) or mostly(is_date, end):
            self.unit = self.unit or "days"
            if self.unit not in SECONDS:
                raise ValueError(f"For dates, unit is one of {', '.join(SECONDS)}; got {self.unit!r}.")
            columns = [start, end, entry] if entry and dated_entry else [start, end]
            origin, *later = read_dates(table, columns, self.dayfirst)
            spans = [(dates - origin) / np.timedelta64(1, "s") / SECONDS[self.unit] for dates in later]
            table.notes.append(f"The times are the {self.unit} from start to end.")
        else:
            dated_entry = False
            origin = self._times("start").values
            spans = [self._times("end").values - origin]
            table.notes.append("The times are end minus start, as plain numbers.")
        table.reject(spans[0] < 0, end, "the end, {}, is before the start", table.way_out(spans[0] < 0))
        # A unit that was watched before it started is watched from age 0.
        return spans[0], np.maximum(spans[1], 0) if dated_entry else None

    def _intervals(self) -> tuple[np.ndarray, np.ndarray]:
        table, both = self.table, f"{self.roles['lower']} and {self.roles['upper']}"
        low, high = self._times("lower", missing=True), self._times("upper", missing=True)
        neither = low.missing & high.missing
        table.reject(neither, both, "both ends are missing", table.way_out(neither))
        # A last interval that starts where another ends goes on with the table, even if 0 + 10 + 20 = 30.
        goes_on = low.values[-1] in high.values[:-1]
        self._summaries(np.append(low.values[:-1], np.nan) if goes_on else low.values)
        for ends, name, side in [(low, "lower", "left"), (high, "upper", "right")]:
            if ends.missing.any():
                table.notes.append(
                    f"Read the missing {name} end in {table.where(ends.missing)} as {side}-censored."
                )
        lower, upper = np.where(low.missing, -np.inf, low.values), np.where(high.missing, np.inf, high.values)
        if (event := self._status()) is not None:
            upper = np.where(~event & (lower == upper), np.inf, upper)
            advice = "Correct it, or pass event=False to go by the ends alone."
            table.reject(event != (upper < np.inf), both, "the ends disagree with the status", advice)
        return lower, upper

    def _lifetimes(self, count: np.ndarray | None) -> Lifetimes:
        roles, entry = self.roles, None
        if "lower" in roles:
            lower, upper = self._intervals()
        elif "start" in roles:
            time, entry = self._durations()
            plus = np.zeros(len(time), dtype=bool)
        else:
            numbers = self._times("time", plus=True)
            time, plus = numbers.values, numbers.plus
        if entry is None and "entry" in roles:
            entry = self._times("entry").values
        if "lower" in roles:
            data = Lifetimes.from_intervals(lower, upper, entry, count, signed=self.signed)
        else:
            self._summaries(time)
            data = Lifetimes(time, self._events(plus), entry, count, signed=self.signed)
        if self.resolution is None:
            return data
        half = np.where(data.lower == data.upper, self.resolution / 2, 0.0)
        self.table.notes.append(
            f"Each failure time is an interval of width {self.resolution:g} around its value."
        )
        lower = np.maximum(data.lower - half, data.entry)
        return Lifetimes.from_intervals(lower, data.upper + half, data.entry, count, signed=self.signed)

    def _pairs(self, count: np.ndarray | None) -> Pairs:
        first, second = self._times("time1", plus=True), self._times("time2", plus=True)
        self._summaries(first.values)
        events = self._events(first.plus, "1"), self._events(second.plus, "2")
        return Pairs(first.values, second.values, *events, self.resolution, count=count)

    def build(self) -> Data:
        """Return the data, with every error in the table's own terms."""
        table, roles = self.table, self.roles
        if self.failed is not None and not any(role.startswith(("event", "censored")) for role in roles):
            table.refuse("failed= needs a status column. Name it with event=.")
        count = self.numbers.require(roles["count"]).values if "count" in roles else None
        try:
            data: Data = self._pairs(count) if "time1" in roles else self._lifetimes(count)
        except DataError as error:
            about = error.__dict__
            if "rows" in about and table.lines is not None:
                role = about["problem"].split()[0]
                form = next(form for form in FORMS if form[0] in roles)
                columns = " and ".join(str(roles[name]) for name in ([role] if role in roles else form))
                bad = np.isin(np.arange(len(table.lines)), about["rows"])
                try:
                    table.reject(bad, columns, about["problem"].replace("The ", "the ", 1), about["advice"])
                except DataError as restated:
                    raise restated from None
            raise
        data.unit, data.covariates = self.unit, covariates.to_frame(self.numbers, self.others)
        order = sorted(roles, key=lambda role: role not in TIME_ROLES)
        taken = f"Took {', '.join(f'{role} from {roles[role]}' for role in order)}."
        data.notes, data._lines, data._file = (taken, *table.notes), table.lines, table.file
        return data
