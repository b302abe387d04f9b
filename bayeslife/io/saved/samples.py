"""`Lifetimes`, `Pairs` and tables of covariates as arrays and a record. Text is kept as codes and levels."""

from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr

from ...data.containers import Data
from ...model.schemes import SCHEMES, scheme_of
from .netcdf import Arrays, Record


def _scheme_name(about: Record) -> str:
    """Return the scheme of saved data. Single lives, subjects and pairs are known by their settings."""
    if "scheme" in about:
        return about["scheme"]
    if "resolution" in about:
        return "pairs"
    return "subjects" if about.get("subjects") else "singles"


def data_record(data: Data, arrays: Arrays) -> Record:
    """Describe the data and their covariates, and add their numbers to ``arrays``."""
    _, columns, settings = scheme_of(data).recorded
    arrays |= {name: ("row", column) for name, column in columns.items()}
    about: Record = {"name": data.name, "unit": data.unit, "source": data.source, "notes": data.notes}
    for name, value in settings.items():
        about[name] = [plain_label(label) for label in value] if isinstance(value, list) else value
    if (scheme := data._scheme) != _scheme_name(about):
        about["scheme"] = scheme
    return {"data": about, "covariates": frame_record(data.covariates, arrays, "covariate")}


def restore_data(record: Record, arrays: xr.Dataset) -> Data:
    """Undo `data_record`. The columns pass the same checks as new data."""
    about = record["data"]
    columns = {str(name): array.values for name, array in arrays.items()}
    data = SCHEMES[_scheme_name(about)].restore(columns, about)
    data.name, data.unit, data.source = str(about["name"]), str(about["unit"]), str(about["source"])
    data.notes = tuple(map(str, about["notes"]))
    data.covariates = restore_frame(record["covariates"], arrays, "covariate", len(data))
    return data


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
