"""Reasons for doubt, as data.

The code that finds a doubt passes its facts to one function of this package, which words it. The modules
beside this one hold those functions, by what they are about.
"""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, Literal, NamedTuple, Self

from .._errors import TrustWarning
from .._spelling import Action, Option, Step, in_python

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_REMARKS = ("waic", "dic")  # these concern one criterion, and touch neither the answers nor the ranking


class Remedy(NamedTuple):
    """What to do: a sentence with a ``{}`` for each of the ``steps`` that a user can type."""

    sentence: str = ""
    steps: tuple[Step | str, ...] = ()


def remedy(sentence: str, *steps: Step | str) -> Remedy:
    """Return a `Remedy`. Names that a user chose go among the ``steps``, as they may hold braces."""
    return Remedy(sentence, steps)


class Flag(str):
    """One reason for doubt. As text it is the message that a user of Python reads."""

    code: str  # its key in ``flags``
    finding: str  # what was found, in words
    remedy: Remedy
    facts: dict[str, Any]  # what was found, as plain numbers and names

    def __new__(cls, code: str, finding: str, remedy: Remedy | str = "", /, **facts: Any) -> Self:
        """Build a flag. A remedy without steps may be plain text."""
        remedy = remedy if isinstance(remedy, Remedy) else Remedy("{}", (remedy,))
        steps = (step if isinstance(step, str) else in_python(step) for step in remedy.steps)
        flag = super().__new__(cls, f"{finding} {remedy.sentence.format(*steps)}".strip())
        flag.code, flag.finding, flag.remedy, flag.facts = code, finding, remedy, facts
        return flag

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.code, self.finding, self.remedy

    @property
    def severity(self) -> Literal["doubt", "remark"]:
        """Whether the answers themselves are in doubt."""
        return "remark" if self.code in _REMARKS else "doubt"

    def spelled(self) -> str:
        """Return the message as the current front end spells it; see ``_spelling.py``."""
        return f"{self.finding} {self.remedy.sentence.format(*map(str, self.remedy.steps))}".strip()

    def record(self) -> dict[str, Any]:
        """Return the flag as JSON."""
        steps = [step if isinstance(step, str) else vars(step) for step in self.remedy.steps]
        return {"finding": self.finding, "remedy": [self.remedy.sentence, *steps], "facts": self.facts}

    @classmethod
    def restored(cls, code: str, record: Mapping[str, Any] | str) -> Self:
        """Undo `record`. Of a flag that was saved as a message alone, all is taken as the finding."""
        if isinstance(record, str):
            return cls(code, record)
        sentence, *steps = record["remedy"]
        return cls(code, record["finding"], remedy(sentence, *map(_step, steps)), **record["facts"])


def _step(record: Mapping[str, Any] | str) -> Step | str:
    if isinstance(record, str):
        return record
    return Action(record["name"], *record["words"]) if "words" in record else Option(**record)


def spelled(message: str) -> str:
    """Return a flag as the current front end spells it. A user may have put plain text among the flags."""
    return message.spelled() if isinstance(message, Flag) else message


type Flags = dict[str, Flag]


def in_brief(flags: Flags) -> str:
    """Return the gravest doubts about a result in a few words, such as "not converged", for a plot."""
    words: list[str] = [code for code in ("ridge", "boundary", "unbounded") if code in flags]
    if "not_converged" in flags:
        words.append("not converged")
    if (flag := flags.get("prior_dominates")) is not None:
        names = flag.facts.get("names", []) if isinstance(flag, Flag) else []
        words.append(f"the prior dominates {', '.join(names)}".rstrip())
    return ", ".join(words)


def by_code(*flags: Flag | None) -> Flags:
    """Return the flags that were raised, under their codes."""
    return {flag.code: flag for flag in flags if flag is not None}


_COLLECTED: ContextVar[list[Flag] | None] = ContextVar("collected", default=None)


def warn(flags: Mapping[str, Flag] | Flag) -> None:
    """Raise each flag as a warning that points at the user's own line."""
    for flag in [flags] if isinstance(flags, Flag) else flags.values():
        if (found := _COLLECTED.get()) is not None:
            found.append(flag)
        else:
            warnings.warn(flag, TrustWarning, skip_file_prefixes=(_PACKAGE,))


@contextmanager
def collected() -> Iterator[list[Flag]]:
    """Gather this thread's flags in a list, in place of warnings. The process's filters stay as they are."""
    found: list[Flag] = []
    token = _COLLECTED.set(found)
    try:
        yield found
    finally:
        _COLLECTED.reset(token)


class Finding(NamedTuple):
    """The outcome of one check, with the ``code`` of any flag that it reports."""

    state: Literal["fine", "remark", "doubt"]
    topic: str
    text: str
    code: str = ""


type Wording = Callable[[Mapping[str, Any]], Finding]

_WORDINGS: dict[str, Wording] = {}


def for_readers(*codes: str) -> Callable[[Wording], None]:
    """Register a function that words the flags with these codes, from their ``code`` and their facts."""
    return lambda wording: _WORDINGS.update(dict.fromkeys(codes, wording))


def as_flag(code: str, message: str) -> Flag:
    """Return an entry of ``flags``, where a user may have put plain text, as a `Flag`."""
    return message if isinstance(message, Flag) else Flag(code, message)


def finding_of(code: str, message: str = "", **further_facts: Any) -> Finding:
    """Word a flag for readers. It keeps its own words if it has no others, or lacks the facts for them."""
    with suppress(KeyError):
        facts = as_flag(code, message).facts | further_facts | {"code": code}
        return _WORDINGS[code](facts)._replace(code=code)
    return Finding("doubt", "Model", message, code)
