"""Whether results give the likelihood of the same thing, without which no criterion can rank them."""

from collections.abc import Mapping

import numpy as np

from .._errors import DataError
from ..data.containers import Data, Lifetimes, Pairs
from ..distributions.base import BaseFamily
from ..distributions.pairs.shocks import PairFamily
from .causes import counts_causes
from .design import DROPPED


def check_same_measure(families: Mapping[str, BaseFamily], data: Mapping[str, Data]) -> None:
    """Refuse families whose likelihoods are densities, or probabilities, of different things."""
    sample = next(iter(data.values()))
    if isinstance(sample, Pairs):
        kinds = {f.singular: name for name, f in families.items() if isinstance(f, PairFamily)}
        if len(kinds) > 1 and sample.resolution is None:
            raise DataError(
                f"{kinds[True]} has a singular diagonal and {kinds[False]} has none, so their densities are "
                "on different measures and cannot be ranked together. Say how times were rounded, "
                "Pairs(..., resolution=step), and both give probabilities; or compare each kind on its own."
            )
        return
    if len(kinds := {f.discrete: name for name, f in families.items()}) > 1:
        raise DataError(
            f"{kinds[True]} gives probabilities and {kinds[False]} densities, which cannot be ranked "
            "together. Apply g.Discrete to every family, or to none."
        )
    if len(kinds := {counts_causes(f, data[name]): name for name, f in families.items()}) > 1:
        raise DataError(
            f"The likelihood of {kinds[True]} counts the causes of failure and that of {kinds[False]} does "
            "not, so they cannot be ranked together. Compare competing risks with each other, or compare "
            "all on the times alone, by making the Lifetimes without cause=."
        )


def check_same_data(families: Mapping[str, BaseFamily], data: Mapping[str, Data]) -> None:
    """Refuse results on other rows, in another unit, of other subjects or with other causes."""
    (first, sample), *others = data.items()
    for name, other in others:
        causes = counts_causes(families[first], sample) and counts_causes(families[name], other)
        if difference := _difference(sample, other, causes):
            dropped = any(note.endswith(DROPPED) for note in (*sample.notes, *other.notes))
            advice = (
                "Leave out the rows that miss any model's covariates before you fit each model."
                if dropped
                else "Fit every model to the same rows, in the same order and unit."
            )
            raise DataError(
                f"{first} and {name} were fitted to different data ({difference}), so their criteria cannot "
                f"be compared. {advice}"
            )


def _difference(one: Data, other: Data, causes: bool) -> str:
    """Say how two samples differ in what a likelihood reads; nothing if they do not."""
    if type(one) is not type(other):
        return "single lifetimes and pairs"
    if one.unit and other.unit and one.unit != other.unit:
        return f"one is in {one.unit} and the other in {other.unit}"
    if len(one) != len(other):
        return f"{len(one):,} rows and {len(other):,} rows"
    if getattr(one, "resolution", None) != getattr(other, "resolution", None):
        return "the times are rounded differently"
    columns = [name for name in (*one._keys, *other._keys, "count") if name not in ("_cause", "_subject")]
    unequal = np.any([getattr(one, name) != getattr(other, name) for name in columns], axis=0)
    if unequal.any():
        return f"their times, censoring or counts differ in {unequal.sum():,} of {len(one):,} rows"
    if not np.array_equal(_first_row_of_subject(one), _first_row_of_subject(other)):
        return "the rows belong to other subjects"
    if causes and isinstance(one, Lifetimes) and isinstance(other, Lifetimes):
        labels = [np.array([*sample.causes, ""])[sample._cause] for sample in (one, other)]
        return "" if np.array_equal(*labels) else "the causes of failure differ"
    return ""


def _first_row_of_subject(data: Data) -> np.ndarray:
    if data._subject is None:
        return np.arange(len(data))
    return np.unique(data._subject, return_index=True)[1][data._subject]
