"""Standard output: a result as text for people, or as JSON or CSV for programs."""

import csv
import io
import json
import math
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._text import Part, as_text
from .messages import Console, printable

_NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# A spreadsheet that splits at semicolons or tabs starts a new cell there too, whatever the quotes.
_FORMULA = re.compile(r"""(^|[;\t\n])(?=[\s"\x00-\x1f]*[-=+@\uff0d\uff1d\uff0b\uff20])|^(?=[\t\n])""")


def plain(value: Any) -> Any:
    """Return a value in JSON's own types. A table is a list of rows; NaN and infinity are null."""
    if isinstance(value, pd.DataFrame):
        value = flat(value).to_dict("records")
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with the named levels of its index as columns."""
    return table.reset_index(drop=not any(table.index.names))


def cell(value: Any) -> Any:
    """Return a CSV cell. Text that a spreadsheet would run gets an apostrophe before it."""
    if not isinstance(value, str):
        return "" if pd.isna(value) else value
    if _NUMBER.fullmatch(value):
        return value
    return _FORMULA.sub(lambda match: f"{match[0]}'", re.sub(r"\r\n?", "\n", value))


@dataclass
class Output:
    """What a command has to show. ``finish`` runs after the printing, so its failure costs no result."""

    parts: list[Part]  # paragraphs and tables, for people
    record: Any  # for --json: a table, or a dict that gains the run's warnings
    table: pd.DataFrame  # for --csv
    verbatim: str = ""  # printed as it is, in place of the parts
    finish: Callable[[], None] = lambda: None  # writes any files

    def write(self, form: str | None, console: Console) -> None:
        if form == "json":
            record = self.record
            if isinstance(record, dict):
                record = record | {"warnings": console.doubts}
            print(json.dumps(plain(record), indent=2, allow_nan=False))
        elif form == "csv":
            if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
                sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
            table = flat(self.table)
            rows = [table.columns, *table.itertuples(index=False)]
            csv.writer(sys.stdout, lineterminator="\n").writerows(map(cell, row) for row in rows)
        elif self.verbatim:
            print(printable(self.verbatim))
        else:
            text = re.sub(r" +$", "", as_text(part for part in self.parts if len(part)), flags=re.MULTILINE)
            print(printable(text.replace("\n\n\n", "\n\n").lstrip("\n")))
        sys.stdout.flush()
