"""How a posterior is scored against others: cross-validation, information criteria and the evidence."""

from typing import Any, Literal

import numpy as np
import xarray as xr
from arviz_stats.utils import ELPDDataLOO, ELPDDataLOOKFold
from numpy.typing import ArrayLike

from ..._types import Seed
from ...flags import Flags, warn
from ..importance.evidence import Evidence, check_proper, evidence_flags
from ..posterior import Posterior
from . import information
from .folds import Clusters, k_fold, leave_groups_out
from .pointwise import Pointwise
from .refits import repaired

_EXACT = "exact_loo"  # the group of the tree that keeps repaired contributions, and so saves them


def best_contributions(posterior: Posterior) -> Pointwise:
    """Return the repaired contributions once they have been asked for, and until then the smoothed ones."""
    if _EXACT not in posterior.idata.children:
        return posterior.smoothed
    kept = posterior.idata[_EXACT].dataset
    return posterior.smoothed._replace(loo=kept["elpd"].values, pareto_k=kept["pareto_k"].values)


def repair(posterior: Posterior) -> None:
    """Compute anew the contributions that have a high Pareto k, and keep them."""
    if _EXACT not in posterior.idata.children:
        parts = repaired(posterior, posterior.smoothed)
        kept = {"elpd": ("set", parts.loo), "pareto_k": ("set", parts.pareto_k)}
        posterior.idata[_EXACT] = xr.Dataset(kept)
        posterior.flags.pop("pareto_k", None)


def doubts_about(posterior: Posterior, result: Any, exact: bool = False) -> Flags:
    """Return the doubts about a criterion of this posterior."""
    return information.flags(posterior.family.name, result, bool(posterior.model.groupings), exact)


def criterion(posterior: Posterior, name: Literal["loo", "waic", "dic"]) -> Any:
    """Compute a criterion and add any doubt about it to the posterior's flags, without a warning."""
    if name == "dic":
        result: Any = information.dic(posterior.likelihood, posterior.flat, posterior.loglik)
    else:
        total = information.loo if name == "loo" else information.waic
        result = total(posterior.likelihood, best_contributions(posterior), posterior.loglik.size)
    posterior.flags |= doubts_about(posterior, result, exact=_EXACT in posterior.idata.children)
    return result


class Scores:
    """The part of `Fit` that says how well it predicts."""

    _result: Posterior

    def loo(self, *, exact: bool = False, by: str | ArrayLike | None = None) -> ELPDDataLOO:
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
        posterior = self._result
        if by is not None:
            result = leave_groups_out(posterior, Clusters.of(posterior.likelihood, by), exact)
        elif _EXACT in posterior.idata.children and not exact:
            result = information.loo(posterior.likelihood, posterior.smoothed, posterior.loglik.size)
        else:
            if exact:
                repair(posterior)
            result = criterion(posterior, "loo")
        warn(doubts_about(posterior, result, exact))
        return result

    def kfold(
        self, folds: int = 10, *, by: str | ArrayLike | None = None, random_seed: Seed = 0
    ) -> ELPDDataLOOKFold:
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
        clusters = None if by is None else Clusters.of(self._result.likelihood, by)
        result = k_fold(self._result, folds, clusters, np.random.default_rng(random_seed))
        warn(doubts_about(self._result, result))
        return result

    def waic(self) -> information.WAIC:
        """Return the widely applicable information criterion.

        Returns
        -------
        arviz.ELPDData
            With ``elpd`` (times -2 for the deviance scale), ``p`` and ``se``; ``az.compare`` takes it.
        """
        warn(doubts_about(self._result, result := criterion(self._result, "waic")))
        return result

    def dic(self) -> information.DIC:
        """Return the deviance information criterion, with ``dic``, ``p_d`` and ``p_v``."""
        warn(doubts_about(self._result, result := criterion(self._result, "dic")))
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
        check_proper(self._result.priors)
        warn(evidence_flags(self._result.family.name, self._result.evidence))
        return self._result.evidence
