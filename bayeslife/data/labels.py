"""Columns of labels: the cause of each failure, and the subject of each row."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._errors import DataError
from .._spelling import Option
from .._text import as_label
from .checks import reject

if TYPE_CHECKING:
    import bayeslife as bl

NO_CAUSE = -1  # of a survivor, and of a failure whose cause is masked
_SURVIVORS = {"0", "alive", "cens", "censor", "censored", "ok", "right", "running"}
_SURVIVORS |= {"survived", "survivor", "suspended", "suspension", "working"}


def _is_missing(value: object) -> bool:
    if value is None or value is np.ma.masked or (isinstance(value, str) and not value.strip()):
        return True
    try:
        return bool(value != value)
    except TypeError:  # pandas.NA
        return True


def _column(name: str, values: ArrayLike, length: int) -> list[Hashable]:
    """Return a label for each row, with None where it is missing."""
    array = np.ma.asarray(values, dtype=object) if np.ma.isMaskedArray(values) else np.array(values, object)
    if array.ndim == 0:
        array = np.full(length, array[()], dtype=object)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1 or not all(isinstance(value, Hashable) for value in array.tolist()):
        raise DataError(f"{name} must be one column of labels.")
    if array.size != length:
        raise DataError(f"Unequal lengths: {name} has {array.size} rows, but the times have {length}.")
    return [None if _is_missing(value) else value for value in array.tolist()]


def causes(values: ArrayLike, failed: np.ndarray, assumed: bool) -> tuple[tuple[str, ...], np.ndarray]:
    """Return the causes that occur among the failures, and each row's position in them.

    If all rows are only ``assumed`` to have failed, a label such as "Censored" is an error.
    """
    labels = [None if label is None else as_label(label) for label in _column("cause", values, failed.size)]
    if assumed:
        reject(
            np.array([label is not None and label.lower() in _SURVIVORS for label in labels]),
            "event is not given, but cause seems to mark a survivor",
            f"Pass {Option('event')} too: true for the failures and false for the survivors.",
        )
    seen = dict.fromkeys(label for label, event in zip(labels, failed) if event and label is not None)
    categories = getattr(getattr(values, "dtype", None), "categories", ())
    names = tuple(dict.fromkeys([*(name for name in map(as_label, categories) if name in seen), *seen]))
    position: dict[str | None, int] = {name: i for i, name in enumerate(names)}
    return names, np.where(failed, [position.get(label, NO_CAUSE) for label in labels], NO_CAUSE)


def subjects(values: ArrayLike, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the subjects in order of first appearance, and each row's position in them."""
    labels = _column("subject", values, length)
    reject(np.array([label is None for label in labels]), "subject is missing", "Give every row a label.")
    position: dict[Hashable, int] = {}
    codes = np.array([position.setdefault(label, len(position)) for label in labels])
    return np.fromiter(position, dtype=object), codes


def renumber(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the codes that occur, in order of first appearance, and each row's position in them."""
    used, first, position = np.unique(codes, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return used[order], np.argsort(order)[position]


def successions(subject: np.ndarray, entry: np.ndarray, upper: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """Return each two rows of one subject that follow one another in time, as (earlier, later)."""
    order = np.lexsort((-upper, lower, entry, subject))
    same = subject[order[:-1]] == subject[order[1:]]
    return np.array([order[:-1][same], order[1:][same]])


def check_subjects(data: "bl.Lifetimes", subject: np.ndarray, origin: float) -> None:
    """Refuse rows of one subject that contradict each other."""
    earlier, later = successions(subject, data.entry, data.upper, data.lower)

    def refuse(bad: np.ndarray, problem: str, advice: str) -> None:
        reject(np.isin(np.arange(len(data)), [earlier[bad], later[bad]]), problem, advice)

    # Rows that all start at 0 are several lifetimes, as of one patient's two kidneys.
    in_stages = np.bincount(subject, data.entry > origin)[subject[earlier]] > 0
    start, previous = data.entry[later], data.time[earlier]
    overlap = in_stages & (start < previous) & ~np.isclose(start, previous, rtol=1e-10, atol=0)
    advice = "Each row must start, at its entry, no earlier than the one before it ends."
    refuse(overlap, "Rows of one subject overlap in time", advice)
    advice = "A count repeats the whole subject."
    refuse(data.count[earlier] != data.count[later], "Rows of one subject have different counts", advice)
    truncated = np.minimum(data.cutoff[earlier], data.cutoff[later]) < np.inf
    advice = "Right truncation needs one row for each lifetime."
    refuse(in_stages & truncated, "A life with a cutoff is split into several rows", advice)


def checked_codes(codes: np.ndarray, rows: int, levels: int, least: int = 0) -> np.ndarray:
    """Return saved positions in a list of labels, which must be one for each row and within the list."""
    if codes.shape != (rows,) or codes.dtype.kind != "i" or codes.min() < least or codes.max() >= levels:
        raise ValueError("its codes do not match its labels")
    return codes
