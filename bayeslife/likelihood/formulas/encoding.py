"""A formula bound to the table on which it was fitted, so that new rows are encoded in the same way."""

import ast
import re
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._errors import DataError
from ..._text import listing
from ...data.checks import reject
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
class Encoding:
    """A formula, the columns of the table that it uses, and the names of the columns that it makes.

    It is plain data: the formula is read only when new rows are encoded.
    """

    formula: str
    frame: Any
    names: tuple[str, ...]

    @cached_property
    def _specification(self) -> Any:
        return _materialise(_parse(self.formula), self.formula, plain_columns(self.frame))[1]

    def matrix(self, covariates: Any) -> np.ndarray:
        """Return the formula's columns for any rows, without the intercept."""
        rows = conform(as_frame(covariates), plain_columns(self.frame))
        return _materialise(self._specification, self.formula, rows)[0][:, 1:]

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "_specification"}


def encode(formula: str, frame: Any) -> tuple[Encoding, np.ndarray]:
    """Bind a formula to a table, and return its columns there, without the intercept."""
    parsed, frame = _parse(formula), frame.copy()
    used = _mentioned(formula, frame)
    for name, column in plain_columns(frame[used]).items():
        frame[name] = column
    matrix, specification = _materialise(parsed, formula, frame)
    intercept, *names = specification.column_names or [None]
    if intercept != "Intercept":
        raise ValueError(f"The intercept belongs to the family and cannot be removed from {formula!r}.")
    return Encoding(formula, frame[used], tuple(names)), matrix[:, 1:]
