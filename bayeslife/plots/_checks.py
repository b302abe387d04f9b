"""Profile likelihoods and predictive checks."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from .._errors import TrustWarning
from .._text import check_level, check_whole, interval_labels
from ..classical.estimation import Estimate
from ..data.containers import Lifetimes, Pairs
from ..data.nonparametric import survival_curve
from . import _layers
from ._series import MEMBERS, doubts, first_entry, is_fit, member_data, modelled, whole_series
from ._style import (
    Span,
    axes,
    choose,
    colour,
    drawn,
    finish,
    ink,
    log_axis,
    note,
    percent,
    plain,
    thin,
    with_unit,
)

_MOST_REPLICATED = 4_000_000  # times, beyond which fewer replicates are drawn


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
        ends, is_open = estimate._profile_interval(parameter, level)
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


def _recorded(time: np.ndarray, event: np.ndarray, entry: Any, member: Any) -> Lifetimes:
    """Return times as they were recorded. One that overflowed is still running at the largest number."""
    event, time = (event > 0) & np.isfinite(time), np.nan_to_num(time, posinf=1e300, neginf=-1e300)
    if time.ndim == 2:
        return member_data(Pairs(*time.T, *event.T), member)
    return Lifetimes(np.maximum(time, entry), event, entry, signed=bool(entry.min() < 0 or time.min() < 0))


def predictive(
    source: Any,
    kind: str | None = None,
    *,
    draws: int = 50,
    member: Any = None,
    log: bool | None = None,
    random_seed: Any = 0,
    ax: Axes | None = None,
) -> Axes:
    """Draw the Kaplan-Meier curves of replicated samples behind that of the data.

    The replicates have the data's covariates, late entry and censoring, so the data should look like one of
    them. In both, a failure between inspections counts at the inspection that found it.

    Parameters
    ----------
    source : Fit or xarray.DataTree
        A fit, or a result of `prior_predictive` or `Fit.posterior_predictive`.
    kind : {"posterior", "prior"}, optional
        By default the posterior, if there is one.
    draws : int
        The most replicates to show; fewer are drawn of a very large sample.
    member : {1, 2, "min", "max"}, optional
        For pairs; by default the first failure.
    log : bool, optional
        Whether time is on a logarithmic axis. By default it is if the times range very widely.
    random_seed : int, optional
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    choose("kind", kind, ["posterior", "prior", None])
    draws, tree = check_whole("draws", draws), source
    if is_fit(source):
        draws = min(draws, max(_MOST_REPLICATED // source.data.n_observations, 4))
        tree = getattr(source, f"{kind or 'posterior'}_predictive")(draws, random_seed)
    kinds = [k for k in ("posterior", "prior") if f"{k}_predictive" in getattr(tree, "children", ())]
    if not kinds:
        raise TypeError(
            "predictive needs a Fit, or the result of prior_predictive or posterior_predictive; "
            f"got {type(source).__name__} without replicates."
        )
    kind, observed, constant = (
        choose("kind", kind or kinds[0], kinds),
        tree["observed_data"]["time"],
        tree["constant_data"],
    )
    if member is not None and observed.ndim == 1:
        raise ValueError("member is only for pairs, and these are single lifetimes.")
    member = choose("member", "min" if member is None else member, list(MEMBERS))
    entry = constant["entry"].values if observed.ndim == 1 else None
    data = _recorded(observed.values, constant["time"].values, entry, member)
    time, event = (
        tree[f"{kind}_predictive"][name].values.reshape(-1, *observed.shape) for name in ("time", "event")
    )
    replicates = [_recorded(time[i], event[i], entry, member) for i in thin(len(time), draws)]
    # Cover the data and the typical replicate; a prior's wildest ones may run off the plot.
    shares = np.linspace(0, 1, 41)
    spread = np.array([np.quantile(r.time, shares[2:-2], method="inverted_cdf") for r in replicates])
    typical = np.quantile(spread, [0.2, 0.8], axis=0, method="inverted_cdf")
    covered = [np.quantile(data.time, shares), typical[np.abs(typical) < 1e300]]
    span, ax = Span.of(covered, log, max(first_entry(data), 0.0)), axes(ax)
    label, lowest = f"{len(replicates)} {kind} replicates", 1.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TrustWarning)  # a replicate's empty risk set is no fault of the data
        for replicate in replicates:
            x, y = _layers.corners(survival_curve(replicate), span.low, 300)
            look = {"color": colour(0), "alpha": min(0.8, 0.15 + 3 / len(replicates)), "linewidth": 0.8}
            ax.plot(np.minimum(x, 2 * abs(span.high)), y, label=label, gid="replicate", **look)
            lowest = min(lowest, y[-1])
    _layers.steps(ax, data, span, False, ink(), "data")
    for line in ax.lines:
        if line.get_gid() == "data":
            line.set_linewidth(1.8)
            lowest = min(lowest, np.min(line.get_ydata()))
    span.apply(ax)
    ax.set_ylim(*1 - np.array([1.02, -0.02]) * (1.2 * (1 - lowest) if 0.7 < lowest < 1 else 1.0))
    ax.ticklabel_format(axis="y", useOffset=False)
    unit = source.data.unit if is_fit(source) else observed.attrs.get("units", "")
    name = "Time" if observed.ndim == 1 else f"Time of {'the ' * (member not in (1, 2))}{MEMBERS[member]}"
    return finish(
        ax, with_unit(name, unit), "Survival" + ", given the first entry" * (first_entry(data) > -np.inf)
    )
