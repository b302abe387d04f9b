"""Pairs of lives that are watched together from the start, exactly or with rounded times."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..._spelling import Action
from ...data.checks import reject
from ...data.containers import Data, Pairs
from ...data.records import Block, Recorded, Replicates, RiskSet
from ...data.replicates import censoring_times
from ...data.rows import one_row_per_unit, rows_of_units
from ...distributions.base import BaseFamily
from ...distributions.pairs import PairFamily
from ...flags import Flags, by_code, data as doubts, remedy
from ...protocols import LawOfRows
from .base import IndependentRows, as_blocks, reject_outside

_SINGLE_PRECISION = 2e-7
_MEMBERS = ("time1", "time2", "event1", "event2")


class PairedLives(IndependentRows[Pairs]):
    """The `Scheme` of `Pairs`. A pair is a survivor, and at risk, while both its members work."""

    is_paired = True

    def blocks(self, family: BaseFamily) -> list[Block]:
        assert isinstance(family, PairFamily)
        data, (bottom, top) = self.data, family.support
        x1, x2, e1, e2, used = data.time1, data.time2, data.event1, data.event2, data.count > 0
        x1, x2 = (
            np.where(data._missing == j, bottom, x) for j, x in ((1, x1), (2, x2))
        )  # sure to outlive it
        half = (data.resolution or 0.0) / 2
        if bottom >= 0:
            reject(used & (np.minimum(x1, x2) < 0), "The time is negative")
        if bottom == 0 and not half:
            advice = remedy("If times were rounded, say so with {}.", Action("pair_resolution"))
            reject(used & ((e1 & (x1 == 0)) | (e2 & (x2 == 0))), "A failure time is zero", advice)
        sides = [(np.where(e, x - half, x), np.where(e, x + half, np.inf)) for x, e in ((x1, e1), (x2, e2))]
        outside = np.any([(high <= bottom) | (low >= top) for low, high in sides], axis=0)
        reject_outside(family, used & outside)
        if half:
            return as_blocks({"rectangle": (used, *sides[0], *sides[1])}, used)
        if not family.singular:
            advice = remedy(
                "{} has no diagonal, so an exact tie has probability zero. Use a family with a common shock, "
                "such as BITL, or say that times were rounded: {}.",
                family.name,
                Action("pair_resolution"),
            )
            reject(used & data.tied, "The two failures are tied", advice)
        kinds = {
            "both": (e1 & e2, x1, x2),
            "one": (e1 != e2, np.where(e1, x1, x2), np.where(e1, x2, x1), e2.astype(float)),
            "neither": (~e1 & ~e2, x1, x2),
        }
        return as_blocks(kinds, used)

    @cached_property
    def at_risk(self) -> RiskSet:
        data = self.data
        time = np.minimum(data.time1, data.time2)
        failed = (data.event1 & (data.time1 == time)) | (data.event2 & (data.time2 == time))
        never = np.full(len(data), np.inf)
        return RiskSet(-np.inf, -never, time, np.where(failed, time, np.inf), never)

    @cached_property
    def censored(self) -> np.ndarray:
        return ~(self.data.event1 | self.data.event2) & (self.data.count > 0) & (self.data._missing == 0)

    def replicate(self, law_of_rows: LawOfRows, draws: int, rng: np.random.Generator) -> Replicates:
        units, step = one_row_per_unit(self.data), self.data.resolution
        lifetime = law_of_rows(rows_of_units(self.data)).rvs(size=(draws, len(units)), random_state=rng)
        seed = rng.integers(2**32)  # the members share their random numbers, as they are watched together
        stop = np.empty(lifetime.shape)
        for i, member in enumerate([(units.time1, units.event1), (units.time2, units.event2)]):
            stop[..., i] = censoring_times(
                *member, np.full(len(units), -np.inf), draws, np.random.default_rng(seed)
            )
        event = (lifetime <= stop) & (units._missing[:, None] != [1, 2])
        time = np.where(event, lifetime if step is None else np.round(lifetime / step) * step, stop)
        return Replicates(lifetime, time, event, lower=time)

    @cached_property
    def recorded(self) -> Recorded:
        data = self.data
        columns = {name: getattr(data, name) for name in (*_MEMBERS, "count")}
        columns |= {"missing_member": data._missing} if data._missing.any() else {}
        return Recorded(np.column_stack([data.event1, data.event2]), columns, {"resolution": data.resolution})

    @classmethod
    def restore(cls, columns: Mapping[str, np.ndarray], settings: Mapping[str, Any]) -> Pairs:
        time1, time2, event1, event2 = (columns[name] for name in _MEMBERS)
        missing = columns.get("missing_member", 0)
        time1, time2 = np.where(missing == 1, np.nan, time1), np.where(missing == 2, np.nan, time2)
        return Pairs(time1, time2, event1, event2, settings["resolution"], count=columns["count"])


def round_off_flags(data: Data) -> Flags:
    """Flag pairs whose failures look simultaneous, but are not equal and so do not count as a tie."""
    if not isinstance(data, Pairs) or data.resolution is not None:
        return {}
    close = np.isclose(data.time1, data.time2, rtol=_SINGLE_PRECISION, atol=0)
    nearly_tied = int(data.count[close & data.event1 & data.event2 & ~data.tied].sum())
    if nearly_tied * 10_000 < data.n_observations:  # no more than a large sample has by chance
        return {}
    return by_code(doubts.round_off(nearly_tied))
