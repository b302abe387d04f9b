"""A family with its terms, as the `Model` that questions are put to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import special

from .._text import listing, suggest
from .._types import Group, Label, Table
from ..distributions.base import BaseFamily, definition_of
from ..estimands import FormulaColumns, NamedValues, Outcome
from .likelihood import Likelihood
from .marginal import IntegratedLikelihood
from .prediction import law_with
from .schemes.protocol import Scheme
from .terms import latent
from .terms.binding import Shifts
from .units import UNSEEN, Units, units_like_rows, units_of

if TYPE_CHECKING:
    import pandas as pd

_NODES = 25  # of the Gauss-Hermite rule over a group's effect


@dataclass(frozen=True, eq=False)
class FittedUnits:
    """Some units of a `FittedModel`.

    Attributes
    ----------
    seed : int
        It draws the effect of an unseen group.
    deviates : numpy.ndarray, optional
        Each unit's group effect in standard deviations, where the points hold no effects.
    """

    likelihood: Likelihood
    units: Units
    seed: int = 0
    deviates: np.ndarray | None = None

    @property
    def labels(self) -> np.ndarray | None:
        return self.units.index

    @property
    def groups(self) -> Mapping[str, np.ndarray]:
        found = {}
        for term in self.likelihood.scaling.groups:
            labels, codes = term.grouping.labels, self.units.inputs[term][:, 0].astype(int)
            unseen = next((word for word in UNSEEN if word not in labels), UNSEEN[0])
            found[term.grouping.column or term.name] = np.array([*labels, unseen, None], dtype=object)[codes]
        return found

    def _shifts(self, points: np.ndarray) -> Shifts:
        shifts = self.units.shifts(points, self.seed)
        if self.deviates is None:
            return shifts
        scaling = self.likelihood.scaling
        [group] = scaling.groups
        effects = latent.effects_from(group, points[..., scaling.parameter_places[group]], self.deviates)
        return {**shifts, group.target: shifts[group.target] + effects}

    def law(self, points: np.ndarray, axes: int = 0) -> Any:
        rows = () if self.labels is None else (len(self.labels),)
        return law_with(self.likelihood, points, self._shifts(points), rows + (1,) * axes)

    def law_of_each(self, points: np.ndarray, units: np.ndarray | None) -> Any:
        return law_with(self.likelihood, points, self.units.shifts_of_each(points, units), ())

    def take(self, chosen: np.ndarray, labels: np.ndarray | None = None) -> Self:
        inputs = {term: rows[np.minimum(chosen, len(rows) - 1)] for term, rows in self.units.inputs.items()}
        units = replace(self.units, inputs=inputs, index=chosen if labels is None else labels)
        return replace(self, units=units, deviates=None if self.deviates is None else self.deviates[chosen])

    def features(self) -> list[np.ndarray]:
        return [column for rows in self.units.inputs.values() for column in rows.T]

    def effects(self, point: np.ndarray) -> np.ndarray:
        return np.vstack(list(self._shifts(point).values()))

    def over_groups(self) -> tuple[Self, np.ndarray]:
        if not isinstance(self.likelihood, IntegratedLikelihood) or self.labels is None:
            return self, np.ones(1)
        nodes, weights = special.roots_hermitenorm(_NODES)
        repeated = self.take(np.repeat(np.arange(len(self.labels)), _NODES))
        return replace(repeated, deviates=np.tile(nodes, len(self.labels))), weights / weights.sum()


@dataclass(frozen=True, eq=False)
class FittedModel:
    """The `Model` of an estimate or of a posterior. Its points are standard coordinates.

    ``family`` is the one that the user gave, before any intercept took the place of its scale.
    """

    likelihood: Likelihood
    seed: int = 0
    family: BaseFamily | None = None

    @property
    def outcome(self) -> Outcome:
        return Outcome.of(self.likelihood.family, self.likelihood.data.unit)

    @property
    def scheme(self) -> Scheme:
        return self.likelihood.scheme

    @property
    def covariates(self) -> "pd.DataFrame | None":
        design = self.likelihood.design
        return design.frame if design and design.frame.shape[1] else None

    @cached_property
    def formulas(self) -> list[FormulaColumns]:
        parts = [(term.target, term.columns) for term in self.likelihood.scaling.regressions]
        return [
            FormulaColumns(target, part.encoding.formula, dict(zip(part.encoding.names, part.original.T)))
            for target, part in parts
        ]

    @property
    def groupings(self) -> Mapping[str, Sequence[Label]]:
        groups = self.likelihood.scaling.groups
        return {name: g.grouping.labels for g in groups for name in (g.name, g.grouping.column) if name}

    @property
    def integrates_groups(self) -> bool:
        return isinstance(self.likelihood, IntegratedLikelihood)

    def units(self, covariates: Table | None = None, group: Group | None = None) -> FittedUnits:
        return FittedUnits(self.likelihood, units_of(self.likelihood.scaling, covariates, group), self.seed)

    def rows(self, rows: np.ndarray, settings: Mapping[str, Any] | None = None) -> FittedUnits:
        scaling, settings = self.likelihood.scaling, settings or {}
        self._check_known(settings)
        if self.integrates_groups:  # the rows are then in the typical group
            settings = {**settings, **{group.grouping.column or group.name: None for group in scaling.groups}}
        return FittedUnits(self.likelihood, units_like_rows(scaling, rows, settings))

    def parameters(self, points: np.ndarray) -> list[NamedValues]:
        role_of = definition_of(self.family or self.likelihood.family).role_of
        natural = self.likelihood.scaling.natural(points)
        return [NamedValues(name, role_of(name), values) for name, values in natural.items()]

    def typical(self, points: np.ndarray) -> "tuple[FittedModel, np.ndarray]":
        likelihood, centre = self.likelihood, points.mean(axis=0)
        if isinstance(likelihood, IntegratedLikelihood):
            effects = likelihood.marginal.draw_effects(centre, np.random.default_rng(0))
            return replace(self, likelihood=likelihood.marginal.likelihood), np.append(centre, effects)
        if not likelihood.scaling.groups:
            return self, centre
        shared = (points - centre)[:, : len(likelihood.scaling.names)]
        return self, points[((shared / shared.std(axis=0)) ** 2).sum(axis=1).argmin()]  # nearest the mean

    def _check_known(self, settings: Mapping[str, Any]) -> None:
        design, groups = self.likelihood.design, self.likelihood.scaling.groups
        for name in settings:
            if design is None:
                raise ValueError(
                    "This result has no formula and no groups, so all its units have the same law."
                )
            known = [*design.frame.columns, *(part.grouping.column or part.name for part in groups)]
            if name not in known:
                hint = suggest(name, known)
                raise ValueError(f"The model has no covariate {name!r}.{hint} It has {listing(known, 20)}.")
