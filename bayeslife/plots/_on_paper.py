"""How series are drawn on probability paper: points, lines, the lives to reach, and the caption."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from .._errors import DataError
from . import _captions, _layers, _papers
from ._bands import Band, Uncertainty
from ._papers import Paper
from ._parts import masked_failures
from ._positions import draw_points, positions_of
from ._series import ADJUSTED, NO_BAND, Series, conditions, doubts, last_seen, samples
from ._style import GREY, Span, axes, colour, dash, drawn, finish, ink, note, plain, thin, time_label

_FURTHEST = 100.0  # times the last observation: how far the axis goes by itself to reach a life
_MOST_LIVES, _MOST_CAPTIONS, _MOST_TICKS = 3, 3, 120
_SHARES_IN_VIEW = np.array([1e-4, 0.99])  # how far the plot follows its lines over given times


class _Points(NamedTuple):
    time: np.ndarray
    height: np.ndarray
    remark: str = ""


@dataclass
class PaperPlot:
    """Some series on one paper. `draw` does the rest.

    Attributes
    ----------
    life : float or None
        The share failed that the plot is to reach.
    """

    found: list[Series]
    paper: Paper
    uncertainty: Uncertainty
    life: float | None
    times: Any

    def draw(self, ax: Axes | None) -> Axes:
        """Draw on ``ax`` or on new axes, beside any lines that are there."""
        span, first = self._span(), drawn(ax) if ax else 0
        if ax and first and self.times is None:
            span = replace(span, low=min(span.low, ax.get_xlim()[0]), high=max(span.high, ax.get_xlim()[1]))
        ax = axes(ax, (7.0, 5.4))
        earlier, pens = ax.get_ylim() if first else (), _layers.pens(self.found, first)
        for s in samples(self.found):
            self._draw_data(ax, s, pens[s].colour)
        lines = [self._draw_line(ax, s, span, pens[s]) for s in self.found if s.model is not None]
        if self.life is not None and self._lives:
            ax.axhline(
                float(self.paper.height(self.life)), color=GREY, linewidth=0.9, linestyle=":", gid="guide"
            )
        span.apply(ax)
        heights = [*self._heights(lines), *earlier]
        _papers.rule(ax, self.paper, min(heights), max(heights))
        _layers.extrapolation(ax, span, last_seen(self.found))
        note(ax, *self._remarks())
        ylabel = plain(f"Percent failed{conditions(self.found)} ({self.paper.name} paper)", 44)
        return finish(ax, time_label(self.found[0].unit), ylabel, "upper left", self._caption())

    @cached_property
    def _points(self) -> dict[Series, _Points]:
        """The points of each data set that has any. One of them must."""
        points, refusal = {}, None
        for s in samples(self.found) or self.found:
            try:
                time, share, remark = positions_of(s, s.discrete)
            except DataError as error:
                refusal = error
                continue
            if self.paper.log and (time.min() < 0 or time.max() == 0):
                raise DataError(
                    f"{self.paper.title} has a logarithmic axis of time, so it needs positive failure times. "
                    "Use plots.probability(results, 'normal')."
                )
            shown = time > 0 if self.paper.log else np.isfinite(time)
            points[s] = _Points(time[shown], self.paper.height(share[shown]), remark)
        if refusal is not None and not points:
            raise refusal
        return points

    @cached_property
    def _units(self) -> list[Series]:
        """The models that are of one unit, and so have lives of their own."""
        return [s for s in self.found if s.model is not None and not s.pooled]

    @cached_property
    def _written(self) -> list[Series]:
        """Those whose life is written: the units that were asked for, or else all; but only a few."""
        asked = [
            s for s in self._units if s.rows is None and (s.covariates is not None or s.group is not None)
        ]
        chosen = [s for s in asked or self._units if not s.mode]
        return chosen if len(chosen) <= _MOST_LIVES and self.life is not None else []

    @cached_property
    def _lives(self) -> dict[Series, Band]:
        if self.life is None:
            return {}
        share = np.array([self.life])
        return {
            s: s.quantiles(share, self.uncertainty if s in self._written else NO_BAND, 4000)
            for s in self._units
        }

    def _span(self) -> Span:
        """Cover the failures, later suspensions, and the lives with their bounds if not too far off."""
        first = min(points.time.min() for points in self._points.values())
        last = max(s.times().max() for s in samples(self.found))
        wanted = np.concatenate([[first, last], *(life.rows.ravel() for life in self._lives.values())])
        wanted = wanted[np.isfinite(wanted)]
        if self.paper.log:
            span = Span.of([wanted[wanted > 0].clip(first / _FURTHEST, last * _FURTHEST)], log=True)
        else:
            width = last - first or abs(last) or 1.0
            wanted = wanted.clip(first - 3 * width, last + 3 * width)
            span = Span(wanted.min() - 0.05 * width, wanted.max() + 0.05 * width, False)
        return span if self.times is None else span.changed_to(self.times, self.found[0].unit, self.paper.log)

    def _heights(self, lines: list[np.ndarray]) -> tuple[float, float]:
        """Return the range of heights that shows the points, the life, and the lines over any given times."""
        heights = [points.height for points in self._points.values()]
        if self.life is not None and self._lives:
            heights.append(self.paper.height(np.array([self.life])))
        if self.times is not None:
            heights += [line.clip(*self.paper.height(_SHARES_IN_VIEW)) for line in lines]
        low, high = np.nanmin(np.concatenate(heights)), np.nanmax(np.concatenate(heights))
        margin = max(0.5, 0.08 * (high - low))
        return low - 1.2 * margin, high + margin

    @cached_property
    def _is_one_sample(self) -> bool:
        return len(samples(self.found)) == 1 and len({s.part for s in self.found}) == 1

    def _draw_data(self, ax: Axes, s: Series, i: int) -> None:
        """Draw the failures, and the suspensions as ticks along the bottom."""
        name = "" if self._is_one_sample else _layers.curve_label(s, self.found)
        label = ": ".join(filter(None, [name, _captions.counts(s.recorded or s.data)]))
        shade, points = ink() if self._is_one_sample else colour(i), self._points.get(s)
        time, height = points[:2] if points else (np.empty(0), np.empty(0))
        draw_points(ax, time, height, i, label, gid="data", color=shade)
        suspended = np.unique(s.data.lower[~s.data.event & s.data._last & (s.data.count > 0)])
        if suspended.size and not s.mode:
            ticks = suspended[thin(suspended.size, _MOST_TICKS)]
            look: dict[str, Any] = {"color": shade, "alpha": 0.7, "transform": ax.get_xaxis_transform()}
            ax.plot(ticks, np.full(ticks.size, 0.015), "|", label="Suspensions", gid="censored", **look)

    def _draw_line(self, ax: Axes, s: Series, span: Span, pen: _layers.Pen) -> np.ndarray:
        """Draw a model and its band, and return the heights of the line."""
        times = span.grid(100 if s.pooled else 200, s.discrete)
        times = times[(times > s.start) & (times < s.end) & ((times > 0) | (not self.paper.log))]
        if not times.size:
            return times
        spent = s.band("cumulative_hazard", times, self.uncertainty)
        curve = spent.map(lambda hazard: self.paper.of_hazard(hazard.clip(1e-300, 700.0)))
        is_named = not self._is_one_sample and s in samples(self.found)  # by its points, in the same colour
        label = "" if is_named else _layers.curve_label(s, self.found)
        _layers.line(ax, times, curve.centre, pen.colour, label, linestyle=dash(pen.dash))
        _layers.band(ax, times, curve, pen.colour, alpha=0.11 if s.part else 0.17)
        return curve.centre

    def _caption(self) -> str:
        models = list({id(s.model): s for s in self.found if s.model is not None}.values())
        lines = [_captions.parameters(s) for s in models] if len(models) <= _MOST_CAPTIONS else []
        for s in self._written:
            if self.life is not None and np.isfinite(self._lives[s].centre[0]):
                whose = [s.label if len(models) > 1 else s.part, "average unit" * bool(s.recorded)]
                name = ", ".join(filter(None, [_captions.life_name(self.life), *whose])) + conditions([s])
                lines.append(plain(f"{name}: {_captions.with_interval(self._lives[s])}", 60))
        return "\n".join(filter(None, lines))

    def _remarks(self) -> list[str]:
        found = self.found
        remarks = [doubts(found), ADJUSTED * any(s.recorded for s in found)]
        wholes = [s.data for s in samples(found) if not s.mode]
        if any(s.mode for s in found) and any(data.causes and masked_failures(data) for data in wholes):
            remarks.append("A mode's points leave out failures of masked cause")
        return [*remarks, max(points.remark for points in self._points.values())]
