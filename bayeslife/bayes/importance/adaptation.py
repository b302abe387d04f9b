"""Adaptive importance sampling from mixtures of t laws, for any log density in a few dimensions.

Each round draws from the present mixture. All points so far are weighted against all mixtures so far, new
components are put where the weights are largest, and the EM algorithm fits the next mixture. Some share of
every mixture stays wide, so that a region that the others miss is still visited.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .mixture import Mixture
from .weights import effective_size, normalised

type LogDensity = Callable[[np.ndarray], np.ndarray]
"""From points of shape (point, coordinate) to a log density, up to a constant; -inf where there is none."""

_FITTED_POINTS = 2000
_NEW_COMPONENTS = 4
_MOST_COMPONENTS = 20
_GOOD_SHARE = 0.3  # of the points that are effective, at which adapting stops


class Batch(NamedTuple):
    """Independent points from a mixture, with the log density of the target and their log weights."""

    mixture: Mixture
    points: np.ndarray
    log_density: np.ndarray
    log_weights: np.ndarray


def draw(density: LogDensity, mixture: Mixture, size: int, rng: np.random.Generator) -> Batch:
    """Draw and weigh points."""
    points = mixture.draw(size, rng)
    values = density(points)
    return Batch(mixture, points, values, values - mixture.log_density(points))


def defensive(core: Mixture, wide: Mixture, share: float = 0.08) -> Mixture:
    """Return a defensive mixture: it also covers the surroundings of ``core``, and all of ``wide``."""
    return Mixture.join([(1 - 2 * share, core), (share, core.widened(2.5)), (share, wide)])


def adapt(
    density: LogDensity,
    core: Mixture,
    wide: Mixture,
    size: int,
    rounds: tuple[int, int],
    rng: np.random.Generator,
) -> Batch:
    """Return the last round's points, after at least and at most as many ``rounds``.

    Parameters
    ----------
    core : Mixture
        A first guess at the target.
    wide : Mixture
        Wherever else it might lie.
    """
    least, most = rounds
    batches: list[Batch] = []
    points, values, covered = np.empty((0, core.centres.shape[1])), np.empty(0), np.empty(0)
    while True:
        exploring = len(batches) + 1 < least
        batch = draw(density, defensive(core, wide, 0.3 if exploring else 0.08), size, rng)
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
