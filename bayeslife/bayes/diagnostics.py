"""Whether a posterior can be trusted: the mixing of its chains, and the weight of its prior."""

from typing import NamedTuple

import numpy as np

from .._text import listing
from ..likelihood.coordinates.standard import components
from ..numerics.arrays import NUMPY, quiet
from .priors.joint import Target

MOST_RHAT, LEAST_ESS, MOST_DIVERGENT = 1.01, 400, 0.001
_UNMOVED = 0.8  # of the prior's interquartile range, if the posterior's is still that wide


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


def unmoved(target: Target, points: np.ndarray) -> list[str]:
    """Return the parameters whose prior the data have hardly narrowed."""
    names, spreads = [], [part.spread_name for part in target.scaling.groups]
    with quiet():
        for term, u in zip(target.terms, target.subjects(NUMPY, components(points))[0]):
            if term.prior._typical.size and term.subject.name not in spreads:
                prior = term.subject.unconstrain(NUMPY, term.prior._typical).clip(-1e300, 1e300)
                before, after = (np.subtract(*np.quantile(values, [0.75, 0.25])) for values in (prior, u))
                names += [term.subject.name] * bool(after > _UNMOVED * before)
    return names


def prior_flags(name: str, failures: int, parameters: list[str]) -> dict[str, str]:
    """Return a flag if there are no failures, or some parameters are `unmoved`."""
    if failures and not parameters:
        return {}
    finding = f"There are no failures, so the prior dominates the posterior of {name}."
    if failures:
        finding = f"The prior dominates {listing(parameters)} in {name}: the data have hardly narrowed it."
    return {"prior_dominates": f"{finding} State what you know in priors=, and see bl.sensitivity(fit)."}


def strain_flags(name: str, target: Target, points: np.ndarray) -> dict[str, str]:
    """Return a flag if the posterior lies far out in a default prior, which then holds it back."""
    strained = []
    with quiet():
        for term, u in zip(target.terms, target.subjects(NUMPY, components(points))[0]):
            if term.prior.is_default and term.prior.kind in ("Normal", "LogNormal"):
                mu, sigma = term.prior.args.values()
                distance = abs(np.median(u) - mu) / sigma
                pull = distance * np.std(u) / sigma  # in posterior standard deviations
                strained += [term.subject.name] * bool(distance > 2.33 and pull > 0.25)
    if not strained:
        return {}
    return {
        "prior_conflict": (
            f"The data lie far out in the default prior of {listing(strained)} in {name}, which holds the "
            "posterior back. Give a wider prior in priors=, or, if the family has no scale, change the "
            "unit of time."
        )
    }
