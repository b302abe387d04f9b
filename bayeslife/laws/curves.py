"""The pointwise functions of a frozen law: density, tails, hazards, quantiles and draws."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from .._forward import forward
from .._named import Named
from .._types import Seed
from .._units import as_times, is_clock_time
from ..distributions.base import BaseFamily, Family, definition_of
from ..distributions.chains.links import REVERSE
from ..distributions.form import Values
from ..numerics.arrays import NUMPY, quiet
from ..numerics.namespace import Array, Floats
from .compound_integration import measure_of
from .hazard_shape import hazard_shape
from .integration import Measure, Points

if TYPE_CHECKING:
    import bayeslife as bl


def numeric[F: Callable[..., Any]](method: F) -> F:
    """Run a method without NumPy's warnings, and return a 0-d result as a scalar.

    A law that knows its unit of time gets durations as numbers of that unit.
    """

    @wraps(method)
    def wrapped(*args: Any, **kwargs: Any) -> Array:
        if args and (unit := getattr(args[0], "_unit", "")):
            args = (args[0], *(plain(value, unit) for value in args[1:]))
            kwargs = {name: plain(value, unit) for name, value in kwargs.items()}
        with quiet():
            return np.asarray(method(*args, **kwargs))[()]

    def plain(value: Any, unit: str) -> Any:
        return as_times(value, unit) if is_clock_time(value) else value

    return cast(F, wrapped)


floats = as_times  # with no unit given, it refuses a duration


def log_odds(q: ArrayLike) -> Array:
    """Return the log odds of a probability; NaN outside [0, 1]."""
    return np.log(floats(q)) - np.log1p(-floats(q))


def sample_shape(size: int | tuple[int, ...] | None, parameters: tuple[int, ...]) -> tuple[int, ...]:
    """Return the shape of a sample, to which that of the parameters must broadcast."""
    shape = parameters if size is None else np.broadcast_shapes(size)
    spare = len(shape) - len(parameters)
    if spare < 0 or any(own not in (1, asked) for own, asked in zip(parameters, shape[spare:])):
        raise ValueError(f"size {size} does not end in the shape of the parameters, {parameters}.")
    return shape


class Frozen[F: BaseFamily](Named):
    """A family with numbers for its parameters."""

    def __init__(self, family: F, values: Values, unit: str = "") -> None:
        self.family = family
        self.params: dict[str, Floats] = {
            name: np.array(value, dtype=float)[()] for name, value in values.items()
        }
        self._shape = batch_shape(self)
        self._unit = unit  # of the data that it was fitted to

    def loglik(self, data: "bl.Lifetimes | bl.Pairs | ArrayLike") -> np.ndarray:
        """Return the log likelihood of each row, multiplied by its count.

        Parameters
        ----------
        data : Lifetimes, Pairs or array_like
        """
        return forward("row_loglik", self.family, self.params, data)

    def _mapped(self, function: Callable[[Any], np.ndarray]) -> Self:
        return type(self)(self.family, {name: function(v) for name, v in self.params.items()}, self._unit)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.family, self.params, self._unit), {"_axes": self._axes}

    def __repr__(self) -> str:
        def show(value: Array) -> str:
            if not value.ndim:
                return f"{value:.6g}"
            return f"[{', '.join(map(show, value))}]" if value.size <= 6 else f"<array {value.shape}>"

        return f"{self.family.name}({', '.join(f'{name}={show(v)}' for name, v in self.params.items())})"


def batch_shape(law: Frozen) -> tuple[int, ...]:
    """Return the shape to which a law's parameters broadcast."""
    return np.broadcast_shapes(*map(np.shape, law.params.values()))


@numeric
def quantile_at_odds(law: Frozen[Family], odds: ArrayLike) -> Array:
    """Return the time at which log(F / S) equals ``odds``. Unlike a probability, that holds both tails."""
    odds = floats(odds)
    x = definition_of(law.family).quantile(NUMPY, np.where(np.isnan(odds), 0.0, odds), law.params)
    return np.where(np.isnan(odds), np.nan, x)


