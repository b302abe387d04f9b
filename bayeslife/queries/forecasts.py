"""What is yet to fail: the data's survivors, each from its own age, and the extremes of new units."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._text import check_whole, listing
from .._types import Seed
from ..data.containers import Lifetimes
from ..data.records import Block
from ..estimands import LOG, Estimand, Whom, flat
from ..laws.curves import quantile_at_odds
from ..model.compression import collapse
from ..model.likelihood import chunks
from ..protocols import Model, Scheme
from .contrasts import check_own_groups
from .lifetimes import checked, law_of, listed, observed, odds_of_failure
from .population import Population

_AT_ONCE = 200_000  # draws of a lifetime
_MOST_LIVES = 40_000_000  # 320 MB


@dataclass(frozen=True)
class Extreme:
    """A `Query` for predictive draws of the ``first_failure`` or the ``last_failure`` of ``n`` new units."""

    name: str
    n: int
    random_seed: Seed = None
    whom: Whom = field(default_factory=Whom)

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        n, rng = check_whole("n", self.n), np.random.default_rng(self.random_seed)
        whom = checked(self.whom, model.outcome)
        labels = model.units(whom.covariates, whom.group).labels
        coords = {} if labels is None else {"row": labels}

        population = Population.of(model, whom, points) if whom.among else None

        def drawn(points: np.ndarray) -> np.ndarray:
            law = population.law(points) if population else law_of(model, points, whom)
            shape = (*points.shape[:-1], *map(len, coords.values()))
            share = -np.expm1(-rng.exponential(size=shape) / n)  # the smallest of n uniform variates
            return law.ppf(share) if self.name == "first_failure" else law.isf(share)

        values = partial(population.in_parts, drawn) if population else drawn
        return Estimand(self.name, whom, values, coords=coords, attrs=whom.attrs, is_random=True)


@dataclass(frozen=True)
class ExpectedFailures:
    """A `Query` for how many of the data's survivors fail in a coming period; of pairs, first failures."""

    period: ArrayLike
    predictive: bool = False
    random_seed: Seed = None

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        check_own_groups(model, "A forecast sums")
        periods = listed("period", self.period, model.outcome.unit)
        if (periods < 0).any():
            raise ValueError(f"period must not be negative; got {self.period!r}.")
        survivors, rng = _survivors(model), np.random.default_rng(self.random_seed)
        units, ages = model.rows(survivors.rows), np.column_stack(survivors.columns)
        ages = ages if model.outcome.paired else ages[:, 0]

        def values(points: np.ndarray) -> np.ndarray:
            some = flat(points)
            totals = np.zeros((len(some), periods.size))
            for part in chunks(len(some), ages.shape[0]) if ages.size else ():
                totals[part] = self._failures(units.law(some[part]), ages, survivors.weight, periods, rng)
            return totals.reshape(*points.shape[:-1], *periods.shape)

        coords = {"period": periods} if periods.ndim else {}
        return Estimand("failures", Whom(survivors=True), values, LOG, coords, is_random=self.predictive)

    def _failures(
        self, law: Any, ages: np.ndarray, counts: np.ndarray, periods: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Return the failures by point and period. One draw follows the same units through all periods."""
        start = before = law.logsf(ages)
        alive = np.broadcast_to(counts, start.shape).astype(np.int64)
        totals = np.zeros((len(start), periods.size))
        for i in np.argsort(periods.ravel()):
            after = law.logsf(ages + periods.ravel()[i])
            if self.predictive:
                alive = rng.binomial(alive, np.nan_to_num(np.exp(after - before)).clip(0, 1))
                totals[:, i] = (counts - alive).sum(axis=-1)
            else:
                totals[:, i] = 0.0 - (counts * np.expm1(after - start)).sum(axis=-1)
            before = after
        return totals


def _survivors(model: Model) -> Block:
    """Return the ages and the counts of the units that may yet fail. One with a cutoff has failed since."""
    scheme = observed(model)
    rows = np.flatnonzero(scheme.censored & (scheme.at_risk.cutoff == np.inf))
    ages = np.atleast_2d(np.asarray(scheme.data)[rows].T)
    block = Block("right", tuple(ages), rows, scheme.data.count[rows].astype(float))
    return collapse(block) if rows.size and not model.rows(rows[:1]).features() else block


@dataclass(frozen=True)
class RemainingLife:
    """A `Query` for predictive draws of the further life of the data's survivors."""

    rows: ArrayLike | None = None
    random_seed: Seed = None

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        scheme, rng = observed(model), np.random.default_rng(self.random_seed)
        if not isinstance(data := scheme.data, Lifetimes):
            raise ValueError(
                "The remaining life is that of single units. For pairs, use expected_failures(period), or "
                "quantile(p, given=age) for the first failure."
            )
        chosen = self._chosen(scheme)
        if chosen.size * len(points) > _MOST_LIVES:
            raise ValueError(
                f"{chosen.size:,} surviving rows are too many for {len(points):,} draws of each. Choose some "
                "with rows=, or count the failures with expected_failures(period)."
            )

        def values(points: np.ndarray) -> np.ndarray:
            pieces = np.array_split(chosen, min(chosen.size, 1 + chosen.size * len(flat(points)) // _AT_ONCE))
            return np.concatenate([_further_life(model, points, rows, rng) for rows in pieces], axis=-1)

        labels = {"age": data.lower[chosen], "count": data.count[chosen]}
        if not scheme.independent_rows:
            labels["subject"] = np.asarray(data.subject)[chosen]
        whom = Whom(survivors=True)
        estimand = Estimand("remaining_life", whom, values, coords={"row": chosen}, is_random=True)
        return replace(estimand, annotations={name: ("row", column) for name, column in labels.items()})

    def _chosen(self, scheme: Scheme) -> np.ndarray:
        alive = np.flatnonzero(scheme.censored)
        chosen = alive if self.rows is None else np.atleast_1d(self.rows)
        chosen = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        if (others := np.setdiff1d(chosen, alive)).size:
            raise ValueError(
                f"rows are positions of surviving units in the data, unlike {listing(others.tolist())}."
            )
        if not chosen.size:
            raise ValueError(
                "No unit is still working. For a unit of some age, use mean_residual_life(age) or "
                "quantile(p, given=age)."
            )
        return chosen.astype(int)


def _further_life(model: Model, points: np.ndarray, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    at_risk = observed(model).at_risk
    law, ages, cutoffs = model.rows(rows).law(points), at_risk.lower[rows], at_risk.cutoff[rows]
    so_far, share = law.logsf(ages), rng.uniform(size=(*points.shape[:-1], rows.size))
    if np.isfinite(cutoffs).any():  # such a unit is known to fail by its cutoff
        share *= np.where(np.isfinite(cutoffs), -np.expm1(law.logsf(cutoffs) - so_far), 1.0)
    return np.maximum(quantile_at_odds(law, odds_of_failure(so_far + np.log1p(-share))) - ages, 0.0)
