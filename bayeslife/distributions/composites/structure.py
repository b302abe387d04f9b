"""What the likelihood, the search and the frozen laws ask about a family's parts and thresholds."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...numerics.arrays import NUMPY
from ...numerics.logspace import Array, Namespace, log1mexp
from ...numerics.namespace import Input
from ..base import BaseFamily, Family, definition_of
from ..chains.chain import Chain, Step
from ..definition import Definition
from ..domains import POSITIVE
from ..form import HAZARD, Argument, Form, ScaleExponent, Values
from ..pairs import PairFamily, view
from .compound import Compound
from .joins import HUGE, Join, MixtureJoin, finite, log_sum, relative

_NODES, _NODES_FROM_START = 16, 32
_BEND = 1.5  # how far back from an interval's end, in log time, the nodes begin to thin out


def _compound(family: BaseFamily) -> Compound | None:
    form = definition_of(family).form
    return form if isinstance(form, Compound) else None


def is_composite(family: BaseFamily) -> bool:
    """Tell whether a family has parts or a threshold."""
    return _compound(family) is not None


def join_of(family: BaseFamily) -> Join | None:
    """Return what joins the family's own parts, if it has any."""
    return chain.join if (chain := _compound(family)) else None


def compounds_in(form: Form) -> Iterator[Compound]:
    """Yield the compound laws inside a law, the innermost first, and last the law itself if it is one."""
    if isinstance(form, Compound):
        for part in form.parts:
            yield from compounds_in(part.chain)
        yield form


def steps_in(chain: Chain) -> Iterator[Step]:
    """Yield the steps of a chain from the last to the first, with those of its parts."""
    for step in reversed(chain.steps):
        yield step
        if isinstance(step.map.source, Join):
            for part in step.map.source.parts:
                yield from steps_in(part.chain)


def jump_times(family: BaseFamily) -> np.ndarray:
    """Return the cuts of all piecewise hazards in a family, in order: hints for a quadrature."""
    steps = steps_in(definition_of(family).chain)
    cuts = [arg for step in steps if step.map.knots == "jumps" for arg in step.args if isinstance(arg, Input)]
    return np.unique(np.exp(np.array(cuts, dtype=float)))


def thresholds_of(family: BaseFamily) -> list[str]:
    """Return the names of all free thresholds, also those of parts."""
    found = chain.thresholds if (chain := _compound(family)) else ()
    return [name for name in found if isinstance(name, str)]


def inner_scales(family: BaseFamily) -> dict[str, ScaleExponent]:
    """Return the scales and rates of parts and bases, which have a unit even if the whole has no scale."""
    inner = []
    for compound in compounds_in(definition_of(family).form):
        if compound.delayed:
            inner.append(compound.beyond)
        inner += [part.chain for part in compound.parts]
    units = {name: unit for chain in inner if chain.support is POSITIVE for name, unit in chain.units.items()}
    return {name: unit for name, unit in units.items() if unit == ScaleExponent(unit.power)}


def plain_weights(family: BaseFamily, values: Values) -> dict[str, Array]:
    """Return by name the weights that a mixture of three or more components does not have as parameters."""
    join = join_of(family)
    if not isinstance(join, MixtureJoin) or len(join.parts) < 3:
        return {}
    weights = zip(join.labels, join.log_weights(NUMPY, values))
    return {f"weight_{label}": np.exp(weight) for label, weight in weights if f"weight_{label}" not in values}


def first_threshold(family: BaseFamily) -> Argument | None:
    """Return the name or the fixed value of a threshold that is subtracted from time itself, before all."""
    return chain.first_threshold if (chain := _compound(family)) else None


def threshold_of(family: BaseFamily) -> str | None:
    """Return the name of the free threshold of the whole law, if it has one."""
    chain = _compound(family)
    return chain.steps[chain.special].free if chain and chain.delayed else None


def sees_time_itself(family: BaseFamily) -> bool:
    """Tell whether nothing acts on time before a family's parts do."""
    chain = _compound(family)
    return chain is not None and not chain.junction and chain.support is POSITIVE


def times_inside(family: BaseFamily, x: np.ndarray, values: Values, past: bool = True) -> np.ndarray:
    """Return the times that reach the join or the threshold; with ``past``, less that threshold (or 0)."""
    chain = _compound(family)
    assert chain
    steps = slice(chain.special + 1 if chain.delayed and past else chain.special)
    z, _ = chain.run(NUMPY, chain.support.forward(NUMPY, x)[0], values, steps)
    return (chain.join.support if chain.join else POSITIVE).inverse(NUMPY, z)


