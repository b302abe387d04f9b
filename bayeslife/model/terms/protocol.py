"""What a kind of effect must provide. A new kind is one file beside this one, and a line in ``design.KINDS``.

A term adds a number, its *shift*, to one target in each row: log time, the log cumulative hazard, the log
odds of failure, or the unconstrained value of a parameter. A `TermSpec` is read from the user's table before
any family is chosen, and a `Term` is that spec bound to a family. One class may be both. Inherit from a
protocol to get its defaults, and compare by identity, as terms are keys.

A shift is constant within a row. An effect that changes with time is one whose inputs differ between the rows
of a life.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from ...distributions.domains import Parameter
from ...distributions.form import ScaleExponent
from ...numerics.arrays import NUMPY
from ...numerics.namespace import Array, Arrays, Namespace

if TYPE_CHECKING:
    import pandas as pd


class Binding(NamedTuple):
    """Where a term stands in one model."""

    target: str  # a shift or a parameter of this family
    factor: float  # the size, in the user's unit, of a shift of 1
    absorbers: dict[str, ScaleExponent]  # the family's parameters that can take up a constant shift
    spread: float  # the size of a large shift, for default priors
    peers: tuple[tuple[str, "TermSpec"], ...]  # the model's specs of this kind, each after its target


class Coordinate(NamedTuple):
    """A parameter of a term. The optimiser and the sampler see its unconstrained value times ``scale``."""

    parameter: Parameter
    scale: float = 1.0
    origin: float = 0.0  # what was subtracted from its covariate
    in_unit_of_shift: bool = True  # as a coefficient or a spread is, and a correlation is not


class DefaultPrior(NamedTuple):
    """A PyMC distribution by name and numbers. It is that of the parameter plus its weighted ``partners``."""

    kind: str
    numbers: tuple[float, ...]
    partners: tuple[tuple[str, float], ...] = ()
    about: str = ""


class Saved(NamedTuple):
    """A spec as JSON, and as arrays by name, each after its dimensions. The first dimension is ``"row"``."""

    fields: dict[str, Any]
    arrays: dict[str, tuple[tuple[str, ...], np.ndarray]]


class TermSpec(Protocol):
    """A term as the user asked for it, on the rows of the data."""

    kind: ClassVar[str]  # its name in saved files
    is_latent: ClassVar[bool] = False  # whether `bind` gives a `LatentTerm`
    target: str  # what it acts on, in the user's words
    frame: "pd.DataFrame | None" = None  # the covariates that it reads, which are saved with it

    @property
    def keys(self) -> Sequence[np.ndarray]:
        """The numbers that make two rows differ."""

    def bind(self, binding: Binding) -> "Term":
        """Return the term in one model."""

    def saved(self) -> Saved:
        """Return all but the `frame` that `restored` needs."""

    @classmethod
    def restored(cls, fields: dict[str, Any], arrays: dict[str, np.ndarray], weights: np.ndarray) -> Self:
        """Undo `saved`, given the rows' weights. ``fields["frame"]`` is the `frame`, if there is one."""


class Term(Protocol):
    """A term of one model. Its shifts are in standard units: the user's, divided by `Binding.factor`."""

    is_latent: ClassVar[bool] = False
    target: str  # that of its `Binding`
    coordinates: Sequence[Coordinate]  # its parameters
    inputs: np.ndarray  # a matrix: for each row of the data, the numbers that `shift` needs
    frame: "pd.DataFrame | None" = None  # that of its spec
    # If its inputs are centred, the absorbers of its `Binding` hold the mean shift. It then names them, and
    # the part of that mean which has no coefficient, in the user's unit.
    absorbers: Mapping[str, ScaleExponent] = {}
    mean_offset: float = 0.0

    def new_inputs(self, covariates: "pd.DataFrame | None") -> np.ndarray:
        """Return `inputs` for other units; without covariates, for one typical unit."""

    def shift(self, xp: Namespace, values: Arrays, inputs: Arrays) -> Array:
        """Return the shift from each of the `coordinates` and each column of `inputs`. All is elementwise."""

    def default_priors(self, stated: Collection[str]) -> dict[str, DefaultPrior]:
        """Return a prior for each parameter, given the names of those whose priors the user has stated."""

    def pymc_shift(self, parameters: Mapping[str, Array], rows: np.ndarray) -> Array:
        """Add any variables to the open ``pm.Model``; return some rows' shifts, all in the user's units."""

    def shifts(self, values: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """Return `shift` for many points and rows, with the rows in place of the last axis of ``values``."""
        own = [values[..., j, None] for j in range(values.shape[-1])]
        return np.broadcast_to(self.shift(NUMPY, own, list(inputs.T)), (*values.shape[:-1], len(inputs)))


class Groups(Protocol):
    """A division of the data's rows into groups."""

    column: str | None  # the covariate that holds the labels, if they came with a name
    labels: tuple[str | int | float, ...]
    codes: np.ndarray  # each row's position in ``labels``


class LatentTerm(Term, Protocol):
    """A term with one or more effects for each group. `effects` is the one statement of their density.

    Its `coordinates` have no scale or origin, and begin with the standard deviation of each effect. The first
    column of its `inputs` is the group's code, which `new_inputs` leaves out. `shift` gets the other columns,
    and is linear in its ``values``, which are the effects of the row's group.
    """

    is_latent: ClassVar[bool] = True
    grouping: Groups
    name: str  # the groups' dimension, in PyMC and in the inference data
    effect_names: Sequence[str]  # the variable that holds each of a group's effects

    def effects(self, xp: Namespace, values: Arrays, z: Arrays) -> list[Array]:
        """Return a group's effects from the `coordinates` and as many independent standard normal ``z``."""

    def deviates(self, xp: Namespace, values: Arrays, effects: Arrays) -> tuple[Arrays, Array]:
        """Undo `effects`; return ``z``, and the log determinant of the map to it."""

    @property
    def size(self) -> int:
        """The number of groups."""
        return len(self.grouping.labels)

    def shifts(self, values: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """Return `shift` for many points and rows. ``values`` hold each effect in turn, for all groups."""
        codes, *columns = inputs.T
        by_effect = np.split(values, len(self.effect_names), axis=-1)
        return self.shift(NUMPY, [effect[..., codes.astype(int)] for effect in by_effect], columns)
