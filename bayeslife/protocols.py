"""The contract between the parts of the package above the families.

A `Result` is a `Model` and what is known of its parameters. A `Query` turns any model into an `Estimand`, and
the result turns that into an `Answer`. Plots, the report and the command line only show answers.

A *point* is one value of all of a model's parameters, on the last axis of an array. Only the model knows what
its numbers mean.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from ._types import Group, Label, Table
from .estimands import Band, Estimand, FormulaColumns, Interval, NamedValues, Outcome, Whom
from .flags import Flags
from .model.schemes.protocol import Scheme
from .numerics.namespace import Array

if TYPE_CHECKING:
    import pandas as pd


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
    """Some units of a model, new ones or the data's own."""

    @property
    def labels(self) -> np.ndarray | None:
        """A label for each unit; None for the one unit of a question that lists none."""

    @property
    def groups(self) -> Mapping[str, np.ndarray]:
        """Each unit's label in each grouping, under the name of its column; None for the typical group."""

    def law(self, points: np.ndarray, axes: int = 0) -> Any:
        """Return a frozen law by point, then by unit if they have labels, then with ``axes`` of length 1."""

    def law_of_each(self, points: np.ndarray, units: np.ndarray | None) -> Any:
        """Return a frozen law for each of some flat points: that of the unit at its place in ``units``."""

    def take(self, chosen: np.ndarray, labels: np.ndarray | None = None) -> Self:
        """Return the units at some places, with those places as their labels unless others are given."""

    def features(self) -> list[np.ndarray]:
        """Return columns of numbers that are all equal for two units only if these have the same law."""

    def effects(self, point: np.ndarray) -> np.ndarray:
        """Return what sets the units' laws apart at one point, such as their linear predictors, in rows."""

    def over_groups(self) -> tuple[Self, np.ndarray]:
        """Repeat each unit over the law of any integrated group effect, and give each repeat's weight."""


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
