"""Reading a column that says which units failed."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._text import listing
from .numerals import MISSING
from .table import Column, Table

# An answer to the header's question, so that its meaning turns over in a column named "censored".
_ANSWERS = dict.fromkeys(["1", "true", "t", "yes", "y"], True) | dict.fromkeys(
    ["0", "false", "no", "n"], False
)
# Words that mean the same under any header.
_FAILED = "f failed fail failure dead died death deceased event broken observed exact uncensored"
_WORKING = (
    "s c suspended suspension susp censored rightcensored alive living survived running working runout +"
)
_WORDS = dict.fromkeys(_FAILED.split(), True) | dict.fromkeys(_WORKING.split(), False)


def _code(cell: Any) -> str:
    text = str(cell).strip().casefold()
    if text in MISSING - {"none"}:
        return ""
    if re.fullmatch(r"[-+]?\d+([.,]\d*)?(e[-+]?\d+)?", text):
        return f"{float(text.replace(',', '.')):.15g}"
    return re.sub(r"[\s_-]", "", text)


def _codes(cells: Iterable[Any]) -> set[str]:
    return {_code(cell) for cell in set(cells)} - {""}


def is_worded(column: Column) -> bool:
    """Say whether a column holds only words such as failed and suspended, which need no header."""
    codes = _codes(column.sample)
    return codes <= set(_WORDS) and (codes == {"f", "s"} or any(len(code) > 1 for code in codes))


def could_be_status(column: Column) -> bool:
    """Say whether a column holds a coding that is used for status."""
    codes = _codes(column.sample)
    return bool(codes) and (codes <= {*_ANSWERS, *_WORDS} or codes <= {"0", "1", "2"})


def _as_told(table: Table, column: Column, present: set[str], failed: Any) -> dict[str, bool]:
    values = failed if isinstance(failed, list | tuple | set | np.ndarray) else [failed]
    wanted = {_code(value) for value in values}
    for answer in (True, False):
        same = {code for code, meaning in _ANSWERS.items() if meaning == answer}
        if wanted & same and not wanted & present:
            wanted |= same
    if not wanted & present and (
        len(present) > 1 or not all(c in _WORDS or c.isdigit() or c in _ANSWERS for c in wanted)
    ):
        table.refuse(
            f"failed={failed!r} matches nothing in {column}, which holds {listing(sorted(present))}."
        )
    return {code: code in wanted for code in present}


def _as_usual(table: Table, column: Column, present: set[str], inverted: bool) -> dict[str, bool]:
    say = "Say which value means failed, as in failed="
    if present == {"f"} and not inverted:
        table.refuse(f"{column} holds only F, which may be failed or false. {say}'F', or failed='T'.")
    answers = _ANSWERS | ({"f": False} if "t" in present else {})
    legend = re.search(r"([01])\s*[=:]\s*([a-z]+)", column.name.lower())
    usual = _WORDS | {code: meaning != inverted for code, meaning in _ANSWERS.items()}
    if legend and present & set(answers) and usual.get(legend[2]) != usual[legend[1]]:
        table.refuse(f"{column} states a coding of its own. {say}0 or failed=1.")
    # In a column of words, "f" is failed; beside yes and no it could be either.
    words = {code: meaning for code, meaning in _WORDS.items() if code != "f" or not present & set(_ANSWERS)}
    return words | {code: meaning != inverted for code, meaning in answers.items()}


def read_status(table: Table, column: Column, inverted: bool, failed: Any) -> np.ndarray:
    """Return whether each row failed. With ``inverted``, the column says whether it was censored."""
    import pandas as pd

    index, distinct = pd.factorize(column.cells, use_na_sentinel=False)
    codes = [_code(cell) for cell in distinct]
    missing = np.array([not code for code in codes])[index]
    table.reject(missing, column, "the status is missing", table.way_out(missing))
    broken = np.array([bool(re.match(r"=|#[a-z/0]+[!?]?$", code)) for code in codes])[index]
    table.reject(broken, column, "{} is a spreadsheet error or an unsaved formula", table.way_out(broken))
    present = set(codes)
    if failed is None:
        meaning = _as_usual(table, column, present, inverted)
    else:
        meaning = _as_told(table, column, present, failed)
    unknown = np.array([code not in meaning for code in codes])[index]
    if unknown.any():
        held = listing([repr(code[:20]) for code in sorted(present)])
        advice = "Say which value means failed, as in failed=2; the others are then censored."
        if present - {"1", "2"}:
            advice += f" If this column is no status, pass event=False. {table.way_out(unknown)}"
        table.reject(unknown, column, f"the status {{}} has no agreed meaning (there are {held})", advice)
    sides = [
        f"{listing(found)} as {label}"
        for label, side in [("failed", True), ("censored", False)]
        if (found := sorted(repr(code[:20]) for code in present if meaning[code] == side))
    ]
    table.notes.append(f"In {column}, read {' and '.join(sides)}.")
    return np.array([meaning[code] for code in codes])[index]
