"""Cheaper densities that stand in for the posterior of a large sample, and the check of their accuracy."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...model import compression
from ...model.coordinates.whitening import Whitening
from ...model.likelihood import Likelihood
from ...numerics.compiler import Density
from . import subsets
from .modes import SamplerInit

SUBSET_TOLERANCE = 0.025
_FARTHEST = 8  # draws of a regression that are checked because they lie far out, in whatever direction

type Initializer = Callable[[Likelihood], SamplerInit]


class SurrogateLikelihood(NamedTuple):
    """What the sampler runs on."""

    likelihood: Likelihood
    init: SamplerInit
    tolerance: float = 0.0  # the largest error allowed in the total log likelihood
    whole: Likelihood | None = None  # for a random subset: all the rows, to which a quadratic matches it

    def density(self) -> Density:
        """Return the log posterior and its gradient as a function of the sampler's position."""
        from .compiled import density_of

        plain = density_of(self.likelihood, self.init)
        if self.whole is None:
            return plain
        size = self.likelihood.scaling.size
        gap = subsets.expand(density_of(self.whole, self.init), size) - subsets.expand(plain, size)
        return density_of(self.likelihood, self.init, gap)


def _compressed(exact: Likelihood, init_for: Initializer) -> Iterator[SurrogateLikelihood]:
    for working in exact.approximations():
        if working is not exact:
            init = init_for(working)
            mode = init.joint.reparam.to_standard(init.whitening.centre)
            if abs(exact.total(mode) - working.total(mode)) <= 0.7 * compression.TOLERANCE:
                yield SurrogateLikelihood(working, init, compression.TOLERANCE)


def _whitened_again(exact: Likelihood, init: SamplerInit) -> SamplerInit:
    """Fit the whitening to the compiled density. With groups, the first was for effects held fixed."""
    old, k = init.whitening, init.whitening.centre.size
    expansion = subsets.expand(SurrogateLikelihood(exact, init).density(), exact.scaling.size)
    if not np.isfinite(expansion.hessian).all():
        return init
    curvature, vectors = np.linalg.eigh(-expansion.hessian[:k, :k])
    whitening = vectors / np.sqrt(np.abs(curvature).clip(min=1e-4))
    axes = old.axes @ whitening
    centre = old.centre + axes @ (expansion.gradient[:k] @ whitening).clip(-2.0, 2.0)
    return init._replace(whitening=Whitening(centre, axes, old.bends), modes=centre[None])


def _subsets(exact: Likelihood, init: SamplerInit) -> Iterator[SurrogateLikelihood]:
    for _ in range(2 if exact.scaling.groups else 0):
        init = _whitened_again(exact, init)
    size, whole = exact.scaling.size, SurrogateLikelihood(exact, init).density()
    # About as far out as the most extreme of some thousand draws.
    positions = np.random.default_rng(0).normal(size=(16, size))
    positions *= (np.sqrt(size) + 2.7) / np.linalg.norm(positions, axis=1, keepdims=True)
    expected = np.array([whole(position)[0] for position in positions])
    expansion, limit = subsets.expand(whole, size), 0.7 * SUBSET_TOLERANCE
    for drawn in subsets.subsets(exact, init):
        missing = expansion.gradient - SurrogateLikelihood(drawn, init).density()(np.zeros(size))[1]
        subset = subsets.calibrated(drawn, init, missing)
        plain = SurrogateLikelihood(subset, init).density()
        gap = expansion - subsets.expand(plain, size)
        error = np.abs(gap(positions) + [plain(position)[0] for position in positions] - expected).max()
        if error <= limit:
            yield SurrogateLikelihood(subset, init, SUBSET_TOLERANCE, exact)
            limit = error / 2  # that one has failed at the draws, so only a much better one is worth a run


def surrogates(exact: Likelihood, init_for: Initializer) -> Iterator[SurrogateLikelihood]:
    """Yield ever finer surrogates, leaving out those that can be seen to be too coarse without sampling."""
    return _subsets(exact, init_for(exact)) if subsets.can_help(exact) else _compressed(exact, init_for)


def largest_error(exact: Likelihood, points: np.ndarray, claimed: np.ndarray) -> float:
    """Return the largest error of ``claimed`` at the best draw, the farthest, and the ends of each axis."""
    flat, claimed = points.reshape(-1, points.shape[-1]), claimed.ravel()
    scores = np.linalg.svd(flat - flat.mean(axis=0), full_matrices=False)[0]
    farthest = np.argsort(-np.linalg.norm(scores, axis=1))[: _FARTHEST if exact.design else 1]
    chosen = np.unique([claimed.argmax(), *farthest, *scores.argmin(axis=0), *scores.argmax(axis=0)])
    return float(np.abs(exact.total(flat[chosen]) - claimed[chosen]).max())
