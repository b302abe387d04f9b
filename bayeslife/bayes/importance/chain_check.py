"""An independent check of the chains, and new draws where they fail it.

Chains can agree with each other and all miss the same part of a posterior, or sit in different modes without
knowing their weights. Importance sampling sees both. Its mixture then serves as the proposal of an
independence Metropolis sampler, which jumps between modes freely.
"""

from typing import NamedTuple

import numpy as np

from ...classical.optimiser.newton import Minima
from ...flags.sampling import Mixing
from ..diagnostics import mixing
from .marginal_posterior import MarginalPosterior, around, at_peaks
from .mixture import Batch, Mixture, adapt, draw
from .weights import Weighted, effective_size

MOST_PARAMETERS = 16
JUMP_RATE = "jump_rate"  # the statistic that only draws by independence Metropolis have
_LEVELS = np.array([0.002, 0.025, 0.16, 0.5, 0.84, 0.975, 0.998])
_INTERVAL = [1, 5]  # the places of the 95% interval among the levels
_SURE = 4.0  # standard errors
_LEAST_GAP = 0.005  # of posterior probability
_FAR = 0.12  # of the width of an interval: more than 400 effective draws of a normal law ever miss an end by
_THINNING = (4, 10, 30)
_WARM_UP = 50
_MOST_TERMS = 400_000_000  # that new draws may cost


class Gap(NamedTuple):
    """Where the chains and the weighted points differ most."""

    parameter: str
    claimed: float  # the probability of some range of it, by the chains
    found: float  # that of the same range, by importance sampling
    is_sure: bool  # whether the difference is beyond the Monte Carlo error of both

    def __str__(self) -> str:
        return (
            f"a range of {self.parameter} that holds {self.claimed:.1%} of the draws holds {self.found:.1%} "
            "of the posterior, by importance sampling"
        )


class Redrawn(NamedTuple):
    """New positions of shape (chain, draw, coordinate), and the statistics of each."""

    positions: np.ndarray
    stats: dict[str, np.ndarray]


def _gap(sample: Weighted, points: np.ndarray, state: Mixing, names: tuple[str, ...]) -> Gap | None:
    """Compare each coordinate's quantiles among the flat ``points`` with the weighted sample."""
    ess = np.nan_to_num(min(state.ess, state.tail_ess, len(points)), nan=10.0)
    gaps = []
    for name, drawn, values in zip(names, points.T, sample.points.T):
        cuts = np.quantile(drawn, _LEVELS)
        below = values <= cuts[:, None]
        found = below @ sample.weights
        error = np.sqrt(np.square(below - found[:, None]) @ np.square(sample.weights) + sample.ess**-2)
        difference = np.abs(found - _LEVELS)
        score = difference / np.sqrt(error**2 + _LEVELS * (1 - _LEVELS) / ess)
        score[difference <= _LEAST_GAP] = 0.0
        ends = sample.quantile(values, _LEVELS[_INTERVAL])
        far = np.abs(cuts[_INTERVAL] - ends) > _FAR * (ends[1] - ends[0])
        if score.max() > _SURE or (far & (difference > 2 * error)[_INTERVAL]).any():
            i = score.argmax()
            shares = (_LEVELS[i], found[i]) if _LEVELS[i] <= 0.5 else (1 - _LEVELS[i], 1 - found[i])
            gaps.append((score[i], Gap(name, *shares, bool(score[i] > _SURE))))
    return max(gaps)[1] if gaps else None


