"""Failures and models on probability paper."""

from dataclasses import replace
from typing import Any

from matplotlib.axes import Axes

from . import _captions, _papers
from ._arguments import single_series, whole_series
from ._bands import Uncertainty
from ._on_paper import PaperPlot
from ._papers import Paper
from ._parts import AUTO, failure_modes, few_conditions
from ._series import Series

CAUSE = "cause"
_MOST_PROFILES = 6  # lines


def _lines(results: Any, member: Any, covariates: Any, group: Any, by: Any) -> list[Series]:
    """Return the series, with one for each failure mode or condition if that suits the first result."""
    if isinstance(by, str) and by == AUTO:
        wholes = whole_series(results)
        is_alone = len({id(s.model) for s in wholes if s.model is not None}) == 1
        by = few_conditions(wholes[0]) or (CAUSE if is_alone and wholes[0].causes else None)
    if not (isinstance(by, str) and by == CAUSE):
        return single_series(results, member, covariates, group, by)
    found = single_series(results, member, covariates, group)
    return [part for s in found for part in (*failure_modes(s), s.narrowed("any cause"))]


def paper_of(results: Any, member: Any) -> Paper:
    """Return the paper that `probability` takes by itself."""
    return _papers.suiting(_lines(results, member, None, None, AUTO))


def _as_one_unit(s: Series) -> Series:
    """Return a series whose rows share one law, if that can be had without mixing up its levels."""
    if s.rows is None:
        return s.adjusted()
    if not s.pooled or s.model._likelihood.scaling.groups:
        return s
    rows = s.model._likelihood.design.frame[s.rows].drop_duplicates()
    return replace(s, pooled=False, covariates=rows) if len(rows) == 1 else s


def probability(
    results: Any,
    paper: str | None = None,
    *,
    level: float | None = 0.95,
    method: str | None = None,
    life: float | None = 0.1,
    member: Any = None,
    covariates: Any = None,
    group: Any = None,
    by: Any = AUTO,
    times: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw failures and models on the probability paper that suits the family, with parameters and counts.

    A failure stands at the middle of its step of the Kaplan-Meier curve. Under late entry or a cutoff, points
    and lines are both conditional, as in `survival`, and a line then bends.

    Parameters
    ----------
    results : Estimate, Fit, Comparison or data, or a list or dict of them
        A frozen law needs data beside it.
    paper : str, optional
        "weibull", "lognormal", "loglogistic", "frechet", "normal", "logistic" or "smallest extreme value". By
        default the one on which the first model is straight, or nearly so; failing that, Weibull
        paper, or normal paper on the real line.
    level : float or None
        That of the pointwise band; None leaves it out.
    method : {"profile", "wald"}, optional
        For the band of an estimate. By default it is the likelihood-ratio (profile) band, unless that would
        be slow or there are many lines. The legend says which.
    life : float or None
        A share failed that the plot is to reach: 0.1 for B10. That life is written with its bounds.
    by : str, list of str, array_like or None
        As for `survival`, with each level's line the mean over its own rows; or ``"cause"``, for a line of
        each failure mode acting alone. By default there is a line for each condition of a regression that has
        at most 8, or else for each mode of competing risks. With None, or with more conditions, the times of
        a regression are adjusted to the average unit.
    covariates, group
        Further units to draw, such as the condition of use.
    member, times, ax
        As for `survival`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    found = [_as_one_unit(s) for s in _lines(results, member, covariates, group, by)]
    sheet = _papers.suiting(found) if paper is None else _papers.named(paper)
    uncertainty = Uncertainty(level, method or ("wald" if len(found) > _MOST_PROFILES else None))
    life = None if life is None else _captions.check_life(life)
    return PaperPlot(found, sheet, uncertainty, life, times).draw(ax)


def weibull_paper(
    results: Any,
    *,
    level: float | None = 0.95,
    method: str | None = None,
    life: float | None = 0.1,
    member: Any = None,
    covariates: Any = None,
    group: Any = None,
    by: Any = AUTO,
    times: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw failures and models on Weibull paper, whatever the family. A Weibull law is a straight line.

    Parameters
    ----------
    results, level, method, life, member, covariates, group, by, times, ax
        As for `probability`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    who = {"member": member, "covariates": covariates, "group": group, "by": by}
    return probability(results, "weibull", level=level, method=method, life=life, times=times, ax=ax, **who)
