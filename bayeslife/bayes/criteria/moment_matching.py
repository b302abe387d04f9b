"""Importance weighted moment matching (Paananen, Piironen, Buerkner and Vehtari, 2021).

The steps are those of ``arviz_stats.loo_moment_match``. That reports each failure by a warning, which could
be silenced only for the whole process.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import special

from .information import most_k

_MOST_STEPS = 30

type _OfDraws = Callable[[np.ndarray], np.ndarray]


def _smoothed(log_ratios: np.ndarray, r_eff: float) -> tuple[np.ndarray, float]:
    """Return normalised, Pareto-smoothed log weights and their k."""
    from arviz_stats.base import array_stats

    log_ratios = np.where(log_ratios < np.inf, log_ratios, -np.inf)
    try:
        log_weights, k = array_stats.psislw(-log_ratios, r_eff=r_eff)
    except ValueError:  # the tail is too short, or is constant
        return log_ratios - special.logsumexp(log_ratios), np.inf
    return log_weights, float(k)


def _transformations(draws: np.ndarray, weights: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield a scaling and a matrix that keep the spread, then match the variances, then the covariance."""
    count, size = draws.shape
    yield np.ones(size), np.eye(size)
    variance = draws.var(axis=0, ddof=1)
    weighted = (weights @ draws**2 - (weights @ draws) ** 2) * count / (count - 1)
    yield np.where((variance > 1e-9) & (weighted > 1e-9), np.sqrt(weighted / variance), 1.0), np.eye(size)
    if size > 1 and count >= 10 * size:
        try:
            wanted, present = (np.linalg.cholesky(np.cov(draws.T, aweights=w)) for w in (weights, None))
        except np.linalg.LinAlgError:
            return
        yield np.ones(size), wanted @ np.linalg.inv(present)


def moment_matched(
    chains: np.ndarray, log_posterior: _OfDraws, log_likelihood: _OfDraws, r_eff: float
) -> tuple[float, float]:
    """Return one observation's leave-one-out log density and Pareto k. The caller silences NumPy.

    ``chains`` have the shape (chain, draw, coordinate). The two functions take draws, one to a row.
    """
    size = chains.shape[-1]
    original = draws = chains.swapaxes(0, 1).reshape(-1, size)  # so that each half holds every chain
    log_proposal = log_posterior(original)
    log_weights, k = _smoothed(-log_likelihood(original), r_eff)
    total_scaling, total_matrix = np.ones(size), np.eye(size)
    for _ in range(_MOST_STEPS):
        if not k > most_k(len(draws)):
            break
        weights = np.exp(log_weights)
        for scaling, matrix in _transformations(draws, weights):
            moved = ((draws - draws.mean(axis=0)) * scaling) @ matrix.T + weights @ draws
            trial = _smoothed(log_posterior(moved) - log_likelihood(moved) - log_proposal, r_eff)
            if trial[1] < k:
                draws, (log_weights, k) = moved, trial
                total_scaling, total_matrix = total_scaling * scaling, matrix @ total_matrix
                break
        else:
            break
    if draws is original:
        return float(special.logsumexp(log_weights + log_likelihood(draws))), k

    # Move only half of the draws, and weigh all against the mixture of the two proposals.
    mean, half = original.mean(axis=0), len(draws) // 2
    shift, first, second = draws.mean(axis=0) - mean, original[:half], original[half:]
    split = np.vstack([((first - mean) * total_scaling) @ total_matrix.T + mean + shift, second])
    back = np.vstack([first, (second - mean) @ np.linalg.inv(total_matrix.T) / total_scaling + mean - shift])
    log_jacobian = np.log(total_scaling).sum() + np.log(np.linalg.det(total_matrix))
    log_density, terms = log_posterior(split), log_likelihood(split)
    log_mixture = np.logaddexp(log_density, log_posterior(back) - log_jacobian)
    return float(special.logsumexp(_smoothed(log_density - terms - log_mixture, r_eff)[0] + terms)), k
