"""What the priors did to a posterior: where they decide it, inform it, or are contradicted by the data.

A *vague* prior is a default, or a stated one that is about as wide. It is meant to leave the answer to the
data, so it is a fault if it does not. Any other prior is meant to inform.
"""

from dataclasses import dataclass

import numpy as np

from ..._text import listing
from ...classical.optimiser.loss_surface import Surface
from ...distributions.composites.structure import join_of
from ...flags import Flag, Flags, by_code, priors as wording
from ...model.coordinates.standard import components
from ...model.fitted import FittedModel
from ...model.likelihood import Likelihood
from ...numerics.arrays import NUMPY, quiet
from .defaults import defaults
from .joint import CoordinatePrior, JointPrior
from .on_hazard import HazardParameter

_NORMAL_IQR = 1.349
_VAGUE = 0.7  # of the default's width
_UNMOVED = 0.8  # of the prior's width, if the posterior's is still that wide
_OPEN_SHARE = 0.3  # an interquartile range that leaves a share, such as the cured one, open
_DECIDES = 0.5  # the share of a posterior's precision that comes from the priors
_DECIDES_LIFE = 0.6  # a median far beyond a handful of failures comes near a half
_LIVES = np.array([0.1, 0.5])
_MOST_DRAWS = 4000


def _width(values: np.ndarray) -> float:
    """Return the standard deviation of the normal law with the same interquartile range."""
    low, high = np.quantile(values, [0.25, 0.75])
    return float(high - low) / _NORMAL_IQR


def _prior_share(values: np.ndarray, log_prior: np.ndarray) -> float:
    """Return by how many per cent a quantity's posterior widens if the priors widen by one per cent.

    For normal laws that is the priors' share of its precision. It is 1 along a ridge of the likelihood, and
    also where the data bound a quantity on one side only.
    """
    ends = np.quantile(values, [0.01, 0.99], method="inverted_cdf")
    if not (np.isfinite(ends).all() and ends[0] < ends[1]):
        return 0.0
    squares = np.square(values.clip(*ends) - values.clip(*ends).mean())
    return float(-np.mean(squares * (log_prior - log_prior.mean())) / squares.mean())


class _Pair:
    """One prior and the posterior ``draws`` of its subject, on the unconstrained scale."""

    def __init__(
        self, term: CoordinatePrior, draws: np.ndarray, default_width: float, is_coefficient: bool
    ) -> None:
        self.term, self.draws, self.is_coefficient = term, draws, is_coefficient
        self.name, self.log_prior = term.subject.name, term.log_density(NUMPY, draws)
        self.is_share = (term.subject.lower, term.subject.upper) == (0.0, 1.0)
        width = _width(term.typical)
        self.is_vague = term.prior.is_default or (not term.from_fit and width > _VAGUE * default_width)

    @property
    def is_unmoved(self) -> bool:
        if self.is_share:  # its logit ranges widely also where the data show that the share is tiny
            return _width(self.term.subject.constrain(NUMPY, self.draws)) * _NORMAL_IQR > _OPEN_SHARE
        return self.narrowing > _UNMOVED

    @property
    def smooths(self) -> bool:
        """Whether it is a default that ties a parameter of the family to its neighbour, on purpose."""
        return self.term.prior.is_default and bool(self.term.partners) and not self.is_coefficient

    @property
    def narrowing(self) -> float:
        """The posterior's width over the prior's."""
        return _width(self.draws) / _width(self.term.typical)

    @property
    def informs(self) -> bool:
        """Whether a stated prior outweighs the data. For an earlier fit that is no news."""
        return not (self.is_vague or self.term.from_fit) and self.narrowing**2 > _DECIDES

    def scores(self, values: np.ndarray) -> np.ndarray:
        """Return values on a scale on which the prior is about standard normal, however skewed it is."""
        heights = self.term.log_density(NUMPY, self.term.typical)
        drop = np.nanmax(heights) - self.term.log_density(NUMPY, values)
        return np.sign(values - self.term.typical[np.nanargmax(heights)]) * np.sqrt(2 * drop.clip(min=0.0))

    @property
    def is_contradicted(self) -> bool:
        prior = self.term.prior
        if prior.is_default and prior.kind not in ("Normal", "LogNormal"):
            return False
        distance = abs(np.median(self.scores(self.draws)))  # how far out in the prior the posterior lies
        # How far the prior's slope moves the posterior, in the posterior's standard deviations.
        pull = abs(np.mean((self.draws - self.draws.mean()) * self.log_prior)) / self.draws.std()
        if prior.is_default:
            return distance > 2.33 and pull > 0.25
        if prior.kind == "Mixture":  # its lighter parts are there to be used
            return distance > 5.0
        # A strong prior holds the posterior near itself. This is how far it lies from the likelihood.
        narrowing = _width(self.scores(self.draws)) / _width(self.scores(self.term.typical))
        apart = distance / np.sqrt(max(1 - narrowing**2, 0.15))
        return apart > 3.0 and (pull > 0.5 or distance > 6.0)

    @property
    def is_pressed(self) -> bool:
        """Whether the posterior crowds against an end of the prior that the parameter itself lacks."""
        subject, (lower, upper) = self.term.subject, self.term.prior.support
        below = np.mean(self.term.typical < np.median(self.draws))
        return bool((below < 0.15 and lower > subject.lower) or (below > 0.85 and upper < subject.upper))


