"""What a `Scheme` says about the rows of its data, as plain records."""

from typing import Any, NamedTuple

import numpy as np

TRUNCATIONS = ("entry", "cutoff", "window")
"""The kinds of term that divide by the chance of being seen: after an entry, by a cutoff, or both."""


class Block(NamedTuple):
    """Log likelihood terms of one kind: their arguments, the row of each, and its weight in the sum."""

    kind: str  # see ``term`` in model/blocks.py
    columns: tuple[np.ndarray, ...]
    rows: np.ndarray
    weight: np.ndarray

    @property
    def times(self) -> tuple[np.ndarray, ...]:
        """The columns that hold times. They come first."""
        return self.columns[: {"fused": 1, "one": 2}.get(self.kind)]

    def take(self, index: np.ndarray | slice) -> "Block":
        """Return some of the terms."""
        return Block(self.kind, tuple(c[index] for c in self.columns), self.rows[index], self.weight[index])


class Lives(NamedTuple):
    """For each row, the rows that start and end its life."""

    first_row: np.ndarray
    last_row: np.ndarray

    @property
    def starts(self) -> np.ndarray:
        """Whether each row starts a life."""
        return self.first_row == np.arange(self.first_row.size)

    @property
    def ends(self) -> np.ndarray:
        """Whether each row ends a life."""
        return self.last_row == np.arange(self.last_row.size)


class RiskSet(NamedTuple):
    """Each row was seen to work from ``entry`` to ``lower``, and had failed by ``upper``."""

    origin: float  # the entry of a unit that was watched from the start: 0, or -inf on the real line
    entry: np.ndarray
    lower: np.ndarray
    upper: np.ndarray  # inf if no failure was seen
    cutoff: np.ndarray  # the unit was seen only because it failed by this age; else inf

    @property
    def late(self) -> np.ndarray:
        """Whether each row entered after the origin."""
        return self.entry > self.origin

    @property
    def has_cutoff(self) -> bool:
        """Whether any row is right-truncated."""
        return bool(self.cutoff.min() < np.inf)


class Replicates(NamedTuple):
    """Simulated data, by draw and life."""

    lifetime: np.ndarray  # uncensored
    time: np.ndarray  # as it would have been recorded
    event: np.ndarray
    lower: np.ndarray  # when the unit was last seen working
    cause: np.ndarray | None = None  # the position among the family's causes; -1 for a survivor


class Recorded(NamedTuple):
    """Data as plain numbers."""

    event: np.ndarray  # whether each time in ``np.asarray(data)`` is a failure
    columns: dict[str, np.ndarray]  # all that the likelihood reads of each row
    settings: dict[str, Any]  # what else it takes to restore the data, such as labels
