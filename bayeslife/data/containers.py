"""`Lifetimes` and `Pairs`: validated, read-only data."""

import copy
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._errors import DataError
from . import checks
from .checks import reject

if TYPE_CHECKING:
    import pandas as pd


class _Rows:
    """Columns of equal length, with a note of where they came from."""

    _COLUMNS: tuple[str, ...]
    _TIMES: tuple[str, ...]
    count: np.ndarray
    name: str = ""
    unit: str = ""
    source: str = ""
    covariates: "pd.DataFrame | None" = None
    notes: tuple[str, ...] = ()
    _lines: np.ndarray | None = None  # each row's line in the file that it was read from
    _file: str = ""
    _index: Any = None  # the labels of the times, if they came from pandas

    def _store(self, **columns: np.ndarray) -> None:
        for name, column in columns.items():
            column.flags.writeable = False
            setattr(self, name, column)

    def _with(self, **columns: np.ndarray) -> Self:
        result = copy.copy(self)
        result._store(**columns)
        return result

    @property
    def n_observations(self) -> int:
        """The number of units: a row with count k is k of them."""
        return int(self.count.sum())

    def rescale(self, factor: float, unit: str = "") -> Self:
        """Return the data in another unit of time. ``data * c`` and ``data / c`` do the same.

        Parameters
        ----------
        factor : float
            Every time is multiplied by it.
        unit : str, optional
            The name of the new unit.
        """
        factor = checks.unit_factor(factor)
        result = self._with(**{name: getattr(self, name) * factor for name in self._TIMES})
        result.unit = unit
        if getattr(self, "resolution", None):
            result.__dict__["resolution"] *= factor
        return result

    def to_frame(self) -> "pd.DataFrame":
        """Return the columns as a DataFrame."""
        import pandas as pd

        return pd.DataFrame({name: getattr(self, name) for name in self._COLUMNS})

    def __mul__(self, factor: float) -> Self:
        return self.rescale(factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Self:
        return self.rescale(1.0 / checks.unit_factor(divisor))

    def __len__(self) -> int:
        return len(self.count)

    def __getitem__(self, rows: Any) -> Self:
        index = np.atleast_1d(np.arange(len(self))[rows])
        if not index.size:
            raise DataError("The data are empty: no row was selected.")
        result = self._with(**{name: getattr(self, name)[index] for name in self._COLUMNS})
        result._index = None if self._index is None else self._index[index]
        if self._lines is not None:
            result._lines = self._lines[index]
        if self.covariates is not None:
            result.covariates = self.covariates.iloc[index].reset_index(drop=True)
        return result

    def __iter__(self) -> Any:
        return iter(np.asarray(self))

    def __eq__(self, other: object) -> bool:
        return (
            type(other) is type(self)
            and getattr(self, "resolution", None) == getattr(other, "resolution", None)
            and all(np.array_equal(getattr(self, name), getattr(other, name)) for name in self._COLUMNS)
        )

    def _describe(self, noun: str, kinds: dict[str, np.ndarray]) -> str:
        parts = [
            f"{self.count[rows].sum():,} {label}" for label, rows in kinds.items() if self.count[rows].any()
        ]
        return f"{self.n_observations:,} {noun}" + (f" ({', '.join(parts)})" if parts else "")

    def __repr__(self) -> str:
        label, unit = f"{self.name}: " if self.name else "", f", in {self.unit}" if self.unit else ""
        return "\n".join([f"<{type(self).__name__} {label}{self}{unit}>", *self.notes])


class Lifetimes(_Rows):
    """Single lifetimes: exact, or right-, left- or interval-censored, with late entry and counts.

    Parameters
    ----------
    time : array_like
        The time of failure or of censoring.
    event : array_like of bool, optional
        True for a failure and false for a unit still working at ``time``. All failed by default.
    entry : array_like, optional
        The age at which each unit came under observation (left truncation); 0 by default.
    count : array_like of int, optional
        The number of units that each row stands for.
    signed : bool
        Allow negative times, for a family on the real line.

    Attributes
    ----------
    lower, upper : numpy.ndarray
        The lifetime lies in (lower, upper]; they are equal for an exact time.
    entry, count : numpy.ndarray
    name, unit, source : str
        Filled in for bundled data sets and files.
    covariates : pandas.DataFrame or None
        The other columns of a file.
    notes : tuple of str
        What `read` took from a file, and what it left out.

    Raises
    ------
    DataError
        For missing, negative or infinite times, unequal lengths, or an entry after the exit.
    """

    _COLUMNS = ("lower", "upper", "entry", "count")
    _TIMES = ("lower", "upper", "entry")
    lower: np.ndarray
    upper: np.ndarray
    entry: np.ndarray

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        count: ArrayLike | None = None,
        *,
        signed: bool = False,
    ) -> None:
        lower, self._index = checks.times("time", time), checks.index_of(time)
        checks.check_order("event", event, self._index)
        self._fill(
            lower, np.where(checks.events("event", event, lower.size), lower, np.inf), entry, count, signed
        )

    @classmethod
    def from_intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        entry: ArrayLike | None = None,
        count: ArrayLike | None = None,
        *,
        signed: bool = False,
    ) -> Self:
        """Make lifetimes that are known to lie in (lower, upper].

        Parameters
        ----------
        lower, upper : array_like
            Equal ends are an exact time, an upper end of ``inf`` is right-censored, and a lower end of 0
            (or ``-inf``) is left-censored.
        entry, count, signed
            As for `Lifetimes`.
        """
        low = checks.numbers("lower", lower)
        high = checks.numbers("upper", upper, low.size)
        reject((low == np.inf) | (high == -np.inf), "The interval lies at infinity")
        reject(low > high, "lower is above upper")
        result = cls.__new__(cls)
        result._index = checks.index_of(lower)
        checks.check_order("upper", upper, result._index)
        result._fill(low if signed else np.where(low == -np.inf, 0.0, low), high, entry, count, signed)
        return result

    def _fill(self, lower: np.ndarray, upper: np.ndarray, entry: Any, count: Any, signed: bool) -> None:
        self._origin = -np.inf if signed else 0.0
        advice = "Lifetimes are measured from 0; for a family on the real line pass signed=True."
        reject(np.minimum(lower, upper) < self._origin, "The time is negative", advice)
        if entry is None:
            entry = np.full(lower.size, self._origin)
        else:
            entry = checks.numbers("entry", entry, lower.size)
            reject(entry < self._origin, "entry is negative")
            # A left-censored unit that entered late failed between its entry and its upper end.
            left = (lower == self._origin) & (upper < np.inf) & (entry < upper)
            lower = np.where(left, entry, lower)
            reject(entry > lower, "entry is after the exit time", "A unit must enter before it leaves.")
        self._store(lower=lower, upper=upper, entry=entry, count=checks.counts(count, lower.size))

    @property
    def time(self) -> np.ndarray:
        """One time for each row: the failure, the censoring time, or the upper end of an interval."""
        return np.where(self.upper < np.inf, self.upper, self.lower)

    @property
    def event(self) -> np.ndarray:
        """Whether each row is known to have failed, at an exact time or in an interval."""
        return self.upper < np.inf

    @property
    def n_failures(self) -> int:
        """The number of units known to have failed."""
        return int(self.count[self.event].sum())

    @property
    def is_complete(self) -> bool:
        """Whether every time is exact and no unit entered late."""
        return bool((((self.lower == self.upper) & (self.entry == self._origin)) | (self.count == 0)).all())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.time, dtype=dtype)

    def __str__(self) -> str:
        inexact = self.event & (self.lower < self.upper)
        kinds = {
            "right-censored": ~self.event,
            "left-censored": inexact & (self.lower == self._origin),
            "in intervals": inexact & (self.lower > self._origin),
            "entered late": self.entry > self._origin,
        }
        return self._describe("lifetimes", kinds)


