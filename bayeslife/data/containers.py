"""`Lifetimes` and `Pairs`: validated, read-only data."""

import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._errors import DataError
from .._lazy import pd
from .._spelling import Action, Option
from ..flags import remedy
from . import checks, foreign, labels
from .checks import reject
from .rows import _Rows, from_file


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
    cause : array_like, optional
        The label of each failure's cause. A failure whose label is missing has a masked cause, and a
        survivor's label is ignored.
    cutoff : array_like, optional
        Right truncation: the unit was seen only because it failed by this age; ``inf`` by default. A
        censored row with a finite cutoff failed between its time and the cutoff.
    subject : array_like, optional
        The unit that each row belongs to: where a life is split into rows (entry, time], as it is for
        covariates that change, or where a unit has several lifetimes. A subject is one observation.
    signed : bool
        Allow negative times, for a family on the real line.

    Attributes
    ----------
    lower, upper : numpy.ndarray
        The lifetime lies in (lower, upper]; they are equal for an exact time.
    entry, cutoff, count : numpy.ndarray
    causes : tuple of str
        The labels that occur among the failures, in the order of their category or first appearance.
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
    _KEYS = ("lower", "upper", "entry", "cutoff", "_cause")
    _TIMES = ("lower", "upper", "entry", "cutoff")
    lower: np.ndarray
    upper: np.ndarray
    entry: np.ndarray
    cutoff: np.ndarray
    causes: tuple[str, ...] = ()
    _cause: np.ndarray  # each row's position in causes; -1 for a survivor or a masked cause

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        count: ArrayLike | None = None,
        *,
        signed: bool = False,
        cause: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
        subject: ArrayLike | None = None,
    ) -> None:
        if foreign.is_censored_data(time):
            raise DataError("CensoredData hold their own censoring: use them as they are, or bl.read(data).")
        if isinstance(time, Lifetimes) and event is None and (time.lower < time.upper).any():
            raise DataError(
                "These are Lifetimes already, and their censoring would be lost. To add columns, use "
                "Lifetimes.from_intervals(data.lower, data.upper, data.entry, data.count, ...)."
            )
        lower = checks.times("time", time)
        self._index = checks.shared_index(
            time=time, event=event, entry=entry, count=count, cause=cause, cutoff=cutoff, subject=subject
        )
        upper = np.where(checks.events("event", event, lower.size), lower, np.inf)
        self._fill_times(lower, upper, entry, count, cutoff, signed)
        self._fill_labels(cause, subject, all_assumed_failed=event is None)

    @classmethod
    def from_intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        entry: ArrayLike | None = None,
        count: ArrayLike | None = None,
        *,
        signed: bool = False,
        cause: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
        subject: ArrayLike | None = None,
    ) -> Self:
        """Make lifetimes that are known to lie in (lower, upper].

        Parameters
        ----------
        lower, upper : array_like
            Equal ends are an exact time, an upper end of ``inf`` is right-censored, and a lower end of 0
            (or ``-inf``) is left-censored.
        entry, count, signed, cause, cutoff, subject
            As for `Lifetimes`.
        """
        low = checks.numbers("lower", lower)
        high = checks.numbers("upper", upper, low.size)
        reject((low == np.inf) | (high == -np.inf), "The interval lies at infinity")
        reject(low > high, "lower is above upper")
        result = cls.__new__(cls)
        result._index = checks.shared_index(
            lower=lower, upper=upper, entry=entry, count=count, cause=cause, cutoff=cutoff, subject=subject
        )
        low = low if signed else np.where(low == -np.inf, 0.0, low)
        result._fill_times(low, high, entry, count, cutoff, signed)
        result._fill_labels(cause, subject)
        return result

    def _fill_times(
        self,
        lower: np.ndarray,
        upper: np.ndarray,
        entry: ArrayLike | None,
        count: ArrayLike | None,
        cutoff: ArrayLike | None,
        signed: bool,
    ) -> None:
        self._origin = -np.inf if signed else 0.0
        option = Option("signed", True)
        advice = f"Lifetimes are measured from 0; for a family on the real line pass {option}."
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
        if cutoff is None:
            self._store(cutoff=np.broadcast_to(np.inf, len(self)))
            return
        limit = checks.numbers("cutoff", cutoff, len(self))
        advice = "Only units that failed by their cutoff can be seen; give the others a cutoff of inf."
        reject(self.event & (self.upper > limit), "The failure is after its cutoff", advice)
        reject(~self.event & (self.lower >= limit), "The unit outlived its cutoff", advice)
        reject(self.entry >= limit, "cutoff is not after the entry", advice)
        self._store(cutoff=limit)

    def _fill_labels(
        self, cause: ArrayLike | None, subject: ArrayLike | None, all_assumed_failed: bool = False
    ) -> None:
        codes = np.broadcast_to(labels.NO_CAUSE, len(self))
        if cause is not None:
            self.causes, codes = labels.causes(cause, self.event, all_assumed_failed)
        self._store(_cause=codes)
        if subject is not None:
            names, codes = labels.subjects(subject, len(self))
            self._store(_subjects=names, _subject=codes)
            labels.check_subjects(self, codes, self._origin)

    @property
    def cause(self) -> np.ndarray:
        """The label of each row's cause: None for a survivor, and where the cause is masked or not given."""
        return np.array([*self.causes, None], dtype=object)[self._cause]

    @property
    def subject(self) -> np.ndarray | None:
        """The label of each row's subject, or None if no subjects were given."""
        return None if self._subject is None else self._subjects[self._subject]

    @property
    def _scheme(self) -> str:
        return "singles" if self._subject is None else "subjects"

    def _continuations(self) -> np.ndarray:
        """Return each censored row and the row that continues its life, as (earlier, later)."""
        if self._subject is None:
            return np.empty((2, 0), dtype=int)
        pairs = labels.successions(self._subject, self.entry, self.upper, self.lower)
        return pairs[:, ~self.event[pairs[0]] & (self.entry[pairs[1]] > self._origin)]

    @property
    def _last(self) -> np.ndarray:
        """Whether each row ends a lifetime, rather than being continued by a later row of its subject."""
        return ~np.isin(np.arange(len(self)), self._continuations()[0])

    @property
    def _truncated(self) -> bool:
        """Whether any unit has a finite cutoff."""
        return bool(self.cutoff.min() < np.inf)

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
        """Whether every time is exact and no unit entered late or has a cutoff."""
        plain = (self.lower == self.upper) & (self.entry == self._origin)
        return bool((plain | (self.count == 0)).all()) and not self._truncated

    def to_frame(self) -> "pd.DataFrame":
        """Return the columns as a DataFrame, with ``cutoff``, ``cause`` and ``subject`` if there are any."""
        given = {"cutoff": self._truncated, "cause": bool(self.causes), "subject": self._subject is not None}
        extra = {name: getattr(self, name) for name, present in given.items() if present}
        return super().to_frame().assign(**extra).infer_objects()

    def _compared(self) -> list[Any]:
        return [*super()._compared(), self.cutoff, self.cause, self._subject]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        foreign.warn_if_flattened(self)
        return np.asarray(self.time, dtype=dtype)

    def __str__(self) -> str:
        inexact, last = self.event & (self.lower < self.upper), self._last
        continues = np.isin(np.arange(len(self)), self._continuations()[1])
        kinds = {
            "right-censored": ~self.event & last,
            "left-censored": inexact & (self.lower == self._origin),
            "in intervals": inexact & (self.lower > self._origin),
            "entered late": (self.entry > self._origin) & ~continues,
            "right-truncated": self.cutoff < np.inf,
        }
        if self.causes:
            kinds |= {f"from {name}": self._cause == i for i, name in enumerate(self.causes)}
            kinds["of masked cause"] = self.event & (self._cause == labels.NO_CAUSE)
        lifetimes = int(self.count[last].sum())
        size = f"{lifetimes:,} lifetimes"
        if lifetimes != self.n_observations:
            size += f" of {self.n_observations:,} subjects"
        return self._describe(size if last.all() else f"{size} in {len(self):,} rows", kinds)


