"""What is added to PyTensor's scalar graphs: loops, stated derivatives, and ways to cut and compare them."""

import sys
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence

import pytensor.scalar as ps
from pytensor.gradient import disconnected_type, grad
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.op import Op
from pytensor.graph.traversal import toposort


def real(value: Variable | float) -> Variable:
    """Return a number or a variable as a variable of double precision."""
    if isinstance(value, Variable):
        return value if value.dtype == "float64" else ps.cast(value, "float64")
    return ps.ScalarConstant(ps.float64, float(value))


def descendants(sources: Iterable[Variable], outputs: Sequence[Variable]) -> set[Variable]:
    """Return the sources, and all that depends on them on the way to the outputs."""
    found = set(sources)
    for node in toposort(outputs):
        if not found.isdisjoint(node.inputs):
            found.update(node.outputs)
    return found


def invariants(varying: Iterable[Variable], outputs: Sequence[Variable]) -> list[Variable]:
    """Return what the body of a loop reads that is the same in every pass, and so is computed before it."""
    inside = descendants(varying, outputs)
    read = [value for node in toposort(outputs) if node.outputs[0] in inside for value in node.inputs]
    return [v for v in dict.fromkeys([*read, *outputs]) if v not in inside and not isinstance(v, Constant)]


def signature(inputs: Sequence[Variable], outputs: Sequence[Variable]) -> Hashable:
    """Return a key that two graphs share only if they do the same to their inputs."""
    places = {variable: place for place, variable in enumerate(inputs)}

    def name(variable: Variable) -> Hashable:
        return variable.signature() if isinstance(variable, Constant) else places[variable]

    steps = []
    for node in toposort(outputs, blockers=inputs):
        steps.append((node.op, *map(name, node.inputs)))
        for output in node.outputs:
            places[output] = len(places)
    return tuple(steps), tuple(map(name, outputs))


def gradient_of(cost: Variable, variables: Sequence[Variable]) -> list[Variable]:
    """Return the derivatives in some variables, each taken as independent of the others."""
    # PyTensor's scalar product mistakes the derivative of x * x, unless the factors are two variables.
    products = (node for node in toposort([cost]) if isinstance(node.op, ps.Mul))
    squares = [node for node in products if node.inputs[0] is node.inputs[1]]
    for node in squares:
        node.inputs[1] = ps.identity(node.inputs[0])
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, 100_000))  # PyTensor recurses along the graph, which may be deep
    try:
        return grad(cost, variables, consider_constant=variables, disconnected_inputs="ignore")
    finally:
        sys.setrecursionlimit(limit)
        for node in squares:
            node.inputs[1] = node.inputs[0]


class Loop(Op):
    """Replace ``state`` by ``following`` for as long as ``going`` holds. It has no derivative.

    The inputs are the first state and the values of ``fixed``; the outputs are the last state.
    """

    __props__ = ("key",)

    def __init__(self, state: list[Variable], following: list[Variable], going: Variable, most: int) -> None:
        self.state, self.following, self.going, self.most = state, following, going, most
        self.fixed = invariants(state, [*following, going])
        self.key = (most, len(state), signature([*state, *self.fixed], [*following, going]))

    def make_node(self, *inputs: Variable) -> Apply:
        return Apply(self, inputs, [ps.float64() for _ in self.state])

    def perform(self, node: Apply, inputs: Collection[float], outputs: Collection[list[float]]) -> None:
        raise NotImplementedError("Only the printer runs a loop.")

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[False] * len(node.outputs) for _ in node.inputs]


def iterate(
    step: Callable[..., tuple[Sequence[Variable], Variable]], start: Sequence[Variable | float], most: int
) -> list[Variable]:
    """Repeat ``step(*state)``, which returns the next state and whether to go on, at most ``most`` times."""
    state = [ps.float64() for _ in start]
    following, going = step(*state)
    loop = Loop(state, [*map(real, following)], ps.as_scalar(going), most)
    return loop.make_node(*map(real, start), *loop.fixed).outputs


class Stated(ps.ScalarOp):
    """The first input. The others come in pairs: a variable, and the derivative in it."""

    def impl(self, value: float, *pairs: float) -> float:
        return value

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[place % 2 == 1] for place in range(len(node.inputs))]

    def pullback(self, inputs: list[Variable], _: object, gradients: list[Variable]) -> list[Variable]:
        result = [disconnected_type() for _ in inputs]
        result[1::2] = [gradients[0] * slope for slope in inputs[2::2]]
        return result


def with_slopes(value: Variable, *slopes: tuple[Variable, Variable]) -> Variable:
    """Return a value whose derivatives are given as (variable, derivative), not taken from its graph."""
    return Stated()(real(value), *(real(part) for pair in slopes for part in pair))
