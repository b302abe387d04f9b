"""A warning for data that PyMC reduces to bare times. Only a family of ours can take them whole."""

import inspect

from .._errors import warn
from .rows import _Rows

_MODELLING = ("pymc", "pytensor", "pymc_extras", "bambi")


def is_bare(data: _Rows) -> bool:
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


def warn_if_flattened(data: _Rows) -> None:
    """Warn, from ``__array__``, if a model is about to take censored or counted rows for single failures."""
    if _asking_package() in _MODELLING and not is_bare(data):
        message = (
            f"PyMC reads only one time from each row of {data}, so censoring, truncation, causes and counts "
            "are dropped, and every row counts as one exact failure. Pass the data themselves to a bayeslife "
            "family, as in bl.Weibull('y', alpha, beta, observed=data), without pm.Data or pm.observe; for a "
            "mixture use g.Mixture. If you model the censoring yourself, pass np.asarray(data)."
        )
        warn({"censoring_dropped": message})
