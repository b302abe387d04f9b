"""Plots of pairs."""

from typing import Any, Literal

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from .._text import percent
from ..data.containers import Pairs
from ..queries.curves import density_levels, pair_density
from ._drawing.style import GREY, Look, Span, axes, choose, colour, dash, finish, ink, note, plain, with_unit
from ._series.arguments import Results, whole_series
from ._series.labels import adjustment, doubts
from ._series.series import Series, modelled, samples, span_of

_DRAWS, _MOST_MARKS = 40, 1000
_SHARES = (0.95, 0.8, 0.5)  # of the untied pairs, inside each contour


def _paired(results: Results) -> list[Series]:
    found = whole_series(results)
    if not all(s.paired for s in found):
        raise ValueError("This plot is for pairs, and these are single lifetimes.")
    return found


def _mesh(span: Span, size: int) -> np.ndarray:
    """Return a mesh with a seam on either side of the diagonal, where the density jumps."""
    x, part = np.linspace(0.004, 0.996, size)[:, None], np.linspace(0, 1, size // 2)
    y = np.hstack([0.002 + (x - 0.002 - 1e-7) * part, x + 1e-7 + (0.998 - x) * part])
    shares = np.stack(np.broadcast_arrays(x, y), axis=-1)
    if span.log:
        return span.low * (span.high / span.low) ** shares
    return span.low + (span.high - span.low) * shares


def _with_wall(values: np.ndarray) -> np.ndarray:
    """Fill the seam of a `_mesh` with low strips. One tall face would be sorted and coloured as a saw."""
    below, above = np.hsplit(values, 2)
    return np.hstack([below, np.linspace(below[:, -1], above[:, 0], 22, axis=1)[:, 1:-1], above])


def _contours(ax: Axes, s: Series, span: Span, i: int) -> None:
    law, mesh = s.law(_DRAWS), _mesh(span, 90)
    levels, z = density_levels(law, _SHARES, span.log), pair_density(law, mesh, span.log)
    look: Look = {"colors": colour(i), "linestyles": [dash(i)], "linewidths": [0.6, 1.1, 1.8][-levels.size :]}
    ax.contour(mesh[..., 0], mesh[..., 1], z, levels, **look)
    label = f"{s.label}: {', '.join(map(percent, _SHARES[::-1]))} of untied pairs"
    ax.plot([], [], color=colour(i), linestyle=dash(i), label=plain(label, 26))


def _scatter(ax: Axes, data: Pairs, shade: ColorType, name: str) -> bool:
    """Mark each distinct pair, larger where it repeats, and return whether some were left out."""
    kinds = {
        "Both failed": (data.event1 & data.event2 & ~data.tied, "o"),
        "Tied": (data.tied, "D"),
        "Member 1 censored": (~data.event1 & data.event2, ">"),
        "Member 2 censored": (data.event1 & ~data.event2, "^"),
        "Both censored": (~data.event1 & ~data.event2, "x"),
    }
    # The same share of every kind is kept, so that the picture stays in proportion.
    keep = min(1.0, _MOST_MARKS / np.count_nonzero(data.count))
    for label, (chosen, sign) in kinds.items():
        rows = np.flatnonzero(chosen & (data.count > 0) & (data._missing == 0))
        if rows.size:
            label = ": ".join(filter(None, [name, f"{label} ({data.count[rows].sum():,})"]))
            rows = np.random.default_rng(0).permutation(rows)[: int(np.ceil(keep * rows.size))]
            xy, index = np.unique(np.asarray(data)[rows], axis=0, return_inverse=True)
            repeats = np.bincount(index.ravel(), data.count[rows]) / data.count[data.count > 0].min()
            size = (22 if len(data) < 200 else 9) * np.sqrt(repeats).clip(max=5)
            tone = colour(1) if sign == "D" and not name else shade
            look: Look = {"color": tone} if sign in "Dx" else {"edgecolors": tone, "facecolors": "none"}
            ax.scatter(xy[:, 0], xy[:, 1], size, marker=sign, lw=0.8, label=plain(label), zorder=3, **look)
    return keep < 1


def _square(ax: Axes, span: Span, unit: str) -> Axes:
    ax.plot([span.low, span.high], [span.low, span.high], color=GREY, linewidth=0.8, zorder=1.5)
    span.apply(ax, "x")
    span.apply(ax, "y")
    return finish(ax, with_unit("Member 1", unit), with_unit("Member 2", unit))


def pairs(results: Results, *, log: bool | None = None, ax: Axes | None = None) -> Axes:
    """Draw pairs, marking ties and censored members, with the contours of any model's continuous part.

    A triangle points the way that a censored member's lifetime lies. The contours hold 50%, 80% and 95% of
    the model's untied pairs; those of a fit are of its posterior mean density.

    Parameters
    ----------
    results : Pairs, Estimate, Fit, Comparison or PairLaw, or a list or dict of them
        The times of a regression are adjusted to the average unit.
    log, ax
        As for `survival`, with ``log`` for both axes.
    """
    found = [s.adjusted() for s in _paired(results)]
    distinct, span, ax = samples(found), span_of(found, log), axes(ax, (5.6, 5.2))
    several, remark = len(distinct) > 1, ""
    for i, s in enumerate(distinct):
        assert isinstance(s.data, Pairs)
        if _scatter(ax, s.data, colour(i) if several else ink(), s.name if several else ""):
            remark = "The marks are a sample"
    for i, s in enumerate(s for s in found if s.result):
        _contours(ax, s, span, i)
    note(ax, doubts(found), adjustment(found), remark)
    return _square(ax, span, found[0].unit)


def joint_density(
    result: Results,
    kind: Literal["contour", "surface"] = "contour",
    *,
    times: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the density of pairs off the diagonal. Its volume is one less the probability of a tie.

    Parameters
    ----------
    result : PairLaw, Estimate, Fit or Comparison
        Of a fit, the posterior mean density; of a comparison, its best family; of a regression, the
        average unit.
    kind : {"contour", "surface"}
    times : (float, float), optional
        The range of both axes. By default it holds most of the law.
    ax : matplotlib.axes.Axes, optional
        For a surface, made with ``projection="3d"``.
    """
    surface = choose("kind", kind, ["contour", "surface"]) == "surface"
    if isinstance(result, list | tuple | dict) and len(result) > 1:
        raise ValueError("joint_density draws one model; pairs overlays the contours of several.")
    if ax is not None and surface != (ax.name == "3d"):
        raise ValueError("A surface needs axes made with projection='3d', and contours need ordinary ones.")
    s = modelled(_paired(result))[0].adjusted()
    if times is None:
        low, middle, high = np.quantile(s.times(), [0, 0.5, 0.95])
        high = min(high, low + 4 * (middle - low)) if middle > low else high
        span = Span.of([np.array([low, high])], log=False)
    else:
        span = Span.between(times, s.unit)
    mesh = _mesh(span, 60 if surface else 100)
    x, y, z = mesh[..., 0], mesh[..., 1], pair_density(s.law(_DRAWS), mesh, False)
    # A pole at an edge must not flatten the rest.
    inner = z[(mesh.min(axis=-1) - span.low) > 0.03 * (span.high - span.low)].max()
    top = min(z.max(), 1.5 * inner) or 1.0
    remarks = [f"{s.label}: P(tie) = {np.mean(s.law().tie_probability()):.2g}", doubts([s])]
    remarks += ["the average unit" if s.recorded else "", "the peak is cut off" if z.max() > top else ""]
    space: Any = axes(ax, (6.0, 5.0), projection="3d" if surface else None)
    note(space, *remarks)
    if surface:
        sheets = [_with_wall(values) for values in (x, y, np.minimum(z, top))]
        space.plot_surface(*sheets, cmap="viridis", rstride=1, cstride=1, linewidth=0, antialiased=False)
        space.set(xlabel=with_unit("Member 1", s.unit), ylabel=with_unit("Member 2", s.unit))
        space.set_zlabel("Density")
        for axis in (space.xaxis, space.yaxis, space.zaxis):
            axis.set_major_locator(ticker.MaxNLocator(4))
        space.ticklabel_format(axis="z", scilimits=(-2, 4))
        space.view_init(elev=28, azim=25)
        space.set_box_aspect(None, zoom=0.92)
        return space
    levels = ticker.MaxNLocator(10).tick_values(0, top)
    extend = "max" if z.max() > levels[-1] else "neither"
    filled = space.contourf(x, y, z, levels, cmap="Blues", extend=extend)
    space.figure.colorbar(filled, ax=space, label="Density")
    return _square(space, span, s.unit)
