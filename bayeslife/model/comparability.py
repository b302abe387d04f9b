"""Whether results give the likelihood of the same thing, without which no criterion can rank them."""

from collections.abc import Mapping

import numpy as np

from .._errors import DataError
from .._spelling import Action, Option
from ..data.containers import Data
from ..distributions.base import BaseFamily
from ..distributions.pairs import PairFamily
from .causes import counts_causes
from .design import DROPPED
from .schemes import Scheme, scheme_of


def check_same_measure(families: Mapping[str, BaseFamily], data: Mapping[str, Data]) -> None:
    """Refuse families whose likelihoods are densities, or probabilities, of different things."""
    scheme = scheme_of(next(iter(data.values())))
    if scheme.is_paired:
        kinds = {f.singular: name for name, f in families.items() if isinstance(f, PairFamily)}
        if len(kinds) > 1 and scheme.recorded.settings["resolution"] is None:
            raise DataError(
                f"{kinds[True]} has a singular diagonal and {kinds[False]} has none, so their densities are "
                "on different measures and cannot be ranked together. Say how times were rounded, "
                f"{Action('pair_resolution')}, and both give probabilities; or compare each kind on its own."
            )
        return
    if len(kinds := {f.discrete: name for name, f in families.items()}) > 1:
        raise DataError(
            f"{kinds[True]} gives probabilities and {kinds[False]} densities, which cannot be ranked "
            f"together. Apply {Action('discrete')} to every family, or to none."
        )
    if len(kinds := {counts_causes(f, data[name]): name for name, f in families.items()}) > 1:
        raise DataError(
            f"The likelihood of {kinds[True]} counts the causes of failure and that of {kinds[False]} does "
            "not, so they cannot be ranked together. Compare competing risks with each other, or compare "
            f"all on the times alone, by making the Lifetimes without {Option('cause')}."
        )


def check_same_data(families: Mapping[str, BaseFamily], data: Mapping[str, Data]) -> None:
    """Refuse results on other rows, in another unit, of other subjects or with other causes."""
    (first, sample), *others = data.items()
    for name, other in others:
        causes = counts_causes(families[first], sample) and counts_causes(families[name], other)
        if difference := _difference(scheme_of(sample), scheme_of(other), causes):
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


def _difference(first: Scheme, second: Scheme, causes: bool) -> str:
    """Say how two samples differ in what a likelihood reads; nothing if they do not."""
    one, other = first.data, second.data
    if first.is_paired != second.is_paired:
        return "single lifetimes and pairs"
    if type(one) is not type(other):
        return "they were observed in different ways"
    if one.unit and other.unit and one.unit != other.unit:
        return f"one is in {one.unit} and the other in {other.unit}"
    if len(one) != len(other):
        return f"{len(one):,} rows and {len(other):,} rows"
    if first.recorded.settings.get("resolution") != second.recorded.settings.get("resolution"):
        return "the times are rounded differently"
    unequal = np.any([a != b for a, b in zip(_numbers(first), _numbers(second))], axis=0)
    if unequal.any():
        return f"their times, censoring or counts differ in {unequal.sum():,} of {len(one):,} rows"
    if not np.array_equal(first.observation, second.observation):
        return "the rows belong to other subjects"
    if causes and not np.array_equal(_causes(first), _causes(second)):
        return "the causes of failure differ"
    return ""


def _numbers(scheme: Scheme) -> list[np.ndarray]:
    """Return the columns other than codes of labels, with the cutoff whether or not it was recorded."""
    columns = scheme.recorded.columns | {"cutoff": scheme.at_risk.cutoff}
    return [columns[name] for name in sorted(columns) if not name.endswith("_code")]


def _causes(scheme: Scheme) -> np.ndarray:
    _, columns, settings = scheme.recorded
    return np.array([*settings["causes"], ""])[columns["cause_code"]]