@dataclass(frozen=True)
class Influence:
    """What the priors did, by the names of their subjects."""

    likelihood: Likelihood
    joint: JointPrior
    decided: list[str]  # a vague prior decides these, and that carries over to an answer
    idle: list[str]  # the same, but it does not carry over
    informed: list[str]  # the prior says more than the data
    contradicted: list[str]  # the prior says something else than the data

    def _named(self, names: list[str]) -> list[str]:
        """Add to each name whether it is the shape or the scale; books differ on that."""
        role_of = self.likelihood.scaling.definition.role_of
        return [f"{name} (the {role_of(name)})" if role_of(name) else name for name in names]

    def flags(self, family: str) -> Flags:
        """Return the reasons for doubt."""
        return by_code(self._dominance(family), self._conflict(family))

    def _dominance(self, family: str) -> Flag | None:
        if not self.likelihood.data.n_failures:
            has_defaults = any(term.prior.is_default for term in self.joint.terms)
            if self.joint.hazard_parameter:
                return wording.no_failures(family, "hazard", has_defaults)
            could_be_on_hazard = HazardParameter.of(self.likelihood.scaling) is not None
            return wording.no_failures(family, "stated" if could_be_on_hazard else "parameters", has_defaults)
        if unseen := self._unseen_causes():
            return wording.no_failures_from(family, unseen, self._named(self.decided), self.decided)
        return wording.dominates(family, self._named(self.decided), self.decided) if self.decided else None

    def _unseen_causes(self) -> list[str]:
        """Return the causes that no failure is put down to, and whose time scale no stated prior sets."""
        family, join = self.likelihood.family, join_of(self.likelihood.family)
        if not (join and family.causes and (seen := getattr(self.likelihood.data, "causes", ()))):
            return []
        defaulted = {term.subject.name for term in self.joint.terms if term.prior.is_default}
        unseen = (part for part in join.parts if part.label not in seen)
        return [part.label for part in unseen if defaulted.intersection(part.chain.units or part.slots)]

    def _conflict(self, family: str) -> Flag | None:
        is_default = {term.subject.name: term.prior.is_default for term in self.joint.terms}
        if stated := [name for name in self.contradicted if not is_default[name]]:
            roles = self.likelihood.scaling.definition.roles
            return wording.stated_prior_conflict(family, self._named(stated), roles)
        if self.contradicted:
            return wording.default_prior_conflict(family, self._named(self.contradicted))
        return None

    @property
    def notes(self) -> list[str]:
        """What is worth knowing, but no fault."""
        informed = [name for name in self.informed if name not in self.contradicted]
        notes = [
            (informed, "Your prior of {} says more about it than the data do."),
            (self.idle, "The data hardly narrow the prior of {}, but B10 and the median do not rest on it."),
        ]
        return [text.format(listing(self._named(names))) for names, text in notes if names]


