"""Families of one lifetime that a family of pairs implies: its members, its extremes and its shocks.

Each is the pair's own chain with one more step, which states the law of the exposure.
"""

from functools import partial, reduce

from ...numerics.logspace import Array, Namespace, finite_exp, log_decay, log_failure, logaddexp
from ..base import Family, definition_of
from ..chains.links import ODDS
from ..chains.maps import Map, numerical_inverse
from ..definition import Definition
from .shocks import PairFamily, two_waits


def _exponential(shocks: tuple[int, ...]) -> Map:
    """Return the map of log exposure under which the first of some shocks has rate 1."""

    def shift(xp: Namespace, rates: tuple[Array, ...]) -> Array:
        return xp.log(sum(rates[j - 1] for j in shocks))

    return Map(lambda xp, z, *b: (z + shift(xp, b), 0.0), lambda xp, z, *b: z - shift(xp, b))


def _last_of(members: tuple[int, ...], singular: bool) -> Map:
    """Return the map from log exposure to the log odds that all of these members have been struck.

    That takes the first shock and, if it spared one of them, a second wait.
    """

    def forward(xp: Namespace, z: Array, b1: Array, b2: Array, b3: Array) -> tuple[Array, Array]:
        total, t = b1 + b2 + b3, finite_exp(xp, z)
        spared = [(b1 + b3, b2) if member == 1 else (b2 + b3, b1) for member in members]
        at_once = [b for b, member in ((b1, 2), (b2, 1)) if member not in members]
        if singular:
            at_once.append(b3)
        log_norm, slowest = xp.log(total if singular else b1 + b2), reduce(xp.minimum, [r for r, _ in spared])
        # Survival and density leave out the factor exp(-slowest t), which would swamp their ratio.
        rest = -(total - slowest) * t
        waiting = [
            xp.log(total) + xp.log(own) + z + log_decay(xp, own * t) - (rate - slowest) * t
            for rate, own in spared
        ]
        done = [xp.log(own) + two_waits(xp, z, rate, own) for rate, own in spared]
        done += [xp.log(b) + log_failure(xp, z + xp.log(total)) for b in at_once]
        ending = [term + xp.log(rate) for term, (rate, _) in zip(waiting, spared)]
        ending += [xp.log(b) + xp.log(total) + rest for b in at_once]
        log_add, alive = partial(logaddexp, xp), [*waiting, rest + log_norm]
        cdf, sf, pdf = (reduce(log_add, terms) - log_norm for terms in (done, alive, ending))
        return cdf - sf + slowest * t, z + pdf - sf - cdf

    return Map(forward, numerical_inverse(forward), costly=True)


def view(family: PairFamily, name: str, kind: str, which: tuple[int, ...]) -> Family:
    """Return the family of the first of some ``"shocks"`` or the last of some ``"members"``, in exposure."""
    pair = definition_of(family)
    step = _exponential(which) if kind == "shocks" else _last_of(which, pair.singular)
    chain = pair.chain.then(step if pair.sign > 0 else step.flipped(), *pair.rates)
    chain = chain if kind == "shocks" else chain.read_as(ODDS)
    recipe = ["view", pair.recipe, name, kind, list(which)]
    return Family(Definition(f"{name}({pair.name})", pair.parameters, chain, recipe))
