"""Where to start the search for a family with parts or a threshold.

A threshold is tried at several distances from the first failure, and the base is fitted to the time beyond
it. Parts are each fitted to the failures that some allocation gives them. Either may hold the other.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...distributions.base import BaseFamily, definition_of
from ...distributions.composites.joins import Join, MixtureJoin
from ...distributions.composites.structure import (
    beyond_threshold,
    join_of,
    part_family,
    threshold_of,
    times_inside,
)
from ...distributions.form import Values
from ...distributions.shifts import has_lengths
from ...model.blocks import Block
from ...model.causes import cause_index, is_cause
from ...model.coordinates.standard import Scaling
from ...model.likelihood import Likelihood
from ...model.location import ceilings, first_failure, locate
from ...numerics.arrays import NUMPY, quiet
from .loss_surface import Surface
from .newton import Minima

Explore = Callable[[Surface, float, float], Minima]
"""The search itself, which parts need in turn: it takes a surface, an effort and a tolerance."""
Start = dict[str, float]  # standard coordinates by name; the others are 0
Starts = list[Start]

_THRESHOLDS = (0.05, 0.6, 0.92, 0.99)  # as shares of the first failure
_CUTS = (0.5, 0.1, 0.9, 0.25, 0.75)  # shares of the failures at which one part hands over to the next
_MOST_ALLOCATIONS = 36
_MASKED, _SURVIVOR, _ENTRY = -1, -2, -3


def _neutral_values(likelihood: Likelihood) -> Values:
    return likelihood.scaling.values(NUMPY, [np.float64(0.0)] * len(likelihood.parameters))


def _standard_times(likelihood: Likelihood, x: np.ndarray) -> np.ndarray:
    support = likelihood.support
    return support.inverse(NUMPY, support.forward(NUMPY, x)[0] - likelihood.scaling.origin)


def _fit(
    likelihood: Likelihood, family: BaseFamily, blocks: Sequence[Block], explore: Explore, effort: float
) -> Starts:
    """Return the optima of an inner family, best first, with a weak ridge penalty to keep them finite."""
    inner = likelihood.with_blocks([block for block in blocks if block.rows.size]).with_effects(np.empty(0))
    place = locate(inner.blocks, definition_of(family).support)
    inner.design, inner.spread, inner.share = None, 1.0 if has_lengths(family) else place.spread, place.share
    scaling = Scaling.of(family, place.centre, spread=place.spread)
    inner.scaling = replace(scaling, ceilings=ceilings(family, inner.blocks))
    surface = replace(Surface.of(inner), penalty=lambda points: 0.02 * (points**2).sum(axis=-1))
    found = inner.scaling.unconstrained(surface.to_standard(explore(surface, effort, 1e-3).point))
    outer, names = likelihood.scaling, family.parameter_names
    return [
        {name: outer.coordinate(NUMPY, outer.names.index(name), u)[0] for name, u in zip(names, point)}
        for point in found
    ] or [{}]


# Thresholds


def _beyond(block: Block, family: BaseFamily, values: Values) -> Block:
    """Return a block in the time beyond a threshold, without the terms that end before it."""
    times = [times_inside(family, column, values) for column in block.columns]
    times = [np.maximum(column, 1e-9 * times[-1]) for column in times]
    return block._replace(columns=tuple(times)).take(times[-1] > 0)


def _threshold_starts(likelihood: Likelihood, base: BaseFamily, explore: Explore, effort: float) -> Starts:
    family, name = likelihood.family, threshold_of(likelihood.family)
    neutral, blocks = _neutral_values(likelihood), likelihood.blocks
    blocks = [b._replace(columns=tuple(_standard_times(likelihood, x) for x in b.columns)) for b in blocks]
    first = times_inside(family, np.array(first_failure(blocks) or 1.0), neutral, past=False)
    starts = []
    for share in _THRESHOLDS if name else (1.0,):
        values = {**neutral, name: share * first} if name else neutral
        beyond = [_beyond(block, family, values) for block in blocks]
        own = {name: float(np.log(share * first))} if name else {}
        starts += [start | own for start in _fit(likelihood, base, beyond, explore, 0.3 * effort)[:2]]
    return starts


# Parts


class _Sample(NamedTuple):
    """One time for each term, as the parts see it, in rising order; ``owner`` is a part or a code above."""

    x: np.ndarray
    weight: np.ndarray
    owner: np.ndarray


def _sample(likelihood: Likelihood) -> _Sample:
    pieces, support = [], likelihood.support
    for block in likelihood.blocks:
        ends = [support.forward(NUMPY, _standard_times(likelihood, x))[0] for x in block.columns]
        z = np.mean(ends, axis=0)
        if block.kind.endswith("left"):  # it failed some time before
            z = z - 0.5 * likelihood.spread
        codes = {"exact": _MASKED, "left": _MASKED, "interval": _MASKED, "right": _SURVIVOR, "entry": _ENTRY}
        if (code := cause_index(block.kind) if is_cause(block.kind) else codes.get(block.kind)) is not None:
            x = times_inside(likelihood.family, support.inverse(NUMPY, z), _neutral_values(likelihood))
            pieces.append((x, block.weight, np.full(x.size, code)))
    x, weight, owner = (np.concatenate(column) for column in zip(*pieces))
    # A failure with a known cause has a term for its time too, which must not count as masked.
    masked = owner == _MASKED
    weight[masked] *= max(1.0 - weight[owner >= 0].sum() / max(weight[masked].sum(), 1e-300), 0.0)
    order = np.argsort(x, kind="stable")
    order = order[np.abs(weight[order]) > 1e-9]
    return _Sample(x[order], weight[order], owner[order])


def _orders(join: Join) -> list[tuple[int, ...]]:
    """Return the orders in which the parts can follow each other, save for exchanges within one family."""
    orders = itertools.islice(itertools.permutations(range(len(join.parts))), 720)
    kinds = [(part.kind, *(s if isinstance(s, float) else None for s in part.slots)) for part in join.parts]
    return list({tuple(kinds[i] for i in order): order for order in reversed(list(orders))}.values())[::-1]


def _slices(sample: _Sample, count: int) -> Iterator[np.ndarray]:
    """Yield ways to number the terms from 0 to ``count`` - 1: by time, or the middle against the rest."""
    failed = sample.weight * (sample.owner == _MASKED)
    share = (np.cumsum(failed) - 0.5 * failed) / failed.sum()
    times = np.flatnonzero(failed)
    gaps = np.diff(np.log(sample.x[times]) if sample.x[0] > 0 else sample.x[times])
    widest = share[times[np.argsort(-gaps)[:count]]] + 1e-12
    usual = (1.5, *_CUTS) if (sample.owner == _SURVIVOR).any() else _CUTS  # 1.5: no failure in the last part
    even = tuple(np.arange(1, count) / count)
    cuts = [even, *itertools.combinations(widest, count - 1), *itertools.combinations(usual, count - 1)]
    for i, chosen in enumerate(cuts):
        numbers = np.searchsorted(np.sort(chosen), share)
        yield np.where(failed > 0, numbers, count - 1)
        if i == 0:
            from_middle = (np.abs(2 * share - 1) * count).astype(int).clip(max=count - 1)
            yield np.where(failed > 0, from_middle, count - 1)


def _allocations(sample: _Sample, join: Join) -> Iterator[np.ndarray]:
    """Yield the share of each term, in rows, that each part is given."""
    count = len(join.parts)
    known = sample.owner[:, None] == np.arange(count)
    totals, masked = sample.weight @ known, sample.owner == _MASKED
    if totals.any() or not masked.any():
        yield known + masked[:, None] * (totals + 0.5) / (totals + 0.5).sum()
    if sample.weight[masked].sum() > (totals.sum() if totals.all() else 0.0):
        orders = list(itertools.permutations(range(count))) if totals.any() and count < 5 else _orders(join)
        ways = (np.array(order)[numbers] for numbers in _slices(sample, count) for order in orders)
        for owner in itertools.islice(ways, _MOST_ALLOCATIONS):
            given = owner[:, None] == np.arange(count)
            yield np.where(sample.owner[:, None] >= 0, known, given).astype(float)


def _blocks(sample: _Sample, share: np.ndarray, part: BaseFamily, competing: bool) -> list[Block]:
    """Return one part's terms. Where causes compete, each has been survived by all that it did not end."""
    failed, (lower, upper) = sample.owner >= _MASKED, part.support
    if np.count_nonzero(share[failed]) < 2:  # lend it about one failure, so that it has an optimum
        share = share + failed / max(sample.weight[failed].sum(), 2.0)
    shares, survivor = {"exact": share * failed}, sample.owner == _SURVIVOR
    if competing:
        shares["right"] = np.where(failed, np.maximum(1.0 - share, 0.0), survivor)
        shares["entry"] = sample.owner == _ENTRY
    else:
        shares["right"] = share * survivor
    rows = np.zeros(share.size, int)
    blocks = [Block(kind, (sample.x,), rows, sample.weight * s) for kind, s in shares.items()]
    return [block.take((block.weight != 0) & (sample.x > lower) & (sample.x < upper)) for block in blocks]


