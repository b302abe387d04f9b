"""How far a threshold can go: up to the first failure that it must precede."""

from collections.abc import Collection, Sequence

from ..distributions.base import BaseFamily
from ..distributions.composites.structure import first_threshold, part_family, sees_time_itself
from ..distributions.form import TIME
from .terms import Block

_FAILURES = ("exact", "left", "interval")


def first_failure(blocks: Sequence[Block], prefix: str = "") -> float | None:
    """Return the earliest time by which some unit had failed; ``prefix`` picks the terms of one cause."""
    kinds = [prefix + kind for kind in _FAILURES]
    return min((float(block.columns[-1].min()) for block in blocks if block.kind in kinds), default=None)


def ceilings(family: BaseFamily, blocks: Sequence[Block], targets: Collection[str] = ()) -> dict[str, float]:
    """Return, by threshold, the time at which the likelihood drops to 0.

    A threshold that covariates move, through the ``targets``, has no one such time, and is left out.
    """
    if TIME in targets:
        return {}
    found = [(first_threshold(family), first_failure(blocks))]
    for index, label in enumerate(family.causes if sees_time_itself(family) else ()):
        if f"{TIME}_{label}" not in targets:
            own = first_threshold(part_family(family, index))
            found.append((own, first_failure(blocks, f"cause {index} ")))
    return {name: time for name, time in found if name and time and name not in targets}
