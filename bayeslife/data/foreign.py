"""Data from other libraries, and data on their way into PyMC. None of these libraries is imported here."""

import inspect
import sys
from collections.abc import Iterator, Mapping
from itertools import takewhile
from types import FrameType
from typing import TYPE_CHECKING, Any

import numpy as np

from .._lazy import pd
from ..flags import data as doubts, warn

if TYPE_CHECKING:
    import bayeslife as bl

_MODELLING = ("pymc", "pytensor", "pymc_extras", "bambi")
_OPEN_ENDS = {"lower": -np.inf, "upper": np.inf}


def is_instance(value: object, module: str, *names: str) -> bool:
    """Say whether a value is of one of a library's classes, without importing it."""
    library = sys.modules.get(module)
    return library is not None and isinstance(value, tuple(getattr(library, name) for name in names))


def as_pandas(value: Any) -> Any:
    """Return a table or a column of polars or Arrow as one of pandas, and anything else as it is.

    An Enum or a dictionary becomes a category with the same order.
    """
    if is_instance(value, "polars", "LazyFrame"):
        value = value.collect()
    if is_instance(value, "polars", "DataFrame"):
        return pd.DataFrame({column.name: as_pandas(column) for column in value.get_columns()})
    if is_instance(value, "polars", "Series"):
        if not is_instance(value.dtype, "polars", "Enum"):
            return pd.Series(value.to_numpy(), name=value.name)
        levels = pd.CategoricalDtype(value.dtype.categories.to_list(), ordered=True)
        return pd.Series(value.to_list(), dtype=levels, name=value.name)
    if is_instance(value, "pyarrow", "Table", "RecordBatch", "Array", "ChunkedArray"):
        return value.to_pandas()
    if isinstance(value, pd.DataFrame) and any(map(_is_dictionary, value.dtypes)):
        return pd.concat([as_pandas(column) for _, column in value.items()], axis=1)
    if isinstance(value, pd.Series) and _is_dictionary(value.dtype):
        return as_pandas(value.array.__arrow_array__()).set_axis(value.index).rename(value.name)
    return value


def _is_dictionary(dtype: object) -> bool:
    return is_instance(getattr(dtype, "pyarrow_dtype", None), "pyarrow", "DictionaryType")


def is_censored_data(value: object) -> bool:
    """Say whether a value is a ``scipy.stats.CensoredData``."""
    return is_instance(value, "scipy.stats", "CensoredData")


def censored_ends(data: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the lower and upper ends of a ``CensoredData``: its exact, left, right and interval rows."""
    # SciPy offers no public way to these.
    exact, left, right, interval = data._uncensored, data._left, data._right, data._interval
    lower = np.concatenate([exact, np.full(left.size, -np.inf), right, interval[:, 0]])
    return lower, np.concatenate([exact, left, np.full(right.size, np.inf), interval[:, 1]])


def is_bare(data: "bl.Lifetimes | bl.Pairs") -> bool:
    """Whether the times alone say all that the data do: each is one exact failure of no stated cause."""
    return bool(data.is_complete and (data.count == 1).all() and not getattr(data, "causes", ()))


def _callers() -> Iterator[FrameType]:
    """Yield the frames that led to the ``__array__`` now running, from the nearest that is not NumPy's."""
    frame = inspect.currentframe()
    while frame is not None:
        if (
            _package(frame) != "numpy"
            and frame.f_code.co_name != "__array__"
            and frame.f_globals is not globals()
        ):
            yield frame
        frame = frame.f_back


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__", "").partition(".")[0])


def _censors_alike(call: Mapping[str, Any], data: Any) -> bool:
    """Whether these are the locals of a ``pm.Censored`` whose bounds censor each row just as the data do."""
    if call.get("cls") is not getattr(sys.modules.get("pymc"), "Censored", ...) or not hasattr(data, "entry"):
        return False
    given = dict(zip(("dist", "lower", "upper"), call.get("args", ()))) | call.get("kwargs", {})
    bounds = (end if given.get(name) is None else given[name] for name, end in _OPEN_ENDS.items())
    lower, upper = (np.asarray(bound.eval() if hasattr(bound, "eval") else bound) for bound in bounds)
    if {lower.shape, upper.shape} - {(), (1,), (len(data),)} or data.causes or data._truncated:
        return False
    same = np.where(data.time == lower, data._origin, data.time) == data.lower
    same &= np.where(data.time == upper, np.inf, data.time) == data.upper
    return bool((same & (data.entry == data._origin) & (data.count == 1)).all())


def warn_if_flattened(data: "bl.Lifetimes | bl.Pairs") -> None:
    """Warn, from ``__array__``, if a model is about to take censored or counted rows for single failures."""
    frames = list(takewhile(lambda frame: _package(frame) in _MODELLING, _callers()))
    if frames and not is_bare(data) and not any(_censors_alike(frame.f_locals, data) for frame in frames):
        warn(doubts.censoring_dropped(str(data)))
