"""Covariates and groups: from a formula and a table to a standardised design matrix."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._errors import DataError
from .._text import listing, suggest
from ..data.checks import check_order, reject
from .formulas.encoding import Encoding, as_frame, encode


@dataclass(frozen=True)
class Design:
    """What differs between rows: covariates that scale time, and membership of a group.

    Attributes
    ----------
    frame : pandas.DataFrame
        The covariates that the formula uses.
    matrix : numpy.ndarray
        The formula's columns without the intercept, centred by ``means`` and divided by ``scales``.
    codes : numpy.ndarray or None
        Each row's position in ``labels``.
    """

    formula: str | None
    frame: Any
    names: tuple[str, ...]
    matrix: np.ndarray
    means: np.ndarray
    scales: np.ndarray
    labels: tuple[str, ...] = ()
    codes: np.ndarray | None = None

    def new_rows(self, covariates: Any) -> np.ndarray:
        """Return the formula's columns for new rows, centred like ours but on the user's scale."""
        return Encoding(str(self.formula), self.frame, self.names).matrix(covariates) - self.means

    def take(self, rows: Any) -> "Design":
        """Return the design of some rows, standardised as before."""
        return replace(self, matrix=self.matrix[rows], codes=None if self.codes is None else self.codes[rows])


def make_design(data: Any, formula: str | None, covariates: Any, group: Any = None) -> Design | None:
    """Return the design for ``data``, or None if all rows share one law."""
    if formula is None and group is None:
        if covariates is not None:
            raise ValueError(
                "covariates were given without a formula; add one, such as formula='age + C(arm)'."
            )
        return None
    given = data.covariates if covariates is None else covariates
    if given is None and (formula is not None or isinstance(group, str)):
        raise ValueError(
            "A formula, or a group given by name, needs covariates=, a table with one row per lifetime."
        )
    frame = None if given is None else as_frame(given)
    if frame is not None and len(frame) != len(data):
        raise DataError(
            f"Unequal lengths: the covariates have {len(frame)} rows, but the data have {len(data)}."
        )
    check_order("The covariates", covariates, data._index)
    check_order("The groups", group, data._index)
    design = Design(None, None, (), np.empty((len(data), 0)), np.empty(0), np.empty(0))
    if formula is not None:
        design = _from_formula(formula, frame, data.count)
    if group is None:
        return design
    import pandas as pd

    if isinstance(group, str):
        assert frame is not None
        if group not in frame.columns:
            raise DataError(f"The covariates have no column {group!r}.{suggest(group, frame.columns)}")
        group = frame[group]
    if np.shape(group) != (len(data),):
        raise DataError(f"Unequal lengths: group needs one label for each of the {len(data)} rows.")
    codes, labels = pd.factorize(pd.Series(np.asarray(group)), sort=True)
    reject(codes < 0, "The group is missing")
    if len(labels) < 2:
        raise DataError("group has only one level, so there is nothing to pool.")
    return replace(design, labels=tuple(map(str, labels)), codes=codes)


def _from_formula(formula: str, frame: Any, count: np.ndarray) -> Design:
    encoding, matrix = encode(formula, frame)
    names = encoding.names
    means = np.average(matrix, axis=0, weights=count) if names else np.empty(0)
    centred = matrix - means
    scales = np.sqrt(count @ centred**2 / count.sum())
    constant = scales <= 1e-14 * np.abs(means)
    standard = np.where(constant, 0.0, centred / np.where(constant, 1.0, scales))
    own = np.zeros(len(names))  # the part of each column that earlier ones do not explain
    diagonal = np.abs(np.diag(np.linalg.qr(standard[count > 0], mode="r")))
    own[: diagonal.size] = diagonal / np.sqrt(len(standard))
    if redundant := [name for name, part in zip(names, own) if part < 1e-9]:
        raise DataError(
            f"The effect of {listing(redundant)} cannot be estimated: it is constant, or follows from the "
            "other columns. Remove it from the formula."
        )
    return Design(formula, encoding.frame, names, standard, means, scales)
