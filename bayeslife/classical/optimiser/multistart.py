"""A multistart search for the local optima, from starts that depend only on the family and the data."""

from dataclasses import replace

import numpy as np

from ...data.records import TRUNCATIONS
from ...distributions.chains.location_scale import is_linear_in_pieces, is_location_scale, stretches
from ...distributions.composites.structure import is_composite, thresholds_of
from ...distributions.form import TIME
from ...distributions.pairs import PairFamily
from ...distributions.shifts import is_shift
from ...model.likelihood import Likelihood
from ...model.location import ceilings, first_failure, locate
from ...model.ordering import Ordering
from ...model.terms.binding import absorbers
from ...numerics.arrays import NUMPY, quiet
from . import composite_starts
from .loss_surface import SampleLoss, Surface
from .newton import Minima
from .unbounded import spurious_parts


def has_one_optimum(likelihood: Likelihood) -> bool:
    """Tell whether the log likelihood is concave in some coordinates, so that one start is enough.

    That holds for a location and scale of log time, a spline or a piecewise hazard, all without truncation;
    and for shock rates alone.
    """
    scaling, kinds = likelihood.scaling, {block.kind for block in likelihood.blocks}
    if isinstance(scaling.family, PairFamily):
        return len(likelihood.scaling.names) == 3 and kinds == {"both"} and scaling.family.singular
    linear = all(part.absorbers and is_shift(scaling.family, part.target) for part in scaling.regressions)
    plain = is_location_scale(scaling.family) or is_linear_in_pieces(scaling.family)
    return plain and linear and scaling.has_only_slopes and kinds.isdisjoint(TRUNCATIONS)


def _stretches(likelihood: Likelihood) -> list[tuple[int, int]]:
    names = likelihood.scaling.names
    return [(names.index(name), sign) for name, sign in stretches(likelihood.family).items()]


def _neutral(surface: Surface) -> np.ndarray:
    """Return the point at which no generator has any effect, and the law has the data's place and spread."""
    likelihood, reparam = surface.likelihood, surface.reparam
    point = np.zeros(len(likelihood.scaling.names))
    for j, sign in _stretches(likelihood)[:1]:
        point[j] = -sign * np.log(likelihood.spread)
    for j in map(likelihood.scaling.names.index, thresholds_of(likelihood.family)):
        first = np.log(abs(first_failure(likelihood.blocks) or 1.0)) - likelihood.scaling.origin
        point[j] = -1.0 if j in reparam.windows else first - 2.0
    if reparam.anchor:
        point[reparam.moved] = reparam.anchor_at(likelihood.share)
    return point


