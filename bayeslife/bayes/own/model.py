"""The `Model` of a user's graph, or of the table of parameters that a saved file holds in its place."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..._errors import DataError
from ..._text import listing, suggest
from ..._types import Group, Table
from ...data.containers import Data
from ...distributions.base import BaseFamily
from ...estimands import NamedValues, Outcome, flat
from ...model.blocks import per_row
from ...model.fitted import FittedModel
from ...model.formulas.encoding import as_frame
from ...model.likelihood import chunks
from ...model.schemes import Scheme, scheme_of
from ...model.schemes.observations import Observations, observations_of, sum_by_observation
from ...protocols import Units

type Columns = Mapping[str, np.ndarray]

ROW = " row"  # the column that says which of the data's rows a unit is like, in all but its covariates


class Limits(NamedTuple):
    """Why some units have no law."""

    new_units: str = ""  # the reason, if only the data's own have one
    settings: str = ""  # the reason, if no covariate can be set
    fixed: Collection[str] = ()  # the pm.Data that cannot be set


@dataclass(frozen=True, eq=False)
class OwnUnits(Units):
    """Units by their columns."""

    model: "OwnModel"
    columns: Columns
    labels: np.ndarray | None = None

    def parameters(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Return the family's parameters by flat point, and by unit unless all share them."""
        return dict(zip(self.model.family.parameter_names, self.model.evaluate(flat(points), self.columns)))

    def _frozen(self, parameters: Mapping[str, np.ndarray]) -> Any:
        law = self.model.family.freeze(**parameters)
        law._unit = self.model.data.unit
        return law

    def law(self, points: np.ndarray, axes: int = 0) -> Any:
        shape = (*points.shape[:-1], *(() if self.labels is None else (-1,)), *(1,) * axes)
        return self._frozen({name: values.reshape(shape) for name, values in self.parameters(points).items()})

    def law_of_each(self, points: np.ndarray, units: np.ndarray | None) -> Any:
        places = np.zeros(len(points), dtype=int) if units is None else units
        found, each = self.parameters(points), np.arange(len(points))
        return self._frozen({name: values[each, places % values.shape[1]] for name, values in found.items()})

    def take(self, chosen: np.ndarray, labels: np.ndarray | None = None) -> Self:
        columns = {name: column[chosen] for name, column in self.columns.items()}
        return replace(self, columns=columns, labels=chosen if labels is None else labels)

    def features(self) -> list[np.ndarray]:
        if self.model.limits.settings:  # the covariates are then only labels, which may be text
            return [self.columns[ROW]]
        return list(self.columns.values()) if self.model.outcome.averages else []

    def effects(self, point: np.ndarray) -> np.ndarray:
        values = [np.log(v) if (v > 0).all() else v for v in self.parameters(point).values()]
        return np.vstack([np.broadcast_to(v, (1, len(self.columns[ROW]))) for v in values])


