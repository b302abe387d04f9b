"""A function of a position that is a sum of terms, some of them repeated over the rows of a table.

It is recorded while ordinary code runs on symbols. Every number and column is an input, so the machine code
for one recording serves all others with the same `Recording.key`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
from pytensor.graph.basic import Variable

from ..namespace import Array, Input, Namespace
from .graphs import signature


@dataclass
class Table:
    """Rows over which something is summed. A symbol stands for the current row's entry of a column."""

    columns: dict[Variable, np.ndarray]  # the numbers behind each symbol; the first column is the weight
    picks: dict[Variable, np.ndarray] = field(default_factory=dict)  # for each row, an index of the position
    terms: list[Variable] = field(default_factory=list)  # what is summed; the weight is a factor of each

    @property
    def symbols(self) -> list[Variable]:
        """All that changes from row to row."""
        return [*self.columns, *self.picks]


class Recording:
    """The inputs and the terms of such a function. A subclass chooses the kind of symbol."""

    xp: Namespace
    symbol: Callable[[], Variable]  # makes a new symbol for one number
    row_symbol: Callable[[], Variable]  # and for a number that changes from row to row

    def __init__(self, matrix: np.ndarray) -> None:
        self.matrix = np.array(matrix, dtype=float)
        self.numbers: dict[Variable, float] = {}
        self.tables: list[Table] = []
        self.xp = SimpleNamespace(**{**vars(self.xp), "constant": self._constant})
        self.total = self.xp.constant(0.0)  # the sum of the terms that belong to no table
        self.product = Table({self.row_symbol(): np.ones(matrix.shape[1])})
        [weight], entry = self.product.columns, self.pick(self.product, np.arange(matrix.shape[1]))
        self.product.terms = [self.column(self.product, row) * (weight * entry) for row in matrix]
        self.coordinates = [self.symbol() for _ in matrix]  # the matrix times the position's first entries

    def number(self, value: float | np.ndarray) -> Array:
        """Return an input that holds a number, or an array of such inputs."""
        if np.ndim(value):
            return np.fromiter(map(self.number, np.ravel(value)), dtype=object).reshape(np.shape(value))
        symbol = self.symbol()
        self.numbers[symbol] = float(value)
        return symbol

    def _constant(self, value: float) -> Array:
        return self.number(value) if isinstance(value, Input) else type(self).xp.constant(value)

    def table(self, weight: np.ndarray) -> Table:
        """Begin a table whose rows have these weights."""
        self.tables.append(Table({self.row_symbol(): weight}))
        return self.tables[-1]

    def column(self, table: Table, values: np.ndarray) -> Variable:
        """Return the symbol of a new column."""
        symbol = self.row_symbol()
        table.columns[symbol] = values
        return symbol

    def pick(self, table: Table, indices: np.ndarray) -> Variable:
        """Return a symbol that stands, in each row, for the coordinate of the position with that index."""
        symbol = self.row_symbol()
        table.picks[symbol] = indices
        return symbol

    def add(self, term: Array, table: Table | None = None) -> None:
        """Add a term once, or for each row of a table with the row's weight."""
        if table is None:
            self.total = self.total + term
        else:
            weighted = table.symbols[0] * term
            table.terms = [table.terms[0] + weighted if table.terms else weighted]

    @property
    def size(self) -> int:
        """The number of coordinates that a position has."""
        tables = [self.product, *self.tables]
        return 1 + max(int(indices.max()) for table in tables for indices in table.picks.values())

    @property
    def key(self) -> tuple[object, ...]:
        """All that decides the code: the operations, but none of the inputs' values or lengths."""
        tables = [self.product, *self.tables]
        inputs = [*self.numbers, *self.coordinates, *(symbol for t in tables for symbol in t.symbols)]
        sizes = len(self.numbers), *((len(t.columns), len(t.picks), len(t.terms)) for t in tables)
        return type(self), sizes, signature(inputs, [self.total, *(term for t in tables for term in t.terms)])
