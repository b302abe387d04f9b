"""Users' own baselines and generators, each from one formula."""

import importlib.util
import itertools
import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..flags import Flags, warn
from ..numerics.arrays import NUMPY, quiet
from ..numerics.expressions.tracing import Tree, trace
from . import domains
from .base import CALL_SIGNATURE, BaseFamily, Family, definition_of, names_parameters
from .chains.chain import Chain, Power, Step
from .chains.integrals import CheckedIntegral
from .chains.links import HAZARD, ODDS
from .chains.user_formula import CheckedFormula
from .composites.structure import steps_in
from .definition import Definition, Recipe
from .domains import Parameter
from .generators import continuous_base, fresh_name

Interval = tuple[float | None, float | None]
"""Two ends; None stands for an infinite one, as it must in JSON."""
Domain = list[Any]
"""A parameter's domain as it is stored: two such ends, and whether they are legal themselves."""
_COURSES = {
    "cumulative_hazard": ("a cumulative hazard", 0, "rise"),
    "cdf": ("a cdf", 0, "rise to 1"),
    "sf": ("a survival function", 1, "fall"),
}


def _ends(interval: Interval, what: str = "An interval") -> tuple[float, float]:
    try:
        lower, upper = interval
        ends = (-math.inf if lower is None else float(lower), math.inf if upper is None else float(upper))
    except (TypeError, ValueError):
        raise TypeError(
            f"{what} must be two numbers, such as (0, 1) or (1, np.inf); got {interval!r}. For a lower end "
            "that is a parameter, apply g.Threshold to the family."
        ) from None
    if not ends[0] < ends[1]:
        raise ValueError(f"{what} must have its lower end first; got {interval!r}.")
    return ends


def _stored(interval: Interval, what: str) -> list[float | None]:
    return [end if math.isfinite(end) else None for end in _ends(interval, what)]


def _domains(names: list[str], real: Sequence[str], bounds: Mapping[str, Interval] | None) -> list[Domain]:
    """Return each parameter's domain as it is stored."""
    real, bounds = [real] if isinstance(real, str) else list(real), dict(bounds or {})
    for option, keys in (("real", real), ("bounds", bounds)):
        if unknown := set(keys) - set(names):
            raise ValueError(f"{option} names {sorted(unknown)}, but the parameters are {names}.")
    if both := set(real) & set(bounds):
        raise ValueError(f"{sorted(both)} cannot be both real and bounded.")
    usual = {name: (None, None) if name in real else (0.0, None) for name in names}
    return [[*_stored(bounds.get(name, usual[name]), f"The bounds of {name}"), False] for name in names]


def _narrowed(checked: CheckedFormula) -> list[Domain]:
    """Return the domains, less what the formula itself rules out."""
    narrow = checked.formula.checkpoints and checked.starts_at_zero
    parameters = [checked.narrowed(j) if narrow else p for j, p in enumerate(checked.parameters)]
    return [[*_stored((p.lower, p.upper), p.name), p.closed] for p in parameters]


def _name(name: str | None, function: Callable[..., object]) -> str:
    return name or getattr(function, "__name__", "Custom").replace("<lambda>", "Custom")


@lru_cache(maxsize=256)
def _check(key: str, kind: type[CheckedFormula] = CheckedFormula) -> CheckedFormula:
    name, names, bounds, support, is_cdf, tree, guarded = json.loads(key)
    parameters = tuple(
        Parameter(key, *_ends((lower, upper)), closed=bool(closed))
        for key, (lower, upper, closed) in zip(names, bounds, strict=True)
    )
    parameters = tuple(domains.location(p.name) if p.real else p for p in parameters)
    return kind(name, parameters, _ends(support), is_cdf, tree, guarded)


def _formula_in(recipe: Recipe) -> CheckedFormula:
    """Return the checked formula that a recipe's outermost operation states."""
    match recipe:
        case ["custom", str(name), list(names), list(real), tree]:
            statement = [name, names, _domains(names, real, None), (0.0, None), False, tree, False]
        case ["formula", str(name), list(names), list(bounds), list(support), bool(is_cdf), tree]:
            statement = [name, names, bounds, support, is_cdf, tree, True]
        case ["integral", str(name), list(names), list(bounds), list(support), bool(is_density), tree]:
            return _check(
                json.dumps([name, names, bounds, support, is_density, tree, False]), CheckedIntegral
            )
        case ["generated", list(), str(name), list(names), list(bounds), tree]:
            statement = [name, names, bounds, (0.0, 1.0), True, tree, True]
        case _:
            raise ValueError("The recipe of a user's family is malformed.")
    return _check(json.dumps(statement))


