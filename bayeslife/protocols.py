"""The contract between the parts of the package above the families, which have their own in `Form`.

A `Scheme` is a way of observing lifetimes, and a `Term` is a kind of effect. With a family they make a
`Model`. A `Result` is a model and what is known of its parameters. A `Query` turns any model into an
`Estimand`, and the result turns that into an `Answer`. Plots, the report and the command line only show
answers.

A *point* is one value of all of a model's parameters, on the last axis of an array. Only the model knows what
its numbers mean.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from ._lazy import pd
from ._types import Group, Label, Table
from .data.containers import Data
from .data.records import Block, Lives, Recorded, Replicates, RiskSet
from .distributions.base import BaseFamily
from .distributions.domains import Parameter
from .distributions.form import ScaleExponent
from .estimands import Band, Estimand, FormulaColumns, Interval, NamedValues, Outcome, Whom
from .flags import Flags
from .numerics.arrays import NUMPY
from .numerics.namespace import Array, Arrays, Namespace

type LawOfRows = Callable[[np.ndarray], Any]
"""Given positions of rows, returns their frozen law, whose parameters broadcast to (draws, rows)."""


class Scheme(Protocol):
    """A way of observing lifetimes, bound to one data set. ``scheme_of(data)`` returns it.

    A *row* of the data stands for ``count`` equal *units*. A *life* is one row, or several that continue one
    another. An *observation* is what is independent of the rest, and so what cross-validation leaves out and
    the bootstrap draws: one unit of a row, or a subject with all its rows.
    """

    is_paired: bool  # whether a row has two times
    independent_rows: bool  # whether each unit of a row is an observation

    @property
    def data(self) -> Data:
        """The data that were observed."""

    def blocks(self, family: BaseFamily) -> list[Block]:
        """Return the terms for one unit of each row, or raise a `DataError` for rows that cannot occur.

        A row's terms must not depend on other rows, since large data are evaluated in pieces.
        """

    @property
    def observation(self) -> np.ndarray:
        """The observation that each row belongs to, numbered in order of appearance."""

    @property
    def lives(self) -> Lives:
        """The life that each row belongs to."""

    @property
    def at_risk(self) -> RiskSet:
        """When each row was at risk. For a pair, that is until its first failure."""

    @property
    def censored(self) -> np.ndarray:
        """Whether each row has units, and ends their lives without any failure."""

    def whole_lives(self) -> Data:
        """Return the data with one row for each life."""

    def replicate(self, law_of_rows: LawOfRows, draws: int, rng: np.random.Generator) -> Replicates:
        """Draw a new life for each unit of `whole_lives`, and observe it as the data were observed."""

    @property
    def recorded(self) -> Recorded:
        """The data as plain numbers, for ArviZ and for saved files."""

    @classmethod
    def restore(cls, columns: Mapping[str, np.ndarray], settings: Mapping[str, Any]) -> Data:
        """Rebuild the data from what was `recorded`, with the same checks as for new data."""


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
    """A term as the user asked for it, before any family is chosen. One class may be a `Term` too."""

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
    """A term of one model. It adds a number, its *shift*, to one target in each row.

    A target is log time, the log cumulative hazard, the log odds of failure, or the unconstrained value of a
    parameter. Shifts are in standard units: the user's, divided by `Binding.factor`. Inherit from the
    protocol to get its defaults, and compare by identity, as terms are keys.
    """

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


class Lifetime(Protocol):
    """What questions need of the law of one lifetime. Every frozen law has these, with the same meaning."""

    def logsf(self, x: ArrayLike, /) -> Array: ...
    def pdf(self, x: ArrayLike, /) -> Array: ...
    def hazard(self, x: ArrayLike, /) -> Array: ...
    def ppf(self, q: ArrayLike, /) -> Array: ...
    def mean(self) -> Array: ...
    def restricted_mean(self, t: ArrayLike, /) -> Array: ...
    def mean_residual_life(self, t: ArrayLike, /) -> Array: ...
    def incidence(self, t: ArrayLike, /) -> Array: ...


class Units(Protocol):
    """Some units of a model, new ones or the data's own. The defaults are for units that are all alike."""

    @property
    def labels(self) -> np.ndarray | None:
        """A label for each unit; None for the one unit of a question that lists none."""

    @property
    def groups(self) -> Mapping[str, np.ndarray]:
        """Each unit's label in each grouping, under the name of its column; None for the typical group."""
        return {}

    def law(self, points: np.ndarray, axes: int = 0) -> Any:
        """Return a frozen law by point, then by unit if they have labels, then with ``axes`` of length 1."""

    def law_of_each(self, points: np.ndarray, units: np.ndarray | None) -> Any:
        """Return a frozen law for each of some flat points: that of the unit at its place in ``units``."""

    def take(self, chosen: np.ndarray, labels: np.ndarray | None = None) -> Self:
        """Return the units at some places, with those places as their labels unless others are given."""

    def features(self) -> list[np.ndarray]:
        """Return columns of numbers that are all equal for two units only if these have the same law."""
        return []

    def effects(self, point: np.ndarray) -> np.ndarray:
        """Return what sets the units' laws apart at one point, such as their linear predictors, in rows."""
        return np.zeros((1, 1))

    def over_groups(self) -> tuple[Self, np.ndarray]:
        """Repeat each unit over the law of any integrated group effect, and give each repeat's weight."""
        return self, np.ones(1)


