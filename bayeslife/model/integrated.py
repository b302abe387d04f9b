"""Estimates with groups, by the marginal likelihood: each group's effect is integrated out."""

import copy

import numpy as np

from .._errors import DataError
from .._spelling import Action
from .._text import listing
from ..flags import Flag, remedy
from .likelihood import Likelihood
from .marginal import Marginal


class IntegratedLikelihood(Likelihood):
    """A likelihood with one grouping, whose points end at the spread of the effects.

    `total` is the marginal likelihood. All that concerns single rows is for the typical group, of no effect.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        groups = likelihood.scaling.groups
        if len(groups) > 1:
            names = listing([part.name for part in groups])
            finding = f"An estimate integrates out one grouping, and this model has {len(groups)} ({names})."
            raise DataError(
                Flag("groups", finding, remedy("Use {}, which takes several.", Action("posterior")))
            )
        vars(self).update(vars(likelihood.with_effects(np.zeros(groups[0].size))))
        self.marginal = Marginal(likelihood)

    def total(self, points: np.ndarray) -> np.ndarray:
        """Return the marginal log likelihood at each point."""
        return self.marginal.total(points)


def pooled(likelihood: Likelihood) -> Likelihood:
    """Return the likelihood without any group effects, whose points are those before the spreads."""
    if not likelihood.scaling.groups:
        return likelihood
    result = copy.copy(
        likelihood.marginal.likelihood if isinstance(likelihood, IntegratedLikelihood) else likelihood
    )
    result.scaling = likelihood.scaling.without_groups()
    return result
