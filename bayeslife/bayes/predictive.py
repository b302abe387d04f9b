"""Replicates of the data, observed in the way the data were."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._text import check_whole, interval_labels
from ..data.containers import Lifetimes, Pairs
from ..data.replicates import censoring_times
from ..distributions.base import BaseFamily
from ..model.design import Formula
from ..model.likelihood import Likelihood
from ..model.prediction import law_of_rows
from ..model.schemes.observations import lives_of, whole_lives
from ..numerics.arrays import quiet
from ..queries.strata import strata
from . import inference_data
from .priors.elicitation import resolve
from .priors.joint import JointPrior
from .replicated_causes import add_causes, failures_by_cause

_MOST = 40_000_000  # replicated times


def thin(flat: np.ndarray, draws: int) -> np.ndarray:
    """Return ``draws`` evenly spaced draws."""
    return flat[np.linspace(0, len(flat) - 1, check_whole("draws", draws)).astype(int)]


def _lifetimes(likelihood: Likelihood, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw each unit's lifetime from its entry on, through the rows in which its covariates change."""
    data = likelihood.data
    assert isinstance(data, Lifetimes)
    rows = np.repeat(np.arange(len(data)), data.count)
    law, entry = law_of_rows(likelihood, points, rows), data.entry[rows]
    with quiet():
        entered = np.where(entry > data._origin, law.logsf(entry), 0.0)
        spent = rng.exponential(size=(len(points), rows.size))
        if data._truncated:  # only a unit that fails by its cutoff is seen
            cutoff = data.cutoff[rows]
            seen = np.where(cutoff < np.inf, -np.expm1(law.logsf(cutoff) - entered), 1.0)
            spent = -np.log1p(np.expm1(-spent) * seen)
        logsf = entered - spent
        drawn = np.minimum(law._quantile(np.log(-np.expm1(logsf)) - logsf), data.cutoff[rows])
    continued = np.flatnonzero(~data._last[rows])
    first = np.cumsum(data.count) - data.count  # where each row's units begin
    final = first[lives_of(data)[rows[continued]]] + continued - first[rows[continued]]
    early = np.where(drawn[:, continued] <= data.lower[rows[continued]], drawn[:, continued], np.inf)
    np.minimum.at(drawn.T, final, early.T)
    return drawn[:, data._last[rows]]


