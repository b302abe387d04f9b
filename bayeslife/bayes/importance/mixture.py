"""Adaptive importance sampling from mixtures of multivariate t laws, for any log density in few dimensions.

Each round draws from the present mixture. All points so far are weighted against all mixtures so far, new
components are put where the weights are largest, and the EM algorithm fits the next mixture. Some share of
every mixture stays wide, so that a region that the others miss is still visited.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...estimands import Map
from .weights import effective_size, normalised

_FREEDOM = 5.0  # degrees of freedom: tails that fall more slowly than any posterior's on the log scale
_LEAST_POINTS = 2.0  # a component that is left with fewer effective points is dropped
_FITTED_POINTS = 2000
_NEW_COMPONENTS = 4
_MOST_COMPONENTS = 20
_GOOD_SHARE = 0.3  # of the points that are effective, at which adapting stops


def log_sum_exp(values: np.ndarray) -> np.ndarray:
    """Return the log of the sum of exponentials over the first axis, several times faster than SciPy."""
    top = values.max(axis=0)
    return top + np.log(np.exp(values - top).sum(axis=0))


@dataclass(frozen=True)
class Mixture:
    """Components on the first axis: their ``shares``, ``centres`` and scale matrices ``scales``."""

    shares: np.ndarray
    centres: np.ndarray
    scales: np.ndarray

    @classmethod
    def of(cls, centres: np.ndarray, scales: np.ndarray) -> "Mixture":
        """Return a mixture with equal shares."""
        return cls(np.full(len(centres), 1 / len(centres)), centres, scales)

    @classmethod
    def join(cls, parts: Sequence[tuple[float, "Mixture"]]) -> "Mixture":
        """Return a mixture of mixtures, each with a weight."""
        shares = np.concatenate([weight * part.shares for weight, part in parts])
        centres = np.concatenate([part.centres for _, part in parts])
        return cls(shares / shares.sum(), centres, np.concatenate([part.scales for _, part in parts]))

    def widened(self, factor: float) -> "Mixture":
        """Return the mixture with every component ``factor`` times as wide."""
        return Mixture(self.shares, self.centres, self.scales * factor**2)

    @cached_property
    def _roots(self) -> np.ndarray:
        return np.linalg.cholesky(self.scales)

    @cached_property
    def _inverse_roots(self) -> np.ndarray:
        return np.linalg.inv(self._roots)

    def draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """Return independent points."""
        chosen = rng.choice(len(self.shares), size, p=self.shares)
        standard = rng.normal(size=(size, self.centres.shape[1]))
        standard /= np.sqrt(rng.chisquare(_FREEDOM, (size, 1)) / _FREEDOM)
        for i, (centre, root) in enumerate(zip(self.centres, self._roots)):
            standard[chosen == i] = centre + standard[chosen == i] @ root.T
        return standard

    def _parts(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each component's log share of the density at each point, and the squared distances."""
        k = points.shape[1]
        whitened = (root @ (points - centre).T for centre, root in zip(self.centres, self._inverse_roots))
        distances = np.array([np.square(offsets).sum(axis=0) for offsets in whitened])
        constant = math.lgamma((_FREEDOM + k) / 2) - math.lgamma(_FREEDOM / 2)
        constant -= k / 2 * math.log(_FREEDOM * math.pi)
        heights = np.log(self.shares) - np.log(self._roots.diagonal(axis1=1, axis2=2)).sum(axis=1) + constant
        return heights[:, None] - (_FREEDOM + k) / 2 * np.log1p(distances / _FREEDOM), distances

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return log_sum_exp(self._parts(points)[0])

    def fitted(self, points: np.ndarray, weights: np.ndarray, steps: int) -> "Mixture":
        """Return the mixture after some steps of the EM algorithm. The weights sum to 1."""
        if steps == 0:
            return self
        k = points.shape[1]
        parts, distances = self._parts(points)
        owned = np.exp(parts - log_sum_exp(parts)) * weights
        shares = owned.sum(axis=1)
        effective = shares**2 / np.maximum(np.square(owned).sum(axis=1), 1e-300)
        kept = np.flatnonzero(((effective >= _LEAST_POINTS) & (shares > 1e-5)) | (shares == shares.max()))
        centres, scales = [], []
        for i in kept:
            pull = owned[i] * (_FREEDOM + k) / (_FREEDOM + distances[i])
            centre = pull @ points / pull.sum()
            scatter = ((points - centre).T * pull) @ (points - centre) / shares[i]
            trust = effective[i] / (effective[i] + k + 2)  # a few points cannot give a whole matrix
            centres.append(centre)
            scales.append(trust * scatter + (1 - trust) * self.scales[i])
        improved = Mixture(shares[kept] / shares[kept].sum(), np.array(centres), np.array(scales))
        return improved.fitted(points, weights, steps - 1)


