"""Fits or estimates that a user hands to `compare`: their labels, and whether they belong together."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from ..._text import listing
from ...classical.estimate import Estimate
from ...distributions.form import TIME
from ...model.comparability import check_same_data, check_same_measure


def _is_result(thing: Any) -> bool:
    return isinstance(thing, Estimate) or hasattr(thing, "idata")


def holds_results(given: Any) -> bool:
    """Tell whether the first argument of `compare` holds results, and not data."""
    items = given.values() if isinstance(given, Mapping) else given if isinstance(given, list | tuple) else []
    return _is_result(given) or any(map(_is_result, items))


def refuse_options(given: Any, **options: Any) -> None:
    """Refuse anything but a collection of results, and the options that only fitting would use."""
    if _is_result(given) or not holds_results(given):
        raise TypeError(
            "compare needs data and families, as in compare(data, ['Weibull', 'LogNormal']), or a dict or "
            "list of results, as in compare({'aft': fit_a, 'ph': fit_b})."
        )
    if names := [name for name, value in options.items() if value is not None]:
        raise ValueError(f"These results are fitted already, so {listing(names)} would have no effect.")


def describe(result: Any) -> str:
    """Return the family, the formulas and the groups of a result in a few words."""
    parts, design = [], result._likelihood.design
    if design is not None:
        parts += [f"{part.target} ~ {part.encoding.formula}" for part in design.columns]
        for grouping in design.groupings:
            target = "" if grouping.target == TIME else f" on {grouping.target}"
            parts.append(f"{f'group {grouping.column}' if grouping.column else 'groups'}{target}")
    return result.family.name + (f" ({'; '.join(parts)})" if parts else "")


def _labels(results: list[Any]) -> list[str]:
    """Name results by family where that tells them apart, or else by model, or else also by position."""
    labels = [result.family.name for result in results]
    if len(set(labels)) < len(labels):
        labels = [describe(result) for result in results]
    counts = Counter(labels)
    return [f"{label} #{i}" if counts[label] > 1 else label for i, label in enumerate(labels, 1)]


def _estimate_of(name: str, result: Any) -> Estimate:
    estimate = result if isinstance(result, Estimate) else result.mle
    if estimate is None:
        raise ValueError(f"{name} has no maximum-likelihood estimate, so compare it with bayesian=True.")
    if estimate.method != "ml":
        raise ValueError(
            f"AIC needs the maximum of the likelihood, and {name} was estimated by {estimate.method!r}. "
            "Estimate it with method='ml'."
        )
    return estimate


def labelled(given: Any, bayesian: bool) -> dict[str, Any]:
    """Return, by label, only fits or only estimates, all of the same data."""
    members = list(given.values() if isinstance(given, Mapping) else given)
    if strangers := [type(member).__name__ for member in members if not _is_result(member)]:
        raise TypeError(f"compare ranks results of bl.fit or bl.estimate; got a {strangers[0]} among them.")
    results = dict(zip(map(str, given) if isinstance(given, Mapping) else _labels(members), members))
    if len(results) < len(members):
        raise ValueError(f"Two labels read the same: {listing(list(given))}.")
    kinds = {isinstance(result, Estimate): name for name, result in results.items()}
    if bayesian and len(kinds) > 1:
        raise TypeError(
            f"{kinds[False]} is a posterior and {kinds[True]} an estimate. Fit both with bl.fit, or add "
            "bayesian=False to rank all by AIC."
        )
    if not bayesian or True in kinds:
        results = {name: _estimate_of(name, result) for name, result in results.items()}
    families, data = ({name: getattr(r, part) for name, r in results.items()} for part in ("family", "data"))
    check_same_data(families, data)
    check_same_measure(families, data)
    return results
