"""Hold a model against its data: observed and expected failures over stretches of time, and by level."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from .._lazy import pd
from ..distributions.base import BaseFamily, definition_of
from ..distributions.catalogue import CATALOGUE
from ..distributions.composites.structure import cured_share
from ..estimands import evenly, flat
from ..flags import Flag, by_code, misfit as wording
from ..flags.misfit import Gap
from ..numerics.arrays import quiet
from ..protocols import Model, Result, Scheme
from .lifetimes import observed
from .strata import MOST_LEVELS
from .tallies import Tally, tallies

_SHARES = np.array([0.0, 0.03, 0.12, 0.3, 0.5, 0.7, 0.88, 0.97, 1.0])  # of the failures, at a stretch's end
_STARTS, _ENDS = np.triu_indices(_SHARES.size + 2, 1)  # every run of neighbouring stretches
_FOREVER = np.finfo(float).max  # the last edge, which a survivor's infinite time lies beyond
_CHANCE = 1e-4  # for one run. Runs overlap, so this was set by simulation; see tests/queries/test_misfit.py
_FACTOR, _SHARE = 1.3, 0.01  # a gap matters from this ratio, and this share of the level's failures
_FAILURES = 1000  # kept of a large sample, or one for each 100 rows
_DRAWS = 5
_MOST_CLASSES = 30


class Division(NamedTuple):
    """Each row's class, by the values of some covariates."""

    columns: dict[str, np.ndarray]
    codes: np.ndarray

    def label(self, code: int) -> str:
        """Name a class, as in "kv = 5" or "age = 30 to 45"."""
        parts = []
        for name, column in self.columns.items():
            values = column[self.codes == code]
            ends = [f"{values.min():g}", f"{values.max():g}"] if values.dtype.kind in "fiu" else [values[0]]
            parts.append(f"{name} = {' to '.join(map(str, dict.fromkeys(ends)))}")
        return ", ".join(parts)


def hold_against_data(result: Result, family: BaseFamily | None = None) -> None:
    """Add any `misfit` to a result's flags, unless a prior is known to hold it away from its data."""
    if "prior_conflict" not in result.flags:
        result.flags.update(by_code(misfit(result.model, flat(result.points), family)))


def misfit(model: Model, points: np.ndarray, family: BaseFamily | None = None) -> Flag | None:
    """Flag a model that misses its data by more than chance, and by enough to matter.

    ``points`` are flat draws, or one estimate. The user's ``family``, if there is one, improves the advice.
    """
    if model.scheme is None:
        return None
    points, scheme = np.atleast_2d(points), model.scheme
    with quiet():
        gaps = _gaps(*model.typical(points), *(sample := _thinned(scheme, 1)))
        if gaps and len(sample[0]) < np.count_nonzero(scheme.data.count):  # thinning has its own chance
            gaps = _gaps(*model.typical(points), *(sample := _thinned(scheme, 2)))
        if gaps and len(points) > 1:  # the mean of a curved posterior can miss data that its draws fit
            draws = points[evenly(len(points), _DRAWS), None]
            if np.mean([bool(_gaps(*model.typical(draw), *sample)) for draw in draws]) < 0.5:
                return None
    if not gaps:
        return None
    is_thinned = len(sample[0]) < int(np.count_nonzero(scheme.data.count))
    if family is None:
        return wording.misfit(model.outcome.name, gaps, is_thinned, {}, [])
    return wording.misfit(family.name, gaps, is_thinned, *_roles_and_fixed(family), cured_share(family))


def _roles_and_fixed(family: BaseFamily) -> tuple[dict[str, str], list[str]]:
    """Return the names of a family's shape and scale, and of the parameters that the user holds fixed."""
    roles, recipe, fixed = definition_of(family).roles, definition_of(family).recipe, []
    while len(recipe) > 1 and isinstance(recipe[1], list) and recipe[1]:
        fixed += [*recipe[2]] if recipe[0] == "fix" else []
        recipe = recipe[1]
    if fixed and recipe[0] == "catalogue":
        roles = definition_of(CATALOGUE[recipe[1]]).roles
    return roles, fixed


