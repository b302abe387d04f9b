"""Life against stress, as in an accelerated test."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from .._text import listing, suggest
from ..estimands import Whom
from ..model.design import Design
from ..model.formulas.expressions import Column, Operation, Transform, walk
from ..model.formulas.syntax import parse
from ..model.formulas.transforms import ZERO_CELSIUS
from ..model.prediction import law_at, law_of_rows
from ..queries.curves import changes_in_time
from ..queries.questions import Quantile
from ..queries.strata import MOST_LEVELS
from . import _captions, _layers
from ._arguments import fitted_series
from ._bands import Band, Uncertainty, fit_of_rows
from ._parts import setting
from ._series import NO_BAND, OnScale, Series, doubts
from ._style import GREY, Span, axes, colour, finish, ink, measured, note, number, plain, thin, with_unit

if TYPE_CHECKING:
    import pandas as pd

ARRHENIUS, LOG, LINEAR = "Arrhenius", "log", "linear"
_SCALES = {"arrhenius": ARRHENIUS, "eyring": ARRHENIUS} | {
    prefix + name: LOG for name in ("log", "log2", "log10") for prefix in ("", "np.")
}
_GRID, _MOST_MARKS = 61, 800


def stress_scales(design: Design) -> dict[Any, str]:
    """Return each numeric covariate with the scale on which the formulas make log life straight."""
    numeric = design.frame.select_dtypes("number")
    scales = {name: LINEAR for name, column in numeric.items() if column.nunique() > 1}
    factors = [tree for part in design.columns for tree in parse(part.encoding.formula).factors.values()]
    for node in (node for tree in factors for node in walk(tree)):
        if isinstance(node, Operation | Transform):
            operand = node.operands[0] if isinstance(node, Operation) else node.operand
            if isinstance(operand, Column) and node.name == "C":
                scales.pop(operand.name, None)
            elif isinstance(operand, Column) and operand.name in scales and node.name in _SCALES:
                scales[operand.name] = _SCALES[node.name]
    return scales


def _choose_stress(scales: dict[Any, str], stress: Any, use: Any) -> Any:
    if not scales:
        raise ValueError("Life against stress needs a formula of a number, such as 'arrhenius(celsius)'.")
    if stress is None:
        named = [name for name in scales if isinstance(use, Mapping) and name in use]
        transformed = [name for name in named or scales if scales[name] != LINEAR]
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


def _typical(column: "pd.Series") -> Any:
    return float(column.mean()) if column.dtype.kind == "f" else column.mode().iloc[0]


def _condition(design: Design, stress: Any, use: Any) -> tuple[float | None, dict[Any, Any]]:
    """Return the stress in use, if it was given, and the values at which the other covariates are held."""
    given = dict(use.items()) if hasattr(use, "items") else {} if use is None else {stress: use}
    for name, value in given.items():
        if name not in design.frame.columns:
            known = list(design.frame.columns)
            raise ValueError(
                f"The model has no covariate {name!r}.{suggest(name, known)} It has {listing(known)}."
            )
        if np.size(value) != 1:
            raise ValueError(
                f"use is one condition, such as {{{stress!r}: 25}}; got several values of {name!r}."
            )
    held = {name: _typical(column) for name, column in design.frame.items()}
    held |= {name: np.ravel(value).tolist()[0] for name, value in given.items()}
    at = held.pop(stress)
    return float(at) if stress in given else None, held


def _straightening(scale: str) -> tuple[Any, Any]:
    """Return the map of a stress onto its axis, and the way back."""
    if scale == ARRHENIUS:
        return (lambda c: -1 / np.maximum(c + ZERO_CELSIUS, 1e-9)), (
            lambda x: -1 / np.minimum(x, -1e-9) - ZERO_CELSIUS
        )
    return (np.log, np.exp) if scale == LOG else (np.asarray, np.asarray)


def _stresses(scale: str, marked: np.ndarray) -> np.ndarray:
    """Return stresses that are evenly spaced on the axis, from the lowest that is marked to the highest."""
    forward, back = _straightening(scale)
    grid = back(np.linspace(forward(marked.min()), forward(marked.max()), _GRID))
    return grid.clip(marked.min(), marked.max())


def _set_stress_axis(ax: Axes, scale: str, marked: np.ndarray) -> None:
    forward, back = _straightening(scale)
    ends = forward(marked[[0, -1]])
    low, high = back(ends + np.array([-0.05, 0.05]) * np.ptp(ends))
    if scale == LOG:
        Span(low, high, True).apply(ax)
    elif scale == ARRHENIUS:
        ax.set_xscale("function", functions=(forward, back))
    if marked.size <= MOST_LEVELS + 1 and np.diff(forward(marked)).min() > np.ptp(ends) / 14:
        ax.set_xticks(marked, [f"{value:g}" for value in marked])
        ax.xaxis.set_minor_locator(ticker.NullLocator())
    ax.set_xlim(low, high)


def _lives(
    s: Series, stress: Any, held: dict[Any, Any], at: np.ndarray, share: float, uncertainty: Uncertainty
) -> Band:
    """Return the time by which ``share`` has failed, at some values of the stress."""
    query = OnScale(Quantile(share, Whom({stress: at, **held})), s.time_scale)
    return s.for_lives(uncertainty).band(s.result, query)


def _carried(s: Series, times: np.ndarray, others: "pd.DataFrame") -> np.ndarray:
    """Return, for a time in each row, the time by which as large a share of its other unit has failed."""
    likelihood, point = fit_of_rows(s.model)
    own, other = law_of_rows(likelihood, point, slice(None)), law_at(likelihood, point, others)
    return np.where(np.isfinite(times), other.ppf(own.cdf(times)), times)


def _draw_units(ax: Axes, s: Series, stress: Any, held: dict[Any, Any]) -> np.ndarray:
    """Draw the failures and suspensions, adjusted to the ``held`` values. Return their times."""
    likelihood, data = s.model._likelihood, s.data
    frame, lower, upper = likelihood.design.frame, data.lower, data.upper
    if held or likelihood.scaling.groups:
        lower, upper = (_carried(s, times, frame.assign(**held)) for times in (lower, upper))
    x, time, used = (
        frame[stress].to_numpy(float),
        np.where(data.event, upper, lower),
        (data.count > 0) & data._last,
    )
    kinds = [("Failures", used & data.event, "o"), ("Suspensions", used & ~data.event, "^")]
    for name, chosen, sign in kinds:
        if (rows := np.flatnonzero(chosen)).size:
            label, rows = f"{name} ({data.count[rows].sum():,})", rows[thin(rows.size, _MOST_MARKS)]
            look = {"color": ink(), "markerfacecolor": "none", "markersize": 5, "label": label, "zorder": 4}
            ax.plot(x[rows], time[rows], sign, gid="data" if sign == "o" else "censored", **look)
    if (rows := np.flatnonzero(used & data.event & (lower < upper))).size:
        rows = rows[thin(rows.size, _MOST_MARKS)]
        ax.vlines(x[rows], lower[rows], upper[rows], color=ink(), linewidth=0.6, label="Failed in between")
    return time[used]


def _mark_use(ax: Axes, tested: np.ndarray, at: float, life: float) -> None:
    """Mark the life in use, and shade the way there from the stresses that were tested."""
    ax.axvline(at, color=GREY, linewidth=1, linestyle=":", gid="guide")
    ax.plot([at], [life], "s", color=colour(0), label="In use", gid="use")
    if not tested.min() <= at <= tested.max():
        ends = (ax.get_xlim()[0], tested.min()) if at < tested.min() else (tested.max(), ax.get_xlim()[1])
        _layers.shade_extrapolation(ax, *ends)


def life_stress(
    result: Any,
    stress: str | None = None,
    *,
    use: Mapping[str, Any] | float | None = None,
    lives: Sequence[float] | float = (0.1, 0.5, 0.9),
    level: float | None = 0.95,
    method: str | None = None,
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
    level, method
        As for `probability`.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    s, uncertainty = fitted_series(result, "life_stress"), Uncertainty(level, method)
    if s.paired:
        raise ValueError("Life against stress is for single lifetimes. Draw pairs with survival(by=...).")
    shares = [_captions.check_life(share) for share in np.ravel(lives).tolist() or [None]]
    design = s.model._likelihood.design
    scales = stress_scales(design) if s.pooled else {}
    stress = _choose_stress(scales, stress, use)
    at, held = _condition(design, stress, use)
    tested = np.unique(design.frame[stress].to_numpy(float))
    marked = tested if at is None else np.union1d(tested, [at])
    life_at = partial(_lives, s, stress, held)
    caption = [_captions.parameters(s)]
    if at is not None:
        in_use = life_at(np.array([at]), shares[0], uncertainty)
        name = f"{_captions.life_name(shares[0])}, {setting(stress, at)}"
        caption.append(plain(f"{name}: {_captions.with_interval(in_use)}", 60))
    grid = _stresses(scales[stress], marked)
    bands = [life_at(grid, share, NO_BAND if i else uncertainty) for i, share in enumerate(shares)]

    ax, is_stepped = axes(ax, (7.0, 5.4)), changes_in_time(s.result.model)
    seen = np.empty(0) if is_stepped else _draw_units(ax, s, stress, held)
    for i, (share, band) in enumerate(zip(shares, bands)):
        _layers.line(ax, grid, band.centre, i, _captions.life_name(share))
        _layers.band(ax, grid, band.map(lambda t: t.clip(-1e300, 1e300)), i)
    _set_stress_axis(ax, scales[stress], marked)
    _span_of_lives(seen, bands).apply(ax, "y")
    if at is not None:
        _mark_use(ax, tested, at, in_use.centre[0])
    note(ax, doubts([s]), _held_at(held), "No points, as covariates change in time" * is_stepped)
    xlabel = plain(f"{stress} (Arrhenius scale)" if scales[stress] == ARRHENIUS else stress)
    ylabel = with_unit(measured(s.unit).replace("Time", "Life"), s.unit)
    return finish(ax, xlabel, ylabel, title="\n".join(caption))


def _held_at(held: dict[Any, Any]) -> str:
    settings = [
        setting(name, number(value) if isinstance(value, float) else value) for name, value in held.items()
    ]
    return f"Lines and points at {', '.join(settings)}" if held else ""


def _span_of_lives(seen: np.ndarray, bands: list[Band]) -> Span:
    """Cover the data and the lines, and the band as far as a factor of 10 beyond them."""
    needed = np.concatenate([seen, *(band.centre for band in bands)])
    needed = needed[np.isfinite(needed)]
    if needed.min(initial=0) < 0 or not needed.any():
        return Span.of([needed, bands[0].ends], log=False)
    return Span.of([needed, bands[0].ends.clip(needed[needed > 0].min() / 10, 10 * needed.max())], log=True)
