"""The bootstrap: the same estimator on observations drawn with replacement."""

import numpy as np

from ...model.blocks import Block
from ...model.likelihood import Likelihood
from ...model.marginal import IntegratedLikelihood
from ...model.schemes.observations import bootstrap_counts
from ..optimiser import batches
from ..optimiser.loss_surface import LIMIT, Surface
from ..optimiser.losses import sample_for


def _descend(surface: Surface, start: np.ndarray, count: int) -> batches.Batch:
    starts = np.tile(surface.from_standard(start), (count, 1))
    minima = surface.minimise(starts, iterations=40, tolerance=1e-5)
    firm = (surface.covariance(minima).diagonal(axis1=1, axis2=2) < LIMIT).all(axis=1)
    return batches.Batch(surface.to_standard(minima.point), minima.point * np.nan, minima.converged & firm)


def _bootstrap_groups(
    likelihood: IntegratedLikelihood, start: np.ndarray, replications: int, rng: np.random.Generator
) -> batches.Batch:
    """Draw whole groups, as their units are not independent."""
    size = likelihood.marginal.part.size
    counts = rng.multinomial(size, np.full(size, 1 / size), size=replications)

    def loss(points: np.ndarray, which: np.ndarray) -> np.ndarray:
        return -(likelihood.marginal.per_group(points) * counts[which, None]).sum(axis=-1)

    return _descend(Surface.of(likelihood, loss), start, replications)


def bootstrap(
    likelihood: Likelihood, method: str, start: np.ndarray, replications: int, rng: np.random.Generator
) -> batches.Batch:
    """Estimate again on observations drawn with replacement, with their censoring and covariates."""
    if isinstance(likelihood, IntegratedLikelihood):
        return _bootstrap_groups(likelihood, start, replications, rng)
    data, n = likelihood.data, likelihood.data.n_observations
    blocks, results = likelihood.scheme.blocks(likelihood.family), []
    times = sample_for(likelihood, method)
    together = 1 if likelihood.design else max(1, 500_000 // (len(data) if times is None else n))
    for done in range(0, replications, together):
        size = min(together, replications - done)
        if times is not None:
            results.append(batches.refit(likelihood, method, np.sort(rng.choice(times, (size, n))), start))
            continue
        samples = [_reweighted(blocks, count) for count in bootstrap_counts(likelihood.scheme, size, rng)]
        if likelihood.design:
            results.append(_descend(Surface.of(likelihood.with_blocks(samples[0])), start, 1))
        else:
            results.append(batches.refit(likelihood, method, samples, start))
    return batches.Batch(*(np.concatenate(part) for part in zip(*results)))


def _reweighted(blocks: list[Block], count: np.ndarray) -> list[Block]:
    """Return the blocks of a sample that holds each row ``count`` times."""
    drawn = (b._replace(weight=b.weight * count[b.rows]).take(count[b.rows] > 0) for b in blocks)
    return [block for block in drawn if block.rows.size]
