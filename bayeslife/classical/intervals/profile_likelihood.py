"""Profile likelihoods of any quantity, and the likelihood-ratio bounds that they set.

A bound is the furthest value of the quantity among the fits whose log likelihood has dropped by less than
z^2 / 2. Any such fit proves that the bound lies beyond its value, while a fit that has dropped further may
only be a failed search. So each bound is approached from inside, and then checked from scattered starts.
"""

import numpy as np
from scipy import special

from ...numerics.arrays import quiet
from .likelihood_region import PenalisedFits, Penalties, Region, standard_errors
from .quantity import Quantity

_MOST_ROUNDS = 60
_MOST_CHECKS = 4
_MOST_CHECKED = 12  # bounds; the others of a curve profit from the fits that these find
_CLOSE = 2e-3  # in the signed root of the deviance: one more step of Newton's then ends a search
_SCALE = 0.25  # of a penalty, as a share of the distance over which that root changes by 1


class BoundSearch:
    """A batch of searches, each towards the greatest value of ``sign`` times an entry of the quantity.

    Each is at a ``point`` with a ``value`` and a ``drop``, and has shown that its bound, at which the root of
    the deviance is ``z``, is at least ``end``. Unless it is ``settled``, the bound may lie further out.
    ``unit`` is a sizeable change of the value, and ``fine`` is one that matters to the bound. ``gain`` is by
    how much the best fit that was met beats the maximum. The caller silences NumPy.
    """

    def __init__(
        self, region: Region, quantity: Quantity, entry: np.ndarray, sign: np.ndarray, z: float
    ) -> None:
        self.region, self.quantity, self.entry, self.sign, self.z = region, quantity, entry, sign, z
        self.cut, count = z**2 / 2, entry.size
        self.origin = self._values(region.peak[None])[0]
        errors, self.unit = (part[entry] for part in _errors_and_steps(region, quantity))
        self.fine = np.fmin(errors, self.unit)
        self.point, self.value = np.tile(region.peak, (count, 1)), self.origin.copy()
        self.drop, self.rate = np.zeros(count), np.nan_to_num(1.0 / errors)  # rate: of the root's rise
        self.stride = 2.0 * self.unit
        self.end, self.settled = self.origin.copy(), np.ones(count, dtype=bool)
        self.met = [region.good_fits]
        self.gain = 0.0

    def run(self) -> None:
        """Find every end, and check those that may lie further out."""
        self.advance(np.flatnonzero(np.isfinite(self.origin)))
        self.start_from_finite()
        if len(self.region.other_peaks) or not self.region.is_simple:
            self.take_up_better_fits()
        self.open_at_the_edge()
        doubted = np.flatnonzero(~self.settled | (not self.region.is_simple))
        for _ in range(_MOST_CHECKS):
            if not doubted.size:
                break
            before = self.end.copy()
            self.search_beyond(doubted)
            self.take_up_better_fits()
            self.open_at_the_edge()
            doubted = np.flatnonzero(self.end > before + 1e-3 * self.fine)

    def _values(self, points: np.ndarray) -> np.ndarray:
        """Return every search's value at each point."""
        return self.sign * self.quantity.table(self.region.to_standard(points))[:, self.entry]

    def _root(self, drop: np.ndarray) -> np.ndarray:
        return np.sqrt(2.0 * np.maximum(drop, 0.0))

    def advance(self, live: np.ndarray) -> None:
        """Take these searches to their ends, by Newton's method on the root of the deviance."""
        self.settled[live] = False
        for _ in range(_MOST_ROUNDS):
            if live.size:
                live = live[~self._step(live)]

    def _step(self, live: np.ndarray) -> np.ndarray:
        """Move each search once, and mark those that have ended."""
        root, rate, stride = self._root(self.drop[live]), self.rate[live], self.stride[live]
        move = np.clip((self.z - root) / rate, -stride, stride)
        near = np.where((root > self.z / 2) & (rate > 0), np.minimum(0.2 / rate, self.fine[live]), 0.0)
        scale = _SCALE * np.minimum(np.maximum(stride, near), 1.0 / rate)
        # The fit will stop short of its target by the last term.
        target = self.value[live] + move + scale**2 * rate * (root + rate * move)
        penalties = Penalties(self.entry[live], self.sign[live], target, scale)
        found = self.region.fit_penalised(self.quantity, penalties, self.point[live], iterations=30)

        miss = np.abs(self._root(found.drop) - self.z)
        advanced = (found.drop < self.cut) & ((found.value > self.value[live]) | (root > self.z))
        accepted = (advanced | (found.converged & (miss < np.abs(root - self.z)))) & ~np.isnan(found.value)
        infinite = (found.drop < self.cut) & self._passes_infinity(live, found)
        self._accept(live[accepted], PenalisedFits(*(part[accepted] for part in found)))
        travelled = np.nan_to_num(np.abs(self.value[live] - self.origin[live]), posinf=0.0)
        grown = np.minimum(2.0 * stride, np.fmax(3.0 * self.unit[live], travelled))
        grown = np.where(np.abs(move) < stride, stride, grown)
        self.stride[live] = np.where(accepted, grown, 0.3 * np.abs(move))

        rest = (self.z - self._root(self.drop[live])) / self.rate[live]
        arrived = accepted & found.converged & (miss < _CLOSE) & (np.abs(rest) < 0.05 * self.fine[live])
        stalled = np.minimum(np.abs(rest), self.stride[live]) < 1e-6 * self.fine[live]
        inside = self.drop[live] < self.cut
        self.end[live] = np.where(inside, np.fmax(self.end[live], self.value[live]), self.end[live])
        self.end[live[arrived]] = np.fmax(self.end[live], self.value[live] + rest)[arrived]
        self.end[live[infinite]] = np.inf
        self.settled[live] |= arrived | infinite | (stalled & found.converged)
        return arrived | stalled | infinite

    def _accept(self, some: np.ndarray, found: PenalisedFits) -> None:
        self.point[some], self.value[some], self.drop[some] = found.point, found.value, found.drop
        slope = np.where(found.converged, found.slope, 0.0)  # it is the slope only at a minimum
        self.rate[some] = slope / np.maximum(self._root(found.drop), 0.05)
        self.met.append(found.point[found.drop < self.cut])
        self.gain = max(self.gain, -found.drop.min(initial=0.0))

    def _passes_infinity(self, live: np.ndarray, found: PenalisedFits) -> np.ndarray:
        """Mark the searches that find an infinite value just ahead, as where a mean ceases to exist."""
        infinite = found.value == np.inf
        if (far := np.flatnonzero(found.value - self.origin[live] > self.unit[live])).size:
            ahead = 1.5 * found.point[far] - 0.5 * self.point[live[far]]
            sign, entry = self.sign[live[far]], self.entry[live[far]]
            value = sign * self.quantity.at(self.region.to_standard(ahead), entry)
            infinite[far] |= (value == np.inf) & (self.region.drop(ahead[:, None])[:, 0] < self.cut)
        return infinite

    def restart(self, some: np.ndarray, points: np.ndarray, values: np.ndarray, drops: np.ndarray) -> None:
        """Let some searches go on from other fits."""
        self.point[some], self.value[some], self.drop[some] = points, values, drops
        self.end[some] = np.where(drops < self.cut, np.fmax(self.end[some], values), self.end[some])
        self.rate[some], self.stride[some] = 0.0, self.fine[some]
        self.settled[some] = True
        self.advance(some[np.isfinite(values)])

    def start_from_finite(self) -> None:
        """Start the searches from minus infinity, such as that to the lower bound of an infinite mean."""
        if not (some := np.flatnonzero(self.origin == -np.inf)).size:
            return
        eye = np.eye(self.region.peak.size)
        distances = np.outer([-1, 1], 2.0 ** np.arange(-5, 4)).flat
        around = self.region.peak + np.vstack([distance * eye for distance in distances])
        values, drops = self._values(around)[:, some], self.region.drop(around[:, None])
        infinite = ((values == np.inf) & (drops < self.cut)).any(axis=0)  # as a hazard can be at time 0
        self.end[some[infinite]] = np.inf
        usable = np.where(np.isfinite(values), drops, np.inf)
        best, found = usable.argmin(axis=0), np.flatnonzero(np.isfinite(usable.min(axis=0)))
        self.fine[some] = self.unit[some]
        self.restart(some[found], around[best[found]], values[best[found], found], drops[best[found], 0])
        self.settled[some[self.end[some] == -np.inf]] = True  # every finite value fits too badly

    def take_up_better_fits(self) -> None:
        """Go on from any fit, met by any search, that lies beyond an end."""
        points = np.vstack([self.region.peak, *self.met[:1], np.vstack(self.met)[-400:]])
        drops = self.region.drop(points[:, None])[:, 0]
        points, drops = points[drops < self.cut], drops[drops < self.cut]
        values = np.fmax(self._values(points), -np.inf)
        spread = _spread(values)
        self.fine = np.where(spread > 0, np.fmin(self.unit, spread / 4), self.fine)
        best = values.argmax(axis=0)
        beyond = np.flatnonzero(values.max(axis=0) > self.end + 1e-4 * self.fine)
        self.restart(beyond, points[best[beyond]], values[best[beyond], beyond], drops[best[beyond]])

    def search_beyond(self, some: np.ndarray) -> None:
        """Search from scattered starts for fits that lie beyond these ends."""
        some = some[np.isfinite(self.end[some])]
        some = some[np.unique(np.linspace(0, some.size - 1, min(some.size, _MOST_CHECKED)).astype(int))]
        starts = self.region.scattered_starts
        which, points = np.repeat(some, len(starts)), np.tile(starts, (some.size, 1))
        for share, iterations, kept in ((0.5, 6, 5), (0.2, 8, 3), (0.05, 20, 1)):
            scale = share * self.fine[which]
            penalties = Penalties(self.entry[which], self.sign[which], self.end[which] + 0.4 * scale, scale)
            found = self.region.fit_penalised(self.quantity, penalties, points, iterations)
            inside = found.drop < self.cut
            good = found.point[inside]
            self.met.append(good[self.region.without_spikes(good, found.drop[inside])])
            chosen = _best_of_each(found.drop + 0.5 * (found.slope * scale) ** 2, some.size, kept)
            which, points = which[chosen], found.point[chosen]

    def open_at_the_edge(self) -> None:
        """Open the ends that only the edge of the parameter space has stopped."""
        gain = self.region.gain_beyond_edge(self.point)
        slope = self.rate * np.maximum(self._root(self.drop), 0.05)
        shift = gain / (slope * self.unit)  # of the end, per step of the edge
        pressed = np.isfinite(self.end) & (gain > 1e-3)
        opened = pressed & (self.rate > 0) & ((shift > 0.25) | ((gain > 0.2) & (shift > 0.005)))
        self.end[opened] = np.inf
        self.settled = opened | (self.settled & ~(pressed & (shift > 0.02)))


