"""How much each quantity moves when the prior or the likelihood is raised to a power near 1."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from .._units import as_times
from ..bayes import inference_data
from ..bayes.results import TOTAL, Fit

THRESHOLD, _POWERS = 0.05, (0.99, 1.01)  # ArviZ's own
PULL = "the default prior has some pull"
FINE, CONFLICT, WEAK = (
    "the data decide",
    "prior and data both pull: possible conflict",
    "the prior decides: weak data",
)


def quantities_of(
    fit: Fit, times: Any, extra: Mapping[str, Callable[[Any], Any]] | None
) -> dict[str, np.ndarray]:
    """Return draws of the parameters, B10, the median, survival at ``times`` and the user's own."""
    posterior = fit.idata["posterior"]
    draws = {
        name: posterior.dataset[inference_data.variable_name(name)].values
        for name in fit._likelihood.scaling.names
    }
    draws |= {"B10": fit.quantile(0.1).values, "median": fit.quantile(0.5).values}
    if times is None:
        times = float(f"{np.median(np.asarray(fit.data)):.3g}")
    for t in np.atleast_1d(as_times(times, fit.data.unit)):
        draws[f"S({t:g})"] = fit.survival(t).values
    if fit._likelihood.is_paired:
        draws["kendall_tau"] = fit.derive(lambda law: law.kendall_tau()).values
    return draws | {name: fit.derive(function).values for name, function in (extra or {}).items()}


def power_scale(fit: Fit, draws: dict[str, np.ndarray]) -> pd.DataFrame:
    """Return ArviZ's sensitivities to the prior and to the likelihood, and a diagnosis in words."""
    from arviz_stats.base import array_stats

    log_prior = np.sum(list(fit.idata["log_prior"].dataset.values()), axis=0)
    for name, prior in fit.priors.items():
        # A default prior is a normal law of the log. Scaling its Jacobian too would shift it.
        if prior.is_default and prior.kind == "LogNormal":
            log_prior = log_prior + np.log(draws[name])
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
