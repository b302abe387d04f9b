"""The records that questions and answers are made of: for whom, of what, and with which interval."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from ._lazy import pd
from ._text import check_whole, tails_of
from ._types import Causes, Group, Member, Seed, Side, Table
from .distributions.base import BaseFamily, definition_of
from .distributions.chains.location_scale import own_link
from .distributions.composites.structure import join_of, jump_times
from .distributions.domains import Support
from .distributions.pairs import PairFamily
from .flags import Flag, Flags
from .numerics.arrays import NUMPY, quiet

type Map = Callable[[np.ndarray], np.ndarray]

MEMBERS: dict[Member, str] = {"min": "first failure", "max": "last failure", 1: "member 1", 2: "member 2"}


class Scale(NamedTuple):
    """An increasing map of a quantity's range onto the real line, on which its estimate is nearly normal.

    On a ``logarithmic`` scale a step of 1 is a sizeable change, whatever the unit of the quantity.
    """

    forward: Map
    back: Map
    logarithmic: bool = True


LINEAR = Scale(np.asarray, np.asarray, logarithmic=False)
LOG = Scale(np.log, np.exp)
LOGIT = Scale(special.logit, special.expit)
FAILED = Scale(lambda share: np.log(-np.log1p(-share)), lambda u: -np.expm1(-np.exp(u)))
"""The log cumulative hazard, for a probability of failure."""
_LINKS = {
    "hazard": LOG,
    "normal": Scale(lambda h: -special.ndtri_exp(-h), lambda z: -special.log_ndtr(-z)),
    "odds": Scale(lambda h: h + np.log(-np.expm1(-h)), lambda z: np.logaddexp(0.0, z)),
    "reverse": Scale(lambda h: -np.log(_other_tail(h)), lambda z: _other_tail(np.exp(-z))),
}
"""Scales for a cumulative hazard, on each of which some families are straight in log time."""


def _other_tail(h: np.ndarray) -> np.ndarray:
    """Return -log F from -log S, or the reverse."""
    return np.logaddexp(0.0, -np.log(np.expm1(h)))


class Outcome(NamedTuple):
    """The kind of lifetime that a model describes."""

    name: str  # the model's, for messages
    support: Support
    unit: str = ""  # of time, if it is known
    discrete: bool = False
    paired: bool = False
    causes: tuple[str, ...] = ()  # the labels of competing risks
    parts: tuple[str, ...] = ()  # the same, or the labels of a mixture's components
    jumps: tuple[float, ...] = ()  # the times at which the hazard jumps
    link: str = "hazard"  # see `own_link`
    averages: bool = False  # whether a question that names no unit is for one drawn from the data's own

    @classmethod
    def of(cls, family: BaseFamily, unit: str = "") -> Self:
        """Describe the lifetimes of a family."""
        join = join_of(family)
        return cls(
            family.name,
            definition_of(family).support,
            unit,
            family.discrete,
            isinstance(family, PairFamily),
            family.causes,
            join.labels if join else (),
            tuple(jump_times(family)),
            own_link(family),
        )

    def hazard_scale(self, whom: "Whom") -> Scale:
        """Return the scale for a cumulative hazard. From a given age on, no family is straight on its own."""
        return _LINKS[self.link] if whom.given is None and whom.until is None else LOG

    @property
    def time_scale(self) -> Scale:
        """The scale for a time, such as a quantile or a mean: the log, for most families."""
        support = self.support
        if support.lower == -np.inf:
            return LINEAR
        return Scale(lambda t: support.forward(NUMPY, t)[0], lambda z: support.inverse(NUMPY, z))


class FormulaColumns(NamedTuple):
    """One formula of a model: what it acts on, its text, and its columns for the data's rows."""

    target: str
    text: str
    columns: Mapping[str, np.ndarray]
    proportional: Sequence[str] = ()  # the columns whose coefficients are constant log hazard ratios


class NamedValues(NamedTuple):
    """One parameter at some points. Its ``role``, such as "shape", is empty if its name says enough."""

    name: str
    role: str
    values: np.ndarray


class Among(NamedTuple):
    """A unit drawn at random from the data's own."""

    rows: np.ndarray | None = None  # a mask of the rows to draw from; by default all
    settings: Mapping[str, Any] | None = None  # covariates that every unit is given, to standardise
    most: int | None = None  # how many units may stand for all where a rough average will do, as in a plot


@dataclass(frozen=True, eq=False)
class Whom:
    """Whose lifetime a question is about. By default, a unit with mean covariates in the typical group."""

    covariates: Table | None = None  # of new units
    group: Group | None = None
    among: Among | None = None  # the data's own units, in place of new ones
    member: Member | None = None  # of a pair
    without: Causes | None = None  # the causes of failure that are removed
    alone: str | None = None  # the one cause that acts, or the one component of a mixture
    typical: bool = False  # one central unit is meant, even where the model would average
    given: float | None = None  # the age that has been reached
    until: float | None = None  # the age by which the unit is known to fail
    survivors: bool = False  # the data's units that still work are meant, each from its own age
    varied: tuple[str, ...] = ()  # the covariates whose levels a contrast compares
    against: Table | None = None  # the covariates of the units that these are compared with

    @property
    def attrs(self) -> dict[str, Any]:
        """What an answer's attributes say of this."""
        named = {"member": self.member, "group": self.group}
        return {name: value for name, value in named.items() if np.isscalar(value)}


class Measure(NamedTuple):
    """One of several results of the same computation, such as the difference in a contrast.

    ``of`` takes it from the estimand's values. A ``relative`` measure compares each level of the estimand's
    first axis with the first level, where it is therefore constant.
    """

    scale: Scale
    of: Map
    relative: bool = False


