"""Checks of a fitted model: P-P and Q-Q plots, residuals, the profile likelihood, and replicated samples."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from .._lazy import xr
from .._text import check_level, check_whole, interval_labels, percent
from .._types import Member, Seed
from ..classical.estimate import Estimate
from ..classical.point_estimate import PointEstimate
from ..data.containers import Lifetimes
from ..data.nonparametric import survival_curve
from ..estimands import MEMBERS, Band, Interval
from ..flags import collected
from ..queries.curves import ParameterValue
from ..queries.lifetimes import observed
from ..queries.residuals import cox_snell, schoenfeld
from ..queries.strata import strata
from ._drawing import layers, style
from ._drawing.style import GREY, Look, Span, Times, axes, colour, drawn, finish, ink, note, plain
from ._series import arguments
from ._series.arguments import By, Fitted, Results, fitted_series, single_series, whole_series
from ._series.labels import NO_BANDS, adjustment, conditions, doubts
from ._series.series import MOST_BANDS, Series, interval_of, modelled

if TYPE_CHECKING:
    import bayeslife as bl


_MOST_REPLICATED = 4_000_000  # times, beyond which fewer replicates are drawn


def _diagonal(ax: Axes, span: Span, found: list[Series], thinned: list[str]) -> None:
    ax.plot([span.low, span.high], [span.low, span.high], color=GREY, linewidth=1, zorder=1, gid="diagonal")
    span.apply(ax, "x")
    span.apply(ax, "y")
    note(ax, doubts(found), adjustment(found), max(thinned))


def _normal_quantile(level: float) -> float:
    return special.ndtri(0.5 + check_level(level) / 2)


def pp(
    results: Results, *, level: float | None = 0.95, member: Member | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the share that had failed by each failure time against the model's probability.

    The band around the diagonal is the uncertainty of the model's probability. It leaves out the
    scatter of the sample, so points of a sound model may lie outside it.

    Parameters
    ----------
    results, level, member, ax
        As for `survival`. Each row of a regression is judged by its own covariates and group.
    """
    found = [s.adjusted() for s in modelled(single_series(results, member))]
    positions = [layers.positions(s.data, s.discrete) for s in found]
    ax = axes(ax)
    top = ax.get_xlim()[1] / 1.05 if drawn(ax) else 0.0
    for i, (s, (time, share, _)) in enumerate(zip(found, positions), drawn(ax)):
        expected = s.curve("cdf", time, interval_of(level))
        layers.points(ax, expected.centre, share, i, s.label)
        layers.band(ax, expected.centre, expected, i)
        top = max(top, share.max(), expected.centre.max())
    span = Span(0.0, 1.0 if top > 0.7 else 1.05 * top, False)
    _diagonal(ax, span, found, [remark for *_, remark in positions])
    return finish(ax, "Model probability", "Observed probability", "upper left")


