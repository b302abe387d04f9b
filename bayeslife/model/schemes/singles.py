"""Single lives, one to a row: exact or censored, perhaps truncated, perhaps with a cause of failure."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ...data.checks import reject
from ...data.containers import Lifetimes
from ...data.labels import NO_CAUSE, checked_codes
from ...data.records import Block, Recorded, Replicates, RiskSet
from ...data.replicates import as_recorded
from ...data.rows import one_row_per_unit, rows_of_units, with_columns
from ...distributions.base import BaseFamily
from ...laws.curves import quantile_at_odds
from ...laws.single import draw_causes
from ...numerics.arrays import quiet
from ...protocols import LawOfRows
from ..causes import cause_kinds
from .base import IndependentRows, as_blocks, reject_outside


class SingleLives(IndependentRows[Lifetimes]):
    """The `Scheme` of `Lifetimes` without subjects."""

    is_paired = False

    def blocks(self, family: BaseFamily) -> list[Block]:
        data, (bottom, top) = self.data, family.support
        lower, upper, entry, cutoff, used = data.lower, data.upper, data.entry, data.cutoff, data.count > 0
        start = max(bottom, self.at_risk.origin)
        late = entry > start
        if family.discrete:
            lower, upper, entry, cutoff = self._in_whole_periods(family, late)
        exact, capped = lower == upper, cutoff < top
        if bottom == 0:
            advice = (
                "A continuous lifetime cannot be exactly 0. If times were rounded down, give intervals: "
                "Lifetimes.from_intervals(t, t + 1)."
            )
            reject(used & exact & (upper == 0), "A failure time is zero", advice)
        upper = np.minimum(upper, cutoff)  # a censored unit was seen, so it failed by its cutoff
        reject_outside(family, used & ((upper <= bottom) | (lower >= top)))
        started, ended = lower > start, upper < top
        kinds = {
            "exact": (exact, lower),
            "right": (started & ~ended, lower),
            "left": (~started & ended & ~exact, upper),
            "interval": (started & ended & ~exact, lower, upper),
            "entry": (late & ~capped, entry),
            "cutoff": (capped & ~late, cutoff),
            "window": (late & capped, entry, cutoff),
        }
        return as_blocks({**kinds, **cause_kinds(family, data, kinds)}, used)

    def _in_whole_periods(self, family: BaseFamily, late: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return lower, upper, entry and cutoff of the continuous lifetime: k stands for (k, k + 1]."""
        data = self.data
        lower, upper, entry, used = data.lower, data.upper, data.entry, data.count > 0
        fractional = np.any([x != np.floor(x) for x in (lower, upper, entry, data.cutoff)], axis=0)
        reject(used & fractional, f"{family.name} counts whole periods, but the time is not a whole number")
        reject_outside(family, used & (upper < 0))
        exact, from_start = lower == upper, (lower <= 0) & (upper < np.inf)
        reject(used & late & exact & (entry == lower), "entry is not before the failure")
        return np.where(exact | from_start, lower, lower + 1), upper + 1, entry + 1, data.cutoff + 1

    @cached_property
    def at_risk(self) -> RiskSet:
        data = self.data
        return RiskSet(data._origin, data.entry, data.lower, data.upper, data.cutoff)

    @cached_property
    def censored(self) -> np.ndarray:
        return ~self.data.event & self.lives.ends & (self.data.count > 0)

    def replicate(self, law_of_rows: LawOfRows, draws: int, rng: np.random.Generator) -> Replicates:
        rows = rows_of_units(self.data)
        law = law_of_rows(rows)
        lifetime = self._draw_lifetimes(law, rows, draws, rng)
        time, event, lower = as_recorded(lifetime, one_row_per_unit(self.whole_lives()), rng)
        if not law.family.causes:
            return Replicates(lifetime, time, event, lower)
        cause = np.where(event, self._draw_causes(law, rows, lifetime, rng), NO_CAUSE)
        return Replicates(lifetime, time, event, lower, cause)

    def _draw_lifetimes(self, law: Any, rows: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
        """Draw a lifetime between the entry and the cutoff of each row, by inversion."""
        entry, cutoff = self.data.entry[rows], self.data.cutoff[rows]
        with quiet():
            entered = np.where(self.at_risk.late[rows], law.logsf(entry), 0.0)
            hazard = rng.exponential(size=(draws, rows.size))  # cumulative, from the entry to the failure
            if self.at_risk.has_cutoff:
                seen = np.where(cutoff < np.inf, -np.expm1(law.logsf(cutoff) - entered), 1.0)
                hazard = -np.log1p(np.expm1(-hazard) * seen)
            logsf = entered - hazard
            return np.minimum(quantile_at_odds(law, np.log(-np.expm1(logsf)) - logsf), cutoff)

    def _draw_causes(
        self, law: Any, rows: np.ndarray, lifetime: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        return draw_causes(law, lifetime, rng)

    @cached_property
    def recorded(self) -> Recorded:
        data = self.data
        columns = {"lower": data.lower, "upper": data.upper, "entry": data.entry, "count": data.count}
        settings: dict[str, Any] = {"signed": self.at_risk.origin < 0}
        if self.at_risk.has_cutoff:
            columns["cutoff"] = data.cutoff
        if data.causes:
            columns["cause_code"], settings["causes"] = data._cause, data.causes
        return Recorded(data.event, columns, settings)

    @classmethod
    def restore(cls, columns: Mapping[str, np.ndarray], settings: Mapping[str, Any]) -> Lifetimes:
        plain = (columns[name] for name in ("lower", "upper", "entry", "count"))
        signed, cutoff, subject = settings["signed"], columns.get("cutoff"), columns.get("subject")
        data = Lifetimes.from_intervals(*plain, signed=signed, cutoff=cutoff, subject=subject)
        if "causes" not in settings:
            return data
        data.causes = tuple(map(str, settings["causes"]))  # in their order, and with those that no row has
        codes = checked_codes(columns["cause_code"], len(data), len(data.causes), least=NO_CAUSE)
        return with_columns(data, _cause=codes)
