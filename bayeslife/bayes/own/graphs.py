"""Parts of a PyMC model's graph, evaluated at draws. Nothing is compiled, and the graph is only read."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph import Variable, ancestors, vectorize_graph
from pytensor.tensor.shape import Shape, Shape_i

from ...numerics.arrays import quiet

type Known = Mapping[Variable, np.ndarray]

_AT_ONCE = 1_000_000  # numbers in one intermediate array


def _function(inputs: Sequence[Variable], outputs: Sequence[Variable]) -> Callable[..., list[np.ndarray]]:
    mode = pytensor.Mode("py", None)
    return pytensor.function([*inputs], [*outputs], mode, on_unused_input="ignore", accept_inplace=True)


def sources(outputs: Sequence[Variable], stop: Sequence[Variable] = ()) -> set[Variable]:
    """Return all whose values, and not only whose shapes, enter some outputs. The search ends at ``stop``."""
    shapes = [v for v in ancestors(outputs, stop) if v.owner and isinstance(v.owner.op, Shape | Shape_i)]
    return set(ancestors(outputs, [*stop, *shapes]))


def every_value(outputs: Sequence[Variable], known: Known) -> dict[Variable, Any]:
    """Return the value of each variable between the ``known`` ones and the outputs."""
    needed = [v for v in ancestors(outputs, known) if v not in known]
    computed = [v for v in needed if v.owner]
    with quiet():
        values = _function(list(known), computed)(*known.values())
    leaves = {v: v.data if hasattr(v, "data") else v.get_value() for v in needed if not v.owner}
    return {**known, **leaves, **dict(zip(computed, values))}


class AtDraws:
    """Some outputs as a function of variables that have draws, and of others that are the same in all."""

    def __init__(
        self, outputs: Sequence[Variable], drawn: Sequence[Variable], fixed: Sequence[Variable]
    ) -> None:
        self.ndims, self.one = [output.type.ndim for output in outputs], _function([*drawn, *fixed], outputs)
        batched = {v: pt.tensor(dtype=v.type.dtype, shape=(None, *v.type.shape)) for v in drawn}
        self.many = None
        with suppress(NotImplementedError, TypeError, ValueError):
            self.many = _function([*batched.values(), *fixed], vectorize_graph(list(outputs), batched))

    def __call__(self, draws: Sequence[np.ndarray], fixed: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Return each output with the draws on its first axis."""
        with quiet():
            if self.many:
                with suppress(NotImplementedError, TypeError, ValueError):  # not every graph vectorises
                    found = zip(self.many(*draws, *fixed), self.ndims)
                    return [np.broadcast_to(v, (len(draws[0]), *v.shape[v.ndim - n :])) for v, n in found]
            each = [self.one(*map(np.asarray, draw), *fixed) for draw in zip(*draws)]
        return [np.array(values) for values in zip(*each)]


def at_draws(outputs: Sequence[Variable], draws: Known, fixed: Known) -> list[np.ndarray]:
    """Return each output by flat draw. A few draws go at a time, as a graph may hold large matrices."""
    if not outputs:
        return []
    first = {v: np.asarray(values[0]) for v, values in draws.items()}
    width = max(map(np.size, every_value(outputs, {**first, **fixed}).values()))
    function, count = AtDraws(outputs, list(draws), list(fixed)), len(next(iter(draws.values())))
    parts = np.array_split(np.arange(count), min(count, 1 + count * width // _AT_ONCE))
    found = [function([values[part] for values in draws.values()], list(fixed.values())) for part in parts]
    return [np.concatenate(pieces) for pieces in zip(*found)]
