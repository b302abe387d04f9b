"""`sensitivity` and its result."""

import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from .._errors import warn
from .._forward import forward
from .._text import Displayed, check_level, listing, suggest
from ..bayes import inference_data
from ..bayes.answers import summarize
from ..bayes.priors.elicitation import life_share, resolve
from ..bayes.priors.prior import Prior
from ..bayes.results import Fit
from .checkpoints import Checkpoint
from .comparison import Comparison, priors_by_family, try_fit
from .power_scaling import CONFLICT, PULL, WEAK, power_scale, quantities_of
from .ranking import Failure, bayesian_row, rank
from .running import run_tasks
from .scoring import Scoring

BASELINE = "baseline"


@dataclass(frozen=True, repr=False)
class Sensitivity(Displayed):
    """How much the priors matter, from `sensitivity`.

    Attributes
    ----------
    table : pandas.DataFrame
        Without refits, the same as ``power``. With them, a row for each prior (the baseline first): posterior
        medians, ``dic``, ``waic`` and ``elpd_loo``. For a comparison, a row for each prior and family, with
        its rank.
    power : pandas.DataFrame
        For each quantity (and family), the power-scaling sensitivity to the ``prior`` and to the
        ``likelihood``, and a ``diagnosis``. Above 0.05 counts as sensitive.
    diagnosis : str
        The finding in plain words.
    estimates : pandas.DataFrame or None
        After refits of one fit: mean, sd, median and interval, by prior and quantity.
    fits : dict
        The refits by the prior's label; for a comparison, a dict by family for each.
    ranking_survives, best_survives : bool or None
        For a comparison: whether every prior gives the same order, and the same first family.
    flags : dict
    """

    table: pd.DataFrame
    power: pd.DataFrame
    diagnosis: str
    estimates: pd.DataFrame | None = None
    fits: dict[str, Any] = field(default_factory=dict)
    ranking_survives: bool | None = None
    best_survives: bool | None = None
    flags: dict[str, str] = field(default_factory=dict)

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the result, and return the axes; see `bayeslife.plots.sensitivity`."""
        return forward("sensitivity", self, ax=ax, **options)

    def _parts(self) -> list[Any]:
        return [
            "Prior sensitivity",
            self.table,
            self.diagnosis,
            *(f"Warning: {text}" for text in self.flags.values()),
        ]


def _diagnose(power: pd.DataFrame) -> str:
    sentences = []
    if conflict := list(power.index[power["diagnosis"] == CONFLICT]):
        sentences.append(
            f"Both the prior and the data move {listing(conflict)}: they may conflict, or the prior is "
            "informative. Check that it says what you believe."
        )
    if pulled := list(power.index[power["diagnosis"] == PULL]):
        sentences.append(
            f"The default priors have some pull on {listing(pulled)}, as these data leave room for it. If "
            "that matters to your question, state what you know, or refit with priors=."
        )
    if weak := list(power.index[power["diagnosis"] == WEAK]):
        sentences.append(
            f"The data say little about {listing(weak)}, so the prior decides. Justify it, or get more data."
        )
    return " ".join(sentences) or "The prior hardly matters: the data decide every quantity."


def _alternatives(priors: Any) -> list[tuple[str | None, Mapping[str, Any]]]:
    """Return (label, priors) from a list of dicts, a dict of labelled dicts, or a dict of lists to cross."""
    if isinstance(priors, Mapping):
        if all(isinstance(value, Mapping) for value in priors.values()):
            return [(str(label), value) for label, value in priors.items()]
        options = [value if isinstance(value, list | tuple) else [value] for value in priors.values()]
        priors = [dict(zip(priors, choice)) for choice in itertools.product(*options)]
    if not isinstance(priors, Sequence) or not all(isinstance(item, Mapping) for item in priors):
        raise TypeError(
            f"priors must be a list of dicts, such as [{{'alpha': pm.Gamma.dist(2, 1)}}]; got {priors!r}."
        )
    return [(None, item) for item in priors]


def _from_grid(fit: Fit, grid: Mapping[str, Mapping[str, ArrayLike]]) -> dict[str, list[Prior]]:
    options = {}
    for name, numbers in grid.items():
        if name not in fit.priors:
            raise ValueError(f"The fit has no prior on {name!r}.{suggest(name, fit.priors)}")
        prior = replace(fit.priors[name], is_default=False)
        known = [key for key, value in prior.args.items() if isinstance(value, float)]
        if not isinstance(numbers, Mapping) or not numbers or numbers.keys() - set(known):
            raise ValueError(
                f"The grid of {name} must map some of {known}, the numbers of {prior}, to lists of values."
            )
        choices = itertools.product(*(pd.Series(values, dtype=float).tolist() for values in numbers.values()))
        options[name] = [replace(prior, args=prior.args | dict(zip(numbers, choice))) for choice in choices]
    return options


def _with(fit: Fit, changes: Mapping[str, Any]) -> dict[str, Prior]:
    """Return the fit's priors with some changed. One on the scale or on a life replaces the other."""
    scaling = fit._likelihood.scaling

    def on_scale(name: str) -> bool:
        return name in scaling.units or (name not in scaling.names and life_share(str(name)) is not None)

    lives = (changes.keys() ^ fit.priors.keys()) - set(scaling.names)
    swapped = any(map(on_scale, changes)) and any(map(on_scale, lives))
    kept = {name: prior for name, prior in fit.priors.items() if not (swapped and on_scale(name))}
    return resolve(scaling, kept | dict(changes))


