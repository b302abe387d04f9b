"""Many samples of one family, estimated together: the bootstrap, and the engine of simulation studies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.blocks import Block, term
from ...model.likelihood import Likelihood, chunks
from ...model.marginal import IntegratedLikelihood
from ...model.schemes.observations import bootstrap_counts
from ...numerics.arrays import NUMPY, quiet
from . import newton
from .loss_surface import LIMIT, SampleLoss, Surface
from .losses import sample_for
from .multistart import in_order
from .newton import Minima, Objective, Quadratic
from .optimum import off_ridge

_PILOTS = 8  # samples from which the expected Hessian is estimated

type Samples = np.ndarray | Sequence[list[Block]]
"""For each sample, a row of sorted exact times or its weighted blocks."""
type _Stacks = dict[str, tuple[Sequence[np.ndarray], np.ndarray]]  # by kind of term: columns and weights


class Batch(NamedTuple):
    """Estimates for many samples."""

    points: np.ndarray  # in standard coordinates
    covariance: np.ndarray  # on the user's unconstrained scale; not kept for a regression
    regular: np.ndarray  # whether the descent found a well-determined interior optimum


def _stacked_loss(likelihood: Likelihood, kinds: _Stacks) -> Objective:
    """Return the negative log likelihood of samples whose terms are stacked along the first axis."""

    def loss(points: np.ndarray, which: np.ndarray) -> np.ndarray:
        result = np.zeros(points.shape[:2])
        for kind, (columns, weight) in kinds.items():
            for part in chunks(len(points), points.shape[1] * weight.shape[1]):
                here = [column[which[part], None] for column in columns]
                terms = term(NUMPY, likelihood.model, kind, here, likelihood.at(points[part]))
                result[part] -= np.einsum("...si,...i->...s", terms, weight[which[part]])
        return result

    return loss


def _pad(samples: Sequence[list[Block]]) -> _Stacks:
    """Stack each kind of term, filling shorter samples with copies of a term at weight 0."""
    kinds: _Stacks = {}
    for kind in sorted({block.kind for blocks in samples for block in blocks}):
        found = {i: block for i, blocks in enumerate(samples) for block in blocks if block.kind == kind}
        longest = max(found.values(), key=lambda block: block.rows.size)
        weight = np.zeros((len(samples), longest.rows.size))
        columns = [np.full(weight.shape, column[0]) for column in longest.columns]
        for i, block in found.items():
            weight[i, : block.rows.size] = block.weight
            for stacked, column in zip(columns, block.columns):
                stacked[i], stacked[i, : column.size] = column[0], column
        kinds[kind] = columns, weight
    return kinds


def _first_step(surface: Surface, start: np.ndarray, count: int) -> np.ndarray:
    """Take the first step by Fisher scoring, for a third of the cost of Newton's.

    The samples come from one law, so the mean Hessian of a few at the start serves them all.
    """
    points, few, eye = np.tile(start, (count, 1)), np.arange(min(count, _PILOTS)), np.eye(start.size)
    with quiet():
        values, axes = surface(points[few, None], few)[:, 0], np.tile(0.1 * eye, (few.size, 1, 1))
        hessian = newton.by_differences(surface, points[few], values, axes, few)[1].mean(axis=0)
    if not np.isfinite(hessian).all():
        return points

    def scoring(point: np.ndarray, value: np.ndarray, axes: np.ndarray, which: np.ndarray) -> Quadratic:
        gradient = (surface(point[:, None] + 1e-6 * eye, which) - value[:, None]) / 1e-6
        finite = np.isfinite(gradient).all(axis=1)
        return gradient, np.where(finite[:, None, None], hessian, np.nan)

    return newton.minimise(surface, points, limit=surface.limit, iterations=1, derivatives=scoring).point


def descend(
    likelihood: Likelihood, method: str, samples: Samples, start: np.ndarray
) -> tuple[Surface, Minima]:
    """Descend from ``start`` for each sample.

    ``likelihood`` supplies the family and the coordinates; its own data are not used.
    """
    if not isinstance(samples, np.ndarray):
        loss = _stacked_loss(likelihood, _pad(samples))
    elif method == "ml":
        loss = _stacked_loss(likelihood, {"exact": ([samples], np.ones(samples.shape))})
    else:
        loss = SampleLoss(likelihood, method, samples)
    surface = Surface.of(likelihood, loss)
    surface = replace(surface, reparam=replace(surface.reparam, windows={}))  # first failures differ
    points = _first_step(surface, surface.from_standard(start), len(samples))
    return surface, in_order(surface, surface.minimise(points, iterations=40, tolerance=1e-5))


def refit(likelihood: Likelihood, method: str, samples: Samples, start: np.ndarray) -> Batch:
    """Return where `descend` ends, with the covariance and a verdict on each optimum."""
    surface, minima = descend(likelihood, method, samples, start)
    covariance = surface.sampling_covariance(minima)
    covariance = surface.delta_method(likelihood.scaling.unconstrained, minima.point, covariance)
    variance = covariance.diagonal(axis1=1, axis2=2)
    inside = minima.converged & ((variance >= 0) & (np.abs(minima.point) < surface.limit)).all(axis=1)
    regular = off_ridge(surface, minima, inside)
    covariance = np.where(regular[:, None, None], covariance, np.nan)
    return Batch(surface.to_standard(minima.point), covariance, regular)


def bootstrap(
    likelihood: Likelihood, method: str, start: np.ndarray, replications: int, rng: np.random.Generator
) -> Batch:
    """Estimate again on observations drawn with replacement, with their censoring and covariates."""
    if isinstance(likelihood, IntegratedLikelihood):  # draw whole groups, as their units are not independent
        marginal, size = likelihood.marginal, likelihood.marginal.part.size
        counts = rng.multinomial(size, np.full(size, 1 / size), size=replications)

        def loss(points: np.ndarray, which: np.ndarray) -> np.ndarray:
            return -(marginal.per_group(points) * counts[which, None]).sum(axis=-1)

        return _refit_regression(Surface.of(likelihood, loss), start, replications)
    data, n = likelihood.data, likelihood.data.n_observations
    blocks, results = likelihood.scheme.blocks(likelihood.family), []
    times = sample_for(likelihood, method)
    together = 1 if likelihood.design else max(1, 500_000 // (len(data) if times is None else n))
    for done in range(0, replications, together):
        size = min(together, replications - done)
        if times is not None:
            results.append(refit(likelihood, method, np.sort(rng.choice(times, (size, n))), start))
            continue
        samples = [_reweighted(blocks, count) for count in bootstrap_counts(likelihood.scheme, size, rng)]
        if likelihood.design:
            results.append(_refit_regression(Surface.of(likelihood.with_blocks(samples[0])), start, 1))
        else:
            results.append(refit(likelihood, method, samples, start))
    return Batch(*(np.concatenate(part) for part in zip(*results)))


def _refit_regression(surface: Surface, start: np.ndarray, count: int) -> Batch:
    starts = np.tile(surface.from_standard(start), (count, 1))
    minima = surface.minimise(starts, iterations=40, tolerance=1e-5)
    firm = (surface.covariance(minima).diagonal(axis1=1, axis2=2) < LIMIT).all(axis=1)
    return Batch(surface.to_standard(minima.point), np.empty((count, 0, 0)), minima.converged & firm)


def _reweighted(blocks: list[Block], count: np.ndarray) -> list[Block]:
    """Return the blocks of a sample that holds each row ``count`` times."""
    drawn = (b._replace(weight=b.weight * count[b.rows]).take(count[b.rows] > 0) for b in blocks)
    return [block for block in drawn if block.rows.size]