class Batch(NamedTuple):
    """Independent points from a mixture, with the log density of the target and their log weights."""

    mixture: Mixture
    points: np.ndarray
    log_density: np.ndarray
    log_weights: np.ndarray


def draw(density: Map, mixture: Mixture, size: int, rng: np.random.Generator) -> Batch:
    """Draw and weigh points. ``density`` gives the log density up to a constant, and -inf where it is 0."""
    points = mixture.draw(size, rng)
    values = density(points)
    return Batch(mixture, points, values, values - mixture.log_density(points))


def adapt(
    density: Map, core: Mixture, wide: Mixture, size: int, rounds: tuple[int, int], rng: np.random.Generator
) -> Batch:
    """Return the last round's points, after at least and at most as many ``rounds``.

    ``core`` is a first guess at the target, and ``wide`` covers wherever else it might lie.
    """
    least, most = rounds
    batches: list[Batch] = []
    points, values, covered = np.empty((0, core.centres.shape[1])), np.empty(0), np.empty(0)
    while True:
        exploring = len(batches) + 1 < least
        share = 0.3 if exploring else 0.08
        defensive = Mixture.join([(1 - 2 * share, core), (share, core.widened(2.5)), (share, wide)])
        batch = draw(density, defensive, size, rng)
        good = effective_size(batch.log_weights) >= _GOOD_SHARE * size
        if (good and not exploring) or len(batches) + 1 == most:
            return batch
        batches.append(batch)
        covered = np.append(
            np.logaddexp(covered, batch.mixture.log_density(points)),
            np.logaddexp.reduce([each.mixture.log_density(batch.points) for each in batches]),
        )
        points, values = np.concatenate([points, batch.points]), np.append(values, batch.log_density)
        if np.isfinite(values).any():
            core = _refitted(core, points, values, values - covered, rng)


def _refitted(
    core: Mixture, points: np.ndarray, values: np.ndarray, log_weights: np.ndarray, rng: np.random.Generator
) -> Mixture:
    """Return a mixture that is closer to the weighted points."""
    weights = normalised(log_weights)
    weights = np.minimum(weights, 1 / np.sqrt(weights.size))  # no single point may decide the fit
    picks = np.cumsum(weights / weights.sum()) * _FITTED_POINTS + rng.uniform()
    counts = np.diff(np.floor(picks), prepend=0.0)  # systematic resampling, to keep the fit cheap
    used = np.flatnonzero(counts > 0)
    if len(core.shares) < _MOST_COMPONENTS:
        shortfall = values[used] - core.log_density(points[used])
        seeds = _new_components(points, normalised(log_weights), used[np.argsort(-shortfall)[:200]], core)
        core = Mixture.join([(0.8, core), (0.2, seeds)])
    fitted = core.fitted(points[used], counts[used] / counts.sum(), steps=5)
    # Light components get more than their share, so that they can grow into what lies behind them.
    shares = fitted.shares + 0.15 / len(fitted.shares)
    return Mixture(shares / shares.sum(), fitted.centres, fitted.scales)


def _new_components(points: np.ndarray, weights: np.ndarray, worst: np.ndarray, core: Mixture) -> Mixture:
    """Return components at some of the ``worst`` points, each shaped like the cloud of its neighbours."""
    k = points.shape[1]
    typical = np.tensordot(core.shares, core.scales, 1)
    whitened = np.linalg.solve(np.linalg.cholesky(typical), points.T).T
    alive = np.flatnonzero(weights >= 1e-3 * np.median(weights[worst]))
    centres: list[np.ndarray] = []
    scales = []
    while worst.size and len(centres) < _NEW_COMPONENTS:
        distances = np.square(whitened[alive] - whitened[worst[0]]).sum(axis=1)
        near = alive[np.argsort(distances)[: 10 * k + 10]]
        offsets = points[near] - points[worst[0]]
        centres.append(points[worst[0]])
        scales.append(offsets.T @ offsets / len(near) + 0.01 * typical)
        worst = np.setdiff1d(worst, near, assume_unique=True)
    return Mixture.of(np.array(centres), np.array(scales))
