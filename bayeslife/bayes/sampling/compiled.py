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
from ...likelihood.predictors import total_shifts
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
    scaling, indices = likelihood.scaling, [[block.rows.size for block in blocks]]
    for block in blocks:
        numbers = [
            *numbers,
            *block.columns,
            block.weight,
            *(p.inputs[block.rows] for p in scaling.regressions),
        ]
        indices += [part.inputs[block.rows] for part in scaling.groups]
    return np.concatenate([np.ravel(part) for part in numbers]), np.concatenate(indices)


def _build(target: Target, frame: Frame, blocks: list[Block], size: int) -> Native:
    """Compile the log posterior and its gradient, reading the inputs in the order of `_inputs`."""
    position, numbers, indices = pt.tensor(shape=(size,), dtype="float64"), pt.dvector(), pt.lvector()
    k, family, read, groups_read = len(target.terms), target.scaling.model, 0, len(blocks)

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
    s, total = symbolic.log_prior(TENSOR, [point[j] for j in range(k)])
    effects: list[Any] = []
    for group, pooling in zip(scaling.groups, symbolic.pooling):
        log_sd = s[scaling.names.index(group.spread_name)]
        effect, density = pooling.effect(TENSOR, s, log_sd, position[scaling.places[group]])
        effects, total = [*effects, effect], total + density.sum()
    for i, block in enumerate(blocks):
        rows = indices[i]
        *columns, weight = (take(rows) for _ in range(len(block.columns) + 1))
        parts: list[Any] = []
        for part in scaling.regressions:
            width = part.inputs.shape[1]
            slopes = pt.stack(s[scaling.places[part]]) if part.size else pt.zeros(0)
            parts.append((part, slopes, take(rows * width).reshape((rows, width))))
        for group, effect in zip(scaling.groups, effects):
            parts.append((group, effect, indices[groups_read : groups_read + rows]))
            groups_read = groups_read + rows
        values = scaling.values(TENSOR, s, total_shifts(parts))
        total = total + (weight * term(TENSOR, family, block.kind, columns, values)).sum()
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
