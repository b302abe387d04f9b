"""Models that no amount of data could fit: regressions are refused, and composite families are flagged.

Both show as linear dependence in the derivatives of the law, wherever they are taken.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from .._spelling import Action
from .._text import listing
from ..distributions.composites import structure
from ..distributions.domains import POSITIVE
from ..distributions.form import HAZARD, SHIFTS
from ..flags import Flag, Flags, by_code, remedy
from ..flags.sampling import not_identified
from ..numerics.arrays import NUMPY, quiet
from ..protocols import Term
from .blocks import Block, term
from .coordinates.standard import Scaling
from .schemes import Scheme

_ROWS = 60
_EFFECT_STEP, _PART_STEP = 1e-4, 1e-5
# The part of a direction that the others do not explain. Rounding leaves about 1e-9, and 1e-10 for parts.
_DEPENDENT, _DEPENDENT_PARTS = 1e-6, 1e-8
_TRIES = 3
_SHARES = 1 / (1 + np.exp(-np.linspace(-12.0, 12.0, 97)))
_PROBE_ODDS = np.array([-2.5, -1.5, -0.7, 0.0, 0.8])


def check_names(scaling: Scaling) -> None:
    """Refuse a covariate whose name the model needs."""
    groups = [name for part in scaling.groups for name in (part.name, *part.effect_names)]
    taken = [*scaling.names, "chain", "draw", "group", "group_effect"]
    taken += [name for name in groups if name not in ("group", "group_effect")]
    if clash := [name for name in taken if taken.count(name) > 1]:
        raise ValueError(f"The name of the covariate {clash[0]!r} is taken by the model. Rename the column.")


def check_changing_covariates(scaling: Scaling, scheme: Scheme) -> None:
    """Refuse covariates that change during a life, unless they act on the hazard.

    Only there is the law at each moment a matter of the present covariates and not of their history.
    """
    earlier = np.flatnonzero(~scheme.lives.ends)
    final = scheme.lives.last_row[earlier]
    proportional = scaling.definition.targets.get(HAZARD, ())  # not a mixture's part, nor the uncured
    for part in scaling.terms:
        if part.target not in proportional and (part.inputs[earlier] != part.inputs[final]).any():
            finding = f"Covariates on {part.target} change between the rows of a subject."
            sentence = "A covariate that changes in time needs proportional hazards: give it in {}."
            advice = remedy(sentence, Action("on_target", "formula", HAZARD))
            raise ValueError(Flag("target", finding, advice))


def check_identified(scaling: Scaling, is_paired: bool, blocks: Sequence[Block]) -> None:
    """Refuse effects on several targets if some change of one can be undone by the others."""
    _check_rates(scaling)
    asked = {part: part.target for part in scaling.terms}
    asked |= {part: part.columns.target for part in scaling.regressions}  # one formula may act on many parts
    parts = [part for part in scaling.terms if part.coordinates]
    if len(set(asked.values())) < 2 or not parts:
        return
    rng, own = np.random.default_rng(0), len(scaling.family.parameter_names)
    columns = {part: _as_columns(scaling, part) for part in parts}
    owners = [part for part in parts for _ in range(columns[part].shape[1])]
    point = np.concatenate([rng.uniform(0.1, 0.4, own), rng.uniform(-0.1, 0.1, len(owners))])
    with quiet():
        rows = _telling_rows(np.hstack(list(columns.values())), rng)
        probes, steps = [_probe(scaling, is_paired, rows, point[:own])], _EFFECT_STEP * np.eye(point.size)
        probes += [block.take(chosen) for block in blocks if (chosen := np.isin(block.rows, rows)).any()]
        up, down = (_terms(scaling, columns, probes, point + sign * steps) for sign in (1, -1))
        jacobian = (up - down).T[np.isfinite(up - down).all(axis=0)]
        jacobian = np.nan_to_num(jacobian / np.abs(jacobian).max(axis=1, keepdims=True))
        jacobian = np.nan_to_num(jacobian / np.linalg.norm(jacobian, axis=0))
    if len(jacobian) < point.size:
        return
    family = linalg.orth(jacobian[:, :own], _DEPENDENT) if own else jacobian[:, :0]
    _, sizes, directions = np.linalg.svd(jacobian[:, own:] - family @ (family.T @ jacobian[:, own:]), False)
    involved = np.abs(directions[sizes < _DEPENDENT]).max(axis=0, initial=0.0) > 1e-3
    # Groups and covariates on one target may overlap: pooling tells them apart.
    targets = list(dict.fromkeys(part.target for part, flag in zip(owners, involved) if flag))
    if len(targets) > 1:
        raise ValueError(
            f"The effects on {' and '.join(targets)} are not identified: in {scaling.family.name} a change "
            f"of one is the same as a change of the other, so no data can tell them apart. Keep each term "
            f"under only one of {listing(targets)}."
        )


def _check_rates(scaling: Scaling) -> None:
    """Refuse a formula for a real rate beside one on time, which multiplies that rate."""
    for part in scaling.terms:
        for name, unit in part.absorbers.items():
            if unit.multiplied and name in scaling.targets:
                raise ValueError(
                    f"An effect on time in {scaling.family.name} already multiplies {name}, so the two "
                    f"cannot both have effects. Put them on 'hazard' and {name!r}."
                )


def _as_columns(scaling: Scaling, part: Term) -> np.ndarray:
    """Return how a step in each of a term's parameters moves the rows, apart from their common shift.

    A latent term counts as one column, with arbitrary effects.
    """
    length = scaling.places[part].stop - scaling.places[part].start
    if part.is_latent:
        return part.shifts(np.random.default_rng(1).normal(size=length), part.inputs)[:, None]
    moves = part.shifts(1.0 + np.eye(length), part.inputs) - part.shifts(np.ones(length), part.inputs)
    return (moves - moves.mean(axis=1, keepdims=True)).T


def _telling_rows(columns: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return some rows at random, and enough others to span the columns."""
    spanning = linalg.qr(np.column_stack([np.ones(len(columns)), columns]).T, mode="r", pivoting=True)[1]
    return np.union1d(spanning[: columns.shape[1] + 1], rng.permutation(len(columns))[:_ROWS])


