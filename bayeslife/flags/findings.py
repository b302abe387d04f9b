"""Flags as a report words them, for readers who do not know the method."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from . import Flag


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
