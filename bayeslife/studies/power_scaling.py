"""How much each quantity moves when the prior or the likelihood is raised to a power near 1."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..bayes import trees
from ..bayes.results import TOTAL, Fit

THRESHOLD = 0.05  # ArviZ's own
FINE, CONFLICT, WEAK = (
    "the data decide",
    "prior and data both pull: possible conflict",
    "the prior decides: weak data",
)


def quantities_of(
    fit: Fit, times: Any, extra: Mapping[str, Callable[[Any], Any]] | None
) -> dict[str, np.ndarray]:
    """Return draws of the parameters, of B10 and the median, of survival at ``times``, and of the user's own."""
    posterior = fit.idata["posterior"]
    draws = {name: posterior[trees.variable_name(name)].values for name in fit._likelihood.scaling.names}
    draws |= {"B10": fit.quantile(0.1).values, "median": fit.quantile(0.5).values}
    for t in np.atleast_1d(float(f"{np.median(np.asarray(fit.data)):.3g}") if times is None else times):
        draws[f"S({t:g})"] = fit.survival(t).values
    if fit._likelihood.is_paired:
        draws["kendall_tau"] = fit.derive(lambda law: law.kendall_tau()).values
    return draws | {name: fit.derive(function).values for name, function in (extra or {}).items()}


def power_scale(fit: Fit, draws: dict[str, np.ndarray]) -> pd.DataFrame:
    """Return ArviZ's sensitivities to the prior and to the likelihood, and a diagnosis in words."""
    from arviz_stats import psense

    log_prior = sum(array.values for array in fit.idata["log_prior"].values())
    for name, prior in fit.priors.items():
        # A default prior is a normal law of the log. Scaling its Jacobian too would move it, not just widen it.
        if prior.is_default and prior.kind == "LogNormal":
            log_prior = log_prior + np.log(draws[name])
    usable = {
        f"q{i}": values
        for i, values in enumerate(draws.values())
        if np.isfinite(values).all() and np.ptp(values) > 0
    }
    groups = {
        "posterior": usable,
        "log_prior": {"total": log_prior},
        "log_likelihood": {"total": fit.idata["sample_stats"][TOTAL].values},
    }
    tree = xr.DataTree.from_dict({name: trees.dataset(variables) for name, variables in groups.items()})
    table = pd.DataFrame(index=pd.Index(list(draws), name="quantity"))
    for group in ("prior", "likelihood"):
        flat = np.ptp(groups[f"log_{group}"]["total"]) < 1e-9  # a power of a constant changes nothing
        found = dict.fromkeys(usable, 0.0) if flat else psense(tree, group=group)
        table[group] = [float(found[f"q{i}"]) if f"q{i}" in usable else np.nan for i in range(len(draws))]
    cases = [table["prior"].isna(), table["prior"] < THRESHOLD, table["likelihood"] < THRESHOLD]
    table["diagnosis"] = np.select(cases, ["not assessed: constant or infinite", FINE, WEAK], CONFLICT)
    return table
