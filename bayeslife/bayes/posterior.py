"""The `Result` behind a `Fit`: our sampler's draws, their doubts, and all that it takes to sample again."""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from .._errors import NoMaximumError
from ..classical.plateaus import plateaus_differ
from ..classical.point_estimate import PointEstimate, limit_flags
from ..distributions.base import BaseFamily
from ..distributions.custom import formula_flags
from ..estimands import flat
from ..flags import Flags, by_code
from ..model.compression import Compression
from ..model.fitted import FittedModel
from ..model.likelihood import Likelihood
from ..model.schemes.pairs import round_off_flags
from ..model.truncation import truncation_flags
from . import diagnostics, inference_data
from .criteria.pointwise import Pointwise, contributions
from .draws import Sampled
from .importance.chain_check import JUMP_RATE
from .importance.evidence import Evidence, estimate_evidence
from .importance.weights import Weighted
from .priors.elicitation import resolve
from .priors.influence import Influence, influence
from .priors.joint import JointPrior
from .priors.prior import Prior
from .sampling.nuts import sample
from .sampling.settings import Settings

TOTAL = "total_log_likelihood"


class Posterior(Sampled):
    """Draws in standard coordinates, from `sample_posterior` or from a file.

    ``family`` is the user's; that of ``likelihood`` may have an intercept in place of its scale. ``prior`` is
    all the ``priors`` as one density of the coordinates. ``loglik`` is the total at each of the flat draws.
    """

    def __init__(
        self,
        family: BaseFamily,
        likelihood: Likelihood,
        priors: dict[str, Prior],
        settings: Settings,
        random_seed: int,
        idata: xr.DataTree,
        points: np.ndarray,
        compression: Compression | None,
        flags: Flags | None = None,
    ) -> None:
        super().__init__(FittedModel(likelihood, random_seed, family), points)
        self.family, self.likelihood, self.settings, self.seed = family, likelihood, settings, random_seed
        self.priors, self.prior = priors, JointPrior.of(likelihood.scaling, priors)
        self.idata, self.compression, stats = idata, compression, idata["sample_stats"].dataset
        self.loglik = stats[TOTAL].values.ravel()
        self.mixing = diagnostics.mixing(likelihood.scaling.unconstrained(points), stats["diverging"].values)
        self.missed = stats.attrs.get("missed", "")
        self.converged = not (self.mixing.is_slow or self.mixing.diverges or self.missed)
        self.influence = influence(likelihood, self.prior, self.flat)
        self.flags = self._doubts(self.influence, points) if flags is None else flags
        for code, flag in self.influence.flags(family.name).items():
            if self.flags.get(code) == flag:  # an older file holds the message without its facts
                self.flags[code] = flag

    def doubts_under(self, priors: dict[str, Prior], points: np.ndarray) -> Flags:
        """Return the flags of a fit under other priors, from flat draws that were resampled for them."""
        found = influence(self.likelihood, JointPrior.of(self.likelihood.scaling, priors), points)
        return self._doubts(found, points[None])

    def _doubts(self, of_priors: Influence, points: np.ndarray) -> Flags:
        family, likelihood = self.family, self.likelihood
        flags = diagnostics.mixing_flags(family.name, self.mixing, self.missed)
        flags |= of_priors.flags(family.name)
        flags |= round_off_flags(likelihood.data) | formula_flags(family)
        flags |= truncation_flags(likelihood.data, likelihood.design)
        flags |= limit_flags(family, likelihood, points)
        flags |= by_code(plateaus_differ(FittedModel(likelihood, family=family), flat(points)))
        return flags | diagnostics.part_flags(likelihood, flat(points))

    @cached_property
    def maximum(self) -> PointEstimate | NoMaximumError | None:
        """The maximum-likelihood estimate, or why there is none. It is not sought if there are groups."""
        if self.likelihood.scaling.groups:
            return None
        try:
            return PointEstimate(self.family, self.likelihood, "ml", self.settings.compress)
        except NoMaximumError as error:
            return error.with_traceback(None)

    @cached_property
    def evidence(self) -> Evidence:
        """The evidence; with an improper prior, only up to a constant."""
        return estimate_evidence(self.likelihood, self.priors, self.flat, self.seed)

    @property
    def weighted(self) -> Weighted:
        """The draws with equal weights, ready to be weighted for other priors."""
        return Weighted(self.flat, self.loglik, self.prior.log_density(self.flat), np.zeros(len(self.flat)))

    @cached_property
    def smoothed(self) -> Pointwise:
        """Each observation's contribution to LOO and WAIC, by Pareto-smoothed importance sampling."""
        r_eff = diagnostics.relative_efficiency(self.idata["posterior"].to_dataset())
        groupings = [group.grouping.codes for group in self.likelihood.scaling.groups]
        return contributions(self.likelihood, self.flat, self.loglik, r_eff, groupings)

    def without(self, removed: np.ndarray) -> Likelihood:
        """Return the likelihood with some units taken from each row."""
        return self.likelihood.with_counts(self.likelihood.data.count - removed)

    def refit(self, removed: np.ndarray) -> tuple[np.ndarray, bool]:
        """Return flat draws given the rest of the data, and whether their chains converged."""
        rng = np.random.default_rng([self.seed, 3, int(removed.argmax())])
        drawn = sample(self.without(removed), self.priors, self.settings, rng)
        unconstrained = self.likelihood.scaling.unconstrained(drawn.points)
        state = diagnostics.mixing(unconstrained, drawn.stats["diverging"])
        return flat(drawn.points), not (state.is_slow or state.diverges or drawn.gap)


def sample_posterior(
    family: BaseFamily, likelihood: Likelihood, priors: Any, settings: Settings, seed: int
) -> Posterior:
    """Sample a posterior, without warnings."""
    if not likelihood.scaling.names:
        raise ValueError(f"{family.name} has no free parameters, so there is no posterior to sample.")
    resolved = resolve(likelihood.scaling, priors)
    drawn = sample(likelihood, resolved, settings, np.random.default_rng(seed))
    prior = JointPrior.of(likelihood.scaling, resolved)
    idata = inference_data.assemble(likelihood, prior, drawn.points, drawn.stats | {TOTAL: drawn.loglik})
    if JUMP_RATE in drawn.stats and "energy" in drawn.stats:
        idata["sample_stats"].attrs["redrawn"] = "The energy and the trees are those of the NUTS run before."
    if drawn.gap:
        idata["sample_stats"].attrs["missed"] = drawn.gap
    return Posterior(family, likelihood, resolved, settings, seed, idata, drawn.points, drawn.compression)