def _refined(
    posterior: MarginalPosterior, batch: Batch, positions: np.ndarray, rng: np.random.Generator
) -> Batch:
    """Adapt further, now also to all that the chains have seen."""
    flat = positions.reshape(-1, positions.shape[-1])
    flat = flat[:: 1 + len(flat) // 2000]
    seen = Mixture.join([(1.0, batch.mixture), *((0.1, around(chain)) for chain in positions)])
    seen = seen.fitted(flat, np.full(len(flat), 1 / len(flat)), steps=3)
    core = Mixture.join([(0.7, batch.mixture), (0.3, seen)])
    size = posterior.affordable(8000)
    return adapt(posterior.log_density, core, posterior.wide(core, rng), size, (2, 6), rng)


def _metropolis(log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return where an independence Metropolis chain is after each of its proposals."""
    weights = log_weights.tolist()
    thresholds = (log_weights + rng.exponential(size=log_weights.size)).tolist()
    visited, current = [], 0
    for proposed, threshold in enumerate(thresholds):
        if threshold >= weights[current]:
            current = proposed
        visited.append(current)
    return np.array(visited)


def independence_chains(
    posterior: MarginalPosterior,
    mixture: Mixture,
    shape: tuple[int, ...],
    thinning: int,
    rng: np.random.Generator,
) -> Redrawn:
    """Return independence Metropolis chains whose proposals come from ``mixture``."""
    chains, draws = shape
    steps, runs = (draws + _WARM_UP) * thinning, []
    for _ in range(chains):
        proposals = draw(posterior.log_density, mixture, steps, rng)
        visited = _metropolis(proposals.log_weights, rng)
        moved = (visited == np.arange(steps)).reshape(-1, thinning).mean(axis=1)[_WARM_UP:]
        kept = visited[thinning - 1 :: thinning][_WARM_UP:]
        runs.append((proposals.points[kept], proposals.log_density[kept], moved))
    positions, log_density, accepted = map(np.array, zip(*runs))
    stats = {"diverging": np.zeros(shape, dtype=bool), JUMP_RATE: accepted, "logp": log_density}
    return Redrawn(positions, stats)


def _redraw(
    posterior: MarginalPosterior, batch: Batch, shape: tuple[int, ...], rng: np.random.Generator
) -> Redrawn | None:
    """Return independence Metropolis chains, thinned until they mix well; None if they do not."""
    chains, draws = shape
    share = effective_size(batch.log_weights) / batch.log_weights.size
    for thinning in _THINNING:
        if chains * (draws + _WARM_UP) * thinning * posterior.likelihood.size > _MOST_TERMS:
            break
        if thinning * share < 2 and thinning < _THINNING[-1]:
            continue
        positions, stats = independence_chains(posterior, batch.mixture, shape, thinning, rng)
        points = posterior.likelihood.scaling.unconstrained(posterior.target.reparam.to_standard(positions))
        state = mixing(points, stats["diverging"])
        if not state.is_slow and state.tail_ess >= 0.25 * chains * draws:
            return Redrawn(positions, stats)
    return None


def review(
    posterior: MarginalPosterior,
    peaks: Minima,
    positions: np.ndarray,
    state: Mixing,
    may_redraw: bool,
    rng: np.random.Generator,
) -> Redrawn | Gap | None:
    """Return new draws if the chains fall short and better can be had, or else what they surely miss.

    The modes (``peaks``) and the chains (``positions``) are in the sampler's coordinates.
    """
    scaling = posterior.likelihood.scaling
    if scaling.groups or scaling.size > MOST_PARAMETERS:
        return None
    points = posterior.target.reparam.to_standard(positions.reshape(-1, scaling.size))

    def gap_to(batch: Batch) -> Gap | None:
        sample = posterior.weighted(batch)
        return _gap(sample, points, state, scaling.names) if sample.ess else None

    batch = posterior.explore(at_peaks(peaks), rng)
    if not posterior.is_easy:  # a part with 1% of the mass must show
        batch = draw(posterior.log_density, batch.mixture, posterior.affordable(6000), rng)
    mixes_badly = may_redraw and (state.is_slow or state.diverges)
    if gap_to(batch) is None and not mixes_badly:
        return None
    batch = _refined(posterior, batch, positions, rng)
    gap = gap_to(batch)
    wanted = (mixes_badly or (gap and may_redraw)) and effective_size(batch.log_weights) >= 200
    if wanted and (redrawn := _redraw(posterior, batch, positions.shape[:2], rng)):
        return redrawn
    return gap if gap and gap.is_sure else None
