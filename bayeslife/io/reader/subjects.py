"""Lives that are split into rows (start, stop], one subject to several rows."""

import numpy as np

from ...data.labels import successions
from .codes import code
from .table import Column, Table


def continues_lives(column: Column, start: np.ndarray, stop: np.ndarray) -> bool:
    """Say whether a column labels subjects: no two rows of one overlap, and some row continues another."""
    if column.blank.any() or np.isnan(start).any() or np.isnan(stop).any():
        return False
    earlier, later = successions(column.distinct[0], start, stop, stop)
    return bool((start[later] >= stop[earlier]).all() and (start[later] == stop[earlier]).any())


def read_subjects(table: Table, column: Column) -> np.ndarray:
    """Return each row's label. Whole numbers become integers, unless they are codes such as 007."""
    index, distinct = column.distinct
    missing = np.array([not code(cell) for cell in distinct])[index]
    table.reject(missing, column, "the subject is missing", "Give every row a label.")
    if column.original is not None:
        return column.original.to_numpy()
    texts = [str(cell) if isinstance(cell, str) else code(cell) for cell in distinct]
    whole = all(text.isascii() and text.isdigit() and (text == "0" or text[0] != "0") for text in texts)
    return np.array([int(text) if whole and len(text) < 19 else text for text in texts], dtype=object)[index]


def first_starts(column: Column, start: np.ndarray) -> np.ndarray:
    """Return, for each row, the earliest start of its subject."""
    import pandas as pd

    return pd.Series(start).groupby(column.distinct[0]).transform("min").to_numpy()
