"""Where the posterior lies: its modes and their curvature, which start and precondition the sampler."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...classical import search
from ...classical.newton import Minima
from ...classical.surface import Surface
from ...likelihood.coordinates.whitened import Frame
from ...likelihood.terms import term
from ...likelihood.total import Likelihood
from ...numerics.arrays import NUMPY, quiet
from ..priors.joint import Pooling, Target

_LEAST_MASS = 0.05  # relative to the heaviest mode; lighter ones get no chain of their own


class Sketch(NamedTuple):
    """A chart, a frame that fits the posterior in it, and the modes that are worth a chain."""

    target: Target
    frame: Frame
    modes: np.ndarray


def _explore(likelihood: Likelihood, target: Target, start: np.ndarray | None = None) -> Minima:
    surface = Surface(likelihood, target.chart, penalty=lambda points: -target.evaluate(points)[1])
    found = (
        search.explore(surface, effort=0.3, tolerance=1e-4)
        if start is None
        else surface.minimise(start, tolerance=1e-4)
    )
    if (
        start is None
        and not all(t.prior.is_default for t in target.terms)
        and all(t.prior._typical.size for t in target.terms)
    ):
        # A user's prior may lie far from where the data alone would lead.
        drawn = target.chart.enter(target.draw(8, 0, np.random.default_rng(0)))
        drawn = drawn[np.argsort(surface(drawn[None], np.zeros(1, dtype=int))[0])[:2]]
        more = surface.minimise(drawn, iterations=30, tolerance=1e-4)
        found = search.distinct(found.join(more), 8)
    if not np.isfinite(found.value).any():
        raise ValueError(
            f"The posterior of {likelihood.family.name} is zero wherever it was tried: the priors rule the "
            "data out. Check that both use the same unit of time."
        )
    return found


def _pool(likelihood: Likelihood, target: Target) -> tuple[Minima, Pooling]:
    """Alternate between the mode for given group effects and a Newton step in each effect."""
    design, scaling = likelihood.design, likelihood.scaling
    assert design is not None and design.codes is not None
    groups = len(design.labels)
    effects = np.zeros(groups)
    found = _explore(likelihood.with_effects(effects), target)
    for _ in range(6):
        held = likelihood.with_effects(effects)
        found = _explore(held, target, found.point[:1])
        point, step = target.chart.leave(found.point[0]), 1e-3 * likelihood.spread
        sums = np.zeros((3, groups))
        with quiet():
            for block in likelihood.blocks:
                values, offset = held.at(point, block.rows)
                for i in range(3):
                    terms = term(
                        NUMPY, likelihood.family, block.kind, block.columns, values, offset + (i - 1) * step
                    )
                    sums[i] += np.bincount(design.codes[block.rows], block.weight * terms, groups)
        slope = np.nan_to_num((sums[2] - sums[0]) / (2 * step))
        precision = np.nan_to_num((2 * sums[1] - sums[0] - sums[2]) / step**2).clip(min=0.0)
        pull, variance = precision * effects + slope, np.mean(effects**2 + 1 / (precision + 1.0))
        change = np.clip(pull / (precision + 1 / variance) - effects, -likelihood.spread, likelihood.spread)
        effects = effects + change - (effects + change).mean()
    # The median log time as a linear function of the coordinates, and each group's mean covariates.
    with quiet():
        around = point + 1e-4 * np.vstack([np.eye(point.size), -np.eye(point.size)])
        middle = likelihood.family._chain.odds.undo(
            NUMPY, np.zeros(1) + np.log(likelihood.share), held.at(around, slice(1))[0]
        )
        gradient = np.nan_to_num(
            np.subtract(*np.broadcast_to(middle, (len(around), 1)).reshape(2, -1)) / 2e-4,
            posinf=0.0,
            neginf=0.0,
        )
    loadings = np.tile(gradient[:, None], groups)
    sizes = np.bincount(design.codes, minlength=groups)
    for j, column in enumerate(design.matrix.T, scaling.slopes.start):
        loadings[j] = np.bincount(design.codes, column, groups) / sizes
    found.point[:, -1] = target.chart.enter(np.append(point[:-1], 0.5 * np.log(variance)))[-1]
    return found.take([0]), Pooling(precision, pull + precision * (point @ loadings), loadings)


def sketch(likelihood: Likelihood, target: Target) -> Sketch:
    """Find the modes, and the normal approximation at the heaviest."""
    if likelihood.scaling.grouped:
        found, pooling = _pool(likelihood, target)
        target = replace(target, pooling=pooling)
    else:
        found = _explore(likelihood, target)
    curvature, vectors = np.linalg.eigh(
        np.where(np.isfinite(found.hessian), found.hessian, np.eye(len(target.terms)))
    )
    widths = np.abs(curvature).clip(min=0.04) ** -0.5
    mass = np.log(widths).sum(axis=1) - found.value
    best = int(mass.argmax())
    modes = found.point[mass >= mass[best] + np.log(_LEAST_MASS)]
    flexible = len(likelihood.family._parameters) > 2 + 2 * likelihood.is_paired
    return Sketch(target, Frame.straight(found.point[best], vectors[best] * widths[best], flexible), modes)
