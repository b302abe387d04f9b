"""A regression's design as arrays of numbers and a record."""

import numpy as np
import xarray as xr

from ...data.containers import Data
from ...distributions.form import TIME
from ...flags import Flags, by_code
from ...flags.formulas import outdated
from ...model.design import KINDS, Design
from ...model.schemes import scheme_of
from ...model.schemes.observations import row_weights
from ...model.terms.columns import Columns
from ...model.terms.groups import Grouping
from ...protocols import TermSpec
from .netcdf import Arrays, Record
from .samples import frame_record, restore_frame


def _suffix(kind: str, i: int) -> str:
    """Return what ends the names of a spec's arrays. Format 2 fixed those of formulas and groupings."""
    return f"_{i}" if kind in (Columns.kind, Grouping.kind) else f"_{kind}_{i}"


def design_record(design: Design | None, arrays: Arrays) -> Record | None:
    """Describe a design, as a list of specs for each kind, and add its numbers to ``arrays``."""
    if design is None:
        return None
    record: Record = {Columns.kind: [], Grouping.kind: []}
    for spec in design.specs:
        listed = record.setdefault(spec.kind, [])
        (fields, own), suffix = spec.saved(), _suffix(spec.kind, len(listed))
        for name, ((row, *others), values) in own.items():
            arrays[name + suffix] = ((row, *(dim + suffix for dim in others)), values)
        if spec.frame is not None:
            fields = fields | {"frame": frame_record(spec.frame, arrays, f"frame{suffix}")}
        listed.append(fields)
    return record


def restore_design(record: Record | None, arrays: xr.Dataset, data: Data) -> Design | None:
    """Undo `design_record`."""
    if record is None:
        return None
    if Columns.kind not in record:
        return _from_format_1(record, arrays, data)
    specs = [
        _restore_spec(KINDS[kind], fields, arrays, _suffix(kind, i), data)
        for kind, listed in record.items()
        for i, fields in enumerate(listed)
    ]
    return Design(tuple(specs))


def _restore_spec(
    kind: type[TermSpec], fields: Record, arrays: xr.Dataset, suffix: str, data: Data
) -> TermSpec:
    if fields.get("frame") is not None:
        fields = fields | {"frame": restore_frame(list(fields["frame"]), arrays, f"frame{suffix}", len(data))}
    names = [str(name) for name in arrays if str(name).endswith(suffix)]
    own = {name.removesuffix(suffix): arrays[name].values for name in names}
    return kind.restored(fields, own, row_weights(scheme_of(data)))


def _from_format_1(record: Record, arrays: xr.Dataset, data: Data) -> Design:
    """Restore a design of at most one formula and one grouping, both on time."""
    record, specs = {"target": TIME, "column": None, **record}, []
    if record["formula"] is not None:
        if {"<", ">"} & set(record["formula"]):
            # It kept the order of categories, but not that they were ordered.
            record["frame"] = [{"ordered": True, **column} for column in record["frame"]]
        specs.append(_restore_spec(Columns, record, arrays, "", data))
    if record["labels"]:
        specs.append(_restore_spec(Grouping, record | {"frame": None}, arrays, "", data))
    return Design(tuple(specs))


def outdated_flags(design: Design | None) -> Flags:
    """Flag a design of format 1 whose formula makes other columns today, as ``exp10(x)`` does."""
    for part in design.columns if design else ():
        try:
            same = np.allclose(part.new_rows(part.encoding.frame), part.matrix, atol=1e-3)
        except ValueError:
            same = False
        if not same:
            return by_code(outdated(part.encoding.formula))
    return {}
