"""What each row contributes to WAIC and LOO, without ever holding a large matrix of draws by rows.

Small samples are evaluated at every draw. In a large one, a row's log likelihood varies over the posterior in
only a few patterns, which a sample of rows reveals. Its values at as many well-chosen draws then give its
mean and variance, and for the many rows of small variance these two numbers fix WAIC and LOO to second order.
The influential rows are evaluated at every draw and smoothed by ArviZ as usual.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from ...model.likelihood import Likelihood
from ...numerics.arrays import quiet

EVERY_DRAW_UP_TO = 3000  # distinct rows
_AT_ONCE = 2_000_000  # numbers in one piece of the matrix
_SMALL_VARIANCE = 2e-3
_MOST_MISS = 5e-4  # of an interpolated log likelihood
_ROUNDS = 3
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
) -> np.ndarray:
    """Fill in ``result`` for some rows from every draw, and return their means."""
    from arviz_stats.base import array_stats

    means = []
    for some in np.array_split(where, 1 + where.size * len(points) // _AT_ONCE):
        matrix = np.ascontiguousarray(smoothable(likelihood.per_observation(points, rows[some])).T)
        means.append(matrix.mean(axis=1))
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
    return np.concatenate(means)


def _probe(
    likelihood: Likelihood, rows: np.ndarray, spread: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Choose rows that show every pattern: some at random, more by their variance, and some of each group.

    The variances of the rows of a level add up to about 1, so a rare level gets as many as a common one.
    """
    k = likelihood.scaling.size
    size = max(100, min(k * k, 1200), 4 * k)
    variance = np.nan_to_num(spread**2, nan=0.0, posinf=0.0) + 1e-300
    chosen = [
        rng.integers(rows.size, size=size // 2),
        rng.choice(rows.size, size, p=variance / variance.sum()),
    ]
    for part in likelihood.scaling.groups:
        order = rng.permutation(rows.size)
        for _ in range(3):
            first = np.unique(part.inputs[rows[order]], return_index=True)[1]
            chosen.append(order[first])
            order = np.delete(order, first)
    return np.unique(np.concatenate(chosen))


def _patterns(likelihood: Likelihood, points: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return a constant and uncorrelated functions of the draw, of unit variance, that span these rows."""
    sample = np.nan_to_num(likelihood.per_observation(points, rows), neginf=0.0)
    sample -= sample.mean(axis=0)
    sample /= np.maximum(np.linalg.norm(sample, axis=0), 1e-150)
    sizes, directions = np.linalg.eigh(sample.T @ sample)
    kept = sizes > 1e-7 * sizes[-1]
    patterns = sample @ (directions[:, kept] / np.sqrt(sizes[kept] / (len(points) - 1)))
    return np.column_stack([np.ones(len(points)), patterns])


def _moments(likelihood: Likelihood, points: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return each row's posterior mean and variance, from a few draws chosen by empirical interpolation.

    The interpolation is tested at other draws. Rows that fail lend their patterns to another round, and
    those that still fail get a variance of NaN.
    """
    rng = np.random.default_rng(0)
    tests = np.linspace(0, len(points) - 1, 3).astype(int)
    with quiet():
        seen = likelihood.per_observation(points[tests], rows)
        probe = _probe(likelihood, rows, seen.std(axis=0), rng)
    result, todo = np.empty((2, rows.size)), np.arange(rows.size)
    for _ in range(_ROUNDS):
        basis = _patterns(likelihood, points, rows[probe])
        chosen = linalg.qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]]
        to_coefficients = np.linalg.pinv(basis[chosen])
        for some in np.array_split(todo, 1 + todo.size * chosen.size // _AT_ONCE):
            with quiet():
                coefficients = to_coefficients @ likelihood.per_observation(points[chosen], rows[some])
                variance = (coefficients[1:] ** 2).sum(axis=0)
                miss = np.abs(basis[tests] @ coefficients - seen[:, some]).max(axis=0)
                result[:, some] = coefficients[0], np.where(miss <= _MOST_MISS, variance, np.nan)
        todo = np.flatnonzero(np.isnan(result[1]))
        if todo.size <= _INFLUENTIAL:
            break
        probe = np.union1d(probe, rng.choice(todo, min(todo.size, probe.size // 2), replace=False))
    return result


def pointwise(likelihood: Likelihood, points: np.ndarray, loglik: np.ndarray, r_eff: float) -> Pointwise:
    """Return the contributions, given the draws (flat) and the total log likelihood at each."""
    rows, counts = likelihood.observations[:2]
    result = np.full((4, rows.size), np.nan)
    if rows.size <= EVERY_DRAW_UP_TO:
        _exact(likelihood, points, rows, r_eff, result, np.arange(rows.size))
        return Pointwise(*result)
    mean, variance = _moments(likelihood, points, rows)
    result[:3] = mean + variance / 2, variance, mean - variance / 2
    influential = np.union1d(
        np.flatnonzero(~(variance < _SMALL_VARIANCE)), np.argpartition(-variance, _INFLUENTIAL)[:_INFLUENTIAL]
    )
    mean[influential] = _exact(likelihood, points, rows, r_eff, result, influential)
    rest = np.ones(rows.size, dtype=bool)
    rest[influential] = False
    if np.isfinite(mean).all() and rest.any():  # the sum of the means is known
        result[::2, rest] += (loglik.mean() - counts @ mean) / counts[rest].sum()
    return Pointwise(*result)