def _weight_logits(join: Join, totals: np.ndarray) -> Start:
    """Return the coordinates of a mixture whose weights are in the proportions of ``totals``."""
    later = np.cumsum(totals[:0:-1])[::-1]
    logits = zip(getattr(join, "sticks", ()), np.log(totals[:-1] / later))
    return {name: float(logit) for name, logit in logits if isinstance(name, str)}


def _part_starts(likelihood: Likelihood, join: Join, explore: Explore, effort: float) -> Starts:
    sample, parts = _sample(likelihood), [part_family(likelihood.family, i) for i in range(len(join.parts))]
    allocations, starts = list(_allocations(sample, join)), []
    effort = effort if len(allocations) == 1 else 0.25 * effort
    for shares in allocations:
        start = _weight_logits(join, sample.weight.clip(min=0.0) @ shares + 0.5)
        for part, share in zip(parts, shares.T):
            blocks = _blocks(sample, share, part, not isinstance(join, MixtureJoin))
            start |= _fit(likelihood, part, blocks, explore, effort)[0]
        starts.append(start)
    return starts


def _points(likelihood: Likelihood, starts: Starts) -> np.ndarray:
    names = likelihood.scaling.names
    rows = [[start.get(name, 0.0) for name in names] for start in starts]
    return np.reshape(rows, (len(starts), len(names)))


