"""Reading a column of causes of failure, which may also be the only one to mark the survivors."""

import numpy as np

from ..._text import listing
from .codes import NO, Status, hints_at_survival, known_words, spellings
from .status import Coding, as_told, note_meanings, row_codes
from .table import Column, Table

_MASKED = frozenset(["", "unknown", "masked", "undetermined"])
# These may mark a survivor, but may also be a cause or the lack of a known one.
_DOUBTFUL = NO - {"0"} | {"none", "good", "left", "right", "-1"}


def survivor_codes(column: Column) -> set[str]:
    """Return the codes in a column of causes that plainly mark a survivor."""
    present = spellings(column).keys()
    words = known_words(present) | {"0": Status.CENSORED}
    found = {text for text in present if words.get(text) in (Status.CENSORED, Status.RIGHT)}
    # Causes are often lettered or sided, and a suspension can break.
    if "left" in present:
        found -= {"right"}
    if len(found) > 1:
        found -= {"suspension"}
    return found - {"c", "s"}


def _causes_as_usual(table: Table, column: Column, blanks: bool, all_failed: bool) -> dict[str, Status]:
    """Return the meaning of each code, or refuse if one may be either a cause or a survivor."""
    present, survivors = spellings(column), survivor_codes(column)
    doubtful = [
        label
        for text, label in present.items()
        if text not in survivors
        and (text in _DOUBTFUL or hints_at_survival(label) or (text in ("c", "s") and not survivors))
    ]
    failures = [label for text, label in present.items() if text not in survivors and label not in doubtful]
    listed = repr(failures) if 0 < len(failures) <= 20 else "[...]"
    if doubtful and not all_failed:
        table.refuse(
            f"{listing([repr(label[:30]) for label in doubtful])} in {column} may be a cause of failure or "
            f"mark a survivor. List the causes, as in failed={listed}; the other rows are then censored."
        )
    if blanks and not all_failed:
        table.refuse(
            f"the empty cells in {column} may be survivors, or failures of unknown cause. If they are "
            f"survivors, pass failed={listed}; if they are failures, add '?' to that list."
        )
    return {text: Status.RIGHT if text in survivors else Status.FAILED for text in ["", *present]}


def status_from_causes(table: Table, column: Column, coding: Coding, all_failed: bool) -> np.ndarray:
    """Return each row's `Status` where the table has no other column for it.

    With ``all_failed``, the user has said that there is no status, so only plain words mark survivors.
    """
    codes, index = row_codes(table, column)
    if coding.failed is not None:
        meaning = as_told(table, column, set(codes), coding)
    elif coding.is_given:
        table.refuse("with a column of causes, failed_before= needs failed= too.")
    else:
        meaning = _causes_as_usual(table, column, "" in codes, all_failed)
    said = {text: meaning.get(text, Status.FAILED) for text in codes}
    note_meanings(table, column, said)
    return np.array([said[text] for text in codes])[index]


def read_causes(table: Table, column: Column, failed: np.ndarray, as_status: bool) -> object:
    """Return the label of each failure's cause. Labels that differ only in case or spacing are one."""
    import pandas as pd

    codes, index = row_codes(table, column)
    if not as_status:
        survivors = survivor_codes(column) - {"suspension"}
        table.reject(
            failed & np.array([text in survivors for text in codes])[index],
            column,
            "{} marks a survivor, but the row is a failure",
            "Correct it, leave the cell empty if the cause is not known, or pass cause=False.",
        )
    names = spellings(column)
    labels = np.array([None if text in _MASKED else names.get(text, text) for text in codes], dtype=object)
    masked = failed & np.array([text in _MASKED for text in codes])[index]
    if masked.any():
        table.notes.append(f"Read the cause in {table.where(masked)} as masked.")
    if isinstance(getattr(column.original, "dtype", None), pd.CategoricalDtype):
        return column.original.where(~masked)
    return labels[index]
