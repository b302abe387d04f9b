"""Numbers as people write them: decimal commas, thousands separators, a unit, a mark of censoring."""

import contextlib
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._units import UNITS
from .table import Column, Table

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
_DOUBTFUL = re.compile(rf"^{_EITHER_WAY}$", re.M)
_DECISIVE = {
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
MISSING = frozenset(["", "na", "n/a", "nan", "null", "none", "-", "--", ".", "?", "*", "<na>", "nat"])


def is_number(cell: Any, marks: str = ".,") -> bool:
    """Say whether a cell is a number under one of the decimal marks, perhaps with a unit, +, < or >."""
    if not isinstance(cell, str):
        return isinstance(cell, float)
    text = _SUFFIX.sub("", _BOUND.sub("", cell.translate(_PLAIN)).removesuffix("+").rstrip())
    return any(_NUMBER[mark].fullmatch(text) for mark in marks) or bool(_INFINITE.fullmatch(text))


def is_spreadsheet_error(cell: Any) -> bool:
    """Say whether a cell is one such as #N/A or #DIV/0!."""
    return bool(re.fullmatch(r"#[A-Z/0]+[!?]?", str(cell)))


def is_date(cell: Any) -> bool:
    """Say whether a cell starts like a date."""
    if isinstance(cell, str):
        return bool(_DATE.match(cell)) and not is_number(cell)
    return isinstance(cell, np.datetime64)


def is_value(cell: Any) -> bool:
    """Say whether a cell is a number or a date, rather than a name."""
    return is_number(cell) or is_date(cell)


def mostly(test: Any, column: Column) -> bool:
    """Say whether at least half of a column's first values pass a test."""
    cells = [cell for cell in column.sample if str(cell).lower() not in MISSING]
    cells = [cell for cell in cells if not is_spreadsheet_error(cell)]
    return 2 * sum(map(test, cells)) >= max(len(cells), 1)


def _convert(text: str, mark: str) -> np.ndarray:
    """Read one number from each line of ``text``; NaN where there is none."""
    if not re.search(rf"[^0-9eE+\-\n{mark}]", text):
        with contextlib.suppress(ValueError):
            return np.array([float(cell or "nan") for cell in text.replace(",", ".").split("\n")])
    matches = _NUMBER[mark].fullmatch
    plain = text.translate(str.maketrans(mark, ".", _OTHER[mark] + " '"))
    values = [
        float(bare)
        if matches(cell)
        else float(cell.replace("∞", "inf"))
        if _INFINITE.fullmatch(cell)
        else np.nan
        for cell, bare in zip(text.split("\n"), plain.split("\n"))
    ]
    return np.array(values)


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
        """The decimal marks that some cell proves, the commonest first."""
        if "," not in self.text:
            found = ["."] if "." in self.text and _DECISIVE["."].search(self.text) else []
            if found or not re.search(r"\.\d{3}\.", self.text):
                return found
        found = [mark for mark in ".," if _DECISIVE[mark].search(self.text)]
        if len(found) > 1:
            found.sort(key=lambda mark: -len(_DECISIVE[mark].findall(self.text)))
        return found


class NumberReader:
    """Reads a table's columns as numbers, settling 1,234 against 1.234 by evidence or not at all."""

    def __init__(self, table: Table, decimal: str | None) -> None:
        self.table, self.decimal = table, decimal
        self._texts: dict[Column, _Text] = {}

    def _text(self, column: Column) -> _Text:
        if column not in self._texts:
            self._texts[column] = _Text(column)
        return self._texts[column]

    @cached_property
    def _witnesses(self) -> dict[str, Column]:
        """For each decimal mark, a column of numbers that proves it."""
        columns = [c for c in self.table.columns if c.cells.dtype == object and mostly(is_number, c)]
        return {mark: column for column in reversed(columns) for mark in self._text(column).marks}

    def _mark(self, column: Column) -> str:
        table, text = self.table, self._text(column)
        if self.decimal or text.marks:
            return self.decimal or text.marks[0]
        if not (doubtful := _DOUBTFUL.search(text.text)):
            return "."
        commas = "," in text.text
        if not commas and table.delimiter == ",":
            return "."
        if len(self._witnesses) == 1:
            ((mark, witness),) = self._witnesses.items()
            table.notes.append(f"Read {column} with a decimal {_MARKS[mark]}, like {witness}.")
            return mark
        # Beside 340 or 87, the point of 12.500 is as likely to group thousands.
        grouped = re.search(r"^\d{3}$", text.text, re.M) or (
            re.search(r"^[1-9]\d*$", text.text, re.M) and re.search(r"\.\d\d0$", text.text, re.M)
        )
        if commas or grouped or self._witnesses or table.delimiter == ";":
            first = np.zeros(len(column.cells), dtype=bool)
            first[np.flatnonzero(text.rows)[text.text.count("\n", 0, doubtful.start())]] = True
            table.reject(
                first,
                column,
                "{} may have three decimals or a thousands separator",
                "Give the decimal mark: decimal='.' or decimal=','.",
            )
        table.notes.append(f"Read {doubtful[0]} in {column} as a decimal; for thousands pass decimal=','.")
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
            mark = self._mark(column)
            values[text.rows] = _convert(text.text, mark)
            if _OTHER[mark] in text.text and not np.isnan(values[text.rows]).any():
                self.table.notes.append(
                    f"Read the {_MARKS[_OTHER[mark]]}s in {column} as thousands separators."
                )
        missing = np.isnan(values)
        missing[missing] = [str(cell).lower() in MISSING for cell in column.cells[missing]]
        return Numbers(values, missing, text.above, text.below, text.unit)

    def require(self, column: Column, *, marks: bool = False, missing: bool = False) -> Numbers:
        """Read a column in which every cell must be a number; ``marks`` and ``missing`` allow those."""
        table, numbers = self.table, self.read(column)
        bad = numbers.unreadable
        if bad.any():
            cell = column.cells[bad.argmax()]
            problem, advice = "{} is not a number", table.way_out(bad)
            if is_date(cell):
                problem = "{} is a date, not a duration"
                advice = "Name two columns of dates with start= and end=, or format the cells as numbers."
            elif str(cell).startswith("="):
                problem = "{} is a formula without a saved result"
                advice = "Open the file in a spreadsheet program and save it again."
            elif is_spreadsheet_error(cell):
                problem = "{} is a spreadsheet error, not a number"
            elif is_number(cell) and _SUFFIX.search(cell.removesuffix("+").rstrip()):
                problem, advice = "{} has a unit that other cells lack", "Give every time in one unit."
            elif is_number(cell):
                problem = "{} does not have the decimal mark of the column"
                advice = "Use one mark throughout, and name it with decimal='.' or decimal=','."
            elif marks and _RANGE.fullmatch(str(cell)):
                problem = "{} is a range, not a number"
                advice = "Give its ends in two columns, and name them with lower= and upper=."
            elif marks and _ANNOTATED.fullmatch(str(cell)):
                advice = "If the time is censored, write it like 100+ or >100 (right) or <100 (left)."
            table.reject(bad, column, problem, advice)
        if not missing:
            advice = "A survivor needs the time when it was last seen, and a status. " if marks else ""
            advice += table.way_out(numbers.missing)
            table.reject(numbers.missing, column, "the value is missing", advice)
        if not marks:
            table.reject(numbers.marked, column, "{} is marked as censored, which only a time can be")
        return numbers
