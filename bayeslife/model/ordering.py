"""One labelling for parts that nothing tells apart.

If two parts are of one family, and neither the data, the formulas nor the priors treat them differently,
exchanging them changes nothing. Of all such images of a point, the one with rising medians is reported.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..distributions.composites.joins import Join, MixtureJoin, Part
from ..distributions.composites.structure import compounds_in, join_of, position_among_failures
from ..distributions.form import SHIFTS
from ..numerics.arrays import NUMPY, quiet
from .coordinates.standard import Scaling, components

Alike = Callable[[int, int], bool]
"""Tells whether two coordinates have the same prior."""
Balanced = Callable[[int, bool], bool]
"""Tells whether a weight's prior favours no component, given its coordinate and if there are just two."""


@dataclass(frozen=True)
class _Peers:
    """Parts of one join that can be exchanged."""

    join: Join
    members: list[int]  # their positions among the join's parts
    columns: np.ndarray  # the coordinates of each member, in rows that correspond
    sticks: list[int]  # the coordinates of a mixture's free weights
    slopes: list[int]  # those of any coefficients on the weight of a pair

    def medians(self, scaling: Scaling, flat: np.ndarray) -> np.ndarray:
        values = scaling.values(NUMPY, components(flat))
        medians = [position_among_failures(self.join.parts[i].chain, 0.5, values) for i in self.members]
        return np.column_stack([np.broadcast_to(median, len(flat)) for median in medians])

    def exchanged(self, flat: np.ndarray, order: np.ndarray) -> np.ndarray:
        """Return points in which each member is the one that ``order`` names, point by point."""
        result, rows = flat.copy(), np.flatnonzero((order != np.arange(len(self.members))).any(axis=1))
        changed, order = flat[rows], order[rows]
        changed[:, self.columns] = np.take_along_axis(changed[:, self.columns], order[:, :, None], axis=1)
        if self.sticks:
            weights = _log_weights(changed[:, self.sticks])
            weights[:, self.members] = np.take_along_axis(weights[:, self.members], order, axis=1)
            changed[:, self.sticks] = _logits(weights)
            changed[:, self.slopes] *= -1.0
        result[rows] = changed
        return result


def _log_weights(logits: np.ndarray) -> np.ndarray:
    left = np.cumsum(special.log_expit(-logits), axis=1)
    return np.pad(left, ((0, 0), (1, 0))) + np.pad(special.log_expit(logits), ((0, 0), (0, 1)))


def _logits(log_weights: np.ndarray) -> np.ndarray:
    later = np.logaddexp.accumulate(log_weights[:, :0:-1], axis=1)[:, ::-1]
    return log_weights[:, :-1] - later


@dataclass(frozen=True)
class Ordering:
    """The exchanges that leave a model as it is. It is false if there are none."""

    scaling: Scaling
    _sets: tuple[_Peers, ...]

    @classmethod
    def of(cls, scaling: Scaling, alike: Alike | None = None, balanced: Balanced | None = None) -> "Ordering":
        """Find the exchanges of a likelihood; with the two tests, those that the priors allow too."""
        sets = []
        for join in (chain.join for chain in compounds_in(scaling.form) if chain.join):
            for peers in _peers(scaling, join, alike or (lambda i, j: True)):
                weights, is_pair = (*peers.sticks, *peers.slopes), len(peers.sticks) == 1
                if not balanced or all(balanced(j, is_pair) for j in weights):
                    sets.append(peers)
        return cls(scaling, tuple(sets))

    def __bool__(self) -> bool:
        return bool(self._sets)

    @property
    def log_images(self) -> float:
        """The log of the number of labellings."""
        return sum(math.lgamma(len(peers.members) + 1) for peers in self._sets)

    def apply(self, points: np.ndarray) -> np.ndarray:
        """Return standard coordinates, with any number of leading axes, in the labelling that is reported."""
        if not self._sets:
            return points
        flat = points.reshape(-1, points.shape[-1])
        with quiet():
            for peers in self._sets:
                flat = peers.exchanged(flat, np.argsort(peers.medians(self.scaling, flat), 1, kind="stable"))
        return flat.reshape(points.shape)

    def images(self, flat: np.ndarray, most: int = 24) -> np.ndarray:
        """Return points followed by their other labellings, with up to ``most`` for each set of parts."""
        for peers in self._sets:
            orders = itertools.islice(itertools.permutations(range(len(peers.members))), most)
            flat = np.vstack([peers.exchanged(flat, np.tile(order, (len(flat), 1))) for order in orders])
        return flat


def _fixed_targets(scaling: Scaling) -> set[str]:
    """Return the targets that cannot be exchanged: those with terms other than a formula's columns."""
    return {term.target for term in scaling.terms if term not in scaling.regressions}


def _describe(scaling: Scaling, part: Part, is_outer: bool) -> tuple[object, list[int]]:
    """Return what two parts must share to be exchanged, and the part's own coordinates."""
    free = [slot for slot in part.slots if isinstance(slot, str)]
    targets = [*free, *(f"{kind}_{part.label}" for kind in SHIFTS if is_outer)]
    columns, formulas = [scaling.names.index(name) for name in free], []
    for position, target in enumerate(targets):
        for regression in (r for r in scaling.regressions if r.target == target):
            formulas.append((position, regression.columns.encoding.names, regression.columns.mean_offset))
            columns += range(scaling.size)[scaling.places[regression]]
    singled_out = not _fixed_targets(scaling).isdisjoint(targets)
    singled_out |= is_outer and part.label in scaling.causes
    fixed = [None if isinstance(slot, str) else slot for slot in part.slots]
    return part.label if singled_out else (part.kind, fixed, formulas), columns


def _weights(scaling: Scaling, join: Join) -> tuple[list[int], list[int], list[float]] | None:
    """Return the coordinates of the weights and of their coefficients, and for each part any fixed weight.

    Return None if the weights cannot follow an exchange.
    """
    if not isinstance(join, MixtureJoin):
        return [], [], [1.0] * len(join.parts)
    if not (free := [stick for stick in join.sticks if isinstance(stick, str)]):
        return [], [], np.exp(join.log_weights(NUMPY, {})).round(12).tolist()
    regressions = [part for part in scaling.regressions if part.target in free]
    irregular = any(r.columns.offsets is not None or len(free) > 1 for r in regressions)
    if len(free) < len(join.sticks) or irregular or not _fixed_targets(scaling).isdisjoint(free):
        return None
    slopes = [j for part in regressions for j in range(scaling.size)[scaling.places[part]]]
    return [scaling.names.index(name) for name in free], slopes, [1.0] * len(join.parts)


def _peers(scaling: Scaling, join: Join, alike: Alike) -> Iterator[_Peers]:
    if (weights := _weights(scaling, join)) is None:
        return
    sticks, slopes, fixed = weights
    described = [_describe(scaling, part, join is join_of(scaling.family)) for part in join.parts]
    left = list(range(len(join.parts)))
    while left:
        (traits, own), weight = described[left[0]], fixed[left[0]]
        members = [
            i
            for i in left
            if described[i][0] == traits and fixed[i] == weight
            if i == left[0] or all(map(alike, own, described[i][1]))
        ]
        left = [i for i in left if i not in members]
        if len(members) > 1:
            yield _Peers(join, members, np.array([described[i][1] for i in members], int), sticks, slopes)