class Pairs(_Rows):
    """Paired lifetimes, either or both of which may be right-censored.

    Only two failures at the same time count as a common shock. Times are checked against a family's support
    when they are used, as some families of pairs live on the real line.

    Parameters
    ----------
    time1, time2 : array_like
    event1, event2 : array_like of bool, optional
        True for a failure and false for a member still working. All failed by default.
    resolution : float, optional
        Failure times were rounded to the nearest multiple of this step. The likelihood is then the
        probability of each rectangle, so a tie may be a shock or a coincidence. Censoring times are taken
        as they are.
    count : array_like of int, optional
        The number of pairs that each row stands for.

    Attributes
    ----------
    time1, time2, event1, event2, count : numpy.ndarray
    resolution : float or None
    name, unit, source : str
    covariates : pandas.DataFrame or None
    notes : tuple of str
    """

    _COLUMNS = ("time1", "time2", "event1", "event2", "count")
    _TIMES = ("time1", "time2")
    time1: np.ndarray
    time2: np.ndarray
    event1: np.ndarray
    event2: np.ndarray

    def __init__(
        self,
        time1: ArrayLike,
        time2: ArrayLike,
        event1: ArrayLike | None = None,
        event2: ArrayLike | None = None,
        resolution: float | None = None,
        *,
        count: ArrayLike | None = None,
    ) -> None:
        first, self._index = checks.times("time1", time1), checks.index_of(time1)
        checks.check_order("time2", time2, self._index)
        if resolution is not None and not 0 < resolution < np.inf:
            raise DataError(
                f"resolution is the positive step to which times were rounded; got {resolution!r}."
            )
        self.resolution = None if resolution is None else float(resolution)
        self._store(
            time1=first,
            time2=checks.times("time2", time2, first.size),
            event1=checks.events("event1", event1, first.size),
            event2=checks.events("event2", event2, first.size),
            count=checks.counts(count, first.size),
        )

    def rounded(self, resolution: float | None) -> Self:
        """Return the same pairs, declared as rounded to ``resolution`` (or as exact, for None)."""
        result = copy.copy(self)
        result.resolution = Pairs([1], [1], resolution=resolution).resolution
        return result

    def member(self, which: int) -> Lifetimes:
        """Return the lifetimes of member 1 or 2 on their own."""
        if which not in (1, 2):
            raise ValueError(f"A pair has members 1 and 2; got {which!r}.")
        time, event = (self.time1, self.event1) if which == 1 else (self.time2, self.event2)
        result = Lifetimes(time, event, count=self.count, signed=bool(time.min() < 0))
        result.unit, result._lines, result._file = self.unit, self._lines, self._file
        return result

    @property
    def tied(self) -> np.ndarray:
        """Whether each row holds two failures at the same time."""
        return self.event1 & self.event2 & (self.time1 == self.time2)

    @property
    def n_failures(self) -> int:
        """The number of members known to have failed."""
        return int(self.count[self.event1].sum() + self.count[self.event2].sum())

    @property
    def is_complete(self) -> bool:
        """Whether every time is an exact failure."""
        return self.resolution is None and self.n_failures == 2 * self.n_observations

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(np.column_stack([self.time1, self.time2]), dtype=dtype)

    def __str__(self) -> str:
        text = self._describe("pairs", {"tied": self.tied, "with censoring": ~(self.event1 & self.event2)})
        return text if self.resolution is None else f"{text}, rounded to {self.resolution:g}"


