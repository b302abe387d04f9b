"""From columns with roles to `Lifetimes` or `Pairs`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._errors import DataError
from ..._units import SECONDS, UNITS
from ...data import checks
from ...data.containers import Data, Lifetimes, Pairs
from . import causes, censoring, covariates, subjects, tallies
from .codes import Status, could_be_status
from .dates import read_dates
from .layout import reject_summaries
from .numerals import NumberReader, Numbers, is_date, is_number, mostly
from .roles import FORMS
from .status import Coding, read_left_censored, read_status
from .table import Column, Table
from .vocabulary import TIME_ROLES, stated_unit


@dataclass
class Assembly:
    """The user's settings for one table, and the steps that read its columns."""

    table: Table
    roles: dict[str, Column]
    numbers: NumberReader
    options: dict[str, Any]  # the columns as the user named them
    coding: Coding
    dayfirst: bool | None
    unit: str
    resolution: float | None
    signed: bool
    check_summaries: bool
    causes_are_status: bool = False

    def __post_init__(self) -> None:
        self.unit = UNITS.get(self.unit.lower(), self.unit)
        # Labels that were not asked for may still be wanted in a formula, or as groups.
        spare = [role for role in ("cause", "subject") if self.options[role] is None]
        taken = {column for role, column in self.roles.items() if role not in spare}
        self.others = [column for column in self.table.columns if column not in taken]

    def _times(self, role: str, *, marks: bool = False, missing: bool = False) -> Numbers:
        """Read a column of times, in the unit that was asked for or else first stated."""
        column = self.roles[role]
        numbers = self.numbers.require(column, marks=marks, missing=missing)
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

    def _stated(self, member: str = "") -> np.ndarray | None:
        """Return what the status columns say, if there are any."""
        table, roles = self.table, self.roles
        found = [(roles.get(role + member), role == "censored") for role in ("event", "censored")]
        read = [read_status(table, column, inverted, self.coding) for column, inverted in found if column]
        if len(read) == 2:
            table.reject(
                censoring.is_survivor(read[0]) != censoring.is_survivor(read[1]),
                f"{found[0][0]} and {found[1][0]}",
                "the two disagree",
                f"Choose one with event{member}= or censored{member}=.",
            )
            return np.maximum(*read)
        return read[0] if read else None

    def _status(self, times: Numbers | None = None, member: str = "") -> np.ndarray | None:
        """Return each row's status from every column that tells of it; None if none does."""
        table, roles, status = self.table, self.roles, self._stated(member)
        marked = times is not None and times.marked.any()
        if status is None and "cause" in roles:
            shown = marked or "lower" in roles
            if self.coding.is_given or causes.survivor_codes(roles["cause"]) or not shown:
                all_failed = self.options["event"] is False
                status = causes.status_from_causes(table, roles["cause"], self.coding, all_failed)
                self.causes_are_status = True
        if times is not None and marked:
            status = censoring.with_marks(table, roles["time" + member], times, status)
        if column := roles.get("left_censored"):
            left = read_left_censored(table, column)
            status = np.full(left.size, Status.FAILED) if status is None else status
            status = censoring.mark_left(table, status, left, column)
        return status

    def _status_of_times(self, size: int, times: Numbers | None = None, member: str = "") -> np.ndarray:
        """Return each row's status, which is failed if nothing says otherwise."""
        if (status := self._status(times, member)) is not None:
            return status
        if "failures" not in self.roles:
            whose = f" for member {member}" if member else ""
            note = f"There is no status column{whose}, so every time is a failure."
            if likely := next((column for column in self.others if could_be_status(column)), None):
                note += f" If {likely} is the status, pass event{member}= or censored{member}=."
            self.table.notes.append(note)
        return np.full(size, Status.FAILED)

    def _ages_from_dates(self) -> dict[str, np.ndarray]:
        """Return the time, and the entry and cutoff if they are dates too, measured from the start."""
        table, roles = self.table, self.roles
        self.unit = self.unit or "days"
        if self.unit not in SECONDS:
            raise ValueError(f"For dates, unit is one of {', '.join(SECONDS)}; got {self.unit!r}.")
        dated = [
            "start",
            "end",
            *(r for r in ("entry", "cutoff") if r in roles and mostly(is_date, roles[r])),
        ]
        dates = dict(zip(dated, read_dates(table, [roles[role] for role in dated], self.dayfirst)))
        self._reject_reversed(dates["end"] < dates["start"])
        origin = dates.pop("start")
        if "subject" in roles:
            dates["entry"] = np.maximum(dates.get("entry", origin), origin)
            origin = subjects.first_starts(roles["subject"], origin)
        since = "each subject's first start" if "subject" in roles else "start"
        table.notes.append(f"The times are the {self.unit} from {since} to end.")
        # A unit that was watched before it started is watched from age 0.
        seconds = {
            role: np.maximum((day - origin) / np.timedelta64(1, "s"), 0) for role, day in dates.items()
        }
        return {role: values / SECONDS[self.unit] for role, values in seconds.items()}

    def _reject_reversed(self, bad: np.ndarray) -> None:
        self.table.reject(bad, self.roles["end"], "the end, {}, is before the start", self.table.way_out(bad))

    def _ages(self) -> dict[str, np.ndarray]:
        """Return the time from start to end as "end", beside any other ages that dates give."""
        if mostly(is_date, self.roles["start"]) or mostly(is_date, self.roles["end"]):
            return self._ages_from_dates()
        start, end = self._times("start").values, self._times("end").values
        self._reject_reversed(end < start)
        self.table.notes.append("The times are end minus start, as plain numbers.")
        return {"end": end - start}

    def _intervals(self) -> censoring.Ends:
        table, both = self.table, f"{self.roles['lower']} and {self.roles['upper']}"
        low, high = self._times("lower", missing=True), self._times("upper", missing=True)
        neither = low.missing & high.missing
        table.reject(neither, both, "both ends are missing", table.way_out(neither))
        # A last interval that starts where another ends goes on with the table, even if 0 + 10 + 20 = 30.
        goes_on = low.values[-1] in high.values[:-1]
        self._summaries(np.append(low.values[:-1], np.nan) if goes_on else low.values)
        ends = np.where(low.missing, -np.inf, low.values), np.where(high.missing, np.inf, high.values)
        if (status := self._status()) is not None:
            return censoring.reconciled(table, both, ends, status)
        for end, name, side in [(low, "lower", "left"), (high, "upper", "right")]:
            if end.missing.any():
                table.notes.append(
                    f"Read the missing {name} end in {table.where(end.missing)} as {side}-censored."
                )
        return ends

    def _ends(self, ages: dict[str, np.ndarray]) -> censoring.Ends:
        if "lower" in self.roles:
            return self._intervals()
        column = self.roles["end" if ages else "time"]
        numbers = None if ages else self._times("time", marks=True)
        time = checks.times("time", ages["end"] if numbers is None else numbers.values)
        self._summaries(time)
        return censoring.around_times(self.table, column, time, self._status_of_times(time.size, numbers))

    def _causes(self, failed: np.ndarray) -> Any:
        column = self.roles.get("cause")
        if column is None:
            return None
        if self.options["cause"] is None and not self.causes_are_status:
            index = column.distinct[0]
            if np.isin(index[~failed & ~column.blank], index[failed]).any():
                del self.roles["cause"]  # survivors have it too, like a mode of operation
                return None
        return causes.read_causes(self.table, column, failed, self.causes_are_status)

    def _lifetimes(self, count: np.ndarray | None) -> Lifetimes:
        roles = self.roles
        ages = self._ages() if "start" in roles else {}
        lower, upper = self._ends(ages)
        if "entry" in roles and "entry" not in ages:
            ages["entry"] = self._times("entry").values
        if "cutoff" in roles and "cutoff" not in ages:
            limit = self._times("cutoff", missing=True)
            ages["cutoff"] = np.where(limit.missing, np.inf, limit.values)
        return Lifetimes.from_intervals(
            lower,
            upper,
            ages.get("entry"),
            count,
            signed=self.signed,
            cause=self._causes(upper < np.inf),
            cutoff=ages.get("cutoff"),
            subject=subjects.read_subjects(self.table, roles["subject"]) if "subject" in roles else None,
        )

    def _member(self, member: str) -> tuple[np.ndarray, np.ndarray]:
        """Return the times of one member of the pairs, and whether each is a failure."""
        times = self._times(f"time{member}", marks=True)
        if member == "1":
            self._summaries(times.values)
        status = self._status_of_times(times.values.size, times, member)
        self.table.reject(
            status >= Status.LEFT,
            self.roles[f"time{member}"],
            "{} is left- or interval-censored, but pairs can only be right-censored",
            "Read each member on its own, with time=.",
        )
        return times.values, status == Status.FAILED

    def _pairs(self, count: np.ndarray | None) -> Pairs:
        (time1, event1), (time2, event2) = self._member("1"), self._member("2")
        return Pairs(time1, time2, event1, event2, self.resolution, count=count)

    def _restate(self, error: DataError) -> None:
        """Raise an error of the containers in terms of the file's lines and columns, if it names rows."""
        table, roles, about = self.table, self.roles, error.__dict__
        if "rows" not in about or table.lines is None:
            return
        role = about["problem"].split()[0]
        form = next(form for form in FORMS if form[0] in roles)
        columns = " and ".join(str(roles[name]) for name in ([role] if role in roles else form))
        bad = np.isin(np.arange(len(table.lines)), about["rows"])
        problem = about["problem"][0].lower() + about["problem"][1:]
        advice = about["advice"]
        if "cutoff" in problem and self.options["cutoff"] is None:
            advice += f" If {roles['cutoff']} is no right truncation, pass cutoff=False."
        raise checks.line_error(table.file, table.lines[bad], problem, advice, columns) from None

    def build(self) -> Data:
        """Return the data, with every error in the table's own terms."""
        table, roles = self.table, self.roles
        if self.coding.is_given and not any(r.startswith(("event", "censored", "cause")) for r in roles):
            table.refuse("failed= needs a status column. Name it with event=.")
        count = self.numbers.require(roles["count"]).values if "count" in roles else None
        try:
            data: Data = self._pairs(count) if "time1" in roles else self._lifetimes(count)
        except DataError as error:
            self._restate(error)
            raise
        data.unit, data.covariates = self.unit, covariates.to_frame(self.numbers, self.others)
        data._lines, data._file = table.lines, table.file
        if isinstance(data, Lifetimes):
            data = self._finish(data)
        order = sorted(roles, key=lambda role: role not in TIME_ROLES)
        data.notes = (f"Took {', '.join(f'{role} from {roles[role]}' for role in order)}.", *table.notes)
        return data

    def _finish(self, data: Lifetimes) -> Lifetimes:
        if "failures" in self.roles:
            data = tallies.split(data, self.numbers, self.roles)
        if self.resolution is None:
            return data
        self.table.notes.append(
            f"Each failure time is an interval of width {self.resolution:g} around its value."
        )
        return censoring.rounded(data, self.resolution)
