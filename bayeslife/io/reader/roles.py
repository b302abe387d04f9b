"""Which column is which: as the user says, else by obvious names, else by asking."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._text import listing, suggest
from . import suspects
from .causes import survivor_codes
from .codes import could_be_status, is_worded, spellings
from .numerals import NumberReader, is_date, is_number, mostly
from .subjects import continues_lives
from .table import Column, Table
from .vocabulary import LABELS, LAST_SEEN, NAMES, PERHAPS_COUNT, TIME_WORDS, key, spelling, words

# The ways in which a table can give its times.
FORMS = (("time",), ("lower", "upper"), ("time1", "time2"), ("start", "end"))
_MEMBERS = ("event1", "event2", "censored1", "censored2")
_TALLIES = ("failures", "inspected", "survivors")
_SINGLES = ("event", "censored", "left_censored", "entry", "cause", "cutoff", "subject", *_TALLIES)


def _options(columns: list[Column]) -> str:
    return listing([column.option for column in columns], 12)


def _named(table: Table, role: str, wanted: Any) -> Column:
    """Return the column that an option names, by its header or else by its position."""
    if role == "cutoff" and isinstance(wanted, int | float) and wanted not in range(len(table.columns)):
        table.refuse(f"cutoff= names a column. For one limit, add a column that holds {wanted} in every row.")
    if isinstance(wanted, bool) or not isinstance(wanted, str | int | np.integer):
        raise TypeError(f"{role}= names a column, by its header or its position from 0; got {wanted!r}.")
    if isinstance(wanted, str):
        forms: list[Callable[[str], str]] = [str, spelling, key]
        for form, target in zip(forms, [wanted.strip(), spelling(wanted), spelling(wanted)]):
            found = [column for column in table.columns if target and form(column.name) == target]
            if len(found) > 1:
                places = " or ".join(f"{role}={column.position}" for column in found)
                table.refuse(f"{len(found)} columns are named {wanted!r}. Choose by position: {places}.")
            if found:
                return found[0]
    for column in table.columns:
        if str(column.position) == str(wanted):
            return column
    names = [column.name for column in table.columns if column.name]
    table.refuse(
        f"there is no column {wanted!r} for {role}=.{suggest(str(wanted), names)} "
        f"The columns are {_options(table.columns)}; positions count from 0."
        + ("" if names else " If there is a header, give its line with header=.")
    )


def _is_identifier(column: Column) -> bool:
    parts = words(column.name)
    return column.name == "#" or bool(LABELS & {*parts[:1], *parts[-1:]})


def _counts_units(column: Column) -> bool:
    """Say whether a column holds whole numbers, some too large for a yes or a no."""
    present = spellings(column)
    return all(text.isdecimal() for text in present) and not present.keys() <= {"0", "1"}


def _is_label(column: Column) -> bool:
    """Say whether a column only names or numbers the rows."""
    first = [str(cell).removesuffix(".0") for cell in column.sample]
    running = any(first == [str(i + start) for i in range(len(first))] for start in (0, 1))
    return _is_identifier(column) or (running and len(first) > 2)


class _Chooser:
    def __init__(self, numbers: NumberReader, options: dict[str, Any], coded: bool) -> None:
        self.table = table = numbers.table
        self.numbers, self.coded = numbers, coded
        self.declined = {role for role, wanted in options.items() if wanted is False}
        self.roles = {
            role: _named(table, role, wanted)
            for role, wanted in options.items()
            if wanted is not None and wanted is not False
        }
        if "cause" in self.roles and self.roles.get("event") is self.roles["cause"]:
            del self.roles["event"]
        for role, column in self.roles.items():
            if len(same := [other for other in self.roles if self.roles[other] is column]) > 1:
                table.refuse(f"{column} is named for both {role}= and {same[1]}=.")

    @property
    def free(self) -> list[Column]:
        taken = set(self.roles.values())
        return [column for column in self.table.columns if column not in taken]

    def candidates(self, role: str) -> list[Column]:
        return [] if role in self.declined else [c for c in self.free if key(c.name) in NAMES[role]]

    def take(self, role: str, found: list[Column] | None = None) -> None:
        if role in self.roles:
            return
        found = self.candidates(role) if found is None else found
        if len(found) > 1:
            alike = len({spelling(column.name) for column in found}) < len(found)
            ways = [f"{role}={column.position if alike else column.option}" for column in found]
            self.table.refuse(f"each of {_options(found)} could be the {role}. Choose one: {listing(ways)}.")
        if found:
            self.roles[role] = found[0]

    def times(self) -> None:
        """Settle the form, and its columns."""
        table = self.table
        forms = [form for form in FORMS if self.roles.keys() & form]
        if len(forms) > 1:
            ways = " or ".join(" and ".join(f"{role}=" for role in form) for form in forms)
            raise ValueError(f"Give the times in one way only: {ways}.")
        forms = forms or [form for form in FORMS if all(self.candidates(role) for role in form)]
        if ("start", "end") in forms and len(forms) > 1:
            forms.remove(("start", "end"))
        if len(forms) > 1:
            ways = " or ".join(
                ", ".join(f"{r}={self.candidates(r)[0].option}" for r in form) for form in forms
            )
            table.refuse(f"the times could be taken in more than one way. Pass {ways}.")
        if "time" not in self.roles and forms in ([], [("time",)]):
            self.ask_about_inspections()
        if not forms:
            return self.unnamed_times()
        told = self.roles.keys() & forms[0]
        for role in forms[0]:
            self.take(role)
            if role not in self.roles:
                table.refuse(
                    f"name the other column with {role}=. The columns are {_options(table.columns)}."
                )
        if "start" in self.roles and not mostly(is_date, self.roles["start"]):
            self.numeric_starts(bool(told))

    def ask_about_inspections(self) -> None:
        """Refuse to take failures as exact beside the age at which each unit was last seen working."""
        numeric = [column for column in self.free if mostly(is_number, column)]
        earlier = [column for column in self.candidates("lower") if key(column.name) in LAST_SEEN]
        times = self.candidates("time") or [c for c in numeric if TIME_WORDS & set(words(c.name))]
        times = [column for column in times if column not in earlier]
        if earlier and earlier[0] in numeric and times:
            a, b = earlier[0].option, times[0].option
            self.table.refuse(
                f"a failure may lie anywhere between {a} and {b}. Pass lower={a}, upper={b} for such "
                f"intervals, or time={b} if the times are exact."
            )

    def numeric_starts(self, told: bool) -> None:
        """Take numbers under start and stop as ages if the rows have subjects, and otherwise ask."""
        start, end = self.roles["start"], self.roles["end"]
        if not told:
            self.subject(start, end)
        if "subject" in self.roles and "entry" not in self.roles:
            self.roles["entry"], self.roles["time"] = self.roles.pop("start"), self.roles.pop("end")
            self.table.notes.append("Read start and stop as the ages between which each row was watched.")
        elif not told:
            a, b = start.option, end.option
            self.table.refuse(
                f"{a} and {b} do not hold dates. Pass start={a}, end={b} for their difference (as for date "
                f"serial numbers), entry={a}, time={b} for late entry, or lower={a}, upper={b} for intervals."
            )

    def subject(self, start: Column, stop: Column) -> None:
        """Find an identifier whose rows continue one another."""
        named = [column for column in self.free if _is_identifier(column)]
        if named and "subject" not in self.roles.keys() | self.declined:
            ends = [self.numbers.read(column).values for column in (start, stop)]
            self.take("subject", [column for column in named if continues_lives(column, *ends)][:1])

    def unnamed_times(self) -> None:
        """Find the times where no header is one of the usual names."""
        other_roles = frozenset().union(*(names for role, names in NAMES.items() if role != "time"))
        numeric = [c for c in self.free if key(c.name) not in other_roles and mostly(is_number, c)]
        hinted = [c for c in numeric if TIME_WORDS & set(words(c.name)) or key(c.name) in ("t", "week")]
        measured = [c for c in numeric if not _is_label(c)]
        half = any(self.candidates(role) for form in FORMS[1:3] for role in form)
        if len(self.table.columns) == 1 and self.free and not half:
            self.take("time", self.free)
        elif hinted and not half:
            self.take("time", hinted)
        elif [key(c.name) for c in measured] == ["x1", "x2"]:
            self.roles["time1"], self.roles["time2"] = measured
        elif len(measured) == 1 and not half and not any(mostly(is_date, c) for c in self.free):
            self.take("time", measured)
        else:
            self.table.refuse(
                f"it is not clear which of the columns {_options(self.table.columns)} holds the times. "
                "Name them with time= (and event=), lower= and upper=, time1= and time2=, or start= "
                "and end=."
            )

    def has_tallies(self) -> bool:
        """Say whether the headers and values plainly count the failures and the other units of each row."""
        settled = self.roles.keys() & {"event", "censored", "count"} or "event" in self.declined or self.coded
        failures = self.candidates("failures")
        others = self.candidates("inspected") or self.candidates("survivors")
        if settled or "time" not in self.roles or not (failures and others):
            return False
        if _counts_units(failures[0]) or key(failures[0].name) not in NAMES["event"]:
            return True
        if _counts_units(others[0]):
            self.table.refuse(
                f"{failures[0]} may be a status, or count the failures beside the units in {others[0]}. Pass "
                f"event={failures[0].option} or failures={failures[0].option}."
            )
        return False

    def tallies(self) -> None:
        """Settle the columns that count the failures and the other units."""
        self.take("failures")
        if not self.roles.keys() & {"inspected", "survivors"}:
            self.take("inspected" if self.candidates("inspected") else "survivors")
        extra = self.roles.keys() - {"time", "entry", "failures", "inspected", "survivors"}
        if extra or self.coded or "failures" not in self.roles or len(self.roles.keys() & _TALLIES) != 2:
            self.table.refuse(
                "a table of counts needs time=, failures= and one of inspected= and survivors=, and takes no "
                "other column but entry=. If every unit failed, name the counts with count= instead."
            )

    def status(self, member: str = "") -> bool:
        """Find the status of single lifetimes or of one member of a pair; say whether that is settled."""
        both = {f"event{member}", f"censored{member}"}
        if both & (self.roles.keys() | self.declined) or (member and "event" in self.declined):
            return True
        for role in sorted(both):
            # A "state" or a "delta" is as often a covariate.
            loose = [
                c for c in self.candidates(role) if key(c.name) in ("state", "delta", "d1", "d2", "e1", "e2")
            ]
            self.take(role, [c for c in self.candidates(role) if c not in loose or could_be_status(c)])
        if not member and not both & self.roles.keys() and "cause" not in self.roles:
            others = [column for column in self.free if column not in self.candidates("cause")]
            self.take("event", [column for column in others if is_worded(column)])
        found = [self.roles[role] for role in sorted(both & self.roles.keys())]
        if found and not member:
            for column in filter(suspects.names_other_censoring, self.free):
                self.table.refuse(
                    f"{column} tells of left or interval censoring, beside the status in {found[0]}. "
                    f"Choose one: event={column.option} or event={found[0].option}."
                )
        return bool(found)

    def cause(self, has_status: bool) -> None:
        """Find the causes: beside a status, or as the status if some plainly mark survivors."""
        found = self.candidates("cause")
        if "cause" in self.roles or len(found) != 1 or "event" in self.declined:
            return
        # A mode of 0 may as well be a mode of operation.
        survivors = survivor_codes(found[0]) - ({"0"} if key(found[0].name) == "mode" else set())
        if is_worded(found[0]):
            self.take("event", [] if has_status else found)
        elif has_status or self.coded or survivors:
            self.take("cause", found)

    def ask_about_suspects(self, member: str = "") -> None:
        """Refuse to take every time as a failure beside a column that may say otherwise."""
        times = self.roles.get(f"time{member}")
        marked = "lower" in self.roles or (times is not None and self.numbers.read(times).marked.any())
        columns = [column for column in self.free if column.name or not _is_label(column)]
        if found := suspects.find(columns, bool(marked)):
            suspects.refuse(self.table, found, member)

    def singles(self) -> None:
        """Find the columns of single lifetimes, beside the times."""
        self.take("entry")
        if self.roles.keys() & _TALLIES or self.has_tallies():
            return self.tallies()
        self.take("left_censored")
        self.take("cutoff", [column for column in self.candidates("cutoff") if mostly(is_number, column)])
        if {"entry", "time"} <= self.roles.keys():
            self.subject(self.roles["entry"], self.roles["time"])
        settled = self.status()
        self.cause(has_status=bool(self.roles.keys() & {"event", "censored"}))
        if not settled and "event" not in self.roles and not self.causes_mark_survivors():
            self.ask_about_suspects()
        self.count()

    def causes_mark_survivors(self) -> bool:
        """Say whether a column of causes does the work of a status."""
        return "cause" in self.roles and (self.coded or bool(survivor_codes(self.roles["cause"])))

    def pairs(self) -> None:
        """Find the columns of pairs, beside the times."""
        for member in [member for member in "12" if not self.status(member)]:
            self.ask_about_suspects(member)
        self.count()

    def count(self) -> None:
        """Find the counts."""
        self.take("count")
        if "count" in self.roles.keys() | self.declined:
            return
        for column in self.free:
            whole = all(str(cell).removesuffix(".0").isdigit() for cell in column.sample)
            if key(column.name) in PERHAPS_COUNT and column.sample and whole and not _is_label(column):
                self.table.refuse(
                    f"{column} may be the number of units in each row. "
                    f"Pass count={column.option} or count=False."
                )


def choose(numbers: NumberReader, options: dict[str, Any], coded: bool) -> dict[str, Column]:
    """Return the column for each role. An option of None is looked for, and one of False is not.

    ``coded`` says that the user has given the values of the status.
    """
    chooser = _Chooser(numbers, options, coded)
    chooser.times()
    pairs = "time1" in chooser.roles
    for role in _SINGLES if pairs else _MEMBERS:
        if role in chooser.roles:
            raise ValueError(
                f"{role}= does not apply to pairs, whose status is event1= and event2=."
                if pairs
                else f"{role}= applies to pairs: name their times with time1= and time2=."
            )
    if pairs:
        chooser.pairs()
    else:
        chooser.singles()
    return chooser.roles
