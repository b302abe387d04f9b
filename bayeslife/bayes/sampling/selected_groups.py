"""The posterior if a group was seen only because all its members reached entry.

That chance is an integral for each group, which the compiled density cannot hold. So the effects are
integrated out, the other parameters are drawn by independence Metropolis, and the effects given each draw.
"""

import numpy as np

from ...classical.optimiser.loss_surface import Surface
from ...model.likelihood import Likelihood
from ...model.marginal import IntegratedLikelihood
from ..diagnostics import mixing
from ..importance.chain_check import independence_chains
from ..importance.marginal_posterior import MarginalPosterior, at_peaks
from .modes import SamplerInit
from .settings import DRAWS, Sample, Settings

_THINNING = (1, 4, 12)


def sample(likelihood: Likelihood, init: SamplerInit, settings: Settings, rng: np.random.Generator) -> Sample:
    """Sample from near the marginal mode, with more thinning until the chains mix."""
    joint, integrated = init.joint, IntegratedLikelihood(likelihood)
    surface = Surface(integrated, joint.reparam, penalty=lambda points: -joint.evaluate(points)[1])
    space, shape = MarginalPosterior(likelihood, joint), (settings.chains, settings.draws or DRAWS)
    mixture = at_peaks(surface.minimise(init.modes, tolerance=1e-4))
    for thinning in _THINNING:
        mixture = space.explore(mixture, rng).mixture
        positions, stats = independence_chains(space, mixture, shape, thinning, rng)
        shared = joint.reparam.to_standard(positions)
        points = np.concatenate([shared, integrated.marginal.draw_effects(shared, rng)], axis=-1)
        state = mixing(likelihood.scaling.unconstrained(points), stats["diverging"])
        if not state.is_slow or state.draws < DRAWS:  # no thinning makes so few draws enough
            break
    del stats["logp"]
    return Sample(points, likelihood.total(points), stats, None)
