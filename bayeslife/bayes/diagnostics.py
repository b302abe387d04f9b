"""Whether a posterior's chains can be trusted."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import quiet

MOST_RHAT, LEAST_ESS, MOST_DIVERGENT = 1.01, 400, 0.001


class Mixing(NamedTuple):
    """The worst R-hat and effective sample sizes over the parameters, and the divergent transitions."""

    rhat: float
    ess: float
    tail_ess: float
    divergences: int
    draws: int

    @property
    def is_slow(self) -> bool:
        """Whether the chains disagree or hold too little information."""
        return not (self.rhat <= MOST_RHAT and self.ess >= LEAST_ESS)

    @property
    def diverges(self) -> bool:
        """Whether too many transitions diverged."""
        return self.divergences > MOST_DIVERGENT * self.draws

    def __str__(self) -> str:
        return (
            f"R-hat {self.rhat:.3f}, bulk ESS {self.ess:,.0f}, {self.divergences} of {self.draws:,} draws "
            "divergent"
        )


def mixing(points: np.ndarray, diverging: np.ndarray) -> Mixing:
    """Diagnose draws of shape (chain, draw, parameter). A single chain is judged by its two halves."""
    from arviz_stats.base import array_stats

    values = np.moveaxis(points, -1, 0)
    halves = (
        values if len(points) > 1 else values[..., : points.shape[1] // 2 * 2].reshape(len(values), 2, -1)
    )
    with quiet():
        rhat, ess = array_stats.rhat(halves).max(), array_stats.ess(values).min()
        tail = array_stats.ess(values, method="tail", prob=(0.05, 0.95)).min()
    return Mixing(float(rhat), float(ess), float(tail), int(diverging.sum()), diverging.size)


def mixing_flags(name: str, state: Mixing, missed: str) -> dict[str, str]:
    """Return what is wrong with the chains, and what to try. ``missed`` is what they are known to miss."""
    if not (state.is_slow or state.diverges):
        message = (
            f"The chains of {name} agree, but miss part of the posterior: {missed}. Leave draws= and "
            "target_accept= to their defaults, or try tighter priors or a family with fewer parameters."
        )
        return {"not_converged": message} if missed else {}
    advice = "a higher target_accept" if state.diverges else "more draws (draws=, tune=)"
    return {
        "not_converged": (
            f"The posterior of {name} has not converged ({state}; wanted are R-hat <= {MOST_RHAT}, ESS >= "
            f"{LEAST_ESS} and at most {MOST_DIVERGENT:.1%} divergent). Try {advice}, tighter priors, or a "
            "family with fewer parameters."
        )
    }
