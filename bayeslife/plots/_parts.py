"""The parts of a series: arms or stresses, given units, members of pairs, and causes of failure."""

from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import DataError
from ..data.containers import Lifetimes
from ..data.labels import NO_CAUSE
from ..model.formulas.encoding import as_frame
from ..model.integrated import IntegratedLikelihood
from ..model.prediction import member_law
from ..model.schemes import scheme_of
from ..model.units import units_of
from ..queries.population import distinct_units
from ..queries.strata import (
    MOST_LEVELS,
    is_continuous,
    known_columns,
    model_columns,
    row_labels,
    rows_by_level,
)
from ._bands import centre_of
from ._series import MEMBERS, Series, member_data
from ._style import choose

if TYPE_CHECKING:
    import pandas as pd

AUTO = "auto"
_MOST_PARTS = 12


def setting(name: Any, value: Any) -> str:
    """Return words such as "celsius = 130"."""
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return text if name is None else f"{name} = {text}"


def _check_count(count: int, what: str) -> None:
    if not 0 < count <= _MOST_PARTS:
        raise ValueError(f"A plot shows 1 to {_MOST_PARTS} {what}; got {count}.")


def few_conditions(s: Series) -> list[str]:
    """Return a regression's covariates if they take few values together, as in a life test; else none."""
    if not s.pooled:
        return []
    frame = s.model._likelihood.design.frame
    return list(frame.columns) if frame.shape[1] and len(frame.drop_duplicates()) <= MOST_LEVELS else []


def _strongest_covariate(s: Series) -> list[str]:
    """Return the covariate whose levels differ most in the share of their units that fails."""
    likelihood = s.model._likelihood
    units, kinds = distinct_units(s.result.model, np.arange(len(s.data)))
    law = member_law(likelihood, units.law(centre_of(s.model)))
    failed = np.broadcast_to(law.cdf(np.median(s.times())).ravel(), kinds.max() + 1)[kinds]

    def spread(name: str) -> float:
        strata = rows_by_level(likelihood.design.frame[name]).values()
        between = sum(rows.sum() * (failed[rows].mean() - failed.mean()) ** 2 for rows in strata)
        return between if len(strata) <= _MOST_PARTS else -1.0

    spreads = {name: spread(name) for name in likelihood.design.frame.columns}
    return [max(spreads, key=spreads.__getitem__)] if max(spreads.values(), default=-1.0) >= 0 else []


def _columns(s: Series, by: Any) -> dict[Any, "pd.Series"]:
    """Return the labels of the rows for each column that ``by`` means, under its name if it has one."""
    design = s.model._likelihood.design if s.fitted else None
    if isinstance(by, str) and by == AUTO and AUTO not in known_columns(s.data, design):
        by = few_conditions(s) or (_strongest_covariate(s) if s.pooled else [])
    if isinstance(by, str):
        by = [by]
    if isinstance(by, list | tuple):
        known = known_columns(s.data, design)
        if all(isinstance(name, str) for name in by) and (len(by) != len(s.data) or set(by) <= set(known)):
            return {name: row_labels(s.data, design, name) for name in by}
    labels = row_labels(s.data, design, by)
    return {labels.name: labels}


def _check_groups_have_curves(s: Series, names: list[Any]) -> None:
    if s.pooled and isinstance(s.model._likelihood, IntegratedLikelihood):
        design = s.model._likelihood.design
        assert design is not None
        for name in set(names) & (model_columns(design).keys() - set(design.frame.columns)):
            raise ValueError(
                f"An estimate has the effects of {name!r} integrated out, so it has no curve for each group. "
                "Use bl.fit."
            )


def levels(s: Series, by: Any, standardise: bool) -> list[Series]:
    """Return a series for each level of some covariates, with the rows that have it.

    The model is averaged over those rows; or, to ``standardise``, over all rows as if they had that level.
    """
    if s.data is None or not (columns := _columns(s, by)):
        return [s]
    in_model = model_columns(s.model._likelihood.design) if s.pooled else {}
    _check_groups_have_curves(s, list(columns))
    can_be_set = all(name in in_model and not is_continuous(labels) for name, labels in columns.items())
    strata = [rows_by_level(labels) for labels in columns.values()]
    _check_count(max(map(len, strata)), "levels")
    found = []
    for values in product(*strata):
        rows = np.all([stratum[value] for stratum, value in zip(strata, values)], axis=0)
        if s.data.count[rows].any():
            settings = dict(zip(columns, values))
            words = ", ".join(setting(*item) for item in settings.items())
            is_standardised = standardise and can_be_set and len(in_model) > len(columns)
            found.append(
                s.narrowed(
                    words, data=s.data[rows], rows=rows, settings=settings if is_standardised else None
                )
            )
    _check_count(len(found), "levels")
    return found


