"""From a path or an open file to text, and from a DataFrame to a table."""

import codecs
import datetime as dt
import numbers
import os
import re
import unicodedata
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import DataError
from ...data.checks import line_error
from .table import MAX_BYTES, Column, Table, too_large

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "an HDF5 or netCDF file",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
}
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")
# Western European text has accents singly, or two together inside a word. Other scripts come in runs.
_NOT_WESTERN = re.compile(
    rb"[\x81-\x9f]|[\x80-\xff]{3}|(?<![A-Za-z])[\x80-\xff]{2}(?![A-Za-z])|[\xc2-\xc5][\x80-\xbf]"
)
# Windows' dashes, quotes and apostrophes, in places where another code page would not have a letter.
_PUNCTUATION = re.compile(
    rb"(?<![A-Za-z\x80-\xff])[\x85\x89\x95-\x97](?![@-\xff])"
    rb"|(?<![@-\xff])[\x84\x91\x93](?=[ -~\xa0-\xff]{1,80}[\x92-\x94](?![@-\xff]))"
    rb"|(?<![\x80-\xff])[\x85\x92-\x94\x99](?=s?(?![@-\xff]))"
)
_NAME_IT = "Name its encoding, such as encoding='cp1252', 'cp1251', 'gbk' or 'cp932', or save it as UTF-8."


def contents(source: Any) -> tuple[str, bytes | str]:
    """Return the name of a path or an open file, and what it holds."""
    limit = f"{MAX_BYTES // 1_000_000} MB"
    if isinstance(source, str | os.PathLike):
        path = Path(os.path.expanduser(source))
        if path.stat().st_size > MAX_BYTES:
            too_large(path.name, limit)
        with path.open("rb") as file:
            return contents(file)
    if not hasattr(source, "read"):
        raise TypeError(
            f"bl.read takes a path, an open file or a DataFrame; got {type(source).__name__}. "
            "For numbers that you already hold, use bl.Lifetimes."
        )
    label = getattr(source, "name", None)
    name = Path(label).name if isinstance(label, str | os.PathLike) else ""
    try:
        raw = source.read(MAX_BYTES + 1)
    except UnicodeError as error:
        raise DataError(
            f"{name or 'The file'} was opened with the wrong encoding ({error}). "
            "Pass its path, or open it as 'rb'."
        ) from None
    if len(raw) > MAX_BYTES:
        too_large(name or "The file", limit)
    return name, raw


def _wide_encoding(head: bytes) -> str | None:
    """Recognise UTF-16 without a byte-order mark, by its zero bytes."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.3 * len(head) and min(even, odd) < 0.05 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _refuse_binary(file: str, head: str) -> None:
    if len(_CONTROL.findall(head)) > 0.01 * len(head) or head.count("\0") > 0.4 * len(head):
        raise DataError(f"{file} is a binary file, not a table of text. Save the data as CSV or xlsx.")


def _decode(file: str, raw: bytes, encoding: str | None, notes: list[str]) -> str:
    for magic, kind in _FORMATS.items():
        if raw.startswith(magic):
            raise DataError(f"{file} is {kind}, which cannot be read. Save the data as CSV or xlsx.")
    marked = next((name for mark, name in _BOMS.items() if raw.startswith(mark)), None)
    known = marked or encoding or _wide_encoding(raw[:4096])
    try:
        return raw.decode(known or "utf-8")
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}. Try 'utf-8', 'utf-16' or 'cp1252'.") from None
    except UnicodeDecodeError as error:
        before = raw[: error.start].decode(known or "utf-8", errors="replace")
    if not known:
        _refuse_binary(file, raw[:4096].decode("latin-1"))
        if before.isascii() and not _NOT_WESTERN.search(_PUNCTUATION.sub(b" ", raw)):
            notes.append(
                "The file is not UTF-8 and was read as cp1252; if accents look wrong, pass encoding=."
            )
            return raw.decode("cp1252")
    line = 1 + len(re.findall(r"\r\n?|\n", before))
    raise line_error(file, [line], f"the text is not valid {known or 'UTF-8'}", _NAME_IT)


def as_text(file: str, raw: bytes | str, encoding: str | None, notes: list[str]) -> str:
    """Decode a file, and give it one kind of line end."""
    text = raw if isinstance(raw, str) else _decode(file, raw, encoding, notes)
    _refuse_binary(file, text[:4096])
    if re.match(r"\s*(<[?!a-zA-Z][^\n]*>\s*<|<\?xml|\[\s*[{\[]|\{\s*\")", text[:4096]):
        raise DataError(f"{file} is HTML, XML or JSON, not a plain table. Save the data as CSV or xlsx.")
    # Byte-order marks recur in joined files, and NUL and Ctrl-Z pad the ends of old exports.
    text = unicodedata.normalize("NFC", text).replace("\ufeff", "").rstrip("\0\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def as_cell(value: Any) -> str | float:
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
    if isinstance(value, numbers.Real | Decimal):
        return float(value)
    return str(value).removesuffix(" 00:00:00")


def from_frame(frame: Any) -> Table:
    """Return the table of a DataFrame."""
    import pandas as pd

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
    table = Table("The DataFrame", columns, None)
    if frame.empty:
        table.refuse("the data are empty.")
    return table
