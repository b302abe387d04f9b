"""A regression's design as arrays of numbers and a record."""

import numpy as np
import xarray as xr

from ...data.containers import Data
from ...data.labels import checked_codes
from ...distributions.form import TIME
from ...model.design import Columns, Design, Grouping
from ...model.formulas.encoding import Encoding
from ...model.schemes import scheme_of
from ...model.schemes.observations import row_weights
from .netcdf import Arrays, Record
from .tables import frame_record, restore_frame


def design_record(design: Design | None, arrays: Arrays) -> Record | None:
    """Describe a design, and add its numbers to ``arrays``."""
    if design is None:
        return None
    return {
        "formulas": [_columns_record(part, arrays, f"_{i}") for i, part in enumerate(design.columns)],
        "groupings": [_grouping_record(part, arrays, f"_{i}") for i, part in enumerate(design.groupings)],
    }


def restore_design(record: Record | None, arrays: xr.Dataset, data: Data) -> Design | None:
    """Undo `design_record`. The formulas are not evaluated: their columns were stored."""
    if record is None:
        return None
    if "formulas" not in record:
        return _from_format_1(record, arrays, data)
    return Design(
        tuple(_restore_columns(part, arrays, f"_{i}", data) for i, part in enumerate(record["formulas"])),
        tuple(_restore_grouping(part, arrays, f"_{i}", data) for i, part in enumerate(record["groupings"])),
    )


def _columns_record(part: Columns, arrays: Arrays, suffix: str) -> Record:
    if part.means.size:
        arrays[f"design{suffix}"] = (("row", f"term{suffix}"), part.matrix)
    return {
        "target": part.target,
        "formula": part.encoding.formula,
        "frame": frame_record(part.encoding.frame, arrays, f"frame{suffix}"),
        "names": part.encoding.names,
        "means": part.means,
        "scales": part.scales,
    }


def _restore_columns(record: Record, arrays: xr.Dataset, suffix: str, data: Data) -> Columns:
    names = tuple(map(str, record["names"]))
    frame = restore_frame(list(record["frame"]), arrays, f"frame{suffix}", len(data))
    matrix = arrays[f"design{suffix}"].values if names else np.empty((len(data), 0))
    means, scales = (np.array(record[key], dtype=float) for key in ("means", "scales"))
    if matrix.shape != (len(data), len(names)) or not means.shape == scales.shape == (len(names),):
        raise ValueError("its design does not match its names")
    encoding = Encoding(str(record["formula"]), frame, names)
    return Columns(str(record["target"]), encoding, matrix, means, scales, row_weights(scheme_of(data)))


def _grouping_record(grouping: Grouping, arrays: Arrays, suffix: str) -> Record:
    arrays[f"group_code{suffix}"] = ("row", grouping.codes)
    return {"target": grouping.target, "column": grouping.column, "labels": grouping.labels}


def _restore_grouping(record: Record, arrays: xr.Dataset, suffix: str, data: Data) -> Grouping:
    codes = checked_codes(arrays[f"group_code{suffix}"].values, len(data), len(record["labels"]))
    return Grouping(str(record["target"]), record["column"], tuple(record["labels"]), codes)


def _from_format_1(record: Record, arrays: xr.Dataset, data: Data) -> Design:
    """Restore a design of at most one formula and one grouping, both on time."""
    record = {"target": TIME, "column": None, **record}
    if record["formula"] is not None and {"<", ">"} & set(record["formula"]):
        # It kept the order of categories, but not that they were ordered.
        record["frame"] = [{"ordered": True, **column} for column in record["frame"]]
    return Design(
        () if record["formula"] is None else (_restore_columns(record, arrays, "", data),),
        (_restore_grouping(record, arrays, "", data),) if record["labels"] else (),
    )


def outdated_flags(design: Design | None) -> dict[str, str]:
    """Flag a design of format 1 whose formula makes other columns today, as ``exp10(x)`` does."""
    for part in design.columns if design else ():
        try:
            same = np.allclose(part.new_rows(part.encoding.frame), part.matrix, atol=1e-3)
        except ValueError:
            same = False
        if not same:
            message = (
                f"The formula {part.encoding.formula!r} does not give the columns that were fitted, which an "
                "earlier release computed wrongly. Do not trust its coefficients or predictions; fit again."
            )
            return {"outdated_formula": message}
    return {}
