"""Leave-one-out where PSIS fails: by a ratio of evidences, by moment matching, or by a refit."""

from functools import partial

import numpy as np
from scipy import optimize, special

from ...model.schemes.observations import units_in_rows
from ...numerics.arrays import quiet
from ..importance.chain_check import MOST_PARAMETERS
from ..importance.evidence import estimate_evidence
from ..posterior import Posterior
from .information import most_k
from .moment_matching import moment_matched
from .pointwise import Pointwise, log_mean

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


def _by_moment_matching(posterior: Posterior, rows: np.ndarray) -> np.ndarray:
    """Return some observations' log predictive densities and Pareto k after moment matching."""
    from arviz_stats.base import array_stats

    likelihood, scaling, chains = posterior.likelihood, posterior.likelihood.scaling, posterior.points
    prior = posterior.prior

    def log_posterior(points: np.ndarray) -> np.ndarray:
        total = likelihood.total(points) + prior.log_density(points)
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
    if (left := doubtful()).size and len(posterior.flat) >= 100:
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
