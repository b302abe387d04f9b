"""Whether a posterior's draws can be trusted: how its chains mix, and whether a spike holds them."""

import numpy as np
import xarray as xr

from ..classical.optimiser.unbounded import spurious_parts, touches_threshold
from ..data.containers import Lifetimes
from ..distributions.composites.structure import is_composite
from ..flags import Flags, by_code, sampling
from ..flags.sampling import Mixing
from ..model.identification import redundancy_flags
from ..model.likelihood import Likelihood
from ..numerics.arrays import quiet

_DRAWS = 100
_MOST_TERMS = 20_000  # with more, no few failures can hold a part


def mixing(points: np.ndarray, diverging: np.ndarray) -> Mixing:
    """Diagnose draws of shape (chain, draw, parameter). A single chain is judged by its two halves."""
    from arviz_stats.base import array_stats

    values = halves = np.moveaxis(points, -1, 0)
    if len(points) == 1:
        halves = values[..., : points.shape[1] // 2 * 2].reshape(len(values), 2, -1)
    with quiet():
        rhat, ess = array_stats.rhat(halves).max(), array_stats.ess(values).min()
        tail = array_stats.ess(values, method="tail", prob=(0.05, 0.95)).min()
    return Mixing(float(rhat), float(ess), float(tail), int(diverging.sum()), diverging.size)


def relative_efficiency(draws: xr.Dataset) -> float:
    """Return the mean effective share of some variables' draws, as ``az.loo`` takes it."""
    from arviz_stats import ess

    if draws.sizes["chain"] == 1:
        return 1.0
    with np.errstate(all="ignore"):
        sizes = np.hstack([np.ravel(v) for v in ess(draws, method="mean").values()])
    return float(np.nan_to_num(sizes.mean() / (draws.sizes["chain"] * draws.sizes["draw"]), nan=1.0))


def mixing_flags(name: str, state: Mixing, missed: str) -> Flags:
    """Return what is wrong with the chains. ``missed`` is what they are known to miss."""
    if state.is_slow or state.diverges:
        return by_code(sampling.not_converged(name, state))
    return by_code(sampling.missed_part(name, missed) if missed else None)


def _first_failure_is_tied(likelihood: Likelihood) -> bool:
    data = likelihood.data
    assert isinstance(data, Lifetimes)
    exact = (data.lower == data.upper) & (data.count > 0)
    time = data.time[exact]
    return bool(time.size) and data.count[exact][time == time.min()].sum() > 1


def part_flags(likelihood: Likelihood, flat: np.ndarray) -> Flags:
    """Flag a family that is not identified, and draws that owe their likelihood to a spike."""
    if not is_composite(likelihood.family):
        return {}
    name, flags = likelihood.family.name, redundancy_flags(likelihood.scaling)
    if likelihood.size > _MOST_TERMS:
        return flags
    points = flat[np.linspace(0, len(flat) - 1, _DRAWS).astype(int)]
    if (share := spurious_parts(likelihood, points).mean()) > 0.5:
        return flags | by_code(sampling.narrow_part(name, float(share)))
    if _first_failure_is_tied(likelihood) and touches_threshold(likelihood, points):
        return flags | by_code(sampling.threshold_on_ties(name))
    return flags
