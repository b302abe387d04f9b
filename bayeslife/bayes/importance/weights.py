"""Importance weights: their diagnostics, and the same points weighted for other priors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...numerics.arrays import quiet
from ..priors.joint import JointPrior

MOST_K = 0.7  # a Pareto k above this means that a few weights decide everything
_EVEN = 10.0  # weights that never exceed their mean by this factor have no tail to speak of


def normalised(log_weights: np.ndarray) -> np.ndarray:
    """Return weights that sum to 1; all 0 if no point has any."""
    if not np.isfinite(top := log_weights.max()):
        return np.zeros(log_weights.shape)
    weights = np.exp(log_weights - top)
    return weights / weights.sum()


def effective_size(log_weights: np.ndarray) -> float:
    """Return the number of independent, equally weighted points that would be as precise."""
    squares = np.square(normalised(log_weights)).sum()
    return float(1 / squares) if squares else 0.0


@dataclass(frozen=True)
class Weighted:
    """Points in standard coordinates that, with their weights, stand for a posterior."""

    points: np.ndarray  # by point and coordinate
    loglik: np.ndarray
    log_prior: np.ndarray  # in the standard coordinates, without the density of group effects
    log_weights: np.ndarray  # from `evidence.weigh`, the weights' mean estimates the evidence

    @cached_property
    def weights(self) -> np.ndarray:
        """The weights, which sum to 1."""
        return normalised(self.log_weights)

    @cached_property
    def ess(self) -> float:
        return effective_size(self.log_weights)

    @cached_property
    def pareto_k(self) -> float:
        """The shape of the weights' upper tail; 0 if they are too even to have one."""
        from arviz_stats.base import array_stats

        weights, log_weights = self.weights, self.log_weights
        if np.count_nonzero(weights) < 30:
            return np.inf
        tail = np.sort(log_weights)[-int(min(3 * np.sqrt(weights.size), weights.size / 5)) :]
        if tail[-1] - tail[0] < 1e-9:
            return 0.0
        with quiet():
            shape = float(array_stats.psislw(-np.maximum(log_weights, tail[-1] - 700.0))[1])
        shape = np.inf if np.isnan(shape) else shape
        return min(shape, 0.5) if weights.max() * weights.size < _EVEN else shape

    @property
    def log_mean(self) -> float:
        """The log of the mean weight."""
        return float(np.logaddexp.reduce(self.log_weights) - np.log(self.log_weights.size))

    @property
    def log_mean_error(self) -> float:
        """The standard error of `log_mean`, for independent points."""
        return float(np.sqrt(max(1 / self.ess - 1 / self.log_weights.size, 0.0))) if self.ess else np.inf

    def resampled(self) -> tuple[np.ndarray, np.ndarray]:
        """Return as many points of equal weight, chosen systematically, and their log likelihoods."""
        steps = (np.arange(self.weights.size) + 0.5) / self.weights.size
        picks = np.searchsorted(self.weights.cumsum(), steps).clip(max=self.weights.size - 1)
        return self.points[picks], self.loglik[picks]

    def under(self, prior: JointPrior) -> "Weighted":
        """Return the same points, weighted for other priors.

        These must allow nothing that the present ones rule out: no weight can reach where there is no point.
        """
        log_prior = prior.log_density(self.points)
        with quiet():
            log_weights = self.log_weights + (log_prior - self.log_prior)
        log_weights = np.where(np.isfinite(log_weights), log_weights, -np.inf)
        return Weighted(self.points, self.loglik, log_prior, log_weights)

    def quantile(self, values: np.ndarray, levels: np.ndarray | float) -> np.ndarray:
        """Return quantiles of a quantity that has a value at each point."""
        used = self.weights > 0
        return np.quantile(values[used], levels, weights=self.weights[used], method="inverted_cdf")
