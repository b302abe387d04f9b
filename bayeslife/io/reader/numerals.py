"""Numbers as people write them: decimal commas, thousands separators, a unit, a mark of censoring."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from ..._errors import DataError
from ..._spelling import Option
from ..._units import UNITS
from .table import Column, Table, shown
from .vocabulary import MISSING, stated_unit

# Full-width forms, the minus sign, and the spaces and apostrophe that group thousands. Unicode normalisation
# would also turn a superscript into a digit.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN |= {0x2212: 45, 0xA0: 32, 0x202F: 32, 0x2009: 32, 0x2019: 39}
_OTHER = {".": ",", ",": "."}
_MARKS = {".": "point", ",": "comma"}
_PATTERN = {
    mark: rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|\d+)"
    rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    for mark, other in _OTHER.items()
}
_NUMBER = {mark: re.compile(pattern, re.ASCII) for mark, pattern in _PATTERN.items()}
_EITHER_WAY = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_AMBIGUOUS = re.compile(rf"^{_EITHER_WAY}$", re.M)
_UNAMBIGUOUS = {
    mark: re.compile(rf"^(?=.*[.,])(?!{_EITHER_WAY}$){pattern}$", re.M) for mark, pattern in _PATTERN.items()
}
_SUFFIX = re.compile(rf"(?<=\d) ?({'|'.join(UNITS)})$", re.M)
_BOUND = re.compile(r"^(?:[<>]=?|[≤≥]) ?(?=[-+.,]?\d)", re.M)
_RANGE = re.compile(r"[(\[]?\d[\d.,]* ?(?:[-\u2013,;]|to) ?(?:\d[\d.,]*|inf)[)\]]?", re.I)
_ANNOTATED = re.compile(r"[\d.,]+ ?(?:[-*†]|\(?[cs]\)?)|\([\d.,]+\)|(?:over|under) [\d.,]+", re.I)
_INFINITE = re.compile(r"[-+]?(?:inf|infinity|∞)", re.I)
_DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d"
    r"|\d{1,4}[-/. ]+(?:\d{1,2}|[A-Za-z]{3,9})[-/., ]+\d{2}|[A-Za-z]{3,9}\.? \d{1,2},? \d{4}"
)
_CLOCK = re.compile(r"[<>]? ?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?= ?\+?$)")
_POINT, _COMMA = Option("decimal", "."), Option("decimal", ",")


def is_number(cell: object, marks: str = ".,") -> bool:
    """Say whether a cell is a number under one of the decimal marks, perhaps with a unit, +, < or >."""
    if not isinstance(cell, str):
        return isinstance(cell, float)
    text = _SUFFIX.sub("", _BOUND.sub("", cell.translate(_PLAIN)).removesuffix("+").rstrip())
    return any(_NUMBER[mark].fullmatch(text) for mark in marks) or bool(_INFINITE.fullmatch(text))


def is_spreadsheet_error(cell: object) -> bool:
    """Say whether a cell is one such as #N/A or #DIV/0!."""
    return bool(re.fullmatch(r"#[A-Z/0]+[!?]?", str(cell)))


def is_date(cell: object) -> bool:
    """Say whether a cell starts like a date."""
    if isinstance(cell, str):
        return bool(_DATE.match(cell)) and not is_number(cell)
    return isinstance(cell, np.datetime64)


def is_value(cell: object) -> bool:
    """Say whether a cell is a number or a date, rather than a name."""
    return is_number(cell) or is_date(cell) or bool(_CLOCK.match(str(cell)))


def mostly(test: Callable[[object], bool], column: Column) -> bool:
    """Say whether at least half of a column's first values pass a test."""
    cells = [cell for cell in column.sample if str(cell).lower() not in MISSING]
    cells = [cell for cell in cells if not is_spreadsheet_error(cell)]
    return 2 * sum(map(test, cells)) >= max(len(cells), 1)


def _infinity_or_nan(cell: str) -> float:
    return float(cell.replace("∞", "inf")) if _INFINITE.fullmatch(cell) else np.nan


def _convert(text: str, mark: str) -> np.ndarray:
    """Read one number from each line of ``text``; NaN where there is none."""
    if not re.search(rf"[^0-9eE+\-\n{mark}]", text):
        with contextlib.suppress(ValueError):
            return np.array([float(cell or "nan") for cell in text.replace(",", ".").split("\n")])
    matches = _NUMBER[mark].fullmatch
    plain = text.translate(str.maketrans(mark, ".", _OTHER[mark] + " '"))
    cells = zip(text.split("\n"), plain.split("\n"))
    return np.array([float(bare) if matches(cell) else _infinity_or_nan(cell) for cell, bare in cells])


