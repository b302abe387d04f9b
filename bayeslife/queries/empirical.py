"""What the data say without a model, in the forms that plots hold against a model's curves."""

import numpy as np

from .._errors import DataError
from .._types import Member
from ..data.containers import Data, Lifetimes, Pairs
from ..data.descriptive import plotting_positions
from ..data.nonparametric import Curve, survival_curve
from ..model.schemes import scheme_of


def member_data(data: Pairs, member: Member) -> Lifetimes:
    """Return the lifetimes of one member, or of the first or the last failure."""
    if member == 1 or member == 2:
        return data.member(member)
    if member == "min":
        first = scheme_of(data).at_risk
        time, event = first.lower, first.upper < np.inf
    else:
        time, event = np.maximum(data.time1, data.time2), data.event1 & data.event2
    result = Lifetimes(time, event, count=data.count * (data._missing == 0), signed=bool(time.min() < 0))
    result.unit = data.unit
    return result


def observed_window(data: Data) -> tuple[float, float]:
    """Return the first entry and the last cutoff. Each is infinite unless every unit has one."""
    at_risk, used = scheme_of(data).at_risk, data.count > 0
    entry = float(at_risk.entry[used].min())
    return entry if entry > at_risk.origin else -np.inf, float(at_risk.cutoff[used].max())


def suspensions(data: Lifetimes) -> np.ndarray:
    """Return the distinct times at which a life was censored."""
    return np.unique(data.lower[scheme_of(data).censored])


def has_intervals(data: Lifetimes) -> bool:
    """Tell whether some failure is known only to lie in an interval."""
    return bool((data.event & (data.lower < data.upper) & (data.count > 0)).any())


def estimator(data: Lifetimes) -> str:
    """Return the name of the estimate that `survival_curve` gives."""
    if has_intervals(data):
        return "Turnbull"
    if not scheme_of(data).at_risk.has_cutoff:
        return "Kaplan-Meier"
    return "Efron-Petrosian" if data.entry.min() < data.entry.max() else "Lynden-Bell"


def corners(curve: Curve, low: float, steps: np.ndarray | slice) -> tuple[np.ndarray, np.ndarray]:
    """Return the vertices of some steps of a curve, from ``low`` on. It falls straight across an interval."""
    since = np.where(curve.since > -np.inf, curve.since, np.minimum(low, curve.time))
    x = np.column_stack([since[steps], curve.time[steps]]).ravel()
    y = np.column_stack([curve.before[steps], curve.survival[steps]]).ravel()
    return np.append(min(low, x[0]), x), np.append(1.0, y)


def bin_shares(curve: Curve, edges: np.ndarray, low: float) -> np.ndarray:
    """Return the fall of a survival curve across each bin. Left-censored times lie above ``low``."""
    x, y = corners(curve, low, slice(None))
    return -np.diff(np.interp(np.append(np.nextafter(edges[0], -np.inf), edges[1:]), x, y, left=1.0))


def bin_edges(
    data: Lifetimes, curve: Curve, span: tuple[float, float], log: bool, bins: int | None
) -> np.ndarray:
    """Return the edges of about ``bins`` bins on an axis, such that they respect how times were recorded."""
    (start, end), falls = span, curve.survival < curve.before
    time, since = curve.time[falls], np.maximum(curve.since[falls], start)
    bins = bins or int(np.clip(np.ceil(2 * data.n_failures ** (1 / 3)), 3, 60))
    # Censored units that outlive the last failure show that nothing failed there, so the bins cover them too.
    low, high = max(since[0], start), curve.time[-1] if curve.survival[-1] > 0 else time[-1]
    spaced = np.geomspace if log else np.linspace
    if high <= low:
        return low + np.array([-1, 1]) * 0.02 * (low if log else end - start)
    if has_intervals(data):
        if (time - since).sum() < (high - low) / 2:  # a few steep steps, as from one inspection of each unit
            bins, low = min(bins, max(int((curve.failures > 0.01).sum()) // 2, 2)), start
        # The data cannot say where in an interval its mass lies, so no edge may cut one.
        edges = spaced(low, high, bins + 1)
        cut = np.searchsorted(time, edges).clip(max=time.size - 1)
        nearer = np.where(edges - since[cut] < time[cut] - edges, since[cut], time[cut])
        return np.unique(np.where((edges > since[cut]) & (edges < time[cut]), nearer, edges))
    if log and (time == np.floor(time)).all():  # whole numbers lie in the middle of their bins
        return np.unique(np.append(np.ceil(low) - 0.5, np.floor(spaced(low, high, bins + 1)[1:]) + 0.5))
    step = np.diff(time).min() if time.size > 1 else 0.0
    if not log and step > (high - low) / 2000:
        multiples = (time - low) / step
        if np.allclose(multiples, multiples.round(), rtol=0, atol=1e-6):  # give each bin as many of them
            width = step * max(1, round((high - low) / bins / step))
            return low - step / 2 + width * np.arange((high - low + step / 2) // width + 2)
    return spaced(start if not log and low - start < (high - low) / bins else low, high, bins + 1)


def shares_failed(data: Lifetimes, discrete: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the points of a probability plot: failure times, and the shares failed by then.

    A share is the middle of its step, or for ``discrete`` times the top, as their cdf is.
    """
    table = plotting_positions(data)
    table = table[table["failures"] > 0.01]  # Turnbull's estimate leaves traces of mass in empty intervals
    time, share = table["time"].to_numpy(), table["cdf"].to_numpy()
    if discrete:
        curve = survival_curve(data)
        share = 1 - curve.survival[np.searchsorted(curve.time, time)]
        time, share = time[share < 1], share[share < 1]
    if not time.size:
        raise DataError(
            "A probability plot needs failures that mark a share between 0 and 1; there are none."
        )
    return time, share
