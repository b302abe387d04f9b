"""Times that differ only by round-off, such as 0.3 and 0.1 + 0.2."""

import numpy as np

from .containers import Data, Pairs

_ROUND_OFF = 1e-10  # relative; enough for a difference of two numbers 100,000 times as large
_SINGLE_PRECISION = 2e-7


def merged(times: np.ndarray) -> np.ndarray:
    """Return the times, with those that differ only by round-off made equal."""
    values, position = np.unique(times, return_inverse=True)
    whole = values == np.round(values)
    with np.errstate(invalid="ignore"):
        close = np.diff(values) <= _ROUND_OFF * np.minimum(abs(values[:-1]), abs(values[1:]))
    close &= ~(whole[:-1] & whole[1:])
    if not close.any():
        return times
    group = np.append(0, np.cumsum(~close))
    common = values[np.append(True, ~close)]
    shared = np.unique(group[1:][close])
    common[shared] = [float(f"{value:.12g}") for value in common[shared]]
    return common[group][position].reshape(times.shape)


def round_off_flags(data: Data) -> dict[str, str]:
    """Flag pairs whose failures look simultaneous, but are not equal and so do not count as a tie."""
    if not isinstance(data, Pairs) or data.resolution is not None:
        return {}
    close = np.isclose(data.time1, data.time2, rtol=_SINGLE_PRECISION, atol=0)
    broken = int(data.count[close & data.event1 & data.event2 & ~data.tied].sum())
    if broken * 10_000 < data.n_observations:  # as a large sample holds by chance
        return {}
    return {
        "round_off": f"In {broken:,} of the pairs the two failure times differ only by round-off, so they do "
        "not count as ties and the common shock is underrated. Round the times, or give the step to which "
        "they were recorded: Pairs(..., resolution=step)."
    }
