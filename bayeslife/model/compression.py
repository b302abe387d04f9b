"""Fewer terms with the same sum.

Equal terms collapse to one with a count. Beyond that, a term without covariates is a smooth function of log
time, so the many terms in a short stretch of log time can be replaced by a few weighted nodes. The result is
an approximation, which its user must check against the exact sum.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..distributions.domains import Support
from ..numerics.arrays import NUMPY, quiet
from .blocks import Block, joined

TOLERANCE = 1e-3
LEVELS = (1, 3, 9, 27)  # how finely to divide, tried in this order
_GAUSS_NODES = 4
_CHEBYSHEV_NODES = 10


class Compression(NamedTuple):
    """How a large sample was compressed.

    Attributes
    ----------
    rows : int
        The distinct terms of the exact log likelihood.
    nodes : int
        The weighted terms that replaced them.
    error : float
        The largest difference found between the two total log likelihoods.
    """

    rows: int
    nodes: int
    error: float

    def __str__(self) -> str:
        return (
            f"{self.rows:,} terms of the log likelihood were compressed to {self.nodes:,}; the largest error "
            f"found in their total is {self.error:.1g}."
        )


def distinct(columns: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return one row of each set of equal rows, and for every row the position of its set."""
    key = np.zeros(len(columns[0]), dtype=np.uint64)
    for column in columns:  # equal rows get equal keys; a collision only leaves a set split in two
        mixed = (key ^ (key >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15)
        key = mixed + column.astype(float).view(np.uint64)
    order = np.argsort(key)
    new = np.ones(order.size, dtype=bool)
    in_order = (column[order] for column in columns)
    new[1:] = np.any([column[1:] != column[:-1] for column in in_order], axis=0)
    inverse = np.empty(order.size, dtype=np.intp)
    inverse[order] = np.cumsum(new) - 1
    return order[new], inverse


def collapse(block: Block) -> Block:
    """Merge equal terms, in an order that does not depend on that of the rows; one column ends up sorted."""
    if len(block.columns) > 1:
        first, inverse = distinct(list(block.columns))
        return block.take(first)._replace(weight=np.bincount(inverse, block.weight))
    x, weight = block.columns[0], block.weight
    order = None if weight.min() == weight.max() else np.argsort(x)
    x, weight = (np.sort(x), weight) if order is None else (x[order], weight[order])
    starts = np.flatnonzero(np.concatenate([[True], x[1:] != x[:-1]]))
    return _nodes(block, (x[starts],), np.add.reduceat(weight, starts))


def _nodes(block: Block, columns: tuple[np.ndarray, ...], weight: np.ndarray) -> Block:
    return Block(block.kind, columns, np.zeros(weight.size, dtype=np.intp), weight)


def _cuts(z: np.ndarray, cells: int) -> np.ndarray:
    """Return where to cut sorted values so that no cell is either crowded or long."""
    by_length = np.searchsorted(z, np.linspace(z[0], z[-1], cells + 1)[1:-1])
    return np.unique(np.concatenate([np.linspace(0, z.size, cells + 1).astype(np.intp), by_length]))


def _gauss(z: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the Gauss rule of a cell's own points: positive weights, exact for polynomials of degree 7."""
    middle, half, total = 0.5 * (z[0] + z[-1]), 0.5 * (z[-1] - z[0]), weight.sum()
    t, jacobi = (z - middle) / (half or 1.0), np.zeros((_GAUSS_NODES + 1, _GAUSS_NODES + 1))
    previous, current, norm = 0.0, np.sqrt(weight / total), 0.0
    for size in range(1, _GAUSS_NODES + 1):  # Lanczos
        following = t * current
        jacobi[size - 1, size - 1] = (following * current).sum()
        following -= jacobi[size - 1, size - 1] * current + norm * previous
        jacobi[size, size - 1] = norm = np.sqrt((following * following).sum())
        if norm < 1e-7:
            break
        previous, current = current, following / norm
    roots, vectors = np.linalg.eigh(jacobi[:size, :size])
    return middle + half * roots, total * vectors[0] ** 2


def _line(z: np.ndarray, weight: np.ndarray, cells: int) -> list[np.ndarray]:
    """Return nodes and weights for terms that depend on one number."""
    parts = [(z[a:b], weight[a:b]) for a, b in pairwise(_cuts(z, cells))]
    rules = [_gauss(*part) if part[0].size > _GAUSS_NODES else part for part in parts]
    return [np.concatenate(part) for part in zip(*rules)]


def _cells(z: np.ndarray, index: np.ndarray, cells: int) -> list[np.ndarray]:
    order = index[np.argsort(z[index])]
    return np.split(order, _cuts(z[order], cells)[1:-1])


def _interpolation(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return Chebyshev nodes over the range of ``z``, and each value's weights on them."""
    middle, half = 0.5 * (z.min() + z.max()), 0.5 * np.ptp(z)
    if half < 1e-12:
        return np.array([middle]), np.ones((z.size, 1))
    nodes = chebyshev.chebpts1(_CHEBYSHEV_NODES)
    to_nodes = np.linalg.inv(chebyshev.chebvander(nodes, _CHEBYSHEV_NODES - 1))
    return middle + half * nodes, chebyshev.chebvander((z - middle) / half, _CHEBYSHEV_NODES - 1) @ to_nodes


def _plane(u: np.ndarray, v: np.ndarray, weight: np.ndarray, cells: int) -> list[np.ndarray]:
    """Return nodes and weights, some of them negative, for terms that depend on two numbers."""
    parts = []
    for strip in _cells(u, np.arange(u.size), cells):
        for cell in _cells(v, strip, cells if np.ptp(v[strip]) > 1e-9 else 1):
            if cell.size <= _CHEBYSHEV_NODES**2:
                parts.append((u[cell], v[cell], weight[cell]))
                continue
            (us, by_u), (vs, by_v) = _interpolation(u[cell]), _interpolation(v[cell])
            on_grid = (by_u.T * weight[cell]) @ by_v
            parts.append((np.repeat(us, vs.size), np.tile(vs, us.size), on_grid.ravel()))
    return [np.concatenate(part) for part in zip(*parts)]


def compress(block: Block, support: Support, level: int) -> Block:
    """Return a collapsed block with fewer terms and nearly the same sum."""
    if block.kind == "rectangle" or block.rows.size <= 128 * level:
        return block
    with quiet():
        z = [support.forward(NUMPY, column)[0] for column in block.columns[:2]]
    finer = (np.abs(block.weight).sum() / 1000) ** 0.1  # the error adds up over the units
    if len(z) == 1:
        nodes, weight = _line(z[0], block.weight, round(11 * level * finer))
        return _nodes(block, (support.inverse(NUMPY, nodes),), weight)
    # Two times: the earlier one and the log of the gap, separately on each side of the diagonal.
    regular = np.isfinite(z[0]) & np.isfinite(z[1])
    side = np.sign(block.columns[1] - block.columns[0])
    member = block.columns[2] if len(block.columns) > 2 else np.zeros_like(side)
    parts = [block.take(~regular)]
    for sign, which in np.ndindex(3, 2):
        chosen = regular & (side == sign - 1) & (member == which)
        if chosen.any():
            start, gap = np.minimum(*z)[chosen], np.maximum(np.abs(z[1][chosen] - z[0][chosen]), 1e-14)
            u, v, weight = _plane(start, np.log(gap), block.weight[chosen], round(1.5 * level**0.6 * finer))
            early = support.inverse(NUMPY, u)
            late = early if sign == 1 else support.inverse(NUMPY, u + np.exp(v))
            columns = (*((early, late) if sign else (late, early)), np.full(u.size, float(which)))
            parts.append(_nodes(block, columns[: len(block.columns)], weight))
    whole = joined(parts)
    result = _nodes(block, whole.columns, whole.weight)
    return result if result.rows.size < block.rows.size else block
