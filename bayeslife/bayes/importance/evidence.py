"""The marginal likelihood: the probability of the data under a family and its priors."""

from dataclasses import dataclass, replace

import numpy as np

from ...flags import Flags, by_code, criteria as doubts
from ...model.likelihood import Likelihood
from ..priors.prior import Prior, is_proper
from ..sampling.modes import find_peaks, prior_for_sampling
from .marginal_posterior import MarginalPosterior, around, at_peaks
from .mixture import Batch, Mixture, draw
from .weights import MOST_K, Weighted

_BATCH = 4000
_MOST_BATCHES = 10
_PRECISION = 0.01  # of the log evidence, at which drawing stops
_ROUGH = 0.1  # an error beyond this is itself uncertain


@dataclass(frozen=True)
class Evidence:
    """The log marginal likelihood, from importance sampling.

    Attributes
    ----------
    log_evidence : float
        The difference of two, on the same data, is the log of a Bayes factor.
    se : float
        Its Monte Carlo standard error.
    ess : float
        The effective number of weighted points.
    pareto_k : float
        The shape of the weights' tail. Above 0.7, ``se`` may be too small.
    """

    log_evidence: float
    se: float
    ess: float
    pareto_k: float

    @property
    def warning(self) -> bool:
        """Whether so few points carry the weight that the estimate is doubtful."""
        # With thousands of effective points, a tail that looks heavy still holds too little to matter.
        return not self.se < _ROUGH or (self.pareto_k > MOST_K and self.ess < 1000)

    def __repr__(self) -> str:
        return f"Log evidence {self.log_evidence:.3f} (Monte Carlo se {self.se:.3f}, ESS {self.ess:,.0f})"


def evidence_flags(name: str, result: Evidence) -> Flags:
    """Return the reason to doubt an evidence, if there is one."""
    return by_code(doubts.evidence(name, result.ess, result.pareto_k)) if result.warning else {}


def check_proper(priors: dict[str, Prior]) -> None:
    """Refuse priors that leave the evidence undefined."""
    for name, prior in priors.items():
        if not is_proper(prior):
            raise ValueError(
                f"The prior {prior} of {name} is improper, so the evidence is not defined. Give it a proper "
                "prior, or leave it to the default, or compare by fit.loo()."
            )


def estimate_evidence(
    likelihood: Likelihood, priors: dict[str, Prior], points: np.ndarray, seed: int
) -> Evidence:
    """Return the evidence; see `weigh`."""
    sample = weigh(likelihood, priors, points, seed)
    return Evidence(sample.log_mean, sample.log_mean_error, sample.ess, sample.pareto_k)


def weigh(likelihood: Likelihood, priors: dict[str, Prior], points: np.ndarray, seed: int) -> Weighted:
    """Return independent weighted points of a posterior. Their mean weight is its evidence.

    ``points`` are flat draws from that posterior, or from one like it; they only help to place the first
    mixture. Among the weighted points, the effects that `MarginalPosterior` integrates out are 0.
    """
    rng, target = np.random.default_rng([seed, 2]), prior_for_sampling(likelihood, priors)
    posterior = MarginalPosterior(_coarsest(likelihood, points), target)
    core = around(posterior.from_standard(points))
    if not likelihood.scaling.groups:
        core = Mixture.join([(1.0, core), (1.0, at_peaks(find_peaks(posterior.likelihood, target)))])
    mixture = posterior.explore(core, rng).mixture
    batches: list[Batch] = []
    for _ in range(_MOST_BATCHES):
        batches.append(draw(posterior.log_density, mixture, posterior.affordable(_BATCH), rng))
        _, *columns = zip(*batches)
        sample = posterior.weighted(Batch(mixture, *map(np.concatenate, columns)))
        if sample.log_mean_error <= _PRECISION:
            break
    return replace(sample, log_weights=sample.log_weights - np.log(target.lawful_share(rng)))


def _coarsest(likelihood: Likelihood, points: np.ndarray) -> Likelihood:
    """Return the cheapest version of a likelihood that is accurate across the posterior."""
    probes = points[np.unique([*points.argmin(axis=0), *points.argmax(axis=0), 0])]
    exact = likelihood.total(probes)
    for version in likelihood.approximations():
        if version is not likelihood and np.abs(version.total(probes) - exact).max() < _PRECISION / 2:
            return version
    return likelihood
