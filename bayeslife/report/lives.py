"""B-lives and survival probabilities with intervals, in one table for every kind of result."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._text import check_level, interval_labels
from ..classical.estimation import Estimate
from ..likelihood.formulas.encoding import as_frame
from ..likelihood.prediction import law_at
from ..numerics.arrays import quiet

MEMBERS = {"first failure": "min", "last failure": "max", "member 1": 1, "member 2": 2}
MOST_GROUPS = 30


def is_comparison(result: Any) -> bool:
    """Say whether a result ranks several families."""
    return hasattr(result, "verdict")


def leader(result: Any) -> Any:
    """Return the fit or estimate itself, or the best one of a comparison; None if none was ranked."""
    if not is_comparison(result):
        return result
    return result.best and (result.fits if result.bayesian else result.estimates)[result.best]


def check_questions(lives: Sequence[float], times: Sequence[float], level: float) -> None:
    """Refuse percentages, times or a level that have no answer."""
    check_level(level)
    if bad := [life for life in lives if not 0 < life < 100]:
        raise ValueError(f"A B-life is a percentage between 0 and 100, such as 10 for B10; got {bad[0]:g}.")
    if bad := [time for time in times if not np.isfinite(time)]:
        raise ValueError(f"Survival needs a finite time; got {bad[0]:g}.")


def _subjects(model: Any, covariates: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield a label and the keywords for each kind of unit that is worth an answer."""
    units: list[tuple[str, Any]] = [("mean covariates" if model.formula else "", None)]
    if covariates is not None:
        frame = as_frame(covariates)
        units = [
            (
                ", ".join(f"{k}={v:.12g}" if isinstance(v, float) else f"{k}={v}" for k, v in row.items()),
                frame[i : i + 1],
            )
            for i, row in enumerate(frame.to_dict("records"))
        ]
    groups: list[tuple[str, Any]] = [("", None)]
    if parts := model._likelihood.scaling.groups:
        taken = any("new" in part.grouping.labels for part in parts)
        groups = [("typical group", None), ("a new group", "unseen" if taken else "new")]
    for part in parts:
        labels = part.grouping.labels if part.size <= MOST_GROUPS else ()
        groups += [(f"{part.name} {name}", name if len(parts) == 1 else {part.name: name}) for name in labels]
    for unit, row in units:
        for label, group in groups:
            for which, member in (MEMBERS if model._likelihood.is_paired else {"": None}).items():
                who = {"covariates": row, "group": group, "member": member}
                yield "; ".join(filter(None, [unit, label, which])), who


def _from_draws(result: Any, shares: np.ndarray, times: np.ndarray, level: float, who: Any) -> pd.DataFrame:
    from ..bayes.answers import summarize

    asked = [(result.quantile, shares), (result.survival, times)]
    table = pd.concat([summarize(ask(values, **who), level) for ask, values in asked if values.size])
    return table[["mean", "sd", "median", *interval_labels(level)]]


def _by_delta_method(
    estimate: Estimate, shares: np.ndarray, times: np.ndarray, level: float, who: Any
) -> pd.DataFrame:
    """Return Wald intervals that are symmetric in the log of a life, and in log(-log S)."""
    optimum, family = estimate._optimum, estimate.family
    positive, cut = family.support[0] >= 0 and not family.discrete, shares.size

    def answers(points: np.ndarray) -> np.ndarray:
        law, member = law_at(estimate._likelihood, points, who["covariates"], axes=1), who["member"]
        if member is not None:
            law = law.marginal(member) if member in (1, 2) else getattr(law, f"{member}imum")()
        lives, hazards = law.ppf(shares), -law.logsf(times)
        values = np.concatenate([np.log(lives) if positive else lives, np.log(hazards)], axis=-1)
        return values.reshape(*points.shape[:-1], -1)

    with quiet():
        centre = answers(optimum.point)
        error = np.full(centre.size, np.nan)
        if estimate.status == "interior" and estimate.k:
            error = np.sqrt(
                np.diag(optimum.surface.carry(answers, optimum.best.point[0], optimum.covariance))
            )
        error[:cut] = np.nan if family.discrete else error[:cut]  # a whole number has no slope
        reach = special.ndtri(0.5 + level / 2) * error
        ends = np.array([centre, centre - reach, centre + reach])
        lives = np.exp(ends[:, :cut]) if positive else ends[:, :cut]
        survival = np.exp(-np.exp(ends[[0, 2, 1], cut:]))
        slope = np.append(lives[0] if positive else np.ones(cut), survival[0] * np.exp(centre[cut:]))
        value, lower, upper = np.hstack([lives, survival])
        return pd.DataFrame(
            dict(zip(["estimate", "se", *interval_labels(level)], [value, slope * error, lower, upper]))
        )


def life_table(
    result: Any, lives: Sequence[float], times: Sequence[float], level: float, covariates: Any = None
) -> pd.DataFrame:
    """Tabulate B-lives (``lives`` in percent) and then survival at ``times``, by ``for`` and ``quantity``.

    Posteriors give ``mean``, ``sd`` and ``median``, stacked over the families of a comparison. Estimates give
    ``estimate`` and ``se``, of the best family. The last two columns are the interval. The level ``for`` says
    which units are meant, and is empty if all are alike.
    """
    check_questions(lives, times, level)
    model, names = leader(result), [*(f"B{life:g}" for life in lives), *(f"S({time:g})" for time in times)]
    if model is None or not names:
        return pd.DataFrame(index=pd.MultiIndex.from_arrays([[], []], names=["for", "quantity"]))
    asked = np.array(lives, dtype=float) / 100, np.array(times, dtype=float), level
    tables = {
        label: (
            _by_delta_method(model, *asked, who)
            if isinstance(model, Estimate)
            else _from_draws(result, *asked, who)
        ).set_axis(names)
        for label, who in _subjects(model, covariates)
    }
    return pd.concat(tables, names=["for", "quantity"])
