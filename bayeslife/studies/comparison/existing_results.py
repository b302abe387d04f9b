"""Fits or estimates that a user hands to `compare`: their labels, and whether they belong together."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from ..._text import listing
from ...classical.estimate import Estimate
from ...distributions.base import BaseFamily
from ...distributions.form import TIME
from ...model.comparability import check_same_data, check_same_measure
from ...model.design import Design
from ...queries.methods import result_of
from ..candidates import Candidate, candidate_of


def _is_result(thing: object) -> bool:
    return hasattr(thing, "family") and hasattr(thing, "unit_dependent")  # as every fitted model has


def holds_results(given: object) -> bool:
    """Tell whether the first argument of `compare` holds results, and not data."""
    items = given.values() if isinstance(given, Mapping) else given if isinstance(given, list | tuple) else []
    return _is_result(given) or any(map(_is_result, items))


def refuse_options(given: object, **options: object) -> None:
    """Refuse anything but a collection of results, and the options that only fitting would use."""
    if _is_result(given) or not holds_results(given):
        raise TypeError(
            "compare needs data and families, as in compare(data, ['Weibull', 'LogNormal']), or a dict or "
            "list of results, as in compare({'aft': fit_a, 'ph': fit_b})."
        )
    if names := [name for name, value in options.items() if value is not None]:
        raise ValueError(f"These results are fitted already, so {listing(names)} would have no effect.")


def describe(family: BaseFamily, design: Design | None) -> str:
    """Return the family, the formulas and the groups of a model in a few words."""
    parts = []
    if design is not None:
        parts += [f"{part.target} ~ {part.encoding.formula}" for part in design.columns]
        for grouping in design.groupings:
            target = "" if grouping.target == TIME else f" on {grouping.target}"
            parts.append(f"{f'group {grouping.column}' if grouping.column else 'groups'}{target}")
    return family.name + (f" ({'; '.join(parts)})" if parts else "")


def design_of(result: Any) -> Design | None:
    """Return the design of a fit or an estimate. A posterior that our sampler did not draw has none."""
    candidate = candidate_of(result)
    fitted = candidate.posterior if candidate else result_of(result)
    return fitted.likelihood.design if fitted else None


def _labels(results: list[Any]) -> list[str]:
    """Name results by family where that tells them apart, or else by model, or else also by position."""
    labels = [result.family.name for result in results]
    if len(set(labels)) < len(labels):
        labels = [describe(result.family, design_of(result)) for result in results]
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


def labelled(given: Any, bayesian: bool) -> tuple[dict[str, Any], dict[str, Candidate]]:
    """Return, by label, only fits or only estimates, all of the same data; and the fits as candidates."""
    members = list(given.values() if isinstance(given, Mapping) else given)
    if others := [type(member).__name__ for member in members if not _is_result(member)]:
        raise TypeError(f"compare ranks results of bl.fit or bl.estimate; got a {others[0]} among them.")
    results = dict(zip(map(str, given) if isinstance(given, Mapping) else _labels(members), members))
    if len(results) < len(members):
        raise ValueError(f"Two labels read the same: {listing(list(given))}.")
    candidates = {name: found for name, result in results.items() if (found := candidate_of(result))}
    estimates = [name for name in results if name not in candidates]
    if bayesian and candidates and estimates:
        raise TypeError(
            f"{list(candidates)[-1]} is a posterior and {estimates[-1]} an estimate. Fit both with bl.fit, "
            "or add bayesian=False to rank all by AIC."
        )
    if estimates or not bayesian:
        results = {name: _checked(name, r.mle if name in candidates else r) for name, r in results.items()}
        candidates = {}
    families, data = {n: r.family for n, r in results.items()}, {n: r.data for n, r in results.items()}
    check_same_data(families, data)
    check_same_measure(families, data)
    return results, candidates
