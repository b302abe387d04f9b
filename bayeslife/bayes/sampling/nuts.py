"""NUTS through nutpie, repeated with more care until the chains can be trusted."""

from functools import cache, partial

import numpy as np

from ..._progress import Progress
from ...flags.sampling import LEAST_ESS
from ...model.compression import Compression
from ...model.likelihood import Likelihood
from ..diagnostics import mixing
from ..importance.chain_check import Redrawn, review
from ..importance.marginal_posterior import MarginalPosterior
from ..priors.prior import Prior
from . import selected_groups
from .modes import initialize
from .settings import DRAWS, Sample, Settings
from .surrogates import SurrogateLikelihood, largest_error, surrogates

MOST_EXACT_TERMS = 2_000_000
_ATTEMPTS = 6
_MOST_DRAWS = 8000
_APART = 1.1  # an R-hat that suggests chains in different modes, which more draws do not mend
_ACCEPTANCE = (0.85, 0.9, 0.97, 0.995)


def _converge(
    surrogate: SurrogateLikelihood, settings: Settings, rng: np.random.Generator, progress: Progress
) -> Sample:
    from .through_nutpie import run_chains

    run = partial(run_chains, report=progress.update, chains=settings.chains, cores=settings.cores)
    scaling, init = surrogate.likelihood.scaling, surrogate.init
    is_hard = len(scaling.family.parameter_names) > 2 or scaling.groups
    draws, level = settings.draws or DRAWS, 1 if is_hard else 0
    for attempt in range(_ATTEMPTS):
        accept = settings.target_accept or _ACCEPTANCE[level]
        tune, seed = settings.tune or min(max(400, draws // 3), 1500), int(rng.integers(2**32))
        current = surrogate._replace(init=init)
        positions, stats = run(current, draws=draws, tune=tune, seed=seed, target_accept=accept)
        points, log_prior = init.joint.evaluate(positions)
        points, positions = init.joint.ordering.apply(points), init.joint.in_order(positions)
        state = mixing(scaling.unconstrained(points), stats["diverging"])
        # A whitening fitted to the first draws often does more than further draws would.
        rewhiten = not attempt and init.whitening.bends is not None and state.draws >= 1000
        rewhiten = rewhiten and (state.is_slow or state.diverges or state.tail_ess < LEAST_ESS)
        careful = state.diverges and settings.target_accept is None and level + 1 < len(_ACCEPTANCE)
        longer = state.is_slow and settings.draws is None and draws < _MOST_DRAWS and not rewhiten
        last_attempt = not (rewhiten or careful or longer) or attempt + 1 == _ATTEMPTS
        if last_attempt or state.rhat > _APART:
            may_redraw = settings.target_accept is None and state.draws >= 1000
            space = MarginalPosterior(surrogate.whole or surrogate.likelihood, init.joint)
            is_normal = surrogate.whole and space.is_easy  # one mode, and very many rows
            verdict = None if is_normal else review(space, init.peaks, positions, state, may_redraw, rng)
            if last_attempt or isinstance(verdict, Redrawn):
                break
        if careful:
            level += 1
        if longer:
            draws = min(draws * (4 if state.ess < 150 else 2), _MOST_DRAWS)
        last = positions[..., : len(scaling.names)]
        whitening = init.whitening.fitted(last.reshape(-1, last.shape[-1]))
        init = init._replace(whitening=whitening, modes=last[:, -1])
    if isinstance(verdict, Redrawn):
        points, log_prior = init.joint.evaluate(verdict.positions)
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
        from . import through_pymc

        _check_size(exact)
        return through_pymc.sample(exact, initialize(exact, priors), settings, rng)
    if exact.selection:
        return selected_groups.sample(exact, initialize(exact, priors), settings, rng)
    init_for = cache(partial(initialize, priors=priors))
    with Progress(f"Sampling {exact.family.name}", settings.progressbar) as progress:
        for surrogate in surrogates(exact, init_for) if settings.compress else ():
            result = _converge(surrogate, settings, rng, progress)
            error = largest_error(exact, result.points, result.loglik)
            if error <= surrogate.tolerance:
                record = Compression(exact.size, surrogate.likelihood.size, error)
                return result._replace(compression=record)
        _check_size(exact)
        return _converge(SurrogateLikelihood(exact, init_for(exact)), settings, rng, progress)
