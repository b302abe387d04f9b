"""Plots of data, fitted models and studies, with matplotlib.

Each function takes ``ax=`` and returns the axes, except `overview`, which returns a figure. ``results`` is an
`Estimate`, a `Fit`, a `Comparison` (its best three families), a frozen law or data; a list of these, or a
dict of them by label, is overlaid. A `Fit` is drawn as its posterior median with a pointwise credible band.
"""

from ._checks import predictive, profile
from ._curves import cdf, density, hazard, shapes, survival
from ._grid import overview
from ._joint import joint_density, pairs
from ._probability import pp, qq, weibull_paper
from ._residuals import proportional_hazards, residuals
from ._samples import box, describe_table, ttt
from ._studies import calibration, comparison, sensitivity, simulation

__all__ = [
    "box",
    "calibration",
    "cdf",
    "comparison",
    "density",
    "describe_table",
    "hazard",
    "joint_density",
    "overview",
    "pairs",
    "pp",
    "predictive",
    "profile",
    "proportional_hazards",
    "qq",
    "residuals",
    "sensitivity",
    "shapes",
    "simulation",
    "survival",
    "ttt",
    "weibull_paper",
]
