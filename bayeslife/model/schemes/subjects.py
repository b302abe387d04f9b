"""Subjects with several rows: stretches (entry, time] of one life, or several lives of one unit."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ...data.containers import Lifetimes
from ...data.records import Lives, Recorded
from ...data.rows import with_columns
from .singles import SingleLives


class Subjects(SingleLives):
    """The `Scheme` of `Lifetimes` with subjects. Rows have the terms of single lives with late entry."""

    independent_rows = False

    @cached_property
    def observation(self) -> np.ndarray:
        codes = self.data._subject
        assert codes is not None
        return codes

    @cached_property
    def lives(self) -> Lives:
        data = self.data
        order = np.lexsort((-data.upper, data.lower, data.entry, self.observation))
        ends = data._last[order]
        starts = np.append(True, ends[:-1])
        life = (np.cumsum(starts) - 1)[np.argsort(order)]
        return Lives(order[starts][life], order[ends][life])

    def whole_lives(self) -> Lifetimes:
        entry = self.data.entry.copy()
        np.minimum.at(entry, self.lives.last_row, self.data.entry)
        lives = with_columns(self.data, entry=entry)[self.lives.ends]
        lives._subject = None
        return lives

    def _life_of_units(self, rows: np.ndarray) -> np.ndarray:
        """Return the life that each unit of each row belongs to, as a position among all units' lives."""
        first_unit = np.cumsum(self.data.count) - self.data.count
        within_row = np.arange(rows.size) - first_unit[rows]
        return (np.cumsum(self.lives.ends[rows]) - 1)[first_unit[self.lives.last_row[rows]] + within_row]

    def _draw_lifetimes(self, law: Any, rows: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
        """Draw a time for each stretch. A life ends at the first that falls within its own stretch."""
        drawn, last = super()._draw_lifetimes(law, rows, draws, rng), self.lives.ends[rows]
        lifetime, early = drawn[:, last], drawn[:, ~last]
        early = np.where(early <= self.data.lower[rows[~last]], early, np.inf)
        np.minimum.at(lifetime.T, self._life_of_units(rows)[~last], early.T)
        return lifetime

    def _draw_causes(
        self, law: Any, rows: np.ndarray, lifetime: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Draw the cause that ends each life, under the covariates of the stretch in which it ends."""
        life, last = self._life_of_units(rows), self.lives.ends[rows]
        times = lifetime[:, life]
        by_stretch = super()._draw_causes(law, rows, times, rng)
        causes = by_stretch[:, last]
        draws, early = np.nonzero(~last & (times > self.data.entry[rows]) & (times <= self.data.lower[rows]))
        causes[draws, life[early]] = by_stretch[draws, early]
        return causes

    @cached_property
    def recorded(self) -> Recorded:
        event, columns, settings = super().recorded
        labels = list(self.data._subjects)
        return Recorded(event, columns | {"subject_code": self.observation}, settings | {"subjects": labels})

    @classmethod
    def restore(cls, columns: Mapping[str, np.ndarray], settings: Mapping[str, Any]) -> Lifetimes:
        subject = np.array(settings["subjects"], dtype=object)[columns["subject_code"]]
        return super().restore({**columns, "subject": subject}, settings)
