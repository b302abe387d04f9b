"""The terms that a known cause of failure adds to a row.

A row's term for the time of failure is the same as without a cause. If the cause is known, the row also gets
the log probability of that cause, given the time. So a masked cause needs nothing, and is assumed to be
masked for reasons that do not depend on what it was.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from .._errors import DataError
from .._text import listing, suggest
from ..data.containers import Data, Lifetimes
from ..distributions.base import BaseFamily
from ..distributions.composites.joins import exact_infinity
from ..distributions.composites.structure import log_shares, log_shares_between
from ..distributions.form import Form, Values
from ..numerics.namespace import Array, Namespace

Kinds = Mapping[str, tuple[np.ndarray, ...]]
"""For each kind of term, the rows that have one, and then its columns."""
ANY_CAUSE = "cause any "


def is_cause(kind: str) -> bool:
    """Tell whether a kind of term is that of a cause. Such a kind reads like "cause 0 interval"."""
    return kind.startswith("cause ")


def cause_index(kind: str) -> int:
    """Return the position, among the family's causes, of the one that a kind of term is about."""
    return int(kind.split()[1])


def counts_causes(family: BaseFamily, data: Data) -> bool:
    """Tell whether the likelihood is that of times and causes, rather than of times alone."""
    return isinstance(data, Lifetimes) and bool(data.causes and family.causes)


def check_times_alone(family: BaseFamily, data: Data, user: str, advice: str) -> None:
    """Refuse a method that sees only the times, if the model is also one of their causes."""
    if counts_causes(family, data):
        raise DataError(f"{user} sees only the times, and cannot use their causes. {advice}")


def named_causes(family: BaseFamily, kinds: Collection[str]) -> tuple[str, ...]:
    """Return the family's causes that some kinds of term are about."""
    seen = {cause_index(kind) for kind in kinds if is_cause(kind)}
    return tuple(label for index, label in enumerate(family.causes) if index in seen)


def cause_codes(family: BaseFamily, data: Lifetimes) -> np.ndarray:
    """Return each row's position among the family's causes, or -1. Refuse a cause that the family lacks."""
    labels, codes = family.causes, data._cause
    seen = {data.causes[code] for code in np.unique(codes[data.count > 0]) if code >= 0}
    if unknown := [name for name in data.causes if name in seen and name not in labels]:
        example = ", ".join(f"{name!r}: bl.Weibull" for name in data.causes[:3])
        if len(data.causes) > 3:
            example += ", ..."
        raise DataError(
            f"The data have failures from {listing([repr(name) for name in unknown])}, but the causes of "
            f"{family.name} are {listing([repr(name) for name in labels])}.{suggest(unknown[0], labels)} "
            f"Name every cause, as in g.CompetingRisks({{{example}}}), "
            "or give None as the cause of a failure whose cause is not known."
        )
    positions = [labels.index(name) if name in labels else -1 for name in data.causes]
    return np.array([*positions, -1])[codes]


def cause_kinds(family: BaseFamily, data: Lifetimes, kinds: Kinds) -> Kinds:
    """Return the terms of the known causes, given the ``kinds`` of the times."""
    if not counts_causes(family, data):
        return {}
    codes = cause_codes(family, data)
    return {
        f"cause {index} {kind}": (kinds[kind][0] & (codes == index), *kinds[kind][1:])
        for index in range(len(family.causes))
        for kind in ("exact", "left", "interval")
    }


def cause_term(xp: Namespace, form: Form, kind: str, columns: Sequence[Array], values: Values) -> Array:
    """Return the log probability of a cause, given what is known of the time of each failure."""
    if kind.endswith("exact"):
        shares = log_shares(xp, form, columns[0], values)
    else:
        low, high = columns[:2] if kind.endswith("interval") else (None, columns[0])
        shares = log_shares_between(xp, form, low, high, values)
    if not kind.startswith(ANY_CAUSE):
        return exact_infinity(xp, shares[cause_index(kind)])
    chosen = shares[0]
    for index, share in enumerate(shares[1:], 1):
        chosen = xp.where(columns[-1] >= float(index), share, chosen)
    return exact_infinity(xp, chosen)
