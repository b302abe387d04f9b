"""`fit` and its result."""

import os
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._errors import NoMaximumError, warn
from .._forward import forward
from .._seeds import seed_of
from .._text import Displayed, check_level
from ..classical.estimate import Estimate
from ..classical.wider_family import limit_flags
from ..distributions.base import BaseFamily
from ..distributions.catalogue import family as look_up
from ..distributions.composites.structure import plain_weights
from ..distributions.custom import formula_flags
from ..model.compression import Compression
from ..model.design import Formula
from ..model.likelihood import Likelihood
from ..model.prediction import is_unit_dependent, notes, with_roles
from ..model.schemes.pairs import round_off_flags
from . import diagnostics, inference_data, predictive
from .answers import Answers
from .criteria.scores import Scores
from .effects import Effects
from .for_arviz import ForArviz
from .importance.chain_check import JUMP_RATE
from .priors.earlier import from_posterior
from .priors.elicitation import resolve
from .priors.influence import influence
from .priors.joint import JointPrior
from .priors.prior import Prior
from .sampling.nuts import Settings, sample
from .summaries import describe_draws

TOTAL = "total_log_likelihood"
_MOST_EFFECTS = 10  # of one grouping, in a printed table


class Fit(Answers, Effects, Scores, ForArviz, Displayed):
    """A posterior, from `fit` or `load`.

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
        flags: dict[str, str] | None = None,
    ) -> None:
        self.family, self.data, self.priors, self.idata = family, likelihood.data, priors, idata
        self.formula = likelihood.design.formula if likelihood.design else None
        self.compression, self.random_seed = compression, random_seed
        self.unit_dependent = is_unit_dependent(likelihood)
        self._likelihood, self._settings, self._points = likelihood, settings, points
        self._target = JointPrior.of(likelihood.scaling, priors)
        self._loglik = idata["sample_stats"].dataset[TOTAL].values.ravel()
        self._mixing = diagnostics.mixing(
            likelihood.scaling.unconstrained(points), idata["sample_stats"].dataset["diverging"].values
        )
        missed = idata["sample_stats"].attrs.get("missed", "")
        self.converged = not (self._mixing.is_slow or self._mixing.diverges or missed)
        self._influence = influence(likelihood, self._target, self._flat, self._loglik)
        self._unmoved, self.notes = self._influence.decided, self._influence.notes
        if flags is None:
            flags = diagnostics.mixing_flags(family.name, self._mixing, missed)
            flags |= self._influence.flags(family.name)
            flags |= round_off_flags(self.data) | formula_flags(family)
            flags |= limit_flags(family, likelihood, points) | diagnostics.part_flags(likelihood, self._flat)
        self.flags = flags

    @property
    def prior_dominates(self) -> bool:
        """Whether there are no failures, or a prior that was meant to be vague decides a parameter."""
        return "prior_dominates" in self.flags

    @cached_property
    def model(self) -> Any:
        """The same model as a ``pm.Model``: the priors, and one observed ``CustomDist`` named ``time``."""
        from .pymc_model import build

        return build(self._likelihood, self._target)

    @cached_property
    def _classical(self) -> Estimate | NoMaximumError | None:
        if self._likelihood.scaling.groups:
            return None
        try:
            return Estimate(self.family, self._likelihood, "ml", self._settings.compress)
        except NoMaximumError as error:
            return error.with_traceback(None)

    @property
    def mle(self) -> Estimate | None:
        """The maximum-likelihood estimate on the same data; None if there is none, or there are groups."""
        return self._classical if isinstance(self._classical, Estimate) else None

    def summary(self, level: float = 0.95, *, side: str = "both", hdi: bool = False) -> pd.DataFrame:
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
        from arviz_stats.base import array_stats

        posterior = self.idata["posterior"]
        names = dict.fromkeys([*self._likelihood.scaling.names, *self.priors])
        rows = {name: posterior.dataset[inference_data.variable_name(name)].values for name in names}
        weights = plain_weights(self._likelihood.family, rows)
        rows |= {name: np.broadcast_to(draws, self._points.shape[:2]) for name, draws in weights.items()}
        for part in self._likelihood.scaling.groups:
            effects = np.moveaxis(self._likelihood.scaling.effects(part, self._points), -1, 0)
            rows |= {f"{part.effect_name}[{g}]": draws for g, draws in zip(part.grouping.labels, effects)}
        values = np.array(list(rows.values()))
        with np.errstate(all="ignore"):
            columns = {
                **describe_draws(values.reshape(len(rows), -1).T, level, side, hdi),
                "ess_bulk": array_stats.ess(values).round(),
                "ess_tail": array_stats.ess(values, method="tail", prob=(0.05, 0.95)).round(),
                "r_hat": array_stats.rhat(values) if values.shape[1] > 1 else np.nan,
            }
        return pd.DataFrame(columns, index=list(rows))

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
        priors, flags = from_posterior(self._likelihood, self._flat, discount)
        warn(flags)
        return priors

    def _refit(
        self, priors: Mapping[str, Any] | None = None, rows: np.ndarray | None = None, seed: int | None = None
    ) -> "Fit":
        """Sample again in the same coordinates, without warnings.

        ``priors`` take the place of all of this fit's. ``rows`` is a mask of those to keep, or new counts.
        """
        likelihood = self._likelihood
        if rows is not None:
            likelihood = likelihood.with_counts(self.data.count * rows if rows.dtype == bool else rows)
        priors, seed = self.priors if priors is None else priors, self.random_seed if seed is None else seed
        return run(self.family, likelihood, priors, self._settings, seed)

    def posterior_predictive(self, draws: int = 200, random_seed: Any = None) -> xr.DataTree:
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
        return predictive.tree(
            "posterior", self._likelihood, self._target, predictive.thin(self._flat, draws), rng
        )

    def prior_predictive(self, draws: int = 200, random_seed: Any = None) -> xr.DataTree:
        """Draw parameters from the priors, and replicates of the data; see `bayeslife.prior_predictive`."""
        return predictive.from_prior(self._likelihood, self._target, draws, random_seed)

    def predictive_check(
        self, draws: int = 400, level: float = 0.95, random_seed: Any = 0, *, by: Any = None
    ) -> pd.DataFrame:
        """Compare statistics of the data with those of replicates that are censored in the same way.

        Parameters
        ----------
        draws : int
        level : float
        random_seed : int, optional
        by : str or array_like, optional
            A covariate, or a label for each row: each of its levels is checked on its own. A regression can
            fit the pooled sample and still miss every arm.

        Returns
        -------
        pandas.DataFrame
            For each statistic: its ``observed`` value, the replicates' median and interval, and ``p``, the
            share of replicates above it. A ``p`` near 0 or 1 marks a feature that the family misses.
        """
        replicated, level = self.posterior_predictive(draws, random_seed), check_level(level)
        if by is None:
            return predictive.check(replicated, level)
        parts = predictive.by_stratum(replicated, self._likelihood, by)
        tables = {label: predictive.check(part, level) for label, part in parts.items()}
        return pd.concat(tables, names=[by if isinstance(by, str) else "stratum", "statistic"])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit to one netCDF file, which `load` restores and plain ArviZ opens too.

        Parameters
        ----------
        path : str or path
            An existing file is replaced only once the new one is complete.
        """
        forward("save_fit", self, path)

    def plot(self, **options: Any) -> Any:
        """Draw an overview of the fit against the data; see `bayeslife.plots.overview`."""
        return forward("overview", self, **options)

    def report(self, path: str | os.PathLike[str], **options: Any) -> Any:
        """Write one self-contained HTML page on the fit to ``path``."""
        return forward("write_report", self, path, **options)

    def _tables(self) -> list[Any]:
        """Return the summary for display, with a sentence in place of a long list of group effects."""
        scaling, table, sentences = self._likelihood.scaling, self.summary(), []
        for part in scaling.groups:
            if part.size > _MOST_EFFECTS:
                effects = table["median"][table.index.str.startswith(f"{part.effect_name}[")]
                table = table.drop(effects.index)
                sentences.append(
                    f"The medians of the {part.size:,} values of {part.effect_name} run from "
                    f"{effects.min():.3g} to {effects.max():.3g}; summary() lists them."
                )
        return [with_roles(table, scaling), *sentences]

    def _parts(self) -> list[Any]:
        priors = pd.DataFrame(
            {"prior": [f"{p}{' (default)' * p.is_default}" for p in self.priors.values()]}, list(self.priors)
        )
        state = f"{'Converged' if self.converged else 'Not converged'}: {self._mixing}."
        if JUMP_RATE in self.idata["sample_stats"].dataset:
            state += " NUTS did not cover this posterior, so the draws are by independence Metropolis."
        ratios = [table for table in [self.ratios()] if len(table)]
        remarks = [
            *self.notes,
            *notes(self._likelihood),
            *([str(self.compression)] if self.compression else []),
        ]
        title = f"Posterior of {self.family.name}, on {self.data}"
        return [
            title,
            *self._tables(),
            *ratios,
            priors,
            state,
            *remarks,
            *(f"Warning: {m}" for m in self.flags.values()),
        ]

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "model"}


