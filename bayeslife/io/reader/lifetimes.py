"""From columns with roles to `Lifetimes` or `Pairs`."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._errors import DataError
from ..._spelling import Option
from ..._units import SECONDS, UNITS
from ...data import checks
from ...data.containers import Data, Lifetimes, Pairs
from ...data.rows import from_file, with_columns
from .columns import RoleFinder
from .dates import as_date, read_dates
from .header import reject_summaries
from .numerals import NumberReader, Numbers, is_date, is_number, mostly, read_covariates
from .options import Options
from .status import (
    has_status_codes,
    meanings_of,
    read_causes,
    read_left_censored,
    read_status,
    status_from_causes,
    survivor_codes,
)
from .table import Column, Table, code
from .unused import ask_about_counts, ask_about_repairs
from .vocabulary import TIME_FORMS, TIME_ROLES, Status, hints_at_survival, stated_unit

type Ends = tuple[np.ndarray, np.ndarray]
type Built = tuple[Data, np.ndarray | slice]  # the data, and the row of the table behind each of theirs
type Layout = Callable[[DataBuilder], Built]  # gives the columns their roles, and reads them

_STARTS = {"upper": "lower", "end": "start"}


def _is_survivor(status: np.ndarray) -> np.ndarray:
    return (status == Status.CENSORED) | (status == Status.RIGHT)


def _ends_of_intervals(table: Table, columns: str, ends: Ends, status: np.ndarray) -> Ends:
    """Return the ends of intervals, where a status says on which side a single time is censored."""
    lower, upper = ends
    time = np.where(upper < np.inf, upper, lower)
    single = (lower == upper) | (lower == -np.inf) | (upper == np.inf)
    left = (status == Status.LEFT) & single
    right = (_is_survivor(status) & (lower == upper)) | ((status == Status.RIGHT) & single)
    lower = np.where(left, -np.inf, np.where(right, time, lower))
    upper = np.where(left, time, np.where(right, np.inf, upper))

    wrong = _is_survivor(status) != (upper == np.inf)
    wrong |= (status == Status.LEFT) & (lower > 0)
    wrong |= (status == Status.INTERVAL) & (lower == upper)
    if (wrong & _is_survivor(status)).any():  # by its ends alone, such a row would be a failure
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


def _read_subjects(table: Table, column: Column) -> np.ndarray:
    """Return each row's label. Whole numbers become integers, unless they are codes such as 007."""
    table.reject(column.missing, column, "the subject is missing", "Give every row a label.")
    if column.original is not None:
        return column.original.to_numpy()
    index, distinct = column.distinct
    texts = [str(cell) if isinstance(cell, str) else code(cell) for cell in distinct]
    whole = all(text.isascii() and text.isdigit() and (text == "0" or text[0] != "0") for text in texts)
    return np.array([int(text) if whole and len(text) < 19 else text for text in texts], dtype=object)[index]


