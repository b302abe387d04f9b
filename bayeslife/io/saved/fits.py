"""A `Fit` as a tree of groups and a record. ``netcdf.py`` puts that in a file."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from string import Formatter

import numpy as np
import xarray as xr

from ...bayes.fit import Fit
from ...bayes.inference_data import variable_name
from ...bayes.posterior import Posterior
from ...bayes.priors.prior import OTHER, prior_from_json
from ...bayes.sampling.nuts import Settings
from ...data.containers import Data
from ...distributions.base import BaseFamily, definition_of
from ...distributions.definition import Recipe
from ...distributions.recipes import rebuild
from ...flags import Flag, Flags, priors as doubts, warn
from ...model.compression import Compression
from ...model.design import Design
from ...model.likelihood import Likelihood
from ...queries.methods import result_of
from . import netcdf
from .designs import design_record, outdated_flags, restore_design
from .netcdf import KEY, Arrays, Record
from .samples import data_record, restore_data

_MOST_NAMES = 100
_MOST_ITEMS = 20_000


def restore_family(recipe: Recipe) -> BaseFamily:
    """Rebuild a family, unless its recipe is so large that doing so would take for ever."""
    items = [recipe]
    for item in items:
        if isinstance(item, list):
            if sum(isinstance(part, str) for part in item) > _MOST_NAMES or len(items) > _MOST_ITEMS:
                raise ValueError("the recipe of its family is too large")
            items.extend(item)
    return rebuild(recipe)


def flags_record(flags: Mapping[str, str]) -> Record:
    """Return the keys ``flags``, with the messages, and ``flag_records``, with their facts and remedies."""
    records = {}
    for code, flag in flags.items():
        if isinstance(flag, Flag):  # a user may have added plain text
            with suppress(TypeError):  # a fact that JSON cannot hold must not stop the saving
                records[code] = json.loads(json.dumps(flag.record(), default=netcdf.plain_numbers))
    return {"flags": dict(flags), "flag_records": records}


def restore_flags(record: Record) -> Flags:
    """Undo `flags_record`. Earlier releases saved only the messages."""
    records = record.get("flag_records", {})
    return {code: _restore_flag(code, str(text), records.get(code)) for code, text in record["flags"].items()}


def _restore_flag(code: str, message: str, record: Record | None) -> Flag:
    """Return the flag of a record if that gives the saved message, and otherwise the message alone."""
    # Only plain {} are filled in: a format such as {:9999999999} would use up the memory.
    if record and not any(name or spec for _, name, spec, _ in Formatter().parse(record["remedy"][0])):
        with suppress(LookupError):  # another release may have other actions
            if (flag := Flag.restored(code, record)) == message:
                return flag
    return Flag.restored(code, message)


def problem_record(data: Data, design: Design | None, arrays: Arrays) -> Record:
    """Describe the data and the design, and add their numbers to ``arrays``."""
    return data_record(data, arrays) | {"design": design_record(design, arrays)}


def restore_problem(record: Record, arrays: xr.Dataset) -> tuple[Data, Design | None]:
    """Undo `problem_record`."""
    data = restore_data(record, arrays)
    return data, restore_design(record["design"], arrays, data)


def fit_tree(fit: Fit) -> xr.DataTree:
    """Return everything that `restore_fit` needs."""
    posterior = result_of(fit)
    if lost := [name for name, p in fit.priors.items() if p.kind == OTHER and p._graph is not None]:
        warn(doubts.lost_priors(lost))
    arrays: Arrays = {"coordinates": (("chain", "draw", "coordinate"), posterior.points)}
    record = {  # a new key needs a default in `restore_fit`, for older files
        "family": definition_of(fit.family).recipe,
        "priors": {name: prior._to_json() for name, prior in fit.priors.items()},
        "settings": asdict(posterior.settings),
        "random_seed": fit.random_seed,
        "compression": fit.compression,
        **flags_record(fit.flags),
        "centre": posterior.likelihood.scaling.centre,
        **problem_record(fit.data, posterior.likelihood.design, arrays),
    }
    groups = {name: node.to_dataset() for name, node in fit.idata.children.items()}
    return netcdf.stamped(groups | {KEY: xr.Dataset(arrays)}, "fit", record)


def save_fit(fit: Fit, path: str | os.PathLike[str]) -> None:
    netcdf.write(fit_tree(fit), path)


def restore_fit(tree: xr.DataTree) -> Fit:
    """Undo `fit_tree`."""
    record, arrays = netcdf.record_of(tree), tree[KEY].to_dataset()
    family = restore_family(record["family"])
    likelihood = Likelihood(family, *restore_problem(record, arrays))
    likelihood.scaling = scaling = replace(likelihood.scaling, centre=float(record["centre"]))
    groups = {name: node.to_dataset() for name, node in tree.children.items() if name != KEY}
    if missing := {"posterior", "log_prior", "observed_data"} - set(groups):
        raise KeyError(missing.pop())
    points, draws = arrays["coordinates"].values, groups["posterior"]
    shape = (draws.sizes["chain"], draws.sizes["draw"], scaling.size)
    if points.shape != shape or any(variable_name(name) not in draws for name in scaling.names):
        raise ValueError("its draws do not match its model")
    posterior = Posterior(
        family,
        likelihood,
        {name: prior_from_json(prior) for name, prior in record["priors"].items()},
        Settings(**record["settings"]),
        int(record["random_seed"]),
        xr.DataTree.from_dict(groups),
        points,
        Compression(*record["compression"]) if record["compression"] else None,
        restore_flags(record) if "flags" in record else None,
    )
    if netcdf.format_of(tree) == 1:
        _check_format_1(posterior)
    return Fit(posterior)


def _check_format_1(posterior: Posterior) -> None:
    """Compare the record, which had no checksum, with the arrays, which had; and flag what has changed."""
    saved = posterior.idata["posterior"]
    for name, draws in posterior.likelihood.scaling.natural(posterior.points).items():
        if not np.allclose(draws, saved[variable_name(name)], rtol=1e-9, atol=1e-12, equal_nan=True):
            raise ValueError(f"its record does not match its draws of {name}")
    flags = outdated_flags(posterior.likelihood.design)
    posterior.flags |= flags
    warn(flags)
