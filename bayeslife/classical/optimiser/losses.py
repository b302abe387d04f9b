"""What the estimators other than maximum likelihood minimise, for sorted, complete samples."""

from collections.abc import Callable

import numpy as np

from ..._errors import DataError
from ..._spelling import Option
from ..._text import suggest
from ...distributions.form import Form, Values
from ...model.causes import check_times_alone
from ...model.likelihood import Likelihood
from ...numerics.arrays import NUMPY
from ...numerics.logspace import log1mexp

METHODS = {
    "ml": "maximum likelihood",
    "mps": "maximum product of spacings",
    "ls": "least squares",
    "wls": "weighted least squares",
    "cvm": "minimum Cramer-von Mises distance",
    "ad": "minimum Anderson-Darling distance",
}
_MOST_UNITS = 5_000_000


def check_method(method: str) -> str:
    """Return the estimator's short name."""
    key = {"mle": "ml"}.get(str(method).lower(), str(method).lower())
    if key not in METHODS:
        advice = f"{suggest(key, METHODS)} Choose from {', '.join(METHODS)}."
        raise ValueError(f"Unknown method {method!r}.{advice}")
    return key


def sample_for(likelihood: Likelihood, method: str) -> np.ndarray | None:
    """Return the sorted sample that a method needs; None for maximum likelihood."""
    if method == "ml":
        return None
    advice = f"Use {Option('method', 'ml')}, which can."
    return sorted_sample(likelihood, str(Option("method", method)), advice)


def sorted_sample(likelihood: Likelihood, user: str, advice: str) -> np.ndarray:
    """Return every unit's time in order, or say why ``user`` cannot work on this likelihood."""
    data = likelihood.data
    if likelihood.is_paired or likelihood.design or likelihood.family.discrete:
        what = "pairs" if likelihood.is_paired else "covariates" if likelihood.design else "a discrete family"
        raise DataError(
            f"{user} needs one continuous law of single lifetimes, and cannot use {what}. {advice}"
        )
    check_times_alone(likelihood.family, data, user, advice)
    if not data.is_complete:
        raise DataError(f"{user} cannot use censored or truncated data, and these are {data}. {advice}")
    if data.n_observations > _MOST_UNITS:
        raise DataError(f"{user} takes at most {_MOST_UNITS:,} observations. {advice}")
    return np.sort(np.repeat(np.asarray(data), data.count))


def cramer_von_mises(p: np.ndarray) -> np.ndarray:
    """Return W2 of sorted probabilities on the last axis."""
    n = p.shape[-1]
    return 1 / (12 * n) + ((p - (np.arange(n) + 0.5) / n) ** 2).sum(axis=-1)


def anderson_darling(logcdf: np.ndarray, logsf: np.ndarray) -> np.ndarray:
    """Return A2 of sorted log probabilities on the last axis."""
    n = logcdf.shape[-1]
    weight = (2 * np.arange(n) + 1) / n
    return -n - (weight * logcdf + weight[::-1] * logsf).sum(axis=-1)


def _positions(n: int) -> np.ndarray:
    return np.arange(1, n + 1) / (n + 1)


def _spacings(form: Form, x: np.ndarray, values: Values) -> np.ndarray:
    odds, slope = form.log_odds(NUMPY, x, values)
    logsf = -NUMPY.softplus(odds)
    logcdf, gap = odds + logsf, np.diff(x)
    inner = log1mexp(NUMPY, np.diff(odds)) + logcdf[..., 1:] + logsf[..., :-1]
    if (close := gap <= 1e-9 * np.abs(x[..., 1:])).any():  # a tie counts with the density
        density = (slope + logcdf + logsf)[..., 1:]
        inner = np.where(close, density + np.log(np.where(gap > 0, gap, 1.0)), inner)
    return -(logcdf[..., 0] + inner.sum(axis=-1) + logsf[..., -1])


def cdf(form: Form, x: np.ndarray, values: Values) -> np.ndarray:
    """Return the cdf at times inside the support."""
    return -np.expm1(form.inside(NUMPY, "logsf", x, values))


def _squares(form: Form, x: np.ndarray, values: Values) -> np.ndarray:
    return 6.0 * ((cdf(form, x, values) - _positions(x.shape[-1])) ** 2).sum(axis=-1)


def _weighted_squares(form: Form, x: np.ndarray, values: Values) -> np.ndarray:
    p = _positions(x.shape[-1])
    return ((cdf(form, x, values) - p) ** 2 / (p * (1 - p))).sum(axis=-1)


def _anderson_darling_loss(form: Form, x: np.ndarray, values: Values) -> np.ndarray:
    odds, _ = form.log_odds(NUMPY, x, values)
    logsf = -NUMPY.softplus(odds)
    return anderson_darling(odds + logsf, logsf)


# Each loss is scaled to change about as a negative log likelihood does, so that one set of tolerances serves.
LOSSES: dict[str, Callable[[Form, np.ndarray, Values], np.ndarray]] = {
    "mps": _spacings,
    "ls": _squares,
    "wls": _weighted_squares,
    "cvm": lambda *args: 6.0 * cramer_von_mises(cdf(*args)),
    "ad": _anderson_darling_loss,
}


def conventional(method: str, loss: float, n: int) -> float:
    """Return a loss on the scale on which its objective is usually printed."""
    return loss * {"mps": 1 / (n + 1), "ls": 1 / 6, "cvm": 1 / 6, "wls": n + 2}.get(method, 1.0)


def sandwich(method: str, slopes: np.ndarray) -> np.ndarray:
    """Return the large-sample covariance of a minimum-distance estimate.

    ``slopes`` (..., k, n) is the derivative of the cdf at the sorted sample. Uniform order statistics have
    covariance (min(p, q) - p q) / (n + 2), which cumulative sums apply in linear time.
    """
    n = slopes.shape[-1]
    p = _positions(n)
    weighted = slopes / (p * (1 - p)) if method in ("wls", "ad") else slopes
    tails = np.cumsum(weighted[..., ::-1], axis=-1)
    mean = (weighted * p).sum(axis=-1, keepdims=True)
    meat = (tails @ tails.mT / (n + 1) - mean @ mean.mT) / (n + 2)
    curvature = np.nan_to_num(weighted @ slopes.mT, posinf=0.0, neginf=0.0)
    bread = np.linalg.pinv(curvature, rcond=0.0, hermitian=True)
    return bread @ meat @ bread
