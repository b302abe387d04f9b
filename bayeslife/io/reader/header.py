"""Finding the table in a grid: the header, and the titles, units, totals and ragged rows around it."""

import re

import numpy as np

from ..._errors import DataError
from ..._spelling import Option
from ..._units import UNITS
from ...data.checks import line_error, name_lines
from .numerals import is_number, is_value
from .options import Options
from .table import Cell, Column, Grid, Table, shown
from .vocabulary import MISSING, NAMES, TIME_NAMES, base_name, normalized

_HEAD = 100  # the header is looked for in this many rows
_KNOWN = frozenset().union(*NAMES.values())
_SUMMARY = re.compile(
    r"^(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|mean|average|avg|median|std\.? ?dev)\b[^\n]{0,20}$",
    re.I | re.M,
)


def _unit(cell: Cell) -> str:
    text = str(cell)
    return UNITS.get(text.strip("()[] ").lower(), text[1:-1] if re.fullmatch(r"[(\[].+[)\]]", text) else "")


def _is_units(row: np.ndarray, below: np.ndarray) -> bool:
    """Say whether a row holds no values, but a unit above a number, or only dashes across a table."""
    if sum(cell != "" for cell in below) > 1 and not any(str(cell).strip("-") for cell in row):
        return True
    return not any(map(is_value, row)) and any(_unit(a) and is_number(b) for a, b in zip(row, below))


def _header_by_names(rows: np.ndarray, options: Options) -> int | None:
    """Return the row that names a column of times, and has values under that name."""
    named = options.named.values()
    wanted = {normalized(name) for name in named if isinstance(name, str) and not is_number(name)}
    best, best_score = None, -np.inf
    for i, row in enumerate(rows):
        texts = [(j, cell) for j, cell in enumerate(row) if cell != "" and not is_value(cell)]
        asked = [j for j, cell in texts if wanted and {normalized(cell), base_name(cell)} & wanted]
        times = [j for j, cell in texts if base_name(cell) in TIME_NAMES]
        values = sum(map(is_value, row))
        if best is not None and values:
            break
        known = sum(base_name(cell) in _KNOWN for _, cell in texts)
        if any(map(is_value, rows[i + 1 : i + 3, asked + times].ravel())):
            score = 10 * len(asked) + known + 0.01 * len(texts) - 0.5 * bool(values)
            if score > best_score:
                best, best_score = i, score
    if best is not None and any(all(is_number(cell) for cell in row if cell != "") for row in rows[:best]):
        return None  # a row of numbers above it may be data
    return best


def _header_by_shape(grid: Grid) -> tuple[int | None, int]:
    """Return the header, if any, and the first row of data, from where the values begin."""
    rows = grid.cells[:_HEAD]
    filled = (rows != "").sum(axis=1)
    with_values = np.array([any(map(is_value, row)) and not str(row[0]).startswith("# ") for row in rows])
    if not with_values.any():
        return 0, 1
    usual = np.median(filled[with_values])
    first = int(np.argmax(with_values & (2 * filled > usual)))
    if first == 0:
        labels = [str(cell).removesuffix(".0") for cell in rows[0] if cell != ""]
        if labels == [str(i) for i in range(len(labels))] and len(rows) > 1 and rows[1, 0] != rows[0, 0]:
            line = int(grid.lines[0])
            advice = f"Pass {Option('header', False)} or {Option('header', line)}."
            raise line_error(grid.file, [line], "this may be data, or a header of column numbers", advice)
        return None, 0
    above = first - 1
    if above and _is_units(rows[above], rows[first]) and filled[above - 1] >= filled[above]:
        above -= 1
    # Damaged data at the top must not pass for a header or a title.
    for i in range(above + 1):
        cells = [str(cell) for cell in rows[i] if cell != ""]
        damaged = all(c.lower() in MISSING or re.match(r"[<>~]? ?\d|#[A-Z/0]+[!?]?$|=", c) for c in cells)
        if i == above:
            lost = [str(a).lower() in MISSING - {""} and is_number(b) for a, b in zip(rows[i], rows[first])]
            # Directly under a row as full as itself, an unknown name may be a mistyped first value.
            second = i > 0 and grid.lines[i] == grid.lines[i - 1] + 1 and filled[i - 1] >= filled[i]
            damaged = damaged or any(lost) or with_values[i] or (second and str(rows[i - 1, 0])[:1] != "#")
        if damaged:
            line = int(grid.lines[i])
            header, skip = Option("header", line), Option("skip", [line])
            advice = f"Correct it, pass {header} if it is the header, or leave it out with {skip}."
            raise line_error(grid.file, [line], f"{shown(cells[0])} may be a heading or damaged data", advice)
    title = 2 * filled[above] < usual or (filled[above] == 1 < usual and rows[above, 0] != "")
    if title or re.match(r"# .*:", str(rows[above, 0])):
        return None, first
    return above, above + 1


