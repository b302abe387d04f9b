"""The compiled log posterior that NUTS runs, checked against NumPy's.

Every number is an input, so code is compiled once for each structure. It is our own machine code if that can
serve, and otherwise PyTensor's.
"""

import logging
import threading
from collections.abc import Callable, Hashable
from typing import NamedTuple, Protocol

import numpy as np
import pytensor

from ...model.likelihood import Likelihood
from ...numerics.arrays import quiet
from ...numerics.compiler import Density
from ...numerics.compiler.sums import Recording
from .modes import SamplerInit
from .recording import record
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


def _compile(kind: type[Recording], compiler: Callable[[Recording], _Program], model: Model) -> Density:
    # Noting where each variable was made would take a fifth of the time.
    with _LOCK, pytensor.config.change_flags(floatX="float64", traceback__limit=0):
        recording = record(kind, *model)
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
