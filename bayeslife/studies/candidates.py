"""What studies need of a posterior, whatever sampled it; and how our own sampler's posteriors supply that.

The sampler is imported inside functions, so that a classical comparison never loads it.
"""

import copy
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol

import numpy as np

from .._errors import NoMaximumError
from ..distributions.base import BaseFamily
from ..flags import Flag, studies as doubts
from ..model.coordinates.standard import components
from ..model.design import Design
from ..model.formulas.spelling import variable_name
from ..model.likelihood import Likelihood
from ..model.schemes.observations import Observations
from ..numerics.arrays import NUMPY
from ..protocols import Model
from ..queries.methods import result_of

if TYPE_CHECKING:
    from ..bayes.criteria.pointwise import Pointwise
    from ..bayes.draws import Sampled
    from ..bayes.fit import Fit
    from ..bayes.posterior import Posterior
    from ..bayes.priors.prior import Prior
    from ..bayes.sampling.settings import Settings
    from ..flags.sampling import Mixing

type Criterion = Literal["loo", "waic", "dic"]


class Candidate(Protocol):
    """A posterior that can be ranked, averaged and power-scaled."""

    fit: "Fit"  # what the user holds; only its public attributes are read
    mixing: "Mixing"
    loglik: np.ndarray  # the total at each flat draw
    observations: Observations

    @property
    def result(self) -> "Sampled":
        """The model and its draws, which answer queries."""

    @property
    def posterior(self) -> "Posterior | None":
        """The same with its likelihood and its priors, if our sampler drew it; see `refittable`."""

    def parameters(self) -> dict[str, np.ndarray]:
        """Return each parameter by chain and draw."""

    def log_priors(self) -> dict[str, np.ndarray]:
        """Return each prior's log density at each draw, for power scaling one at a time."""

    def log_prior(self) -> np.ndarray:
        """Return, at each draw, the log of the density that power scaling raises to a power."""

    def contributions(self) -> "Pointwise":
        """Return what one of each set of the ``observations`` adds to LOO and WAIC."""

    def criterion(self, name: Criterion) -> Any:
        """Return a criterion as `Fit` does, and add any doubt about it to the flags, without a warning."""

    def fit_with(self, model: Model) -> "Fit":
        """Return a view of the ``fit`` that puts its questions to another model of the same points."""


def refittable(candidate: Candidate) -> "Posterior":
    """Return the posterior with its likelihood and priors, for what takes more than a `Candidate`."""
    if candidate.posterior is None:
        raise ValueError(
            "Other priors, Bayes factors, and LOO that is exact or by groups need a result of bl.fit. "
            "Any other posterior can be power-scaled on its own: bl.sensitivity(own)."
        )
    return candidate.posterior


class FitCandidate:
    """The `Candidate` of a `Fit`."""

    def __init__(self, fit: "Fit") -> None:
        self.fit = fit
        self.result = self.posterior = posterior = result_of(fit)
        self.mixing, self.loglik = posterior.mixing, posterior.loglik
        self.observations = posterior.likelihood.observations

    def parameters(self) -> dict[str, np.ndarray]:
        draws, names = self.fit.idata["posterior"].dataset, self.posterior.likelihood.scaling.names
        return {name: draws[variable_name(name)].values for name in names}

    def log_priors(self) -> dict[str, np.ndarray]:
        posterior, logs = self.posterior, {}
        stored = posterior.idata["log_prior"].dataset
        subjects = posterior.prior.subjects(NUMPY, components(posterior.points))[0]
        for (name, prior), term, log_value in zip(posterior.priors.items(), posterior.prior.terms, subjects):
            logs[name] = stored[variable_name(term.subject.name)].values
            # A default prior is a normal law of the log. Scaling its Jacobian too would shift it.
            if prior.is_default and prior.kind == "LogNormal":
                logs[name] = logs[name] + log_value
        return logs

    def log_prior(self) -> np.ndarray:
        return np.sum(list(self.log_priors().values()), axis=0)

    def contributions(self) -> "Pointwise":
        from ..bayes.criteria.scores import best_contributions

        return best_contributions(self.posterior)

    def criterion(self, name: Criterion) -> Any:
        from ..bayes.criteria.scores import criterion

        return criterion(self.posterior, name)

    def fit_with(self, model: Model) -> "Fit":
        posterior = copy.copy(self.posterior)
        posterior.model = model
        return type(self.fit)(posterior)


class OwnCandidate:
    """The `Candidate` of a `PyMCFit`."""

    posterior = None

    def __init__(self, fit: Any) -> None:
        self.fit, self.result = fit, result_of(fit)
        self.mixing, self.loglik = self.result.mixing, self.result.loglik
        self.observations = self.result.likelihood.observations

    def parameters(self) -> dict[str, np.ndarray]:
        return self.result.parameters

    def log_priors(self) -> dict[str, np.ndarray]:
        return self.result.densities.log_priors

    def log_prior(self) -> np.ndarray:
        logs = (log for name, log in self.log_priors().items() if name not in self.result.densities.latent)
        return sum(logs, np.zeros(self.loglik.size))

    def contributions(self) -> "Pointwise":
        return self.result.smoothed

    def criterion(self, name: Criterion) -> Any:
        return self.result.criterion(name)[0]

    def fit_with(self, model: Model) -> "Fit":
        result = copy.copy(self.result)
        result.model = model
        return type(self.fit)(result)


def candidate_of(thing: Any) -> Candidate | None:
    """Return the `Candidate` of a user's posterior, and None for anything else."""
    if not hasattr(thing, "idata"):
        return None
    from ..bayes.own.result import PyMCFit

    return OwnCandidate(thing) if isinstance(thing, PyMCFit) else FitCandidate(thing)


def design_of(result: Any) -> Design | None:
    """Return the design of a fit or an estimate. A posterior that our sampler did not draw has none."""
    candidate = candidate_of(result)
    fitted = candidate.posterior if candidate else result_of(result)
    return fitted.likelihood.design if fitted else None


class Failure(NamedTuple):
    """Why a model has no result. The flag's code is the model's status in a table."""

    reason: Flag

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        return cls(doubts.no_result(error.status if isinstance(error, NoMaximumError) else "failed", error))


def try_fit(
    family: BaseFamily,
    likelihood: Likelihood,
    priors: "dict[str, Prior]",
    settings: "Settings",
    seed: int,
    with_estimate: bool,
) -> "Fit | Failure":
    """Return a fit with all that is slow about its criteria done, or why there is none."""
    from threadpoolctl import threadpool_limits

    from ..bayes.fit import Fit
    from ..bayes.posterior import sample_posterior

    try:
        # Threads in linear algebra would compete with the other fits, and their number can change a sum.
        with threadpool_limits(1):
            posterior = sample_posterior(family, likelihood, priors, settings, seed)
            _ = posterior.smoothed  # cached, as is the maximum
            if with_estimate:
                _ = posterior.maximum
        return Fit(posterior)
    except Exception as error:  # one model's failure must not cost the user the others
        return Failure.of(error)
