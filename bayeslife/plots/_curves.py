"""Density, cdf, survival and hazard against time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._text import check_whole
from ..distributions.base import BaseFamily
from ..distributions.catalogue import family as look_up
from . import _layers
from ._series import Series, doubts, modelled, samples, single_series, span_of, summary
from ._style import GREY, Span, axes, choose, colour, drawn, finish, ink, marker, note, plain, with_unit

_NAMES = {"survival": "Survival", "cdf": "Share failed", "density": "Density", "hazard": "Hazard"}


def _data(ax: Axes, kind: str, found: list[Series], span: Span, bins: Any, first: int) -> float:
    """Draw each data set once, in its model's colour if there are several, and return the greatest height."""
    distinct, top = samples(found), 0.0
    for s in distinct:
        alone = len(distinct) == 1 and not (first and s.model is None)
        shade = ink() if alone else colour(first + [other is s for other in found].index(True))
        name = s.part or ("" if alone and s.model is not None else s.name)
        if kind != "density":
            top = max(top, _layers.steps(ax, s.data, span, kind == "cdf", shade, name))
        elif bars := _layers.histogram(s.data, span, bins):
            source = "Turnbull" if _layers.has_intervals(s.data) else "Kaplan-Meier"
            label = ("Histogram" if s.data.is_complete else f"Histogram from {source}") + f", {name}" * bool(
                name
            )
            look: dict[str, Any] = {
                "color": GREY if alone else shade,
                "alpha": 0.35 if alone else 0.7,
                "fill": alone,
            }
            ax.stairs(*bars, label=plain(label), gid="data", **look)
            top = max(top, bars[0].max())
    return top


def _height(rows: np.ndarray) -> float:
    """Return a top for the axis that a pole at either end, or a band that explodes, does not decide."""
    finite, skip = np.where(np.isfinite(rows), rows, 0.0), rows.shape[1] // 40
    inner = finite[:, skip : rows.shape[1] - skip]
    centre = min(finite[0].max(), 1.5 * inner[0].max())
    return max(centre, min(inner.max(), max(2 * centre, 1.5 * np.median(inner[-1]))))


def _model(ax: Axes, kind: str, s: Series, span: Span, level: float | None, i: int, label: str) -> float:
    times = span.grid(120 if s.pooled else 240, s.discrete)
    if not s.discrete and not s.pooled:  # a narrow law needs points of its own
        own = summary(s.quantiles(np.linspace(0.002, 0.998, 60), 9), None)[0]
        own = own[(own > span.low) & (own < span.high)]
        times = np.union1d(times, own) if own.size and np.ptp(own) < (span.high - span.low) / 5 else times
    rows = summary(s.values(kind, times), level)
    rows = np.where(np.isfinite(rows), rows, np.nan) * (times if kind == "density" and span.log else 1.0)
    look: dict[str, Any] = {}
    if s.discrete and kind in ("survival", "cdf"):
        look = {"drawstyle": "steps-post"}
        times, rows = np.append(times, span.high + 1), np.hstack([rows, rows[:, -1:]])
    elif s.discrete and times.size <= 60:
        look = {"marker": marker(i), "markersize": 4, "linewidth": 0.7}
    _layers.line(ax, times, rows[0], i, label, **look)
    _layers.band(ax, times, rows[1:], i, level, step="post" if "drawstyle" in look else None)
    if kind in ("survival", "cdf"):
        return float(np.nan_to_num(1 - rows if kind == "survival" else rows).max())
    return _height(rows)


