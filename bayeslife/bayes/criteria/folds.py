"""Cross-validation that leaves out more than one observation: a whole group, or a fold."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.utils import ELPDDataLOO, ELPDDataLOOKFold
from numpy.typing import ArrayLike

from ..._spelling import Option
from ..._text import check_whole, listing, suggest
from ..._types import Label
from ...data.checks import reject
from ...data.rows import check_row_order
from ...model.likelihood import Likelihood
from ...model.marginal import Marginal
from ...model.schemes.observations import rows_of_observations, units_in_rows
from ...protocols import LatentTerm
from ..posterior import Posterior
from .information import most_k, totals
from .pointwise import LEAST_DRAWS, log_mean, psis_loo
from .refits import bridge_sampling

_ROWS_AT_ONCE = 500
_MOST_TERMS, _THINNED_DRAWS = 20_000_000, 250


@dataclass(frozen=True)
class Clusters:
    """A division of the rows into groups. ``part`` is the model's grouping, if it has this one."""

    likelihood: Likelihood
    labels: tuple[Label, ...]
    codes: np.ndarray
    part: LatentTerm | None

    @classmethod
    def of(cls, likelihood: Likelihood, by: str | ArrayLike) -> "Clusters":
        """Read what a user passes as ``by=``."""
        codes, labels = pd.Series(_labels(likelihood, by)).factorize(sort=True)
        reject(codes < 0, "The group is missing")
        if len(labels) < 2:
            raise ValueError("by has only one level, so nothing would be left to fit.")
        for part in likelihood.scaling.groups:
            if part.size == len(labels) == np.unique(codes * part.size + part.grouping.codes).size:
                return cls(likelihood, part.grouping.labels, part.grouping.codes, part)
        return cls(likelihood, tuple(labels.tolist()), codes, None)

    def terms(self, points: np.ndarray) -> np.ndarray:
        """Return each group's log likelihood at each point, with an effect of its own integrated out."""
        likelihood, count = self.likelihood, self.likelihood.data.count
        if self.part is not None:
            return Marginal(likelihood, self.part).per_group(points)
        result, used = np.zeros((len(self.labels), len(points))), np.flatnonzero(count)
        for rows in np.array_split(used, 1 + used.size // _ROWS_AT_ONCE):
            np.add.at(result, self.codes[rows], (likelihood.per_row(points, rows) * count[rows]).T)
        return result.T

    def units(self, chosen: np.ndarray | int) -> np.ndarray:
        """Return how many units each row loses with some groups."""
        return self.likelihood.data.count * np.isin(self.codes, chosen)

    def labelled(self, values: np.ndarray, name: str) -> xr.DataArray:
        """Return a number for each group as ArviZ wants it."""
        return xr.DataArray(values, coords={"group": list(self.labels)}, name=name)


def _labels(likelihood: Likelihood, by: str | ArrayLike) -> np.ndarray:
    data, groups = likelihood.data, likelihood.scaling.groups
    if not isinstance(by, str):
        check_row_order("The groups", by, data)
        if np.shape(by) != (len(data),):
            raise ValueError(f"by needs a column's name, or one label for each of the {len(data)} rows.")
        return np.asarray(by)
    columns = {} if data.covariates is None else dict(data.covariates.items())
    columns |= dict(likelihood.design.frame.items()) if likelihood.design else {}
    for part in groups:
        columns |= {name: part.grouping.codes for name in (part.grouping.column, part.name) if name}
    if by in columns:
        return np.asarray(columns[by])
    if by == "group" and groups:
        raise ValueError(f"This fit has several groupings, so name one: {listing([g.name for g in groups])}.")
    problem = f"There is no column {by!r}.{suggest(by, columns)}"
    if by == "group":
        problem = "This fit has no groups."
    named = f"the name of a column ({listing(list(columns))}), or " if columns else ""
    raise ValueError(f"{problem} Give {Option('by')} {named}a label for each row.")


def leave_groups_out(posterior: Posterior, clusters: Clusters, exact: bool) -> ELPDDataLOO:
    """Return Pareto-smoothed leave-one-group-out, and if ``exact`` refit for each group with a high k."""
    terms, limit = clusters.terms(posterior.flat), most_k(len(posterior.flat))
    lppd = log_mean(terms)
    elpd, pareto_k = lppd.copy(), np.where(np.ptp(terms, axis=0) < 1e-9, np.nan, np.inf)
    usable = np.isinf(pareto_k) & np.isfinite(terms).all(axis=0)
    if usable.any() and len(terms) >= LEAST_DRAWS:
        elpd[usable], pareto_k[usable] = psis_loo(terms[:, usable])
    if exact:
        for group in np.flatnonzero(pareto_k > limit).tolist():
            points, converged = posterior.refit(clusters.units(group))
            elpd[group] = bridge_sampling(clusters.terms(points)[:, group], terms[:, group])
            if converged:
                pareto_k[group] = 0.0
    return ELPDDataLOO(
        **totals(elpd, lppd, np.ones(elpd.size), len(terms)),
        good_k=limit,
        warning=bool((pareto_k > limit).any() or not np.isfinite(elpd).all()),
        elpd_i=clusters.labelled(elpd, "elpd_i"),
        pareto_k=clusters.labelled(pareto_k, "pareto_k"),
    )


def _stratified_folds(kinds: np.ndarray, folds: int, rng: np.random.Generator) -> np.ndarray:
    """Return each item's fold. Every fold gets its share of each kind."""
    if check_whole("folds", folds, 2) > kinds.size:
        raise ValueError(f"{folds} folds are more than the {kinds.size} that there are to leave out.")
    order = rng.permutation(kinds.size)
    result = np.empty(kinds.size, dtype=int)
    result[order[np.argsort(kinds[order], kind="stable")]] = np.arange(kinds.size) % folds
    return result


def _log_predictive(likelihood: Likelihood, points: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return the log predictive density of observations, each named by one of its rows."""
    distinct, which = np.unique(rows, return_inverse=True)
    # Among very many observations each has little weight, and a few hundred draws give its mean.
    points = points[:: max(1, len(points) // max(_THINNED_DRAWS, _MOST_TERMS // distinct.size))]
    pieces = np.array_split(distinct, 1 + distinct.size // _ROWS_AT_ONCE)
    return np.concatenate([log_mean(likelihood.per_observation(points, some)) for some in pieces])[which]


def k_fold(
    posterior: Posterior, folds: int, clusters: Clusters | None, rng: np.random.Generator
) -> ELPDDataLOOKFold:
    """Return K-fold cross-validation of single observations, or of whole groups."""
    likelihood = posterior.likelihood
    if clusters is None:
        scheme = likelihood.scheme
        rows = rows_of_observations(scheme)
        failed = np.ones(rows.size) if scheme.is_paired else scheme.recorded.event[rows]
        fold_of = _stratified_folds(failed, folds, rng)
    else:
        fold_of = _stratified_folds(np.zeros(len(clusters.labels)), folds, rng)

    def score(points: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        if clusters is None:
            return _log_predictive(likelihood, points, rows[chosen])
        return log_mean(clusters.terms(points))[chosen]

    elpd, all_converged = np.empty(fold_of.size), True
    for fold in range(folds):
        held = np.flatnonzero(fold_of == fold)
        removed = units_in_rows(likelihood.scheme, rows[held]) if clusters is None else clusters.units(held)
        points, converged = posterior.refit(removed)
        elpd[held], all_converged = score(points, held), all_converged and converged
    lppd = score(posterior.flat, np.arange(elpd.size))
    coords = {"observation": np.arange(elpd.size)} if clusters is None else {"group": list(clusters.labels)}
    return ELPDDataLOOKFold(
        **totals(elpd, lppd, np.ones(elpd.size), len(posterior.flat)),
        good_k=None,
        warning=not (all_converged and np.isfinite(elpd).all()),
        elpd_i=xr.DataArray(elpd, coords=coords, name="elpd_i"),
        n_folds=folds,
    )
