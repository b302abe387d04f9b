"""What the priors did to a posterior: where they decide it, inform it, or are contradicted by the data.

A *vague* prior is a default, or a stated one that is about as wide. It is meant to leave the answer to the
data, so it is a fault if it does not. Any other prior is meant to inform.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..._text import listing
from ...distributions.composites.structure import join_of
from ...flags import Flag, Flags, by_code, priors as wording
from ...model.coordinates.standard import components
from ...model.fitted import FittedModel
from ...model.likelihood import Likelihood
from ...numerics.arrays import NUMPY, quiet
from .conflict import LEVEL, Released, conflict_p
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
_FAR_OUT = 2.33  # standard deviations of a prior
_CONFINED = 0.4  # of the prior's width
_MOVES = 0.3  # standard deviations of a posterior
_IGNORED = 0.1  # the change in log likelihood when a parameter changes by a factor of e
# A few rows cannot give strong evidence, so less will do if they put a life or a scale this far off.
_GROSS_FACTOR, _GROSS_LEVEL = 15.0, 0.02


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

    @cached_property
    def _peaks(self) -> np.ndarray:
        return np.nanmax(self._heights(self.term.typical), axis=1, keepdims=True)

    def _heights(self, values: np.ndarray) -> np.ndarray:
        height = self.term.log_density(NUMPY, values)
        if self.term.prior.kind in ("LogNormal", "LogitNormal"):
            return height[None]
        return np.array([height, height - self.term.subject.log_slope(NUMPY, values)])

    def drop(self, values: np.ndarray) -> np.ndarray:
        """Return how far the log prior lies below its peak: none if it is flat in a value or in its log."""
        return np.fmin.reduce(self._peaks - self._heights(np.atleast_1d(values))).clip(min=0.0)

    def smooth_drop(self, values: np.ndarray) -> np.ndarray:
        """Return `drop` for a normal law in place of the prior, which a search can follow past any bound."""
        return 0.5 * np.square((values - np.median(self.term.typical)) / _width(self.term.typical))

    @property
    def pull(self) -> float:
        """How far the prior's slope moves the posterior, in the posterior's standard deviations."""
        return abs(np.mean((self.draws - self.draws.mean()) * self.log_prior)) / self.draws.std()

    @cached_property
    def is_suspect(self) -> bool:
        """Whether it could be in conflict. It cannot if the data confine a parameter well inside it."""
        subject, prior = self.term.subject, self.term.prior
        if self.drop(np.median(self.draws))[0] > _FAR_OUT**2 / 2:
            return True
        is_cut = prior.support != (subject.lower, subject.upper)
        return not prior.is_default and (is_cut or not self.narrowing < _CONFINED)


@dataclass(frozen=True)
class Influence:
    """What the priors did, by the names of their subjects."""

    likelihood: Likelihood
    joint: JointPrior
    decided: list[str]  # a vague prior decides these, and that carries over to an answer
    idle: list[str]  # the same, but it does not carry over
    informed: list[str]  # the prior says more than the data
    contradicted: list[str]  # the prior says something else than the data
    overruled: list[str]  # the same, but it hardly moves the posterior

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
            (self.overruled, "The data lie far outside the prior of {}, and overrule it."),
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


def _unobserved(likelihood: Likelihood, points: np.ndarray) -> list[str]:
    """Return the pieces of a hazard that the likelihood all but ignores, as where nobody was at risk."""
    if not (pieces := [j for j, parameter in enumerate(likelihood.parameters) if parameter.piece]):
        return []
    middle, likelihood = np.median(points, axis=0), next(likelihood.approximations())
    steps = np.eye(middle.size)[pieces]
    changes = np.abs(likelihood.total(middle + np.array([steps, -steps])) - likelihood.total(middle))
    return [likelihood.scaling.names[j] for j, most in zip(pieces, changes.max(axis=0)) if most < _IGNORED]


def _conflicts(
    likelihood: Likelihood, joint: JointPrior, points: np.ndarray, pairs: list[_Pair]
) -> tuple[list[str], list[str]]:
    """Return the priors that the data contradict: those that move the posterior, and those that do not."""
    place = {term.subject.name: j for j, term in enumerate(joint.terms)}
    if not (suspects := {place[pair.name]: pair for pair in pairs if pair.is_suspect}):
        return [], []
    released = Released(likelihood, joint, list(suspects), points)
    at_draws, at_best = released.subjects(released.draws), released.subjects(released.best)
    scaling = likelihood.scaling
    times = {j: name for j in suspects if (name := scaling.names[j]) in scaling.scale_exponents}
    moves = [abs(at_best[j] - np.median(at_draws[j])) / scaling.factor(name) for j, name in times.items()]
    level = _GROSS_LEVEL if max(moves, default=0.0) > np.log(_GROSS_FACTOR) else LEVEL

    def rejects(values: np.ndarray) -> bool:
        return conflict_p(values, released.greatest, len(suspects), others=len(joint.terms)) < level

    # Many rows hold a posterior near their own maximum. The conflict then shows in the priors' densities.
    if not rejects(released.values - sum(pair.drop(at_draws[j]) for j, pair in suspects.items())):
        return [], []
    costs = {pair: float(pair.drop(at_best[j])[0]) for j, pair in suspects.items()}
    for j, pair in suspects.items():
        if len(suspects) > 1 and costs[pair] > 1.0:
            costs[pair] = min(costs[pair], released.cost_of(j, pair.smooth_drop))
    # Each that is rejected alone is to blame. If none is, those are that cost most.
    least = min(special.chdtri(1, LEVEL), max(costs.values()) - 0.5) / 2
    blamed = [pair for pair, cost in costs.items() if cost >= least]
    names = [pair.name for pair in blamed]
    matters = rejects(released.values) or any(pair.pull > _MOVES for pair in blamed)
    return (names, []) if matters else ([], names)


def influence(likelihood: Likelihood, joint: JointPrior, points: np.ndarray) -> Influence:
    """Judge each prior by flat draws of the posterior."""
    points = points[:: 1 + (len(points) - 1) // _MOST_DRAWS]
    spreads = likelihood.scaling.names[likelihood.scaling.slopes.stop :]  # few groups never determine these
    with quiet():
        pairs = _pairs(joint, points)
        judged = [pair for pair in pairs if pair.name not in spreads and not pair.smooths]
        decided, idle = _decided(likelihood, points, [pair for pair in judged if pair.is_vague])
        unobserved = _unobserved(likelihood, points)
        decided += [p.name for p in pairs if p.is_vague and p.name in unobserved and p.name not in decided]
        informed = [pair.name for pair in judged if pair.informs]
        contradicted, overruled = _conflicts(likelihood, joint, points, pairs)
    if any(pair.name in contradicted and not pair.term.prior.is_default for pair in pairs):
        decided = []  # what a wrong prior has dragged along is not for the defaults to answer for
    idle = [name for name in idle if name not in decided]
    return Influence(likelihood, joint, decided, idle, informed, contradicted, overruled)
