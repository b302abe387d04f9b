"""Each observation's contribution to WAIC and LOO, without a full matrix of draws by observations.

A small sample is evaluated at every draw. In a large one that matrix has low rank, and some of its columns
give a basis for the rest. Empirical interpolation in that basis gives each observation's posterior mean and
variance from a few draws, and where the variance is small these two fix WAIC and LOO to second order. The
influential observations are evaluated at every draw, with Pareto-smoothed importance sampling (PSIS).
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy import linalg, special

from ...model.schemes.observations import Observations
from ...numerics.arrays import quiet

EVERY_DRAW_UP_TO = 3000  # distinct observations
LEAST_DRAWS = 30  # to fit a Pareto tail
_AT_ONCE = 2_000_000  # numbers in one piece of the matrix
_SMALL_VARIANCE = 2e-3
_TOLERANCE = 5e-4  # of an interpolated log likelihood
_ROUNDS = 3
_INFLUENTIAL = 200  # observations that are always evaluated at every draw


class PointwiseLikelihood(Protocol):
    """All that WAIC and LOO need of a model. They only select and pass on its draws, one to a row."""

    @property
    def observations(self) -> Observations:
        """The observations, in sets of equal ones."""

    def per_observation(self, draws: np.ndarray, rows: np.ndarray, /) -> np.ndarray:
        """Return the log likelihood, by draw, of the observations that ``rows`` stand for."""


class Pointwise(NamedTuple):
    """For one observation of each set. ``pareto_k`` is NaN where the weights are too even to need it."""

    lppd: np.ndarray
    variance: np.ndarray
    loo: np.ndarray
    pareto_k: np.ndarray


def smoothable(matrix: np.ndarray) -> np.ndarray:
    """Return (draws, rows) terms that ArviZ accepts.

    It refuses a row that is the same in every draw, as one censored at 0 is. Such zeros become distinct
    numbers below 1e-290, which change no sum.
    """
    zero = ~matrix.any(axis=0)
    matrix[:, zero] = -1e-300 * np.arange(len(matrix))[:, None]
    return matrix


def log_mean(terms: np.ndarray) -> np.ndarray:
    """Return the log of the mean of exp(terms) over the draws, which are on the first axis."""
    with quiet():
        return special.logsumexp(terms, axis=0) - np.log(len(terms))


def waic_terms(terms: np.ndarray, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Return the log predictive density and the variance of ``terms``, of shape (draws, observations).

    ``weights`` sum to 1 over the draws on their last axis. Each row of them gives a row of results.
    """
    with quiet():
        if weights is None:
            return log_mean(terms), terms.var(axis=0, ddof=1)
        top, centred = terms.max(axis=0), terms - terms.mean(axis=0)
        return np.log(weights @ np.exp(terms - top)) + top, weights @ centred**2 - (weights @ centred) ** 2


