"""The layers of a plot: a model's line and band, the data's steps or points, marks, and rows of dots."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from ..._lazy import pd
from ...data import nonparametric
from ...data.containers import Lifetimes
from ...estimands import Band
from ...queries import empirical
from .style import GREY, MODEL, Look, Span, axes, colour, dash, marker, plain, thin

MOST_STEPS, MOST_POINTS, MOST_MARKS = 1500, 600, 120
_TABLE_TOP, _ROW, _NAME_GAP = 38, 12, 20  # points, in the table of numbers at risk


class Pen(NamedTuple):
    """The number of a series' colour, and of its dashes."""

    colour: int
    dash: int


def line(ax: Axes, x: np.ndarray, y: np.ndarray, i: int, label: str, **options: Any) -> None:
    look: Look = {"color": colour(i), "linestyle": dash(i), "linewidth": 1.8, "zorder": 3} | options
    ax.plot(x, y, label=plain(label, 40), gid=MODEL, **look)


def band(ax: Axes, x: np.ndarray, curve: Band, i: int, **options: Any) -> None:
    """Shade a curve's band, if it has one."""
    if len(curve.ends):
        look: Look = {"color": colour(i), "alpha": 0.17, "linewidth": 0} | options
        ax.fill_between(x, *curve.ends, label=curve.label or None, gid="band", **look)


def points(ax: Axes, x: np.ndarray, y: np.ndarray, i: int, label: str, **options: Any) -> None:
    look: Look = {"color": colour(i), "markersize": 4.5 if x.size < 120 else 3, "gid": MODEL} | options
    ax.plot(x, y, marker(i), markerfacecolor="none", label=plain(label, 50), **look)


def positions(data: object, discrete: bool = False) -> tuple[np.ndarray, np.ndarray, str]:
    """Return the times and the shares failed of a probability plot, and a remark if these are only some."""
    if not isinstance(data, Lifetimes):
        raise TypeError("A probability plot needs data beside a frozen law: pass [data, law].")
    time, share = empirical.shares_failed(data, discrete)
    kept = thin(time.size, MOST_POINTS, np.log(share) - np.log1p(-share))
    return time[kept], share[kept], f"{kept.size} of {time.size:,} points" if kept.size < time.size else ""


def corners(curve: nonparametric.Curve, low: float, most: int = MOST_STEPS) -> tuple[np.ndarray, np.ndarray]:
    """Return the vertices of about ``most`` steps of a survival curve, from ``low`` on."""
    return empirical.corners(curve, low, thin(curve.time.size, most, curve.time, -curve.survival))


def steps(
    ax: Axes, data: Lifetimes, span: Span, rising: bool, shade: ColorType, name: str = "", width: float = 1.0
) -> float:
    """Draw the nonparametric survival curve or cdf, with marks for censoring, and return how far it moves."""
    curve = nonparametric.survival_curve(data)
    x, y = corners(curve, max(span.low, empirical.observed_window(data)[0]))
    kind = "ECDF" if rising and data.is_complete else empirical.estimator(data)
    label = plain(f"{kind}, {name}" if name else kind)
    ax.plot(x, 1 - y if rising else y, color=shade, linewidth=width, label=label, gid="data", zorder=2.5)
    if (censored := empirical.suspensions(data)).size:
        marks = censored[thin(censored.size, MOST_MARKS)]
        y = np.append(1.0, curve.survival)[np.searchsorted(curve.time, marks, side="right")]
        label = "Censored" if marks.size == censored.size else "Censored (a selection)"
        ax.plot(marks, 1 - y if rising else y, "|", color=shade, markersize=7, label=label, gid="censored")
    return float(1 - curve.survival[-1])


def extrapolation(ax: Axes, span: Span, last: float) -> None:
    """Shade the times after the ``last`` in the data, unless they are only the margin of the plot."""
    for earlier in [artist for artist in (*ax.patches, *ax.texts) if artist.get_gid() == "extrapolation"]:
        earlier.remove()
    if last < span.grid(21)[-2]:
        shade_extrapolation(ax, max(last, span.low), span.high)