def _draw(
    kind: str, found: list[Series], ax: Axes | None, level: float | None, log: bool | None, bins: Any = None
) -> Axes:
    if kind == "hazard":
        found = modelled(found)
    if log is None and ax is not None and drawn(ax):
        log = ax.get_xscale() == "log"
    span, discrete = span_of(found, log), any(s.discrete for s in found)
    ax = axes(ax)
    first, shown, ylabel = drawn(ax), span, _NAMES[kind]
    room = {"density": 1.25, "hazard": 1.08}.get(kind, 1.1)  # above the curves, for the legend
    top = (1 - ax.get_ylim()[0] if kind == "survival" else ax.get_ylim()[1]) / room if first else 0.0
    if kind != "hazard":
        top = max(top, _data(ax, kind, found, span, bins, first))
    many = len({s.name for s in found}) > 1
    for i, s in enumerate(found, first):
        if s.model is not None:
            label = s.label if many or s.member or not s.part else s.part
            top = max(top, _model(ax, kind, s, span, level, i, label + ", all rows together" * s.pooled))
    if discrete and not span.log:
        shown = replace(span, low=span.low - 0.5, high=span.high + 0.5)
    if first:
        shown = replace(shown, low=min(shown.low, ax.get_xlim()[0]), high=max(shown.high, ax.get_xlim()[1]))
    shown.apply(ax)
    if kind == "density" and span.log:
        ylabel = "Density of log time"
    elif kind in ("density", "hazard") and not discrete:
        ylabel = with_unit(ylabel, found[0].unit, per=True)
    elif kind == "density":
        ylabel = "Probability"
    if kind != "hazard" and (starts := {s.start for s in found} - {-np.inf}):
        ylabel += f", given age {starts.pop():.4g}" if len(starts) == 1 else ", given the first entry"
    if kind in ("density", "hazard"):
        ax.set_ylim(0, room * top or 1.0)
    else:  # where few have failed, the whole range would hide the curves
        ends = np.array([-0.02, 1.02]) * (room * top if 1e-9 < top < 0.5 else 1.0)
        ax.set_ylim(*(ends if kind == "cdf" else 1 - ends[::-1]))
        ax.ticklabel_format(axis="y", useOffset=False)
    hidden = span.log and any((s.times() == 0).any() for s in samples(found))
    note(ax, "; ".join(filter(None, [doubts(found), "Times of 0 lie off the axis" * hidden])))
    return finish(ax, with_unit("Time", found[0].unit), ylabel)


