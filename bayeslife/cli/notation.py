"""Families, laws and priors as users type them: ``Name(1, key=2)``. Nothing is evaluated as code."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Iterable, Sequence
from typing import Any

from .. import generators
from .._text import check_whole, suggest
from ..bayes.priors.prior import IMPROPER, KINDS, Prior, between, make
from ..data.containers import Data
from ..distributions.base import BaseFamily
from ..distributions.catalogue import family as look_up
from ..distributions.flexible import piecewise
from ..laws.paired import PairLaw
from ..laws.single import Law
from ..model.knots import spline
from ..studies.simulation import censoring as plans
from .options import UsageError, number

_GENERATORS = {name.lower(): getattr(generators, name) for name in generators.__all__}
_SIGNATURES = {name: arguments.split() for name, (arguments, _) in KINDS.items()}
_SIGNATURES |= {name: [] for name in IMPROPER}
_SIGNATURES |= {"between": ["lower", "upper", "probability"], "Truncated": ["lower", "upper"]}
_UNBOUNDED = {"lower": -math.inf, "upper": math.inf}
_DEFAULTS = {"between": {"probability": 0.9}, "Wald": {"alpha": 0.0}}
_DEFAULTS |= dict.fromkeys(["TruncatedNormal", "Truncated"], _UNBOUNDED)
_BRACKETS = {"(": 1, "[": 1, ")": -1, "]": -1}
_MAX_DEPTH = 12  # of brackets


def split(text: str, marks: str = ",") -> list[str]:
    """Split at the marks that lie outside brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += _BRACKETS.get(character, 0)
        if not 0 <= depth <= _MAX_DEPTH:
            break
        if character in marks and not depth:
            parts.append("")
        else:
            parts[-1] += character
    if depth:
        raise UsageError(f"The brackets in {text!r} do not match. Quote the whole argument in the shell.")
    return [part.strip() for part in parts if part.strip()]


def _call(text: str) -> tuple[str, list[str]]:
    """Split ``Name(a, b)`` into the name and its arguments."""
    match = re.fullmatch(r"\s*([^()]+?)\s*(?:\((.*)\))?\s*", text, re.DOTALL)
    if not match:
        raise UsageError(f"{text!r} cannot be read. Write a name, then any numbers in brackets: Gamma(2, 1).")
    return match[1], split(match[2] or "")


def _bind(owner: str, names: Sequence[str], arguments: Iterable[str]) -> dict[str, float]:
    """Return numbers by name, from arguments that are given in order or as ``name=number``."""
    values: dict[str, float] = {}
    takes = f"{owner} takes {', '.join(names) or 'no numbers'}"
    for i, argument in enumerate(arguments):
        name, _, text = (part.strip() for part in argument.rpartition("="))
        if not name and i >= len(names):
            raise UsageError(f"{takes}, so {argument!r} is one too many.")
        name = name or names[i]
        if name not in names:
            raise UsageError(f"{takes}, not {name!r}.{suggest(name, names)}")
        if name in values:
            raise UsageError(f"{takes}, and {name} is given twice.")
        try:
            values[name] = float(text)
        except ValueError:
            values[name] = math.nan
        if math.isnan(values[name]) or (math.isinf(values[name]) and name not in _UNBOUNDED):
            raise UsageError(f"{name} of {owner} must be a plain number; got {text!r}.")
    return values


def _composite(name: str, arguments: Sequence[str], data: Data | None) -> tuple[BaseFamily, list[str]]:
    """Read the arguments of a mixture or of competing risks: families, labelled or not, and then numbers."""
    if arguments and arguments[0].startswith("(") and arguments[0].endswith(")"):  # a list, as in Python
        arguments = [*split(arguments[0][1:-1]), *arguments[1:]]
    labels, parts, numbers = [], [], []
    for argument in arguments:
        *label, text = split(argument, "=") or [argument]
        if text[0].isalpha():
            labels += label
            parts.append(family(text, data))
        else:
            numbers.append(argument)
    causes = getattr(data, "causes", ()) if name.lower() == "competingrisks" and not labels else ()
    if len(parts) == 1 and len(causes) > 1:  # one family for every cause of the data
        labels, parts = list(causes), parts * len(causes)
    if len(parts) < 2 or (labels and not len(parts) == len(labels) == len(set(labels))):
        raise UsageError(
            f"Write {name}(Weibull, LogNormal), or give each family a label of its own, as in "
            f"{name}(wear=Weibull, shock=LogNormal)."
        )
    return _GENERATORS[name.lower()](dict(zip(labels, parts)) if labels else parts), numbers


