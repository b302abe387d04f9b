"""Standard coordinates: unconstrained parameters, freed of the unit of time and of the covariates' scales.

They are the family's parameters, those of each term (the latent terms last), and then the groups' effects.
Saved fits hold their draws in these coordinates.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, cast

import numpy as np

from ...distributions.base import BaseFamily, definition_of
from ...distributions.definition import Definition
from ...distributions.domains import Parameter
from ...distributions.form import TIME, Form, ScaleExponent, Values
from ...distributions.shifts import has_lengths, is_shift, kind_of, with_shifts
from ...numerics.arrays import NUMPY, quiet
from ...numerics.namespace import Array, Arrays, Namespace
from ...protocols import Coordinate, LatentTerm, Term
from ..terms import latent
from ..terms.binding import Placed, Shifts, absorbers, apply_shifts, bind
from ..terms.columns import Slopes


def components(points: np.ndarray) -> list[np.ndarray]:
    """Split the last axis into a list."""
    return [points[..., j] for j in range(points.shape[-1])]


def stack(parts: Arrays, like: np.ndarray) -> np.ndarray:
    """Undo `components`; any further columns are those of ``like``."""
    result = np.array(like, dtype=float)
    for j, part in enumerate(parts):
        result[..., j] = part
    return result


def _in_turn(start: int, lengths: Mapping[Term, int]) -> dict[Term, slice]:
    places = {}
    for term, length in lengths.items():
        places[term], start = slice(start, start + length), start + length
    return places


def _sizes(
    family: BaseFamily, units: dict[str, ScaleExponent], targets: Sequence[str], centre: float, spread: float
) -> tuple[dict[str, float], dict[str, float]]:
    """Return `Scaling.factors` and `Scaling.offsets` of the family's parameters and of the shifts."""
    log_length = math.log(spread) if family.support[0] == -math.inf else centre
    sized = [p for p in definition_of(family).parameters if p.dimension]
    factors = {p.name: math.exp(p.dimension * log_length) for p in sized if p.real}
    factors |= {name: math.exp(unit.power * centre) for name, unit in units.items() if unit.multiplied}
    if has_lengths(family):
        factors |= {t: spread for t in targets if is_shift(family, t) and kind_of(t) == TIME}
    return factors, {p.name: p.dimension * log_length for p in sized if not p.real}