@dataclass
class Numbers:
    """A column read as numbers."""

    values: np.ndarray  # NaN where a cell is missing or is no number
    missing: np.ndarray
    above: np.ndarray  # written as 5+ or >5
    below: np.ndarray  # written as <5
    unit: str = ""

    @property
    def marked(self) -> np.ndarray:
        """Whether each cell is only a bound."""
        return self.above | self.below

    @property
    def unreadable(self) -> np.ndarray:
        """Whether each cell holds something other than a number."""
        return np.isnan(self.values) & ~self.missing


class _Text:
    """The text cells of a column, one to a line, without marks of censoring or a unit that they all share."""

    def __init__(self, column: Column) -> None:
        cells = column.cells
        self.rows = np.array([type(cell) is str for cell in cells.tolist()], dtype=bool) & ~column.blank
        parts = cells[self.rows].tolist()
        text = "\n".join(parts)
        if text.count("\n") >= len(parts):
            text = "\n".join(part.replace("\n", "\\n") for part in parts)
        text = text if text.isascii() else text.translate(_PLAIN)
        self.above, self.below = np.zeros((2, len(cells)), dtype=bool)
        if "+\n" in text or text.endswith("+"):
            self.above[self.rows] = [part.endswith("+") and len(part) > 1 for part in text.split("\n")]
            text = re.sub(r"(?<=[^\n]) ?\+$", "", text, flags=re.M)
        if any(sign in text for sign in "<>≤≥"):
            signs = [part[0] if _BOUND.match(part) else "" for part in text.split("\n")]
            self.above[self.rows] |= np.isin(signs, [">", "≥"])
            self.below[self.rows] = np.isin(signs, ["<", "≤"])
            text = _BOUND.sub("", text)
        self.unit = ""
        if first := _SUFFIX.search(text, 0, 200):
            bare, found = re.subn(rf"(?<=\d) ?{first[1]}$", "", text, flags=re.M)
            if found == np.count_nonzero(~column.blank):
                text, self.unit = bare, UNITS[first[1]]
        self.text = text

    @cached_property
    def marks(self) -> list[str]:
        """The decimal marks of the cells that can be read in only one way, the commonest first."""
        if "," not in self.text:
            found = ["."] if "." in self.text and _UNAMBIGUOUS["."].search(self.text) else []
            if found or not re.search(r"\.\d{3}\.", self.text):
                return found
        found = [mark for mark in ".," if _UNAMBIGUOUS[mark].search(self.text)]
        if len(found) > 1:
            found.sort(key=lambda mark: -len(_UNAMBIGUOUS[mark].findall(self.text)))
        return found


def _why_unreadable(cell: object, is_time: bool) -> tuple[str, str]:
    """Return what is wrong with a cell that is no number, and any advice that is particular to it."""
    text = str(cell)
    if is_date(cell):
        options = f"{Option('start')} and {Option('end')}"
        advice = f"Name two columns of dates with {options}, or format the cells as numbers."
        return "{} is a date, not a duration", advice
    if text.startswith("="):
        advice = "Open the file in a spreadsheet program and save it again."
        return "{} is a formula without a saved result", advice
    if is_spreadsheet_error(cell):
        return "{} is a spreadsheet error, not a number", ""
    if is_number(cell) and _SUFFIX.search(text.removesuffix("+").rstrip()):
        return "{} has a unit that other cells lack", "Give every time in one unit."
    if is_number(cell):
        advice = f"Use one mark throughout, and name it with {_POINT} or {_COMMA}."
        return "{} does not have the decimal mark of the column", advice
    if is_time and _RANGE.fullmatch(text):
        advice = f"Give its ends in two columns, and name them with {Option('lower')} and {Option('upper')}."
        return "{} is a range, not a number", advice
    advice = "If the time is censored, write it like 100+ or >100 (right) or <100 (left)."
    return "{} is not a number", advice if is_time and _ANNOTATED.fullmatch(text) else ""


