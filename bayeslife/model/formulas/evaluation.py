"""The values of a factor's tree for a table of rows."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._lazy import pd
from ..._text import listing
from ...data.checks import reject
from .expressions import Column, Constant, Contrast, Node, Operation, Option, Transform
from .learning import learn
from .transforms import OFFSETS, ROW_WISE, SCALINGS, TO_CELSIUS, arrhenius, eyring_offset, from_formulaic

# A constant, a pandas column, or formulaic's record of a coded factor or of several columns.
type Value = Any
type Memory = dict[str, dict[str, Any]]

_LARGEST_BASIS = 200
_ARITHMETIC: dict[str, Callable[..., Value]] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "//": np.floor_divide},
    **{"%": np.mod, "**": np.power, "negative": np.negative, "positive": np.positive},
    **{name: function for name, (function, _) in ROW_WISE.items()},
    **TO_CELSIUS,
}
_COMPARISONS: dict[str, Callable[..., Value]] = {
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le},
    **{">": operator.gt, ">=": operator.ge},
}
_LOGIC: dict[str, Callable[..., Value]] = {"&": np.bitwise_and, "|": np.bitwise_or, "^": np.bitwise_xor}
_KEEP_WHOLE = {"+", "-", "*", "//", "%", "**", "negative", "positive", "abs", "square", "minimum", "maximum"}


class Evaluator:
    """Evaluates trees on some ``rows``, which are in the types of `plain_columns`.

    ``memory`` holds what each transform has learned. The fitted rows fill it; later rows only read it.
    Transforms learn from the ``units`` that each row stands for; without them, from the rows.
    """

    def __init__(self, rows: "pd.DataFrame", memory: Memory, units: np.ndarray | None = None) -> None:
        self.rows, self.memory, self.units = rows, memory, units

    def factor(self, node: Node) -> Value:
        """Return the values in a form that formulaic can code and multiply."""
        value = self._value(node)
        if not _is_block(value) and _is_text(value := self._column(value)):
            self._check_levels(node, value)
        return value

    def _check_levels(self, node: Node, column: "pd.Series", stated: Value = None) -> None:
        """Refuse a level that was not ``stated``, or else not fitted. Formulaic would only warn."""
        seen = column.unique().tolist()
        known = self.memory.setdefault(repr(node), {}).setdefault("levels", {*(stated or seen)})
        if strays := [repr(level) for level in seen if level not in known]:
            raise ValueError(f"its levels do not include {listing(strays)}")

    def offset(self, node: Transform) -> np.ndarray:
        """Return what ``offset`` or ``eyring`` adds without a coefficient."""
        options, keywords = self._arguments(node)
        x = self.numbers(node.operand)
        return np.asarray(eyring_offset(x, *options, **keywords) if node.name == "eyring" else x)

    def numbers(self, node: Node) -> "pd.Series":
        """Return one number for each row."""
        return _floats(self._column(self._value(node)))

    def _value(self, node: Node) -> Value:
        match node:
            case Column(name):
                return self.rows[name]
            case Constant(value):
                return value
            case Operation(name, operands):
                return _operate(name, [self._value(operand) for operand in operands])
        return self._transform(node)

    def _column(self, value: Value) -> "pd.Series":
        """Return one value for each row, with no levels but those that occur."""
        column = pd.Series(_single(value), index=self.rows.index)
        return column.cat.remove_unused_categories() if column.dtype == "category" else column

    def _transform(self, node: Transform) -> Value:
        value = self._value(node.operand)
        options, keywords = self._arguments(node)
        if node.name == "C":
            levels = self._column(value)
            reject(levels.isna().to_numpy(), "The level of a factor is not a number (NaN)")
            self._check_levels(node, levels, keywords.get("levels"))
            return from_formulaic("C")(levels, *options, **keywords)
        if not (node.name in SCALINGS and _is_block(value)):
            value = _floats(self._column(value))
        if node.name in OFFSETS:
            return arrhenius(value) if node.name == "eyring" else value
        if node.name not in SCALINGS:
            _check_size(node.name, options, keywords)
        learned = self.memory.setdefault(repr(node), {})  # as nodes, center=1 would equal center=True
        if self.units is not None and not learned:
            learned |= learn(node.name, np.asarray(value, dtype=float), self.units, options, keywords)
        result = from_formulaic(node.name)(value, *options, **keywords, _state=learned)
        return result if _is_block(result) else self._column(result)

    def _arguments(self, call: Transform | Contrast) -> tuple[list[Value], dict[str, Value]]:
        options = [self._option(option) for option in call.options]
        return options, {name: self._option(option) for name, option in call.keywords}

    def _option(self, option: Option) -> Value:
        if option is None:
            return None
        if isinstance(option, tuple):
            return [self._option(item) for item in option]
        if isinstance(option, Contrast):
            options, keywords = self._arguments(option)
            return from_formulaic(option.name)(*options, **keywords)
        value = self._value(option)
        return value.item() if isinstance(value, np.generic) else value


def width(node: Node, value: Value) -> int:
    """Return the most columns that a factor can make."""
    if isinstance(value, dict):
        return len(value)
    if value.ndim == 2:
        return value.shape[1]
    if not has_levels(value):
        return 1
    options = (*node.options, *dict(node.keywords).values()) if isinstance(node, Transform) else ()
    return max([len(pd.unique(getattr(value, "__wrapped__", value))), *map(_longest, options)])


def has_levels(value: Value) -> bool:
    """Whether a factor's values are labels."""
    return not isinstance(value, dict) and value.ndim == 1 and (_is_block(value) or _is_text(value))


