"""Legends that cover nothing."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

_UNNAMED = ("_child", "_nolegend_", "_container")
_PLACES = (
    *("upper right", "upper left", "lower left", "lower right"),
    *("center right", "center left", "lower center", "upper center"),
)
_FAINT = ("band", "replicate")  # the gids of what a legend avoids if it can
_BELOW = "below"  # the gid of a legend under its axes
_MARGIN = 4  # pixels
_BELOW_LABEL = 36  # points from the axes to just under the label of the x axis


def _along(vertices: np.ndarray) -> np.ndarray:
    """Return points along a line, so that a long straight piece is not missed."""
    shares = np.linspace(0, 1, 2 + 600 // max(len(vertices), 1))[:, None, None]
    with np.errstate(invalid="ignore"):
        return (vertices[:-1] + shares * np.diff(vertices, axis=0)).reshape(-1, 2)


def _occupied(ax: Axes) -> tuple[np.ndarray, np.ndarray]:
    """Return the pixels of what must stay in view, and of what should if there is room."""
    vital, faint = [np.empty((0, 2))], [np.empty((0, 2))]
    for line in ax.lines:
        if line.get_gid() != "guide":  # which a legend may cover
            pixels = line.get_transform().transform(line.get_path().vertices)
            layer = faint if line.get_gid() in _FAINT else vital
            layer.append(pixels if line.get_linestyle() == "None" else _along(pixels))
    for patch in ax.patches:
        if patch.get_gid() == "data":
            vital.append(_along(patch.get_transform().transform(patch.get_path().vertices)))
    faint += [text.get_window_extent().corners() for text in ax.texts if text.get_gid() == "extrapolation"]
    for shapes in ax.collections:
        if isinstance(shapes, PathCollection):
            vital.append(shapes.get_offset_transform().transform(np.asarray(shapes.get_offsets())))
        else:
            faint += [_along(shapes.get_transform().transform(path.vertices)) for path in shapes.get_paths()]
    return np.concatenate(vital), np.concatenate(faint)


def _move_to_clearest(ax: Axes, legend: Legend, preferred: str) -> bool:
    """Put the legend where it covers least, and tell whether that is nothing vital."""
    ax.get_xlim(), ax.get_ylim()  # which settles any automatic limits
    layers = _occupied(ax)
    covered: dict[Any, list[int]] = {}
    place: Any
    for place in (preferred, *_PLACES) if preferred in _PLACES else _PLACES:
        legend.set_loc(place)
        box = legend.get_window_extent().padded(_MARGIN)
        covered[place] = [int(((xy > box.min) & (xy < box.max)).all(axis=1).sum()) for xy in layers]
        if not any(covered[place]):
            break
    best = min(covered, key=covered.__getitem__)
    legend.set_loc(best)
    legend.set_in_layout(False)
    return not covered[best][0] and box.width < ax.bbox.width and box.height < ax.bbox.height


def _colour_of(artist: Any) -> tuple[float, ...]:
    shades = to_rgba_array(artist.get_color() if isinstance(artist, Line2D) else artist.get_facecolor())
    return tuple(shades[0]) if len(shades) else ()


def _build(ax: Axes, entries: dict[str, list[Any]], grey: str, title: str, size: str, **place: Any) -> Legend:
    look: dict[str, Any] = {"alignment": "left", "fontsize": size, "title_fontsize": size, "framealpha": 0.8}
    firsts = [artists[0] for artists in entries.values()]
    legend = ax.legend(firsts, list(entries), title=title or None, **look, **place)
    handles: list[Any] = legend.legend_handles
    for handle, artists in zip(handles, entries.values()):
        if len(set(map(_colour_of, artists))) > 1:  # the entry stands for several series
            handle.set(color=grey, alpha=artists[0].get_alpha())
    return legend


def add_legend(ax: Axes, loc: str, grey: str, title: str = "", below: float = 0.0) -> None:
    """Add a legend with one entry for each label: ``"outside"``, or else at ``loc`` if that is clear.

    If no place in the axes is clear, and the figure can make room, it goes under them, past ``below`` points.
    """
    entries: dict[str, list[Any]] = {}
    for artist in (*ax.lines, *ax.patches, *ax.collections):
        if (label := str(artist.get_label() or "")) and not label.startswith(_UNNAMED):
            entries.setdefault(label, []).append(artist)
    if not entries:
        return
    entries = dict(sorted(entries.items(), key=lambda entry: len(entry[1]) > 1))  # what several share is last
    sizes = ["x-small"] if len(entries) + title.count("\n") >= 9 else ["small", "x-small"]
    build = partial(_build, ax, entries, grey, title)
    if loc == "outside":
        build(sizes[0], loc="upper left", bbox_to_anchor=(1.0, 1.0), frameon=False)
        return
    is_clear = any(_move_to_clearest(ax, build(size), loc) for size in sizes)
    figure = ax.get_figure(root=True)
    if is_clear or figure is None or figure.get_layout_engine() is None:
        return
    under = offset_copy(ax.transAxes, figure, y=-(_BELOW_LABEL + below), units="points")
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.0), "bbox_transform": under, "frameon": False}
    for columns, size in ((3, sizes[0]), (2, sizes[0]), (2, sizes[-1]), (1, sizes[0])):
        legend = build(size, ncols=columns, columnspacing=1.0, borderaxespad=0, **place)
        if legend.get_window_extent().width < 1.05 * ax.bbox.width:
            break
    legend.set_gid(_BELOW)


def grow_for_legends(figure: Figure) -> None:
    """Make a figure taller by the legends under its axes, which then keep their size."""
    rows: dict[int, float] = {}
    for ax in figure.axes:
        legend, place = ax.get_legend(), ax.get_subplotspec()
        if legend is not None and place is not None and legend.get_gid() == _BELOW:
            row = place.rowspan.start
            rows[row] = max(rows.get(row, 0.0), legend.get_window_extent().height)
    figure.set_figheight(figure.get_figheight() + sum(rows.values()) / figure.dpi)
