"""A family's log likelihood on one data set, for many parameter points at once."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from .._errors import DataError
from .._types import Grouping, Table
from ..data.containers import Data
from ..data.rows import in_file_terms, with_columns
from ..distributions.base import BaseFamily, definition_of
from ..distributions.catalogue import family as look_up
from ..distributions.domains import Parameter, Support
from ..distributions.form import Form, Values
from ..distributions.shifts import has_lengths
from ..numerics.arrays import NUMPY, quiet
from . import compression, identification
from .blocks import Block, data_for, fuse, per_row, term
from .causes import named_causes
from .coordinates.standard import Scaling
from .design import Design, Formula, make_design, without_missing
from .location import ceilings, check_fixed_thresholds, locate
from .schemes import scheme_of
from .schemes.observations import Observations, observations_of, sum_by_observation
from .terms.binding import Rows, Shifts, place_terms, total_shifts

CHUNK = 12_000  # numbers in one temporary array: it then stays in the processor's cache
_COMPRESS_FROM = 500  # distinct terms


def chunks(length: int, width: int) -> Iterator[slice]:
    """Cut ``length`` items of ``width`` numbers each into slices of about `CHUNK` numbers."""
    step = max(1, CHUNK // max(1, width))
    return (slice(start, start + step) for start in range(0, length, step))


class Likelihood:
    """A family, data and perhaps a design. Points are standard coordinates on the last axis.

    ``scheme`` says how the data were observed, and ``blocks`` are the terms, weighted by their counts.
    If a group was seen only because all its members reached entry, ``selection`` holds the terms of that
    chance. They tilt the law of the group's effect, and leave the rows' own terms as they are.
    """

    def __init__(self, family: BaseFamily, data: Data, design: Design | None = None) -> None:
        located, placed = place_terms(family, design) if design else (family, ())
        self.data, self.scheme, self.design = data, scheme_of(data), design
        self.is_paired = self.scheme.is_paired
        try:
            blocks = self._counted_blocks(located)
        except DataError as error:
            raise in_file_terms(error, data) from None
        self.blocks = blocks if design else [compression.collapse(block) for block in blocks]
        self.selection = self._late_entries() if design and design.truncation == "group" else []
        self._effects: np.ndarray | None = None
        ends = self.blocks
        if not self.scheme.independent_rows:
            ends = [block.take(self.scheme.lives.ends[block.rows]) for block in blocks]
        place = locate(ends, definition_of(located).support)
        self.spread, self.share = 1.0 if has_lengths(located) else place.spread, place.share
        scaling = Scaling.of(located, place.centre, placed, place.spread)
        self.scaling = replace(
            scaling,
            beyond=place.beyond,
            slack=place.slack,
            has_failures=data.n_failures > 0,
            time_unit=data.unit,
            causes=named_causes(located, [block.kind for block in blocks]),
            ceilings=ceilings(located, blocks, scaling.targets),
        )
        check_fixed_thresholds(located, blocks, scaling.targets)
        if design:
            identification.check_names(scaling)
            identification.check_changing_covariates(scaling, self.scheme)
            identification.check_identified(scaling, self.is_paired, blocks)

    def _counted_blocks(self, family: BaseFamily) -> list[Block]:
        return [b._replace(weight=b.weight * self.data.count[b.rows]) for b in self.scheme.blocks(family)]

    def _late_entries(self) -> list[Block]:
        """Return the terms of the chance of reaching entry: of whole lives, not of their later stretches."""
        late = (
            b.take(self.scheme.lives.starts[b.rows]) for b in self.blocks if b.kind in ("entry", "window")
        )
        return [Block("entry", b.columns[:1], b.rows, -b.weight) for b in late if b.rows.size]

    @classmethod
    def of(
        cls,
        data: Data | ArrayLike,
        family: BaseFamily | str,
        formula: Formula | None,
        covariates: Table | None,
        group: Grouping | None = None,
        missing: str = "error",
        truncation: str | None = None,
    ) -> "Likelihood":
        """Build from what a user passes."""
        found = look_up(family)
        data, covariates, group = without_missing(data_for(found, data), formula, covariates, group, missing)
        return cls(found, data, make_design(data, formula, covariates, group, truncation))

    @property
    def family(self) -> BaseFamily:
        """The family, with an intercept in place of its scale if time has a formula."""
        return self.scaling.family

    @property
    def model(self) -> BaseFamily:
        """The family whose parameters `at` gives."""
        return self.scaling.model

    @property
    def form(self) -> Form:
        """The form of `model`, to be evaluated at the parameters that `at` gives."""
        return definition_of(self.model).form

    @property
    def support(self) -> Support:
        """The times that the family allows, with their map to the real line."""
        return definition_of(self.family).support

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The free parameters of `family`, without coefficients or group effects."""
        return definition_of(self.family).parameters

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

    def with_counts(self, count: np.ndarray) -> "Likelihood":
        """Return the likelihood with another count for each row, in the same coordinates."""
        result = self.with_blocks([])
        result.data = with_columns(self.data, count=count)
        result.scheme = scheme_of(result.data)
        blocks = result._counted_blocks(self.family)
        result.blocks = blocks if self.design else [compression.collapse(block) for block in blocks]
        result.__dict__.pop("observations", None)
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
                result = self.with_blocks([compression.compress(b, self.support, level) for b in self.blocks])
                if result.size > self.size / 2:
                    break
                yield result
        yield self

    def shifts(self, points: np.ndarray, rows: Rows = slice(None)) -> Shifts:
        """Return what the model's terms add to their targets in some rows, on a new last axis."""
        if self._effects is not None:
            held = np.broadcast_to(self._effects, (*points.shape[:-1], self._effects.size))
            points = np.concatenate([points, held], axis=-1)
        places = self.scaling.places.items()
        return total_shifts((part, part.shifts(points[..., at], part.inputs[rows])) for part, at in places)

    def at(self, points: np.ndarray, rows: Rows = slice(None), shifts: Shifts | None = None) -> Values:
        """Return the parameters of `model` for some rows, or for given shifts, on a new last axis."""
        own = [points[..., j, None] for j in range(self.scaling.slopes.start)]
        return self.scaling.values(NUMPY, own, self.shifts(points, rows) if shifts is None else shifts)

    def terms(self, block: Block, points: np.ndarray, shifts: Shifts | None = None) -> np.ndarray:
        """Return a block's terms, unweighted, on a new last axis. The caller silences NumPy."""
        return term(NUMPY, self.model, block.kind, block.columns, self.at(points, block.rows, shifts))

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
                    terms = self.terms(block, flat[part])
                    result[part] += np.einsum("...i,i->...", terms, block.weight)
        return result.reshape(points.shape[:-1])

    def per_row(self, points: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return the log likelihood of one unit of each chosen row, with shape (points, rows)."""
        result = np.empty((len(points), rows.size))
        for some in chunks(rows.size, 1):
            chosen = rows[some]
            blocks = scheme_of(self.data._take(chosen)).blocks(self.family)
            for part in chunks(len(points), chosen.size):
                result[part, some] = self._rows_at(points[part], chosen, blocks)
        return result

    def _rows_at(self, points: np.ndarray, chosen: np.ndarray, blocks: list[Block]) -> np.ndarray:
        shape = (len(points), chosen.size)
        return per_row(self.model, blocks, lambda rows: self.at(points, chosen[rows]), shape)

    @cached_property
    def observations(self) -> Observations:
        """The observations, in sets of equal ones."""
        specs = self.design.specs if self.design else ()
        return observations_of(self.scheme, [key for spec in specs for key in spec.keys])

    def per_observation(self, points: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return `per_row`, but for the whole subject of each row if the data have subjects."""
        return sum_by_observation(self.scheme, partial(self.per_row, points), rows)
