"""One factor of a formula, such as ``np.log(load / 2)``, read into a tree of our own.

Python's parser reads the text, but nothing is ever compiled or run. A tree can hold only the nodes below,
and only the functions in ``transforms.py``, so whatever is not understood is refused here.
"""

import ast
import re
import unicodedata
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace

from ... import _spelling
from ..._errors import without_warning
from ..._text import suggest
from .transforms import CONSTANTS, CONTRASTS, OFFSETS, ROW_WISE, WITH_OPTIONS

_DEEPEST = 100
_TEXT_OR_BACKTICKS = re.compile(r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|(`[^`]*`)""", re.DOTALL)
_SYMBOLS: dict[type[ast.AST], str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%"},
    **{ast.Pow: "**", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"},
    **{ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="},
    **{ast.USub: "negative", ast.UAdd: "positive", ast.Not: "not", ast.Invert: "not"},
}
_USE_FACTOR = "Write C(column) for a factor."
_USE_SPLINE = "Write cr(column, df=3, constraints='center') for a natural spline."
_HABITS_FROM_R = {
    **dict.fromkeys(["factor", "as.factor"], _USE_FACTOR),
    **dict.fromkeys(["ns", "pspline", "rcs", "s"], _USE_SPLINE),
    "strata": "Write C(column), and give a parameter such as the shape a formula of its own.",
    "relevel": "Write C(column, Treatment('level')) to choose the reference level.",
    "Surv": "Give the times and events as the data, bl.Lifetimes(time, event).",
}

type Option = Node | Contrast | tuple[Option, ...] | None  # a node here holds no column
type Node = Column | Constant | Operation | Transform


@dataclass(frozen=True)
class Column:
    """A column of the covariates."""

    name: Hashable


@dataclass(frozen=True)
class Constant:
    """A number, a truth value or a level."""

    value: bool | int | float | str


@dataclass(frozen=True)
class Operation:
    """An operator's symbol, or a name in `ROW_WISE`, applied to each row by itself."""

    name: str
    operands: tuple[Node, ...]


@dataclass(frozen=True)
class Transform:
    """A name in `WITH_OPTIONS`, applied to one column. Its options cannot depend on the rows."""

    name: str
    operand: Node
    options: tuple[Option, ...] = ()
    keywords: tuple[tuple[str, Option], ...] = ()


@dataclass(frozen=True)
class Contrast:
    """A name in `CONTRASTS` with its options: how ``C`` codes the levels."""

    name: str
    options: tuple[Option, ...] = ()
    keywords: tuple[tuple[str, Option], ...] = ()


def walk(node: Node) -> Iterator[Node]:
    """Yield a node and all below it."""
    yield node
    if isinstance(node, Operation):
        for operand in node.operands:
            yield from walk(operand)
    elif isinstance(node, Transform):
        yield from walk(node.operand)


def read_expression(text: str) -> tuple[str, Node]:
    """Return the standard spelling of an expression, which names its coefficients, and its tree."""
    syntax = _python_syntax(text)
    tree = _node(syntax)
    for node in [*walk(tree)][1:]:
        if isinstance(node, Transform) and node.name in OFFSETS:
            raise ValueError(f"{node.name}() must be a term of its own, not a part of {text!r}.")
    return ast.unparse(syntax).replace("\n", " "), tree


def _python_syntax(text: str) -> ast.expr:
    """Parse text in which names may stand in backticks. Such a name keeps its backticks in the result."""
    prefix, quoted = "_quoted", dict[str, str]()
    while prefix in unicodedata.normalize("NFKC", text):  # as Python normalises names
        prefix += "_"

    def placeholder(match: re.Match[str]) -> str:
        if match[1]:
            return match[1]
        name = f"{prefix}{len(quoted)}"
        quoted[name] = match[2]
        return f" {name} "

    try:
        with without_warning("", "<formula>"):  # any is about Python code, which this is not
            syntax = ast.parse(_TEXT_OR_BACKTICKS.sub(placeholder, text).strip(), "<formula>", "eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(
            f"{text!r} in the formula cannot be read. A column whose name is not a plain word goes in "
            "backticks, as in log(`dose in mg`)."
        ) from None
    level: list[ast.AST] = [syntax]
    for _ in range(_DEEPEST):
        for node in level:
            if isinstance(node, ast.Name):
                node.id = quoted.get(node.id, node.id)
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    if level:
        raise ValueError("The formula is nested too deeply. Compute the term as a column of the covariates.")
    return syntax


def _refusal(syntax: ast.AST, advice: str = "") -> ValueError:
    return ValueError(
        "A formula may hold arithmetic, comparisons and functions such as C, I, log, scale, poly, bs and "
        f"arrhenius, but not {ast.unparse(syntax)!r}. {advice or 'Compute it as a column of the covariates.'}"
    )


def _dotted(syntax: ast.expr) -> str:
    """Return a name such as ``np.log``; nothing if the syntax is anything else."""
    if isinstance(syntax, ast.Attribute):
        owner = _dotted(syntax.value)
        return owner and f"{owner}.{syntax.attr}"
    return syntax.id if isinstance(syntax, ast.Name) else ""


def _node(syntax: ast.expr) -> Node:
    match syntax:
        case ast.Name(id=name):
            return Column(name[1:-1] if name.startswith("`") else name)
        case ast.Constant(value=bool() | int() | float() | str() as value):
            return Constant(value)
        case ast.Attribute() if name := _dotted(syntax):
            if name in CONSTANTS:
                return Constant(CONSTANTS[name])
            raise _refusal(syntax, f"If that is a column, put its name in backticks: `{name}`.")
        case ast.UnaryOp(op=operator, operand=operand):
            return Operation(_SYMBOLS[type(operator)], (_node(operand),))
        case ast.BinOp(op=ast.BitXor(), right=ast.Constant() | ast.UnaryOp(operand=ast.Constant())):
            raise _refusal(syntax, "Write a power with two stars, as in I(x**2).")
        case ast.BinOp(left, symbol, right) | ast.Compare(left, [symbol], [right]) if (
            type(symbol) in _SYMBOLS
        ):
            return Operation(_SYMBOLS[type(symbol)], (_node(left), _node(right)))
        case ast.BoolOp() | ast.Compare():
            raise _refusal(syntax, "Join comparisons in brackets with & or |, as in I((x > 1) & (x < 3)).")
        case ast.Call():
            return _call(syntax)
    raise _refusal(syntax)


def _call(call: ast.Call) -> Node:
    name = _dotted(call.func)
    if name in ("arrhenius", "eyring") and "unit" in [keyword.arg for keyword in call.keywords]:
        return _in_stated_unit(call)
    if name == "offset" and (len(call.args) != 1 or call.keywords):
        raise _refusal(call, "offset takes one argument.")
    if name in WITH_OPTIONS:
        return _transform(name, call)
    if name in ("frailty", "cluster"):
        group = _spelling.Option("group", "column")
        raise _refusal(call, f"Pass {group} beside the formula for an effect of each group.")
    if name not in (*ROW_WISE, "I", "Q"):
        near = suggest(name, [*ROW_WISE, *WITH_OPTIONS]).strip()
        raise _refusal(call, _HABITS_FROM_R.get(name, near))
    count = ROW_WISE[name][1] if name in ROW_WISE else 1
    if len(call.args) != count or call.keywords:
        raise _refusal(call, f"{name} takes {'one argument' if count == 1 else 'two arguments'}.")
    operands = tuple(_node(argument) for argument in call.args)
    if name == "Q":
        if not isinstance(operands[0], Constant):
            raise _refusal(call, "Q takes a column's name in quotes.")
        return Column(operands[0].value)
    return operands[0] if name == "I" else Operation(name, operands)


def _in_stated_unit(call: ast.Call) -> Node:
    """Return the tree of a law of temperature that has a ``unit=``, with the conversion inside it."""
    unit, *_ = (ast.unparse(keyword.value).lower() for keyword in call.keywords if keyword.arg == "unit")
    if unit not in ("'k'", "'kelvin'", "'c'", "'celsius'"):
        raise _refusal(call, "The unit is 'K' or 'C'.")
    convert = f"from {unit[1].upper()}"
    law = _call(
        ast.Call(call.func, call.args, [keyword for keyword in call.keywords if keyword.arg != "unit"])
    )
    if isinstance(law, Transform):
        return replace(law, operand=Operation(convert, (law.operand,)))
    return Operation("arrhenius", (Operation(convert, (_node(call.args[0]),)),))


def _transform(name: str, call: ast.Call) -> Transform:
    named = [keyword for keyword in call.keywords if keyword.arg in ("x", "data", "celsius")]
    arguments = [keyword.value for keyword in named] + call.args
    if not arguments:
        raise _refusal(call, f"{name} takes a column first.")
    keywords = _keywords([keyword for keyword in call.keywords if keyword not in named])
    return Transform(name, _node(arguments[0]), tuple(map(_option, arguments[1:])), keywords)


def _keywords(keywords: list[ast.keyword]) -> tuple[tuple[str, Option], ...]:
    for keyword in keywords:
        if keyword.arg is None or keyword.arg.startswith("_"):
            raise _refusal(keyword, "There is no such option.")
    return tuple((str(keyword.arg), _option(keyword.value)) for keyword in keywords)


def _option(syntax: ast.expr) -> Option:
    match syntax:
        case ast.Constant(value=None):
            return None
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return tuple(map(_option, items))
        case ast.Name() | ast.Attribute() if _dotted(syntax) in CONTRASTS:
            return Contrast(_dotted(syntax))
        case ast.Call(func=function) if _dotted(function) in CONTRASTS:
            return Contrast(_dotted(function), tuple(map(_option, syntax.args)), _keywords(syntax.keywords))
    tree = _node(syntax)
    if any(isinstance(node, Column | Transform) for node in walk(tree)):
        raise _refusal(syntax, "An option must be a number, a level in quotes, or a list of those.")
    return tree
