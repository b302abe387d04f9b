"""Recognising and reading the columns that say how each unit ended: a status, or a cause of failure."""

import re

import numpy as np
from numpy.typing import ArrayLike

from ..._spelling import Action, Option
from ..._text import listing
from . import vocabulary
from .numerals import is_value, mostly
from .options import Options, StatusValues
from .table import Column, Table, code
from .vocabulary import NAMES, NO, PLAIN_WORDS, YES, Status, base_name, hints_at_survival, known_words, words

type _Meanings = dict[str, Status]

_HIGHEST_CODE = 9  # of a status; larger numbers are likelier counts
_IN_WORDS = {
    Status.FAILED: "failed",
    Status.CENSORED: "censored",
    Status.RIGHT: "censored",
    Status.LEFT: "left-censored",
    Status.INTERVAL: "interval-censored",
}
_MASKED = frozenset(["", "unknown", "masked", "undetermined"])
# These may mark a survivor, but may also be a cause or the lack of a known one.
_SURVIVOR_OR_CAUSE = NO - {"0"} | {"none", "good", "left", "right", "-1"}
_MOST_STATES = 12
_FAILED_INITIALS, _WORKING_INITIALS = frozenset("fde"), frozenset("csrap")


def has_status_words(column: Column) -> bool:
    """Say whether a column holds only words such as failed and suspended, which need no header."""
    codes = column.spellings.keys()
    if codes in ({"f", "s"}, {"f", "c"}) or {"interval", "right"} <= codes <= {
        "left",
        *vocabulary.CONTEXT_WORDS,
    }:
        return True
    plain = any(len(word) > 1 for word in codes & PLAIN_WORDS.keys())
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
    if len(codes) > 1 and codes & {"failed", "failure", "fail", "dead", "died", "broken", "ng"}:
        return True
    return bool(codes & {"right", "interval"}) or any(map(hints_at_survival, column.spellings.values()))


def _is_indicator(column: Column) -> bool:
    """Say whether a column holds both yes and no, under a header that is not a usual covariate."""
    codes, no = column.spellings.keys(), NO | {"f"}
    answers = codes <= YES | no and codes & YES and codes & no
    return bool(answers) and not vocabulary.COVARIATE_WORDS & _header_words(column)


def _singles_out_rows(column: Column, times: np.ndarray | None) -> bool:
    """Say whether a column ticks some rows, or has one label for just those that reached the longest time."""
    codes, index = column.spellings.keys(), column.distinct[0]
    if vocabulary.COVARIATE_WORDS & _header_words(column) or (mostly(is_value, column) and codes - {*"012"}):
        return False
    if column.missing.any() and len(codes) == 1 and ((~column.missing).sum() > 1 or len(min(codes)) < 4):
        return True
    if times is None or len(times) < 4 or not 0 < (longest := times == np.fmax.reduce(times)).mean() < 1:
        return False
    return (longest.sum() > 1 or index.max() == 1) and np.array_equal(longest, index == index[longest][0])


def _ways_with_gaps(column: Column) -> str:
    """Say how to name the values of a status that has empty cells."""
    labels, survivors = list(column.spellings.values()), survivor_codes(column) - {"0"}
    working = [
        label for text, label in column.spellings.items() if text in survivors or hints_at_survival(label)
    ]
    if working == labels or (
        len(labels) == 1 and hints_at_survival(column.name) and code(labels[0]) not in NO
    ):
        return f"{Option('survived', labels)} if the empty cells are failures"
    if len(labels) == 1:
        return (
            f"{Option('failed', labels)} if that marks failures, or {Option('survived', labels)} if survivors"
        )
    if working and len(labels) <= _MOST_STATES:
        failed = Option("failed", [*(label for label in labels if label not in working), ""])
        return (
            f"{failed} if the empty cells are failures, or {Option('survived', [*working, ''])} if survivors"
        )
    return f"all the values of one kind in {Option('failed')} or {Option('survived')} ('' is an empty cell)"


def ask_about_status(
    table: Table, columns: list[Column], times: np.ndarray | None, marked: bool, member: str
) -> None:
    """If any column may be the status, ask what the likeliest means, with the options that suit its values.

    ``marked`` says that the times show censoring themselves, so that less is in doubt.
    """
    filled = [column for column in columns if column.spellings]
    found = [column for column in filled if _header_suggests_status(column, marked)]
    found += [column for column in filled if _values_suggest_status(column)]
    found += [column for column in filled if not column.name and has_status_codes(column)]
    found += [
        column
        for column in filled
        if not marked and (_is_indicator(column) or _singles_out_rows(column, times))
    ]
    if not found:
        return
    column, *others = dict.fromkeys(found)
    event = column.option(f"event{member}")
    if column.missing.any() and base_name(column.name) not in NAMES["cause"]:
        ways = [f"{event} with {_ways_with_gaps(column)}"]
    elif column.spellings.keys() <= YES | NO | {"f"}:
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


def _reject_errors(table: Table, column: Column) -> None:
    bad = column.map_codes(lambda text: bool(re.match(r"=|#[a-z/0]+[!?]?$", text)))
    table.reject(bad, column, "{} is a spreadsheet error or an unsaved formula", skip=True)


