"""Goodness of fit of a continuous law to a sample."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from ..._errors import DataError
from ..._lazy import pd
from ..._spelling import Action
from ..._text import Displayed, Parts
from ...data.containers import Lifetimes
from ...data.nonparametric import survival_curve
from ...data.replicates import repeated
from ...data.rows import rows_of_units
from ...distributions.form import Form, Values
from ...flags import Flags, by_code, collected, estimates as doubts
from ...model.causes import check_times_alone
from ...model.compression import collapse
from ...model.likelihood import Likelihood
from ...model.schemes import scheme_of
from ...numerics.arrays import NUMPY, quiet
from ..optimiser import batches
from ..optimiser.losses import anderson_darling, cramer_von_mises, sorted_sample

_LABELS = {"ks": "KS", "w_star": "W*", "a_star": "A*", "w2": "W2", "a2": "A2"}
MOST_UNITS = 200_000
_KINDS = {"exact", "right", "left", "interval", "entry"}


@dataclass(frozen=True, repr=False)
class GoodnessOfFit(Displayed):
    """Distances between a fitted law and the sample. Its numbers can also be read as ``gof["ks"]``.

    Under censoring or late entry they are distances from the Kaplan-Meier or Turnbull curve, over the times
    that the data cover. W*, A* and the asymptotic p-value are then NaN.

    Attributes
    ----------
    ks : float
        The Kolmogorov-Smirnov distance.
    w_star, a_star : float
        Chen and Balakrishnan's W* and A*. They standardise first, and so miss errors of location and spread.
    w2, a2 : float
        The plain Cramer-von Mises and Anderson-Darling statistics.
    ks_p_asymptotic : float
        The papers' p-value. It ignores that the parameters were estimated, and is too large.
    ks_p_bootstrap, w_star_p_bootstrap, a_star_p_bootstrap, w2_p_bootstrap, a2_p_bootstrap : float
        Parametric-bootstrap p-values, which allow for estimation. NaN without replications.
    replications : int
    """

    family: str
    ks: float
    w_star: float
    a_star: float
    w2: float
    a2: float
    ks_p_asymptotic: float
    ks_p_bootstrap: float
    w_star_p_bootstrap: float
    a_star_p_bootstrap: float
    w2_p_bootstrap: float
    a2_p_bootstrap: float
    replications: int
    flags: Flags = field(default_factory=dict)

    def __getitem__(self, name: str) -> float:
        return vars(self)[name]

    @property
    def table(self) -> "pd.DataFrame":
        """The statistics and their p-values as a DataFrame."""
        columns = {
            "statistic": [self[name] for name in _LABELS],
            "p (bootstrap)": [self[f"{name}_p_bootstrap"] for name in _LABELS],
            "p (asymptotic)": [self.ks_p_asymptotic] + [np.nan] * 4,
        }
        return pd.DataFrame(columns, index=list(_LABELS.values()))

    def _parts(self) -> Parts:
        note = (
            f"The bootstrap ({self.replications} replications) allows for the estimation of the parameters. "
            "The asymptotic p-value does not, and is too large."
        )
        if np.isnan(self.ks_p_asymptotic):
            note = (
                f"The bootstrap ({self.replications} replications) repeats the censoring and allows for the "
                "estimation of the parameters. W*, A* and the asymptotic p-value need a complete sample."
            )
        return Parts(f"Goodness of fit of {self.family}", [self.table], [note], list(self.flags.values()))


def complete_distances(form: Form, values: Values, x: np.ndarray) -> np.ndarray:
    """Return KS, W*, A*, W2 and A2 on the first axis, for sorted samples on the last axis of ``x``."""
    n = x.shape[-1]
    with quiet():
        odds, _ = form.log_odds(NUMPY, x, values)
        logcdf, logsf = -NUMPY.softplus(-odds), -NUMPY.softplus(odds)
        cdf = np.exp(logcdf)
        ks = np.maximum(np.arange(1, n + 1) / n - cdf, cdf - np.arange(n) / n).max(axis=-1)
        y = np.where(odds < 0, special.ndtri_exp(logcdf), -special.ndtri_exp(logsf))
        y = y - y.mean(axis=-1, keepdims=True)
        y = y / np.sqrt((y * y).sum(axis=-1, keepdims=True) / (n - 1))
        w_star = cramer_von_mises(special.ndtr(y)) * (1 + 0.5 / n)
        a_star = anderson_darling(special.log_ndtr(y), special.log_ndtr(-y)) * (1 + 0.75 / n + 2.25 / n**2)
    return np.array([ks, w_star, a_star, cramer_von_mises(cdf), anderson_darling(logcdf, logsf)])


def _simulated(
    likelihood: Likelihood, method: str, point: np.ndarray, replications: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yield the statistics of batches of complete samples, each from its own estimate."""
    form, values, n = likelihood.form, likelihood.at(point), likelihood.data.n_observations
    together = max(1, 500_000 // n)
    for done in range(0, replications, together):
        odds = np.sort(rng.logistic(size=(min(together, replications - done), n)))
        with quiet():
            samples = form.support.inverse(NUMPY, form.position(NUMPY, odds, values))
        surface, minima = batches.descend(likelihood, method, samples, point)
        statistics = complete_distances(form, likelihood.at(surface.to_standard(minima.point)), samples)
        yield statistics[:, np.isfinite(samples).all(axis=1)]


# Censored samples, which are compared with their Kaplan-Meier or Turnbull curve


def _log_survival(form: Form, values: Values, times: np.ndarray) -> np.ndarray:
    with quiet():
        return form.anywhere(NUMPY, "logsf", times, values)


def censored_distances(form: Form, values: Values, data: Lifetimes) -> np.ndarray:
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
    entered = _log_survival(form, values, data.entry.min()) if all_late else 0.0
    log_alive = np.append(0.0, np.minimum(_log_survival(form, values, times) - entered, 0.0))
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
    ends = data.lower[rows], data.upper[rows]
    units = Lifetimes.from_intervals(*ends, entry=data.entry[rows], signed=signed)

    def quantile(odds: np.ndarray) -> np.ndarray:
        with quiet():
            return form.quantile(NUMPY, odds, values)

    def draw(entry: np.ndarray) -> np.ndarray:
        log_alive = _log_survival(form, values, entry) - rng.exponential(size=entry.size)
        return quantile(np.log(-np.expm1(log_alive)) - log_alive)

    for lower, upper in repeated(units, draw, quantile, rng):
        if np.isfinite(upper).any():
            lower = np.where(np.isposinf(lower), units.time.max(), lower)  # cured, and never withdrawn
            yield Lifetimes.from_intervals(lower, upper, entry=units.entry, signed=signed)


def _simulated_censored(
    likelihood: Likelihood, point: np.ndarray, replications: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yield the distances of batches of samples, each from its own estimate, with shape (5, samples)."""
    together = max(1, 500_000 // likelihood.data.n_observations)
    samples = itertools.islice(censored_samples(likelihood, point, rng), replications)
    for batch in itertools.batched(samples, together):
        blocks = [[collapse(b) for b in scheme_of(sample).blocks(likelihood.model)] for sample in batch]
        surface, minima = batches.descend(likelihood, "ml", blocks, point)
        fitted = zip(map(likelihood.at, surface.to_standard(minima.point)), batch)
        yield np.transpose([censored_distances(likelihood.form, own, sample) for own, sample in fitted])


def assess(
    likelihood: Likelihood, method: str, point: np.ndarray, replications: int, rng: np.random.Generator
) -> GoodnessOfFit:
    """Return the statistics at ``point``, with p-values from samples of that law, each estimated again."""
    data, for_causes = likelihood.data, "Compare est.incidence(t) with bl.aalen_johansen(data) instead."
    check_times_alone(likelihood.family, data, "gof", for_causes)
    advice = f"Compare the law with the data's curve instead{Action('see_plot')}."
    one_law = not (likelihood.design or likelihood.family.discrete)
    if one_law and not data.is_complete:
        assert isinstance(data, Lifetimes)
        if not likelihood.scheme.independent_rows or not {b.kind for b in likelihood.blocks} <= _KINDS:
            raise DataError(f"gof cannot use cutoffs, or subjects with several rows. {advice}")
        if data.n_observations > MOST_UNITS:
            raise DataError(f"gof takes at most {MOST_UNITS:,} observations if some are censored. {advice}")
        observed = censored_distances(likelihood.form, likelihood.at(point), data)
        draws = _simulated_censored(likelihood, point, replications, rng)
    else:
        x = sorted_sample(likelihood, "gof", advice)
        observed = complete_distances(likelihood.form, likelihood.at(point), x)
        draws = _simulated(likelihood, method, point, replications, rng)
    simulated = np.hstack([np.empty((5, 0)), *draws])
    return with_p_values(likelihood.family.name, data.n_observations, observed, simulated, replications)


def with_p_values(
    family: str, n: int, observed: np.ndarray, simulated: np.ndarray, replications: int
) -> GoodnessOfFit:
    """Hold the five statistics against those of simulated samples, which are on the last axis."""
    asymptotic = np.nan if np.isnan(observed[1]) else float(special.kolmogorov(np.sqrt(n) * observed[0]))
    simulated = simulated[:, np.isfinite(simulated[0])]
    used, exceed = simulated.shape[1], (simulated >= observed[:, None] * (1 - 1e-9)).sum(axis=1)
    p = np.where(np.isnan(observed) | (used == 0), np.nan, (exceed + 1) / (used + 1))
    flags = by_code(doubts.lost_samples(replications - used, replications)) if used < replications else {}
    numbers: dict[str, Any] = dict(zip(_LABELS, observed.tolist()))
    numbers |= {f"{name}_p_bootstrap": value for name, value in zip(_LABELS, p.tolist())}
    return GoodnessOfFit(family, **numbers, ks_p_asymptotic=asymptotic, replications=used, flags=flags)
