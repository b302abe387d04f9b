"""Covariates and groups: from a formula and a table to a standardised design matrix."""

import ast
import re
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import DataError
from .._text import listing, suggest
from ..data.checks import check_order, reject
from ..distributions.located import INTERCEPT
from .columns import conform, plain_columns

_NUMPY = {
    "log",
    "log1p",
    "log2",
    "log10",
    "exp",
    "expm1",
    "sqrt",
    "abs",
    "square",
    "minimum",
    "maximum",
    "sin",
    "cos",
}
_CALLS = {
    "C",
    "I",
    "Q",
    "center",
    "scale",
    "standardize",
    "poly",
    "bs",
    "cr",
    "cs",
    "cc",
    "log",
    "log2",
    "log10",
}
_CALLS |= {"exp", "exp2", "exp10", "Treatment", "Sum", "Helmert", "Poly", "Diff"}
_MEMBERS = {"np": _NUMPY, "contr": {"treatment", "sum", "helmert", "poly", "diff", "SAS"}}
_SYNTAX = (ast.Expression, ast.Name, ast.Load, ast.Constant, ast.BinOp, ast.UnaryOp, ast.Compare, ast.List)
_SYNTAX += (ast.Tuple, ast.keyword, ast.operator, ast.unaryop, ast.cmpop)  # type: ignore[assignment]


def _is_plain(node: ast.AST) -> bool:
    if isinstance(node, ast.Call):
        return isinstance(node.func, ast.Attribute) or getattr(node.func, "id", None) in _CALLS
    if isinstance(node, ast.Attribute):
        return node.attr in _MEMBERS.get(getattr(node.value, "id", ""), ())
    return isinstance(node, _SYNTAX)


def _parse(formula: str) -> Any:
    """Parse a formula, and allow only arithmetic and known transforms: it may have come from a file."""
    import formulaic

    if not isinstance(formula, str) or "~" in formula.strip().removeprefix("~"):
        raise ValueError(
            f"Give the right-hand side of a formula as text, such as 'age + C(arm)'; got {formula!r}."
        )
    try:
        parsed = formulaic.Formula(formula.strip().removeprefix("~"))
        factors = [factor for part in parsed for factor in part.factors]
    except (formulaic.errors.FormulaicError, SyntaxError, AttributeError) as error:
        raise ValueError(f"The formula {formula!r} cannot be read: {str(error).splitlines()[0]}") from None
    for factor in factors:
        if factor.eval_method.name == "PYTHON":
            tree = ast.parse(re.sub(r"`[^`'\"]*`", "x", factor.expr), mode="eval")
            if not all(_is_plain(node) for node in ast.walk(tree)):
                raise ValueError(
                    f"A formula may hold arithmetic and {', '.join(sorted(_CALLS))}, but not "
                    f"{factor.expr!r}. Compute it as a column of the covariates."
                )
    return parsed


def as_frame(covariates: Any) -> Any:
    """Return a table, a mapping of columns or one row of values as a DataFrame."""
    import pandas as pd

    if isinstance(covariates, pd.Series):
        one_row = not pd.api.types.is_numeric_dtype(covariates.index)
        return pd.DataFrame([covariates.to_dict()]) if one_row else covariates.to_frame()
    if isinstance(covariates, dict) and all(np.ndim(value) == 0 for value in covariates.values()):
        covariates = [covariates]
    return pd.DataFrame(covariates)


def _mentioned(formula: str, frame: Any) -> list[str]:
    return [c for c in frame.columns if re.search(rf"(?<![\w.]){re.escape(str(c))}(?![\w(.])", formula)]


def _materialise(source: Any, formula: str, frame: Any) -> tuple[np.ndarray, Any]:
    """Return the model matrix and its specification, for a parsed formula or an earlier specification."""
    import formulaic

    for name in _mentioned(formula, frame):
        reject(
            frame[name].isna().to_numpy(),
            f"The covariate {name!r} is missing",
            "Fill in or remove these rows.",
        )
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", formulaic.errors.DataMismatchWarning)
            table = source.get_model_matrix(frame.reset_index(drop=True), context={}, na_action="ignore")
        matrix = np.asarray(table, dtype=float)
    except (
        formulaic.errors.FormulaicError,
        formulaic.errors.FormulaicWarning,
        ValueError,
        TypeError,
    ) as error:
        columns = listing(list(frame.columns), 20)
        raise DataError(f"The formula {formula!r} does not fit the covariates ({columns}): {error}") from None
    reject(~np.isfinite(matrix).all(axis=1), f"The formula {formula!r} is not finite")
    return matrix, table.model_spec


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

    @cached_property
    def _specification(self) -> Any:
        return _materialise(_parse(str(self.formula)), str(self.formula), plain_columns(self.frame))[1]

    def new_rows(self, covariates: Any) -> np.ndarray:
        """Return the formula's columns for new rows, centred like ours but on the user's scale."""
        matrix, _ = _materialise(
            self._specification, str(self.formula), conform(as_frame(covariates), plain_columns(self.frame))
        )
        return matrix[:, 1:] - self.means

    def take(self, rows: Any) -> "Design":
        """Return the design of some rows, standardised as before."""
        return replace(self, matrix=self.matrix[rows], codes=None if self.codes is None else self.codes[rows])

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "_specification"}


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
    parsed, frame = _parse(formula), frame.copy()
    used = _mentioned(formula, frame)
    for name, column in plain_columns(frame[used]).items():
        frame[name] = column
    matrix, specification = _materialise(parsed, formula, frame)
    intercept, *names = specification.column_names or [None]
    if intercept != INTERCEPT:
        raise ValueError(f"The intercept holds the scale of time and cannot be removed from {formula!r}.")
    means = np.average(matrix[:, 1:], axis=0, weights=count) if names else np.empty(0)
    centred = matrix[:, 1:] - means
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
    return Design(formula, frame[used], tuple(names), standard, means, scales)