def _probe(scaling: Scaling, is_paired: bool, rows: np.ndarray, s: np.ndarray) -> Block:
    """Return the rows' survival at times throughout the law. It is tried beside their own terms."""
    form = scaling.form
    positions = form.position(NUMPY, _PROBE_ODDS, scaling.values(NUMPY, list(s))) + scaling.origin
    x, each = np.tile(form.support.inverse(NUMPY, positions), rows.size), np.repeat(rows, positions.size)
    kind, times = ("neither", (x, np.roll(x, 1))) if is_paired else ("right", (x,))
    return Block(kind, times, each, np.ones(each.size))


def _terms(
    scaling: Scaling, columns: dict[Term, np.ndarray], probes: Sequence[Block], points: np.ndarray
) -> np.ndarray:
    own, widths = len(scaling.family.parameter_names), [x.shape[1] for x in columns.values()]
    coefficients = np.split(points[:, own:], np.cumsum(widths)[:-1], axis=1)
    results = []
    for block in probes:
        shifts = dict.fromkeys(scaling.targets, 0.0)
        for (part, x), b in zip(columns.items(), coefficients):
            shifts[part.target] = shifts[part.target] + b @ x[block.rows].T
        values = scaling.values(NUMPY, list(points.T[:own, :, None]), shifts)
        results.append(term(NUMPY, scaling.model, block.kind, block.columns, values))
    return np.hstack(results)


def _derivatives(scaling: Scaling, point: np.ndarray) -> np.ndarray:
    """Return those of the log odds, and of the share of each cause that the data name, at many times."""
    family, form = scaling.family, scaling.form
    positions = structure.position_among_failures(form, _SHARES, scaling.values(NUMPY, list(point)))
    x, steps = form.support.inverse(NUMPY, positions), _PART_STEP * np.eye(point.size)

    def observable(points: np.ndarray) -> np.ndarray:
        values = scaling.values(NUMPY, list(points.T[:, :, None]))
        shares = zip(family.causes, structure.log_shares(NUMPY, form, x, values)) if scaling.causes else ()
        named = [share for label, share in shares if label in scaling.causes]
        return np.hstack([form.log_odds(NUMPY, x, values)[0], *named])

    change = (observable(point + steps) - observable(point - steps)).T
    size = np.abs(change).max(axis=1, keepdims=True)
    # Beside a threshold the step is too long, and a derivative that is all but 0 is rounding error.
    return (change / np.maximum(size, _PART_STEP))[size[:, 0] < 200 * _PART_STEP]


def _typical(scaling: Scaling) -> np.ndarray:
    """Return coordinates at which every part fails at about the data's times, where any knots are."""
    has_inner_scales = not scaling.scale_exponents and scaling.form.support is POSITIVE
    scales = structure.inner_scales(scaling.family) if has_inner_scales else {}
    powers = {name: unit.power for name, unit in scales.items() if name not in scaling.offsets}
    return scaling.centre * np.array([powers.get(name, 0.0) for name in scaling.family.parameter_names])


def redundancy_flags(scaling: Scaling) -> Flags:
    """Flag a composite family, such as two exponential causes, whose parameters matter only together."""
    family, rng = scaling.family, np.random.default_rng(0)
    names = family.parameter_names
    if not (structure.is_composite(family) and names) or any(
        target not in SHIFTS for target in scaling.targets
    ):
        return {}  # covariates on a part can tell it from the others
    for _ in range(_TRIES):
        point = _typical(scaling) + rng.uniform(-0.6, 0.6, len(names))
        point -= 1.5 * np.isin(names, structure.thresholds_of(family))
        with quiet():
            jacobian = _derivatives(scaling, point)
        if len(jacobian) < len(names):
            return {}
        _, sizes, directions = np.linalg.svd(jacobian, full_matrices=False)
        if sizes[-1] > _DEPENDENT_PARTS * sizes[0]:
            return {}
    involved = np.abs(directions[sizes <= _DEPENDENT_PARTS * sizes[0]]).max(axis=0) > 1e-3
    redundant = [name for name, flag in zip(names, involved) if flag]
    return by_code(not_identified(family.name, redundant, bool(family.causes) and not scaling.causes))
