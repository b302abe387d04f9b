"""Replicates of the data, observed in the way the data were."""

import json
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from .._spelling import Option
from .._text import check_level, check_whole, interval_labels
from .._types import Grouping, Label, Member, Seed, Table
from ..data.containers import Lifetimes, Pairs
from ..data.rows import one_row_per_unit
from ..distributions.base import BaseFamily
from ..estimands import evenly
from ..model.causes import cause_codes
from ..model.design import Formula
from ..model.fitted import FittedModel
from ..model.likelihood import Likelihood
from ..model.schemes import Scheme, scheme_of
from ..protocols import LawOfRows, Model
from ..queries import lifetimes
from ..queries.empirical import member_data
from ..queries.strata import strata
from . import inference_data
from .inference_data import OBSERVED
from .priors.elicitation import resolve
from .priors.joint import JointPrior

CAUSE = "cause"  # the position among the family's causes; -1 for a survivor and for a masked cause
_MOST = 40_000_000  # replicated times


def thin(flat: np.ndarray, draws: int) -> np.ndarray:
    """Return ``draws`` evenly spaced draws."""
    return flat[np.linspace(0, len(flat) - 1, check_whole("draws", draws)).astype(int)]


def replicates(
    kind: str, scheme: Scheme, family: BaseFamily, law: LawOfRows, draws: int, rng: np.random.Generator
) -> xr.DataTree:
    """Return the data, and a replicate for each draw of the law. ``kind`` is "prior" or "posterior"."""
    n = scheme.data.n_observations
    if draws * n > _MOST:
        raise ValueError(
            f"{draws} replicates of {n:,} observations would not fit in memory. Ask for at most "
            f"{Option('draws', _MOST // n)}."
        )
    drawn, units = scheme.replicate(law, draws, rng), one_row_per_unit(scheme.whole_lives())
    name, groups = f"{kind}_predictive", inference_data.data_groups(units)
    variables = {
        OBSERVED: drawn.time[None],
        "event": drawn.event[None].astype(np.int8),
        "lifetime": drawn.lifetime[None],
        "lower": drawn.lower[None],
    }
    observed = groups["observed_data"][OBSERVED]
    coords = {str(dim): observed[dim].values for dim in observed.dims}
    groups[name] = inference_data.dataset(variables, **coords)
    if (at_risk := scheme_of(units).at_risk).has_cutoff:
        groups["constant_data"]["cutoff"] = ("observation", at_risk.cutoff)
    if drawn.cause is not None:
        labels = {"labels": json.dumps(family.causes)}
        groups[name][CAUSE] = (groups[name]["event"].dims, drawn.cause[None], labels)
        if isinstance(units, Lifetimes) and units.causes:
            groups["constant_data"][CAUSE] = ("observation", cause_codes(family, units), labels)
    return xr.DataTree.from_dict(groups)


def tree(
    kind: str, likelihood: Likelihood, prior: JointPrior, points: np.ndarray, rng: np.random.Generator
) -> xr.DataTree:
    """Return the points as the group ``kind``, with a replicate of the data for each."""

    def law(rows: np.ndarray) -> Any:
        return FittedModel(likelihood).rows(rows).law(points)

    replicated = replicates(kind, likelihood.scheme, likelihood.family, law, len(points), rng)
    parameters = inference_data.parameters(likelihood, prior, points[None])
    return xr.DataTree.from_dict({kind: parameters, **replicated.children})


def from_prior(likelihood: Likelihood, prior: JointPrior, draws: int, random_seed: Seed) -> xr.DataTree:
    """Return `tree` for draws from the prior."""
    rng = np.random.default_rng(random_seed)
    return tree("prior", likelihood, prior, prior.draw(check_whole("draws", draws), rng, effects=True), rng)


