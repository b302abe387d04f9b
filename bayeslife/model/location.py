"""Where a sample lies in time. That sets the standard coordinates, the first guess and the default priors."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..distributions.domains import Support
from ..numerics.arrays import NUMPY, quiet
from .blocks import TRUNCATIONS, Block
from .causes import is_cause

_FAILED = {"right": 0, "neither": 0, "one": 1}  # how many of a kind's times are those of failures; else all


class Location(NamedTuple):
    """A sample on the scale of log time.

    Attributes
    ----------
    centre, spread : float
        The mean over the failures, and the standard deviation of all times about it.
    share : float
        The share failed by the centre.
    beyond, slack : float
        See `Scaling`.
    """

    centre: float = 0.0
    spread: float = 1.0
    share: float = 0.5
    beyond: float = 0.0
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
