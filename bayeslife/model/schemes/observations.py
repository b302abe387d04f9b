"""Counting, summing and resampling by observation, for any `Scheme`."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..compression import distinct
from . import Scheme


class Observations(NamedTuple):
    """The observations, in sets whose members have the same likelihood."""

    rows: np.ndarray  # a row that stands for each set; with subjects, one of the subject's rows
    counts: np.ndarray  # the observations in each set
    sets: np.ndarray  # the set of each row or subject, in the order of the data
    repeats: np.ndarray  # the count of each row or subject

    @property
    def each(self) -> np.ndarray:
        """The set of every single observation."""
        return np.repeat(self.sets, self.repeats)


def _first_rows(scheme: Scheme) -> np.ndarray:
    """Return the first row of each observation."""
    if scheme.independent_rows:
        return scheme.observation
    return np.unique(scheme.observation, return_index=True)[1]


def observations_of(scheme: Scheme, keys: Sequence[np.ndarray] = ()) -> Observations:
    """Sort the observations into sets. ``keys`` are further columns that make two rows differ."""
    rows = _first_rows(scheme)
    rows = rows[scheme.data.count[rows] > 0]
    count = scheme.data.count[rows]
    if not scheme.independent_rows:
        return Observations(rows, count.astype(float), np.arange(rows.size), count)
    columns = [column for name, column in scheme.recorded.columns.items() if name != "count"]
    varying = [column[rows] for column in (*columns, *keys) if column.min() < column.max()]
    first, sets = distinct(varying or [np.zeros(rows.size)])
    return Observations(rows[first], np.bincount(sets, count), sets, count)


def rows_of_observations(scheme: Scheme) -> np.ndarray:
    """Return a row for every single observation, in the order of pointwise results such as LOO's."""
    rows = _first_rows(scheme)
    return np.repeat(rows, scheme.data.count[rows])


def units_in_rows(scheme: Scheme, rows: np.ndarray) -> np.ndarray:
    """Return how many units each row loses with some observations, each named by one of its rows."""
    observation = scheme.observation
    return np.bincount(observation[rows], minlength=observation.max() + 1)[observation]


def row_weights(scheme: Scheme) -> np.ndarray:
    """Return the observations that each row stands for: the rows of one subject share its count."""
    if scheme.independent_rows:
        return scheme.data.count
    return scheme.data.count / np.bincount(scheme.observation)[scheme.observation]


def lives_in_rows(scheme: Scheme) -> np.ndarray:
    """Return the lives that each row stands for. The rows of one life share it by their time at risk."""
    life, count = scheme.lives.last_row, scheme.data.count.astype(float)
    if scheme.lives.ends.all():
        return count
    length = np.nan_to_num(scheme.at_risk.lower - scheme.at_risk.entry, posinf=1e100).clip(1e-100)
    return count * length / np.bincount(life, length)[life]


def sum_by_observation(
    scheme: Scheme, of_rows: Callable[[np.ndarray], np.ndarray], rows: np.ndarray
) -> np.ndarray:
    """Add up ``of_rows``, which has rows on its last axis, over the observation of each of the ``rows``."""
    if scheme.independent_rows:
        return of_rows(rows)
    order, sizes = np.argsort(scheme.observation, kind="stable"), np.bincount(scheme.observation)
    chosen = scheme.observation[rows]
    lengths = sizes[chosen]
    starts = np.cumsum(lengths) - lengths
    within = np.arange(lengths.sum()) - np.repeat(starts, lengths)
    members = order[np.repeat((np.cumsum(sizes) - sizes)[chosen], lengths) + within]
    return np.add.reduceat(of_rows(members), starts, axis=-1)


def bootstrap_counts(scheme: Scheme, size: int, rng: np.random.Generator) -> np.ndarray:
    """Return each row's count in ``size`` samples of the observations, drawn with replacement."""
    count = scheme.data.count[_first_rows(scheme)]
    n = int(count.sum())
    return rng.multinomial(n, count / n, size=size).take(scheme.observation, axis=1)
