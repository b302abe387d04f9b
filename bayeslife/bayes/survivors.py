"""The future of the units that are still working, each from its own age."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._text import listing
from ..data.containers import Lifetimes
from ..model.likelihood import Likelihood
from ..model.prediction import law_of_rows
from ..numerics.arrays import quiet
from . import inference_data

_AT_ONCE = 200_000  # draws of a lifetime


def remaining_life(
    likelihood: Likelihood, points: np.ndarray, rows: ArrayLike | None, rng: np.random.Generator
) -> xr.DataArray:
    """Return a predictive draw of the further life of each surviving row, at each point."""
    data = likelihood.data
    if not isinstance(data, Lifetimes):
        raise ValueError(
            "The remaining life is that of single units. For pairs, use expected_failures(period), or "
            "quantile(p, given=age) for the first failure."
        )
    chosen, draws = _surviving(data, rows), points.shape[0] * points.shape[1]
    if chosen.size * draws > inference_data.MOST_STORED:
        raise ValueError(
            f"{chosen.size:,} surviving rows are too many for {draws:,} draws of each. Choose some with "
            "rows=, or count the failures with expected_failures(period)."
        )
    pieces = np.array_split(chosen, min(chosen.size, 1 + chosen.size * draws // _AT_ONCE))
    lives = np.concatenate([_draw(likelihood, data, points, piece, rng) for piece in pieces], axis=-1)
    labels = {"age": data.lower[chosen], "count": data.count[chosen]}
    if data._subject is not None:
        labels["subject"] = np.asarray(data.subject)[chosen]
    result = inference_data.dataset({"remaining_life": lives}, row=chosen)["remaining_life"]
    return result.assign_coords({name: ("row", values) for name, values in labels.items()})


def _surviving(data: Lifetimes, rows: ArrayLike | None) -> np.ndarray:
    alive = np.flatnonzero(~data.event & data._last & (data.count > 0))
    chosen = alive if rows is None else np.atleast_1d(rows)
    chosen = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
    if (others := np.setdiff1d(chosen, alive)).size:
        raise ValueError(
            f"rows are positions of surviving units in the data, unlike {listing(others.tolist())}."
        )
    if not chosen.size:
        raise ValueError(
            "No unit is still working. For a unit of some age, use mean_residual_life(age) or "
            "quantile(p, given=age)."
        )
    return chosen.astype(int)


def _draw(
    likelihood: Likelihood, data: Lifetimes, points: np.ndarray, rows: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    law, ages, cutoffs = law_of_rows(likelihood, points, rows), data.lower[rows], data.cutoff[rows]
    with quiet():
        so_far, share = law.logsf(ages), rng.uniform(size=(*points.shape[:-1], rows.size))
        if np.isfinite(cutoffs).any():  # such a unit is known to fail by its cutoff
            share *= np.where(np.isfinite(cutoffs), -np.expm1(law.logsf(cutoffs) - so_far), 1.0)
        log_survival = so_far + np.log1p(-share)
        return np.maximum(law._quantile(np.log(-np.expm1(log_survival)) - log_survival) - ages, 0.0)
