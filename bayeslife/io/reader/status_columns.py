"""Recognising a status column whose header is not one of the usual names."""

import re
from typing import NoReturn

from ..._spelling import Option
from ..._text import listing
from . import vocabulary
from .table import Column, Table
from .vocabulary import CONTEXT_WORDS, NAMES, NO, YES, base_name, hints_at_survival, known_words, words

_MOST_STATES = 12
_FAILED_INITIALS, _WORKING_INITIALS = frozenset("fde"), frozenset("csra")


def has_status_words(column: Column) -> bool:
    """Say whether a column holds only words such as failed and suspended, which need no header."""
    codes = column.spellings.keys()
    if codes in ({"f", "s"}, {"f", "c"}) or {"interval", "right"} <= codes <= {"left", *CONTEXT_WORDS}:
        return True
    plain = any(len(word) > 1 for word in codes & vocabulary.PLAIN_WORDS.keys())
    return plain and "ok" not in codes and codes <= known_words(codes).keys()


def has_status_codes(column: Column) -> bool:
    """Say whether a column holds only known words, yes and no, or 0, 1 and 2."""
    codes = column.spellings.keys()
    return bool(codes) and (codes <= YES | NO | known_words(codes).keys() or codes <= {"0", "1", "2"})


def has_other_censoring(column: Column) -> bool:
    """Say whether a column tells of left or interval censoring, which a status of 0 and 1 cannot."""
    codes = column.spellings.keys()
    if codes & {"leftcensored", "intervalcensored"}:
        return True
    about_censoring = any(word.startswith("cens") for word in words(column.name))
    return bool(about_censoring and codes & {"left", "interval"})


def _header_words(column: Column) -> set[str]:
    return {word.rstrip("0123456789") for word in words(column.name)}


def _header_suggests_status(column: Column, marked: bool) -> bool:
    """Say whether a header sounds like a status or a cause, and the values do not rule that out."""
    name, codes = base_name(column.name), column.spellings
    if name in NAMES["cause"] and not marked:
        return True
    like_status = name in ("e", "d", "c") or re.search(r"censor|suspen|surviv", name)
    if not (like_status or vocabulary.STATUS_WORDS & _header_words(column)):
        return False
    few = len(codes) <= _MOST_STATES and not any(re.fullmatch(r"-?\d*\.\d+|\d{3,}", code) for code in codes)
    return has_status_codes(column) or (few and not marked)


def _values_suggest_status(column: Column) -> bool:
    """Say whether a column's words or initials may mark survivors, under whatever header."""
    codes = column.spellings.keys()
    initials = codes <= _FAILED_INITIALS | _WORKING_INITIALS and len(codes) <= 3
    if initials and codes & _FAILED_INITIALS and codes & _WORKING_INITIALS:
        return True
    if len(codes) > 1 and codes & {"failed", "failure", "fail", "dead", "died", "broken"}:
        return True
    return bool(codes & {"right", "interval"}) or any(map(hints_at_survival, column.spellings.values()))


def _is_indicator(column: Column) -> bool:
    """Say whether a column holds both yes and no, under a header that is not a usual covariate."""
    codes, no = column.spellings.keys(), NO | {"f"}
    answers = codes <= YES | no and codes & YES and codes & no
    return bool(answers) and not vocabulary.COVARIATE_WORDS & _header_words(column)


def possible_status(columns: list[Column], marked: bool) -> list[Column]:
    """Return the columns that may be the status, the likeliest first.

    ``marked`` says that the times show censoring themselves, so that less is in doubt.
    """
    filled = [column for column in columns if column.spellings]
    found = [
        *(column for column in filled if _header_suggests_status(column, marked)),
        *(column for column in filled if _values_suggest_status(column)),
        *(column for column in filled if not column.name and has_status_codes(column)),
        *(column for column in filled if not marked and _is_indicator(column)),
    ]
    return list(dict.fromkeys(found))


def ask_about_status(table: Table, candidates: list[Column], member: str) -> NoReturn:
    """Ask what the likeliest column means, with the options that suit its values."""
    column, *others = candidates
    event = column.option(f"event{member}")
    if column.spellings.keys() <= YES | NO | {"f"}:
        censored = column.option(f"censored{member}")
        ways = [f"{event} if 1 or true means failed", f"{censored} if it means still working"]
        if not member:
            left = f"{column.option('left_censored')} if it means failed at some earlier time"
            ways = [left, *ways] if "left" in _header_words(column) else [*ways, left]
    else:
        ways = [f"{event} if it says which units failed"]
        if not (member or has_status_codes(column)):
            ways.insert(0, f"{column.option('cause')} if it holds the causes of failure")
    also = f" (and so may {listing([repr(other.label) for other in others])})" if others else ""
    table.refuse(
        f"{column} may be the status{also}. Pass {', '.join(ways)}, or {Option(f'event{member}', False)} if "
        "no column says which units failed."
    )
