"""What schemes share: rows that are lives and observations of their own, and the sorting into blocks."""

from functools import cached_property

import numpy as np

from ...data.checks import reject
from ...data.containers import Data
from ...data.records import TRUNCATIONS, Block, Lives
from ...distributions.base import BaseFamily, definition_of
from ..causes import Kinds


class IndependentRows[D: Data]:
    """The part of `Scheme` that follows if each row is a whole life, and independent of the others."""

    independent_rows = True

    def __init__(self, data: D) -> None:
        self.data = data

    @cached_property
    def observation(self) -> np.ndarray:
        return np.arange(len(self.data))

    @cached_property
    def lives(self) -> Lives:
        rows = np.arange(len(self.data))
        return Lives(rows, rows)

    def whole_lives(self) -> D:
        return self.data


def as_blocks(kinds: Kinds, used: np.ndarray) -> list[Block]:
    """Return a block for each kind of term that a ``used`` row has. Weights are 1, or -1 for truncation."""
    blocks = []
    for kind, (chosen, *columns) in kinds.items():
        rows = np.flatnonzero(chosen & used)
        if rows.size:
            weight = np.full(rows.size, -1.0 if kind in TRUNCATIONS else 1.0)
            blocks.append(Block(kind, tuple(column[rows] for column in columns), rows, weight))
    return blocks


def reject_outside(family: BaseFamily, bad: np.ndarray) -> None:
    """Refuse the ``bad`` rows, whose times the family cannot produce."""
    problem = f"The time lies outside {definition_of(family).support}, the support of {family.name},"
    reject(bad, problem, "Choose a family whose support covers the data, or change the unit.")
