"""What differs between rows, before any family is chosen: from the user's formulas and groups to terms."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import DataError
from .._lazy import pd
from .._spelling import Action, Option
from .._text import suggest
from .._types import Table
from ..data.checks import advice_to_drop, reject
from ..data.containers import Data, Pairs
from ..data.rows import check_row_order
from ..distributions.form import TIME
from ..flags import Remedy
from ..protocols import TermSpec
from .formulas.encoding import as_frame, missing_rows
from .schemes import scheme_of
from .schemes.observations import lives_in_rows, row_weights
from .terms.columns import Columns, columns_of
from .terms.groups import Grouping, grouping_of

Formula = str | Mapping[str, str]
"""The right-hand side for each target. Text alone is that of time."""
DROPPED = "rows were left out for a missing covariate."
KINDS: dict[str, type[TermSpec]] = {kind.kind: kind for kind in (Columns, Grouping)}
"""The kinds of term that a saved file may hold."""


@dataclass(frozen=True, eq=False)
class Design:
    """The terms of a regression, as the user asked for them."""

    specs: tuple[TermSpec, ...]

    @property
    def columns(self) -> tuple[Columns, ...]:
        """The columns of each formula."""
        return tuple(spec for spec in self.specs if isinstance(spec, Columns))

    @property
    def groupings(self) -> tuple[Grouping, ...]:
        """The groupings that have an intercept for each group."""
        return tuple(spec for spec in self.specs if isinstance(spec, Grouping))

    @property
    def truncation(self) -> str | None:
        """What a failure before entry keeps from being seen, "unit" or "group"; None if it was not said."""
        return next((grouping.truncation for grouping in self.groupings), None)

    @property
    def formula(self) -> Formula | None:
        """The formulas as a user would give them."""
        formulas = {part.target: part.encoding.formula for part in self.columns}
        return formulas[TIME] if list(formulas) == [TIME] else formulas or None

    @cached_property
    def frame(self) -> "pd.DataFrame":
        """The covariates that the terms read."""
        frames = [spec.frame.reset_index(drop=True) for spec in self.specs if spec.frame is not None]
        return pd.DataFrame({name: column for frame in frames for name, column in frame.items()})


def make_design(
    data: Data,
    formula: Formula | None,
    covariates: Table | None,
    group: Any = None,
    truncation: str | None = None,
) -> Design | None:
    """Return the design for ``data``, or None if all rows share one law."""
    formulas, groups = formulas_by_target(formula), groups_by_target(group, len(data))
    _check_truncation(truncation, len(groups))
    if not formulas and not groups:
        if covariates is not None:
            example = Option("formula", "age + C(arm)")
            raise ValueError(f"covariates were given without a formula; add one, such as {example}.")
        return None
    frame = table_for(data, covariates)
    if frame is None and (formulas or any(isinstance(labels, str) for _, labels in groups)):
        raise ValueError(f"A formula, or a group given by name, needs {Action('give_covariates')}.")
    specs: list[TermSpec] = []
    labels = [(target, _labels(given, frame, data)) for target, given in groups]
    try:
        if frame is not None:
            scheme = scheme_of(data)
            weights, units = row_weights(scheme), lives_in_rows(scheme)
            specs += [columns_of(target, text, frame, weights, units) for target, text in formulas.items()]
        specs += [grouping_of(target, column, truncation) for target, column in labels]
    except DataError as error:
        if (problem := getattr(error, "problem", "")).endswith("is missing"):
            rows = np.isin(np.arange(len(data)), vars(error)["rows"])
            reject(rows, problem, _way_to_drop(data, _lacking(data, formula, frame, labels)))
        raise
    return Design(tuple(specs))


def _check_truncation(truncation: str | None, groupings: int) -> None:
    if truncation not in (None, "unit", "group"):
        raise ValueError(f"truncation is 'unit' or 'group'; got {truncation!r}.")
    if truncation == "group" and groupings != 1:
        raise ValueError(
            f"{Option('truncation', 'group')} needs exactly one grouping in {Option('group')}, to say which "
            f"units were seen or lost together; there are {groupings}."
        )


def _lacking(data: Data, formula: Formula | None, frame: Any, labels: list[tuple[str, Any]]) -> np.ndarray:
    """Return the rows of every observation that lacks a covariate or a group."""
    lacking = np.zeros(len(data), dtype=bool)
    for text in formulas_by_target(formula).values() if frame is not None else ():
        lacking |= missing_rows(text, frame)
    for _, column in labels:
        lacking |= column.isna().to_numpy()
    observation = scheme_of(data).observation
    return np.isin(observation, observation[lacking])


def _way_to_drop(data: Data, lacking: np.ndarray) -> Remedy:
    members = [data.member(1), data.member(2)] if isinstance(data, Pairs) else [data]
    tally = sum(np.c_[x.event, ~x.event & x._last, np.zeros(len(x))] * x.count[:, None] for x in members)
    return advice_to_drop(np.asarray(tally), lacking, Option("missing", "drop"))


def without_missing(
    data: Data, formula: Formula | None, covariates: Table | None, group: Any, missing: str
) -> tuple[Data, Table | None, Any]:
    """Return the data, the covariates and the groups; under ``"drop"``, less the rows that lack a value.

    A subject goes whole, as the rest of its rows would tell another story.
    """
    if missing not in ("error", "drop"):
        raise ValueError(f"missing is 'error' or 'drop'; got {missing!r}.")
    frame = table_for(data, covariates) if missing == "drop" else None
    groups = groups_by_target(group, len(data))
    if missing == "error" or (frame is None and not groups):
        return data, covariates, group
    labels = [(target, _labels(given, frame, data)) for target, given in groups]
    lacking = _lacking(data, formula, frame, labels)
    if not lacking.any():
        return data, covariates, group
    kept, by_target = data[~lacking], defaultdict(list)
    kept.notes = (*data.notes, f"{lacking.sum():,} of {len(data):,} {DROPPED}")
    kept._index = None
    for target, column in labels:
        by_target[target].append(column[~lacking])
    return kept, None if covariates is None or frame is None else frame[~lacking], dict(by_target) or None


def formulas_by_target(formula: Formula | None) -> dict[str, str]:
    """Return what a user passed as ``formula=`` as a dict."""
    if formula is None:
        return {}
    return dict(formula) if isinstance(formula, Mapping) else {TIME: formula}


def groups_by_target(group: Any, length: int) -> list[tuple[str, Any]]:
    """Return each grouping that a user passed as ``group=``: its target, and a column's name or labels."""

    def is_several(given: Any) -> bool:
        if not isinstance(given, list | tuple):
            return False
        names = all(isinstance(item, str) for item in given) and len(set(given)) == len(given) != length
        return names or all(np.ndim(item) == 1 for item in given)

    by_target = {} if group is None else group if isinstance(group, Mapping) else {TIME: group}
    return [
        (target, labels)
        for target, given in by_target.items()
        for labels in (given if is_several(given) else [given])
    ]


def table_for(data: Data, covariates: Table | None) -> "pd.DataFrame | None":
    """Return the covariates as a table with the data's rows; by default those that came with the data."""
    given = data.covariates if covariates is None else covariates
    if given is None:
        return None
    for name, column in given.items() if isinstance(given, Mapping) else ():
        check_row_order(f"The covariate {name!r}", column, data)
    check_row_order("The covariates", covariates, data)
    frame = as_frame(given)
    if len(frame) != len(data):
        raise DataError(
            f"Unequal lengths: the covariates have {len(frame)} rows, but the data have {len(data)}."
        )
    return frame


def _labels(given: Any, frame: "pd.DataFrame | None", data: Data) -> "pd.Series":
    """Return each row's group, from the name of a column or the labels themselves."""
    if isinstance(given, str):
        if frame is None or given not in frame.columns:
            known = [] if frame is None else frame.columns
            raise DataError(f"The covariates have no column {given!r}.{suggest(given, known)}")
        given = frame[given]
    else:
        check_row_order("The groups", given, data)
    if np.shape(given) != (len(data),):
        raise DataError(f"Unequal lengths: group needs one label for each of the {len(data)} rows.")
    return pd.Series(np.asarray(given), name=getattr(given, "name", None))
