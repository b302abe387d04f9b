"""From text to a grid: finding the delimiter, and splitting by it."""

import contextlib
import csv
import io
import re
from itertools import islice
from typing import Any

import numpy as np

from ..._errors import DataError
from ...data.checks import line_error, name_lines
from .numerals import is_number, is_value
from .table import Grid, check_size, shown
from .vocabulary import NAMES, key, spelling

_ONE_COLUMN = "\x1f"  # the unit separator, which text does not hold
_BY_NAME = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "none": _ONE_COLUMN}


def _fields(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    with contextlib.suppress(csv.Error):
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    return [line]


def _find_delimiter(file: str, text: str, decimal: str | None, named: list[Any]) -> str:
    lines = [line for line in islice(io.StringIO(text[:500_000]), 300) if line.strip()]
    lines = [line.rstrip("\n") for line in lines]
    split = {
        delimiter: [
            line
            for line in lines
            if delimiter in line
            and not line.startswith("# ")
            and len(fields := _fields(line, delimiter)) > 1
            and any(map(is_value, fields[:200]))
        ]
        for delimiter in "\t;|, "
    }
    most = max(map(len, split.values()))
    if not most:
        if any(is_value(line.strip(' "')) for line in lines):
            return _ONE_COLUMN
        return next(
            (delimiter for delimiter in "\t;|," if any(delimiter in line for line in lines)), _ONE_COLUMN
        )
    delimiter = next(delimiter for delimiter, found in split.items() if len(found) >= 0.6 * most)
    found = split[delimiter]
    whole = [line for line in lines if is_number(line.strip(' "'), decimal or ".,")]
    if not whole:
        return delimiter

    # Some lines are one number as they stand, as 12,5 and 1 250 are. The heading may say which is meant.
    first = min(lines.index(whole[0]), lines.index(found[0]))
    heading = lines[first - 1].strip() if first else ""
    alone = [line for line in whole if line not in found]
    if not set(found) <= set(whole):
        return _ONE_COLUMN if len(whole) > len(set(found) - set(whole)) and alone else delimiter
    names = [spelling(name) for name in named if isinstance(name, str)]
    one_name = bool(heading) and (key(heading) in NAMES["time"] or spelling(heading) in names)
    as_many = bool(heading) and len(_fields(heading, delimiter)) == len(_fields(found[0], delimiter))
    like_status = all(_fields(line, delimiter)[-1] in ("0", "1") for line in found)
    # "Time, h" is one name and also two, and "time" above 100,1 and 200,0 may have lost its second name.
    torn = one_name and (as_many or like_status) and delimiter == "," and not alone
    if (one_name or as_many) and not torn:
        return _ONE_COLUMN if one_name else delimiter
    if torn and any(spelling(field) in names for field in _fields(heading, delimiter)[1:]):
        return delimiter
    if len(named) > 1 or any(str(name).isdigit() and int(name) > 0 for name in named):
        return delimiter
    if (decimal == "," and delimiter == ",") or (re.fullmatch(r"[^ ,]+", heading) and not like_status):
        return _ONE_COLUMN
    if all(re.search("[a-z]", _fields(line, delimiter)[-1]) for line in found) and delimiter == " ":
        return _ONE_COLUMN
    raise line_error(
        file,
        [text.count("\n", 0, ("\n" + text + "\n").index(f"\n{found[0]}\n")) + 1],
        f"{shown(found[0])} may be one number or two columns",
        f"For columns pass delimiter={delimiter!r}; for one number pass delimiter='none'.",
    )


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
        raise line_error(
            file,
            [ends[-1] + 1],
            f"a quotation mark is unmatched, or a cell is too long ({error})",
            'Inside a quoted cell, write a quotation mark as "".',
        ) from None
    if "\0" in text:
        flat = [cell.strip("\0") for cell in flat]
    grid = Grid.from_flat(file, list(map(str.strip, flat)), widths, np.array(ends[:-1], dtype=int) + 1)
    grid.delimiter = delimiter
    return grid


def to_grid(
    file: str, text: str, delimiter: str | None, decimal: str | None, named: list[Any], notes: list[str]
) -> Grid:
    """Split text into cells. ``named`` lists the columns that the user asked for."""
    lines = text.count("\n")
    check_size(file, lines, 0, 0)
    # Lines that are not part of the table are emptied, so that the others keep their numbers.
    if declared := re.match(r'"?sep=(.)"?[ ]*(?=\n)', text, re.I):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    if text.lstrip().startswith("```"):
        text = re.sub(r"^```\w* *$", "", text, flags=re.M)
    if delimiter is None:
        delimiter = _find_delimiter(file, text, decimal, named)
    delimiter = _BY_NAME.get(delimiter, delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"delimiter is one character, or 'tab', 'space' or 'none'; got {delimiter!r}.")
    if delimiter == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
        text = re.sub(r"^# +(?=[^\n]*\n[^#])", "", text, count=1, flags=re.M) if text[:1] == "#" else text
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
