"""How a posterior is scored against others: cross-validation, information criteria and the evidence."""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from arviz_stats.utils import ELPDDataLOO, ELPDDataLOOKFold

from ..._errors import warn
from ...distributions.base import BaseFamily
from ...model.likelihood import Likelihood
from ..importance.evidence import Evidence, check_proper, evidence_flags
from ..importance.weights import Weighted
from ..priors.joint import JointPrior
from ..priors.prior import Prior
from ..sampling.settings import Settings
from . import information
from .folds import Clusters, k_fold, leave_groups_out
from .pointwise import Pointwise, pointwise
from .refits import Posterior, repaired

_EXACT = "exact_loo"  # the group of the tree that keeps repaired contributions, and so saves them


class Scores:
    """The part of `Fit` that says how well it predicts."""

    family: BaseFamily
    priors: dict[str, Prior]
    idata: xr.DataTree
    flags: dict[str, str]
    random_seed: int
    _likelihood: Likelihood
    _settings: Settings
    _target: JointPrior
    _points: np.ndarray
    _loglik: np.ndarray

    @property
    def _flat(self) -> np.ndarray:
        return self._points.reshape(-1, self._points.shape[-1])

    @cached_property
    def _posterior(self) -> Posterior:
        return Posterior(self._likelihood, self.priors, self._settings, self.random_seed, self._points)

    @property
    def _weighted(self) -> Weighted:
        """The draws with equal weights, ready to be weighted for other priors."""
        flat = self._flat
        return Weighted(flat, self._loglik, self._target.log_density(flat), np.zeros(len(flat)))

    @cached_property
    def _smoothed(self) -> Pointwise:
        r_eff = 1.0
        if len(self._points) > 1:  # as in az.loo
            with np.errstate(all="ignore"):
                sizes = np.hstack(
                    [np.ravel(v) for v in self.idata["posterior"].azstats.ess(method="mean").values()]
                )
            r_eff = float(np.nan_to_num(sizes.mean() / self._loglik.size, nan=1.0))
        return pointwise(self._likelihood, self._flat, self._loglik, r_eff)

    @property
    def _pointwise(self) -> Pointwise:
        """The best contributions that are at hand: the repaired ones, once they have been asked for."""
        if _EXACT not in self.idata.children:
            return self._smoothed
        kept = self.idata[_EXACT].dataset
        return self._smoothed._replace(loo=kept["elpd"].values, pareto_k=kept["pareto_k"].values)

    def _doubts(self, result: Any, exact: bool = False) -> dict[str, str]:
        return information.flags(self.family.name, result, bool(self._likelihood.scaling.groups), exact)

    def _criterion(self, name: str) -> Any:
        """Compute a criterion and record any doubt about it, without a warning."""
        if name == "dic":
            result: Any = information.dic(self._likelihood, self._flat, self._loglik)
        else:
            result = getattr(information, name)(self._likelihood, self._pointwise, self._loglik.size)
        self.flags |= self._doubts(result, exact=_EXACT in self.idata.children)
        return result

    def _repair(self) -> None:
        if _EXACT not in self.idata.children:
            parts = repaired(self._posterior, self._smoothed)
            self.idata[_EXACT] = xr.Dataset({"elpd": ("set", parts.loo), "pareto_k": ("set", parts.pareto_k)})
            self.flags.pop("pareto_k", None)

    def loo(self, *, exact: bool = False, by: Any = None) -> ELPDDataLOO:
        """Return leave-one-out cross-validation by Pareto-smoothed importance sampling.

        Parameters
        ----------
        exact : bool
            Repair whatever has a high Pareto k, by moment matching or by refitting without it. The repairs
            of single observations are kept and saved with the fit, and `compare` uses them.
        by : "group", str or array_like, optional
            Leave out whole groups: the fit's own, the levels of a column, or those of a label for each row.
            If the fit has an effect for these groups, that of the group left out is integrated out.

        Returns
        -------
        arviz.ELPDData
            With ``elpd``, ``p``, ``se``, and pointwise ``elpd_i`` and ``pareto_k``; ``az.compare`` takes it.
        """
        if by is not None:
            result = leave_groups_out(self._posterior, Clusters.of(self._likelihood, by), exact)
        elif exact:
            self._repair()
            result = self._criterion("loo")
        elif _EXACT in self.idata.children:
            result = information.loo(self._likelihood, self._smoothed, self._loglik.size)
        else:
            result = self._criterion("loo")
        warn(self._doubts(result, exact))
        return result

    def kfold(self, folds: int = 10, *, by: Any = None, random_seed: Any = 0) -> ELPDDataLOOKFold:
        """Return K-fold cross-validation, with one refit for each fold.

        Parameters
        ----------
        folds : int
            Each gets its share of the failures and of the survivors.
        by : "group", str or array_like, optional
            Deal out whole groups, as in `loo`.
        random_seed : int, optional
            It decides the folds. Fits to the same data get the same ones from the same seed.

        Returns
        -------
        arviz.ELPDData
            With ``elpd``, ``p``, ``se`` and pointwise ``elpd_i``; ``az.compare`` takes it.
        """
        clusters = None if by is None else Clusters.of(self._likelihood, by)
        result = k_fold(self._posterior, folds, clusters, np.random.default_rng(random_seed))
        warn(self._doubts(result))
        return result

    def waic(self) -> information.WAIC:
        """Return the widely applicable information criterion.

        Returns
        -------
        arviz.ELPDData
            With ``elpd`` (times -2 for the deviance scale), ``p`` and ``se``; ``az.compare`` takes it.
        """
        warn(self._doubts(result := self._criterion("waic")))
        return result

    def dic(self) -> information.DIC:
        """Return the deviance information criterion, with ``dic``, ``p_d`` and ``p_v``."""
        warn(self._doubts(result := self._criterion("dic")))
        return result

    def evidence(self) -> Evidence:
        """Return the log marginal likelihood, by importance sampling. Group effects are integrated out.

        Unlike a posterior, it depends on the width of every prior however many data there are.

        Returns
        -------
        Evidence
            With ``log_evidence`` and its Monte Carlo error ``se``.

        Raises
        ------
        ValueError
            If a prior is improper.
        """
        check_proper(self.priors)
        warn(evidence_flags(self.family.name, self._posterior.evidence))
        return self._posterior.evidence