def prior_predictive(
    data: Lifetimes | Pairs | ArrayLike,
    family: BaseFamily | str,
    priors: Mapping[str, Any] | None = None,
    *,
    formula: Formula | None = None,
    covariates: Table | None = None,
    group: Grouping | None = None,
    draws: int = 200,
    random_seed: Seed = None,
    missing: Literal["error", "drop"] = "error",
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
    prior = JointPrior.of(likelihood.scaling, resolve(likelihood.scaling, priors))
    return from_prior(likelihood, prior, draws, random_seed)


def by_stratum(replicated: xr.DataTree, model: Model, by: str | ArrayLike) -> dict[Label, xr.DataTree]:
    """Split the data and their replicates by the levels of a covariate."""
    scheme = lifetimes.observed(model)
    ends, count = scheme.lives.ends, scheme.data.count
    units = {label: np.repeat(rows[ends], count[ends]) for label, rows in strata(model, by).items()}
    return {label: replicated.isel(observation=chosen) for label, chosen in units.items() if chosen.any()}


def samples_in(replicated: xr.DataTree, kind: str, draws: int, member: Member) -> list[Lifetimes]:
    """Return the data, and after them up to ``draws`` replicates. Pairs give the lifetimes of ``member``."""
    constant, drawn = replicated["constant_data"].to_dataset(), replicated[f"{kind}_predictive"].dataset
    own = replicated["observed_data"].dataset[OBSERVED]
    names = ("lower" if "lower" in drawn else OBSERVED, OBSERVED, "event")
    lower, time, event = (drawn[name].values.reshape(-1, *own.shape) for name in names)
    columns = [(constant.get("lower", own).values, own.values, constant[OBSERVED].values)]
    columns += [(lower[i], time[i], event[i]) for i in evenly(len(time), draws)]
    return [_as_recorded(*sample, constant, member) for sample in columns]


def _as_recorded(
    lower: np.ndarray, time: np.ndarray, event: np.ndarray, constant: xr.Dataset, member: Member
) -> Lifetimes:
    """Return times as they were recorded. One that overflowed is still running at the largest number."""
    event, time = (event > 0) & np.isfinite(time), np.nan_to_num(time, posinf=1e300, neginf=-1e300)
    if time.ndim == 2:
        return member_data(Pairs(*time.T, *event.T), member)
    entry, cutoff = constant["entry"].values, constant["cutoff"].values if "cutoff" in constant else None
    time = np.maximum(time, entry)
    lower, upper = np.where(event, np.clip(lower, entry, time), time), np.where(event, time, np.inf)
    return Lifetimes.from_intervals(lower, upper, entry, signed=bool(entry.min() < 0), cutoff=cutoff)


def _statistics(time: np.ndarray, event: np.ndarray, paired: bool) -> dict[str, np.ndarray]:
    if paired:
        both = event.all(axis=-1)
        result = {
            "ties": (both & (time[..., 0] == time[..., 1])).sum(axis=-1),
            "first member first": (event[..., 0] & (time[..., 0] < time[..., 1])).sum(axis=-1),
        }
        for i in (0, 1):
            own = _statistics(time[..., i], event[..., i], False)
            result |= {f"{name}, member {i + 1}": value for name, value in own.items()}
        return result
    names = ("earliest time", "lower quartile", "median time", "upper quartile", "latest time")
    quantiles = np.quantile(time, [0, 0.25, 0.5, 0.75, 1], axis=-1, method="inverted_cdf")
    return {"failures": event.sum(axis=-1), **dict(zip(names, quantiles))}


def _failures_by_cause(group: xr.Dataset, n_failures: int | None = None) -> dict[str, np.ndarray]:
    """Count each cause's failures in the data or in each replicate.

    There are no counts if there are no causes, or if they fall short of ``n_failures``, as some are masked.
    """
    if CAUSE not in group or (n_failures is not None and (group[CAUSE].values >= 0).sum() < n_failures):
        return {}
    causes = group[CAUSE].values[0] if "chain" in group.dims else group[CAUSE].values
    labels = json.loads(group[CAUSE].attrs["labels"])
    return {f"failures from {label}": (causes == i).sum(axis=-1) for i, label in enumerate(labels)}


def check(replicated: xr.DataTree, level: float) -> pd.DataFrame:
    """Tabulate statistics of the recorded times against their replicates. Ties count half towards ``p``."""
    time, event = (replicated[group].dataset[OBSERVED].values for group in ("observed_data", "constant_data"))
    drawn, paired = replicated["posterior_predictive"].to_dataset(), time.ndim == 2
    observed = _statistics(time, event > 0, paired)
    observed |= _failures_by_cause(replicated["constant_data"].to_dataset(), event.sum())
    replicates = _statistics(drawn[OBSERVED].values[0], drawn["event"].values[0] > 0, paired)
    replicates |= _failures_by_cause(drawn)
    rows = {}
    for name, own in observed.items():
        values = replicates[name]
        if (values != own).any():  # a statistic that the design fixes says nothing
            quantiles = np.quantile(values, [0.5, (1 - level) / 2, (1 + level) / 2], method="inverted_cdf")
            rows[name] = [own, *quantiles, np.mean((values > own) + 0.5 * (values == own))]
    columns = ["observed", "median", *interval_labels(level), "p"]
    return pd.DataFrame(rows.values(), list(rows), columns, dtype=float)


class Checks:
    """The part of a posterior that holds its data against its replicates."""

    _result: Any

    def posterior_predictive(self, draws: int = 200, random_seed: Seed = None) -> xr.DataTree:
        """Draw replicates of the data."""
        raise NotImplementedError

    def predictive_check(
        self,
        draws: int = 400,
        level: float = 0.95,
        random_seed: Seed = 0,
        *,
        by: str | ArrayLike | None = None,
    ) -> pd.DataFrame:
        """Compare statistics of the data with those of replicates that are censored in the same way.

        Parameters
        ----------
        draws : int
        level : float
        random_seed : int, optional
        by : str or array_like, optional
            A covariate, or a label for each row: each of its levels is checked on its own. A regression can
            fit the pooled sample and still miss every arm.

        Returns
        -------
        pandas.DataFrame
            For each statistic: its ``observed`` value, the replicates' median and interval, and ``p``, the
            share of replicates above it. A ``p`` near 0 or 1 marks a feature that the family misses.
        """
        replicated, level = self.posterior_predictive(draws, random_seed), check_level(level)
        if by is None:
            return check(replicated, level)
        parts = by_stratum(replicated, self._result.model, by)
        tables = {label: check(part, level) for label, part in parts.items()}
        return pd.concat(tables, names=[by if isinstance(by, str) else "stratum", "statistic"])
