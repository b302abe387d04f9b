"""P-P and Q-Q plots. In a regression each row's times are first carried to the average unit."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from . import _layers
from ._arguments import single_series
from ._bands import Uncertainty
from ._positions import draw_points, positions_of
from ._series import ADJUSTED, Series, doubts, modelled
from ._style import GREY, Span, axes, drawn, finish, note, time_label, with_unit


def _remark(ax: Axes, given: list[Series], thinned: list[str]) -> None:
    note(ax, doubts(given), ADJUSTED * any(s.pooled for s in given), max(thinned))


def _diagonal(ax: Axes, span: Span) -> None:
    ax.plot([span.low, span.high], [span.low, span.high], color=GREY, linewidth=1, zorder=1, gid="diagonal")
    span.apply(ax, "x")
    span.apply(ax, "y")


def pp(results: Any, *, level: float | None = 0.95, member: Any = None, ax: Axes | None = None) -> Axes:
    """Draw the share that had failed by each failure time against the model's probability.

    The band around the diagonal is the uncertainty of the model's probability. It leaves out the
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
    positions = [positions_of(s, s.discrete) for s in found]
    ax = axes(ax)
    top = ax.get_xlim()[1] / 1.05 if drawn(ax) else 0.0
    for i, (s, (time, share, _)) in enumerate(zip(found, positions), drawn(ax)):
        expected = s.band("cdf", time, Uncertainty(level))
        draw_points(ax, expected.centre, share, i, s.label)
        _layers.band(ax, expected.centre, expected, i)
        top = max(top, share.max(), expected.centre.max())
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

    The band around the diagonal is the uncertainty of each quantile, as in `pp`.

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
    positions = [positions_of(s) for s in found]
    quantiles = [s.quantiles(share, Uncertainty(level)) for s, (_, share, _) in zip(found, positions)]
    covered = [*(time for time, *_ in positions), *(expected.centre for expected in quantiles)]
    ax = axes(ax)
    span = Span.of([*covered, np.array(ax.get_xlim() if drawn(ax) else [])], log)
    for i, (s, (time, *_), expected) in enumerate(zip(found, positions, quantiles), drawn(ax)):
        finite = np.isfinite(expected.centre)  # a model with a cured share never reaches the highest shares
        beyond = f" ({(~finite).sum()} at infinity)" * (not finite.all())
        draw_points(ax, expected.centre[finite], time[finite], i, s.label + beyond)
        _layers.band(ax, expected.centre, expected.map(lambda t: np.minimum(t, 2 * abs(span.high))), i)
    _diagonal(ax, span)
    _remark(ax, given, [remark for *_, remark in positions])
    unit = found[0].unit
    return finish(ax, with_unit("Model quantile", unit), time_label(unit, "Observed {}"), "upper left")