def level_labels(s: Series, by: Any) -> "pd.Categorical":
    """Return the name of each row's level. Rows that count for nothing go with the first."""
    import pandas as pd

    found, codes = levels(s, by, False), np.zeros(len(s.data), dtype=int)
    for code, level in enumerate(found[1:], 1):
        codes[level.rows] = code
    when = " at first" * bool((codes != codes[scheme_of(s.data).lives.first_row])[s.data.count > 0].any())
    return pd.Categorical.from_codes(codes, pd.Index([level.part + when for level in found]))


def given_units(s: Series, covariates: Any, group: Any) -> list[Series]:
    """Return a series for each unit asked for, with the rows of the data that are just like it."""
    if not s.pooled:
        raise ValueError(
            f"{s.name or 'Data alone'} has no formula or groups, so it takes no covariates or group."
        )
    rows = [None]
    if covariates is not None:
        frame = as_frame(covariates)
        rows = [frame.iloc[[i]] for i in range(len(frame))]
    groups = list(group) if np.ndim(group) else [group]
    _check_count(len(rows) * len(groups), "units")
    return [_given_unit(s, row, label) for row in rows for label in groups]


def _given_unit(s: Series, row: "pd.DataFrame | None", group: Any) -> Series:
    design, scaling = s.model._likelihood.design, s.model._likelihood.scaling
    inputs, alike, words = units_of(scaling, row, group).inputs, s.data.count > 0, []
    if row is not None:
        for part in scaling.regressions:
            alike &= np.isclose(part.inputs, inputs[part]).all(axis=1)
        words += [setting(name, row[name].iloc[0]) for name in design.frame.columns]
    elif design.formula:
        alike[:] = False
    for part in scaling.groups:
        if (code := inputs[part][0]) <= part.size:  # else it is the typical group
            alike &= part.inputs == code
            words.append(f"{part.name} {(*part.grouping.labels, 'new')[code]}")
    data = s.data[alike] if s.data.count[alike].sum() > 1 else None
    return s.narrowed(", ".join(words), data=data, pooled=False, covariates=row, group=group)


def members(s: Series, member: Any) -> list[Series]:
    """Return a series for each member of pairs, or for the one that is named."""
    if not s.paired:
        return [s]
    return [
        s.narrowed(MEMBERS[which], member=which, data=None if s.data is None else member_data(s.data, which))
        for which in ((1, 2) if member is None else [choose("member", member, list(MEMBERS))])
    ]


def causes_of(s: Series, cause: Any = None) -> list[str]:
    """Return the causes of a series, or the one that is named."""
    if not s.causes:
        raise DataError(
            "No failure has a cause. Give them with bl.Lifetimes(time, event, cause=labels)."
            if s.model is None
            else f"{s.name} has no causes of failure. Fit g.CompetingRisks({{cause: family, ...}})."
        )
    return list(s.causes) if cause is None else [choose("cause", str(cause), s.causes)]


def masked_failures(data: Any) -> int:
    """Return the number of failures whose cause is not known."""
    return int(data.count[data.event & (data._cause == NO_CAUSE)].sum()) if isinstance(data, Lifetimes) else 0


def failure_modes(s: Series) -> list[Series]:
    """Return a series for each cause acting alone. A failure from another cause is then a suspension."""
    return [s.narrowed(mode, mode=mode, data=_of_mode(s.data, mode)) for mode in causes_of(s)]


def _of_mode(data: Lifetimes | None, mode: str) -> Lifetimes | None:
    if data is None or mode not in data.causes or data._truncated:
        return None
    is_own = data._cause == data.causes.index(mode)
    return data._with(
        upper=np.where(is_own, data.upper, np.inf), _cause=np.where(is_own, data._cause, NO_CAUSE)
    )
