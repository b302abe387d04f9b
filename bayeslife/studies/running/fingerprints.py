"""Digests that tell one study from another.

A checkpoint outlives a release, so a digest holds what the user gave, and not what we made of it. Something
new may enter only where it is used, so that every earlier study keeps its digest.
"""

import hashlib
import json
from typing import Any

import numpy as np
import pandas as pd

from ...data.containers import Data, Lifetimes, Pairs
from ...distributions.base import BaseFamily, definition_of
from ...model.design import Design
from ...model.schemes import scheme_of

_OPTIONAL_COLUMNS = ("cutoff", "cause_code", "subject_code")


def fingerprint(*parts: object) -> str:
    """Return a digest of families, laws, data, designs, priors, arrays and plain values."""
    return hashlib.sha256(json.dumps(parts, default=_plain).encode()).hexdigest()


def _plain(value: Any) -> object:
    """Return something nearer to JSON that identifies a value."""
    if isinstance(value, np.ndarray | np.generic):
        return hashlib.sha256(np.ascontiguousarray(value).tobytes()).hexdigest()
    if isinstance(value, Lifetimes | Pairs):
        return _of_data(value)
    if isinstance(value, Design):
        return _of_design(value)
    if isinstance(value, pd.Series):
        return _of_column(value)
    if hasattr(value, "_to_json"):
        return value._to_json()
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # a SciPy law
        return [value.dist.name, value.args, value.kwds]
    return definition_of(value).recipe if isinstance(value, BaseFamily) else [value.family, value.params]


def _of_data(data: Data) -> list[object]:
    _, columns, settings = scheme_of(data).recorded
    basic = [values for name, values in columns.items() if name not in _OPTIONAL_COLUMNS]
    parts = [basic, settings.get("resolution"), data.unit]
    if "cutoff" in columns:
        parts.append({"cutoff": columns["cutoff"]})
    if "cause_code" in columns:
        parts.append({"cause": [settings["causes"], columns["cause_code"].astype(np.int64)]})
    if "subject_code" in columns:
        parts.append({"subject": columns["subject_code"].astype(np.int64)})
    return parts


def _of_design(design: Design) -> list[object]:
    """Describe the covariates as given: standardised, a column of 0 and 1 is the same as one of 1 and 2."""
    formulas = [
        [part.target, "".join(part.encoding.formula.split()), part.encoding.names] for part in design.columns
    ]
    columns = {str(name): column for name, column in design.frame.items()}
    groups = [
        [grouping.target, list(map(str, grouping.labels)), grouping.codes.astype(np.int64)]
        for grouping in design.groupings
    ]
    others = [(s.kind, s.saved()) for s in design.specs if s not in (*design.columns, *design.groupings)]
    return [formulas, sorted(columns.items(), key=lambda item: item[0]), groups, *others]


def _of_column(column: pd.Series) -> object:
    if column.dtype.kind in "fiub":
        return column.to_numpy(dtype=float)
    coded = pd.Categorical(column)
    return [list(map(str, coded.categories)), coded.codes.astype(np.int64)]
