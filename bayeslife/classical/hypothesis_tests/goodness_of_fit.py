"""Goodness of fit of a continuous law to a sample."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from ..._text import Displayed
from ...flags import Flags, by_code, hypothesis_tests as doubts
from ...model.causes import check_times_alone
from ...model.likelihood import Likelihood
from ...numerics.arrays import NUMPY, quiet
from ..optimiser import batches
from ..optimiser.losses import anderson_darling, cramer_von_mises, sorted_sample
from . import censored_goodness as censored

if TYPE_CHECKING:
    import pandas as pd

_LABELS = {"ks": "KS", "w_star": "W*", "a_star": "A*", "w2": "W2", "a2": "A2"}


@dataclass(frozen=True, repr=False)
class GoodnessOfFit(Displayed):
    """Distances between a fitted law and the sample. Fields can also be read as ``gof["ks"]``.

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

    def __getitem__(self, name: str) -> float | str | Flags:
        return vars(self)[name]

    @property
    def table(self) -> "pd.DataFrame":
        """The statistics and their p-values as a DataFrame."""
        import pandas as pd

        columns = {
            "statistic": [self[name] for name in _LABELS],
            "p (bootstrap)": [self[f"{name}_p_bootstrap"] for name in _LABELS],
            "p (asymptotic)": [self.ks_p_asymptotic] + [np.nan] * 4,
        }
        return pd.DataFrame(columns, index=list(_LABELS.values()))

    def _parts(self) -> list[Any]:
        note = (
            f"The bootstrap ({self.replications} replications) allows for the estimation of the parameters. "
            "The asymptotic p-value does not, and is too large."
        )
        if np.isnan(self.ks_p_asymptotic):
            note = (
                f"The bootstrap ({self.replications} replications) repeats the censoring and allows for the "
                "estimation of the parameters. W*, A* and the asymptotic p-value need a complete sample."
            )
        return [f"Goodness of fit of {self.family}", self.table, note, *self.flags.values()]


def _statistics(likelihood: Likelihood, points: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return KS, W*, A*, W2 and A2 on the first axis, for sorted samples on the last axis of ``x``."""
    n = x.shape[-1]
    with quiet():
        odds, _ = likelihood.form.log_odds(NUMPY, x, likelihood.at(points))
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
        statistics = _statistics(likelihood, surface.to_standard(minima.point), samples)
        yield statistics[:, np.isfinite(samples).all(axis=1)]


def assess(
    likelihood: Likelihood, method: str, point: np.ndarray, replications: int, rng: np.random.Generator
) -> GoodnessOfFit:
    """Return the statistics at ``point``, with p-values from samples of that law, each estimated again."""
    advice = "Compare est.incidence(t) with bl.aalen_johansen(data) instead."
    check_times_alone(likelihood.family, likelihood.data, "gof", advice)
    one_law = not (likelihood.is_paired or likelihood.design or likelihood.family.discrete)
    if one_law and not likelihood.data.is_complete:
        observed, asymptotic = censored.distances(likelihood, point, censored.check(likelihood)), np.nan
        draws = censored.simulated(likelihood, point, replications, rng)
    else:
        x = sorted_sample(likelihood, "gof", censored.advice())
        observed = _statistics(likelihood, point, x)
        asymptotic = float(special.kolmogorov(np.sqrt(x.size) * observed[0]))
        draws = _simulated(likelihood, method, point, replications, rng)
    simulated = np.hstack([np.empty((5, 0)), *draws])
    simulated = simulated[:, np.isfinite(simulated[0])]
    used, exceed = simulated.shape[1], (simulated >= observed[:, None] * (1 - 1e-9)).sum(axis=1)
    p = np.where(np.isnan(observed) | (used == 0), np.nan, (exceed + 1) / (used + 1))
    flags = by_code(doubts.lost_samples(replications - used, replications)) if used < replications else {}
    numbers: dict[str, Any] = dict(zip(_LABELS, observed.tolist()))
    numbers |= {f"{name}_p_bootstrap": value for name, value in zip(_LABELS, p.tolist())}
    return GoodnessOfFit(
        likelihood.family.name, **numbers, ks_p_asymptotic=asymptotic, replications=used, flags=flags
    )