def _flexible(name: str, arguments: Sequence[str], data: Data | None) -> BaseFamily:
    """Read ``piecewise(1, 2, 5)``, or ``spline(df=3, link=odds)``, whose knots the data place."""
    if name == "piecewise":
        cuts = [f"cut_{i}" for i in range(1, len(arguments) + 1)]
        return piecewise(list(_bind(name, cuts, arguments).values()))
    words = [argument.rpartition("=")[2].strip(" '\"") for argument in arguments]
    links = [word for word in words if word in ("hazard", "odds")]
    numbers = _bind(name, ["df"], [argument for argument, word in zip(arguments, words) if word not in links])
    if data is None:
        raise UsageError("A spline takes its knots from data, so it serves only in fit and compare.")
    df = check_whole("df", numbers.get("df", 3))
    return spline(data, df, "odds" if links[-1:] == ["odds"] else "hazard")


def _transformed(arguments: Sequence[str], data: Data | None) -> tuple[BaseFamily, list[str]]:
    """Read ``TX(OUTER, BASE, link=odds)``, and then any numbers."""
    words = [re.sub(r"link\s*=|['\" ]", "", argument) for argument in arguments]
    links = [word for word in words if word in ("hazard", "odds")]
    rest = [argument for argument, word in zip(arguments, words) if word not in links]
    if len(rest) < 2 or len(links) > 1 or any(word.startswith("link") for word in rest):
        raise UsageError("Write TX(OUTER, BASE, link=odds) or link=hazard, as in TX(BXII, ME, link=odds).")
    return _GENERATORS["tx"](family(rest[0], data), *links)(family(rest[1], data)), rest[2:]


def _family(text: str, data: Data | None = None) -> tuple[BaseFamily, list[str]]:
    """Return a family, and the arguments that give numbers to its parameters."""
    name, arguments = _call(text.replace("[", "(").replace("]", ")"))  # results print Weibull[alpha=2]
    if name.lower() in ("mixture", "competingrisks"):
        return _composite(name, arguments, data)
    if name.lower() == "tx":
        return _transformed(arguments, data)
    if name.lower() in ("spline", "piecewise"):
        return _flexible(name.lower(), arguments, data), []
    generator = _GENERATORS.get(name.lower())
    if generator is None or not arguments or not re.match(r"[^\W\d][^=(]*(\(|$)", arguments[0]):
        return look_up(name), arguments
    base, rest = family(arguments[0], data), arguments[1:]
    counts = {"minimum": ["n"], "maximum": ["n"], "orderstatistic": ["k", "n"]}.get(name.lower())
    if counts is None:
        return generator(base), rest
    if len(values := _bind(name, counts, rest)) < len(counts):
        raise UsageError(f"Write {name}(FAMILY, {', '.join(counts)}).")
    return generator(base, **values), []


def family(text: str, data: Data | None = None) -> BaseFamily:
    """Read ``Weibull``, ``Weibull(alpha=2)`` with alpha fixed, ``Scaled(ITL)`` or ``Mixture(A, B)``."""
    built, arguments = _family(text, data)
    return built.fix(**_bind(built.name, built.parameter_names, arguments))


def law(text: str, params: Sequence[str]) -> Law | PairLaw:
    """Read a family with a number for each parameter, in its brackets or in ``params``."""
    built, arguments = _family(text)
    values = _bind(built.name, built.parameter_names, [*arguments, *params])
    if missing := [name for name in built.parameter_names if name not in values]:
        example = " ".join(f"{name}={values.get(name, 1):g}" for name in built.parameter_names)
        raise UsageError(f"{built.name} needs {', '.join(missing)}, as in --params {example}.")
    return built.freeze(**values)


def _prior(text: str) -> Prior:
    name, arguments = _call(text)
    bare = re.sub(r"^(pm|bl)\.|\.dist$|[-_ ]", "", name).lower()
    kind = next((known for known in _SIGNATURES if known.lower() == bare), None)
    if kind is None:
        kinds = ", ".join(_SIGNATURES)
        raise UsageError(f"Unknown prior {name!r}.{suggest(name, _SIGNATURES)} There are: {kinds}.")
    inner = _prior(arguments.pop(0)) if kind == "Truncated" and arguments else None
    ratio = [word for word in arguments if kind == "between" and re.fullmatch(r"(?i)ratio( *= *true)?", word)]
    names, arguments = _SIGNATURES[kind], [word for word in arguments if word not in ratio]
    values = _DEFAULTS.get(kind, {}) | _bind(kind, names, arguments)
    if missing := [key for key in names if key not in values]:
        raise UsageError(f"{kind}({', '.join(names)}) needs {', '.join(missing)} in {text!r}.")
    if kind == "Truncated":
        if inner is None or inner.kind not in KINDS:
            raise UsageError("Write Truncated(LAW, lower=A, upper=B), with a law such as Normal(0, 1).")
        return Prior(kind, {"dist": inner, **values})
    numbers = [values[key] for key in names]
    if kind == "between":
        return between(*numbers, ratio=bool(ratio))
    return make(kind, *numbers) if names else Prior(kind, {})


