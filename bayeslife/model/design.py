"""What differs between rows, before any family is chosen: formulas' columns, and membership of groups."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import DataError
from .._text import listing, suggest
from ..data.checks import reject
from ..data.containers import Data
from ..data.rows import check_row_order
from ..distributions.form import TIME
from .formulas.encoding import Encoding, as_frame, encode, missing_rows
from .schemes import scheme_of
from .schemes.observations import row_weights

if TYPE_CHECKING:
    import pandas as pd

Formula = str | Mapping[str, str]
"""The right-hand side for each target. Text alone is that of time."""
DROPPED = "rows were left out for a missing covariate."
Label = str | int | float


@dataclass(frozen=True, eq=False)
class Columns:
    """The columns of one formula, without the intercept, centred by ``means`` and divided by ``scales``.

    The rows count with their ``weights`` in these, and in the columns' correlations.
    """

    target: str
    encoding: Encoding
    matrix: np.ndarray
    means: np.ndarray
    scales: np.ndarray
    weights: np.ndarray

    @cached_property
    def root(self) -> np.ndarray:
        """The triangular R for which R'R is the matrix of the columns' correlations."""
        if not self.means.size:
            return np.empty((0, 0))
        return np.linalg.qr(self.matrix * np.sqrt(self.weights / self.weights.sum())[:, None], mode="r")

    @cached_property
    def inflation(self) -> np.ndarray:
        """How much the other columns widen each coefficient's error: the root of its variance inflation."""
        return np.maximum(np.linalg.norm(np.linalg.pinv(self.root), axis=1), 1.0)

    @cached_property
    def offsets(self) -> np.ndarray | None:
        """What the formula adds to each row without a coefficient, as ``eyring`` does; usually None."""
        return self.encoding.offset(self.encoding.frame) if "eyring" in self.encoding.formula else None

    @cached_property
    def mean_offset(self) -> float:
        """The mean of `offsets`."""
        return 0.0 if self.offsets is None else float(self.weights @ self.offsets / self.weights.sum())

    @property
    def standard(self) -> np.ndarray:
        """The matrix, and after it any offsets, centred."""
        return self._joined(self.matrix, self.offsets, self.mean_offset)

    @property
    def original(self) -> np.ndarray:
        """`standard` on the user's scale."""
        return self._joined(self.matrix * self.scales + self.means, self.offsets, 0.0)

    def new_rows(self, covariates: Any) -> np.ndarray:
        """Return `standard` for other rows."""
        matrix = (self.encoding.matrix(covariates) - self.means) / self.scales
        return self._joined(matrix, self.encoding.offset(covariates), self.mean_offset)

    @staticmethod
    def _joined(matrix: np.ndarray, offsets: np.ndarray | None, centre: float) -> np.ndarray:
        return matrix if offsets is None else np.column_stack([matrix, offsets - centre])


@dataclass(frozen=True, eq=False)
class Grouping:
    """One division of the rows into groups.

    Attributes
    ----------
    column : str or None
        The covariate that holds the labels, if they came with a name.
    codes : numpy.ndarray
        Each row's position in ``labels``.
    """

    target: str
    column: str | None
    labels: tuple[Label, ...]
    codes: np.ndarray


@dataclass(frozen=True, eq=False)
class Design:
    """The formulas and the groupings of a regression."""

    columns: tuple[Columns, ...]
    groupings: tuple[Grouping, ...]

    @property
    def formula(self) -> Formula | None:
        """The formulas as a user would give them."""
        formulas = {part.target: part.encoding.formula for part in self.columns}
        return formulas[TIME] if list(formulas) == [TIME] else formulas or None

    @cached_property
    def frame(self) -> "pd.DataFrame":
        """The covariates that the formulas use."""
        import pandas as pd

        frames = [part.encoding.frame.reset_index(drop=True) for part in self.columns]
        return pd.DataFrame({name: column for frame in frames for name, column in frame.items()})

    @property
    def keys(self) -> list[np.ndarray]:
        """The numbers that make two rows differ."""
        return [*(c for part in self.columns for c in part.matrix.T), *(g.codes for g in self.groupings)]


def make_design(data: Data, formula: Formula | None, covariates: Any, group: Any = None) -> Design | None:
    """Return the design for ``data``, or None if all rows share one law."""
    formulas, groups = formulas_by_target(formula), groups_by_target(group, len(data))
    if not formulas and not groups:
        if covariates is not None:
            raise ValueError(
                "covariates were given without a formula; add one, such as formula='age + C(arm)'."
            )
        return None
    frame = table_for(data, covariates)
    if frame is None and (formulas or any(isinstance(labels, str) for _, labels in groups)):
        raise ValueError(
            "A formula, or a group given by name, needs covariates=, a table with one row per lifetime."
        )
    return Design(
        tuple(
            _columns(target, text, frame, row_weights(scheme_of(data))) for target, text in formulas.items()
        ),
        tuple(_grouping(target, _labels(labels, frame, data)) for target, labels in groups),
    )


