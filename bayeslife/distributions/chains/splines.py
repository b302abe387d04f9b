"""Maps that are pieced together at knots. Their arguments are a parameter a piece, then the log knots."""

from collections.abc import Sequence
from itertools import pairwise

from ...numerics.logspace import Array, Namespace, log1mexp, logaddexp
from .maps import Map

_TIE = 1e-13  # a log time this close above a cut is the cut itself, whatever the rounding of the logs


def _halves(args: Sequence[Array]) -> tuple[Sequence[Array], Sequence[Array]]:
    """Split the arguments of a spline, which has one more knot than pieces."""
    return args[: len(args) // 2], args[len(args) // 2 :]


def _coefficients(xp: Namespace, slopes: Sequence[Array], shares: Sequence[Array]) -> list[Array]:
    """Return the B-spline coefficients of a positive derivative, from any positive ``slopes``.

    Usually they are the slopes themselves. But an inner coefficient may be as low as -g, at which the
    derivative touches 0 between its neighbours, so slopes in (0, g) are stretched over (-g, g). No two
    neighbours are ever both below their g. So every increasing spline is reached, and no other.
    """
    result = list(slopes)
    for i in range(1, len(slopes) - 1):
        own_left, own_right = shares[i - 1], 1.0 - shares[i]  # its weights in the derivative at its knots
        left, right = (1.0 - own_left) * slopes[i - 1], (1.0 - own_right) * slopes[i + 1]
        # g solves g^2 = (left - own_left g) (right - own_right g).
        linear = own_right / right + own_left / left
        g = 2.0 / (linear + xp.sqrt(linear * linear + 4.0 * (1.0 - own_left * own_right) / (left * right)))
        short = 1.0 - xp.where(slopes[i] < g, slopes[i] / g, 1.0)
        result[i] = slopes[i] - g * short * short * short
    return result


def _basis(xp: Namespace, z: Array, knots: Sequence[Array], shares: Sequence[Array]) -> list[tuple]:
    """Return each quadratic B-spline at ``z`` between the outer knots, after its integral from the first.

    A B-spline is the difference of two smooth steps, each of which rises from 0 to 1 around an inner knot.
    """
    widths = [end - start for start, end in pairwise(knots)]
    done = [
        xp.where(z < start, 0.0, xp.where(z <= end, (z - start) / width, 1.0))
        for (start, end), width in zip(pairwise(knots), widths)
    ]
    steps = [(z - knots[0], 1.0)]
    for i, share in enumerate(shares):
        u, v, beyond = done[i], done[i + 1], xp.where(z <= knots[i + 2], 0.0, z - knots[i + 2])
        rising = share * widths[i] * u * u * u / 3.0
        settling = widths[i + 1] * v * (share + (1.0 - share) * v * (1.0 - v / 3.0))
        steps.append((rising + settling + beyond, share * u * u + (1.0 - share) * v * (2.0 - v)))
    return [(a[0] - b[0], a[1] - b[1]) for a, b in pairwise([*steps, (0.0, 0.0)])]


def _spline(xp: Namespace, z: Array, *args: Array) -> tuple[Array, Array]:
    """Map log time by a natural cubic spline that is 0 at the middle knot (the later one, of two)."""
    slopes, knots = _halves(args)
    shares = [(b - a) / (c - a) for a, b, c in zip(knots, knots[1:], knots[2:])]
    coefficients = _coefficients(xp, slopes, shares)
    inner = xp.where(z < knots[0], knots[0], xp.where(z > knots[-1], knots[-1], z))
    value = xp.where(z < knots[0], slopes[0], slopes[-1]) * (z - inner)
    slope: Array = 0.0
    at_middle = _basis(xp, knots[len(knots) // 2], knots, shares)
    for c, (area, height), (origin, _) in zip(coefficients, _basis(xp, inner, knots, shares), at_middle):
        value, slope = value + c * (area - origin), slope + c * height
    return value, xp.log(xp.maximum(slope, 1e-300))


def _spline_inverse(xp: Namespace, image: Array, *args: Array) -> Array:
    return xp.solve(lambda z, *rest: _spline(xp, z, *rest), image, *args)


SPLINE = Map(_spline, _spline_inverse, costly=True, knots="smooth")


def _pieces(xp: Namespace, args: Sequence[Array]) -> list[tuple[Array, Array, Array]]:
    """Return each later piece's log start, the log cumulative hazard there, and its rate."""
    rates, cuts = args[: len(args) // 2 + 1], args[len(args) // 2 + 1 :]
    pieces = [(cuts[0], cuts[0] + xp.log(rates[0]), rates[1])]
    for cut, rate in zip(cuts[1:], rates[2:]):
        start, spent, before = pieces[-1]
        pieces.append((cut, logaddexp(xp, spent, xp.log(before) + cut + log1mexp(xp, cut - start)), rate))
    return pieces


def _last_reached(xp: Namespace, reached: Sequence[Array], pieces: Sequence[tuple]) -> Sequence[Array]:
    chosen = pieces[0]
    for there, piece in zip(reached[1:], pieces[1:]):
        chosen = tuple(xp.where(there, new, old) for new, old in zip(piece, chosen))
    return chosen


def _piecewise(xp: Namespace, z: Array, *args: Array) -> tuple[Array, Array]:
    """Map log t to log H, for a hazard that is constant on each (a, b]."""
    pieces = _pieces(xp, args)
    reached = [z > cut + _TIE for cut, _, _ in pieces]
    start, spent, rate = _last_reached(xp, reached, pieces)
    later = xp.where(reached[0], z, start)
    log_ratio = xp.log(xp.exp(spent - later) / rate - xp.expm1(start - later))  # of H to rate times t
    log_ratio, log_rate = xp.where(reached[0], log_ratio, 0.0), xp.log(xp.where(reached[0], rate, args[0]))
    return z + log_rate + log_ratio, -log_ratio


def _piecewise_inverse(xp: Namespace, image: Array, *args: Array) -> Array:
    pieces = _pieces(xp, args)
    reached = [image > spent for _, spent, _ in pieces]
    start, spent, rate = _last_reached(xp, reached, pieces)
    log_further = image + log1mexp(xp, xp.where(reached[0], image - spent, 1.0)) - xp.log(rate)
    return xp.where(reached[0], logaddexp(xp, start, log_further), image - xp.log(args[0]))


PIECEWISE = Map(_piecewise, _piecewise_inverse, knots="jumps")
