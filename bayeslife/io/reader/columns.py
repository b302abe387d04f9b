"""Giving columns their roles: as the user says, else by their usual headers, else by asking."""

from collections.abc import Callable

import numpy as np

from ..._spelling import Option
from ..._text import listing, suggest
from ...data.labels import successions
from . import vocabulary
from .numerals import NumberReader, is_date, is_number, mostly
from .options import Options
from .status import ask_about_status, has_other_censoring, has_status_codes, has_status_words, survivor_codes
from .table import Column, Table
from .vocabulary import NAMES, TIME_FORMS, TIME_WORDS, base_name, normalized, words

_PAIR_ROLES = ("event1", "event2", "censored1", "censored2")
_COUNT_ROLES = ("failures", "inspected", "survivors")
_SINGLE_ROLES = ("event", "censored", "left_censored", "entry", "cause", "cutoff", "subject", *_COUNT_ROLES)
_OFTEN_COVARIATES = ("state", "delta", "d1", "d2", "e1", "e2")  # a status only if the values agree


def _labels(columns: list[Column]) -> str:
    return listing([repr(column.label) for column in columns], 12)


def _both(first: str, second: str) -> str:
    return f"{Option(first)} and {Option(second)}"


def _named_column(table: Table, role: str, wanted: object) -> Column:
    """Return the column that an option names, by its header or else by its position."""
    option = Option(role)
    if role == "cutoff" and isinstance(wanted, int | float) and wanted not in range(len(table.columns)):
        advice = f"For one limit, add a column that holds {wanted} in every row."
        table.refuse(f"{option} names a column. {advice}")
    if isinstance(wanted, bool) or not isinstance(wanted, str | int | np.integer):
        raise TypeError(f"{option} names a column, by its header or its position from 0; got {wanted!r}.")
    if isinstance(wanted, str):
        forms: list[Callable[[str], str]] = [str, normalized, base_name]  # from strict to lenient
        for form, target in zip(forms, [wanted.strip(), normalized(wanted), normalized(wanted)]):
            found = [column for column in table.columns if target and form(column.name) == target]
            if len(found) > 1:
                places = " or ".join(str(Option(role, column.position)) for column in found)
                table.refuse(f"{len(found)} columns are named {wanted!r}. Choose by position: {places}.")
            if found:
                return found[0]
    for column in table.columns:
        if str(column.position) == str(wanted):
            return column
    names = [column.name for column in table.columns if column.name]
    advice = "" if names else f" If there is a header, give its line with {Option('header')}."
    table.refuse(
        f"there is no column {wanted!r} for {option}.{suggest(str(wanted), names)} "
        f"The columns are {_labels(table.columns)}; positions count from 0.{advice}"
    )


def is_identifier(column: Column) -> bool:
    parts = words(column.name)
    return column.name == "#" or bool(vocabulary.ID_WORDS & {*parts[:1], *parts[-1:]})


def is_running(column: Column) -> bool:
    """Say whether a column numbers the rows, from 0 or 1."""
    first = [str(cell).removesuffix(".0") for cell in column.sample]
    return len(first) > 2 and any(first == [str(i + start) for i in range(len(first))] for start in (0, 1))


def is_row_label(column: Column) -> bool:
    return is_identifier(column) or is_running(column)


def _counts_units(column: Column) -> bool:
    """Say whether a column holds whole numbers, some too large for a yes or a no."""
    codes = column.spellings.keys()
    return all(text.isdecimal() for text in codes) and not codes <= {"0", "1"}


def _labels_subjects(column: Column, start: np.ndarray, stop: np.ndarray) -> bool:
    """Say whether no two rows with one label overlap in time, and some row continues another."""
    if column.blank.any() or np.isnan(start).any() or np.isnan(stop).any():
        return False
    earlier, later = successions(column.distinct[0], start, stop, stop)
    return bool((start[later] >= stop[earlier]).all() and (start[later] == stop[earlier]).any())


