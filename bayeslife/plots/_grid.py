"""The overview of a result."""

from collections.abc import Callable
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from .._errors import DataError
from ._checks import predictive
from ._curves import density, hazard, survival
from ._joint import pairs
from ._probability import pp, qq, weibull_paper
from ._samples import ttt
from ._series import is_fit, modelled, samples, whole_series
from ._style import plain


def overview(result: Any, *, level: float | None = 0.95, member: Any = None, figure: Any = None) -> Figure:
    """Draw a result against its data in up to six panels. This is ``fit.plot()`` and ``estimate.plot()``.

    Panels that the data cannot fill, such as a P-P plot without failures, are left out.

    Parameters
    ----------
    result : Estimate, Fit or Comparison, or a list or dict of them
    level, member
        As for `survival`.
    figure : matplotlib.figure.Figure, optional
        An empty figure to draw in.

    Returns
    -------
    matplotlib.figure.Figure
    """
    found = modelled(whole_series(result))
    if not (distinct := samples(found)):
        raise TypeError("An overview needs data beside a frozen law: pass [data, law], or see shapes.")
    who: dict[str, Any] = {"level": level, "member": member}
    plots: dict[str, Callable[..., Any]] = {"Pairs": pairs} if found[0].paired else {}
    plots |= {"Survival": partial(survival, **who), "Hazard": partial(hazard, **who)}
    if all(s.data.n_failures for s in distinct):
        plots |= {"Density": partial(density, **who), "P-P": partial(pp, **who), "Q-Q": partial(qq, **who)}
        plots |= {
            "Weibull paper": partial(weibull_paper, **who),
            "Total time on test": partial(ttt, member=member),
        }
    if is_fit(result) and result.data.n_observations <= 100_000:
        plots.pop("Q-Q", None)
        plots = dict(list(plots.items())[:5]) | {"Predictive check": partial(predictive, member=member)}
    owned = figure is None
    if owned:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(13.0, 7.6), layout="constrained")
    grid = figure.add_gridspec(2, 3)
    panels: list[tuple[str, Any]] = []
    try:
        for title, plot in plots.items():
            if len(panels) < 6:
                ax = figure.add_subplot(grid[len(panels)])
                try:
                    plot(result, ax=ax)
                except DataError:
                    ax.remove()
                    continue
                panels.append((title, ax))
    except Exception:
        if owned:
            pyplot.close(figure)
        raise
    remarks = [part for _, ax in panels for part in ax.get_title("right").replace("\n", " ").split("; ")]
    for title, ax in panels:
        ax.set_title("", loc="right")
        ax.set_title(title, loc="left", fontsize="medium", fontweight="bold")
    if len(panels) <= 3:
        row = figure.add_gridspec(1, len(panels))
        for i, (_, ax) in enumerate(panels):
            ax.set_subplotspec(row[i])
        if owned:
            figure.set_size_inches(13.0 / 3 * len(panels), 4.2)
    names = ", ".join(dict.fromkeys(s.name for s in found))
    figure.suptitle(
        plain(f"{names} on {distinct[0].data}" if len(distinct) == 1 else names, 35 * min(len(panels), 3))
    )
    if footer := "; ".join(dict.fromkeys(filter(None, remarks))):
        figure.supxlabel(footer, fontsize="small")
    return figure
