"""The per-row log likelihood, for NumPy and PyTensor alike.

Rows are sorted by kind into blocks, and a block holds only arguments at which its term is regular. So no
term is ever clipped, and a row that says nothing (censored at 0, say) appears in no block.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._errors import DataError
from ..data.checks import reject
from ..data.containers import Data, Lifetimes, Pairs, as_data
from ..distributions.base import BaseFamily
from ..distributions.form import Values
from ..distributions.pairs.shocks import PairFamily
from ..numerics.arrays import NUMPY, quiet
from ..numerics.logspace import Array, Namespace
from .causes import cause_kinds, cause_term, fusible, is_cause

TRUNCATIONS = ("entry", "cutoff", "window")
"""The kinds of term that divide by the chance of being seen: after an entry, by a cutoff, or both."""


class Block(NamedTuple):
    """Terms of one kind: their arguments, the row each belongs to, and the weight of each in a sum."""

    kind: str
    columns: tuple[np.ndarray, ...]
    rows: np.ndarray
    weight: np.ndarray

    @property
    def times(self) -> tuple[np.ndarray, ...]:
        """The columns that hold times. They come first."""
        return self.columns[: {"fused": 1, "one": 2}.get(self.kind)]

    def take(self, index: Any) -> "Block":
        """Return some of the terms."""
        return Block(self.kind, tuple(c[index] for c in self.columns), self.rows[index], self.weight[index])


def term(xp: Namespace, family: Any, kind: str, columns: Any, values: Values) -> Array:
    """Return the log probability or density of each entry of a block."""
    form = family._form
    if is_cause(kind):
        return cause_term(xp, form, kind, columns, values)
    match kind:
        case "exact":
            return form.inside(xp, "logpdf", columns[0], values)
        case "right" | "entry":
            return form.inside(xp, "logsf", columns[0], values)
        case "left" | "cutoff":
            return form.inside(xp, "logcdf", columns[0], values)
        case "fused":
            return form.density_or_survival(xp, columns[0], columns[1] > 0, values)
        case "interval" | "window":
            return form.between(xp, *columns, values)
        case "both":
            return family._both(xp, *columns, values)
        case "one":
            return family._one(xp, *columns, values)
        case "neither":
            top = xp.constant(np.inf)
            return family._rectangle(xp, columns[0], top, columns[1], top, values)
    return family._rectangle(xp, *columns, values)


def _fuse_causes(blocks: list[Block]) -> list[Block]:
    by_kind: dict[str, list[tuple[np.ndarray, ...]]] = {}
    for block in filter(lambda block: is_cause(block.kind), blocks):
        kind, columns = fusible(block.kind, block.columns)
        by_kind.setdefault(kind, []).append((*columns, block.rows, block.weight))
    result = [block for block in blocks if not is_cause(block.kind)]
    for kind, parts in sorted(by_kind.items()):
        *joined, rows, weight = map(np.concatenate, zip(*parts))
        result.append(Block(kind, tuple(joined), rows, weight))
    return result


def fuse(family: BaseFamily, blocks: list[Block]) -> list[Block]:
    """Join failures, survivors and entries into one block, where the survival function is cheap.

    They then share one pass through the law, and censored and complete data share one compiled model.
    So do the terms of all causes of failure.
    """
    blocks = _fuse_causes(blocks)
    joined = [block for block in blocks if block.kind in ("exact", "right", "entry")]
    if not joined or family._form.costly_tails:
        return blocks
    failed = np.concatenate([np.full(block.rows.size, float(block.kind == "exact")) for block in joined])
    x, rows, weight = (
        np.concatenate(part) for part in zip(*((b.columns[0], b.rows, b.weight) for b in joined))
    )
    rest = [block for block in blocks if block.kind not in ("exact", "right", "entry")]
    return [Block("fused", (x, failed), rows, weight), *rest]


def data_for(family: BaseFamily, data: Any) -> Data:
    """Return ``data`` as the container that ``family`` needs."""
    return as_data(data, pairs=isinstance(family, PairFamily), signed=family.support[0] < 0)


def split(family: BaseFamily, data: Data) -> list[Block]:
    """Sort the rows into blocks of weight 1 (-1 for truncation), or say which cannot occur."""
    kinds = _pair_kinds(family, data) if isinstance(data, Pairs) else _single_kinds(family, data)
    blocks = []
    for kind, (chosen, *columns) in kinds.items():
        rows = np.flatnonzero(chosen & (data.count > 0))
        if rows.size:
            weight = np.full(rows.size, -1.0 if kind in TRUNCATIONS else 1.0)
            blocks.append(Block(kind, tuple(column[rows] for column in columns), rows, weight))
    return blocks


def _outside(family: BaseFamily, bad: np.ndarray) -> None:
    problem = f"The time lies outside {family._form.support}, the support of {family.name},"
    reject(bad, problem, "Choose a family whose support covers the data, or change the unit.")


def _in_whole_periods(family: BaseFamily, data: Lifetimes, late: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return lower, upper, entry and cutoff of the continuous lifetime: k stands for (k, k + 1]."""
    lower, upper, entry, used = data.lower, data.upper, data.entry, data.count > 0
    broken = np.any([x != np.floor(x) for x in (lower, upper, entry, data.cutoff)], axis=0)
    reject(used & broken, f"{family.name} counts whole periods, but the time is not a whole number")
    _outside(family, used & (upper < 0))
    exact, from_start = lower == upper, (lower <= 0) & (upper < np.inf)
    reject(used & late & exact & (entry == lower), "entry is not before the failure")
    return np.where(exact | from_start, lower, lower + 1), upper + 1, entry + 1, data.cutoff + 1


