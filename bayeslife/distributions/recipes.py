"""Read a recipe: rebuild its family, or describe it in words for ``help``.

A recipe is plain JSON, looked up in a closed table and never evaluated.
Recipes are part of the saved-fit format. An operation may be added here, but never changed or removed.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Callable
from functools import partial
from typing import Any

from ..numerics.arrays import NUMPY
from ..numerics.expressions.tracing import VARIABLE, Tree
from . import generators, pairs
from .base import BaseFamily, definition_of
from .baselines import BASELINES, CDFS
from .catalogue import CATALOGUE, CONSTRUCTIONS
from .composites import builders
from .custom import generated, user_baseline
from .definition import Recipe
from .flexible import piecewise, spline_at
from .names import GENERATORS
from .shifts import shifted, with_intercept

_ROOTS: dict[str, Callable[..., Any]] = {
    "catalogue": CATALOGUE.__getitem__,
    "baseline": BASELINES.__getitem__,
    "spline": spline_at,
    "piecewise": piecewise,
    "custom": partial(user_baseline, "custom"),
    "formula": partial(user_baseline, "formula"),
    "integral": partial(user_baseline, "integral"),
    "CompetingRisks": lambda parts: builders.CompetingRisks({label: rebuild(part) for label, part in parts}),
    "Mixture": lambda parts: builders.Mixture({label: rebuild(part) for label, part in parts}),
}
_ON_A_BASE: dict[str, Callable[..., Any]] = {
    "with_intercept": with_intercept,
    "shifted": shifted,
    "view": pairs.view,
    "Threshold": builders.Threshold,
    "keeping": builders.keeping,
    "generated": generated,
    "fix": lambda base, values: base.fix(**values),
    "rename": lambda base, name, order, names: base.rename(name, order=order, **names),
    "TX": lambda base, outer, link: generators.TX(rebuild(outer), link)(base),
    "OrderStatistic": generators.OrderStatistic,
    **GENERATORS,
    **{name: getattr(pairs, name) for name in ("ShockMinimum", "ShockMaximum", "BlockBasu")},
}


def rebuild(recipe: Recipe) -> Any:
    """Return the family that ``recipe`` describes."""
    operation, *args = recipe
    if operation in _ROOTS:
        return _ROOTS[operation](*args)
    if operation in ("ShockMinimum", "ShockMaximum"):  # older recipes keep a factor that is now dropped
        return pairs.shocks(operation, rebuild(args[0]), *args[1:])
    return _ON_A_BASE[operation](rebuild(args[0]), *args[1:])


_OPERATORS = {"add": ast.Add, "subtract": ast.Sub, "multiply": ast.Mult, "divide": ast.Div, "power": ast.Pow}
_SENTENCES = {
    "spline": "Royston and Parmar's model: the log cumulative {1} is a natural cubic spline in log time.",
    "piecewise": "A hazard that is constant between the cuts.",
    "CompetingRisks": "Competing risks, with S = S1 S2 ... A parameter ends in its cause's label.",
    "Mixture": "A mixture, with F = w1 F1 + w2 F2 + ... A parameter ends in its component's label.",
    "OrderStatistic": "Take failure number {1} among {2} independent units.",
    "keeping": "Keep only the parts {1}.",
    "view": "Take {1} of the pair.",
    "shifted": "Add {2} to the log of the {1}.",
    "with_intercept": "Multiply time by exp(Intercept).",
}
_QUADRATURE = (
    "It is integrated by quadrature: both tails are good to 1e-6, down to 1e-100, or a warning says so."
)
_NOTATION = "G is the cdf before a step, and O = G / (1 - G). A name that is taken gets the suffix _2."
_TEXT = """{name}: a family of {kind}.{source}

Construction
------------
{steps}

Parameters
----------
{parameters}

Usage
-----
law = {family}.freeze({values})
{family}({in_model})
bl.estimate(data, {family})

