"""The per-row log likelihood, for NumPy and PyTensor alike.

Rows are sorted by kind into blocks, and a block holds only arguments at which its term is regular. So no
term is ever clipped, and a row that says nothing (censored at 0, say) appears in no block.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import DataError
from ..data.containers import Data, as_data
from ..distributions.base import BaseFamily, definition_of
from ..distributions.form import Values
from ..distributions.pairs.shocks import PairFamily
from ..numerics.arrays import NUMPY, quiet
from ..numerics.logspace import Array, Namespace
from .causes import cause_term, is_cause, with_cause_column
from .schemes import scheme_of
from .schemes.protocol import TRUNCATIONS, Block

__all__ = ["TRUNCATIONS", "Block", "data_for", "fuse", "per_row", "row_loglik", "term"]


def term(xp: Namespace, family: Any, kind: str, columns: Sequence[Array], values: Values) -> Array:
    """Return the log probability or density of each entry of a block."""
    form = definition_of(family).form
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
            return definition_of(family).both_failed(xp, *columns, values)
        case "one":
            return definition_of(family).one_failed(xp, *columns, values)
        case "neither":
            top = xp.constant(np.inf)
            return definition_of(family).rectangle(xp, columns[0], top, columns[1], top, values)
    return definition_of(family).rectangle(xp, *columns, values)


def _fuse_causes(blocks: list[Block]) -> list[Block]:
    by_kind: dict[str, list[tuple[np.ndarray, ...]]] = {}
    for block in filter(lambda block: is_cause(block.kind), blocks):
        kind, columns = with_cause_column(block.kind, block.columns)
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
    if not joined or definition_of(family).form.costly_tails:
        return blocks
    failed = np.concatenate([np.full(block.rows.size, float(block.kind == "exact")) for block in joined])
    x, rows, weight = (
        np.concatenate(part) for part in zip(*((b.columns[0], b.rows, b.weight) for b in joined))
    )
    rest = [block for block in blocks if block.kind not in ("exact", "right", "entry")]
    return [Block("fused", (x, failed), rows, weight), *rest]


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
