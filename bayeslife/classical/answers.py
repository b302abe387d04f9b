"""The `Result` of point estimates, and its `Answer`: a value with confidence bounds."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from .._lazy import pd
from .._spelling import Action
from .._text import interval_labels
from ..estimands import Band, Estimand, Interval, Whom
from ..flags import Flags, by_code
from ..flags.answers import stepped
from ..protocols import Model, Query, Result
from ..queries.lifetimes import law_of
from .intervals.bands import confidence_band, monotone_anywhere
from .intervals.bounds import Solution, bounds, joint_point
from .intervals.quantity import Quantity

_NARROW = 1e-3  # a level at which Wald bounds lie a fixed small multiple of the standard error apart


class Estimated:
    """A model whose parameters were estimated, from any number of independent data sets.

    With none, the model is a law that is known.
    """

    def __init__(self, model: Model, solutions: Sequence[Solution] = ()) -> None:
        self.model, self.solutions, self.points = model, tuple(solutions), joint_point(solutions)
        self.method = solutions[0].method if solutions else ""
        self.flags = {code: flag for solution in solutions for code, flag in solution.flags.items()}

    def evaluate(self, query: Query, most_draws: int | None = None) -> "Bounded":
        estimand = query.estimand(self.model, self.points[None])
        if estimand.is_random:
            raise ValueError(
                "Predictive draws include the doubt about the parameters, which an estimate has no draws of. "
                f"Use {Action('posterior')}, or ask for a quantile or an expected value, which has bounds."
            )
        return Bounded(self, estimand, dict(estimand.flags))

    def law(self, whom: Whom) -> Any:
        return law_of(self.model, self.points, whom)

    def joined(self, other: Result) -> "Estimated":
        if not isinstance(other, Estimated):
            raise TypeError("The strength is an estimate and the stress a posterior. Fit both in one way.")
        return Estimated(self.model, self.solutions + other.solutions)


def with_bounds_named(table: "pd.DataFrame", interval: Interval) -> "pd.DataFrame":
    """Name ``lower`` and ``upper`` by their probabilities, without the open end of a one-sided interval."""
    open_end = {"both": [], "lower": ["upper"], "upper": ["lower"]}[interval.side]
    names = dict(zip(["lower", "upper"], interval_labels(interval.level, interval.side)))
    return table.drop(columns=open_end).rename(columns=names)


@dataclass(frozen=True)
class Bounded:
    """An estimand at an estimate. Its bounds are found when they are asked for."""

    result: Estimated
    estimand: Estimand
    flags: Flags = field(default_factory=dict)

    @property
    def _is_regular(self) -> bool:
        return all(solution.optimum.status == "interior" for solution in self.result.solutions)

    def returned(self, interval: Interval) -> "pd.DataFrame":
        from .._tables import labelled  # it needs pandas

        table = self._bounds(interval)
        if self.estimand.if_infinite and np.isinf(table["estimate"].iloc[: self.estimand.size]).any():
            self.flags.update(by_code(self.estimand.if_infinite(None)))
        table.attrs["flags"] = dict(self.flags)
        return labelled(table, self.estimand.attrs)

    def table(self, interval: Interval, *, se: bool = False) -> "pd.DataFrame":
        table = with_bounds_named(self.returned(interval), interval)
        if se:
            table.insert(1, "se", self._standard_errors())
        return table

    def band(self, interval: Interval | None) -> Band:
        [values] = self.estimand.at(self.result.points[None]).values()
        if interval is None or not self.result.points.size:
            return Band.without_ends(values.ravel())
        band, flags = confidence_band(self.result.solutions, self.estimand, values.ravel(), interval)
        self.flags.update(flags)
        return band

    def _standard_errors(self) -> np.ndarray | float:
        if not self._is_regular or self.result.model.outcome.discrete:
            return np.nan
        table = self._bounds(Interval(_NARROW, "wald"))
        return (table["upper"] - table["lower"]).to_numpy() / (2 * special.ndtri(0.5 + _NARROW / 2))

    def _bounds(self, interval: Interval) -> "pd.DataFrame":
        """Return the ``estimate``, ``lower`` and ``upper`` of each entry; by measure, if there are any."""
        estimand = self.estimand
        if interval.method is None and estimand.is_costly and self._is_regular:
            interval = replace(interval, method="wald")
        if not estimand.measures:
            return self._bounds_of(estimand, interval)
        if estimand.is_stepped and interval.method != "bootstrap" and self.result.solutions:
            self.flags.update(by_code(stepped()))
        parts = {name: estimand.measured(name) for name in estimand.measures}
        tables = {name: self._bounds_of(part, interval) for name, part in parts.items() if part.size}
        table = pd.concat(tables, names=["measure"])
        table = table if estimand.coords else table.droplevel(1)
        table.attrs = next(iter(tables.values())).attrs
        return table

    def _bounds_of(self, estimand: Estimand, interval: Interval) -> "pd.DataFrame":
        index = estimand.index()
        quantity = Quantity.of_entries(estimand, np.arange(estimand.size))
        found = bounds(self.result.solutions, quantity, interval, index.tolist())
        self.flags.update(found.flags)
        lower, upper = ends = np.array([found.lower, found.upper])
        if found.method == "wald":
            lower, upper = monotone_anywhere(self.result.solutions, estimand, ends, interval)
        upper = np.minimum(upper, np.broadcast_to(estimand.ceiling, estimand.shape).ravel())
        table = pd.DataFrame({"estimate": found.estimate, "lower": lower, "upper": upper}, index)
        table.attrs = {"level": interval.level, "method": found.method, "side": interval.side}
        return table