class NumberReader:
    """Reads a table's columns as numbers. Whether 1,234 has decimals is decided by other cells, or asked."""

    def __init__(self, table: Table, decimal: str | None) -> None:
        self.table, self.decimal = table, decimal
        self._text = cache(_Text)  # of each column

    @cached_property
    def _marks_in_table(self) -> dict[str, Column]:
        """For each decimal mark, a column of numbers that is known to use it."""
        columns = [c for c in self.table.columns if c.cells.dtype == object and mostly(is_number, c)]
        return {mark: column for column in reversed(columns) for mark in self._text(column).marks}

    def _decimal_mark(self, column: Column) -> str:
        table, text = self.table, self._text(column)
        if self.decimal or text.marks:
            return self.decimal or text.marks[0]
        if not (ambiguous := _AMBIGUOUS.search(text.text)):
            return "."
        commas = "," in text.text
        if not commas and table.delimiter == ",":
            return "."
        if len(self._marks_in_table) == 1:
            ((mark, example),) = self._marks_in_table.items()
            table.notes.append(f"Read {column} with a decimal {_MARKS[mark]}, like {example}.")
            return mark
        # Beside 340 or 87, the point of 12.500 is as likely to group thousands.
        grouped = re.search(r"^\d{3}$", text.text, re.M) or (
            re.search(r"^[1-9]\d*$", text.text, re.M) and re.search(r"\.\d\d0$", text.text, re.M)
        )
        if commas or grouped or self._marks_in_table or table.delimiter == ";":
            first = np.zeros(len(column.cells), dtype=bool)
            first[np.flatnonzero(text.rows)[text.text.count("\n", 0, ambiguous.start())]] = True
            advice = f"Give the decimal mark: {_POINT} or {_COMMA}."
            table.reject(first, column, "{} may have three decimals or a thousands separator", advice)
        table.notes.append(f"Read {ambiguous[0]} in {column} as a decimal; for thousands pass {_COMMA}.")
        return "."

    def read(self, column: Column) -> Numbers:
        """Read a column, leaving NaN for what is not a number."""
        size = len(column.cells)
        if column.cells.dtype != object:
            values = column.cells if column.cells.dtype.kind == "f" else np.full(size, np.nan)
            return Numbers(values, column.blank, *np.zeros((2, size), dtype=bool))
        text, values = self._text(column), np.full(size, np.nan)
        stored = ~text.rows & ~column.blank
        values[stored] = column.cells[stored]
        if text.rows.any():
            mark = self._decimal_mark(column)
            values[text.rows] = _convert(text.text, mark)
            if (other := _OTHER[mark]) in text.text and not np.isnan(values[text.rows]).any():
                self.table.notes.append(f"Read the {_MARKS[other]}s in {column} as thousands separators.")
        missing = np.isnan(values)
        missing[missing] = [str(cell).lower() in MISSING for cell in column.cells[missing]]
        return Numbers(values, missing, text.above, text.below, text.unit)

    def _read_clock(self, column: Column, numbers: Numbers, unit: str) -> None:
        """Fill in durations such as 120:30: hours and minutes, unless the header says minutes."""
        matches = {i: _CLOCK.match(str(column.cells[i])) for i in np.flatnonzero(numbers.unreadable)}
        found = {i: match.groups("0") for i, match in matches.items() if match}
        if not found:
            return
        parts, stated = np.array([*found.values()], dtype=float), column.unit or stated_unit(column.name)
        if not (stated or unit) and parts[:, 0].max() < 24:
            advice = f"If it is a duration, and no time of day, pass {Option('unit', 'hours')}."
            self.table.reject(numbers.unreadable, column, "{} is not a number", advice)
        numbers.values[list(found)] = parts @ [3600, 60, 1] / 3600
        in_minutes = stated.startswith(("min", "m:", "mm:")) and str(column.cells[min(found)]).count(":") == 1
        numbers.unit = "minutes" if in_minutes else "hours"
        self.table.notes.append(f"Read {shown(column.cells[min(found)])} in {column} as {numbers.unit}.")

    def require(
        self, column: Column, *, marks: bool = False, missing: bool = False, unit: str | None = None
    ) -> Numbers:
        """Read a column of numbers. ``marks`` and ``missing`` allow those, and any ``unit`` allows 1:30."""
        table, numbers = self.table, self.read(column)
        if unit is not None:
            self._read_clock(column, numbers, unit)
        if (bad := numbers.unreadable).any():
            problem, advice = _why_unreadable(column.cells[bad.argmax()], marks)
            table.reject(bad, column, problem, advice, skip=not advice)
        if not missing:
            advice = "A survivor needs the time when it was last seen, and a status." if marks else ""
            table.reject(numbers.missing, column, "the value is missing", advice, skip=True)
        if not marks:
            table.reject(numbers.marked, column, "{} is marked as censored, which only a time can be")
        return numbers


def _as_numbers(reader: NumberReader, column: Column) -> np.ndarray | None:
    """Return a column's numbers, or None if it is text."""
    table = reader.table
    if column.blank.all():
        return np.full(len(column.cells), np.nan)
    # Codes such as 007, and serial numbers too long for a float, would not survive as numbers.
    is_code = any(re.fullmatch(r"0\d+|\d{16,}", str(cell)) for cell in column.sample)
    if is_code or not mostly(is_number, column):
        return None
    try:
        numbers = reader.read(column)
    except DataError:
        table.notes.append(f"Kept {column} as text, as its decimal mark is unclear; pass {_POINT} or ','.")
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


def read_covariates(reader: NumberReader, columns: list[Column]) -> pd.DataFrame | None:
    """Return columns as numbers or else as text, under distinct names; None if there are none."""
    frame = {}
    for column in columns:
        name = column.name or f"column{column.position}"
        if name in frame:
            while name in frame or any(name == other.name for other in columns):
                name += f"_{column.position}"
            reader.table.notes.append(f"Kept the repeated {column} as {name!r}.")
        values = _as_numbers(reader, column) if column.original is None else column.original
        if values is None:
            values = [(cell or None) if isinstance(cell, str) else shown(cell) for cell in column.cells]
        frame[name] = values
    return pd.DataFrame(frame) if frame else None
