"""`PyMCFit`, the result of `from_pymc`."""

from typing import Any, NoReturn

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.utils import ELPDDataLOO

from ..._forward import forward
from ..._spelling import Action
from ..._text import Displayed, Parts, listing, warning_lines
from ..._types import FilePath, Member, Seed, Side, Table
from ...estimands import Whom
from ...flags import warn
from ...laws.paired import PairLaw
from ...laws.single import Law
from ...queries.lifetimes import law_of, observed
from ...queries.methods import Questions
from ...queries.presentations import WithOverview, WithReport
from .. import predictive
from ..criteria.information import DIC, WAIC
from ..summaries import parameter_table
from .posterior import OwnPosterior, entries_of

_ONLY_OF_FITS = {
    "kfold": "It would sample your model again; use loo().",
    "evidence": "Compare by loo().",
    "ratios": "Your model's coefficients have no fixed meaning; use contrast().",
    "prior_predictive": "Use pm.sample_prior_predictive.",
}


class PyMCFit(Questions[xr.DataArray, xr.Dataset], predictive.Checks, WithOverview, WithReport, Displayed):
    """The posterior of your own PyMC model, from `from_pymc` or `load`.

    It answers as a `Fit` does. Its covariates are the model's ``pm.Data``, and without any an answer is for
    a unit drawn at random from the data's own.

    Attributes
    ----------
    family : Family or PairFamily
    data : Lifetimes or Pairs
        What the variable observes, with the bounds of any ``pm.Censored`` and ``pm.Truncated``.
    idata : xarray.DataTree
        The sampler's groups. A saved result keeps the free variables and the sampler's statistics.
    priors : dict of str
        The law of each free variable.
    converged : bool
        Whether R-hat is at most 1.01, the bulk ESS at least 400, and at most 0.1% of draws divergent.
    flags : dict
        Reasons for doubt: a short code, and a message that says what to do.
    notes : list of str
        What is no fault but worth knowing, such as what a saved result cannot answer.
    """

    _OPTIONS = ()
    _result: OwnPosterior
    # What a comparison reads of every posterior.
    mle, random_seed, unit_dependent, prior_dominates = None, 0, False, False

    def __init__(self, result: OwnPosterior) -> None:
        self._result, self.family, self.data = result, result.family, observed(result.model).data
        self.idata, self.priors, self.converged = result.idata, result.densities.priors, result.converged
        self.flags, self.notes = result.flags, result.notes

    def __getattr__(self, name: str) -> NoReturn:
        reason = (
            f" That needs a result of {Action('posterior')}. {_ONLY_OF_FITS[name]}"
            if name in _ONLY_OF_FITS
            else ""
        )
        raise AttributeError(f"A PyMCFit has no {name!r}.{reason}")

    def law(self, *, covariates: Table | None = None, member: Member | None = None) -> Law | PairLaw:
        """Return the frozen law whose parameters are the draws, with shape (chain, draw) and any rows.

        If the units differ, it needs their ``covariates``. For pairs it is the joint law, unless a
        ``member`` is named.
        """
        return law_of(self._result.model, self._result.points, Whom(covariates, member=member), joint=True)

    def summary(self, level: float = 0.95, *, side: Side = "both", hdi: bool = False) -> pd.DataFrame:
        """Summarise the model's free variables. The arguments and the table are those of `Fit.summary`."""
        return parameter_table(entries_of(self._result.variables), level, side, hdi)

    def _criterion(self, name: Any) -> Any:
        result, flags = self._result.criterion(name)
        warn(flags)
        return result

    def loo(self) -> ELPDDataLOO:
        """Return leave-one-out cross-validation of the lifetimes, as `Fit.loo` does by default."""
        return self._criterion("loo")

    def waic(self) -> WAIC:
        """Return the widely applicable information criterion of the lifetimes, as `Fit.waic` does."""
        return self._criterion("waic")

    def dic(self) -> DIC:
        """Return the deviance information criterion of the lifetimes, as `Fit.dic` does."""
        return self._criterion("dic")

    def posterior_predictive(self, draws: int = 200, random_seed: Seed = None) -> xr.DataTree:
        """Draw replicates, censored and truncated as the data were; see `Fit.posterior_predictive`."""
        model, points = self._result.model, predictive.thin(self._result.flat, draws)

        def law(rows: np.ndarray) -> Any:
            return model.rows(rows).law(points)

        rng = np.random.default_rng(random_seed)
        return predictive.replicates("posterior", observed(model), self.family, law, len(points), rng)

    def save(self, path: FilePath) -> None:
        """Write the result to one netCDF file, which holds no code and which `load` restores.

        It keeps the law of each of the data's units. New covariates and contrasts need the model again:
        ``from_pymc(model, loaded.idata)``.

        Parameters
        ----------
        path : str or path
            An existing file is replaced only once the new one is complete.
        """
        forward("save_own", self, path)

    def _parts(self) -> Parts:
        result = self._result
        tables = [parameter_table(result.parameters)] if result.parameters else []
        tables.append(pd.DataFrame({"prior": self.priors}))
        remarks = [result.mixing.sentence(self.converged), *self.notes]
        if latent := result.densities.latent:
            remarks.append(f"summary() also lists the effects in {listing(latent)}.")
        title = f"Posterior of a PyMC model with {self.family.name}, on {self.data}"
        return Parts(title, tables, remarks, warning_lines(self.flags))
