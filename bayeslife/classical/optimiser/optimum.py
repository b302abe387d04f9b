"""The best optimum of a search, and its status: interior, on a ridge, at a boundary, or unbounded."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..._errors import NoMaximumError
from ...data.records import TRUNCATIONS
from ...distributions.custom import has_excluded_values
from ...flags import estimates as doubts
from ...model.compression import TOLERANCE, Compression
from ...model.likelihood import Likelihood
from ...model.marginal import pooled
from . import multistart, newton
from .loss_surface import LIMIT, SampleLoss, Surface
from .losses import sample_for
from .newton import Minima
from .unbounded import has_enough_failures, has_spike, is_unbounded, spurious_parts, touches_threshold

_TENFOLD = np.log(10.0)
_RIDGE = 0.05  # a tenfold change that costs less log likelihood than this (0.1 in -2 log L) marks a ridge
_FLAT = 2e-6  # a change of the log likelihood that counts as none
_AS_GOOD = 0.01  # a loss of log likelihood that leaves a fit as good
_TOUCH = 1e-3  # a wall within this distance may have stopped the descent
_FIRST_SPREAD = -1.0  # the log standard deviation of group effects at which a search starts
_OTHER_SPREADS = np.array([-6.0, 0.5, 1.7])  # and those from which it looks for another peak


@dataclass(frozen=True)
class Optimum:
    """The best point found on a surface."""

    surface: Surface
    best: Minima
    status: str
    loose: dict[int, int]  # the coordinates left undetermined, and the side to which each runs (0 on a ridge)
    others: Minima  # other local optima, best first
    covariance: np.ndarray
    within_reach: np.ndarray  # the best point; if that is beyond `Surface.horizon`, a nearer fit as good
    on_wall: bool = False  # whether it is at the edge of the region in which a user's formula is a law

    @property
    def point(self) -> np.ndarray:
        """The standard coordinates."""
        return self.surface.to_standard(self.best.point[0])


def minimise_holding(
    surface: Surface, point: np.ndarray, j: int, targets: np.ndarray, iterations: int = 25
) -> tuple[np.ndarray, np.ndarray]:
    """Minimise with coordinate ``j`` held at each target; return the standard coordinates and the losses.

    The way from ``point`` (one, or one for each target) is walked in a few stages, so that the other
    coordinates can follow a narrow valley.
    """
    current = surface.from_standard(point) + np.zeros((targets.size, 1))
    origin, free = current[:, j].copy(), np.broadcast_to(np.arange(point.shape[-1]) != j, current.shape)
    surface = replace(surface)  # a copy, whose limits may be widened
    surface.limit[j] = np.inf
    surface.limit[:] = np.maximum(surface.limit, np.abs(current).max(axis=0) + 2 * _TENFOLD)
    previous = current.copy()
    for share, extrapolation in ((0.1, 0), (0.4, 3), (1.0, 2)):
        guesses = np.stack([current, current + (current - previous) * extrapolation], axis=1)
        guesses[:, :, j] = (origin + share * (targets - origin))[:, None]
        start = guesses[np.arange(targets.size), surface(guesses, np.arange(targets.size)).argmin(axis=1)]
        minima = surface.minimise(start, free, iterations if share == 1 else 4, tolerance=1e-7)
        previous, current = current, minima.point
    return surface.to_standard(current), minima.value


def _without_spike(surface: Surface, minima: Minima, exact: Likelihood) -> list[int]:
    return [i for i, point in enumerate(surface.to_standard(minima.point)) if not has_spike(exact, point)]


def _doubtful(surface: Surface, minima: Minima, variance: float = 0.5) -> np.ndarray:
    """Mark each member's coordinates whose curvature does not already show that they are well determined."""
    covariance = surface.delta_method(surface.unanchored, minima.point, surface.covariance(minima))
    return ~((covariance.diagonal(axis1=1, axis2=2) < variance) & minima.converged[:, None])


def off_ridge(surface: Surface, minima: Minima, among: np.ndarray) -> np.ndarray:
    """Narrow the marks ``among`` to the members of a batch for which every tenfold change fits worse.

    The change is tried only where the curvature puts its cost under five times that of a ridge.
    """
    result, loss = among.copy(), surface.loss
    doubtful = _doubtful(surface, minima, _TENFOLD**2 / (2 * 5 * _RIDGE))
    assert loss is not None
    for j, side in product(range(doubtful.shape[1]), (-_TENFOLD, _TENFOLD)):
        if (some := np.flatnonzero(result & doubtful[:, j])).size:
            holding = replace(surface.holding(j), loss=lambda s, which, some=some: loss(s, some[which]))  # type: ignore[misc]
            points = surface.to_standard(minima.point[some])
            values = minimise_holding(holding, points, j, holding.from_standard(points)[:, j] + side)[1]
            result[some] = values - minima.value[some] >= _RIDGE
    return result


