"""Unbounded likelihoods: a density spike on one observation is no estimate.

A threshold just before a failure, or a part that narrows onto one, can make the likelihood as large as one
likes. Near such a spike lie local optima, where a narrow part takes a few failures that happen to be close.
"""

import numpy as np

from ...distributions.chains.spike_paths import DEPTHS, SpikePath, spike_paths
from ...distributions.composites.structure import (
    join_of,
    log_shares,
    part_family,
    position_among_failures,
    thresholds_of,
)
from ...distributions.shifts import has_lengths
from ...model.blocks import Block, term
from ...model.likelihood import Likelihood
from ...numerics.arrays import NUMPY, quiet

_TOUCH = 1e-8  # of a failure time: a density that falls by 1% over so short a step is all but infinite


def _exact(likelihood: Likelihood) -> Block | None:
    return next((block for block in likelihood.blocks if block.kind == "exact"), None)


def _failures(likelihood: Likelihood) -> np.ndarray:
    block = _exact(likelihood)
    return np.empty(0) if block is None else block.columns[0]


def has_enough_failures(likelihood: Likelihood) -> bool:
    """Tell whether there are more distinct failure times than parameters."""
    count = likelihood.data.n_failures // 2 if likelihood.is_paired else _failures(likelihood).size
    return count > len(likelihood.scaling.names)


def has_spike(likelihood: Likelihood, point: np.ndarray) -> bool:
    """Tell whether the density at some failure far exceeds its average up to the nearest other time."""
    form, x = likelihood.form, _failures(likelihood)
    if spurious_parts(likelihood, point):
        return True
    if thresholds_of(likelihood.family):  # a regular density may be very high just after its threshold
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

    Along a `SpikePath` of depth L, the log likelihood is a L + b log L + c for large L; a > 0 shows that it
    is unbounded. Finding no such path does not prove that there is none.
    """
    x = _failures(likelihood)
    if not x.size or likelihood.design:
        return False
    with quiet():
        found = spike_paths(likelihood.family, x, likelihood.scaling.origin)
        return any(_grows(likelihood, kink) for kink in found)


def _grows(likelihood: Likelihood, kink: SpikePath) -> bool:
    total = 0.0
    for block in likelihood.blocks:
        # A few sorted terms stand for their neighbours; the ends and the kink stand for themselves.
        size = block.rows.size
        own = [kink.site, kink.site + 1] if block.kind == "exact" else []
        marks = [*np.linspace(0, size - 1, 6).astype(int), 1, *own]
        starts = np.unique(np.clip(marks, 0, size - 1)) if len(block.columns) == 1 else np.arange(size)
        columns = [column[starts] for column in block.columns]
        terms = term(NUMPY, kink.family, block.kind, columns, kink.values)
        total = total + terms @ np.add.reduceat(block.weight, starts)
    rates = np.diff(total, n=2, axis=0) / DEPTHS[:2, None, None]
    return bool(((rates[1] > 0.1) & (np.abs(rates[0] - rates[1]) < 0.2 * rates[1]) & (rates[1] < 1e15)).any())


def touches_threshold(likelihood: Likelihood, point: np.ndarray) -> bool:
    """Tell whether some failure owes an all but infinite density to a threshold just before it."""
    if (block := _exact(likelihood)) is None or not thresholds_of(likelihood.family):
        return False
    later = block._replace(columns=(block.columns[0] * (1.0 + _TOUCH),))
    with quiet():
        return bool((likelihood.terms(block, point) - likelihood.terms(later, point) > 0.01).any())


def spurious_parts(likelihood: Likelihood, points: np.ndarray) -> np.ndarray:
    """Tell, for each point, whether a narrow part rests on too few distinct failures to be believed.

    That is no more failures than it has parameters, or a few more if it is very narrow and lies among others.
    Each regression coefficient can lay one more failure on a spike. A cause that the data name is exempt.
    """
    family, block = likelihood.family, _exact(likelihood)
    found = np.zeros(points.shape[:-1], dtype=bool)
    if block is None or (join := join_of(family)) is None:
        return found
    coefficients = len(likelihood.scaling.coefficients)
    with quiet():
        x = block.columns[0]
        shares = log_shares(NUMPY, likelihood.form, x, likelihood.at(points, block.rows))
        _, same, ties = np.unique(x, return_inverse=True, return_counts=True)
        values = likelihood.scaling.values(NUMPY, list(np.moveaxis(points, -1, 0)))
        for index, part in enumerate(join.parts):
            size = len(part_family(family, index).parameter_names)
            if size < 2 or part.label in likelihood.scaling.causes:
                continue
            share = np.exp(shares[index])
            claimed, apart = (share / ties[same]).sum(axis=-1), share.max(axis=-1) > 0.99
            low, high = (position_among_failures(part.chain, p, values) for p in (0.25, 0.75))
            width = (high - low) / likelihood.scaling.spread
            found |= (claimed > 0.5) & (claimed < size + 0.5) & (width < 0.3)
            found |= (claimed > 0.5) & (claimed < size + coefficients + 0.5) & (width < 0.1)
            found |= (claimed > 0.5) & (claimed < 3 * size + 3) & (width < 0.1) & ~apart
    return found
