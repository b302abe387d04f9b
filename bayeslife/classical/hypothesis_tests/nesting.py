"""Where one fitted model lies within another: inside it, at its edge, or not in it at all.

The larger model is fitted to the smaller one's log likelihood of each row. If it can reproduce them, the
smaller is nested in it, and the derivatives there tell whether the usual large-sample theory holds.
"""

from typing import Literal

import numpy as np

from ...distributions.composites.structure import thresholds_of
from ...model.likelihood import Likelihood
from ...model.marginal import pooled
from ...numerics.arrays import quiet
from ..intervals.likelihood_region import Region
from ..optimiser.loss_surface import Surface
from ..point_estimate import PointEstimate

type Place = Literal["interior", "boundary", "irregular", "outside"]

_MOST_ROWS = 400
_EXACT = 1e-5  # root mean square of the rows' differences
_NEAR_A_LIMIT = 0.03  # the same, where overflow stops the way to a limiting family
_NO_EFFECT = 1e-4  # the same, for a unit step in a direction that has no effect
_FAR = 6.0  # of a coordinate
_STEP = 1e-4
_PATIENCE = 4  # starts, the most central first, that may yet find an interior match after one at a limit
_SOLVER = {"ftol": 1e-10, "xtol": 1e-10, "gtol": 1e-15, "max_nfev": 80}


class _Match:
    """The differences between the two models' log likelihoods of some rows."""

    def __init__(self, smaller: PointEstimate, larger: PointEstimate) -> None:
        small, large = pooled(smaller.likelihood), pooled(larger.likelihood)
        rows = np.flatnonzero(small.data.count)
        spaced = np.linspace(0, rows.size - 1, min(rows.size, _MOST_ROWS)).astype(int)
        times = np.asarray(small.data).reshape(len(small.data), -1)[rows, 0]
        self.rows, self.surface = rows[np.argsort(times)[spaced]], Surface.of(large)
        with quiet():
            self.goal = small.per_row(smaller.optimum.point[None, : small.scaling.size], self.rows)[0]
        region = Region([larger.optimum])
        starts = region.to_standard(np.vstack([region.scattered_starts, region.peak]))
        starts = self.surface.from_standard(starts[:, : large.scaling.size])
        self.starts = starts[np.isfinite(starts).all(axis=1)]

    def gaps(self, points: np.ndarray) -> np.ndarray:
        """Return the differences at points (n, k) in search coordinates, over the root of their number."""
        with quiet():
            standard = self.surface.to_standard(points)
            gaps = self.surface.likelihood.per_row(standard, self.rows) - self.goal
        usable = np.isfinite(gaps) & (self.surface.reach(standard) < 1.0)[:, None]
        return np.where(usable, gaps.clip(-1e3, 1e3), 1e3) / np.sqrt(self.rows.size)

    def slopes(self, point: np.ndarray) -> np.ndarray:
        """Return the derivatives of `gaps`, by row and coordinate."""
        steps = _STEP * np.eye(point.size)
        return ((self.gaps(point + steps) - self.gaps(point - steps)) / (2 * _STEP)).T

    def is_far(self, point: np.ndarray) -> bool:
        """Tell whether a point is well on the way to some limit."""
        own = self.surface.likelihood.scaling.slopes.start
        standard = self.surface.to_standard(point)
        return bool(max(np.abs(point[:own]).max(initial=0.0), np.abs(standard[:own]).max(initial=0.0)) > _FAR)

    def closest(self) -> tuple[np.ndarray, float]:
        """Return the point that matches best, preferring an interior one, and the size of its residual."""
        from scipy.optimize import least_squares

        found = []
        for start in self.starts[np.argsort(np.abs(self.starts).max(axis=1))][:12]:
            result = least_squares(lambda v: self.gaps(v[None])[0], start, self.slopes, **_SOLVER)
            found.append((result.x, float(np.linalg.norm(result.fun))))
            if found[-1][1] < _EXACT and not self.is_far(result.x):
                return found[-1]
            if len(found) >= _PATIENCE and min(residual for _, residual in found) < _EXACT:
                break
        return min(found, key=lambda match: match[1])


def place_within(smaller: PointEstimate, larger: PointEstimate) -> Place:
    """Return where the smaller model's fit lies in the larger model.

    At a ``"boundary"``, one parameter is at its limit and all others are identified. ``"irregular"`` is
    anything worse, such as a component of a mixture that has no weight and so no shape.
    """
    small, large = smaller.likelihood.scaling, larger.likelihood.scaling
    if small.groups and not _same_groups(smaller.likelihood, larger.likelihood):
        return "outside"
    match = _Match(smaller, larger)
    with quiet():
        point, residual = match.closest()
    far = match.is_far(point)
    if residual > (_NEAR_A_LIMIT if far else _EXACT):
        return "outside"
    if len(thresholds_of(large.family)) > len(thresholds_of(small.family)):
        return "irregular"  # the support moves with a parameter
    if match.surface.reach(match.surface.to_standard(point)) > 0.9:  # step back from overflow
        point = point - 0.01 * np.sign(point)
    slopes = match.slopes(point)
    effective = int((np.linalg.svd(slopes, compute_uv=False) > max(_NO_EFFECT, 2.0 * residual)).sum())
    unidentified = max(point.size - effective, int(residual > _EXACT))
    if unidentified and not far:
        return "irregular"
    limits = unidentified + len(large.groups) - len(small.groups)
    return "interior" if not limits else "boundary" if limits == 1 else "irregular"


def _same_groups(smaller: Likelihood, larger: Likelihood) -> bool:
    """Tell whether both have one grouping, on one target, that divides the rows alike."""
    if not larger.scaling.groups:
        return False
    [one], [other] = smaller.scaling.groups, larger.scaling.groups
    pairs = np.unique(np.column_stack([one.grouping.codes, other.grouping.codes]), axis=0)
    is_alike = one.target == other.target and bool(smaller.selection) == bool(larger.selection)
    return is_alike and len(pairs) == one.size == other.size
