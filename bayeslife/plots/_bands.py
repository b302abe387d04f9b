"""The band that a user asks for, about the curve that a result answers with."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._text import check_level
from ..classical.estimate import Estimate
from ..estimands import Band, Interval
from ..flags import warn
from ..model.integrated import IntegratedLikelihood
from ..model.likelihood import Likelihood
from ..protocols import Query, Result
from ._style import choose, thin

MOST_DRAWS = 4000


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

    def band(self, result: Result, query: Query, most: int = MOST_DRAWS) -> Band:
        """Return the answer to a query as a curve with its band, from up to ``most`` draws."""
        answer = result.evaluate(query, most)
        band = answer.band(None if self.level is None else Interval(self.level, self.method))
        warn(answer.flags)
        return band
