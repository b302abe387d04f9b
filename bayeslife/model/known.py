"""A frozen law as a `Model`, which has no parameters and no data."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn, Self

import numpy as np

from .._types import Group, Label, Table
from ..distributions.base import definition_of
from ..distributions.domains import REAL
from ..estimands import NamedValues, Outcome
from ..laws.curves import Distribution, Frozen
from ..laws.paired import PairLaw
from ..protocols import Units


@dataclass(frozen=True)
class KnownLaw(Units):
    """A `Model` with one unit, and that unit as its `Units`. The law has one value for each parameter."""

    frozen: Distribution | PairLaw
    scheme = covariates = labels = None
    formulas = ()
    integrates_groups = False

    def __post_init__(self) -> None:
        if self.frozen._shape:
            raise ValueError("This law has arrays for parameters. Pass a list of laws with single numbers.")

    @cached_property
    def outcome(self) -> Outcome:
        if isinstance(self.frozen, Frozen):
            return Outcome.of(self.frozen.family, self.frozen._unit)
        return Outcome(repr(self.frozen), REAL)  # such as the sum of a pair's members

    @property
    def groupings(self) -> Mapping[str, list[Label]]:
        return {}

    def units(self, covariates: Table | None = None, group: Group | None = None) -> Self:
        if covariates is not None or group is not None:
            raise ValueError(f"{self.outcome.name} is a known law, so it takes no covariates and no group.")
        return self

    def rows(self, rows: np.ndarray, settings: Mapping[str, object] | None = None) -> NoReturn:
        raise ValueError(f"{self.outcome.name} was not fitted to data, so it has no units of its own.")

    def parameters(self, points: np.ndarray) -> list[NamedValues]:
        if not isinstance(self.frozen, Frozen):
            return []
        role_of = definition_of(self.frozen.family).role_of
        return [NamedValues(name, role_of(name), np.asarray(x)) for name, x in self.frozen.params.items()]

    def typical(self, points: np.ndarray) -> tuple[Self, np.ndarray]:
        return self, points[0]

    def law(self, points: np.ndarray, axes: int = 0) -> Distribution | PairLaw:
        return self.frozen

    def law_of_each(self, points: np.ndarray, units: np.ndarray | None) -> Distribution | PairLaw:
        return self.frozen

    def take(self, chosen: np.ndarray, labels: np.ndarray | None = None) -> Self:
        return self
