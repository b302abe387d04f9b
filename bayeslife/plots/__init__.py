"""Plots of data, fitted models and studies, with matplotlib.

Each function takes ``ax=`` and returns the axes, except `overview`, which returns a figure. ``results`` is an
`Estimate`, a `Fit`, a `Comparison` (its best three families), a frozen law or data; a list of these, or a
dict of them by label, is overlaid. A `Fit` is drawn as its posterior median with a pointwise credible band,
and an `Estimate` with a pointwise confidence band.
"""

from ._curves import cdf, density, hazard, incidence, survival
from ._diagnostics import pp, predictive, profile, proportional_hazards, qq, residuals
from ._overview import overview
from ._pairs import joint_density, pairs
from ._probability import probability, weibull_paper
from ._regression import contrast, life_stress
from ._replacement import replacement
from ._samples import box, describe_table, ttt
from ._shapes import shapes
from ._studies import calibration, comparison, sensitivity, simulation

__all__ = [
    "box",
    "calibration",
    "cdf",
    "comparison",
    "contrast",
    "density",
    "describe_table",
    "hazard",
    "incidence",
    "joint_density",
    "life_stress",
    "overview",
    "pairs",
    "pp",
    "predictive",
    "probability",
    "profile",
    "proportional_hazards",
    "qq",
    "replacement",
    "residuals",
    "sensitivity",
    "shapes",
    "simulation",
    "survival",
    "ttt",
    "weibull_paper",
]