@dataclass(frozen=True, eq=False)
class OwnModel:
    """A family whose parameters ``evaluate`` gives, from flat points and the ``columns`` of some units.

    The points begin with the parameters that are ``shown``.
    """

    family: BaseFamily
    data: Data
    evaluate: Callable[[np.ndarray, Columns], Sequence[np.ndarray]]
    columns: Columns  # of the data's rows
    shown: Sequence[str]
    has_effects: bool  # whether the mean of the points would hug the data
    limits: Limits
    central_row: int = 0  # it stands for all where a plot needs one law
    formulas: tuple[()] = ()
    groupings: Mapping[str, Any] = field(default_factory=dict)
    integrates_groups: bool = False

    @cached_property
    def outcome(self) -> Outcome:
        differ = len(self.columns) > 1 or bool(np.ptp(self.columns[ROW]))
        return Outcome.of(self.family, self.data.unit)._replace(averages=differ)

    @cached_property
    def scheme(self) -> Scheme:
        return scheme_of(self.data)

    @cached_property
    def covariates(self) -> pd.DataFrame | None:
        columns = {name: v for name, v in self.columns.items() if name not in (ROW, *self.limits.fixed)}
        return pd.DataFrame(columns) if columns else None

    def centred(self, points: np.ndarray) -> Self:
        """Return the model with the `central_row` that it has near some flat points."""
        effects = self.rows(np.arange(len(self.data))).effects(self.typical(points)[1])
        distance = np.abs(effects - np.median(effects, axis=1, keepdims=True)).sum(axis=0)
        return replace(self, central_row=int(distance.argmin()))

    def units(self, covariates: Table | None = None, group: Group | None = None) -> OwnUnits:
        if group is not None:
            raise ValueError(
                "In your own model a group is a covariate: give its index, as the pm.Data has it."
            )
        if covariates is None:
            return replace(self.rows(np.array([self.central_row])), labels=None)
        if self.limits.new_units:
            raise DataError(self.limits.new_units)
        frame, known = as_frame(covariates), [name for name in self.columns if name != ROW]
        self._check_names([name for name in frame if name in self.limits.fixed or not known])
        if missing := [name for name in known if name not in frame]:
            raise DataError(
                f"The covariates lack {listing(missing)}; a new unit needs each of {listing(known, 20)}. To "
                "set some and average over the data's others, use contrast()."
            )
        columns = {name: _numbers(name, frame[name]) for name in known}
        return OwnUnits(self, columns | {ROW: np.zeros(len(frame), dtype=int)}, frame.index.to_numpy())

    def rows(self, rows: np.ndarray, settings: Mapping[str, Any] | None = None) -> OwnUnits:
        columns = {name: column[rows] for name, column in self.columns.items()}
        self._check_names(settings or {})
        columns |= {name: np.full(rows.size, _numbers(name, v)) for name, v in (settings or {}).items()}
        return OwnUnits(self, columns, rows)

    def _check_names(self, names: Collection[str]) -> None:
        known = [] if self.covariates is None else list(self.covariates)
        for name in names:
            if self.limits.settings:
                raise DataError(self.limits.settings)
            if name in self.limits.fixed:
                raise DataError(
                    f"{name!r} cannot be set: it does not act on each row alone, so the draws hold only for "
                    "the values that it had. Ask about the data's own units, or sample again."
                )
            if name not in known:
                raise DataError(
                    f"The model has no covariate {name!r}.{suggest(name, known)} Its covariates are the "
                    f"pm.Data that give each row its parameters: {listing(known, 20) or 'none'}."
                )

    def parameters(self, points: np.ndarray) -> list[NamedValues]:
        return [NamedValues(name, "", points[..., j]) for j, name in enumerate(self.shown)]

    def typical(self, points: np.ndarray) -> tuple[Self, np.ndarray]:
        centre = points.mean(axis=0)
        if not self.has_effects:
            return self, centre
        gaps = (points - centre)[:, : len(self.shown)]
        return self, points[((gaps / gaps.std(axis=0).clip(min=1e-300)) ** 2).sum(axis=1).argmin()]

    @cached_property
    def observations(self) -> Observations:
        """The observations, in sets of equal ones."""
        return observations_of(self.scheme, self.rows(np.arange(len(self.data))).features())

    def per_observation(self, points: np.ndarray, rows: np.ndarray, /) -> np.ndarray:
        """Return the log likelihood, by flat point, of the observations that ``rows`` stand for."""
        return sum_by_observation(self.scheme, lambda some: self._per_row(points, some), rows)

    def _per_row(self, points: np.ndarray, rows: np.ndarray) -> np.ndarray:
        units, blocks = self.rows(rows), scheme_of(self.data._take(rows)).blocks(self.family)

        def terms(some: np.ndarray) -> np.ndarray:
            found = units.parameters(some)

            def at(chosen: np.ndarray) -> dict[str, np.ndarray]:
                return {name: v[:, chosen] if v.shape[1] > 1 else v for name, v in found.items()}

            return per_row(self.family, blocks, at, (len(some), rows.size))

        return np.concatenate([terms(points[part]) for part in chunks(len(points), rows.size)])


def _numbers(name: str, given: Any) -> np.ndarray:
    values = pd.to_numeric(np.ravel(given), errors="coerce").astype(float)
    if not np.isfinite(values).all():
        raise DataError(
            f"{name!r} takes finite numbers, as its pm.Data does; got {listing(np.ravel(given).tolist())}."
        )
    return values


class BuiltModel(FittedModel):
    """The `Model` of ``fit.model``, which keeps the fit's formulas and groups."""

    @property
    def outcome(self) -> Outcome:
        return super().outcome._replace(averages=self.covariates is not None or bool(self.groupings))
