"""The causes of failure in replicates of competing risks."""

import json

import numpy as np
import xarray as xr

from ..data.containers import Lifetimes
from ..model.causes import cause_codes, counts_causes
from ..model.likelihood import Likelihood
from ..model.prediction import law_of_rows
from ..model.schemes.observations import lives_of

CAUSE = "cause"


def _draw(
    likelihood: Likelihood, points: np.ndarray, lifetime: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw the cause that ends each lifetime, under the covariates of the row in which it ends."""
    data = likelihood.data
    assert isinstance(data, Lifetimes)
    rows = np.repeat(np.arange(len(data)), data.count)
    first, last = np.cumsum(data.count) - data.count, data._last[rows]
    life = (np.cumsum(last) - 1)[first[lives_of(data)[rows]] + np.arange(rows.size) - first[rows]]
    ends = lifetime[:, life]
    by_row = law_of_rows(likelihood, points, rows)._draw_causes(ends, rng)
    causes = by_row[:, last]
    draws, early = np.nonzero(~last & (ends > data.entry[rows]) & (ends <= data.lower[rows]))
    causes[draws, life[early]] = by_row[draws, early]
    return causes


def add_causes(
    groups: dict[str, xr.Dataset],
    kind: str,
    likelihood: Likelihood,
    units: Lifetimes,
    points: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Add ``cause`` to the replicates in the group ``kind``, and to the data if they have causes.

    It is the position among the family's causes, or -1 for a survivor and for a masked cause.
    """
    family, replicates = likelihood.family, groups[kind]
    causes = _draw(likelihood, points, replicates["lifetime"].values[0], rng)
    labels = {"labels": json.dumps(family.causes)}
    replicates[CAUSE] = (replicates["event"].dims, np.where(replicates["event"], causes, -1), labels)
    if counts_causes(family, units):
        groups["constant_data"][CAUSE] = ("observation", cause_codes(family, units), labels)


def failures_by_cause(group: xr.Dataset, n_failures: int | None = None) -> dict[str, np.ndarray]:
    """Count each cause's failures in the data or in each replicate.

    There are no counts if there are no causes, or if they fall short of ``n_failures``, as some are masked.
    """
    if CAUSE not in group or (n_failures is not None and (group[CAUSE].values >= 0).sum() < n_failures):
        return {}
    causes = group[CAUSE].values[0] if "chain" in group.dims else group[CAUSE].values
    labels = json.loads(group[CAUSE].attrs["labels"])
    return {f"failures from {label}": (causes == i).sum(axis=-1) for i, label in enumerate(labels)}