class RoleFinder:
    """The roles that have been given so far, and the steps that give the rest."""

    def __init__(self, numbers: NumberReader, options: Options) -> None:
        self.table = table = numbers.table
        self.numbers, self.has_coding, self.as_of = numbers, options.has_coding, options.as_of is not None
        self.declined = {role for role, wanted in options.columns.items() if wanted is False}
        self.roles = {role: _named_column(table, role, wanted) for role, wanted in options.named.items()}
        if "cause" in self.roles and self.roles.get("event") is self.roles["cause"]:
            del self.roles["event"]
        for role, column in self.roles.items():
            if len(same := [other for other in self.roles if self.roles[other] is column]) > 1:
                table.refuse(f"{column} is named for both {_both(role, same[1])}.")

    @property
    def free(self) -> list[Column]:
        """The columns that have no role yet."""
        taken = set(self.roles.values())
        return [column for column in self.table.columns if column not in taken]

    def has(self, *roles: str) -> bool:
        return any(role in self.roles for role in roles)

    def is_settled(self, *roles: str) -> bool:
        """Say whether one of the roles has a column, or is said to have none."""
        return self.has(*roles) or not self.declined.isdisjoint(roles)

    def candidates(self, role: str) -> list[Column]:
        """Return the free columns that have a usual header for a role."""
        return [] if role in self.declined else [c for c in self.free if base_name(c.name) in NAMES[role]]

    def assign(self, role: str, found: list[Column] | None = None) -> None:
        """Give a role to its one candidate, if it has one, and ask if it has several."""
        if role in self.roles:
            return
        found = self.candidates(role) if found is None else found
        if len(found) > 1:
            alike = len({normalized(column.name) for column in found}) < len(found)
            ways = [Option(role, column.position if alike else column.label) for column in found]
            self.table.refuse(f"each of {_labels(found)} could be the {role}. Choose one: {listing(ways)}.")
        if found:
            self.roles[role] = found[0]

    def find_times(self) -> None:
        """Settle in which of the `TIME_FORMS` the table gives its times, and in which columns."""
        table = self.table
        forms = [form for form in TIME_FORMS if self.has(*form)]
        named = bool(forms)
        if len(forms) > 1:
            ways = " or ".join(" and ".join(str(Option(role)) for role in form) for form in forms)
            raise ValueError(f"Give the times in one way only: {ways}.")
        forms = forms or [form for form in TIME_FORMS if all(self.candidates(role) for role in form)]
        if ("start", "end") in forms and len(forms) > 1:
            forms.remove(("start", "end"))
        if len(forms) > 1:
            ways = " or ".join(", ".join(str(self.candidates(r)[0].option(r)) for r in f) for f in forms)
            table.refuse(f"the times could be taken in more than one way. Pass {ways}.")
        if not named and forms in ([], [("time",)]):
            self.ask_about_inspections()
        if not forms:
            return self.find_unusual_times()
        for role in forms[0]:
            self.assign(role)
            if role not in self.roles:
                columns = _labels(table.columns)
                table.refuse(f"name the other column with {Option(role)}. The columns are {columns}.")
        if "start" in self.roles and not mostly(is_date, self.roles["start"]):
            self.settle_numeric_starts(named)

    def ask_about_inspections(self) -> None:
        """Refuse to take failures as exact beside the age at which each unit was last seen working."""
        numeric = [column for column in self.free if mostly(is_number, column)]
        earlier = [c for c in self.candidates("lower") if base_name(c.name) in vocabulary.LAST_SEEN]
        times = self.candidates("time") or [c for c in numeric if TIME_WORDS & set(words(c.name))]
        times = [column for column in times if column not in earlier]
        if earlier and earlier[0] in numeric and times:
            a, b = earlier[0], times[0]
            self.table.refuse(
                f"a failure may lie anywhere between {a.label!r} and {b.label!r}. Pass {a.option('lower')}, "
                f"{b.option('upper')} for such intervals, or {b.option('time')} if the times are exact."
            )

    def settle_numeric_starts(self, named: bool) -> None:
        """Take numbers under start and stop as ages if the rows have subjects, and otherwise ask."""
        a, b = self.roles["start"], self.roles["end"]
        if not named:
            self.find_subject(a, b)
        if "subject" in self.roles and "entry" not in self.roles:
            self.roles["entry"], self.roles["time"] = self.roles.pop("start"), self.roles.pop("end")
            self.table.notes.append("Read start and stop as the ages between which each row was watched.")
        elif not named:
            self.table.refuse(
                f"{a.label!r} and {b.label!r} do not hold dates. Pass {a.option('start')}, {b.option('end')} "
                f"for their difference (as for date serial numbers), {a.option('entry')}, {b.option('time')} "
                f"for late entry, or {a.option('lower')}, {b.option('upper')} for intervals."
            )

    def find_subject(self, start: Column, stop: Column) -> None:
        """Find an identifier whose rows continue one another."""
        identifiers = [column for column in self.free if is_identifier(column)]
        if identifiers and not self.is_settled("subject"):
            ends = [self.numbers.read(column).values for column in (start, stop)]
            self.assign("subject", [column for column in identifiers if _labels_subjects(column, *ends)][:1])

    def find_unusual_times(self) -> None:
        """Find the times where no header is one of the usual names."""
        other_roles = frozenset().union(*(names for role, names in NAMES.items() if role != "time"))
        numeric = [c for c in self.free if base_name(c.name) not in other_roles and mostly(is_number, c)]
        hinted = [c for c in numeric if TIME_WORDS & set(words(c.name)) or base_name(c.name) in ("t", "week")]
        measured = [c for c in numeric if not is_row_label(c)]
        one_of_two = any(self.candidates(role) for role in ("lower", "upper", "time1", "time2"))
        if len(self.table.columns) == 1 and self.free and not one_of_two:
            self.assign("time", self.free)
        elif hinted and not one_of_two:
            self.assign("time", hinted)
        elif [base_name(c.name) for c in measured] == ["x1", "x2"]:
            self.roles["time1"], self.roles["time2"] = measured
        elif len(measured) == 1 and not one_of_two and not any(mostly(is_date, c) for c in self.free):
            self.assign("time", measured)
        else:
            self.table.refuse(
                f"it is not clear which of the columns {_labels(self.table.columns)} holds the times. Name "
                f"them with {Option('time')} (and {Option('event')}), {_both('lower', 'upper')}, "
                f"{_both('time1', 'time2')}, or {_both('start', 'end')}."
            )

    def is_count_table(self) -> bool:
        """Say whether the headers and values plainly count the failures and the other units of each row."""
        settled = self.has("event", "censored", "count") or "event" in self.declined or self.has_coding
        failures = self.candidates("failures")
        others = self.candidates("inspected") or self.candidates("survivors")
        if settled or "time" not in self.roles or not (failures and others):
            return False
        if _counts_units(failures[0]) or base_name(failures[0].name) not in NAMES["event"]:
            return True
        if _counts_units(others[0]):
            self.table.refuse(
                f"{failures[0]} may be a status, or count the failures beside the units in {others[0]}. Pass "
                f"{failures[0].option('event')} or {failures[0].option('failures')}."
            )
        return False

    def find_count_table(self) -> None:
        self.assign("failures")
        if not self.has("inspected", "survivors"):
            self.assign("inspected" if self.candidates("inspected") else "survivors")
        counts = self.roles.keys() - {"time", "entry"}
        if self.has_coding or counts not in ({"failures", "inspected"}, {"failures", "survivors"}):
            self.table.refuse(
                f"a table of counts needs {Option('time')}, {Option('failures')} and one of "
                f"{_both('inspected', 'survivors')}, and takes no other column but {Option('entry')}. If "
                f"every unit failed, name the counts with {Option('count')} instead."
            )

    def find_status(self, member: str = "") -> bool:
        """Find the status of single lifetimes or of one member of a pair; say whether that is settled."""
        both = [f"censored{member}", f"event{member}"]
        if self.is_settled(*both) or (member and "event" in self.declined):
            return True
        for role in both:
            usual = self.candidates(role)
            likely = [c for c in usual if base_name(c.name) not in _OFTEN_COVARIATES or has_status_codes(c)]
            self.assign(role, likely)
        if not member and not self.has(*both, "cause"):
            others = [column for column in self.free if column not in self.candidates("cause")]
            self.assign("event", [column for column in others if has_status_words(column)])
        found = [self.roles[role] for role in both if role in self.roles]
        if found and not member:
            for column in filter(has_other_censoring, self.free):
                self.table.refuse(
                    f"{column} tells of left or interval censoring, beside the status in {found[0]}. "
                    f"Choose one: {column.option('event')} or {found[0].option('event')}."
                )
        return bool(found)

    def find_cause(self) -> None:
        """Find the causes: beside a status, or as the status if some plainly mark survivors."""
        found, has_status = self.candidates("cause"), self.has("event", "censored")
        if "cause" in self.roles or len(found) != 1 or "event" in self.declined:
            return
        survivors = survivor_codes(found[0])
        if base_name(found[0].name) == "mode":  # a mode of 0 may as well be a mode of operation
            survivors -= {"0"}
        if has_status_words(found[0]):
            self.assign("event", [] if has_status else found)
        elif has_status or self.has_coding or self.as_of or survivors:
            self.assign("cause", found)

    def ask_about_status(self, member: str = "") -> None:
        """Refuse to take every time as a failure beside a column that may say otherwise."""
        times = self.numbers.read(self.roles[f"time{member}"]) if self.has(f"time{member}") else None
        marked = self.has("lower") or self.as_of or (times is not None and times.marked.any())
        columns = [column for column in self.free if column.name or not is_row_label(column)]
        ask_about_status(self.table, columns, times.values if times else None, bool(marked), member)

    def find_for_singles(self) -> None:
        for role in filter(self.has, _PAIR_ROLES):
            times = _both("time1", "time2")
            raise ValueError(f"{Option(role)} applies to pairs: name their times with {times}.")
        self.assign("entry")
        if self.has(*_COUNT_ROLES) or self.is_count_table():
            return self.find_count_table()
        self.assign("left_censored")
        self.assign("cutoff", [column for column in self.candidates("cutoff") if mostly(is_number, column)])
        if {"entry", "time"} <= self.roles.keys():
            self.find_subject(self.roles["entry"], self.roles["time"])
        settled = self.find_status()
        self.find_cause()
        causes_are_status = self.has("cause") and (self.has_coding or survivor_codes(self.roles["cause"]))
        if not (settled or self.has("event") or causes_are_status):
            self.ask_about_status()
        self.assign("count")

    def find_for_pairs(self) -> None:
        for role in filter(self.has, _SINGLE_ROLES):
            status = _both("event1", "event2")
            raise ValueError(f"{Option(role)} does not apply to pairs, whose status is {status}.")
        unsettled = [member for member in "12" if not self.find_status(member)]
        for member in unsettled:
            self.ask_about_status(member)
        self.assign("count")
