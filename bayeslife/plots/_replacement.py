"""The cost of planned replacement against its age."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from .._text import percent
from .._types import Group, Member, Table
from ..estimands import Band
from ..laws.age_replacement import Replacement
from ..queries.methods import best_replacement
from ._drawing import layers
from ._drawing.style import Span, Times, axes, colour, drawn, finish, note, number, plain, with_unit
from ._series.arguments import Results, single_series, whole_series
from ._series.labels import curve_label, doubts
from ._series.series import Series, last_seen, modelled

_AGES = 80


def _span(found: list[Series], plans: list[Replacement], times: Times) -> Span:
    """Cover the cheapest ages, and enough after them to show how the cost levels off."""
    ends = [min(s.times().max(), 5 * np.max(plan.age)) for s, plan in zip(found, plans)]
    ends += [2 * np.max(plan.age) for plan in plans if np.max(plan.age) < np.inf]
    span = Span(0.0, float(max(ends)), False).changed_to(times, found[0].unit, False)
    if span.high <= 0:
        raise ValueError(f"The ages of replacement must be positive; got times={times!r}.")
    return span


def _draw_plan(ax: Axes, plan: Replacement, span: Span, level: float | None, i: int, name: str) -> float:
    """Draw one cost curve, and return the cost that the axis must reach."""
    age, cost, alone = (float(np.ravel(x)[0]) for x in (plan.age, plan.cost_rate, plan.run_to_failure))
    first = max(span.low, min(age, span.high) / 30)
    ages = np.union1d(np.geomspace(first, span.high, _AGES // 2), np.linspace(first, span.high, _AGES // 2))
    table = plan.curve(ages, level or 0.95)
    costs = table["cost_rate"].to_numpy()
    verdict = f"{number(age)} saves {plan.saving.item():.0%}" if age < np.inf else "it never pays"
    layers.line(ax, ages, costs, i, f"{name}: {verdict}")
    if level is not None and "lower" in table:
        ends = table[["lower", "upper"]].to_numpy().T
        layers.band(ax, ages, Band(costs, ends, f"{percent(level)} credible band"), i)
    ax.axhline(alone, color=colour(i), linewidth=0.9, linestyle=":", label="Running to failure", gid="alone")
    if age < np.inf:
        ax.plot([age], [cost], "o", color=colour(i), label="Best age", gid="best", zorder=4)
    return 1.6 * max(alone, costs.min())


def replacement(
    results: Results,
    planned: float,
    failure: float,
    *,
    level: float | None = 0.95,
    member: Member | None = None,
    covariates: Table | None = None,
    group: Group | None = None,
    times: Times = None,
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
    """
    if member is None and any(s.paired for s in whole_series(results)):
        member = "min"
    found = modelled(single_series(results, member, covariates, group))
    plans = [best_replacement(s.fitted, replace(s.whom, among=None), planned, failure) for s in found]
    span, ax, unit = _span(found, plans, times), axes(ax), found[0].unit
    tops = [ax.get_ylim()[1]] if drawn(ax) else []
    for i, (s, plan) in enumerate(zip(found, plans), drawn(ax)):
        tops.append(_draw_plan(ax, plan, span, level, i, curve_label(s, found)))
    span.apply(ax)
    ax.set_ylim(0, max(tops))
    layers.extrapolation(ax, span, last_seen(found))
    note(ax, doubts(found), "For the average unit" if any(s.pooled for s in found) else "")
    title = plain(f"Cost {number(planned)} if planned, {number(failure)} after a failure")
    xlabel, ylabel = with_unit("Age at replacement", unit), with_unit("Cost rate", unit, per=True)
    return finish(ax, xlabel, ylabel, title=title)