def starts(likelihood: Likelihood, explore: Explore, effort: float) -> np.ndarray:
    """Return starts in standard coordinates."""
    base, join = beyond_threshold(likelihood.family), join_of(likelihood.family)
    with quiet():
        if base is not None:
            return _points(likelihood, _threshold_starts(likelihood, base, explore, effort))
        assert join
        return _points(likelihood, _part_starts(likelihood, join, explore, effort))


def single_parts(likelihood: Likelihood, explore: Explore) -> np.ndarray:
    """Return the points at which one part explains every failure. The whole must fit at least as well."""
    family, join = likelihood.family, join_of(likelihood.family)
    if join is None or beyond_threshold(family) or likelihood.scaling.causes:
        return _points(likelihood, [])
    with quiet():
        sample, parts = _sample(likelihood), [part_family(family, i) for i in range(len(join.parts))]
        everything = np.ones(sample.x.size)
        alone = [_fit(likelihood, p, _blocks(sample, everything, p, True), explore, 0.5)[0] for p in parts]
    found = []
    for chosen in {order[0] for order in _orders(join)}:
        start = _weight_logits(join, np.where(np.arange(len(parts)) == chosen, 1.0, 1e-9))
        for i, (part, own) in enumerate(zip(parts, alone)):
            start |= own if i == chosen or isinstance(join, MixtureJoin) else _postponed(part, own)
        found.append(start)
    return _points(likelihood, found)


def _postponed(part: BaseFamily, start: Start) -> Start:
    """Return a cause that strikes so late that it hardly matters."""
    s = [np.float64(start.get(name, 0.0)) for name in part.parameter_names]
    return dict(zip(part.parameter_names, Scaling.of(part).rescaled(NUMPY, s, 15.0)))
