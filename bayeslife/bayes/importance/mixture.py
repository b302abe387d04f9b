"""A mixture of multivariate t laws, which can be drawn from, evaluated, and fitted to weighted points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_FREEDOM = 5.0  # degrees of freedom: tails that fall more slowly than any posterior's on the log scale
_LEAST_POINTS = 2.0  # a component that is left with fewer effective points is dropped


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
        """Return the log density at each point."""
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