def without_missing(
    data: Data, formula: Formula | None, covariates: Any, group: Any, missing: str
) -> tuple[Data, Any, Any]:
    """Return the data, the covariates and the groups; under ``"drop"``, less the rows that lack a value.

    A subject goes whole, as the rest of its rows would tell another story.
    """
    if missing not in ("error", "drop"):
        raise ValueError(f"missing is 'error' or 'drop'; got {missing!r}.")
    frame, groups = (
        table_for(data, covariates) if missing == "drop" else None,
        groups_by_target(group, len(data)),
    )
    if missing == "error" or (frame is None and not groups):
        return data, covariates, group
    import pandas as pd

    lacking = np.zeros(len(data), dtype=bool)
    for text in formulas_by_target(formula).values() if frame is not None else ():
        lacking |= missing_rows(text, frame)
    labels = [(target, _labels(given, frame, data)) for target, given in groups]
    for _, column in labels:
        lacking |= np.asarray(pd.isna(column))
    observation = scheme_of(data).observation
    lacking = np.isin(observation, observation[lacking])
    if not lacking.any():
        return data, covariates, group
    kept, by_target = data[~lacking], defaultdict(list)
    kept.notes = (*data.notes, f"{lacking.sum():,} of {len(data):,} {DROPPED}")
    kept._index = None
    for target, column in labels:
        by_target[target].append(column[~lacking])
    return kept, None if covariates is None or frame is None else frame[~lacking], dict(by_target) or None


def formulas_by_target(formula: Formula | None) -> dict[str, str]:
    """Return what a user passed as ``formula=`` as a dict."""
    if formula is None:
        return {}
    return dict(formula) if isinstance(formula, Mapping) else {TIME: formula}


def groups_by_target(group: Any, length: int) -> list[tuple[str, Any]]:
    """Return each grouping that a user passed as ``group=``: its target, and a column's name or labels."""

    def is_several(given: Any) -> bool:
        if not isinstance(given, list | tuple):
            return False
        names = all(isinstance(item, str) for item in given) and len(set(given)) == len(given) != length
        return names or all(np.ndim(item) == 1 for item in given)

    by_target = {} if group is None else group if isinstance(group, Mapping) else {TIME: group}
    return [
        (target, labels)
        for target, given in by_target.items()
        for labels in (given if is_several(given) else [given])
    ]


def table_for(data: Data, covariates: Any) -> "pd.DataFrame | None":
    """Return the covariates as a table with the data's rows; by default those that came with the data."""
    given = data.covariates if covariates is None else covariates
    if given is None:
        return None
    for name, column in given.items() if isinstance(given, Mapping) else ():
        check_row_order(f"The covariate {name!r}", column, data)
    check_row_order("The covariates", covariates, data)
    frame = as_frame(given)
    if len(frame) != len(data):
        raise DataError(
            f"Unequal lengths: the covariates have {len(frame)} rows, but the data have {len(data)}."
        )
    return frame


def _labels(given: Any, frame: Any, data: Data) -> "pd.Series":
    """Return each row's group, from the name of a column or the labels themselves."""
    import pandas as pd

    if isinstance(given, str):
        if frame is None or given not in frame.columns:
            raise DataError(
                f"The covariates have no column {given!r}.{suggest(given, getattr(frame, 'columns', []))}"
            )
        given = frame[given]
    else:
        check_row_order("The groups", given, data)
    if np.shape(given) != (len(data),):
        raise DataError(f"Unequal lengths: group needs one label for each of the {len(data)} rows.")
    return pd.Series(np.asarray(given), name=getattr(given, "name", None))


def _grouping(target: str, given: "pd.Series") -> Grouping:
    codes, labels = given.factorize(sort=True)
    reject(codes < 0, "The group is missing", "Fill it in, or pass missing='drop'.")
    if len(labels) < 2:
        raise DataError("group has only one level, so there is nothing to pool.")
    column = given.name
    return Grouping(target, column if isinstance(column, str) else None, _plain(labels.tolist()), codes)


def _plain(labels: Sequence[Any]) -> tuple[Label, ...]:
    """Return labels of one type that a file can hold: numbers if all are, or else text."""
    numeric = all(isinstance(label, int | float) and not isinstance(label, bool) for label in labels)
    return tuple(labels) if numeric else tuple(map(str, labels))


def _columns(target: str, formula: str, frame: Any, weights: np.ndarray) -> Columns:
    encoding, matrix = encode(formula, frame)
    if encoding.has_offset and target != TIME:
        raise ValueError(
            f"eyring describes a lifetime, so it belongs in the formula for time, not {target!r}."
        )
    means = weights @ matrix / weights.sum()
    centred = matrix - means
    scales = np.sqrt(weights @ centred**2 / weights.sum())
    constant = scales <= 1e-14 * np.abs(means)
    standard = np.where(constant, 0.0, centred / np.where(constant, 1.0, scales))
    columns = Columns(target, encoding, standard, means, scales, weights)
    own = np.zeros(len(encoding.names))  # the part of each column that earlier ones do not explain
    own[: len(columns.root)] = np.abs(columns.root.diagonal())
    if redundant := [name for name, part in zip(encoding.names, own) if part < 1e-9]:
        raise DataError(
            f"The effect of {listing(redundant)} cannot be estimated: it is constant, or follows from the "
            "other columns. Remove it from the formula."
        )
    return columns