def _spread(values: np.ndarray) -> np.ndarray:
    finite = np.isfinite(values)
    highest = values.max(axis=0, where=finite, initial=-np.inf)
    return highest - values.min(axis=0, where=finite, initial=np.inf)


def _best_of_each(losses: np.ndarray, sets: int, kept: int) -> np.ndarray:
    """Return the places of the lowest different losses in each of some equal, consecutive sets."""
    if not sets:
        return np.arange(0)
    table = np.where(np.isnan(losses), np.inf, losses).reshape(sets, -1)
    order = np.argsort(table, axis=1)
    repeated = np.diff(np.take_along_axis(table, order, axis=1), prepend=-np.inf) < 1e-3
    order = np.take_along_axis(order, np.argsort(repeated, axis=1, kind="stable"), axis=1)
    return (order[:, :kept] + table.shape[1] * np.arange(sets)[:, None]).ravel()


def _errors_and_steps(region: Region, quantity: Quantity) -> tuple[np.ndarray, np.ndarray]:
    """Return each entry's standard error, NaN if there is none, and a sizeable change of it."""
    errors = standard_errors(region.optima, quantity)
    regular = all(optimum.status in ("interior", "ridge") for optimum in region.optima)
    errors = np.where(regular & (errors > 0) & np.isfinite(errors), errors, np.nan)
    steps = np.broadcast_to(quantity.steps, errors.shape)
    if np.isnan(steps).any():
        moves = 0.1 * np.eye(region.peak.size)
        nearby = _spread(quantity.table(region.to_standard(region.peak + np.vstack([moves, -moves]))))
        steps = np.where(np.isnan(steps), np.where(nearby > 0, 5.0 * nearby, 1.0), steps)
    return errors, steps