@dataclass(frozen=True)
class Scaling:
    """The map between standard coordinates and the user's parameters. Its numbers may be tensors.

    "Log time" is, more exactly, time after the support's map. The standard length of time is the sample's
    spread on the real line, and otherwise its typical time.
    """

    family: BaseFamily
    centre: Array  # the typical log time of a failure
    scale_exponents: dict[str, ScaleExponent]  # the family's parameters that carry the unit of time
    terms: tuple[Term, ...] = ()
    origins: Arrays = ()  # of each coefficient, as are the scales; see `Coordinate`
    scales: Arrays = ()
    spread: float = 1.0  # of the log times
    # For real parameters and shifts that are lengths of time or rates: the user's number for a standard 1.
    factors: Mapping[str, Array] = field(default_factory=dict)
    # For positive parameters with a `Parameter.dimension`: the log of that number.
    offsets: Mapping[str, Array] = field(default_factory=dict)
    causes: tuple[str, ...] = ()  # those of the family's competing risks that the data name
    ceilings: dict[str, float] = field(default_factory=dict)  # the failure that each threshold must precede
    # The rest is for priors. The first two are 0 for complete data.
    beyond: float = 0.0  # how far beyond the centre the survivors put a typical life
    slack: float = 0.0  # how much of that is extrapolation
    has_failures: bool = True
    time_unit: str = ""

    @classmethod
    def of(cls, family: BaseFamily, centre: float = 0.0, placed: Placed = (), spread: float = 1.0) -> Self:
        """Lay out the coordinates of a family and its terms."""
        targets = [target for target, _ in placed]
        units = absorbers(family, TIME, targets)
        factors, offsets = _sizes(family, units, targets, centre, spread)
        terms = bind(family, placed, factors)
        for term in terms:
            for coordinate in term.coordinates:
                if term.target in factors and coordinate.in_unit_of_shift and coordinate.parameter.positive:
                    offsets[coordinate.parameter.name] = math.log(factors[term.target])
        fixed = [coordinate for term in terms if not term.is_latent for coordinate in term.coordinates]
        origins, scales = [c.origin for c in fixed], [c.scale for c in fixed]
        return cls(family, centre, units, terms, origins, scales, spread, factors, offsets)

    def without_terms(self) -> "Scaling":
        """Return the family's own coordinates."""
        return replace(self, terms=(), origins=(), scales=())

    def without_groups(self) -> "Scaling":
        """Return the coordinates that come before those of the latent terms."""
        return replace(self, terms=tuple(term for term in self.terms if not term.is_latent))

    @property
    def definition(self) -> Definition:
        return definition_of(self.family)

    @property
    def form(self) -> Form:
        """That of the family, to be evaluated at the parameters that `values` gives without shifts."""
        return self.definition.form

    # Layout

    @cached_property
    def groups(self) -> tuple[LatentTerm, ...]:
        """The latent terms."""
        return tuple(cast(LatentTerm, term) for term in self.terms if term.is_latent)

    @cached_property
    def regressions(self) -> tuple[Slopes, ...]:
        """The terms that are the columns of a formula, for which there are special starts and displays."""
        return tuple(term for term in self.terms if isinstance(term, Slopes))

    @property
    def has_only_slopes(self) -> bool:
        """Whether every coefficient is the slope of a formula's column."""
        return len(self.coefficients) == sum(term.size for term in self.regressions)

    @cached_property
    def _coefficients(self) -> list[tuple[Term, Coordinate]]:
        return [(term, each) for term in self.terms if not term.is_latent for each in term.coordinates]

    @cached_property
    def coefficients(self) -> tuple[str, ...]:
        """The names of the parameters of all terms but the latent ones."""
        return tuple(coordinate.parameter.name for _, coordinate in self._coefficients)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """Every scalar parameter, in the order of the coordinates."""
        return (*self.definition.parameters, *(c.parameter for term in self.terms for c in term.coordinates))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def slopes(self) -> slice:
        """Where all the coefficients are."""
        first = len(self.family.parameter_names)
        return slice(first, first + len(self.coefficients))

    @cached_property
    def size(self) -> int:
        """The number of coordinates, group effects included."""
        return len(self.names) + sum(map(latent.count, self.groups))

    @cached_property
    def parameter_places(self) -> dict[Term, slice]:
        """Where each term's parameters are."""
        return _in_turn(self.slopes.start, {term: len(term.coordinates) for term in self.terms})

    @cached_property
    def places(self) -> dict[Term, slice]:
        """Where the ``values`` of each term's shift are: its parameters, or its groups' effects."""
        effects = _in_turn(len(self.names), {term: latent.count(term) for term in self.groups})
        return self.parameter_places | effects

    @property
    def origin(self) -> Array:
        """What is subtracted from log time before the family sees it."""
        return self.centre if self.scale_exponents else 0.0

    @cached_property
    def targets(self) -> tuple[str, ...]:
        """What the terms act on, each once."""
        return tuple(dict.fromkeys(term.target for term in self.terms))

    @cached_property
    def model(self) -> BaseFamily:
        """The family of a row: it has a parameter for each shift, and one for the unit of time."""
        return with_shifts(self.family, [*self.targets, TIME] if self.scale_exponents else self.targets)

    # From coordinates to a law

    def values(self, xp: Namespace, s: Arrays, shifts: Shifts | None = None) -> dict[str, Array]:
        """Return the parameters of `model`; if ``shifts`` is None, only the family's, for standard time."""
        moved = {target: self.sized(target, shift) for target, shift in (shifts or {}).items()}
        if shifts is not None and self.scale_exponents:
            moved[TIME] = self.centre + moved[TIME] if TIME in moved else self.centre
        return apply_shifts(xp, self.family, self.own(s), moved)

    def factor(self, target: str) -> Array:
        """Return the user's number for a standard 1 of a real parameter, or of a shift."""
        return self.factors.get(target, 1.0)

    def _is_sized(self, target: str) -> bool:
        """Tell whether `model` takes a target in the user's unit. It takes a rate in standard time."""
        is_rate = target in self.scale_exponents and self.scale_exponents[target].multiplied
        return target in self.factors and not is_rate

    def sized(self, target: str, value: Array) -> Array:
        """Return a real coordinate, or a shift, in the unit in which `model` takes it."""
        return value * self.factors[target] if self._is_sized(target) else value

    def own(self, s: Arrays) -> list[Array]:
        """Return the unconstrained parameters of the family, for standard time."""
        pairs = zip(self.family.parameter_names, s)
        return [u + self.offsets[name] if name in self.offsets else self.sized(name, u) for name, u in pairs]

    def coordinate(self, xp: Namespace, j: int, own: Array) -> tuple[Array, Array]:
        """Undo `own` for one parameter; return the coordinate and the log slope."""
        name = self.names[j]
        if self._is_sized(name):
            return own / self.factors[name], -xp.log(self.factors[name])
        return own - self.offsets[name] if name in self.offsets else own, 0.0

    def named_effects(self, term: LatentTerm, points: np.ndarray) -> dict[str, np.ndarray]:
        """Return a latent term's effects by name, in the user's unit. The groups are on the last axis."""
        effects = points[..., self.places[term]] * self.factor(term.target)
        return dict(zip(term.effect_names, latent.each_effect(term, effects)))

    def log_density_of_effects(self, points: np.ndarray) -> Array:
        """Return the log density of all the groups' effects, given the parameters."""
        own, places = self.parameter_places, self.places
        return sum(
            latent.log_density_of_effects(term, points[..., own[term]], points[..., places[term]])
            for term in self.groups
        )

    def drifts(self, name: str) -> bool:
        """Tell whether a parameter absorbs the unit of time or the centring of some covariates."""
        return name in self.scale_exponents or any(name in term.absorbers for term in self.terms)

    @property
    def is_linear(self) -> bool:
        """Whether the unconstrained parameters are a linear function of the coordinates."""
        units = [*self.scale_exponents.values(), *(u for term in self.terms for u in term.absorbers.values())]
        return not any(unit.by or unit.multiplied for unit in units)

    def drift(self, j: int, s: Arrays, values: Values, reference: Array = 0.0, at_zero: Array = 1.0) -> Array:
        """Return what must be added to coordinate ``j`` to express it with exp(``reference``) as the unit.

        It also moves to where the covariates are 0, unless ``at_zero`` = 0 leaves it at their means.
        """
        name = self.names[j]
        drift: Array = 0.0
        if name in self.scale_exponents:
            drift = (self.centre - reference) * self.scale_exponents[name].exponent(values)
        for term in self.terms:
            if name in term.absorbers:
                drift = drift - at_zero * self._at_means(term, s) * term.absorbers[name].exponent(values)
        return drift + self.offsets[name] if name in self.offsets else drift / self.factor(name)

    def _at_means(self, term: Term, s: Arrays) -> Array:
        """Return a centred term's shift, in the user's unit, from covariates of 0 to their means."""
        first, own = self.slopes.start, range(self.places[term].start, self.places[term].stop)
        shift = sum(s[i] * (self.origins[i - first] / self.scales[i - first]) for i in own)
        return shift * self.factor(term.target) + term.mean_offset

    def stretch_at(self, xp: Namespace, j: int, s: Arrays, at_zero: Array = 1.0) -> Array:
        """Return `stretch`, which for a real rate also undoes the centring of covariates on time."""
        stretch = self.stretch(j)
        for term in self.terms:
            if (unit := term.absorbers.get(self.names[j])) and unit.multiplied:
                stretch = stretch * xp.exp(at_zero * unit.power * self._at_means(term, s))
        return stretch

    def log_life(self, xp: Namespace, s: Arrays, odds: Array) -> Array:
        """Return the log of the time at which the log odds of failure are ``odds``."""
        return self.form.position(xp, xp.constant(0.0) + odds, self.values(xp, s)) + self.centre

    def rescaled(self, xp: Namespace, s: Arrays, shift: Array) -> list[Array]:
        """Return the coordinates of the law whose log times are greater by ``shift``."""
        values, moved = self.values(xp, s), list(s)
        for name, unit in self.scale_exponents.items():
            j = self.names.index(name)
            moved[j] = unit.moved(xp, s[j], shift / self.sized(name, 1.0), values)
        return moved

    def unscaled(self, xp: Namespace, s: Arrays) -> tuple[list[Array], Array]:
        """Return the coordinates of the same law with a scale of 1, and the log of its scale."""
        name, unit = next(iter(self.scale_exponents.items()))
        shift = self.sized(name, s[self.names.index(name)]) / unit.exponent(self.values(xp, s))
        return self.rescaled(xp, s, -shift), shift

    def with_life(self, xp: Namespace, s: Arrays, odds: Array, log_life: Array) -> list[Array]:
        """Set the scale so that a life is as given. In ``s``, that coordinate is ignored and taken as 0."""
        first = self.names.index(next(iter(self.scale_exponents)))
        s = [0.0 * part if j == first else part for j, part in enumerate(s)]
        return self.rescaled(xp, s, log_life - self.log_life(xp, s, odds))

    def log_unit_slope(self, xp: Namespace, s: Arrays) -> Array:
        """Return the log derivative of the scale's coordinate in log time."""
        exponent = next(iter(self.scale_exponents.values())).exponent(self.values(xp, s))
        return 0.5 * xp.log(xp.constant(1.0) * exponent**2)

    def stretch(self, j: int) -> Array:
        """Return the factor by which coordinate ``j`` exceeds the user's coefficient, or real parameter."""
        i = j - self.slopes.start
        if not 0 <= i < len(self.coefficients):
            return 1.0 / self.factor(self.names[j])
        term, coordinate = self._coefficients[i]
        is_sized = coordinate.in_unit_of_shift and coordinate.parameter.real
        return self.scales[i] / self.factor(term.target) if is_sized else self.scales[i]

    def unconstrained(self, points: np.ndarray) -> np.ndarray:
        """Return the user's parameters on the unconstrained scale."""
        s = components(points)
        with quiet():
            values = self.values(NUMPY, s)
            drifted = (s[j] + self.drift(j, s, values) for j in range(len(self.names)))
            return stack([part / self.stretch_at(NUMPY, j, s) for j, part in enumerate(drifted)], points)

    def natural(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Return the user's parameters."""
        with quiet():
            u = components(self.unconstrained(points))
            return {p.name: p.constrain(NUMPY, part) for p, part in zip(self.parameters, u)}

    def standard(self, params: Values) -> np.ndarray:
        """Return the coordinates of the user's parameters and group effects."""
        with quiet():
            own = [parameter.unconstrain(NUMPY, params[parameter.name]) for parameter in self.parameters]
            u = [part * self.stretch(j) for j, part in enumerate(own)]
        at_zero = (part * (self.stretch_at(NUMPY, j, u) / self.stretch(j)) for j, part in enumerate(u))
        s = [part - self.drift(j, u, params) for j, part in enumerate(at_zero)]
        points = np.stack(np.broadcast_arrays(*s), axis=-1) if s else np.empty(0)
        effects = (params[name] / self.factor(g.target) for g in self.groups for name in g.effect_names)
        return np.concatenate([points, *effects], axis=-1)
