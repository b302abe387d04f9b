"""The numbers that sum up draws, with equal-tailed, one-sided or highest-density intervals."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._lazy import xr
from .._named import DRAWS
from .._tables import labelled, row_words
from .._text import interval_labels, tails_of
from .._types import Side
from ..numerics.arrays import quiet
from ..queries.meaning import EACH_ROW

SAMPLE = ("chain", "draw")
_HUGE = 1e300  # stands in for an infinite draw, so that widths can be compared


def _highest_density(values: np.ndarray, level: float) -> np.ndarray:
    from arviz_stats.base import array_stats

    ends = array_stats.hdi(np.clip(values, -_HUGE, _HUGE).T, level).T
    return np.where(np.abs(ends) >= _HUGE, np.sign(ends) * np.inf, ends)


def describe_draws(values: np.ndarray, level: float, side: str, hdi: bool) -> dict[str, np.ndarray]:
    """Return the columns of a summary of draws of shape (draws, entries)."""
    tails = zip(interval_labels(level, side), tails_of(level, side))
    bounds = {label: tail for label, tail in tails if 0 < tail < 1}
    if hdi and side != "both":
        raise ValueError("A highest-density interval has two ends. Give hdi=True or a side, not both.")
    with quiet():
        labels = list(bounds)
        method = "inverted_cdf" if np.isinf(values).any() else "linear"
        median, *ends = np.quantile(values, [0.5, *bounds.values()], axis=0, method=method)  # type: ignore[call-overload]
        if hdi:
            labels, ends = ["hdi_lower", "hdi_upper"], _highest_density(values, level)
        moments = {"mean": values.mean(axis=0), "sd": values.std(axis=0, ddof=1)}
    return {"median": median, **dict(zip(labels, ends)), **moments}


def parameter_table(
    rows: dict[str, np.ndarray], level: float = 0.95, side: Side = "both", hdi: bool = False
) -> pd.DataFrame:
    """Summarise named draws of shape (chain, draw), with their diagnostics."""
    from arviz_stats.base import array_stats

    values = np.array(list(rows.values()))
    with np.errstate(all="ignore"):
        columns = {
            **describe_draws(values.reshape(len(rows), -1).T, level, side, hdi),
            "ess_bulk": array_stats.ess(values).round(),
            "ess_tail": array_stats.ess(values, method="tail", prob=(0.05, 0.95)).round(),
            "r_hat": array_stats.rhat(values) if values.shape[1] > 1 else np.nan,
        }
    return pd.DataFrame(columns, index=list(rows))


def summarize(
    draws: "xr.DataArray | xr.Dataset", level: float = 0.95, *, side: Side = "both", hdi: bool = False
) -> pd.DataFrame:
    """Summarise posterior draws, such as ``fit.survival(t)``, in a labelled table.

    Parameters
    ----------
    draws : xarray.DataArray or xarray.Dataset
        Over chain and draw (or ``sample``), and any other dimensions.
    level : float
        The probability of the interval.
    side : {"both", "lower", "upper"}
        An equal-tailed interval, or one bound: the lower one at 0.9 is the column ``10%``.
    hdi : bool
        Give the shortest interval, as ``hdi_lower`` and ``hdi_upper``.

    Returns
    -------
    pandas.DataFrame
        ``median``, the interval, ``mean`` and ``sd``, a row for each entry. If some draws are infinite,
        ``infinite_share`` says how many. When it is shown, the table says whom the answer is for.
    """
    if isinstance(draws, xr.Dataset):
        parts = {name: summarize(array, level, side=side, hdi=hdi) for name, array in draws.items()}
        table = pd.concat(parts)
        are_single = all(set(array.dims) <= set(DRAWS) for array in draws.values())
        return labelled(table.droplevel(0) if are_single else table, draws.attrs)
    if not isinstance(draws, xr.DataArray):
        raise TypeError(
            f"summarize takes draws, such as fit.quantile(0.1); got a {type(draws).__name__}. For the "
            "parameters use fit.summary(). An estimate's answers are tables already."
        )
    others = [dim for dim in draws.dims if dim not in DRAWS]
    count = int(np.prod([size for dim, size in draws.sizes.items() if dim in DRAWS]))
    values = draws.transpose(..., *others).values.reshape(count, draws.size // count)
    columns, infinite = describe_draws(values, level, side, hdi), np.isinf(values).mean(axis=0)
    columns |= {"infinite_share": infinite} if infinite.any() else {}
    attrs = dict(draws.attrs)
    if "row" in draws.coords and not draws["row"].ndim and "for" in attrs:  # one row was selected
        own = row_words(attrs).get(str(draws["row"].item()), EACH_ROW)
        attrs["for"] = attrs["for"].replace(EACH_ROW, own)
    return labelled(pd.DataFrame(columns, _index(draws, others)), attrs)


def _index(draws: "xr.DataArray", dims: list[Hashable]) -> pd.Index:
    if dims:
        index = pd.MultiIndex.from_product([draws[dim].values for dim in dims], names=dims)
        return index if len(dims) > 1 else index.get_level_values(0)
    numbers = [coord for coord in draws.coords.values() if not coord.ndim and coord.dtype.kind == "f"]
    at = ", ".join(f"{float(number):g}" for number in numbers)
    return pd.Index([f"{draws.name}({at})" if at else draws.name or "value"])
