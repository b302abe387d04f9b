"""Cells that remember where they came from, so that every error can name its line and column."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import NoReturn, Self

import numpy as np
import pandas as pd

from ..._errors import DataError
from ..._spelling import Option
from ...data.checks import advice_to_drop, line_error, name_lines, reject
from .vocabulary import MISSING

type Cell = str | float

MAX_BYTES = 200_000_000
MAX_LINES = 5_000_000
MAX_CELLS = 30_000_000
MAX_COLUMNS = 20_000
_MOST_SPELLINGS = 2000


def wrong_format(file: str, kind: str) -> DataError:
    return DataError(f"{file} is {kind}. Save the data as CSV or xlsx.")


def _check_limit(file: str, too_large: bool, limit: str) -> None:
    if too_large:
        raise DataError(
            f"{file} is too large: it has more than {limit}. Keep only the columns that you need, give equal "
            "rows once with a count, or load it yourself and pass a DataFrame."
        )


def check_bytes(file: str, size: int, unit: str = "MB") -> None:
    _check_limit(file, size > MAX_BYTES, f"{MAX_BYTES // 1_000_000} {unit}")


def check_size(file: str, lines: int, columns: int, cells: int) -> None:
    _check_limit(file, lines > MAX_LINES, f"{MAX_LINES:,} lines")
    _check_limit(file, columns > MAX_COLUMNS, f"{MAX_COLUMNS:,} columns")
    _check_limit(file, cells > MAX_CELLS, f"{MAX_CELLS:,} cells")


def as_cell(value: object) -> Cell:
    """Return a workbook's or a DataFrame's value as trimmed text or a float."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip()
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        return f"{value.total_seconds() / 3600:.16e} hours"
    if isinstance(value, Real | Decimal):
        return float(value)
    return str(value).removesuffix(" 00:00:00")


def code(cell: object) -> str:
    """Return a cell's code: its text without case and spacing, or "" if it is missing."""
    text = unicodedata.normalize("NFKC", str(cell)).strip().casefold()
    if text in MISSING - {"none", "*"}:
        return ""
    if re.fullmatch(r"[-+]?\d+([.,]\d*)?(e[-+]?\d+)?", text):
        return f"{float(text.replace(',', '.')):.15g}"
    return re.sub(r"[\s_-]|(?<=\w)\.$", "", text)


def shown(cell: Cell) -> str:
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
    merged: list[tuple[range, range, Cell]] = field(default_factory=list)  # lines, positions and value

    @classmethod
    def from_flat(cls, file: str, flat: list[Cell], widths: list[int], lines: Iterable[int]) -> Self:
        """Make a grid from all the cells in reading order, and the length of each row."""
        lengths, width = np.array(widths, dtype=int), max(widths, default=0)
        check_size(file, len(widths), width, len(widths) * width)
        cells = np.full((len(widths), width), "", dtype=object)
        cells[np.arange(width) < lengths[:, None]] = np.array(flat, dtype=object)
        return cls(file, cells, np.fromiter(lines, dtype=int), lengths)

    def take(self, rows: np.ndarray | slice) -> "Grid":
        widths = None if self.widths is None else self.widths[rows]
        return Grid(self.file, self.cells[rows], self.lines[rows], widths, self.delimiter, self.merged)


