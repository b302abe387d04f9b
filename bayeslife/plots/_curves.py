"""Survival, cdf, density, hazard and cumulative incidence against time."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from .._errors import DataError
from .._text import check_whole, interval_labels, percent
from .._types import Group, Label, Member, Table
from ..data.containers import Lifetimes
from ..data.descriptive import aalen_johansen, has_masked_failures
from ..data.nonparametric import survival_curve
from ..estimands import Band, Interval
from ..flags import by_code, collected, warn
from ..queries import empirical
from ..queries.curves import changes_in_time
from ._drawing import layers, style
from ._drawing.layers import Pen
from ._drawing.style import GREY, Look, Span, Times, colour, ink, plain
from ._series import labels
from ._series.arguments import By, Results, causes_of, single_series
from ._series.series import (
    Series,
    banded,
    gaps_of_levels,
    interval_of,
    is_one_sample,
    last_seen,
    modelled,
    samples,
    span_of,
)

_SHARES = {"survival": "Survival", "cdf": "Share failed", "incidence": "Cumulative incidence"}
NAMES = _SHARES | {"density": "Density", "hazard": "Hazard"}
_ROOM = {"density": 1.25, "hazard": 1.08}  # above the curves, for the legend
_WIDE = 30.0  # the ratio between hazards beyond which their axis is logarithmic


def survival(
    results: Results,
    *,
    level: float | None = 0.95,
    member: Member | None = None,
    covariates: Table | None = None,
    group: Group | None = None,
    by: By = None,
    standardise: bool = True,
    times: Times = None,
    at_risk: bool = False,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw survival curves on the Kaplan-Meier (or Turnbull) estimate, with marks for censoring.

    If every unit entered late, data and model both show survival given the first entry. If every unit has a
    cutoff, both are given failure by the last one.

    Parameters
    ----------
    results : Estimate, Fit, Comparison, Law or data, or a list or dict of them
    level : float or None
        That of the pointwise band: credible for a fit, and Wald's for an estimate. None leaves it out.
        More than five levels of ``by`` get none, as these would hide each other.
    member : {1, 2, "min", "max"}, optional
        For pairs: one member, or the first or last failure. By default, both members.
    covariates : DataFrame or dict, optional
        Units of a regression, each drawn against the rows that have just its covariates. By default the
        curve is the mean of those of the data's own rows.
    group : label or list of labels, optional
        Groups of a fit, or ``"new"``.
    by : str, list of str or array_like, optional
        Covariates, or a label for each row: each level gets a curve, beside the estimate from its own rows.
        A number with many values is cut at its quartiles. ``"auto"`` takes all of a regression's covariates
        if they have few values together, and otherwise the one that matters most.
    standardise : bool
        Whether a level's curve is the mean over all rows, as if each had that level, like a `contrast`. If
        not, or if the model cannot set the level, it is the mean over the level's own rows, which is what
        their Kaplan-Meier curve estimates.
    times : float or array_like, optional
        The range of time to show, or its end. What lies beyond the data is shaded as extrapolation.
    at_risk : bool
        Whether to write the numbers at risk under the axis.
    log : bool, optional
        Whether time is on a logarithmic axis. By default it is for a very long tail.
    ax : matplotlib.axes.Axes, optional
    """
    found = single_series(results, member, covariates, group, by, standardise)
    return _TimePlot("survival", found, level, log, times, at_risk=at_risk).draw(ax)