def _rescaled(fit: Fit, factor: float) -> dict[str, Prior]:
    """Return the priors with their spread multiplied by ``factor``, as far as they have one."""
    result = dict(fit.priors)
    for name, prior in result.items():
        if "sigma" in prior.args:
            result[name] = replace(prior, args=prior.args | {"sigma": prior.args["sigma"] * factor})
        elif prior.kind in ("Gamma", "Beta"):
            result[name] = replace(prior, args={key: value / factor**2 for key, value in prior.args.items()})
    return result


def _label(
    label: str | None, before: Mapping[str, Fit], after: Mapping[str, dict[str, Prior]], taken: Any
) -> str:
    if label is None:
        changed = (
            f"{key} ~ {prior}"
            for name, priors in after.items()
            for key, prior in priors.items()
            if prior != before[name].priors.get(key)
        )
        label = "; ".join(dict.fromkeys(changed)) or "unchanged"
    return label if label not in (*taken, BASELINE) else f"{label} ({len(taken) + 1})"


def _changes(fits: Mapping[str, Fit], given: Mapping[str, Any], single: bool) -> dict[str, dict[str, Prior]]:
    """Resolve one alternative. In a comparison it is keyed by family, or by a shared parameter."""
    if single:
        return {name: _with(fit, given) for name, fit in fits.items()}
    by_family = priors_by_family(
        {k: v for k, v in given.items() if isinstance(v, Mapping)}, {n: f.family for n, f in fits.items()}
    )
    for key, prior in given.items():
        if not isinstance(prior, Mapping):
            having = [
                n
                for n, f in fits.items()
                if key in f._likelihood.scaling.names or (life_share(key) and not f.unit_dependent)
            ]
            if not having:
                raise ValueError(f"No family in the comparison has a parameter {key!r}.")
            by_family |= {name: {key: prior, **by_family.get(name, {})} for name in having}
    return {name: _with(fits[name], changes) for name, changes in by_family.items()}


def _of_fit(
    fit: Fit, refits: dict[str, Any], quantities: Callable[[Fit], dict[str, Any]], level: float
) -> Sensitivity:
    power = power_scale(fit, quantities(fit))
    if not refits:
        return Sensitivity(power, power, _diagnose(power))
    fits = {BASELINE: fit} | {label: result for label, result in refits.items() if isinstance(result, Fit)}
    summaries, rows = {}, {}
    for label, member in fits.items():
        draws = quantities(member)
        summaries[label] = summarize(inference_data.dataset(draws), level).set_axis(list(draws))
        criteria = bayesian_row(member)
        rows[label] = summaries[label]["median"].to_dict() | {
            key: criteria[key] for key in ("dic", "waic", "elpd_loo", "converged")
        }
        rows[label]["flags"] = ", ".join(member.flags)
    table = pd.DataFrame.from_dict(rows, orient="index").reindex([BASELINE, *refits]).rename_axis("prior")
    table = table.fillna({"converged": False, "flags": "failed"}).astype({"converged": bool})
    estimates, base = pd.concat(summaries, names=["prior", "quantity"]), summaries[BASELINE]
    shifts = pd.concat(
        {
            label: (summary["median"] - base["median"]).abs() / base["sd"]
            for label, summary in summaries.items()
        }
    ).dropna()
    label, name = shifts.idxmax()
    finding = "The priors tried hardly matter" if shifts.max() < 0.3 else "The choice of prior matters"
    diagnosis = (
        f"{finding}: the largest move of a median is {shifts.max():.2f} posterior standard deviations, for "
        f"{name} under {label}. The elpd_loo varies by "
        f"{table['elpd_loo'].max() - table['elpd_loo'].min():.2f}."
    )
    return Sensitivity(table, power, diagnosis, estimates, fits)


