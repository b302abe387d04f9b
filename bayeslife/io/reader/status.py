"""Reading a column that says which units failed."""

import re
from collections.abc import Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._text import listing
from .codes import NO, PLAIN, YES, Status, code, known_words, spellings
from .table import Column, Table
from .vocabulary import key

_HIGHEST_CODE = 9  # of a status; larger numbers are likelier counts
_SAID = {
    Status.FAILED: "failed",
    Status.CENSORED: "censored",
    Status.RIGHT: "censored",
    Status.LEFT: "left-censored",
    Status.INTERVAL: "interval-censored",
}


@dataclass(frozen=True)
class Coding:
    """The values that the user says mean failed, and failed at some earlier time. None says nothing."""

    failed: Any = None
    failed_before: Any = None

    @property
    def is_given(self) -> bool:
        """Whether the user has said anything."""
        return self.failed is not None or self.failed_before is not None


def row_codes(table: Table, column: Column) -> tuple[list[str], np.ndarray]:
    """Return the codes of a column's distinct cells, and each row's position in them."""
    index, distinct = column.distinct
    codes = [code(cell) for cell in distinct]
    broken = np.array([bool(re.match(r"=|#[a-z/0]+[!?]?$", text)) for text in codes])[index]
    table.reject(broken, column, "{} is a spreadsheet error or an unsaved formula", table.way_out(broken))
    return codes, index


def _wanted(table: Table, column: Column, present: Set[str], option: str, given: Any) -> set[str]:
    """Return the codes that an option names."""
    values = given if isinstance(given, list | tuple | set | np.ndarray) else [given]
    wanted = {code(value) for value in values}
    for same in (YES, NO):
        if wanted & same and not wanted & present:
            wanted |= same
    usual = all(text in PLAIN or text.isdigit() or text in YES | NO for text in wanted)
    if not wanted & present and (len(present) > 1 or not usual):
        table.refuse(
            f"{option}={given!r} matches nothing in {column}, which holds {listing(sorted(present))}."
        )
    return wanted


def _failed_earlier(table: Table, column: Column, present: Set[str], coding: Coding) -> dict[str, Status]:
    if coding.failed_before is None:
        return {}
    return dict.fromkeys(_wanted(table, column, present, "failed_before", coding.failed_before), Status.LEFT)


def as_told(table: Table, column: Column, present: Set[str], coding: Coding) -> dict[str, Status]:
    """Return the meaning of each code where ``failed`` is given."""
    failed = _wanted(table, column, present, "failed", coding.failed)
    meaning = {text: Status.FAILED if text in failed else Status.CENSORED for text in present}
    return meaning | _failed_earlier(table, column, present, coding)


def _as_usual(table: Table, column: Column, present: Set[str], inverted: bool) -> dict[str, Status]:
    say = "Say which value means failed, as in failed="
    if present == {"f"} and not inverted:
        table.refuse(f"{column} holds only F, which may be failed or false. {say}'F', or failed='T'.")
    survivor = Status.CENSORED
    if inverted and key(column.name) in ("rightcensored", "suspended", "alive", "survived", "running"):
        survivor = Status.RIGHT
    yes, no = (survivor, Status.FAILED) if inverted else (Status.FAILED, survivor)
    answers = dict.fromkeys(YES, yes) | dict.fromkeys(NO, no)
    meaning = known_words(present) | answers

    legend = re.search(r"([01])\s*[=:]\s*([a-z]+)", column.name.lower())
    if legend and present & answers.keys():
        stated = meaning.get(legend[2])
        if stated is None or _SAID[stated] != _SAID[meaning[legend[1]]]:
            table.refuse(f"{column} states a coding of its own. {say}0 or failed=1.")
    # In a column of words, "f" is failed; beside "t" it is false, and beside yes and no it could be either.
    if "t" in present:
        meaning["f"] = no
    elif present & answers.keys():
        del meaning["f"]
    return meaning


def _advice(table: Table, column: Column, meaning: dict[str, Status], unknown: np.ndarray) -> str:
    """Say how to read a status column in which some codes have no agreed meaning."""
    present = spellings(column)
    whole = all(text.isdecimal() for text in present)
    if whole and max(map(int, present)) > _HIGHEST_CODE:
        return (
            f"If the column counts failures, pass failures={column.option} with inspected= or survivors= for "
            f"the other units, or count={column.option} if there are none. If it holds codes, name those "
            "that mean failed with failed=."
        )
    if present.keys() <= {"1", "2"}:
        return "Say which value means failed, as in failed=2; the other is then censored."
    advice = ["Say which values mean failed with failed=; the others are then right-censored."]
    understood = {meaning[text] for text in present if text in meaning and not text.isdigit()}
    if Status.LEFT not in understood:
        advice.append("Name any value that means left-censored with failed_before=.")
    if "0" in present if whole else understood & {Status.CENSORED, Status.RIGHT}:
        advice.append(f"If the failures are named by their cause, pass cause={column.option}.")
    if not understood and not whole:
        advice.append("If this column is no status, pass event=False.")
    if unknown.sum() <= max(1, len(unknown) // 50):
        advice.append(table.way_out(unknown))
    return " ".join(advice)


def note_meanings(table: Table, column: Column, meaning: dict[str, Status]) -> None:
    """Note how each code was read."""
    sides = [
        f"{listing(found)} as {said}"
        for said in dict.fromkeys(_SAID.values())
        if (found := sorted(repr(text[:20]) for text in meaning if _SAID[meaning[text]] == said))
    ]
    table.notes.append(f"In {column}, read {' and '.join(sides)}.")


def _complete_codes(table: Table, column: Column) -> tuple[list[str], np.ndarray]:
    codes, index = row_codes(table, column)
    missing = np.array([not text for text in codes])[index]
    table.reject(missing, column, "the status is missing", table.way_out(missing))
    return codes, index


def read_status(table: Table, column: Column, inverted: bool, coding: Coding) -> np.ndarray:
    """Return each row's `Status`. With ``inverted``, a yes in the column means censored."""
    codes, index = _complete_codes(table, column)
    present = set(codes)
    if coding.failed is not None:
        # Left and Interval keep their meaning, listed or not: these units did fail, but not at that time.
        kinds = {text: kind for text, kind in known_words(present).items() if kind >= Status.LEFT}
        meaning = as_told(table, column, present, coding) | kinds
    else:
        meaning = _as_usual(table, column, present, inverted)
        meaning |= _failed_earlier(table, column, present, coding)
    unknown = np.array([text not in meaning for text in codes])[index]
    if unknown.any():
        held = listing([repr(text[:20]) for text in sorted(present)])
        problem = f"the status {{}} has no agreed meaning (there are {held})"
        table.reject(unknown, column, problem, _advice(table, column, meaning, unknown))
    note_meanings(table, column, {text: meaning[text] for text in present})
    return np.array([meaning[text] for text in codes])[index]


def read_left_censored(table: Table, column: Column) -> np.ndarray:
    """Return the answers in a column that says whether each row is left-censored."""
    codes, index = _complete_codes(table, column)
    unknown = np.array([text not in YES | NO | {"f"} for text in codes])[index]
    advice = "Write 1 for a unit that had already failed, and 0 for any other."
    table.reject(unknown, column, "{} is neither yes nor no", advice)
    return np.array([text in YES for text in codes])[index]
