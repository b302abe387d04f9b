"""The words and numbers that files use to say how a unit ended."""

import re
import unicodedata
from collections.abc import Set
from enum import IntEnum

from .numerals import MISSING
from .table import Column
from .vocabulary import words


class Status(IntEnum):
    """What a row says of its unit."""

    FAILED = 0
    CENSORED = 1  # on the right, unless something else in the row says otherwise
    RIGHT = 2
    LEFT = 3
    INTERVAL = 4


def _meaning(text: str, status: Status) -> dict[str, Status]:
    return dict.fromkeys(text.split(), status)


YES = frozenset(["1", "true", "t", "yes", "y"])
NO = frozenset(["0", "false", "no", "n"])
# Words that mean the same under any header.
PLAIN = (
    _meaning("f failed fail failure dead died death deceased event broken", Status.FAILED)
    | _meaning("observed exact uncensored", Status.FAILED)
    | _meaning("c censored", Status.CENSORED)
    | _meaning("s suspended suspension susp rightcensored runout +", Status.RIGHT)
    | _meaning("alive living survived running working", Status.RIGHT)
    | _meaning("leftcensored", Status.LEFT)
    | _meaning("intervalcensored", Status.INTERVAL)
)
# Words that are clear once their column is known to be the status.
IN_CONTEXT = (
    _meaning("censor cens", Status.CENSORED)
    | _meaning("right survivor unfailed notfailed nofailure noevent stillrunning inservice ok", Status.RIGHT)
    | _meaning("interval", Status.INTERVAL)
)
_KINDS_OF_CENSORING = frozenset(
    ["right", "rightcensored", "interval", "exact", "failed", "failure", "observed", "uncensored"]
)
_INITIALS = {"l": Status.LEFT, "r": Status.RIGHT, "i": Status.INTERVAL, "e": Status.FAILED}
_SURVIVAL = re.compile(
    r"censor|suspen[ds]|surviv|unfailed|unbroken|withdr[ae]w|\b(?:cens|susp|alive|living|running|working|ok"
    r"|run ?out|operating|operational|in service|in use|active|ongoing|intact|lost|removed|retired|pass"
    r"|passed|still|(?:no|not|non) (?:fail\w*|event|fault|defect|broken))\b"
)
_MOST_DISTINCT = 2000


def code(cell: object) -> str:
    """Return a cell without case and spacing, or "" if it is missing."""
    text = unicodedata.normalize("NFKC", str(cell)).strip().casefold()
    if text in MISSING - {"none", "*"}:
        return ""
    if re.fullmatch(r"[-+]?\d+([.,]\d*)?(e[-+]?\d+)?", text):
        return f"{float(text.replace(',', '.')):.15g}"
    return re.sub(r"[\s_-]|(?<=\w)\.$", "", text)


def spellings(column: Column) -> dict[str, str]:
    """Return a column's codes, each with its first spelling. Of very many, only the first are given."""
    found: dict[str, str] = {}
    for cell in column.distinct[1][:_MOST_DISTINCT]:
        found.setdefault(code(cell), cell if isinstance(cell, str) else code(cell))
    found.pop("", None)
    return found


def known_words(present: Set[str]) -> dict[str, Status]:
    """Return the meanings that words have in a status column with these codes."""
    known = PLAIN | IN_CONTEXT
    # Beside "stayed" or "alive", "left" is no kind of censoring.
    if present & _KINDS_OF_CENSORING or present == {"left"}:
        known["left"] = Status.LEFT
    if {"l", "r"} <= present <= {*_INITIALS, "f"}:
        known |= _INITIALS
    return known


def hints_at_survival(label: str) -> bool:
    """Say whether a label, such as "still in service", may describe a unit that has not failed."""
    return bool(_SURVIVAL.search(" ".join(words(label))))


def is_worded(column: Column) -> bool:
    """Say whether a column holds only words such as failed and suspended, which need no header."""
    present = spellings(column).keys()
    if present in ({"f", "s"}, {"f", "c"}) or {"interval", "right"} <= present <= {"left", *IN_CONTEXT}:
        return True
    plain = any(len(word) > 1 for word in present & PLAIN.keys())
    return plain and "ok" not in present and present <= known_words(present).keys()


def could_be_status(column: Column) -> bool:
    """Say whether a column holds a coding that is used for status."""
    present = spellings(column).keys()
    worded = present <= YES | NO | known_words(present).keys()
    return bool(present) and (worded or present <= {"0", "1", "2"})
