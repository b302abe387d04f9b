"""Optima on a wall: the edge of the region in which a user's formula is a law.

Beyond a wall the loss is infinite, so Newton's method stops wherever it first touches one.
"""

import numpy as np

from ..distributions.custom import has_walls
from .newton import Minima
from .surface import Surface

_TOUCH = 1e-3  # a wall within this distance, in the chart's coordinates, may have stopped the descent


def _blocked(surface: Surface, point: np.ndarray, reach: float) -> dict[int, int]:
    """Return the coordinates in which a short step crosses a wall, each with the side of the step."""
    steps = reach * np.eye(point.size)
    beyond = np.isinf(surface(np.stack([point - steps, point + steps]), np.zeros(2, dtype=int)))
    return {int(j): 2 * int(side) - 1 for side, j in zip(*np.nonzero(beyond))}


def along_wall(surface: Surface, best: Minima) -> tuple[Minima, dict[int, int]]:
    """Follow the wall at which ``best`` lies, if any; return the optimum and the coordinates it blocks."""
    point, value = best.point[0], best.value[0]
    if not has_walls(surface.likelihood.family) or not _blocked(surface, point, _TOUCH):
        return best, {}
    from scipy.optimize import minimize

    def loss(trial: np.ndarray) -> float:
        inside = (np.abs(trial) <= surface.limit).all()
        return float(surface(trial[None, None], np.zeros(1, dtype=int))[0, 0]) if inside else 1e300

    for _ in range(8):  # a simplex collapses against the wall, so it is opened again until nothing is gained
        inward = [-_blocked(surface, point, 0.1).get(j, -1) for j in range(point.size)]
        simplex = np.vstack([point, point + 0.1 * np.diag(inward)])
        options = {"initial_simplex": simplex, "xatol": 1e-8, "fatol": 1e-10}
        found = minimize(loss, point, method="Nelder-Mead", options=options)
        point, value, gain = found.x, found.fun, value - found.fun
        if gain < 1e-8:
            break
    if blocked := _blocked(surface, point, 1e-5):
        return best._replace(point=point[None], value=np.array([value])), blocked
    return surface.minimise(point[None]), {}