def run(
    family: BaseFamily,
    likelihood: Likelihood,
    priors: Mapping[str, Any] | None,
    settings: Settings,
    seed: int,
) -> Fit:
    """Sample a posterior, without warnings."""
    if not likelihood.scaling.names:
        raise ValueError(f"{family.name} has no free parameters, so there is no posterior to sample.")
    resolved = resolve(likelihood.scaling, priors)
    drawn = sample(likelihood, resolved, settings, np.random.default_rng(seed))
    idata = inference_data.assemble(
        likelihood,
        JointPrior.of(likelihood.scaling, resolved),
        drawn.points,
        drawn.stats | {TOTAL: drawn.loglik},
    )
    if JUMP_RATE in drawn.stats:
        idata["sample_stats"].attrs["redrawn"] = "The energy and the trees are those of the NUTS run before."
    if drawn.gap:
        idata["sample_stats"].attrs["missed"] = drawn.gap
    return Fit(family, likelihood, resolved, settings, seed, idata, drawn.points, drawn.compression)


def fit(
    data: Any,
    family: BaseFamily | str,
    priors: Mapping[str, Any] | None = None,
    *,
    formula: Formula | None = None,
    covariates: Any = None,
    group: Any = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    target_accept: float | None = None,
    cores: int | None = None,
    random_seed: Any = None,
    progressbar: bool | None = None,
    compress: bool = True,
    sampler: str = "nutpie",
    missing: str = "error",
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
    covariates : DataFrame, optional
        One row for each row of the data; by default the other columns of the file that was read.
    missing : {"error", "drop"}
        What to do with rows in which a covariate of the model is missing.
    group : str, array_like, list or dict, optional
        A column of the covariates, or a label for each row. Each group gets a partially pooled effect on log
        time, ``group_effect``, with standard deviation ``group_sd``. A dict such as ``{"hazard": "site"}``
        names another target. A list of columns gives several groupings, with names such as ``site_sd``.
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

    Returns
    -------
    Fit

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
    result = run(
        family,
        Likelihood.of(data, family, formula, covariates, group, missing=missing),
        priors,
        settings,
        seed_of(random_seed),
    )
    warn(result.flags)
    return result
