"""The same recordings as graphs of tensors, compiled by PyTensor itself: slow to start, but for any graph."""

import threading
from functools import partial

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph import graph_replace, rewrite_graph

from ..disk_cache import afresh_if_damaged
from ..tensors import TENSOR
from . import Density
from .sums import Recording


class TensorRecording(Recording):
    """A recording in which a column is a vector, which `TensorProgram` compiles."""

    xp, symbol, row_symbol = TENSOR, pt.dscalar, pt.dvector


def _inputs(recording: Recording) -> list[np.ndarray]:
    """Return the numbers, the matrix of the coordinates, and then each table's columns and picks."""
    arrays = [np.array(list(recording.numbers.values()), dtype=float), recording.matrix]
    for table in recording.tables:
        arrays += [np.array(column, dtype=float) for column in table.columns.values()]
        arrays += [np.array(indices, dtype=np.int64) for indices in table.picks.values()]
    return arrays


class TensorProgram:
    """A PyTensor function of a position and of a recording's inputs."""

    def __init__(self, recording: Recording) -> None:
        position, numbers, matrix = pt.dvector(), pt.dvector(), pt.dmatrix()
        coordinates = (matrix * position[: matrix.shape[1]]).sum(axis=1)
        meanings = {symbol: numbers[i] for i, symbol in enumerate(recording.numbers)}
        meanings |= {symbol: coordinates[i] for i, symbol in enumerate(recording.coordinates)}
        inputs, total = [position, numbers, matrix], recording.total
        for table in recording.tables:
            indices = [pt.lvector() for _ in table.picks]
            meanings |= {symbol: position[index] for symbol, index in zip(table.picks, indices)}
            inputs += [*table.columns, *indices]
            total = total + table.terms[0].sum()
        total = graph_replace(total, meanings, strict=False)
        total = rewrite_graph(total, include=["canonicalize", "stabilize"])
        outputs = [total, pt.grad(total, position)]

        def compiled() -> pytensor.compile.Function:
            # Fast math rounds differently in fresh and in cached code: one seed would give two sets of draws.
            with pytensor.config.change_flags(numba__fastmath=False):
                function = pytensor.function(inputs, outputs, on_unused_input="ignore", trust_input=True)
                function(np.zeros(recording.size), *_inputs(recording))  # Numba compiles at the first call
            return function

        self._function, self._lock = afresh_if_damaged(compiled), threading.Lock()

    def bind(self, recording: Recording) -> Density:
        """Return the function of a position, for the inputs of a recording with the same key."""
        return partial(self._run, _inputs(recording))

    def _run(self, inputs: list[np.ndarray], position: np.ndarray) -> tuple[float, np.ndarray]:
        with self._lock:  # a PyTensor function serves one thread at a time
            value, gradient = self._function(np.array(position, dtype=float), *inputs)
            return float(value), gradient.copy()