def cdf(
    results: Results,
    *,
    level: float | None = 0.95,
    member: Member | None = None,
    covariates: Table | None = None,
    group: Group | None = None,
    by: By = None,
    standardise: bool = True,
    times: Times = None,
    at_risk: bool = False,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw distribution functions on the empirical one, which respects censoring.

    Parameters
    ----------
    results, level, member, covariates, group, by, standardise, times, at_risk, log, ax
        As for `survival`.
    """
    found = single_series(results, member, covariates, group, by, standardise)
    return _TimePlot("cdf", found, level, log, times, at_risk=at_risk).draw(ax)


def density(
    results: Results,
    *,
    bins: int | ArrayLike | None = None,
    level: float | None = 0.95,
    member: Member | None = None,
    covariates: Table | None = None,
    group: Group | None = None,
    by: By = None,
    standardise: bool = True,
    times: Times = None,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw densities on a histogram.

    A bar's area is the fall of the Kaplan-Meier curve across it, so a censored time is never counted as a
    failure. On a logarithmic axis the density is that of log time, t f(t), which keeps areas true.

    Parameters
    ----------
    results, level, member, covariates, group, by, standardise, times, log, ax
        As for `survival`.
    bins : int or array_like, optional
        About how many bins, or their edges.
    """
    bins = bins if bins is None or np.ndim(bins) else check_whole("bins", bins)
    found = single_series(results, member, covariates, group, by, standardise)
    return _TimePlot("density", found, level, log, times, bins).draw(ax)


def hazard(
    results: Results,
    *,
    level: float | None = 0.95,
    member: Member | None = None,
    covariates: Table | None = None,
    group: Group | None = None,
    by: By = None,
    standardise: bool = True,
    times: Times = None,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw hazard rates. Those of levels that lie far apart get a logarithmic axis.

    Parameters
    ----------
    results, level, member, covariates, group, by, standardise, times, log, ax
        As for `survival`. The hazard of many rows is that among their survivors.
    """
    found = modelled(single_series(results, member, covariates, group, by, standardise))
    return _TimePlot("hazard", found, level, log, times).draw(ax)


def incidence(
    results: Results,
    cause: Label | None = None,
    *,
    level: float | None = 0.95,
    covariates: Table | None = None,
    group: Group | None = None,
    by: By = None,
    standardise: bool = True,
    times: Times = None,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the probability of having failed from each cause, on the Aalen-Johansen estimate.

    Parameters
    ----------
    results : a result or a law of `generators.CompetingRisks`, or data with causes; or a list or dict of them
        Data alone are drawn with the intervals of their estimate.
    cause : str, optional
        The one cause to show; by default all.
    level, covariates, group, by, standardise, times, log, ax
        As for `survival`.
    """
    wholes = single_series(results, None, covariates, group, by, standardise)
    found = [s.narrowed(label, cause=label) for s in wholes for label in causes_of(s, cause)]
    return _TimePlot("incidence", found, level, log, times).draw(ax)


def _height(rows: np.ndarray) -> float:
    """Return a top for the axis that a pole at either end, or a band that explodes, does not decide."""
    finite, skip = np.where(np.isfinite(rows), rows, 0.0), rows.shape[1] // 40
    inner = finite[:, skip : rows.shape[1] - skip]
    centre = min(finite[0].max(), 1.5 * inner[0].max())
    return max(centre, min(inner.max(), max(2 * centre, 1.5 * np.median(inner[-1]))))


def _times_of(s: Series, span: Span) -> np.ndarray:
    times = span.grid(100 if s.pooled else 240, s.discrete)
    if s.discrete or s.pooled:
        return times
    own = s.quantiles(np.linspace(0.002, 0.998, 60), most=9).centre  # a narrow law needs points of its own
    own = own[(own > span.low) & (own < span.high)]
    return np.union1d(times, own) if own.size and np.ptp(own) < (span.high - span.low) / 5 else times


def draw_model(
    ax: Axes, kind: str, s: Series, span: Span, interval: Interval | None, pen: Pen, label: str
) -> float:
    """Draw one model's curve and band, and return how much of the axis they need."""
    look: Look = {"linestyle": style.dash(pen.dash)}
    times = _times_of(s, span)
    curve, factor = s.curve(kind, times, interval), times if kind == "density" and span.log else 1.0
    curve = curve.map(lambda values: np.where(np.isfinite(values), values * factor, np.nan))
    in_steps = s.discrete and kind in _SHARES
    if in_steps:
        look["drawstyle"] = "steps-post"
        times = np.append(times, span.high + 1)
        curve = curve.map(lambda values: np.concatenate([values, values[..., -1:]], axis=-1))
    elif s.discrete and times.size <= 60:
        look |= {"marker": style.marker(pen.dash), "markersize": 4, "linewidth": 0.7}
    layers.line(ax, times, curve.centre, pen.colour, label, **look)
    layers.band(ax, times, curve, pen.colour, step="post" if in_steps else None)
    if kind in _SHARES:
        return float(np.nan_to_num(1 - curve.rows if kind == "survival" else curve.rows).max())
    return _height(curve.rows)


def _histogram(
    ax: Axes, data: Lifetimes, span: Span, bins: ArrayLike | None, shade: ColorType, name: str
) -> float:
    """Draw bars whose areas are the falls of the survival curve, and return the greatest height."""
    if not data.n_failures:
        return 0.0
    curve, edges = survival_curve(data), np.asarray(bins, dtype=float)
    if not edges.ndim:
        count = None if bins is None else int(edges)
        edges = empirical.bin_edges(data, curve, (span.low, span.high), span.log, count)
    if edges.size < 2 or not (np.diff(edges) > 0).all() or (span.log and edges[0] <= 0):
        raise ValueError(f"bins is a number of bins, or increasing edges that lie on the axis; got {bins!r}.")
    heights = empirical.bin_shares(curve, edges, span.low) / np.diff(np.log(edges) if span.log else edges)
    source = "Histogram" if data.is_complete else f"Histogram from {empirical.estimator(data)}"
    look: Look = {"color": shade, "alpha": 0.7, "fill": False}
    if shade == ink():
        look = {"color": GREY, "alpha": 0.35, "fill": True}
    ax.stairs(heights, edges, label=plain(f"{source}, {name}" if name else source), gid="data", **look)
    return float(heights.max())


def _aalen_johansen(
    ax: Axes, s: Series, span: Span, level: float | None, shade: ColorType, name: str
) -> float:
    """Draw the incidence of one cause in the data; with its own interval, if there is no model's."""
    if s.cause not in s.lifetimes.causes:
        return 0.0
    with collected() as flags:
        table = aalen_johansen(s.lifetimes, level or 0.95)
    warn(by_code(*(flag for flag in flags if flag.code != "masked")))  # a remark on the plot says that
    table = table[table["cause"] == s.cause]
    table = table.iloc[style.thin(len(table), layers.MOST_STEPS, table["incidence"].to_numpy())]
    x = np.append(max(min(span.low, table["time"].min()), s.window[0]), table["time"])
    y, low, high = (np.append(0.0, table[key]) for key in ("incidence", *interval_labels(level or 0.95)))
    label = plain(f"Aalen-Johansen, {name}" if name else "Aalen-Johansen")
    ax.plot(x, y, color=shade, linewidth=1.0, drawstyle="steps-post", label=label, gid="data", zorder=2.5)
    if level is None or s.result:
        return float(y[-1])
    interval = Band(y, np.array([low, high]), f"{percent(level)} interval")
    layers.band(ax, x, interval, 0, color=shade, alpha=0.15, step="post")
    return float(np.nanmax([y, high]))


@dataclass
class _TimePlot:
    """One kind of curve, for some series: the data, the models with their bands, and the axes."""

    kind: str
    found: list[Series]
    level: float | None
    log: bool | None = None
    times: Times = None
    bins: ArrayLike | None = None
    at_risk: bool = False

    def draw(self, ax: Axes | None) -> Axes:
        """Draw on ``ax`` or on new axes, beside any curves that are there."""
        found, interval, log, first = self.found, interval_of(self.level), self.log, style.drawn(ax)
        if log is None and ax and first:
            log = ax.get_xscale() == "log"
        span, pens = span_of(found, log, self.times), labels.pens(found, first)
        ax, room, tops = style.axes(ax), _ROOM.get(self.kind, 1.1), []
        if first:
            tops.append((1 - ax.get_ylim()[0] if self.kind == "survival" else ax.get_ylim()[1]) / room)
        shades, remarks, shown = self._shades(pens, first), self._remarks(span), self._shown(ax, span)
        if self.kind != "hazard":
            try:
                with gaps_of_levels(found) as gaps:
                    tops += [self._data(ax, s, span, shade) for s, shade in shades.items()]
                remarks += gaps
            except DataError:
                if not any(s.result for s in found):
                    raise
                remarks.append("These data have no such curve without a model")
        for s in (s for s in found if s.result):
            label = labels.curve_label(s, found)
            if s.pooled and s.rows is None:
                label += ", all rows together"
            band = interval if s in banded(found) else None
            tops.append(draw_model(ax, self.kind, s, self._reach(s, span), band, pens[s], label))
        shown.apply(ax)
        self._set_heights(ax, room * max(tops, default=0.0))
        below = layers.numbers_at_risk(ax, self._risk_sets(shades)) if self.at_risk else 0.0
        layers.extrapolation(ax, shown, last_seen(found) + (1 if any(s.discrete for s in found) else 0))
        style.note(ax, *remarks)
        xlabel, title = style.time_label(found[0].unit), labels.model_name(found)
        return style.finish(ax, xlabel, self._ylabel(span), title=title, below=below)

    def _shades(self, pens: dict[Series, Pen], first: int) -> dict[Series, ColorType]:
        """Return the colour of each data set: ink for a single one, and otherwise that of its model."""
        distinct = samples(self.found)
        if is_one_sample(self.found) and (distinct[0].result or not first):
            return {distinct[0]: ink()}
        return {s: colour(pens[s].colour) for s in distinct}

    def _data(self, ax: Axes, s: Series, span: Span, shade: ColorType) -> float:
        name = "" if s.result else s.label  # a model of the same colour names them
        if self.kind == "density":
            return _histogram(ax, s.lifetimes, span, self.bins, shade, name)
        if self.kind == "incidence":
            return _aalen_johansen(ax, s, span, self.level, shade, name)
        return layers.steps(ax, s.lifetimes, span, self.kind == "cdf", shade, name)

    def _reach(self, s: Series, span: Span) -> Span:
        """Return the times of a curve. Unless asked, a level's hazard stops where hardly a unit is left."""
        if self.kind != "hazard" or s.rows is None or self.times is not None:
            return span
        times = span.grid(40)
        gone = times[(s.curve("survival", times).centre < 1e-3) & (times > s.times().max())]
        return replace(span, high=gone.min(initial=span.high))

    def _remarks(self, span: Span) -> list[str]:
        distinct = samples(self.found)
        remarks = [labels.doubts(self.found), labels.no_bands(self.found, self.level)]
        if any(s.standardised for s in self.found):
            unadjusted = "" if self.kind == "hazard" else ", and the data are not"
            remarks.append(f"The curves are standardised over all rows{unadjusted}")
        over_rows = [s.model for s in self.found if s.pooled and not s.standardised]
        if any(model.integrates_groups and changes_in_time(model) for model in over_rows):
            remarks.append("For the typical group")
        if span.log and any((s.times() == 0).any() for s in distinct):
            remarks.append("Times of 0 lie off the axis")
        if self.kind == "incidence" and any(has_masked_failures(s.lifetimes) for s in distinct):
            remarks.append("The steps leave out failures of masked cause")
        return remarks

    def _risk_sets(self, shades: dict[Series, ColorType]) -> list[tuple[str, Lifetimes, ColorType]]:
        if not shades:
            raise ValueError("at_risk needs data, and nothing that is drawn here has any.")
        several = len({s.name for s in shades}) > 1
        return [(s.label if several else s.part, s.lifetimes, shade) for s, shade in shades.items()]

    def _shown(self, ax: Axes, span: Span) -> Span:
        """Return the limits of the axis of time."""
        if any(s.discrete for s in self.found) and not span.log:
            span = replace(span, low=span.low - 0.5, high=span.high + 0.5)
        return span.with_earlier(ax) if self.times is None else span

    def _set_heights(self, ax: Axes, top: float) -> None:
        if self.kind in _SHARES:  # where few have failed, the whole range would hide the curves
            is_low = 1e-9 < top < (1.0 if self.kind == "incidence" else 0.55)
            ends = np.array([-0.02, 1.02]) * (top if is_low else 1.0)
            ax.set_ylim(*(1 - ends[::-1] if self.kind == "survival" else ends))
            ax.ticklabel_format(axis="y", useOffset=False)
            return
        heights = [np.asarray(line.get_ydata()) for line in ax.lines if line.get_gid() == style.MODEL]
        typical = [np.nanmedian(values) for values in heights]
        is_divided = self.kind == "hazard" and len({s.part for s in self.found}) > 1
        if is_divided and 0 < _WIDE * min(typical) < max(typical):
            style.log_axis(ax, "y", min(typical) / _WIDE, 3 * top)
            ax.set_ylim(min(typical) / _WIDE, 3 * top)
        else:
            ax.set_ylim(0, top or 1.0)

    def _ylabel(self, span: Span) -> str:
        label, unit = NAMES[self.kind], self.found[0].unit
        if self.kind == "density" and span.log:
            label = f"Density of log {style.measured(unit).lower()}"
        elif self.kind not in _SHARES and not any(s.discrete for s in self.found):
            label = style.with_unit(label, unit, per=True)
        elif self.kind == "density":
            label = "Probability"
        return label if self.kind == "hazard" else label + labels.conditions(self.found)
