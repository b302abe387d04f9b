"""``pm.sample`` on a fit's readable model: slower than our own route, and independent of it."""

from dataclasses import replace

import numpy as np
import pymc as pm
import xarray as xr

from ..._progress import shows_a_bar
from ...model.formulas.spelling import variable_name
from ...model.likelihood import Likelihood
from ...numerics.disk_cache import afresh_if_damaged
from .. import pymc_model
from ..diagnostics import mixing
from ..importance.chain_check import review
from ..importance.marginal_posterior import MarginalPosterior
from ..inference_data import ARVIZ_NAMES, parameters
from .modes import SamplerInit
from .settings import DRAWS, STATS, Sample, Settings

_ACCEPTANCE, _CAREFUL = 0.9, 0.99


def _at_the_mode(model: pm.Model, likelihood: Likelihood, init: SamplerInit) -> dict[str, np.ndarray]:
    """Return the value of each of the model's free variables at the heaviest mode."""
    point = init.joint.evaluate(init.place(np.zeros((1, 1, likelihood.scaling.size))))[0]
    values = parameters(likelihood, init.joint, point)
    return {rv.name: values[rv.name].values[0, 0] for rv in model.free_RVs if rv.name in values}


def _run(likelihood: Likelihood, init: SamplerInit, settings: Settings, rng: np.random.Generator) -> Sample:
    scaling, seed = likelihood.scaling, int(rng.integers(2**32))
    model = pymc_model.build(likelihood, init.joint)

    def run() -> xr.DataTree:
        return pm.sample(
            settings.draws or DRAWS,
            tune=settings.tune or DRAWS,
            chains=settings.chains,
            cores=settings.cores,
            target_accept=settings.target_accept or _ACCEPTANCE,
            initvals=_at_the_mode(model, likelihood, init),
            random_seed=seed,
            progressbar=shows_a_bar(settings.progressbar),
            quiet=not shows_a_bar(settings.progressbar),
            compute_convergence_checks=False,  # the fit has its own, which become flags
            model=model,
        )

    trace = afresh_if_damaged(run)
    posterior, found = trace["posterior"].dataset, trace["sample_stats"].dataset
    if found["diverging"].shape != (settings.chains, settings.draws or DRAWS):
        raise KeyboardInterrupt  # PyMC swallows an interrupt and returns what it has
    names = [*scaling.names, *(name for term in scaling.groups for name in term.effect_names)]
    points = scaling.standard({name: posterior[variable_name(name)].values for name in names})
    # PyMC's own NUTS gives its statistics ArviZ's names.
    stats = {name: found[name if name in found else ARVIZ_NAMES[name]].values for name in STATS}
    return Sample(points, likelihood.total(points), stats, None)


def sample(likelihood: Likelihood, init: SamplerInit, settings: Settings, rng: np.random.Generator) -> Sample:
    """Sample all the rows from near the mode, and once more with more care if the chains need it."""
    result = _run(likelihood, init, settings, rng)
    state = mixing(likelihood.scaling.unconstrained(result.points), result.stats["diverging"])
    careful = replace(
        settings,
        draws=settings.draws or (4 * DRAWS if state.is_slow else None),
        target_accept=settings.target_accept or (_CAREFUL if state.diverges else None),
    )
    if careful != settings:
        result = _run(likelihood, init, careful, rng)
    points = init.joint.ordering.apply(result.points)
    state = mixing(likelihood.scaling.unconstrained(points), result.stats["diverging"])
    space, positions = MarginalPosterior(likelihood, init.joint), init.joint.reparam.from_standard(points)
    gap = review(space, init.peaks, positions, state, False, rng)
    return result._replace(points=points, gap=str(gap or ""))
