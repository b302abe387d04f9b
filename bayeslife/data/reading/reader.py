"""`read`: a user's own file or DataFrame as `Lifetimes` or `Pairs`."""

import logging
import math
import sys
from collections.abc import Iterable
from pathlib import PurePath
from typing import Any

from ..._errors import DataError
from ..._text import check_whole
from . import delimited, layout, roles, sources, workbook
from .assembly import Assembly
from .numerals import NumberReader

type Name = str | int | None


def read(
    source: Any,
    time: Name = None,
    event: Name = None,
    *,
    censored: Name = None,
    entry: Name = None,
    count: Name = None,
    lower: Name = None,
    upper: Name = None,
    time1: Name = None,
    time2: Name = None,
    event1: Name = None,
    event2: Name = None,
    censored1: Name = None,
    censored2: Name = None,
    start: Name = None,
    end: Name = None,
    failed: Any = None,
    unit: str | None = None,
    resolution: float | None = None,
    signed: bool = False,
    header: bool | int | None = None,
    skip: int | Iterable[int] | None = None,
    sheet: Name = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
) -> Any:
    """Read lifetimes from CSV, TSV, plain columns of numbers, an xlsx workbook or a DataFrame.

    Obvious columns are found by their headers. Name the others by header, in any case and spacing, or by
    position from 0; False says that there is no such column. Where a file can be read in two ways, the error
    names the option that settles it.

    Parameters
    ----------
    source : path, open file or pandas.DataFrame
        A file may have up to 200 MB (unpacked, for a workbook), 5 million lines and 30 million cells.
    time : str or int, optional
        The time of failure or of censoring. A ``+`` after a time marks it as censored.
    event, censored : str or int, optional
        The status: 1, true or yes means failed in ``event``, and the opposite in ``censored``.
    entry, count : str or int, optional
        The age at late entry, and the number of units in each row.
    lower, upper : str or int, optional
        The ends of an interval. An empty end is open.
    time1, time2, event1, event2, censored1, censored2 : str or int, optional
        The columns of pairs.
    start, end : str or int, optional
        Dates, or plain numbers, whose difference is the time.
    failed : value or list of values, optional
        The status that means failed, such as 2. Every other status is then censored.
    unit : str, optional
        The unit of the result. Differences of dates (days by default) and columns that state a unit of clock
        time are converted to it.
    resolution : float, optional
        The step to which failure times were rounded. Single lifetimes become intervals of this width.
    signed : bool
        Allow negative times, for a family on the real line.
    header : int or bool, optional
        The line of the header, from 1; True for the first line with text; False if there is none.
    skip : int or list of int, optional
        Lines to leave out, from 1. An empty list says that no row is a total.
    sheet : str or int, optional
        The sheet of a workbook.
    encoding : str, optional
        The encoding of a text file that has no byte-order mark.
    delimiter : str, optional
        One character, or ``"tab"``, ``"space"`` or ``"none"`` (a single column).
    decimal : {".", ","}, optional
        The decimal mark. The other one then separates thousands.
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February.

    Returns
    -------
    Lifetimes or Pairs
        ``covariates`` holds the other columns. ``notes`` says which columns were taken and which lines were
        left out; each note is also logged at INFO on the ``"bayeslife"`` logger.

    Raises
    ------
    DataError
        If the file is ambiguous, damaged or too large. The message gives the line and the column.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal is '.' or ','; got {decimal!r}.")
    if dayfirst not in (None, True, False):
        raise ValueError(f"dayfirst is True or False; got {dayfirst!r}.")
    if resolution is not None and not 0 < resolution < math.inf:
        raise DataError(f"resolution is the positive step to which times were rounded; got {resolution!r}.")
    lines = None
    if skip is not None:
        lines = [
            check_whole("Each line in skip", n) for n in (skip if isinstance(skip, Iterable) else [skip])
        ]
    options = {
        **{"time": time, "lower": lower, "upper": upper, "time1": time1, "time2": time2},
        **{"start": start, "end": end, "event": event, "censored": censored, "entry": entry, "count": count},
        **{"event1": event1, "event2": event2, "censored1": censored1, "censored2": censored2},
    }
    named = [name for name in options.values() if name is not None and name is not False]

    pandas = sys.modules.get("pandas")
    if pandas and isinstance(source, pandas.DataFrame | pandas.Series):
        if lines or any(option is not None for option in (header, sheet, encoding, delimiter)):
            raise ValueError(
                "header, skip, sheet, encoding and delimiter apply to files, not to a DataFrame."
            )
        name, table = "", sources.from_frame(pandas.DataFrame(source))
    else:
        name, raw = sources.contents(source)
        file = name or "The file"
        notes: list[str] = []
        if isinstance(raw, bytes) and raw.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            grid = workbook.to_grid(file, raw, sheet, notes)
        elif sheet is not None:
            raise DataError(f"{file} is not a workbook, so sheet= does not apply.")
        else:
            text = sources.as_text(file, raw, encoding, notes)
            grid = delimited.to_grid(file, text, delimiter, decimal, named, notes)
        table = layout.to_table(grid, header, lines, named, notes)

    data = Assembly(
        table,
        roles.choose(table, options),
        NumberReader(table, decimal),
        failed=failed,
        dayfirst=dayfirst,
        unit=unit or "",
        resolution=resolution,
        signed=signed,
        check_summaries=lines != [],
    ).build()
    data.name = PurePath(name).stem
    for note in data.notes:
        logging.getLogger("bayeslife").info("%s", note)
    return data
