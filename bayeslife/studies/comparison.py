"""`compare` and its result."""

import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._errors import DataError, NoMaximumError, warn
from .._forward import forward
from .._seeds import child_seed
from .._text import Displayed, listing, suggest
from ..classical.estimation import Estimate
from ..data.containers import Data, Pairs, as_data
from ..distributions.base import BaseFamily
from ..distributions.catalogue import CATALOGUE, family as look_up
from ..distributions.pairs.shocks import PairFamily
from ..likelihood.causes import check_causes_alike
from ..likelihood.designs import Design, Formula, make_design, without_missing
from ..likelihood.total import Likelihood
from .checkpoints import Checkpoint, stated_priors
from .ranking import Failure, flags_of, rank
from .running import run_tasks

if TYPE_CHECKING:
    import xarray as xr

    from ..bayes.results import Fit

_ASIDES = {"waic": "single observations sway it", "dic": "the posterior mean fits badly"}
_SHOWN = "elpd_loo se elpd_diff dse weight waic dic k m2ll aic bic status flags"
_SHOWN_CLASSICAL = "k m2ll aic aicc bic hqic delta_aic aic_weight status"


class Comparison(Displayed):
    """Several families on one data set, from `compare` or `load`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each family, best first: by LOO, or by AIC if the comparison is classical. ``waic`` and
        ``dic`` are on the deviance scale, ``weight`` is the stacking weight, ``flags`` lists the reasons for
        doubt, and ``reason`` says why a fit or an estimate is missing.
    fits : dict of Fit
        Empty if the comparison is classical.
    families : dict
    data : Lifetimes or Pairs
    formula : str or None
    bayesian : bool
    warnings : dict
        For each family, its flags and their messages.
    random_seed : int
    """

    def __init__(
        self,
        families: dict[str, BaseFamily],
        data: Data,
        design: Design | None,
        table: pd.DataFrame,
        fits: "dict[str, Fit]",
        warnings: dict[str, dict[str, str]],
        random_seed: int,
    ) -> None:
        self.families, self.data, self._design, self.table = families, data, design, table
        self.fits, self.warnings, self.random_seed = fits, warnings, random_seed
        self.formula, self.bayesian = design.formula if design else None, "elpd_loo" in table

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """The maximum-likelihood estimates that exist, in the table's order."""

        def estimate(name: str) -> Any:
            family = self.families[name]
            return (
                self.fits[name].mle
                if self.bayesian
                else Estimate(family, Likelihood(family, self.data, self._design), "ml")
            )

        return {name: estimate(name) for name in self.table.index[self.table["m2ll"].notna()]}

    @property
    def _doubts(self) -> dict[str, dict[str, str]]:
        """The warnings without those on WAIC and DIC, which do not touch the ranking by LOO."""
        return {
            name: {code: text for code, text in flags.items() if code not in _ASIDES}
            for name, flags in self.warnings.items()
        }

    @property
    def _gaps(self) -> pd.Series:
        return self.table["elpd_diff" if self.bayesian else "delta_aic"].dropna().abs()

    @property
    def best(self) -> str | None:
        """The name of the first family; None if none could be ranked."""
        return self._gaps.index[0] if len(self._gaps) else None

    @property
    def verdict(self) -> str:
        """Who leads, and which rivals are too close to tell apart, in a sentence."""
        if self.best is None:
            return "No family could be ranked."
        gaps, criterion = self._gaps.iloc[1:], "LOO" if self.bayesian else "AIC"
        if gaps.empty:
            return f"{self.best} is the only family that could be ranked."
        # A rival whose extra parameter adds nothing lies behind by 2 in AIC, give or take rounding.
        margin = np.maximum(4.0, 2 * self.table["dse"][gaps.index]) if self.bayesian else 2.005
        close = list(gaps.index[gaps < margin])
        rule = "under 4 in elpd or two standard errors" if self.bayesian else "2 or less"
        if not close:
            standing = "is clearly best" if gaps.iloc[0] >= 4 else "leads"
            return f"{self.best} {standing} by {criterion}, {gaps.iloc[0]:.1f} ahead of {gaps.index[0]}."
        return (
            f"{self.best} leads by {criterion}, but the gap to {listing(close)} is too small to tell "
            f"({rule})."
        )

    def _stacked(self, method: str, *args: Any, **kwargs: Any) -> "xr.DataArray":
        """Mix the fits' draws of a quantity in proportion to their stacking weights."""
        if not self.bayesian or self.best is None:
            raise ValueError("Stacking needs posteriors; this comparison has none.")
        weights = self.table["weight"].dropna()
        result = getattr(self.fits[self.best], method)(*args, **kwargs)
        total = result.sizes["chain"] * result.sizes["draw"]
        shares = np.diff(np.round(np.append(0.0, weights.cumsum()) * total).astype(int))
        parts = []
        for name, share in zip(weights.index, shares):
            if share:
                draws = (
                    result if name == self.best else getattr(self.fits[name], method)(*args, **kwargs)
                ).values
                flat = draws.reshape(-1, *draws.shape[2:])
                parts.append(flat[np.linspace(0, len(flat) - 1, share).astype(int)])
        mixed = np.concatenate(parts)[np.random.default_rng(0).permutation(total)]
        return result.copy(data=mixed.reshape(result.shape)).assign_attrs(
            infinite_share=float(np.isinf(mixed).mean(axis=0).max())
        )

    def survival(self, t: ArrayLike, **options: Any) -> "xr.DataArray":
        """Return stacking-averaged survival: each family supplies its weight's share of the draws.

        The arguments are those of `Fit.survival`.
        """
        return self._stacked("survival", t, **options)

    def quantile(self, p: ArrayLike, **options: Any) -> "xr.DataArray":
        """Return stacking-averaged quantiles: each family supplies its weight's share of the draws.

        The arguments are those of `Fit.quantile`.
        """
        return self._stacked("quantile", p, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the comparison with all its fits to one netCDF file, which `load` restores."""
        forward("save_comparison", self, path)

    def plot(self, ax: Any = None) -> Any:
        """Draw the ranking, and return the axes."""
        return forward("comparison", self, ax=ax)

    def report(self, path: str | os.PathLike[str], **options: Any) -> Any:
        """Write one self-contained HTML page on the comparison to ``path``."""
        return forward("write_report", self, path, **options)

    def _parts(self) -> list[Any]:
        shown = self.table[(_SHOWN if self.bayesian else _SHOWN_CLASSICAL).split()].rename_axis(None)
        for name in shown.select_dtypes("float"):
            digits = 3 if name in ("m2ll", "aic", "aicc", "bic", "hqic") else 2
            shown[name] = [f"{value + 0.0:.{digits}f}" if value == value else "-" for value in shown[name]]
        for name in _ASIDES if self.bayesian else ():  # so that a doubtful number is not read as a win
            shown[name] += ["?" if name in self.warnings[family] else " " for family in shown.index]
        shown["k"] = shown["k"].astype("string").fillna("-")
        parts = [
            f"Comparison of {len(shown)} {'family' if len(shown) == 1 else 'families'} on {self.data}",
            shown,
            self.verdict,
        ]
        if bound := list(self.table.index[self.table["unit_dependent"]]):
            parts.append(f"The result depends on the unit of time for {listing(bound)} (no scale parameter).")
        for code, cause in _ASIDES.items():
            if names := [name for name, flags in self.warnings.items() if code in flags]:
                parts.append(f"For {listing(names)}, rely on LOO rather than {code.upper()} (?): {cause}.")
        messages = [
            (name, code, text) for name, flags in self._doubts.items() for code, text in flags.items()
        ]
        if len(messages) > 12:  # a screening: the table says the rest
            parts.append(
                "Where the status is not interior, or a flag is set, result.warnings says what to do."
            )
            messages = [message for message in messages if message[1] in ("failed", "not_converged")]
        return parts + [
            f"{name} failed: {text}" if code == "failed" else f"Warning: {text}"
            for name, code, text in messages
        ]


def _catalogue(data: Data, design: Design | None) -> list[BaseFamily]:
    """Return the continuous families with free parameters that could have produced the data."""
    chosen = []
    for family in CATALOGUE.values():
        paired = isinstance(family, PairFamily)
        if paired != isinstance(data, Pairs) or family.discrete or not family.parameter_names:
            continue
        times, (bottom, top) = np.asarray(data), family.support
        fits = (
            times.min() >= 0
            if family.support == (0, np.inf)
            else not design
            and bottom < times.min()
            and times.max() < top
            and (bottom > -np.inf or paired or times.min() < 0)
        )
        if fits and (not paired or family.singular or getattr(data, "resolution", None)):
            chosen.append(family)
    return chosen


def _named(families: Any) -> dict[str, BaseFamily]:
    if isinstance(families, Mapping):
        named = {str(name): look_up(family) for name, family in families.items()}
    else:
        members = [look_up(f) for f in ([families] if isinstance(families, str | BaseFamily) else families)]
        named = {family.name: family for family in members}
        if any(named[family.name] != family for family in members):
            raise ValueError("Two different families have the same name. Pass a dict of names and families.")
    if not named:
        raise ValueError("There are no families to compare.")
    return named


def _check_comparable(families: dict[str, BaseFamily], data: Data) -> None:
    if isinstance(data, Pairs):
        kinds = {f.singular: name for name, f in families.items() if isinstance(f, PairFamily)}
        if len(kinds) > 1 and data.resolution is None:
            raise DataError(
                f"{kinds[True]} has a singular diagonal and {kinds[False]} has none, so their densities are "
                "on different measures and cannot be ranked together. Say how times were rounded, "
                "Pairs(..., resolution=step), and both give probabilities; or compare each kind on its own."
            )
    elif len(kinds := {f.discrete: name for name, f in families.items()}) > 1:
        raise DataError(
            f"{kinds[True]} gives probabilities and {kinds[False]} densities, which cannot be ranked "
            "together. Apply g.Discrete to every family, or to none."
        )
    check_causes_alike(families, data)


def attempt(
    family: BaseFamily, likelihood: Likelihood, priors: Any, settings: Any, seed: int, compress: bool
) -> Any:
    """Return a fit with its criteria, an estimate if there are no settings, or why there is neither."""
    try:
        if settings is None:
            return Estimate(family, likelihood, "ml", compress)
        from ..bayes.results import run

        fit = run(family, likelihood, priors, settings, seed)
        _ = fit._pointwise, fit._classical
        return fit
    except NoMaximumError as error:
        return Failure(str(error), error.status)
    except Exception as error:  # one family's failure must not cost the user the others
        return Failure(str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}")


def compare(
    data: Any,
    families: Iterable[BaseFamily | str] | Mapping[str, BaseFamily | str] | str,
    priors: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    bayesian: bool = True,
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
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    missing: str = "error",
) -> Comparison:
    """Fit several families to the same data and rank them by LOO, WAIC and DIC, beside AIC and BIC.

    Parameters
    ----------
    data : Lifetimes, Pairs or array_like
    families : list, dict or "all"
        Families or their names; a dict gives them labels. ``"all"`` takes every continuous family of the
        catalogue whose support covers the data. One that fails is listed with its reason.
    priors : dict, optional
        For each family's name, its priors as for `fit`.
    bayesian : bool
        False ranks by the classical criteria alone, in seconds and without PyMC.
    formula, covariates, group, draws, tune, chains, target_accept, cores, random_seed, compress
        As for `fit`.
    progressbar : bool, optional
        By default progress shows on standard error once the work has taken a few seconds.
    executor : concurrent.futures.Executor, optional
        Runs the families side by side. The result does not depend on it.
    checkpoint : str or path, optional
        A folder that keeps each finished posterior, so that the same call resumes after an interruption.

    Returns
    -------
    Comparison

    Raises
    ------
    DataError
        If no family can use the data, or their likelihoods are not on one scale.

    Warns
    -----
    TrustWarning
        Naming the families whose results are doubtful.
    """
    everything = isinstance(families, str) and families.lower() == "all"
    named = {} if everything else _named(families)
    paired = bool(named) and all(isinstance(family, PairFamily) for family in named.values())
    data = as_data(data, pairs=paired or None, signed=any(family.support[0] < 0 for family in named.values()))
    data, covariates, group = without_missing(data, formula, covariates, group, missing)
    design = make_design(data, formula, covariates, group)
    named = named or _named(_catalogue(data, design))
    _check_comparable(named, data)
    if not bayesian and (priors or group is not None):
        raise ValueError("priors and group need posteriors; leave bayesian=True.")
    given = priors_by_family(priors, named)
    results: dict[str, Any] = {}
    likelihoods, errors = {}, []
    for name, family in named.items():
        try:
            likelihoods[name] = Likelihood(
                family, as_data(data, pairs=isinstance(family, PairFamily)), design
            )
        except ValueError as error:
            results[name] = Failure(str(error))
            errors.append(error)
    if not likelihoods:
        raise errors[0]
    settings, resolved = None, dict.fromkeys(likelihoods)
    if bayesian:
        from ..bayes.priors.elicitation import resolve
        from ..bayes.sampling.nuts import Settings

        settings = Settings(draws, tune, chains, target_accept, cores, False, compress)
        resolved = {
            name: resolve(likelihood.scaling, given.get(name)) for name, likelihood in likelihoods.items()
        }
    store = Checkpoint(
        checkpoint,
        random_seed,
        "compare",
        data,
        design,
        named,
        {name: stated_priors(resolved[name], given.get(name)) for name in resolved},
        draws,
        tune,
        chains,
        target_accept,
        compress,
    )
    tasks = {
        name: (named[name], likelihood, resolved[name], settings, child_seed(store.seed, name), compress)
        for name, likelihood in likelihoods.items()
    }
    results |= run_tasks("Comparing", attempt, tasks, executor, store, progressbar)
    table = rank({name: results[name] for name in named}, bayesian)
    fits = {name: results[name] for name in table.index if hasattr(results[name], "idata")}
    result = Comparison(
        named, data, design, table, fits, {name: flags_of(results[name]) for name in table.index}, store.seed
    )
    if not bayesian:
        result.estimates = {
            name: results[name] for name in table.index if isinstance(results[name], Estimate)
        }
    if doubtful := [f"{name} ({', '.join(flags)})" for name, flags in result._doubts.items() if flags]:
        warn(
            {
                "compare": (
                    f"Some results are doubtful: {listing(doubtful)}. Print the comparison, or read its "
                    ".warnings, for what to do."
                )
            }
        )
    return result


def priors_by_family(priors: Mapping[str, Any] | None, named: Mapping[str, BaseFamily]) -> dict[str, Any]:
    """Return the priors under the labels of a comparison; a key may be spelled as `family` allows."""
    result = {}
    for key, value in (priors or {}).items():
        label = key
        if key not in named:
            try:
                label = next(name for name, family in named.items() if family == look_up(key))
            except (ValueError, TypeError, StopIteration):
                raise ValueError(
                    f"In a comparison, priors are given by family, such as {{'Weibull': {{'alpha': ...}}}}, "
                    f"and {key!r} is not among {listing(list(named))}.{suggest(key, named)}"
                ) from None
        result[label] = value
    return result