def _find_header(grid: Grid, options: Options) -> tuple[int | None, int]:
    """Return the row of the header, if there is one, and the first row under it."""
    header = options.header
    if header is None:
        found = _header_by_names(grid.cells[:_HEAD, :200], options)
        return _header_by_shape(grid) if found is None else (found, found + 1)
    if isinstance(header, bool):
        return (0, 1) if header else (None, 0)
    if header not in grid.lines:
        raise DataError(
            f"{grid.file}: {Option('header', header)} names no line that has text. Lines count from 1; "
            f"for a file without a header pass {Option('header', False)}."
        )
    index = int(np.searchsorted(grid.lines, header))
    return index, index + 1


def _reject_ragged(grid: Grid, body: Grid, header: int | None, may_be_short: bool) -> None:
    """Refuse rows whose cells may have slipped into the wrong columns."""
    if body.widths is None or grid.widths is None:
        return
    usual = expected = np.bincount(body.widths).argmax()
    bad = body.widths != usual
    if header is not None:
        expected, names = grid.widths[header], np.flatnonzero(grid.cells[header] != "")[-1] + 1
        beyond = (body.cells[:, names:] != "").any(axis=1)
        bad = (body.widths != expected) & (beyond if may_be_short else bad | beyond | (body.widths < names))
    if bad.any():
        first, lines = bad.argmax(), body.lines[bad].tolist()
        model = "most rows have" if header is None else f"the header on line {grid.lines[header]} has"
        start, width = shown(body.cells[first, 0]), body.widths[first]
        fields = "fields" if width > 1 else "field"
        problem = f"the row that starts {start} has {width} {fields}, but {model} {expected}"
        advice = "Give each row all its fields, and quote cells that hold the delimiter."
        if not any(map(is_value, body.cells[bad].flat)):
            advice += f" Leave out a line that holds no unit with {Option('skip', lines[:8])}."
        advice += f" If the file was split wrongly, pass {Option('delimiter')} or {Option('header')}."
        raise line_error(grid.file, lines, problem, advice)


