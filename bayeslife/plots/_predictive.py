"""Replicated samples behind the data."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._errors import TrustWarning
from .._text import check_whole
from ..data.containers import Lifetimes, Pairs
from ..data.nonparametric import survival_curve
from . import _layers
from ._arguments import fitted_series
from ._bands import is_fit
from ._parts import level_labels
from ._series import MEMBERS, Series, conditions, first_entry, member_data
from ._style import Span, axes, choose, colour, darker, finish, ink, thin, time_label

_MOST_REPLICATED = 4_000_000  # times, beyond which fewer replicates are drawn


@dataclass(frozen=True)
class _Samples:
    """The data of one stratum, and their replicates."""

    data: Lifetimes
    replicates: list[Lifetimes]

    @classmethod
    def of(cls, tree: Any, kind: str, draws: int, member: Any) -> "_Samples":
        """Read a tree of replicates."""
        observed, constant, drawn = (
            tree["observed_data"]["time"],
            tree["constant_data"],
            tree[f"{kind}_predictive"],
        )
        names = ("lower" if "lower" in drawn else "time", "time", "event")
        lower, time, event = (drawn[name].values.reshape(-1, *observed.shape) for name in names)
        own_lower = constant.dataset.get("lower", observed)
        data = _recorded(own_lower.values, observed.values, constant["time"].values, constant, member)
        return cls(
            data, [_recorded(lower[i], time[i], event[i], constant, member) for i in thin(len(time), draws)]
        )

    def covered(self) -> np.ndarray:
        """Return times of the data and the typical replicate; a prior's wildest ones may run off the plot."""
        shares = np.linspace(0, 1, 41)
        spread = [np.quantile(r.time, shares[2:-2], method="inverted_cdf") for r in self.replicates]
        typical = np.quantile(spread, [0.2, 0.8], axis=0, method="inverted_cdf")
        return np.append(np.quantile(self.data.time, shares), typical[np.abs(typical) < 1e300])


def _recorded(
    lower: np.ndarray, time: np.ndarray, event: np.ndarray, constant: Any, member: Any
) -> Lifetimes:
    """Return times as they were recorded. One that overflowed is still running at the largest number."""
    event, time = (event > 0) & np.isfinite(time), np.nan_to_num(time, posinf=1e300, neginf=-1e300)
    if time.ndim == 2:
        return member_data(Pairs(*time.T, *event.T), member)
    entry, cutoff = constant["entry"].values, constant["cutoff"].values if "cutoff" in constant else None
    time = np.maximum(time, entry)
    lower, upper = np.where(event, np.clip(lower, entry, time), time), np.where(event, time, np.inf)
    return Lifetimes.from_intervals(lower, upper, entry, signed=bool(entry.min() < 0), cutoff=cutoff)


def _replicated(source: Any, kind: str | None, draws: int, random_seed: Any) -> tuple[Any, str]:
    """Return a tree of replicates, and their kind."""
    choose("kind", kind, ["posterior", "prior", None])
    tree = source
    if is_fit(source):
        draws = min(draws, max(_MOST_REPLICATED // source.data.n_observations, 4))
        tree = getattr(source, f"{kind or 'posterior'}_predictive")(draws, random_seed)
    kinds = [k for k in ("posterior", "prior") if f"{k}_predictive" in getattr(tree, "children", ())]
    if not kinds:
        raise TypeError(
            "predictive needs a Fit, or the result of prior_predictive or posterior_predictive; "
            f"got {type(source).__name__} without replicates."
        )
    return tree, choose("kind", kind or kinds[0], kinds)


def _strata(source: Any, tree: Any, by: Any) -> dict[str, Any]:
    """Return a tree for each level, under its label. A lifetime of several rows goes by its first."""
    from ..bayes.predictive import by_stratum

    if by is None:
        return {"": tree}
    if not is_fit(source):
        raise TypeError("by needs the fit itself, which knows the covariates: predictive(fit, kind, by=...).")
    return by_stratum(tree, source._likelihood, level_labels(fitted_series(source, "predictive"), by))


def _draw(ax: Axes, samples: _Samples, span: Span, i: int, name: str, kind: str) -> float:
    """Draw one stratum, and return the lowest survival in it."""
    count, lowest = len(samples.replicates), 1.0
    alpha = min(0.8, 0.15 + 3 / count) * (0.6 if name else 1.0)
    look: dict[str, Any] = {
        "color": colour(i),
        "alpha": alpha,
        "linewidth": 0.8,
        "label": f"{count} {kind} replicates",
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TrustWarning)  # a replicate's empty risk set is no fault of the data
        for replicate in samples.replicates:
            x, y = _layers.corners(survival_curve(replicate), span.low, 300)
            ax.plot(np.minimum(x, 2 * abs(span.high)), y, gid="replicate", **look)
            lowest = min(lowest, y[-1])
    shade = darker(colour(i)) if name else ink()
    return min(lowest, 1 - _layers.steps(ax, samples.data, span, False, shade, name or "data", width=1.8))


def predictive(
    source: Any,
    kind: str | None = None,
    *,
    draws: int = 50,
    member: Any = None,
    by: Any = None,
    times: Any = None,
    log: bool | None = None,
    random_seed: Any = 0,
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
    tree, kind = _replicated(source, kind, check_whole("draws", draws), random_seed)
    observed = tree["observed_data"]["time"]
    if member is not None and observed.ndim == 1:
        raise ValueError("member is only for pairs, and these are single lifetimes.")
    member = choose("member", "min" if member is None else member, list(MEMBERS))
    strata = {
        name: _Samples.of(part, kind, draws, member) for name, part in _strata(source, tree, by).items()
    }
    unit = source.data.unit if is_fit(source) else observed.attrs.get("units", "")
    start = max(min(first_entry(samples.data) for samples in strata.values()), 0.0)
    span = Span.of([samples.covered() for samples in strata.values()], log, start)
    span, ax = span if times is None else span.changed_to(times, unit, log), axes(ax)
    lowest = min(_draw(ax, samples, span, i, name, kind) for i, (name, samples) in enumerate(strata.items()))
    span.apply(ax)
    ax.set_ylim(*1 - np.array([1.02, -0.02]) * (1.2 * (1 - lowest) if 0.7 < lowest < 1 else 1.0))
    ax.ticklabel_format(axis="y", useOffset=False)
    whose = "" if observed.ndim == 1 else f" of {'the ' * (member not in (1, 2))}{MEMBERS[member]}"
    given = conditions([Series("", None, samples.data) for samples in strata.values()])
    return finish(ax, time_label(unit, "{}" + whose), "Survival" + given)
