"""What covariates do: contrasts against time, and life against stress."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from .._lazy import pd
from .._text import listing, suggest
from .._types import Member
from ..estimands import LINEAR, LOG, Among, Band, Interval, Scale, Whom
from ..flags import warn
from ..queries.contrasts import MEASURES, Contrast, typical_values
from ..queries.curves import OnScale, changes_in_time
from ..queries.lifetimes import checked, observed
from ..queries.meaning import Stated
from ..queries.questions import Quantile
from ..queries.residuals import adjusted_to
from ..queries.strata import MOST_LEVELS
from ..queries.stresses import TEMPERATURES, stress_scales
from ._drawing import layers, style
from ._drawing.style import GREY, Look, Span, Times, ink, plain
from ._series import labels
from ._series.arguments import Fitted, causes_of, fitted_series, members
from ._series.series import Series, interval_of, last_seen, span_of

_QUANTITIES = ("survival", "cdf", "restricted_mean", "hazard", "quantile", "incidence")
_PLACES, _MOST_DRAWS, _MOST_UNITS = 30, 400, 64  # of a contrast
_GRID, _MOST_MARKS = 61, 800  # of life against stress


def _places(s: Series, quantity: str, times: Times, given: float | None) -> tuple[np.ndarray, Span]:
    """Return the times, or for a quantile the shares failed, at which to compare; and their axis."""
    if quantity != "quantile":
        span = span_of([s], False, times)
        if given is not None and span.low < given < span.high:
            span = replace(span, low=given)
        even = span.grid(_PLACES + 1, s.discrete)
        early = even[0] + (even[1] - even[0]) * np.array([0.1, 0.4])  # where ratios change fastest
        return even[1:] if s.discrete else np.append(early, even[1:]), span
    if times is not None:
        raise ValueError("Quantiles are drawn against the share failed, so they take no times.")
    last = np.array([last_seen([s])])
    reached = min(float(s.curve("cdf", last).centre[0]), 0.95)
    return np.linspace(0, reached, _PLACES // 2 + 1)[1:], Span(0.0, reached, False)


def _entries(comparison: Contrast, measure: str, causes: list[str]) -> list[str]:
    [(name, values)] = comparison.cases()[1].items()
    words = [str(value) if name == "level" else labels.setting(name, value) for value in values]
    if measure != "value":
        words = [f"{word} against {words[0]}" for word in words[1:]]
    return [", ".join(filter(None, [word, cause])) for word in words for cause in causes or [""]]


def _ylabel(quantity: str, measure: str, unit: str) -> str:
    name = {"cdf": "share failed"}.get(quantity, quantity.replace("_", " "))
    label = {"value": name, "difference": f"difference in {name}", "ratio": f"{name} ratio"}[measure]
    has_unit = measure != "ratio" and quantity in ("restricted_mean", "hazard", "quantile")
    return style.with_unit(label.capitalize(), unit if has_unit else "", per=quantity == "hazard")


def contrast(
    result: Fitted,
    levels: Mapping[str, object],
    quantity: Literal["survival", "cdf", "restricted_mean", "hazard", "quantile", "incidence"] = "survival",
    measure: Literal["difference", "ratio", "value"] = "difference",
    *,
    given: float | None = None,
    level: float | None = 0.95,
    times: Times = None,
    member: Member | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw how the levels of a covariate differ, standardised over the data's rows as in ``contrast``.

    Parameters
    ----------
    result : Estimate, Fit or Comparison
        A regression; of a comparison, its best model.
    levels : dict
        Such as ``{"arm": [0, 1]}``. The first level is the reference.
    quantity : {"survival", "cdf", "restricted_mean", "hazard", "quantile", "incidence"}
        Quantiles are drawn against the share failed, as far as the data go, and the others against time.
    measure : {"difference", "ratio", "value"}
    given : float, optional
        An age that has been reached. If every unit entered late, it is by default the first entry.
    level, times, ax
        As for `survival`.
    member : {1, 2, "min", "max"}, optional
        For pairs; by default the first failure.
    """
    if hasattr(result, "data_vars"):
        raise TypeError("Pass the fit itself with the levels, as in plots.contrast(fit, {'arm': [0, 1]}).")
    style.choose("quantity", quantity, _QUANTITIES)
    style.choose("measure", measure, MEASURES)
    [s] = members(fitted_series(result, "contrast"), "min" if member is None else member)
    given = s.window[0] if given is None and s.window[0] > -np.inf else given
    whom = checked(Whom(among=Among(most=_MOST_UNITS), member=member, given=given), s.model.outcome)
    causes = causes_of(s) if quantity == "incidence" else []
    places, span = _places(s, quantity, times, whom.given)
    query = Contrast(levels, quantity, places, whom)
    if not (entries := _entries(query, measure, causes)):
        raise ValueError(f"A {measure} needs two levels or more, such as {{'arm': [0, 1]}}.")
    is_positive = measure == "ratio" or (measure == "value" and s.support[0] >= 0)
    answer = s.fitted.evaluate(OnScale(Stated(query), LOG if is_positive else LINEAR, measure), _MOST_DRAWS)
    found = answer.band(interval_of(level))
    warn(answer.flags)
    rows = np.where(np.isfinite(found.rows), found.rows, np.nan)
    rows = rows.reshape(len(rows), -1, places.size, len(causes) or 1)
    rows = np.swapaxes(rows, 2, 3).reshape(len(rows), len(entries), places.size)  # by level and cause
    ax = style.axes(ax)
    for i, (label, own) in enumerate(zip(entries, rows.swapaxes(0, 1)), style.drawn(ax)):
        layers.line(ax, places, own[0], i, label)
        layers.band(ax, places, Band(own[0], own[1:], found.label), i)
    if measure != "value":
        ax.axhline(1.0 if measure == "ratio" else 0.0, color=ink(), linewidth=0.8, gid="reference")
    if measure == "ratio" and (rows > 0).any():
        style.log_axis(ax, "y", min(rows[rows > 0].min(), 1.0), max(np.nanmax(rows), 1.001))
    span.apply(ax)
    if quantity != "quantile":
        layers.extrapolation(ax, span, last_seen([s]))
    style.note(ax, labels.doubts([s]), f"For: {answer.estimand.attrs['for']}")
    xlabel = "Share failed" if quantity == "quantile" else style.time_label(s.unit)
    return style.finish(ax, xlabel, _ylabel(quantity, measure, s.unit), title=plain(s.label))


