"""The namespace of PyTensor's scalars, whose graphs ``compiler`` turns into machine code."""

from functools import partial
from types import SimpleNamespace

import pytensor.scalar as ps
from scipy import special

from . import continued_fractions as fractions
from .compiler.graphs import iterate, real, with_slopes
from .logspace import HALF_LOG_2PI, Array, finite_exp, log_gamma_density, logit_beta_density
from .namespace import Function, WithSlope, bisect_by, namespace_of, split_by

_STEP = 1e-5  # of a central difference, relative to the range over which a fraction changes


def _where(condition: Array, a: Array, b: Array) -> Array:
    return ps.switch(condition, real(a), real(b))


class LogNdtr(ps.UnaryScalarOp):
    """The log of the normal distribution function."""

    nfunc_spec = ("scipy.special.log_ndtr", 1, 1)

    def impl(self, z: float) -> float:
        return float(special.log_ndtr(z))

    def pullback(self, inputs: list[Array], outputs: list[Array], gradients: list[Array]) -> list[Array]:
        """Apply the chain rule. Far to the left, the slope comes from the series of Mills' ratio."""
        [z], [value] = inputs, outputs
        far_left = -z - (1.0 - 2.0 / (z * z)) / z
        return [gradients[0] * _where(z < -300.0, far_left, ps.exp(-0.5 * z * z - HALF_LOG_2PI - value))]


def _log_fractions(rule: fractions.Recurrence, shapes: list[Array], x: Array) -> tuple[Array, list[Array]]:
    """Return the log of a continued fraction, and its derivative in each shape by a central difference."""
    start, step = rule
    widths = [_STEP * shape / ps.sqrt(1.0 + shape) for shape in shapes]
    variants = [shapes]
    for j, width in enumerate(widths):
        variants += [[*shapes[:j], shapes[j] + change, *shapes[j + 1 :]] for change in (width, -width)]
    first = [start(*variant, x) for variant in variants]
    size = len(first[0])

    def advance(n: Array, *states: Array) -> tuple[list[Array], Array]:
        following = [n + 1.0]
        for i, variant in enumerate(variants):
            state, going = step(n, states[i * size : (i + 1) * size], *variant, x)
            following += state
        return following, going  # the last variant decides: at a whole shape, the first ends too early

    _, *last = iterate(advance, [1.0, *(part for state in first for part in state)], fractions.MOST_TERMS)
    value, *moved = last[::size]
    slopes = [(up - down) / (2.0 * width * value) for up, down, width in zip(moved[::2], moved[1::2], widths)]
    return ps.log(value), slopes


def _odds(lower: Array, density: Array, log_fraction: Array) -> tuple[Array, Array]:
    """Return the log odds and its log slope, from the fraction of the lower or the upper tail."""
    near = density + log_fraction
    far = ps.log(-ps.expm1(near))
    return _where(lower, near - far, far - near), -log_fraction - far


def _gamma_odds(z: Array, a: Array) -> tuple[Array, Array]:
    z, a = real(z), real(a)
    x = finite_exp(SCALAR, z)
    lower = x < a + 1.0
    # Where the other tail serves, each recurrence gets an argument at which it ends at once.
    below, [below_by_a] = _log_fractions(fractions.GAMMA_LOWER, [a], _where(lower, x, 0.0))
    above, [above_by_a] = _log_fractions(fractions.GAMMA_UPPER, [a], _where(lower, 1e100, x))
    value = _where(lower, below, above)
    by_z = _where(lower, 1.0, -1.0) * ps.exp(-value) - (a - x)
    log_fraction = with_slopes(value, (z, by_z), (a, _where(lower, below_by_a, above_by_a)))
    return _odds(lower, log_gamma_density(SCALAR, z, a), log_fraction)


def _beta_odds(z: Array, a: Array, b: Array) -> tuple[Array, Array]:
    z, a, b = real(z), real(a), real(b)
    x, rest = ps.sigmoid(z), ps.sigmoid(-z)
    lower = z < ps.log((a + 1.0) / (b + 1.0))
    shapes = [_where(lower, a, b), _where(lower, b, a)]  # the upper tail is the lower one of the mirror image
    value, (first, second) = _log_fractions(fractions.BETA_LOWER, shapes, _where(lower, x, rest))
    by_z = _where(lower, 1.0, -1.0) * ps.exp(-value) - (a * rest - b * x)
    by_a, by_b = _where(lower, first, second), _where(lower, second, first)
    log_fraction = with_slopes(value, (z, by_z), (a, by_a), (b, by_b))
    return _odds(lower, logit_beta_density(SCALAR, z, a, b), log_fraction)


def _solve(forward: WithSlope, target: Array, *args: Array) -> Array:
    """Invert an increasing map by bisection. One Newton step at the root supplies the gradient."""

    def halve(y: Array, width: Array) -> tuple[list[Array], Array]:
        value, _ = forward(ps.sinh(y), *args)
        short = ps.switch(ps.isnan(value), y < 0.0, value < target)
        return [_where(short, y + width, y - width), 0.5 * width], width > 1e-10

    root = ps.sinh(iterate(halve, [0.0, 3.6], 50)[0])
    value, slope = forward(root, *args)
    return root - (value - target) * with_slopes(ps.exp(-real(slope)))


def _on_reals(operation: ps.ScalarOp) -> Function:
    return lambda *args: operation(*map(real, args))


SCALAR: SimpleNamespace = namespace_of(
    lambda name: _on_reals(getattr(ps, name)),
    where=_where,
    split=partial(split_by, _where),
    log_ndtr=_on_reals(LogNdtr()),
    gamma_odds=_gamma_odds,
    gamma_from_odds=partial(_solve, _gamma_odds),
    beta_odds=_beta_odds,
    beta_from_odds=partial(_solve, _beta_odds),
    solve=_solve,
    bisect=partial(bisect_by, _where),
    sum_over=lambda term, table, *args: sum(term(*map(real, row), *args) for row in zip(*table)),
    constant=real,
)