def cured_share(family: BaseFamily) -> str | None:
    """Return the name of the parameter that is a cured share, if there is one."""
    chain = definition_of(family).chain
    return next((chain.steps[i].free for i in chain.cure_steps), None)


def forms_under(family: BaseFamily, target: str) -> tuple[list[Form], str]:
    """Return the laws that a shift acts on: a pair's members, one part, or the whole.

    With them comes the part's label, unless the shift is that of a cause's hazard, which the data can show.
    """
    if isinstance(family, PairFamily):
        return [definition_of(view(family, "Member", "members", (j,))).form for j in (1, 2)], ""
    kind, _, label = target.partition("_")
    if (chain := _compound(family)) and (parts := [part for part in chain.parts if part.label == label]):
        return [chain.alone(parts[0])], "" if kind == HAZARD and chain.causes else label
    return [definition_of(family).form], ""


def position_among_failures(form: Form, share: Array, values: Values) -> Array:
    """Return the position by which a share of those units that ever fail have failed."""
    log_share = np.log(share) + form.at_infinity(NUMPY, "logcdf", values)
    return form.position(NUMPY, log_share - log1mexp(NUMPY, -log_share), values)


def _inner_family(family: BaseFamily, chain: Chain, tag: str) -> Family:
    """Return a law inside a family as a family of its own, for the search. It cannot be saved."""
    whole = definition_of(family)
    parameters = tuple(p for p in whole.parameters if p.name in chain.names)
    return Family(Definition(f"{tag} of {whole.name}", parameters, chain, ["inner", whole.recipe, tag]))


def part_family(family: BaseFamily, index: int) -> Family:
    """Return one part, as the join sees it."""
    join = join_of(family)
    assert join
    return _inner_family(family, join.parts[index].chain, f"part {join.labels[index]}")


def beyond_threshold(family: BaseFamily) -> Family | None:
    """Return the law of the time beyond a threshold of the whole, if there is one."""
    if (chain := _compound(family)) and chain.delayed:
        return _inner_family(family, replace(chain.beyond, support=POSITIVE), "the base")
    return None


def _at_join(xp: Namespace, chain: Compound, x: Array, values: Values) -> Array:
    """Return the position at which the parts see a time."""
    return chain.run(xp, chain.support.forward(xp, x)[0], values, slice(chain.junction))[0]


def log_shares(xp: Namespace, form: Form, x: Array, values: Values) -> list[Array]:
    """Return, for each part, the log probability that a failure at time ``x`` is its own."""
    assert isinstance(form, Compound) and form.join
    return form.join.log_shares(xp, _at_join(xp, form, x, values), values)


def log_shares_between(xp: Namespace, form: Form, low: Array, high: Array, values: Values) -> list[Array]:
    """Return, for each part, the log probability that a failure in (low, high] is its own.

    It is the mean of the part's share under the density, by a fixed Gauss rule, so that it can be compiled.
    The density's own integral uses the same rule: the shares then add up to 1, and errors partly cancel.
    If ``low`` is None, the interval reaches back to the start.
    """
    assert isinstance(form, Compound) and form.join
    join, onwards = form.join, slice(form.junction, None)
    end = _at_join(xp, form, high, values)
    span = HUGE if low is None else end - _at_join(xp, form, low, values)
    bend: Array = _BEND
    if join.support is not POSITIVE:  # positions have a unit, so take the bend from the law's own width
        odds, slope = form.odds.run(xp, end, values, onwards)
        bend = (4.0 + xp.softplus(odds)) * xp.exp(-xp.maximum(slope, -100.0))
    reach = span / (bend + span)
    densities, shares = [], []
    for node, weight in zip(*np.polynomial.legendre.leggauss(_NODES_FROM_START if low is None else _NODES)):
        u = reach * float(0.5 + 0.5 * node)
        z = end - bend * u / (1.0 - u)
        last, slope = form.run(xp, z, values, onwards)
        density = finite(xp, form.standard(xp, "logpdf", last, values, slope))
        densities.append(density + (float(np.log(weight)) - 2.0 * xp.log1p(-u)))
        shares.append(join.log_shares(xp, z, values))
    _, densities = relative(xp, densities)
    total = log_sum(xp, densities)
    return [log_sum(xp, [d + share for d, share in zip(densities, own)]) - total for own in zip(*shares)]