def _choose_stress(scales: dict[str, Scale], stress: str | None, use: object) -> str:
    if stress is None:
        named = [name for name in scales if isinstance(use, Mapping) and name in use]
        transformed = [name for name in named or scales if scales[name] is not LINEAR]
        if len(candidates := transformed or named or list(scales)) > 1:
            raise ValueError(
                f"Say which covariate is to be on the axis: stress= one of {listing(candidates)}."
            )
        return candidates[0]
    if stress not in scales:
        raise ValueError(
            f"{stress!r} is no numeric covariate of the model.{suggest(stress, scales)} It has "
            f"{listing(list(scales))}."
        )
    return stress


def _condition(frame: "pd.DataFrame", stress: str, use: Any) -> tuple[float | None, dict[str, Any]]:
    """Return the stress in use, if it was given, and the values at which the other covariates are held."""
    given = dict(use.items()) if hasattr(use, "items") else {} if use is None else {stress: use}
    for name, value in given.items():
        if name not in frame.columns:
            known = list(frame.columns)
            raise ValueError(
                f"The model has no covariate {name!r}.{suggest(name, known)} It has {listing(known)}."
            )
        if np.size(value) != 1:
            raise ValueError(
                f"use is one condition, such as {{{stress!r}: 25}}; got several values of {name!r}."
            )
    held = typical_values(frame) | {name: np.ravel(value).tolist()[0] for name, value in given.items()}
    at = held.pop(stress)
    return float(at) if stress in given else None, held


def _set_stress_axis(ax: Axes, scale: Scale, marked: np.ndarray) -> None:
    ends = scale.forward(marked[[0, -1]])
    low, high = scale.back(ends + np.array([-0.05, 0.05]) * np.ptp(ends))
    if scale is LOG:
        Span(low, high, True).apply(ax)
    elif scale in TEMPERATURES:
        ax.set_xscale("function", functions=(scale.forward, scale.back))
    if marked.size <= MOST_LEVELS + 1 and np.diff(scale.forward(marked)).min() > np.ptp(ends) / 14:
        ax.set_xticks(marked, [f"{value:g}" for value in marked])
        ax.xaxis.set_minor_locator(ticker.NullLocator())
    ax.set_xlim(low, high)


def _draw_units(ax: Axes, s: Series, frame: "pd.DataFrame", stress: str, held: dict[str, Any]) -> np.ndarray:
    """Draw the failures and suspensions, adjusted to the ``held`` values. Return their times."""
    data, lower, upper = s.lifetimes, s.lifetimes.lower, s.lifetimes.upper
    if held or s.model.groupings:
        lower, upper = (adjusted_to(*s.typical(), times, frame.assign(**held)) for times in (lower, upper))
    x, time = frame[stress].to_numpy(float), np.where(data.event, upper, lower)
    used = (data.count > 0) & observed(s.model).lives.ends
    look: Look = {"color": ink(), "markerfacecolor": "none", "markersize": 5, "zorder": 4}
    kinds = [("Failures", used & data.event, "o"), ("Suspensions", used & ~data.event, "^")]
    for name, chosen, sign in kinds:
        if (rows := np.flatnonzero(chosen)).size:
            label, rows = f"{name} ({data.count[rows].sum():,})", rows[style.thin(rows.size, _MOST_MARKS)]
            ax.plot(x[rows], time[rows], sign, label=label, gid="data" if sign == "o" else "censored", **look)
    if (rows := np.flatnonzero(used & data.event & (lower < upper))).size:
        rows = rows[style.thin(rows.size, _MOST_MARKS)]
        ax.vlines(x[rows], lower[rows], upper[rows], color=ink(), linewidth=0.6, label="Failed in between")
    return time[used]


