"""The text of a formula, read into terms and the trees of their factors.

formulaic expands ``a * b`` and the like, but it sees only placeholders for the factors and never their text.
"""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

from ..._spelling import Action, Option
from .expressions import Column, Node, Operation, Transform, read_expression, walk
from .transforms import OFFSETS

if TYPE_CHECKING:
    from formulaic import SimpleFormula
    from formulaic.parser.types import ASTNode, Term, Token

MOST_COLUMNS = 5000
_HIGHEST_ORDER = 8
_LONGEST = 50_000


@dataclass(frozen=True)
class Formula:
    """A formula that has been read and checked."""

    terms: "SimpleFormula"  # the intercept and the others; each factor is a number, or a key of ``factors``
    factors: dict[str, Node]  # the tree of each factor, under the spelling that names its coefficients
    idle_power: bool  # whether a single term is raised to a power, as in ``x**2``, which leaves it as it was

    @property
    def columns(self) -> list[Hashable]:
        """The columns of the covariates that the formula uses."""
        nodes = (node for tree in self.factors.values() for node in walk(tree))
        return list(dict.fromkeys(node.name for node in nodes if isinstance(node, Column)))

    @property
    def with_offsets(self) -> dict[str, Transform]:
        """The factors that add something without a coefficient, as ``offset`` and ``eyring`` do."""
        transforms = {name: tree for name, tree in self.factors.items() if isinstance(tree, Transform)}
        return {name: tree for name, tree in transforms.items() if tree.name in OFFSETS}

    def calls(self, *names: str) -> list[Operation | Transform]:
        """Return every use of some functions."""
        nodes = (node for tree in self.factors.values() for node in walk(tree))
        return [node for node in nodes if isinstance(node, Operation | Transform) and node.name in names]

    def stands_alone(self, factor: str) -> bool:
        """Whether a factor is a term by itself, and not only a part of interactions."""
        return any([part.expr for part in term.factors] == [factor] for term in self.terms)


def parse(formula: str) -> Formula:
    """Read the right-hand side of a formula. It may have come from a file that is not to be trusted."""
    if not isinstance(formula, str):
        raise ValueError(
            f"Give the right-hand side of a formula as text, such as 'age + C(arm)'; got {formula!r}."
        )
    if len(formula) > _LONGEST:
        raise ValueError(f"The formula is too long: it has more than {_LONGEST:,} characters.")
    return _parse(formula)


@lru_cache(maxsize=64)
def _parse(formula: str) -> Formula:
    from formulaic import SimpleFormula
    from formulaic.errors import FormulaicError
    from formulaic.parser.algos import tokenize
    from formulaic.parser.types import Factor, Term

    text = formula.strip().removeprefix("~")
    try:
        tokens = list(tokenize(text))
        _check_operators(text, tokens)
        skeleton, placeholders = _mask(tokens)
        expanded, idle_power = _expand(formula, skeleton)
    except FormulaicError as error:
        cause = re.sub(r"`factor(\d+)`", "a term", str(error).splitlines()[0])
        raise ValueError(
            f"The formula {formula!r} cannot be read: {cause} Join terms with +, and put a name that is not "
            "a plain word in backticks, as in `dose in mg`."
        ) from None
    terms, factors = [], {}
    for term in expanded:
        parts = []
        for part in term.factors:
            if part.expr in placeholders:
                name, factors[name] = placeholders[part.expr]
                part = Factor(name, eval_method="lookup")
            parts.append(part)
        terms.append(Term(parts))
    if not terms or str(terms[0]) != "1":
        raise ValueError(f"The intercept belongs to the family and cannot be removed from {formula!r}.")
    for name, tree in placeholders.values():
        if isinstance(tree, Transform) and tree.name == "offset":
            terms = _without_offset(name, terms)
    return Formula(SimpleFormula(terms), factors, idle_power)


def _without_offset(name: str, terms: "list[Term]") -> "list[Term]":
    """Take out the term of an offset, which makes no column."""
    own = [term for term in terms if name in [part.expr for part in term.factors]]
    if [len(term.factors) for term in own] != [1]:
        raise ValueError(f"{name} must be added as a term of its own. Put any sign or factor inside it.")
    return [term for term in terms if term not in own]


