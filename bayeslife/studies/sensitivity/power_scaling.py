"""How much each quantity moves when the prior or the likelihood is raised to a power near 1."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from ..._spelling import Option
from ..._text import listing
from ...bayes.fit import Fit
from ...bayes.posterior import TOTAL
from ...model.coordinates.standard import components
from ...numerics.arrays import NUMPY
from .tracked_quantities import TrackedQuantities

THRESHOLD, _POWERS = 0.05, (0.99, 1.01)  # ArviZ's own
PULL = "the default prior has some pull"
HELD = "moves if the priors are much wider"
FINE, CONFLICT, WEAK = (
    "the data decide",
    "prior and data both pull: possible conflict",
    "the prior decides: weak data",
)


def quantities_of(
    fit: Fit, times: Any, extra: Mapping[str, Callable[[Any], Any]] | None
) -> dict[str, np.ndarray]:
    """Return draws of the parameters, of lives, of survival at ``times`` and of the user's own."""
    tracked = TrackedQuantities.of([fit], times, extra, None)
    return tracked.parameters(fit) | tracked.shared(fit)


def power_scale(fit: Fit, draws: dict[str, np.ndarray]) -> pd.DataFrame:
    """Return ArviZ's sensitivities to the prior and to the likelihood, and a diagnosis in words."""
    from arviz_stats.base import array_stats

    log_prior = np.sum(list(fit.idata["log_prior"].dataset.values()), axis=0)
    subjects = fit._target.subjects(NUMPY, components(fit._points))[0]
    for prior, log_value in zip(fit.priors.values(), subjects):
        # A default prior is a normal law of the log. Scaling its Jacobian too would shift it.
        if prior.is_default and prior.kind == "LogNormal":
            log_prior = log_prior + log_value
    values = np.array(list(draws.values()))
    with np.errstate(invalid="ignore"):
        usable = np.isfinite(values).all(axis=(1, 2)) & (np.ptp(values, axis=(1, 2)) > 0)
    table = pd.DataFrame(np.nan, pd.Index(list(draws), name="quantity"), ["prior", "likelihood"])
    for part, density in (
        ("prior", log_prior),
        ("likelihood", fit.idata["sample_stats"].dataset[TOTAL].values),
    ):
        if np.ptp(density) < 1e-9:  # a power of a constant changes nothing
            table.loc[usable, part] = 0.0
            continue
        logs = (array_stats.power_scale_lw(np.ravel(density), alpha=power) for power in _POWERS)
        weights = [
            np.broadcast_to(softmax(log).reshape(values.shape[1:]), values[usable].shape) for log in logs
        ]
        table.loc[usable, part] = array_stats.power_scale_sense(values[usable], *weights, *_POWERS)
    weak = (table["likelihood"] < THRESHOLD) | (fit.data.n_failures == 0)
    cases = [table["prior"].isna(), table["prior"] < THRESHOLD, weak]
    stated = not all(prior.is_default for prior in fit.priors.values())
    table["diagnosis"] = np.select(
        cases,
        ["not assessed: constant or infinite", FINE, WEAK],
        CONFLICT if stated or "prior_conflict" in fit.flags else PULL,
    )
    return table


def diagnose(power: pd.DataFrame) -> str:
    """Put the table of `power_scale` into words."""
    findings = {
        CONFLICT: (
            "Both the prior and the data move {}: they may conflict, or the prior is informative. Check that "
            "it says what you believe."
        ),
        PULL: (
            "The default priors have some pull on {}, as these data leave room for it. If that matters to "
            f"your question, state what you know, or refit with {Option('priors')}."
        ),
        WEAK: "The data say little about {}, so the prior decides. Justify it, or get more data.",
    }
    sentences = [
        text.format(listing(names))
        for finding, text in findings.items()
        if (names := list(power.index[power["diagnosis"] == finding]))
    ]
    return " ".join(sentences) or (
        "The prior hardly matters here: the data decide every quantity that was assessed. Follow any other "
        "with answers=."
    )
