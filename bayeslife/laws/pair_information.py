"""The information about the three rates of a family of pairs, in closed form."""

from typing import Any

import numpy as np

from ..distributions.pairs.shocks import PairDefinition
from ..numerics.logspace import Array


def _of_logs(rates: list[Array], terms: list[tuple[Array, tuple[int, int, int]]]) -> np.ndarray:
    """Return minus the Hessian of a sum of terms count * log(the sum of the marked rates)."""
    stacked = np.stack(rates, axis=-1)
    parts = [np.multiply.outer(count / (stacked @ mark) ** 2, np.outer(mark, mark)) for count, mark in terms]
    return np.sum(parts, axis=0)


def from_counts(family: PairDefinition, rates: list[Array], n1: Array, n2: Array, n3: Array) -> np.ndarray:
    """Return the information in complete pairs, from the number in which each shock came first."""
    terms = [(n1, (1, 0, 0)), (n2, (0, 1, 0)), (n3, (0, 0, 1)), (n2, (1, 0, 1)), (n1, (0, 1, 1))]
    if not family.singular:
        terms += [(n1 + n2, (1, 1, 1)), (-(n1 + n2), (1, 1, 0))]
    return _of_logs(rates, terms)


def observed(family: PairDefinition, rates: list[Array], x1: Array, x2: Array, pairs: Any) -> np.ndarray:
    """Return the observed information. ``pairs`` supplies events, counts and rounding, if it has them."""
    e1, e2, count = (
        (pairs.event1, pairs.event2, pairs.count) if hasattr(pairs, "event1") else (np.True_, np.True_, 1)
    )

    def rows(chosen: Array) -> Array:
        return np.sum(count * chosen)

    if np.isnan(x1).any() or np.isnan(x2).any():
        raise ValueError("The pairs contain NaN.")
    censored = rows(~(e1 & e2)) and not (family.singular and family.sign > 0)
    if censored or getattr(pairs, "resolution", None):
        raise ValueError(
            f"{family.name} has no closed-form information for {'censored' if censored else 'rounded'} "
            "pairs. bl.estimate(pairs, family) gives standard errors."
        )
    first, second, tied = (rows(e1 & e2 & order) for order in (x1 < x2, x1 > x2, x1 == x2))
    if tied and not family.singular:
        raise ValueError(f"{family.name} has no diagonal, so these tied pairs have probability zero.")
    alone = [
        (rows(e1 & ~e2 & (x1 <= x2)), (1, 0, 0)),
        (rows(e2 & ~e1 & (x2 <= x1)), (0, 1, 0)),
        (rows(e1 & ~e2 & (x1 > x2)), (1, 0, 1)),
        (rows(e2 & ~e1 & (x2 > x1)), (0, 1, 1)),
    ]
    first, second = (first, second) if family.sign > 0 else (second, first)
    return from_counts(family, rates, first, second, tied) + _of_logs(rates, alone)
