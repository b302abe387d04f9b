"""The tasks of a simulation study: draw a block of samples, and estimate from each."""

import contextlib
import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from ..._errors import DataError, NoMaximumError
from ..._seeds import child_seed
from ...classical.optimiser import batches
from ...classical.point_estimate import PointEstimate
from ...distributions.base import definition_of
from ...laws.paired import PairLaw
from ...laws.single import Law
from ...model.blocks import Block
from ...model.likelihood import Likelihood
from ...model.schemes import scheme_of
from ...numerics.arrays import NUMPY, quiet
from . import censoring
from .censoring import AnyCensoring, observe, with_causes
from .quantities import Quantities

if TYPE_CHECKING:
    from ...bayes.priors.prior import Prior
    from ...bayes.sampling.settings import Settings

POSTERIOR = "posterior"
_FEWEST_DRAWS = 20  # that must carry a LINEX estimate, by Kish's effective number

Results = dict[str, np.ndarray]
"""For each method the estimates, the lower and the upper ends, with shape (3, replications, `Plan.truth`)."""


@dataclass(frozen=True)
class Plan:
    """What every task of a study shares."""

    law: Law | PairLaw
    censoring: AnyCensoring
    level: float
    interval: str
    search: bool
    priors: "dict[str, Prior] | None" = None
    settings: "Settings | None" = None
    seed: int = 0
    linex: tuple[float, ...] = ()
    hdi: bool = False
    quantities: Quantities | None = None

    @cached_property
    def truth(self) -> dict[str, float]:
        """All that is estimated: the parameters, and then any quantities."""
        parameters = {name: float(value) for name, value in self.law.params.items()}
        return parameters | (self.quantities.truth if self.quantities else {})

    @property
    def bayes_methods(self) -> list[str]:
        """The names of the estimates that one posterior gives."""
        return [POSTERIOR, *(f"linex({c:g})" for c in self.linex)]

    def draw(self, n: int, block: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        rng = np.random.default_rng(child_seed(self.seed, n, block))
        return censoring.draw(self.law, self.censoring, n, count, rng)

    def blank(self, methods: Iterable[str], count: int) -> Results:
        """Return the results of replications that all failed."""
        return {method: np.full((3, count, len(self.truth)), np.nan) for method in methods}


def _wald(plan: Plan, u: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Return estimates and interval ends (3, replications, k) from the unconstrained scale."""
    result = np.empty((3, len(u), len(plan.truth)))
    errors = np.sqrt(covariance.diagonal(axis1=1, axis2=2))
    steps = np.array([[0.0], [-1.0], [1.0]]) * special.ndtri(0.5 + plan.level / 2)
    with quiet():
        for j, p in enumerate(definition_of(plan.law.family).parameters):
            if plan.interval == "log":
                result[..., j] = p.constrain(NUMPY, u[:, j] + steps * errors[:, j])
            else:
                slope = np.exp(p.log_slope(NUMPY, u[:, j]))
                result[..., j] = p.constrain(NUMPY, u[:, j]) + steps * errors[:, j] * slope
        if plan.quantities:
            value, error = plan.quantities.delta_method(u, covariance)
            ends = steps[..., None] * error
            by_ratio = (plan.interval == "log") & (value > 0)
            result[..., u.shape[1] :] = np.where(by_ratio, value * np.exp(ends / value), value + ends)
    return result


def _likelihood(plan: Plan, lifetimes: np.ndarray, stop: np.ndarray, seed: int = 0) -> Likelihood | None:
    try:
        data = with_causes(plan.law, observe(lifetimes, stop), np.random.default_rng([seed, 1]))
        return Likelihood(plan.law.family, data)
    except DataError:  # a draw underflowed or overflowed
        return None


def _linex(draws: np.ndarray, c: float) -> np.ndarray:
    """Return -log E exp(-c x) / c for each row; NaN if a few draws carry that mean, which may not exist."""
    log_total = special.logsumexp(-c * draws, axis=1)
    effective = np.exp(2.0 * log_total - special.logsumexp(-2.0 * c * draws, axis=1))
    return np.where(effective >= _FEWEST_DRAWS, (np.log(draws.shape[1]) - log_total) / c, np.nan)


def _from_posteriors(plan: Plan, likelihoods: list[Likelihood | None], seeds: list[int]) -> Results:
    from arviz_stats.base import array_stats

    from ...bayes.diagnostics import mixing
    from ...bayes.priors.elicitation import resolve
    from ...bayes.sampling.nuts import sample

    assert plan.settings is not None
    results = plan.blank(plan.bayes_methods, len(seeds))
    for i, (likelihood, seed) in enumerate(zip(likelihoods, seeds)):
        if likelihood is None:
            continue
        priors = resolve(likelihood.scaling, plan.priors)
        drawn = sample(likelihood, priors, plan.settings, np.random.default_rng(seed))
        state = mixing(drawn.points, drawn.stats["diverging"])
        if state.is_slow or state.diverges:
            continue
        draws = np.array([values.ravel() for values in likelihood.scaling.natural(drawn.points).values()])
        draws = np.vstack([draws, plan.quantities.at(draws)]) if plan.quantities else draws
        tails = [0.5 - plan.level / 2, 0.5 + plan.level / 2]
        with quiet():  # a quantity may be infinite at some draws
            ends = array_stats.hdi(draws, plan.level).T if plan.hdi else np.quantile(draws, tails, axis=1)
            estimates = [draws.mean(axis=1), *(_linex(draws, c) for c in plan.linex)]
        for method, estimate in zip(plan.bayes_methods, estimates):
            results[method][:, i] = estimate, *ends
    return results


def _by_full_search(plan: Plan, methods: list[str], likelihoods: list[Likelihood | None]) -> Results:
    results = plan.blank(methods, len(likelihoods))
    for (i, likelihood), method in itertools.product(enumerate(likelihoods), methods):
        if likelihood is not None:
            with contextlib.suppress(NoMaximumError):
                u, covariance = PointEstimate(plan.law.family, likelihood, method).unconstrained
                results[method][:, i] = _wald(plan, u[None], covariance[None])[:, 0]
    return results


def _right_censored(lifetimes: np.ndarray, stops: np.ndarray, bottom: float) -> list[Block]:
    """Return the terms of one continuous sample, in which the units that stop together are one term."""
    failed, stops = lifetimes <= stops, np.broadcast_to(stops, lifetimes.shape)
    ends, leaving = np.unique(stops[~failed & (stops > bottom)], return_counts=True)
    kinds = [("exact", lifetimes[failed], np.ones(failed.sum())), ("right", ends, leaving.astype(float))]
    return [Block(kind, (x,), np.arange(x.size), weight) for kind, x, weight in kinds if x.size]


def _batchable(
    plan: Plan, lifetimes: np.ndarray, stops: np.ndarray
) -> tuple[np.ndarray, np.ndarray | list[list[Block]]]:
    """Return which samples can be used (a draw may have underflowed or overflowed), and their terms."""
    family = plan.law.family
    if lifetimes.ndim == 2 and not family.discrete:
        (bottom, top), seen = family.support, np.minimum(lifetimes, stops)
        kept = np.flatnonzero((lifetimes.min(axis=1) > bottom) & (seen.max(axis=1) < top))
        if plan.censoring is None:
            return kept, np.sort(lifetimes[kept])
        return kept, [_right_censored(lifetimes[i], stops[i], bottom) for i in kept]
    found = {}
    for i in range(len(lifetimes)):
        with contextlib.suppress(DataError):
            found[i] = scheme_of(observe(lifetimes[i], stops[i])).blocks(family)
    return np.array(list(found), dtype=int), list(found.values())


def _in_a_batch(plan: Plan, methods: list[str], lifetimes: np.ndarray, stops: np.ndarray) -> Results:
    results, (kept, samples) = plan.blank(methods, len(lifetimes)), _batchable(plan, lifetimes, stops)
    if likelihood := next(filter(None, (_likelihood(plan, lifetimes[i], stops[i]) for i in kept)), None):
        for method in methods:
            batch = batches.refit(likelihood, method, samples, likelihood.scaling.standard(plan.law.params))
            with quiet():
                u = likelihood.scaling.unconstrained(batch.points)
            results[method][:, kept] = _wald(plan, u, batch.covariance)
    return results


def run(plan: Plan, methods: list[str], n: int, block: int, count: int, part: range) -> Results:
    """Return the results of some replications in a block of ``count`` samples of size n."""
    lifetimes, stops = (array[part] for array in plan.draw(n, block, count))
    if not plan.search and methods != [POSTERIOR]:
        return _in_a_batch(plan, methods, lifetimes, stops)
    seeds = [child_seed(plan.seed, n, block, i) for i in part]
    likelihoods = [_likelihood(plan, *sample) for sample in zip(lifetimes, stops, seeds)]
    if methods != [POSTERIOR]:
        return _by_full_search(plan, methods, likelihoods)
    return _from_posteriors(plan, likelihoods, seeds)
