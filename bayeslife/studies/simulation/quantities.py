"""Functions of the law, such as the reliability at a time, that a simulation study estimates."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np

from ...distributions.base import definition_of
from ...laws.paired import PairLaw
from ...laws.single import Law
from ...numerics.arrays import NUMPY, quiet

type Functions = Mapping[str, Callable[[Any], Any]]

_STEP = 1e-3  # of a standard error, for derivatives


@dataclass(frozen=True)
class Quantities:
    """Named functions of a law, and the true law."""

    law: Law | PairLaw
    functions: Functions

    @classmethod
    def checked(cls, law: Law | PairLaw, functions: Functions) -> "Quantities":
        """Refuse what is not a finite number at the true law."""
        if not isinstance(functions, Mapping) or not all(map(callable, functions.values())):
            raise TypeError("quantities are named functions, such as {'R(5)': lambda law: law.sf(5)}.")
        for name, function in functions.items():
            if name in law.params:
                raise ValueError(f"{name!r} is a parameter of {law!r}. Give the quantity another name.")
            if np.ndim(value := function(law)) or not np.isfinite(value):
                raise ValueError(
                    f"The quantity {name!r} must be one finite number; for {law!r} it is {value}."
                )
        return cls(law, dict(functions))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.law, cloudpickle.dumps(self.functions))  # workers must get lambdas too

    @property
    def truth(self) -> dict[str, float]:
        return {name: float(function(self.law)) for name, function in self.functions.items()}

    @property
    def identity(self) -> list[object]:
        """What tells these from other quantities in a checkpoint: their names, and some of their values."""
        parameters = definition_of(self.law.family).parameters
        u = np.array([p.unconstrain(NUMPY, self.law.params[p.name]) for p in parameters])
        values = self.at_unconstrained(u + np.outer([0.0, 0.03], np.arange(1, u.size + 1)))
        return [list(self.functions), [f"{value:.6g}" for value in values.ravel()]]

    def at(self, columns: np.ndarray) -> np.ndarray:
        """Return a row for each quantity, given one for each parameter; NaN where a parameter is."""
        known = np.isfinite(columns).all(axis=0)
        result = np.full((len(self.functions), known.size), np.nan)
        for row, function in zip(result, self.functions.values()):
            if known.any():
                row[known] = self._apply(function, columns[:, known])
        return result

    def _apply(self, function: Callable[[Any], Any], columns: np.ndarray) -> Any:
        """Call a function on all the laws at once if that gives the same, and otherwise on one at a time."""
        law: Any = self.law

        def on(values: np.ndarray) -> Any:
            return function(type(law)(law.family, dict(zip(law.params, values))))

        with suppress(TypeError, ValueError, IndexError), quiet():
            together, ends = np.asarray(on(columns)), [on(columns[:, 0]), on(columns[:, -1])]
            if together.shape == columns.shape[1:] and np.allclose(together[[0, -1]], ends, 1e-8, 0.0):
                return together
        return [on(values) for values in columns.T]

    def at_unconstrained(self, u: np.ndarray) -> np.ndarray:
        """Return the quantities on the last axis, which in ``u`` holds the unconstrained parameters."""
        parameters, rows = definition_of(self.law.family).parameters, u.reshape(-1, u.shape[-1])
        values = self.at(np.array([p.constrain(NUMPY, column) for p, column in zip(parameters, rows.T)]))
        return values.T.reshape(*u.shape[:-1], len(self.functions))

    def delta_method(self, u: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the estimates and their standard errors, by replication and quantity."""
        sizes = _STEP * np.sqrt(covariance.diagonal(axis1=1, axis2=2))[..., None]
        above, below = (self.at_unconstrained(u[:, None] + s * sizes * np.eye(u.shape[1])) for s in (1, -1))
        slopes = (above - below) / (2.0 * sizes)
        return self.at_unconstrained(u), np.sqrt(np.einsum("riq,rij,rjq->rq", slopes, covariance, slopes))


def _unpickled(law: Law | PairLaw, functions: bytes) -> Quantities:
    return Quantities(law, cloudpickle.loads(functions))
