"""An intercept for each group, drawn from a normal law about 0."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._errors import DataError
from ..._lazy import pd
from ..._text import listing
from ...data.checks import reject
from ...data.labels import checked_codes
from ...distributions import domains
from ...distributions.form import TIME
from ...numerics.namespace import Array, Arrays, Namespace
from ...protocols import Binding, Coordinate, DefaultPrior, Groups, LatentTerm, Saved, TermSpec
from ..formulas.spelling import variable_name

type Label = str | int | float


@dataclass(frozen=True, eq=False)
class Grouping(TermSpec, Groups):
    """Groups that each get an intercept."""

    kind = "groupings"
    is_latent = True

    target: str
    column: str | None
    labels: tuple[Label, ...]
    codes: np.ndarray
    truncation: str | None = None  # what is lost by a failure before entry, if the user has said so

    @property
    def keys(self) -> list[np.ndarray]:
        return [self.codes]

    def bind(self, binding: Binding) -> "GroupEffects":
        return GroupEffects(self, binding)

    def saved(self) -> Saved:
        fields = {"target": self.target, "column": self.column, "labels": self.labels}
        fields |= {"truncation": self.truncation} if self.truncation else {}
        return Saved(fields, {"group_code": (("row",), self.codes)})

    @classmethod
    def restored(cls, fields: dict[str, Any], arrays: dict[str, np.ndarray], weights: np.ndarray) -> Self:
        labels = tuple(fields["labels"])
        codes = checked_codes(arrays["group_code"], len(weights), len(labels))
        return cls(str(fields["target"]), fields["column"], labels, codes, fields.get("truncation"))


def grouping_of(target: str, given: "pd.Series", truncation: str | None = None) -> Grouping:
    """Return the grouping that has these labels for the rows."""
    codes, labels = given.factorize(sort=True)
    reject(codes < 0, "The group is missing", "Fill it in.")
    if len(labels) < 2:
        raise DataError("group has only one level, so there is nothing to pool.")
    # A file holds labels of one type: numbers if all are, or else text.
    labels = labels.tolist()
    if not all(isinstance(label, int | float) and not isinstance(label, bool) for label in labels):
        labels = map(str, labels)
    column = given.name if isinstance(given.name, str) else None
    return Grouping(target, column, tuple(labels), codes, truncation)


def _names(groupings: Sequence[tuple[str, Any]]) -> list[str]:
    """Name a model's groupings, each given after its target: by their columns, if there are several."""
    if len(groupings) == 1:
        return ["group"]
    stems = [grouping.column or f"group{i}" for i, (_, grouping) in enumerate(groupings, 1)]
    names = [
        stem if target == TIME or stems.count(stem) == 1 else f"{target}~{stem}"
        for stem, (target, _) in zip(stems, groupings)
    ]
    if len(set(names)) < len(names):
        raise ValueError(f"A grouping is given twice: {listing(names)}.")
    return names


class GroupEffects(LatentTerm):
    """The intercepts of a grouping. Its ``name`` is the stem of their names, and of their spread's."""

    def __init__(self, grouping: Grouping, binding: Binding) -> None:
        self.grouping, self.target, self.factor = grouping, binding.target, binding.factor
        position = [spec for _, spec in binding.peers].index(grouping)
        self.name = _names(binding.peers)[position]
        self.effect_names, self.spread_name = [f"{self.name}_effect"], f"{self.name}_sd"
        self.coordinates = [Coordinate(domains.shape(self.spread_name))]
        self.inputs = grouping.codes[:, None]

    def new_inputs(self, covariates: "pd.DataFrame | None") -> np.ndarray:
        return np.empty((1, 0))

    def shift(self, xp: Namespace, values: Arrays, inputs: Arrays) -> Array:
        return values[0]

    def shifts(self, values: Array, inputs: np.ndarray) -> Array:
        return values[..., inputs[:, 0]]  # as the default does, but faster

    def effects(self, xp: Namespace, values: Arrays, z: Arrays) -> list[Array]:
        return [z[0] * xp.exp(values[0])]

    def deviates(self, xp: Namespace, values: Arrays, effects: Arrays) -> tuple[Arrays, Array]:
        return [effects[0] / xp.exp(values[0])], -values[0]

    def default_priors(self, stated: Collection[str]) -> dict[str, DefaultPrior]:
        return {self.spread_name: DefaultPrior("HalfNormal", (self.factor,))}

    def pymc_shift(self, parameters: Mapping[str, Array], rows: np.ndarray) -> Array:
        import pymc as pm

        name, dim = variable_name(self.effect_names[0]), variable_name(self.name)
        return self.shifts(pm.Normal(name, 0.0, parameters[self.spread_name], dims=dim), self.inputs[rows])
