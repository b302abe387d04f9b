"""From an xlsx workbook to a grid. Formulas are never evaluated: their saved results are read."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from typing import Any

from ..._errors import DataError, without_warning
from ..._spelling import Option
from ..._text import listing, suggest
from .numerals import is_value
from .table import Cell, Grid, as_cell, check_bytes, check_size, wrong_format
from .vocabulary import normalized

# These warnings of openpyxl concern what would be lost if the workbook were saved.
_STYLE_WARNINGS = ".*(default style|extension is not supported)"


def _inspect(file: str, raw: bytes) -> bool:
    """Refuse an archive that is no workbook or is too large unpacked, and say whether it holds formulas."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_bytes(file, sum(member.file_size for member in archive.infolist()), "MB when unpacked")
        if "xl/workbook.xml" not in archive.namelist():
            raise wrong_format(file, "a zip archive but not an xlsx workbook")
        formulas = False
        for member in archive.infolist():
            with archive.open(member) as part:
                xml = part.read(member.file_size)
            if b"<!ENTITY" in xml:
                raise DataError(f"{file} declares XML entities, which no spreadsheet does. Save it again.")
            formulas = formulas or bool(re.search(rb"<(?:\w+:)?f[ >/]", xml))
    return formulas


def _holds_values(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=200, max_col=200, values_only=True)
    return any(is_value(as_cell(value)) for row in rows for value in row if value is not None)


def _choose_sheet(file: str, sheets: list[Any], wanted: str | int | None) -> int:
    titles = [sheet.title for sheet in sheets]
    sheet_list = f"The sheets are {listing([repr(title) for title in titles], 20)}."
    if wanted is None:
        visible = [i for i, sheet in enumerate(sheets) if sheet.sheet_state == "visible"]
        found = [i for i in visible if len(visible) == 1 or _holds_values(sheets[i])]
        if len(found) != 1:
            advice = f"Name one with {Option('sheet')}. {sheet_list}"
            raise DataError(f"{file}: it is not clear which sheet holds the data. {advice}")
        return found[0]
    if isinstance(wanted, str):
        if wanted in titles:
            return titles.index(wanted)
        found = [i for i, title in enumerate(titles) if normalized(title) == normalized(wanted)]
        if len(found) == 1:
            return found[0]
    if str(wanted).isdecimal() and int(wanted) < len(titles):
        return int(wanted)
    raise DataError(f"{file} has no sheet {wanted!r}.{suggest(str(wanted), titles)} {sheet_list}")


def _cells(file: str, sheet: Any, formulas: Any) -> Grid:
    """Read a sheet's values. A formula without a saved result is taken as text, from ``formulas``."""
    flat: list[Cell] = []
    widths: list[int] = []
    seen = 0
    sheet.reset_dimensions()  # some writers state a size that leaves rows out
    if formulas is not None:
        formulas.reset_dimensions()
        written = formulas.iter_rows()
    for row in sheet.iter_rows():
        cells = [as_cell(cell.value) for cell in row]
        if formulas is not None:
            for i, (cell, source) in enumerate(zip(row, next(written))):
                if source.data_type == "f" and cell.value is None and cell.data_type != "str":
                    cells[i] = source.value if isinstance(source.value, str) else "=..."
        seen += len(cells)
        check_size(file, len(widths), len(cells), seen)
        while cells and cells[-1] == "":
            cells.pop()
        flat += cells
        widths.append(len(cells))
    while widths and not widths[-1]:
        widths.pop()
    grid = Grid.from_flat(file, flat, widths, range(1, len(widths) + 1))
    grid.widths, grid.merged = None, list(_merged(sheet, grid))
    return grid


def _merged(sheet: Any, grid: Grid) -> Iterator[tuple[range, range, Cell]]:
    """Yield the lines, positions and value of each merged cell, which openpyxl omits when it streams."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:
        for area in re.findall(rb"<(?:\w+:)?mergeCell ref=.([A-Z]+\d+:[A-Z]+\d+)", source.read()):
            left, top, right, bottom = range_boundaries(area.decode())
            for value in grid.cells[top - 1 : top, left - 1 : left].flat:
                yield range(top, bottom + 1), range(left - 1, right), value


def to_grid(file: str, raw: bytes, sheet: str | int | None, notes: list[str]) -> Grid:
    """Return the cells of one sheet."""
    try:
        has_formulas = _inspect(file, raw)
        import openpyxl

        load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
        with (
            without_warning(_STYLE_WARNINGS, "openpyxl"),
            closing(load(io.BytesIO(raw), data_only=True)) as book,
        ):
            index = _choose_sheet(file, book.worksheets, sheet)
            chosen = book.worksheets[index]
            if len(book.worksheets) > 1:
                notes.append(f"Read the sheet {chosen.title!r}, of {len(book.worksheets)}.")
            if not has_formulas:
                return _cells(file, chosen, None)
            with closing(load(io.BytesIO(raw), data_only=False)) as written:
                return _cells(file, chosen, written.worksheets[index])
    except ImportError:
        raise DataError(
            f"{file} is a workbook, which needs openpyxl: install bayeslife[excel], or save the sheet as CSV."
        ) from None
    except (DataError, MemoryError):
        raise
    except Exception as error:  # a damaged archive can fail in zipfile, zlib, the XML parser or openpyxl
        raise DataError(f"{file} is a damaged workbook ({error}). Save it again, or as CSV.") from error
