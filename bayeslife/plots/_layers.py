"""Data and models as layers of a plot against time."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ..data import nonparametric
from ..data.containers import Lifetimes
from ..data.nonparametric import Curve, survival_curve
from ._bands import Band
from ._series import Series, first_entry, samples
from ._style import GREY, MODEL, Span, colour, dash, plain, thin

_MOST_STEPS, _MOST_MARKS = 1500, 120
_TABLE_TOP, _ROW, _NAME_GAP = 38, 12, 20  # points, in the table of numbers at risk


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


def estimator(data: Lifetimes) -> str:
    """Return the name of the survival curve that `survival_curve` gives."""
    if has_intervals(data):
        return "Turnbull"
    if not data._truncated:
        return "Kaplan-Meier"
    return "Efron-Petrosian" if data.entry.min() < data.entry.max() else "Lynden-Bell"


def steps(
    ax: Axes, data: Lifetimes, span: Span, rising: bool, shade: Any, name: str = "", width: float = 1.0
) -> float:
    """Draw the nonparametric survival curve or cdf, with marks for censoring, and return how far it moves."""
    curve = survival_curve(data)
    x, y = corners(curve, max(span.low, first_entry(data)))
    kind = "ECDF" if rising and data.is_complete else estimator(data)
    label = plain(f"{kind}, {name}" if name else kind)
    ax.plot(x, 1 - y if rising else y, color=shade, linewidth=width, label=label, gid="data", zorder=2.5)
    censored = np.unique(data.lower[~data.event & (data.count > 0) & data._last])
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


class Pen(NamedTuple):
    """The number of a series' colour, and of its dashes."""

    colour: int
    dash: int


def pens(found: list[Series], first: int) -> dict[Series, Pen]:
    """Give each series a pen. Of several models of the same arms, the colour tells the arm."""
    names, parts = (list(dict.fromkeys(words)) for words in zip(*((s.name, s.part) for s in found)))
    if len(names) > 1 and len(parts) > 1 and len(samples(found)) <= len(parts):
        return {s: Pen(first + parts.index(s.part), first + names.index(s.name)) for s in found}
    return {s: Pen(i, i) for i, s in enumerate(found, first)}


def curve_label(s: Series, found: list[Series]) -> str:
    """Return a model's entry in the legend, without its name if the plot has no other."""
    is_alone = len({other.name for other in found if other.model is not None}) == 1
    return s.part if is_alone and s.part and not s.member else s.label


def model_name(found: list[Series]) -> str:
    """Return the title of a legend whose entries leave out the model's name."""
    unnamed = {s.name for s in found if s.model is not None and curve_label(s, found) != s.label}
    return plain(unnamed.pop(), 40) if unnamed else ""


def band(ax: Axes, x: np.ndarray, curve: Band, i: int, **options: Any) -> None:
    """Shade a curve's band, if it has one."""
    if len(curve.ends):
        look: dict[str, Any] = {"color": colour(i), "alpha": 0.17, "linewidth": 0} | options
        ax.fill_between(x, *curve.ends, label=curve.label, gid="band", **look)


def line(ax: Axes, x: np.ndarray, y: np.ndarray, i: int, label: str, **options: Any) -> None:
    """Draw the curve of the i-th model."""
    style = {"color": colour(i), "linestyle": dash(i), "linewidth": 1.8, "zorder": 3} | options
    ax.plot(x, y, label=plain(label, 40), gid=MODEL, **style)


def extrapolation(ax: Axes, span: Span, last: float) -> None:
    """Shade the times after the ``last`` in the data, unless they are only the margin of the plot."""
    for earlier in [artist for artist in (*ax.patches, *ax.texts) if artist.get_gid() == "extrapolation"]:
        earlier.remove()
    if last < span.grid(21)[-2]:
        shade_extrapolation(ax, max(last, span.low), span.high)


def shade_extrapolation(ax: Axes, low: float, high: float) -> None:
    """Mark a stretch of the x axis as lying beyond the data. The limits of the axis must be set."""
    look: dict[str, Any] = {"color": GREY, "alpha": 0.13, "linewidth": 0, "zorder": 0.5}
    ax.axvspan(low, high, gid="extrapolation", **look)
    left, right = (ax.transData + ax.transAxes.inverted()).transform([(low, 1), (high, 1)])[:, 0]
    words: dict[str, Any] = {"color": GREY, "fontsize": "x-small", "ha": "center", "va": "top", "zorder": 2}
    turned = 90 * (right - left < 0.2)
    ax.text(
        (left + right) / 2,
        0.99,
        "Extrapolation",
        transform=ax.transAxes,
        rotation=turned,
        gid="extrapolation",
        **words,
    )


def numbers_at_risk(ax: Axes, rows: list[tuple[str, Lifetimes, Any]]) -> float:
    """Write the numbers at risk under the ticks, for each name, sample and colour. Return their height."""
    low, high = ax.get_xlim()
    ticks = np.array([tick for tick in ax.get_xticks() if low <= tick <= high])
    look: dict[str, Any] = {"textcoords": "offset points", "fontsize": "small", "va": "top"}
    margin: dict[str, Any] = {"xy": (0, 0), "xycoords": "axes fraction", "ha": "right"} | look
    ax.annotate(
        "At risk", xytext=(-_NAME_GAP, -_TABLE_TOP + _ROW * bool(rows[0][0])), weight="bold", **margin
    )
    for row, (name, data, shade) in enumerate(rows):
        drop = -_TABLE_TOP - _ROW * row
        ax.annotate(plain(name, 200), xytext=(-_NAME_GAP, drop), color=shade, **margin)
        # Those who enter at the very start are at risk there.
        counts = nonparametric.numbers_at_risk(data, np.maximum(ticks, _just_after_entry(data, low)))
        for tick, count in zip(ticks, counts):
            place: dict[str, Any] = {
                "xy": (tick, 0),
                "xycoords": ax.get_xaxis_transform(),
                "xytext": (0, drop),
            } | look
            ax.annotate(f"{count:,}", ha="center", color=shade, annotation_clip=False, gid="at risk", **place)
    return _ROW * len(rows) + 6.0


def _just_after_entry(data: Lifetimes, low: float) -> float:
    return low + 1e-9 * abs(low) if first_entry(data) == low else -np.inf
