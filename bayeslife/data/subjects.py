"""Subjects: which rows belong together, and in what order."""

from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike

from .checks import reject
from .labels import column_of_labels


def encode(values: ArrayLike, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the subjects in order of first appearance, and each row's position in them."""
    labels = column_of_labels("subject", values, length)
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


def check_rows(
    subject: np.ndarray,
    entry: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    cutoff: np.ndarray,
    count: np.ndarray,
    origin: float,
) -> None:
    """Refuse rows of one subject that contradict each other."""
    earlier, later = successions(subject, entry, upper, lower)

    def refuse(bad: np.ndarray, problem: str, advice: str) -> None:
        reject(np.isin(np.arange(subject.size), [earlier[bad], later[bad]]), problem, advice)

    # Rows that all start at 0 are several lifetimes, as of one patient's two kidneys.
    in_stages = np.bincount(subject, entry > origin)[subject[earlier]] > 0
    start, previous = entry[later], np.where(upper < np.inf, upper, lower)[earlier]
    refuse(
        in_stages & (start < previous) & ~np.isclose(start, previous, rtol=1e-10, atol=0),
        "Rows of one subject overlap in time",
        "Each row must start, at its entry, no earlier than the one before it ends.",
    )
    refuse(
        count[earlier] != count[later],
        "Rows of one subject have different counts",
        "A count repeats the whole subject.",
    )
    refuse(
        in_stages & (np.minimum(cutoff[earlier], cutoff[later]) < np.inf),
        "A life with a cutoff is split into several rows",
        "Right truncation needs one row for each lifetime.",
    )
