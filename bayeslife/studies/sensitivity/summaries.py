"""The tables of a sensitivity study, and what they show in words."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..._text import listing
from ...numerics.arrays import quiet
from ..comparison.ranking import Failure
from .alternatives import BASELINE
from .refits import Trial, estimates_of

_OF_FIT = ["dic", "waic", "elpd_loo", "converged", "flags"]
_OF_COMPARISON = ["rank", "elpd_loo", "elpd_diff", "dse", "weight", "pseudo_bma", "waic", "dic"]
_OF_SWEEP = ["refitted", "pareto_k"]
_MATTERS = 0.3  # posterior standard deviations by which a median moves
_NORMAL_IQR = 1.349
NO_VERDICT = "No verdict: the chains have not converged, so what follows may be noise."


def table_of_fit(trials: Mapping[str, Trial], estimates: pd.DataFrame, swept: bool) -> pd.DataFrame:
    """Return the medians and the criteria, by prior."""
    rows = [row for trial in trials.values() for row in trial.rows.values()]
    criteria = pd.DataFrame(rows, pd.Index(list(trials), name="prior"), _OF_FIT + _OF_SWEEP * swept)
    medians = estimates["median"].unstack().reindex(criteria.index, columns=estimates.loc[BASELINE].index)
    return pd.concat([medians.rename_axis(columns=None), criteria], axis=1)


def table_of_comparison(trials: Mapping[str, Trial], evidence: bool, swept: bool) -> pd.DataFrame:
    """Return the ranks, the criteria and any Bayes factors, by prior and model."""
    rows = {(label, model): row for label, trial in trials.items() for model, row in trial.rows.items()}
    columns = [*_OF_COMPARISON, *["log_bf"] * evidence, "converged", "flags", *_OF_SWEEP * swept]
    index = pd.MultiIndex.from_tuples(list(rows), names=["prior", "family"])
    return pd.DataFrame(list(rows.values()), index, columns)


def flags_of_trials(trials: Mapping[str, Trial]) -> dict[str, str]:
    """Return which refits failed, and which posteriors rest on chains that have not converged."""
    failed, slow = [], []
    for label, trial in trials.items():
        for model, found in trial.posteriors.items():
            name = model if label == BASELINE else f"{model}, {label}"
            if isinstance(found, Failure):
                failed.append(f"{name} ({found.reason})")
            elif (label == BASELINE or trial.rows[model]["refitted"]) and not found.reference.fit.converged:
                slow.append(name)
    flags = {"failed": f"Some refits failed: {listing(failed)}"} if failed else {}
    if slow:
        flags["not_converged"] = (
            f"These have not converged, so their moves may be noise: {listing(slow)}. Use more draws."
        )
    return flags


def _converged(trial: Trial, first: int) -> bool:
    return all(row["converged"] for row in list(trial.rows.values())[:first] if row["flags"] != "failed")


def _moves(baseline: Trial, estimates: pd.DataFrame) -> pd.Series:
    """Return how far each median moves, in standard deviations from quartiles, which no tail inflates."""
    quartiles = pd.DataFrame(baseline.summary(0.5), ["median", "25%", "75%"]).T
    with quiet():
        spread = (quartiles["75%"] - quartiles["25%"]) / _NORMAL_IQR
        medians = estimates["median"].unstack()[quartiles.index]
        return ((medians - quartiles["median"]).abs() / spread).stack().dropna()


def _from_to(estimates: pd.DataFrame, label: str, name: str) -> str:
    before, after = (estimates.loc[(prior, name), "median"] for prior in (BASELINE, label))
    return " to ".join(f"{v:,.0f}" if 1e4 <= abs(v) < 1e7 else f"{v:.4g}" for v in (before, after))


def under_wider(trials: Mapping[str, Trial], label: str) -> dict[str, str]:
    """Return the quantities that an alternative moves, and from what to what. It needs sound chains."""
    if not trials[label].sampled or not all(_converged(trial, 1) for trial in trials.values()):
        return {}
    estimates = estimates_of(trials, 0.5)
    moves = _moves(trials[BASELINE], estimates)[label]
    return {name: _from_to(estimates, label, name) for name in moves.index[moves >= _MATTERS]}


def on_medians(trials: Mapping[str, Trial], estimates: pd.DataFrame) -> str:
    """Say which median moves most, and whether that matters."""
    if (moves := _moves(trials[BASELINE], estimates)).empty:
        return ""
    label, name = moves.idxmax()
    move = (
        f"the largest move of a median is {moves.max():.2f} posterior standard deviations, for {name}, from "
        f"{_from_to(estimates, label, name)} under {label}."
    )
    if not (_converged(trials[BASELINE], 1) and _converged(trials[label], 1)):
        return f"{NO_VERDICT} So far, {move}"
    finding = "The priors tried hardly matter" if moves.max() < _MATTERS else "The choice of prior matters"
    return f"{finding}{' to the averaged answers' * (len(trials[BASELINE].rows) > 1)}: {move}"


def on_ranking(trials: Mapping[str, Trial]) -> tuple[str, bool | None, bool | None]:
    """Say whether the order, and the first place, survive. That is unknown if the top has not converged."""
    if not all(_converged(trial, 2) for trial in trials.values()):
        return "No verdict on the ranking: the chains of the leading models have not converged.", None, None
    orders = {label: list(trial.rows) for label, trial in trials.items()}
    best = orders[BASELINE][0]
    reordered = [label for label, order in orders.items() if order != orders[BASELINE]]
    beaten = [f"{order[0]} under {label}" for label, order in orders.items() if order[0] != best]
    if beaten:
        gap = max(-trial.rows[best].get("elpd_diff", 0.0) for trial in trials.values())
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


def on_bayes_factors(table: pd.DataFrame) -> str:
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
