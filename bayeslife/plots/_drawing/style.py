"""What all plots share: colours, labels, legends, thinning and the axis of time."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.typing import ColorType, LineStyleType
from numpy.typing import ArrayLike

from ..._units import SECONDS, UNITS, as_times
from ...estimands import evenly
from .legends import add_legend, grow_for_legends

type Look = dict[str, Any]
"""Properties of an artist, as matplotlib takes them."""
type Times = ArrayLike | None
"""The range of time to show, or its end."""

# Okabe and Ito's colours without the yellow, and a wine red. Dashes and markers repeat the distinction.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#999933", "#332288")
_DASHES: tuple[LineStyleType, ...] = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "os^Dv<>PX"
_STRENGTHS = ("pa", "kpa", "mpa", "gpa", "psi", "ksi", "bar", "n", "kn", "v", "kv")
_WEAR = ("cycles", "kilocycles", "km", "miles", "revolutions", "operations", "starts", "shocks")
_NEW = "new"  # the gid of a figure that was made for one plot, and so may grow
GREY = "#888888"
MODEL = "model"  # the gid of a model's curve or points


def colour(i: int) -> str:
    return _COLOURS[i % len(_COLOURS)]


def darker(shade: str) -> ColorType:
    """Return a colour that stands out on faint lines of ``shade``."""
    return tuple(0.65 * np.array(to_rgb(shade)) + 0.35 * np.array(to_rgb(ink())))


def dash(i: int) -> LineStyleType:
    return _DASHES[i % len(_DASHES)]


def marker(i: int) -> str:
    return _MARKERS[i % len(_MARKERS)]


def ink() -> ColorType:
    """Return the colour of data, which follows the user's theme."""
    return mpl.rcParams["text.color"]


def plain(text: object, width: int = 48) -> str:
    """Return a user's text, wrapped, in the form that matplotlib shows literally."""
    text = textwrap.fill(str(text), width, max_lines=7, placeholder=" ...")
    return text.replace("$", r"\$") if mpl.rcParams["text.parse_math"] else text


def with_unit(name: str, unit: str, per: bool = False) -> str:
    """Return an axis label such as "Time (hours)" or "Hazard (1 / hours)"."""
    shown = f"1 / {unit}" if per else unit
    return plain(f"{name} ({shown})" if unit else name, 60)


def measured(unit: str) -> str:
    """Return the name of what is measured in a unit. Not every lifetime is a time."""
    words = {UNITS.get(word, word) for word in re.findall(r"[a-z]+", unit.lower())}
    if not words or words & set(SECONDS):
        return "Time"
    return "Life" if words & set(_WEAR) else "Strength" if words & set(_STRENGTHS) else "Value"


def time_label(unit: str, pattern: str = "{}") -> str:
    """Return an axis label such as "Time (hours)", or "Observed strength (GPa)" from "Observed {}"."""
    return with_unit(pattern.format(measured(unit)).capitalize(), unit)


def number(value: float) -> str:
    """Return a number in about four digits."""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}"


def choose[T](name: str, value: T, known: Sequence[object]) -> T:
    """Return ``value``, which must be one of ``known``."""
    if value not in known:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, known))}; got {value!r}.")
    return value