def _single_kinds(family: BaseFamily, data: Lifetimes) -> dict[str, tuple[np.ndarray, ...]]:
    lower, upper, entry, cutoff, used = data.lower, data.upper, data.entry, data.cutoff, data.count > 0
    bottom, top = family.support
    late = entry > max(bottom, data._origin)
    if family.discrete:
        lower, upper, entry, cutoff = _in_whole_periods(family, data, late)
    exact, capped = lower == upper, cutoff < top
    if bottom == 0:
        advice = (
            "A continuous lifetime cannot be exactly 0. If times were rounded down, give intervals: "
            "Lifetimes.from_intervals(t, t + 1)."
        )
        reject(used & exact & (upper == 0), "A failure time is zero", advice)
    upper = np.minimum(upper, cutoff)  # a censored unit was seen, so it failed by its cutoff
    _outside(family, used & ((upper <= bottom) | (lower >= top)))
    started, ended = lower > max(bottom, data._origin), upper < top
    kinds = {
        "exact": (exact, lower),
        "right": (started & ~ended, lower),
        "left": (~started & ended & ~exact, upper),
        "interval": (started & ended & ~exact, lower, upper),
        "entry": (late & ~capped, entry),
        "cutoff": (capped & ~late, cutoff),
        "window": (late & capped, entry, cutoff),
    }
    return {**kinds, **cause_kinds(family, data, kinds)}


def _pair_kinds(family: Any, data: Pairs) -> dict[str, tuple[np.ndarray, ...]]:
    x1, x2, e1, e2, used = data.time1, data.time2, data.event1, data.event2, data.count > 0
    bottom, top = family.support
    half = (data.resolution or 0.0) / 2
    if bottom >= 0:
        reject(used & (np.minimum(x1, x2) < 0), "The time is negative")
    if bottom == 0 and not half:
        advice = "If times were rounded, say so with Pairs(..., resolution=step)."
        reject(used & ((e1 & (x1 == 0)) | (e2 & (x2 == 0))), "A failure time is zero", advice)
    ends = [(np.where(e, x - half, x), np.where(e, x + half, np.inf)) for x, e in ((x1, e1), (x2, e2))]
    _outside(family, used & np.any([(high <= bottom) | (low >= top) for low, high in ends], axis=0))
    if half:
        return {"rectangle": (used, *ends[0], *ends[1])}
    if not family.singular:
        advice = (
            f"{family.name} has no diagonal, so an exact tie has probability zero. Use a family with a "
            "common shock, such as BITL, or say that times were rounded: Pairs(..., resolution=step)."
        )
        reject(used & data.tied, "The two failures are tied", advice)
    return {
        "both": (e1 & e2, x1, x2),
        "one": (e1 != e2, np.where(e1, x1, x2), np.where(e1, x2, x1), e2.astype(float)),
        "neither": (~e1 & ~e2, x1, x2),
    }


def per_row(
    family: BaseFamily,
    blocks: list[Block],
    length: int,
    at: Callable[[np.ndarray], Values],
    shape: Any,
) -> np.ndarray:
    """Return each row's log likelihood for one unit. ``at(rows)`` gives the parameters there."""
    result = np.zeros((*shape, length))
    with quiet():
        for block in blocks:
            value = term(NUMPY, family, block.kind, block.columns, at(block.rows))
            result[..., block.rows if block.rows.size < length else slice(None)] += block.weight * value
    return result


def row_loglik(family: BaseFamily, params: Values, data: Any) -> np.ndarray:
    """Return each row's log likelihood times its count. Parameters broadcast against the rows."""
    data = data_for(family, data)
    try:
        shape = np.broadcast_shapes((len(data),), *(np.shape(value) for value in params.values()))
    except ValueError:
        raise DataError(
            f"The last axis of each parameter must be 1 or the number of rows, {len(data)}."
        ) from None
    if len(data) == 1:
        data = data[np.zeros(shape[-1], dtype=int)]

    def at(rows: np.ndarray) -> Values:
        return {k: v[..., rows] if np.shape(v)[-1:] == (len(data),) else v for k, v in params.items()}

    return per_row(family, split(family, data), len(data), at, shape[:-1]) * data.count
