"""Distances between a law and the Kaplan-Meier or Turnbull curve, and their bootstrap."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..._errors import DataError
from ..._spelling import Action
from ...data.containers import Lifetimes
from ...data.nonparametric import survival_curve
from ...data.replicates import repeated
from ...data.rows import rows_of_units
from ...flags import collected
from ...model.compression import collapse
from ...model.likelihood import Likelihood
from ...model.schemes import scheme_of
from ...numerics.arrays import NUMPY, quiet
from ..optimiser import batches

_MOST_UNITS = 200_000
_KINDS = {"exact", "right", "left", "interval", "entry"}


def advice() -> str:
    """Return what to do where the fit cannot be tested."""
    return f"Compare the law with the data's curve instead{Action('see_plot')}."


def _log_survival(likelihood: Likelihood, point: np.ndarray, times: np.ndarray) -> np.ndarray:
    with quiet():
        return likelihood.form.anywhere(NUMPY, "logsf", times, likelihood.at(point))


def distances(likelihood: Likelihood, point: np.ndarray, data: Lifetimes) -> np.ndarray:
    """Return KS, two NaN for W* and A*, W2 and A2, over the times that the data cover.

    The integrals run over u = F(t). The gap between the curves is linear in u between the knots: the data's
    curve is level, or falls across an interval. For a complete sample these are the usual statistics.
    """
    with collected():  # the bootstrap allows for thin risk sets
        curve = survival_curve(data)
    curve = curve.take(np.isfinite(curve.time))
    times = np.column_stack([curve.since, curve.time]).ravel()
    failed = 1.0 - np.column_stack([curve.before, curve.survival]).ravel()
    all_late = scheme_of(data).at_risk.late.all()
    entered = _log_survival(likelihood, point, data.entry.min()) if all_late else 0.0
    log_alive = np.append(0.0, np.minimum(_log_survival(likelihood, point, times) - entered, 0.0))
    failed = np.append(0.0, failed)
    if failed[-1] == 1.0:
        log_alive, failed = np.append(log_alive, -np.inf), np.append(failed, 1.0)
    with quiet():
        u = -np.expm1(log_alive)
        gap, width = failed - u, np.diff(u)
        squares = width * (gap[:-1] ** 2 + gap[:-1] * gap[1:] + gap[1:] ** 2) / 3.0
        # On each piece the gap is at_zero + slope u, which integrates in closed form against 1 / (u (1 - u)).
        level = np.diff(failed) == 0
        rise = np.where(level, 0.0, np.diff(failed) / width)
        at_zero = failed[:-1] - rise * u[:-1]
        at_one = at_zero + rise - 1.0
        early = np.where(at_zero == 0, 0.0, at_zero**2 * np.diff(np.log(u)))
        late = np.where(at_one == 0, 0.0, at_one**2 * np.diff(log_alive))
        counted = (width > 1e-7) | (level & (np.diff(log_alive) < 0))
        weighted = (early - late - (rise - 1.0) ** 2 * width)[counted]
    n = data.n_observations
    return np.array([np.abs(gap).max(), np.nan, np.nan, n * squares.sum(), n * weighted.sum()])


def censored_samples(
    likelihood: Likelihood, point: np.ndarray, rng: np.random.Generator
) -> Iterator[Lifetimes]:
    """Yield samples of the fitted law, censored as the data were. Like the data, each has a failure."""
    data, form, values = likelihood.data, likelihood.form, likelihood.at(point)
    assert isinstance(data, Lifetimes)
    rows, signed = rows_of_units(data), likelihood.scheme.at_risk.origin < 0
    units = Lifetimes.from_intervals(
        data.lower[rows], data.upper[rows], entry=data.entry[rows], signed=signed
    )

    def quantile(odds: np.ndarray) -> np.ndarray:
        with quiet():
            return form.quantile(NUMPY, odds, values)

    def draw(entry: np.ndarray) -> np.ndarray:
        log_alive = _log_survival(likelihood, point, entry) - rng.exponential(size=entry.size)
        return quantile(np.log(-np.expm1(log_alive)) - log_alive)

    for lower, upper in repeated(units, draw, quantile, rng):
        if np.isfinite(upper).any():
            lower = np.where(np.isposinf(lower), units.time.max(), lower)  # cured, and never withdrawn
            yield Lifetimes.from_intervals(lower, upper, entry=units.entry, signed=signed)


def check(likelihood: Likelihood) -> Lifetimes:
    """Return the data, or say why their fit cannot be tested."""
    data = likelihood.data
    assert isinstance(data, Lifetimes)
    if not likelihood.scheme.independent_rows or not {block.kind for block in likelihood.blocks} <= _KINDS:
        raise DataError(f"gof cannot use cutoffs, or subjects with several rows. {advice()}")
    if data.n_observations > _MOST_UNITS:
        raise DataError(f"gof takes at most {_MOST_UNITS:,} observations if some are censored. {advice()}")
    return data


def simulated(
    likelihood: Likelihood, point: np.ndarray, replications: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yield the distances of batches of samples, each from its own estimate, with shape (5, samples)."""
    together = max(1, 500_000 // likelihood.data.n_observations)
    samples = itertools.islice(censored_samples(likelihood, point, rng), replications)
    for batch in itertools.batched(samples, together):
        blocks = [[collapse(b) for b in scheme_of(sample).blocks(likelihood.model)] for sample in batch]
        surface, minima = batches.descend(likelihood, "ml", blocks, point)
        points = surface.to_standard(minima.point)
        yield np.transpose([distances(likelihood, own, sample) for own, sample in zip(points, batch)])