def qq(
    results: Results,
    *,
    level: float | None = 0.95,
    member: Member | None = None,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the failure times against the model's quantiles.

    The band around the diagonal is the uncertainty of each quantile, as in `pp`.

    Parameters
    ----------
    results, level, member, log, ax
        As for `survival`. The times of a regression are adjusted to the average unit.
    """
    found = [s.adjusted() for s in modelled(single_series(results, member))]
    positions = [layers.positions(s.data) for s in found]
    quantiles = [s.quantiles(share, interval_of(level)) for s, (_, share, _) in zip(found, positions)]
    covered = [*(time for time, *_ in positions), *(expected.centre for expected in quantiles)]
    ax = axes(ax)
    span = Span.of([*covered, np.array(ax.get_xlim() if drawn(ax) else [])], log)
    for i, (s, (time, *_), expected) in enumerate(zip(found, positions, quantiles), drawn(ax)):
        finite = np.isfinite(expected.centre)  # a model with a cured share never reaches the highest shares
        beyond = f" ({(~finite).sum()} at infinity)" if not finite.all() else ""
        layers.points(ax, expected.centre[finite], time[finite], i, s.label + beyond)
        layers.band(ax, expected.centre, expected.map(lambda t: np.minimum(t, 2 * abs(span.high))), i)
    _diagonal(ax, span, found, [remark for *_, remark in positions])
    xlabel = style.with_unit("Model quantile", found[0].unit)
    return finish(ax, xlabel, style.time_label(found[0].unit, "Observed {}"), "upper left")


def residuals(result: Fitted, *, by: By = None, level: float = 0.95, ax: Axes | None = None) -> Axes:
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
    """
    s, reach = fitted_series(result, "A plot of residuals"), _normal_quantile(level)
    spent, ends = cox_snell(*s.typical()), observed(s.model).lives.ends
    groups = {"": np.ones_like(ends)} if by is None else strata(s.model, arguments.level_labels(s, by))
    curves = {str(label): survival_curve(spent[rows[ends]]) for label, rows in groups.items()}
    ax, top, has_bands = axes(ax), 0.0, len(curves) <= MOST_BANDS
    for i, (label, curve) in enumerate(curves.items()):
        shown = np.flatnonzero(curve.survival > 0)
        shown = shown[style.thin(shown.size, layers.MOST_POINTS, curve.time[shown])]
        x, y = np.append(0.0, curve.time[shown]), np.append(0.0, -np.log(curve.survival[shown]))
        layers.line(ax, x, y, i, label or "Residuals", drawstyle="steps-post", linestyle="-", linewidth=1.4)
        error = reach * np.sqrt(np.append(0.0, curve.variance[shown]))
        band = Band(y, np.array([np.maximum(y - error, 0.0), y + error]))
        if has_bands:
            layers.band(ax, x, band, i, step="post", alpha=0.15)
        top = max(top, x[-1], y[-1])
    top = 1.05 * top or 1.0
    ax.plot([0, top], [0, top], color=ink(), linewidth=0.8, label="A right model")
    ax.set(xlim=(0, top), ylim=(0, top))
    note(ax, doubts([s]), "" if has_bands else NO_BANDS)
    ylabel = f"Cumulative hazard ({percent(level)} band)" if has_bands else "Cumulative hazard"
    return finish(ax, "Cox-Snell residual", ylabel, title=plain(s.name, 40))


def proportional_hazards(
    result: Fitted, term: str | None = None, *, level: float = 0.95, ax: Axes | None = None
) -> Axes:
    """Draw how a covariate's log hazard ratio runs in time, from scaled Schoenfeld residuals.

    Under proportional hazards the smooth curve is level. The p-value is that of a test for a trend. For a
    covariate without a constant hazard ratio, the curve is the departure from the course that the model gives
    it, and should stay at 0.

    Parameters
    ----------
    result : Estimate, Fit or Comparison
        A regression on exact and right-censored times.
    term : str, optional
        A column of the formula, or a factor, whose levels each get a curve. By default, the column with
        the smallest p-value.
    level : float
        Of the pointwise band.
    ax : matplotlib.axes.Axes, optional
    """
    s, reach = fitted_series(result, "A plot of residuals"), _normal_quantile(level)
    found = schoenfeld(*s.typical())
    worst = found.names[int(np.argmin(np.nan_to_num(found.p_values, nan=1.0)))]
    term, names = worst if term is None else term.rpartition("~")[2], found.names
    factors = [re.sub(r"\[.*?\]", "", name) for name in names]  # a column is named as in "cell[T.large]"
    bare = [re.sub(r"C\(([^,()]*).*?\)", r"\1", factor) for factor in factors]
    style.choose("term", term, list(dict.fromkeys(names + bare + factors)))
    columns, ax = [j for j, spellings in enumerate(zip(names, factors, bare)) if term in spellings], axes(ax)
    for i, j in enumerate(columns):
        constant, is_alone = found.constant.get(names[j], 0.0), len(columns) == 1
        values, trend = constant + found.residuals[:, j], f"p = {found.p_values[j]:.2g}"
        if is_alone:
            shown = style.thin(values.size, layers.MOST_POINTS)
            ax.plot(found.times[shown], values[shown], ".", color=GREY, ms=3, alpha=0.6, label="Failures")
        times, mean, error = found.smooth(values)
        label = f"Smooth, with a {percent(level)} band" if is_alone else f"{names[j]}, trend {trend}"
        layers.line(ax, times, mean, i, label)
        layers.band(ax, times, Band(mean, np.array([mean - reach * error, mean + reach * error])), i)
        ax.axhline(constant, color=ink() if is_alone else colour(i), linewidth=0.8, label="The model")
    note(ax, doubts([s]), f"Test for a trend: {trend}" if is_alone else f"With {percent(level)} bands")
    place = "outside" if is_alone else "best"
    what = "Log hazard ratio" if names[columns[0]] in found.constant else "Error of the log hazard ratio"
    return finish(ax, style.time_label(s.unit), plain(f"{what} of {term}", 50), place)


def _maximum(s: Series) -> PointEstimate:
    """Return the estimate that a result is, or that a posterior has beside it."""
    if not isinstance(estimate := getattr(s.result, "maximum", s.result), PointEstimate):
        raise ValueError(
            "A profile needs a maximum-likelihood estimate. A frozen law has none, nor has a fit with groups "
            "or without failures."
        )
    return estimate


def profile(result: Results, parameter: str, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """Draw the profile log likelihood of a parameter, with its confidence interval.

    Parameters
    ----------
    result : Estimate or Fit, or a list or dict of them
        A fit is drawn through its ``mle``, with its credible interval beside the profile's.
    parameter : str
    level : float
    ax : matplotlib.axes.Axes, optional
    """
    found, fall = modelled(whole_series(result)), _normal_quantile(level) ** 2 / 2
    estimates = [_maximum(s) for s in found]
    tables = [Estimate(estimate).profile(parameter) for estimate in estimates]
    ax, covered = axes(ax), []
    for i, (s, estimate, table) in enumerate(zip(found, estimates, tables), drawn(ax)):
        x, cut = table[parameter].to_numpy(), estimate.loglik - fall
        ends, is_open = estimate.profile_interval(parameter, level)
        layers.line(ax, x, table["loglik"].to_numpy(), i, s.label)
        ax.plot(estimate.params[parameter], estimate.loglik, "o", color=colour(i), label="Maximum")
        label = f"{percent(level)} profile interval" + (", open-ended" if is_open.any() else "")
        limits = np.where(is_open, [x.min(), x.max()], ends)
        look: Look = {"color": colour(i), "linewidth": 1, "markevery": (~is_open).tolist()}
        ax.plot(limits, [cut, cut], "|:", label=label, gid="interval", **look)
        covered += [*x, *limits]
        if s.fitted is not estimate:
            summary = s.fitted.evaluate(ParameterValue(parameter)).table(Interval(level))
            limits = summary[interval_labels(level)].to_numpy()[0]
            label = f"{percent(level)} credible interval"
            ax.axvspan(*limits, color=colour(i), alpha=0.12, linewidth=0, label=label, gid="band")
            covered += list(limits)
    if min(covered) > 0 and max(covered) > 30 * min(covered):
        style.log_axis(ax, "x", min(covered), max(covered))
    peaks, depth = [estimate.loglik for estimate in estimates], max(4.2, 1.3 * fall)
    ax.set_ylim(min(peaks) - depth, max(peaks) + 0.1 * depth)
    ax.ticklabel_format(axis="y", useOffset=False, style="plain")
    note(ax, doubts([replace(s, result=estimate) for s, estimate in zip(found, estimates)]))
    return finish(ax, plain(parameter), "Profile log likelihood")


def _kind_in(tree: object, kind: str | None) -> str:
    """Return the kind of replicates to show, among those that a tree holds."""
    kinds = [k for k in ("posterior", "prior") if f"{k}_predictive" in getattr(tree, "children", ())]
    if not kinds:
        raise TypeError(
            "predictive needs a Fit, or the result of prior_predictive or posterior_predictive; "
            f"got {type(tree).__name__} without replicates."
        )
    return style.choose("kind", kind or kinds[0], kinds)


def _covered(data: Lifetimes, *replicates: Lifetimes) -> np.ndarray:
    """Return times of the data and the typical replicate; a prior's wildest ones may run off the plot."""
    shares = np.linspace(0, 1, 41)
    spread = [np.quantile(r.time, shares[2:-2], method="inverted_cdf") for r in replicates]
    typical = np.quantile(spread, [0.2, 0.8], axis=0, method="inverted_cdf")
    return np.append(np.quantile(data.time, shares), typical[np.abs(typical) < 1e300])


def _replicates(ax: Axes, samples: list[Lifetimes], span: Span, i: int, name: str, kind: str) -> float:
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
    shade = style.darker(colour(i)) if name else ink()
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
    times, log, ax
        As for `survival`.
    random_seed : int, optional
    """
    from ..bayes.predictive import by_stratum, samples_in

    draws, s = check_whole("draws", draws), None
    style.choose("kind", kind, ["posterior", "prior", None])
    tree: Any = source
    if arguments.can_replicate(source):
        s, most = fitted_series(source, "predictive"), max(_MOST_REPLICATED // source.data.n_observations, 4)
        replicate = source.prior_predictive if kind == "prior" else source.posterior_predictive
        tree = replicate(min(draws, most), random_seed)
    shown = _kind_in(tree, kind)
    recorded = tree["observed_data"]["time"]
    if member is not None and recorded.ndim == 1:
        raise ValueError("member is only for pairs, and these are single lifetimes.")
    member, trees = style.choose("member", "min" if member is None else member, list(MEMBERS)), {"": tree}
    if by is not None:
        if s is None:
            raise TypeError(
                "by needs the fit itself, which knows the covariates: predictive(fit, kind, by=...)."
            )
        parts = by_stratum(tree, s.model, arguments.level_labels(s, by))
        trees = {str(name): part for name, part in parts.items()}
    arms = {name: samples_in(part, shown, draws, member) for name, part in trees.items()}
    found = [Series(name, None, samples[0]) for name, samples in arms.items()]
    unit, start = s.unit if s else recorded.attrs.get("units", ""), max(min(f.window[0] for f in found), 0.0)
    span = Span.of([_covered(*samples) for samples in arms.values()], log, start)
    span, ax = span.changed_to(times, unit, log), axes(ax)
    lowest = min(_replicates(ax, own, span, i, name, shown) for i, (name, own) in enumerate(arms.items()))
    span.apply(ax)
    ax.set_ylim(*1 - np.array([1.02, -0.02]) * (1.2 * (1 - lowest) if 0.7 < lowest < 1 else 1.0))
    ax.ticklabel_format(axis="y", useOffset=False)
    whose = MEMBERS[member] if member in (1, 2) else f"the {MEMBERS[member]}"
    xlabel = style.time_label(unit, "{}" if recorded.ndim == 1 else "{} of " + whose)
    return finish(ax, xlabel, "Survival" + conditions(found))
