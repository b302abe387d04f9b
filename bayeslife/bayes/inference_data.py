"""Draws and data as the groups of an ArviZ ``DataTree``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..data.containers import Data
from ..data.rows import one_row_per_unit
from ..model.coordinates.standard import components
from ..model.formulas.spelling import variable_name
from ..model.likelihood import Likelihood
from ..model.schemes import scheme_of
from ..numerics.arrays import NUMPY, quiet
from .criteria.pointwise import smoothable
from .priors.joint import JointPrior
from .summaries import SAMPLE

OBSERVED = "time"
MOST_STORED = 40_000_000  # numbers in the log_likelihood group: 320 MB
# ArviZ's names for the statistics that nutpie names otherwise
ARVIZ_NAMES = {
    "depth": "tree_depth",
    "maxdepth_reached": "reached_max_treedepth",
    "mean_tree_accept": "acceptance_rate",
}


def dataset(variables: Mapping[str, Any], **coords: Any) -> xr.Dataset:
    """Return a Dataset of arrays over chain, draw and as many of ``coords`` as each has axes for."""
    dims = (*SAMPLE, *coords)
    arrays = {variable_name(name): (dims[: np.ndim(value)], value) for name, value in variables.items()}
    chains, draws = np.shape(next(iter(variables.values())))[:2]
    return xr.Dataset(arrays, coords={"chain": np.arange(chains), "draw": np.arange(draws), **coords})


def parameters(likelihood: Likelihood, joint: JointPrior, points: np.ndarray) -> xr.Dataset:
    """Return the user's parameters, any group effects, and the life on which a prior was stated."""
    scaling = likelihood.scaling
    variables: dict[str, Any] = scaling.natural(points)
    if joint.life is not None:
        with quiet():
            log_life = joint.subjects(NUMPY, components(points))[0][joint.life]
            variables[joint.terms[joint.life].subject.name] = np.exp(log_life)
    result = dataset(variables)
    for part in scaling.groups:
        effects = scaling.named_effects(part, points)
        result = result.merge(dataset(effects, **{variable_name(part.name): list(part.grouping.labels)}))
    return result


def log_prior(joint: JointPrior, points: np.ndarray) -> xr.Dataset:
    """Return each prior's log density at the draws. That of the group effects counts as model."""
    with quiet():
        pairs = zip(joint.terms, joint.subjects(NUMPY, components(points))[0])
        logs = {t.subject.name: t.log_density(NUMPY, u) - t.subject.log_slope(NUMPY, u) for t, u in pairs}
    return dataset(logs)


def data_groups(data: Data) -> dict[str, xr.Dataset]:
    """Return the data as ArviZ expects: the status is in ``constant_data``, under the same name."""
    scheme = scheme_of(data)
    status, columns, _ = scheme.recorded
    coords: dict[str, Any] = {"observation": np.arange(len(data))}
    if scheme.is_paired:
        coords["member"] = [1, 2]
    shown = [name for name in ("lower", "upper", "entry", "count") if name in columns]
    constants = {name: ("observation", columns[name]) for name in shown}
    observed = xr.Dataset({OBSERVED: (list(coords), np.asarray(data), {"units": data.unit})}, coords)
    constant = xr.Dataset({OBSERVED: (list(coords), status.astype(np.int8)), **constants}, coords)
    return {"observed_data": observed, "constant_data": constant}


def assemble(
    likelihood: Likelihood, joint: JointPrior, points: np.ndarray, stats: dict[str, np.ndarray]
) -> xr.DataTree:
    """Return a fit's tree. The pointwise log likelihood is left out if it would be too large."""
    data, (chains, draws, k) = likelihood.data, points.shape
    renamed = {theirs: stats[ours] for ours, theirs in ARVIZ_NAMES.items() if ours in stats}
    groups = {
        "posterior": parameters(likelihood, joint, points),
        "sample_stats": dataset(stats | renamed),
        "log_prior": log_prior(joint, points),
    }
    if data.n_observations * chains * draws <= MOST_STORED:
        observations = likelihood.observations
        matrix = smoothable(likelihood.per_observation(points.reshape(-1, k), observations.rows))
        matrix = matrix.take(observations.each, axis=1).reshape(chains, draws, -1)
        groups["log_likelihood"] = dataset({OBSERVED: matrix}, observation=np.arange(matrix.shape[-1]))
        data = one_row_per_unit(likelihood.scheme.whole_lives())
    return xr.DataTree.from_dict(groups | data_groups(data))
