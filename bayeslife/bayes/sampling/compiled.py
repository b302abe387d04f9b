"""The log posterior that NUTS runs: compiled once for each structure, with every number as an input."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from numba.core.errors import TypingError
from pytensor.graph import rewrite_graph

from ...likelihood.coordinates.whitened import Frame
from ...likelihood.terms import Block, fuse, term
from ...likelihood.total import Likelihood
from ...numerics.tensors import TENSOR
from ..priors.joint import Target
from .native import Native

_MOST_MODELS = 128
_MODELS: dict[Any, Native] = {}
_LOCK = threading.Lock()


def _inputs(likelihood: Likelihood, blocks: list[Block], numbers: list[Any]) -> tuple[np.ndarray, np.ndarray]:
    """Pack ``numbers`` and the blocks into one vector, and the blocks' sizes and groups into another."""
    design, indices = likelihood.design, [[block.rows.size for block in blocks]]
    for block in blocks:
        numbers = [*numbers, *block.columns, block.weight, *([design.matrix[block.rows]] if design else [])]
        indices += [design.codes[block.rows]] if design and design.codes is not None else []
    return np.concatenate([np.ravel(part) for part in numbers]), np.concatenate(indices)


def _build(target: Target, frame: Frame, blocks: list[Block], size: int) -> Native:
    """Compile the log posterior and its gradient, reading the inputs in the order of `_inputs`."""
    position, numbers, indices = pt.tensor(shape=(size,), dtype="float64"), pt.dvector(), pt.lvector()
    k, family, read, groups_read = len(target.terms), target.scaling.family, 0, len(blocks)

    def take(length: Any) -> Any:
        nonlocal read
        read = read + length
        return numbers[read - length : read]

    def take_like(value: Any) -> Any:
        nonlocal read
        if np.ndim(value):
            return take(np.size(value)).reshape(np.shape(value))
        read += 1
        return numbers[read - 1]

    point = Frame(*(None if part is None else take_like(part) for part in frame)).place(TENSOR, position[:k])
    symbolic = target.with_numbers(take_like)
    scaling = symbolic.scaling
    s, effects, total = symbolic.log_prior(
        TENSOR, [point[j] for j in range(k)], position[k:] if size > k else None
    )
    values = scaling.values(TENSOR, s)
    for i, block in enumerate(blocks):
        rows, offset = indices[i], scaling.offset
        *columns, weight = (take(rows) for _ in range(len(block.columns) + 1))
        if width := len(scaling.coefficients):
            offset = offset + pt.dot(take(rows * width).reshape((rows, width)), pt.stack(s[scaling.slopes]))
        if effects is not None:
            offset = effects[indices[groups_read : groups_read + rows]] + (0.0 if offset is None else offset)
            groups_read = groups_read + rows
        total = total + (weight * term(TENSOR, family, block.kind, columns, values, offset)).sum()
    total = rewrite_graph(total, include=["canonicalize", "stabilize"])
    output = pt.concatenate([total[None], pt.grad(total, position)])
    return _compile([position, numbers, indices], output)


def _compile(inputs: list[Any], output: Any) -> Native:
    def attempt(**flags: bool) -> Native:
        # Fast math rounds differently in fresh and in cached code, so one seed would give two sets of draws.
        with pytensor.config.change_flags(numba__fastmath=False, **flags):
            return Native(pytensor.function(inputs, [output], mode="NUMBA", on_unused_input="ignore"))

    try:
        return attempt()
    except TypingError:  # Numba's disk cache has no lock: processes that compile at once can mix entries up
        return attempt(numba__cache=False)


def model_for(
    likelihood: Likelihood,
    target: Target,
    frame: Frame,
    size: int,
    start: Callable[[int], np.ndarray],
) -> Any:
    """Return a nutpie model of ``w``, the coordinates of a frame in the target's chart.

    Any coordinates beyond those belong to the groups. ``start(seed)`` gives a chain's first position.
    """
    blocks, numbers = fuse(likelihood.family, likelihood.blocks), [part for part in frame if part is not None]
    target.with_numbers(numbers.append)
    key = (target.structure, tuple(block.kind for block in blocks))
    with _LOCK:
        native = _MODELS[key] = _MODELS.pop(key) if key in _MODELS else _build(target, frame, blocks, size)
        if len(_MODELS) > _MOST_MODELS:
            del _MODELS[next(iter(_MODELS))]
    return native.model(size, *_inputs(likelihood, blocks, numbers), start)
