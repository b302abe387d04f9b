"""What formulaic's transforms would learn if each row were repeated once for each of its units.

Each function returns the transform's state, given the values, their weights, and its options by name.
"""

from typing import Any

import numpy as np

from .transforms import CUBIC_SPLINES, SCALINGS, from_formulaic

type State = dict[str, Any]


def learn(name: str, x: np.ndarray, weights: np.ndarray, options: list[Any], keywords: State) -> State:
    """Return the state of a transform in `LEARNED`."""
    state: State = {}
    seen = x[weights > 0] if name in CUBIC_SPLINES else x
    from_formulaic(name)(seen, *options, **keywords, _state=state)
    if name in SCALINGS:
        given = dict(zip(("center", "scale"), options)) | keywords
        return state | _moments(x, weights, given, state)
    if name == "poly":
        return _recurrence(x, weights, len(state["alpha"])) if state else state
    if name == "bs":
        given = dict(zip(("df", "knots", "degree"), options)) | keywords
        return state | _knots(x, weights, given, state) if given.get("df") else state
    if "center" in [option for option in (*options, *keywords.values()) if isinstance(option, str)]:
        basis = from_formulaic(name)(x, *options, **keywords, _state=state | {"constraints": None})
        state["constraints"] = np.average(list(basis.values()), axis=1, weights=weights)[None]
    return state


def _moments(x: np.ndarray, weights: np.ndarray, given: State, state: State) -> State:
    centre = np.average(x, axis=0, weights=weights) if given.get("center", True) is True else state["center"]
    if state["scale"] is None or given.get("scale", given.get("rescale", True)) is not True:
        return {"center": centre}
    squares = weights @ (x if centre is None else x - centre) ** 2
    return {"center": centre, "scale": np.sqrt(squares / (weights.sum() - state["ddof"]))}


def _recurrence(x: np.ndarray, weights: np.ndarray, degree: int) -> State:
    """Return the coefficients of the three-term recurrence of orthogonal polynomials."""
    alpha, norms = {}, {-1: 1.0}
    earlier, last = np.zeros_like(x), np.ones_like(x)
    for k in range(degree + 1):
        norms[k] = weights @ last**2
        alpha[k] = weights @ (x * last**2) / norms[k]
        earlier, last = last, (x - alpha[k]) * last - norms[k] / norms[k - 1] * earlier
    return {"alpha": alpha, "norms2": norms}


def _knots(x: np.ndarray, weights: np.ndarray, given: State, state: State) -> State:
    """Put the inner knots of a B-spline at the quantiles of the units."""
    knots, ends = np.array(state["knots"]), given.get("degree", 3) + 1
    if given.get("extrapolation") != "extend":
        weights = np.where((knots[0] <= x) & (x <= knots[-1]), weights, 0.0)
    order = np.argsort(x)
    units = np.cumsum(weights[order]).round(6)
    rank = (units[-1] - 1) * np.linspace(0, 1, len(knots) - 2 * ends + 2)[1:-1]
    below, above = (x[order][np.searchsorted(units[:-1], np.floor(rank) + k, "right")] for k in (0, 1))
    knots[ends:-ends] = below + rank % 1 * (above - below)
    return {"knots": knots.tolist()}
