"""Whether the data contradict the priors of a user's model; the test is that of ``priors/conflict.py``."""

from collections.abc import Callable, Sequence

import numpy as np
from pytensor.graph import Variable
from scipy import optimize

from ...numerics.arrays import quiet
from ..priors.conflict import LEVEL, conflict_p
from .graphs import AtDraws
from .trace import Trace

_MOST_PARAMETERS = 50  # with more, the search would be slow, and the priors are there to shrink
_STEP = 1e-4  # in posterior standard deviations


def _maximum(function: Callable[[np.ndarray], np.ndarray], size: int) -> tuple[np.ndarray, float]:
    """Climb from 0. The function takes many places at once, which makes its gradient cheap."""
    steps = np.vstack([np.zeros(size), _STEP * np.eye(size)])

    def loss(place: np.ndarray) -> tuple[float, np.ndarray]:
        values = -function(place + steps)
        return (
            (values[0], (values[1:] - values[0]) / _STEP) if np.isfinite(values).all() else (1e300, 0 * place)
        )

    with quiet():
        found = optimize.minimize(loss, np.zeros(size), jac=True, options={"maxiter": 60, "gtol": 1e-3})
    return found.x, -found.fun


def contradicted(
    trace: Trace,
    outputs: Sequence[Variable],
    total: Callable[[list[np.ndarray]], np.ndarray],
    loglik: np.ndarray,
) -> list[str]:
    """Return the variables whose priors the data contradict. ``total`` takes ``outputs`` to a log likelihood.

    The likelihood is maximised from a draw of median fit, whose effects are held.
    """
    model, free, start = trace.model, list(trace.draws), int(np.argsort(loglik)[loglik.size // 2])
    draws = {rv: trace.unconstrained(rv) for rv in free}
    moved = [rv for rv in free if rv not in trace.latent and draws[rv].dtype.kind == "f"]
    edges = np.cumsum([0, *(draws[rv][0].size for rv in moved)])
    if not 0 < edges[-1] <= _MOST_PARAMETERS:
        return []
    spreads = {rv: draws[rv].std(axis=0) for rv in moved}
    function = AtDraws(
        model.replace_rvs_by_values([*free, *outputs]), [model.rvs_to_values[rv] for rv in free], []
    )

    def at(places: np.ndarray) -> list[np.ndarray]:
        values = {rv: np.repeat(draws[rv][[start]], len(places), axis=0) for rv in free}
        for rv, part in zip(moved, np.split(places, edges[1:-1], axis=1)):
            values[rv] += spreads[rv] * part.reshape(values[rv].shape)
        return function(list(values.values()), [])

    best, greatest = _maximum(lambda places: total(at(places)[len(free) :]), edges[-1])
    if conflict_p(loglik, greatest, edges[-1]) >= LEVEL:
        return []
    both = dict(zip(free, at(np.array([0 * best, best]))))
    costs = np.array([before - after for before, after in trace.log_densities(moved, both)])
    return [
        rv.name for rv, cost in zip(moved, costs) if cost > max(1.0, np.nanmax(costs) / 4) or cost == np.inf
    ]
