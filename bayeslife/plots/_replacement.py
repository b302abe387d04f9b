"""The cost of planned replacement against its age."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._text import percent
from ..laws.age_replacement import Replacement
from . import _layers
from ._arguments import single_series, whole_series
from ._bands import Band
from ._series import Series, doubts, last_seen, modelled
from ._style import Span, axes, colour, drawn, finish, note, number, plain, with_unit

_AGES = 80


def _plan(s: Series, planned: float, failure: float) -> Replacement:
    if not s.fitted:
        return s.law().replacement(planned, failure)
    return s.model.replacement(planned, failure, covariates=s.covariates, group=s.group, member=s.member)


def _span(found: list[Series], plans: list[Replacement], times: Any) -> Span:
    """Cover the cheapest ages, and enough after them to show how the cost levels off."""
    ends = [min(s.times().max(), 5 * np.max(plan.age)) for s, plan in zip(found, plans)]
    ends += [2 * np.max(plan.age) for plan in plans if np.max(plan.age) < np.inf]
    span = Span(0.0, float(max(ends)), False)
    span = span if times is None else span.changed_to(times, found[0].unit, False)
    if span.high <= 0:
        raise ValueError(f"The ages of replacement must be positive; got times={times!r}.")
    return span


def _draw_plan(ax: Axes, plan: Replacement, span: Span, level: float | None, i: int, name: str) -> float:
    """Draw one cost curve, and return the cost that the axis must reach."""
    age, cost, alone = (
        float(np.ravel(value)[0]) for value in (plan.age, plan.cost_rate, plan.run_to_failure)
    )
    first = max(span.low, min(age, span.high) / 30)
    ages = np.union1d(np.geomspace(first, span.high, _AGES // 2), np.linspace(first, span.high, _AGES // 2))
    table = plan.curve(ages, level or 0.95)
    costs = table["cost_rate"].to_numpy()
    verdict = f"{number(age)} saves {plan.saving.item():.0%}" if age < np.inf else "it never pays"
    _layers.line(ax, ages, costs, i, f"{name}: {verdict}")
    if level is not None and "lower" in table:
        ends = table[["lower", "upper"]].to_numpy().T
        _layers.band(ax, ages, Band(costs, ends, f"{percent(level)} credible band"), i)
    ax.axhline(alone, color=colour(i), linewidth=0.9, linestyle=":", label="Running to failure", gid="alone")
    if age < np.inf:
        ax.plot([age], [cost], "o", color=colour(i), label="Best age", gid="best", zorder=4)
    return 1.6 * max(alone, costs.min())


def replacement(
    results: Any,
    planned: float,
    failure: float,
    *,
    level: float | None = 0.95,
    member: Any = None,
    covariates: Any = None,
    group: Any = None,
    times: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the long-run cost rate against the age of planned replacement, and mark the best age.

    A fit's curve is the posterior mean, with a credible band. An estimate's law is taken as known.

    Parameters
    ----------
    results : Estimate, Fit, Comparison or Law, or a list or dict of them
    planned, failure : float
        The cost of a planned replacement, and the whole cost of one after a failure.
    member : {1, 2, "min", "max"}, optional
        For pairs; by default the first failure.
    covariates, group
        Units of a regression; by default the average unit.
    level, times, ax
        As for `survival`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if member is None and any(s.paired for s in whole_series(results)):
        member = "min"
    found = modelled(single_series(results, member, covariates, group))
    plans, unit = [_plan(s, planned, failure) for s in found], found[0].unit
    span, ax = _span(found, plans, times), axes(ax)
    tops = [ax.get_ylim()[1]] if drawn(ax) else []
    for i, (s, plan) in enumerate(zip(found, plans), drawn(ax)):
        tops.append(_draw_plan(ax, plan, span, level, i, _layers.curve_label(s, found)))
    span.apply(ax)
    ax.set_ylim(0, max(tops))
    _layers.extrapolation(ax, span, last_seen(found))
    note(ax, doubts(found), "For the average unit" * any(s.pooled for s in found))
    title = plain(f"Cost {number(planned)} if planned, {number(failure)} after a failure")
    return finish(
        ax, with_unit("Age at replacement", unit), with_unit("Cost rate", unit, per=True), title=title
    )
