"""Prior and predictive groups that line up with a posterior, and views for ArviZ functions that need one."""

import numpy as np
import xarray as xr

from .._text import check_whole
from .._types import Seed
from ..flags import warn
from ..flags.data import no_prior_group
from ..model.likelihood import Likelihood
from ..model.schemes import scheme_of
from . import predictive
from .inference_data import MOST_STORED, OBSERVED, SAMPLE
from .posterior import Posterior

_RESERVED = "alpha"  # ArviZ's name for the dimension of the powers in power scaling
_HORIZON = 1.2  # times the latest observation: ``plot_ppc_censored`` drops what lies beyond


def _as_chains(single: xr.Dataset, chains: int) -> xr.Dataset:
    """Cut the one chain of a group into several."""
    variables = {
        name: (array.dims, array.values.reshape(chains, -1, *array.shape[2:]))
        for name, array in single.items()
    }
    coords = {"chain": np.arange(chains), "draw": np.arange(single.sizes["draw"] // chains)}
    return xr.Dataset(variables, {**single.drop_vars(SAMPLE).coords, **coords})


def _for_survival_curves(lifetimes: xr.DataArray, latest: float) -> xr.DataArray:
    """Return lifetimes in the form from which ``plot_ppc_censored`` draws their true curves.

    It counts tied times once, and drops the latest before it counts. So ties are broken by tiny offsets, and
    lifetimes beyond its horizon, those of a cured share among them, are placed on it.
    """
    offsets = 1e-12 * abs(latest) * (1 + np.arange(lifetimes.sizes["observation"]))
    return np.minimum(lifetimes, _HORIZON * latest) - offsets


def _check_kaplan_meier(likelihood: Likelihood) -> None:
    at_risk = scheme_of(likelihood.scheme.whole_lives()).at_risk
    inexact = (at_risk.lower < at_risk.upper) & (at_risk.upper < np.inf)
    if likelihood.is_paired or at_risk.has_cutoff or at_risk.late.any() or inexact.any():
        raise ValueError(
            "ArviZ draws its Kaplan-Meier curve for single lifetimes with right censoring only, so it would "
            "misread these data. Use bl.plots.predictive(fit)."
        )


class ForArviz:
    """The part of `Fit` that completes its tree for ArviZ."""

    idata: xr.DataTree
    _result: Posterior

    def _groups(self, points: np.ndarray, random_seed: Seed, variable: str) -> dict[str, xr.Dataset]:
        """Return the new groups for some of the draws. ``variable`` is what stands for the observations."""
        likelihood, target, (chains, draws, size) = self._result.likelihood, self._result.prior, points.shape
        if chains * draws * likelihood.data.n_observations > MOST_STORED:
            most = MOST_STORED // (chains * likelihood.data.n_observations)
            advice = f"Use fit.to_arviz(draws={most})." if most else "Check the fit on a subsample."
            raise ValueError(f"A replicate of the data for each draw would not fit in memory. {advice}")
        rng = np.random.default_rng([self._result.seed, 4] if random_seed is None else random_seed)
        sources = {"posterior": points.reshape(-1, size)}
        if undrawable := [term.subject.name for term in target.terms if not term.typical.size]:
            warn(no_prior_group(undrawable))
        else:
            sources["prior"] = target.draw(chains * draws, rng, effects=True)
        groups = {}
        for kind, flat in sources.items():
            tree = predictive.tree(kind, likelihood, target, flat, rng)
            replicates = _as_chains(tree[f"{kind}_predictive"].to_dataset(), chains)[variable]
            groups[f"{kind}_predictive"] = xr.Dataset({OBSERVED: replicates})
            if kind == "prior":
                groups[kind] = _as_chains(tree[kind].to_dataset(), chains)
            groups |= {name: tree[name].to_dataset() for name in ("observed_data", "constant_data")}
        return groups

    def extend(self, random_seed: Seed = None) -> xr.DataTree:
        """Add ``prior``, ``prior_predictive`` and ``posterior_predictive`` to `idata`, draw for draw.

        The replicates are times as they would have been recorded, censored as the data were. The groups are
        saved with the fit.

        Parameters
        ----------
        random_seed : int, optional
            By default it follows from the fit's own.

        Returns
        -------
        xarray.DataTree
            `idata` itself.
        """
        for name, group in self._groups(self._result.points, random_seed, OBSERVED).items():
            self.idata[name] = group
        return self.idata

    def to_arviz(
        self,
        *,
        censored: bool = True,
        draws: int | None = None,
        random_seed: Seed = None,
        member: int | None = None,
    ) -> xr.DataTree:
        """Return an extended copy of `idata` for the ArviZ functions that cannot take it as it is.

        A parameter ``alpha`` becomes ``alpha_``, as ``plot_psense_dist`` and ``plot_psense_quantities`` need.

        Parameters
        ----------
        censored : bool
            If False, the replicates are uncensored lifetimes, as ``plot_ppc_censored`` needs. Those beyond
            1.2 times the latest observation are placed there, so that the curves drop at the right edge.
        draws : int, optional
            How many to keep of each chain, for large data.
        random_seed : int, optional
        member : {1, 2}, optional
            Of pairs, keep this member's times alone, as ``loo_pit`` and the other LOO functions that read
            replicates need. It is still the whole pair that they leave out.
        """
        if member is not None and not (self._result.likelihood.is_paired and member in (1, 2)):
            raise ValueError(f"member is 1 or 2, and needs pairs; got {member!r}.")
        if not censored:
            _check_kaplan_meier(self._result.likelihood)
        length = self._result.points.shape[1]
        kept = np.unique(np.linspace(0, length - 1, check_whole("draws", draws or length)).astype(int))
        groups = {name: node.to_dataset() for name, node in self.idata.children.items()}
        for name, group in groups.items():
            if "draw" in group.dims:
                groups[name] = group.isel(draw=kept).assign_coords(draw=np.arange(kept.size))
        variable = OBSERVED if censored else "lifetime"
        groups |= self._groups(self._result.points[:, kept], random_seed, variable)
        latest = float(groups["observed_data"][OBSERVED].max())
        for name, group in groups.items():
            if not censored and name.endswith("_predictive"):
                group[OBSERVED] = _for_survival_curves(group[OBSERVED], latest)
            if member and "member" in group.dims:
                groups[name] = group.sel(member=member, drop=True)
            if _RESERVED in group:
                groups[name] = group.rename({_RESERVED: f"{_RESERVED}_"})
        return xr.DataTree.from_dict(groups)
