"""Standard error: progress, notes and warnings, and the command line's spelling of the library's advice."""

import re
import shlex
import sys

from .._spelling import ACTIONS, Action, Step, spelled_by
from ..flags import Flag
from .options import flag

_IRREGULAR: dict[tuple[str, bool | None], str] = {
    ("priors", None): "--prior",
    ("dayfirst", False): "--monthfirst",
    ("header", True): "--header first",
}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def in_shell(step: Step) -> str:
    """Spell a step as it is typed on the command line: ``--failed 2`` for ``Option("failed", 2)``."""
    if isinstance(step, Action):
        _, shell = ACTIONS[step.name]
        return shell.format(*step.words)
    if step.value is None or isinstance(step.value, bool):
        regular = flag(f"no_{step.name}" if step.value is False else step.name)
        return _IRREGULAR.get((step.name, step.value), regular)
    return f"{flag(step.name)} {_shell_word(step.value)}"


def _shell_word(value: object) -> str:
    text = (",".join(map(str, value)) if value else "none") if isinstance(value, list) else str(value)
    if text == "\t":
        return "tab"
    if text in (".", ","):  # quoted, or it would read as the sentence's own punctuation
        return repr(text)
    return shlex.quote(text)


def spelled(message: object) -> str:
    """Return the text of a flag, an error, a warning or a plain string, for the command line."""
    found = _flag_in(message)
    with spelled_by(in_shell):
        return str(message) if found is None else found.spelled()


def _flag_in(message: object) -> Flag | None:
    """Return the flag that a message is, or that an error or a warning carries."""
    if isinstance(message, Exception) and message.args:
        message = message.args[0]
    return message if isinstance(message, Flag) else None


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey even in text from a file."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


class Console:
    """What one run says on standard error."""

    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        self.doubts: list[str] = []

    def say(self, text: str) -> None:
        print(printable(text), file=sys.stderr, flush=True)

    def note(self, text: str) -> None:
        """Write one line of progress or information, unless asked to be quiet."""
        if not self.quiet:
            self.say(text)

    def doubt(self, message: Warning | str) -> None:
        """Keep a warning, to be listed once and under the result."""
        found = _flag_in(message)
        if found is not None and found.code == "compare":  # it only points to the flags of the families
            return
        text = " ".join(spelled(message).split())
        if text not in self.doubts:
            self.doubts.append(text)

    def list_doubts(self) -> None:
        for text in self.doubts:
            self.say(f"Warning: {text}")