def _formulas_of(family: BaseFamily) -> list[CheckedFormula]:
    steps = steps_in(definition_of(family).chain)
    return [step.map.source for step in steps if isinstance(step.map.source, CheckedFormula)]


def formula_flags(family: BaseFamily) -> Flags:
    """Return the reasons to doubt the users' formulas of which a family is built."""
    return {code: flag for checked in _formulas_of(family) for code, flag in checked.flags.items()}


def has_excluded_values(family: BaseFamily) -> bool:
    """Tell whether a user's formula is invalid at some parameters that lie within their domains."""
    return any(checked.formula.checkpoints for checked in _formulas_of(family))


def _accept(checked: CheckedFormula, what: str, course: str) -> None:
    """Refuse a formula that is not what it should be, and warn of one that is doubtful."""
    if not checked.starts_at_zero:
        raise ValueError(
            f"{checked.name} is not {what}: it must {course}. Check the formula, and the bounds= of its "
            "parameters, which are otherwise any positive numbers."
        )
    top = checked.plateaus
    if checked.is_cdf and np.ptp(top) < 1e-12:
        raise ValueError(f"{checked.name} is not {what}: it ends at {top[0]:.12g}, and must {course}.")
    warn(checked.flags)


# Baselines


def baseline(
    cumulative_hazard: Callable[..., object] | None = None,
    name: str | None = None,
    *,
    cdf: Callable[..., object] | None = None,
    sf: Callable[..., object] | None = None,
    hazard: Callable[..., object] | None = None,
    pdf: Callable[..., object] | None = None,
    real: Sequence[str] = (),
    bounds: Mapping[str, Interval] | None = None,
    support: Interval = (0.0, math.inf),
) -> Family:
    """Make a family from its cumulative hazard, cdf, survival function, hazard or density.

    The function is called once, on placeholders that record its arithmetic. The density, the quantile, the
    gradients and the way the parameters follow the unit of time are derived from that record, and a saved
    fit holds the record and no code. The record is rewritten so that it keeps its digits in both tails.

    Parameters
    ----------
    cumulative_hazard : callable, optional
        ``H(x, *parameters)``; its argument names become the parameter names. It may use arithmetic, NumPy's
        exponential, logarithmic, trigonometric and hyperbolic functions, and ``erf``, ``erfc``, ``ndtr``,
        ``expit``, ``gamma`` and ``gammaln`` of ``scipy.special``. If it levels off, a share never fails.
    name : str, optional
        The function's name by default.
    cdf, sf, hazard, pdf : callable, optional
        One of these, with the same arguments, in place of the cumulative hazard. A hazard or a density is
        integrated in closed form if SymPy is installed and one is found, and otherwise by quadrature.
    real : sequence of str
        Parameters that may be any real number.
    bounds : dict, optional
        Open intervals for other parameters, such as ``{"p": (0, 1), "k": (1, np.inf)}``. The rest are
        positive. Values at which the formula is not a law are excluded in any case, and a domain is narrowed
        if all those beyond 0, 1 or a like number are such.
    support : tuple of float
        The smallest and the largest possible time; either may be infinite.

    Warns
    -----
    TrustWarning
        If a tail is not good to six digits, or a cumulative hazard looks like a cdf.

    Examples
    --------
    >>> @bl.baseline
    ... def Chen(x, lam, beta):
    ...     return lam * np.expm1(x**beta)
    >>> Chen.parameter_names
    ('lam', 'beta')
    >>> HalfLogistic = bl.baseline(cdf=lambda x, s: np.tanh(x / (2 * s)), name="HalfLogistic")
    """
    given = {"cumulative_hazard": cumulative_hazard, "cdf": cdf, "sf": sf, "hazard": hazard, "pdf": pdf}
    functions = {kind: function for kind, function in given.items() if function is not None}
    if len(functions) != 1:
        raise TypeError("baseline needs either a cumulative hazard or cdf=, sf=, hazard= or pdf=: just one.")
    [(kind, function)] = functions.items()
    name, (names, tree) = _name(name, function), trace(function, "the time")
    stated, ends = _domains(names, real, bounds), _stored(support, "support")
    is_cdf = kind in ("cdf", "pdf")
    if kind == "sf":
        tree = ["multiply", -1.0, ["log", tree]]
    elif kind in ("hazard", "pdf"):
        integral = ["integral", name, names, stated, ends, is_cdf, tree]
        if (tree := _closed_form(integral)) is None:
            return user_baseline(*integral)
    allowed = _narrowed(_formula_in(["formula", name, names, stated, ends, is_cdf, tree]))
    recipe = ["formula", name, names, allowed, ends, is_cdf, tree]
    checked = _formula_in(recipe)
    where = f"at the lower end of its support, {domains.support_between(*checked.ends)},"
    what, start, course = _COURSES.get(kind, _COURSES["cdf" if is_cdf else "cumulative_hazard"])
    _accept(checked, what, f"start at {start} {where} and {course}")
    plain = not is_cdf and not bounds and ends == [0.0, None]
    if plain and allowed == stated and not checked.formula.checkpoints:
        return user_baseline("custom", name, names, [real] if isinstance(real, str) else list(real), tree)
    return user_baseline(*recipe)


