"""Plots of data without a model."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.transforms import Bbox

from .._lazy import pd
from .._types import Member
from ..data.containers import Lifetimes
from ..data.descriptive import describe, total_time_on_test
from ._drawing import style
from ._drawing.layers import MOST_POINTS
from ._drawing.style import GREY, MODEL, Look, Span, axes, colour, dash, finish, ink, note, plain, thin
from ._series.arguments import Results, data_of, single_series, whole_series
from ._series.series import Series, samples, span_of


def _named(found: list[Series]) -> list[tuple[str, Series]]:
    """Return each distinct data set with a name that tells it from the others."""
    distinct = samples(found)
    if not distinct:
        raise TypeError("This plot needs data, or a result that has them; a frozen law has none.")
    several = len({s.name for s in distinct}) > 1
    return [(s.label if several or s.result is None else s.part, s) for s in distinct]


def ttt(data: Results, *, member: Member | None = None, ax: Axes | None = None) -> Axes:
    """Draw the scaled total time on test, which shows the shape of the hazard without a model.

    The curve follows the diagonal for a constant hazard. It is concave for a rising hazard, convex for a
    falling one, and first convex and then concave for a bathtub.

    Parameters
    ----------
    data : Lifetimes, Pairs, array_like or a result, or a list or dict of them
    member, ax
        As for `survival`.
    """
    named = _named(single_series(data_of(data), member))
    tables = [(name, total_time_on_test(s.lifetimes)) for name, s in named]
    ax = axes(ax)
    for i, (name, table) in enumerate(tables, style.drawn(ax)):
        shown = table.iloc[thin(len(table), MOST_POINTS, table["ttt"].to_numpy())]
        look: Look = {"color": colour(i), "linestyle": dash(i), "marker": "." if len(shown) <= 60 else ""}
        ax.plot(*shown[["fraction", "ttt"]].to_numpy().T, label=plain(name or "Data"), gid=MODEL, **look)
    ax.plot([0, 1], [0, 1], color=GREY, linewidth=1, zorder=1, label="Constant hazard")
    ax.set(xlim=(0, 1.01), ylim=(0, 1.01))
    return finish(ax, "Share of the failures", "Scaled total time on test")


def _box(ax: Axes, data: Lifetimes, row: int, span: Span) -> None:
    q1, median, q3, last = describe(data)["time"][["25%", "median", "75%", "max"]]
    failed, censored = (np.unique(data.time[(data.count > 0) & rows]) for rows in (data.event, ~data.event))
    shade, reach, edges = colour(row), 1.5 * (q3 - q1), [row - 0.2, row + 0.2]
    if span.log and q1 > 0:
        fences = q1 / (q3 / q1) ** 1.5, q3 * (q3 / q1) ** 1.5
    else:
        fences = q1 - reach, q3 + reach
    outside = (failed < fences[0]) | (failed > fences[1])
    if not np.isnan(q1):
        end, inside = last if np.isnan(q3) else q3, np.append(failed[~outside], q1)
        ax.add_patch(Rectangle((q1, edges[0]), end - q1, 0.4, color=shade, alpha=0.25, lw=0, gid="box"))
        ax.hlines([*edges, row], [q1, q1, inside.min()], [end, end, q1], color=shade)
        ax.vlines([q1] if np.isnan(q3) else [q1, q3], row - 0.2, row + 0.2, color=shade)
        if inside.max() > q3:
            ax.hlines(row, q3, inside.max(), color=shade)
    if not np.isnan(median):
        ax.plot([median] * 2, edges, color=shade, linewidth=3, solid_capstyle="butt", gid="median")
    if np.isnan(q3):
        share = "25%" if np.isnan(q1) else "50%" if np.isnan(median) else "75%"
        words = f"Under {share} had failed when observation ended"
        ax.text(0.99, row - 0.24, words, transform=ax.get_yaxis_transform(), ha="right", fontsize="small")
    kinds = [
        (failed[outside], 0.0, "o", shade, "Outliers"),
        (failed, 0.3, "|", ink(), "Failures"),
        (censored, 0.39, ">", GREY, "Censored"),
    ]
    for times, drop, sign, tone, label in kinds:
        if times.size:
            marks = times[thin(times.size, 200)]
            look: Look = {"color": tone, "markersize": 5, "markerfacecolor": "none", "label": label}
            ax.plot(marks, np.full(marks.size, row + drop), sign, **look)
            if marks.size < times.size:
                note(ax, "The marks are a selection")


def box(
    data: Results, *, member: Member | None = None, log: bool | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a box plot above the recorded times.

    The quartiles are those of `describe`, so they respect censoring. A box stays open where the data do not
    reach its upper quartile. Whiskers end at the last failure within 1.5 box lengths.

    Parameters
    ----------
    data, member, ax
        As for `ttt`.
    log : bool, optional
        Whether time is on a logarithmic axis. By default it is for a very long tail.
    """
    found = single_series(data_of(data), member)
    named, span = _named(found), span_of(samples(found) or found, log)
    ax = axes(ax, (6.4, 1.8 + 0.9 * len(named)))
    for row, (_, s) in enumerate(named):
        _box(ax, s.lifetimes, row, span)
    span.apply(ax)
    names = [plain(name, 20) for name, _ in named]
    ax.set_yticks(range(len(names)) if any(names) else [], names if any(names) else [])
    ax.set_ylim(len(named) - 0.45, -0.55 - 0.15 * len(named))
    finish(ax, style.time_label(found[0].unit), "")
    entries = {label: handle for handle, label in zip(*ax.get_legend_handles_labels())}
    ax.legend(entries.values(), entries, loc="upper left", ncols=3, fontsize="small", frameon=False)
    return ax


def _cell(name: str, value: float) -> str:
    if np.isnan(value):
        return "-"
    whole = name in ("n", "failures", "censored", "ties") or 1e4 <= abs(value) < 1e7
    return f"{value:,.0f}" if whole else f"{value:.4g}"


def describe_table(data: Results, *, ax: Axes | None = None) -> Axes:
    """Draw the table of `describe`. A dash marks what censoring leaves unknown.

    Parameters
    ----------
    data, ax
        As for `ttt`.
    """
    found = whole_series(data_of(data))
    tables, heads = [], ["Statistic"]
    for name, s in _named(found):
        assert s.data is not None
        tables.append(describe(s.data))
        parts = ["Time"] if tables[-1].shape[1] == 1 else ["Member 1", "Member 2"]
        heads += [f"{name}, {part.lower()}" if name and len(parts) > 1 else name or part for part in parts]
    table = pd.concat(tables, axis=1)
    cells = [[str(name), *(_cell(str(name), value) for value in row)] for name, row in table.iterrows()]
    ax = axes(ax, (1.0 + 1.5 * len(heads), 0.8 + 0.26 * len(cells)))
    ax.set_axis_off()
    labels = [plain(head, 18) for head in heads]
    shown = ax.table(cells, colLabels=labels, bbox=Bbox.unit(), edges="open")
    shown.auto_set_font_size(False)
    for (row, column), cell in shown.get_celld().items():
        cell.set_text_props(fontsize="small", ha="right" if column else "left")
        if not row:
            cell.set_height(cell.get_height() * (1 + max(label.count("\n") for label in labels)))
            cell.set_text_props(fontweight="bold")
            cell.set_edgecolor(ink())
            cell.visible_edges = "B"
    note(ax, f"In {found[0].unit}" if found[0].unit else "")
    return ax
