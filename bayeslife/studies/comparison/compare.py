"""`compare`: fit families to the same data and rank them, or rank results that exist already."""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._errors import NoMaximumError, warn
from ..._seeds import child_seed
from ..._text import listing, suggest
from ...classical.estimate import Estimate
from ...classical.point_estimate import PointEstimate
from ...data.containers import Data, Pairs, as_data
from ...distributions.base import BaseFamily
from ...distributions.catalogue import CATALOGUE, STANDARD, family as look_up
from ...distributions.pairs.shocks import PairFamily
from ...flags import Flag
from ...model.comparability import check_same_measure
from ...model.design import Design, Formula, make_design, without_missing
from ...model.likelihood import Likelihood
from ..running.checkpoints import Checkpoint, Tasks, stated_priors
from ..running.tasks import run_tasks
from ..running.workers import pool, workers_for
from . import given_results
from .bayes_factors import bayes_factor_table
from .ranking import Failure, rank, reason_of
from .result import Comparison
from .scoring import Scoring

if TYPE_CHECKING:
    from ...bayes.fit import Fit
    from ...bayes.priors.prior import Prior
    from ...bayes.sampling.settings import Settings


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
    if isinstance(families, str) and families.lower() == "standard":
        families = STANDARD
    if isinstance(families, Mapping):
        named: dict[str, BaseFamily] = {str(name): look_up(family) for name, family in families.items()}
    else:
        members = [look_up(f) for f in ([families] if isinstance(families, str | BaseFamily) else families)]
        named = {family.name: family for family in members}
        if any(named[family.name] != family for family in members):
            raise ValueError("Two different families have the same name. Pass a dict of names and families.")
    if not named:
        raise ValueError("There are no families to compare.")
    return named