def psis(terms: np.ndarray, r_eff: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """Return the smoothed log weights that leave out ``terms``, by draw on the last axis, and their Pareto k.

    A stuck chain can fill the whole tail with one value. The weights then stay as they are, and k is inf.
    """
    from arviz_stats.base import array_stats

    try:
        return array_stats.psislw(terms, r_eff=r_eff)
    except ValueError:
        if terms.ndim == 1:
            return special.log_softmax(-terms), np.array(np.inf)
    log_weights, pareto_k = zip(*(psis(row, r_eff) for row in terms))
    return np.array(log_weights), np.array(pareto_k)


def psis_loo(terms: np.ndarray, r_eff: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """Return the leave-one-out log density and the Pareto k of each column of finite, varying ``terms``."""
    by_row = np.ascontiguousarray(terms.T)
    with quiet():
        log_weights, pareto_k = psis(by_row, r_eff)
        return special.logsumexp(log_weights + by_row, axis=1), pareto_k


def loo_change(terms: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return how much ``weights`` on the draws change each leave-one-out log density; see `waic_terms`.

    It is by truncated importance sampling. Add it to the unweighted values, which may come from refits.
    """
    with quiet():
        log_ratios = np.minimum(-terms, special.logsumexp(-terms, axis=0) - np.log(len(terms)) / 2)
        ratios, products = (np.exp(v - v.max(axis=0)) for v in (log_ratios, log_ratios + terms))
        unweighted = np.log(products.sum(axis=0) / ratios.sum(axis=0))
        return np.log((weights @ products) / (weights @ ratios)) - unweighted


def _from_every_draw(
    model: PointwiseLikelihood, draws: np.ndarray, rows: np.ndarray, r_eff: float
) -> np.ndarray:
    """Return the fields of `Pointwise` and then the mean log likelihood, with a column for each row."""
    pieces = []
    for some in np.array_split(rows, 1 + rows.size * len(draws) // _AT_ONCE):
        terms = np.asfortranarray(smoothable(model.per_observation(draws, some)))
        loo, pareto_k = terms.min(axis=0), np.full(some.size, np.nan)
        varies = np.isfinite(terms).all(axis=0) & (loo < terms.max(axis=0))
        if len(draws) < LEAST_DRAWS:  # plain importance sampling, marked as unreliable
            loo, pareto_k = -log_mean(-terms), np.full(some.size, np.inf)
        elif varies.any():
            loo[varies], pareto_k[varies] = psis_loo(terms.T[varies].T, r_eff)
        pieces.append([*waic_terms(terms), loo, pareto_k, terms.mean(axis=0)])
    return np.concatenate(pieces, axis=1)


def _typical_rows(
    sd: np.ndarray, parameters: int, groupings: Sequence[np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    """Choose the rows for a basis: some at random, more by their variance, and three of each group.

    The variances of the rows of a level add up to about 1, so a rare level gets as many as a common one.
    """
    size = max(100, min(parameters**2, 1200), 4 * parameters)
    variance = np.nan_to_num(sd**2, nan=0.0, posinf=0.0) + 1e-300
    chosen = [rng.integers(sd.size, size=size // 2), rng.choice(sd.size, size, p=variance / variance.sum())]
    for codes in groupings:
        order = rng.permutation(sd.size)
        for _ in range(3):
            first = np.unique(codes[order], return_index=True)[1]
            chosen.append(order[first])
            order = np.delete(order, first)
    return np.unique(np.concatenate(chosen))


def _basis(terms: np.ndarray) -> np.ndarray:
    """Return a constant and the principal components of the columns of ``terms``, scaled to unit variance."""
    sample = np.nan_to_num(terms, neginf=0.0)
    sample -= sample.mean(axis=0)
    sample /= np.maximum(np.linalg.norm(sample, axis=0), 1e-150)
    sizes, directions = np.linalg.eigh(sample.T @ sample)
    kept = sizes > 1e-7 * sizes[-1]
    components = sample @ (directions[:, kept] / np.sqrt(sizes[kept] / (len(terms) - 1)))
    return np.column_stack([np.ones(len(terms)), components])


def _moments(
    model: PointwiseLikelihood, draws: np.ndarray, rows: np.ndarray, groupings: Sequence[np.ndarray] = ()
) -> np.ndarray:
    """Return each row's posterior mean and variance, from a few draws chosen by empirical interpolation.

    The interpolation is tested at other draws. Rows that fail extend the basis for another round, and those
    that still fail get a variance of NaN.
    """
    rng = np.random.default_rng(0)
    tests = np.linspace(0, len(draws) - 1, 3).astype(int)
    with quiet():
        exact = model.per_observation(draws[tests], rows)
        typical = _typical_rows(exact.std(axis=0), draws.shape[1], [codes[rows] for codes in groupings], rng)
    result, todo = np.empty((2, rows.size)), np.arange(rows.size)
    for _ in range(_ROUNDS):
        basis = _basis(model.per_observation(draws, rows[typical]))
        chosen = linalg.qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]]
        to_coefficients = np.linalg.pinv(basis[chosen])
        for some in np.array_split(todo, 1 + todo.size * chosen.size // _AT_ONCE):
            with quiet():
                coefficients = to_coefficients @ model.per_observation(draws[chosen], rows[some])
                variance = (coefficients[1:] ** 2).sum(axis=0)
                error = np.abs(basis[tests] @ coefficients - exact[:, some]).max(axis=0)
                result[:, some] = coefficients[0], np.where(error <= _TOLERANCE, variance, np.nan)
        todo = np.flatnonzero(np.isnan(result[1]))
        if todo.size <= _INFLUENTIAL:
            break
        typical = np.union1d(typical, rng.choice(todo, min(todo.size, typical.size // 2), replace=False))
    return result


def contributions(
    model: PointwiseLikelihood,
    draws: np.ndarray,
    loglik: np.ndarray,
    r_eff: float,
    groupings: Sequence[np.ndarray] = (),
) -> Pointwise:
    """Return the contributions, given the draws of all chains and the total log likelihood at each.

    ``groupings`` give each row's group, where groups have effects of their own. They only save time.
    """
    rows, counts = model.observations.rows, model.observations.counts
    if rows.size <= EVERY_DRAW_UP_TO:
        return Pointwise(*_from_every_draw(model, draws, rows, r_eff)[:4])
    mean, variance = _moments(model, draws, rows, groupings)
    influential = ~(variance < _SMALL_VARIANCE)
    influential[np.argpartition(-variance, _INFLUENTIAL)[:_INFLUENTIAL]] = True
    table = np.array([mean + variance / 2, variance, mean - variance / 2, np.full(rows.size, np.nan), mean])
    table[:, influential] = _from_every_draw(model, draws, rows[influential], r_eff)
    lppd, variance, loo, pareto_k, mean = table
    if np.isfinite(mean).all() and not influential.all():  # the sum of the means is known exactly
        correction = (loglik.mean() - counts @ mean) / counts[~influential].sum()
        lppd[~influential] += correction
        loo[~influential] += correction
    return Pointwise(lppd, variance, loo, pareto_k)
