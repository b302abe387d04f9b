"""Saved comparisons, and `load` for both kinds of file. The format is that of ``io/saved/netcdf.py``."""

from typing import Any

import pandas as pd
import xarray as xr

from ..._types import FilePath
from ...bayes.fit import Fit
from ...bayes.own.result import PyMCFit
from ...distributions.base import definition_of
from ...io.saved import fits, netcdf
from ...io.saved.designs import design_record, restore_design
from ...io.saved.netcdf import KEY, Arrays
from ...io.saved.own import own_tree, restore_own
from ..candidates import candidate_of, design_of
from .ranking import Ranking
from .result import Comparison, ranking_of
from .scoring import Scoring, weigh_scores

_LEFT_OUT = "left_out_group"


def save_comparison(comparison: Comparison, path: FilePath) -> None:
    """Write the table and the data at the root, and each fit as the group ``fit_0``, ``fit_1``, ...

    Estimates that do not share their design keep it in the groups ``design_0``, ``design_1``, ...
    """
    arrays: Arrays = {}
    table, ranking = comparison.table, ranking_of(comparison)
    columns = {name: [None if v is pd.NA else v for v in column.tolist()] for name, column in table.items()}
    flags = {name: fits.flags_record(own)["flag_records"] for name, own in comparison.warnings.items()}
    record: dict[str, Any] = {
        "families": {name: definition_of(family).recipe for name, family in comparison.families.items()},
        "order": list(table.index),
        "table": columns,
        "fits": list(comparison.fits),
        "warnings": comparison.warnings,
        "flag_records": flags,
        "random_seed": comparison.random_seed,
        **fits.problem_record(comparison.data, ranking.design, arrays),
    }
    groups: dict[str, Any] = {f"fit_{i}": _tree_of(f) for i, f in enumerate(comparison.fits.values())}
    if scoring := ranking.scoring:
        record["exact"] = bool(scoring.exact)
        arrays |= {} if scoring.groups is None else {_LEFT_OUT: ("row", scoring.groups)}
    elif any(design is not ranking.design for design in ranking.designs.values()):
        record["designs"] = []
        for i, name in enumerate(comparison.families):
            own: Arrays = {}
            record["designs"].append(design_record(ranking.designs[name], own))
            groups |= {f"design_{i}": xr.Dataset(own)} if own else {}
    netcdf.write(netcdf.stamped({KEY: xr.Dataset(arrays), **groups}, "comparison", record), path)


def load(path: FilePath) -> Fit | PyMCFit | Comparison:
    """Restore a saved fit or comparison. Nothing in the file is run or unpickled.

    Parameters
    ----------
    path : str or path
        A file written by `Fit.save`, `PyMCFit.save` or `Comparison.save`.

    Returns
    -------
    Fit, PyMCFit or Comparison

    Raises
    ------
    StorageError
        If the file is damaged, was not written by bayeslife, or has a newer format.
    """
    with netcdf.read(path) as tree:
        return _restored(tree)


def _tree_of(fit: Fit | PyMCFit) -> xr.DataTree:
    return own_tree(fit) if isinstance(fit, PyMCFit) else fits.fit_tree(fit)


def _restored(tree: xr.DataTree) -> Any:
    restore: Any = {"fit": fits.restore_fit, "pymc": restore_own, "comparison": _restore_comparison}
    return restore[netcdf.record_of(tree)["kind"]](tree)


def _restore_comparison(tree: xr.DataTree) -> Comparison:
    record = netcdf.record_of(tree)
    table = pd.DataFrame(record["table"], pd.Index(record["order"], name="family")).astype({"k": "Int64"})
    arrays = tree[KEY].to_dataset()
    families = {name: fits.restore_family(recipe) for name, recipe in record["families"].items()}
    data, shared = fits.restore_problem(record, arrays)
    posteriors = {name: _restored(tree.children[f"fit_{i}"]) for i, name in enumerate(record["fits"])}
    designs = dict.fromkeys(families, shared) | {name: design_of(fit) for name, fit in posteriors.items()}
    candidates = {name: found for name, fit in posteriors.items() if (found := candidate_of(fit))}
    for i, (name, design) in enumerate(zip(families, record.get("designs", []))):
        own = tree.children.get(f"design_{i}", xr.DataTree())
        designs[name] = restore_design(design, own.to_dataset(), data)
    scoring = None
    if "elpd_loo" in table:
        groups = arrays[_LEFT_OUT].values if _LEFT_OUT in arrays else None
        scoring = Scoring(bool(record.get("exact")), "log_bf" in table, groups)
        if "pseudo_bma" not in table:  # format 1
            weights = weigh_scores({name: scoring.score(each) for name, each in candidates.items()})
            table.insert(table.columns.get_loc("weight") + 1, "pseudo_bma", weights["pseudo_bma"])
    flags = {}
    for name, messages in record["warnings"].items():
        records = record.get("flag_records", {}).get(name, {})
        flags[name] = fits.restore_flags({"flags": messages, "flag_records": records})
    ranking = Ranking(table, flags, designs, candidates, scoring)
    comparison = Comparison(families, data, ranking, record["random_seed"])
    repr(comparison)  # uses the table and the warnings, so that nonsense in them is found now
    return comparison