def _codes_given(table: Table, column: Column, option: str, given: StatusValues) -> set[str]:
    """Return the codes that an option names; none if it was not given."""
    if given is None:
        return set()
    values = given if isinstance(given, list | tuple | set | np.ndarray) else [given]
    wanted, present = {"" if value is None else code(value) for value in values}, set(column.codes)
    for synonyms in (YES, NO):
        if wanted & synonyms and not wanted & present:
            wanted |= synonyms
    usual = all(text in PLAIN_WORDS or text.isdigit() or text in YES | NO for text in wanted)
    if wanted != {""} and not wanted & present and (len(present) > 1 or not usual):
        held = listing([repr(text) for text in sorted(present)])
        table.refuse(f"{Option(option, given)} matches nothing in {column}, which holds {held}.")
    return wanted


def _given_meanings(table: Table, column: Column, options: Options, gaps: bool = False) -> _Meanings:
    """Return the meanings that the user has given. If only one kind is named, the rest are of the other.

    Empty cells are among the rest only if nothing else is, or with ``gaps``.
    """
    failed = _codes_given(table, column, "failed", options.failed)
    survived = _codes_given(table, column, "survived", options.survived)
    if failed & survived:
        table.refuse(f"{Option('failed')} and {Option('survived')} name the same value.")
    meanings = dict.fromkeys(failed, Status.FAILED) | dict.fromkeys(survived, Status.CENSORED)
    if (options.failed is None) != (options.survived is None):
        rest = set(column.codes) - meanings.keys()
        rest -= set() if gaps or rest == {""} else {""}
        meanings |= dict.fromkeys(rest, Status.FAILED if options.failed is None else Status.CENSORED)
    left = _codes_given(table, column, "failed_before", options.failed_before)
    return meanings | dict.fromkeys(left, Status.LEFT)


def _usual_meanings(table: Table, column: Column, inverted: bool) -> _Meanings:
    """Return the meanings that codes have by convention."""
    present, say = set(column.codes), "Say which value means failed, as in"
    if present == {"f"} and not inverted:
        examples = f"{Option('failed', 'F')}, or {Option('failed', 'T')}"
        table.refuse(f"{column} holds only F, which may be failed or false. {say} {examples}.")
    survivor = Status.CENSORED
    if inverted and base_name(column.name) in ("rightcensored", "suspended", "alive", "survived", "running"):
        survivor = Status.RIGHT
    yes, no = (survivor, Status.FAILED) if inverted else (Status.FAILED, survivor)
    answers = dict.fromkeys(YES, yes) | dict.fromkeys(NO, no)
    meanings = known_words(present) | answers

    legend = re.search(r"([01])\s*[=:]\s*([a-z]+)", column.name.lower())
    if legend and present & answers.keys():
        stated = meanings.get(legend[2])
        if stated is None or _IN_WORDS[stated] != _IN_WORDS[meanings[legend[1]]]:
            examples = f"{Option('failed', 0)} or {Option('failed', 1)}"
            table.refuse(f"{column} states a coding of its own. {say} {examples}.")
    # In a column of words, "f" is failed; beside "t" it is false, and beside yes and no it could be either.
    if "t" in present:
        meanings["f"] = no
    elif present & answers.keys():
        del meanings["f"]
    return meanings


def _advice(column: Column, meanings: _Meanings) -> str:
    """Say how to read a status column in which some codes have no agreed meaning."""
    present = column.spellings
    whole = all(text.isdecimal() for text in present)
    if whole and max(map(int, present)) > _HIGHEST_CODE:
        return (
            f"If the column counts failures, pass {column.option('failures')} with {Option('inspected')} or "
            f"{Option('survivors')} for the other units, or {column.option('count')} if there are none. If "
            f"it holds codes, name those that mean failed with {Option('failed')}."
        )
    if present.keys() <= {"1", "2"}:
        return f"Say which value means failed, as in {Option('failed', 2)}; the other is then censored."
    advice = [
        f"Name the values that mean failed with {Option('failed')}, or the others with {Option('survived')}."
    ]
    understood = {meanings[text] for text in present if text in meanings and not text.isdigit()}
    if Status.LEFT not in understood:
        advice.append(f"Name any value that means left-censored with {Option('failed_before')}.")
    if (whole and "0" in present) or (not whole and understood & {Status.CENSORED, Status.RIGHT}):
        advice.append(f"If the failures are named by their cause, pass {column.option('cause')}.")
    if not understood and not whole:
        advice.append(f"If this column is no status, pass {Option('event', False)}.")
    return " ".join(advice)


def _apply(table: Table, column: Column, meanings: _Meanings) -> np.ndarray:
    """Return each row's `Status`, and note how each code was read."""
    readings = []
    for word in dict.fromkeys(_IN_WORDS.values()):
        if found := [repr(text[:20]) for text in set(column.codes) if _IN_WORDS[meanings[text]] == word]:
            readings.append(f"{listing(sorted(found))} as {word}")
    table.notes.append(f"In {column}, read {' and '.join(readings)}.")
    return column.map_codes(meanings.get)


