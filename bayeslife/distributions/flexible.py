"""Families whose shape is left to the data, piece by piece: splines and piecewise constant hazards."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._text import suggest
from .._units import as_times
from ..numerics.namespace import Input
from . import domains
from .base import Family
from .chains import links, maps
from .chains.chain import Chain, Step
from .chains.splines import PIECEWISE, SPLINE
from .definition import Definition
from .domains import Parameter

MOST_PIECES = 60
_LINKS = {"hazard": links.HAZARD, "odds": links.ODDS}
_WANDER = 1.5  # the prior standard deviation of the log ratio of the last piece's parameter to the first's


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

    Returns
    -------
    Family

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
