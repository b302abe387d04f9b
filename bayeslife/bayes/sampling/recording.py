"""The log posterior in the sampler's coordinates, stated on symbols so that it can be compiled.

A position holds the coordinates of a frame in the target's chart, and after them one for each group.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...model.blocks import Block, fuse, term
from ...model.coordinates.whitening import Whitening, ramps
from ...model.likelihood import Likelihood
from ...model.terms.predictors import GroupEffects, Predictor, total_shifts
from ...numerics.compiler.sums import Recording, Table
from ...numerics.namespace import Array
from ..priors.joint import JointPrior, Pooling
from .modes import SamplerInit
from .subsets import Quadratic


def _vector(symbols: Iterable[Array]) -> np.ndarray:
    return np.fromiter(symbols, dtype=object)


def _chart_point(recording: Recording, frame: Whitening) -> list[Array]:
    """Return `Whitening.place`, given the product with its axes and, last, the leading coordinate."""
    *straight, lead = recording.coordinates
    point = recording.number(frame.centre) + _vector(straight)
    if frame.bends is not None:
        point = point + recording.number(frame.bends) @ _vector(ramps(recording.xp, lead))
    return list(point)


class _Model:
    """Adds the terms of a model to a recording."""

    def __init__(self, recording: Recording, target: JointPrior, frame: Whitening) -> None:
        symbolic = replace(target, pooling=()).with_numbers(recording.number)
        self.recording, self.scaling = recording, symbolic.scaling
        self.pooling = dict(zip(self.scaling.groups, target.pooling))
        self.s, log_prior = symbolic.log_prior(recording.xp, _chart_point(recording, frame))
        recording.add(log_prior)
        for part in self.scaling.groups:
            table = recording.table(np.ones(part.size))
            recording.add(self._effect(table, part, np.arange(part.size))[1], table)

    def _effect(self, table: Table, part: GroupEffects, codes: np.ndarray) -> tuple[Array, Array]:
        """Return the effect of each row's group, and its log density."""
        recording, scaling, pooling = self.recording, self.scaling, self.pooling[part]
        columns = (pooling.precision, pooling.pull, *pooling.loadings)
        precision, pull, *loadings = (recording.column(table, column[codes]) for column in columns)
        raw = recording.pick(table, scaling.places[part].start + codes)
        log_sd = self.s[scaling.names.index(part.spread_name)]
        return Pooling(precision, pull, loadings).effect(recording.xp, self.s, log_sd, raw)

    def add_block(self, block: Block) -> None:
        """Add a block's terms. Each predictor sees a design of one row, which stands for them all."""
        recording, scaling = self.recording, self.scaling
        table = recording.table(block.weight)
        parts: list[tuple[Predictor, Array, Array]] = []
        for slopes in scaling.regressions:
            inputs = _vector(recording.column(table, column[block.rows]) for column in slopes.inputs.T)
            parts.append((slopes, _vector(self.s[scaling.places[slopes]]), inputs[None]))
        for group in scaling.groups:
            effect, _ = self._effect(table, group, group.inputs[block.rows])
            parts.append((group, _vector([effect]), [0]))
        shifts = {target: shift for target, [shift] in total_shifts(parts).items()}
        values = scaling.values(recording.xp, self.s, shifts)
        columns = [recording.column(table, column) for column in block.columns]
        recording.add(term(recording.xp, scaling.model, block.kind, columns, values), table)


def _add_quadratic(recording: Recording, quadratic: Quadratic) -> None:
    """Add a quadratic in the position, as a table with a row for each pair of coordinates."""
    i, j = np.triu_indices(quadratic.gradient.size)
    table = recording.table(np.ones(i.size))
    slope = recording.column(table, np.where(i == j, quadratic.gradient[i], 0.0))
    curvature = recording.column(table, np.where(i == j, 0.5, 1.0) * quadratic.hessian[i, j])
    recording.add(recording.pick(table, i) * (slope + curvature * recording.pick(table, j)), table)
    recording.add(recording.number(quadratic.value))


def record(
    kind: type[Recording], likelihood: Likelihood, init: SamplerInit, correction: Quadratic | None
) -> Recording:
    """Return the log posterior, plus any correction, as a recording of the given kind."""
    recording = kind(np.vstack([init.frame.axes, np.eye(1, init.frame.centre.size)]))
    model = _Model(recording, init.target, init.frame)
    for block in fuse(likelihood.family, likelihood.blocks):
        model.add_block(block)
    if correction is not None:
        _add_quadratic(recording, correction)
    return recording
