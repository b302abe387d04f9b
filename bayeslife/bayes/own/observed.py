"""The family, the data and the parameters behind an observed variable, however it was observed."""

from typing import NamedTuple

import numpy as np
from pymc.distributions.censored import CensoredRV
from pymc.distributions.truncated import TruncatedRV
from pytensor.graph import Variable

from ..._errors import DataError
from ..._text import listing
from ...data.containers import Data, Lifetimes
from ...distributions.base import BaseFamily
from ...distributions.pairs import PairFamily
from ...model.blocks import data_for
from ...model.custom_dist import made_from
from .criteria import chosen
from .graphs import sources
from .trace import Trace


class Unwrapped(NamedTuple):
    """One of our variables, with the bounds of any ``pm.Censored`` and ``pm.Truncated`` around it."""

    family: BaseFamily
    data: Data | None  # if they were given as Lifetimes or Pairs
    parameters: list[Variable]
    bounds: dict[str, Variable]


def _unwrapped(rv: Variable) -> Unwrapped | None:
    op, inputs, bounds = rv.owner.op, rv.owner.inputs, {}
    if isinstance(op, CensoredRV):
        inner, bounds["left"], bounds["right"] = inputs
        op, inputs = inner.owner.op, inner.owner.inputs
    if isinstance(op, TruncatedRV):
        op, (*inputs, bounds["entry"], bounds["cutoff"]) = op.base_rv_op, inputs
    if (origin := made_from(op)) is None:
        return None
    return Unwrapped(*origin, inputs[2 : 2 + len(origin[0].parameter_names)], bounds)  # after rng and size


def lifetime_variable(trace: Trace, name: str | None) -> tuple[Variable, Unwrapped]:
    """Return the observed variable that is meant."""
    ours = {rv.name: found for rv in trace.observed if (found := _unwrapped(rv))}
    if not ours:
        raise ValueError(
            "The model observes none of the families of bayeslife. Write bl.Weibull('life', ..., "
            "observed=data) in place of pm.Weibull. bl.waic and bl.dic take any model."
        )
    if f"{name}_observed" in ours:  # PyMC's name, if some times are missing
        name = f"{name}_observed"
    first, *others = chosen(name, ours, "the observed variables of our families")
    if others:
        raise ValueError(f"The model observes {listing(list(ours))}. Say which is meant: name={first!r}.")
    return trace.model[first], ours[first]


def data_of(trace: Trace, rv: Variable, found: Unwrapped) -> Data:
    """Return what was observed, with a row for each entry of the variable."""
    family, times = found.family, trace.observed[rv].astype(float)
    if found.data is not None and np.array_equal(np.asarray(found.data).astype(rv.dtype), times):
        return data_for(family, found.data)
    if not found.bounds:
        return data_for(family, times.reshape(-1, 2) if isinstance(family, PairFamily) else times.ravel())
    if sources(list(found.bounds.values()), list(trace.observed)) & set(trace.draws):
        raise DataError(
            f"The bounds of {rv.name!r} depend on free variables, so they are no part of the data."
        )
    values = trace.at(list(found.bounds.values()), trace.mean)
    bounds = {key: np.broadcast_to(v[0], times.shape).ravel() for key, v in zip(found.bounds, values)}
    return _within(family, times.ravel(), **bounds)


def _within(
    family: BaseFamily,
    times: np.ndarray,
    left: np.ndarray | float = -np.inf,
    right: np.ndarray | float = np.inf,
    entry: np.ndarray | float = -np.inf,
    cutoff: np.ndarray | float = np.inf,
) -> Lifetimes:
    """Return times between PyMC's bounds. These include their ends, which matters for whole numbers."""
    signed, step = family.support[0] < 0, float(family.discrete)
    origin = -np.inf if signed else 0.0
    if family.discrete and np.any(np.equal(entry, 1) | np.equal(right, 0)):
        raise DataError("Lifetimes cannot hold whole numbers that are truncated at 1, or censored at 0.")
    lower = np.where(times <= left, origin, np.where(times >= right, times - step, times))
    upper = np.where(times >= right, np.inf, times)
    entry, cutoff = (np.broadcast_to(x, times.shape) for x in (np.maximum(entry - step, origin), cutoff))
    return Lifetimes.from_intervals(lower, upper, entry, signed=signed, cutoff=cutoff)
