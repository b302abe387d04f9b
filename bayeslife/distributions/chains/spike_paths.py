"""Paths in a chain's parameters along which the density may form a spike on one failure.

A stretch of exp(L) puts a kink into the cdf. The kink is placed at a failure, and every other parameter is
kept at exp(-L), 1/L or 1, for each of the `DEPTHS` L.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import NUMPY
from ...numerics.namespace import Array, Namespace
from ..base import BaseFamily, definition_of
from ..form import Values
from .chain import Chain, Step
from .maps import TRANSLATE, Map

DEPTHS = np.array([75.0, 150.0, 300.0, 600.0])


class SpikePath(NamedTuple):
    """A family with a kink on the failure ``site``, and values by depth, path, jump and an axis for rows."""

    site: int
    family: BaseFamily
    values: Values


def _at(family: BaseFamily, unconstrained: float) -> dict[str, Array]:
    return {p.name: p.constrain(NUMPY, unconstrained) for p in definition_of(family).parameters}


def _pinned(kink: np.ndarray, jump: np.ndarray, sign: int) -> Map:
    """Return a stretch about ``kink``, which it sends to exactly ``jump``."""

    def forward(xp: Namespace, z: Array, size: Array) -> tuple[Array, Array]:
        return np.where(np.abs(z - kink) < 1e-12, 0.0, z - kink) * size**sign + jump, sign * np.log(size)

    return Map(forward, forward)


def _path(family: BaseFamily, chain: Chain, index: int, shifts: list[str], site: int, z: float) -> SpikePath:
    stretch, depth = chain.steps[index], DEPTHS[:, None, None, None]
    taken, parameters = (stretch.free, *shifts), definition_of(family).parameters
    others = [p for p in parameters if p.name not in taken and not (p.real or p.bounded)]
    choices = np.array(list(itertools.product(range(3), repeat=len(others))))[:, None, None]
    values = _at(family, 0.0)
    values[str(stretch.free)] = np.exp(stretch.map.stretch * depth)
    for i, parameter in enumerate(others):
        values[parameter.name] = 0.5 * np.choose(choices[..., i], [np.exp(-depth), 1 / depth, 1.0])
    kink = chain.run(NUMPY, z, values, slice(index))[0]
    jump = depth * np.array([0.0, -1.0, 1.0] if shifts else [0.0])[:, None]
    pinned = Step(_pinned(kink, jump, stretch.map.stretch), stretch.args)
    probe = replace(chain, steps=(*chain.steps[:index], pinned, *chain.steps[index + 1 :]))
    return SpikePath(site, type(family)(replace(definition_of(family), chain=probe)), values)


def spike_paths(family: BaseFamily, failures: np.ndarray, origin: float) -> Iterator[SpikePath]:
    """Yield the paths worth trying on sorted failures, whose log times are taken from ``origin``."""
    chain = definition_of(family).chain
    if type(chain) is not Chain:  # the spikes of parts and thresholds are checked separately
        return
    chain = chain.first(TRANSLATE, origin)
    z = chain.support.forward(NUMPY, failures)[0]
    for index, step in enumerate(chain.steps):
        if not (step.map.stretch and step.free):
            continue
        run = itertools.takewhile(lambda s: s.map.affine, chain.steps[index:])
        shifts = [s.free for s in (*chain.steps[:index], *run) if s.map.shift and s.free][:1]
        if shifts:  # a shift can take the kink anywhere, and the ends of the sample are the places to try
            sites = [0, failures.size - 1]
        else:
            before, _ = chain.run(NUMPY, z, _at(family, 0.3), slice(index))
            sites = np.flatnonzero(np.abs(before) < 1e-12).tolist()
        yield from (_path(family, chain, index, shifts, site, z[site]) for site in sites)