def _check_operators(text: str, tokens: "list[Token]") -> None:
    """Refuse what other packages write in formulas, and say what takes its place."""
    for token in tokens:
        if token.kind.value == "operator" and "~" in token.token:
            right = text[text.index("~", token.source_start) + 1 :].strip()
            raise ValueError(
                f"Give only the right-hand side of the formula: {Option('formula', right)}. The times and "
                "events are the data, as in bl.Lifetimes(time, event)."
            )
    for token, following in zip(tokens, [*tokens[1:], None]):
        if token.kind.value == "operator" and "|" in token.token:
            group = following.token if following else "site"
            raise ValueError(
                "An effect for each group is not written with | in the formula. Pass "
                f"{Action('group_column', group)} beside it, which gives each group an intercept of its own."
            )


def _mask(tokens: "list[Token]") -> tuple[str, dict[str, tuple[str, Node]]]:
    """Return the formula with a placeholder for each factor, and the spelling and the tree behind each."""
    words, placeholders, trees = [], dict[str, str](), dict[str, Node]()
    for token in tokens:
        kind, word = token.kind.value, token.token
        if kind in ("name", "python"):
            name, tree = read_expression(word) if kind == "python" else (word, Column(word))
            if trees.setdefault(name, tree) != tree or name == "Intercept" or _is_number(name):
                raise ValueError(f"The column {name!r} has the name of another term. Rename it.")
            word = placeholders.setdefault(name, f"factor{len(placeholders)}")
        elif kind == "operator" and word == "in":
            word = "%in%"
        elif not (_is_number(word) or re.fullmatch(r"[-+*/:^()\[\]]+", word)):
            raise ValueError(
                f"{word!r} has no meaning between the terms of a formula. Name each column, and put "
                "arithmetic and comparisons inside I(), as in age + I(dose > 2)."
            )
        words.append(word)
    return " ".join(words), {word: (name, trees[name]) for name, word in placeholders.items()}


def _is_number(word: str) -> bool:
    return re.fullmatch(r"0|[1-9][0-9]{0,15}|[0-9]*\.[0-9]+|[0-9]+\.", word) is not None


def _expand(formula: str, skeleton: str) -> "tuple[SimpleFormula, bool]":
    """Return the terms of a masked formula, and whether a power in it is idle."""
    import formulaic
    from formulaic.parser import DefaultFormulaParser

    try:
        count, idle_power = _count_terms(DefaultFormulaParser().get_ast(skeleton))
        terms = formulaic.Formula(skeleton) if count <= MOST_COLUMNS else None
    except (TypeError, AttributeError, IndexError, StopIteration, RuntimeError):  # formulaic's, on nonsense
        raise ValueError(f"The formula {formula!r} cannot be read: an operator lacks a term.") from None
    if terms is None or any(len(term.factors) > _HIGHEST_ORDER for term in terms):
        raise ValueError(
            f"The formula {formula!r} has too many interactions. It may expand to {MOST_COLUMNS:,} terms "
            f"of up to {_HIGHEST_ORDER} factors."
        )
    return terms, idle_power


def _count_terms(root: "ASTNode") -> tuple[int, bool]:
    """Bound the terms made in expanding formulaic's tree, without making them; and spot an idle power."""
    nodes = [root]
    for node in nodes:
        nodes.extend(getattr(node, "args", ()))
    counts, idle_power = dict.fromkeys(map(id, nodes), 1), False
    for node in reversed([node for node in nodes if hasattr(node, "args")]):
        symbol, sizes = node.operator.symbol, [counts[id(part)] for part in node.args]
        count = sum(sizes)
        if symbol == ":":
            count = sizes[0] * sizes[1]
        elif symbol == "*":
            count += sizes[0] * sizes[1]
        elif symbol in ("**", "^"):
            exponent = getattr(node.args[1], "token", "")
            if not re.fullmatch(f"[1-{_HIGHEST_ORDER}]", exponent):
                raise ValueError(
                    f"Outside I(), a power is the order of interactions, from 1 to {_HIGHEST_ORDER}. For the "
                    "power of a column write I(x**0.5)."
                )
            count, idle_power = sizes[0] ** int(exponent), idle_power or sizes[0] == 1
        counts[id(node)] = min(count, MOST_COLUMNS + 1)
    return counts[id(root)], idle_power
