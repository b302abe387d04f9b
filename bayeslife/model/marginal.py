"""Each group's log likelihood with its effect integrated out, by adaptive Gauss-Hermite quadrature.

The variable of integration is z, the effect in units of the groups' standard deviation. For every point and
every group, the nodes are centred on the peak of the integrand and scaled by its curvature there.

A row that entered late has its likelihood given that it reached entry. If one early failure loses the whole
group, the groups that are seen are also the sturdier ones: the normal density of z is multiplied by the
chance that all members reach entry, and divided by the integral of that product.
"""

import copy
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from scipy import special

from .._errors import DataError
from .._spelling import Action
from .._text import listing
from ..flags import Flag, remedy
from ..numerics.arrays import NUMPY, quiet
from ..protocols import LatentTerm
from .blocks import Block, fuse
from .coordinates.standard import components
from .likelihood import Likelihood, chunks
from .terms import latent

NODES = 25
_SELECTION_NODES = 75  # the chance of being seen has no peak: it is level, and then falls off a cliff
_SCAN = np.array([0.0, -0.3, 0.3, -1.0, 1.0, -3.0, 3.0])  # where the search for a peak may start
_STRIDES = np.array([1.0, 0.25, 0.03, 4.0, 16.0])  # the multiples of a Newton step that are tried
_LEAST_SPACING = 1e-6  # of a finite difference, which rounding error would swamp on a steep wall
_SETTLED = 1e-4  # a step this short, in widths of the peak, ends the search
_MOST_STEPS = 40
_NEVER_SEEN = -1e5  # a log chance of being seen below which the ratio of two integrals is only rounding error
_GRID, _GRID_STEP = np.linspace(
    -10.0, 10.0, 31, retstep=True
)  # where effects are drawn, in widths of the peak

type Piece = tuple[Block, np.ndarray, list[np.ndarray], np.ndarray, np.ndarray]
"""A block in the order of its groups; their codes, the term's inputs, and each group with its first place."""
type Integrand = Callable[[np.ndarray], np.ndarray]
"""From z of shape (points, trials, groups) to the log of the integrand there."""


