"""Survival, cdf, density, hazard and cumulative incidence against time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._text import check_whole
from ._against_time import TimePlot
from ._arguments import single_series
from ._parts import causes_of
from ._series import modelled


def survival(
    results: Any,
    *,
    level: float | None = 0.95,
    member: Any = None,
    covariates: Any = None,
    group: Any = None,
    by: Any = None,
    standardise: bool = True,
    times: Any = None,
    at_risk: bool = False,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw survival curves on the Kaplan-Meier (or Turnbull) estimate, with marks for censoring.

    If every unit entered late, data and model both show survival given the first entry. If every unit has a
    cutoff, both are given failure by the last one.

    Parameters
    ----------
    results : Estimate, Fit, Comparison, Law or data, or a list or dict of them
    level : float or None
        That of the pointwise band: credible for a fit, and Wald's for an estimate. None leaves it out.
    member : {1, 2, "min", "max"}, optional
        For pairs: one member, or the first or last failure. By default, both members.
    covariates : DataFrame or dict, optional
        Units of a regression, each drawn against the rows that have just its covariates. By default the
        curve is the mean of those of the data's own rows.
    group : label or list of labels, optional
        Groups of a fit, or ``"new"``.
    by : str, list of str or array_like, optional
        Covariates, or a label for each row: each level gets a curve, beside the estimate from its own rows.
        A number with many values is cut at its quartiles. ``"auto"`` takes all of a regression's covariates
        if they have few values together, and otherwise the one that matters most.
    standardise : bool
        Whether a level's curve is the mean over all rows, as if each had that level, like a `contrast`. If
        not, or if the model cannot set the level, it is the mean over the level's own rows, which is what
        their Kaplan-Meier curve estimates.
    times : float or array_like, optional
        The range of time to show, or its end. What lies beyond the data is shaded as extrapolation.
    at_risk : bool
        Whether to write the numbers at risk under the axis.
    log : bool, optional
        Whether time is on a logarithmic axis. By default it is for a very long tail.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    found = single_series(results, member, covariates, group, by, standardise)
    return TimePlot("survival", found, level, log, times, at_risk=at_risk).draw(ax)


def cdf(
    results: Any,
    *,
    level: float | None = 0.95,
    member: Any = None,
    covariates: Any = None,
    group: Any = None,
    by: Any = None,
    standardise: bool = True,
    times: Any = None,
    at_risk: bool = False,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw distribution functions on the empirical one, which respects censoring.

    Parameters
    ----------
    results, level, member, covariates, group, by, standardise, times, at_risk, log, ax
        As for `survival`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    found = single_series(results, member, covariates, group, by, standardise)
    return TimePlot("cdf", found, level, log, times, at_risk=at_risk).draw(ax)


def density(
    results: Any,
    *,
    bins: Any = None,
    level: float | None = 0.95,
    member: Any = None,
    covariates: Any = None,
    group: Any = None,
    by: Any = None,
    standardise: bool = True,
    times: Any = None,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw densities on a histogram.

    A bar's area is the fall of the Kaplan-Meier curve across it, so a censored time is never counted as a
    failure. On a logarithmic axis the density is that of log time, t f(t), which keeps areas true.

    Parameters
    ----------
    results, level, member, covariates, group, by, standardise, times, log, ax
        As for `survival`.
    bins : int or array_like, optional
        About how many bins, or their edges.

    Returns
    -------
    matplotlib.axes.Axes
    """
    bins = bins if bins is None or np.ndim(bins) else check_whole("bins", bins)
    found = single_series(results, member, covariates, group, by, standardise)
    return TimePlot("density", found, level, log, times, bins).draw(ax)


def hazard(
    results: Any,
    *,
    level: float | None = 0.95,
    member: Any = None,
    covariates: Any = None,
    group: Any = None,
    by: Any = None,
    standardise: bool = True,
    times: Any = None,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw hazard rates. Those of levels that lie far apart get a logarithmic axis.

    Parameters
    ----------
    results, level, member, covariates, group, by, standardise, times, log, ax
        As for `survival`. The hazard of many rows is that among their survivors.

    Returns
    -------
    matplotlib.axes.Axes
    """
    found = modelled(single_series(results, member, covariates, group, by, standardise))
    return TimePlot("hazard", found, level, log, times).draw(ax)


def incidence(
    results: Any,
    cause: Any = None,
    *,
    level: float | None = 0.95,
    covariates: Any = None,
    group: Any = None,
    by: Any = None,
    standardise: bool = True,
    times: Any = None,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the probability of having failed from each cause, on the Aalen-Johansen estimate.

    Parameters
    ----------
    results : a result or a law of `generators.CompetingRisks`, or data with causes; or a list or dict of them
        Data alone are drawn with the intervals of their estimate.
    cause : str, optional
        The one cause to show; by default all.
    level, covariates, group, by, standardise, times, log, ax
        As for `survival`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    wholes = single_series(results, None, covariates, group, by, standardise)
    found = [s.narrowed(label, cause=label) for s in wholes for label in causes_of(s, cause)]
    return TimePlot("incidence", found, level, log, times).draw(ax)
