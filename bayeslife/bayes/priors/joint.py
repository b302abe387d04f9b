"""The log prior in the sampler's coordinates, written once for NumPy and for the compiled model."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ...distributions import domains
from ...distributions.custom import has_excluded_values
from ...distributions.domains import Parameter
from ...distributions.form import Values
from ...model.coordinates.reparameterization import Reparameterization, Window, anchors
from ...model.coordinates.standard import Scaling, components, stack
from ...model.coordinates.whitening import Centring, effects_at
from ...model.ordering import Ordering
from ...model.terms import latent
from ...numerics.arrays import NUMPY, quiet
from ...numerics.logspace import HALF_LOG_2PI
from ...numerics.namespace import Array, Arrays, Namespace
from .elicitation import life_share
from .on_hazard import HazardParameter
from .prior import OTHER, Prior, map_numbers

_PROBES = np.array([0.1, 0.7, 2.0, 5.0])  # unconstrained values at which to see if a prior is symmetric


def _coefficients(prior: Prior) -> tuple[float, ...] | None:
    """Write a common prior as c - p (u - m)^2 / 2 + a u - b x - q x^2 - d / x.

    Here u is the log of a positive x, or a real x itself. All these priors then share one compiled model.
    Returns (c, p, m, a, b, q, d), or None for any other prior.
    """
    described: list[Any] = [prior.kind, *prior.args.values()]
    match described:
        case "Normal" | "LogNormal", mu, sigma:
            power = -1.0 if prior.kind == "LogNormal" else 0.0
            return -math.log(sigma) - HALF_LOG_2PI, sigma**-2, mu, power, 0.0, 0.0, 0.0
        case "Gamma", alpha, beta:
            return alpha * math.log(beta) - math.lgamma(alpha), 0.0, 0.0, alpha - 1, beta, 0.0, 0.0
        case "InverseGamma", alpha, beta:
            return alpha * math.log(beta) - math.lgamma(alpha), 0.0, 0.0, -alpha - 1, 0.0, 0.0, beta
        case "Exponential", lam:
            return math.log(lam), 0.0, 0.0, 0.0, lam, 0.0, 0.0
        case "HalfNormal", sigma:
            return math.log(2 / sigma) - HALF_LOG_2PI, 0.0, 0.0, 0.0, 0.0, 0.5 * sigma**-2, 0.0
    return None


def _is_cut(subject: Parameter, prior: Prior) -> bool:
    return tuple(prior.support) != (subject.lower, subject.upper)


class CoordinatePrior(NamedTuple):
    """The prior that belongs to one coordinate."""

    subject: Parameter  # what it describes: the parameter, a life, or the cumulative hazard
    prior: Prior
    coefficients: tuple[Array, ...] | None  # see `_coefficients`
    reference: Array  # for this and the next, see `Scaling.drift`
    at_zero: Array
    odds: Array  # the log odds of failure, if the subject is a life
    # Coordinates and weights: these parameters are added to the subject, all on the unconstrained scale.
    partners: tuple[tuple[int, Array], ...]
    on_hazard: bool  # whether the subject is the cumulative hazard, at the position ``reference``
    from_fit: bool  # whether it stands for an earlier posterior

    @classmethod
    def of(cls, scaling: Scaling, parameter: Parameter, name: str, prior: Prior) -> "CoordinatePrior":
        """Build from a prior under the ``name`` of the parameter, or of the life that stands for it."""
        share = life_share(name) if name != parameter.name else None
        odds = math.log(share / (1 - share)) if share else None
        on_hazard, reference = prior._on_hazard, prior._reference
        subject = domains.scale(name) if share or on_hazard else parameter
        partners = tuple((scaling.names.index(other), weight) for other, weight in prior._partners)
        is_whole = (subject.real or subject.positive) and not _is_cut(subject, prior)
        common = _coefficients(prior) if is_whole else None
        at_zero, from_fit = float(reference is None), bool(prior._source)
        return cls(subject, prior, common, reference or 0.0, at_zero, odds, partners, on_hazard, from_fit)

    @property
    def typical(self) -> np.ndarray:
        """A fixed sample of the subject's unconstrained value; empty if nothing can be drawn."""
        with quiet():
            return self.subject.unconstrain(NUMPY, self.prior._typical).clip(-1e300, 1e300)

    def log_density(self, xp: Namespace, u: Array) -> Array:
        """Return the log density of the subject's unconstrained value."""
        x, slope = self.subject.constrain(xp, u), self.subject.log_slope(xp, u)
        if self.coefficients is None:
            if xp is NUMPY:
                return self.prior.logpdf(x) + slope
            import pymc as pm

            return pm.logp(self.prior.dist(), x) + slope
        c, p, m, a, b, q, d = self.coefficients
        value = c - 0.5 * p * (u - m) ** 2 + slope
        return value if self.subject.real else value + a * u - x * (b + q * x) - d * xp.exp(-u)


