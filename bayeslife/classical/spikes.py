"""Unbounded likelihoods: a density spike on one observation is no estimate."""

import itertools
from dataclasses import replace

import numpy as np

from ..distributions.chains.chain import Step
from ..distributions.chains.maps import Map
from ..likelihood.terms import term
from ..likelihood.total import Likelihood
from ..numerics.arrays import NUMPY, quiet
from ..numerics.logspace import Array, Namespace

_DEPTHS = np.array([75.0, 150.0, 300.0, 600.0])


def _failures(likelihood: Likelihood) -> np.ndarray:
    exact = [block.columns[0] for block in likelihood.blocks if block.kind == "exact"]
    return exact[0] if exact else np.empty(0)


def has_room(likelihood: Likelihood) -> bool:
    """Tell whether there are more distinct failure times than parameters."""
    count = likelihood.data.n_failures // 2 if likelihood.is_paired else _failures(likelihood).size
    return count > len(likelihood.scaling.names)


def has_spike(likelihood: Likelihood, point: np.ndarray) -> bool:
    """Tell whether the density at some failure towers over its average as far as the nearest other time."""
    chain, x = likelihood.family._chain, _failures(likelihood)
    with quiet():
        if likelihood.design or likelihood.is_paired:  # rows have no common axis: look for a law of no width
            values, _ = likelihood.at(point, np.zeros(1, dtype=int))
            quartiles = chain.odds.undo(NUMPY, np.array([-1.1, 1.1]), values)
            exact = any(block.kind in ("exact", "both", "one") for block in likelihood.blocks)
            return exact and bool(quartiles[1] - quartiles[0] < 1e-8)
        if not x.size:
            return False
        times = np.concatenate([c for block in likelihood.blocks for c in block.columns])
        z, grid = chain.support.forward(NUMPY, x)[0], np.unique(chain.support.forward(NUMPY, times)[0])
        gaps = np.diff(grid, prepend=-np.inf, append=np.inf)
        at = np.searchsorted(grid, z).clip(max=grid.size - 1)
        gap = np.minimum(np.minimum(gaps[at], gaps[at + 1]), 0.1)
        low, high = (chain.support.inverse(NUMPY, z + side * gap) for side in (-1, 1))
        values, offset = likelihood.at(point, None)
        peak = chain.inside(NUMPY, "logpdf", x, values, offset) + np.log(high - low)
        return bool((peak - chain.between(NUMPY, low, high, values, offset) > np.log(5.0)).any())


def _pinned(kink: np.ndarray, jump: np.ndarray, sign: int) -> Map:
    """Return a stretch about ``kink``, which it sends to exactly ``jump``."""

    def forward(xp: Namespace, z: Array, size: Array) -> tuple[Array, Array]:
        return np.where(np.abs(z - kink) < 1e-12, 0.0, z - kink) * size**sign + jump, sign * np.log(size)

    return Map(forward, forward)


def is_unbounded(likelihood: Likelihood) -> bool:
    """Look for a path along which the likelihood grows without limit.

    A stretch of exp(L) puts a kink into the law. With the kink on a failure, and every other parameter kept
    at exp(-L), 1/L or 1, the log likelihood is a L + b log L + c for large L; a > 0 shows that it is
    unbounded. Finding no such path does not prove that there is none.
    """
    family, x = likelihood.family, _failures(likelihood)
    chain = family._chain
    if not x.size or likelihood.design:
        return False
    with quiet():
        z = chain.support.forward(NUMPY, x)[0] - (likelihood.scaling.offset or 0.0)
        for index, step in enumerate(chain.steps):
            if not (step.map.stretch and step.free):
                continue
            run = itertools.takewhile(lambda s: s.map.shift or s.map.stretch, chain.steps[index:])
            movers = [s.free for s in (*chain.steps[:index], *run) if s.map.shift and s.free][:1]
            if movers:
                sites = [0, x.size - 1]
            else:
                neutral = likelihood.scaling.values(NUMPY, [0.3] * len(family._parameters))
                sites = np.flatnonzero(np.abs(chain.run(NUMPY, z, neutral, slice(index))[0]) < 1e-12).tolist()
            if any(_grows(likelihood, index, movers, site, z[site]) for site in sites):
                return True
    return False


def _grows(likelihood: Likelihood, index: int, movers: list[str], site: int, z: float) -> bool:
    family, depth = likelihood.family, _DEPTHS[:, None, None, None]
    chain, stretch = family._chain, family._chain.steps[index]
    others = [
        p for p in family._parameters if p.name not in (stretch.free, *movers) and not (p.real or p.bounded)
    ]
    choices = np.array(list(itertools.product(range(3), repeat=len(others))))[:, None, None]
    values = likelihood.scaling.values(NUMPY, [0.0] * len(family._parameters))
    values[stretch.free] = np.exp(stretch.map.stretch * depth)
    for i, parameter in enumerate(others):
        values[parameter.name] = 0.5 * np.choose(choices[..., i], [np.exp(-depth), 1 / depth, 1.0])
    kink = chain.run(NUMPY, z, values, slice(index))[0]
    jump = depth * np.array([0.0, -1.0, 1.0] if movers else [0.0])[:, None]
    pinned = Step(_pinned(kink, jump, stretch.map.stretch), stretch.args)
    probe = replace(
        family, _chain=replace(chain, steps=(*chain.steps[:index], pinned, *chain.steps[index + 1 :]))
    )
    total = 0.0
    for block in likelihood.blocks:
        # A few sorted terms stand for their neighbours; the ends and the kink stand for themselves.
        size = block.rows.size
        marks = [*np.linspace(0, size - 1, 6).astype(int), 1, *([site, site + 1] * (block.kind == "exact"))]
        starts = np.unique(np.clip(marks, 0, size - 1)) if len(block.columns) == 1 else np.arange(size)
        columns = [column[starts] for column in block.columns]
        terms = term(NUMPY, probe, block.kind, columns, values, likelihood.scaling.offset)
        total = total + terms @ np.add.reduceat(block.weight, starts)
    rates = np.diff(total, n=2, axis=0) / _DEPTHS[:2, None, None]
    return bool(((rates[1] > 0.1) & (np.abs(rates[0] - rates[1]) < 0.2 * rates[1]) & (rates[1] < 1e15)).any())