@dataclass(frozen=True, eq=False)
class Estimand:
    """What a query asks of one model: a labelled array, as a function of the parameters.

    A posterior evaluates it at its draws, and an estimate bounds it.
    """

    name: str
    whom: Whom
    values: Map  # from points of shape (..., k) to an array for each, which broadcasts to `shape`
    scale: Scale = LINEAR
    coords: Mapping[str, Any] = field(default_factory=dict)  # a single label, such as one time, has no axis
    measures: Mapping[str, Measure] = field(default_factory=dict)  # if any, the answer holds these instead
    annotations: Mapping[str, Any] = field(default_factory=dict)  # further coordinates, as xarray takes them
    attrs: Mapping[str, Any] = field(default_factory=dict)
    flags: Flags = field(default_factory=dict)  # doubts about the question itself, whatever answers it
    # From points and one entry for each to those entries on the scale, with less work or more digits.
    on_scale: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None
    some: Callable[[np.ndarray], Map] | None = None  # from some entries of a curve to `values` for them alone
    trend: int = 0  # 1 if the values cannot fall with time, and -1 if they cannot rise
    at_times: "Callable[[np.ndarray], Estimand] | None" = None  # the same curve at other times, if cheap
    ceiling: float | np.ndarray = np.inf  # what the values cannot exceed, though the scale would let them
    # From the share of draws that are infinite, or None for an estimate, to the flag to raise.
    if_infinite: Callable[[float | None], Flag | None] | None = None
    is_costly: bool = False  # a profile likelihood would take minutes
    is_random: bool = False  # the values are predictive draws, which only a posterior can give
    is_rate: bool = False  # a hazard or a density, whose Wald band explodes where it vanishes
    is_stepped: bool = False  # whole numbers, which are not smooth enough for a confidence band

    @property
    def axes(self) -> dict[str, Any]:
        """The ``coords`` that have an axis."""
        return {name: labels for name, labels in self.coords.items() if np.ndim(labels)}

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array at one point."""
        return tuple(map(len, self.axes.values()))

    @property
    def size(self) -> int:
        """The number of entries."""
        return int(np.prod(self.shape))

    def places(self, entries: np.ndarray | int) -> dict[str, Any]:
        """Return where some entries lie on each axis."""
        return dict(zip(self.axes, np.unravel_index(entries, self.shape))) if self.shape else {}

    def measured(self, name: str) -> "Estimand":
        """Return one of the ``measures`` as an estimand. A relative one leaves out the first level."""
        measure, coords, after = self.measures[name], dict(self.coords), len(self.shape) - 1
        plain = replace(self, scale=measure.scale, measures={})
        if not measure.relative:
            return replace(plain, values=lambda points: measure.of(self.values(points)))
        axis, levels = next(iter(coords.items()))

        def values(points: np.ndarray) -> np.ndarray:
            return np.delete(measure.of(self.values(points)), 0, axis=-1 - after)

        return replace(plain, values=values, coords=coords | {axis: levels[1:]}, ceiling=np.inf, trend=0)

    def at(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Return the values, or each measure, by name and with the axes of the points first."""
        with quiet():
            values = np.asarray(self.values(points), dtype=float)
            found = {name: m.of(values) for name, m in self.measures.items()} or {self.name: values}
        shape = (*points.shape[:-1], *self.shape)
        return {name: np.broadcast_to(array, shape) for name, array in found.items()}

    def index(self) -> "pd.Index":
        """Return a label for each entry, for the rows of a table."""
        if not self.coords:
            return pd.Index([self.name])
        labels = [labels if np.ndim(labels) else np.atleast_1d(labels) for labels in self.coords.values()]
        index = pd.MultiIndex.from_product(labels, names=list(self.coords))
        return index if index.nlevels > 1 else index.get_level_values(0)


@dataclass(frozen=True)
class Interval:
    """The interval that a user asks for. By default, the profile likelihood's or one with equal tails."""

    level: float = 0.95
    method: str | None = None  # "profile", "wald" or "bootstrap" for an estimate; "hdi" for a posterior
    side: Side = "both"
    replications: int = 1000  # of the bootstrap
    random_seed: Seed = 0

    def __post_init__(self) -> None:
        tails_of(self.level, self.side)
        check_whole("replications", self.replications, 2)

    @property
    def tails(self) -> np.ndarray:
        """The probabilities below the two ends; 0 or 1 for an end that is not asked for."""
        return np.array(tails_of(self.level, self.side))


class Band(NamedTuple):
    """A curve, with its lower and upper ends as the rows of ``ends``, which is empty if there is no band."""

    centre: np.ndarray
    ends: np.ndarray
    label: str = ""

    @classmethod
    def without_ends(cls, centre: np.ndarray) -> Self:
        """Return a bare curve."""
        return cls(centre, np.empty((0, centre.size)))

    @property
    def rows(self) -> np.ndarray:
        """The curve, and under it any ends."""
        return np.vstack([self.centre, self.ends])

    def map(self, function: Map) -> "Band":
        """Carry the curve and its ends through a monotone function."""
        with quiet():
            return Band(function(self.centre), np.sort(function(self.ends), axis=0), self.label)


def evenly(size: int, most: int | None) -> np.ndarray:
    """Return up to ``most`` of ``size`` positions, evenly spread."""
    if most is None or size <= most:
        return np.arange(size)
    return np.unique(np.linspace(0, size - 1, most).round().astype(int))


def flat(points: np.ndarray) -> np.ndarray:
    """Return points with one leading axis, be they draws by chain and draw or a single point."""
    return points.reshape(int(np.prod(points.shape[:-1])), points.shape[-1])
