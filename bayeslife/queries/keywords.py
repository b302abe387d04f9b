"""The keywords that all questions share, and the real signatures that each kind of result makes of them."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping
from functools import partial, wraps
from typing import Any, TypedDict, get_args

from .._text import suggest
from .._types import Causes, Group, IntervalMethod, Member, Seed, Side, Table
from ..estimands import Interval

type Weights = str | Mapping[str, float]

PSEUDO_BMA = "pseudo-bma+"


class Whose(TypedDict, total=False):
    """Whose lifetime is meant."""

    covariates: Table | None
    group: Group | None
    member: Member | None
    without: Causes | None


class Options(TypedDict, total=False):
    """How an estimate bounds an answer, and how a comparison averages it."""

    level: float
    method: IntervalMethod | None
    side: Side
    replications: int
    weights: Weights


class SeededOptions(Options, total=False):
    """The `Options` of a question that has no ``random_seed`` of its own."""

    random_seed: Seed


class Keywords(Whose, SeededOptions, total=False):
    """All that a question about new units takes."""


class PredictiveKeywords(Whose, Options, total=False):
    """The `Keywords` of a question that has its own ``random_seed``."""


class ReplacementKeywords(Whose, total=False):
    """The `Keywords` of a decision, which has no bounds."""

    weights: Weights


_DEFAULTS = {**vars(Interval()), "weights": PSEUDO_BMA}  # and None for the others
_HELP = """\
t : float or array_like
    One time or several, as total ages.
given : float, optional
    An age that has been reached: the answer is for the units that survive it. Times and lives, in the
    question and in the answer, are still total ages.
covariates : DataFrame or dict, optional
    New units of a regression, one in each row. By default, a unit with the mean covariates.
group : label, "new", sequence or dict, optional
    A group's label, ``"new"`` (or ``"unseen"``) for a group not yet seen, or one of these for each row; with
    several groupings, a dict of them by column. By default it is read from the group's column in
    ``covariates``, and if there is none, it is the typical group, which has no effect.
member : {1, 2, "min", "max"}, optional
    For pairs: one member, or the first or last failure. By default, the first failure.
without : str or list of str, optional
    For competing risks: the causes to remove. The answer is for the life that would remain.
level : float
    The confidence of the bounds.
method : {"profile", "wald", "bootstrap"}, optional
    By default the likelihood-ratio (profile) bounds. Wald's are the default for an estimator other than
    ``ml``, and where a profile would take minutes.
side : {"both", "lower", "upper"}
    With one side, all of 1 - ``level`` lies beyond that bound, and the other is the end of the range.
replications : int
    The number of bootstrap samples.
random_seed : int, optional
    For the bootstrap.
weights : {"pseudo-bma+", "stacking", "evidence"} or dict
    Each model's share of the draws; ``"evidence"`` gives posterior probabilities from even odds. A covariate
    or a grouping that a model lacks has no effect in it."""
_ENTRIES = {entry.split()[0]: entry for entry in re.split(r"\n(?=\w)", _HELP)}


def with_real_signature[F: Callable[..., Any]](
    method: F, options: Collection[str], returns: Mapping[Any, Any]
) -> F:
    """Return a question whose ``**keywords`` are spelled out, in its signature and in its docstring.

    Of the keywords in the method's annotation, it takes those in `Whose` and the result's own ``options``.
    ``returns`` names the type that each type variable stands for.
    """
    signature = inspect.signature(method)
    *own, shared = signature.parameters.values()
    types = get_args(shared.annotation)[0].__annotations__
    names = [name for name in _ENTRIES if name in types and name in (*Whose.__annotations__, *options)]
    keyword = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
    added = [keyword(name, default=_DEFAULTS.get(name), annotation=types[name]) for name in names]
    known = [parameter.name for parameter in (*own[1:], *added)]

    @wraps(method)
    def question(*args: Any, **keywords: Any) -> Any:
        for name in keywords:
            if name not in known:
                raise TypeError(_refusal(name, known, is_for_bounds=name in types))
        return method(*args, **keywords)

    returned = returns.get(signature.return_annotation, signature.return_annotation)
    question.__signature__ = signature.replace(parameters=[*own, *added], return_annotation=returned)  # type: ignore[attr-defined]
    question.__doc__ = _with_keywords(inspect.cleandoc(method.__doc__ or ""), known, names)
    return question  # type: ignore[return-value]


def _refusal(name: str, known: list[str], is_for_bounds: bool) -> str:
    if is_for_bounds and name in ("level", "side", "method"):
        return (
            f"A posterior answers with draws, so it takes no {name!r}. For bounds, pass the draws to "
            "bl.summarize(draws, level, side=...)."
        )
    return f"Unexpected keyword {name!r}.{suggest(name, known)} Known are {', '.join(known)}."


def _with_keywords(docstring: str, known: list[str], names: list[str]) -> str:
    """Add the shared arguments to the section of parameters: the times first, and the keywords last."""
    heading = "\n\nParameters\n----------\n"
    summary, _, rest = docstring.partition(heading)
    own, gap, later = rest.partition("\n\n")
    last = [name for name in _ENTRIES if name in names or (name == "given" and name in known)]
    entries = [_ENTRIES["t"] if known[:1] == ["t"] else "", own, *map(_ENTRIES.get, last)]
    return summary + heading + "\n".join(filter(None, entries)) + gap + later if any(entries) else docstring