def _of_comparison(
    fits: dict[str, Fit], refits: dict[str, dict[str, Any]], quantities: Callable[[Fit], dict[str, Any]]
) -> Sensitivity:
    power = pd.concat(
        {name: power_scale(fit, quantities(fit)) for name, fit in fits.items()}, names=["family"]
    )
    everything = {BASELINE: fits} | {label: fits | changed for label, changed in refits.items()}
    tables = {label: rank(results, Scoring())[0] for label, results in everything.items()}
    columns = ["rank", "elpd_loo", "elpd_diff", "dse", "weight", "waic", "dic", "converged", "flags"]
    table = pd.concat(
        {label: t.assign(rank=range(1, len(t) + 1))[columns] for label, t in tables.items()}, names=["prior"]
    )
    order = list(tables[BASELINE].index)
    reordered = [label for label, t in tables.items() if list(t.index) != order]
    beaten = [f"{t.index[0]} under {label}" for label, t in tables.items() if t.index[0] != order[0]]
    if beaten:
        gap = max(-t["elpd_diff"].fillna(0.0)[order[0]] for t in tables.values())
        diagnosis = (
            f"The ranking does not survive: {order[0]} loses first place to {listing(beaten)}, by at most "
            f"{gap:.2f} in elpd."
        )
    elif reordered:
        diagnosis = (
            f"{order[0]} stays first under every prior, but the order behind it changes under "
            f"{listing(reordered)}."
        )
    else:
        diagnosis = f"The ranking survives every prior tried, with {order[0]} first."
    kept = {
        label: {name: f for name, f in results.items() if isinstance(f, Fit)}
        for label, results in everything.items()
    }
    return Sensitivity(table, power, diagnosis, None, kept, not reordered, not beaten)


def sensitivity(
    result: Fit | Comparison,
    priors: Sequence[Mapping[str, Any]] | Mapping[str, Any] | None = None,
    *,
    grid: Mapping[str, Mapping[str, ArrayLike]] | None = None,
    times: ArrayLike | None = None,
    quantities: Mapping[str, Callable[[Any], Any]] | None = None,
    level: float = 0.95,
    random_seed: Any = None,
    progressbar: bool | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Sensitivity:
    """Measure how much the priors matter, by power scaling and by refits.

    Parameters
    ----------
    result : Fit or Comparison
    priors : list of dict, optional
        Alternatives to refit under, each changing some of the priors. A dict of such dicts labels them, and
        ``{"alpha": [p1, p2], "beta": [p3, p4]}`` tries every combination. For a comparison the keys are
        families, or parameters that they share; by default its priors are halved and doubled in width.
    grid : dict, optional
        Numbers to try in a fit's own priors: ``{"alpha": {"mu": [0, 1], "sigma": [0.5, 2]}}``.
    times : array_like, optional
        Where to follow survival; by default at the median time of the data.
    quantities : dict, optional
        Further functions of the law, by name: ``{"B1": lambda law: law.ppf(0.01)}``.
    level : float
    random_seed : int, optional
        By default the seed of ``result``.
    progressbar, executor, checkpoint
        As for `compare`.

    Returns
    -------
    Sensitivity
    """
    if not isinstance(result, Fit) and not (isinstance(result, Comparison) and result.fits):
        raise TypeError(
            "sensitivity needs posteriors: a result of bl.fit, or of bl.compare with bayesian=True."
        )
    single, level = isinstance(result, Fit), check_level(level)
    fits = {result.family.name: result} if isinstance(result, Fit) else result.fits
    given = _alternatives(priors) if priors else []
    if grid:
        if not isinstance(result, Fit):
            raise ValueError(
                "A grid varies the priors of one fit. For a comparison, list the alternatives in priors=."
            )
        given += _alternatives(_from_grid(result, grid))
    plans: dict[str, dict[str, dict[str, Prior]]] = {}
    for label, changes in given:
        resolved = _changes(fits, changes, single)
        plans[_label(label, fits, resolved, plans)] = resolved
    if not single and not plans:
        widths = {"half as wide": 0.5, "twice as wide": 2.0}
        plans = {
            label: {name: _rescaled(fit, factor) for name, fit in fits.items()}
            for label, factor in widths.items()
        }
    study = [[fit.family, fit.data, fit._likelihood.design, fit._loglik] for fit in fits.values()]
    store = Checkpoint(
        checkpoint, result.random_seed if random_seed is None else random_seed, "sensitivity", study, plans
    )
    tasks = {
        f"{name}, {label}": (
            fit.family,
            fit._likelihood,
            resolved,
            replace(fit._settings, progressbar=False),
            store.seed,
            True,
        )
        for label, plan in plans.items()
        for name, resolved in plan.items()
        for fit in [fits[name]]
    }
    done = run_tasks("Refitting", try_fit, tasks, executor, store, progressbar) if tasks else {}
    refits = {label: {name: done[f"{name}, {label}"] for name in plan} for label, plan in plans.items()}

    def followed(fit: Fit) -> dict[str, Any]:
        return quantities_of(fit, times, quantities)

    if isinstance(result, Fit):
        answer = _of_fit(
            result, {label: refit[result.family.name] for label, refit in refits.items()}, followed, level
        )
    else:
        answer = _of_comparison(fits, refits, followed)
    if failed := [f"{key} ({refit.reason})" for key, refit in done.items() if isinstance(refit, Failure)]:
        answer.flags["failed"] = f"Some refits failed: {listing(failed)}"
    if slow := [key for key, fit in (fits | done).items() if isinstance(fit, Fit) and not fit.converged]:
        answer.flags["not_converged"] = (
            f"These have not converged, so their moves may be noise: {listing(slow)}. Use more draws."
        )
    warn(answer.flags)
    return answer
