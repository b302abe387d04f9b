"""The overview of a result."""

from collections.abc import Callable
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._errors import DataError
from .._types import Member
from ..estimands import LINEAR
from ..queries.strata import few_conditions
from ._curves import density, hazard, incidence, survival
from ._diagnostics import pp, predictive, qq, residuals
from ._drawing.legends import grow_for_legends
from ._drawing.style import Look, Times, plain
from ._pairs import pairs
from ._probability import paper_of, probability
from ._regression import life_stress, stress_scales
from ._samples import ttt
from ._series.arguments import AUTO, By, Results, can_replicate, single_series, whole_series
from ._series.series import Series, modelled, samples

_PANELS, _COLUMNS = 6, 3
_MOST_TO_REPLICATE = 100_000  # observations
_MARGINS = {"left": 0.055, "right": 0.99, "bottom": 0.1, "top": 0.88}  # for placing legends before the layout

type Plot = Callable[..., Axes]


def _is_life_test(s: Series) -> bool:
    """Whether a regression is on one stress: transformed as in a life test, or set at a few levels."""
    frame = s.model.covariates
    if frame is None or s.paired or frame.shape[1] != 1:
        return False
    has_levels = bool(few_conditions(s.model)) and frame.iloc[:, 0].nunique() > 2
    return any(scale is not LINEAR or has_levels for scale in stress_scales(s.model).values())


def _panels(
    result: Results, found: list[Series], level: float | None, member: Member | None, by: By, times: Times
) -> dict[str, Plot]:
    """Return the plots for a result by their titles, the most useful first."""
    who: Look = {"level": level, "member": member}
    curve: Look = {"by": by, "standardise": False, "times": times}
    first, is_divided = found[0], any(s.rows is not None for s in single_series(result, by=by))
    plots: dict[str, Plot] = {"Pairs": pairs} if first.paired else {}
    plots |= {"Survival": partial(survival, **who, **curve), "Hazard": partial(hazard, **who, **curve)}
    failures = [s.data.n_failures for s in found if s.data is not None]
    if not (failures and all(failures)):
        return plots
    on_paper = {paper_of(result, member).title: partial(probability, by=by, times=times, **who)}
    if all(s.causes for s in found):
        plots["Incidence"] = partial(incidence, level=level, times=times)
    if not is_divided:
        plots |= {"Density": partial(density, times=times, **who), "P-P": partial(pp, **who)}
        if not can_replicate(result) and "Incidence" not in plots:
            plots["Q-Q"] = partial(qq, **who)
        return plots | on_paper | {"Total time on test": partial(ttt, member=member)}
    plots |= on_paper
    if len(found) == 1 and _is_life_test(first):
        plots["Life against stress"] = partial(life_stress, level=level)
    plots["P-P"] = partial(pp, **who)
    scheme = first.model.scheme
    if len(found) == 1 and scheme and not scheme.is_paired and not scheme.at_risk.has_cutoff:
        plots["Residuals"] = partial(residuals, by=by)
    return plots | {"Q-Q": partial(qq, **who)}


def _fill(figure: Figure, result: Results, plots: dict[str, Plot], last: dict[str, Plot]) -> dict[str, Axes]:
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
    result: Results,
    *,
    level: float | None = 0.95,
    member: Member | None = None,
    by: By = AUTO,
    times: Times = None,
    figure: Figure | None = None,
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
    """
    from matplotlib import pyplot

    found = modelled(whole_series(result))
    if not (distinct := samples(found)) and not any(s.fitted.method for s in found):
        raise TypeError("An overview needs data beside a frozen law: pass [data, law], or see shapes.")
    plots = _panels(result, found, level, member, by, times)
    last: dict[str, Plot] = {}
    if can_replicate(result) and result.data.n_observations <= _MOST_TO_REPLICATE:
        last["Predictive check"] = partial(predictive, member=member, by=by)
    owned = figure is None
    if figure is None:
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
