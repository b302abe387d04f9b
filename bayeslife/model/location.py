"""Where a sample lies in time.

That sets the standard coordinates, the first guess and the default priors, and how far a threshold can go.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._errors import DataError
from ..data.records import TRUNCATIONS, Block
from ..distributions.base import BaseFamily
from ..distributions.composites import structure
from ..distributions.domains import Support
from ..distributions.form import TIME
from ..numerics.arrays import NUMPY, quiet
from .causes import is_cause

_FAILED = {"right": 0, "neither": 0, "one": 1}  # how many of a kind's times are those of failures; else all


class Location(NamedTuple):
    """A sample on the scale of log time."""

    centre: float = 0.0  # the mean over the failures
    spread: float = 1.0  # the standard deviation of all times about the centre
    share: float = 0.5  # failed by the centre
    beyond: float = 0.0  # for this and the next, see `Scaling`
    slack: float = 0.0


def _marks(block: Block, support: Support) -> Iterator[tuple[np.ndarray, np.ndarray, bool]]:
    """Yield log times, their weights, and whether they are failures. Some may not be finite."""
    ends = [support.forward(NUMPY, column)[0] for column in block.times]
    if block.kind == "rectangle":
        for low, high in (ends[:2], ends[2:]):
            yield high, block.weight, True
            yield np.where(np.isfinite(high), np.nan, low), block.weight, False
    elif block.kind not in TRUNCATIONS and not is_cause(block.kind):
        weight = block.weight / 2 if block.kind == "interval" else block.weight
        yield from ((z, weight, i < _FAILED.get(block.kind, 2)) for i, z in enumerate(ends))


def locate(blocks: Sequence[Block], support: Support) -> Location:
    """Return where the terms lie."""
    with quiet():
        marks = sorted((mark for block in blocks for mark in _marks(block, support)), key=lambda m: not m[2])
    if not any(np.isfinite(z).any() for z, _, _ in marks):
        return Location()
    z, weight = (np.concatenate([mark[i] for mark in marks]) for i in (0, 1))
    failed = np.concatenate([np.full(part.size, is_failure) for part, _, is_failure in marks])
    if not (finite := np.isfinite(z)).all():
        z, weight, failed = z[finite], weight[finite], failed[finite]
    units, failures = weight.sum(), weight * failed
    used = failures if failed.any() else weight
    centre = float((used * z).sum() / used.sum())
    spread = float(np.sqrt((weight * (z - centre) ** 2).sum() / units))
    share = float(((failures * (z <= centre)).sum() + 0.5) / (units + 1.0))
    # At a constant hazard, a typical life is the time observed times the units for each failure.
    slack = float(np.log(max(units / max(failures.sum(), 1.0), 1.0)))
    later = max(float((weight * z).sum() / units) - centre, 0.0) if slack else 0.0
    least = abs(centre) if support.lower == -np.inf else 1.0  # what the rounding of positions scales with
    return Location(centre, spread if spread > 1e-12 * least else 1.0, share, later + slack, slack)


def first_failure(blocks: Sequence[Block], prefix: str = "") -> float | None:
    """Return the earliest time by which some unit had failed; ``prefix`` picks the terms of one cause."""
    kinds = [prefix + kind for kind in ("exact", "left", "interval")]
    return min((float(block.columns[-1].min()) for block in blocks if block.kind in kinds), default=None)


def _first_failures(
    family: BaseFamily, blocks: Sequence[Block], targets: Collection[str]
) -> Iterator[tuple[BaseFamily, float | None]]:
    """Yield the family and each of its causes with its first failure, unless covariates stretch its time."""
    if TIME in targets:
        return
    yield family, first_failure(blocks)
    for index, label in enumerate(family.causes if structure.sees_time_itself(family) else ()):
        if f"{TIME}_{label}" not in targets:
            yield structure.part_family(family, index), first_failure(blocks, f"cause {index} ")


def ceilings(family: BaseFamily, blocks: Sequence[Block], targets: Collection[str] = ()) -> dict[str, float]:
    """Return, by threshold, the time at which the likelihood drops to 0.

    A threshold that covariates move, through the ``targets``, has no one such time, and is left out.
    """
    found = [(structure.first_threshold(law), time) for law, time in _first_failures(family, blocks, targets)]
    return {name: time for name, time in found if isinstance(name, str) and time and name not in targets}


def check_fixed_thresholds(family: BaseFamily, blocks: Sequence[Block], targets: Collection[str]) -> None:
    """Refuse a threshold that is held at a time by which some unit had failed."""
    for law, failure in _first_failures(family, blocks, targets):
        threshold = structure.first_threshold(law)
        if failure is not None and isinstance(threshold, float) and failure <= threshold:
            raise DataError(
                f"{family.name} allows no failure up to its threshold of {threshold:g}, but a unit had "
                f"failed by {failure:g}. Fix the threshold below that, or leave it free."
            )
