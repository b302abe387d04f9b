"""A posterior by importance sampling, in the sampler's coordinates.

The effects of the largest grouping are integrated out. Those of any other follow those coordinates, in
units of their standard deviation.
"""

from functools import cached_property

import numpy as np

from ...classical.optimiser.multistart import has_one_optimum
from ...classical.optimiser.newton import Minima
from ...model.likelihood import Likelihood
from ...model.marginal import NODES, Marginal
from ...model.terms import latent
from ...numerics.arrays import quiet
from ...protocols import LatentTerm
from ..priors.joint import JointPrior
from .mixture import Batch, Mixture, adapt
from .weights import Weighted

_EASY, _HARD = (2000, (1, 4)), (2000, (4, 8))  # the points in a round; the least and the most rounds
_MANY_TERMS = 300  # beyond these, the number of points falls in proportion
_LEAST_POINTS = 800


class MarginalPosterior:
    """A posterior as a density in few dimensions. Its *positions* are in the sampler's coordinates."""

    def __init__(self, likelihood: Likelihood, target: JointPrior) -> None:
        self.likelihood, self.target, self._ordering = likelihood, target, target.ordering

    @cached_property
    def _marginal(self) -> Marginal | None:
        return Marginal(self.likelihood) if self.likelihood.scaling.groups else None

    @cached_property
    def _kept(self) -> list[LatentTerm]:
        marginal = self._marginal
        return [g for g in self.likelihood.scaling.groups if marginal and g is not marginal.part]

    def from_standard(self, points: np.ndarray) -> np.ndarray:
        """Return the positions of points in standard coordinates."""
        places, k = self.likelihood.scaling.places, len(self.target.terms)
        own = self.likelihood.scaling.parameter_places
        effects = [latent.deviates_of(g, points[:, own[g]], points[:, places[g]]) for g in self._kept]
        return np.hstack([self.target.reparam.from_standard(points[:, :k]), *effects])

    def to_standard(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the standard coordinates of positions, and their log prior."""
        scaling, k = self.likelihood.scaling, len(self.target.terms)
        points = np.zeros((len(positions), scaling.size))
        points[:, :k], log_prior = self.target.evaluate(positions[:, :k])
        for part in self._kept:
            z, k = positions[:, k : k + latent.count(part)], k + latent.count(part)
            with quiet():
                own = points[:, scaling.parameter_places[part]]
                points[:, scaling.places[part]] = latent.effects_from(part, own, z)
            log_prior = log_prior + latent.log_density(z).sum(axis=1)
        return points, log_prior

    def log_density(self, positions: np.ndarray) -> np.ndarray:
        """Return the log of the prior times the likelihood; -inf where either is not defined."""
        points, total = self.to_standard(positions)
        alive = np.isfinite(total) & np.isfinite(points).all(axis=1)
        alive &= (self._ordering.apply(points) == points).all(axis=1)  # one labelling stands for all
        total[alive] += (self._marginal or self.likelihood).total(points[alive])
        return np.where(alive & np.isfinite(total), total, -np.inf)

    def weighted(self, batch: Batch) -> Weighted:
        """Return a batch in standard coordinates."""
        points, log_prior = self.to_standard(batch.points)
        with quiet():
            loglik = np.where(np.isfinite(batch.log_density), batch.log_density - log_prior, -np.inf)
        log_weights = batch.log_weights + self._ordering.log_images
        return Weighted(points, loglik, self.target.log_density(points), log_weights)

    @property
    def is_easy(self) -> bool:
        """Whether no second mode or funnel is to be expected, so that there is no need to search widely."""
        if self._kept or any(term.prior.kind in ("Mixture", "Other") for term in self.target.terms):
            return False
        few = len(self.likelihood.parameters) <= (3 if self.likelihood.is_paired else 2)
        return few or has_one_optimum(self.likelihood)

    def wide(self, core: Mixture, rng: np.random.Generator) -> Mixture:
        """Return laws that range over the priors of the family's shapes, and stay near the data otherwise."""
        target, near = self.target, core.widened(3.0)
        if self.is_easy or not target.can_be_drawn:
            return core.widened(5.0)
        with quiet():
            drawn = target.reparam.from_standard(target.draw(200, rng))
            low, middle, high = np.nanquantile(drawn, [0.16, 0.5, 0.84], axis=0)
        heaviest = core.shares.argmax()
        centre, widths = near.centres[heaviest].copy(), np.sqrt(near.scales[heaviest].diagonal())
        for j in range(target.scaling.slopes.start):
            if j not in target.reparam.moved and np.isfinite(high[j] - low[j]):
                centre[j], widths[j] = middle[j], (high[j] - low[j]) / 2
        return Mixture.of(centre[None], np.diag(widths**2)[None])

    def affordable(self, size: int) -> int:
        """Return ``size``, or fewer points if the likelihood is costly."""
        terms = self.likelihood.size * (2 * NODES if self.likelihood.scaling.groups else 1)
        return max(_LEAST_POINTS, min(size, size * _MANY_TERMS // max(terms, 1)))

    def explore(self, core: Mixture, rng: np.random.Generator) -> Batch:
        """Adapt a mixture to the posterior, from a first guess, and return its last points."""
        size, rounds = _EASY if self.is_easy else _HARD
        return adapt(self.log_density, core, self.wide(core, rng), self.affordable(size), rounds, rng)


def at_peaks(peaks: Minima) -> Mixture:
    """Return a component at each mode, with its curvature. Light modes get more than their mass."""
    finite = np.isfinite(peaks.hessian).all(axis=(1, 2), keepdims=True)
    curvature, vectors = np.linalg.eigh(np.where(finite, peaks.hessian, np.eye(peaks.point.shape[1])))
    variances = 1 / np.abs(curvature).clip(0.2, 1e12)  # a search that got stuck may report any curvature
    mass = 0.5 * np.log(variances).sum(axis=1) - peaks.value
    shares = np.exp((mass - mass.max()) / 3) + 0.01
    return Mixture(shares / shares.sum(), peaks.point, (vectors * variances[:, None]) @ vectors.mT)


def around(positions: np.ndarray) -> Mixture:
    """Return one component with the mean and the covariance of some positions."""
    positions = positions[np.isfinite(positions).all(axis=1)]
    scale = np.atleast_2d(np.cov(positions.T))
    scale += np.diag(1e-6 * scale.diagonal() + 1e-14)  # a stuck chain has no covariance
    return Mixture.of(positions.mean(axis=0)[None], scale[None])
