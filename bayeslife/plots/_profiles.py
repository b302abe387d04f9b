"""Profile likelihoods."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from .._text import check_level, interval_labels, percent
from ..classical.estimate import Estimate
from ..queries.methods import result_of
from . import _layers
from ._arguments import whole_series
from ._bands import is_fit
from ._series import doubts, modelled
from ._style import (
    axes,
    colour,
    drawn,
    finish,
    log_axis,
    note,
    plain,
)


def profile(result: Any, parameter: str, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """Draw the profile log likelihood of a parameter, with its confidence interval.

    Parameters
    ----------
    result : Estimate or Fit, or a list or dict of them
        A fit is drawn through its ``mle``, with its credible interval beside the profile's.
    parameter : str
    level : float
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    found, fall = modelled(whole_series(result)), special.ndtri(0.5 + check_level(level) / 2) ** 2 / 2
    estimates = [s.model.mle if is_fit(s.model) else s.model for s in found]
    if not all(isinstance(estimate, Estimate) for estimate in estimates):
        raise ValueError(
            "A profile needs a maximum-likelihood estimate. A frozen law has none, nor has a fit with groups "
            "or without failures."
        )
    tables = [estimate.profile(parameter) for estimate in estimates]
    ax, covered = axes(ax), []
    for i, (s, estimate, table) in enumerate(zip(found, estimates, tables), drawn(ax)):
        x, cut = table[parameter].to_numpy(), estimate.loglik - fall
        ends, is_open = result_of(estimate).profile_interval(parameter, level)
        _layers.line(ax, x, table["loglik"].to_numpy(), i, s.label)
        ax.plot(estimate.params[parameter], estimate.loglik, "o", color=colour(i), label="Maximum")
        label = f"{percent(level)} profile interval" + ", open-ended" * bool(is_open.any())
        limits = np.where(is_open, [x.min(), x.max()], ends)
        look = {"color": colour(i), "linewidth": 1, "markevery": (~is_open).tolist()}
        ax.plot(limits, [cut, cut], "|:", label=label, gid="interval", **look)
        covered += [*x, *limits]
        if is_fit(s.model):
            limits = s.model.summary(level).loc[parameter, interval_labels(level)].to_numpy()
            label = f"{percent(level)} credible interval"
            ax.axvspan(*limits, color=colour(i), alpha=0.12, linewidth=0, label=label, gid="band")
            covered += list(limits)
    if min(covered) > 0 and max(covered) > 30 * min(covered):
        log_axis(ax, "x", min(covered), max(covered))
    peaks, depth = [estimate.loglik for estimate in estimates], max(4.2, 1.3 * fall)
    ax.set_ylim(min(peaks) - depth, max(peaks) + 0.1 * depth)
    ax.ticklabel_format(axis="y", useOffset=False, style="plain")
    note(ax, doubts([replace(s, model=estimate) for s, estimate in zip(found, estimates)]))
    return finish(ax, plain(parameter), "Profile log likelihood")
