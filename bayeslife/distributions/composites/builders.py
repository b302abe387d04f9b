"""The generators that make a family of parts, or give one a threshold."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from ..._text import as_label, listing, suggest
from .. import domains
from ..base import Family, definition_of
from ..chains.chain import Step
from ..definition import Definition
from ..domains import Parameter
from ..generators import continuous_base, fresh_name
from .compound import THRESHOLD, Compound, with_steps
from .joins import CompetingJoin, Join, MixtureJoin, Part

Families = Sequence[Family | str] | Mapping[str, Family | str]


def _labelled(families: Families, user: str) -> dict[str, Definition]:
    """Return the families by label; those of a list are numbered from 1."""
    if isinstance(families, str | Family) or not isinstance(families, Iterable):
        example = "[bl.Weibull, bl.Gamma]"
        raise TypeError(f"{user} takes a list or a dict of families, such as {example}; got {families!r}.")
    pairs = list(families.items() if isinstance(families, Mapping) else enumerate(families, 1))
    labelled = {as_label(label): continuous_base(family, user) for label, family in pairs}
    if len(labelled) < len(pairs) or "" in labelled:
        raise ValueError(f"The labels of {user} must be distinct, and none may be empty.")
    if len(labelled) < 2:
        raise ValueError(f"{user} needs at least two families; got {len(labelled)}.")
    return labelled


def _inherited(family: Definition, suffix: str = "") -> list[Parameter]:
    """Return a family's parameters for use in a composite, where each still knows its role."""
    roles = {name: role + suffix for role, name in family.roles.items()}
    return [replace(p, name=p.name + suffix, role=roles.get(p.name, "")) for p in family.parameters]


def _sticks(labels: list[str], taken: list[str]) -> list[Parameter]:
    """Return the parameters of a mixture's weights. Their beta priors make all weights equally likely."""
    sticks = []
    for i, label in enumerate(labels[:-1]):
        name, later = fresh_name(f"{'share' if i else 'weight'}_{label}", taken), len(labels) - 1 - i
        sticks.append(Parameter(name, 0.0, 1.0, prior=("Beta", 1.0, float(later)) if later > 1 else None))
    return sticks


def _joined(user: str, kind: type[Join], families: Families) -> Family:
    """Return the family with these parts, whose parameters take their labels as suffixes."""
    labelled, parts, parameters = _labelled(families, user), [], []
    for label, family in labelled.items():
        suffixed = {name: f"{name}_{label}" for name in family.parameter_names}
        parts.append(Part(label, family.chain.substitute(suffixed), family.key, tuple(suffixed.values())))
        parameters += _inherited(family, f"_{label}")
    support = parts[0].chain.support
    if any(part.chain.support is not support for part in parts):
        support = domains.POSITIVE if all(part.chain.support.lower >= 0 for part in parts) else domains.REAL
    sticks = _sticks(list(labelled), [p.name for p in parameters]) if kind is MixtureJoin else []
    join = kind(tuple(parts), support, tuple(stick.name for stick in sticks))
    parameters += sticks
    names = [parameter.name for parameter in parameters]
    if clash := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"With these labels, two parameters of {user} are named {clash[0]}. Choose others.")
    numbered = list(labelled) == [str(i + 1) for i in range(len(labelled))]
    shown = (family.name if numbered else f"{label}={family.name}" for label, family in labelled.items())
    recipe = [user, [[label, family.recipe] for label, family in labelled.items()]]
    chain = Compound((join.step,), join.link, support=join.support)
    return Family(Definition(f"{user}({', '.join(shown)})", tuple(parameters), chain, recipe))


