"""Names for the kinds of argument that many public functions take."""

import os
from collections.abc import Hashable, Mapping, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ._lazy import pd

type Seed = int | np.integer | np.random.Generator | None
type FilePath = str | os.PathLike[str]
type Truncation = Literal["unit", "group"]
type Side = Literal["both", "lower", "upper"]
type IntervalMethod = Literal["profile", "wald", "bootstrap"]

type Table = pd.DataFrame | Mapping[str, ArrayLike]
"""Covariates, by column. Tables of polars and Arrow are taken too."""

type Label = Hashable
type Group = Label | Sequence[Label] | np.ndarray | Mapping[str, Label | Sequence[Label]]
"""The group that a question is about: a label, ``"new"``, one for each row, or these by grouping."""

type Grouping = str | Sequence[str] | ArrayLike | Mapping[str, str | Sequence[str] | ArrayLike]
"""The groups of a model: a column, several, a label for each row, or these by what they act on."""

type Member = Literal[1, 2, "min", "max"]
"""Of a pair: one member, or the first or the last failure."""

type Causes = Label | Sequence[Label]