def _closed_form(recipe: Recipe) -> Tree | None:
    """Check an ``"integral"`` recipe, and return its closed integral; None if quadrature must serve."""
    checked = _formula_in(recipe)
    assert isinstance(checked, CheckedIntegral)
    checked.require_law(everywhere=False)
    if importlib.util.find_spec("sympy"):
        from .symbolic.antiderivatives import closed_integral

        tree = closed_integral(checked.tree, checked.parameters, checked.ends[0])
        if tree is not None and checked.is_matched_by(_formula_in(["formula", *recipe[1:-1], tree])):
            return tree
    checked.require_quadrature()
    warn(checked.flags)
    return None


def user_baseline(*recipe: object) -> Family:
    """Return the family of a ``"formula"``, an ``"integral"`` or a ``"custom"`` recipe.

    The last is the short form, for a cumulative hazard of positive time that holds at all parameters.
    """
    checked = _formula_in([*recipe])
    with quiet():
        powers = _unit_powers(checked)
    parameters = tuple(
        replace(p, spread=domains.scale(p.name).spread) if power else p
        for p, power in zip(checked.parameters, powers)
    )
    if checked.ends == (-math.inf, math.inf):
        parameters = _with_lengths(checked, parameters, powers)
    step, support = Step(checked.map, checked.formula.names), domains.support_between(*checked.ends)
    chain = Chain((step,), ODDS if checked.is_cdf else HAZARD, support=support, powers=powers)
    return Family(Definition(checked.name, parameters, chain, [*recipe], "user-defined"))


def _with_lengths(
    checked: CheckedFormula, parameters: tuple[Parameter, ...], powers: tuple[Power, ...]
) -> tuple[Parameter, ...]:
    """Declare the location and the scale of a law on the real line, if it has both."""
    located = [i for i, power in enumerate(powers) if power]
    if len(located) != 1 or powers[located[0]] != 1.0 or not parameters[located[0]].real:
        return parameters
    [i], x, values = located, np.array([-0.9, 0.2, 0.6]), checked.valid[0]
    for j in (j for j, parameter in enumerate(parameters) if parameter.positive):
        stretched = values * np.where(np.isin(np.arange(values.size), [i, j]), 1.7, 1.0)
        with quiet():
            before, _ = checked.formula.forward(NUMPY, x, *values)
            after, _ = checked.formula.forward(NUMPY, 1.7 * x, *stretched)
        if np.abs(after - before).max() < max(1e-10, checked.map.error):
            lengths = {i: domains.place(parameters[i].name), j: domains.width(parameters[j].name)}
            return tuple(lengths.get(k, parameter) for k, parameter in enumerate(parameters))
    return parameters


