"""Failures and models on probability paper."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._errors import DataError
from . import _captions, _layers, _papers
from ._arguments import single_series, whole_series
from ._bands import Band, Uncertainty
from ._papers import Paper
from ._parts import AUTO, failure_modes, few_conditions, masked_failures
from ._positions import draw_points, positions_of
from ._series import ADJUSTED, Series, conditions, doubts, last_seen, samples
from ._style import GREY, Span, axes, colour, dash, drawn, finish, ink, note, plain, thin, time_label

CAUSE = "cause"
_FURTHEST = 100.0  # times the last observation: how far the axis goes by itself to reach a life
_MOST_LIVES, _MOST_CAPTIONS, _MOST_PROFILES = 2, 3, 6

type Points = tuple[np.ndarray, np.ndarray, str]


def _lines(results: Any, member: Any, covariates: Any, group: Any, by: Any) -> list[Series]:
    """Return the series, with one for each failure mode or condition if that suits the first result."""
    if isinstance(by, str) and by == AUTO:
        wholes = whole_series(results)
        is_alone = len({id(s.model) for s in wholes if s.model is not None}) == 1
        by = few_conditions(wholes[0]) or (CAUSE if is_alone and wholes[0].causes else None)
    if not (isinstance(by, str) and by == CAUSE):
        return single_series(results, member, covariates, group, by)
    found = single_series(results, member, covariates, group)
    return [part for s in found for part in (*failure_modes(s), s.narrowed("any cause"))]


def paper_of(results: Any, member: Any) -> Paper:
    """Return the paper that `probability` takes by itself."""
    return _papers.suiting(_lines(results, member, None, None, AUTO))


def _points(found: list[Series], paper: Paper) -> dict[Series, Points]:
    """Return the points of each data set that has any. One of them must."""
    points, refusal = {}, None
    for s in samples(found) or found:
        try:
            time, share, remark = positions_of(s, s.discrete)
        except DataError as error:
            refusal = error
            continue
        if paper.log and (time.min() < 0 or time.max() == 0):
            raise DataError(
                f"{paper.name.capitalize()} paper has a logarithmic axis of time, so it needs positive "
                "failure times. Use plots.probability(results, 'normal')."
            )
        shown = time > 0 if paper.log else np.isfinite(time)
        points[s] = time[shown], paper.height(share[shown]), remark
    if refusal is not None and not points:
        raise refusal
    return points


def _lives(
    found: list[Series], asked: list[Series], share: float | None, uncertainty: Uncertainty
) -> dict[Series, Band]:
    """Return the life at ``share`` of each model that is of one unit; with bounds, if it is to be written."""
    if share is None:
        return {}
    shares = np.array([_captions.check_life(share)])
    models = [s for s in found if s.model is not None and not s.pooled]
    written = asked or [s for s in models if not s.mode]
    if len(written) > _MOST_LIVES:
        written = []
    bare = replace(uncertainty, level=None)
    return {s: s.quantiles(shares, uncertainty if s in written else bare, 4000) for s in models}


def _span(found: list[Series], points: dict[Series, Points], lives: list[Band], paper: Paper) -> Span:
    """Cover the failures, the suspensions after them, and the lives with their bounds if not too far off."""
    first, last = (
        min(time.min() for time, *_ in points.values()),
        max(s.times().max() for s in samples(found)),
    )
    wanted = np.concatenate([[first, last], *(life.rows.ravel() for life in lives)])
    wanted = wanted[np.isfinite(wanted)]
    if paper.log:
        return Span.of([wanted.clip(first / _FURTHEST, last * _FURTHEST)], log=True)
    width = last - first or abs(last) or 1.0
    wanted = wanted.clip(first - 3 * width, last + 3 * width)
    margin = 0.05 * (np.ptp(wanted) or width)
    return Span(wanted.min() - margin, wanted.max() + margin, False)


def _draw_data(ax: Axes, s: Series, points: Points | None, i: int, shade: Any, label: str) -> None:
    """Draw the failures, and the suspensions as ticks along the bottom."""
    time, height, _ = points or (np.empty(0), np.empty(0), "")
    draw_points(ax, time, height, i, label, gid="data", color=shade)
    suspended = np.unique(s.data.lower[~s.data.event & s.data._last & (s.data.count > 0)])
    if suspended.size and not s.mode:
        marks = suspended[thin(suspended.size, 120)]
        look = {"color": shade, "markersize": 6, "alpha": 0.7, "transform": ax.get_xaxis_transform()}
        ax.plot(marks, np.full(marks.size, 0.015), "|", label="Suspensions", gid="censored", **look)


def _draw_line(
    ax: Axes, s: Series, span: Span, paper: Paper, uncertainty: Uncertainty, pen: _layers.Pen, label: str
) -> np.ndarray:
    """Draw a model and its band, and return the heights of the line."""
    times = span.grid(100 if s.pooled else 200, s.discrete)
    times = times[(times > s.start) & (times < s.end)]
    if not times.size:
        return times
    spent = s.band("cumulative_hazard", times, uncertainty)
    curve = spent.map(lambda hazard: paper.of_hazard(hazard.clip(1e-300, 700.0)))
    _layers.line(ax, times, curve.centre, pen.colour, label, linestyle=dash(pen.dash))
    _layers.band(ax, times, curve, pen.colour, alpha=0.17 if not s.part else 0.11)
    return curve.centre


def _caption(found: list[Series], lives: dict[Series, Band], share: float | None) -> str:
    models = {id(s.model): s for s in found if s.model is not None}
    lines = [_captions.parameters(s) for s in models.values()] if len(models) <= _MOST_CAPTIONS else []
    for s, life in lives.items():
        if share is not None and (life.ends.size or len(lives) == 1) and np.isfinite(life.centre[0]):
            whose = s.label if len(models) > 1 else s.part
            name = ", ".join(
                filter(None, [_captions.life_name(share), whose, "average unit" * bool(s.recorded)])
            )
            lines.append(plain(f"{name}{conditions([s])}: {_captions.with_interval(life)}", 60))
    return "\n".join(filter(None, lines))


def _as_one_unit(s: Series) -> Series:
    """Return a series whose rows share one law, if that can be had without mixing up its levels."""
    if s.rows is None:
        return s.adjusted()
    if not s.pooled or s.model._likelihood.scaling.groups:
        return s
    rows = s.model._likelihood.design.frame[s.rows].drop_duplicates()
    return replace(s, pooled=False, covariates=rows) if len(rows) == 1 else s


def probability(
    results: Any,
    paper: str | None = None,
    *,
    level: float | None = 0.95,
    method: str | None = None,
    life: float | None = 0.1,
    member: Any = None,
    covariates: Any = None,
    group: Any = None,
    by: Any = AUTO,
    times: Any = None,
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
    level : float or None
        That of the pointwise band; None leaves it out.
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
    member, times, ax
        As for `survival`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    given = _lines(results, member, covariates, group, by)
    found = [_as_one_unit(s) for s in given]
    sheet = _papers.suiting(found) if paper is None else _papers.named(paper)
    uncertainty = Uncertainty(level, method or ("wald" if len(found) > _MOST_PROFILES else None))
    asked = [s for s, original in zip(found, given) if original.covariates is not None]
    points, lives = _points(found, sheet), _lives(found, asked, life, uncertainty)
    span = _span(found, points, list(lives.values()), sheet)
    first = drawn(ax) if ax else 0
    if times is not None:
        span = span.changed_to(times, found[0].unit, sheet.log)
    elif ax and first:
        span = replace(span, low=min(span.low, ax.get_xlim()[0]), high=max(span.high, ax.get_xlim()[1]))
    ax = axes(ax, (7.0, 5.4))
    heights = [height for _, height, _ in points.values()] + [ax.get_ylim() if first else ()]
    heights += _draw_layers(ax, found, points, span, sheet, uncertainty, first, reach_ends=times is not None)
    if life is not None and lives:
        heights.append([float(sheet.height(life))])
        ax.axhline(heights[-1][0], color=GREY, linewidth=0.9, linestyle=":", gid="guide")
    span.apply(ax)
    _layers.extrapolation(ax, span, last_seen(found))
    low, high = np.min(np.concatenate(heights)), np.max(np.concatenate(heights))
    margin = 0.0 if first else max(0.5, 0.08 * (high - low))
    _papers.rule(ax, sheet, low - 1.2 * margin, high + margin)
    note(ax, *_remarks(given), max(remark for *_, remark in points.values()))
    ylabel = plain(f"Percent failed{conditions(found)} ({sheet.name} paper)", 44)
    return finish(ax, time_label(found[0].unit), ylabel, "upper left", _caption(found, lives, life))


def _draw_layers(
    ax: Axes,
    found: list[Series],
    points: dict[Series, Points],
    span: Span,
    paper: Paper,
    uncertainty: Uncertainty,
    first: int,
    reach_ends: bool,
) -> list[Any]:
    """Draw all points and lines. With ``reach_ends``, return the heights at which the lines end."""
    pens, distinct, heights = _layers.pens(found, first), samples(found), []
    for s in distinct:
        is_single = len(distinct) == 1 and not s.part
        name = "" if is_single else _layers.curve_label(s, found)
        shade = ink() if is_single else colour(pens[s].colour)
        label = ": ".join(filter(None, [name, _captions.counts(s.recorded or s.data)]))
        _draw_data(ax, s, points.get(s), pens[s].colour, shade, label)
    for s in found:
        if s.model is not None:
            is_named = s in distinct and len(distinct) > 1  # by its points, in the same colour
            label = "" if is_named else _layers.curve_label(s, found)
            line = _draw_line(ax, s, span, paper, uncertainty, pens[s], label)
            if reach_ends and line.size:
                heights.append(line[[0, -1]].clip(paper.height(1e-4), paper.height(0.99)))
    return heights


def _remarks(given: list[Series]) -> list[str]:
    remarks = [doubts(given), ADJUSTED * any(s.pooled and s.rows is None for s in given)]
    if any(s.mode for s in given) and any(
        s.data.causes and masked_failures(s.data) for s in samples(given) if not s.mode
    ):
        remarks.append("A mode's points leave out failures of masked cause")
    return remarks


def weibull_paper(
    results: Any,
    *,
    level: float | None = 0.95,
    method: str | None = None,
    life: float | None = 0.1,
    member: Any = None,
    covariates: Any = None,
    group: Any = None,
    by: Any = AUTO,
    times: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw failures and models on Weibull paper, whatever the family. A Weibull law is a straight line.

    Parameters
    ----------
    results, level, method, life, member, covariates, group, by, times, ax
        As for `probability`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    who = {"member": member, "covariates": covariates, "group": group, "by": by}
    return probability(results, "weibull", level=level, method=method, life=life, times=times, ax=ax, **who)
