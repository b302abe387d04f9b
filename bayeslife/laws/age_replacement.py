"""Age replacement: a unit is renewed when it fails, or at a planned age if that comes first.

In the long run that costs (planned S(T) + failure F(T)) / E min(X, T) for each unit of time (Barlow and
Proschan, 1965).
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._lazy import pd
from .._text import Displayed, Parts, check_level
from .._units import as_times
from ..numerics.arrays import quiet
from ..numerics.namespace import Floats

if TYPE_CHECKING:
    import bayeslife as bl

_GRID = 40  # ages that are spread by the share failed, and as many again by their logs
_BISECTIONS = 26
_NODES, _WEIGHTS = special.roots_sh_legendre(5)
_LEAST_SAVING = 1e-9  # a smaller share of the cost is lost in the error of the integrals


class Replacement(Displayed):
    """The best age for planned replacement, from ``law.replacement`` or ``fit.replacement``.

    Under a posterior, the costs are posterior means. A law with arrays of parameters, or several rows of
    covariates, give arrays.

    Attributes
    ----------
    age : float
        ``inf`` if planned replacement never pays.
    cost_rate : float
        The long-run cost for each unit of time, with replacement at that age.
    run_to_failure : float
        The same without planned replacement.
    planned, failure : float
        The costs of a planned replacement, and of one after a failure.
    """

    def __init__(self, law: "bl.Law", planned: float, failure: float, sample_axes: int = 0) -> None:
        _check(law, planned, failure)
        self._law, self._unit = law, law._unit
        self._draws = tuple(range(1, 1 + sample_axes))
        self.planned, self.failure = float(planned), float(failure)
        with quiet():
            mean = law.mean()
            self._axes, self.run_to_failure = np.ndim(mean), self._averaged((self.failure / mean)[None])[0]
            age = self._best_age()
            cost = self._averaged(self._costs(age[None], self._use_until(age[None])))[0]
        pays = cost < self.run_to_failure * (1 - _LEAST_SAVING)
        self.age = np.where(pays, age, np.inf)[()]
        self.cost_rate = np.where(pays, cost, self.run_to_failure)[()]

    @property
    def saving(self) -> Floats:
        """The share of the cost of running to failure that is saved."""
        with quiet():
            return np.where(np.isfinite(self.age), 1 - self.cost_rate / self.run_to_failure, 0.0)[()]

    # Arrays have the ages on the first axis, then any axes of draws, and last those of separate units.

    def _averaged(self, values: np.ndarray) -> np.ndarray:
        return values.mean(axis=self._draws)

    def _costs(self, ages: np.ndarray, use: np.ndarray) -> np.ndarray:
        """Return the cost rates, given the mean time in service before each age."""
        ages = np.expand_dims(ages, self._draws)
        cost = self.planned + (self.failure - self.planned) * self._law.cdf(ages)
        return np.where(use > 0, cost / use, np.inf)

    def _use_between(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return the area under the survival curve between close ages, more quickly than the law would."""
        low, width = np.expand_dims(low, self._draws), np.expand_dims(high - low, self._draws)
        heights = (weight * self._law.sf(low + node * width) for node, weight in zip(_NODES, _WEIGHTS))
        return width * sum(heights)

    def _use_until(self, ages: np.ndarray) -> np.ndarray:
        return self._law.restricted_mean(np.expand_dims(ages, self._draws))

    def _is_rising(self, ages: np.ndarray, use: np.ndarray) -> np.ndarray:
        law, extra, ages = self._law, self.failure - self.planned, np.expand_dims(ages, self._draws)
        failed = law.cdf(ages)
        slope = (extra * law.pdf(ages) - (self.planned + extra * failed) * (1 - failed) / use) / use
        return self._averaged(slope) > 0

    def _typical_ages(self, odds: np.ndarray) -> np.ndarray:
        """Return the ages at some log odds of failure; NaN where there is no positive, finite one."""
        ages = self._law.isf(special.expit(-odds).reshape(-1, *[1] * self._axes))
        ages = np.median(ages, axis=self._draws) if self._draws else ages
        return np.where((ages > 0) & (ages < np.inf), ages, np.nan)

    def _grid(self) -> np.ndarray:
        """Return ages from well before any could pay to where hardly a unit is left."""
        earliest = max(min(np.log(self.planned / self.failure), 0.0) - 8.0, -35.0)
        ages = self._typical_ages(2.0 * np.sinh(np.linspace(np.arcsinh(earliest / 2), 3.2, _GRID)))
        first, last = (np.nan_to_num(end.reduce(ages), nan=1.0) for end in (np.fmin, np.fmax))
        spread = np.geomspace(first / 10, 3 * last, _GRID)
        return np.sort(np.concatenate([np.where(np.isnan(ages), last, ages), spread]), axis=0)

    def _best_age(self) -> np.ndarray:
        """Return the cheapest age of a grid, refined by bisection on the sign of the cost's slope."""
        grid = self._grid()
        use = np.concatenate([self._use_until(grid[:1]), self._use_between(grid[:-1], grid[1:])]).cumsum(0)
        best = self._averaged(self._costs(grid, use)).argmin(axis=0)[None]
        low, high = (np.take_along_axis(grid, np.clip(best + i, 0, len(grid) - 1), 0) for i in (-1, 1))
        start, so_far = low, self._use_until(low)
        for _ in range(_BISECTIONS):
            middle = np.sqrt(low) * np.sqrt(high)
            rising = self._is_rising(middle, so_far + self._use_between(start, middle))
            low, high = np.where(rising, low, middle), np.where(rising, middle, high)
        return low[0]

    def curve(self, ages: ArrayLike | None = None, level: float = 0.95) -> "pd.DataFrame":
        """Return the cost rate of replacing at other ages.

        Parameters
        ----------
        ages : array_like, optional
            By default from well before the best age to where 99% have failed.
        level : float
            The probability of a posterior's interval.

        Returns
        -------
        pandas.DataFrame
            ``cost_rate`` by age, and under a posterior also ``lower`` and ``upper``. Several units have a
            ``row`` each.
        """
        tail, units = (1 - check_level(level)) / 2, np.shape(self.age)
        with quiet():
            ages = self._default_ages() if ages is None else np.ravel(as_times(ages, self._unit))
            if not (ages > 0).all():
                raise ValueError(f"The ages of replacement must be positive; got {ages.min():g}.")
            column = ages.reshape(-1, *[1] * len(units))
            costs = self._costs(column, self._use_until(column))
            columns = {"cost_rate": self._averaged(costs)}
            if self._draws:
                columns["lower"], columns["upper"] = np.quantile(costs, [tail, 1 - tail], axis=self._draws)
        index = pd.MultiIndex.from_product([range(np.size(self.age)), ages], names=["row", "age"])
        table = pd.DataFrame({name: np.moveaxis(v, 0, -1).ravel() for name, v in columns.items()}, index)
        return table if units else table.droplevel("row")

    def _default_ages(self) -> np.ndarray:
        ages = np.append(self._typical_ages(np.linspace(-4.6, 4.6, 9)), self.age)
        ages = ages[np.isfinite(ages)] if np.isfinite(ages).any() else self._grid().ravel()
        first = np.min(self.age) / 5 if np.isfinite(self.age).any() else ages.max() / 50
        return np.geomspace(first, 1.2 * ages.max(), 100)

    def _parts(self) -> Parts:
        costs = f"{self.planned:g} if planned and {self.failure:g} after a failure"
        unit = f" {self._unit}".rstrip()
        rows = np.broadcast(self.age, self.cost_rate, self.run_to_failure, self.saving)
        lines = [
            f"Replace at {age:,.5g}{unit}: the cost rate is {cost:.4g}, against {alone:.4g} for running to "
            f"failure ({saving:.1%} less)."
            if np.isfinite(age)
            else f"Planned replacement never pays. Running to failure has a cost rate of {alone:.4g}."
            for age, cost, alone, saving in rows
        ]
        if len(lines) > 20:
            lines[20:] = [f"... and {len(lines) - 20:,} more."]
        return Parts(f"Age replacement, at a cost of {costs}", remarks=lines)


def _check(law: "bl.Law", planned: float, failure: float) -> None:
    for name, cost in (("planned", planned), ("failure", failure)):
        if np.ndim(cost) or not 0 < cost < np.inf:
            raise ValueError(f"{name} is the cost of one replacement, a positive number; got {cost!r}.")
    if law.family.discrete:
        raise ValueError(
            f"Replacement needs a continuous time, and {law.family.name} is discrete. Fit a continuous "
            "family to the intervals, from bl.Lifetimes.from_intervals(t, t + 1)."
        )
    if law.family.support[0] < 0 and np.mean(law.cdf(0.0)) > 0.01:
        raise ValueError(
            f"Replacement needs positive lifetimes, and this {law.family.name} law has over 1% below 0. Use "
            "a family such as Weibull or LogNormal."
        )
