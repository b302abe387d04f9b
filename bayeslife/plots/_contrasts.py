"""The difference that a covariate makes, against time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..estimands import LINEAR, LOG, Among, Whom
from ..queries.contrasts import MEASURES, Contrast
from . import _layers
from ._arguments import fitted_series
from ._bands import Band, Uncertainty
from ._parts import causes_of, members, setting
from ._series import OnScale, Series, doubts, last_seen, span_of
from ._style import Span, axes, choose, drawn, finish, ink, log_axis, note, plain, time_label, with_unit

_QUANTITIES = ("survival", "cdf", "restricted_mean", "hazard", "quantile", "incidence")
_PLACES, _MOST_DRAWS = 30, 400
_MOST_UNITS = 64


def _places(s: Series, quantity: str, times: Any) -> tuple[np.ndarray, Span]:
    """Return the times, or for a quantile the shares failed, at which to compare; and their axis."""
    if quantity != "quantile":
        span = span_of([s], False, times)
        even = span.grid(_PLACES + 1, s.discrete)
        early = even[0] + (even[1] - even[0]) * np.array([0.1, 0.4])  # where ratios change fastest
        return even[1:] if s.discrete else np.append(early, even[1:]), span
    if times is not None:
        raise ValueError("Quantiles are drawn against the share failed, so they take no times.")
    last = np.array([last_seen([s])])
    reached = min(float(s.band("cdf", last, Uncertainty(None)).centre[0]), 0.95)
    return np.linspace(0, reached, _PLACES // 2 + 1)[1:], Span(0.0, reached, False)


def _labels(comparison: Contrast, measure: str, causes: list[str]) -> list[str]:
    [(name, values)] = comparison.cases()[1].items()
    words = [str(value) if name == "level" else setting(name, value) for value in values]
    if measure != "value":
        words = [f"{word} against {words[0]}" for word in words[1:]]
    return [", ".join(filter(None, [word, cause])) for word in words for cause in causes or [""]]


def _ylabel(quantity: str, measure: str, unit: str) -> str:
    name = {"cdf": "share failed"}.get(quantity, quantity.replace("_", " "))
    label = {"value": name, "difference": f"difference in {name}", "ratio": f"{name} ratio"}[measure]
    has_unit = measure != "ratio" and quantity in ("restricted_mean", "hazard", "quantile")
    return with_unit(label.capitalize(), unit * has_unit, per=quantity == "hazard")


def contrast(
    result: Any,
    levels: Mapping[str, Any],
    quantity: str = "survival",
    measure: str = "difference",
    *,
    level: float | None = 0.95,
    times: Any = None,
    member: Any = None,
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
    level, times, ax
        As for `survival`.
    member : {1, 2, "min", "max"}, optional
        For pairs; by default the first failure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if hasattr(result, "data_vars"):
        raise TypeError("Pass the fit itself with the levels, as in plots.contrast(fit, {'arm': [0, 1]}).")
    choose("quantity", quantity, _QUANTITIES), choose("measure", measure, MEASURES)
    [s] = members(fitted_series(result, "contrast"), "min" if member is None else member)
    causes, (places, span) = causes_of(s) if quantity == "incidence" else [], _places(s, quantity, times)
    query = Contrast(levels, quantity, places, Whom(among=Among(most=_MOST_UNITS), member=member))
    if not (labels := _labels(query, measure, causes)):
        raise ValueError(f"A {measure} needs two levels or more, such as {{'arm': [0, 1]}}.")
    is_positive = measure == "ratio" or (measure == "value" and s.support()[0] >= 0)
    uncertainty = s.for_lives(Uncertainty(level)) if quantity == "quantile" else Uncertainty(level)
    found = uncertainty.band(s.result, OnScale(query, LOG if is_positive else LINEAR, measure), _MOST_DRAWS)
    rows = np.where(np.isfinite(found.rows), found.rows, np.nan)
    rows = rows.reshape(len(rows), -1, places.size, len(causes) or 1)
    rows = np.swapaxes(rows, 2, 3).reshape(len(rows), len(labels), places.size)  # by level and cause
    ax = axes(ax)
    for j, (i, label) in enumerate(enumerate(labels, drawn(ax))):
        _layers.line(ax, places, rows[0, j], i, label)
        _layers.band(ax, places, Band(rows[0, j], rows[1:, j], found.label), i)
    if measure != "value":
        ax.axhline(float(measure == "ratio"), color=ink(), linewidth=0.8, gid="reference")
    if measure == "ratio" and (rows > 0).any():
        log_axis(ax, "y", min(rows[rows > 0].min(), 1.0), max(np.nanmax(rows), 1.001))
    span.apply(ax)
    if quantity != "quantile":
        _layers.extrapolation(ax, span, last_seen([s]))
    note(ax, doubts([s]), "Standardised over all rows")
    xlabel = "Share failed" if quantity == "quantile" else time_label(s.unit)
    return finish(ax, xlabel, _ylabel(quantity, measure, s.unit), title=plain(s.label))
