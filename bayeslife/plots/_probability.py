"""Failures and models on probability paper, where a family's distribution functions are straight lines."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy import special

from .._errors import DataError
from .._text import suggest
from .._types import Group, Member, Table
from ..data.descriptive import has_masked_failures
from ..estimands import Band, Interval
from ..numerics.arrays import quiet
from ..queries.empirical import suspensions
from ..queries.strata import few_conditions
from ._drawing import layers, style
from ._drawing.style import GREY, Look, Span, Times, plain
from ._series import labels
from ._series.arguments import AUTO, By, Results, failure_modes, single_series, whole_series
from ._series.series import (
    MOST_DRAWS,
    Series,
    banded,
    gaps_of_levels,
    interval_of,
    is_one_sample,
    last_seen,
    samples,
)

_CAUSE = "cause"
_MOST_PROFILES = 6  # lines
_NEARLY_STRAIGHT = 0.03  # the bend below which a paper may be taken instead of the usual one
_FURTHEST = 100.0  # times the last observation: how far the axis goes by itself to reach a life
_MOST_LIVES, _MOST_CAPTIONS = 3, 3
_SHARES_IN_VIEW = np.array([1e-4, 0.99])  # how far the plot follows its lines over given times


class Paper(NamedTuple):
    """A paper. ``of_hazard`` gives the height of a cumulative hazard, which is precise in both tails."""

    name: str
    log: bool
    of_hazard: Callable[[np.ndarray], np.ndarray]

    @property
    def title(self) -> str:
        return f"{self.name[0].upper()}{self.name[1:]} paper"

    def height(self, share: np.ndarray | float) -> np.ndarray:
        """Return the height of a share failed."""
        return self.of_hazard(-np.log1p(-np.asarray(share)))


def _probit(hazard: np.ndarray) -> np.ndarray:
    return -special.ndtri_exp(-hazard)


def _logit(hazard: np.ndarray) -> np.ndarray:
    return hazard + np.log(-np.expm1(-hazard))


def _largest(hazard: np.ndarray) -> np.ndarray:
    return -np.log(np.logaddexp(0.0, -_logit(hazard)))


PAPERS = {
    "weibull": Paper("Weibull", True, np.log),
    "lognormal": Paper("lognormal", True, _probit),
    "loglogistic": Paper("log-logistic", True, _logit),
    "frechet": Paper("Frechet", True, _largest),
    "normal": Paper("normal", False, _probit),
    "logistic": Paper("logistic", False, _logit),
    "smallestextremevalue": Paper("smallest extreme value", False, np.log),
}


def _paper_named(name: str) -> Paper:
    """Look a paper up. Letter case, hyphens, underscores and spaces are ignored."""
    key = "".join(filter(str.isalpha, str(getattr(name, "name", name)).lower())).replace("é", "e")
    if key not in PAPERS:
        known = [paper.name for paper in PAPERS.values()]
        raise ValueError(f"There is no paper {name!r}.{suggest(name, known)} Choose from {', '.join(known)}.")
    return PAPERS[key]


def _rule(ax: Axes, paper: Paper, low: float, high: float) -> None:
    """Mark the heights in percent failed, leaving out marks that would crowd."""
    small = 10.0 ** -np.arange(1, 13)
    marks: dict[float, float] = {}
    for mark in (10, 1, 90, 50, 99.9, *small, 99, 5, 20, 2, 70, 30, 95, 80, *5 * small, *2 * small):
        height = float(paper.height(mark / 100))
        if low <= height <= high and all(abs(height - other) > (high - low) / 18 for other in marks.values()):
            marks[mark] = height
    ax.set_yticks([marks[mark] for mark in sorted(marks)], [f"{mark:g}" for mark in sorted(marks)])
    ax.yaxis.set_minor_locator(ticker.NullLocator())
    ax.set_ylim(low, high)


def probability(
    results: Results,
    paper: str | None = None,
    *,
    level: float | None = 0.95,
    method: Literal["profile", "wald"] | None = None,
    life: float | None = 0.1,
    member: Member | None = None,
    covariates: Table | None = None,
    group: Group | None = None,
    by: By = AUTO,
    times: Times = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw failures and models on the probability paper that suits the family, with parameters and counts.

    A failure stands at the middle of its step of the Kaplan-Meier curve. Under late entry or a cutoff, points
    and lines are both conditional, as in `survival`, and a line then bends.

    Parameters
    ----------
    results : Estimate, Fit, Comparison or data, or a list or dict of them
        A frozen law needs data beside it.
    paper : str, optional
        "weibull", "lognormal", "loglogistic", "frechet", "normal", "logistic" or "smallest extreme value". By
        default the one on which the first model is straight, or nearly so; failing that, Weibull
        paper, or normal paper on the real line.
    method : {"profile", "wald"}, optional
        For the band of an estimate. By default it is the likelihood-ratio (profile) band, unless that would
        be slow or there are many lines. The legend says which.
    life : float or None
        A share failed that the plot is to reach: 0.1 for B10. That life is written with its bounds.
    by : str, list of str, array_like or None
        As for `survival`, with each level's line the mean over its own rows; or ``"cause"``, for a line of
        each failure mode acting alone. By default there is a line for each condition of a regression that has
        at most 8, or else for each mode of competing risks. With None, or with more conditions, the times of
        a regression are adjusted to the average unit.
    covariates, group
        Further units to draw, such as the condition of use.
    level, member, times, ax
        As for `survival`.
    """
    found = [_as_one_unit(s) for s in _lines(results, member, covariates, group, by)]
    sheet = _straightest(found) if paper is None else _paper_named(paper)
    interval = interval_of(level, method or ("wald" if len(banded(found)) > _MOST_PROFILES else None))
    life = None if life is None else labels.check_life(life)
    return _PaperPlot(found, sheet, interval, life, times).draw(ax)