def _unit_powers(checked: CheckedFormula) -> tuple[Power, ...]:
    """Find powers p with H(c x; c^p parameters) = H(x; parameters), or zeros if there are none.

    Failing plain numbers, one power may be another parameter, as that of lam is in lam x^beta.
    """
    parameters, forward, log_c = checked.parameters, checked.formula.forward, 0.37
    count, z = len(parameters), np.array([[-1.3], [-0.2], [0.6]])
    values = checked.valid[0] if len(checked.valid) else np.ones(count)
    tried = 6 if count <= 5 else 3 if count <= 9 else 1  # fewer powers, as their combinations multiply
    numbers = (0.0, 1.0, -1.0, -2.0, -3.0, 2.0)[:tried]
    movable = [p.real or p.positive for p in parameters]
    options: list[tuple[Power, ...]] = list(itertools.product(*(numbers if m else (0.0,) for m in movable)))
    for (own, other), sign in itertools.product(itertools.permutations(range(count), 2), (1.0, -1.0)):
        if movable[own]:
            options.append(tuple((sign, other) if i == own else 0.0 for i in range(count)))
    powers = np.array([[p[0] * values[p[1]] if isinstance(p, tuple) else p for p in row] for row in options])
    moved = [
        value + power * log_c if parameter.real else value * np.exp(power * log_c)
        for value, power, parameter in zip(values, powers.T, parameters)
    ]
    gaps = np.abs(forward(NUMPY, z + log_c, *moved)[0] - forward(NUMPY, z, *values)[0]).max(axis=0)
    return options[np.argmax(gaps < max(1e-10, checked.map.error))]


# Generators


@dataclass(frozen=True, repr=False)
class Generator:
    """A user's generator, from `generator`. Call it on a family.

    Attributes
    ----------
    name : str
    parameter_names : tuple of str
    """

    name: str
    parameter_names: tuple[str, ...]
    _bounds: list[Domain]
    _tree: Tree

    @names_parameters(default=None)
    def __call__(self, base: Family | str, *args: float | None, **fixed: float | None) -> Family:
        """Return the generated family, whose new parameters come first.

        Parameters
        ----------
        base : Family or str
        *args, **fixed : float
            Numbers fix the generator's parameters; by default they are free.
        """
        names = self.parameter_names
        if len(args) > len(names) or set(fixed) - set(names[len(args) :]):
            raise TypeError(f"{self!r} can fix only {', '.join(names) or 'nothing'}, each once.")
        family = generated(base, self.name, list(names), self._bounds, self._tree)
        own, given = dict(zip(names, family.parameter_names)), dict(zip(names, args)) | fixed
        return family.fix(**{own[name]: value for name, value in given.items() if value is not None})

    __signature__ = CALL_SIGNATURE

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(('base', *self.parameter_names))})"


def generator(
    transform: Callable[..., object],
    name: str | None = None,
    *,
    real: Sequence[str] = (),
    bounds: Mapping[str, Interval] | None = None,
) -> Generator:
    """Make a generator from a map of the cdf. It is used like those of ``bayeslife.generators``.

    Parameters
    ----------
    transform : callable
        ``T(G, *parameters)``, the new cdf in terms of the base's, rising from 0 at G = 0 to 1 at G = 1. It
        is recorded and rewritten as in `baseline`. Where it is 0/0, it takes its limit.
    name : str, optional
        The function's name by default.
    real, bounds
        The domains of parameters that are not just positive, as in `baseline`.

    Warns
    -----
    TrustWarning
        If digits are lost in a tail.

    Examples
    --------
    >>> AlphaPower = bl.generator(lambda G, a: (a**G - 1) / (a - 1), name="AlphaPower")
    >>> AlphaPower(bl.Weibull)
    AlphaPower(Weibull)(a, alpha, beta)
    """
    name, (names, tree) = _name(name, transform), trace(transform, "the base's cdf")
    allowed = _narrowed(_formula_in(["generated", [], name, names, _domains(names, real, bounds), tree]))
    checked = _formula_in(["generated", [], name, names, allowed, tree])
    _accept(checked, "a map of cdfs", "rise from 0 at G = 0 to 1 at G = 1")
    return Generator(name, tuple(names), allowed, tree)


def generated(base: Family | str, name: str, names: list[str], bounds: list[Domain], tree: Tree) -> Family:
    """Return the family of a ``"generated"`` recipe."""
    inner = continuous_base(base, name)
    recipe = ["generated", inner.recipe, name, names, bounds, tree]
    checked, taken = _formula_in(recipe), list(inner.parameter_names)
    own: list[Parameter] = []
    for parameter in checked.parameters:
        others = [*taken, *(p.name for p in own), *(key for key in names if key != parameter.name)]
        name_here = fresh_name(parameter.name, others)
        usual = parameter == Parameter(parameter.name)
        own.append(domains.factor(name_here) if usual else replace(parameter, name=name_here))
    chain = inner.chain.to(ODDS).then(checked.map, *(parameter.name for parameter in own))
    parameters = (*own, *inner.parameters)
    return Family(Definition(f"{name}({inner.name})", parameters, chain, recipe, "user-defined"))
