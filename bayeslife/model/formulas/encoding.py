"""A formula bound to the table on which it was fitted, so that new rows are encoded in the same way."""

import math
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from textwrap import shorten
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._errors import DataError
from ..._lazy import pd
from ..._spelling import Option
from ..._text import listing, suggest
from ..._types import Table
from ...data.checks import reject
from ...data.foreign import as_pandas
from ...flags import formulas as flags, warn
from .columns import conform, plain_columns, stray_text
from .evaluation import Evaluator, Memory, has_levels, width
from .expressions import Column, Constant, Node, Operation, Transform, walk
from .syntax import MOST_COLUMNS, parse
from .transforms import CUBIC_SPLINES, LEARNED, TO_CELSIUS, signs_of_kelvin

if TYPE_CHECKING:
    from formulaic import ModelSpec


def as_frame(covariates: Any) -> "pd.DataFrame":
    """Return a table, a mapping of columns or one row of values as a DataFrame. Rows match by position."""
    covariates = as_pandas(covariates)
    if isinstance(covariates, pd.Series):
        one_row = not pd.api.types.is_numeric_dtype(covariates.index)
        return pd.DataFrame([covariates.to_dict()]) if one_row else covariates.to_frame()
    if not isinstance(covariates, Mapping):
        return pd.DataFrame(covariates)
    columns = {name: as_pandas(value) for name, value in covariates.items()}
    for name in [name for name, value in columns.items() if np.ndim(value) == 2]:  # a design matrix
        columns |= {f"{name}[{j}]": column for j, column in enumerate(np.asarray(columns.pop(name)).T)}
    lengths = {name: len(value) for name, value in columns.items() if np.ndim(value)}
    if len(set(lengths.values())) > 1:
        sizes = listing([f"{name} has {length}" for name, length in lengths.items()])
        raise DataError(f"Unequal lengths among the covariates: {sizes}.")
    if series := {name: value for name, value in columns.items() if isinstance(value, pd.Series)}:
        index = next(iter(series.values())).index  # or pandas would align them by label
        columns |= {name: value.set_axis(index) for name, value in series.items()}
    return pd.DataFrame(columns if lengths else [columns])


class _Learned(NamedTuple):
    """What the fitted rows have fixed: their types, the transforms' numbers, and the levels and columns."""

    rows: "pd.DataFrame"
    memory: Memory
    layout: "ModelSpec"


@dataclass(frozen=True)
class Encoding:
    """A formula, the columns of the table that it uses, and the names of the columns that it makes.

    It is plain data: means, knots and levels are learned again from ``frame`` when they are first needed.
    Each row then counts with its ``units``, or else once.
    """

    formula: str
    frame: "pd.DataFrame"
    names: tuple[str, ...]
    units: np.ndarray | None = None

    @cached_property
    def _learned(self) -> _Learned:
        learned, _ = _learn(self.formula, _used_columns(self.formula, self.frame), self.units)
        if len(learned.layout.column_names) != 1 + len(self.names):
            raise DataError(f"The formula {self.formula!r} no longer makes {listing(self.names)}. Fit again.")
        return learned

    @property
    def sources(self) -> list[list[Hashable]]:
        """The covariates that each column is made of."""
        factors, found = parse(self.formula).factors, []
        for term, columns in self._learned.layout.term_indices.items():
            nodes = (
                node for part in term.factors if part.expr in factors for node in walk(factors[part.expr])
            )
            found += [[node.name for node in nodes if isinstance(node, Column)]] * len(columns)
        return found[1:]

    def _evaluator(self, covariates: Table) -> Evaluator:
        return Evaluator(conform(as_frame(covariates), self._learned.rows), self._learned.memory)

    def matrix(self, covariates: Table) -> np.ndarray:
        """Return the formula's columns for any rows, without the intercept."""
        return _columns(self.formula, self._evaluator(covariates), self._learned.layout)[0]

    def offset(self, covariates: Table) -> np.ndarray | None:
        """Return what the formula adds in any rows without a coefficient; None if nothing."""
        if not (factors := parse(self.formula).with_offsets):
            return None
        evaluator, total = self._evaluator(covariates), 0.0
        for name, tree in factors.items():
            with _explained(name):
                total += evaluator.offset(tree)
        reject(~np.isfinite(total), f"The formula {self.formula!r} is not finite")
        return np.asarray(total)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "_learned"}


def encode(
    formula: str, frame: "pd.DataFrame", units: np.ndarray | None = None
) -> tuple[Encoding, np.ndarray]:
    """Bind a formula to a table, and return its columns there, without the intercept."""
    used = _used_columns(formula, frame)
    _check_intent(formula, used)
    if units is not None and ((units == 1).all() or not parse(formula).calls(*LEARNED)):
        units = None
    learned, matrix = _learn(formula, used, units)
    _check_temperatures(formula, Evaluator(learned.rows, learned.memory))
    encoding = Encoding(formula, used, tuple(learned.layout.column_names[1:]), units)
    vars(encoding)["_learned"] = learned
    encoding.offset(used)  # refuses bad options now, not at the first prediction
    return encoding, matrix


def missing_rows(formula: str, frame: "pd.DataFrame") -> np.ndarray:
    """Return for each row whether a column that the formula uses is missing there."""
    return _used_columns(formula, frame).isna().any(axis=1).to_numpy(dtype=bool)


