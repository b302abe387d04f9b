"""Residual plots: of the law as a whole, and of the course of a covariate's effect."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from .._text import check_level, percent
from ..data.nonparametric import survival_curve
from ..queries.residuals import cox_snell, schoenfeld
from ..queries.strata import strata
from . import _layers
from ._arguments import fitted_series
from ._bands import fit_of_rows
from ._parts import level_labels
from ._series import doubts
from ._style import GREY, axes, choose, colour, finish, ink, note, plain, thin, time_label

_MOST_POINTS = 600
_GRID = 80


def residuals(result: Any, *, by: Any = None, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """Draw the cumulative hazard of the Cox-Snell residuals, which follows the diagonal under a right model.

    Parameters
    ----------
    result : Estimate, Fit or Comparison
        A posterior is taken at its mean (with groups, at a typical draw), and a comparison at its best model.
    by : str, list of str or array_like, optional
        Covariates, or a label for each row, to draw a curve for each level. Pooled residuals can look right
        while those of every arm are wrong.
    level : float
        Of the pointwise bands. They ignore that the model was fitted to these data, and so are generous.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    s, reach = fitted_series(result, "A plot of residuals"), special.ndtri(0.5 + check_level(level) / 2)
    likelihood, point = fit_of_rows(s.model)
    spent = cox_snell(likelihood, point)
    groups = {"": np.ones(len(s.data), dtype=bool)} if by is None else strata(likelihood, level_labels(s, by))
    curves = {label: survival_curve(spent[rows[s.data._last]]) for label, rows in groups.items()}
    ax, top = axes(ax), 0.0
    for i, (label, curve) in enumerate(curves.items()):
        shown = np.flatnonzero(curve.survival > 0)
        shown = shown[thin(shown.size, _MOST_POINTS, curve.time[shown])]
        x, y = np.append(0.0, curve.time[shown]), np.append(0.0, -np.log(curve.survival[shown]))
        _layers.line(ax, x, y, i, label or "Residuals", drawstyle="steps-post", linestyle="-", linewidth=1.4)
        error = reach * np.sqrt(np.append(0.0, curve.variance[shown]))
        ends = np.maximum(y - error, 0.0), y + error
        ax.fill_between(x, *ends, step="post", color=colour(i), alpha=0.15, linewidth=0, gid="band")
        top = max(top, x[-1], y[-1])
    top = 1.05 * top or 1.0
    ax.plot([0, top], [0, top], color=ink(), linewidth=0.8, label="A right model")
    ax.set(xlim=(0, top), ylim=(0, top))
    note(ax, doubts([s]))
    return finish(
        ax, "Cox-Snell residual", f"Cumulative hazard ({percent(level)} band)", title=plain(s.name, 40)
    )


def _smooth(weights: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return positions among ordered values, a kernel mean in their rank there, and its standard error."""
    rank = (np.cumsum(weights) - weights / 2) / weights.sum()
    at, width = thin(rank.size, _GRID), 0.35 * weights.sum() ** -0.2
    kernel = weights * np.exp(-0.5 * ((rank - rank[at, None]) / width) ** 2)
    kernel /= kernel.sum(axis=1, keepdims=True)
    mean = kernel @ values
    variance = (kernel**2 / weights * (values - mean[:, None]) ** 2).sum(axis=1)
    return at, mean, np.sqrt(variance)


def proportional_hazards(
    result: Any, term: str | None = None, *, level: float = 0.95, ax: Axes | None = None
) -> Axes:
    """Draw how a covariate's log hazard ratio runs in time, from scaled Schoenfeld residuals.

    Under proportional hazards the smooth curve is level. The p-value is that of a test for a trend. For a
    covariate that does not act on the hazard, the curve is the departure from the course that the model gives
    it, and should stay at 0.

    Parameters
    ----------
    result : Estimate, Fit or Comparison
        A regression on exact and right-censored times.
    term : str, optional
        A column of the formula; by default the one with the smallest p-value.
    level : float
        Of the pointwise band.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    s, reach = fitted_series(result, "A plot of residuals"), special.ndtri(0.5 + check_level(level) / 2)
    found = schoenfeld(*fit_of_rows(s.model))
    worst = found.names[int(np.argmin(np.nan_to_num(found.p_values, nan=1.0)))]
    term = choose("term", worst if term is None else term.rpartition("~")[2], found.names)
    j, constant = found.names.index(term), found.constant.get(term, 0.0)
    values, ax = constant + found.residuals[:, j], axes(ax)
    shown = thin(values.size, _MOST_POINTS)
    ax.plot(found.times[shown], values[shown], ".", color=GREY, markersize=3, alpha=0.6, label="Failures")
    at, mean, error = _smooth(found.weights, values)
    _layers.line(ax, found.times[at], mean, 0, f"Smooth, with a {percent(level)} band")
    ends = mean - reach * error, mean + reach * error
    ax.fill_between(found.times[at], *ends, color=colour(0), alpha=0.2, linewidth=0, gid="band")
    ax.axhline(constant, color=ink(), linewidth=0.8, label="The model")
    note(ax, doubts([s]), f"Test for a trend: p = {found.p_values[j]:.2g}")
    what = "Log hazard ratio" if term in found.constant else "Error of the log hazard ratio"
    return finish(ax, time_label(s.unit), plain(f"{what} of {term}", 50), "outside")
