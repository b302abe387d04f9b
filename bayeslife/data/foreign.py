"""Data from other libraries, and data on their way into PyMC. None of these libraries is imported here."""

import inspect
import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from ..flags import data as doubts, warn

if TYPE_CHECKING:
    import bayeslife as bl

_MODELLING = ("pymc", "pytensor", "pymc_extras", "bambi")


def is_instance(value: object, module: str, *names: str) -> bool:
    """Say whether a value is of one of a library's classes, without importing it."""
    library = sys.modules.get(module)
    return library is not None and isinstance(value, tuple(getattr(library, name) for name in names))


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


def _asking_package() -> str:
    """Return the package, other than NumPy, that called the ``__array__`` now running."""
    frame = inspect.currentframe()
    while frame is not None:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package != "numpy" and frame.f_code.co_name != "__array__" and frame.f_globals is not globals():
            return package
        frame = frame.f_back
    return ""


def warn_if_flattened(data: "bl.Lifetimes | bl.Pairs") -> None:
    """Warn, from ``__array__``, if a model is about to take censored or counted rows for single failures."""
    if _asking_package() in _MODELLING and not is_bare(data):
        warn(doubts.censoring_dropped(str(data)))