def meanings_of(table: Table, column: Column, inverted: bool, options: Options) -> _Meanings:
    """Return the meanings of a status's codes, where they have one. With ``inverted``, yes means censored."""
    if options.failed is None and options.survived is None:
        return _usual_meanings(table, column, inverted) | _given_meanings(table, column, options)
    # Left and Interval keep their meaning, listed or not: these units did fail, but not at that time.
    kinds = {text: kind for text, kind in known_words(set(column.codes)).items() if kind >= Status.LEFT}
    return _given_meanings(table, column, options) | kinds


def read_status(table: Table, column: Column, inverted: bool, options: Options) -> np.ndarray:
    """Return each row's `Status`."""
    _reject_errors(table, column)
    meanings = meanings_of(table, column, inverted, options)
    unknown = column.map_codes(lambda text: text not in meanings)
    if (gaps := unknown & column.missing).any():
        table.reject(gaps, column, "the status is missing", f"Pass {_ways_with_gaps(column)}.", skip=True)
    if unknown.any():
        held = listing([repr(text[:20]) for text in sorted(set(column.codes))])
        problem = f"the status {{}} has no agreed meaning (there are {held})"
        few = unknown.sum() <= max(1, len(unknown) // 50)
        table.reject(unknown, column, problem, _advice(column, meanings), skip=few)
    return _apply(table, column, meanings)


def read_left_censored(table: Table, column: Column) -> np.ndarray:
    """Return the answers in a column that says whether each row is left-censored."""
    unknown = column.map_codes(lambda text: text not in YES | NO | {"f"})
    advice = "Write 1 for a unit that had already failed, and 0 for any other."
    table.reject(unknown, column, "{} is neither yes nor no", advice)
    return column.map_codes(lambda text: text in YES)


def survivor_codes(column: Column) -> set[str]:
    """Return the codes in a column of causes that plainly mark a survivor."""
    present = column.spellings.keys()
    meanings = known_words(present) | {"0": Status.CENSORED}
    found = {text for text in present if meanings.get(text) in (Status.CENSORED, Status.RIGHT)}
    # A cause may be called C or S, or left and right, and a vehicle's suspension can break.
    if "left" in present:
        found -= {"right"}
    if len(found) > 1:
        found -= {"suspension"}
    return found - {"c", "s", "p"}


def _reject_unclear_causes(table: Table, column: Column, survivors: set[str]) -> None:
    """Refuse a column of causes in which a code, or an empty cell, may be either a cause or a survivor."""
    labels = {text: label for text, label in column.spellings.items() if text not in survivors}
    unclear = [
        label
        for text, label in labels.items()
        if text in _SURVIVOR_OR_CAUSE or hints_at_survival(label) or (text in ("c", "s") and not survivors)
    ]
    causes = [label for label in labels.values() if label not in unclear]
    failed = Option("failed", causes) if 0 < len(causes) <= 20 else Action("list_failed")
    if unclear:
        table.refuse(
            f"{listing([repr(label[:30]) for label in unclear])} in {column} may be a cause of failure or "
            f"mark a survivor. List the causes, as in {failed}; the other rows are then censored."
        )
    if "" in column.codes:
        table.refuse(
            f"the empty cells in {column} may be survivors, or failures of unknown cause. If they are "
            f"survivors, pass {failed}; if they are failures, add '?' to that list."
        )


def status_from_causes(table: Table, column: Column, options: Options) -> np.ndarray:
    """Return each row's `Status` from its cause, where the table has no other column for it."""
    _reject_errors(table, column)
    if (options.failed is None) != (options.survived is None):
        return _apply(table, column, _given_meanings(table, column, options, gaps=True))
    if options.failed is not None:
        return read_status(table, column, False, options)
    if options.failed_before is not None:
        table.refuse(f"with a column of causes, {Option('failed_before')} needs {Option('failed')} too.")
    survivors = survivor_codes(column)
    if options.columns["event"] is not False:  # else only plain words mark survivors, and the rest failed
        _reject_unclear_causes(table, column, survivors)
    meanings = {text: Status.RIGHT if text in survivors else Status.FAILED for text in column.codes}
    return _apply(table, column, meanings)


def read_causes(table: Table, column: Column, failed: np.ndarray, is_status: bool) -> ArrayLike:
    """Return the label of each failure's cause. Labels that differ only in case or spacing are one."""
    _reject_errors(table, column)
    if not is_status:
        survivors = survivor_codes(column) - {"suspension"}
        bad = failed & column.map_codes(lambda text: text in survivors)
        no_cause = Option("cause", False)
        advice = f"Correct it, leave the cell empty if the cause is not known, or pass {no_cause}."
        table.reject(bad, column, "{} marks a survivor, but the row is a failure", advice)
    masked = failed & column.map_codes(lambda text: text in _MASKED)
    if masked.any():
        table.notes.append(f"Read the cause in {table.where(masked)} as masked.")
    if column.original is not None and column.original.dtype == "category":
        return column.original.where(~masked)
    labels = column.spellings | dict.fromkeys(_MASKED)
    return column.map_codes(lambda text: labels.get(text, text), object)