class Model(Protocol):
    """What gives any units their law, at any values of the parameters."""

    @property
    def outcome(self) -> Outcome:
        """The kind of lifetime."""

    @property
    def scheme(self) -> Scheme | None:
        """The data that the model was fitted to, and how they were observed. A known law has none."""

    @property
    def covariates(self) -> "pd.DataFrame | None":
        """The covariates that the model uses, for each row of the data."""

    @property
    def formulas(self) -> Sequence[FormulaColumns]:
        """The formulas that say how the covariates act, if the model has any."""

    @property
    def groupings(self) -> Mapping[str, Sequence[Label]]:
        """The labels of the groups, under each name that their grouping answers to."""

    @property
    def integrates_groups(self) -> bool:
        """Whether the groups' effects are integrated out. The data's own rows then have none."""

    def units(self, covariates: Table | None = None, group: Group | None = None) -> Units:
        """Return new units; by default one with the mean covariates, in the typical group."""

    def rows(self, rows: np.ndarray, settings: Mapping[str, Any] | None = None) -> Units:
        """Return the units of some rows of the data, with any covariates in ``settings`` set for all."""

    def parameters(self, points: np.ndarray) -> list[NamedValues]:
        """Return the parameters as the user knows them, without any group effects."""

    def typical(self, points: np.ndarray) -> "tuple[Model, np.ndarray]":
        """Return a model and one point that stand for some flat points, and give each row its own law.

        The point is their mean, unless there are groups. Their effects are then one draw: mean effects hug
        the data, and make the residuals of a right model look wrong.
        """


class Query(Protocol):
    """A question, which is written once and can be put to any model."""

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        """Return what is asked of a model. An approximation needs to hold only near the flat ``points``."""


class Answer(Protocol):
    """What a result says to a query: posterior draws, or an estimate with its bounds."""

    @property
    def estimand(self) -> Estimand:
        """What was asked, and of ``whom``."""

    @property
    def flags(self) -> Flags:
        """The doubts about this answer that have arisen so far. Whoever shows it warns of them."""

    def table(self, interval: Interval, *, se: bool = False) -> "pd.DataFrame":
        """Return the ``estimate`` or the ``median`` of each entry, and its bounds under names like ``2.5%``.

        A posterior adds ``mean`` and ``sd``, and an estimate adds ``se`` if that is asked for.
        """

    def band(self, interval: Interval | None) -> Band:
        """Return the entries as a smooth curve, with a band unless ``interval`` is None."""

    def returned(self, interval: Interval) -> Any:
        """Return what a user's call gets: an xarray of draws, or a table of bounds."""


class Result(Protocol):
    """An estimate, a posterior, an average of posteriors, or a law that is known."""

    @property
    def model(self) -> Model:
        """The model; of an average, the leading one."""

    @property
    def points(self) -> np.ndarray:
        """The parameters of `model`: draws by chain and draw, or a single point."""

    @property
    def method(self) -> str:
        """How the points were found: "posterior", or an estimator such as "ml". A known law has none."""

    @property
    def flags(self) -> Flags:
        """The doubts about the result as a whole."""

    def evaluate(self, query: Query, most_draws: int | None = None) -> Answer:
        """Answer a query, from all the draws unless fewer are enough."""

    def law(self, whom: Whom) -> Any:
        """Return the frozen law of one lifetime, with the axes of any draws first."""

    def joined(self, other: "Result") -> "Result":
        """Return this result with the parameters of an independent one after its own, in each point."""