def CompetingRisks(causes: Families) -> Family:
    """Let independent causes of failure compete: S = S1 S2 ..., and the first to strike is the cause.

    Each parameter takes its cause's label as a suffix, as in ``alpha_wear``. In the data, the cause of a
    failure may be known, or masked. A formula gives each cause coefficients of its own, such as
    ``hazard_wear~load``; a target such as ``"hazard_wear"`` names one cause.

    Parameters
    ----------
    causes : dict or list of families
        The labels of a dict are those of ``Lifetimes(cause=...)``. A list serves if no cause is known: its
        labels are 1, 2, ..., and causes of one family are then reported in the order of their medians.

    Examples
    --------
    >>> g.CompetingRisks({"wear": bl.Weibull, "shock": bl.Exponential}).parameter_names
    ('alpha_wear', 'beta_wear', 'lam_shock')
    """
    return _joined("CompetingRisks", CompetingJoin, causes)


def Mixture(components: Families) -> Family:
    """Mix subpopulations: F = w1 F1 + w2 F2 + ...

    Each parameter takes its component's label as a suffix. ``weight_1`` is the weight of the first
    component. With three or more, ``share_2`` is the second's share of what the first leaves, and so on;
    ``law.weights()`` gives the plain weights. By default all sets of weights are equally likely.

    Components of one family are reported in the order of their medians, unless priors tell them apart.

    Parameters
    ----------
    components : list or dict of families
        The labels of a list are 1, 2, ...

    Examples
    --------
    >>> g.Mixture([bl.Weibull, bl.Weibull]).parameter_names
    ('alpha_1', 'beta_1', 'alpha_2', 'beta_2', 'weight_1')
    """
    return _joined("Mixture", MixtureJoin, components)


def Threshold(base: Family | str, threshold: float | None = None) -> Family:
    """Add a time before which no unit fails: F(x) = G(x - threshold), for threshold >= 0.

    Covariates on time stretch the threshold too. For one that all units share, put them on the base's scale.

    Parameters
    ----------
    base : Family or str
        A family on the positive half line.
    threshold : float, optional
        A number fixes the parameter; by default it is free.
    """
    inner = continuous_base(base, "Threshold", positive=True)
    own = Parameter(fresh_name("threshold", inner.parameter_names), closed=True, centre=-1.0)
    chain = with_steps(inner.chain, (Step(THRESHOLD, (own.name,)), *inner.chain.steps))
    parameters = (*_inherited(inner), own)
    free = Definition(f"Threshold({inner.name})", parameters, chain, ["Threshold", inner.recipe])
    return Family(free if threshold is None else free.fix({own.name: threshold}))


def parts_of(family: Family, user: str) -> tuple[Compound, Join]:
    """Return the chain and the join of a family that has parts, or say that ``user`` needs one."""
    chain = definition_of(family).chain
    if not isinstance(chain, Compound) or chain.join is None:
        raise TypeError(
            f"{user} needs a family from g.CompetingRisks or g.Mixture, and {family.name} has no parts."
        )
    return chain, chain.join


def known_labels(family: Family, join: Join, given: Iterable[object]) -> list[str]:
    """Return labels as text, or say which one the family lacks."""
    labels = [as_label(label) for label in given]
    for label in labels:
        if label not in join.labels:
            hint, known = suggest(label, join.labels), listing(join.labels, 20)
            raise ValueError(f"{family.name} has no part {label!r}.{hint} It has {known}.")
    return labels


def keeping(family: Family, labels: list[str]) -> Family:
    """Return the family that is left if only some causes act, or if only one component has weight."""
    chain, join = parts_of(family, "Removing a part")
    kept = tuple(part for part in join.parts if part.label in known_labels(family, join, labels))
    if len(kept) != 1 and not (kept and isinstance(join, CompetingJoin)):
        raise ValueError(f"At least one cause of {family.name}, or exactly one component, must remain.")
    form = chain.alone(kept[0]) if len(kept) == 1 else chain.with_parts(*kept)
    whole = definition_of(family)
    name, recipe = f"{whole.name}[only {', '.join(labels)}]", ["keeping", whole.recipe, labels]
    parameters = tuple(p for p in whole.parameters if p.name in form.names)
    return Family(replace(whole, name=name, parameters=parameters, chain=form, recipe=recipe))
