"""Saved comparisons, and `load` for both kinds of file. The format is that of ``storage/netcdf.py``."""

import os
from typing import Any

import pandas as pd
import xarray as xr

from ..storage import fits, netcdf
from ..storage.netcdf import KEY, Arrays
from .comparison import Comparison


def save_comparison(comparison: Comparison, path: str | os.PathLike[str]) -> None:
    """Write the table and the data at the root, and each fit as the group ``fit_0``, ``fit_1``, ..."""
    arrays: Arrays = {}
    table = comparison.table
    record = {
        "families": {name: family._recipe for name, family in comparison.families.items()},
        "order": list(table.index),
        "table": {
            name: [None if v is pd.NA else v for v in column.tolist()] for name, column in table.items()
        },
        "fits": list(comparison.fits),
        "warnings": comparison.warnings,
        "random_seed": comparison.random_seed,
        **fits.problem_record(comparison.data, comparison._design, arrays),
    }
    groups = {f"fit_{i}": fits.fit_tree(fit) for i, fit in enumerate(comparison.fits.values())}
    netcdf.write(netcdf.stamped({KEY: xr.Dataset(arrays), **groups}, "comparison", record), path)


def load(path: str | os.PathLike[str]) -> Any:
    """Restore a saved fit or comparison. Nothing in the file is run or unpickled.

    Parameters
    ----------
    path : str or path
        A file written by `Fit.save` or `Comparison.save`.

    Returns
    -------
    Fit or Comparison

    Raises
    ------
    StorageError
        If the file is damaged, was not written by bayeslife, or has a newer format.
    """
    with netcdf.read(path) as tree:
        restore = {"fit": fits.restore_fit, "comparison": _restore_comparison}[netcdf.record_of(tree)["kind"]]
        return restore(tree)


def _restore_comparison(tree: xr.DataTree) -> Comparison:
    record = netcdf.record_of(tree)
    table = pd.DataFrame(record["table"], pd.Index(record["order"], name="family")).astype({"k": "Int64"})
    comparison = Comparison(
        {name: fits.restore_family(recipe) for name, recipe in record["families"].items()},
        *fits.restore_problem(record, tree[KEY].to_dataset()),
        table,
        {name: fits.restore_fit(tree.children[f"fit_{i}"]) for i, name in enumerate(record["fits"])},
        record["warnings"],
        record["random_seed"],
    )
    repr(comparison)  # uses the table and the warnings, so that nonsense in them is found now
    return comparison
