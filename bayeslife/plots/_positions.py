"""Failures as the points of a probability plot."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._errors import DataError
from ..data.descriptive import plotting_positions
from ..data.nonparametric import survival_curve
from ._series import Series
from ._style import MODEL, colour, marker, plain, thin

_MOST_POINTS = 600


def positions_of(s: Series, whole: bool = False) -> tuple[np.ndarray, np.ndarray, str]:
    """Return times, the shares failed by then, and a remark if these are only some of them.

    With ``whole``, a share is the top of its step, as a discrete cdf is, and not the middle.
    """
    if s.data is None:
        raise TypeError("A probability plot needs data beside a frozen law: pass [data, law].")
    table = plotting_positions(s.data)
    table = table[table["failures"] > 0.01]  # Turnbull's estimate leaves traces of mass in empty intervals
    time, share = table["time"].to_numpy(), table["cdf"].to_numpy()
    if whole:
        curve = survival_curve(s.data)
        share = 1 - curve.survival[np.searchsorted(curve.time, time)]
        time, share = time[share < 1], share[share < 1]
    if not time.size:
        raise DataError(
            "A probability plot needs failures that mark a share between 0 and 1; there are none."
        )
    kept = thin(time.size, _MOST_POINTS, np.log(share) - np.log1p(-share))
    return time[kept], share[kept], f"{kept.size} of {time.size:,} points" * (kept.size < time.size)


def draw_points(ax: Axes, x: np.ndarray, y: np.ndarray, i: int, label: str, **options: Any) -> None:
    """Draw the points of the i-th series."""
    look: dict[str, Any] = {
        "color": colour(i),
        "markersize": 4.5 if x.size < 120 else 3,
        "gid": MODEL,
    } | options
    ax.plot(x, y, marker(i), markerfacecolor="none", label=plain(label, 40), **look)
