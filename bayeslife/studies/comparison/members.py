"""One posterior of a comparison, which can be asked whatever its rivals can."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._types import Group, Table
from ...model.formulas.encoding import as_frame
from ...protocols import Model, Units
from ...queries.methods import result_of

if TYPE_CHECKING:
    from ...bayes.fit import Fit


def _columns(model: Model) -> dict[Any, pd.Series]:
    return {} if model.covariates is None else dict(model.covariates.items())


class AmongRivals:
    """A `Model` in which the covariates and the groups that only its rivals have are without effect."""

    def __init__(self, own: Model, rivals: Sequence[Model]) -> None:
        self.own, self.outcome, self.scheme = own, own.outcome, own.scheme
        self.groupings, self.integrates_groups = own.groupings, own.integrates_groups
        self.formulas, self.parameters, self.typical = own.formulas, own.parameters, own.typical
        columns = {name: column for model in (*rivals, own) for name, column in _columns(model).items()}
        self.covariates = pd.DataFrame(columns) if columns else None
        self.absent_covariates = columns.keys() - _columns(own).keys()
        self.absent_groups = {name for rival in rivals for name in rival.groupings} - {*own.groupings}

    def units(self, covariates: Table | None = None, group: Group | None = None) -> Units:
        """Return the units without what the model lacks, but still one for each row that was listed."""
        rows = None
        if group is not None and self.absent_groups:
            labels: list[Any] = [*group.values()] if isinstance(group, Mapping) else [group]
            listed = [given for given in labels if np.ndim(given)]
            group, rows = self._own_groups(group), np.asarray(listed[0]) if listed else None
        if covariates is not None and (self.absent_covariates or self.absent_groups):
            frame = as_frame(covariates)
            rows = frame.index.to_numpy() if rows is None or len(rows) <= len(frame) else rows
            if self.own.covariates is None and not self.groupings.keys() & set(frame.columns):
                covariates = None
        units = self.own.units(covariates, group)
        if rows is None or (units.labels is not None and len(units.labels) >= len(rows)):
            return units
        return units.take(np.zeros(len(rows), dtype=int), rows)

    def _own_groups(self, group: Group) -> Group | None:
        if isinstance(group, Mapping):
            return {name: label for name, label in group.items() if name not in self.absent_groups} or None
        return group if self.groupings else None

    def rows(self, rows: np.ndarray, settings: Mapping[str, Any] | None = None) -> Units:
        """Return the units of some rows, with those ``settings`` that the model has."""
        absent = (self.absent_covariates | self.absent_groups) - {*_columns(self.own), *self.groupings}
        return self.own.rows(
            rows, {name: value for name, value in (settings or {}).items() if name not in absent}
        )


def among_rivals(fit: "Fit", fits: "Iterable[Fit]") -> "Fit":
    """Return a view of one of some fits, whose model is `AmongRivals`."""
    view, posterior = copy.copy(fit), copy.copy(result_of(fit))
    posterior.model = AmongRivals(posterior.model, [result_of(rival).model for rival in fits])
    view._result = posterior
    return view