def _refine(surface: Surface, best: Minima, exact: Likelihood) -> tuple[Minima, dict[int, np.ndarray]]:
    """Try a tenfold change of each doubtful parameter, and move on if one is better. Return their costs."""
    costs: dict[int, np.ndarray] = {}
    for _ in range(6):
        point, costs, found = surface.to_standard(best.point[0]), {}, []
        for j in np.flatnonzero(_doubtful(surface, best)[0]).tolist():
            holding = surface.holding(j)
            targets = holding.from_standard(point)[j] + np.array([-_TENFOLD, _TENFOLD])
            points, values = minimise_holding(holding, point, j, targets)
            costs[j] = values - best.value[0]
            found += [p for p, cost in zip(points, costs[j]) if cost < -1e-4]
            if best.converged[0]:  # a gain from a spike in some part says nothing about a regular peak
                costs[j][(costs[j] < -1e-4) & spurious_parts(exact, points)] = np.inf
        if not found:
            break
        starts = surface.from_standard(np.array(found))
        minima = multistart.distinct(surface.minimise(starts, iterations=40), 4)
        better = _without_spike(surface, minima, exact)
        if not better or minima.value[better[0]] > best.value[0] - 1e-4:
            break
        gain, best = best.value[0] - minima.value[better[0]], minima.take(better[:1])
        if gain < 1e-3 and not best.converged[0]:
            break
    return best, costs


def _signs(point: np.ndarray, marked: np.ndarray) -> dict[int, int]:
    return {int(j): int(np.sign(point[j])) for j in np.flatnonzero(marked)}


def _classify(surface: Surface, best: Minima, costs: dict[int, np.ndarray]) -> tuple[str, dict[int, int]]:
    point, searched = surface.to_standard(best.point[0]), best.point[0]
    running = _signs(searched, np.abs(searched) >= surface.limit - 1e-6)
    for j, (down, up) in costs.items():
        if min(down, up) < _FLAT < max(down, up):
            running[j] = 1 if up < down else -1
        elif max(down, up) <= _FLAT and abs(point[j]) > 2.0 and j not in running:
            # Flat both ways: a limit that has been reached, unless the middle of the range is as good.
            _, middle = minimise_holding(surface.holding(j), point, j, np.zeros(1))
            if middle[0] > best.value[0] + 1e-4:
                running[j] = int(np.sign(point[j]))
    if running:
        return "boundary", running
    flat = {j: 0 for j, cost in costs.items() if cost.min() < _RIDGE}
    scaling = surface.reparam.scaling
    # An anchored factor has no limit of its own, but one as large as any other's limit is no estimate either.
    huge = [j for j in flat if j in surface.reparam.moved and abs(point[j]) > LIMIT - _TENFOLD]
    huge = [j for j in huge if scaling.names[j] not in scaling.scale_exponents]
    if scaling.scale_exponents and huge:
        return "boundary", {j: int(np.sign(point[j])) for j in huge}
    if not flat and np.isnan(surface.covariance(best)).any():
        flat = dict.fromkeys(costs, 0)
    return ("ridge" if flat else "interior"), flat


def _nearer(surface: Surface, best: Minima) -> np.ndarray | None:
    """Return a fit within the horizon that is about as good as ``best``, if that lies beyond it.

    So far out, derivatives and tenfold changes may be only rounding error, and show a false peak.
    """
    point, horizon = best.point[0], surface.horizon
    if (np.abs(point) <= horizon).all():
        return None
    shapes = np.isfinite(horizon)
    shapes[surface.reparam.moved] = False
    within = horizon[shapes] / np.maximum(np.abs(point), horizon)[shapes]
    shares = np.array([[0.0], [0.2], [0.5], [1.0]]) * within.min(initial=1.0)
    starts = np.vstack([np.where(shapes, shares * point, point), point])
    found = newton.minimise(surface, starts, limit=np.minimum(horizon, surface.limit), tolerance=1e-7)
    return found.point[found.value.argmin()] if found.value.min() < best.value[0] + _AS_GOOD else None


