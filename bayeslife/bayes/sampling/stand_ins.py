"""Cheaper densities that stand in for the posterior of a large sample, and the check of their accuracy."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...likelihood import compression
from ...likelihood.total import Likelihood
from ...numerics.compiler import Density
from . import subsets
from .modes import Sketch

SUBSET_TOLERANCE = 0.01
_FARTHEST = 8  # draws that are checked because they lie far out, whatever their direction


class StandIn(NamedTuple):
    """What the sampler runs on.

    Attributes
    ----------
    tolerance : float
        The largest error allowed in the total log likelihood.
    whole : Likelihood or None
        If ``likelihood`` is a random subset, all the rows, to which it is matched by a quadratic.
    """

    likelihood: Likelihood
    guide: Sketch
    tolerance: float = 0.0
    whole: Likelihood | None = None

    def density(self) -> Density:
        """Return the log posterior and its gradient as a function of the guide's positions."""
        from .compiled import density_of  # here, so that opening a saved fit does not import PyTensor

        plain = density_of(self.likelihood, self.guide)
        if self.whole is None:
            return plain
        gap = subsets.gap(density_of(self.whole, self.guide), plain, self.likelihood.scaling.size)
        return density_of(self.likelihood, self.guide, gap)


def _compressed(exact: Likelihood, guide_for: Callable[[Likelihood], Sketch]) -> Iterator[StandIn]:
    for working in exact.approximations():
        if working is not exact:
            guide = guide_for(working)
            mode = guide.target.chart.leave(guide.frame.centre)
            if abs(exact.total(mode) - working.total(mode)) <= 0.7 * compression.TOLERANCE:
                yield StandIn(working, guide, compression.TOLERANCE)


def _subsets(exact: Likelihood, guide: Sketch) -> Iterator[StandIn]:
    size, whole = exact.scaling.size, StandIn(exact, guide).density()
    # About as far out as the most extreme of some thousand draws.
    positions = np.random.default_rng(0).normal(size=(16, size))
    positions *= (np.sqrt(size) + 2.7) / np.linalg.norm(positions, axis=1, keepdims=True)
    expected = np.array([whole(position)[0] for position in positions])
    for subset in subsets.subsets(exact, guide):
        plain = StandIn(subset, guide).density()
        found = subsets.gap(whole, plain, size)(positions) + [plain(position)[0] for position in positions]
        if np.abs(found - expected).max() <= 0.6 * SUBSET_TOLERANCE:
            yield StandIn(subset, guide, SUBSET_TOLERANCE, exact)


def stand_ins(exact: Likelihood, guide_for: Callable[[Likelihood], Sketch]) -> Iterator[StandIn]:
    """Yield ever finer stand-ins, leaving out those that can be seen to be too coarse without sampling."""
    return _subsets(exact, guide_for(exact)) if subsets.can_help(exact) else _compressed(exact, guide_for)


def largest_error(exact: Likelihood, points: np.ndarray, claimed: np.ndarray) -> float:
    """Return the largest error of ``claimed`` at the best draw, the farthest, and the ends of each axis."""
    flat, claimed = points.reshape(-1, points.shape[-1]), claimed.ravel()
    scores = np.linalg.svd(flat - flat.mean(axis=0), full_matrices=False)[0]
    farthest = np.argsort(np.linalg.norm(scores, axis=1))[-_FARTHEST:]
    chosen = np.unique([claimed.argmax(), *farthest, *scores.argmin(axis=0), *scores.argmax(axis=0)])
    return float(np.abs(exact.total(flat[chosen]) - claimed[chosen]).max())
