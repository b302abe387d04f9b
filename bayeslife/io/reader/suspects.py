"""Columns without a role that may say that not every time is a failure."""

import re
from typing import NoReturn

from ..._text import listing
from .codes import NO, YES, could_be_status, hints_at_survival, spellings
from .table import Column, Table
from .vocabulary import COVARIATE_WORDS, NAMES, STATUS_WORDS, key, words

_MOST_STATES = 12
_FAILED_INITIALS, _WORKING_INITIALS = frozenset("fde"), frozenset("csra")


def _header_words(column: Column) -> set[str]:
    return {word.rstrip("0123456789") for word in words(column.name)}


def _has_status_header(column: Column) -> bool:
    name = key(column.name)
    if name in ("e", "d", "c") or re.search(r"censor|suspen|surviv", name):
        return True
    return bool(STATUS_WORDS & _header_words(column))


def _has_status_values(present: dict[str, str]) -> bool:
    """Say whether a column's words or initials may mark survivors, under whatever header."""
    codes = present.keys()
    initials = codes <= _FAILED_INITIALS | _WORKING_INITIALS and len(codes) <= 3
    if initials and codes & _FAILED_INITIALS and codes & _WORKING_INITIALS:
        return True
    failures_and_others = len(codes) > 1 and codes & {"failed", "failure", "fail", "dead", "died", "broken"}
    return bool(failures_and_others or codes & {"right", "interval"}) or any(
        hints_at_survival(label) for label in present.values()
    )


def _is_indicator(column: Column, present: dict[str, str]) -> bool:
    """Say whether a column holds both yes and no, under a header that is not a usual covariate."""
    codes, no = present.keys(), NO | {"f"}
    answers = codes <= YES | no and codes & YES and codes & no
    return bool(answers) and not COVARIATE_WORDS & _header_words(column)


def _is_named_suspect(column: Column, present: dict[str, str], marked: bool) -> bool:
    if key(column.name) in NAMES["cause"] and not marked:
        return True
    few = len(present) <= _MOST_STATES and not any(re.fullmatch(r"-?\d*\.\d+|\d{3,}", c) for c in present)
    return _has_status_header(column) and (could_be_status(column) or (few and not marked))


def find(columns: list[Column], marked: bool) -> list[Column]:
    """Return the columns that may be the status, the likeliest first.

    ``marked`` says that the times show censoring themselves, so that less is in doubt.
    """
    filled = {column: present for column in columns if (present := spellings(column))}
    found = [
        *(column for column, present in filled.items() if _is_named_suspect(column, present, marked)),
        *(column for column, present in filled.items() if _has_status_values(present)),
        *(column for column in filled if not column.name and could_be_status(column)),
        *(column for column, present in filled.items() if not marked and _is_indicator(column, present)),
    ]
    return list(dict.fromkeys(found))


def refuse(table: Table, suspects: list[Column], member: str) -> NoReturn:
    """Ask what the likeliest column means, with the options that suit its values."""
    column, *others = suspects
    name, present = column.option, spellings(column).keys()
    if present <= YES | NO | {"f"}:
        ways = [
            f"event{member}={name} if 1 or true means failed",
            f"censored{member}={name} if it means still working",
            *([] if member else [f"left_censored={name} if it means failed at some earlier time"]),
        ]
        if "left" in _header_words(column) and not member:
            ways.insert(0, ways.pop())
    else:
        ways = [f"event{member}={name} if it says which units failed"]
        if not (member or could_be_status(column)):
            ways.insert(0, f"cause={name} if it holds the causes of failure")
    also = f" (and so may {listing([other.option for other in others])})" if others else ""
    table.refuse(
        f"{column} may be the status{also}. Pass {', '.join(ways)}, or event{member}=False if no column says "
        "which units failed."
    )


def names_other_censoring(column: Column) -> bool:
    """Say whether a column tells of left or interval censoring, which a status of 0 and 1 cannot."""
    present = spellings(column).keys()
    if present & {"leftcensored", "intervalcensored"}:
        return True
    about_censoring = any(word.startswith("cens") for word in words(column.name))
    return bool(about_censoring and present & {"left", "interval"})
