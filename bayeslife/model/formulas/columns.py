"""Covariate columns in plain types, so that a number is a number and a factor a factor however it came."""

import re
from decimal import Decimal
from numbers import Real

import numpy as np

from ..._errors import DataError
from ..._lazy import pd
from ..._text import listing
from ...data.checks import numbers

_SHEET_ERROR = re.compile(r"#(N/A|(DIV/0|VALUE|REF|NUM|NULL)!|NAME\?)")
_BLANKS = {"", "na", "n/a", "nan", "null", "<na>", ".", "-", "?"}  # missing, but only among numbers
_NUMERAL = re.compile(r"\s*[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?\s*")


def plain_columns(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Return columns of 64-bit numbers, truth values, text or categories. Missing values become NaN."""
    rows = frame.reset_index(drop=True)
    plain = pd.DataFrame({name: _plain(column) for name, column in rows.items()}, index=rows.index)
    return plain.set_axis(frame.index)


def _plain(column: "pd.Series") -> "pd.Series":
    if column.dtype == "category":
        if not column.cat.ordered:  # a level that does not occur may still be compared with
            column = column.cat.remove_unused_categories()
        simple = all(isinstance(level, str | int | float) for level in column.cat.categories.tolist())
        return column if simple else column.cat.rename_categories(str)
    if column.dtype.kind not in "fiubmMc":
        column = _from_objects(column.astype(object))
    kind = column.dtype.kind
    if kind in "mM":
        raise DataError(f"The covariate {column.name!r} holds dates or durations. Convert it to numbers.")
    if kind == "c":
        raise DataError(f"The covariate {column.name!r} holds complex numbers.")
    if kind == "O":
        return column
    if kind == "f" or column.hasnans or (kind == "u" and column.max() >= 2**63):
        return column.astype(float)
    return column.astype(bool if kind == "b" else np.int64)


def _is_number(value: object) -> bool:
    return isinstance(value, Real | Decimal)


def _looks_numeric(value: object) -> bool:
    return _is_number(value) or (isinstance(value, str) and _NUMERAL.fullmatch(value) is not None)


def _distinct(column: "pd.Series") -> list[object]:
    try:
        return column.dropna().unique().tolist()
    except TypeError:
        raise DataError(f"The covariate {column.name!r} must hold one number or label in each row.") from None


def _from_objects(column: "pd.Series") -> "pd.Series":
    """Return numbers if the objects are numbers, perhaps with marks for missing ones; else the labels."""
    values = _distinct(column)
    texts = [value for value in values if isinstance(value, str)]
    errors = {text for text in texts if _SHEET_ERROR.fullmatch(text.strip())}
    marks = errors | {text for text in texts if text.strip().lower() in _BLANKS}
    rest = [value for value in values if value not in marks]
    # Numerals in quotes are labels, unless a mark or a true number shows why they were read as text.
    if rest and all(map(_looks_numeric, rest)) and (marks or any(map(_is_number, rest))):
        column = column.where(column.notna() & ~column.isin(marks), np.nan).infer_objects()
        return column.astype(float) if column.dtype == object else column
    column = column.where(~column.isin(errors), None) if errors else column
    return column if texts else column.infer_objects()


def stray_text(column: "pd.Series") -> list[object]:
    """Return the few values that keep a column of many numbers from being numeric, if it is such a column."""
    if column.dtype != object:
        return []
    values = _distinct(column)
    strays = [value for value in values if not _looks_numeric(value)]
    return strays if len(strays) <= len(values) / 6 else []


def conform(new: "pd.DataFrame", fitted: "pd.DataFrame") -> "pd.DataFrame":
    """Return new rows with the types of the fitted columns, so that a level is never taken for a number."""
    if missing := [name for name in fitted.columns if name not in new.columns]:
        raise DataError(f"The new rows lack the covariate {listing(missing)}.")
    columns = {
        name: numbers(f"The covariate {name!r}", new[name])
        if known.dtype.kind in "fiu"
        else _as_levels(new[name], known)
        for name, known in fitted.items()
    }
    return pd.DataFrame(columns, index=range(len(new)))


def _as_levels(column: "pd.Series", known: "pd.Series") -> "pd.Series":
    levels = {level: level for level in ([False, True] if known.dtype == bool else _distinct(known))}
    codes, distinct = pd.factorize(column.astype(object), use_na_sentinel=False)
    matched = [levels.get(value, levels.get(str(value))) for value in distinct]
    if unknown := [repr(value) for value, level in zip(distinct, matched) if level is None]:
        raise DataError(
            f"The covariate {known.name!r} has no level {listing(unknown)}; it has {listing(list(levels))}."
        )
    return pd.Series(matched, dtype=known.dtype).take(codes).reset_index(drop=True)
