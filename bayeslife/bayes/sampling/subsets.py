"""A few thousand rows that stand in for a large regression.

Over a narrow posterior, each row's term is almost quadratic in the sampler's coordinates. A weighted random
subset of the rows, plus the quadratic by which it misses the exact total at the centre, is therefore wrong
only through the third derivatives of the rows left out. A row is drawn with a probability that grows with its
third derivative, so rare levels and influential rows are kept whole.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...model.likelihood import Likelihood, chunks
from ...numerics.arrays import quiet
from ...numerics.compiler import Density
from .modes import SamplerInit

FEWEST_ROWS = 2000
_LEAST_GAIN = 3  # how many times fewer rows a subset must have to be worth its while
_TRIES = 3  # subsets of each size: their errors differ by chance
_MOST_COORDINATES = 200  # beyond this, the quadratic itself costs as much as the rows would
_DIRECTIONS = 6
_EVEN_SHARE = 0.2  # of a subset, drawn without regard to influence


class Quadratic(NamedTuple):
    """A function of the sampler's position, by its derivatives at 0."""

    value: float
    gradient: np.ndarray
    hessian: np.ndarray

    def __call__(self, positions: np.ndarray) -> np.ndarray:
        """Return the value at positions on the last axis."""
        return self.value + (positions * (self.gradient + 0.5 * positions @ self.hessian)).sum(axis=-1)

    def __sub__(self, other: "Quadratic") -> "Quadratic":
        gradient, hessian = self.gradient - other.gradient, self.hessian - other.hessian
        return Quadratic(self.value - other.value, gradient, hessian)


def expand(density: Density, size: int) -> Quadratic:
    """Expand a density about the centre of the posterior, with steps of one standard deviation."""
    up, down = (np.array([density(step)[1] for step in sign * np.eye(size)]) for sign in (1, -1))
    hessian = 0.5 * (up - down)
    return Quadratic(*density(np.zeros(size)), 0.5 * (hessian + hessian.T))


def _influence(likelihood: Likelihood, init: SamplerInit, rng: np.random.Generator) -> np.ndarray:
    """Return the typical third difference of each row's log likelihood across the posterior."""
    directions = rng.normal(size=(_DIRECTIONS, 1, likelihood.scaling.size))
    positions = directions * np.array([-1.5, -0.5, 0.5, 1.5])[:, None]
    points = init.joint.evaluate(init.place(positions))[0].reshape(4 * _DIRECTIONS, -1)
    third = np.zeros((_DIRECTIONS, len(likelihood.data)))
    with quiet():
        for block in likelihood.blocks:
            for piece in map(block.take, chunks(block.rows.size, 4)):
                terms = likelihood.terms(piece, points).reshape(_DIRECTIONS, 4, -1)
                third[:, piece.rows] += piece.weight * (np.array([-1.0, 3.0, -3.0, 1.0]) @ terms)
        return np.nan_to_num(np.linalg.norm(third, axis=0), nan=1e100, posinf=1e100)


def _probabilities(influence: np.ndarray, size: int) -> np.ndarray:
    """Return each row's chance to be in a subset of about ``size`` rows, beside those that are certain."""
    whole = np.zeros(influence.size, dtype=bool)
    for _ in range(50):
        share = np.where(whole, 1.0, influence / max(influence[~whole].sum(), 1e-300))
        chances = size * ((1 - _EVEN_SHARE) * share + _EVEN_SHARE / influence.size)
        if not (chances[~whole] >= 1).any():
            break
        whole |= chances >= 1
    return chances.clip(max=1.0)


def _draw(likelihood: Likelihood, chances: np.ndarray, rng: np.random.Generator) -> Likelihood:
    """Return the likelihood of rows drawn with these chances, each weighted by the inverse of its own."""
    chosen = rng.uniform(size=chances.size) < chances
    blocks = [block.take(chosen[block.rows]) for block in likelihood.blocks]
    weighted = [block._replace(weight=block.weight / chances[block.rows]) for block in blocks]
    return likelihood.with_blocks([block for block in weighted if block.rows.size])


def calibrated(subset: Likelihood, init: SamplerInit, missing: np.ndarray) -> Likelihood:
    """Change the weights as little as possible so that the gradient at the centre grows by ``missing``.

    The quadratic could make up for it too, but not where the coordinates are curved, as those of groups are.
    """
    steps = 1e-3 * np.eye(missing.size)
    up, down = (init.joint.evaluate(init.place(sign * steps))[0] for sign in (1, -1))
    with quiet():
        slopes = [b.weight * (subset.terms(b, up) - subset.terms(b, down)) / 2e-3 for b in subset.blocks]
    products = sum(part @ part.T for part in slopes)
    if not (np.isfinite(products).all() and np.isfinite(missing).all()):
        return subset
    factors = np.linalg.lstsq(products, missing, rcond=1e-10)[0]
    blocks = [b._replace(weight=b.weight * (1.0 + factors @ part)) for b, part in zip(subset.blocks, slopes)]
    return subset.with_blocks(blocks)


def can_help(likelihood: Likelihood) -> bool:
    """Tell whether this is a regression with enough rows, and few enough coordinates, for subsets."""
    large = likelihood.size >= _LEAST_GAIN * FEWEST_ROWS
    return likelihood.design is not None and large and likelihood.scaling.size <= _MOST_COORDINATES


def subsets(likelihood: Likelihood, init: SamplerInit) -> Iterator[Likelihood]:
    """Yield ever larger subsets, for as long as they save work."""
    rng = np.random.default_rng(0)
    influence, size = _influence(likelihood, init, rng), FEWEST_ROWS
    while _LEAST_GAIN * size <= likelihood.size:
        chances = _probabilities(influence, size)
        if 2 * chances.sum() > influence.size:  # most rows would be kept whole
            return
        for _ in range(_TRIES):
            yield _draw(likelihood, chances, rng)
        size *= 2
