"""`from_pymc`: from a user's model and its draws to a result."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pymc as pm
import xarray as xr
from pymc.printing import str_for_dist
from pytensor.graph import Variable

from ..._text import listing
from ...distributions.base import BaseFamily
from ...distributions.composites.structure import is_composite
from ...distributions.custom import formula_flags
from ...flags import Flags, by_code, warn
from ...flags.priors import stated_prior_conflict
from ...model.formulas.spelling import variable_name
from ...model.likelihood import chunks
from ...model.schemes.pairs import round_off_flags
from ...protocols import Model
from ...queries.lifetimes import observed
from ...queries.misfit import hold_against_data
from .. import diagnostics
from ..criteria.information import posterior_mean
from ..criteria.pointwise import PointwiseLikelihood
from ..pymc_model import BUILT
from ..summaries import SAMPLE
from .conflict import contradicted
from .model import BuiltModel, Limits, OwnModel
from .observed import Unwrapped, data_of, lifetime_variable
from .posterior import Densities, OwnPosterior, entries_of
from .result import PyMCFit
from .rows import RowGraph
from .trace import Trace


def _with_free_variables(trace: Trace, idata: xr.DataTree) -> xr.DataTree:
    """Return a tree that shares the user's arrays, and has any variable that was kept only as transformed."""
    posterior = trace.posterior.copy()
    for rv, draws in trace.draws.items():
        if (name := variable_name(rv.name)) not in posterior:
            dims = [f"{name}_dim_{i}" for i in range(draws.ndim - 1)]
            posterior[name] = ([*SAMPLE, *dims], draws.reshape(*trace.shape, *draws.shape[1:]))
    return xr.DataTree.from_dict({**idata.children, "posterior": posterior})


class _Reading(NamedTuple):
    """A model, and how its flat points follow from the values of some ``outputs`` of the user's graph."""

    family: BaseFamily
    model: Model
    likelihood: PointwiseLikelihood
    outputs: list[Variable]
    points: Callable[[list[np.ndarray]], np.ndarray]

    def loglik(self, points: np.ndarray) -> np.ndarray:
        rows, counts = self.likelihood.observations[:2]
        parts = (
            self.likelihood.per_observation(points[some], rows) for some in chunks(len(points), rows.size)
        )
        return np.concatenate([terms @ counts for terms in parts])


def _side_by_side(values: list[np.ndarray]) -> np.ndarray:
    return np.hstack([each.reshape(len(each), -1) for each in values], dtype=float)


def _of_graph(trace: Trace, rv: Variable, found: Unwrapped, posterior: xr.Dataset) -> _Reading:
    data, shape = data_of(trace, rv, found), trace.observed[rv].shape
    graph = RowGraph(trace, found.parameters, shape[: len(shape) - rv.owner.op.ndim_supp])
    if not graph.drawn:
        raise ValueError(f"The law of {rv.name!r} depends on no free variable, so it has no posterior.")
    refusal = (
        f"The model gives no law to new units, as {listing(graph.tied)} has values only for the data's own "
        "rows. Leave out covariates= for the average over these, or use contrast()."
    )
    limits = Limits(refusal if graph.tied else "", fixed=graph.fixed)
    shown = [free for free in trace.draws if free not in trace.latent]
    names = list(entries_of(posterior[[variable_name(free.name) for free in shown]]))
    has_effects = bool(trace.latent) or any(draws.dtype.kind != "f" for draws in trace.draws.values())
    model = OwnModel(found.family, data, graph, graph.columns, names, has_effects, limits)
    outputs = [*shown, *graph.drawn]
    model = model.centred(_side_by_side(trace.at(outputs, trace.mean)))
    return _Reading(found.family, model, model, outputs, _side_by_side)


def _of_fit(model: pm.Model) -> _Reading:
    """Read ``fit.model``, whose formulas then still take the covariates as the user knows them."""
    likelihood, named = BUILT[model]
    effects = [name for term in likelihood.scaling.groups for name in term.effect_names]
    named = named | {name: model[variable_name(name)] for name in effects}

    def points(values: list[np.ndarray]) -> np.ndarray:
        return likelihood.scaling.standard(dict(zip(named, values)))

    return _Reading(likelihood.family, BuiltModel(likelihood), likelihood, list(named.values()), points)


