"""A table of covariates as arrays of numbers and a record. Text is kept as codes and levels."""

from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr

from .netcdf import Arrays, Record


def plain_label(value: object) -> bool | int | float | str:
    """Return a level or a label in one of JSON's types. A number stays a number."""
    if isinstance(value, np.number | np.bool_) and value.dtype.kind in "fiub":
        value = value.item()
    if isinstance(value, bool | int | float | str):
        return value
    return float(value) if isinstance(value, Real | Decimal) else str(value)


def frame_record(frame: pd.DataFrame | None, arrays: Arrays, prefix: str) -> list[Record] | None:
    """Describe a table's columns, and add their numbers to ``arrays``."""
    if frame is None:
        return None
    record = []
    for i, (name, column) in enumerate(frame.items()):
        about, values = _as_numbers(column)
        arrays[f"{prefix}_{i}"] = (f"{prefix}_row", values)
        record.append({"name": plain_label(name), **about})
    return record


def _as_numbers(column: pd.Series) -> tuple[Record, np.ndarray]:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub":
        return {}, column.to_numpy()
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "mM":
        return {"ticks": str(column.dtype)}, column.to_numpy().view(np.int64)
    try:
        coded = pd.Categorical(column)
    except TypeError:  # cells that are lists or the like
        coded = pd.Categorical(column.astype(str))
    # Two levels may have one plain form, as a date and its text do.
    codes, levels = pd.factorize(pd.Series(map(plain_label, coded.categories), dtype=object))
    about = {"levels": levels.tolist(), "categorical": column.dtype == "category", "ordered": coded.ordered}
    return about, np.append(codes, -1)[coded.codes].astype(np.int64)


def restore_frame(
    record: list[Record] | None, arrays: xr.Dataset, prefix: str, length: int
) -> pd.DataFrame | None:
    """Undo `frame_record`."""
    if record is None:
        return None
    columns = {i: _from_numbers(about, arrays[f"{prefix}_{i}"].values) for i, about in enumerate(record)}
    frame = pd.DataFrame(columns, index=range(length))
    return frame.set_axis([about["name"] for about in record], axis=1)


def _from_numbers(about: Record, values: np.ndarray) -> np.ndarray | pd.Series:
    if "ticks" in about:
        return values.view(about["ticks"])
    if "levels" not in about:
        return values
    coded = pd.Series(pd.Categorical.from_codes(values, about["levels"], about.get("ordered", False)))
    return coded if about["categorical"] else coded.astype(object).infer_objects()