def _used_columns(formula: str, frame: "pd.DataFrame") -> "pd.DataFrame":
    """Return the columns that a formula uses, in the table's order and in plain types."""
    names, known = parse(formula).columns, list(frame.columns)
    for name in names:
        if name not in known:
            raise DataError(
                f"The formula {formula!r} uses {name!r}, which is not among the covariates "
                f"({listing(known, 20)}).{suggest(str(name), known)}"
            )
        if known.count(name) > 1:
            raise DataError(f"The covariates have several columns named {name!r}. Rename them.")
    return plain_columns(frame.loc[:, [name in names for name in known]])


def _check_intent(formula: str, rows: "pd.DataFrame") -> None:
    """Speak up where a legal formula cannot be what was meant."""
    parsed = parse(formula)
    if parsed.idle_power:
        warn(flags.idle_power(formula))
    for name, tree in parsed.factors.items():
        if isinstance(tree, Column) and (strays := stray_text(rows[tree.name])):
            warn(flags.stray_text(name, [repr(stray) for stray in strays]))
        if _adds_up_to_one(tree) and parsed.stands_alone(name):
            raise DataError(
                f"The columns of {name} add up to the intercept, so they cannot all be estimated. Write "
                f"{name[:-1]}, constraints='center')."
            )


def _check_temperatures(formula: str, evaluator: Evaluator) -> None:
    """Ask about a temperature of no stated unit that looks like kelvin. With both signs of that, insist."""
    for call in parse(formula).calls("arrhenius", "eyring"):
        operand = call.operand if isinstance(call, Transform) else call.operands[0]
        if isinstance(operand, Constant) or (isinstance(operand, Operation) and operand.name in TO_CELSIUS):
            continue
        name, x = str(operand.name) if isinstance(operand, Column) else "", evaluator.numbers(operand)
        if any(signs := signs_of_kelvin(name, x.to_numpy())):
            question = flags.kelvin(call.name, name, float(x.min()), float(x.max()))
            if all(signs):
                raise DataError(question)
            warn(question)


def _adds_up_to_one(tree: Node) -> bool:
    """Whether a factor is a cubic spline with no option, named or in fifth place, that may constrain it."""
    if not (isinstance(tree, Transform) and tree.name in CUBIC_SPLINES):
        return False
    return len(tree.options) < 5 and not {"constraints", "extrapolation"} & dict(tree.keywords).keys()


def _learn(formula: str, rows: "pd.DataFrame", units: np.ndarray | None) -> tuple[_Learned, np.ndarray]:
    """Encode the fitted rows, and keep what that has taught."""
    from formulaic import ModelSpec

    for name, column in rows.items():
        reject(column.isna().to_numpy(), f"The covariate {name!r} is missing", "Fill in these rows.")
    evaluator = Evaluator(rows.reset_index(drop=True), {}, units)
    blank = ModelSpec(formula=parse(formula).terms, na_action="ignore", output="pandas")
    matrix, layout = _columns(formula, evaluator, blank)
    return _Learned(evaluator.rows, evaluator.memory, layout), matrix


def _columns(formula: str, evaluator: Evaluator, layout: "ModelSpec") -> "tuple[np.ndarray, ModelSpec]":
    """Evaluate each factor ourselves, and let formulaic code the levels and multiply the columns."""
    parsed, values = parse(formula), {}
    for name, tree in parsed.factors.items():
        with _explained(name):
            values[name] = evaluator.factor(tree)
    if layout.structure is None:
        _check_width(formula, values)
    with _explained(formula):
        table = layout.get_model_matrix(evaluator.rows[[]], context=values)
        matrix = table.iloc[:, 1:].to_numpy(dtype=float)
    reject(~np.isfinite(matrix).all(axis=1), f"The formula {formula!r} is not finite")
    return matrix, table.model_spec


def _check_width(formula: str, values: dict[str, Any]) -> None:
    """Refuse what would take formulaic all the memory or time there is."""
    parsed = parse(formula)
    widths = {name: width(parsed.factors[name], value) for name, value in values.items()}
    terms = [[part.expr for part in term.factors if part.expr in values] for term in parsed.terms]
    if sum(math.prod(widths[name] for name in term) for term in terms) > MOST_COLUMNS:
        widest = max(widths, key=widths.__getitem__)
        raise DataError(
            f"The formula makes more than {MOST_COLUMNS:,} columns: {shorten(widest, 80)} alone has "
            f"{widths[widest]:,} levels. Pass labels of groups as {Option('group')}, and numbers as numbers."
        )
    for term in terms:
        if len(single := [name for name in term if widths[name] == 1 and has_levels(values[name])]) > 2:
            raise DataError(
                f"{listing(single)} have one level each, so their interaction cannot be estimated."
            )


@contextmanager
def _explained(part: str) -> Iterator[None]:
    """Turn whatever NumPy, pandas or formulaic make of a part of a formula into a `DataError`."""
    try:
        with np.errstate(all="ignore"):
            yield
    except DataError:
        raise
    except Exception as error:
        raise DataError(f"{part!r} does not fit the covariates: {str(error).rstrip('.')}.") from error