These give a NumPy law, a variable inside a pm.Model, and a fit; bl.fit gives a posterior.
.dist(...) is an unnamed PyMC variable, .fix(...) holds parameters at numbers, and .symbolic()
is the whole formula. help(bl.{cls}) lists the rest.
"""


def _expression(tree: Tree, variable: str) -> ast.expr:
    """Return a user's recorded formula as Python."""
    match tree:
        case ["multiply", -1.0, operand]:
            return ast.UnaryOp(ast.USub(), _expression(operand, variable))
        case [operator, left, right]:
            first, second = _expression(left, variable), _expression(right, variable)
            return ast.BinOp(first, _OPERATORS[operator](), second)
        case [function, operand]:
            return ast.Call(ast.Name(function), [_expression(operand, variable)], [])
    return ast.Name(variable if tree == VARIABLE else tree if isinstance(tree, str) else f"{tree:.12g}")


def _steps(recipe: Recipe) -> list[str]:
    """Return a sentence for each operation of a recipe, the first one applied first."""
    match recipe:
        case ["catalogue", name]:
            return _steps(CONSTRUCTIONS[name])
        case ["baseline", name]:
            return [f"{name}: F(x) = {CDFS[name]}"]
        case ["formula", name, *_, True, tree]:
            return [f"{name}: F(x) = {ast.unparse(_expression(tree, 'x'))}"]
        case ["formula" | "custom", name, *_, tree]:
            return [f"{name}: the cumulative hazard is H(x) = {ast.unparse(_expression(tree, 'x'))}"]
        case ["integral", name, *_, is_density, tree]:
            stated = f"the {'density' if is_density else 'hazard'} is {ast.unparse(_expression(tree, 'x'))}"
            return [f"{name}: {stated}", _QUADRATURE]
        case ["generated", base, name, *_, tree]:
            return [*_steps(base), f"Apply {name}: F = {ast.unparse(_expression(tree, 'G'))}"]
        case ["TX", base, outer, link]:
            head = f"Apply T-X: F = R({'O' if link == 'odds' else '-log(1 - G)'}), where R is the cdf of"
            return [*_steps(base), head, textwrap.indent("\n".join(_steps(outer)), "  ")]
        case ["fix", base, values]:
            return [*_steps(base), f"Fix {', '.join(f'{name} = {x:g}' for name, x in values.items())}."]
        case ["rename", base, _, _, names]:
            renamed = ", ".join(f"{old} to {new}" for old, new in names.items())
            return [*_steps(base), f"Rename {renamed}."] if names else _steps(base)
        case ["CompetingRisks" | "Mixture" as join, parts]:
            lines = [f"{label}:\n{textwrap.indent('\n'.join(_steps(part)), '  ')}" for label, part in parts]
            return [_SENTENCES[join], *(textwrap.indent(line, "  ") for line in lines)]
    operation, *args = recipe
    if operation in _SENTENCES:
        sentence = _SENTENCES[operation].format(*args)
    else:
        sentence = (inspect.getdoc(_ON_A_BASE[operation]) or operation).partition("\n\nParameters")[0]
    return [*_steps(args[0]), sentence.replace("\n\n", "\n")] if operation in _ON_A_BASE else [sentence]


def help_text(family: BaseFamily) -> str:
    """Return a family's docstring."""
    definition = definition_of(family)
    kind = "pairs of lifetimes" if isinstance(family, pairs.PairFamily) else "lifetimes"
    steps = _steps(definition.recipe)
    if re.search(r"\b[GO]\b|_G\b", " ".join(steps)):
        steps.append(_NOTATION)
    parameters, values = [], []
    for p in definition.parameters:
        role = definition.role_of(p.name)
        parameters.append(f"{p.name} : {p.constraint}, the {role}" if role else f"{p.name} : {p.constraint}")
        value = f"{p.constrain(NUMPY, 0.4):.3g}"
        values.append(f"{p.name}={value}" if p.name.isidentifier() else f"**{{{p.name!r}: {value}}}")
    return _TEXT.format(
        name=family.name,
        kind="whole lifetimes, from 0" if family.discrete else f"{kind} on {definition.support}",
        source=f"\n\nSource: {family.source}." if family.source else "",
        steps="\n".join(steps),
        parameters="\n".join(parameters) or "None.",
        family=f"bl.{family.name}" if definition.recipe[0] == "catalogue" else "family",
        values=", ".join(values),
        in_model=", ".join(['"life"', *values, "observed=data"]),
        cls=type(family).__name__,
    )
