"""The tables of a sensitivity study, and what they show in words."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..._text import interval_labels, listing
from ...flags import Flags, by_code, studies as doubts
from ...numerics.arrays import quiet
from ..candidates import Failure
from .alternatives import BASELINE
from .scenarios import Scenario

_OF_FIT = ["dic", "waic", "elpd_loo", "converged", "flags"]
_OF_COMPARISON = ["rank", "elpd_loo", "elpd_diff", "dse", "weight", "pseudo_bma", "waic", "dic"]
OF_SWEEP = ["refitted", "pareto_k"]
_MATTERS = 0.3  # posterior standard deviations by which a median moves
NORMAL_IQR = 1.349
NO_VERDICT = "No verdict: the chains have not converged, so what follows may be noise."


def estimates_of(scenarios: Mapping[str, Scenario], level: float) -> pd.DataFrame:
    rows, levels = {}, [0.5, (1 - level) / 2, (1 + level) / 2]
    for label, scenario in scenarios.items():
        draws, weights = scenario.draws()
        for name, values in draws.items():
            with quiet():
                if weights.min() == weights.max() and np.isfinite(values).all():
                    quantiles = np.quantile(values, levels)
                else:
                    quantiles = np.quantile(values, levels, weights=weights, method="inverted_cdf")
                mean = weights @ values
                sd = np.sqrt(weights @ (values - mean) ** 2 / (1 - weights @ weights))
            rows[label, name] = [mean, sd, *quantiles]
    index = pd.MultiIndex.from_tuples(list(rows), names=["prior", "quantity"])
    return pd.DataFrame(list(rows.values()), index, ["mean", "sd", "median", *interval_labels(level)])


def table_of_fit(scenarios: Mapping[str, Scenario], estimates: pd.DataFrame) -> pd.DataFrame:
    """Return the medians and the criteria, by prior."""
    rows = [row for scenario in scenarios.values() for row in scenario.rows.values()]
    criteria = pd.DataFrame(rows, pd.Index(list(scenarios), name="prior"), _OF_FIT + OF_SWEEP)
    medians = estimates["median"].unstack().reindex(criteria.index, columns=estimates.loc[BASELINE].index)
    return pd.concat([medians.rename_axis(columns=None), criteria], axis=1)


def table_of_comparison(scenarios: Mapping[str, Scenario], evidence: bool) -> pd.DataFrame:
    """Return the ranks, the criteria and any Bayes factors, by prior and model."""
    rows = {(label, model): row for label, each in scenarios.items() for model, row in each.rows.items()}
    index = pd.MultiIndex.from_tuples(list(rows), names=["prior", "family"])
    columns = [*_OF_COMPARISON, "log_bf", "converged", "flags", *OF_SWEEP]
    table = pd.DataFrame(list(rows.values()), index, columns)
    return table if evidence else table.drop(columns="log_bf")


def flags_of(scenarios: Mapping[str, Scenario]) -> Flags:
    failed, slow = {}, []
    for label, scenario in scenarios.items():
        for model, found in scenario.posteriors.items():
            name, row = model if label == BASELINE else f"{model}, {label}", scenario.rows[model]
            if isinstance(found, Failure):
                failed[name] = found.reason
            elif (label == BASELINE or row["refitted"]) and not row["converged"]:
                slow.append(name)
    return by_code(
        doubts.failed_refits(failed) if failed else None, doubts.unconverged_refits(slow) if slow else None
    )


def _converged(scenario: Scenario, first: int) -> bool:
    """Tell whether the ``first`` few models of a scenario have converged."""
    return all(row["converged"] for row in list(scenario.rows.values())[:first] if row["flags"] != "failed")


def _moves(baseline: Scenario, estimates: pd.DataFrame) -> pd.Series:
    """Return how far each median moves, in standard deviations from quartiles, which no tail inflates."""
    quartiles = estimates_of({BASELINE: baseline}, 0.5).loc[BASELINE]
    with quiet():
        spread = (quartiles["75%"] - quartiles["25%"]) / NORMAL_IQR
        medians = estimates["median"].unstack()[quartiles.index]
        return ((medians - quartiles["median"]).abs() / spread).stack().dropna()


def _from_to(estimates: pd.DataFrame, label: str, name: str) -> str:
    before, after = (estimates.loc[(prior, name), "median"] for prior in (BASELINE, label))
    return " to ".join(f"{v:,.0f}" if 1e4 <= abs(v) < 1e7 else f"{v:.4g}" for v in (before, after))


def moved_medians(scenarios: Mapping[str, Scenario], label: str) -> dict[str, str]:
    """Return the medians that an alternative moves, and from what to what. All must have converged."""
    if not scenarios[label].sampled or not all(_converged(scenario, 1) for scenario in scenarios.values()):
        return {}
    estimates = estimates_of(scenarios, 0.5)
    moves = _moves(scenarios[BASELINE], estimates)[label]
    return {name: _from_to(estimates, label, name) for name in moves.index[moves >= _MATTERS]}


def median_finding(scenarios: Mapping[str, Scenario], estimates: pd.DataFrame) -> str:
    """Say which median moves most, and whether that matters."""
    if (moves := _moves(scenarios[BASELINE], estimates)).empty:
        return ""
    label, name = moves.idxmax()
    move = (
        f"the largest move of a median is {moves.max():.2f} posterior standard deviations, for {name}, from "
        f"{_from_to(estimates, label, name)} under {label}."
    )
    if not (_converged(scenarios[BASELINE], 1) and _converged(scenarios[label], 1)):
        return f"{NO_VERDICT} So far, {move}"
    finding = "The priors tried hardly matter" if moves.max() < _MATTERS else "The choice of prior matters"
    if len(scenarios[BASELINE].rows) > 1:
        finding += " to the averaged answers"
    return f"{finding}: {move}"


def ranking_finding(scenarios: Mapping[str, Scenario]) -> tuple[str, bool | None, bool | None]:
    """Say whether the order, and the first place, survive. That is unknown if the top has not converged."""
    if not all(_converged(scenario, 2) for scenario in scenarios.values()):
        return "No verdict on the ranking: the chains of the leading models have not converged.", None, None
    orders = {label: list(scenario.rows) for label, scenario in scenarios.items()}
    best = orders[BASELINE][0]
    reordered = [label for label, order in orders.items() if order != orders[BASELINE]]
    beaten = [f"{order[0]} under {label}" for label, order in orders.items() if order[0] != best]
    if beaten:
        gap = max(-scenario.rows[best].get("elpd_diff", 0.0) for scenario in scenarios.values())
        finding = (
            f"The ranking does not survive: {best} loses first place to {listing(beaten, 3)}, by at most "
            f"{gap:.2f} in elpd."
        )
    elif reordered:
        finding = (
            f"{best} stays first under every prior, but the order behind it changes under "
            f"{listing(reordered, 3)}."
        )
    else:
        finding = f"The ranking survives every prior tried, with {best} first."
    return finding, not reordered, not beaten


def bayes_factor_finding(table: pd.DataFrame) -> str:
    """Say over what range the Bayes factor of the runner-up moves."""
    best, *others = table.loc[BASELINE].index
    if "log_bf" not in table or not others:
        return ""
    with quiet():
        factors = np.exp(-table["log_bf"].xs(others[0], level="family"))
    return (
        f"The Bayes factor for {best} against {others[0]} is {factors[BASELINE]:.3g}, and ranges from "
        f"{factors.min():.3g} to {factors.max():.3g}."
    )


def ranges(values: pd.Series) -> pd.DataFrame:
    """Return the baseline and the extremes over the priors, which are the first level of the index."""
    wide = values.unstack().reindex(columns=values.loc[BASELINE].index)
    return pd.DataFrame({BASELINE: wide.loc[BASELINE], "lowest": wide.min(), "highest": wide.max()})
