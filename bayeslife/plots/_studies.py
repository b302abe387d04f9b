"""Plots of comparisons, simulation studies, calibration and sensitivity.

A study that needs the sampler is imported only when its plot is called, since that takes seconds.
"""

from typing import TYPE_CHECKING, Literal

import numpy as np
from matplotlib.axes import Axes

from .._text import check_level, check_whole, percent
from ..studies.comparison.result import Comparison, ranking_of
from ._drawing.layers import compress, labelled_rows
from ._drawing.style import GREY, Look, axes, choose, colour, dash, finish, ink, log_axis, marker, note, plain

if TYPE_CHECKING:
    import bayeslife as bl

_MEASURES = {
    "mse": "Mean squared error",
    "bias": "Bias",
    "rab": "Relative absolute bias",
    "mean": "Mean estimate",
    "ci_length": "Mean length of the interval",
    "coverage": "Coverage",
    "failed": "Failed replications",
}


def _expect(result: object, kind: type, maker: str) -> None:
    if not isinstance(result, kind):
        raise TypeError(f"This plot needs the result of bl.{maker}; got {type(result).__name__}.")


def comparison(result: Comparison, *, most: int = 20, ax: Axes | None = None) -> Axes:
    """Draw how far each family falls behind the best, by LOO or, for a classical comparison, by AIC.

    Parameters
    ----------
    result : Comparison
    most : int
        The number of families to show.
    ax : matplotlib.axes.Axes, optional
    """
    _expect(result, Comparison, "compare")
    table, bayesian = result.table.head(check_whole("most", most)), result.bayesian
    gaps = table["elpd_diff" if bayesian else "delta_aic"].to_numpy(float)
    weights, rows = table["weight" if bayesian else "aic_weight"], np.arange(len(table))
    doubts = ranking_of(result).doubts
    ax, flagged = labelled_rows(ax, list(table.index)), np.array([bool(doubts[name]) for name in table.index])
    close = (-4, 0) if bayesian else (0, 2)
    ax.axvspan(*close, color=GREY, alpha=0.15, linewidth=0, label="Too close to tell")
    if bayesian:
        errors = 2 * table["dse"].to_numpy(float)
        look: Look = {"color": colour(0), "label": "Two standard errors", "gid": "errors"}
        ax.hlines(rows, gaps - errors, gaps + errors, **look)
    for chosen, face, label in ((~flagged, colour(0), None), (flagged, ax.get_facecolor(), "Has a warning")):
        if (chosen := chosen & np.isfinite(gaps)).any():
            ax.plot(gaps[chosen], rows[chosen], "o", color=colour(0), mfc=face, label=label, gid="gaps")
    beside: Look = {"transform": ax.get_yaxis_transform(), "va": "center", "fontsize": "small"}
    ax.text(1.02, 1.0, "Weight", transform=ax.transAxes, va="bottom", fontsize="small")
    for row, gap, weight, status in zip(rows.tolist(), gaps, weights, table["status"]):
        if np.isfinite(gap):
            ax.text(1.02, row, f"{weight:.2f}", **beside)
        else:
            ax.text(0.5, row, plain(f"not ranked: {status}"), ha="center", color=GREY, **beside)
    compress(ax, gaps)
    total = len(result.table)
    note(ax, f"The best {len(table)} of {total} families" if len(table) < total else "")
    if bayesian:
        return finish(ax, "Difference in elpd by LOO (higher is better)", "", "upper left")
    return finish(ax, "Difference in AIC (lower is better)", "", "upper right")


