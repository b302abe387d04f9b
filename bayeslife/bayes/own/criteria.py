"""WAIC and DIC for any PyMC model, whatever it observes."""

from collections.abc import Collection

import numpy as np
import pymc as pm
import xarray as xr

from ..._text import listing
from ...flags import warn
from ...model.likelihood import chunks
from ..criteria import information
from ..criteria.pointwise import waic_terms
from .trace import Trace, flat_draws, group_of

_NAME = "this model"


def chosen(name: str | None, names: Collection[str], what: str) -> list[str]:
    """Return the one variable that a user has named, or else all."""
    if name is not None and name not in names:
        raise ValueError(f"{name!r} is not among {what}: {listing(list(names))}.")
    return list(names) if name is None else [name]


def waic(idata: xr.DataTree, name: str | None = None) -> information.WAIC:
    """Return the widely applicable information criterion of any model, as `Fit.waic` does.

    Parameters
    ----------
    idata : xarray.DataTree
        With a ``log_likelihood`` group, each entry of which is one observation. For `Lifetimes` with counts
        or subjects it is a row instead; ``from_pymc(model, idata).waic()`` counts their units.
    name : str, optional
        One observed variable; by default all together.

    Returns
    -------
    arviz.ELPDData
        With ``elpd`` (times -2 for the deviance scale), ``p`` and ``se``; ``az.compare`` takes it.
    """
    if not (group := group_of(idata, "log_likelihood")):
        raise ValueError(
            "idata has no log_likelihood. Add it: pm.compute_log_likelihood(idata, model=model)."
        )
    parts, draws = [], group.sizes["chain"] * group.sizes["draw"]
    for key in chosen(name, list(map(str, group)), "the variables of log_likelihood"):
        terms = flat_draws(group[key]).reshape(draws, -1)
        parts += [waic_terms(terms[:, some].astype(float)) for some in chunks(terms.shape[1], draws)]
    lppd, variance = np.concatenate(parts, axis=1)
    result = information.waic_from(lppd, variance, np.ones(lppd.size), draws)
    result.elpd_i = xr.DataArray(lppd - variance, {"observation": np.arange(lppd.size)}, name="elpd_i")
    warn(information.flags(_NAME, result))
    return result


def dic(model: pm.Model, idata: xr.DataTree, name: str | None = None) -> information.DIC:
    """Return the deviance information criterion of any PyMC model, as `Fit.dic` does.

    The deviance is that of the observed variables given all the free ones, whose mean is taken on the scale
    on which PyMC samples them. A ``pm.Potential`` counts as prior.

    Parameters
    ----------
    model : pymc.Model
    idata : xarray.DataTree
        Its draws, from any sampler.
    name : str, optional
        One observed variable; by default all together.
    """
    trace = Trace(model, idata)
    if not (names := [rv.name for rv in model.observed_RVs]):
        raise ValueError("The model has no observed variable, so it has no deviance.")
    observed = [model[key] for key in chosen(name, names, "the observed variables")]
    loglik = np.sum(trace.log_densities(observed, trace.with_mean), axis=0)
    size = sum(draws[0].size for rv, draws in trace.draws.items() if rv not in trace.latent)
    result = information.dic_from(loglik[:-1], float(loglik[-1]), size)
    warn(information.flags(_NAME, result))
    return result
