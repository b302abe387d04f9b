"""Probability plots. In a regression each row's times are first carried to the average unit."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from .._errors import DataError
from ..data.descriptive import plotting_positions
from ..data.nonparametric import survival_curve
from . import _layers
from ._series import ADJUSTED, Series, doubts, modelled, samples, single_series, summary
from ._style import GREY, MODEL, Span, axes, colour, drawn, finish, ink, marker, note, plain, thin, with_unit

_MOST_POINTS = 600


def _positions(s: Series, whole: bool = False) -> tuple[np.ndarray, np.ndarray, str]:
    """Return times, the shares failed by then, and a remark if these are only some of them.

    With ``whole``, a share is the top of its step, as a discrete cdf is, and not the middle.
    """
    if s.data is None:
        raise TypeError("A probability plot needs data beside a frozen law: pass [data, law].")
    table = plotting_positions(s.data)
    table = table[table["failures"] > 0.01]  # Turnbull's estimate leaves traces of mass in empty intervals
    time, share = table["time"].to_numpy(), table["cdf"].to_numpy()
    if whole:
        curve = survival_curve(s.data)
        share = 1 - curve.survival[np.searchsorted(curve.time, time)]
        time, share = time[share < 1], share[share < 1]
    if not time.size:
        raise DataError(
            "A probability plot needs failures that mark a share between 0 and 1; there are none."
        )
    kept = thin(time.size, _MOST_POINTS, np.log(share) - np.log1p(-share))
    return time[kept], share[kept], f"{kept.size} of {time.size:,} points" * (kept.size < time.size)


def _points(ax: Axes, x: np.ndarray, y: np.ndarray, i: int, label: str, **options: Any) -> None:
    look: dict[str, Any] = {
        "color": colour(i),
        "markersize": 4.5 if x.size < 120 else 3,
        "gid": MODEL,
    } | options
    ax.plot(x, y, marker(i), markerfacecolor="none", label=plain(label), **look)


def _remark(ax: Axes, given: list[Series], thinned: list[str]) -> None:
    parts = [doubts(given), ADJUSTED * any(s.pooled for s in given), max(thinned)]
    note(ax, "; ".join(filter(None, parts)))


def _diagonal(ax: Axes, span: Span) -> None:
    ax.plot([span.low, span.high], [span.low, span.high], color=GREY, linewidth=1, zorder=1, gid="diagonal")
    span.apply(ax, "x")
    span.apply(ax, "y")


def pp(results: Any, *, level: float | None = 0.95, member: Any = None, ax: Axes | None = None) -> Axes:
    """Draw the share that had failed by each failure time against the model's probability.

    A fit's band around the diagonal is the posterior uncertainty of that probability. It leaves out the
    scatter of the sample, so points of a sound model may lie outside it.

    Parameters
    ----------
    results, level, member, ax
        As for `survival`. Each row of a regression is judged by its own covariates and group.

    Returns
    -------
    matplotlib.axes.Axes
    """
    given = modelled(single_series(results, member))
    found = [s.adjusted() for s in given]
    positions = [_positions(s, s.discrete) for s in found]
    ax = axes(ax)
    top = ax.get_xlim()[1] / 1.05 if drawn(ax) else 0.0
    for i, (s, (time, share, _)) in enumerate(zip(found, positions), drawn(ax)):
        rows = summary(s.values("cdf", time), level)
        _points(ax, rows[0], share, i, s.label)
        _layers.band(ax, rows[0], rows[1:], i, level)
        top = max(top, share.max(), rows[0].max())
    _diagonal(ax, Span(0.0, 1.0 if top > 0.7 else 1.05 * top, False))
    _remark(ax, given, [remark for *_, remark in positions])
    return finish(ax, "Model probability", "Observed probability", "upper left")


def qq(
    results: Any,
    *,
    level: float | None = 0.95,
    member: Any = None,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the failure times against the model's quantiles.

    A fit's band around the diagonal is the posterior uncertainty of each quantile, as in `pp`.

    Parameters
    ----------
    results, level, member, log, ax
        As for `survival`. The times of a regression are adjusted to the average unit.

    Returns
    -------
    matplotlib.axes.Axes
    """
    given = modelled(single_series(results, member))
    found = [s.adjusted() for s in given]
    positions = [_positions(s) for s in found]
    quantiles = [summary(s.quantiles(share), level) for s, (_, share, _) in zip(found, positions)]
    covered = [*(time for time, *_ in positions), *(rows[0] for rows in quantiles)]
    ax = axes(ax)
    span = Span.of([*covered, np.array(ax.get_xlim() if drawn(ax) else [])], log)
    for i, (s, (time, *_), rows) in enumerate(zip(found, positions, quantiles), drawn(ax)):
        finite = np.isfinite(rows[0])  # a model with a cured share never reaches the highest shares
        beyond = f" ({(~finite).sum()} at infinity)" * (not finite.all())
        _points(ax, rows[0, finite], time[finite], i, s.label + beyond)
        _layers.band(ax, rows[0, finite], np.minimum(rows[1:, finite], 2 * abs(span.high)), i, level)
    _diagonal(ax, span)
    _remark(ax, given, [remark for *_, remark in positions])
    unit = found[0].unit
    return finish(ax, with_unit("Model quantile", unit), with_unit("Observed time", unit), "upper left")


