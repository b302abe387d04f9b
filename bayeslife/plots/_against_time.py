"""How any function of time is drawn: the data, the models with their bands, and the axes."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._errors import DataError, TrustWarning
from .._text import interval_labels, percent
from ..data.incidence import aalen_johansen
from ..model.integrated import IntegratedLikelihood
from . import _layers
from ._bands import Uncertainty
from ._layers import Pen
from ._parts import masked_failures
from ._series import NO_BAND, Series, conditions, doubts, last_seen, samples, span_of
from ._style import (
    GREY,
    Span,
    axes,
    colour,
    dash,
    drawn,
    finish,
    ink,
    log_axis,
    marker,
    measured,
    note,
    plain,
    thin,
    time_label,
    with_unit,
)

NAMES = {
    "survival": "Survival",
    "cdf": "Share failed",
    "incidence": "Cumulative incidence",
    "density": "Density",
    "hazard": "Hazard",
}
_SHARES = ("survival", "cdf", "incidence")
_ROOM = {"density": 1.25, "hazard": 1.08}  # above the curves, for the legend
_WIDE = 30.0  # the ratio between hazards beyond which their axis is logarithmic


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
    ax: Axes, kind: str, s: Series, span: Span, uncertainty: Uncertainty, pen: Pen, label: str
) -> float:
    """Draw one model's curve and band, and return how much of the axis they need."""
    times, look = _times_of(s, span), {"linestyle": dash(pen.dash)}
    curve, factor = s.band(kind, times, uncertainty), times if kind == "density" and span.log else 1.0
    curve = curve.map(lambda values: np.where(np.isfinite(values), values * factor, np.nan))
    in_steps = s.discrete and kind in _SHARES
    if in_steps:
        look["drawstyle"] = "steps-post"
        times = np.append(times, span.high + 1)
        curve = curve.map(lambda values: np.concatenate([values, values[..., -1:]], axis=-1))
    elif s.discrete and times.size <= 60:
        look |= {"marker": marker(pen.dash), "markersize": 4, "linewidth": 0.7}
    _layers.line(ax, times, curve.centre, pen.colour, label, **look)
    _layers.band(ax, times, curve, pen.colour, step="post" if in_steps else None)
    if kind in _SHARES:
        return float(np.nan_to_num(1 - curve.rows if kind == "survival" else curve.rows).max())
    return _height(curve.rows)


def _histogram(ax: Axes, s: Series, span: Span, bins: Any, shade: Any, name: str) -> float:
    if not (bars := _layers.histogram(s.data, span, bins)):
        return 0.0
    source = "Histogram" if s.data.is_complete else f"Histogram from {_layers.estimator(s.data)}"
    look: dict[str, Any] = {"color": shade, "alpha": 0.7, "fill": False}
    if shade == ink():
        look = {"color": GREY, "alpha": 0.35, "fill": True}
    ax.stairs(*bars, label=plain(f"{source}, {name}" if name else source), gid="data", **look)
    return float(bars[0].max())


def _aalen_johansen(ax: Axes, s: Series, span: Span, level: float | None, shade: Any, name: str) -> float:
    """Draw the incidence of one cause in the data; with its own interval, if there is no model's."""
    if s.cause not in s.data.causes:
        return 0.0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* is masked", TrustWarning)  # a remark on the plot says so
        table = aalen_johansen(s.data, level or 0.95)
    table = table[table["cause"] == s.cause]
    table = table.iloc[thin(len(table), 1500, table["incidence"].to_numpy())]
    x = np.append(max(min(span.low, table["time"].min()), s.start), table["time"])
    y, low, high = (
        np.append(0.0, table[column]) for column in ("incidence", *interval_labels(level or 0.95))
    )
    label = plain(f"Aalen-Johansen, {name}" if name else "Aalen-Johansen")
    ax.plot(x, y, color=shade, linewidth=1.0, drawstyle="steps-post", label=label, gid="data", zorder=2.5)
    if level is None or s.model is not None:
        return float(y[-1])
    look: dict[str, Any] = {"color": shade, "alpha": 0.15, "linewidth": 0, "step": "post", "gid": "band"}
    ax.fill_between(x, low, high, label=f"{percent(level)} interval", **look)
    return float(np.nanmax([y, high]))


