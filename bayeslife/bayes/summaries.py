"""The numbers that sum up draws, with equal-tailed, one-sided or highest-density intervals."""

import numpy as np

from .._text import interval_labels, tails_of
from ..numerics.arrays import quiet

_HUGE = 1e300  # stands in for an infinite draw, so that widths can be compared


def _highest_density(values: np.ndarray, level: float) -> np.ndarray:
    from arviz_stats.base import array_stats

    ends = array_stats.hdi(np.clip(values, -_HUGE, _HUGE).T, level).T
    return np.where(np.abs(ends) >= _HUGE, np.sign(ends) * np.inf, ends)


def describe_draws(values: np.ndarray, level: float, side: str, hdi: bool) -> dict[str, np.ndarray]:
    """Return the columns of a summary of draws of shape (draws, entries)."""
    bounds = {
        label: tail
        for label, tail in zip(interval_labels(level, side), tails_of(level, side))
        if 0 < tail < 1
    }
    if hdi and side != "both":
        raise ValueError("A highest-density interval has two ends. Give hdi=True or a side, not both.")
    with quiet():
        labels = list(bounds)
        method = "inverted_cdf" if np.isinf(values).any() else "linear"
        median, *ends = np.quantile(values, [0.5, *bounds.values()], axis=0, method=method)  # type: ignore[call-overload]
        if hdi:
            labels, ends = ["hdi_lower", "hdi_upper"], _highest_density(values, level)
        return {
            "median": median,
            **dict(zip(labels, ends)),
            "mean": values.mean(axis=0),
            "sd": values.std(axis=0, ddof=1),
        }
