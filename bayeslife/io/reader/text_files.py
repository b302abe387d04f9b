"""From a text file to a grid: finding its encoding and its delimiter, and splitting it into cells."""

import codecs
import contextlib
import csv
import io
import re
import unicodedata
from itertools import islice

import numpy as np

from ..._errors import DataError
from ..._spelling import Option
from ...data.checks import line_error, name_lines
from .numerals import is_number, is_value
from .options import Options
from .table import Grid, check_size, shown, wrong_format
from .vocabulary import NAMES, base_name, normalized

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
    b"PAR1": "a Parquet file that was cut short",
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
_ONE_COLUMN = "\x1f"  # the unit separator, which text does not hold
_BY_NAME = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "none": _ONE_COLUMN}


def _wide_encoding(head: bytes) -> str | None:
    """Recognise UTF-16 without a byte-order mark, by its zero bytes."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.3 * len(head) and min(even, odd) < 0.05 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _refuse_binary(file: str, head: str) -> None:
    if len(_CONTROL.findall(head)) > 0.01 * len(head) or head.count("\0") > 0.4 * len(head):
        raise wrong_format(file, "a binary file, not a table of text")


def _decode(file: str, raw: bytes, encoding: str | None, notes: list[str]) -> str:
    for magic, kind in _FORMATS.items():
        if raw.startswith(magic):
            raise wrong_format(file, f"{kind}, which cannot be read")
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
            advice = f"if accents look wrong, pass {Option('encoding')}"
            notes.append(f"The file is not UTF-8 and was read as cp1252; {advice}.")
            return raw.decode("cp1252")
    line = 1 + len(re.findall(r"\r\n?|\n", before))
    examples = f"{Option('encoding', 'cp1252')}, 'cp1251', 'gbk' or 'cp932'"
    advice = f"Name its encoding, such as {examples}, or save it as UTF-8."
    raise line_error(file, [line], f"the text is not valid {known or 'UTF-8'}", advice)


def _as_text(file: str, raw: bytes | str, encoding: str | None, notes: list[str]) -> str:
    """Decode a file, and give it one kind of line end."""
    text = raw if isinstance(raw, str) else _decode(file, raw, encoding, notes)
    _refuse_binary(file, text[:4096])
    if re.match(r"\s*(<[?!a-zA-Z][^\n]*>\s*<|<\?xml|\[\s*[{\[]|\{\s*\")", text[:4096]):
        raise wrong_format(file, "HTML, XML or JSON, not a plain table")
    # Byte-order marks recur in joined files, and NUL and Ctrl-Z pad the ends of old exports.
    text = unicodedata.normalize("NFC", text).replace("\ufeff", "").rstrip("\0\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _fields(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    with contextlib.suppress(csv.Error):
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    return [line]


def _splits_values(line: str, delimiter: str) -> bool:
    """Say whether a delimiter splits a line into several cells, among them a number or a date."""
    if delimiter not in line or line.startswith("# "):
        return False
    fields = _fields(line, delimiter)
    return len(fields) > 1 and any(map(is_value, fields[:200]))


def _find_delimiter(file: str, text: str, options: Options) -> str:
    """Return the first of tab, semicolon, bar, comma and space that splits most of the first lines."""
    decimal, named = options.decimal, options.named.values()
    lines = [line.rstrip("\n") for line in islice(io.StringIO(text[:500_000]), 300) if line.strip()]
    split_by = {mark: [line for line in lines if _splits_values(line, mark)] for mark in "\t;|, "}
    most = max(map(len, split_by.values()))
    if not most:
        if any(is_value(line.strip(' "')) for line in lines):
            return _ONE_COLUMN
        return next((mark for mark in "\t;|," if any(mark in line for line in lines)), _ONE_COLUMN)
    delimiter, split = next((mark, split) for mark, split in split_by.items() if len(split) >= 0.6 * most)
    numbers = [line for line in lines if is_number(line.strip(' "'), decimal or ".,")]
    if not numbers:
        return delimiter

    # Some lines are one number as they stand, as 12,5 and 1 250 are. The heading may say which is meant.
    unsplit = any(line not in split for line in numbers)
    if only_split := set(split) - set(numbers):
        return _ONE_COLUMN if unsplit and len(numbers) > len(only_split) else delimiter
    first = min(lines.index(numbers[0]), lines.index(split[0]))
    heading = lines[first - 1].strip() if first else ""
    names = [normalized(name) for name in named if isinstance(name, str)]
    last_fields = [_fields(line, delimiter)[-1] for line in split]
    one_name = bool(heading) and (base_name(heading) in NAMES["time"] or normalized(heading) in names)
    same_width = bool(heading) and len(_fields(heading, delimiter)) == len(_fields(split[0], delimiter))
    like_status = set(last_fields) <= {"0", "1"}
    # "Time, h" is one name and also two, and "time" above 100,1 and 200,0 may have lost its second name.
    ambiguous = one_name and (same_width or like_status) and delimiter == "," and not unsplit
    if (one_name or same_width) and not ambiguous:
        return _ONE_COLUMN if one_name else delimiter
    if ambiguous and any(normalized(field) in names for field in _fields(heading, delimiter)[1:]):
        return delimiter
    if len(named) > 1 or any(str(name).isdigit() and int(name) > 0 for name in named):
        return delimiter
    if (decimal == "," and delimiter == ",") or (re.fullmatch(r"[^ ,]+", heading) and not like_status):
        return _ONE_COLUMN
    if delimiter == " " and all(re.search("[a-z]", field) for field in last_fields):  # as in "12 h"
        return _ONE_COLUMN
    line = text.count("\n", 0, f"\n{text}\n".index(f"\n{split[0]}\n")) + 1
    columns, number = Option("delimiter", delimiter), Option("delimiter", "none")
    advice = f"For columns pass {columns}; for one number pass {number}."
    raise line_error(file, [line], f"{shown(split[0])} may be one number or two columns", advice)


def _split(file: str, text: str, delimiter: str) -> Grid:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    flat: list[str] = []
    widths, ends = [], [0]
    try:
        for row in reader:
            flat += row
            widths.append(len(row))
            ends.append(reader.line_num)
    except csv.Error as error:
        problem = f"a quotation mark is unmatched, or a cell is too long ({error})"
        advice = 'Inside a quoted cell, write a quotation mark as "".'
        raise line_error(file, [ends[-1] + 1], problem, advice) from None
    if "\0" in text:
        flat = [cell.strip("\0") for cell in flat]
    grid = Grid.from_flat(file, list(map(str.strip, flat)), widths, np.array(ends[:-1], dtype=int) + 1)
    grid.delimiter = delimiter
    return grid


def to_grid(file: str, raw: bytes | str, options: Options, notes: list[str]) -> Grid:
    text = _as_text(file, raw, options.encoding, notes)
    lines, delimiter = text.count("\n"), options.delimiter
    check_size(file, lines, 0, 0)
    # Lines that are not part of the table are emptied, so that the others keep their numbers.
    if declared := re.match(r'"?sep=(.)"?[ ]*(?=\n)', text, re.I):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    if text.lstrip().startswith("```"):
        text = re.sub(r"^```\w* *$", "", text, flags=re.M)
    if delimiter is None:
        delimiter = _find_delimiter(file, text, options)
    delimiter = _BY_NAME.get(delimiter, delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"delimiter is one character, or 'tab', 'space' or 'none'; got {delimiter!r}.")
    if delimiter == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
        if text.startswith("#"):  # the last line of comments is the header, as NumPy writes it
            text = re.sub(r"^# +(?=[^\n]*\n[^#])", "", text, count=1, flags=re.M)
    else:
        check_size(file, lines, 0, lines + text.count(delimiter))
    try:
        grid = _split(file, text, delimiter)
    except DataError:
        # Spaces after a closing quotation mark are harmless, but the strict parser stops at them.
        trimmed = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.M)
        if trimmed == text or delimiter == " ":
            raise
        grid = _split(file, trimmed, delimiter)
    spans = np.diff(grid.lines, append=lines + 1 + (not text.endswith("\n"))) > 1
    if spans.any():
        notes.append(f"A quoted cell runs over several lines from {name_lines(grid.lines[spans])}.")
    return grid