Data = Lifetimes | Pairs


def as_data(data: Any, pairs: bool | None = None, signed: bool = False) -> Data:
    """Return ``data`` as `Lifetimes` or `Pairs`; plain numbers are exact times.

    ``pairs`` says which kind is needed; None accepts either.
    """
    if not isinstance(data, Lifetimes | Pairs):
        if hasattr(data, "columns") and len(data.columns) > 1 and not pairs:
            raise DataError(
                "A table with several columns is ambiguous: say which is which with bl.read(frame, ...)."
            )
        try:
            two_columns = np.ndim(data) == 2 and np.shape(data)[1] == 2
        except ValueError:
            two_columns = False
        data = Pairs(*np.asarray(data).T) if two_columns else Lifetimes(data, signed=signed)
    if pairs is not None and isinstance(data, Pairs) != pairs:
        raise DataError(
            "This family describes pairs: give bl.Pairs(time1, time2) or an array of shape (n, 2)."
            if pairs
            else "This family describes single lifetimes, but the data are pairs. Use a family of pairs such "
            "as BITL, or one member: pairs.member(1)."
        )
    return data


def in_file_terms(error: DataError, data: Any) -> DataError:
    """Restate an error about rows of ``data`` in lines of the file that they were read from.

    Any other error, and any error about data that did not come from a file, is returned as it is.
    """
    lines, rows = getattr(data, "_lines", None), getattr(error, "rows", None)
    if lines is None or rows is None or np.max(rows) >= len(lines):
        return error
    about = error.__dict__
    return checks.line_error(data._file, lines[rows], about["problem"], about["advice"])
