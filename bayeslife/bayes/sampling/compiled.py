"""The compiled log posterior that NUTS runs, checked against NumPy's.

Every number is an input, so code is compiled once for each structure. It is our own machine code if that can
serve, and otherwise PyTensor's.
"""

import logging
import threading
from collections.abc import Callable, Hashable
from typing import Protocol

import numpy as np
import pytensor

from ...likelihood.total import Likelihood
from ...numerics.arrays import quiet
from ...numerics.compiler.sums import Density, Recording
from .modes import Sketch
from .recording import record


class _Program(Protocol):
    def bind(self, recording: Recording) -> Density: ...


_MOST_PROGRAMS = 128
_PROGRAMS: dict[Hashable, _Program] = {}
_LOCK = threading.Lock()
_STEP = 1e-4  # of a central difference, in posterior standard deviations


def _compile(
    kind: type[Recording], compiler: Callable[[Recording], _Program], likelihood: Likelihood, guide: Sketch
) -> Density:
    with _LOCK, pytensor.config.change_flags(floatX="float64"):
        recording = record(kind, likelihood, guide.target, guide.frame)
        key = recording.key
        program = _PROGRAMS[key] = _PROGRAMS.pop(key, None) or compiler(recording)
        if len(_PROGRAMS) > _MOST_PROGRAMS:
            del _PROGRAMS[next(iter(_PROGRAMS))]  # the one that was used longest ago
    return program.bind(recording)


def _machine_code(likelihood: Likelihood, guide: Sketch) -> Density:
    from ...numerics.compiler.program import Program, ScalarRecording

    return _compile(ScalarRecording, Program, likelihood, guide)


def _through_pytensor(likelihood: Likelihood, guide: Sketch) -> Density:
    from ...numerics.compiler.fallback import TensorProgram, TensorRecording

    return _compile(TensorRecording, TensorProgram, likelihood, guide)


def _check(density: Density, likelihood: Likelihood, guide: Sketch, slopes: bool) -> None:
    """Raise an error unless NumPy gives the same values at three points, and if asked the same slopes."""
    rng = np.random.default_rng(0)
    positions = np.array([guide.start(rng) for _ in range(3)])
    directions = rng.normal(size=positions.shape) / np.sqrt(positions.shape[1])
    moves = _STEP * np.array([0.0, 1.0, -1.0])[:, None, None] * directions
    points, log_prior = guide.target.evaluate(guide.place(positions + moves))
    values, gradients = map(np.array, zip(*map(density, positions)))
    with quiet():
        expected, up, down = likelihood.total(points) + log_prior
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


def density_of(likelihood: Likelihood, guide: Sketch) -> Density:
    """Return the log posterior and its gradient as a function of the guide's positions."""
    try:
        density = _machine_code(likelihood, guide)
        _check(density, likelihood, guide, slopes=True)
    except Exception:  # an operation that is not printed, or any change in the libraries underneath
        logging.getLogger("bayeslife").info("Compiling through PyTensor instead.", exc_info=True)
        density = _through_pytensor(likelihood, guide)
        _check(density, likelihood, guide, slopes=False)  # a poor gradient slows NUTS, but does not bias it
    return density