def _failure(error: Exception) -> Failure:
    if isinstance(error, NoMaximumError):
        return Failure(reason_of(error), error.status)
    return Failure(reason_of(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}")


def _try_estimate(family: BaseFamily, likelihood: Likelihood, compress: bool) -> Estimate | Failure:
    try:
        return Estimate(PointEstimate(family, likelihood, "ml", compress))
    except Exception as error:  # one family's failure must not cost the user the others
        return _failure(error)


def try_fit(
    family: BaseFamily,
    likelihood: Likelihood,
    priors: "dict[str, Prior]",
    settings: "Settings",
    seed: int,
    with_estimate: bool,
) -> "Fit | Failure":
    """Return a fit with all that is slow about its criteria done, or why there is none."""
    from threadpoolctl import threadpool_limits

    from ...bayes.fit import run

    try:
        # Threads in linear algebra would compete with the other fits, and their number can change a sum.
        with threadpool_limits(1):
            fit = run(family, likelihood, priors, settings, seed)
            _ = fit._pointwise, with_estimate and fit._classical
        return fit
    except Exception as error:
        return _failure(error)


def _likelihoods(
    families: Mapping[str, BaseFamily], data: Data, design: Design | None
) -> tuple[dict[str, Likelihood], dict[str, Failure]]:
    """Return the likelihoods of the families that can use the data, and why the others cannot."""
    likelihoods, errors = {}, {}
    for name, family in families.items():
        try:
            likelihoods[name] = Likelihood(
                family, as_data(data, pairs=isinstance(family, PairFamily)), design
            )
        except ValueError as error:
            errors[name] = error
    if not likelihoods:
        raise next(iter(errors.values()))
    return likelihoods, {name: Failure(reason_of(error)) for name, error in errors.items()}


def _sample_all(tasks: Tasks, executor: Any, store: Checkpoint, progressbar: bool | None) -> dict[str, Any]:
    """Run `try_fit` on the user's executor, or else here or in workers of our own."""
    _, likelihood, _, settings, *_ = next(iter(tasks.values()))
    workers = 1 if executor is not None else workers_for(len(tasks), likelihood.size, settings.cores)
    # Families with many parameters are slow, and must not be left to finish alone.
    order = sorted(tasks, key=lambda name: -len(tasks[name][2])) if workers > 1 else tasks
    with pool(workers) as own:
        ordered = {name: tasks[name] for name in order}
        return run_tasks("Comparing", try_fit, ordered, own or executor, store, progressbar)


def _ranked(
    results: Mapping[str, Any],
    families: dict[str, BaseFamily],
    data: Data,
    designs: dict[str, Design | None],
    seed: int,
    scoring: Scoring | None,
    bayes_factors: bool,
) -> Comparison:
    table, flags = rank(results, scoring)
    fits = {name: results[name] for name in table.index if hasattr(results[name], "idata")}
    if bayes_factors and fits:
        factors, doubts = bayes_factor_table(fits)
        flags = {name: own | doubts.get(name, {}) for name, own in flags.items()}
        table = table.assign(**factors, flags=[", ".join(own) for own in flags.values()])
    result = Comparison(families, data, designs, table, fits, flags, seed, scoring)
    if scoring is None:
        result.estimates = {n: results[n] for n in table.index if isinstance(results[n], Estimate)}
    if doubtful := [f"{name} ({', '.join(own)})" for name, own in result._doubts.items() if own]:
        advice = "Print the comparison, or read its .warnings, for what to do."
        warn({"compare": Flag("compare", f"Some results are doubtful: {listing(doubtful)}.", advice)})
    return result


def _of_existing(given: Any, bayesian: bool, exact: bool, by: Any, bayes_factors: bool) -> Comparison:
    results = given_results.labelled(given, bayesian)
    first = next(iter(results.values()))
    bayesian = not isinstance(first, Estimate)
    _check_bayesian(bayesian, exact=exact, by=by is not None, bayes_factors=bayes_factors)
    likelihoods = {name: result._likelihood for name, result in results.items()}
    comparison = _ranked(
        results,
        {name: result.family for name, result in results.items()},
        first.data,
        {name: likelihood.design for name, likelihood in likelihoods.items()},
        first.random_seed if bayesian else 0,
        Scoring.of(likelihoods.values(), exact, by) if bayesian else None,
        bayes_factors,
    )
    comparison.table["model"] = [given_results.describe(results[name]) for name in comparison.table.index]
    return comparison


def _check_bayesian(bayesian: bool, **asked: bool) -> None:
    if not bayesian and (names := [name for name, given in asked.items() if given]):
        raise ValueError(
            f"{' and '.join(names)} {'needs' if len(names) == 1 else 'need'} posteriors; leave "
            "bayesian=True, and compare fits rather than estimates."
        )


def compare(
    data: Any,
    families: Iterable[BaseFamily | str] | Mapping[str, BaseFamily | str] | str | None = None,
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
    exact: bool = False,
    by: Any = None,
    bayes_factors: bool = False,
) -> Comparison:
    """Rank models of the same data by LOO, WAIC and DIC, beside AIC and BIC.

    ``compare(data, families)`` fits the families first. ``compare({"aft": fit_a, "ph": fit_b})`` ranks fits,
    or estimates, that exist already, whatever their formulas, groups and priors.

    Parameters
    ----------
    data : Lifetimes, Pairs or array_like; or a dict or list of Fit or Estimate
    families : list, dict, "standard" or "all"
        Families or their names; a dict gives them labels. ``"standard"`` takes the usual seven of survival
        analysis, and ``"all"`` every continuous family of the catalogue whose support covers the data. One
        that fails is listed with its reason.
    priors : dict, optional
        For each family's name, its priors as for `fit`.
    bayesian : bool
        False ranks by the classical criteria alone, in seconds and without PyMC.
    formula, covariates, group, draws, tune, chains, target_accept, random_seed, compress, missing
        As for `fit`.
    cores : int, optional
        A dozen posteriors or more are shared among worker processes, by default one for each core. With 1,
        all stays in this process. The result does not depend on it.
    progressbar : bool, optional
        By default progress shows on standard error once the work has taken a few seconds.
    executor : concurrent.futures.Executor, optional
        Runs the families side by side, in place of those workers.
    checkpoint : str or path, optional
        A folder that keeps each finished posterior, so that the same call resumes after an interruption.
    exact, by
        As for `Fit.loo`: repair what has a high Pareto k, and leave out whole groups.
    bayes_factors : bool
        Add the evidence and the Bayes factors, also under priors half and twice as wide.

    Returns
    -------
    Comparison

    Raises
    ------
    DataError
        If no family can use the data, the results are of different data, or their likelihoods are not on one
        scale.

    Warns
    -----
    TrustWarning
        Naming the models whose results are doubtful.
    """
    if families is None or given_results.holds_results(data):
        given_results.refuse_options(
            data,
            families=families,
            priors=priors,
            formula=formula,
            covariates=covariates,
            group=group,
            draws=draws,
            tune=tune,
            target_accept=target_accept,
            checkpoint=checkpoint,
        )
        return _of_existing(data, bayesian, exact, by, bayes_factors)
    _check_bayesian(bayesian, priors=bool(priors))
    _check_bayesian(bayesian, exact=exact, by=by is not None, bayes_factors=bayes_factors)

    everything = isinstance(families, str) and families.lower() == "all"
    named = {} if everything else _named(families)
    paired = bool(named) and all(isinstance(family, PairFamily) for family in named.values())
    data = as_data(data, pairs=paired or None, signed=any(family.support[0] < 0 for family in named.values()))
    data, covariates, group = without_missing(data, formula, covariates, group, missing)
    design = make_design(data, formula, covariates, group)
    named = named or _named(_catalogue(data, design))
    check_same_measure(named, dict.fromkeys(named, data))
    given = priors_by_family(priors, named)
    likelihoods, failures = _likelihoods(named, data, design)

    def open_store(resolved: Mapping[str, Any]) -> Checkpoint:
        stated = {name: stated_priors(resolved.get(name), given.get(name)) for name in likelihoods}
        sampling = (draws, tune, chains, target_accept, compress)
        return Checkpoint(checkpoint, random_seed, "compare", data, design, named, stated, *sampling)

    tasks: Tasks
    if bayesian:
        from ...bayes.priors.elicitation import resolve
        from ...bayes.sampling.settings import Settings

        settings = Settings(draws, tune, chains, target_accept, cores, False, compress)
        resolved = {name: resolve(each.scaling, given.get(name)) for name, each in likelihoods.items()}
        scoring, store = Scoring.of(likelihoods.values(), exact, by), open_store(resolved)
        tasks = {
            name: (named[name], likelihood, resolved[name], settings, child_seed(store.seed, name), True)
            for name, likelihood in likelihoods.items()
        }
        done = _sample_all(tasks, executor, store, progressbar)
    else:
        scoring, store = None, open_store({})
        tasks = {name: (named[name], likelihood, compress) for name, likelihood in likelihoods.items()}
        done = run_tasks("Comparing", _try_estimate, tasks, executor, store, progressbar)
    results = {name: (done | failures)[name] for name in named}
    return _ranked(results, named, data, dict.fromkeys(named, design), store.seed, scoring, bayes_factors)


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
        result[label] = value.as_prior() if hasattr(value, "as_prior") else value  # an earlier fit
    return result
