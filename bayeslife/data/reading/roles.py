"""Which column is which: as the user says, else by obvious names, else by asking."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._text import listing, suggest
from .numerals import is_date, is_number, mostly
from .status import could_be_status, is_worded
from .table import Column, Table
from .vocabulary import LABELS, NAMES, PERHAPS_COUNT, STATUS_WORDS, TIME_WORDS, key, spelling, words

# The ways in which a table can give its times.
FORMS = (("time",), ("lower", "upper"), ("time1", "time2"), ("start", "end"))


def _options(columns: list[Column]) -> str:
    return listing([column.option for column in columns], 12)


def _named(table: Table, role: str, wanted: Any) -> Column:
    """Return the column that an option names, by its header or else by its position."""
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


def _is_label(column: Column) -> bool:
    """Say whether a column only names or numbers the rows."""
    parts, first = words(column.name), [str(cell).removesuffix(".0") for cell in column.sample]
    running = any(first == [str(i + start) for i in range(len(first))] for start in (0, 1))
    return column.name == "#" or bool(LABELS & {*parts[:1], *parts[-1:]}) or (running and len(first) > 2)


class _Chooser:
    def __init__(self, table: Table, options: dict[str, Any]) -> None:
        self.table = table
        self.declined = {role for role, wanted in options.items() if wanted is False}
        self.roles = {
            role: _named(table, role, wanted)
            for role, wanted in options.items()
            if wanted is not None and wanted is not False
        }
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
        if not forms:
            return self.unnamed_times()
        told = self.roles.keys() & forms[0]
        for role in forms[0]:
            self.take(role)
            if role not in self.roles:
                table.refuse(
                    f"name the other column with {role}=. The columns are {_options(table.columns)}."
                )
        if "start" in self.roles and not told and not mostly(is_date, self.roles["start"]):
            a, b = self.roles["start"].option, self.roles["end"].option
            table.refuse(
                f"{a} and {b} do not hold dates. Pass start={a}, end={b} for their difference (as for date "
                f"serial numbers), entry={a}, time={b} for late entry, or lower={a}, upper={b} for intervals."
            )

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

    def status(self, member: str = "") -> None:
        """Find the status of single lifetimes, or of one member of a pair."""
        both = {f"event{member}", f"censored{member}"}
        if both & (self.roles.keys() | self.declined) or (member and "event" in self.declined):
            return
        for role in sorted(both):
            # A "state" or a "delta" is as often a covariate.
            loose = [
                c for c in self.candidates(role) if key(c.name) in ("state", "delta", "d1", "d2", "e1", "e2")
            ]
            self.take(role, [c for c in self.candidates(role) if c not in loose or could_be_status(c)])
        if both & self.roles.keys():
            return
        if not member and (worded := [column for column in self.free if is_worded(column)]):
            return self.take("event", worded)
        for column in self.free:
            parts = {word.rstrip("12") for word in words(column.name)}
            short = key(column.name) in ("e", "d", "c") or not (column.name or _is_label(column))
            if (STATUS_WORDS & parts or short) and could_be_status(column):
                self.table.refuse(
                    f"{column} may be the status. Pass event{member}={column.option} if 1 or true means "
                    f"failed, censored{member}={column.option} if it means censored, or event{member}=False."
                )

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


def choose(table: Table, options: dict[str, Any]) -> dict[str, Column]:
    """Return the column for each role. An option of None is looked for, and one of False is not."""
    chooser = _Chooser(table, options)
    chooser.times()
    pairs = "time1" in chooser.roles
    members = ("event1", "event2", "censored1", "censored2")
    for role in ("event", "censored", "entry") if pairs else members:
        if role in chooser.roles:
            raise ValueError(
                f"{role}= does not apply to pairs, whose status is event1= and event2=."
                if pairs
                else f"{role}= applies to pairs: name their times with time1= and time2=."
            )
    for member in ("1", "2") if pairs else ("",):
        chooser.status(member)
    if not pairs:
        chooser.take("entry")
    chooser.count()
    return chooser.roles
