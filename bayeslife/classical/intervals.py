"""Profile-likelihood and bootstrap intervals."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ..likelihood.coordinates.anchored import Window
from ..likelihood.observations import resample
from ..likelihood.terms import split
from ..likelihood.total import Likelihood
from ..numerics.arrays import NUMPY, quiet
from . import batches
from .objectives import sorted_sample
from .optimum import Optimum, held
from .surface import LIMIT, Surface


class Profile:
    """The log likelihood as a function of one parameter, the others at their best.

    Its coordinate is the parameter's unconstrained value, or the arcsinh of one that ranges widely.
    """

    def __init__(self, optimum: Optimum, j: int) -> None:
        found, scaling = optimum.surface, optimum.surface.chart.scaling
        self.parameter, self.j, self.surface = scaling.parameters[j], j, found.holding(j)
        if not self.parameter.wide:
            ends = (end if np.isfinite(end) else None for end in (self.parameter.lower, self.parameter.upper))
            self.surface = replace(
                self.surface, chart=replace(self.surface.chart, windows={j: Window(*ends)})
            )

        def coordinate(points: np.ndarray) -> np.ndarray:
            u = scaling.unconstrained(points)[..., j : j + 1]
            return np.arcsinh(u) if self.parameter.wide else u

        self.lowest, self.unit = float(optimum.best.value[0]), float(1 / scaling.stretch(j))
        points = np.vstack([optimum.point, found.chart.leave(optimum.others.point)])
        drops = np.append(0.0, optimum.others.value - self.lowest)
        self.peak = float(coordinate(points)[0, 0])
        self.known = {
            float(u): (point, drop) for u, point, drop in zip(coordinate(points)[:, 0], points, drops)
        }
        variance = found.carry(coordinate, optimum.best.point[0], optimum.covariance)[0, 0]
        self.step = float(np.sqrt(variance)) if variance > 0 else self.unit
        if optimum.status != "interior" or scaling.names[j] not in scaling.units:
            self.step = min(self.step, self.unit)

    def drop(self, u: float) -> float:
        """Return how far the log likelihood lies below its maximum, coming from either side of ``u``."""
        if u not in self.known:
            reached = [key for key, (_, drop) in self.known.items() if drop < np.inf]
            sides = [[key for key in reached if sign * (key - u) > 0] for sign in (-1, 1)]
            starts = [self.known[min(side, key=lambda key: abs(key - u))][0] for side in sides if side]
            results = [held(self.surface, start, self.j, np.array([u]), iterations=40) for start in starts]
            points, values = min(results, key=lambda result: result[1][0])
            self.known[u] = points[0], values[0] - self.lowest
        return float(self.known[u][1])

    def end(self, side: int, level: float) -> float:
        """Return where the profile falls to the interval's level, beyond every optimum that lies above it.

        It is infinite if the profile stays above that level to the edge of the parameter space.
        """
        from scipy.optimize import brentq

        goal, step = special.ndtri(0.5 + level / 2), self.step

        def excess(u: float) -> float:
            return float(np.sqrt(2 * np.clip(self.drop(u), 0.0, 1e6)) - goal)

        inner = side * max(side * key for key in list(self.known) if excess(key) < 0)
        while abs(inner - self.peak) < max(LIMIT * self.unit, 20 * self.step):
            outer = inner + side * step
            if excess(outer) > 0:
                return float(brentq(excess, inner, outer, xtol=1e-6 * self.step))
            inner, step = outer, min(1.5 * step, max(2 * self.unit, 2 * self.step))
        return side * np.inf

    def natural(self, u: Any) -> np.ndarray:
        """Return the parameter at a coordinate."""
        with quiet():
            return np.sinh(u) if self.parameter.wide else self.parameter.constrain(NUMPY, np.asarray(u))

    def coordinate(self, value: np.ndarray) -> np.ndarray:
        """Undo `natural`."""
        with quiet():
            u = np.arcsinh(value) if self.parameter.wide else self.parameter.unconstrain(NUMPY, value)
        return np.clip(u, -30, 30) if self.parameter.bounded else u


def bootstrap(
    likelihood: Likelihood, method: str, start: np.ndarray, replications: int, rng: np.random.Generator
) -> batches.Batch:
    """Estimate again on observations drawn with replacement, with their censoring and covariates."""
    data, n = likelihood.data, likelihood.data.n_observations
    blocks, results = split(likelihood.family, data), []
    together = 1 if likelihood.design else max(1, 500_000 // (len(data) if method == "ml" else n))
    for done in range(0, replications, together):
        size = min(together, replications - done)
        samples: Any
        if method == "ml":
            counts = resample(data, size, rng)
            samples = [
                [b._replace(weight=b.weight * count[b.rows]).take(count[b.rows] > 0) for b in blocks]
                for count in counts
            ]
            samples = [[block for block in sample if block.rows.size] for sample in samples]
        else:
            samples = np.sort(rng.choice(sorted_sample(likelihood, method), size=(size, n)))
        if likelihood.design:
            surface = Surface.of(likelihood.with_blocks(samples[0]))
            minima = surface.minimise(surface.chart.enter(start)[None], iterations=40, tolerance=1e-5)
            firm = (surface.covariance(minima).diagonal(axis1=1, axis2=2) < LIMIT).all(axis=1)
            results.append(
                (surface.chart.leave(minima.point), minima.point * np.nan, minima.converged & firm)
            )
        else:
            results.append(batches.refit(likelihood, method, samples, start))
    return batches.Batch(*(np.concatenate(part) for part in zip(*results)))
