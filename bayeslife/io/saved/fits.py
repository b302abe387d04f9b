"""A `Fit` as a tree of groups and a record. ``netcdf.py`` puts that in a file."""

import json
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from string import Formatter
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...bayes.fit import Fit
from ...bayes.inference_data import variable_name
from ...bayes.posterior import Posterior
from ...bayes.priors.prior import OTHER, Prior
from ...bayes.sampling.nuts import Settings
from ...data.containers import Data
from ...distributions.base import BaseFamily, definition_of
from ...distributions.definition import Recipe
from ...distributions.recipes import rebuild
from ...flags import Flag, Flags, saved as doubts, warn
from ...model.compression import Compression
from ...model.design import Design
from ...model.likelihood import Likelihood
from . import netcdf
from .designs import design_record, outdated_flags, restore_design
from .netcdf import KEY, Arrays, Record
from .samples import data_record, restore_data

_MOST_NAMES = 100
_MOST_ITEMS = 20_000


class _Field(NamedTuple):
    """How to take one argument of `Fit` to JSON, and back."""

    write: Callable[[Fit], Any]
    read: Callable[[Any], Any]


def restore_family(recipe: Recipe) -> BaseFamily:
    """Rebuild a family, unless its recipe is so large that doing so would take for ever."""
    items = [recipe]
    for item in items:
        if isinstance(item, list):
            if sum(isinstance(part, str) for part in item) > _MOST_NAMES or len(items) > _MOST_ITEMS:
                raise ValueError("the recipe of its family is too large")
            items.extend(item)
    return rebuild(recipe)


def _restore_prior(record: Record) -> Prior:
    prior = Prior._from_json(record)
    return replace(prior, about=str(prior.about), is_default=bool(prior.is_default))


# To save something more, give `Posterior` an argument with a default, which older files get, and a line here.
_FIELDS = {
    "family": _Field(lambda fit: definition_of(fit.family).recipe, restore_family),
    "priors": _Field(
        lambda fit: {name: prior._to_json() for name, prior in fit.priors.items()},
        lambda priors: {name: _restore_prior(prior) for name, prior in priors.items()},
    ),
    "settings": _Field(lambda fit: asdict(fit._settings), lambda settings: Settings(**settings)),
    "random_seed": _Field(lambda fit: fit.random_seed, int),
    "compression": _Field(lambda fit: fit.compression, lambda found: Compression(*found) if found else None),
}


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
    _warn_of_lost_priors(fit.priors)
    arrays: Arrays = {"coordinates": (("chain", "draw", "coordinate"), fit._points)}
    record = {name: field.write(fit) for name, field in _FIELDS.items()}
    record |= flags_record(fit.flags)
    record["centre"] = fit._likelihood.scaling.centre
    record |= problem_record(fit.data, fit._likelihood.design, arrays)
    groups = {name: node.to_dataset() for name, node in fit.idata.children.items()}
    return netcdf.stamped(groups | {KEY: xr.Dataset(arrays)}, "fit", record)


def _warn_of_lost_priors(priors: dict[str, Prior]) -> None:
    if lost := [name for name, prior in priors.items() if prior.kind == OTHER and prior._graph is not None]:
        warn(doubts.lost_priors(lost))


def save_fit(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Write one fit."""
    netcdf.write(fit_tree(fit), path)


def restore_fit(tree: xr.DataTree) -> Fit:
    """Undo `fit_tree`."""
    record, arrays = netcdf.record_of(tree), tree[KEY].to_dataset()
    fields = {name: field.read(record[name]) for name, field in _FIELDS.items() if name in record}
    likelihood = Likelihood(fields["family"], *restore_problem(record, arrays))
    likelihood.scaling = replace(likelihood.scaling, centre=float(record["centre"]))
    groups = {name: node.to_dataset() for name, node in tree.children.items() if name != KEY}
    if missing := {"posterior", "log_prior", "observed_data"} - set(groups):
        raise KeyError(missing.pop())
    points, posterior = arrays["coordinates"].values, groups["posterior"]
    shape = (posterior.sizes["chain"], posterior.sizes["draw"], likelihood.scaling.size)
    if points.shape != shape or any(
        variable_name(name) not in posterior for name in likelihood.scaling.names
    ):
        raise ValueError("its draws do not match its model")
    fields["flags"] = restore_flags(record) if "flags" in record else None
    fit = Fit(Posterior(likelihood=likelihood, idata=xr.DataTree.from_dict(groups), points=points, **fields))
    if netcdf.format_of(tree) == 1:
        _check_format_1(fit)
    return fit


def _check_format_1(fit: Fit) -> None:
    """Compare the record, which had no checksum, with the arrays, which had; and flag what has changed."""
    posterior = fit.idata["posterior"]
    for name, draws in fit._likelihood.scaling.natural(fit._points).items():
        if not np.allclose(draws, posterior[variable_name(name)], rtol=1e-9, atol=1e-12, equal_nan=True):
            raise ValueError(f"its record does not match its draws of {name}")
    flags = outdated_flags(fit._likelihood.design)
    fit.flags |= flags
    warn(flags)
