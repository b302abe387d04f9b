"""The log posterior at the sampler's position, stated on symbols so that it can be compiled."""

from collections.abc import Iterable
from typing import cast

import numpy as np

from ...model.blocks import Block, fuse, term
from ...model.coordinates.centring import Centring, effects_at
from ...model.coordinates.whitening import Whitening, ramps
from ...model.likelihood import Likelihood
from ...model.terms.binding import total_shifts
from ...model.terms.protocol import LatentTerm, Term
from ...numerics.compiler.sums import Recording, Table
from ...numerics.namespace import Array
from ..priors.joint import JointPrior
from .modes import SamplerInit
from .subsets import Quadratic


def _vector(symbols: Iterable[Array]) -> np.ndarray:
    return np.fromiter(symbols, dtype=object)


def _unwhitened(recording: Recording, whitening: Whitening) -> list[Array]:
    """Return `Whitening.place`, given the product with its axes and, last, the leading coordinate."""
    *straight, lead = recording.coordinates
    point = recording.number(whitening.centre) + _vector(straight)
    if whitening.bends is not None:
        point = point + recording.number(whitening.bends) @ _vector(ramps(recording.xp, lead))
    return list(point)


class _Model:
    """Adds the terms of a model to a recording."""

    def __init__(self, recording: Recording, joint: JointPrior, whitening: Whitening) -> None:
        symbolic = joint.with_numbers(recording.number)
        self.recording, self.scaling = recording, symbolic.scaling
        self.centrings = dict(zip(self.scaling.groups, joint.centrings))
        self.s, log_prior = symbolic.log_prior(recording.xp, _unwhitened(recording, whitening))
        recording.add(log_prior)
        for part in self.scaling.groups:
            table = recording.table(np.ones(part.size))
            for density in self._effects(table, part, np.arange(part.size))[1]:
                recording.add(density, table)

    def _effects(self, table: Table, part: LatentTerm, codes: np.ndarray) -> tuple[list[Array], list[Array]]:
        """Return the effects of each row's group, and the log densities of their coordinates."""
        recording, scaling, centrings, raws = self.recording, self.scaling, [], []
        for i, centring in enumerate(self.centrings[part]):
            columns = (centring.precision, centring.pull, *centring.loadings)
            precision, pull, *loadings = (recording.column(table, column[codes]) for column in columns)
            centrings.append(Centring(precision, pull, loadings))
            raws.append(recording.pick(table, scaling.places[part].start + i * part.size + codes))
        return effects_at(recording.xp, part, centrings, self.s, scaling.parameter_places[part], raws)

    def _shift(self, table: Table, part: Term, rows: np.ndarray) -> Array:
        """Return a term's shift in the current row of a table."""
        columns, values = np.column_stack([part.inputs[rows]]).T, self.s[self.scaling.places[part]]
        if part.is_latent:
            codes, columns = columns[0].astype(int), columns[1:]
            values, _ = self._effects(table, cast(LatentTerm, part), codes)
        inputs = [self.recording.column(table, np.ascontiguousarray(column, float)) for column in columns]
        return part.shift(self.recording.xp, values, inputs)

    def add_block(self, block: Block) -> None:
        """Add a block's terms of the log likelihood."""
        recording, scaling = self.recording, self.scaling
        table = recording.table(block.weight)
        shifts = total_shifts([(part, self._shift(table, part, block.rows)) for part in scaling.terms])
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
    recording = kind(np.vstack([init.whitening.axes, np.eye(1, init.whitening.centre.size)]))
    model = _Model(recording, init.joint, init.whitening)
    for block in fuse(likelihood.family, likelihood.blocks):
        model.add_block(block)
    if correction is not None:
        _add_quadratic(recording, correction)
    return recording
