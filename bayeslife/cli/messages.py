"""Standard error: progress, notes and warnings, and the command line's spelling of the library's advice."""

import re
import shlex
import sys

from .._spelling import Action, Step
from ..flags import Flag
from .data_options import COLUMNS

ACTIONS = {
    "posterior": "--method posterior",
    "sensitivity": "`bayeslife sensitivity`",
    "families": "`bayeslife families`",
    "weibayes": "`bayeslife weibayes`",
    "weibayes_example": "`bayeslife weibayes`",
    "spline": "--family 'spline(df=3)'",
    "scaled": "--family 'Scaled({})'",
    "scaled_any": "Scaled(FAMILY)",
    "scaled_pair": "--rescale changes the unit.",
    "discrete": "Discrete(FAMILY)",
    "profile_intervals": "--interval profile",
    "profile": "--interval profile",
    "exact_loo": "--exact",
    "loo_by": "--by {}",
    "on_target": "--{} '{} ~ ...'",
    "group_column": "--group {}",
    "truncated_prior": "Truncated(LAW, lower=A, upper=B)",
    "pair_resolution": "--resolution STEP",
    "give_pairs": "give --time1 and --time2",
    "one_member": "name its column with --time",
    "give_covariates": "a file with columns of covariates",
    "list_failed": "--failed A,B,...",
    "warnings_say": "the warnings say",
    "see_plot": ", in a --report",
    "target_accept": "--target-accept",
    "random_seed": "--seed",
}
_SWITCHES: dict[tuple[str, bool | None], str] = {
    ("priors", None): "--prior",
    ("dayfirst", False): "--monthfirst",
    ("header", True): "--header first",
    **{(name, False): f"--no-{name.replace('_', '-')}" for name in (*COLUMNS, "header")},
}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def in_shell(step: Step) -> str:
    """Spell a step as it is typed on the command line: ``--failed 2`` for ``Option("failed", 2)``."""
    if isinstance(step, Action):
        return ACTIONS[step.name].format(*step.words)
    option = f"--{step.name.replace('_', '-')}"
    if step.value is None or isinstance(step.value, bool):
        return _SWITCHES.get((step.name, step.value), option)
    return f"{option} {_shell_word(step.value)}"


def _shell_word(value: object) -> str:
    text = (",".join(map(str, value)) or "none") if isinstance(value, list) else str(value)
    if text == "\t":
        return "tab"
    if text in (".", ","):  # quoted, or it would read as the sentence's own punctuation
        return repr(text)
    return shlex.quote(text)


def spelled(message: object) -> str:
    """Return the text of a flag, an error, a warning or a plain string, in the current spelling."""
    flag = _flag_in(message)
    return str(message) if flag is None else flag.spelled()


def _flag_in(message: object) -> Flag | None:
    if isinstance(message, Exception) and message.args:
        message = message.args[0]
    return message if isinstance(message, Flag) else None


def restate(message: str) -> str:  # SHIM: use spelled
    """Spell what has not been converted yet."""
    from ._old_rules import rewrite

    return rewrite(spelled(message))


def printable(text: str) -> str:
    """Spell out control characters, with which text from a file could steer a terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


class Console:
    """What one run says on standard error."""

    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        self.doubts: list[str] = []

    def say(self, text: str) -> None:
        """Write one line."""
        print(printable(text), file=sys.stderr, flush=True)

    def note(self, text: str) -> None:
        """Write one line of progress or information, unless asked to be quiet."""
        if not self.quiet:
            self.say(text)

    def doubt(self, message: Warning | str) -> None:
        """Keep a warning, to be listed once and under the result."""
        flag = _flag_in(message)
        if flag is not None and flag.code == "compare":  # it only points to the flags of the families
            return
        text = " ".join(restate(spelled(message)).split())
        if text not in self.doubts and not text.startswith("Some results are doubtful"):  # SHIM: the text
            self.doubts.append(text)

    def list_doubts(self) -> None:
        """Write the warnings."""
        for text in self.doubts:
            self.say(f"Warning: {text}")
