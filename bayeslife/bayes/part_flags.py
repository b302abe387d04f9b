"""Reasons to doubt the posterior of a family with parts or a threshold."""

import numpy as np

from ..classical.optimiser.unbounded import spurious_parts, touches_threshold
from ..data.containers import Lifetimes
from ..distributions.composites.structure import is_composite
from ..model.likelihood import Likelihood
from ..model.redundancy import redundancy_flags

_DRAWS = 100
_MOST_TERMS = 20_000  # with more, no few failures can hold a part
_ROUNDED = "If the times were rounded, say so with Lifetimes.from_intervals(t - step / 2, t + step / 2)."


def _first_failure_is_tied(likelihood: Likelihood) -> bool:
    data = likelihood.data
    assert isinstance(data, Lifetimes)
    exact = (data.lower == data.upper) & (data.count > 0)
    time = data.time[exact]
    return bool(time.size) and data.count[exact][time == time.min()].sum() > 1


def part_flags(likelihood: Likelihood, flat: np.ndarray) -> dict[str, str]:
    """Flag a family that is not identified, and draws that owe their likelihood to a spike."""
    if not is_composite(likelihood.family):
        return {}
    name, flags = likelihood.family.name, redundancy_flags(likelihood.scaling)
    if likelihood.size > _MOST_TERMS:
        return flags
    points = flat[np.linspace(0, len(flat) - 1, _DRAWS).astype(int)]
    if (share := spurious_parts(likelihood, points).mean()) > 0.5:
        flags["spike"] = (
            f"In {share:.0%} of the draws of {name}, a narrow part rests on only a few failure times, so it "
            f"is no evidence of a subpopulation. {_ROUNDED} Otherwise use fewer parts, or state a prior for "
            "their shapes."
        )
    elif _first_failure_is_tied(likelihood) and touches_threshold(likelihood, points):
        flags["spike"] = (
            f"Some draws of {name} put the threshold on the first failure time, which several units share. "
            f"The posterior may then be improper. {_ROUNDED}"
        )
    return flags