def scattered_starts(surface: Surface, count: int) -> np.ndarray:
    """Return the neutral point, the best of many scattered ones, and a few of the others."""
    likelihood, neutral = surface.likelihood, _neutral(surface)
    k, rng = neutral.size, np.random.default_rng(0)
    loose = [j for j in range(k) if j not in surface.reparam.moved or likelihood.is_paired]
    pool = np.tile(neutral, (4 * count, 1))
    strata = rng.permuted(np.tile((np.arange(len(pool)) + 0.5) / len(pool), (k, 1)), axis=1).T
    width = np.where(np.arange(len(pool)) % 2, 1.0, 2.2)[:, None] * np.log(strata / (1 - strata))
    width[:, surface.reparam.moved] *= 0.2
    pool[1:, loose] += width[1:, loose]
    # Give each start the data's spread, by scanning one stretch (or else one shape).
    adjustable = [j for j, _ in _stretches(likelihood)] or loose
    scan = np.repeat(pool[:, None], 7, axis=1)
    if adjustable:
        chosen = np.resize(adjustable, len(pool))
        scan[np.arange(len(pool)), :, chosen] += np.linspace(-3.6, 3.6, 7)
    values = surface(scan, np.zeros(len(pool), dtype=int))
    pool, values = scan[np.arange(len(pool)), values.argmin(axis=1)], values.min(axis=1)
    order = np.argsort(values)
    order = order[np.isfinite(values[order])]
    picked = np.concatenate([order[: count // 2], order[count // 2 : 3 * count : 5]])
    return np.vstack([neutral, pool[picked]])


def distinct(minima: Minima, most: int) -> Minima:
    """Return the best members, without those that ended at the same place or on the same plateau."""
    kept: list[int] = []
    for i in np.argsort(minima.value):
        if np.isfinite(minima.value[i]) and len(kept) < most:
            near = np.abs(minima.point[kept] - minima.point[i]).max(axis=1, initial=0.0) < 0.15
            if not (near | (np.abs(minima.value[kept] - minima.value[i]) < 1e-6)).any():
                kept.append(int(i))
    return minima.take(kept)


def _least_squares(likelihood: Likelihood) -> np.ndarray:
    """Return a point whose coefficients on time are from least squares on log time, and the rest 0."""
    scaling, data = likelihood.scaling, likelihood.data
    point = np.zeros(len(scaling.names))
    times = np.asarray(data).reshape(len(data), -1).mean(axis=1)
    with quiet():
        y = likelihood.support.forward(NUMPY, times)[0]
    used = np.isfinite(y) & (data.count > 0) & likelihood.scheme.lives.ends
    for part in scaling.regressions:
        if part.target == TIME and used.any():
            x = part.columns.matrix[used]
            slopes = np.linalg.lstsq(x - x.mean(axis=0), y[used] - y[used].mean())[0]
            point[scaling.places[part]] = slopes / scaling.factor(TIME)
    return point


def _residuals(likelihood: Likelihood, point: np.ndarray) -> Likelihood:
    """Return the likelihood, without covariates, of some rows whose times are freed of the effect on time."""
    support, shifts = likelihood.support, likelihood.shifts(point)
    shift = shifts.get(TIME, np.zeros(len(likelihood.data))) * likelihood.scaling.factor(TIME)
    blocks = []
    for block in likelihood.blocks:
        part = block.take(slice(None, None, 1 + block.rows.size // 300))
        with quiet():
            freed = [support.forward(NUMPY, x)[0] - shift[part.rows] for x in part.times]
            times = [support.inverse(NUMPY, z) for z in freed]
        columns = (*times, *part.columns[len(times) :]) if TIME in shifts else part.columns
        blocks.append(part._replace(columns=columns, weight=part.weight * block.rows.size / part.rows.size))
    plain = likelihood.with_blocks(blocks)
    plain.design, plain.scaling = None, likelihood.scaling.without_terms()
    if TIME in shifts:
        plain.scaling = replace(plain.scaling, ceilings=ceilings(plain.family, blocks))
    plain.spread *= locate(blocks, support).spread / likelihood.scaling.spread
    return plain


def _regression_starts(surface: Surface, effort: float) -> np.ndarray:
    """Return starts from least squares on log time, and the family's optima on the residuals."""
    likelihood = surface.likelihood
    point = _least_squares(likelihood)
    inner = Surface.of(_residuals(likelihood, point))
    found = inner.to_standard(explore(inner, effort).point[:4])
    moderate = np.abs(found).max(axis=1, initial=0.0) < 15.0
    found = np.concatenate([found[moderate], inner.to_standard(_neutral(inner)[None])])
    found = found[:1] if has_one_optimum(likelihood) else found
    starts = np.tile(point, (len(found), 1))
    starts[:, : found.shape[1]] = found
    if is_composite(likelihood.family):  # a formula may tell the parts apart, so either order may be better
        starts = Ordering.of(inner.likelihood.scaling).images(starts[:2], 6)
        is_threshold = np.isin(likelihood.scaling.names, thresholds_of(likelihood.family))
        starts = np.unique(np.vstack([starts, starts - is_threshold]), axis=0)
    return surface.from_standard(starts)


def in_order(surface: Surface, minima: Minima) -> Minima:
    """Return the optima with exchangeable parts in the order in which they are reported."""
    points = surface.to_standard(minima.point)
    ordered = Ordering.of(surface.likelihood.scaling).apply(points)
    if (ordered == points).all():
        return minima
    # One step gives the curvature in the new order, and leaves an optimum where it is.
    return surface.minimise(surface.from_standard(ordered), iterations=1)._replace(converged=minima.converged)


def _without_spurious(surface: Surface, minima: Minima) -> Minima:
    """Drop the optima at which a part has narrowed onto a few failures, unless there are no others."""
    spurious = spurious_parts(surface.likelihood, surface.to_standard(minima.point))
    return minima if spurious.all() else minima.take(~spurious)


def _explore_composite(surface: Surface, effort: float, tolerance: float) -> Minima:
    points = surface.from_standard(composite_starts.starts(surface.likelihood, explore, effort))
    if not np.isfinite(surface.losses(points)).any():
        points = scattered_starts(surface, 12)
    for iterations, aim, most in ((25, 1e-4, 10), (int(30 + 50 * effort), tolerance, 16)):
        minima = surface.minimise(points, iterations=iterations, tolerance=aim)
        minima = distinct(_without_spurious(surface, minima), most)
        points = minima.point
    return minima


def explore(surface: Surface, effort: float = 1.0, tolerance: float = 1e-9) -> Minima:
    """Return the distinct optima found, best first. It may be none, if the loss is nowhere finite."""
    likelihood = surface.likelihood
    k = len(likelihood.scaling.names)
    if likelihood.scaling.coefficients:
        return distinct(surface.minimise(_regression_starts(surface, effort), tolerance=tolerance), 4)
    if is_composite(likelihood.family) and k:
        return _explore_composite(surface, effort, tolerance)
    if k == 0 or (has_one_optimum(likelihood) and surface.loss is None):
        minima = surface.minimise(_neutral(surface)[None], tolerance=tolerance)
        if minima.converged[0] and np.isfinite(minima.value[0]):
            return minima
    pieces = sum(p.piece > 1 for p in likelihood.parameters)  # a run of them counts as one shape
    shapes = (k - 2 if likelihood.is_paired else k) - pieces
    count = max(2, int(effort * (4, 4, 6, 24, 48, 72)[max(0, min(shapes, 5))]))
    points = scattered_starts(surface, count)
    for iterations, most in ((6 + 6 * effort, count + 1), (20 * effort, max(3, count // 3))):
        points = distinct(surface.minimise(points, iterations=int(iterations), tolerance=1e-4), most).point
    return distinct(surface.minimise(points, iterations=int(60 * effort), tolerance=tolerance), 16)


def sub_models(surface: Surface) -> np.ndarray:
    """Return the optimum of each special case in which one parameter does nothing, in search coordinates.

    A descent from these keeps a family from ending below its own sub-models.
    """
    likelihood, scaling = surface.likelihood, surface.likelihood.scaling
    if is_composite(likelihood.family):
        return surface.from_standard(composite_starts.single_parts(likelihood, explore))
    parameters, found = likelihood.parameters, []
    excluded = (*scaling.scale_exponents, *scaling.targets)
    shapes = [p for p in parameters if not (p.name in excluded or p.dimension or p.piece)]
    for parameter in [] if likelihood.is_paired or len(parameters) < 2 else shapes:
        fixed = likelihood.family.fix(**{parameter.name: float(parameter.constrain(NUMPY, 0.0))})
        exponents = absorbers(fixed, TIME, scaling.targets)
        if exponents.keys() != scaling.scale_exponents.keys():  # their coordinates differ
            continue
        inner = likelihood.with_blocks(likelihood.blocks)
        inner.scaling = replace(scaling, family=fixed, scale_exponents=exponents)
        loss = replace(surface.loss, likelihood=inner) if isinstance(surface.loss, SampleLoss) else None
        smaller = Surface.of(inner, loss)
        points = smaller.to_standard(explore(smaller, effort=0.35, tolerance=1e-6).point[:1])
        found += list(np.insert(points, scaling.names.index(parameter.name), 0.0, axis=1))
    return surface.from_standard(np.reshape(found, (len(found), len(scaling.names))))