def survival(
    results: Any,
    *,
    level: float | None = 0.95,
    member: Any = None,
    covariates: Any = None,
    group: Any = None,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw survival curves on the Kaplan-Meier (or Turnbull) estimate, with marks for censoring.

    If every unit entered late, data and model both show survival given the first entry.

    Parameters
    ----------
    results : Estimate, Fit, Comparison, Law or data, or a list or dict of them
    level : float or None
        The probability of a fit's pointwise credible band; None leaves it out.
    member : {1, 2, "min", "max"}, optional
        For pairs: one member, or the first or last failure. By default, both members.
    covariates : DataFrame or dict, optional
        Units of a regression, each drawn against the rows that have just its covariates. By default the
        curve is the mean of those of the data's own rows.
    group : label or list of labels, optional
        Groups of a fit, or ``"new"``.
    log : bool, optional
        Whether time is on a logarithmic axis. By default it is for a very long tail.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    return _draw("survival", single_series(results, member, covariates, group), ax, level, log)


def cdf(
    results: Any,
    *,
    level: float | None = 0.95,
    member: Any = None,
    covariates: Any = None,
    group: Any = None,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw distribution functions on the empirical one, which respects censoring.

    Parameters
    ----------
    results, level, member, covariates, group, log, ax
        As for `survival`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    return _draw("cdf", single_series(results, member, covariates, group), ax, level, log)


def density(
    results: Any,
    *,
    bins: Any = None,
    level: float | None = 0.95,
    member: Any = None,
    covariates: Any = None,
    group: Any = None,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw densities on a histogram.

    A bar's area is the fall of the Kaplan-Meier curve across it, so a censored time is never counted as a
    failure. On a logarithmic axis the density is that of log time, t f(t), which keeps areas true.

    Parameters
    ----------
    results, level, member, covariates, group, log, ax
        As for `survival`.
    bins : int or array_like, optional
        About how many bins, or their edges.

    Returns
    -------
    matplotlib.axes.Axes
    """
    bins = bins if bins is None or np.ndim(bins) else check_whole("bins", bins)
    return _draw("density", single_series(results, member, covariates, group), ax, level, log, bins)


def hazard(
    results: Any,
    *,
    level: float | None = 0.95,
    member: Any = None,
    covariates: Any = None,
    group: Any = None,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw hazard rates over the range of the data.

    Parameters
    ----------
    results, level, member, covariates, group, log, ax
        As for `survival`. A regression's default is the hazard among the survivors of the data's rows.

    Returns
    -------
    matplotlib.axes.Axes
    """
    return _draw("hazard", single_series(results, member, covariates, group), ax, level, log)


def _examples(family: BaseFamily) -> list[dict[str, float]]:
    """Return parameters that vary the shape, holding a scale at 1 if there is something else to vary."""
    parameters = family._parameters
    held = [p.name for p in parameters if p.name in family._units][: len(parameters) > 1]
    patterns = [(1.0, 1.0), (0.6, 0.6), (2.0, 2.0), (4.0, 0.8), (0.7, 3.0)][
        : 4 + (len(parameters) - len(held) > 1)
    ]
    examples = []
    for pattern in patterns:
        sizes = iter(np.resize(pattern, len(parameters)))
        example = {}
        for p in parameters:
            size = 1.0 if p.name in held else float(next(sizes))
            if p.bounded:
                size = p.lower + (p.upper - p.lower) * size / (1 + size)
            example[p.name] = round(float(np.log(size)) if p.real else size, 1)
        examples.append(example)
    return [example for i, example in enumerate(examples) if example not in examples[:i]]


def _bulk(found: list[Series]) -> Span:
    """Return a range that shows most of each law, and that the longest tail does not decide."""
    lower, upper = np.transpose([s.support() for s in found])
    if upper.max() < np.inf:
        return Span(lower.min(), upper.max(), False)
    first, quartile, last = np.transpose([np.quantile(s.times(), [0.0, 0.75, 0.97]) for s in found])
    high = max(np.median(last), min(quartile.max(), 3 * np.median(last)))
    high = min(high, 6 * np.median(quartile)) if first.min() > 0 else high
    span = Span.of([first, np.array([high])], log=False)
    return replace(span, low=max(span.low, lower.min()))


def shapes(
    family: Any,
    params: Sequence[Mapping[str, float]] | Mapping[str, float] | None = None,
    kind: str = "density",
    *,
    member: Any = None,
    times: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the shapes that a family's density or hazard can take.

    Parameters
    ----------
    family : family, str, or frozen laws
        One law, a list of them, or a dict of them by label needs no ``params``.
    params : list of dict, optional
        The parameters of each curve. By default a few sets with values between 0.6 and 4.
    kind : {"density", "hazard", "survival", "cdf"}
    member : {1, 2, "min", "max"}, optional
        For a family of pairs; by default member 1.
    times : (float, float), optional
        The range of time to show.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    choose("kind", kind, list(_NAMES))
    laws, title = family, ""
    if isinstance(family, BaseFamily | str):
        family = look_up(family)
        sets = _examples(family) if params is None else [params] if isinstance(params, Mapping) else params
        frozen, title = [family.freeze(**values) for values in sets], family.name
        laws = {repr(law)[len(title) + 1 : -1] or title: law for law in frozen}
    elif params is not None:
        raise ValueError("params go with a family; a frozen law has its own.")
    found = [s for s in modelled(single_series(laws, member)) if member or s.member != 2]
    span = _bulk(found) if times is None else Span.between(times, found[0].unit)
    ax = axes(ax)
    tops = [_model(ax, kind, s, span, None, i, s.name) for i, s in enumerate(found, drawn(ax))]
    span.apply(ax)
    ax.set_ylim(0, 1.08 * min(max(tops), 3 * np.median(tops)) or 1.0)
    ax.set_title(plain(", ".join(filter(None, [title, found[0].part]))))
    return finish(ax, "Time", "Probability" if kind == "density" and found[0].discrete else _NAMES[kind])