def _pairs(joint: JointPrior, points: np.ndarray) -> list[_Pair]:
    """Return a pair for each prior that can be drawn from."""
    scaling, pairs = joint.scaling, []
    subjects, _ = joint.subjects(NUMPY, components(points))
    for parameter, term, draws in zip(scaling.parameters, joint.terms, subjects):
        width = term.subject.spread
        if not term.prior.is_default and term.subject.name == parameter.name:
            usual = defaults(scaling, [parameter.name])[parameter.name]
            default = CoordinatePrior.of(scaling, parameter, parameter.name, usual)
            width = width if default.on_hazard else _width(default.typical)
        if term.typical.size:
            pairs.append(_Pair(term, draws, width, parameter.name in scaling.coefficients))
    return pairs


def _reaches_lives(likelihood: Likelihood, points: np.ndarray, log_prior: np.ndarray) -> bool:
    """Tell whether some priors decide B10 or the median of a typical unit."""
    law = FittedModel(likelihood).units().law(points, axes=1)
    lives = (law.minimum() if likelihood.is_paired else law).ppf(_LIVES)
    positions = likelihood.support.forward(NUMPY, lives)[0]
    return any(_prior_share(life, log_prior) > _DECIDES_LIFE for life in positions.T)


def _decided(likelihood: Likelihood, points: np.ndarray, vague: list[_Pair]) -> tuple[list[str], list[str]]:
    """Return the parameters that vague priors decide: those that matter, and those that do not.

    Flexible families have ridges along which their parameters trade off while the law stays the same. There a
    parameter matters only if it is read on its own, as a coefficient or a share is, or if it moves a life.
    """
    if not vague:
        return [], []
    log_prior = np.sum([pair.log_prior for pair in vague], axis=0)
    own = dict(zip(likelihood.scaling.names, likelihood.scaling.unconstrained(points).T))
    # The subject of a coefficient's prior takes in other coefficients, and so would be flagged with them.
    values = {pair.name: own[pair.name] if pair.is_coefficient else pair.draws for pair in vague}
    shares = {name: _prior_share(draws, log_prior) for name, draws in values.items()}
    unmoved = [pair.name for pair in vague if pair.is_unmoved]
    flexible = len(likelihood.family.parameter_names) > 2 + likelihood.is_paired
    decided = {pair.name for pair in vague if pair.is_coefficient and shares[pair.name] > _DECIDES}
    suspect = not decided and (unmoved or max(shares.values()) > _DECIDES)
    if suspect and _reaches_lives(likelihood, points, log_prior):
        decided = {name for name, share in shares.items() if share > _DECIDES / 2} | set(unmoved)
    read_alone = [pair.name for pair in vague if pair.is_coefficient or pair.is_share or not flexible]
    decided |= set(unmoved).intersection(read_alone)
    return [name for name in shares if name in decided], [name for name in unmoved if name not in decided]


def _gain_without_priors(likelihood: Likelihood, points: np.ndarray, loglik: np.ndarray) -> float:
    """Return how much higher the likelihood can be than it is at any draw."""
    best, k = points[loglik.argmax()], len(likelihood.scaling.names)
    surface = Surface.of(likelihood.with_effects(best[k:]) if best.size > k else likelihood)
    found = surface.minimise(surface.reparam.from_standard(best[None, :k]), iterations=25, tolerance=1e-2)
    return float(-found.value[0] - likelihood.total(best))


def influence(likelihood: Likelihood, joint: JointPrior, points: np.ndarray, loglik: np.ndarray) -> Influence:
    """Judge each prior by flat draws of the posterior, and the log likelihood at each."""
    step = 1 + (len(points) - 1) // _MOST_DRAWS
    points, loglik = points[::step], loglik[::step]
    spreads = likelihood.scaling.names[likelihood.scaling.slopes.stop :]  # few groups never determine these
    with quiet():
        pairs = _pairs(joint, points)
        judged = [pair for pair in pairs if pair.name not in spreads and not pair.smooths]
        decided, idle = _decided(likelihood, points, [pair for pair in judged if pair.is_vague])
        informed = [pair.name for pair in judged if pair.informs]
        contradicted = [pair.name for pair in pairs if pair.is_contradicted]
        pressed = [pair.name for pair in pairs if pair.is_pressed and pair.name not in contradicted]
    if pressed and _gain_without_priors(likelihood, points, loglik) > 3.0**2 / 2:
        contradicted += pressed
    return Influence(likelihood, joint, decided, idle, informed, contradicted)
