"""`read`: a user's own file or DataFrame as `Lifetimes` or `Pairs`."""

import datetime as dt
import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import IO, TYPE_CHECKING, Literal

import pandas as pd

from ..._errors import DataError
from ..._spelling import Option
from ..._text import check_whole
from ..._types import FilePath
from ...data import foreign
from ...data.containers import Lifetimes, Pairs
from . import text_files, workbooks
from .header import to_table
from .layouts import LAYOUTS
from .lifetimes import DataBuilder
from .options import ColumnName, Options, StatusValues
from .table import MAX_BYTES, Column, Table, check_bytes, check_size, from_frame

if TYPE_CHECKING:
    import polars as pl
    from scipy.stats import CensoredData

type Source = (
    FilePath | IO[str] | IO[bytes] | pd.DataFrame | pd.Series | pl.DataFrame | pl.LazyFrame | CensoredData
)


def _contents(source: object) -> tuple[str, bytes | str]:
    """Return the name of a path or an open file, and what it holds."""
    if isinstance(source, str | os.PathLike):
        path = Path(os.path.expanduser(source))
        check_bytes(path.name, path.stat().st_size)
        with path.open("rb") as file:
            return _contents(file)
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
    check_bytes(name or "The file", len(raw))
    return name, raw


def _parquet(file: str, raw: bytes) -> pd.DataFrame:
    import pyarrow
    from pyarrow import parquet

    try:
        opened = parquet.ParquetFile(pyarrow.BufferReader(raw))
        rows, columns = opened.metadata.num_rows, opened.metadata.num_columns
        check_size(file, rows, columns, rows * columns)
        check_bytes(
            file, sum(opened.metadata.row_group(i).total_byte_size for i in range(opened.num_row_groups))
        )
        return opened.read().to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise DataError(f"{file} is a Parquet file that cannot be read: {error}") from None


def _table_in_file(file: str, raw: bytes | str, options: Options) -> Table:
    notes: list[str] = []
    if isinstance(raw, bytes) and raw.startswith(b"PAR1") and raw.endswith(b"PAR1"):
        return from_frame(_parquet(file, raw))
    if isinstance(raw, bytes) and raw.startswith((b"PK\x03\x04", b"PK\x05\x06")):  # a zip archive
        grid = workbooks.to_grid(file, raw, options.sheet, notes)
    elif options.sheet is not None:
        raise DataError(f"{file} is not a workbook, so {Option('sheet')} does not apply.")
    else:
        grid = text_files.to_grid(file, raw, options, notes)
    return to_table(grid, options, notes)


def _table_in(source: Source, options: Options) -> tuple[str, Table]:
    """Return the name of a source, if it has one, and its table."""
    if foreign.is_censored_data(source):
        lower, upper = foreign.censored_ends(source)
        if not lower.size:
            raise DataError("The data are empty.")
        table = Table("The data", [Column("lower", 0, lower), Column("upper", 1, upper)])
    elif isinstance(frame := foreign.as_pandas(source), pd.DataFrame | pd.Series):
        table = from_frame(pd.DataFrame(frame))
    else:
        name, raw = _contents(source)
        return Path(name).stem, _table_in_file(name or "The file", raw, options)
    for_files = (options.header, options.sheet, options.encoding, options.delimiter)
    if options.skip or any(option is not None for option in for_files):
        raise ValueError("header, skip, sheet, encoding and delimiter apply to files, not to a DataFrame.")
    return "", table


def read(
    source: Source,
    time: ColumnName = None,
    event: ColumnName = None,
    *,
    censored: ColumnName = None,
    entry: ColumnName = None,
    count: ColumnName = None,
    lower: ColumnName = None,
    upper: ColumnName = None,
    time1: ColumnName = None,
    time2: ColumnName = None,
    event1: ColumnName = None,
    event2: ColumnName = None,
    censored1: ColumnName = None,
    censored2: ColumnName = None,
    start: ColumnName = None,
    end: ColumnName = None,
    failed: StatusValues = None,
    unit: str | None = None,
    resolution: float | None = None,
    signed: bool = False,
    header: bool | int | None = None,
    skip: int | Iterable[int] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    dayfirst: bool | None = None,
    cause: ColumnName = None,
    subject: ColumnName = None,
    cutoff: ColumnName = None,
    left_censored: ColumnName = None,
    failed_before: StatusValues = None,
    failures: ColumnName = None,
    inspected: ColumnName = None,
    survivors: ColumnName = None,
    survived: StatusValues = None,
    as_of: str | dt.date | None = None,
    layout: str | None = None,
) -> Lifetimes | Pairs:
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
    survived : value or list of values, optional
        The status that means still working, with ``""`` for an empty cell. Every other status is a failure.
    as_of : date or str, optional
        The date, such as ``"2024-06-30"``, on which the units that have no ``end`` were still working.
    layout : {"readouts", "side_by_side"}, optional
        ``"readouts"``: the same units, checked at each time, with the ``failures`` found and the number
        ``inspected`` or of ``survivors``. ``"side_by_side"``: ``failures`` and ``survivors`` hold times.

    Returns
    -------
    Lifetimes or Pairs
        ``covariates`` holds the other columns. ``notes`` says which columns were taken and what was left
        out; each note is also logged at INFO on the ``"bayeslife"`` logger.

    Raises
    ------
    DataError
        If the file is ambiguous, damaged or too large. The message gives the line and the column.

    Examples
    --------
    >>> data = bl.read("rig.csv", time="hours", event="result", failed="cracked")
    """
    if layout not in LAYOUTS:
        raise ValueError(f"{Option('layout')} is one of {', '.join(filter(None, LAYOUTS))}; got {layout!r}.")
    if skip is not None:
        lines = skip if isinstance(skip, Iterable) else [skip]
        skip = [check_whole("Each line in skip", line) for line in lines]
    columns = {
        **{"time": time, "lower": lower, "upper": upper, "time1": time1, "time2": time2},
        **{"start": start, "end": end, "event": event, "censored": censored, "entry": entry, "count": count},
        **{"event1": event1, "event2": event2, "censored1": censored1, "censored2": censored2},
        **{"cause": cause, "subject": subject, "cutoff": cutoff, "left_censored": left_censored},
        **{"failures": failures, "inspected": inspected, "survivors": survivors},
    }
    if foreign.is_censored_data(source):
        skip = skip or []  # none of their rows is a total
    of_values = (
        failed,
        failed_before,
        survived,
        as_of,
        layout,
        unit or "",
        resolution,
        signed,
        decimal,
        dayfirst,
    )
    options = Options(columns, *of_values, header, skip, sheet, encoding, delimiter)
    name, table = _table_in(source, options)
    data = DataBuilder(table, options).build(LAYOUTS[layout])
    data.name = name
    for note in data.notes:
        logging.getLogger("bayeslife").info("%s", note)
    return data