def shade_extrapolation(ax: Axes, low: float, high: float) -> None:
    """Mark a stretch of the x axis as lying beyond the data. The limits of the axis must be set."""
    ax.axvspan(low, high, gid="extrapolation", color=GREY, alpha=0.13, linewidth=0, zorder=0.5)
    left, right = (ax.transData + ax.transAxes.inverted()).transform([(low, 1), (high, 1)])[:, 0]
    words = ax.text((left + right) / 2, 0.99, "Extrapolation", transform=ax.transAxes, ha="center", va="top")
    words.set(color=GREY, fontsize="x-small", rotation=90 if right - left < 0.2 else 0)
    words.set(zorder=2, gid="extrapolation")


def numbers_at_risk(ax: Axes, rows: list[tuple[str, Lifetimes, ColorType]]) -> float:
    """Write the numbers at risk under the ticks, for each name, sample and colour. Return their height."""
    low, high = ax.get_xlim()
    ticks = np.array([tick for tick in ax.get_xticks() if low <= tick <= high])
    look: Look = {"textcoords": "offset points", "fontsize": "small", "va": "top"}
    margin: Look = look | {"xy": (0, 0), "xycoords": "axes fraction", "ha": "right"}
    cell: Look = look | {"xycoords": ax.get_xaxis_transform(), "ha": "center", "annotation_clip": False}
    heading = _ROW - _TABLE_TOP if rows[0][0] else -_TABLE_TOP
    ax.annotate("At risk", xytext=(-_NAME_GAP, heading), weight="bold", **margin)
    for row, (name, data, shade) in enumerate(rows):
        drop = -_TABLE_TOP - _ROW * row
        ax.annotate(plain(name, 200), xytext=(-_NAME_GAP, drop), color=shade, **margin)
        # Those who enter at the very start are at risk there.
        first = low + 1e-9 * abs(low) if empirical.observed_window(data)[0] == low else -np.inf
        for tick, count in zip(ticks, nonparametric.numbers_at_risk(data, np.maximum(ticks, first))):
            ax.annotate(f"{count:,}", (tick, 0), (0, drop), color=shade, gid="at risk", **cell)
    return _ROW * len(rows) + 6.0


def labelled_rows(ax: Axes | None, labels: Sequence[object], height: float = 0.32) -> Axes:
    """Return axes with a labelled row for each entry, the first on top."""
    texts = [plain(label, 36) for label in labels]
    lines = max(text.count("\n") + 1 for text in texts)
    ax = axes(ax, (7.2, max(2.8, 1.4 + len(texts) * max(height, 0.17 * lines + 0.1))))
    ax.set_yticks(range(len(texts)), texts, fontsize="small")
    ax.set_ylim(len(texts) - 0.5, -0.5)
    return ax


def dots(ax: Axes | None, table: "pd.DataFrame") -> Axes:
    """Draw a row for each row of a table, and a kind of marker for each column."""
    count = table.shape[1]
    ax = labelled_rows(ax, list(table.index), 0.2 + 0.05 * count)
    for i, (name, column) in enumerate(table.items()):
        rows = np.arange(len(table)) + (i - (count - 1) / 2) * min(0.15, 0.7 / count)
        ax.plot(column.to_numpy(float), rows, marker(i), color=colour(i), markersize=5, label=plain(name, 24))
    for row in range(1, len(table), 2):
        ax.axhspan(row - 0.5, row + 0.5, color=GREY, alpha=0.08, linewidth=0)
    ax.axvline(0, color=GREY, linewidth=1, zorder=1)
    return ax


def compress(ax: Axes, gaps: np.ndarray) -> None:
    """Keep the close rivals apart where a hopeless one lies far away."""
    gaps = np.abs(gaps[np.isfinite(gaps)])
    if gaps.max(initial=0) > 100 and (gaps[gaps > 0] < gaps.max() / 20).any():
        ax.set_xscale("symlog", linthresh=10)
        ax.xaxis.set_major_formatter("{x:g}")
