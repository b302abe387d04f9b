"""What counts as one observation: a unit of a row, or a subject with all its rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...data.containers import Data, Lifetimes
from ..compression import distinct


class Observations(NamedTuple):
    """The observations, in sets whose members have the same likelihood.

    Attributes
    ----------
    rows : numpy.ndarray
        A row that stands for each set. With subjects, it is one of the subject's rows.
    counts : numpy.ndarray
        The observations in each set.
    sets, repeats : numpy.ndarray
        The set and the count of each row or subject, in the order of the data.
    """

    rows: np.ndarray
    counts: np.ndarray
    sets: np.ndarray
    repeats: np.ndarray

    @property
    def each(self) -> np.ndarray:
        """The set of every single observation."""
        return np.repeat(self.sets, self.repeats)


def observations_of(data: Data, keys: Sequence[np.ndarray]) -> Observations:
    """Sort the data into sets. ``keys`` are further numbers that make two rows differ."""
    if data._subject is not None:
        rows = np.unique(data._subject, return_index=True)[1]
        rows = rows[data.count[rows] > 0]
        return Observations(rows, data.count[rows].astype(float), np.arange(rows.size), data.count[rows])
    used = np.flatnonzero(data.count)
    columns = [*(getattr(data, name) for name in data._keys), *keys]
    varying = [column[used] for column in columns if column.min() < column.max()]
    first, sets = distinct(varying or [np.zeros(used.size)])
    return Observations(used[first], np.bincount(sets, data.count[used]), sets, data.count[used])


def rows_of_subjects(subject: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return all rows of the subjects of ``rows``, one subject after another, and where each one starts."""
    order, sizes = np.argsort(subject, kind="stable"), np.bincount(subject)
    lengths = sizes[subject[rows]]
    starts = np.cumsum(lengths) - lengths
    within = np.arange(lengths.sum()) - np.repeat(starts, lengths)
    return order[np.repeat((np.cumsum(sizes) - sizes)[subject[rows]], lengths) + within], starts


def resample(data: Data, size: int, rng: np.random.Generator) -> np.ndarray:
    """Return each row's count in ``size`` samples of the observations, drawn with replacement."""
    n = data.n_observations
    if data._subject is None:
        return rng.multinomial(n, data.count / n, size=size)
    count = data.count[np.unique(data._subject, return_index=True)[1]]
    return rng.multinomial(n, count / n, size=size)[:, data._subject]


def lives_of(data: Data) -> np.ndarray:
    """Return, for each row, the row that ends its lifetime: itself, unless later rows continue it."""
    if data._subject is None:
        return np.arange(len(data))
    assert isinstance(data, Lifetimes)
    order = np.lexsort((data.upper, data.entry, data._subject))
    ends = np.flatnonzero(data._last[order])
    final = np.empty(len(data), dtype=int)
    final[order] = order[ends[np.searchsorted(ends, np.arange(len(data)))]]
    return final


def whole_lives(data: Data) -> Data:
    """Return the data with one row for each lifetime, from its first entry to its last exit."""
    if data._subject is None:
        return data
    assert isinstance(data, Lifetimes)
    entry = data.entry.copy()
    np.minimum.at(entry, lives_of(data), data.entry)
    result = data._with(entry=entry)[data._last]
    result._subject = None
    return result