def weibull_paper(
    results: Results,
    *,
    level: float | None = 0.95,
    method: Literal["profile", "wald"] | None = None,
    life: float | None = 0.1,
    member: Member | None = None,
    covariates: Table | None = None,
    group: Group | None = None,
    by: By = AUTO,
    times: Times = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw failures and models on Weibull paper, whatever the family. A Weibull law is a straight line.

    Parameters
    ----------
    results, level, method, life, member, covariates, group, by, times, ax
        As for `probability`.
    """
    who: Look = {"member": member, "covariates": covariates, "group": group, "by": by}
    return probability(results, "weibull", level=level, method=method, life=life, times=times, ax=ax, **who)


def _lines(
    results: Results, member: Member | None, covariates: Table | None, group: Group | None, by: By
) -> list[Series]:
    """Return the series; by default one for each condition or failure mode, if the first result has them."""
    if isinstance(by, str) and by == AUTO:
        wholes = whole_series(results)
        first, is_alone = wholes[0], len({id(s.result) for s in wholes if s.result}) == 1
        conditions = few_conditions(first.model) if first.pooled else []
        by = conditions or (_CAUSE if is_alone and first.causes else None)
    if not (isinstance(by, str) and by == _CAUSE):
        return single_series(results, member, covariates, group, by)
    found = single_series(results, member, covariates, group)
    return [part for s in found for part in (*failure_modes(s), s.narrowed("any cause"))]


def _as_one_unit(s: Series) -> Series:
    """Return a series whose rows share one law, if that can be had without mixing up its levels."""
    if s.rows is None:
        return s.adjusted()
    if not s.pooled or s.model.groupings or s.model.covariates is None or s.model.outcome.averages:
        return s
    rows = s.model.covariates[s.rows].drop_duplicates()
    return replace(s, whom=replace(s.whom, among=None, covariates=rows)) if len(rows) == 1 else s


def _bend(s: Series, paper: Paper) -> float:
    """Return how far a model's line is from straight, among the units that fail."""
    shares = special.expit(np.linspace(-5, 4, 19))
    lives = s.law(1).ppf(s.share_that_fails() * shares[:, None, None]).ravel() + (1 if s.discrete else 0)
    with quiet():
        x = np.log(lives - s.support[0]) if paper.log else lives  # from any threshold on
        correlation = np.corrcoef(x, paper.height(shares))[0, 1]
        return float(np.nan_to_num(np.sqrt(abs(1 - correlation**2)), nan=1.0))


def _straightest(found: list[Series]) -> Paper:
    """Return the paper on which the first model is straight, or nearly so; failing that, the usual one."""
    models = [s for s in found if s.result]
    own = [s for s in models if s.result is models[0].result]
    own = [s for s in own if s.whom.alone] or own[:1]
    is_signed = any(s.times().min() < 0 for s in found if s.data is not None)
    is_signed |= any(s.support[0] < 0 for s in own)
    usual = PAPERS["normal" if is_signed else "weibull"]
    if not own or (own[0].model.outcome.parts and not own[0].whom.alone):  # a mixture is straight on none
        return usual
    bends = {paper: max(_bend(s, paper) for s in own) for paper in PAPERS.values() if paper.log != is_signed}
    straightest = min(bends, key=bends.__getitem__)
    return straightest if bends[straightest] < min(_NEARLY_STRAIGHT, bends[usual] / 2) else usual


def paper_of(results: Results, member: Member | None) -> Paper:
    """Return the paper that `probability` takes by itself."""
    return _straightest(_lines(results, member, None, None, AUTO))


class _Points(NamedTuple):
    time: np.ndarray
    height: np.ndarray
    remark: str = ""


@dataclass
class _PaperPlot:
    """Some series on one paper. ``life`` is the share failed that the plot is to reach."""

    found: list[Series]
    paper: Paper
    interval: Interval | None
    life: float | None
    times: Times

    def draw(self, ax: Axes | None) -> Axes:
        """Draw on ``ax`` or on new axes, beside any lines that are there."""
        with gaps_of_levels(self.found) as gaps:
            span, first = self._span(), style.drawn(ax)
        ax = style.axes(ax, (7.0, 5.4))
        span = span.with_earlier(ax) if self.times is None else span
        earlier, pens = ax.get_ylim() if first else (), labels.pens(self.found, first)
        for s in samples(self.found):
            self._draw_data(ax, s, pens[s].colour)
        lines = [self._draw_line(ax, s, span, pens[s]) for s in self.found if s.result]
        if self.life is not None and self._lives:
            height = float(self.paper.height(self.life))
            ax.axhline(height, color=GREY, linewidth=0.9, linestyle=":", gid="guide")
        span.apply(ax)
        heights = [*self._heights(lines), *earlier]
        _rule(ax, self.paper, min(heights), max(heights))
        layers.extrapolation(ax, span, last_seen(self.found))
        style.note(ax, *self._remarks(), *gaps, labels.no_bands(self.found, self.interval))
        ylabel = plain(f"Percent failed{labels.conditions(self.found)} ({self.paper.name} paper)", 44)
        return style.finish(ax, style.time_label(self.found[0].unit), ylabel, "upper left", self._caption())

    @cached_property
    def _points(self) -> dict[Series, _Points]:
        """The points of each data set that has any. One of them must."""
        points, refusal = {}, None
        for s in samples(self.found) or self.found:
            try:
                time, share, remark = layers.positions(s.data, s.discrete)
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
        return [s for s in self.found if s.result and not s.pooled]

    @cached_property
    def _written(self) -> list[Series]:
        """Those whose life is written: the units that were asked for, or else all; but only a few."""
        new = [s for s in self._units if s.whom.covariates is not None or s.whom.group is not None]
        asked = [s for s in new if s.rows is None]
        chosen = [s for s in asked or self._units if not s.whom.alone]
        return chosen if len(chosen) <= _MOST_LIVES and self.life is not None else []

    @cached_property
    def _lives(self) -> dict[Series, Band]:
        if self.life is None:
            return {}
        share = np.array([self.life])
        intervals = dict.fromkeys(self._written, self.interval)
        return {s: s.quantiles(share, intervals.get(s), MOST_DRAWS) for s in self._units}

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
        return span.changed_to(self.times, self.found[0].unit, self.paper.log)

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

    def _draw_data(self, ax: Axes, s: Series, i: int) -> None:
        """Draw the failures, and the suspensions as ticks along the bottom."""
        label, shade = labels.counts(s.recorded or s.lifetimes), style.ink()
        if not is_one_sample(self.found):
            label = ": ".join(filter(None, [labels.curve_label(s, self.found), label]))
            shade = style.colour(i)
        time, height, _ = self._points.get(s, _Points(np.empty(0), np.empty(0)))
        layers.points(ax, time, height, i, label, gid="data", color=shade)
        if (suspended := suspensions(s.lifetimes)).size and not s.whom.alone:
            ticks = suspended[style.thin(suspended.size, layers.MOST_MARKS)]
            look: Look = {"color": shade, "alpha": 0.7, "transform": ax.get_xaxis_transform()}
            ax.plot(ticks, np.full(ticks.size, 0.015), "|", label="Suspensions", gid="censored", **look)

    def _draw_line(self, ax: Axes, s: Series, span: Span, pen: layers.Pen) -> np.ndarray:
        """Draw a model and its band, and return the heights of the line."""
        times, (start, end) = span.grid(100 if s.pooled else 200, s.discrete), s.window
        times = times[(times > (max(start, 0.0) if self.paper.log else start)) & (times < end)]
        if not times.size:
            return times
        spent = s.curve("cumulative_hazard", times, self.interval if s in banded(self.found) else None)
        curve = spent.map(lambda hazard: self.paper.of_hazard(hazard.clip(1e-300, 700.0)))
        is_named_by_points = not is_one_sample(self.found) and s in samples(self.found)
        label = "" if is_named_by_points else labels.curve_label(s, self.found)
        layers.line(ax, times, curve.centre, pen.colour, label, linestyle=style.dash(pen.dash))
        layers.band(ax, times, curve, pen.colour, alpha=0.11 if s.part else 0.17)
        return curve.centre

    def _caption(self) -> str:
        models = list({id(s.result): s for s in self.found if s.result}.values())
        lines = [labels.parameters(s) for s in models] if len(models) <= _MOST_CAPTIONS else []
        for s in self._written:
            if self.life is not None and np.isfinite(self._lives[s].centre[0]):
                whose = [s.label if len(models) > 1 else s.part, "average unit" if s.recorded else ""]
                name = ", ".join(filter(None, [labels.life_name(self.life), *whose]))
                lines.append(labels.with_interval(name + labels.conditions([s]), self._lives[s]))
        return "\n".join(filter(None, lines))

    def _remarks(self) -> list[str]:
        remarks = [labels.doubts(self.found), labels.adjustment(self.found)]
        wholes = [s.lifetimes for s in samples(self.found) if not s.whom.alone]
        if any(s.whom.alone for s in self.found) and any(map(has_masked_failures, wholes)):
            remarks.append("A mode's points leave out failures of masked cause")
        return [*remarks, max(points.remark for points in self._points.values())]
