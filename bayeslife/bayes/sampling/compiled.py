"""The compiled log posterior that NUTS runs, checked against NumPy's.

It is stated on symbols, and every number is an input, so code is compiled once for each structure. It is our
own machine code if that can serve, and otherwise PyTensor's.
"""

import logging
import threading
from collections.abc import Callable, Hashable
from typing import NamedTuple, Protocol, cast

import numpy as np
import pytensor

from ...model.blocks import Block, fuse, term
from ...model.coordinates.whitening import Centring, Whitening, effects_at, ramps
from ...model.likelihood import Likelihood
from ...model.terms.binding import total_shifts
from ...numerics.arrays import quiet
from ...numerics.compiler import Density
from ...numerics.compiler.sums import Recording, Table
from ...numerics.namespace import Array
from ...protocols import LatentTerm, Term
from ..priors.joint import JointPrior
from .modes import SamplerInit
from .subsets import Quadratic


class Model(NamedTuple):
    """What is compiled: a likelihood, the sampler's priors and coordinates, and perhaps a correction."""

    likelihood: Likelihood
    init: SamplerInit
    correction: Quadratic | None = None


class _Program(Protocol):
    def bind(self, recording: Recording) -> Density: ...


_MOST_PROGRAMS = 128
_PROGRAMS: dict[Hashable, _Program] = {}
_LOCK = threading.Lock()
_STEP = 1e-4  # of a central difference, in posterior standard deviations


def _unwhitened(recording: Recording, whitening: Whitening) -> list[Array]:
    """Return `Whitening.place`, given the product with its axes and, last, the leading coordinate."""
    *straight, lead = recording.coordinates
    point = recording.number(whitening.centre) + np.fromiter(straight, dtype=object)
    if whitening.bends is not None:
        point = point + recording.number(whitening.bends) @ np.fromiter(ramps(recording.xp, lead), object)
    return list(point)


class _Recorder:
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
        columns, values = part.inputs[rows].T, self.s[self.scaling.places[part]]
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


def _compile(kind: type[Recording], compiler: Callable[[Recording], _Program], model: Model) -> Density:
    likelihood, init, correction = model
    # Noting where each variable was made would take a fifth of the time.
    with _LOCK, pytensor.config.change_flags(floatX="float64", traceback__limit=0):
        recording = kind(np.vstack([init.whitening.axes, np.eye(1, init.whitening.centre.size)]))
        recorder = _Recorder(recording, init.joint, init.whitening)
        for block in fuse(likelihood.family, likelihood.blocks):
            recorder.add_block(block)
        if correction is not None:
            _add_quadratic(recording, correction)
        key = recording.key
        program = _PROGRAMS[key] = _PROGRAMS.pop(key) if key in _PROGRAMS else compiler(recording)
        if len(_PROGRAMS) > _MOST_PROGRAMS:
            del _PROGRAMS[next(iter(_PROGRAMS))]  # the one that was used longest ago
    return program.bind(recording)


def _machine_code(model: Model) -> Density:
    from ...numerics.compiler.program import Program, ScalarRecording

    return _compile(ScalarRecording, Program, model)


def _through_pytensor(model: Model) -> Density:
    from ...numerics.compiler.fallback import TensorProgram, TensorRecording

    return _compile(TensorRecording, TensorProgram, model)


def _check(density: Density, model: Model, slopes: bool) -> None:
    """Raise an error unless NumPy gives the same values at three points, and if asked the same slopes."""
    (likelihood, init, correction), rng = model, np.random.default_rng(0)
    positions = np.array([init.start(rng) for _ in range(3)])
    directions = rng.normal(size=positions.shape) / np.sqrt(positions.shape[1])
    moves = _STEP * np.array([0.0, 1.0, -1.0])[:, None, None] * directions
    points, log_prior = init.joint.evaluate(init.place(positions + moves))
    added = correction(positions + moves) if correction else 0.0
    values, gradients = map(np.array, zip(*map(density, positions)))
    with quiet():
        expected, up, down = likelihood.total(points) + log_prior + added
        slack = 1e-4 + 1e-9 * np.abs(expected)
        wrong = np.isfinite(expected) & ~(np.abs(values - expected) <= slack)
        slope, found = (up - down) / (2 * _STEP), (gradients * directions).sum(axis=1)
        astray = np.isfinite(slope) & ~(np.abs(found - slope) <= 10 * slack + 1e-3 * np.abs(slope))
    # One difference may straddle a kink of the density.
    if wrong.any() or (slopes and astray.sum() > 1):
        raise ArithmeticError(
            f"The compiled log posterior of {likelihood.family.name} differs from NumPy's: the values are "
            f"{values} against {expected}, and the slopes {found} against {slope}. Please report this; "
            "sampler='pymc' takes another route."
        )


def density_of(likelihood: Likelihood, init: SamplerInit, correction: Quadratic | None = None) -> Density:
    """Return the log posterior and its gradient as a function of the sampler's position."""
    model = Model(likelihood, init, correction)
    try:
        density = _machine_code(model)
        _check(density, model, slopes=True)
    except Exception:  # an operation that is not printed, or any change in the libraries underneath
        logging.getLogger("bayeslife").info("Compiling through PyTensor instead.", exc_info=True)
        density = _through_pytensor(model)
        _check(density, model, slopes=False)  # a poor gradient slows NUTS, but does not bias it
    return density
