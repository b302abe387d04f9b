"""Plots of how much the priors matter: a row for each of a few, and a curve or a map for a sweep."""

import numpy as np
import pandas as pd
from matplotlib import colors, ticker
from matplotlib.axes import Axes

from .._text import listing
from ..studies.sensitivity.power_scaling import THRESHOLD
from ..studies.sensitivity.study import Sensitivity, study_of
from ..studies.sensitivity.tipping_point import TippingPoint, search_of
from ._drawing.layers import compress, dots, labelled_rows
from ._drawing.style import GREY, Look, axes, choose, colour, dash, finish, ink, log_axis, plain

_KINDS = ["power", "estimates", "criteria", "ranking", "sweep"]
_NEEDS = {
    "ranking": "the sensitivity of a comparison",
    "sweep": "a grid that varies one or two numbers, by grid= or widths=",
}
_MOST_ROWS = 13
_MOST_CURVES = 7
_OF_MODELS = {
    "log_bf": "Log Bayes factor against {best}",
    "elpd_diff": "Difference in elpd by LOO from the best",
    "pseudo_bma": "Pseudo-BMA+ weight",
    "weight": "Stacking weight",
    "rank": "Rank",
}


def _power(result: Sensitivity, ax: Axes | None) -> Axes:
    table = result.power[["prior", "likelihood"]].rename(columns=str.capitalize)
    if table.index.nlevels > 1:
        table = table.set_axis([": ".join(key) for key in table.index])
    ax = dots(ax, table)
    ax.axvline(THRESHOLD, color=ink(), linestyle=":", linewidth=1, label=f"Sensitive above {THRESHOLD:g}")
    return finish(ax, "Sensitivity to power scaling", "", "outside")


def _estimates(result: Sensitivity, priors: list[str], quantity: str | None, ax: Axes | None) -> Axes:
    estimates: pd.DataFrame = result.estimates
    base = estimates.loc[priors[0]]
    if quantity is None:
        medians = estimates["median"].unstack().reindex(index=priors, columns=base.index)
        ax = dots(ax, (medians - base["median"]) / base["sd"])
        ax.update_datalim([(-0.3, 0), (0.3, 0)])  # so that mere noise does not fill the axis
        ax.autoscale_view(scaley=False)
        return finish(ax, "Move of the median, in baseline standard deviations", "", "outside")
    table = estimates.xs(choose("quantity", quantity, list(base.index)), level="quantity").reindex(priors)
    low, high = (name for name in table.columns if name.endswith("%"))
    ax, rows = labelled_rows(ax, priors), np.arange(len(priors))
    ax.plot(table["median"].to_numpy(), rows, "o", color=colour(0), label="Median")
    ax.hlines(rows, table[low], table[high], color=colour(0), label=f"{low} to {high}")
    ax.axvline(base["median"][quantity], color=GREY, linewidth=1, zorder=1)
    return finish(ax, plain(quantity), "", "outside")


def _criteria(result: Sensitivity, ax: Axes | None) -> Axes:
    criteria = result.table[["dic", "waic", "elpd_loo"]].set_axis(["DIC", "WAIC", "LOO"], axis=1) * [1, 1, -2]
    ax = dots(ax, criteria - criteria.iloc[0])
    return finish(ax, "Change on the deviance scale (lower is better)", "", "outside")


def _ranking(result: Sensitivity, priors: list[str], ax: Axes | None) -> Axes:
    table = result.table
    gaps = table["elpd_diff"].unstack().reindex(index=priors, columns=table.loc[priors[0]].index)
    ax = dots(ax, gaps)
    compress(ax, gaps.to_numpy(float))
    return finish(ax, "Difference in elpd by LOO from the best family", "", "outside")


def _varied(study: Sensitivity) -> list[str]:
    return [name for name, column in study.grid.items() if column.nunique() > 1]


def _axis_label(name: str) -> str:
    return "Width of all priors, as a factor" if name == "width" else plain(f"Prior of {name}")


def _scale_axis(ax: Axes, which: str, numbers: pd.Series) -> None:
    """Make an axis logarithmic if the numbers are more evenly spaced on it."""
    values = np.unique(numbers)
    if values.size >= 3 and values[0] > 0:
        linear, log = (np.diff(v).max() / np.ptp(v) for v in (values, np.log(values)))
        if log < linear:
            log_axis(ax, which, values[0], values[-1])


def _curves(study: Sensitivity, lines: pd.DataFrame, ylabel: str, ax: Axes) -> Axes:
    """Draw each column of ``lines``, which has a row for each prior, against the one number that varies."""
    (name,) = _varied(study)
    x = study.grid[name].sort_values()
    for i, (label, column) in enumerate(lines.loc[x.index].items()):
        ax.plot(x.to_numpy(), column.to_numpy(float), color=colour(i), ls=dash(i), label=plain(label, 30))
    ax.axvline(study_of(study).grid.baseline[name], color=GREY, linewidth=1, linestyle=":", label="Baseline")
    _scale_axis(ax, "x", x)
    return finish(ax, _axis_label(name), plain(ylabel))


