"""Observed and expected failures up to some times, for each row of the data.

A unit is expected to fail by the hazard that it has been exposed to, so late entry and right censoring need
no replicates. A failure in an interval is spread over it as the model says, which can only hide a gap.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..data.containers import Pairs
from ..data.records import RiskSet
from ..estimands import MEMBERS
from ..protocols import Scheme

_CERTAIN = 1e12  # stands for an infinite cumulative hazard, so that differences stay numbers
_PIECES = 16  # of an interval, for the chance of each cause in it


@dataclass(frozen=True, eq=False)
class Trials:
    """Rows that each had one ``chance`` to be among ``what`` is counted, at a known ``time``."""

    what: str
    time: np.ndarray
    weight: np.ndarray
    happened: np.ndarray
    chance: np.ndarray
    step = 0.0

    @property
    def marks(self) -> np.ndarray:
        """Each row's weight in the choice of the stretches of time."""
        return self.weight

    def until(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return what is observed and expected of one unit, by edge and row."""
        reached = self.time <= edges
        return reached & self.happened, reached * self.chance


@dataclass(frozen=True, eq=False)
class Exposures:
    """Rows that were at risk under a frozen ``law``. A row watched from the start has an entry of -inf."""

    what: str
    law: Any
    entry: np.ndarray | None
    lower: np.ndarray
    time: np.ndarray  # by which the unit had failed; inf for a survivor
    cutoff: np.ndarray | None
    weight: np.ndarray

    @cached_property
    def marks(self) -> np.ndarray:
        """Each row's weight in the choice of the stretches of time."""
        return self.weight * (self.time < np.inf)

    @cached_property
    def step(self) -> float:
        """The step to which exact times seem to be rounded, or 0 if no two are equal."""
        exact = self.lower == self.time
        times = np.sort(self.time[exact])
        gaps = times[1:] - times[:-1]
        if gaps.all() and self.weight[exact].max(initial=0) <= 1:
            return 0.0
        return float(np.sort(steps)[steps.size // 2]) if (steps := gaps[gaps > 0]).size else 0.0

    def hazard(self, times: np.ndarray) -> np.ndarray:
        """Return the cumulative hazard, given failure by any cutoff."""
        logsf = self.law.logsf(times)
        if self.cutoff is not None:
            unseen = np.where(self.cutoff < np.inf, self.law.logsf(self.cutoff + self.step / 2), -np.inf)
            logsf = logsf + np.log(-np.expm1(unseen - logsf)) - np.log(-np.expm1(unseen))
        return np.fmin(-logsf, _CERTAIN)

    @cached_property
    def _ends(self) -> tuple[np.ndarray | float, np.ndarray, np.ndarray | None]:
        """The cumulative hazard at entry and at ``lower``, and over any interval that holds the failure."""
        entered, worked = 0.0 if self.entry is None else self.hazard(self.entry), self.hazard(self.lower)
        inexact = (self.lower < self.time) & (self.time < np.inf)
        if not inexact.any():
            return entered, worked, None
        return entered, worked, np.where(inexact, self.hazard(self.time) - worked, 0.0)

    def until(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return what is observed and expected of one unit, by edge and row."""
        (entered, worked, width), hazard = self._ends, self.hazard(edges)
        observed, expected = self.time <= edges, np.minimum(hazard, worked)
        if self.entry is not None:
            expected = np.maximum(expected - entered, 0.0)
        if width is None:
            return observed, expected
        wide, inside = width > 1e-9, np.clip(hazard - worked, 0.0, width)
        failed = np.expm1(-inside) / np.expm1(-width)
        exposed = np.where(wide, failed - inside / np.expm1(width), 0.0)
        return np.where(wide, failed, observed), expected + exposed


type Tally = Trials | Exposures


def tallies(scheme: Scheme, law: Any, rows: np.ndarray, weight: np.ndarray) -> Iterator[Tally]:
    """Yield all that can be counted in some rows, whose frozen law is ``law``."""
    data, risk = scheme.data, scheme.at_risk
    if isinstance(data, Pairs):
        yield _exposures("first failures", law.minimum(), risk, rows, weight)
        for i, (time, event) in enumerate([(data.time1, data.event1), (data.time2, data.event2)], 1):
            upper, what = np.where(event[rows], time[rows], np.inf), f"failures of {MEMBERS[i]}"  # type: ignore[index]
            yield Exposures(what, law.marginal(i), None, time[rows], upper, None, weight)
        return
    lives = _exposures("failures", law, risk, rows, weight)
    failed = lives.time < np.inf
    yield lives
    if failed.any() and (lives.lower[failed] == -np.inf).all() and lives.entry is None:
        yield from _inspected_once(lives, failed)
    if law.family.causes and data.causes:
        yield from _causes(lives, scheme, rows)


def _exposures(what: str, law: Any, risk: RiskSet, rows: np.ndarray, weight: np.ndarray) -> Exposures:
    entry, lower, upper, cutoff = risk.entry[rows], risk.lower[rows], risk.upper[rows], risk.cutoff[rows]
    if lower.min() <= risk.origin:
        lower = np.where((lower <= risk.origin) & (lower < upper) & (upper < np.inf), -np.inf, lower)
    if law.family.discrete:
        lower = lower - (lower == upper)
    late = np.where(entry > risk.origin, entry, -np.inf) if entry.max() > risk.origin else None
    return Exposures(what, law, late, lower, upper, cutoff if cutoff.min() < np.inf else None, weight)


def _inspected_once(lives: Exposures, failed: np.ndarray) -> Iterator[Trials]:
    """Count units by the age at their one inspection, which says more than spreading their failures."""
    age = np.where(failed, lives.time, lives.lower)
    if lives.cutoff is None and age[~failed].min(initial=np.inf) < age[failed].max():
        working = np.exp(-lives.hazard(age))
        yield Trials("units found failed", age, lives.weight, failed, 1 - working)
        yield Trials("units found working", age, lives.weight, ~failed, working)


def _causes(lives: Exposures, scheme: Scheme, rows: np.ndarray) -> Iterator[Trials]:
    """Count each cause among the failures whose cause is known, given their times."""
    law, (_, columns, settings) = lives.law, scheme.recorded
    codes, time = columns["cause_code"][rows], np.where(lives.marks > 0, lives.time, lives.lower)
    chances, inexact = law.cause_probability(time), lives.lower + law.family.discrete < time
    if inexact.any():
        ends = np.linspace(np.maximum(lives.lower, law.family.support[0]), time, _PIECES + 1)
        middles = np.floor(ends[1:]) if law.family.discrete else (ends[1:] + ends[:-1]) / 2
        mass = np.diff(law.cdf(ends), axis=0)[..., None]
        within = np.nansum(mass * law.cause_probability(middles), axis=0) / mass.sum(axis=0)
        chances = np.where(inexact[:, None], within, chances)
    weight = lives.marks * (codes >= 0) * np.isfinite(chances).all(axis=-1)
    for code, cause in enumerate(settings["causes"]):
        if cause in law.family.causes:
            chance = np.nan_to_num(chances[:, law.family.causes.index(cause)])
            yield Trials(f"failures from {cause}", time, weight, codes == code, chance)
