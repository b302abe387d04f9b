"""Whether the data contradict some priors, and which of these is to blame.

The *suspects* are released, and the likelihood is maximised without them. A shape that has collapsed to
absorb a wrong scale hides the conflict from each marginal posterior, but not from this gap in likelihood.
The other priors, which are defaults, count as data: they keep the search off spikes and endless ridges.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from ...classical.optimiser import multistart
from ...classical.optimiser.loss_surface import Surface
from ...classical.optimiser.unbounded import spurious_parts
from ...distributions.composites.structure import is_composite
from ...model.coordinates.standard import components
from ...model.likelihood import Likelihood
from ...model.marginal import Marginal
from ...model.terms import latent
from ...numerics.arrays import NUMPY
from .joint import JointPrior

LEVEL = 0.001
_DRAWS = 31  # whose median is taken
_MOST_INTEGRATED = 12  # parameters; with more, a search in the marginal likelihood would outlast the fit

type Cost = Callable[[np.ndarray], np.ndarray]  # of the unconstrained subject of a prior


def conflict_p(loglik: np.ndarray, greatest: float, parameters: int, others: int = 0) -> float:
    """Return the p-value of priors, from the log likelihood of posterior draws and its ``greatest`` value.

    If the truth comes from the priors, twice the gap is about chi-square, with a degree of freedom for each
    of the ``parameters``. Any ``others``, which are not on trial, each add about 1 to its median.
    """
    return float(special.chdtrc(parameters, max(2 * (greatest - np.median(loglik)) - others, 0.0)))


class Released:
    """The likelihood times all priors but the ``suspects``, by coordinate, as a function of the parameters.

    The effects of the widest grouping are integrated out, as they too can absorb a wrong prior. Any others
    are held, and are centred once the suspects are released.
    """

    def __init__(
        self, likelihood: Likelihood, joint: JointPrior, suspects: list[int], points: np.ndarray
    ) -> None:
        scaling, self.k = likelihood.scaling, len(joint.terms)
        self.likelihood, self.joint, self.suspects = next(likelihood.approximations()), joint, suspects
        is_worth_it = self.k <= _MOST_INTEGRATED or likelihood.selection
        can_integrate = is_worth_it and {len(g.effect_names) for g in scaling.groups} == {1}
        widest = max(
            scaling.groups, key=lambda g: np.square(points[:, scaling.places[g]]).mean(), default=None
        )
        self.marginal = Marginal(likelihood, widest) if can_integrate else None
        self.held = [part for part in scaling.groups if not (self.marginal and part is self.marginal.part)]
        self.draws = points[np.linspace(0, len(points) - 1, _DRAWS).astype(int)]
        self.values, centred = self._value(self.draws), self.draws.copy()
        for part in self.held:
            for effects in latent.each_effect(part, centred[:, scaling.places[part]]):
                effects -= effects.mean(axis=1, keepdims=True)
        self.start = centred[np.argsort(self.values)[_DRAWS // 2]]
        self.best = np.median(points[:, : self.k], axis=0)  # without a conflict, this is all but the best
        self.best, self.greatest = self._maximum({})
        if self.held:  # each draw is compared with the best parameters beside its own effects
            trials = np.array([centred, centred])
            trials[..., : self.k] = self.best
            for own in (scaling.parameter_places[part] for part in self.held):
                trials[1, :, own] = centred[:, own]  # its own spreads may suit them better
            self.values += self.greatest - self._value(trials).max(axis=0)

    def subjects(self, points: np.ndarray) -> list[np.ndarray]:
        """Return the unconstrained subject of each prior."""
        return self.joint.subjects(NUMPY, components(points[..., : self.k]))[0]

    def _log_prior(self, points: np.ndarray, costs: Mapping[int, Cost]) -> np.ndarray:
        scaling, total = self.likelihood.scaling, np.zeros(points.shape[:-1])
        for j, (term, u) in enumerate(zip(self.joint.terms, self.subjects(points))):
            total += term.log_density(NUMPY, u) if j not in self.suspects else 0.0
            total -= costs[j](u) if j in costs else 0.0
        for part in self.held:
            own, effects = points[..., scaling.parameter_places[part]], points[..., scaling.places[part]]
            total += latent.log_density_of_effects(part, own, effects)
        for name, ceiling in scaling.ceilings.items():  # a likelihood may be unbounded there
            total += np.log1p(-scaling.natural(points)[name] / ceiling)
        return total

    def _value(self, points: np.ndarray) -> np.ndarray:
        return (self.marginal or self.likelihood).total(points) + self._log_prior(points, {})

    def _whole(self, parameters: np.ndarray) -> np.ndarray:
        effects = self.start[self.k :]
        return np.append(parameters, np.broadcast_to(effects, (*parameters.shape[:-1], effects.size)), -1)

    def _maximum(self, costs: Mapping[int, Cost]) -> tuple[np.ndarray, float]:
        """Return the best parameters that are found, and the value there less some ``costs``."""
        likelihood, marginal, grouped = self.likelihood, self.marginal, self.start.size > self.k
        plain = Surface.of(
            likelihood.with_effects(self.start[self.k :]) if grouped else likelihood,
            (lambda s, _: -marginal.total(self._whole(s))) if marginal else None,
        )
        surface = replace(plain, penalty=lambda v: -self._log_prior(self._whole(plain.to_standard(v)), costs))
        starts = surface.from_standard(np.array([self.start[: self.k], self.best]))
        losses = surface.losses(starts)
        tried = starts if costs else starts[[losses.argmin()]]
        found = surface.minimise(tried, iterations=30, tolerance=0.3 if marginal else 0.05)
        if not (grouped or multistart.has_one_optimum(likelihood)):  # there may be no way back from the draws
            found = found.join(multistart.explore(surface, effort=0.1, tolerance=0.05))
        if is_composite(likelihood.family) and not grouped:
            found = found.take(~spurious_parts(likelihood, surface.to_standard(found.point)))
        points, values = np.vstack([starts, found.point]), np.append(losses, found.value)
        return surface.to_standard(points[values.argmin()]), -float(values.min())

    def cost_of(self, j: int, cost: Cost) -> float:
        """Return how much of the greatest value is lost if one suspect alone comes back."""
        return self.greatest - self._maximum({j: cost})[1]