def _below(name: str, prior: Prior, ceiling: float) -> Window:
    """Return the window of a threshold: the support of its prior, as far as the first failure."""
    lower, upper = prior.support
    if lower >= ceiling:
        raise ValueError(
            f"The prior {prior} puts {name} after a failure at {ceiling:g}, which it must precede. Check "
            "that both use the same unit of time."
        )
    return Window(lower, min(upper, ceiling))


@dataclass(frozen=True)
class JointPrior:
    """The prior of all parameters, with one term for each, and the sampler's reparameterization of them."""

    reparam: Reparameterization
    terms: tuple[CoordinatePrior, ...]
    centrings: tuple[Sequence[Centring], ...] = ()  # for each latent term, one for each of its effects

    @classmethod
    def of(
        cls, scaling: Scaling, priors: dict[str, Prior], anchored: bool = False, few_failures: bool = False
    ) -> "JointPrior":
        """Build from resolved priors. A prior with a narrower support than its parameter gets a window."""
        pairs = zip(scaling.parameters, priors.items(), strict=True)
        terms = tuple(CoordinatePrior.of(scaling, parameter, *named) for parameter, named in pairs)
        windows, life = {}, None
        for j, term in enumerate(terms):
            if _is_cut(term.subject, term.prior):
                life = life if term.odds is None else term.odds
                windows[j] = Window(*(end if math.isfinite(end) else None for end in term.prior.support))
        for name, ceiling in scaling.ceilings.items() if life is None else ():
            windows[scaling.names.index(name)] = _below(name, priors[name], ceiling)
        moved = {name: Reparameterization(scaling, name).moved for name in anchors(scaling.family)}
        usable = [name for name in moved if windows.keys().isdisjoint(moved[name])]
        anchor = usable[0] if anchored and usable and life is None else None
        damped = few_failures and anchor is not None and not any(term.on_hazard for term in terms)
        return cls(Reparameterization(scaling, anchor, windows, False, life, damped), terms)

    @property
    def scaling(self) -> Scaling:
        """The standard coordinates."""
        return self.reparam.scaling

    @property
    def life(self) -> int | None:
        """The coordinate whose prior is stated on a life, if any."""
        return next((j for j, term in enumerate(self.terms) if term.odds is not None), None)

    @property
    def hazard_parameter(self) -> HazardParameter | None:
        """The parameter whose prior is stated on the cumulative hazard, if any."""
        return HazardParameter.of(self.scaling) if any(term.on_hazard for term in self.terms) else None

    @property
    def can_be_drawn(self) -> bool:
        """Whether `draw` works: no prior is improper, or was lost in saving."""
        return all(term.typical.size for term in self.terms)

    @property
    def ordering(self) -> Ordering:
        """The exchanges of parts that change neither the likelihood nor the priors."""
        return Ordering.of(self.scaling, self._alike, self._balanced)

    def _alike(self, i: int, j: int) -> bool:
        if self.life in (i, j):  # the other scale then has a prior on its ratio to this one
            return len(self.scaling.scale_exponents) == 2 and self.scaling.is_linear
        first, second = self.terms[i].prior, self.terms[j].prior
        same = (first.kind, first.args) == (second.kind, second.args) and first._graph is second._graph
        return same or (first.is_default and second.is_default)

    def _balanced(self, j: int, in_a_pair: bool) -> bool:
        prior, subject = self.terms[j].prior, self.terms[j].subject
        if prior.is_default or prior.kind == OTHER or not in_a_pair:
            return prior.is_default
        with quiet():
            above, below = (prior.logpdf(subject.constrain(NUMPY, side * _PROBES)) for side in (1.0, -1.0))
        return bool(np.allclose(above, below))

    def in_order(self, positions: np.ndarray) -> np.ndarray:
        """Return reparameterized points, with exchangeable parts in the order in which they are reported."""
        if not (ordering := self.ordering):
            return positions
        points = self.reparam.to_standard(positions)
        ordered = ordering.apply(points)
        unchanged = (ordered == points).all(axis=-1, keepdims=True)
        return np.where(unchanged, positions, self.reparam.from_standard(ordered))

    def subjects(self, xp: Namespace, s: Arrays) -> tuple[list[Array], Array]:
        """Return the unconstrained value of each prior's subject, and the log determinant of that map."""
        scaling, life = self.scaling, self.life
        values, result = scaling.values(xp, s), []
        own = cache(partial(self._own, xp, s, values))  # a parameter may be the partner of many
        total: Array = 0.0
        for j, term in enumerate(self.terms):
            added = sum(weight * own(i) for i, weight in term.partners)
            if term.on_hazard and (solved := self.hazard_parameter):
                level, slope = solved.log_hazard(xp, scaling, s, term.reference)
                result.append(level)
                total = total + slope
            elif j == life:
                result.append(scaling.log_life(xp, s, term.odds) + added)
                total = total - scaling.log_unit_slope(xp, s)
            elif life is not None and scaling.names[j] in scaling.scale_exponents:
                result.append(scaling.unscaled(xp, s)[0][j])  # free of the unit, which the life sets
            else:
                drift = scaling.drift(j, s, values, term.reference, term.at_zero)
                stretch = scaling.stretch_at(xp, j, s, term.at_zero)
                result.append((s[j] + drift) / stretch + added)
                if scaling.names[j] in (*scaling.coefficients, *scaling.factors):
                    total = total - xp.log(stretch)
        return result, total

    def _own(self, xp: Namespace, s: Arrays, values: Values, j: int) -> Array:
        """Return the unconstrained value of the user's parameter at coordinate ``j``."""
        return (s[j] + self.scaling.drift(j, s, values)) / self.scaling.stretch_at(xp, j, s)

    def _of_partners(self, xp: Namespace, term: CoordinatePrior, s: Arrays, values: Values) -> Array:
        return sum(weight * self._own(xp, s, values, i) for i, weight in term.partners)

    def _users_values(self, u: Arrays) -> dict[int, Array]:
        """Return those of the user's unconstrained parameters that follow from the subjects alone."""
        known: dict[int, Array] = {}
        for j in self.order:
            term = self.terms[j]
            if j != self.life and term.at_zero and all(i in known for i, _ in term.partners):
                known[j] = u[j] - sum(weight * known[i] for i, weight in term.partners)
        return known

    def from_subjects(self, xp: Namespace, u: Arrays) -> list[Array]:
        """Undo `subjects`."""
        scaling, life = self.scaling, self.life
        s, known = list(u), self._users_values(u)
        early = [j for j in known if not scaling.drifts(scaling.names[j])]  # the others drift with these
        for j in [*early, *(j for j in self.order if j not in early)]:
            if life is None or scaling.names[j] not in scaling.scale_exponents:
                term, values = self.terms[j], scaling.values(xp, s)
                own = known[j] if j in known else u[j] - self._of_partners(xp, term, s, values)
                own = own * scaling.stretch_at(xp, j, s, term.at_zero)
                s[j] = own - scaling.drift(j, s, values, term.reference, term.at_zero)
        if solved := self.hazard_parameter:
            j = scaling.names.index(solved.name)
            return solved.solve(xp, scaling, s, self.terms[j].reference, u[j])
        if life is None:
            return s
        log_life = u[life] - self._of_partners(xp, self.terms[life], s, scaling.values(xp, s))
        return scaling.with_life(xp, s, self.terms[life].odds, log_life)

    @property
    def order(self) -> list[int]:
        """The coordinates, each after those on which its prior depends."""
        scaling = self.scaling
        late = [scaling.drifts(name) for name in scaling.names]
        for j, term in enumerate(self.terms):
            late[j] = late[j] or any(late[i] for i, _ in term.partners)
        return sorted(range(len(self.terms)), key=lambda j: (late[j], len(self.terms[j].partners)))

    def log_prior(self, xp: Namespace, v: Arrays) -> tuple[list[Array], Array]:
        """Return the standard coordinates and the log prior of a reparameterized point, without groups."""
        s, total = self.reparam.standard(xp, v)
        subjects, determinant = self.subjects(xp, s)
        return s, sum((term.log_density(xp, u) for term, u in zip(self.terms, subjects)), total + determinant)

    def evaluate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the standard coordinates and the log prior of the sampler's points, with any groups'."""
        scaling, k = self.scaling, len(self.terms)
        with quiet():
            s, total = self.log_prior(NUMPY, components(points[..., :k]))
            result, columns = stack(s, points), [part[..., None] for part in s]
            for part, centrings in zip(scaling.groups, self.centrings if points.shape[-1] > k else ()):
                place, own = scaling.places[part], scaling.parameter_places[part]
                raws = latent.each_effect(part, points[..., place])
                effects, densities = effects_at(NUMPY, part, centrings, columns, own, raws)
                result[..., place] = np.concatenate(effects, axis=-1)
                total = total + np.concatenate(densities, axis=-1).sum(axis=-1)
        return result, total

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Return the log prior of points in standard coordinates, without that of any group effects."""
        with quiet():
            subjects, determinant = self.subjects(NUMPY, components(points[..., : len(self.terms)]))
            return sum((term.log_density(NUMPY, u) for term, u in zip(self.terms, subjects)), determinant)

    def draw(self, size: int, rng: np.random.Generator, effects: bool = False) -> np.ndarray:
        """Return standard coordinates drawn from the prior, and if asked the groups' effects after them."""
        points = self._draw_uncut(size, rng, effects)
        if not has_excluded_values(self.scaling.family):
            return points
        for _ in range(100):
            if not (outside := ~self._is_law(points)).any():
                return points
            more = self._draw_uncut(max(size, 1000), rng, effects)
            more = more[self._is_law(more)][: outside.sum()]
            points[np.flatnonzero(outside)[: len(more)]] = more
        raise ValueError(
            f"The priors lie almost wholly where the formula of {self.scaling.family.name} is not a law."
        )

    def lawful_share(self, rng: np.random.Generator) -> float:
        """Return the mass that remains of the priors, once cut off where a user's formula is not a law."""
        if not has_excluded_values(self.scaling.family):
            return 1.0
        return float(np.mean([self._is_law(self._draw_uncut(10_000, rng, False)) for _ in range(10)]))

    def _is_law(self, points: np.ndarray) -> np.ndarray:
        form = self.scaling.form
        with quiet():
            values = self.scaling.values(NUMPY, components(points))
            return ~np.isnan(form.inside(NUMPY, "logsf", np.float64(form.support.inner), values))

    def _draw_uncut(self, size: int, rng: np.random.Generator, effects: bool) -> np.ndarray:
        with quiet():
            u = []
            for term in self.terms:
                x = term.prior.rvs(size, rng)
                u.append(x if term.subject.real else term.subject.unconstrain(NUMPY, x).clip(-700, 700))
            columns = self.from_subjects(NUMPY, u)
        for part in self.scaling.groups if effects else ():
            own = np.column_stack(columns[self.scaling.parameter_places[part]])
            columns.append(latent.draw_effects(part, own, part.size, rng))
        return np.column_stack(columns)

    def with_numbers(self, convert: Callable[[Any], Array]) -> "JointPrior":
        """Return a copy with ``convert`` applied to every input of the compiled model, and no centrings."""

        def optional(value: Any) -> Array:
            return None if value is None else convert(value)

        old = self.scaling
        scaling = replace(
            old,
            centre=convert(old.centre),
            origins=[*map(convert, old.origins)],
            scales=[*map(convert, old.scales)],
            factors={name: convert(factor) for name, factor in old.factors.items()},
            offsets={name: convert(offset) for name, offset in old.offsets.items()},
        )
        windows = {j: Window(*map(optional, window)) for j, window in self.reparam.windows.items()}
        terms = []
        for name, term in zip(old.names, self.terms):
            if term.coefficients is None:
                term = term._replace(prior=map_numbers(term.prior, convert))
            else:
                used = 3 if term.subject.real else 7
                coefficients = (*map(convert, term.coefficients[:used]), *term.coefficients[used:])
                term = term._replace(coefficients=coefficients)
            term = term._replace(partners=tuple((i, convert(weight)) for i, weight in term.partners))
            if old.drifts(name) or term.on_hazard:
                reference, at_zero = convert(term.reference), convert(term.at_zero)
                term = term._replace(reference=reference, at_zero=at_zero, odds=optional(term.odds))
            terms.append(term)
        reparam = replace(self.reparam, scaling=scaling, windows=windows, life=optional(self.reparam.life))
        return JointPrior(reparam, tuple(terms))