def _in_words(rv: Variable) -> str:
    """Return a variable's law as PyMC prints it; by its name alone if PyMC hides some of its numbers."""
    law = str_for_dist(rv).partition(" ~ ")[2]
    return law.partition("(")[0] if "<constant>" in law else law


def _densities(trace: Trace, loglik: np.ndarray) -> Densities:
    """Add the priors to the log likelihood at the draws, and last at their mean."""
    free, potentials = list(trace.draws), trace.model.potentials
    logs = [*trace.log_densities(free), *trace.at([potential.sum() for potential in potentials])]
    return Densities(
        loglik[:-1],
        float(loglik[-1]),
        {variable_name(v.name): log for v, log in zip([*free, *potentials], logs)},
        {variable_name(rv.name): _in_words(rv) for rv in free},
        [variable_name(rv.name) for rv in free if rv in trace.latent],
    )


def _notes(model: pm.Model, rv: Variable) -> list[str]:
    notes = []
    if others := [other.name for other in model.observed_RVs if other is not rv]:
        notes.append(f"The criteria and the checks are of {rv.name} alone, and not of {listing(others)}.")
    if potentials := [potential.name for potential in model.potentials]:
        notes.append(
            f"A pm.Potential counts as prior ({listing(potentials)}). If it stands for censored units, the "
            "criteria, checks and forecasts miss them: observe Lifetimes instead."
        )
    return notes


def _prior_flags(trace: Trace, reading: _Reading, loglik: np.ndarray) -> Flags:
    if is_composite(reading.family):  # its greatest likelihood may be a spike
        return {}
    names = contradicted(
        trace, reading.outputs, lambda values: reading.loglik(reading.points(values)), loglik
    )
    return by_code(stated_prior_conflict(reading.family.name, names, {})) if names else {}


def from_pymc(model: pm.Model, idata: xr.DataTree, name: str | None = None) -> PyMCFit:
    """Make a result of your own PyMC model, with the answers, criteria, checks and plots of a `Fit`.

    Parameters
    ----------
    model : pymc.Model
        It observes one of our families: as `Lifetimes`, `Pairs` or plain numbers, or within ``pm.Censored``
        or ``pm.Truncated``. Its ``pm.Data`` are the covariates. It is only read, and later changes to its
        data do not reach the result.
    idata : xarray.DataTree
        Draws of its free variables, from any sampler. No ``log_likelihood`` is needed.
    name : str, optional
        The observed variable, if there are several.

    Warns
    -----
    TrustWarning
        If the chains have not converged, the data contradict a prior, or the model misses the data.

    Examples
    --------
    >>> own = bl.from_pymc(model, idata)
    >>> own.quantile(0.1, covariates={"load": [2, 4], "lot": [0, 3]})
    """
    trace = Trace(model, idata)
    rv, found = lifetime_variable(trace, name)
    tree = _with_free_variables(trace, idata)
    is_built = model in BUILT and rv is model.observed_RVs[0]
    reading = _of_fit(model) if is_built else _of_graph(trace, rv, found, tree["posterior"].to_dataset())
    family, own, likelihood, outputs, _ = reading
    points = reading.points(trace.at(outputs, trace.with_mean))
    if isinstance(own, BuiltModel):  # a prior on a life has PyMC sample other quantities than the parameters
        points[-1] = posterior_mean(own.likelihood.scaling, points[:-1])
    densities, points = _densities(trace, reading.loglik(points)), points[:-1].reshape(*trace.shape, -1)
    result = OwnPosterior(family, own, points, likelihood, densities, tree, _notes(model, rv))
    result.flags |= diagnostics.mixing_flags(family.name, result.mixing, "")
    result.flags |= round_off_flags(observed(own).data) | formula_flags(family)
    if len(model.observed_RVs) == 1:  # other data may rightly pull against these
        result.flags |= _prior_flags(trace, reading, result.loglik)
    hold_against_data(result)
    warn(result.flags)
    return PyMCFit(result)