def simulation(
    result: "bl.Simulation",
    measure: Literal["mse", "bias", "rab", "mean", "ci_length", "coverage", "failed"] = "mse",
    parameter: str | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw a measure of each estimator against the sample size, within two Monte Carlo errors.

    Parameters
    ----------
    result : Simulation
    measure : {"mse", "bias", "rab", "mean", "ci_length", "coverage", "failed"}
    parameter : str, optional
        By default all of them.
    ax : matplotlib.axes.Axes, optional
    """
    from ..studies.simulation.simulate import Simulation

    _expect(result, Simulation, "simulate")
    table, ylabel = result.table, _MEASURES[choose("measure", measure, list(_MEASURES))]
    methods, names = list(table["method"].unique()), list(table["parameter"].unique())
    if parameter is not None:
        names = [choose("parameter", parameter, names)]
    table, ax = table[table["parameter"].isin(names)], axes(ax)
    crossed, sizes = len(methods) > 1 and len(names) > 1, np.unique(table["n"])
    for (method, name), part in table.sort_values("n").groupby(["method", "parameter"], sort=False):
        j = names.index(name)
        i = methods.index(method) if len(methods) > 1 else j
        n, y = part["n"].to_numpy(), part[measure].to_numpy(float)
        label = None if crossed else plain(method if len(methods) > 1 else name)
        look: Look = {"linestyle": dash(j if crossed else i), "marker": marker(i) if n.size <= 15 else ""}
        ax.plot(n, y, color=colour(i), markersize=4, label=label, gid=f"{method} {name}", **look)
        if measure != "failed":
            error = 2 * part[f"{measure}_se"].to_numpy()
            if n.size > 1:
                ax.fill_between(n, y - error, y + error, color=colour(i), alpha=0.12, linewidth=0)
            else:
                ax.vlines(n, y - error, y + error, color=colour(i))
    if crossed:
        for i, method in enumerate(methods):
            sign = marker(i) if sizes.size <= 15 else ""
            ax.plot([], [], color=colour(i), marker=sign, label=plain(method))
        for j, name in enumerate(names):
            ax.plot([], [], color=ink(), linestyle=dash(j), label=plain(name))
    goals = {"coverage": [result.level], "bias": [0.0], "mean": table["true"].unique()}
    for goal in goals.get(measure, []):
        ax.axhline(goal, color=GREY, linewidth=1, zorder=1, label="Target")
    values = table[measure][np.isfinite(table[measure])]
    if measure in ("mse", "ci_length") and 0 < 10 * values.min() < values.max():
        log_axis(ax, "y", values.min(), values.max())
        ax.set_ylim(values.min() / 1.6, values.max() * 1.6)
    if sizes.size <= 6 and np.diff(sizes).min(initial=sizes[-1]) > np.ptp(sizes) / 15:
        ax.set_xticks(sizes)
    elif sizes[-1] > 50 * sizes[0]:
        log_axis(ax, "x", sizes[0], sizes[-1])
    failed, used = table[table["parameter"] == names[0]][["failed", "used"]].sum()
    errors = "" if measure == "failed" else "Within two Monte Carlo errors"
    note(ax, errors, f"{failed:,} of {failed + used:,} fits failed" if failed else "")
    ylabel = ", ".join([ylabel, *(only[0] for only in (names, methods) if len(only) == 1)])
    return finish(ax, "Sample size", plain(ylabel), "outside" if crossed else "best")


def calibration(result: "bl.Calibration", *, level: float = 0.99, ax: Axes | None = None) -> Axes:
    """Draw how far the distribution of the ranks departs from the uniform one.

    A hump above zero means that the posterior lies too high, and one below that it lies too low. A rise and
    then a dip mean that it is too narrow.

    Parameters
    ----------
    result : Calibration
    level : float
        The probability that one curve of uniform ranks stays wholly inside the band (Kolmogorov's).
    ax : matplotlib.axes.Axes, optional
    """
    from scipy import stats

    from ..studies.simulation.calibrate import Calibration

    _expect(result, Calibration, "calibrate")
    count = len(result.ranks)
    reach, ax, x = stats.kstwo.ppf(check_level(level), count), axes(ax), np.linspace(0, 1, 201)
    for i, (name, ranks) in enumerate(result.ranks.items()):
        at = np.concatenate([[0.0], np.repeat(np.sort(ranks), 2), [1.0]])
        below = np.repeat(np.arange(count + 1), 2) / count
        ax.plot(at, below - at, color=colour(i), linestyle=dash(i), linewidth=1.2, label=plain(name))
    ends = np.maximum(-reach, -x), np.minimum(reach, 1 - x)
    ax.fill_between(x, *ends, color=GREY, alpha=0.18, linewidth=0, label=f"{percent(level)} band", gid="band")
    ax.set_xlim(0, 1)
    note(ax, f"{result.family.name}, {count} replications: {'passed' if result.passed else 'failed'}")
    return finish(ax, "Rank of the true value", "Share of ranks below, less the uniform share", "outside")


def sensitivity(
    result: "bl.Sensitivity | bl.TippingPoint",
    kind: Literal["power", "estimates", "criteria", "ranking", "sweep"] | None = None,
    *,
    quantity: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw how much the priors matter.

    Parameters
    ----------
    result : Sensitivity or TippingPoint
        For a tipping point, the conclusion is drawn over the grid.
    kind : {"power", "estimates", "criteria", "ranking", "sweep"}, optional
        The power-scaling sensitivities; how the estimates move across the priors; how DIC, WAIC and LOO move;
        for a comparison, each model's distance from the best under each prior; or one quantity over a grid,
        as a curve if one number varies and as a map if two do. By default the sweep if there are many priors,
        or else the ranking, or else the estimates, or else power scaling.
    quantity : str, optional
        Show one quantity, in its own units. A sweep of a comparison also takes ``"elpd_diff"``, ``"log_bf"``,
        ``"pseudo_bma"``, ``"weight"`` and ``"rank"``; their map is that of the runner-up.
    ax : matplotlib.axes.Axes, optional
    """
    from ..studies.sensitivity.study import Sensitivity
    from ..studies.sensitivity.tipping_point import TippingPoint, search_of
    from ._sensitivity import draw_study, draw_tipping_point

    if isinstance(result, TippingPoint):
        ax, result = draw_tipping_point(result, ax), search_of(result).sensitivity
    else:
        _expect(result, Sensitivity, "sensitivity")
        ax = draw_study(result, kind, quantity, ax)
    words = {"failed": "Some refits failed", "not_converged": "Some fits have not converged"}
    note(ax, *(text for flag, text in words.items() if flag in result.flags))
    return ax
