"""Restate small graphs of tensors, such as PyMC's log density of a prior, as graphs of scalars."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
import pytensor.scalar as ps
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.op import Op
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.basic import Alloc, Join, MakeVector, ScalarFromTensor, TensorFromScalar
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from pytensor.tensor.special import LogSumExp


def _each(operation: Callable[..., Variable], *arrays: np.ndarray) -> np.ndarray:
    return np.asarray(np.frompyfunc(operation, len(arrays), 1)(*arrays), dtype=object)


def _fold(operation: Callable[..., Variable], array: np.ndarray, axes: Sequence[int] | None) -> np.ndarray:
    backwards = sorted(range(array.ndim) if axes is None else axes, reverse=True)
    return np.asarray(reduce(np.frompyfunc(operation, 2, 1).reduce, backwards, array), dtype=object)


def _logaddexp(a: Variable, b: Variable) -> Variable:
    larger, smaller = ps.maximum(a, b), ps.minimum(a, b)
    return larger + ps.softplus(ps.switch(smaller > -np.inf, smaller - larger, -np.inf))


def _restate(op: Op, args: list[np.ndarray]) -> np.ndarray:
    """Apply an operation to arrays of scalars."""
    match op:
        case ps.ScalarOp():
            return _each(op, *args)
        case Elemwise():
            return _each(op.scalar_op, *args)
        case ScalarFromTensor() | TensorFromScalar() | CheckAndRaise():  # a prior's numbers are valid already
            return args[0]
        case DimShuffle():
            shape = [1 if axis == "x" else args[0].shape[axis] for axis in op.new_order]
            return args[0].transpose([*op.shuffle, *op.drop]).reshape(shape)
        case Alloc():
            return np.broadcast_to(args[0], [int(length.item().data) for length in args[1:]])
        case MakeVector():
            return np.stack(args)
        case Join():
            return np.concatenate(args, axis=op.axis)
        case CAReduce():
            return _fold(op.scalar_op, args[0], op.axis)
        case LogSumExp():
            return _fold(_logaddexp, args[0], op.axis)
    raise NotImplementedError(f"{op} has no scalar form.")


def lowered(output: Variable) -> Variable:
    """Return one number as a graph of scalars only. Its inputs must be scalars already."""
    nodes = list(toposort([output]))
    if not any(isinstance(node.op, TensorFromScalar | ScalarFromTensor) for node in nodes):
        return output
    known: dict[Variable, np.ndarray] = {}

    def read(variable: Variable) -> np.ndarray:
        if variable in known:
            return known[variable]
        if isinstance(variable, Constant):
            return _each(lambda value: ps.constant(value, dtype=variable.dtype), np.asarray(variable.data))
        if not isinstance(variable.type, ps.ScalarType):
            raise NotImplementedError(f"{variable} is an input that is not a scalar.")
        return np.fromiter([variable], dtype=object).reshape(())

    for node in nodes:
        if all(isinstance(v.type, ps.ScalarType) and v not in known for v in (*node.inputs, *node.outputs)):
            continue
        known[node.outputs[0]] = _restate(node.op, [*map(read, node.inputs)])
    return read(output).item()