def _thinned(scheme: Scheme, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows to look at, and their weights.

    Of a large sample some failures are kept, and twice as many survivors stand for their due share.
    """
    count = scheme.data.count
    most = size * max(_FAILURES, count.size // 100)
    if count.size <= 2 * most:
        rows = count.nonzero()[0]
        return rows, count[rows].astype(float)
    failed, rng, rows, weights = scheme.at_risk.upper < np.inf, np.random.default_rng(size), [], []
    all_single = count.min() == count.max() == 1
    share = min(1.0, most / max(np.count_nonzero(failed) if all_single else count @ failed, 1))
    for kind, limit in ((np.flatnonzero(failed), most), (np.flatnonzero(~failed), 2 * most)):
        units = kind.size if all_single else count[kind].sum()
        if kept := min(limit, int(np.ceil(share * units))):
            places = ((np.arange(kept) + rng.random(kept)) * (units / kept)).astype(int)
            rows.append(kind[places if all_single else np.cumsum(count[kind]).searchsorted(places, "right")])
            weights.append(np.full(kept, min(share * units / kept, np.inf if limit > most else 1.0)))
    return np.concatenate(rows), np.concatenate(weights)


def _divisions(model: Model, rows: np.ndarray, weight: np.ndarray) -> list[Division]:
    """Divide rows by each covariate. First come the combinations of those with few values, if any."""
    found, few = [], []
    for name, series in () if model.covariates is None else model.covariates.items():
        column = np.asarray(series.array[rows])
        codes, values = pd.factorize(column, use_na_sentinel=False)
        if column.dtype.kind in "fiu" and len(values) > MOST_LEVELS:
            order = column.argsort()
            units = weight[order].cumsum()
            quartiles = column[order[units.searchsorted(units[-1] * np.array([0.25, 0.5, 0.75]))]]
            found.append(Division({name: column}, quartiles.searchsorted(column)))
        elif 1 < len(values) <= _MOST_CLASSES:
            few.append(Division({name: column}, codes))
    combined = np.zeros(rows.size, dtype=int)
    for division in few if len(few) > 1 else ():
        combined, _ = pd.factorize(combined * _MOST_CLASSES + division.codes)
    if 0 < combined.max() < _MOST_CLASSES:
        few.insert(0, Division({name: column for d in few for name, column in d.columns.items()}, combined))
    return few + found


def _edges(time: np.ndarray, marks: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of the stretches, and how many failures rounding may have moved across each."""
    edges, slack = np.full(_SHARES.size + 1, _FOREVER), np.zeros(_SHARES.size + 2)
    used = marks.nonzero()[0]
    if used.size:
        used = used[time[used].argsort()]
        time, units = time[used], marks[used].cumsum()
        edges[:-1] = ends = time[units.searchsorted(_SHARES * units[-1])]
        if step:
            following = np.append(time, np.inf)[time.searchsorted(ends, "right")]
            edges[:-1] += np.minimum(following - ends, step) / 2
            units, beside = np.append(0.0, units), np.array([ends, following])
            tied = units[time.searchsorted(beside, "right")] - units[time.searchsorted(beside)]
            slack[1:-1] = (tied.max(axis=0) - 1) / 2
    return edges, slack


def _gaps(model: Model, point: np.ndarray, rows: np.ndarray, weight: np.ndarray) -> list[Gap]:
    """Return the worst gap of each level that misses, the least likely first."""
    divisions, law, scheme = _divisions(model, rows, weight), model.rows(rows).law(point), observed(model)
    if not scheme.is_paired and np.any((threshold := law.support()[0]) > model.outcome.support.lower):
        # A threshold is fitted to the first failure, which then says nothing about the fit.
        first, weight = (scheme.at_risk.upper[rows] - threshold).argmin(), weight.copy()
        weight[first] = max(weight[first] - 1, 0.0)
    counted = list(tallies(scheme, law, rows, weight))
    found = [gap for tally in counted for gap in _gaps_in(tally, divisions, _CHANCE / len(counted))]
    return sorted(found, key=lambda gap: gap.odds)


def _gaps_in(tally: Tally, divisions: list[Division], chance: float) -> Iterator[Gap]:
    """Look at all rows, and then at the classes, which share one chance of a false alarm.

    The first division has stretches of its own in each class, as lives at two stresses may not overlap.
    """
    edges, slack = _edges(tally.time, tally.marks, tally.step)
    counts = tally.until(edges[:, None])
    for _, gap in _worst(tally.what, counts, tally.weight[None], edges[None], slack[None], chance):
        yield gap
    if not divisions:
        return
    members = [division.codes == np.arange(division.codes.max() + 1)[:, None] for division in divisions]
    chance /= sum(map(len, members))
    own = [_edges(tally.time, tally.marks * rows, tally.step) for rows in members[0]]
    own_edges, own_slack = map(np.array, zip(*own))
    looks = [
        (divisions[:1], members[0], tally.until(own_edges.T[:, divisions[0].codes]), own_edges, own_slack)
    ]
    if len(divisions) > 1:
        rest = np.concatenate(members[1:])
        shares = rest @ tally.marks / max(tally.marks.sum(), 1.0)
        looks.append((divisions[1:], rest, counts, np.tile(edges, (len(rest), 1)), np.outer(shares, slack)))
    for some, rows, counts, edges, slack in looks:
        for place, gap in _worst(tally.what, counts, rows * tally.weight, edges, slack, chance):
            division, code = [(d, code) for d in some for code in range(d.codes.max() + 1)][place]
            yield gap._replace(level=division.label(code), covariates=tuple(division.columns))


def _worst(
    what: str,
    counts: tuple[np.ndarray, np.ndarray],
    weights: np.ndarray,
    edges: np.ndarray,
    slack: np.ndarray,
    chance: float,
) -> Iterator[tuple[int, Gap]]:
    """Yield each class that misses, and its least likely run. ``weights`` are by class and row."""
    totals = np.zeros((2, len(weights), _SHARES.size + 2))
    totals[0, :, 1:], totals[1, :, 1:] = weights @ counts[0].T, weights @ counts[1].T
    seen, due = np.maximum(totals[..., _ENDS] - totals[..., _STARTS], 0.0)
    gap = np.abs(seen - due) - slack[:, _STARTS] - slack[:, _ENDS]
    # Early failures that were all rounded to one time bend the whole fit, by up to about their share.
    lumped = 2 * slack[:, 1:2] / np.maximum(totals[0, :, -1:], 1.0)
    matters = gap > np.maximum(
        (_FACTOR - 1 + 1.5 * lumped) * np.minimum(seen, due), _SHARE * totals[0, :, -1:]
    )
    classes, _ = matters.nonzero()
    p = np.ones(seen.shape)
    p[matters] = _tail(seen[matters], due[matters], *totals[:, classes, -1]) / chance
    for place in (p.min(axis=1) < 1).nonzero()[0]:
        # Beyond the range of floats all runs are alike, and the widest gap is shown.
        run = np.lexsort((-gap[place], p[place]))[0]
        times = np.concatenate([[-np.inf], np.where(edges[place] < _FOREVER, edges[place], np.inf)])
        span = float(times[_STARTS[run]]), float(times[_ENDS[run]])
        late = totals[:, place, -1:] - totals[:, place, -4:-1]
        levels_off = bool(late[1, -1] > 1 and late[1, 0] > 2 * late[0, 0])
        numbers = float(seen[place, run]), float(due[place, run]), float(p[place, run])
        yield int(place), Gap(what, *span, *numbers, levels_off, bool(lumped[place, 0] > 0.2))


def _tail(seen: np.ndarray, due: np.ndarray, all_seen: np.ndarray, all_due: np.ndarray) -> np.ndarray:
    """Return the chance of so wide a gap: as a Poisson count, or if less, as a share of all the failures."""
    more, rest, share = seen > due, np.maximum(all_seen - seen, 0.0), np.minimum(due / all_due, 1.0)
    poisson = np.where(more, special.gammainc(seen, due), special.gammaincc(seen + 1, due))
    excess, others = np.where(more, (seen, rest), (rest, seen))
    binomial = special.betainc(excess, others + 1, np.where(more, share, 1 - share))
    return np.fmin(poisson, np.where(excess > 1e-6, binomial, 1.0))
