"""Frozen laws of one lifetime, in NumPy."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._forward import forward
from . import generators
from .arrays import NUMPY, quiet
from .base import Family
from .logspace import Array


class Law:
    """A family with numbers for its parameters. Methods have SciPy's names and broadcast.

    Attributes
    ----------
    family : Family
    params : dict
        The parameters by name.
    """

    def __init__(self, family: Family, values: dict[str, np.ndarray]) -> None:
        self.family = family
        self.params = {name: value[()] for name, value in values.items()}
        self._shape = np.broadcast_shapes(*(value.shape for value in values.values()))

    def _evaluate(self, name: str, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=float)
        with quiet():
            value = self.family._evaluate(NUMPY, name, x, self.params)
            value = np.where(np.isnan(x), np.nan, np.where(value > -1e300, value, -np.inf))
        return value[()]

    def _quantile(self, odds: Array) -> Array:
        """Return the time at which log(F / S) equals ``odds``."""
        with quiet():
            return np.where(np.isnan(odds), np.nan, self.family._quantile(NUMPY, odds, self.params))[()]

    def logpdf(self, x: ArrayLike) -> Array:
        """Return the log density."""
        return self._evaluate("logpdf", x)

    def logcdf(self, x: ArrayLike) -> Array:
        """Return log P(X <= x)."""
        return self._evaluate("logcdf", x)

    def logsf(self, x: ArrayLike) -> Array:
        """Return log P(X > x)."""
        return self._evaluate("logsf", x)

    def pdf(self, x: ArrayLike) -> Array:
        """Return the density."""
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Array:
        """Return P(X <= x)."""
        return np.exp(self.logcdf(x))

    def sf(self, x: ArrayLike) -> Array:
        """Return P(X > x)."""
        return np.exp(self.logsf(x))

    def hazard(self, x: ArrayLike) -> Array:
        """Return the hazard rate f / S."""
        return np.exp(self._evaluate("loghazard", x))

    def ppf(self, q: ArrayLike) -> Array:
        """Return the time by which the share q has failed."""
        with quiet():
            return self._quantile(np.log(q) - np.log1p(-np.asarray(q)))

    def isf(self, q: ArrayLike) -> Array:
        """Return the time that the share q survives."""
        with quiet():
            return self._quantile(np.log1p(-np.asarray(q)) - np.log(q))

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Array:
        """Draw lifetimes."""
        return self._quantile(
            np.random.default_rng(random_state).logistic(size=self._shape if size is None else size)
        )

    def loglik(self, data: Any) -> np.ndarray:
        """Return the log likelihood of each row, multiplied by its count."""
        return forward("row_loglik", self.family, self.params, data)

    def minimum(self, n: int) -> "Law":
        """Return the law of the first failure among n units."""
        return generators.Minimum(self.family, n).freeze(**self.params)

    def maximum(self, n: int) -> "Law":
        """Return the law of the last failure among n units."""
        return generators.Maximum(self.family, n).freeze(**self.params)
