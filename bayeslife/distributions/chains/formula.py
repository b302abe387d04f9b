"""A user's formula as a map of a chain: to the log of a cumulative hazard, or to the log odds of a cdf."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import NUMPY, quiet
from ...numerics.expressions.extended_range import Evaluation, Extended, logarithm
from ...numerics.expressions.graph import Node, in_order
from ...numerics.namespace import Array, Namespace

_ROUNDING = 1e-15
_AROUND = (-0.75, -0.5, -0.25, 0.0, 0.25, 0.5, 0.75)
_NOISE = 1e-6  # a relative error from which digits count as lost


class Singularity(NamedTuple):
    """A value of a parameter, or its equality with another, at which the formula is 0/0 but has a limit.

    Attributes
    ----------
    benign : bool
        Whether the formula keeps its digits arbitrarily close to it.
    """

    name: str
    at: float | str
    benign: bool

    def avoid(self, xp: Namespace, values: dict[str, Array]) -> Array:
        """Return the parameter, moved just aside where it is singular."""
        value, centre = values[self.name], values[self.at] if isinstance(self.at, str) else self.at
        # A compiled form is also differentiated in the parameter, which needs more room than the value does.
        share = 1e-8 if not self.benign else 1e-15 if xp is NUMPY else 8e-10
        step = share * (1.0 if self.at == 0 else centre)
        zone = 0.0 if self.benign else 0.25 * step * step
        return xp.where((value - centre) * (value - centre) <= zone, value + step, value)


class Probe(NamedTuple):
    """What a formula does on a grid, in NumPy.

    Attributes
    ----------
    value : numpy.ndarray
        The map's image.
    noisy, invalid : numpy.ndarray
        Where rounding decides the result, and where the formula is surely negative, falling or undefined.
    """

    value: np.ndarray
    noisy: np.ndarray
    invalid: np.ndarray


def _rises(result: Extended) -> Array:
    return (result.digits >= 0) & (result.slope >= -1e-9 * result.digits)


@dataclass(frozen=True)
class Formula:
    """A positive, increasing function of the coordinate z, ready to be evaluated.

    Attributes
    ----------
    checkpoints : tuple of float
        Values of z at which it must be positive and rising. At parameters that fail, the map is NaN.
    """

    node: Node
    names: tuple[str, ...]
    singularities: tuple[Singularity, ...] = ()
    checkpoints: tuple[float, ...] = ()

    @cached_property
    def _program(self) -> list[Node]:
        return in_order(self.node)

    def _evaluate(self, xp: Namespace, z: Array, args: Sequence[Array], disturbance: float = 0.0) -> Extended:
        values = dict(zip(self.names, args))
        for singularity in self.singularities:
            values[singularity.name] = singularity.avoid(xp, values)
        jitter = None
        if disturbance:
            factors = 1.0 + disturbance * np.random.default_rng(0).normal(size=2 * len(self._program))
            jitter = iter(factors).__next__
        return Evaluation(xp, values, z, jitter).run(self._program)[self.node]

    def forward(self, xp: Namespace, z: Array, *args: Array) -> tuple[Array, Array]:
        """Return the log of the function, and the log of its slope."""
        result = self._evaluate(xp, z, args)
        value, _, slope = logarithm(xp, result)
        slope = xp.where(result.digits <= 0, 0.0, xp.log(xp.maximum(slope, 0.0)))
        if self.checkpoints:
            value = xp.where(self.is_law(xp, *args), value, np.nan)
        return value, slope

    def inverse(self, xp: Namespace, z: Array, *args: Array) -> Array:
        """Undo `forward`."""
        return xp.solve(lambda y, *rest: self.forward(xp, y, *rest), z, *args)

    def is_law(self, xp: Namespace, *args: Array) -> Array:
        """Tell where the parameters make the function positive and rising at every checkpoint.

        A slope that dips between two checkpoints is followed down by zooming in on the flattest one.
        """
        verdict, flattest = self._try(xp, 0.0, 1.0, self.checkpoints, args)
        if len(self.checkpoints) > 2:
            spacing = 0.125 * xp.sqrt(4.0 + flattest * flattest)
            for zoom in (1.0, 0.25, 0.0625):
                rises, flattest = self._try(xp, flattest, zoom * spacing, _AROUND, args)
                verdict = verdict & rises
        return verdict

    def _try(
        self, xp: Namespace, centre: Array, unit: Array, offsets: Sequence[float], args: Sequence[Array]
    ) -> tuple[Array, Array]:
        """Return whether the function rises at some offsets from a centre, and where it rises least."""
        if xp is NUMPY:  # all at once, on a new axis
            centre, unit, *columns = (np.asarray(a)[..., None] for a in (centre, unit, *args))
            result = self._evaluate(xp, centre + unit * np.array(offsets), columns)
            least = np.array(offsets)[np.argmin(result.slope / result.digits, axis=-1)]
            return _rises(result).all(axis=-1), centre[..., 0] + unit[..., 0] * least
        verdict, least, flattest = None, xp.constant(np.inf), xp.constant(0.0)
        for offset in offsets:
            z = centre + unit * xp.constant(offset)
            result = self._evaluate(xp, z, args)
            verdict = _rises(result) if verdict is None else verdict & _rises(result)
            lower = result.slope / result.digits < least
            least = xp.where(lower, result.slope / result.digits, least)
            flattest = xp.where(lower, z, flattest)
        return verdict, flattest

    def probe(self, z: np.ndarray, args: Sequence[Array]) -> Probe:
        """Evaluate three times: as usual, and with opposite disturbances of the size of rounding errors."""
        with quiet():
            results = [self._evaluate(NUMPY, z, args, sign * _ROUNDING) for sign in (0.0, 1.0, -1.0)]
            logs = [logarithm(NUMPY, result) for result in results]
            values = np.array([np.broadcast_arrays(log.digits, z, *args)[0] for log in logs])
            slopes = np.array([np.broadcast_to(log.slope, values.shape[1:]) for log in logs])
            invalid = ~(_rises(results[0]) | _rises(results[1]) | _rises(results[2]))
            steady = np.ptp(values, axis=0) <= _NOISE + 1e-12 * np.abs(values[0])
            steady &= np.ptp(slopes, axis=0) <= _NOISE * np.abs(slopes[0]) + 1e-300
        invalid = np.broadcast_to(invalid, steady.shape)
        return Probe(values[0], ~steady & ~invalid, invalid)
