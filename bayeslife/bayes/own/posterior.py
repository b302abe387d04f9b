"""The `Result` behind a `PyMCFit`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import xarray as xr

from ...distributions.base import BaseFamily
from ...flags import Flags, by_code, criteria as doubts
from ...flags.sampling import Mixing
from ...protocols import Model
from .. import diagnostics
from ..criteria import information
from ..criteria.pointwise import Pointwise, PointwiseLikelihood, contributions
from ..draws import Sampled
from ..summaries import SAMPLE


def entries_of(variables: xr.Dataset) -> dict[str, np.ndarray]:
    """Return every single number of some variables by chain and draw, under a name such as ``lot[A]``."""
    entries = {}
    for name, array in variables.items():
        array = array.transpose(*SAMPLE, ...)
        values, labels = array.values.astype(float), [array[dim].values for dim in array.dims[2:]]
        for place in np.ndindex(values.shape[2:]):
            words = ", ".join(str(own[i]) for own, i in zip(labels, place))
            entries[f"{name}[{words}]" if place else str(name)] = values[(..., *place)]
    return entries


@dataclass(frozen=True)
class Densities:
    """All that is needed of a user's graph beside the laws of its units. Draws are flat."""

    loglik: np.ndarray  # the total at each draw
    at_mean: float  # and at the posterior mean
    log_priors: dict[str, np.ndarray]  # of each free variable and each potential
    priors: dict[str, str]  # each free variable's law, in words
    latent: list[str]  # the free variables that are effects, whose laws count as model and not as prior


class OwnPosterior(Sampled):
    """The draws of a user's model. ``idata`` has its free variables on their own scales."""

    def __init__(
        self,
        family: BaseFamily,
        model: Model,
        points: np.ndarray,
        likelihood: PointwiseLikelihood,
        densities: Densities,
        idata: xr.DataTree,
        notes: list[str],
    ) -> None:
        super().__init__(model, points)
        self.family, self.likelihood, self.densities = family, likelihood, densities
        self.idata, self.notes, self.loglik = idata, notes, densities.loglik
        self.variables = idata["posterior"].to_dataset()[list(densities.priors)]

    @cached_property
    def parameters(self) -> dict[str, np.ndarray]:
        """Each parameter by chain and draw, without the effects."""
        return entries_of(self.variables.drop_vars(self.densities.latent))

    @cached_property
    def _varying(self) -> np.ndarray:
        """The draws by chain, draw and entry. Some never vary, as on the diagonal of a correlation matrix."""
        draws = np.stack(list(entries_of(self.variables).values()), axis=-1)
        varies = np.ptp(draws, axis=(0, 1)) > 1e-12 * np.abs(draws).max(axis=(0, 1))
        return draws[..., varies] if varies.any() else draws

    @cached_property
    def mixing(self) -> Mixing:
        stats = self.idata.children.get("sample_stats", xr.DataTree()).dataset
        diverging = stats["diverging"].values if "diverging" in stats else np.zeros(self.points.shape[:2])
        return diagnostics.mixing(self._varying, diverging)

    @property
    def converged(self) -> bool:
        return not (self.mixing.is_slow or self.mixing.diverges)

    @cached_property
    def smoothed(self) -> Pointwise:
        """Each observation's contribution to LOO and WAIC."""
        r_eff = diagnostics.relative_efficiency(self.variables)
        return contributions(self.likelihood, self.flat, self.loglik, r_eff)

    def criterion(self, name: Literal["loo", "waic", "dic"]) -> tuple[Any, Flags]:
        """Return a criterion and the doubts about it, which are added to the flags."""
        if name == "dic":
            result: Any = information.dic_from(self.loglik, self.densities.at_mean, len(self.parameters))
        else:
            total = information.loo if name == "loo" else information.waic
            result = total(self.likelihood, self.smoothed, self.loglik.size)
        flags = information.flags(self.family.name, result)
        if "pareto_k" in flags:
            flags = by_code(doubts.without_refits(flags["pareto_k"]))
        self.flags |= flags
        return result, flags
