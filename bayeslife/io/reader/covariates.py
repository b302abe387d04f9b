"""The columns that have no role, as a DataFrame."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._errors import DataError
from .numerals import NumberReader, is_number, is_spreadsheet_error, mostly
from .table import Column, shown

if TYPE_CHECKING:
    import pandas as pd


def _as_numbers(reader: NumberReader, column: Column) -> np.ndarray | None:
    """Return a column's numbers, or None if it is text."""
    table = reader.table
    if column.blank.all():
        return np.full(len(column.cells), np.nan)
    # Codes such as 007, and serial numbers too long for a float, would not survive as numbers.
    if not mostly(is_number, column) or any(
        re.fullmatch(r"0\d+|\d{16,}", str(cell)) for cell in column.sample
    ):
        return None
    try:
        numbers = reader.read(column)
    except DataError:
        table.notes.append(f"Kept {column} as text, as its decimal mark is unclear; pass decimal='.' or ','.")
        return None
    errors = numbers.unreadable
    errors[errors] = [is_spreadsheet_error(cell) for cell in column.cells[errors]]
    if (bad := (numbers.unreadable & ~errors) | numbers.marked).any():
        cell = shown(column.cells[bad.argmax()])
        table.notes.append(f"Kept {column} as text, because of {cell} in {table.where(bad)}.")
        return None
    if errors.any():
        table.notes.append(f"Read the spreadsheet error in {table.where(errors)} of {column} as missing.")
    if numbers.unit:
        table.notes.append(f"Read {column} as numbers of {numbers.unit}.")
    values = numbers.values
    return values.astype(np.int64) if ((values == np.floor(values)) & (abs(values) < 2**53)).all() else values


def _values(reader: NumberReader, column: Column) -> Any:
    if column.original is not None:
        return column.original
    if (numbers := _as_numbers(reader, column)) is not None:
        return numbers
    return [(cell or None) if isinstance(cell, str) else shown(cell) for cell in column.cells.tolist()]


def to_frame(reader: NumberReader, columns: list[Column]) -> "pd.DataFrame | None":
    """Return the columns under distinct names, or None if there are none."""
    import pandas as pd

    frame: dict[str, Any] = {}
    for column in columns:
        name = column.name or f"column{column.position}"
        if name in frame:
            while name in frame or any(name == other.name for other in columns):
                name += f"_{column.position}"
            reader.table.notes.append(f"Kept the repeated {column} as {name!r}.")
        frame[name] = _values(reader, column)
    return pd.DataFrame(frame) if frame else None
