"""The saved-fit format: one netCDF file, which holds numbers and JSON and no code.

The ArviZ groups sit at the root. The root attribute ``bayeslife`` and the group of that name hold the rest.
A change to what is written needs a new `FORMAT`, and `read` must go on reading every earlier one.
"""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import __version__
from .._errors import StorageError, warn
from ..bayes.priors.prior import OTHER, Prior
from ..bayes.results import Fit
from ..bayes.sampling.nuts import Settings
from ..data.containers import Data, Lifetimes, Pairs
from ..distributions.recipes import rebuild
from ..likelihood.compression import Compression
from ..likelihood.designs import Columns, Design, Grouping, row_weights
from ..likelihood.formulas.encoding import Encoding
from ..likelihood.total import Likelihood

FORMAT = 1
KEY = "bayeslife"


def stamped(groups: dict[str, Any], kind: str, record: dict[str, Any]) -> xr.DataTree:
    """Return the groups as a tree whose root carries the format version and ``record``."""
    attrs = {
        "bayeslife_format": FORMAT,
        "bayeslife_version": __version__,
        KEY: json.dumps({"kind": kind, **record}),
    }
    return xr.DataTree.from_dict({**groups, "/": xr.Dataset(attrs=attrs)})


def _plain(values: Any) -> list[Any]:
    return [
        None if pd.isna(v) else v if isinstance(v, bool | int | float | str) else str(v)
        for v in values.tolist()
    ]


def frame_record(frame: pd.DataFrame | None, arrays: dict[str, Any], prefix: str) -> list[Any] | None:
    """Describe a table's columns, and add their numbers to ``arrays``. Text is kept as codes and levels."""
    if frame is None:
        return None
    record = []
    for i, (name, column) in enumerate(frame.items()):
        entry: dict[str, Any] = {"name": name if isinstance(name, int) else str(name)}
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub":
            values = column.to_numpy()
        else:
            coded = pd.Categorical(column)
            values = coded.codes.astype(np.int64)
            entry |= {
                "levels": _plain(coded.categories),
                "categorical": isinstance(column.dtype, pd.CategoricalDtype),
            }
        arrays[f"{prefix}_{i}"] = (f"{prefix}_row", values)
        record.append(entry)
    return record


def restore_frame(
    record: list[Any] | None, arrays: xr.Dataset, prefix: str, length: int
) -> pd.DataFrame | None:
    """Undo `frame_record`."""
    if record is None:
        return None
    frame = pd.DataFrame(index=range(length))
    for i, entry in enumerate(record):
        values = arrays[f"{prefix}_{i}"].values
        if "levels" in entry:
            coded = pd.Categorical.from_codes(values, entry["levels"])
            values = coded if entry["categorical"] else pd.Series(coded.astype(object)).infer_objects()
        frame[entry["name"]] = values
    return frame


def problem_record(data: Data, design: Design | None, arrays: dict[str, Any]) -> dict[str, Any]:
    """Describe the data and the design, and add their numbers to ``arrays``."""
    arrays |= {name: ("row", getattr(data, name)) for name in data._COLUMNS}
    about: dict[str, Any] = {"name": data.name, "unit": data.unit, "source": data.source, "notes": data.notes}
    about |= {"resolution": data.resolution} if isinstance(data, Pairs) else {"signed": data._origin < 0}
    record: dict[str, Any] = {
        "data": about,
        "covariates": frame_record(data.covariates, arrays, "covariate"),
        "design": None,
    }
    if design is not None:
        record["design"] = design_record(design, arrays)
    return record


def design_record(design: Design, arrays: dict[str, Any]) -> dict[str, Any]:
    """Describe a design, and add its numbers to ``arrays``."""
    formulas, groupings = [], []
    for i, part in enumerate(design.columns):
        if part.means.size:
            arrays[f"design_{i}"] = (("row", f"term_{i}"), part.matrix)
        formulas.append(
            {
                "target": part.target,
                "formula": part.encoding.formula,
                "frame": frame_record(part.encoding.frame, arrays, f"frame_{i}"),
                "names": part.encoding.names,
                "means": part.means.tolist(),
                "scales": part.scales.tolist(),
            }
        )
    for i, grouping in enumerate(design.groupings):
        arrays[f"group_code_{i}"] = ("row", grouping.codes)
        groupings.append({"target": grouping.target, "column": grouping.column, "labels": grouping.labels})
    return {"formulas": formulas, "groupings": groupings}


def restore_design(stored: dict[str, Any], arrays: xr.Dataset, data: Data) -> Design:
    """Undo `design_record`. The formulas are not evaluated: their columns were stored."""
    if "formulas" in stored:
        formulas = {f"_{i}": entry for i, entry in enumerate(stored["formulas"])}
        groupings = {f"_{i}": entry for i, entry in enumerate(stored["groupings"])}
    else:  # format 1 has at most one of each, on time
        entry = {"target": "time", "column": None, **stored}
        formulas, groupings = ({"": entry} if stored[key] else {} for key in ("formula", "labels"))

    def columns(suffix: str, entry: dict[str, Any]) -> Columns:
        frame = restore_frame(entry["frame"], arrays, f"frame{suffix}", len(data))
        return Columns(
            entry["target"],
            Encoding(entry["formula"], frame, tuple(entry["names"])),
            arrays[f"design{suffix}"].values if entry["names"] else np.empty((len(data), 0)),
            np.array(entry["means"]),
            np.array(entry["scales"]),
            row_weights(data),
        )

    def grouping(suffix: str, entry: dict[str, Any]) -> Grouping:
        codes = arrays[f"group_code{suffix}"].values
        return Grouping(entry["target"], entry["column"], tuple(entry["labels"]), codes)

    return Design(tuple(starmap(columns, formulas.items())), tuple(starmap(grouping, groupings.items())))