def _owner(subject: str) -> tuple[BaseFamily | None, str]:
    """Split ``Weibull.alpha`` into a family and a name. A name may have a point of its own: ``B2.5``."""
    for point in re.finditer(r"\.", subject):
        try:
            return family(subject[: point.start()]), subject[point.end() :]
        except (UsageError, ValueError):
            continue
    return None, subject


def priors(texts: Iterable[str] | None) -> dict[BaseFamily | None, dict[str, Prior]]:
    """Read ``[Family.]name=Law(...)``; return the priors by family, and under None those that name none."""
    result: dict[BaseFamily | None, dict[str, Prior]] = {}
    for text in (part for whole in texts or () for part in split(whole, ";,")):
        sides = split(text, "=")
        if len(sides) == 1 and len(parts := split(text, "~")) > 1:  # a name may have a ~ too: hazard~arm
            sides = ["~".join(parts[:-1]), parts[-1]]
        if len(sides) != 2 or not sides[1][0].isalpha():
            raise UsageError(
                f"The prior {text!r} cannot be read. Write NAME=LAW, such as 'alpha=Gamma(2,1)'. To hold a "
                "parameter at a number, write --family 'Weibull(alpha=2)'."
            )
        owner, name = _owner(sides[0])
        if name in result.setdefault(owner, {}):
            raise UsageError(f"{sides[0]} has two priors.")
        result[owner][name] = _prior(sides[1])
    return result


def grid(texts: Iterable[str]) -> dict[str, dict[str, list[float]]]:
    """Read ``name.argument=1,2,3``."""
    result: dict[str, dict[str, list[float]]] = {}
    for text in texts:
        match = re.fullmatch(r"\s*(.+)\.(\w+)\s*=\s*([^=,][^=]*)", text)
        if not match:
            raise UsageError(f"The grid {text!r} cannot be read. Write it like alpha.sigma=0.5,1,2.")
        name, key, values = match.groups()
        result.setdefault(name, {})[key] = [_bind(name, [key], [value])[key] for value in split(values)]
    return result


def by_target(texts: Iterable[str]) -> dict[str, list[str]]:
    """Read ``hazard ~ arm`` or ``hazard=arm``. Text without a target acts on time."""
    result: dict[str, list[str]] = {}
    for text in texts:
        match = re.fullmatch(r"\s*(\w[\w -]*?)\s*(?:~|=(?!=))\s*(.*)", text, re.DOTALL)
        target, rest = match.groups() if match else ("time", text)
        result.setdefault(target, []).append(rest)
    return result


def censoring(text: str) -> float | plans.Censoring:
    """Read a share, ``type_two(0.2)``, ``progressive(2, 0, 0, 3)`` or ``hybrid(0.2, time=5)``."""
    if not text.strip()[:1].isalpha():
        try:
            return number(text)
        except ArgumentTypeError as error:
            raise UsageError(f"argument --censoring: {error}.") from None
    name, arguments = _call(text.replace("[", "").replace("]", ""))
    signatures = {"type_two": ["share", "failures"], "hybrid": ["share", "time"]}
    if name == "progressive":
        removals = _bind(name, [f"removal_{i}" for i in range(1, len(arguments) + 1)], arguments)
        return plans.progressive([check_whole("A removal", count, 0) for count in removals.values()])
    if name not in signatures:
        examples = "type_two(0.2), progressive(2,0,0,3) or hybrid(0.2,time=5)"
        raise UsageError(f"Unknown plan {name!r}. Write {examples}.")
    return getattr(plans, name)(**_bind(name, signatures[name], arguments))


def conclusion(text: str) -> dict[str, Any]:
    """Read ``B10>2000`` or ``alpha<1`` as the arguments of a tipping point."""
    if not (match := re.fullmatch(r"\s*(.+?)\s*([<>])=?([^<>]+)", text)):
        raise UsageError(f"The conclusion {text!r} cannot be read. Write it like 'B10>2000'.")
    side = "above" if match[2] == ">" else "below"
    return {"quantity": match[1], **_bind("--conclusion", [side], [match[3]])}
