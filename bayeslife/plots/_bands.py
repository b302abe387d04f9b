"""A function of a model's parameters, with a credible band for a fit or a confidence band."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._errors import warn
from .._text import check_level
from ..classical.bounds import Request, bounds
from ..classical.estimate import Estimate
from ..classical.intervals.likelihood_region import Region
from ..distributions.composites.structure import is_composite, thresholds_of
from ..model.integrated import IntegratedLikelihood
from ..model.likelihood import Likelihood
from ..numerics.arrays import quiet
from ..queries.quantities import Quantity, Scale
from ._style import choose, percent, thin

MOST_DRAWS = 4000
_KNOTS = 17  # places along a curve at which the profile is followed
_WIDEST = 4.0  # of a Wald band near a threshold, on a log scale
_CHEAP_PROFILE = 20_000  # rows times the square of the number of parameters

type Function = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Takes places along a curve and points of shape (draws, k), and returns values by place and draw."""


def is_a(thing: Any, module: str, name: str) -> bool:
    """Test for a class without importing its module, which may bring PyMC along."""
    return isinstance(thing, getattr(sys.modules.get(f"bayeslife.{module}"), name, ()))


def is_fit(thing: Any) -> bool:
    """Whether this is a posterior."""
    return is_a(thing, "bayes.fit", "Fit")


def points_of(model: Any, most: int = MOST_DRAWS) -> np.ndarray:
    """Return up to ``most`` draws of a fit, or an estimate as one draw. A frozen law has an empty one."""
    if not is_fit(model):
        return model._optimum.point[None] if isinstance(model, Estimate) else np.empty((1, 0))
    chains, draws, k = model._points.shape
    return model._points.reshape(chains * draws, k)[thin(chains * draws, most)]


def centre_of(model: Any) -> np.ndarray:
    """Return the one point that stands for a model: the estimate, or the posterior mean."""
    return points_of(model).mean(axis=0)


def fit_of_rows(model: Any) -> tuple[Likelihood, np.ndarray]:
    """Return the likelihood and the point that give each row of the data its own law.

    Group effects are one draw. Their means hug the data, and make a right model's residuals look wrong.
    """
    likelihood, centre = model._likelihood, centre_of(model)
    if isinstance(likelihood, IntegratedLikelihood):
        effects = likelihood.marginal.draw_effects(centre, np.random.default_rng(0))
        return likelihood.with_effects(effects), centre
    if not likelihood.scaling.groups:
        return likelihood, centre
    points = points_of(model)
    shared = (points - centre)[:, : len(likelihood.scaling.names)]
    return likelihood, points[((shared / shared.std(axis=0)) ** 2).sum(axis=1).argmin()]  # the most typical


class Band(NamedTuple):
    """A curve, with its lower and upper ends as the rows of ``ends``, which is empty if there is no band."""

    centre: np.ndarray
    ends: np.ndarray
    label: str = ""

    @classmethod
    def without_ends(cls, centre: np.ndarray) -> "Band":
        """Return a bare curve."""
        return cls(centre, np.empty((0, centre.size)))

    @property
    def rows(self) -> np.ndarray:
        """The curve, and under it any ends."""
        return np.vstack([self.centre, self.ends])

    def map(self, function: Callable[[np.ndarray], np.ndarray]) -> "Band":
        """Carry the curve and its ends through a monotone function."""
        with quiet():
            return Band(function(self.centre), np.sort(function(self.ends), axis=0), self.label)


@dataclass(frozen=True)
class Uncertainty:
    """The band that a user asks for.

    Attributes
    ----------
    level : float or None
        None leaves the band out.
    method : {"wald", "profile", None}
        For an estimate. None is the profile where that is quick.
    """

    level: float | None
    method: str | None = "wald"

    def __post_init__(self) -> None:
        choose("method", self.method, ["wald", "profile", None])
        if self.level is not None:
            check_level(self.level)

    def band(
        self, model: Any, function: Function, places: np.ndarray, scale: Scale, most: int = MOST_DRAWS
    ) -> Band:
        """Return a smooth function's band, from up to ``most`` draws. Wald's is symmetric on ``scale``."""
        with quiet():
            values = function(places, points_of(model, most))
        if is_fit(model):
            return self._credible(values)
        if self.level is None or not isinstance(model, Estimate) or not model.k:
            return Band.without_ends(values[:, 0])
        by_method = _by_profile if (self.method or _default_method(model)) == "profile" else _by_wald
        return by_method(model, function, places, scale, values[:, 0], self.level)

    def _credible(self, values: np.ndarray) -> Band:
        shares = [0.5] if self.level is None else [0.5, (1 - self.level) / 2, (1 + self.level) / 2]
        rows = np.quantile(values, shares, axis=-1, method="inverted_cdf")
        return Band(rows[0], rows[1:], f"{percent(self.level or 0)} credible band")


def _default_method(estimate: Estimate) -> str:
    """Take the profile where it is quick: on one round hill of a cheap likelihood."""
    is_cheap = len(estimate.data) * estimate.k**2 <= _CHEAP_PROFILE
    is_plain = not (is_composite(estimate.family) or estimate._likelihood.scaling.groups)
    is_quick = is_cheap and is_plain and estimate.method == "ml" and Region([estimate._optimum]).is_simple
    return "profile" if is_quick else "wald"


def _by_wald(
    estimate: Estimate, function: Function, places: np.ndarray, scale: Scale, centre: np.ndarray, level: float
) -> Band:
    if estimate.status != "interior":
        return Band.without_ends(centre)
    quantity = Quantity.of(lambda points: function(places, points).T, centre.size, scale)
    found = bounds([estimate], quantity, Request(level, "wald"))
    ends = np.array([found.lower, found.upper])
    if thresholds_of(estimate.family):  # about a threshold, nothing is nearly linear in the parameters
        with quiet():
            ends[:, ~(np.diff(scale.forward(ends), axis=0)[0] < _WIDEST) & scale.logarithmic] = np.nan
    return Band(centre, ends, f"{percent(level)} Wald band")


def _by_profile(
    estimate: Estimate, function: Function, places: np.ndarray, scale: Scale, centre: np.ndarray, level: float
) -> Band:
    """Follow the profile at a few places, and interpolate its distance from the curve between them."""
    from scipy.interpolate import Akima1DInterpolator

    with quiet():
        middle = scale.forward(centre)
    usable, ends = np.flatnonzero(np.isfinite(middle)), np.array([centre, centre])
    if not usable.size:
        return Band.without_ends(centre)
    knots = usable[thin(usable.size, _KNOTS)]
    quantity = Quantity.of(lambda points: function(places[knots], points).T, knots.size, scale)
    found = bounds([estimate], quantity, Request(level, "profile"))
    warn(found.flags)
    with quiet():
        for end, at_knots in zip(ends, (found.lower, found.upper)):
            distance = scale.forward(at_knots) - middle[knots]
            if knots.size < usable.size:  # an open end is far off any plot
                distance = Akima1DInterpolator(knots, np.nan_to_num(distance).clip(-600, 600))(usable)
            end[usable] = scale.back(middle[usable] + distance)
    return Band(centre, ends, f"{percent(level)} likelihood-ratio band")