def _at_a_limit(surface: Surface, best: Minima, nearer: np.ndarray | None) -> dict[int, int]:
    """Return the coordinates that have run so far towards a limit that only the arithmetic stopped them."""
    searched, point = best.point[0], surface.to_standard(best.point[0])
    if surface.reach(point) > (0.9 if best.converged[0] else 0.25):
        running = np.abs(point) > 2.0
        running[surface.reparam.scaling.slopes] = False
    elif nearer is not None:
        running = (np.abs(searched) > surface.horizon) & (np.abs(nearer) > surface.horizon / 2)
    else:
        return {}
    return _signs(point, running)


def _at_a_failure(surface: Surface, best: Minima) -> dict[int, int]:
    """Return the thresholds that have run up to the first failure, where the density is finite."""
    near = [j for j in surface.reparam.windows if best.point[0, j] > 5.0]
    losses = surface.losses(best.point + np.eye(best.point.shape[1])[near]) if near else ()
    return {j: 1 for j, loss in zip(near, losses) if not best.value[0] + _FLAT < loss < np.inf}


def _blocked(surface: Surface, point: np.ndarray, reach: float) -> dict[int, int]:
    """Return the coordinates in which a short step crosses a wall, each with the side of the step."""
    steps = reach * np.eye(point.size)
    beyond = np.isinf(surface(np.stack([point - steps, point + steps]), np.zeros(2, dtype=int)))
    return {int(j): 2 * int(side) - 1 for side, j in zip(*np.nonzero(beyond))}


def _along_wall(surface: Surface, best: Minima) -> tuple[Minima, dict[int, int]]:
    """Follow the wall at which ``best`` lies, if any; return the optimum and the coordinates it blocks.

    A wall is the edge of the region in which a user's formula is a law. Beyond it the loss is infinite, so
    Newton's method stops wherever it first touches one.
    """
    point, value = best.point[0], best.value[0]
    if not has_excluded_values(surface.likelihood.family) or not _blocked(surface, point, _TOUCH):
        return best, {}
    from scipy.optimize import minimize

    def loss(trial: np.ndarray) -> float:
        inside = (np.abs(trial) <= surface.limit).all()
        return float(surface.losses(trial[None])[0]) if inside else 1e300

    for _ in range(8):  # a simplex collapses against the wall, so it is opened again until nothing is gained
        inward = [-_blocked(surface, point, 0.1).get(j, -1) for j in range(point.size)]
        simplex = np.vstack([point, point + 0.1 * np.diag(inward)])
        options = {"initial_simplex": simplex, "xatol": 1e-8, "fatol": 1e-10}
        found = minimize(loss, point, method="Nelder-Mead", options=options)
        point, value, gain = found.x, found.fun, value - found.fun
        if gain < 1e-8:
            break
    if blocked := _blocked(surface, point, 1e-5):
        return best._replace(point=point[None], value=np.array([value])), blocked
    return surface.minimise(point[None]), {}


def _check_exists(likelihood: Likelihood) -> None:
    kinds = {block.kind for block in likelihood.blocks} - set(TRUNCATIONS)
    none_failed = not likelihood.data.n_failures if likelihood.is_paired else kinds <= {"right"}
    if likelihood.scaling.names and (none_failed or kinds == {"left"}):
        name = likelihood.family.name
        raise NoMaximumError(doubts.no_failure_times(name, kinds == {"left"}, likelihood.is_paired))


def _find(surface: Surface, exact: Likelihood) -> Optimum:
    minima, name = multistart.explore(surface), exact.family.name
    if not minima.value.size:
        raise NoMaximumError(doubts.zero_everywhere(name))
    is_inside = minima.converged[0] and (np.abs(minima.point[0]) < LIMIT / 2).all()
    if multistart.has_one_optimum(exact) and is_inside:
        best = minima.take([0])
        covariance = surface.sampling_covariance(best)[0]
        if (np.diag(covariance) < 0.1).all():  # a sharp peak of a concave function needs no further checks
            return Optimum(surface, best, "interior", {}, minima.take([]), covariance, best.point[0])
    starts = multistart.sub_models(surface)
    minima = multistart.distinct(minima.join(surface.minimise(starts)), 24)
    kept, unbounded = _without_spike(surface, minima, exact), is_unbounded(exact)
    regular = minima.take(kept)
    if has_enough_failures(exact):
        # Where every descent ends in a spike, a sub-model is the best fit without one.
        special = surface.minimise(starts, iterations=0)
        special = special.take(special.value < regular.value.min(initial=np.inf) - 1e-3)
        regular = multistart.distinct(regular.join(special.take(_without_spike(surface, special, exact))), 24)
    elif unbounded or 0 not in kept:  # with so few failures, any optimum but the spike is spurious
        regular = minima.take([])
    if not regular.value.size and touches_threshold(exact, surface.to_standard(minima.point[0])):
        first_failures = [float(time) for time in exact.scaling.ceilings.values()]
        can_use_spacings = exact.data.is_complete and not exact.design
        raise NoMaximumError(doubts.threshold_at_failure(name, first_failures, can_use_spacings), "unbounded")
    if not regular.value.size:
        raise NoMaximumError(doubts.only_spikes(name), "unbounded")
    return _conclude(surface, regular, exact, unbounded and surface.loss is None)


