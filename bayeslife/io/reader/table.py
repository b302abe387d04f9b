"""Cells that remember where they came from, so that every error can name its line and column."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from ..._errors import DataError
from ...data.checks import line_error, name_lines, reject

MAX_BYTES = 200_000_000
MAX_LINES = 5_000_000
MAX_CELLS = 30_000_000
MAX_COLUMNS = 20_000


def too_large(file: str, what: str) -> NoReturn:
    """Refuse a file that is past one of the limits."""
    raise DataError(
        f"{file} is too large: it has more than {what}. Keep only the columns that you need, give equal rows "
        "once with a count, or load it yourself and pass a DataFrame."
    )


def check_size(file: str, lines: int, columns: int, cells: int) -> None:
    """Refuse a table that is past one of the limits."""
    for size, limit, noun in [
        (lines, MAX_LINES, "lines"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ]:
        if size > limit:
            too_large(file, f"{limit:,} {noun}")


def shown(cell: Any) -> str:
    """Quote a cell for a message: short, and with control characters escaped."""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    return repr(cell if len(cell) <= 40 else cell[:40] + "...")


@dataclass
class Grid:
    """Every row of a file. A cell is trimmed text or a float, and "" where there is none."""

    file: str
    cells: np.ndarray
    lines: np.ndarray
    widths: np.ndarray | None = None  # the number of fields on each line of a text file
    delimiter: str = ""

    @classmethod
    def from_flat(cls, file: str, flat: list[Any], widths: list[int], lines: Any) -> "Grid":
        """Make a grid from all the cells in reading order, and the length of each row."""
        lengths, width = np.array(widths, dtype=int), max(widths, default=0)
        check_size(file, len(widths), width, len(widths) * width)
        cells = np.full((len(widths), width), "", dtype=object)
        cells[np.arange(width) < lengths[:, None]] = np.array(flat, dtype=object)
        return cls(file, cells, np.asarray(lines, dtype=int), lengths)

    def take(self, rows: Any) -> "Grid":
        """Return some of the rows."""
        widths = None if self.widths is None else self.widths[rows]
        return Grid(self.file, self.cells[rows], self.lines[rows], widths, self.delimiter)


@dataclass(eq=False)
class Column:
    """One column of data: text and floats as objects, or a DataFrame's floats or dates."""

    name: str  # "" without a header
    position: int
    cells: np.ndarray
    unit: str = ""
    original: Any = None  # a DataFrame's column, where it is not text

    @cached_property
    def blank(self) -> np.ndarray:
        """Whether each cell is empty."""
        return self.cells == "" if self.cells.dtype == object else np.isnan(self.cells)

    @cached_property
    def sample(self) -> list[Any]:
        """The first cells that are not empty."""
        return list(self.cells[np.flatnonzero(~self.blank)[:200]])

    @cached_property
    def distinct(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's position among the distinct cells, and those cells."""
        import pandas as pd

        return pd.factorize(self.cells, use_na_sentinel=False)

    @property
    def option(self) -> str:
        """How to name the column in an option."""
        return repr(self.name or self.position)

    def __str__(self) -> str:
        return f"column {shown(self.name)}" if self.name else f"column {self.position} (counting from 0)"


@dataclass
class Table:
    """The columns of a file or a DataFrame, and what has been noted while reading them."""

    file: str
    columns: list[Column]
    lines: np.ndarray | None  # None for a DataFrame
    notes: list[str] = field(default_factory=list)
    delimiter: str = ""

    def refuse(self, problem: str) -> NoReturn:
        """Raise an error about the table as a whole."""
        raise DataError(f"{self.file}: {problem}")

    def where(self, rows: np.ndarray) -> str:
        """Name the marked rows."""
        if self.lines is not None:
            return name_lines(self.lines[rows])
        return name_lines(np.flatnonzero(rows)).replace("line", "row") + " (counting from 0)"

    def reject(self, bad: np.ndarray, column: Column | str, problem: str, advice: str = "") -> None:
        """Raise an error if any row is bad. A ``{}`` in the problem stands for the first bad cell."""
        if not bad.any():
            return
        if isinstance(column, Column):
            cell = column.cells[bad.argmax()]
            problem = problem.replace("{}", shown(cell if isinstance(cell, float) else str(cell)), 1)
        if self.lines is None:
            reject(bad, f"In {column}, {problem}", advice)
        else:
            raise line_error(self.file, self.lines[bad], problem, advice, str(column))

    def way_out(self, bad: np.ndarray) -> str:
        """Say how to get past rows that are not data."""
        if self.lines is None:
            return "Correct or remove these rows."
        advice = f"Correct it, or leave the line out with skip={self.lines[bad][:8].tolist()}."
        if bad[:20].any() and not any(column.name for column in self.columns):
            advice += f" If it is the header, pass header={self.lines[bad][0]}."
        return advice
