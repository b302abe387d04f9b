"""Unbounded likelihoods: a density spike on one observation is no estimate."""

import numpy as np

from ..distributions.chains.kinks import DEPTHS, Kink, kinks
from ..distributions.composites.structure import thresholds_of
from ..distributions.shifts import has_lengths
from ..model.blocks import term
from ..model.likelihood import Likelihood
from ..numerics.arrays import NUMPY, quiet
from .part_spikes import spurious_parts, touches_threshold


def _failures(likelihood: Likelihood) -> np.ndarray:
    exact = [block.columns[0] for block in likelihood.blocks if block.kind == "exact"]
    return exact[0] if exact else np.empty(0)


def has_room(likelihood: Likelihood) -> bool:
    """Tell whether there are more distinct failure times than parameters."""
    count = likelihood.data.n_failures // 2 if likelihood.is_paired else _failures(likelihood).size
    return count > len(likelihood.scaling.names)


def has_spike(likelihood: Likelihood, point: np.ndarray) -> bool:
    """Tell whether the density at some failure towers over its average as far as the nearest other time."""
    form, x = likelihood.model._form, _failures(likelihood)
    if spurious_parts(likelihood, point):
        return True
    if thresholds_of(likelihood.family):  # a sound density may well tower just after its threshold
        return touches_threshold(likelihood, point)
    with quiet():
        if likelihood.design or likelihood.is_paired:  # rows have no common axis: look for a law of no width
            rows = np.linspace(0, len(likelihood.data) - 1, 50 if likelihood.design else 1).astype(int)
            quartiles = form.position(NUMPY, np.array([[-1.1], [1.1]]), likelihood.at(point, rows))
            exact = any(block.kind in ("exact", "both", "one") for block in likelihood.blocks)
            length = likelihood.scaling.spread if has_lengths(likelihood.family) else 1.0
            return exact and bool(np.any(quartiles[1] - quartiles[0] < 1e-8 * length))
        if not x.size:
            return False
        times = np.concatenate([c for block in likelihood.blocks for c in block.columns])
        z, grid = form.support.forward(NUMPY, x)[0], np.unique(form.support.forward(NUMPY, times)[0])
        gaps = np.diff(grid, prepend=-np.inf, append=np.inf)
        at = np.searchsorted(grid, z).clip(max=grid.size - 1)
        gap = np.minimum(np.minimum(gaps[at], gaps[at + 1]), 0.1)
        low, high = (form.support.inverse(NUMPY, z + side * gap) for side in (-1, 1))
        values = likelihood.at(point)
        peak = form.inside(NUMPY, "logpdf", x, values) + np.log(high - low)
        return bool((peak - form.between(NUMPY, low, high, values) > np.log(5.0)).any())


def is_unbounded(likelihood: Likelihood) -> bool:
    """Look for a path along which the likelihood grows without limit.

    Along a `Kink` of depth L, the log likelihood is a L + b log L + c for large L; a > 0 shows that it is
    unbounded. Finding no such path does not prove that there is none.
    """
    x = _failures(likelihood)
    if not x.size or likelihood.design:
        return False
    with quiet():
        found = kinks(likelihood.family, x, likelihood.scaling.origin)
        return any(_grows(likelihood, kink) for kink in found)


def _grows(likelihood: Likelihood, kink: Kink) -> bool:
    total = 0.0
    for block in likelihood.blocks:
        # A few sorted terms stand for their neighbours; the ends and the kink stand for themselves.
        size, own = block.rows.size, [kink.site, kink.site + 1] * (block.kind == "exact")
        marks = [*np.linspace(0, size - 1, 6).astype(int), 1, *own]
        starts = np.unique(np.clip(marks, 0, size - 1)) if len(block.columns) == 1 else np.arange(size)
        columns = [column[starts] for column in block.columns]
        terms = term(NUMPY, kink.family, block.kind, columns, kink.values)
        total = total + terms @ np.add.reduceat(block.weight, starts)
    rates = np.diff(total, n=2, axis=0) / DEPTHS[:2, None, None]
    return bool(((rates[1] > 0.1) & (np.abs(rates[0] - rates[1]) < 0.2 * rates[1]) & (rates[1] < 1e15)).any())