def _longest(option: Option) -> int:
    """Return the length of the longest list in an option, such as the levels of ``C``."""
    return max([len(option), *map(_longest, option)]) if isinstance(option, tuple) else 0


def _check_size(name: str, options: list[Value], keywords: dict[str, Value]) -> None:
    """Refuse a basis that would take all the memory or time there is."""
    positions = {"poly": ["degree"], "bs": ["df", "knots", "degree"]}.get(name, ["df", "knots"])
    given = dict(zip(positions, options)) | keywords
    for key in positions:
        size = np.size(given[key]) if key == "knots" and key in given else given.get(key)
        if size is not None and not 0 <= size <= _LARGEST_BASIS:
            raise ValueError(f"{key} must lie between 0 and {_LARGEST_BASIS}")


def _is_block(value: Value) -> bool:
    """Whether the value is several columns, or a factor that ``C`` has coded."""
    return isinstance(value, dict) or hasattr(value, "__formulaic_metadata__") or np.ndim(value) > 1


def _single(value: Value) -> Value:
    if _is_block(value):
        raise ValueError("C, poly and splines make several columns; multiply them with ':' outside brackets")
    return value


def _kind(value: Value) -> str:
    return value.dtype.kind if hasattr(value, "dtype") else np.asarray(value).dtype.kind


def _is_text(value: Value) -> bool:
    return isinstance(value, str) or (hasattr(value, "dtype") and value.dtype.kind not in "fiub")


def _floats(value: Value) -> Value:
    if _is_text(value):
        raise ValueError(f"{getattr(value, 'name', value)!r} holds text or categories, not numbers")
    return value.astype(float) if hasattr(value, "astype") else float(value)


def _operate(name: str, operands: list[Value]) -> Value:
    operands = [_single(operand) for operand in operands]
    if name in _COMPARISONS:
        return _COMPARISONS[name](*operands)
    if name == "+" and all(map(_is_text, operands)):
        return operands[0] + operands[1]
    numbers = [_floats(operand) for operand in operands]  # so that small integers cannot wrap around
    if name == "not":
        return numbers[0] == 0
    if name in _LOGIC:
        if not all(map(_is_whole, numbers)):
            raise ValueError(f"{name} joins truth values, as in (x > 1) {name} (y > 2); a power is x**2")
        result = _LOGIC[name](*(np.multiply(number, 1).astype(np.int64) for number in numbers))
        return result.astype(bool) if all(_kind(operand) == "b" for operand in operands) else result
    result = _ARITHMETIC[name](*numbers)
    from_integers = all(_kind(operand) in "iub" for operand in operands)
    if from_integers and name.removeprefix("np.") in _KEEP_WHOLE and _is_whole(result):
        return result.astype(np.int64)  # so that a level of C(age // 10) is 5, not 5.0
    return result


def _is_whole(numbers: Value) -> bool:
    return bool(np.all((np.abs(numbers) <= 2**53) & (numbers == np.floor(numbers))))
