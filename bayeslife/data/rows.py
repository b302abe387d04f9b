"""What `Lifetimes` and `Pairs` share: read-only columns that slice, rescale and compare together."""

import copy
import html
from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np

from .._errors import DataError
from .._lazy import pd
from . import checks, labels


class _Rows:
    """Columns of equal length, with a note of where they came from."""

    _COLUMNS: tuple[str, ...]  # the columns that every sample has
    _KEYS: tuple[str, ...]  # all numeric columns but the count
    _TIMES: tuple[str, ...]  # those that hold times
    count: np.ndarray
    _subject: np.ndarray | None = None  # each row's position in _subjects
    _subjects: np.ndarray  # their labels, in order of first appearance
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

    @property
    def _scheme(self) -> str:
        """How the data were observed: a key of ``SCHEMES`` in model/schemes."""
        raise NotImplementedError

    def _take(self, rows: np.ndarray | slice) -> Self:
        """Return some rows of the numeric columns, unchecked, without covariates or lines of a file."""
        result = with_columns(self, **{name: getattr(self, name)[rows] for name in (*self._KEYS, "count")})
        result.covariates = result._lines = result._index = None
        if self._subject is not None:
            used, codes = labels.renumber(self._subject[rows])
            result._store(_subject=codes, _subjects=self._subjects[used])
        return result

    @property
    def n_observations(self) -> int:
        """The number of units: a row with count k is k of them, and the rows of one subject count once."""
        if self._subject is None:
            return int(self.count.sum())
        return int(self.count[np.unique(self._subject, return_index=True)[1]].sum())

    def rescale(self, factor: float, unit: str = "") -> Self:
        """Return the data in another unit of time. ``data * c`` and ``data / c`` do the same.

        Parameters
        ----------
        factor : float
            Every time is multiplied by it.
        unit : str, optional
            The name of the new unit.
        """
        result = self._rescaled(checks.unit_factor(factor))
        result.unit = unit
        return result

    def _rescaled(self, factor: float) -> Self:
        return map_times(self, lambda times: times * factor)

    def to_frame(self) -> "pd.DataFrame":
        """Return the columns as a DataFrame."""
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
        result = self._take(index)
        result._index = None if self._index is None else self._index[index]
        if self._lines is not None:
            result._lines = self._lines[index]
        if self.covariates is not None:
            result.covariates = self.covariates.iloc[index].reset_index(drop=True)
        return result

    def __iter__(self) -> Iterator[Any]:
        return iter(np.asarray(self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and all(map(np.array_equal, self._compared(), other._compared()))

    def _compared(self) -> list[Any]:
        """Return what must be equal in equal data."""
        return [getattr(self, name) for name in self._COLUMNS]

    def _describe(self, size: str, kinds: dict[str, np.ndarray]) -> str:
        units = {label: self.count[rows].sum() for label, rows in kinds.items()}
        parts = [f"{number:,} {label}" for label, number in units.items() if number]
        return size + (f" ({', '.join(parts)})" if parts else "")

    def __repr__(self) -> str:
        label, unit = f"{self.name}: " if self.name else "", f", in {self.unit}" if self.unit else ""
        return "\n".join([f"<{type(self).__name__} {label}{self}{unit}>", *self.notes])

    def _repr_html_(self) -> str:
        rows = self.to_frame()
        if self.covariates is not None:
            rows = pd.concat([rows, self.covariates.reset_index(drop=True)], axis=1)
        heading = "".join(f"<p>{html.escape(line)}</p>" for line in repr(self).splitlines())
        return f"<div>{heading}{rows.to_html(max_rows=10, max_cols=20, border=0)}</div>"


def with_columns[D: _Rows](data: D, **columns: np.ndarray) -> D:
    """Return a copy of the data with some columns replaced, unchecked."""
    result = copy.copy(data)
    result._store(**columns)
    return result


def map_times[D: _Rows](data: D, function: Callable[[np.ndarray], np.ndarray]) -> D:
    """Return the data with an increasing function applied to every column of times."""
    return with_columns(data, **{name: function(getattr(data, name)) for name in data._TIMES})


def rows_of_units(data: _Rows) -> np.ndarray:
    """Return the position of each row, as often as its count."""
    return np.repeat(np.arange(len(data)), data.count)


def one_row_per_unit[D: _Rows](data: D) -> D:
    """Return the data with each row repeated as often as its count, so that all counts are 1."""
    if (data.count == 1).all():
        return data
    rows = rows_of_units(data)
    return with_columns(data[rows], count=np.ones_like(rows))


def check_row_order(name: str, values: object, data: _Rows) -> None:
    """Warn if pandas ``values`` have the row labels of the data's times, but in another order."""
    checks.check_order(name, values, data._index)


def from_file[D: _Rows](data: D, file: str, lines: np.ndarray | None) -> D:
    """Have new data remember the line of each row, for `in_file_terms`."""
    data._file, data._lines = file, lines
    return data


def in_file_terms(error: DataError, data: _Rows) -> DataError:
    """Restate an error about rows of ``data`` in lines of the file that they were read from.

    Any other error, and any error about data that did not come from a file, is returned as it is.
    """
    lines, about = data._lines, error.__dict__
    if lines is None or "rows" not in about or np.max(about["rows"]) >= len(lines):
        return error
    return checks.line_error(data._file, lines[about["rows"]], about["problem"], about["advice"])
