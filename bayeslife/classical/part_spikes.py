"""Optima of composite families that are accidents of one or two failures.

A threshold just before a failure, or a part that narrows onto one, can make the likelihood as large as one
likes. Near such a spike lie local optima, where a narrow part takes a few failures that happen to be close.
"""

import numpy as np

from .._errors import NoMaximumError
from ..distributions.composites.structure import (
    join_of,
    log_shares,
    part_family,
    position_among_failures,
    thresholds_of,
)
from ..model.blocks import Block
from ..model.likelihood import Likelihood
from ..numerics.arrays import NUMPY, quiet

_TOUCH = 1e-8  # of a failure time: a density that falls by 1% over so short a step is all but infinite


def _exact(likelihood: Likelihood) -> Block | None:
    return next((block for block in likelihood.blocks if block.kind == "exact"), None)


def touches_threshold(likelihood: Likelihood, point: np.ndarray) -> bool:
    """Tell whether some failure owes an all but infinite density to a threshold just before it."""
    if (block := _exact(likelihood)) is None or not thresholds_of(likelihood.family):
        return False
    later = block._replace(columns=(block.columns[0] * (1.0 + _TOUCH),))
    with quiet():
        return bool((likelihood.terms(block, point) - likelihood.terms(later, point) > 0.01).any())


def spurious_parts(likelihood: Likelihood, points: np.ndarray) -> np.ndarray:
    """Tell, for each point, whether a narrow part rests on too few distinct failures to be believed.

    That is no more failures than it has parameters, or a few more if it is very narrow and lies among others.
    Each regression coefficient can lay one more failure on a spike. A cause that the data name is exempt.
    """
    family, block = likelihood.family, _exact(likelihood)
    found = np.zeros(points.shape[:-1], dtype=bool)
    if block is None or (join := join_of(family)) is None:
        return found
    coefficients = len(likelihood.scaling.coefficients)
    with quiet():
        shares = log_shares(
            NUMPY, likelihood.model._form, block.columns[0], likelihood.at(points, block.rows)
        )
        _, same, ties = np.unique(block.columns[0], return_inverse=True, return_counts=True)
        values = likelihood.scaling.values(NUMPY, list(np.moveaxis(points, -1, 0)))
        for index, part in enumerate(join.parts):
            size = len(part_family(family, index)._parameters)
            if size < 2 or part.label in likelihood.scaling.causes:
                continue
            share = np.exp(shares[index])
            claimed, apart = (share / ties[same]).sum(axis=-1), share.max(axis=-1) > 0.99
            low, high = (position_among_failures(part.chain, p, values) for p in (0.25, 0.75))
            width = (high - low) / likelihood.scaling.spread
            found |= (claimed > 0.5) & (claimed < size + 0.5) & (width < 0.3)
            found |= (claimed > 0.5) & (claimed < size + coefficients + 0.5) & (width < 0.1)
            found |= (claimed > 0.5) & (claimed < 3 * size + 3) & (width < 0.1) & ~apart
    return found


def no_threshold(likelihood: Likelihood) -> NoMaximumError:
    """Return the error for a likelihood that only rises as a threshold nears a failure."""
    ceilings = list(likelihood.scaling.ceilings.values())
    failure = f"the first failure, {ceilings[0]:g}" if len(ceilings) == 1 else "a failure"
    spacings = "method='mps', or " * (likelihood.data.is_complete and not likelihood.design)
    return NoMaximumError(
        f"The likelihood of {likelihood.family.name} has no regular maximum on these data: it is unbounded, "
        f"and rises all the way as the threshold nears {failure}. Use {spacings}a posterior from bl.fit.",
        "unbounded",
    )