def _find_with_groups(likelihood: Likelihood) -> Optimum:
    """Descend on the marginal likelihood, which is costly, from the optima of the model without groups."""
    plain, surface = pooled(likelihood), Surface.of(likelihood)
    found = _find(Surface.of(plain), plain)
    points = np.vstack([found.within_reach, found.others.point[:2]])
    starts = np.column_stack([found.surface.to_standard(points), np.full(len(points), _FIRST_SPREAD)])
    minima = multistart.distinct(surface.minimise(surface.from_standard(starts), tolerance=1e-8), len(starts))
    if _doubtful(surface, minima, 0.03)[0, -1]:  # few groups may have one peak at no spread, and one far off
        held, _ = minimise_holding(surface, starts[0], starts.shape[1] - 1, _OTHER_SPREADS, iterations=6)
        more = surface.minimise(surface.from_standard(held), iterations=40, tolerance=1e-8)
        minima = multistart.distinct(minima.join(more), len(starts) + len(held))
    return _conclude(surface, minima, likelihood, found.status == "unbounded")


def _conclude(surface: Surface, regular: Minima, exact: Likelihood, unbounded: bool) -> Optimum:
    """Refine the best of the optima without a spike, and say what kind it is."""
    best, costs = _refine(surface, multistart.in_order(surface, regular.take([0])), exact)
    if (ordered := multistart.in_order(surface, best)) is not best:  # parts have overtaken each other
        best, costs = _refine(surface, ordered, exact)
    best, walled = _along_wall(surface, best)
    status, loose = ("boundary", walled) if walled else _classify(surface, best, costs)
    nearer = _nearer(surface, best)
    if not walled and (limits := _at_a_limit(surface, best, nearer) | _at_a_failure(surface, best)):
        status, loose = "boundary", dict(sorted((limits | (loose if status == "boundary" else {})).items()))
    if unbounded:
        status = "unbounded"
    behind = regular.value - best.value[0]
    others = multistart.in_order(surface, regular.take(regular.converged & (behind > 1e-3) & (behind < 50.0)))
    covariance = surface.sampling_covariance(best)[0]
    within_reach = best.point[0] if nearer is None else nearer
    return Optimum(surface, best, status, loose, others, covariance, within_reach, bool(walled))


def optimise(exact: Likelihood, method: str, compress: bool) -> tuple[Optimum, float, Compression | None]:
    """Return the optimum, the exact log likelihood there, and how the sample was compressed, if it was."""
    sample = sample_for(exact, method)
    _check_exists(exact)
    for working in exact.approximations(compress and method == "ml"):
        surface = Surface.of(working, None if sample is None else SampleLoss(working, method, sample))
        try:
            optimum = _find_with_groups(exact) if exact.scaling.groups else _find(surface, exact)
        except NoMaximumError:
            if working is exact:
                raise
            continue
        if working is exact:
            break
        # Check at the optimum, and three standard errors away along each axis.
        variance, vectors = np.linalg.eigh(np.nan_to_num(optimum.covariance))
        steps = (vectors * np.minimum(3.0 * np.sqrt(np.abs(variance)), 0.1)).T
        points = optimum.surface.to_standard(optimum.best.point + np.vstack([np.zeros(len(steps)), steps]))
        truth = exact.total(points)
        error = float(np.abs(truth - working.total(points)).max())
        if error <= TOLERANCE:
            return optimum, float(truth[0]), Compression(exact.size, working.size, error)
    return optimum, float(-optimum.best.value[0] if method == "ml" else exact.total(optimum.point)), None