def profile_curve(
    region: Region, quantity: Quantity, targets: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return values of a quantity with one entry, by default over its 99.5% interval, and the drops there.

    The searches start from the nearest of the fits that are met on the way to those bounds, and then from
    their neighbours' results.
    """
    with quiet():
        entry, sign = np.zeros(2, dtype=int), np.array([-1.0, 1.0])
        search = BoundSearch(region, quantity, entry, sign, special.ndtri(0.9975))
        search.run()
        if targets is None:
            reached = np.minimum(search.value, search.origin + 7.0 * search.unit)
            ends = sign * np.where(np.isfinite(search.end), search.end, reached)
            targets = np.unique(np.append(np.linspace(ends[0], ends[1], 41), search.origin[1]))
        points = np.vstack([region.peak, *search.met])
        values = np.nan_to_num(quantity.table(region.to_standard(points))[:, 0], nan=np.inf)
        fine, order = float(search.fine.min()), np.argsort(targets)
        starts = points[np.abs(values - targets[order, None]).argmin(axis=1)]
        region = region.without_edge()
        best, drops = _hold(region, quantity, targets[order], starts, fine)
        for shift in [] if region.is_simple else [1, -1, 3, -3]:
            neighbours = best[np.clip(np.arange(order.size) + shift, 0, order.size - 1)]
            other, other_drops = _hold(region, quantity, targets[order], neighbours, fine)
            better = other_drops < drops - 1e-6
            best[better], drops[better] = other[better], other_drops[better]
    return targets, drops[np.argsort(order)]


def _hold(
    region: Region, quantity: Quantity, targets: np.ndarray, points: np.ndarray, fine: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the best fits at the targets and their drops, by ever tighter penalties."""
    entry, sign, slope = np.zeros(targets.size, dtype=int), np.ones(targets.size), np.zeros(targets.size)
    for scale in fine * np.array([0.3, 0.03, 0.003]):
        penalties = Penalties(entry, sign, targets + scale**2 * slope, scale * sign)
        found = region.fit_penalised(quantity, penalties, points, iterations=40, one_sided=False)
        points, slope = found.point, np.where(found.converged, found.slope, 0.0)
    short = targets - found.value
    return points, np.where(np.abs(short) < 0.1 * fine, found.drop + slope * short, np.inf)
