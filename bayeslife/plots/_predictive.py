"""Replicated samples behind the data."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from matplotlib.axes import Axes

from .._text import check_whole
from .._types import Member, Seed
from ..data.containers import Lifetimes
from ..data.nonparametric import survival_curve
from ..estimands import MEMBERS
from ..flags import collected
from ._drawing import layers
from ._drawing.style import Look, Span, Times, axes, choose, colour, darker, finish, ink, time_label
from ._series.arguments import can_replicate, fitted_series
from ._series.labels import conditions
from ._series.parts import By, level_labels
from ._series.series import Series

if TYPE_CHECKING:
    import xarray as xr

    import bayeslife as bl

_MOST_REPLICATED = 4_000_000  # times, beyond which fewer replicates are drawn


def _kind_in(tree: object, kind: str | None) -> str:
    """Return the kind of replicates to show, among those that a tree holds."""
    kinds = [k for k in ("posterior", "prior") if f"{k}_predictive" in getattr(tree, "children", ())]
    if not kinds:
        raise TypeError(
            "predictive needs a Fit, or the result of prior_predictive or posterior_predictive; "
            f"got {type(tree).__name__} without replicates."
        )
    return choose("kind", kind or kinds[0], kinds)


def _covered(data: Lifetimes, *replicates: Lifetimes) -> np.ndarray:
    """Return times of the data and the typical replicate; a prior's wildest ones may run off the plot."""
    shares = np.linspace(0, 1, 41)
    spread = [np.quantile(r.time, shares[2:-2], method="inverted_cdf") for r in replicates]
    typical = np.quantile(spread, [0.2, 0.8], axis=0, method="inverted_cdf")
    return np.append(np.quantile(data.time, shares), typical[np.abs(typical) < 1e300])


def _draw(ax: Axes, samples: list[Lifetimes], span: Span, i: int, name: str, kind: str) -> float:
    """Draw one stratum's replicates and data, and return the lowest survival in it."""
    (data, *replicates), lowest = samples, 1.0
    alpha = min(0.8, 0.15 + 3 / len(replicates)) * (0.6 if name else 1.0)
    label = f"{len(replicates)} {kind} replicates"
    look: Look = {"color": colour(i), "alpha": alpha, "linewidth": 0.8, "gid": "replicate"}
    with collected():  # a replicate's empty risk set is no fault of the data
        for replicate in replicates:
            x, y = layers.corners(survival_curve(replicate), span.low, 300)
            ax.plot(np.minimum(x, 2 * abs(span.high)), y, label=label, **look)
            lowest = min(lowest, y[-1])
    shade = darker(colour(i)) if name else ink()
    return min(lowest, 1 - layers.steps(ax, data, span, False, shade, name or "data", width=1.8))


def predictive(
    source: "bl.Fit | xr.DataTree",
    kind: Literal["posterior", "prior"] | None = None,
    *,
    draws: int = 50,
    member: Member | None = None,
    by: By = None,
    times: Times = None,
    log: bool | None = None,
    random_seed: Seed = 0,
    ax: Axes | None = None,
) -> Axes:
    """Draw the Kaplan-Meier curves of replicated samples behind that of the data.

    The replicates have the data's covariates, late entry and censoring, so the data should look like one of
    them. Where units were inspected, so are the replicates, and each curve is Turnbull's.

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
    by : str, list of str or array_like, optional
        As for `survival`, of a fit. A model can match the pooled data and still be wrong in every arm.
    times : float or array_like, optional
        The range of time to show, or its end.
    log : bool, optional
        Whether time is on a logarithmic axis. By default it is if the times range very widely.
    random_seed : int, optional
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    from ..bayes.predictive import by_stratum, samples_in

    draws, s = check_whole("draws", draws), None
    choose("kind", kind, ["posterior", "prior", None])
    tree: Any = source
    if can_replicate(source):
        s, most = fitted_series(source, "predictive"), max(_MOST_REPLICATED // source.data.n_observations, 4)
        replicate = source.prior_predictive if kind == "prior" else source.posterior_predictive
        tree = replicate(min(draws, most), random_seed)
    shown = _kind_in(tree, kind)
    observed = tree["observed_data"]["time"]
    if member is not None and observed.ndim == 1:
        raise ValueError("member is only for pairs, and these are single lifetimes.")
    member, trees = choose("member", "min" if member is None else member, list(MEMBERS)), {"": tree}
    if by is not None:
        if s is None:
            raise TypeError(
                "by needs the fit itself, which knows the covariates: predictive(fit, kind, by=...)."
            )
        trees = {str(name): part for name, part in by_stratum(tree, s.model, level_labels(s, by)).items()}
    strata = {name: samples_in(part, shown, draws, member) for name, part in trees.items()}
    found = [Series(name, None, samples[0]) for name, samples in strata.items()]
    unit, start = s.unit if s else observed.attrs.get("units", ""), max(min(f.window[0] for f in found), 0.0)
    span = Span.of([_covered(*samples) for samples in strata.values()], log, start)
    span, ax = span.changed_to(times, unit, log), axes(ax)
    lowest = min(_draw(ax, samples, span, i, name, shown) for i, (name, samples) in enumerate(strata.items()))
    span.apply(ax)
    ax.set_ylim(*1 - np.array([1.02, -0.02]) * (1.2 * (1 - lowest) if 0.7 < lowest < 1 else 1.0))
    ax.ticklabel_format(axis="y", useOffset=False)
    whose = MEMBERS[member] if member in (1, 2) else f"the {MEMBERS[member]}"
    xlabel = time_label(unit, "{}" if observed.ndim == 1 else "{} of " + whose)
    return finish(ax, xlabel, "Survival" + conditions(found))
