"""Frozen laws of a pair of lifetimes, in NumPy."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._forward import forward
from .arrays import NUMPY, quiet
from .logspace import Array
from .shocks import PairFamily


class PairLaw:
    """A family of pairs with numbers for its parameters. A pair is the last axis, of length 2."""

    def __init__(self, family: PairFamily, values: dict[str, np.ndarray]) -> None:
        self.family = family
        self.params = {name: value[()] for name, value in values.items()}
        self._shape = np.broadcast_shapes(*(value.shape for value in values.values()))

    def logpdf(self, xy: ArrayLike) -> Array:
        """Return the log density."""
        with quiet():
            return self.family._logpdf(NUMPY, np.asarray(xy, dtype=float), self.params)[()]

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> np.ndarray:
        """Draw pairs, with exact ties."""
        rng, chain = np.random.default_rng(random_state), self.family._chain
        shape = self._shape if size is None else size
        b1, b2, b3 = self.family._shocks(NUMPY, self.params)
        # The first shock, which member it strikes, and the survivor's further exposure.
        first = rng.exponential(size=shape) / (b1 + b2 + b3)
        pick = rng.uniform(size=shape) * (b1 + b2 + b3 * self.family.singular)
        more = rng.exponential(size=shape)
        t1 = first + np.where((pick >= b1) & (pick < b1 + b2), more / (b1 + b3), 0.0)
        t2 = first + np.where(pick < b1, more / (b2 + b3), 0.0)
        with quiet():
            x1, x2 = (
                chain.support.inverse(NUMPY, chain.undo(NUMPY, self.family._sign * np.log(t), self.params))
                for t in (t1, t2)
            )
        return np.stack([x1, np.where(t1 == t2, x1, x2)], axis=-1)

    def loglik(self, data: Any) -> np.ndarray:
        """Return the log likelihood of each pair."""
        return forward("row_loglik", self.family, self.params, data)