class DataBuilder:
    """The steps that read the columns of one table, and what they have found out so far."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options, self.numbers = table, options, NumberReader(table, options.decimal)
        self.finder = RoleFinder(self.numbers, options)
        self.roles, table.tally = self.finder.roles, self._tally
        self.causes_are_status = False
        self.running: np.ndarray | None = None  # the rows that have no end date, given as_of
        self.unit = UNITS.get(options.unit.lower(), options.unit)  # or else the first that a column states

    @property
    def others(self) -> list[Column]:
        """The covariates. Labels that were not asked for may still be wanted in a formula, or as groups."""
        also_covariates = {"cause", "subject"} - self.options.named.keys()
        taken = {column for role, column in self.roles.items() if role not in also_covariates}
        return [column for column in self.table.columns if column not in taken]

    def _tally(self) -> np.ndarray:
        """Return each row's failures, survivors and units that may be either, though some cells are bad."""
        roles, size = self.roles, len(self.table.columns[0].cells)
        read = {role: self.numbers.read(column) for role, column in roles.items()}
        if "failures" in roles:
            failed = np.nan_to_num(read["failures"].values)
            rest = read["survivors"].values if "survivors" in read else read["inspected"].values - failed
            rest = np.nan_to_num(rest) * (self.options.layout != "readouts")  # other rows hold them too
            units = np.column_stack([failed, rest, np.zeros(size)])
            return units if "time" in roles else units != 0
        end = next(role for role in ("time", "time1", "upper", "end") if role in roles)
        timed = roles[end].map_codes(lambda text: any(map(str.isdigit, text)))
        working = read[end].above | roles[end].map_codes(hints_at_survival)
        if end in ("upper", "end"):
            working |= (roles[end].missing | np.isinf(read[end].values)) & ~roles[_STARTS[end]].missing
        failed = timed & ~working
        if role := next((r for r in ("event", "censored", "event1", "censored1") if r in roles), None):
            meanings = meanings_of(self.table, roles[role], role.startswith("censored"), self.options)
            status = roles[role].map_codes(lambda text: meanings.get(text, -1))
            failed, working = (status >= 0) & ~_is_survivor(status), _is_survivor(status)
        elif "cause" in roles:
            working |= roles["cause"].map_codes((survivor_codes(roles["cause"]) | {""}).__contains__)
            failed = ~working
        count = np.nan_to_num(read["count"].values, nan=1) if "count" in read else np.ones(size)
        return np.column_stack([failed, working, timed & ~failed & ~working]) * count[:, None]

    def times(self, role: str, *, marks: bool = False, missing: bool = False) -> Numbers:
        """Read a column of times, in the unit of the result."""
        column, notes = self.roles[role], self.table.notes
        numbers = self.numbers.require(column, marks=marks, missing=missing, unit=self.unit)
        stated = numbers.unit or column.unit or stated_unit(column.name)
        self.unit = self.unit or stated
        if stated != self.unit and stated in SECONDS and self.unit in SECONDS:
            numbers.values = numbers.values * SECONDS[stated] / SECONDS[self.unit]
            notes.append(f"Converted {column} from {stated} to {self.unit}.")
        elif stated != self.unit and stated in UNITS and self.unit in UNITS:
            notes.append(f"Did not convert {column}, which is in {stated}, to {self.unit}.")
        if self.table.lines is None and is_number(column.name) and not column.name.isdigit():
            notes.append(f"The name of {column} is a number: was a first value taken for a header?")
        return numbers

    def reject_totals(self, times: np.ndarray) -> None:
        if self.options.skip != []:  # which says that no row is a total
            reject_summaries(self.table, self.others, times)

    def _status_in_columns(self, member: str) -> np.ndarray | None:
        """Return what the status columns say, if there are any."""
        event, censored = self.roles.get(f"event{member}"), self.roles.get(f"censored{member}")
        columns = [column for column in (event, censored) if column is not None]
        read = [read_status(self.table, column, column is censored, self.options) for column in columns]
        if len(read) < 2:
            return read[0] if read else None
        disagree = _is_survivor(read[0]) != _is_survivor(read[1])
        advice = f"Choose one with {Option(f'event{member}')} or {Option(f'censored{member}')}."
        self.table.reject(disagree, f"{event} and {censored}", "the two disagree", advice)
        return np.maximum(*read)

    def _status(self, times: Numbers | None = None, member: str = "") -> np.ndarray | None:
        """Return each row's status from every column that tells of it; None if none does."""
        table, roles, status = self.table, self.roles, self._status_in_columns(member)
        marked = times is not None and times.marked.any()
        if status is None and "cause" in roles:
            times_show_censoring = marked or "lower" in roles or self.running is not None
            if self.options.has_coding or survivor_codes(roles["cause"]) or not times_show_censoring:
                status = status_from_causes(table, roles["cause"], self.options)
                self.causes_are_status = True
        if times is not None and marked:
            status = self._with_marks(status, roles["time" + member], times)
        if self.running is not None:
            status = np.where(self.running, Status.RIGHT, Status.FAILED) if status is None else status
            undated = self.running & ~_is_survivor(status)
            table.reject(undated, roles["end"], "a failure has no date", skip=True)
        if column := roles.get("left_censored"):
            status = self._with_left(status, column, read_left_censored(table, column))
        return status

    def _with_marks(self, status: np.ndarray | None, column: Column, times: Numbers) -> np.ndarray:
        """Return the status together with what the times say, as in ``500+``, ``>500`` and ``<0.5``."""
        if status is not None:
            problem = "{} is marked as censored, but its status says failed"
            self.table.reject(times.above & ~_is_survivor(status), column, problem)
        if times.above.any():
            self.table.notes.append(f"In {column}, read a + after the time, or a > before it, as censored.")
        if times.below.any():
            self.table.notes.append(f"In {column}, read a < before the time as left-censored.")
        status = np.where(times.above, Status.RIGHT, Status.FAILED if status is None else status)
        return self._with_left(status, column, times.below)

    def _with_left(self, status: np.ndarray | None, column: Column, left: np.ndarray) -> np.ndarray:
        """Return the status with the rows that ``column`` says are left-censored."""
        problem = "{} marks left censoring, but the unit is said to be working"
        self.table.reject(left & (status == Status.RIGHT), column, problem)
        return np.where(left, Status.LEFT, Status.FAILED if status is None else status)

    def _status_of_times(self, size: int, times: Numbers | None = None, member: str = "") -> np.ndarray:
        """Return each row's status, which is failed if nothing says otherwise."""
        if (status := self._status(times, member)) is not None:
            return status
        if "failures" not in self.roles:
            whose = f" for member {member}" if member else ""
            note = f"There is no status column{whose}, so every time is a failure."
            if likely := next((column for column in self.others if has_status_codes(column)), None):
                ways = f"{Option(f'event{member}')} or {Option(f'censored{member}')}"
                note += f" If {likely} is the status, pass {ways}."
            self.table.notes.append(note)
        return np.full(size, Status.FAILED)

    def _ages_from_dates(self) -> dict[str, np.ndarray]:
        """Return the time, and the entry and cutoff if they are dates too, measured from the start."""
        table, roles = self.table, self.roles
        self.unit = self.unit or "days"
        if self.unit not in SECONDS:
            raise ValueError(f"For dates, unit is one of {', '.join(SECONDS)}; got {self.unit!r}.")
        dated = ["start", "end"]
        dated += [role for role in ("entry", "cutoff") if role in roles and mostly(is_date, roles[role])]
        dates = dict(zip(dated, read_dates(table, [roles[role] for role in dated], self.options.dayfirst)))
        if (given := self.options.as_of) is not None:
            as_of, self.running = as_date(given), np.isnat(dates["end"])
            table.reject(
                dates["end"].astype("M8[D]") > as_of, roles["end"], f"{{}} is after {Option('as_of')}"
            )
            dates["end"] = np.where(self.running, as_of, dates["end"])
            table.notes.append(
                f"Took {self.running.sum():,} of the rows, with no end, as working on {given}."
            )
        for role, date in dates.items():
            advice = f"If these units are still working, give the date of the records with {Option('as_of')}."
            table.reject(np.isnat(date), roles[role], "the date is missing", advice if role == "end" else "")
        self._reject_reversed(dates["end"] < dates["start"])
        origin = dates.pop("start")
        if "subject" in roles:
            dates["entry"] = np.maximum(dates.get("entry", origin), origin)
            origin = pd.Series(origin).groupby(roles["subject"].distinct[0]).transform("min").to_numpy()
        since = "each subject's first start" if "subject" in roles else "start"
        table.notes.append(f"The times are the {self.unit} from {since} to end.")
        # A unit that was watched before it started is watched from age 0.
        seconds = {role: (date - origin) / np.timedelta64(1, "s") for role, date in dates.items()}
        return {role: np.maximum(values, 0) / SECONDS[self.unit] for role, values in seconds.items()}

    def _reject_reversed(self, bad: np.ndarray) -> None:
        self.table.reject(bad, self.roles["end"], "the end, {}, is before the start", skip=True)

    def _ages(self) -> dict[str, np.ndarray]:
        """Return the time from start to end as "end", beside any other ages that dates give."""
        if mostly(is_date, self.roles["start"]) or mostly(is_date, self.roles["end"]):
            return self._ages_from_dates()
        start, end = self.times("start").values, self.times("end").values
        self._reject_reversed(end < start)
        self.table.notes.append("The times are end minus start, as plain numbers.")
        return {"end": end - start}

    def _intervals(self) -> Ends:
        table, both = self.table, f"{self.roles['lower']} and {self.roles['upper']}"
        low, high = self.times("lower", missing=True), self.times("upper", missing=True)
        neither = low.missing & high.missing
        table.reject(neither, both, "both ends are missing", skip=True)
        # A last interval that starts where another ends is no total, even if 0 + 10 + 20 = 30.
        continues = low.values[-1] in high.values[:-1]
        self.reject_totals(np.append(low.values[:-1], np.nan) if continues else low.values)
        ends = np.where(low.missing, -np.inf, low.values), np.where(high.missing, np.inf, high.values)
        if (status := self._status()) is not None:
            return _ends_of_intervals(table, both, ends, status)
        for end, name, side in [(low, "lower", "left"), (high, "upper", "right")]:
            if end.missing.any():
                rows = table.where(end.missing)
                table.notes.append(f"Read the missing {name} end in {rows} as {side}-censored.")
        return ends

    def _ends(self, ages: dict[str, np.ndarray]) -> Ends:
        if "lower" in self.roles:
            return self._intervals()
        column = self.roles["end" if ages else "time"]
        numbers = None if ages else self.times("time", marks=True)
        time = checks.times("time", ages["end"] if numbers is None else numbers.values)
        self.reject_totals(time)
        status = self._status_of_times(time.size, numbers)
        problem = "the row is interval-censored, but has only the time {}"
        advice = f"Name the columns of both ends with {Option('lower')} and {Option('upper')}."
        self.table.reject(status == Status.INTERVAL, column, problem, advice)
        return np.where(status == Status.LEFT, -np.inf, time), np.where(_is_survivor(status), np.inf, time)

    def _causes(self, failed: np.ndarray) -> ArrayLike | None:
        column = self.roles.get("cause")
        if column is None:
            return None
        if "cause" not in self.options.named and not self.causes_are_status:
            index = column.distinct[0]
            if np.isin(index[~failed & ~column.blank], index[failed]).any():
                del self.roles["cause"]  # survivors have it too, like a mode of operation
                return None
        return read_causes(self.table, column, failed, self.causes_are_status)

    def _count(self) -> np.ndarray | None:
        return self.numbers.require(self.roles["count"]).values if "count" in self.roles else None

    def lifetimes(self) -> Lifetimes:
        """Return a lifetime for each row."""
        roles, count = self.roles, self._count()
        ages = self._ages() if "start" in roles else {}
        lower, upper = self._ends(ages)
        if "entry" in roles and "entry" not in ages:
            ages["entry"] = self.times("entry").values
        if "cutoff" in roles and "cutoff" not in ages:
            limit = self.times("cutoff", missing=True)
            ages["cutoff"] = np.where(limit.missing, np.inf, limit.values)
        cause = self._causes(upper < np.inf)
        subject = _read_subjects(self.table, roles["subject"]) if "subject" in roles else None
        entry, cutoff, signed = ages.get("entry"), ages.get("cutoff"), self.options.signed
        return Lifetimes.from_intervals(
            lower, upper, entry, count, signed=signed, cause=cause, cutoff=cutoff, subject=subject
        )

    def counts(self, role: str) -> np.ndarray:
        values = self.numbers.require(self.roles[role]).values
        bad = (values < 0) | (values > 2**53) | (values != np.floor(values))
        self.table.reject(bad, self.roles[role], "{} is not a number of units")
        return values.astype(np.int64)

    def _member(self, member: str) -> tuple[np.ndarray, np.ndarray]:
        """Return the times of one member of the pairs, and whether each is a failure."""
        times = self.times(f"time{member}", marks=True, missing="time1" in self.options.named)
        if blank := int(times.missing.sum()):
            self.table.notes.append(
                f"Took member {member} as not observed in {blank:,} rows without its time."
            )
        if member == "1":
            self.reject_totals(times.values)
        status = self._status_of_times(times.values.size, times, member)
        problem = "{} is left- or interval-censored, but pairs can only be right-censored"
        advice = f"Read each member on its own, with {Option('time')}."
        self.table.reject(status >= Status.LEFT, self.roles[f"time{member}"], problem, advice)
        return times.values, status == Status.FAILED

    def pairs(self) -> Pairs:
        (time1, event1), (time2, event2) = self._member("1"), self._member("2")
        return Pairs(time1, time2, event1, event2, self.options.resolution, count=self._count())

    def _reraise_with_lines(self, error: DataError) -> None:
        """Raise an error of the containers in terms of the file's lines and columns, if it names rows."""
        table, roles, about = self.table, self.roles, error.__dict__
        if "rows" not in about or table.lines is None:
            return
        role = about["problem"].split()[0]
        form = next((form for form in TIME_FORMS if form[0] in roles), ("failures", "survivors"))
        columns = " and ".join(str(roles[name]) for name in ([role] if role in roles else form))
        problem = about["problem"][0].lower() + about["problem"][1:]
        advice = about["advice"]
        if "cutoff" in problem and self.options.columns["cutoff"] is None:
            advice += f" If {roles['cutoff']} is no right truncation, pass {Option('cutoff', False)}."
        raise checks.line_error(table.file, table.lines[about["rows"]], problem, advice, columns) from None

    def build(self, layout: Layout) -> Data:
        """Return the data, with every error in the table's own terms."""
        table, roles, options = self.table, self.roles, self.options
        try:
            data, rows = layout(self)
        except DataError as error:
            self._reraise_with_lines(error)
            raise
        if options.has_coding and not any(r.startswith(("event", "censored", "cause")) for r in roles):
            given = Option("failed" if options.survived is None else "survived")
            table.refuse(f"{given} needs a status column. Name it with {Option('event')}.")
        if options.as_of is not None and self.running is None:
            table.refuse(f"{Option('as_of')} needs columns of dates: {Option('start')} and {Option('end')}.")
        data.unit, covariates = self.unit, read_covariates(self.numbers, self.others)
        if covariates is not None:
            data.covariates = covariates.iloc[rows].reset_index(drop=True)
            free = set(self.finder.free)
            unused = {c: covariates[name] for c, name in zip(self.others, covariates) if c in free}
            if "failures" not in roles:
                ask_about_counts(self.finder, data, unused)
                ask_about_repairs(self.finder, data)
            if unused:
                names = ", ".join(repr(values.name) for values in unused.values())
                table.notes.append(f"Not part of the lifetimes, but kept as covariates: {names}.")
        data = from_file(data, table.file, None if table.lines is None else table.lines[rows])
        if isinstance(data, Lifetimes) and (step := options.resolution) is not None:
            table.notes.append(f"Each failure time is an interval of width {step:g} around its value.")
            data = rounded(data, step)
        order = sorted(roles, key=lambda role: role not in TIME_ROLES)
        data.notes = (f"Took {', '.join(f'{role} from {roles[role]}' for role in order)}.", *table.notes)
        return data
