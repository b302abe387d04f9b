"""`compare`: fit families to the same data and rank them, or rank results that exist already."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._seeds import child_seed
from ..._text import listing, suggest
from ..._types import FilePath, Grouping, Seed, Table, Truncation
from ...classical.estimate import Estimate
from ...classical.point_estimate import PointEstimate
from ...data.containers import Data, as_data
from ...distributions.base import BaseFamily
from ...distributions.catalogue import CATALOGUE, STANDARD, family as look_up
from ...distributions.form import TIME
from ...distributions.pairs import PairFamily
from ...flags import by_code, studies as doubts, warn
from ...model.comparability import check_same_data, check_same_measure
from ...model.design import Design, Formula, make_design, without_missing
from ...model.likelihood import Likelihood
from ...model.schemes import scheme_of
from ...queries.methods import result_of
from ...queries.misfit import hold_against_data
from ..candidates import Failure, candidate_of, design_of, refittable, try_fit
from ..running.checkpoints import Checkpoint, Tasks, stated_priors
from ..running.tasks import pool, run_tasks, workers_for
from .ranking import Ranking, rank, without_misfit
from .result import Comparison
from .scoring import Scoring

if TYPE_CHECKING:
    from ...bayes.fit import Fit
    from ...bayes.own.result import PyMCFit

type Families = Iterable[BaseFamily | str] | Mapping[str, BaseFamily | str] | str
type Results = Mapping[str, Fit | PyMCFit | Estimate] | Sequence[Fit | PyMCFit | Estimate]
type PriorsByFamily = Mapping[str, Mapping[str, object] | Fit]


def _catalogue(data: Data, design: Design | None) -> list[BaseFamily]:
    """Return the continuous families with free parameters that could have produced the data."""
    scheme, least, most = scheme_of(data), np.min(np.asarray(data)), np.max(np.asarray(data))

    def suits(family: BaseFamily) -> bool:
        if isinstance(family, PairFamily) != scheme.is_paired or family.discrete:
            return False
        if isinstance(family, PairFamily) and not (family.singular or scheme.recorded.settings["resolution"]):
            return False
        if family.support == (0, np.inf):
            return least >= 0
        bottom, top = family.support
        needs_negative = bottom == -np.inf and not scheme.is_paired
        return not design and bottom < least and most < top and (least < 0 or not needs_negative)

    return [family for family in CATALOGUE.values() if family.parameter_names and suits(family)]


def _named(families: Families) -> dict[str, BaseFamily]:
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


def _try_estimate(family: BaseFamily, likelihood: Likelihood, compress: bool) -> Estimate | Failure:
    try:
        return Estimate(PointEstimate(family, likelihood, "ml", compress))
    except Exception as error:  # one family's failure must not cost the user the others
        return Failure.of(error)


def _likelihoods(
    families: Mapping[str, BaseFamily], data: Data, design: Design | None
) -> tuple[dict[str, Likelihood], dict[str, Failure]]:
    """Return the likelihoods of the families that can use the data, and why the others cannot."""
    likelihoods, errors = {}, {}
    for name, family in families.items():
        try:
            sample = as_data(data, pairs=isinstance(family, PairFamily))
            likelihoods[name] = Likelihood(family, sample, design)
        except ValueError as error:
            errors[name] = error
    if not likelihoods:
        raise next(iter(errors.values()))
    return likelihoods, {name: Failure.of(error) for name, error in errors.items()}


def _comparison(
    results: Mapping[str, Any], ranking: Ranking, families: dict[str, BaseFamily], data: Data, seed: int
) -> Comparison:
    comparison = Comparison(families, data, ranking, seed)
    if not comparison.bayesian:
        ordered = {name: results[name] for name in ranking.table.index}
        comparison.estimates = {name: r for name, r in ordered.items() if not isinstance(r, Failure)}
    others = {name: without_misfit(own) for name, own in ranking.doubts.items()}
    if doubtful := {name: own for name, own in others.items() if own}:
        warn(doubts.doubtful_models(doubtful))
    warn(by_code(*map(comparison.flags.get, ("misfit", "shared_plateau"))))
    return comparison


def _is_result(thing: object) -> bool:
    return hasattr(thing, "family") and hasattr(thing, "unit_dependent")  # as every fitted model has


def _describe(family: BaseFamily, design: Design | None) -> str:
    """Return the family, the formulas and the groups of a model in a few words."""
    parts = []
    if design is not None:
        parts += [f"{part.target} ~ {part.encoding.formula}" for part in design.columns]
        for grouping in design.groupings:
            target = "" if grouping.target == TIME else f" on {grouping.target}"
            parts.append(f"{f'group {grouping.column}' if grouping.column else 'groups'}{target}")
        parts += [f"truncation by {design.truncation}"] if design.truncation else []
    return family.name + (f" ({'; '.join(parts)})" if parts else "")


def _labels(results: list[Any]) -> list[str]:
    """Name results by family where that tells them apart, or else by model, or else also by position."""
    labels = [result.family.name for result in results]
    if len(set(labels)) < len(labels):
        labels = [_describe(result.family, design_of(result)) for result in results]
    counts = Counter(labels)
    return [f"{label} #{i}" if counts[label] > 1 else label for i, label in enumerate(labels, 1)]


def _checked(name: str, estimate: Estimate | None) -> Estimate:
    if estimate is None:
        raise ValueError(f"{name} has no maximum-likelihood estimate, so compare it with bayesian=True.")
    if estimate.method != "ml":
        raise ValueError(
            f"AIC needs the maximum of the likelihood, and {name} was estimated by {estimate.method!r}. "
            "Estimate it with method='ml'."
        )
    return estimate


def _labelled(given: Any, bayesian: bool) -> dict[str, Any]:
    """Return only fits or only estimates, by label."""
    members = list(given.values() if isinstance(given, Mapping) else given)
    if others := [type(member).__name__ for member in members if not _is_result(member)]:
        raise TypeError(f"compare ranks results of bl.fit or bl.estimate; got a {others[0]} among them.")
    results = dict(zip(map(str, given) if isinstance(given, Mapping) else _labels(members), members))
    if len(results) < len(members):
        raise ValueError(f"Two labels read the same: {listing(list(given))}.")
    fits = [name for name, result in results.items() if candidate_of(result)]
    estimates = [name for name in results if name not in fits]
    if bayesian and fits and estimates:
        raise TypeError(
            f"{fits[-1]} is a posterior and {estimates[-1]} an estimate. Fit both with bl.fit, or add "
            "bayesian=False to rank all by AIC."
        )
    if estimates or not bayesian:
        results = {name: _checked(name, r.mle if name in fits else r) for name, r in results.items()}
        for name in fits:  # the estimate behind a fit was not held against the data
            hold_against_data(result_of(results[name]), results[name].family)
    return results


def _of_existing(
    results: dict[str, Any], exact: bool, by: str | ArrayLike | None, bayes_factors: bool
) -> Comparison:
    families, data = {n: r.family for n, r in results.items()}, {n: r.data for n, r in results.items()}
    check_same_data(families, data)
    check_same_measure(families, data)
    candidates = list(filter(None, map(candidate_of, results.values())))
    _check_bayesian(bool(candidates), exact=exact, by=by is not None, bayes_factors=bayes_factors)
    first, seed, scoring = next(iter(results.values())), 0, None
    if candidates:
        likelihoods = (refittable(each).likelihood for each in candidates)  # read only for by=
        seed, scoring = first.random_seed, Scoring(exact, bayes_factors).by(by, likelihoods)
    designs = {name: design_of(result) for name, result in results.items()}
    ranking = rank(results, designs, scoring)
    ranking.table["model"] = [_describe(families[name], designs[name]) for name in ranking.table.index]
    return _comparison(results, ranking, families, first.data, seed)


def _check_bayesian(bayesian: bool, **asked: bool) -> None:
    if not bayesian and (names := [name for name, given in asked.items() if given]):
        raise ValueError(
            f"{' and '.join(names)} {'needs' if len(names) == 1 else 'need'} posteriors; leave "
            "bayesian=True, and compare fits rather than estimates."
        )


def compare(
    data: Data | ArrayLike | Results,
    families: Families | None = None,
    priors: PriorsByFamily | None = None,
    *,
    bayesian: bool = True,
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
    executor: Executor | None = None,
    checkpoint: FilePath | None = None,
    missing: Literal["error", "drop"] = "error",
    exact: bool = False,
    by: str | ArrayLike | None = None,
    bayes_factors: bool = False,
) -> Comparison:
    """Rank models of the same data by LOO, WAIC and DIC, beside AIC and BIC.

    ``compare(data, families)`` fits the families first. ``compare({"aft": fit_a, "ph": fit_b})`` ranks fits,
    or estimates, that exist already, whatever their formulas, groups and priors.

    Parameters
    ----------
    data : Lifetimes, Pairs or array_like; or a dict or list of Fit, PyMCFit or Estimate
    families : list, dict, "standard" or "all"
        Families or their names; a dict gives them labels. ``"standard"`` takes the usual seven of survival
        analysis, and ``"all"`` every continuous family of the catalogue whose support covers the data. One
        that fails is listed with its reason.
    priors : dict, optional
        For each family's name, its priors as for `fit`.
    bayesian : bool
        False ranks by the classical criteria alone, in seconds and without PyMC.
    formula, covariates, group, truncation, draws, tune, chains, target_accept, random_seed, compress, missing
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
    items = data.values() if isinstance(data, Mapping) else data if isinstance(data, list | tuple) else []
    if any(map(_is_result, items)):
        unused: dict[str, object] = {"families": families, "priors": priors, "formula": formula}
        unused |= {"covariates": covariates, "group": group, "draws": draws, "tune": tune}
        unused |= {"target_accept": target_accept, "checkpoint": checkpoint, "truncation": truncation}
        if names := [name for name, value in unused.items() if value is not None]:
            raise ValueError(f"These results are fitted already, so {listing(names)} would have no effect.")
        return _of_existing(_labelled(data, bayesian), exact, by, bayes_factors)
    if families is None or _is_result(data):
        raise TypeError(
            "compare needs data and families, as in compare(data, ['Weibull', 'LogNormal']), or a dict or "
            "list of results, as in compare({'aft': fit_a, 'ph': fit_b})."
        )
    _check_bayesian(bayesian, priors=bool(priors))
    _check_bayesian(bayesian, exact=exact, by=by is not None, bayes_factors=bayes_factors)

    everything = isinstance(families, str) and families.lower() == "all"
    named = {} if everything else _named(families)
    paired = bool(named) and all(isinstance(family, PairFamily) for family in named.values())
    data = as_data(data, pairs=paired or None, signed=any(family.support[0] < 0 for family in named.values()))
    data, covariates, group = without_missing(data, formula, covariates, group, missing)
    design = make_design(data, formula, covariates, group, truncation)
    named = named or _named(_catalogue(data, design))
    check_same_measure(named, dict.fromkeys(named, data))
    given = priors_by_family(priors, named)
    likelihoods, failures = _likelihoods(named, data, design)

    def open_store(resolved: Mapping[str, Any]) -> Checkpoint:
        stated = {name: stated_priors(resolved.get(name, {}), given.get(name)) for name in likelihoods}
        sampling = (draws, tune, chains, target_accept, compress)
        return Checkpoint(checkpoint, random_seed, "compare", data, design, named, stated, *sampling)

    tasks: Tasks
    done: dict[str, Any]
    if bayesian:
        from ...bayes.priors.elicitation import resolve
        from ...bayes.sampling.settings import Settings

        settings = Settings(draws, tune, chains, target_accept, cores, False, compress)
        resolved = {name: resolve(each.scaling, given.get(name)) for name, each in likelihoods.items()}
        scoring, store = Scoring(exact, bayes_factors).by(by, likelihoods.values()), open_store(resolved)
        size = next(iter(likelihoods.values())).size
        workers = workers_for(len(likelihoods), size, settings.cores) if executor is None else 1
        # Families with many parameters are slow, and must not be left to finish alone.
        order = sorted(resolved, key=lambda name: -len(resolved[name])) if workers > 1 else resolved
        tasks = {
            n: (named[n], likelihoods[n], resolved[n], settings, child_seed(store.seed, n), True)
            for n in order
        }
        with pool(workers) as own:
            done = run_tasks("Comparing", try_fit, tasks, own or executor, store, progressbar)
    else:
        scoring, store = None, open_store({})
        tasks = {name: (named[name], likelihood, compress) for name, likelihood in likelihoods.items()}
        done = run_tasks("Comparing", _try_estimate, tasks, executor, store, progressbar)
    for name, result in done.items():
        if not isinstance(result, Failure):
            hold_against_data(result_of(result), named[name])
    results = {name: (done | failures)[name] for name in named}
    return _comparison(results, rank(results, dict.fromkeys(named, design), scoring), named, data, store.seed)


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
