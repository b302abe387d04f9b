"""What the rest of the package may ask about the way in which some data were observed."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...data.containers import Data
from ...distributions.base import BaseFamily

TRUNCATIONS = ("entry", "cutoff", "window")
"""The kinds of term that divide by the chance of being seen: after an entry, by a cutoff, or both."""

type LawOfRows = Callable[[np.ndarray], Any]
"""Given positions of rows, returns their frozen law, whose parameters broadcast to (draws, rows)."""


class Scheme(Protocol):
    """A way of observing lifetimes, bound to one data set. ``scheme_of(data)`` returns it.

    A *row* of the data stands for ``count`` equal *units*. A *life* is one row, or several that continue one
    another. An *observation* is what is independent of the rest, and so what cross-validation leaves out and
    the bootstrap draws: one unit of a row, or a subject with all its rows.
    """

    is_paired: bool  # whether a row has two times
    independent_rows: bool  # whether each unit of a row is an observation

    @property
    def data(self) -> Data:
        """The data that were observed."""

    def blocks(self, family: BaseFamily) -> "list[Block]":
        """Return the terms for one unit of each row, or raise a `DataError` for rows that cannot occur.

        A row's terms must not depend on other rows, since large data are evaluated in pieces.
        """

    @property
    def observation(self) -> np.ndarray:
        """The observation that each row belongs to, numbered in order of appearance."""

    @property
    def lives(self) -> "Lives":
        """The life that each row belongs to."""

    @property
    def at_risk(self) -> "RiskSet":
        """When each row was at risk. For a pair, that is until its first failure."""

    @property
    def censored(self) -> np.ndarray:
        """Whether each row has units, and ends their lives without any failure."""

    def whole_lives(self) -> Data:
        """Return the data with one row for each life."""

    def replicate(self, law_of_rows: LawOfRows, draws: int, rng: np.random.Generator) -> "Replicates":
        """Draw a new life for each unit of `whole_lives`, and observe it as the data were observed."""

    @property
    def recorded(self) -> "Recorded":
        """The data as plain numbers, for ArviZ and for saved files."""

    @classmethod
    def restore(cls, columns: Mapping[str, np.ndarray], settings: Mapping[str, Any]) -> Data:
        """Rebuild the data from what was `recorded`, with the same checks as for new data."""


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
