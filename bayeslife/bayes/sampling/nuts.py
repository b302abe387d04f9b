"""NUTS through nutpie, repeated with more care until the chains can be trusted."""

from functools import cache, partial

import numpy as np

from ..._progress import Progress
from ...likelihood.compression import Compression
from ...likelihood.total import Likelihood
from ..diagnostics import LEAST_ESS, Mixing, mixing
from ..importance.exploration import Space
from ..importance.review import Gap, Redrawn, review
from ..priors.prior import Prior
from .modes import Sketch, chart_for, sketch
from .settings import DRAWS, Sample, Settings
from .stand_ins import StandIn, largest_error, stand_ins

MOST_EXACT_TERMS = 2_000_000
_ATTEMPTS = 6
_MOST_DRAWS = 8000
_APART = 1.1  # an R-hat that suggests chains in different modes, which more draws do not mend
_ACCEPTANCE = (0.85, 0.9, 0.97, 0.995)


def _run(
    stand_in: StandIn, settings: Settings, draws: int, accept: float, seed: int, progress: Progress
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return positions in the target's chart, and nutpie's statistics."""
    from .handover import run_chains

    positions, stats = run_chains(
        stand_in.density(),
        stand_in.likelihood.scaling.size,
        stand_in.guide.start,
        progress.update,
        draws=draws,
        tune=settings.tune or min(max(400, draws // 3), 1500),
        chains=settings.chains,
        cores=settings.cores,
        seed=seed,
        target_accept=accept,
    )
    return stand_in.guide.place(positions), stats


def _guide(likelihood: Likelihood, priors: dict[str, Prior]) -> Sketch:
    return sketch(likelihood, chart_for(likelihood, priors))


def _review(
    stand_in: StandIn, positions: np.ndarray, state: Mixing, may_redraw: bool, rng: np.random.Generator
) -> Redrawn | Gap | None:
    space = Space(stand_in.whole or stand_in.likelihood, stand_in.guide.target)
    if stand_in.whole and space.is_easy:  # one mode, and so many rows that it is all but normal
        return None
    return review(space, stand_in.guide.peaks, positions, state, may_redraw, rng)


def _through_pymc(exact: Likelihood, guide: Sketch, settings: Settings, rng: np.random.Generator) -> Sample:
    from . import through_pymc

    result = through_pymc.sample(exact, guide, settings, rng)
    result = result._replace(points=guide.target.ordering.apply(result.points))
    state = mixing(exact.scaling.unconstrained(result.points), result.stats["diverging"])
    verdict = _review(StandIn(exact, guide), guide.target.chart.enter(result.points), state, False, rng)
    return result._replace(gap=str(verdict or ""))


def _converge(stand_in: StandIn, settings: Settings, rng: np.random.Generator, progress: Progress) -> Sample:
    scaling, guide = stand_in.likelihood.scaling, stand_in.guide
    draws, level = settings.draws or DRAWS, int(len(scaling.family._parameters) > 2 or bool(scaling.groups))
    for attempt in range(_ATTEMPTS):
        accept = settings.target_accept or _ACCEPTANCE[level]
        seed = int(rng.integers(2**32))
        positions, stats = _run(stand_in._replace(guide=guide), settings, draws, accept, seed, progress)
        points, log_prior = guide.target.evaluate(positions)
        points, positions = guide.target.ordering.apply(points), guide.target.in_order(positions)
        state = mixing(scaling.unconstrained(points), stats["diverging"])
        # A frame fitted to the first draws often does more than further draws would.
        reframe = not attempt and guide.frame.bends is not None and state.draws >= 1000
        reframe = reframe and (state.is_slow or state.diverges or state.tail_ess < LEAST_ESS)
        careful = state.diverges and settings.target_accept is None and level + 1 < len(_ACCEPTANCE)
        longer = state.is_slow and settings.draws is None and draws < _MOST_DRAWS and not reframe
        last_attempt = not (reframe or careful or longer) or attempt + 1 == _ATTEMPTS
        if last_attempt or state.rhat > _APART:
            may_redraw = settings.target_accept is None and state.draws >= 1000
            verdict = _review(stand_in, positions, state, may_redraw, rng)
            if last_attempt or isinstance(verdict, Redrawn):
                break
        level += careful
        draws = min(draws * (4 if state.ess < 150 else 2), _MOST_DRAWS) if longer else draws
        last = positions[..., : len(scaling.names)]
        guide = guide._replace(frame=guide.frame.fitted(last.reshape(-1, last.shape[-1])), modes=last[:, -1])
    if isinstance(verdict, Redrawn):
        points, log_prior = guide.target.evaluate(verdict.positions)
        stats, verdict = stats | verdict.stats, None
    return Sample(points, stats.pop("logp") - log_prior, stats, None, str(verdict or ""))


def _check_size(exact: Likelihood) -> None:
    if exact.size > MOST_EXACT_TERMS:
        raise ValueError(
            f"Sampling {exact.size:,} terms that cannot be compressed would take hours; the limit is "
            f"{MOST_EXACT_TERMS:,}. Use bl.estimate, whose intervals are as good at this size, or a "
            "subsample."
        )


def sample(
    exact: Likelihood, priors: dict[str, Prior], settings: Settings, rng: np.random.Generator
) -> Sample:
    """Sample on the coarsest version of the likelihood that proves accurate at the draws."""
    if settings.sampler == "pymc":
        _check_size(exact)
        return _through_pymc(exact, _guide(exact, priors), settings, rng)
    guide_for = cache(partial(_guide, priors=priors))
    with Progress(f"Sampling {exact.family.name}", settings.progressbar) as progress:
        for stand_in in stand_ins(exact, guide_for) if settings.compress else ():
            result = _converge(stand_in, settings, rng, progress)
            error = largest_error(exact, result.points, result.loglik)
            if error <= stand_in.tolerance:
                record = Compression(exact.size, stand_in.likelihood.size, error)
                return result._replace(compression=record)
        _check_size(exact)
        return _converge(StandIn(exact, guide_for(exact)), settings, rng, progress)
