"""`read`: a user's own file or DataFrame as `Lifetimes` or `Pairs`."""

import logging
from collections.abc import Iterable
from pathlib import PurePath
from typing import Any

from ..._errors import DataError
from ..._text import check_whole
from ...data import foreign
from ...data.checks import check_resolution
from . import delimited, layout, roles, sources, workbook
from .assembly import Assembly
from .numerals import NumberReader
from .status import Coding
from .table import Column, Table

type Name = str | int | None


def _held_table(source: Any) -> Table | None:
    """Return the table of data that are in memory already; None for a file."""
    if foreign.is_censored_data(source):
        lower, upper = foreign.censored_ends(source)
        if not lower.size:
            raise DataError("The data are empty.")
        return Table("The data", [Column("lower", 0, lower), Column("upper", 1, upper)], None)
    frame = foreign.as_pandas(source)
    return None if frame is None else sources.from_frame(frame)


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
    cause: Name = None,
    subject: Name = None,
    cutoff: Name = None,
    left_censored: Name = None,
    failed_before: Any = None,
    failures: Name = None,
    inspected: Name = None,
    survivors: Name = None,
) -> Any:
    """Read lifetimes from CSV, TSV, plain columns of numbers, an xlsx workbook or a DataFrame.

    Obvious columns are found by their headers. Name the others by header, in any case and spacing, or by
    position from 0; False says that there is no such column. Where a file can be read in two ways, the error
    names the option that settles it.

    Parameters
    ----------
    source : path, open file, DataFrame of pandas or polars, or scipy.stats.CensoredData
        A file may have up to 200 MB (unpacked, for a workbook), 5 million lines and 30 million cells.
    time : str or int, optional
        The time of failure or of censoring. ``500+`` and ``>500`` are right-censored, and ``<5`` is
        left-censored.
    event, censored : str or int, optional
        The status: 1, true or yes means failed in ``event``, and the opposite in ``censored``. Words such
        as Failed, Suspended, Left, Right and Interval mean what they say.
    entry, count : str or int, optional
        The age at late entry, and the number of units in each row.
    lower, upper : str or int, optional
        The ends of an interval. An empty end is open.
    time1, time2, event1, event2, censored1, censored2 : str or int, optional
        The columns of pairs.
    start, end : str or int, optional
        Dates, or plain numbers, whose difference is the time. With ``subject``, numbers are ages, and
        dates count from the subject's first start.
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
    cause : str or int, optional
        The cause of each failure; an empty cell is a masked cause. Without a status column, 0 or a word such
        as Censored marks a survivor, and ``failed`` may list the causes.
    subject : str or int, optional
        The unit that each row belongs to, where a unit has several rows.
    cutoff : str or int, optional
        The age by which each unit had to fail to be seen (right truncation). An empty cell is no limit.
    left_censored : str or int, optional
        1, true or yes means that the unit had already failed at its time.
    failed_before : value or list of values, optional
        The status that means left-censored, such as -1.
    failures, inspected, survivors : str or int, optional
        For a table with a row for each time: the number of failures, and either the number of units that
        were inspected then (once each) or the number of survivors that left then.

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
    if resolution is not None:
        check_resolution(resolution)
    lines = None
    if skip is not None:
        lines = [
            check_whole("Each line in skip", n) for n in (skip if isinstance(skip, Iterable) else [skip])
        ]
    options = {
        **{"time": time, "lower": lower, "upper": upper, "time1": time1, "time2": time2},
        **{"start": start, "end": end, "event": event, "censored": censored, "entry": entry, "count": count},
        **{"event1": event1, "event2": event2, "censored1": censored1, "censored2": censored2},
        **{"cause": cause, "subject": subject, "cutoff": cutoff, "left_censored": left_censored},
        **{"failures": failures, "inspected": inspected, "survivors": survivors},
    }
    named = [name for name in options.values() if name is not None and name is not False]

    if (held := _held_table(source)) is not None:
        if lines or any(option is not None for option in (header, sheet, encoding, delimiter)):
            raise ValueError(
                "header, skip, sheet, encoding and delimiter apply to files, not to a DataFrame."
            )
        name, table = "", held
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

    numbers, coding = NumberReader(table, decimal), Coding(failed, failed_before)
    data = Assembly(
        table,
        roles.choose(numbers, options, coding.is_given),
        numbers,
        options=options,
        coding=coding,
        dayfirst=dayfirst,
        unit=unit or "",
        resolution=resolution,
        signed=signed,
        check_summaries=lines != [] and not foreign.is_censored_data(source),
    ).build()
    data.name = PurePath(name).stem
    for note in data.notes:
        logging.getLogger("bayeslife").info("%s", note)
    return data