def _single(lifetime: np.ndarray, data: Lifetimes, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Return the lifetimes, the times and events as recorded, and when each unit was last seen working."""
    size = len(lifetime)
    stop = censoring_times(data.time, data.event, data.entry, size, rng)
    time, since, inexact = lifetime, lifetime, data.lower < data.upper
    if (found := inexact & data.event).any():  # a survivor was watched as most of the failures were
        inspected = inexact if (~inexact).sum() < found.sum() else found
        with quiet():
            before, seen, last = _inspections(data, inspected, lifetime, stop)
        time, stop = np.where(inspected, seen, lifetime), np.where(inspected, last, stop)
        since = np.where(inspected, np.maximum(before, data.entry), lifetime)
    event = (time <= stop) & (time < np.inf)
    time = np.minimum(time, stop)
    return lifetime, time, event, np.where(event, since, time)


def _inspections(
    data: Lifetimes, rows: np.ndarray, lifetime: np.ndarray, stop: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the inspections before and after each lifetime, and the one at which the watch ends."""
    closed = rows & data.event
    grid = np.unique(np.concatenate([data.lower[closed], data.upper[closed]]))
    proper = closed & (data.lower > data.entry)
    if not proper.any():  # each unit was seen once
        return data.entry, np.where(lifetime <= data.time, data.time, np.inf), data.time
    if (np.searchsorted(grid, data.upper[closed]) - np.searchsorted(grid, data.lower[closed]) == 1).all():
        grid = np.unique(np.concatenate([grid, data.time[rows], [np.inf]]))  # one schedule for all
        after = np.searchsorted(grid, lifetime).clip(max=grid.size - 1)
        return np.append(-np.inf, grid)[after], grid[after], np.minimum(stop, grid[-2])
    # Each unit has its own schedule, which goes on at the pace of its interval.
    pace = np.where(proper, data.upper - data.lower, np.median((data.upper - data.lower)[proper]))
    end = np.inf if data.event.all() else data.time.max()
    last = np.minimum(np.round((stop - data.time) / pace), np.floor((end - data.time) / pace))
    seen = data.time + pace * np.ceil((lifetime - data.time) / pace)
    return seen - pace, seen, data.time + pace * last


def _paired(law: Any, data: Pairs, size: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    lifetime, seed = law.rvs(size=(size, len(data)), random_state=rng), rng.integers(2**32)
    members = [
        data.member(which) for which in (1, 2)
    ]  # the same random numbers, as they are watched together
    stop = np.stack(
        [censoring_times(m.time, m.event, m.entry, size, np.random.default_rng(seed)) for m in members],
        axis=-1,
    )
    time = lifetime if data.resolution is None else np.round(lifetime / data.resolution) * data.resolution
    return lifetime, np.where(lifetime <= stop, time, stop), lifetime <= stop


def tree(
    kind: str, likelihood: Likelihood, target: JointPrior, points: np.ndarray, rng: np.random.Generator
) -> xr.DataTree:
    """Return the points as the group ``kind``, with a replicate of the data for each."""
    if len(points) * likelihood.data.n_observations > _MOST:
        raise ValueError(
            f"{len(points)} replicates of {likelihood.data.n_observations:,} observations would not fit in "
            f"memory. Ask for at most draws={_MOST // likelihood.data.n_observations}."
        )
    data: Any = inference_data.units(whole_lives(likelihood.data))
    if likelihood.is_paired:
        law = law_of_rows(
            likelihood, points, np.repeat(np.arange(len(likelihood.data)), likelihood.data.count)
        )
        lifetime, time, event = _paired(law, data, len(points), rng)
        lower = time
    else:
        lifetime, time, event, lower = _single(_lifetimes(likelihood, points, rng), data, rng)
    groups = inference_data.data_groups(data)
    if isinstance(data, Lifetimes) and data._truncated:
        groups["constant_data"]["cutoff"] = ("observation", data.cutoff)
    coords = {
        name: groups["observed_data"][name].values
        for name in groups["observed_data"][inference_data.OBSERVED].dims
    }
    replicates = {
        inference_data.OBSERVED: time[None],
        "event": event[None].astype(np.int8),
        "lifetime": lifetime[None],
        "lower": lower[None],
    }
    groups[f"{kind}_predictive"] = inference_data.dataset(replicates, **coords)  # type: ignore[arg-type]
    if likelihood.family.causes:
        add_causes(groups, f"{kind}_predictive", likelihood, data, points, rng)
    return xr.DataTree.from_dict(
        {kind: inference_data.parameters(likelihood, target, points[None]), **groups}
    )


def from_prior(likelihood: Likelihood, target: JointPrior, draws: int, random_seed: Any) -> xr.DataTree:
    """Return `tree` for draws from the prior."""
    rng = np.random.default_rng(random_seed)
    return tree("prior", likelihood, target, target.draw(check_whole("draws", draws), rng, effects=True), rng)


def prior_predictive(
    data: Any,
    family: BaseFamily | str,
    priors: Mapping[str, Any] | None = None,
    *,
    formula: Formula | None = None,
    covariates: Any = None,
    group: Any = None,
    draws: int = 200,
    random_seed: Any = None,
    missing: str = "error",
) -> xr.DataTree:
    """Show what data the priors expect, before fitting.

    Parameters
    ----------
    data : Lifetimes, Pairs or array_like
        They give the number of units, the censoring, and the unit of time for default priors.
    family, priors, formula, covariates, group, missing
        As for `fit`.
    draws : int
    random_seed : int, optional

    Returns
    -------
    xarray.DataTree
        The data, the parameters in ``prior``, and in ``prior_predictive`` the ``time`` and ``event`` as they
        would have been recorded, the time at which each unit was last seen working (``lower``), and the
        uncensored ``lifetime``.
    """
    likelihood = Likelihood.of(data, family, formula, covariates, group, missing)
    return from_prior(
        likelihood, JointPrior.of(likelihood.scaling, resolve(likelihood.scaling, priors)), draws, random_seed
    )


def by_stratum(replicated: xr.DataTree, likelihood: Likelihood, by: Any) -> dict[Any, xr.DataTree]:
    """Split the data and their replicates by the levels of a covariate."""
    data = likelihood.data
    units = {
        label: np.repeat(rows[data._last], data.count[data._last])
        for label, rows in strata(likelihood, by).items()
    }
    return {label: replicated.isel(observation=chosen) for label, chosen in units.items() if chosen.any()}


def _statistics(time: np.ndarray, event: np.ndarray, paired: bool) -> dict[str, np.ndarray]:
    if paired:
        both = event.all(axis=-1)
        result = {
            "ties": (both & (time[..., 0] == time[..., 1])).sum(axis=-1),
            "first member first": (event[..., 0] & (time[..., 0] < time[..., 1])).sum(axis=-1),
        }
        for i in (0, 1):
            result |= {
                f"{name}, member {i + 1}": v
                for name, v in _statistics(time[..., i], event[..., i], False).items()
            }
        return result
    names = ("earliest time", "lower quartile", "median time", "upper quartile", "latest time")
    quantiles = np.quantile(time, [0, 0.25, 0.5, 0.75, 1], axis=-1, method="inverted_cdf")
    return {"failures": event.sum(axis=-1), **dict(zip(names, quantiles))}


def check(replicated: xr.DataTree, level: float) -> pd.DataFrame:
    """Tabulate statistics of the recorded times against their replicates. Ties count half towards ``p``."""
    time, event = (
        replicated[group].dataset[inference_data.OBSERVED].values
        for group in ("observed_data", "constant_data")
    )
    drawn, paired = replicated["posterior_predictive"], time.ndim == 2
    observed = _statistics(time, event > 0, paired)
    observed |= failures_by_cause(replicated["constant_data"].to_dataset(), event.sum())
    replicates = _statistics(
        drawn.dataset[inference_data.OBSERVED].values[0], drawn.dataset["event"].values[0] > 0, paired
    ) | failures_by_cause(drawn.to_dataset())
    rows = {}
    for name in observed:
        values = replicates[name]
        if (values != observed[name]).any():  # a statistic that the design fixes says nothing
            quantiles = np.quantile(values, [0.5, (1 - level) / 2, (1 + level) / 2], method="inverted_cdf")
            rows[name] = [
                observed[name],
                *quantiles,
                np.mean((values > observed[name]) + 0.5 * (values == observed[name])),
            ]
    return pd.DataFrame(
        rows.values(), list(rows), ["observed", "median", *interval_labels(level), "p"], dtype=float
    )
