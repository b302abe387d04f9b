"""A family's log likelihood on one data set, for many parameter points at once."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._errors import DataError
from ..data.containers import Data, Pairs, in_file_terms
from ..distributions.catalogue import family as look_up
from ..distributions.chains.chain import Values
from ..distributions.shifts import with_intercept
from ..numerics.arrays import NUMPY, quiet
from ..numerics.logspace import Array
from . import compression
from .coordinates.standard import GROUP_EFFECT, Scaling
from .designs import Design, make_design
from .terms import Block, data_for, fuse, per_row, split, term

CHUNK = 12_000  # numbers in one temporary array: it then stays in the processor's cache
_COMPRESS_FROM = 500  # distinct terms


def chunks(length: int, width: int) -> Iterator[slice]:
    """Cut ``length`` items of ``width`` numbers each into slices of about `CHUNK` numbers."""
    step = max(1, CHUNK // max(1, width))
    return (slice(start, start + step) for start in range(0, length, step))


class Likelihood:
    """A family, data and perhaps a design. Points are standard coordinates on the last axis.

    Attributes
    ----------
    family
        The family, with an intercept in place of its scale if there is a formula.
    blocks : list of Block
        The terms, weighted by their counts.
    """

    def __init__(self, family: Any, data: Data, design: Design | None = None) -> None:
        located = with_intercept(family) if design else family  # this also checks that time can be scaled
        self.family = located if design and design.formula else family
        self.data, self.design = data, design
        try:
            blocks = [b._replace(weight=b.weight * data.count[b.rows]) for b in split(self.family, data)]
        except DataError as error:
            raise in_file_terms(error, data) from None
        self.blocks = blocks if design else [compression.collapse(block) for block in blocks]
        self._effects: np.ndarray | None = None
        centre, self.spread, self.share, beyond, slack = self._locate()
        self.scaling = Scaling(self.family, centre, beyond=beyond, slack=slack)
        if design:
            self.scaling = replace(
                self.scaling,
                coefficients=design.names,
                grouped=bool(design.labels),
                means=design.means,
                scales=design.scales,
            )
            taken = [*self.scaling.names, "chain", "draw", "group", GROUP_EFFECT]
            if clash := [name for name in design.names if taken.count(name) > 1]:
                raise ValueError(
                    f"The name of the covariate {clash[0]!r} is taken by the model. Rename the column."
                )

    @classmethod
    def of(
        cls, data: Any, family: Any, formula: str | None, covariates: Any, group: Any = None
    ) -> "Likelihood":
        """Build from what a user passes."""
        family = look_up(family)
        data = data_for(family, data)
        return cls(family, data, make_design(data, formula, covariates, group))

    def _locate(self) -> tuple[float, float, float, float, float]:
        """Return the typical log failure time, the spread of log times, and the share failed by then.

        The last two numbers are ``beyond`` and ``slack`` of `Scaling`.
        """
        failures, survivors = [], []
        with quiet():
            for block in self.blocks:
                ends = [self.family._chain.support.forward(NUMPY, column)[0] for column in block.columns]
                if block.kind == "rectangle":
                    failures += [(ends[1], block.weight), (ends[3], block.weight)]
                    survivors += [
                        (np.where(np.isfinite(ends[i + 1]), np.nan, ends[i]), block.weight) for i in (0, 2)
                    ]
                elif block.kind != "entry":
                    known = {"right": 0, "neither": 0, "one": 1}.get(block.kind, 2)
                    weight = block.weight / 2 if block.kind == "interval" else block.weight
                    failures += [(column, weight) for column in ends[:known]]
                    survivors += [(column, weight) for column in ends[known:2]]
        if not failures + survivors:
            return 0.0, 1.0, 0.5, 0.0, 0.0
        z, weight = (np.concatenate(part) for part in zip(*failures, *survivors))
        failed = np.arange(z.size) < sum(column.size for column, _ in failures)
        if not (finite := np.isfinite(z)).all():
            z, weight, failed = z[finite], weight[finite], failed[finite]
        if not z.size:
            return 0.0, 1.0, 0.5, 0.0, 0.0
        used = weight * failed if failed.any() else weight
        centre = float((used * z).sum() / used.sum())
        spread = float(np.sqrt((weight * (z - centre) ** 2).sum() / weight.sum()))
        share = ((weight * (failed & (z <= centre))).sum() + 0.5) / (weight.sum() + 1.0)
        # At a constant hazard, a typical life is the time observed times the units for each failure.
        slack = float(np.log(max(weight.sum() / max((weight * failed).sum(), 1.0), 1.0)))
        later = max(float((weight * z).sum() / weight.sum()) - centre, 0.0) if slack else 0.0
        return centre, spread if spread > 1e-12 else 1.0, float(share), later + slack, slack

    @property
    def size(self) -> int:
        """The number of terms."""
        return sum(block.rows.size for block in self.blocks)

    def with_blocks(self, blocks: list[Block]) -> "Likelihood":
        """Return the likelihood of other terms, in the same coordinates."""
        result = copy.copy(self)
        result.blocks = blocks
        result.__dict__.pop("_pieces", None)
        return result

    def with_effects(self, effects: np.ndarray) -> "Likelihood":
        """Return the likelihood with the group effects held, and no longer among the coordinates."""
        result = copy.copy(self)
        result._effects = effects
        return result

    def approximations(self, allowed: bool = True) -> Iterator["Likelihood"]:
        """Yield ever finer compressed versions, as long as they save work, and last the exact one."""
        if allowed and not self.design and self.size > _COMPRESS_FROM:
            for level in compression.LEVELS:
                support = self.family._chain.support
                result = self.with_blocks(
                    [compression.compress(block, support, level) for block in self.blocks]
                )
                if result.size > self.size / 2:
                    break
                yield result
        yield self

    def at(self, points: np.ndarray, rows: Any, values: Values | None = None) -> tuple[Values, Array]:
        """Return the family's parameters and the offset of log time for some rows, on a new last axis."""
        scaling, design = self.scaling, self.design
        if values is None:
            values = scaling.values(NUMPY, [points[..., j, None] for j in range(scaling.slopes.start)])
        if design is None:
            return values, scaling.offset
        offset = (scaling.offset or 0.0) + points[..., scaling.slopes] @ design.matrix[rows].T
        if design.codes is not None:
            effects = points[..., len(scaling.names) :] if self._effects is None else self._effects
            offset = offset + effects[..., design.codes[rows]]
        return values, offset

    @cached_property
    def _pieces(self) -> list[Block]:
        blocks = fuse(self.family, self.blocks) if len(self.blocks) > 1 and self.size < 500 else self.blocks
        return [block.take(part) for block in blocks for part in chunks(block.rows.size, 1)]

    def total(self, points: np.ndarray) -> np.ndarray:
        """Return the log likelihood at each point."""
        flat = points.reshape(int(np.prod(points.shape[:-1])), points.shape[-1])
        result = np.zeros(len(flat))
        with quiet():
            for block in self._pieces:
                for part in chunks(len(flat), block.rows.size):
                    terms = term(
                        NUMPY, self.family, block.kind, block.columns, *self.at(flat[part], block.rows)
                    )
                    result[part] += np.einsum("...i,i->...", terms, block.weight)
        return result.reshape(points.shape[:-1])

    def _at_chosen(self, points: np.ndarray, chosen: np.ndarray, rows: np.ndarray) -> tuple[Values, Array]:
        return self.at(points, chosen[rows])

    def per_row(self, points: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return the log likelihood of one unit of each chosen row, with shape (points, rows)."""
        result = np.empty((len(points), rows.size))
        for some in chunks(rows.size, 1):
            chosen = rows[some]
            blocks = split(
                self.family, self.data._with(**{c: getattr(self.data, c)[chosen] for c in self.data._COLUMNS})
            )
            for part in chunks(len(points), chosen.size):
                here = points[part]
                result[part, some] = per_row(
                    self.family,
                    blocks,
                    chosen.size,
                    partial(self._at_chosen, here, chosen),
                    (len(here),),
                )
        return result

    def survivors(self) -> list[Block]:
        """Return the units still working, or the pairs still whole, as terms of the survival function."""
        data = self.data
        if isinstance(data, Pairs):
            kind, alive, columns = "neither", ~(data.event1 | data.event2), [data.time1, data.time2]
        else:
            kind, alive, columns = "right", ~data.event, [data.lower + self.family.discrete]
        rows = np.flatnonzero(alive & (data.count > 0))
        if not rows.size:
            return []
        block = Block(kind, tuple(column[rows] for column in columns), rows, data.count[rows].astype(float))
        return [block if self.design else compression.collapse(block)]

    def log_survival(self, block: Block, points: np.ndarray) -> np.ndarray:
        """Return the terms of a block of `survivors`, whose times may lie outside the support."""
        support, chain = self.family._chain.support, self.family._chain
        values, offset = self.at(points, block.rows)
        with quiet():
            if block.kind == "neither":
                return term(NUMPY, self.family, block.kind, block.columns, values, offset)
            x = np.floor(block.columns[0]) if self.family.discrete else block.columns[0]
            z = support.forward(NUMPY, np.clip(x, support.lower, support.upper))[0] - (
                0.0 if offset is None else offset
            )
            inside = chain.standard(NUMPY, "logsf", chain.run(NUMPY, z, values)[0], values)
            return np.where(
                x <= support.lower,
                0.0,
                np.where(x >= support.upper, chain.at_infinity(NUMPY, "logsf", values), inside),
            )

    @cached_property
    def distinct_rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """One row of each set of equal rows, the units in each set, and the set of every counted row."""
        data, used = self.data, np.flatnonzero(self.data.count)
        columns = [getattr(data, name) for name in data._COLUMNS if name != "count"]
        if self.design:
            columns += [*self.design.matrix.T, *([] if self.design.codes is None else [self.design.codes])]
        varying = [column[used] for column in columns if column.min() < column.max()]
        first, inverse = compression.distinct(varying or [np.zeros(used.size)])
        return used[first], np.bincount(inverse, data.count[used]), inverse

    @property
    def is_paired(self) -> bool:
        """Whether the data are pairs."""
        return isinstance(self.data, Pairs)
