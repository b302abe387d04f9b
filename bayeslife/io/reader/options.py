"""What the user has said about a file: the arguments of `read`, as every step of the reader gets them."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass

import numpy as np

from ...data.checks import check_resolution

type ColumnName = str | int | None
"""A header, or a position from 0. None has the column looked for, and False says that there is none."""

type StatusValues = Hashable | Collection[Hashable] | np.ndarray
"""One value of a status column, or several."""


@dataclass(frozen=True)
class Options:
    """The arguments of `read`, which describes them. ``columns`` holds those that name a column, by role."""

    columns: dict[str, ColumnName]
    failed: StatusValues
    failed_before: StatusValues
    survived: StatusValues
    as_of: object
    layout: str | None
    unit: str
    resolution: float | None
    signed: bool
    decimal: str | None
    dayfirst: bool | None
    header: bool | int | None
    skip: list[int] | None
    sheet: str | int | None
    encoding: str | None
    delimiter: str | None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal is '.' or ','; got {self.decimal!r}.")
        if self.dayfirst not in (None, True, False):
            raise ValueError(f"dayfirst is True or False; got {self.dayfirst!r}.")
        if self.resolution is not None:
            check_resolution(self.resolution)

    @property
    def named(self) -> dict[str, str | int]:
        """The columns that the user has named, by role."""
        return {role: name for role, name in self.columns.items() if name is not None and name is not False}

    @property
    def has_coding(self) -> bool:
        """Whether the user has said what any value of the status means."""
        return any(values is not None for values in (self.failed, self.failed_before, self.survived))