@dataclass
class TimePlot:
    """One kind of curve, for some series. `draw` does the rest."""

    kind: str
    found: list[Series]
    level: float | None
    log: bool | None = None
    times: Any = None
    bins: Any = None
    at_risk: bool = False

    def draw(self, ax: Axes | None) -> Axes:
        """Draw on ``ax`` or on new axes, beside any curves that are there."""
        uncertainty, log, first = Uncertainty(self.level), self.log, drawn(ax) if ax else 0
        if log is None and ax and first:
            log = ax.get_xscale() == "log"
        span, pens = span_of(self.found, log, self.times), _layers.pens(self.found, first)
        ax, room = axes(ax), _ROOM.get(self.kind, 1.1)
        tops = (
            [(1 - ax.get_ylim()[0] if self.kind == "survival" else ax.get_ylim()[1]) / room] if first else []
        )
        shades, remarks = self._shades(pens, first), self._remarks(span)
        if self.kind != "hazard":
            try:
                tops += [self._data(ax, s, span, shade) for s, shade in shades.items()]
            except DataError:
                if all(s.model is None for s in self.found):
                    raise
                remarks.append("These data have no such curve without a model")
        for s in self.found:
            if s.model is not None:
                tops.append(
                    draw_model(ax, self.kind, s, self._reach(s, span), uncertainty, pens[s], self._label(s))
                )
        shown = self._set_times(ax, span, first)
        self._set_heights(ax, room * max(tops, default=0.0))
        below = _layers.numbers_at_risk(ax, self._risk_sets(shades)) if self.at_risk else 0.0
        _layers.extrapolation(ax, shown, last_seen(self.found) + any(s.discrete for s in self.found))
        note(ax, *remarks)
        title = _layers.model_name(self.found)
        return finish(ax, time_label(self.found[0].unit), self._ylabel(span), title=title, below=below)

    def _shades(self, pens: dict[Series, Pen], first: int) -> dict[Series, Any]:
        """Return the colour of each data set: ink for a single one, and otherwise that of its model."""
        distinct = samples(self.found)
        is_single = len(distinct) == 1 and len({s.part for s in self.found}) == 1
        if is_single and not (first and distinct[0].model is None):
            return {distinct[0]: ink()}
        return {s: colour(pens[s].colour) for s in distinct}

    def _data(self, ax: Axes, s: Series, span: Span, shade: Any) -> float:
        name = "" if s.model is not None else s.label  # a model of the same colour names them
        if self.kind == "density":
            return _histogram(ax, s, span, self.bins, shade, name)
        if self.kind == "incidence":
            return _aalen_johansen(ax, s, span, self.level, shade, name)
        return _layers.steps(ax, s.data, span, self.kind == "cdf", shade, name)

    def _reach(self, s: Series, span: Span) -> Span:
        """Return the times of a curve. Unless asked, a level's hazard stops where hardly a unit is left."""
        if self.kind != "hazard" or s.rows is None or self.times is not None:
            return span
        times = span.grid(40)
        gone = times[(s.band("survival", times, NO_BAND).centre < 1e-3) & (times > s.times().max())]
        return replace(span, high=gone.min(initial=span.high))

    def _label(self, s: Series) -> str:
        return _layers.curve_label(s, self.found) + ", all rows together" * (s.pooled and s.rows is None)

    def _remarks(self, span: Span) -> list[str]:
        distinct, remarks = samples(self.found), [doubts(self.found)]
        if any(s.settings for s in self.found):
            unadjusted = "" if self.kind == "hazard" else ", and the data are not"
            remarks.append(f"The curves are standardised over all rows{unadjusted}")
        if any(
            s.is_over_those_at_risk and isinstance(s.model._likelihood, IntegratedLikelihood)
            for s in self.found
        ):
            remarks.append("For the typical group")
        if span.log and any((s.times() == 0).any() for s in distinct):
            remarks.append("Times of 0 lie off the axis")
        if self.kind == "incidence" and any(s.data.causes and masked_failures(s.data) for s in distinct):
            remarks.append("The steps leave out failures of masked cause")
        return remarks

    def _risk_sets(self, shades: dict[Series, Any]) -> list[tuple[str, Any, Any]]:
        if not shades:
            raise ValueError("at_risk needs data, and nothing that is drawn here has any.")
        several = len({s.name for s in shades}) > 1
        return [(s.label if several else s.part, s.data, shade) for s, shade in shades.items()]

    def _set_times(self, ax: Axes, span: Span, first: int) -> Span:
        if any(s.discrete for s in self.found) and not span.log:
            span = replace(span, low=span.low - 0.5, high=span.high + 0.5)
        if first and self.times is None:
            span = replace(span, low=min(span.low, ax.get_xlim()[0]), high=max(span.high, ax.get_xlim()[1]))
        span.apply(ax)
        return span

    def _set_heights(self, ax: Axes, top: float) -> None:
        if self.kind in _SHARES:  # where few have failed, the whole range would hide the curves
            ends = np.array([-0.02, 1.02]) * (
                top if 1e-9 < top < (1.0 if self.kind == "incidence" else 0.55) else 1.0
            )
            ax.set_ylim(*(1 - ends[::-1] if self.kind == "survival" else ends))
            ax.ticklabel_format(axis="y", useOffset=False)
            return
        typical = [
            np.nanmedian(np.asarray(line.get_ydata())) for line in ax.lines if line.get_gid() == "model"
        ]
        is_divided = self.kind == "hazard" and len({s.part for s in self.found}) > 1
        if is_divided and 0 < _WIDE * min(typical) < max(typical):
            log_axis(ax, "y", min(typical) / _WIDE, 3 * top)
            ax.set_ylim(min(typical) / _WIDE, 3 * top)
        else:
            ax.set_ylim(0, top or 1.0)

    def _ylabel(self, span: Span) -> str:
        label, unit = NAMES[self.kind], self.found[0].unit
        if self.kind == "density" and span.log:
            label = f"Density of log {measured(unit).lower()}"
        elif self.kind not in _SHARES and not any(s.discrete for s in self.found):
            label = with_unit(label, unit, per=True)
        elif self.kind == "density":
            label = "Probability"
        return label if self.kind == "hazard" else label + conditions(self.found)
