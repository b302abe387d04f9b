"""Families whose shape is left to the data, piece by piece: splines and piecewise constant hazards.

The arguments of their maps are a parameter for each piece, and then the log knots.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from .._text import suggest
from .._units import as_times
from ..numerics.logspace import log1mexp, logaddexp
from ..numerics.namespace import Array, Input, Namespace
from . import domains
from .base import Family
from .chains import links, maps
from .chains.chain import Chain, Step
from .chains.maps import Map, numerical_inverse
from .definition import Definition
from .domains import Parameter

MOST_PIECES = 60
_LINKS = {"hazard": links.HAZARD, "odds": links.ODDS}
_WANDER = 3.0  # the prior standard deviation of the log ratio of the last piece's parameter to the first's
_TIE = 1e-13  # a log time this close above a cut is the cut itself, whatever the rounding of the logs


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
    slopes, knots = args[: len(args) // 2], args[len(args) // 2 :]  # there is one more knot than pieces
    shares = [(b - a) / (c - a) for a, b, c in zip(knots, knots[1:], knots[2:])]
    coefficients = _coefficients(xp, slopes, shares)
    inner = xp.where(z < knots[0], knots[0], xp.where(z > knots[-1], knots[-1], z))
    value = xp.where(z < knots[0], slopes[0], slopes[-1]) * (z - inner)
    slope: Array = 0.0
    at_middle = _basis(xp, knots[len(knots) // 2], knots, shares)
    for c, (area, height), (origin, _) in zip(coefficients, _basis(xp, inner, knots, shares), at_middle):
        value, slope = value + c * (area - origin), slope + c * height
    return value, xp.log(xp.maximum(slope, 1e-300))


SPLINE = Map(_spline, numerical_inverse(_spline), costly=True, knots="smooth")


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


def _increasing(name: str, given: ArrayLike, least: int, advice: str) -> list[float]:
    try:
        times = np.atleast_1d(as_times(given))
    except ValueError as error:
        raise ValueError(f"{name} must be a list of times; got {given!r}. {error}") from None
    if times.ndim > 1 or not least <= times.size < MOST_PIECES + least:
        raise ValueError(f"{name} must be a list of {least} to {MOST_PIECES + least - 1} times. {advice}")
    if not ((times > 0) & (times < np.inf)).all():
        raise ValueError(f"{name} must be positive and finite; got {given!r}. {advice}")
    if not (np.diff(np.log(times)) > 1e-9).all():
        raise ValueError(f"{name} must be distinct and in increasing order; got {given!r}.")
    return times.tolist()


def _walk(first: Parameter, places: Sequence[float]) -> tuple[Parameter, ...]:
    """Return a parameter for each place. By default their logs are a Brownian motion over the places.

    Its variance from end to end is fixed, so further pieces refine the prior and do not loosen it.
    """
    steps = (_WANDER * math.sqrt(gap / (places[-1] - places[0])) for gap in np.diff(places))
    numbered = enumerate([0.0, *steps], 1)
    return tuple(replace(first, name=f"{first.name}_{i}", piece=i, step=step) for i, step in numbered)


def _listed(times: Sequence[float]) -> str:
    return ", ".join(f"{time:.7g}" for time in times)


def spline_at(knots: ArrayLike, link: str) -> Family:
    """Return Royston and Parmar's family with these knots, the two outer ones included."""
    if not isinstance(link, str) or link not in _LINKS:
        raise ValueError(f"link is 'hazard' or 'odds'; got {link!r}.{suggest(link, _LINKS)}")
    times = _increasing("knots", knots, 2, "They are times, not logs, and include the two boundary knots.")
    logs = np.log(times)
    slopes = _walk(domains.shape("slope"), (0.5 * (logs[:-1] + logs[1:])).tolist())
    level = replace(domains.location("level"), centre=-1.0, spread=4.0)
    curve = Step(SPLINE, (*(slope.name for slope in slopes), *map(Input, logs)))
    name = f"OddsSpline{len(slopes)}" if link == "odds" else f"Spline{len(slopes)}"
    chain = Chain((curve, Step(maps.ADVANCE, ("level",))), _LINKS[link])
    source = f"Royston & Parmar (2002), with knots at {_listed(times)}"
    return Family(Definition(name, (level, *slopes), chain, ["spline", times, link], source))


def piecewise(cuts: ArrayLike) -> Family:
    """Make the family whose hazard is constant between given times.

    Its parameters ``rate_1``, ``rate_2``, ... are the hazards on (0, first cut], on each (a, b] after it,
    and beyond the last cut. Their default prior is a random walk of the log rate, so a piece with few
    failures borrows from its neighbours. Covariates and groups act on the hazard, the odds or a rate.

    Parameters
    ----------
    cuts : array_like
        Increasing times, in the unit of the data.

    Examples
    --------
    >>> bl.piecewise([1, 5]).parameter_names
    ('rate_1', 'rate_2', 'rate_3')
    """
    times = _increasing("cuts", cuts, 1, "Leave out 0 and infinity, where the first and last pieces end.")
    rates = _walk(replace(domains.scale("rate"), dimension=-1), range(len(times) + 1))
    hazard = Step(PIECEWISE, (*(rate.name for rate in rates), *map(Input, np.log(times))))
    chain = Chain((hazard,), links.HAZARD)
    source = f"a piecewise constant hazard, with cuts at {_listed(times)}"
    return Family(Definition(f"Piecewise{len(rates)}", rates, chain, ["piecewise", times], source))
