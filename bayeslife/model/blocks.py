"""The per-row log likelihood, for NumPy and PyTensor alike.

Rows are sorted by kind into blocks, and a block holds only arguments at which its term is regular. So no
term is ever clipped, and a row that says nothing (censored at 0, say) appears in no block.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import DataError
from ..data.containers import Data, as_data
from ..data.records import Block
from ..distributions.base import BaseFamily, definition_of
from ..distributions.form import Values
from ..distributions.pairs import PairFamily
from ..numerics.arrays import NUMPY, quiet
from ..numerics.logspace import Array, Namespace
from .causes import ANY_CAUSE, cause_index, cause_term, is_cause
from .schemes import scheme_of

_FUSED = ("exact", "right", "entry")


def term(xp: Namespace, family: Any, kind: str, columns: Sequence[Array], values: Values) -> Array:
    """Return the log probability or density of each entry of a block."""
    definition = definition_of(family)
    form = definition.form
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
            return definition.both_failed(xp, *columns, values)
        case "one":
            return definition.one_failed(xp, *columns, values)
        case "neither":
            top = xp.constant(np.inf)
            return definition.rectangle(xp, columns[0], top, columns[1], top, values)
    return definition.rectangle(xp, *columns, values)


def joined(blocks: Iterable[Block]) -> Block:
    """Return blocks of one kind as one."""
    kinds, columns, rows, weights = zip(*blocks)
    each_column = tuple(map(np.concatenate, zip(*columns)))
    return Block(kinds[0], each_column, np.concatenate(rows), np.concatenate(weights))


def _with_cause_column(block: Block) -> Block:
    """Return a cause's terms with the cause as a last column, so that all causes are compiled as one."""
    cause = np.full(block.rows.size, float(cause_index(block.kind)))
    return block._replace(kind=ANY_CAUSE + block.kind.split()[-1], columns=(*block.columns, cause))


def fuse(family: BaseFamily, blocks: list[Block]) -> list[Block]:
    """Join failures, survivors and entries into one block, where the survival function is cheap.

    They then share one pass through the law, and censored and complete data share one compiled model.
    So do the terms of all causes of failure.
    """
    causes = [_with_cause_column(block) for block in blocks if is_cause(block.kind)]
    blocks = [block for block in blocks if not is_cause(block.kind)]
    for kind in sorted({block.kind for block in causes}):
        blocks.append(joined(block for block in causes if block.kind == kind))
    fused = [
        Block("fused", (b.columns[0], np.full(b.rows.size, float(b.kind == "exact"))), b.rows, b.weight)
        for b in blocks
        if b.kind in _FUSED
    ]
    if not fused or definition_of(family).form.costly_tails:
        return blocks
    return [joined(fused), *(block for block in blocks if block.kind not in _FUSED)]


def data_for(family: BaseFamily, data: Data | ArrayLike) -> Data:
    """Return ``data`` as the container that ``family`` needs."""
    return as_data(data, pairs=isinstance(family, PairFamily), signed=family.support[0] < 0)


def per_row(
    family: BaseFamily, blocks: list[Block], at: Callable[[np.ndarray], Values], shape: tuple[int, ...]
) -> np.ndarray:
    """Return the log likelihood of one unit of each row, with rows on the last axis of ``shape``.

    ``blocks`` come from `Scheme.blocks`, and ``at(rows)`` gives the parameters by draw and row.
    """
    result = np.zeros(shape)
    with quiet():
        for block in blocks:
            value = term(NUMPY, family, block.kind, block.columns, at(block.rows))
            result[..., block.rows if block.rows.size < shape[-1] else slice(None)] += block.weight * value
    return result


def row_loglik(family: BaseFamily, params: Values, data: Data | ArrayLike) -> np.ndarray:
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

    return per_row(family, scheme_of(data).blocks(family), at, shape) * data.count