def to_table(grid: Grid, options: Options, notes: list[str]) -> Table:
    """Return the columns under the header. Every line that is left out gets a note."""
    file, skip = grid.file, options.skip or []
    filled = (grid.cells != "").any(axis=1)
    skipped = np.isin(grid.lines, skip)
    if absent := sorted(set(skip) - set(grid.lines[skipped].tolist())):
        raise DataError(f"{file}: skip names {name_lines(absent)}, where no row starts. Lines count from 1.")
    if skipped.any():
        notes.append(f"Left out {name_lines(grid.lines[skipped])}, as asked.")
    empty = grid.lines[~filled]
    # In a single column, "" is how a missing value is written.
    quoted = grid.lines[~filled & (grid.widths == 1)] if grid.cells.shape[1] == 1 else empty[:0]
    if not (keep := filled & ~skipped).all():
        grid = grid.take(keep)
    if not len(grid.lines):
        raise DataError(f"{file} is empty.")
    one_line = len(grid.lines) == 1 and grid.cells.size > 2
    if one_line and not options.named and all(map(is_number, grid.cells[0])):
        notes.append("Read the one line of numbers as a column.")
        grid = Grid(file, grid.cells.T, grid.lines.repeat(grid.cells.size), None, grid.delimiter)

    at, first = _find_header(grid, options)
    if top := first if at is None else at:
        notes.append(f"Left out {name_lines(grid.lines[:top])} above the table.")
    units = [""] * grid.cells.shape[1]
    if at is None:
        notes.append(f"There is no header: line {grid.lines[first]} is data.")
    elif first + 1 < len(grid.lines) and _is_units(grid.cells[first], grid.cells[first + 1]):
        notes.append(f"Read line {grid.lines[first]} as units.")
        units, first = [_unit(cell) for cell in grid.cells[first]], first + 1
    body = grid.take(slice(first, None))
    if not len(body.lines):
        raise DataError(f"{file} has no rows of data under its header, on line {grid.lines[-1]}.")
    _reject_ragged(grid, body, at, may_be_short=options.layout is not None or options.survived is not None)
    last = max(body.lines[-1], quoted.max(initial=0))
    if (inside := empty[(empty > grid.lines[first if at is None else at]) & (empty <= last)]).size:
        notes.append(f"Passed over the empty {name_lines(inside)}.")

    headers = [""] * len(units) if at is None else grid.cells[at]
    names = [cell if isinstance(cell, str) else shown(cell) for cell in headers]
    columns = [Column(name, j, body.cells[:, j].copy(), units[j]) for j, name in enumerate(names)]
    columns = [column for column in columns if column.name or (column.cells != "").any()]
    for lines, positions, value in grid.merged:
        if lines.start > (grid.lines[first - 1] if first else 0):  # not a title or a header
            for column in (column for column in columns if column.position in positions):
                column.cells[slice(*np.searchsorted(body.lines, [lines.start, lines.stop]))] = value
    return Table(file, columns, body.lines, notes, grid.delimiter)


def reject_summaries(table: Table, others: list[Column], times: np.ndarray) -> None:
    """Refuse a row of totals or means that would otherwise pass for one more unit."""
    if len(times) < 2:
        return
    last = np.arange(len(times)) == len(times) - 1
    is_sum = len(times) > 2 and bool(np.isclose(times[-1], times[:-1].sum(), rtol=1e-9, atol=0))

    def has_gaps(rows: np.ndarray) -> bool:
        return any(column.blank[rows].all() and not column.blank[~rows].any() for column in table.columns)

    def refuse(rows: np.ndarray, column: Column | str, problem: str) -> None:
        lines = [] if table.lines is None else table.lines[rows][:8].tolist()
        way = f"Leave it out with {Option('skip', lines)}" if lines else "Remove it"
        table.reject(rows, column, problem, f"{way}; if it is a unit, pass {Option('skip', [])}.")

    for column in others:
        if column.cells.dtype != object or not _SUMMARY.search("\n".join(map(str, column.cells.tolist()))):
            continue
        rows = np.array([bool(_SUMMARY.match(str(cell))) for cell in column.cells])
        if rows.all() or not rows.any():
            continue
        # "total" and "average" are also levels of a factor, which recur among other recurring levels.
        rest = column.cells[~rows]
        trailing = rows[rows.argmax() :].all()
        names_units = len(set(rest)) == len(rest) or column.blank[~rows].all()
        summaries = [times[~rows].sum(), times[~rows].mean()]
        matches = np.isclose(times[rows][-1], summaries, rtol=1e-3, atol=0).any()
        if has_gaps(rows) or (trailing and (names_units or matches)):
            refuse(rows, column, "{} marks a summary, not a unit")
        if trailing or rows.sum() == 1 or "total" in str(column.cells[rows.argmax()]).lower():
            label = shown(column.cells[rows.argmax()])
            table.notes.append(f"Kept {table.where(rows)} as data, although {column} says {label}.")
    if is_sum and has_gaps(last):
        refuse(last, "the times", "the last is the sum of the others")
    if is_sum:
        table.notes.append(f"Kept {table.where(last)} as data, although its time is the sum of the others.")