def _paper(share: Any) -> np.ndarray:
    return np.log(-np.log1p(-np.asarray(share)))


def _rule(ax: Axes, low: float, high: float) -> None:
    """Mark the height log(-log S) in percent failed, leaving out marks that would crowd."""
    marks: list[float] = []
    small = 10.0 ** -np.arange(1, 13)
    for mark in (10, 1, 90, 50, 99.9, *small, 99, 5, 20, 2, 70, 30, *5 * small, *2 * small):
        height = _paper(mark / 100)
        if low <= height <= high and all(abs(height - _paper(m / 100)) > (high - low) / 16 for m in marks):
            marks.append(mark)
    ax.set_yticks(_paper(np.sort(marks) / 100), [f"{mark:g}" for mark in sorted(marks)])
    ax.yaxis.set_minor_locator(ticker.NullLocator())
    ax.set_ylim(low, high)


def weibull_paper(
    results: Any, *, level: float | None = 0.95, member: Any = None, ax: Axes | None = None
) -> Axes:
    """Draw failures and models on Weibull probability paper, where a Weibull law is a straight line.

    The height is log(-log S), marked in percent failed, and time is on a logarithmic axis. If every unit
    entered late, S is survival given the first entry, and a Weibull law bends.

    Parameters
    ----------
    results, level, member, ax
        As for `survival`; data alone also serve. The times of a regression are adjusted to the average unit.

    Returns
    -------
    matplotlib.axes.Axes
    """
    given = single_series(results, member)
    found = [s.adjusted() for s in given]
    distinct = samples(found) or found
    positions = [_positions(s, s.discrete) for s in distinct]
    if any(time.min() < 0 or time.max() == 0 for time, *_ in positions):
        raise DataError("Weibull paper has a logarithmic axis of time, so it needs positive failure times.")
    ends = [np.array([time[time > 0].min(), s.times().max()]) for s, (time, *_) in zip(distinct, positions)]
    ax = axes(ax)
    first, heights = drawn(ax), _paper(np.concatenate([share[time > 0] for time, share, _ in positions]))
    span = Span.of([*ends, np.array(ax.get_xlim() if first else [])], log=True)
    limits = [heights.min() - 0.6, heights.max() + 0.5, *(ax.get_ylim() if first else ())]
    for s, (time, share, _) in zip(distinct, positions):
        i, look = first + [other is s for other in found].index(True), {"gid": "data"}
        name = s.part or s.name * (len(distinct) > 1)
        look |= {"color": ink()} if len(distinct) == 1 else {}
        _points(ax, time[time > 0], _paper(share[time > 0]), i, "Failures" + f", {name}" * bool(name), **look)
    for i, s in enumerate(found, first):
        if s.model is not None:
            times = span.grid(200, s.discrete)
            times = times[(times > s.start) & (times > 0)]
            rows = np.log(summary(s.values("cumulative_hazard", times), level).clip(1e-300, 1e300))
            _layers.line(ax, times, rows[0], i, s.label)
            _layers.band(ax, times, rows[1:], i, level)
    span.apply(ax)
    _rule(ax, min(limits), max(limits))
    _remark(ax, given, [remark for *_, remark in positions])
    late = ", given the first entry" * any(s.start > -np.inf for s in found)
    return finish(ax, with_unit("Time", found[0].unit), f"Percent failed{late}", "upper left")
