"""Leave-one-out where PSIS fails: by a ratio of evidences, by moment matching, or by a refit."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from arviz_stats.base import array_stats
from scipy import optimize, special

from ...estimands import Map
from ...model.schemes.observations import units_in_rows
from ...numerics.arrays import quiet
from ..importance.chain_check import MOST_PARAMETERS
from ..importance.evidence import estimate_evidence
from ..posterior import Posterior
from .information import most_k
from .pointwise import Pointwise, log_mean, psis

_MOST_STEPS = 30  # of moment matching
_MATCHED_K = 0.5  # moment matching stops once k dips under 0.7, so a value just below that is often luck


def bridge_sampling(without: np.ndarray, given: np.ndarray) -> float:
    """Return the log predictive density of held-out data, by bridge sampling (Meng and Wong, 1996).

    The arguments are those data's log likelihood at the draws of a refit ``without`` them, and of the fit
    that was ``given`` them. The second reaches the tail of the first in which they are likely.
    """
    result, odds = float(log_mean(without)), np.log(given.size / without.size)
    if not np.isfinite(result):
        return result

    def excess(ratio: float) -> float:
        # At the right ratio, as many draws of either posterior would be taken for draws of the other.
        return special.expit(without - ratio + odds).sum() - special.expit(ratio - given - odds).sum()

    return float(optimize.brentq(excess, min(result, given.min()) - 50, max(result, given.max()) + 50))


def _by_evidence(posterior: Posterior, row: int) -> float | None:
    """Return an observation's log predictive density as the evidence with it, less that without it.

    Unlike a mean over the draws of a refit, this reaches the far tail from which an outlier gets its density.
    """
    rest = posterior.without(units_in_rows(posterior.likelihood.scheme, np.array([row])))
    without = estimate_evidence(rest, posterior.priors, posterior.flat, posterior.seed)
    if without.warning or posterior.evidence.warning:
        return None
    return posterior.evidence.log_evidence - without.log_evidence


def _smoothed(log_ratios: np.ndarray, r_eff: float) -> tuple[np.ndarray, float]:
    """Return normalised, Pareto-smoothed log weights and their k."""
    log_ratios = np.where(log_ratios < np.inf, log_ratios, -np.inf)
    log_weights, k = psis(-log_ratios, r_eff)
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
    chains: np.ndarray, log_posterior: Map, log_likelihood: Map, r_eff: float
) -> tuple[float, float]:
    """Return one observation's leave-one-out log density and Pareto k. The caller silences NumPy.

    ``chains`` have the shape (chain, draw, coordinate). The two functions take draws, one to a row.

    This is importance weighted moment matching (Paananen, Piironen, Buerkner and Vehtari, 2021), in the steps
    of ``arviz_stats.loo_moment_match``. That reports each failure by a warning, which could be silenced only
    for the whole process.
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


def _by_moment_matching(posterior: Posterior, rows: np.ndarray) -> np.ndarray:
    """Return some observations' log predictive densities and Pareto k after moment matching."""
    likelihood, scaling, chains = posterior.likelihood, posterior.likelihood.scaling, posterior.points

    def log_posterior(points: np.ndarray) -> np.ndarray:
        total = likelihood.total(points) + posterior.prior.log_density(points)
        return np.fmax(total + scaling.log_density_of_effects(points), -np.inf)  # in place of NaN

    def log_likelihood(row: int, points: np.ndarray) -> np.ndarray:
        return np.fmax(likelihood.per_observation(points, np.array([row]))[:, 0], -np.inf)

    with quiet():
        ess = array_stats.ess(chains, chain_axis=0, draw_axis=1, method="mean").mean()
        r_eff = ess / len(posterior.flat) if len(chains) > 1 else 1.0  # as in az.loo
        found = [moment_matched(chains, log_posterior, partial(log_likelihood, row), r_eff) for row in rows]
    return np.transpose(found)


def repaired(posterior: Posterior, parts: Pointwise) -> Pointwise:
    """Return the contributions, with those of a high Pareto k computed anew.

    As in ArviZ, k is 0 after a refit. It stays high if the refit did not converge.
    """
    likelihood, rows = posterior.likelihood, posterior.likelihood.observations.rows
    loo, pareto_k, limit = parts.loo.copy(), parts.pareto_k.copy(), most_k(len(posterior.flat))

    def doubtful() -> np.ndarray:
        return np.flatnonzero(pareto_k > limit)

    if not likelihood.scaling.groups and likelihood.scaling.size <= MOST_PARAMETERS:
        for i in doubtful():
            if (found := _by_evidence(posterior, rows[i])) is not None:
                loo[i], pareto_k[i] = found, 0.0
    # Moment matching takes the groups' effects as normal, which those of selected groups are not.
    if (left := doubtful()).size and len(posterior.flat) >= 100 and not likelihood.selection:
        loo[left], pareto_k[left] = _by_moment_matching(posterior, rows[left])
        unsure = left[~(np.isfinite(loo[left]) & (pareto_k[left] <= _MATCHED_K))]
        pareto_k[unsure] = parts.pareto_k[unsure]
    for i in doubtful():
        points, converged = posterior.refit(units_in_rows(likelihood.scheme, rows[[i]]))
        without, given = (likelihood.per_observation(p, rows[[i]])[:, 0] for p in (points, posterior.flat))
        loo[i] = bridge_sampling(without, given)
        if converged:
            pareto_k[i] = 0.0
    return parts._replace(loo=loo, pareto_k=pareto_k)
