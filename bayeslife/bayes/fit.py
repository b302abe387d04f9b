"""`fit` and its result."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from .._forward import forward
from .._seeds import seed_of
from .._text import Displayed, Parts, check_level, interval_labels, warning_lines
from .._types import FilePath, Group, Grouping, Member, Seed, Side, Table, Truncation
from ..classical.estimate import Estimate
from ..classical.point_estimate import PointEstimate
from ..data.containers import Data
from ..distributions.base import BaseFamily
from ..distributions.catalogue import family as look_up
from ..distributions.composites.structure import plain_weights
from ..estimands import Whom
from ..flags import warn
from ..laws.paired import PairLaw
from ..laws.single import Law
from ..model.design import Formula
from ..model.likelihood import Likelihood
from ..model.prediction import is_unit_dependent, notes, with_roles
from ..queries.lifetimes import law_of
from ..queries.methods import Questions
from ..queries.misfit import hold_against_data
from ..queries.presentations import WithOverview, WithReport
from ..queries.ratios import ratios_from
from . import inference_data, predictive
from .criteria import scores
from .for_arviz import ForArviz
from .importance.chain_check import JUMP_RATE
from .posterior import Posterior, sample_posterior
from .priors.earlier import from_posterior
from .priors.prior import Prior, described
from .sampling.settings import Settings
from .summaries import parameter_table

if TYPE_CHECKING:
    import pymc as pm

_MOST_EFFECTS = 10  # of one grouping, in a printed table


class Fit(
    Questions[xr.DataArray, xr.Dataset],
    scores.Scores,
    predictive.Checks,
    ForArviz,
    WithOverview,
    WithReport,
    Displayed,
):
    """A posterior, from `fit` or `load`.

    Its answers, such as `quantile` and `survival`, are draws: a DataArray over chain and draw, with the
    dimension ``row`` if units are listed. `summarize` makes a table of them.

    Attributes
    ----------
    family : Family or PairFamily
    data : Lifetimes or Pairs
    formula : str, dict or None
    idata : xarray.DataTree
        For ArviZ: ``posterior``, ``sample_stats``, ``log_prior``, ``observed_data``, ``constant_data`` and,
        unless it would be very large, ``log_likelihood`` with one entry for each observation.
    priors : dict of Prior
        The priors that were used, defaults included.
    converged : bool
        Whether R-hat is at most 1.01, the bulk ESS at least 400, at most 0.1% of draws divergent, and
        importance sampling finds no part of the posterior that the chains miss.
    flags : dict
        Reasons for doubt: a short code, and a message that says what to do. Those of `loo`, `waic` and `dic`
        are added when these are computed.
    notes : list of str
        What is no fault but worth knowing: that a stated prior says more than the data.
    unit_dependent : bool
        Whether the result would change with the unit of time, as the family has no scale.
    compression : Compression or None
        The ``rows``, ``nodes`` and ``error``, if a large sample was compressed.
    random_seed : int
        The seed that reproduces the draws, also if none was given.
    """

    _OPTIONS = ()
    _result: Posterior

    def __init__(self, result: Posterior) -> None:
        self._result, likelihood = result, result.likelihood
        self.family, self.data = result.family, likelihood.data
        self.priors, self.idata = result.priors, result.idata
        self.formula = likelihood.design.formula if likelihood.design else None
        self.converged, self.flags, self.notes = result.converged, result.flags, result.influence.notes
        self.compression, self.random_seed = result.compression, result.seed
        self.unit_dependent = is_unit_dependent(likelihood)

    @property
    def prior_dominates(self) -> bool:
        """Whether there are no failures, or a prior that was meant to be vague decides a parameter."""
        return "prior_dominates" in self.flags

    @cached_property
    def model(self) -> "pm.Model":
        """The same model as a ``pm.Model``: the priors, and one observed ``CustomDist`` named ``time``."""
        from .pymc_model import build

        return build(self._result.likelihood, self._result.prior)

    @cached_property
    def mle(self) -> Estimate | None:
        """The maximum-likelihood estimate on the same data; None if there is none, or there are groups."""
        maximum = self._result.maximum
        return Estimate(maximum) if isinstance(maximum, PointEstimate) else None

    def law(
        self, *, covariates: Table | None = None, group: Group | None = None, member: Member | None = None
    ) -> Law | PairLaw:
        """Return the frozen law whose parameters are the draws, with shape (chain, draw) and any rows.

        The arguments are those of `survival`. For pairs this is the joint law, unless a ``member`` is named.
        """
        whom = Whom(covariates, group, member=member)
        return law_of(self._result.model, self._result.points, whom, joint=True)

    def summary(self, level: float = 0.95, *, side: Side = "both", hdi: bool = False) -> pd.DataFrame:
        """Summarise the parameters.

        Parameters
        ----------
        level : float
            The probability of the interval.
        side : {"both", "lower", "upper"}
            An equal-tailed interval, or one bound: the lower one at 0.9 is the column ``10%``.
        hdi : bool
            Give the shortest interval, as ``hdi_lower`` and ``hdi_upper``.

        Returns
        -------
        pandas.DataFrame
            ``median``, the interval, ``mean``, ``sd``, ``ess_bulk``, ``ess_tail`` and ``r_hat``.
        """
        posterior = self.idata["posterior"]
        scaling = self._result.likelihood.scaling
        points = self._result.points
        names = dict.fromkeys([*scaling.names, *self.priors])
        rows = {name: posterior.dataset[inference_data.variable_name(name)].values for name in names}
        weights = plain_weights(scaling.family, rows)
        rows |= {name: np.broadcast_to(draws, points.shape[:2]) for name, draws in weights.items()}
        for part in scaling.groups:
            for name, effects in scaling.named_effects(part, points).items():
                rows |= {f"{name}[{label}]": effects[..., i] for i, label in enumerate(part.grouping.labels)}
        return parameter_table(rows, level, side, hdi)

    def ratios(self, level: float = 0.95) -> pd.DataFrame:
        """Return the coefficients as time, hazard or odds ratios, for one more unit of each column.

        Parameters
        ----------
        level : float
            The probability of the equal-tailed interval.

        Returns
        -------
        pandas.DataFrame
            A row for each coefficient: the kind of ``effect``, its ``median`` and its interval. Where the
            model holds no such ratio constant, ``effect`` says so, and `contrast` compares the laws.
        """
        scaling, tail = self._result.likelihood.scaling, (1 - check_level(level)) / 2
        slopes = scaling.unconstrained(self._result.flat)[:, scaling.slopes]
        quantiles = np.quantile(slopes, [0.5, tail, 1 - tail], axis=0) if slopes.size else np.empty((3, 0))
        columns = ["median", *interval_labels(level)]
        return ratios_from(pd.DataFrame(quantiles.T, list(scaling.coefficients), columns), scaling, columns)

    def as_prior(self, discount: float = 1.0) -> dict[str, Prior]:
        """Return this posterior as ``priors=`` for a fit to new data, with its correlations.

        It is summed up by a normal law of the unconstrained parameters. ``priors=fit`` is short for this.

        Parameters
        ----------
        discount : float
            The weight that the earlier evidence keeps, as in a power prior: at 0.25 it counts as a quarter of
            its units would, and the prior is twice as wide.

        Warns
        -----
        TrustWarning
            If no normal law is close to the posterior.
        """
        priors, flags = from_posterior(self._result.likelihood, self._result.flat, discount)
        warn(flags)
        return priors

    def posterior_predictive(self, draws: int = 200, random_seed: Seed = None) -> xr.DataTree:
        """Draw replicates of the data, censored and truncated as the data were.

        Parameters
        ----------
        draws : int
            The number of replicates.
        random_seed : int, optional

        Returns
        -------
        xarray.DataTree
            The data, and a group ``posterior_predictive`` with ``time`` and ``event`` as they would have
            been recorded and the uncensored ``lifetime``.
        """
        rng = np.random.default_rng(random_seed)
        points = predictive.thin(self._result.flat, draws)
        return predictive.tree("posterior", self._result.likelihood, self._result.prior, points, rng)

    def prior_predictive(self, draws: int = 200, random_seed: Seed = None) -> xr.DataTree:
        """Draw parameters from the priors, and replicates of the data; see `bayeslife.prior_predictive`."""
        return predictive.from_prior(self._result.likelihood, self._result.prior, draws, random_seed)

    def save(self, path: FilePath) -> None:
        """Write the fit to one netCDF file, which `load` restores and plain ArviZ opens too.

        Parameters
        ----------
        path : str or path
            An existing file is replaced only once the new one is complete.
        """
        forward("save_fit", self, path)

    def _tables(self, table: pd.DataFrame) -> list[str | pd.DataFrame]:
        """Return a summary for display, with a sentence in place of a long list of group effects."""
        scaling, sentences = self._result.likelihood.scaling, []
        for part in scaling.groups:
            for name in part.effect_names if part.size > _MOST_EFFECTS else ():
                effects = table["median"][table.index.str.startswith(f"{name}[")]
                table = table.drop(effects.index)
                sentences.append(
                    f"The medians of the {part.size:,} values of {name} run from "
                    f"{effects.min():.3g} to {effects.max():.3g}; summary() lists them."
                )
        return [with_roles(table, scaling), *sentences]

    def _parts(self, summary: pd.DataFrame | None = None, level: float = 0.95) -> Parts:
        """Return what is printed. The command line gives a ``summary`` with other intervals."""
        tables = self._tables(self.summary() if summary is None else summary)
        if len(ratios := self.ratios(level)):
            tables.append(ratios)
        stated = [
            f"{prior} (default)" if prior.is_default else described(prior, ratios["effect"].get(name, ""))
            for name, prior in self.priors.items()
        ]
        tables.append(pd.DataFrame({"prior": stated}, list(self.priors)))
        state = self._result.mixing.sentence(self.converged)
        if self._result.likelihood.selection:
            state += " The draws are by independence Metropolis, with the groups' effects integrated out."
        elif JUMP_RATE in self.idata["sample_stats"].dataset:
            state += " NUTS did not cover this posterior, so the draws are by independence Metropolis."
        remarks = [state, *self.notes, *notes(self._result.likelihood)]
        if self.compression:
            remarks.append(str(self.compression))
        title = f"Posterior of {self.family.name}, on {self.data}"
        return Parts(title, tables, remarks, warning_lines(self.flags))

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "model"}


def fit(
    data: Data | ArrayLike,
    family: BaseFamily | str,
    priors: Mapping[str, object] | Fit | None = None,
    *,
    formula: Formula | None = None,
    covariates: Table | None = None,
    group: Grouping | None = None,
    truncation: Truncation | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    target_accept: float | None = None,
    cores: int | None = None,
    random_seed: Seed = None,
    progressbar: bool | None = None,
    compress: bool = True,
    sampler: Literal["nutpie", "pymc"] = "nutpie",
    missing: Literal["error", "drop"] = "error",
) -> Fit:
    """Sample a family's posterior by NUTS.

    The model is compiled once for each structure; other data or prior numbers then compile nothing.

    Parameters
    ----------
    data : Lifetimes, Pairs or array_like
    family : family or str
    priors : dict, optional
        By parameter name: a PyMC ``.dist()``, a PreliZ distribution or `between`. A life such as ``"B10"`` or
        ``"median"`` may stand for the scale. The defaults are proper, weak, and follow the unit of time.
        An earlier `Fit`, or its `Fit.as_prior`, serves as a joint prior.
    formula : str or dict, optional
        A regression. Text such as ``"age + C(arm)"`` acts on log time, and ``Intercept`` then takes the place
        of the family's scale. A dict gives a formula for each of ``"time"``, ``"hazard"`` (proportional
        hazards), ``"odds"`` (proportional odds) and any parameters, as in ``{"time": "arm", "cure": "arm"}``.
        A cure model also has ``"uncured_hazard"``. ``"usual"`` is the hazard for GompertzPH, splines and
        pieces, and otherwise time.
    covariates : DataFrame, optional
        One row for each row of the data; by default the other columns of the file that was read.
    missing : {"error", "drop"}
        What to do with rows in which a covariate of the model is missing.
    group : str, array_like, list or dict, optional
        A column of the covariates, or a label for each row. Each group gets a partially pooled effect on log
        time, ``group_effect``, with standard deviation ``group_sd``. A dict such as ``{"hazard": "site"}``
        names another target. A list of columns gives several groupings, with names such as ``site_sd``.
    truncation : {"unit", "group"}, optional
        For groups with late entry: whether a failure before entry loses only that unit, or its whole group,
        which was then seen only because all its members reached entry. By default "unit", with a warning.
    draws : int, optional
        For each chain. By default 1000, raised up to 8000 if the chains have not converged.
    tune : int, optional
    chains : int
    target_accept : float, optional
        By default it is raised if transitions diverge.
    cores : int, optional
    random_seed : int or numpy.random.Generator, optional
        The same seed gives the same draws.
    progressbar : bool, optional
        By default a bar appears once the fit has taken a few seconds.
    compress : bool
        Whether a large sample may be compressed. The result is checked against the exact likelihood.
    sampler : {"nutpie", "pymc"}
        ``"pymc"`` runs ``pm.sample`` on ``fit.model``, with all the rows. It is much slower than the
        default, and shares neither its coordinates nor its compiler.

    Raises
    ------
    DataError
        If the family cannot use the data.

    Warns
    -----
    TrustWarning
        If the chains have not converged, a vague prior dominates, or the data contradict a prior.
    """
    family = look_up(family)
    settings = Settings(draws, tune, chains, target_accept, cores, progressbar, compress, sampler)
    likelihood = Likelihood.of(data, family, formula, covariates, group, missing, truncation)
    result = sample_posterior(family, likelihood, priors, settings, seed_of(random_seed))
    hold_against_data(result, family)
    warn(result.flags)
    return Fit(result)
