"""A check of families that are half of a wider one, such as Gompertz with a positive shape."""

import numpy as np

from ..distributions.base import BaseFamily
from ..distributions.catalogue import WIDER
from ..flags import Flags, by_code, likelihood as doubts
from ..model.likelihood import Likelihood
from .optimiser import multistart
from .optimiser.loss_surface import Surface


def _best_value(family: BaseFamily, name: str, narrow: Likelihood, effects: np.ndarray | None) -> float:
    """Return the estimate of one parameter of ``family``, on the same data and design; NaN if it has none."""
    try:
        likelihood = Likelihood(family, narrow.data, narrow.design)
    except ValueError:  # a formula names a parameter that only the narrow family has
        return np.nan
    working = next(likelihood.approximations())
    surface = Surface.of(working if effects is None else working.with_effects(effects))
    found = multistart.explore(surface, effort=0.2, tolerance=1e-6)
    if not found.value.size:
        return np.nan
    return float(likelihood.scaling.natural(surface.to_standard(found.point[0]))[name])


def limit_flags(family: BaseFamily, likelihood: Likelihood, draws: np.ndarray | None = None) -> Flags:
    """Return a flag if the family is half of a wider one, and the data prefer the other half.

    Group effects are held at their mean over the ``draws``.
    """
    if family not in WIDER or likelihood.data.n_failures <= len(likelihood.scaling.names):
        return {}
    wider, name = WIDER[family]
    effects = None
    if draws is not None and likelihood.scaling.groups:
        effects = draws[..., len(likelihood.scaling.names) :].mean(axis=tuple(range(draws.ndim - 1)))
    value = _best_value(wider, name, likelihood, effects)
    return by_code(doubts.wider_family(family.name, wider.name, name, value)) if value < 0 else {}