@dataclass(eq=False)
class Column:
    """One column of data: text and floats as objects, or a DataFrame's floats or dates."""

    name: str  # "" without a header
    position: int
    cells: np.ndarray
    unit: str = ""
    original: pd.Series | None = None  # a DataFrame's column, where it is not text

    @cached_property
    def blank(self) -> np.ndarray:
        return self.cells == "" if self.cells.dtype == object else np.isnan(self.cells)

    @cached_property
    def missing(self) -> np.ndarray:
        """Whether each cell is empty, or says so as n/a does."""
        return self.map_codes(lambda text: not text) if self.cells.dtype == object else self.blank

    @cached_property
    def sample(self) -> list[Cell]:
        """The first cells that are not empty."""
        return list(self.cells[np.flatnonzero(~self.blank)[:200]])

    @cached_property
    def distinct(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's position among the distinct cells, and those cells."""
        return pd.factorize(self.cells, use_na_sentinel=False)

    @cached_property
    def codes(self) -> list[str]:
        return [code(cell) for cell in self.distinct[1]]

    def map_codes(self, function: Callable[[str], object], dtype: type | None = None) -> np.ndarray:
        """Return a function of each row's code, calling it once for each distinct cell."""
        return np.array([function(text) for text in self.codes], dtype=dtype)[self.distinct[0]]

    @cached_property
    def spellings(self) -> dict[str, str]:
        """The codes that are present, each with its first spelling. Of very many, only the first."""
        found: dict[str, str] = {}
        for cell in self.distinct[1][:_MOST_SPELLINGS]:
            found.setdefault(code(cell), cell if isinstance(cell, str) else code(cell))
        found.pop("", None)
        return found

    @property
    def label(self) -> str | int:
        """How a user names the column in an option."""
        return self.name or self.position

    def option(self, role: str) -> Option:
        """Return the option that gives the column a role."""
        return Option(role, self.label)

    def __str__(self) -> str:
        return f"column {shown(self.name)}" if self.name else f"column {self.position} (counting from 0)"


@dataclass
class Table:
    """The columns of a file or a DataFrame, and what has been noted while reading them."""

    file: str
    columns: list[Column]
    lines: np.ndarray | None = None  # None for a DataFrame
    notes: list[str] = field(default_factory=list)
    delimiter: str = ""
    tally: Callable[[], np.ndarray] = field(init=False)  # for `advice_to_drop`

    def refuse(self, problem: str) -> NoReturn:
        """Raise an error about the table as a whole."""
        raise DataError(f"{self.file}: {problem}")

    def where(self, rows: np.ndarray) -> str:
        """Name the marked rows."""
        if self.lines is not None:
            return name_lines(self.lines[rows])
        return name_lines(np.flatnonzero(rows), "row") + " (counting from 0)"

    def reject(
        self, bad: np.ndarray, column: Column | str, problem: str, advice: str = "", skip: bool = False
    ) -> None:
        """Raise an error if any row is bad. ``{}`` stands for the first bad cell; ``skip`` adds advice."""
        if not bad.any():
            return
        if skip:
            advice = f"{advice} {self._how_to_skip(bad)}".strip()
        if isinstance(column, Column):
            cell = column.cells[bad.argmax()]
            problem = problem.replace("{}", shown(cell if isinstance(cell, float) else str(cell)), 1)
        if self.lines is None:
            reject(bad, f"In {column}, {problem}", advice)
        else:
            raise line_error(self.file, self.lines[bad], problem, advice, str(column))

    def _how_to_skip(self, bad: np.ndarray) -> str:
        lines = [] if self.lines is None else self.lines[bad].tolist()
        way = Option("skip", lines[:8]) if lines else "a filter"
        sentence, steps = advice_to_drop(self.tally(), bad, way)
        advice = sentence.format(*steps)
        if lines and bad[:20].any() and not any(column.name for column in self.columns):
            advice += f" If it is the header, pass {Option('header', lines[0])}."
        return advice


def from_frame(frame: pd.DataFrame) -> Table:
    columns = []
    for position, label in enumerate(frame.columns):
        series = frame.iloc[:, position].reset_index(drop=True)
        kind, unit = series.dtype.kind, ""
        if kind in "fiub":
            cells = series.to_numpy(dtype=float, na_value=np.nan)
        elif kind == "m":
            cells, unit = series.dt.total_seconds().to_numpy(dtype=float, na_value=np.nan) / 3600, "hours"
        elif kind == "M" and series.dt.tz is None:
            cells = series.to_numpy()
        else:
            values = series.astype(object).where(series.notna(), None)
            cells = np.array([as_cell(value) for value in values], dtype=object)
        typed = kind != "O" or isinstance(series.dtype, pd.CategoricalDtype)
        columns.append(Column(str(label).strip(), position, cells, unit, series if typed else None))
    if frame.empty:
        raise DataError("The DataFrame: the data are empty.")
    return Table("The DataFrame", columns)
