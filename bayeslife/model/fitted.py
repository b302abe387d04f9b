"""A family with its terms, as the `Model` that questions are put to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._lazy import pd
from .._text import listing, suggest
from .._types import Group, Label, Table
from ..distributions.base import BaseFamily, definition_of
from ..distributions.form import HAZARD
from ..estimands import FormulaColumns, NamedValues, Outcome
from ..protocols import Scheme
from .effects import effect_names
from .likelihood import Likelihood
from .marginal import IntegratedLikelihood
from .units import FittedUnits, column_of, units_like_rows, units_of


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
        effects, formulas = effect_names(self.likelihood.scaling), []
        for term in self.likelihood.scaling.regressions:
            encoding = term.columns.encoding
            columns = dict(zip(encoding.names, term.columns.original.T))
            constant = [own for own, name in zip(columns, term.names) if effects.get(name) == "hazard ratio"]
            constant = constant if term.target == HAZARD else []  # not those of one cause
            formulas.append(FormulaColumns(term.target, encoding.formula, columns, constant))
        return formulas

    @property
    def groupings(self) -> Mapping[str, Sequence[Label]]:
        groups = self.likelihood.scaling.groups
        return {name: g.grouping.labels for g in groups for name in (g.name, g.grouping.column) if name}

    @property
    def integrates_groups(self) -> bool:
        return isinstance(self.likelihood, IntegratedLikelihood)

    def units(self, covariates: Table | None = None, group: Group | None = None) -> FittedUnits:
        return units_of(self.likelihood, covariates, group, self.seed)

    def rows(self, rows: np.ndarray, settings: Mapping[str, Any] | None = None) -> FittedUnits:
        settings, design = settings or {}, self.likelihood.design
        groupings = [column_of(term) for term in self.likelihood.scaling.groups]
        if settings and design is None:
            raise ValueError("This result has no formula and no groups, so all its units have the same law.")
        for name in settings:
            if design and name not in (known := [*design.frame.columns, *groupings]):
                hint = suggest(name, known)
                raise ValueError(f"The model has no covariate {name!r}.{hint} It has {listing(known, 20)}.")
        if self.integrates_groups:  # the rows are then in the typical group
            settings = {**settings, **dict.fromkeys(groupings)}
        return units_like_rows(self.likelihood, rows, settings)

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