def restore_problem(record: dict[str, Any], arrays: xr.Dataset) -> tuple[Data, Design | None]:
    """Undo `problem_record`."""
    about = record["data"]
    data: Data
    if "resolution" in about:
        *columns, count = (arrays[name].values for name in Pairs._COLUMNS)
        data = Pairs(columns[0], columns[1], columns[2], columns[3], about["resolution"], count=count)
    else:
        data = Lifetimes.from_intervals(
            *(arrays[name].values for name in Lifetimes._COLUMNS), signed=about["signed"]
        )
    data.name, data.unit, data.source = about["name"], about["unit"], about["source"]
    data.notes = tuple(about["notes"])
    data.covariates = restore_frame(record["covariates"], arrays, "covariate", len(data))
    if (stored := record["design"]) is None:
        return data, None
    return data, restore_design(stored, arrays, data)


def fit_tree(fit: Fit) -> xr.DataTree:
    """Return everything that `restore_fit` needs."""
    if lost := [
        name for name, prior in fit.priors.items() if prior.kind == OTHER and prior._graph is not None
    ]:
        message = (
            f"The prior of {', '.join(lost)} is a PyMC graph that a file cannot hold. Its name and its log "
            "density at the draws are saved; to refit after loading, give it again."
        )
        warn({"prior": message})
    arrays = {"coordinates": (("chain", "draw", "coordinate"), fit._points)}
    record = {
        "family": fit.family._recipe,
        "centre": fit._likelihood.scaling.centre,
        "priors": {name: prior._to_json() for name, prior in fit.priors.items()},
        "settings": asdict(fit._settings),
        "random_seed": fit.random_seed,
        "compression": fit.compression,
        "flags": fit.flags,
        **problem_record(fit.data, fit._likelihood.design, arrays),
    }
    groups = {name: node.to_dataset() for name, node in fit.idata.children.items()}
    return stamped(groups | {KEY: xr.Dataset(arrays)}, "fit", record)


def save_fit(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Write one fit."""
    write(fit_tree(fit), path)


def restore_fit(tree: xr.DataTree) -> Fit:
    """Undo `fit_tree`."""
    record, arrays = json.loads(tree.attrs[KEY]), tree[KEY].to_dataset()
    family = rebuild(record["family"])
    likelihood = Likelihood(family, *restore_problem(record, arrays))
    likelihood.scaling = replace(likelihood.scaling, centre=record["centre"])
    idata = xr.DataTree.from_dict(
        {name: node.to_dataset() for name, node in tree.children.items() if name != KEY}
    )
    if missing := {"posterior", "log_prior", "observed_data"} - set(idata.children):
        raise KeyError(missing.pop())
    return Fit(
        family,
        likelihood,
        {name: Prior._from_json(prior) for name, prior in record["priors"].items()},
        Settings(**record["settings"]),
        record["random_seed"],
        idata,
        arrays["coordinates"].values,
        record["compression"] and Compression(*record["compression"]),
        record["flags"],
    )


def write(tree: xr.DataTree, path: str | os.PathLike[str]) -> None:
    """Write a tree with checksums, beside the target first, so that a failure leaves an older file whole."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {path}: the folder {target.parent} does not exist.")
    encoding = {
        node.path: {
            name: {"fletcher32": True}
            for name, v in node.data_vars.items()
            if v.size and v.ndim and v.dtype.kind in "fiub"
        }
        for node in tree.subtree
    }
    partial = target.with_name(f".{target.name}.{uuid.uuid4().hex}.part")
    try:
        tree.to_netcdf(partial, engine="h5netcdf", encoding=encoding)
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def read(path: str | os.PathLike[str]) -> Iterator[xr.DataTree]:
    """Yield a saved tree, in memory. Whatever goes wrong with its contents becomes a `StorageError`."""
    source = Path(path).expanduser()
    source.open("rb").close()  # a missing or unreadable file keeps its own error
    try:
        with xr.open_datatree(
            source, engine="h5netcdf", decode_times=False, decode_timedelta=False
        ) as opened:
            tree = opened.load()
        if "bayeslife_format" not in tree.attrs:
            raise StorageError(f"{path} was not saved by bayeslife. Open it with arviz.from_netcdf.")
        if int(tree.attrs["bayeslife_format"]) > FORMAT:
            raise StorageError(
                f"{path} has format version {tree.attrs['bayeslife_format']}, which is newer than this "
                f"bayeslife reads ({FORMAT}). Upgrade bayeslife."
            )
        yield tree
    except StorageError:
        raise
    except (OSError, KeyError, ValueError, TypeError, IndexError, AttributeError, RuntimeError) as error:
        raise StorageError(
            f"{path} is damaged, or is not a saved fit ({type(error).__name__}: {error})."
        ) from error
