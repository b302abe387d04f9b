"""Derivatives of a regression: each row is differentiated in its shifts, and the chain rule does the rest.

The cost then grows with the number of targets, and hardly with the number of coefficients.
"""

import numpy as np

from ..model.coordinates.reparameterization import Reparameterization
from ..model.likelihood import Likelihood, chunks
from . import newton


def derivatives_by_rows(
    likelihood: Likelihood, reparam: Reparameterization, points: np.ndarray, axes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the gradient and the Hessian of the negative log likelihood at points of a chart.

    ``axes`` are the optimiser's, and set the steps.
    """
    stiffness = ((axes / (axes * axes).sum(axis=-1, keepdims=True)) ** 2).sum(axis=1)
    steps = 2e-4 * np.minimum(1.0, np.sqrt(likelihood.data.n_observations / stiffness))
    gradients, hessians = zip(*(_at(likelihood, reparam, *member) for member in zip(points, steps)))
    return np.array(gradients), np.array(hessians)


def _at(
    likelihood: Likelihood, reparam: Reparameterization, point: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    scaling = likelihood.scaling
    own, parts = scaling.slopes.start, [part for part in scaling.regressions if part.size]
    places = [scaling.places[part] for part in parts]
    h = np.concatenate([steps[:own], [steps[place].min() for place in places]])
    moves = np.vstack([np.zeros(h.size), newton.stencil(h.size) * h])
    around = np.tile(point, (len(moves), 1))
    around[:, :own] += moves[:, :own]
    s = reparam.to_standard(around)
    gradient, hessian = np.zeros(point.size), np.zeros((point.size, point.size))
    for block in likelihood.blocks:
        for piece in (block.take(rows) for rows in chunks(block.rows.size, len(moves) // 3)):
            shifts = dict(likelihood.shifts(s[0], piece.rows))
            for i, part in enumerate(parts, own):
                shifts[part.target] = shifts[part.target] + moves[:, i, None]
            terms = -piece.weight * likelihood.terms(piece, s, shifts)
            first, second = newton.differences((terms[1:] - terms[0]).T, h.size)
            first, second = first / h, second / np.outer(h, h)
            gradient[:own] += first[:, :own].sum(axis=0)
            hessian[:own, :own] += second[:, :own, :own].sum(axis=0)
            columns = [part.inputs[piece.rows, : part.size] for part in parts]
            for i, (place, x) in enumerate(zip(places, columns), own):
                gradient[place] += first[:, i] @ x
                hessian[:own, place] += second[:, :own, i].T @ x
                for j, (other, y) in enumerate(zip(places, columns), own):
                    hessian[place, other] += (x.T * second[:, i, j]) @ y
    hessian[own:, :own] = hessian[:own, own:].T
    return gradient, hessian