class Distribution(Named):
    """The methods that follow from the log density, the two log tails and the quantile."""

    def _evaluate(self, name: str, x: ArrayLike) -> Array:
        """Return ``logpdf``, ``logcdf``, ``logsf`` or ``loghazard``."""
        raise NotImplementedError

    def _quantile(self, odds: Array) -> Array:
        """Return the time at which log(F / S) equals ``odds``."""
        raise NotImplementedError

    @numeric
    def logpdf(self, x: ArrayLike) -> Floats:
        """Return the log density; for a discrete law, the log mass."""
        return self._evaluate("logpdf", x)

    @numeric
    def logcdf(self, x: ArrayLike) -> Floats:
        """Return log P(X <= x)."""
        return self._evaluate("logcdf", x)

    @numeric
    def logsf(self, x: ArrayLike) -> Floats:
        """Return log P(X > x)."""
        return self._evaluate("logsf", x)

    @numeric
    def pdf(self, x: ArrayLike) -> Floats:
        """Return the density, or its limit at an end of the support; for a discrete law, the mass."""
        return np.exp(self.logpdf(x))

    @numeric
    def cdf(self, x: ArrayLike) -> Floats:
        """Return P(X <= x)."""
        return np.exp(self.logcdf(x))

    @numeric
    def sf(self, x: ArrayLike) -> Floats:
        """Return P(X > x)."""
        return np.exp(self.logsf(x))

    @numeric
    def hazard(self, x: ArrayLike) -> Floats:
        """Return the hazard rate f / S; for a discrete law, P(X = x | X >= x)."""
        return np.exp(self._evaluate("loghazard", x))

    @numeric
    def cumulative_hazard(self, x: ArrayLike) -> Floats:
        """Return -log S."""
        return 0.0 - self.logsf(x)

    @numeric
    def ppf(self, q: ArrayLike) -> Floats:
        """Return the time by which the share q has failed; NaN unless 0 <= q <= 1."""
        return self._quantile(log_odds(q))

    @numeric
    def isf(self, q: ArrayLike) -> Floats:
        """Return the time that the share q survives; NaN unless 0 <= q <= 1."""
        return self._quantile(-log_odds(q))

    def median(self) -> Floats:
        """Return the time by which half have failed."""
        return self.ppf(0.5)

    def interval(self, confidence: ArrayLike = 0.95) -> tuple[Floats, Floats]:
        """Return the ends of the equal-tailed interval that holds this probability."""
        tail = 0.5 - 0.5 * floats(confidence)
        if np.any((tail < 0) | (tail > 0.5)):
            raise ValueError(
                f"confidence is a probability between 0 and 1, such as 0.95; got {confidence!r}."
            )
        return self.ppf(tail), self.isf(tail)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Floats:
        """Draw lifetimes. A unit that never fails is ``inf``.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the sample, which must end in that of the parameters.
        random_state : int or numpy.random.Generator, optional
        """
        rng = np.random.default_rng(random_state)
        return self._quantile(rng.logistic(size=sample_shape(size, self._shape)))


def _log_rate(points: Points, name: str) -> Array:
    """Return the log of the density, the hazard, the reversed hazard or the elasticity."""
    if name == "logpdf":
        return points.logpdf
    end, slope = points.image(points.chain.hazard if name == "loghazard" else points.chain.to(REVERSE))
    rate = (end if name == "loghazard" else -end) + slope
    return rate + (points.log_slope + (points.log_x[1] if name == "elasticity" else 0.0))


