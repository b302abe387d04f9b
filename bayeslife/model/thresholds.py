"""How far a threshold can go: up to the first failure that it must precede."""

from collections.abc import Collection, Iterator, Sequence

from .._errors import DataError
from ..distributions.base import BaseFamily
from ..distributions.composites.structure import (
    first_threshold,
    fixed_threshold,
    part_family,
    sees_time_itself,
)
from ..distributions.form import TIME
from .blocks import Block

_FAILURES = ("exact", "left", "interval")


def first_failure(blocks: Sequence[Block], prefix: str = "") -> float | None:
    """Return the earliest time by which some unit had failed; ``prefix`` picks the terms of one cause."""
    kinds = [prefix + kind for kind in _FAILURES]
    return min((float(block.columns[-1].min()) for block in blocks if block.kind in kinds), default=None)


def _first_failures(
    family: BaseFamily, blocks: Sequence[Block], targets: Collection[str]
) -> Iterator[tuple[BaseFamily, float | None]]:
    """Yield the family and each of its causes with its first failure, unless covariates stretch its time."""
    if TIME in targets:
        return
    yield family, first_failure(blocks)
    for index, label in enumerate(family.causes if sees_time_itself(family) else ()):
        if f"{TIME}_{label}" not in targets:
            yield part_family(family, index), first_failure(blocks, f"cause {index} ")


def ceilings(family: BaseFamily, blocks: Sequence[Block], targets: Collection[str] = ()) -> dict[str, float]:
    """Return, by threshold, the time at which the likelihood drops to 0.

    A threshold that covariates move, through the ``targets``, has no one such time, and is left out.
    """
    found = [(first_threshold(law), time) for law, time in _first_failures(family, blocks, targets)]
    return {name: time for name, time in found if name and time and name not in targets}


def check_fixed_thresholds(family: BaseFamily, blocks: Sequence[Block], targets: Collection[str]) -> None:
    """Refuse a threshold that is held at a time by which some unit had failed."""
    for law, failure in _first_failures(family, blocks, targets):
        threshold = fixed_threshold(law)
        if failure is not None and threshold is not None and failure <= threshold:
            raise DataError(
                f"{family.name} allows no failure up to its threshold of {threshold:g}, but a unit had "
                f"failed by {failure:g}. Fix the threshold below that, or leave it free."
            )