def _mark_use(ax: Axes, tested: np.ndarray, at: float, life: float) -> None:
    """Mark the life in use, and shade the way there from the stresses that were tested."""
    ax.axvline(at, color=GREY, linewidth=1, linestyle=":", gid="guide")
    ax.plot([at], [life], "s", color=style.colour(0), label="In use", gid="use")
    if not tested.min() <= at <= tested.max():
        ends = (ax.get_xlim()[0], tested.min()) if at < tested.min() else (tested.max(), ax.get_xlim()[1])
        layers.shade_extrapolation(ax, *ends)


def life_stress(
    result: Fitted,
    stress: str | None = None,
    *,
    use: Mapping[str, object] | float | None = None,
    lives: Sequence[float] | float = (0.1, 0.5, 0.9),
    level: float | None = 0.95,
    method: Literal["profile", "wald"] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw life against stress, with the failures and suspensions, out to the condition of use.

    The axis of stress is on the Arrhenius scale for ``arrhenius()`` and ``eyring()``, logarithmic for a power
    law, and otherwise linear.

    Parameters
    ----------
    result : Estimate, Fit or Comparison
        A regression; of a comparison, its best model.
    stress : str, optional
        The covariate on the axis, if the formula and ``use`` leave a choice.
    use : float or dict, optional
        The condition of use, at which the first of the ``lives`` is written with its bounds. Covariates that
        it does not name are held at their mean or commonest value, and the points are adjusted to these.
    lives : float or sequence of float
        The shares failed to draw lines for. The first gets the band.
    level, method, ax
        As for `probability`.
    """
    s, interval = fitted_series(result, "life_stress"), interval_of(level, method)
    if s.paired:
        raise ValueError("Life against stress is for single lifetimes. Draw pairs with survival(by=...).")
    shares = [labels.check_life(share) for share in np.ravel(lives).tolist() or [None]]
    scales, frame = stress_scales(s.model), s.model.covariates
    if frame is None or not scales:
        raise ValueError("Life against stress needs a formula of a number, such as 'arrhenius(celsius)'.")
    stress = _choose_stress(scales, stress, use)
    at, held = _condition(frame, stress, use)
    scale, tested = scales[stress], np.unique(frame[stress].to_numpy(float))
    marked = tested if at is None else np.union1d(tested, [at])

    def life_at(stresses: np.ndarray, share: float, interval: Interval | None) -> Band:
        return s.ask(OnScale(Quantile(share, Whom({stress: stresses, **held})), s.time_scale), interval)

    caption = [labels.parameters(s)]
    if at is not None:
        in_use = life_at(np.array([at]), shares[0], interval)
        name = f"{labels.life_name(shares[0])}, {labels.setting(stress, at)}"
        caption.append(labels.with_interval(name, in_use))
    low, high = scale.forward(marked[[0, -1]])
    grid = scale.back(np.linspace(low, high, _GRID)).clip(marked[0], marked[-1])  # even on the axis
    bands = [life_at(grid, share, None if i else interval) for i, share in enumerate(shares)]

    ax, is_stepped = style.axes(ax, (7.0, 5.4)), changes_in_time(s.model)
    seen = np.empty(0) if is_stepped else _draw_units(ax, s, frame, stress, held)
    for i, (share, band) in enumerate(zip(shares, bands)):
        layers.line(ax, grid, band.centre, i, labels.life_name(share))
        layers.band(ax, grid, band.map(lambda t: t.clip(-1e300, 1e300)), i)
    _set_stress_axis(ax, scale, marked)
    _span_of_lives(seen, bands).apply(ax, "y")
    if at is not None:
        _mark_use(ax, tested, at, in_use.centre[0])
    no_points = "No points, as covariates change in time" if is_stepped else ""
    style.note(ax, labels.doubts([s]), _held_at(held), no_points)
    xlabel = plain(f"{stress} (Arrhenius scale)" if scale in TEMPERATURES else stress)
    ylabel = style.with_unit(style.measured(s.unit).replace("Time", "Life"), s.unit)
    return style.finish(ax, xlabel, ylabel, title="\n".join(caption))


def _held_at(held: dict[str, Any]) -> str:
    values = [style.number(value) if isinstance(value, float) else value for value in held.values()]
    return f"Lines and points at {', '.join(map(labels.setting, held, values))}" if held else ""


def _span_of_lives(seen: np.ndarray, bands: list[Band]) -> Span:
    """Cover the data and the lines, and the band as far as a factor of 10 beyond them."""
    needed = np.concatenate([seen, *(band.centre for band in bands)])
    needed = needed[np.isfinite(needed)]
    if needed.min(initial=0) < 0 or not needed.any():
        return Span.of([needed, bands[0].ends], log=False)
    return Span.of([needed, bands[0].ends.clip(needed[needed > 0].min() / 10, 10 * needed.max())], log=True)
