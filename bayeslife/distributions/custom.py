"""A user's own baseline, from its cumulative hazard."""

import inspect
import itertools
from collections.abc import Callable, Sequence

import numpy as np

from ..numerics.arrays import NUMPY, quiet
from ..numerics.expressions import Traced, Tree, stabilise, tree_of
from ..numerics.extended_range import differentiate
from ..numerics.logspace import Array, Namespace
from . import domains
from .base import Family
from .chains.chain import Chain, Power, Step
from .chains.links import HAZARD
from .chains.maps import Map


def baseline(
    cumulative_hazard: Callable[..., Array], name: str | None = None, *, real: Sequence[str] = ()
) -> Family:
    """Make a family on the positive half line from its cumulative hazard.

    The function is called once, on stand-ins that record its arithmetic. The density, the quantile, the
    gradients and the way the parameters follow the unit of time are derived from that record, and a saved
    fit holds the record and no code.

    Parameters
    ----------
    cumulative_hazard : callable
        ``H(x, *parameters)``, rising from 0 to infinity; its argument names become the parameter names.
        It may use arithmetic and NumPy's ``exp``, ``expm1``, ``log``, ``log1p``, ``sqrt``, ``sinh``,
        ``arcsinh``, ``tanh``, ``arctan``, ``sin`` and ``cos``. Nothing overflows or underflows on the
        way, and forms such as ``log(1 + u)`` and ``exp(u) - 1`` keep their digits. Any other difference
        of nearly equal terms is only as exact as it is written.
    name : str, optional
        The function's name by default.
    real : sequence of str
        Parameters that may be any real number. The others are positive.

    Returns
    -------
    Family

    Examples
    --------
    >>> @bl.baseline
    ... def Chen(x, lam, beta):
    ...     return lam * np.expm1(x**beta)
    >>> Chen.parameter_names
    ('lam', 'beta')
    """
    arguments = inspect.signature(cumulative_hazard).parameters
    if not arguments or any(a.kind > a.POSITIONAL_OR_KEYWORD for a in arguments.values()):
        raise TypeError(
            "A cumulative hazard takes the time and then each parameter, as plain named arguments."
        )
    _, *names = arguments
    real = [real] if isinstance(real, str) else list(real)
    if unknown := set(real) - set(names):
        raise ValueError(f"real names {sorted(unknown)}, but the parameters are {names}.")
    tree = tree_of(cumulative_hazard(Traced(""), *map(Traced, names)))
    return from_expression(
        name or getattr(cumulative_hazard, "__name__", "Custom").replace("<lambda>", "Custom"),
        names,
        real,
        tree,
    )


def from_expression(name: str, names: list[str], real: list[str], tree: Tree) -> Family:
    """Return the family whose cumulative hazard is ``tree``."""
    stable = stabilise(tree)

    def forward(xp: Namespace, z: Array, *args: Array) -> tuple[Array, Array]:
        value, slope = differentiate(xp, stable, dict(zip(names, args)), z)
        if slope is None:
            raise ValueError(f"The cumulative hazard of {name} does not depend on time, its first argument.")
        return value.log(xp), xp.where(value.digits <= 0, 0.0, (slope / value).log(xp))

    def inverse(xp: Namespace, z: Array, *args: Array) -> Array:
        return xp.solve(lambda y, *rest: forward(xp, y, *rest), z, *args)

    with quiet():
        _check_rising(name, forward, len(names))
        powers = _unit_powers(forward, [key in real for key in names])
    parameters = tuple(
        domains.location(key) if key in real else domains.scale(key) if power else domains.shape(key)
        for key, power in zip(names, powers)
    )
    chain = Chain((Step(Map(forward, inverse, costly=True), tuple(names)),), HAZARD, powers=powers)
    return Family(name, parameters, chain, ["custom", name, names, real, tree], source="user-defined")


def _check_rising(name: str, forward: Callable[..., tuple[Array, Array]], count: int) -> None:
    z = np.array([-200.0, -3.0, -1.0, 0.0, 1.0, 2.0])
    value, slope = forward(NUMPY, z, *np.linspace(1.1, 1.4, count))
    if np.isnan(value[1:] + slope[1:]).any() or not value[3] > value[2] or value[0] > -4:
        raise ValueError(
            f"{name} is not a cumulative hazard: with parameters near 1 it must start at 0 and rise."
        )


def _unit_powers(forward: Callable[..., tuple[Array, Array]], real: list[bool]) -> tuple[Power, ...]:
    """Find powers p with H(c x; c^p parameters) = H(x; parameters), or zeros if there are none.

    Failing plain numbers, one power may be another parameter, as that of lam is in lam x^beta.
    """
    count, log_c = len(real), 0.37
    z, values = np.array([[-1.3], [-0.2], [0.6]]), np.linspace(0.7, 1.6, count)
    numbers = (0.0, 1.0, -1.0, -2.0, -3.0, 2.0)[: 6 if count <= 5 else 3 if count <= 9 else 1]
    options: list[tuple[Power, ...]] = list(itertools.product(numbers, repeat=count))
    for (own, other), sign in itertools.product(itertools.permutations(range(count), 2), (1.0, -1.0)):
        options.append(tuple((sign, other) if i == own else 0.0 for i in range(count)))
    powers = np.array([[p[0] * values[p[1]] if isinstance(p, tuple) else p for p in row] for row in options])
    moved = [
        v + p * log_c if shifts else v * np.exp(p * log_c) for v, p, shifts in zip(values, powers.T, real)
    ]
    same = np.abs(forward(NUMPY, z + log_c, *moved)[0] - forward(NUMPY, z, *values)[0]).max(axis=0) < 1e-10
    return options[np.argmax(same)]