def _map(study: Sensitivity, values: pd.Series, label: str, ax: Axes, edge: float | None = None) -> Axes:
    """Colour the plane of the two numbers that vary, with contours; or with one, at the ``edge``."""
    across, up = _varied(study)
    sheet = study.grid.assign(value=values).pivot(index=up, columns=across, values="value")
    x, y, z = sheet.columns.to_numpy(), sheet.index.to_numpy(), np.ma.masked_invalid(sheet.to_numpy(float))
    _scale_axis(ax, "x", study.grid[across])
    _scale_axis(ax, "y", study.grid[up])
    wide = edge is None and z.count() > 0 and 0 < 8 * z.min() < z.max()
    spacing: Look = {"locator": ticker.MaxNLocator(12)}
    if wide:  # contourf's own choice of log levels can stop short of the largest value
        decades = np.arange(np.floor(np.log10(z.min())) - 1, np.log10(z.max()) + 2)
        ticks = np.outer(10.0**decades, (1, 1.5, 2, 3, 5, 7)).ravel()
        levels = ticks[np.searchsorted(ticks, z.min(), "right") - 1 : np.searchsorted(ticks, z.max()) + 1]
        spacing = {"levels": levels, "norm": colors.LogNorm()}
    filled = ax.contourf(x, y, z, cmap="viridis", **spacing)
    ax.figure.colorbar(filled, ax=ax, label=plain(label), format="{x:g}")
    if edge is not None and z.min() < edge < z.max():
        ax.contour(x, y, z, [edge], colors=colour(1), linewidths=2)
        ax.plot([], [], color=colour(1), linewidth=2, label="Where it gives way")
    start = study_of(study).grid.baseline
    ax.plot(start[across], start[up], "o", color="white", markeredgecolor="black", label="Baseline")
    return finish(ax, _axis_label(across), _axis_label(up))


def _sweep(study: Sensitivity, quantity: str | None, ax: Axes | None) -> Axes:
    estimates: pd.DataFrame = study.estimates
    followed, is_curve = list(estimates.loc["baseline"].index), len(_varied(study)) == 1
    columns = [name for name in _OF_MODELS if name in study.table and study.table.index.nlevels > 1]
    usual = [*study_of(study).tracked.asked, *columns, "B10"]
    quantity, ax = choose("quantity", quantity or usual[0], [*followed, *columns]), axes(ax)
    if quantity in columns:
        order = study.table.loc["baseline"].index[:_MOST_CURVES]
        wide, label = study.table[quantity].unstack()[order], _OF_MODELS[quantity].format(best=order[0])
        if is_curve:
            return _curves(study, wide, label, ax)
        runner_up = order[:2][-1]
        return _map(study, wide[runner_up], f"{label}: {runner_up}", ax)
    table = estimates.xs(quantity, level="quantity").reindex(study.grid.index)
    if not is_curve:
        return _map(study, table["median"], f"Posterior median of {quantity}", ax)
    x = study.grid[_varied(study)[0]].sort_values()
    low, high = (table.loc[x.index, name] for name in table.columns if name.endswith("%"))
    ax.fill_between(x, low, high, color=colour(0), alpha=0.18, lw=0, label=f"{low.name} to {high.name}")
    if 0 < 20 * low.min() < (top := high[np.isfinite(high)].max()):
        log_axis(ax, "y", low.min(), top)
    return _curves(study, table[["median"]].set_axis(["Median"], axis=1), quantity, ax)


def draw_tipping_point(tip: TippingPoint, ax: Axes | None) -> Axes:
    (study, conclusion, is_certain), ax = search_of(tip), axes(ax)
    if len(varied := _varied(study)) not in (1, 2):
        raise ValueError(f"This plot needs {_NEEDS['sweep']}.")
    values, edges, label = tip.probabilities, [conclusion.probability], f"Probability that {conclusion}"
    if is_certain:
        column, model = conclusion.quantity[:-1].split("[", 1)
        values, label = study.table[column].xs(model, level="family"), conclusion.quantity
        edges = [bound for bound in (conclusion.above, conclusion.below) if bound is not None]
    found = [tip.numbers[name] for name in varied] if tip.numbers else []
    if len(varied) == 2:
        if found:
            ax.plot(*found, "X", color=colour(1), mec="white", ms=10, zorder=3, label="Tipping point")
        return _map(study, values, label, ax, edges[0])
    for edge in edges:
        ax.axhline(edge, color=ink(), linewidth=1, linestyle="--", label="Where it gives way")
    for number in found:
        ax.axvline(number, color=colour(1), label=f"Tipping point, {number:.3g}")
    return _curves(study, values.to_frame(""), label, ax)


def _kind_for(result: Sensitivity, kind: str | None, quantity: str | None) -> str:
    kinds = ["power"]
    if result.estimates is not None:
        compared = result.table.index.nlevels > 1
        kinds = ["ranking", "estimates", *kinds] if compared else ["estimates", "criteria", *kinds]
        is_long = len(result.table.index.unique(0)) > _MOST_ROWS
        if len(_varied(result)) in (1, 2):
            kinds.insert(0 if is_long else len(kinds), "sweep")
    usual = "estimates" if quantity is not None and kinds[0] == "ranking" else kinds[0]
    kind = choose("kind", kind or usual, _KINDS)
    if kind not in kinds:
        need = _NEEDS.get(kind, "refits of one fit, by priors= or grid=")
        raise ValueError(f"kind={kind!r} needs {need}. This result has {listing(kinds)}.")
    if quantity is not None and kind not in ("estimates", "sweep"):
        raise ValueError("quantity goes with kind='estimates' or 'sweep', which need priors= or grid=.")
    return kind


def draw_study(result: Sensitivity, kind: str | None, quantity: str | None, ax: Axes | None) -> Axes:
    priors = list(result.table.index.unique(0))
    match _kind_for(result, kind, quantity):
        case "power":
            return _power(result, ax)
        case "sweep":
            return _sweep(result, quantity, ax)
        case "estimates":
            return _estimates(result, priors, quantity, ax)
        case "criteria":
            return _criteria(result, ax)
    return _ranking(result, priors, ax)