class Pairs(_Rows):
    """Paired lifetimes, either or both of which may be right-censored.

    Only two failures at the same time count as a common shock. Times are checked against a family's support
    when they are used, as some families of pairs live on the real line.

    Parameters
    ----------
    time1, time2 : array_like
        NaN marks a member that was not observed. The pair then tells only of the other member.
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
        A member that was not observed is held as censored at 0, or before all times if some are negative.
    resolution : float or None
    name, unit, source : str
    covariates : pandas.DataFrame or None
    notes : tuple of str
    """

    _COLUMNS = ("time1", "time2", "event1", "event2", "count")
    _KEYS = ("time1", "time2", "event1", "event2", "_missing")
    _TIMES = ("time1", "time2")
    _scheme = "pairs"
    time1: np.ndarray
    time2: np.ndarray
    event1: np.ndarray
    event2: np.ndarray
    _missing: np.ndarray  # the member that was not observed, 1 or 2; else 0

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
        first = checks.times("time1", time1, blanks=True)
        second = checks.times("time2", time2, first.size, blanks=True)
        unseen = np.isnan([first, second])
        reject(unseen.all(axis=0), "Both members are missing (NaN)", "Correct or remove these rows.")
        start = 2 * min(0.0, np.nanmin([first, second]))
        self._index = checks.shared_index(time1=time1, time2=time2, event1=event1, event2=event2, count=count)
        self.resolution = None if resolution is None else checks.check_resolution(resolution)
        self._store(
            time1=np.where(unseen[0], start, first),
            time2=np.where(unseen[1], start, second),
            event1=checks.events("event1", event1, first.size, unseen[0]),
            event2=checks.events("event2", event2, first.size, unseen[1]),
            _missing=unseen[0] + 2 * unseen[1],
            count=checks.counts(count, first.size),
        )

    def rounded(self, resolution: float | None) -> Self:
        """Return the same pairs, declared as rounded to ``resolution`` (or as exact, for None)."""
        result = copy.copy(self)
        result.resolution = None if resolution is None else checks.check_resolution(resolution)
        return result

    def _rescaled(self, factor: float) -> Self:
        result = super()._rescaled(factor)
        return result.rounded(None if self.resolution is None else self.resolution * factor)

    def _compared(self) -> list[Any]:
        return [*super()._compared(), self.resolution, self._missing]

    def to_frame(self) -> "pd.DataFrame":
        """Return the columns as a DataFrame, with NaN as the time of a member that was not observed."""
        times = {f"time{j}": np.where(self._missing == j, np.nan, getattr(self, f"time{j}")) for j in (1, 2)}
        return super().to_frame().assign(**times)

    def member(self, which: int) -> Lifetimes:
        """Return the lifetimes of member 1 or 2 on their own, with a count of 0 where it was not observed."""
        if which not in (1, 2):
            raise ValueError(f"A pair has members 1 and 2; got {which!r}.")
        time, event = (self.time1, self.event1) if which == 1 else (self.time2, self.event2)
        result = Lifetimes(
            time, event, count=self.count * (self._missing != which), signed=bool(time.min() < 0)
        )
        result.unit = self.unit
        return from_file(result, self._file, self._lines)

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

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        foreign.warn_if_flattened(self)
        return np.asarray(np.column_stack([self.time1, self.time2]), dtype=dtype)

    def __str__(self) -> str:
        censored = (~self.event1 & (self._missing != 1)) | (~self.event2 & (self._missing != 2))
        kinds = {"tied": self.tied, "with censoring": censored, "with a member missing": self._missing > 0}
        text = self._describe(f"{self.n_observations:,} pairs", kinds)
        return text if self.resolution is None else f"{text}, rounded to {self.resolution:g}"


Data = Lifetimes | Pairs


def as_data(data: Any, pairs: bool | None = None, signed: bool = False) -> Data:
    """Return ``data`` as `Lifetimes` or `Pairs`; plain numbers are exact times.

    ``pairs`` says which kind is needed; None accepts either.
    """
    if foreign.is_censored_data(data):
        data = Lifetimes.from_intervals(*foreign.censored_ends(data), signed=signed)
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
    if pairs and not isinstance(data, Pairs):
        raise checks.data_error("This family describes pairs:", remedy("{}.", Action("give_pairs")))
    if pairs is False and isinstance(data, Pairs):
        advice = remedy("Use a family of pairs such as BITL, or one member: {}.", Action("one_member"))
        raise checks.data_error("This family describes single lifetimes, but the data are pairs.", advice)
    return data