class Curves(Frozen[Family], Distribution):
    """The part of `Law` that needs no integration."""

    @cached_property
    def _measure(self) -> Measure:
        return measure_of(definition_of(self.family).chain, self.params, self.family.discrete)

    def _limit(self, name: str, side: int) -> Array:
        """Return the limit of `_log_rate` at the lower (-1) or upper (+1) end of the support."""
        measure = self._measure
        endless = np.isinf(self.family.support[1 if side > 0 else 0])
        odds = (1e20, 1e100, 1e200, 1e200) if endless else (40.0, 1e4, 2e4, 1e12)
        near, far, further, last = (_log_rate(measure.points(measure.landmark(side * u)), name) for u in odds)
        settled = np.where(np.abs(near - far) < 1e-10, near, far)  # the nearer one has less rounding error
        return np.where(np.abs(further - far) < 1e-8, settled, np.where(last > far, np.inf, -np.inf))

    def _evaluate(self, name: str, x: ArrayLike) -> Array:
        x, family = floats(x), self.family
        value = definition_of(family).evaluate(NUMPY, name, x, self.params)
        value = np.where(value > -1e300, value, -np.inf)
        if name in ("logpdf", "loghazard"):
            lower, upper = self.support()
            if not family.discrete and family.support[0] > -np.inf and np.any(x == lower):
                value = np.where(x == lower, self._limit(name, -1), value)
            if np.any(x >= upper) and np.any(all_fail := self.logsf(np.inf) == -np.inf):
                value = np.where((x >= upper) & all_fail, self._at_the_top(name, x), value)
        shape = np.broadcast_shapes(x.shape, self._shape)
        return np.where(np.isnan(x), np.nan, np.broadcast_to(value, shape))

    def _at_the_top(self, name: str, x: Array) -> Array:
        upper = self.family.support[1]
        if name == "logpdf":
            return -np.inf if upper == np.inf else np.where(x == upper, self._limit(name, 1), -np.inf)
        limit = self._limit(name, 1) if upper == np.inf else np.inf
        return np.log(-np.expm1(-np.exp(limit))) if self.family.discrete else limit

    def _quantile(self, odds: Array) -> Array:
        return quantile_at_odds(self, odds)

    def logpmf(self, k: ArrayLike) -> Floats:
        """Return log P(X = k) of a discrete law."""
        if not self.family.discrete:
            raise TypeError(f"{self.family.name} is continuous: use pdf or logpdf.")
        return self.logpdf(k)

    @numeric
    def pmf(self, k: ArrayLike) -> Floats:
        """Return P(X = k) of a discrete law."""
        return np.exp(self.logpmf(k))

    def _reversed(self, name: str, x: Array) -> Array:
        lower, upper = self.support()
        plain = self.logpdf(x) - self.logcdf(x) + (np.log(np.abs(x)) if name == "elasticity" else 0.0)
        plain = np.where(x == np.inf, -np.inf, plain)
        if self.family.discrete:
            return np.exp(plain)
        inside = _log_rate(self._measure.points(self._measure.position(x)), name)
        value = np.where((x > lower) & (x < upper), inside, plain)
        return np.exp(np.where(x == lower, self._limit(name, -1), value) if np.any(x == lower) else value)

    @numeric
    def reversed_hazard(self, x: ArrayLike) -> Floats:
        """Return f / F."""
        return self._reversed("reversed", floats(x))

    @numeric
    def elasticity(self, x: ArrayLike) -> Floats:
        """Return x f / F, the slope of log F against log x."""
        return np.copysign(self._reversed("elasticity", floats(x)), floats(x))

    def support(self) -> tuple[float | Floats, float]:
        """Return the smallest and the largest possible time. The first is any threshold."""
        with quiet():
            lower = definition_of(self.family).chain.start(NUMPY, self.params)
        lower = np.floor(lower) if self.family.discrete else lower
        return lower if np.ndim(lower) else float(lower), self.family.support[1]

    def hazard_shape(self) -> str | np.ndarray:
        """Name the course of the hazard over the whole support, however rarely a part of it is reached.

        Returns
        -------
        str, or an array of them for arrays of parameters
            "increasing", "decreasing", "constant", "bathtub" or "upside-down bathtub"; with more turns, the
            stretches in order, as in "increasing-decreasing-increasing". Level stretches are not named.
        """
        with quiet():
            measure = measure_of(definition_of(self.family).chain, self.params, False)
            names = hazard_shape(measure, self.family.discrete)
        return names if names.ndim else str(names)

    @numeric
    def mode(self) -> Floats:
        """Return the time of highest density, which may be an end of the support."""
        measure, (lower, upper) = self._measure, self.support()
        centre, width = measure.centre, measure.width

        def height(u: Array) -> Array:
            return measure.points(centre + width * np.sinh(u)).logpdf

        def best(candidates: Array, heights: Array) -> Array:
            return np.take_along_axis(candidates, np.argmax(np.fmax(heights, -np.inf), axis=0)[None], 0)[0]

        ends = (np.arcsinh((measure.landmark(odds) - centre) / width) for odds in (-1e4, 1e4))
        first, last = (np.broadcast_to(np.clip(end, -12.0, 12.0), self._shape) for end in ends)
        grid = np.linspace(first, last, 401)
        u, step = best(grid, height(grid)), grid[1] - grid[0]
        for _ in range(36):  # bisect on the sign of the slope, which is sharper than comparing heights
            step = 0.5 * step
            slope = 8 * (height(u + 1e-4) - height(u - 1e-4)) - (height(u + 2e-4) - height(u - 2e-4))
            u = u + np.where(slope > 0, step, -step)
        peak = measure.points(centre + width * np.sinh(u)).x
        if self.family.discrete:
            times = np.concatenate([measure.points(centre + width * np.sinh(grid)).x, peak[None]])
            times = np.sort(np.concatenate([np.floor(times) + shift for shift in (-1, 0, 1)]), axis=0)
            return best(times, self.logpdf(times))
        top = height(u) - 1e-10
        at_lower, at_upper = self.logpdf(lower), self.logpdf(upper)
        starts_highest = (at_lower >= top) & (at_lower >= at_upper - 1e-10)
        return np.where(starts_highest, lower, np.where(at_upper >= top, upper, peak))
