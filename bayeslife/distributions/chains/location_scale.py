"""Which parameters of a family set its location, and which its spread. Optimisers and samplers use that."""

from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import NUMPY
from ...numerics.namespace import Array, Namespace
from ..base import BaseFamily, definition_of
from ..form import Values, read_arguments
from ..pairs import PairDefinition
from . import links
from .chain import Chain
from .user_formula import CheckedFormula

_COSTLY_LINKS = (links.GAMMA, links.BETA, links.PRENTICE)


@dataclass(frozen=True)
class _Shift:
    """The parameter of step ``index``; its level is the chain's last coordinate, standardised."""

    names: tuple[str]
    chain: Chain
    index: int

    def _bulk(self, xp: Namespace, values: Values) -> tuple[Array, Array]:
        """Return roughly where the link's standard law lies, and how wide it is."""
        shapes = read_arguments(xp, self.chain.link_args, values)
        if not shapes or self.chain.link is links.PRENTICE:
            return 0.0, 1.0
        middle = sum(sign * (xp.log1p(a) - 0.7 / a) for sign, a in zip((1.0, -1.0), shapes))
        return middle, xp.sqrt(sum((1.0 + 1.0 / a) / a for a in shapes))

    def _after(self, xp: Namespace, level: Array, values: Values) -> Array:
        middle, width = self._bulk(xp, values)
        return self.chain.undo(xp, middle + width * level, values, slice(self.index + 1, None))

    def solve(self, xp: Namespace, level: Array, position: Array, values: Values) -> Array:
        """Return the unconstrained value of the parameter that gives this level."""
        before, _ = self.chain.run(xp, position, values, slice(self.index))
        return (self._after(xp, level, values) - before) * self.chain.steps[self.index].map.shift

    def log_slope(self, xp: Namespace, level: Array, values: Values) -> Array:
        """Return the log of the size of the derivative of `solve`."""
        _, slope = self.chain.run(xp, self._after(xp, level, values), values, slice(self.index + 1, None))
        return xp.log(self._bulk(xp, values)[1]) - slope if self.chain.link_args else -slope

    def level(self, unconstrained: Array, position: Array, values: Values) -> Array:
        """Undo `solve`."""
        middle, width = self._bulk(NUMPY, values)
        return (self.chain.run(NUMPY, position, values)[0] - middle) / width

    def level_at(self, share: float) -> float:
        """Return about the level at which ``share`` has failed."""
        odds, link = np.log(share / (1 - share)), self.chain.link
        if link.from_odds is not None:
            return float(link.from_odds.forward(NUMPY, odds)[0])
        return float(odds if link is links.ODDS else odds / 1.8)


@dataclass(frozen=True)
class _Rates:
    """The three rates of a pair; each one's level is the log of the exposure to its shock."""

    names: tuple[str, ...]
    pair: PairDefinition

    def _exposure(self, xp: Namespace, position: Array, values: Values) -> Array:
        return self.pair.sign * self.pair.chain.run(xp, position, values)[0]

    def solve(self, xp: Namespace, level: Array, position: Array, values: Values) -> Array:
        return level - self._exposure(xp, position, values)

    def log_slope(self, xp: Namespace, level: Array, values: Values) -> Array:
        return 0.0

    def level(self, unconstrained: Array, position: Array, values: Values) -> Array:
        return unconstrained + self._exposure(NUMPY, position, values)

    def level_at(self, share: float) -> float:
        return float(np.log(np.logaddexp(0.0, self.pair.sign * np.log(share / (1 - share))) / 2))


type CdfParameterization = _Shift | _Rates
"""A way to replace the parameters ``names`` by *levels*: the cdf at a given position, on the real line."""


def _invertible_part(chain: Chain, index: int) -> Chain | None:
    """Return the chain as far as it is cheap to undo from step ``index``, or None if no law ends there."""
    for end, step in enumerate(chain.steps[index + 1 :], index + 1):
        if step.map.levels_off or isinstance(step.map.source, CheckedFormula):
            return replace(chain, steps=chain.steps[:end], link=links.ODDS, link_args=())
        if step.map.costly:
            link = next((link for link in _COSTLY_LINKS if link.to_odds is step.map), None)
            return replace(chain, steps=chain.steps[:end], link=link, link_args=step.args) if link else None
    return chain


def cdf_parameterizations(family: BaseFamily) -> dict[str, CdfParameterization]:
    """Return by name the parameters that can be replaced by a level, the last step's first."""
    definition = definition_of(family)
    chain = definition.chain
    if isinstance(definition, PairDefinition):
        rates = definition.free_rates
        return {"shock rates": _Rates(rates, definition)} if rates and chain.steps else {}
    found: dict[str, CdfParameterization] = {}
    # A shift after a cured share cannot reach every level. One on a growing or falling hazard can.
    cures = (i for i, step in enumerate(chain.steps) if step.map.levels_off and not step.map.rate)
    for index in reversed(range(next(cures, len(chain.steps)))):
        step = chain.steps[index]
        if step.map.shift and step.free and (part := _invertible_part(chain, index)):
            found[step.free] = _Shift((step.free,), part, index)
    return found


def stretches(family: BaseFamily) -> dict[str, int]:
    """Return the parameters that narrow (+1) or widen (-1) the law as they grow, the innermost first."""
    steps = definition_of(family).chain.steps
    return {step.free: step.map.stretch for step in steps if step.map.stretch and step.free}


def is_location_scale(family: BaseFamily) -> bool:
    """Tell whether the family only shifts and stretches a standard law of log time."""
    steps = definition_of(family).chain.steps
    return all(step.map.affine for step in steps) and len(family.parameter_names) <= 2


def own_link(family: BaseFamily) -> str:
    """Name the link on which a family is a straight line or a spline; "hazard" if there is none."""
    chain = definition_of(family).chain
    names = {id(links.NORMAL): "normal", id(links.ODDS): "odds", id(links.REVERSE): "reverse"}
    is_straight = all(step.map.affine or step.map.knots for step in chain.steps)
    is_single = not isinstance(definition_of(family), PairDefinition)
    return names.get(id(chain.link), "hazard") if is_straight and is_single else "hazard"


def is_linear_in_pieces(family: BaseFamily) -> bool:
    """Tell whether the family is a spline or a piecewise hazard, with no further steps but shifts."""
    chain = definition_of(family).chain
    return chain.follows_knots and not chain.link_args and all(step.map.shift for step in chain.steps[1:])
