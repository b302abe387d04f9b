"""Newton's method with a trust region, for a whole batch of starts or data sets at once.

Derivatives are central differences along the axes of the last Hessian, scaled to its curvature. That keeps
their accuracy in long, narrow valleys, and asks nothing of an objective but to broadcast.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import quiet

Objective = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Maps points of shape (batch, trials, k), and each batch member's number, to values (batch, trials)."""
Quadratic = tuple[np.ndarray, np.ndarray]  # gradients and Hessians
Derivatives = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], Quadratic]
"""Maps points, values, axes and batch numbers to gradients and Hessians."""

_FALLBACKS = np.array([3.0, 0.4, 0.1, 0.02])  # multiples of a step, tried if it gains other than predicted


class Minima(NamedTuple):
    """Where each member of a batch ended."""

    point: np.ndarray
    value: np.ndarray
    hessian: np.ndarray
    converged: np.ndarray

    def take(self, index: np.ndarray | slice | list[int]) -> "Minima":
        return Minima(*(part[index] for part in self))

    def join(self, other: "Minima") -> "Minima":
        return Minima(*(np.concatenate(part) for part in zip(self, other)))


@cache
def stencil(k: int) -> np.ndarray:
    """Return the offsets at which `differences` needs values."""
    eye, (i, j) = np.eye(k), np.triu_indices(k, 1)
    return np.concatenate([eye, eye[i] + eye[j], -eye, -eye[i] - eye[j]])


@cache
def _pairs(k: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(k, 1)


def differences(rises: np.ndarray, k: int) -> Quadratic:
    """Return gradient and Hessian from the rise of a function at the `stencil`, on the last axis."""
    half, (i, j) = rises.shape[-1] // 2, _pairs(k)
    curvature = rises[..., :half] + rises[..., half:]
    hessian = np.empty((*rises.shape[:-1], k, k))
    hessian[..., range(k), range(k)] = curvature[..., :k]
    mixed = curvature[..., k:] - curvature[..., i] - curvature[..., j]
    hessian[..., i, j] = hessian[..., j, i] = 0.5 * mixed
    return 0.5 * (rises[..., :k] - rises[..., half : half + k]), hessian


def by_differences(
    objective: Objective, point: np.ndarray, value: np.ndarray, axes: np.ndarray, which: np.ndarray
) -> Quadratic:
    """Return the derivatives of any objective. Each row of ``axes`` is one direction; they are orthogonal."""
    k = point.shape[-1]
    # Rounding error grows with the value, so the step must too.
    axes = axes * np.minimum(2e-5 * np.sqrt(600.0 + np.abs(value)), 0.02)[:, None, None]
    rises = objective(point[:, None] + stencil(k) @ axes, which) - value[:, None]
    gradient, hessian = differences(rises, k)
    back = axes / (axes * axes).sum(axis=-1, keepdims=True)
    return (gradient[:, None] @ back)[:, 0], back.mT @ hessian @ back


def minimise(
    objective: Objective,
    start: np.ndarray,
    *,
    limit: np.ndarray,
    free: np.ndarray | None = None,
    iterations: int = 100,
    tolerance: float = 1e-9,
    derivatives: Derivatives | None = None,
    width: float | np.ndarray = 0.1,
) -> Minima:
    """Minimise from each row of ``start``, within +-``limit``, moving only the coordinates marked ``free``.

    A member has converged when its Newton step would gain less than ``tolerance``. The objective returns inf
    where it is not defined. ``width``, for all or for each, is that of the valley at the start.
    """
    count, k = start.shape
    derivatives = derivatives or partial(by_differences, objective)
    point, eye = np.clip(start, -limit, limit), np.eye(k)
    hessians, converged = np.full((count, k, k), np.nan), np.zeros(count, dtype=bool)
    axes, radius = np.broadcast_to(width, count)[:, None, None] * eye, np.full(count, 2.0)
    with quiet():
        value = objective(point[:, None], np.arange(count))[:, 0]
        live = np.flatnonzero(np.isfinite(value))
        for _ in range(iterations if k else 0):
            if not live.size:
                break
            x, f = point[live], value[live]
            gradient, hessian = derivatives(x, f, axes[live], live)
            finite = np.isfinite(hessian).all(axis=(1, 2))
            if not finite.all():  # the stencil left the domain: shrink it, and in the end give up
                axes[live[~finite]] *= 0.01
                gradient[~finite], hessian[~finite] = 0.0, eye
            hessians[live[finite]] = hessian[finite]
            held = (np.abs(x) >= limit) & (gradient * x < 0)
            if free is not None:
                held |= ~free[live]
            if held.any():
                gradient = np.where(held, 0.0, gradient)
                hessian = np.where(held[:, :, None] | held[:, None, :], eye * (np.abs(hessian) + 1), hessian)
            curvature, vectors = np.linalg.eigh(hessian)
            directions, size = vectors.mT, np.maximum(np.abs(curvature), 1e-12)
            axes[live[finite]] = (directions / np.sqrt(np.maximum(size, 1.0))[:, :, None])[finite]
            slope = (directions @ gradient[:, :, None])[:, :, 0]
            full, reach = -slope / size, radius[live, None]
            step = np.clip(full, -reach, reach)
            predicted = -(slope * step + 0.5 * size * step * step).sum(axis=1)
            done = finite & (-(slope * np.clip(full, -1.0, 1.0)).sum(axis=1) < tolerance + 1e-14 * np.abs(f))

            def attempt(steps: np.ndarray, some: np.ndarray | slice) -> tuple[np.ndarray, np.ndarray]:
                moves = np.where(held[some, None], 0.0, steps @ directions[some])  # noqa: B023
                trials = np.clip(x[some, None] + moves, -limit, limit)  # noqa: B023
                return trials, objective(trials, live[some])  # noqa: B023

            trials, results = attempt(step[:, None], slice(None))
            best, lowest = trials[:, 0], results[:, 0]
            ratio, length = (f - lowest) / predicted, np.abs(step).max(axis=1)
            again = np.flatnonzero(finite & ~done & ~((ratio > 0.5) & (ratio < 1.2)))
            following = np.maximum(2.0 * length, radius[live])
            if again.size:
                # Stiff directions keep their full step while the flat ones are shortened or lengthened.
                bound = length[again, None, None] * _FALLBACKS[:, None]
                stretched = full[again, None] * np.where(size[again, None] < 1.0, 3.0, 1.0)
                steps = np.clip(full[again, None], -bound, bound)
                steps[:, :1] = np.clip(stretched, -bound[:, :1], bound[:, :1])
                steps[:, 1] = np.where(ratio[again, None] > 1.0, 2.5 * step[again], steps[:, 1])
                trials, results = attempt(steps, again)
                pick = results.argmin(axis=1)
                found = results[np.arange(again.size), pick]
                better = found < lowest[again]
                best[again[better]], lowest[again[better]] = trials[better, pick[better]], found[better]
                used = np.where(better, np.abs(steps[np.arange(again.size), pick]).max(axis=1), length[again])
                following[again] = np.where(lowest[again] < f[again], 2.0 * used, 0.004 * length[again])
            moved = lowest < f
            point[live[moved]], value[live[moved]] = best[moved], lowest[moved]
            radius[live] = np.minimum(following, 6.0)
            stuck = np.where(finite, ~moved & (following < 1e-7), np.abs(axes[live]).max(axis=(1, 2)) < 1e-12)
            converged[live] = done | (stuck & finite & (-(slope * full).sum(axis=1) < 1e-4))
            live = live[~done & ~stuck]
    return Minima(point, value, hessians, converged | (k == 0))
