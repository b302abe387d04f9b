"""NUTS through nutpie, repeated with more care until the chains can be trusted."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._text import check_whole
from ...likelihood import compression
from ...likelihood.total import Likelihood
from ..diagnostics import LEAST_ESS, mixing
from ..priors.joint import Target
from ..priors.prior import Prior
from .modes import Sketch, sketch

MOST_EXACT_TERMS = 2_000_000
_DRAWS = 1000
_ATTEMPTS = 6
_MOST_DRAWS = 8000
_ACCEPTANCE = (0.85, 0.9, 0.97, 0.995)


@dataclass(frozen=True)
class Settings:
    """How to sample. None leaves the choice, and the right to raise it, to the sampler."""

    draws: int | None = None
    tune: int | None = None
    chains: int = 4
    target_accept: float | None = None
    cores: int | None = None
    progressbar: bool = False
    compress: bool = True

    def __post_init__(self) -> None:
        for name, least in (("draws", 10), ("tune", 1), ("chains", 1), ("cores", 1)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check_whole(name, getattr(self, name), least))
        if self.target_accept is not None and not 0 < self.target_accept < 1:
            raise ValueError(f"target_accept must lie between 0 and 1; got {self.target_accept!r}.")


class Sample(NamedTuple):
    """Draws of shape (chain, draw, coordinate), with the total log likelihood of each."""

    points: np.ndarray
    loglik: np.ndarray
    stats: dict[str, np.ndarray]
    compression: compression.Compression | None


def _run(
    likelihood: Likelihood, guide: Sketch, settings: Settings, draws: int, accept: float, seed: int
) -> tuple[np.ndarray, Any]:
    """Return positions in the target's chart, and nutpie's statistics."""
    from .compiled import density_of
    from .handover import run_chains

    positions, stats = run_chains(
        density_of(likelihood, guide),
        likelihood.scaling.size,
        guide.start,
        lambda done, total: None,
        draws=draws,
        tune=settings.tune or min(max(400, draws // 3), 1500),
        chains=settings.chains,
        cores=settings.cores,
        seed=seed,
        target_accept=accept,
    )
    return guide.place(positions), stats


def _guide(likelihood: Likelihood, priors: dict[str, Prior]) -> Sketch:
    scaling = likelihood.scaling
    failures, paired = likelihood.data.n_failures, likelihood.is_paired
    anchored = len(scaling.family._parameters) > 1 and not scaling.groups and (failures > 0 or not paired)
    return sketch(likelihood, Target.of(scaling, priors, anchored, damped=failures < 3 and not paired))


def _converge(likelihood: Likelihood, guide: Sketch, settings: Settings, rng: np.random.Generator) -> Sample:
    scaling = likelihood.scaling
    draws, level = settings.draws or _DRAWS, int(len(scaling.family._parameters) > 2 or bool(scaling.groups))
    for attempt in range(_ATTEMPTS):
        accept = settings.target_accept or _ACCEPTANCE[level]
        positions, stats = _run(likelihood, guide, settings, draws, accept, int(rng.integers(2**32)))
        points, log_prior = guide.target.evaluate(positions)
        state = mixing(scaling.unconstrained(points), stats["diverging"])
        # A frame fitted to the first draws often does more than further draws would.
        reframe = not attempt and guide.frame.bends is not None and state.draws >= 1000
        reframe = reframe and (state.is_slow or state.diverges or state.tail_ess < LEAST_ESS)
        careful = state.diverges and settings.target_accept is None and level + 1 < len(_ACCEPTANCE)
        longer = state.is_slow and settings.draws is None and draws < _MOST_DRAWS and not reframe
        if not (reframe or careful or longer):
            break
        level += careful
        draws = min(draws * (4 if state.ess < 150 else 2), _MOST_DRAWS) if longer else draws
        last = positions[..., : len(scaling.names)]
        guide = guide._replace(frame=guide.frame.fitted(last.reshape(-1, last.shape[-1])), modes=last[:, -1])
    return Sample(points, stats.pop("logp") - log_prior, stats, None)


def _error(exact: Likelihood, points: np.ndarray, claimed: np.ndarray) -> float:
    """Return the largest error of ``claimed`` at the best draw and at both ends of each main axis."""
    flat, claimed = points.reshape(-1, points.shape[-1]), claimed.ravel()
    scores = np.linalg.svd(flat - flat.mean(axis=0), full_matrices=False)[0]
    chosen = np.unique([claimed.argmax(), *scores.argmin(axis=0), *scores.argmax(axis=0)])
    return float(np.abs(exact.total(flat[chosen]) - claimed[chosen]).max())


def sample(
    exact: Likelihood, priors: dict[str, Prior], settings: Settings, rng: np.random.Generator
) -> Sample:
    """Sample on the coarsest version of the likelihood that proves accurate at the draws."""
    for working in exact.approximations(settings.compress):
        if working is exact:
            break
        guide = _guide(working, priors)
        mode = guide.target.chart.leave(guide.frame.centre)
        if not abs(exact.total(mode) - working.total(mode)) <= 0.7 * compression.TOLERANCE:
            continue  # no need to sample to see that it is too coarse
        result = _converge(working, guide, settings, rng)
        error = _error(exact, result.points, result.loglik)
        if error <= compression.TOLERANCE:
            return result._replace(compression=compression.Compression(exact.size, working.size, error))
    if exact.size > MOST_EXACT_TERMS:
        raise ValueError(
            f"Sampling {exact.size:,} terms that cannot be compressed would take hours; the limit is "
            f"{MOST_EXACT_TERMS:,}. Use bl.estimate, whose intervals are as good at this size, or a "
            "subsample."
        )
    return _converge(exact, _guide(exact, priors), settings, rng)