class Marginal:
    """A likelihood in which the effects of one grouping, by default the largest, are integrated out.

    Its points are standard coordinates. That grouping's effects are ignored, and if there is no other
    grouping they may be left off.
    """

    def __init__(self, likelihood: Likelihood, part: LatentTerm | None = None) -> None:
        self.likelihood = likelihood
        self.part = part or max(likelihood.scaling.groups, key=lambda grouping: grouping.size)
        if len(self.part.effect_names) > 1:
            raise DataError(
                f"Each group has several effects ({listing(self.part.effect_names)}), and only a single one "
                "can be integrated out."
            )
        self._pieces = list(self._by_group([*likelihood.blocks, *likelihood.selection]))
        self._selection = list(self._by_group(likelihood.selection))

    def _by_group(self, blocks: list[Block]) -> Iterator[Piece]:
        for block in fuse(self.likelihood.family, blocks):
            block = block.take(np.argsort(self.part.grouping.codes[block.rows], kind="stable"))
            codes, columns = self.part.grouping.codes[block.rows], self.part.inputs[block.rows, 1:]
            yield block, codes, list(columns.T), *np.unique(codes, return_index=True)

    def per_group(self, points: np.ndarray) -> np.ndarray:
        """Return each group's log likelihood, on the last axis."""
        flat = self._without_effects(points)
        result = np.empty((len(flat), self.part.size))
        with quiet():
            for some in chunks(len(flat), self.likelihood.size):
                result[some] = self._integrate(flat[some], self._pieces, NODES)
                if self._selection:
                    seen = self._integrate(flat[some], self._selection, _SELECTION_NODES)
                    result[some] = np.where(seen > _NEVER_SEEN, result[some] - seen, -np.inf)
        return result.reshape(*points.shape[:-1], self.part.size)

    def total(self, points: np.ndarray) -> np.ndarray:
        """Return the log likelihood at each point."""
        return self.per_group(points).sum(axis=-1)

    def draw_effects(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw each group's effect at each point, given its rows, from a grid that is shifted at random."""
        flat = self._without_effects(points)
        z = np.empty((len(flat), 1, self.part.size))
        with quiet():
            for some in chunks(len(flat), self.likelihood.size):
                integrand = self._integrand(flat[some], self._pieces)
                centre, width = _peak(integrand, z[some].shape)
                grid = centre + width * (_GRID[:, None] + _GRID_STEP * rng.uniform(-0.5, 0.5, centre.shape))
                chosen = (integrand(grid) + rng.gumbel(size=grid.shape)).argmax(axis=1, keepdims=True)
                z[some] = np.take_along_axis(grid, chosen, axis=1)
        own = points[..., self.likelihood.scaling.parameter_places[self.part]]
        return latent.effects_from(self.part, own, z.reshape(*points.shape[:-1], -1))

    def _without_effects(self, points: np.ndarray) -> np.ndarray:
        """Return flat points with all their coordinates, in which this grouping's effects are 0."""
        scaling = self.likelihood.scaling
        flat = np.zeros((int(np.prod(points.shape[:-1])), scaling.size))
        flat[:, : points.shape[-1]] = points.reshape(len(flat), points.shape[-1])
        flat[:, scaling.places[self.part]] = 0.0
        return flat

    def _integrate(self, points: np.ndarray, pieces: list[Piece], count: int) -> np.ndarray:
        integrand, (nodes, log_weights) = self._integrand(points, pieces), _rule(count)
        centre, width = _peak(integrand, (len(points), 1, self.part.size))
        values = integrand(centre + width * nodes[:, None]) + log_weights[:, None]
        return special.logsumexp(values, axis=1) + np.log(width[:, 0])

    def _integrand(self, points: np.ndarray, pieces: list[Piece]) -> Integrand:
        likelihood, part = self.likelihood, self.part
        points = points[:, None]
        own = components(points[..., None, likelihood.scaling.parameter_places[part]])
        others = [likelihood.shifts(points, block.rows) for block, *_ in pieces]

        def integrand(z: np.ndarray) -> np.ndarray:
            total, [effects] = latent.log_density(z), part.effects(NUMPY, own, [z])
            for shifts, (block, codes, columns, present, starts) in zip(others, pieces):
                shift = part.shift(NUMPY, [effects[..., codes]], columns)
                moved = {**shifts, part.target: shifts[part.target] + shift}
                terms = block.weight * likelihood.terms(block, points, moved)
                total[..., present] += np.add.reduceat(terms, starts, axis=-1)
            return np.where(np.isnan(total), -np.inf, total)

        return integrand


@cache
def _rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = special.roots_hermitenorm(count)
    return nodes, np.log(weights) + nodes**2 / 2


def _best(integrand: Integrand, trials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the best trial for each point and group, and the value there."""
    values = integrand(trials)
    chosen = values.argmax(axis=1, keepdims=True)
    return np.take_along_axis(trials, chosen, axis=1), np.take_along_axis(values, chosen, axis=1)


def _peak(integrand: Integrand, shape: tuple[int, int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Return where each integrand is highest, and the width of the normal curve that matches it there."""
    centre, value = _best(integrand, np.zeros(shape) + _SCAN[:, None])
    width, reach = np.ones(shape), np.full(shape, 3.0)  # a step is no longer than the reach
    for _ in range(_MOST_STEPS):
        spacing = np.maximum(0.01 * width, _LEAST_SPACING)
        below, above = np.split(integrand(centre + spacing * np.array([[-1.0], [1.0]])), 2, axis=1)
        curvature = np.fmax((2 * value - below - above) / spacing**2, 0.25)
        newton = np.nan_to_num((above - below) / (2 * spacing) / curvature, posinf=0.0, neginf=0.0)
        # At the edge of a support the differences are infinite: look more closely.
        width, step = np.where(np.isfinite(curvature), curvature**-0.5, width / 2), newton.clip(-reach, reach)
        if (np.abs(step) < _SETTLED * width).all():
            break
        strides = _STRIDES if (np.abs(newton) > 0.3 * width).any() else _STRIDES[:1]
        trial, trial_value = _best(integrand, centre + step * strides[:, None])
        better = trial_value > value
        reach = np.where(better, np.maximum(reach, np.abs(trial - centre)), 0.03 * np.abs(step))
        centre, value = np.where(better, trial, centre), np.where(better, trial_value, value)
    return centre, width


class IntegratedLikelihood(Likelihood):
    """A likelihood with one grouping, whose points end at the spread of the effects.

    `total` is the marginal likelihood. All that concerns single rows is for the typical group, of no effect.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        groups = likelihood.scaling.groups
        if len(groups) > 1:
            names = listing([part.name for part in groups])
            finding = f"An estimate integrates out one grouping, and this model has {len(groups)} ({names})."
            advice = remedy("Use {}, which takes several.", Action("posterior"))
            raise DataError(Flag("groups", finding, advice))
        vars(self).update(vars(likelihood.with_effects(np.zeros(groups[0].size))))
        self.marginal = Marginal(likelihood)

    def total(self, points: np.ndarray) -> np.ndarray:
        """Return the marginal log likelihood at each point."""
        return self.marginal.total(points)


def pooled(likelihood: Likelihood) -> Likelihood:
    """Return the likelihood without any group effects, whose points are those before the spreads."""
    if not likelihood.scaling.groups:
        return likelihood
    plain = likelihood.marginal.likelihood if isinstance(likelihood, IntegratedLikelihood) else likelihood
    result = copy.copy(plain)
    result.scaling = likelihood.scaling.without_groups()
    return result
