"""The overview of a result."""

from collections.abc import Callable
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._errors import DataError
from ._arguments import single_series, whole_series
from ._bands import is_fit
from ._curves import density, hazard, incidence, survival
from ._diagonals import pp, qq
from ._joint import pairs
from ._legends import grow_for_legends
from ._parts import AUTO, few_conditions
from ._predictive import predictive
from ._probability import paper_of, probability
from ._residuals import residuals
from ._samples import ttt
from ._series import Series, modelled, samples
from ._stress import LINEAR, life_stress, stress_scales
from ._style import plain

_PANELS, _COLUMNS = 6, 3
_MOST_TO_REPLICATE = 100_000  # observations
_MARGINS = {"left": 0.055, "right": 0.99, "bottom": 0.1, "top": 0.88}  # for placing legends before the layout

type Plot = Callable[..., Any]


def _is_life_test(s: Series) -> bool:
    """Whether a regression is on one stress: transformed as in a life test, or set at a few levels."""
    if not s.pooled or s.paired or s.model._likelihood.design.frame.shape[1] != 1:
        return False
    design = s.model._likelihood.design
    scales = list(stress_scales(design).values())
    has_levels = bool(few_conditions(s)) and design.frame.iloc[:, 0].nunique() > 2
    return bool(scales) and (scales[0] != LINEAR or has_levels)


def _plots(
    result: Any, found: list[Series], level: float | None, member: Any, by: Any, times: Any
) -> dict[str, Plot]:
    """Return the plots that suit a result, the most telling first."""
    first, who = found[0], {"level": level, "member": member}
    curve = {"by": by, "standardise": False, "times": times}
    is_divided, is_alone = any(s.rows is not None for s in single_series(result, by=by)), len(found) == 1
    plots: dict[str, Plot] = {"Pairs": pairs} if first.paired else {}
    plots |= {"Survival": partial(survival, **who, **curve), "Hazard": partial(hazard, **who, **curve)}
    if not all(s.data.n_failures for s in samples(found)):
        return plots
    on_paper = {paper_of(result, member).title: partial(probability, by=by, times=times, **who)}
    if all(s.causes for s in found):
        plots["Incidence"] = partial(incidence, level=level, times=times)
    if not is_divided:
        plots |= {"Density": partial(density, times=times, **who), "P-P": partial(pp, **who)}
        plots |= {} if is_fit(result) or "Incidence" in plots else {"Q-Q": partial(qq, **who)}
        return plots | on_paper | {"Total time on test": partial(ttt, member=member)}
    plots |= on_paper
    if is_alone and _is_life_test(first):
        plots["Life against stress"] = partial(life_stress, level=level)
    plots["P-P"] = partial(pp, **who)
    if is_alone and not first.paired and not first.data._truncated:
        plots["Residuals"] = partial(residuals, by=by)
    return plots | {"Q-Q": partial(qq, **who)}


def _fill(figure: Figure, result: Any, plots: dict[str, Plot], last: dict[str, Plot]) -> dict[str, Axes]:
    """Draw those plots that the data can fill, keeping room for the ``last``."""
    grid = figure.add_gridspec(_PANELS // _COLUMNS, _COLUMNS, **_MARGINS)
    panels: dict[str, Axes] = {}
    for title, plot in (plots | last).items():
        if title in last or len(panels) < _PANELS - len(last):
            ax = figure.add_subplot(grid[len(panels)])
            try:
                panels[title] = plot(result, ax=ax)
            except DataError:
                ax.remove()
    return panels


def _gather_remarks(figure: Figure, panels: dict[str, Axes]) -> None:
    """Give each panel its title, and move the remarks above them to the foot of the figure."""
    remarks: dict[str, list[str]] = {}
    for title, ax in panels.items():
        for remark in filter(None, ax.get_title("right").replace("\n", " ").split("; ")):
            remarks.setdefault(remark, []).append(title)
        ax.set_title("", loc="right")
        ax.set_title(title, loc="left", fontsize="medium", fontweight="bold")
    if remarks:  # one that most panels share is about the model
        parts = [
            remark if 2 * len(titles) > len(panels) else f"{remark} ({', '.join(titles)})"
            for remark, titles in remarks.items()
        ]
        figure.supxlabel("; ".join(parts), fontsize="small", wrap=True)


def overview(
    result: Any,
    *,
    level: float | None = 0.95,
    member: Any = None,
    by: Any = AUTO,
    times: Any = None,
    figure: Any = None,
) -> Figure:
    """Draw a result against its data in up to six panels. This is ``fit.plot()`` and ``estimate.plot()``.

    Panels that the data cannot fill, such as a P-P plot without failures, are left out.

    Parameters
    ----------
    result : Estimate, Fit or Comparison, or a list or dict of them
    level, member, times
        As for `survival`.
    by : str, list of str, array_like or None
        As for `survival`, with each level's curves the mean over its own rows. None pools all rows.
    figure : matplotlib.figure.Figure, optional
        An empty figure to draw in.

    Returns
    -------
    matplotlib.figure.Figure
    """
    from matplotlib import pyplot

    found = modelled(whole_series(result))
    if not (distinct := samples(found)):
        raise TypeError("An overview needs data beside a frozen law: pass [data, law], or see shapes.")
    plots = _plots(result, found, level, member, by, times)
    last: dict[str, Plot] = {}
    if is_fit(result) and result.data.n_observations <= _MOST_TO_REPLICATE:
        last["Predictive check"] = partial(predictive, member=member, by=by)
    if owned := figure is None:
        figure = pyplot.figure(figsize=(14.0, 8.4), layout="constrained")
    try:
        panels = _fill(figure, result, plots, last)
    except Exception:
        if owned:
            pyplot.close(figure)
        raise
    _gather_remarks(figure, panels)
    if len(panels) <= _COLUMNS:
        row = figure.add_gridspec(1, len(panels))
        for i, ax in enumerate(panels.values()):
            ax.set_subplotspec(row[i])
        if owned:
            figure.set_size_inches(14.0 / _COLUMNS * len(panels), 4.6)
    if owned:
        grow_for_legends(figure)
    names = ", ".join(dict.fromkeys(s.name for s in found))
    title = f"{names} on {distinct[0].data}" if len(distinct) == 1 else names
    figure.suptitle(plain(title, 38 * min(len(panels), _COLUMNS)))
    return figure
