"""What each row contributes to WAIC and LOO, without ever holding a large matrix of draws by rows.

Small samples are evaluated at every draw. In a large one, a row's log likelihood varies over the posterior in
only a few patterns, which a sample of rows reveals. Its values at as many well-chosen draws then give its
mean and variance, and for the many rows of small variance these two numbers fix WAIC and LOO to second order.
The influential rows are evaluated at every draw and smoothed by ArviZ as usual.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from ...likelihood.total import Likelihood
from ...numerics.arrays import quiet

EVERY_DRAW_UP_TO = 3000  # distinct rows
_AT_ONCE = 2_000_000  # numbers in one piece of the matrix
_SMALL_VARIANCE = 2e-3
_INFLUENTIAL = 200  # rows that are always smoothed


class Pointwise(NamedTuple):
    """For one unit of each distinct row. ``pareto_k`` is NaN where the weights are too even to need it."""

    lppd: np.ndarray
    variance: np.ndarray
    loo: np.ndarray
    pareto_k: np.ndarray


def smoothable(matrix: np.ndarray) -> np.ndarray:
    """Return (draws, rows) terms that ArviZ accepts.

    It refuses a row that is the same in every draw, as one censored at 0 is. Such zeros become distinct
    numbers below 1e-290, which change no sum.
    """
    idle = ~matrix.any(axis=0)
    matrix[:, idle] = -1e-300 * np.arange(len(matrix))[:, None]
    return matrix


def _exact(
    likelihood: Likelihood,
    points: np.ndarray,
    rows: np.ndarray,
    r_eff: float,
    result: np.ndarray,
    where: np.ndarray,
) -> None:
    from arviz_stats.base import array_stats

    for some in np.array_split(where, 1 + where.size * len(points) // _AT_ONCE):
        matrix = np.ascontiguousarray(smoothable(likelihood.per_observation(points, rows[some])).T)
        varies = np.isfinite(matrix).all(axis=1) & (matrix.min(axis=1) < matrix.max(axis=1))
        with quiet():
            lppd = special.logsumexp(matrix, axis=1) - np.log(len(points))
            result[:, some] = lppd, matrix.var(axis=1, ddof=1), matrix.min(axis=1), np.full(some.size, np.nan)
            if len(points) < 30:  # too few draws to fit a tail: plain weights, marked as unreliable
                result[2, some] = np.log(len(points)) - special.logsumexp(-matrix, axis=1)
                result[3, some] = np.inf
            elif varies.any():
                weights, result[3, some[varies]] = array_stats.psislw(matrix[varies], r_eff=r_eff)
                result[2, some[varies]] = special.logsumexp(weights + matrix[varies], axis=1)


def _moments(likelihood: Likelihood, points: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's posterior mean and variance, from a few draws chosen by empirical interpolation."""
    rng, k = np.random.default_rng(0), points.shape[1]
    probe = rng.choice(rows.size, min(rows.size, max(150, min(k * k, 1200), 4 * k)), replace=False)
    ends = likelihood.per_observation(points[[0, len(points) // 2]], rows)
    probe = np.union1d(probe, np.argpartition(-np.abs(ends[0] - ends[1]), 30)[:30])
    for part in likelihood.scaling.groups:  # every group has patterns of its own
        order = rng.permutation(rows.size)
        for _ in range(3):
            first = np.unique(part.inputs[rows[order]], return_index=True)[1]
            probe, order = np.union1d(probe, order[first]), np.delete(order, first)
    sample = np.nan_to_num(likelihood.per_observation(points, rows[probe]), neginf=0.0)
    sample -= sample.mean(axis=0)
    sample /= np.maximum(np.linalg.norm(sample, axis=0), 1e-150)
    sizes, directions = np.linalg.eigh(sample.T @ sample)
    kept = sizes > 1e-7 * sizes[-1]
    patterns = sample @ (directions[:, kept] / np.sqrt(sizes[kept] / (len(points) - 1)))  # of unit variance
    basis = np.column_stack([np.ones(len(points)), patterns])
    chosen = linalg.qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]]
    to_coefficients = np.linalg.pinv(basis[chosen])
    mean, variance = np.empty(rows.size), np.empty(rows.size)
    for some in np.array_split(np.arange(rows.size), 1 + rows.size * chosen.size // _AT_ONCE):
        with quiet():
            coefficients = to_coefficients @ likelihood.per_observation(points[chosen], rows[some])
        mean[some], variance[some] = coefficients[0], (coefficients[1:] ** 2).sum(axis=0)
    return mean, variance


def pointwise(likelihood: Likelihood, points: np.ndarray, loglik: np.ndarray, r_eff: float) -> Pointwise:
    """Return the contributions, given the draws (flat) and the total log likelihood at each."""
    rows, counts = likelihood.observations[:2]
    result = np.full((4, rows.size), np.nan)
    if rows.size <= EVERY_DRAW_UP_TO:
        _exact(likelihood, points, rows, r_eff, result, np.arange(rows.size))
        return Pointwise(*result)
    mean, variance = _moments(likelihood, points, rows)
    if np.isfinite(mean).all():
        mean += (loglik.mean() - counts @ mean) / counts.sum()  # the sum of the means is known
    result[:3] = mean + variance / 2, variance, mean - variance / 2
    influential = np.union1d(
        np.flatnonzero(~(variance < _SMALL_VARIANCE)), np.argpartition(-variance, _INFLUENTIAL)[:_INFLUENTIAL]
    )
    _exact(likelihood, points, rows, r_eff, result, influential)
    return Pointwise(*result)
