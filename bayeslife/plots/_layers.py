"""Data and models as layers of a plot against time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..data.containers import Lifetimes
from ..data.nonparametric import Curve, survival_curve
from ._series import first_entry
from ._style import MODEL, Span, colour, dash, percent, plain, thin

_MOST_STEPS, _MOST_MARKS = 1500, 120


def corners(curve: Curve, low: float, most: int = _MOST_STEPS) -> tuple[np.ndarray, np.ndarray]:
    """Return the vertices of a survival curve from ``low`` on. It falls straight across an interval."""
    kept = thin(curve.time.size, most, curve.time, -curve.survival)
    since = np.where(curve.since > -np.inf, curve.since, np.minimum(low, curve.time))
    x = np.column_stack([since[kept], curve.time[kept]]).ravel()
    y = np.column_stack([curve.before[kept], curve.survival[kept]]).ravel()
    return np.append(min(low, x[0]), x), np.append(1.0, y)


def has_intervals(data: Lifetimes) -> bool:
    """Whether some failure is known only to lie in an interval."""
    return bool((data.event & (data.lower < data.upper) & (data.count > 0)).any())


def steps(ax: Axes, data: Lifetimes, span: Span, rising: bool, shade: Any, name: str = "") -> float:
    """Draw the nonparametric survival curve or cdf, with marks for censoring, and return how far it moves."""
    curve = survival_curve(data)
    x, y = corners(curve, max(span.low, first_entry(data)))
    kind = "Turnbull" if has_intervals(data) else "ECDF" if rising and data.is_complete else "Kaplan-Meier"
    label = plain(f"{kind}, {name}" if name else kind)
    ax.plot(x, 1 - y if rising else y, color=shade, linewidth=1.0, label=label, gid="data", zorder=2.5)
    censored = np.unique(data.lower[~data.event & (data.count > 0)])
    if censored.size:
        marks = censored[thin(censored.size, _MOST_MARKS)]
        y = np.append(1.0, curve.survival)[np.searchsorted(curve.time, marks, side="right")]
        label = "Censored" if marks.size == censored.size else "Censored (a selection)"
        ax.plot(marks, 1 - y if rising else y, "|", color=shade, markersize=7, label=label, gid="censored")
    return float(1 - curve.survival[-1])


def _edges(data: Lifetimes, curve: Curve, span: Span, bins: int | None) -> np.ndarray:
    falls = curve.survival < curve.before
    time, since = curve.time[falls], np.maximum(curve.since[falls], span.low)
    bins = bins or int(np.clip(np.ceil(2 * data.n_failures ** (1 / 3)), 3, 60))
    # Censored units that outlive the last failure show that nothing failed there, so the bins cover them too.
    low, high = max(since[0], span.low), curve.time[-1] if curve.survival[-1] > 0 else time[-1]
    spaced = np.geomspace if span.log else np.linspace
    if has_intervals(data) and high > low:
        if (time - since).sum() < (high - low) / 2:  # a few steep steps, as from one inspection of each unit
            bins, low = min(bins, max(int((curve.failures > 0.01).sum()) // 2, 2)), span.low
        # The data cannot say where in an interval its mass lies, so no edge may cut one.
        edges = spaced(low, high, bins + 1)
        cut = np.searchsorted(time, edges).clip(max=time.size - 1)
        nearer = np.where(edges - since[cut] < time[cut] - edges, since[cut], time[cut])
        return np.unique(np.where((edges > since[cut]) & (edges < time[cut]), nearer, edges))
    if (
        span.log and high > low and (time == np.floor(time)).all()
    ):  # whole numbers lie in the middle of their bins
        return np.unique(np.append(np.ceil(low) - 0.5, np.floor(spaced(low, high, bins + 1)[1:]) + 0.5))
    if high <= low:
        return np.array([low, low]) + np.array([-1, 1]) * 0.02 * (low if span.log else span.high - span.low)
    step = np.diff(time).min() if time.size > 1 else 0.0
    if not span.log and step > (high - low) / 2000:
        multiples = (time - low) / step
        if np.allclose(multiples, multiples.round(), rtol=0, atol=1e-6):  # give each bin as many of them
            width = step * max(1, round((high - low) / bins / step))
            return low - step / 2 + width * np.arange((high - low + step / 2) // width + 2)
    return spaced(span.low if not span.log and low - span.low < (high - low) / bins else low, high, bins + 1)


def histogram(data: Lifetimes, span: Span, bins: Any) -> tuple[np.ndarray, np.ndarray] | None:
    """Return heights and edges whose areas are the falls of the survival curve; None without failures."""
    if not data.n_failures:
        return None
    curve = survival_curve(data)
    edges = np.asarray(bins, dtype=float) if np.ndim(bins) else _edges(data, curve, span, bins)
    if edges.size < 2 or not (np.diff(edges) > 0).all() or (span.log and edges[0] <= 0):
        raise ValueError(f"bins is a number of bins, or increasing edges that lie on the axis; got {bins!r}.")
    x, y = corners(curve, span.low, curve.time.size)
    left = np.interp(np.append(np.nextafter(edges[0], -np.inf), edges[1:]), x, y, left=1.0)
    return -np.diff(left) / np.diff(np.log(edges) if span.log else edges), edges


def band(ax: Axes, x: np.ndarray, ends: np.ndarray, i: int, level: Any, **options: Any) -> None:
    """Shade a credible band, if there is one."""
    if len(ends):
        label = f"{percent(level)} credible band"
        ax.fill_between(
            x, *ends, color=colour(i), alpha=0.17, linewidth=0, label=label, gid="band", **options
        )


def line(ax: Axes, x: np.ndarray, y: np.ndarray, i: int, label: str, **options: Any) -> None:
    """Draw the curve of the i-th model."""
    style = {"color": colour(i), "linestyle": dash(i), "linewidth": 1.8, "zorder": 3} | options
    ax.plot(x, y, label=plain(label), gid=MODEL, **style)
