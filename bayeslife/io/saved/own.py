"""A `PyMCFit` as a tree. In place of the user's graph it holds the parameters of each distinct unit."""

import os
from functools import partial
from itertools import pairwise

import numpy as np
import xarray as xr

from ...bayes.own.model import ROW, Columns, Limits, OwnModel
from ...bayes.own.posterior import Densities, OwnPosterior, entries_of
from ...bayes.own.result import PyMCFit
from ...distributions.base import definition_of
from ...estimands import flat
from ...queries.methods import result_of
from ...queries.population import distinct_units
from ...queries.strata import model_columns
from . import netcdf
from .fits import flags_record, restore_family, restore_flags
from .netcdf import KEY, Arrays
from .samples import data_record, restore_data

_NEEDS_MODEL = (
    "A saved file holds no code, so new covariates, contrasts and acceleration factors need the PyMC model "
    "again: bl.from_pymc(model, loaded.idata). Answers about the data's own units do not."
)


def _plain(group: xr.Dataset) -> xr.Dataset:
    """Return the numbers of a sampler's group, with labels that a file can hold."""
    group = group[[name for name, array in group.items() if array.dtype.kind in "fiub"]]
    given = {dim: group[dim].values for dim in group.dims}
    labels = {dim: v if v.dtype.kind in "fiu" else [*map(str, v)] for dim, v in given.items()}
    return xr.Dataset({name: (array.dims, array.values) for name, array in group.items()}, labels)


def own_tree(own: PyMCFit) -> xr.DataTree:
    """Return everything that `restore_own` needs."""
    result, densities = result_of(own), result_of(own).densities
    units, kinds = distinct_units(result.model, np.arange(len(own.data)))
    law = units.law(result.points)
    arrays: Arrays = {"unit": ("row", kinds), "loglik": ("sample", densities.loglik)}
    for j, name in enumerate(law.family.parameter_names):
        arrays[f"parameter_{j}"] = (("chain", "draw", f"unit_{j}"), np.asarray(law.params[name]))
    arrays["log_priors"] = (("prior", "sample"), np.array(list(densities.log_priors.values())))
    data = own.data[:]  # a copy, whose covariates let plots and checks divide the rows
    columns = {name: np.asarray(column) for name, column in model_columns(result.model).items()}
    if columns:
        data.covariates = (own.data.to_frame()[[]] if data.covariates is None else data.covariates).assign(
            **columns
        )
    record = {
        "family": definition_of(own.family).recipe,
        "law": definition_of(law.family).recipe,
        "at_mean": densities.at_mean,
        "log_priors": list(densities.log_priors),
        "priors": densities.priors,
        "latent": densities.latent,
        "covariate_names": list(columns),
        "notes": [note for note in own.notes if note != _NEEDS_MODEL],
        **flags_record(own.flags),
        **data_record(data, arrays),
    }
    groups = {"posterior": _plain(result.variables), KEY: xr.Dataset(arrays)}
    if "sample_stats" in own.idata.children:
        groups["sample_stats"] = _plain(own.idata["sample_stats"].to_dataset())
    return netcdf.stamped(groups, "pymc", record)


def save_own(own: PyMCFit, path: str | os.PathLike[str]) -> None:
    netcdf.write(own_tree(own), path)


def _looked_up(edges: np.ndarray, points: np.ndarray, columns: Columns) -> list[np.ndarray]:
    """Return each parameter from its stretch of the points, which is one number if all units share it."""
    return [points[:, a + columns[ROW] if b > a + 1 else [a]] for a, b in pairwise(edges)]


def restore_own(tree: xr.DataTree) -> PyMCFit:
    """Undo `own_tree`."""
    record, arrays = netcdf.record_of(tree), tree[KEY].to_dataset()
    data, law = restore_data(record, arrays), restore_family(record["law"])
    idata = xr.DataTree.from_dict(
        {name: node.to_dataset() for name, node in tree.children.items() if name != KEY}
    )
    shown = entries_of(idata["posterior"].to_dataset().drop_vars(record["latent"]))
    tables = [arrays[f"parameter_{j}"].values for j in range(len(law.parameter_names))]
    points = np.concatenate([*(draws[..., None] for draws in shown.values()), *tables], axis=-1)
    edges = np.cumsum([len(shown), *(table.shape[-1] for table in tables)])
    columns = {name: data.covariates[name].to_numpy() for name in record["covariate_names"]}  # type: ignore[index]
    columns[ROW] = arrays["unit"].values
    limits = Limits(_NEEDS_MODEL, _NEEDS_MODEL)
    model = OwnModel(
        law, data, partial(_looked_up, edges), columns, list(shown), bool(record["latent"]), limits
    )
    model = model.centred(flat(points))
    log_priors = dict(zip(record["log_priors"], arrays["log_priors"].values))
    densities = Densities(
        arrays["loglik"].values, record["at_mean"], log_priors, record["priors"], record["latent"]
    )
    notes = [*record["notes"], *([_NEEDS_MODEL] if record["covariate_names"] else [])]
    result = OwnPosterior(restore_family(record["family"]), model, points, model, densities, idata, notes)
    result.flags = restore_flags(record)
    return PyMCFit(result)