def axes(ax: Axes | None, size: tuple[float, float] | None = None, projection: str | None = None) -> Axes:
    """Return ``ax``, or the axes of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=size, layout="constrained")
    figure.set_gid(_NEW)
    return figure.add_subplot(projection=projection)


def drawn(ax: Axes | None) -> int:
    """Count the models already on the axes, so that a second call goes on with the next colour."""
    return sum(line.get_gid() == MODEL for line in ax.lines) if ax else 0


def finish(
    ax: Axes, xlabel: str, ylabel: str, loc: str = "best", title: str = "", below: float = 0.0
) -> Axes:
    """Label the axes, and add a legend; see `add_legend`."""
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.grid(True, color=GREY, alpha=0.2, linewidth=0.6)
    add_legend(ax, loc, GREY, title, below)
    if (figure := ax.get_figure(root=True)) is not None and figure.get_gid() == _NEW:
        figure.set_gid(None)
        figure.set_figheight(figure.get_figheight() + below / 72)
        grow_for_legends(figure)
    return ax


def note(ax: Axes, *remarks: str) -> None:
    """Write short remarks above the axes, leaving the title free. Empty ones are left out."""
    ax.set_title(plain("; ".join(dict.fromkeys(filter(None, remarks))), 64), loc="right", fontsize="small")


def thin(size: int, most: int, *scales: np.ndarray) -> np.ndarray:
    """Return about ``most`` of ``size`` indices, evenly spread by rank and along each increasing scale."""
    if size <= most:
        return np.arange(size)
    share = most // (1 + len(scales))
    picks = [evenly(size, share)]
    picks += [np.searchsorted(s, np.linspace(s[0], s[-1], share)).clip(max=size - 1) for s in scales]
    return np.unique(np.concatenate(picks))


def _with_exponent(value: float) -> str:
    return np.format_float_scientific(value, 4, trim="-", exp_digits=1).replace("+", "")


def log_axis(ax: Axes, which: str, low: float, high: float) -> None:
    """Make an axis logarithmic, with plain numbers that do not crowd."""
    getattr(ax, f"set_{which}scale")("log")
    axis, decades = getattr(ax, f"{which}axis"), np.log10(high) - np.log10(low)
    short = 1e-3 <= low < high < 1e6  # numbers that need no exponent
    axis.set_minor_formatter(ticker.NullFormatter())
    if decades < 0.5:
        axis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(ticker.ScalarFormatter())
        return
    if decades < 1.0:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 3, 5, 7)))
    elif decades < 2.5:
        has_room = decades < (2.0 if short else 1.3)
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if has_room else (1, 3)))
    if short:
        axis.set_major_formatter(lambda x, _: f"{x:g}")
    elif decades < 2.5:
        axis.set_major_formatter(lambda x, _: _with_exponent(x))


@dataclass(frozen=True)
class Span:
    """The times that a plot shows."""

    low: float
    high: float
    log: bool

    @classmethod
    def between(cls, times: Times, unit: str = "") -> "Span":
        """Return the range of the times that a user gives, with durations converted to ``unit``."""
        ends = as_times(times, unit)
        if not (ends.ndim == 1 and ends.size > 1 and np.isfinite(ends).all() and ends[0] < ends[-1]):
            raise ValueError(f"times is a range such as (0, 5); got {times!r}.")
        return cls(float(ends.min()), float(ends.max()), False)

    def changed_to(self, times: Times, unit: str, log: bool | None) -> "Span":
        """Return the range that a user asks for instead of this one, if any. A single time is its end."""
        if times is None:
            return self
        if not np.ndim(times):
            if not self.low < (end := float(as_times(times, unit))) < np.inf:
                raise ValueError(f"times must end after {self.low:g}, and be finite; got {times!r}.")
            return replace(self, high=end)
        asked = self.between(times, unit)
        if not (log or (self.log and asked.low > 0)):
            return asked
        if asked.high <= 0:
            raise ValueError("A logarithmic axis needs positive times.")
        return Span(asked.low if asked.low > 0 else min(self.low, asked.high / 10), asked.high, True)

    @classmethod
    def of(cls, samples: Sequence[np.ndarray], log: bool | None = None, start: float = 0.0) -> "Span":
        """Cover some samples of times, on a log axis if a linear one would squeeze most of them together."""
        times = np.concatenate([np.ravel(sample) for sample in samples])
        times = times[np.isfinite(times)]
        if not times.size:
            raise ValueError("There is no finite time to draw.")
        low, high, positive = float(times.min()), float(times.max()), times[times > 0]
        if log is None:
            log = bool(low >= 0 and positive.size and high > 20 * np.quantile(positive, 0.6))
        if log:
            if low < 0 or not positive.size:
                raise ValueError("A logarithmic axis needs positive times.")
            margin = 0.03 * (np.log(high) - np.log(positive.min())) or 0.1
            return cls(max(positive.min() / np.exp(margin), start), high * np.exp(margin), True)
        width = high - low or abs(high) or 1.0
        if low < 0:
            return cls(low - 0.1 * width, high + 0.05 * width, False)
        low = start if low - start < 2 * width else low - 0.2 * width
        return cls(low, high + 0.04 * ((high - low) or 1.0), False)

    def with_earlier(self, ax: Axes) -> "Span":
        """Return this range, widened to keep in view any models that the axes already show."""
        low, high = ax.get_xlim() if drawn(ax) else (self.low, self.high)
        return replace(self, low=min(self.low, low), high=max(self.high, high))

    def grid(self, size: int = 200, whole: bool = False) -> np.ndarray:
        """Return times that are evenly spaced on the axis."""
        times = (np.geomspace if self.log else np.linspace)(self.low, self.high, size)
        return np.unique(np.floor(times)) if whole else times

    def apply(self, ax: Axes, which: str = "x") -> None:
        """Give an axis this scale and these limits."""
        if self.log:
            log_axis(ax, which, self.low, self.high)
        else:
            axis = getattr(ax, f"{which}axis")
            axis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10]))
            if isinstance(axis.get_major_formatter(), ticker.ScalarFormatter):
                axis.get_major_formatter().set_powerlimits((-3, 6))
        getattr(ax, f"set_{which}lim")(self.low, self.high)
