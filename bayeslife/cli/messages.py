"""Standard error: progress, notes and warnings, with the library's advice restated as flags."""

import ast
import re
import shlex
import sys

from .data_options import COLUMNS, READING

_PHRASES = {
    r"bl\.families\(\)": "`bayeslife families`",
    r"bl\.sensitivity\(fit\)": "`bayeslife sensitivity`",
    r"g\.Scaled\('([^']*)'\)": r"--family 'Scaled(\1)'",
    r"g\.Scaled\(family\)": "Scaled(FAMILY)",
    r" Build it on g\.Scaled\(\.\.\.\) to add one\.": " --rescale changes the unit.",
    r"g\.Discrete\b": "Discrete(FAMILY)",
    r"confint\(method='profile'\)|(?<=Prefer )method='profile'": "--interval profile",
    r"\bbl\.weibayes\b(\([^)]*\)+)?": "`bayeslife weibayes`",
    r"(fit\.)?loo\(exact=True\)|\bexact=True": "--exact",
    r"(?:fit\.)?loo\(by=(['\"])(\w+)\1\)": r"--by \2",
    r"(formula|group)=\{'(\w+)': \.\.\.\}": r"--\1 '\2 ~ ...'",
    r"\bbl\.spline\b": "--family 'spline(df=3)'",
    r"\bbl\.fit\b": "--method posterior",
    r"pm\.Truncated\.dist": "Truncated(LAW, lower=A, upper=B)",
    r"Pairs\(\.\.\., resolution=step\)": "--resolution STEP",
    r"give bl\.Pairs\(time1, time2\) or an array of shape \(n, 2\)": "give --time1 and --time2",
    r"pairs\.member\(1\)": "name its column with --time",
    r"needs covariates=, a table with one row per lifetime": "needs a file with columns of covariates",
    r"Find it in fit\.loo\(\)\.pareto_k; check the value": "Check that value (--report names it)",
    r"result\.warnings says": "the warnings say",
    r": est\.plot\(\)": ", in a --report",
    r"a higher target_accept": "a higher --target-accept",
    r"^target_accept\b": "--target-accept",
    r"^random_seed\b": "--seed",
    r"\bpriors=": "--prior",
}
_OPTIONS = "|".join([*READING, "method", "draws", "tune", "censoring", "formula", "group", "missing"])
_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
# Quoted text is the user's, and a call such as Uniform(lower=0, upper=1) is a law: both stay as they are.
_SPELLING = re.compile(
    rf"(?<![\w.-])(?P<name>{_OPTIONS})=(?P<value>{_QUOTED}|\[[^\]]*\]|True|False|-?\d+(?:\.\d+)?)?"
    rf"|(?<!\w){_QUOTED}|\w\((?:[^()]|\([^()]*\))*\)"
)
_SWITCHES = {
    ("dayfirst", False): "--monthfirst",
    ("header", True): "--header first",
    **{(name, False): f"--no-{name.replace('_', '-')}" for name in (*COLUMNS, "header")},
}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _flag(match: re.Match[str]) -> str:
    name = match["name"]
    if not name:
        return match[0]
    flag = f"--{name.replace('_', '-')}"
    try:
        value = ast.literal_eval(match["value"] or "None")
    except (ValueError, SyntaxError):
        return f"{flag} {match['value']}"
    if value is None or isinstance(value, bool):
        return _SWITCHES.get((name, value), flag)  # type: ignore[arg-type]
    if isinstance(value, list):
        value = ",".join(map(str, value)) or "none"
    text = "tab" if value == "\t" else str(value)
    return f"{flag} {shlex.quote(text) if text not in '.,' else repr(text)}"


def restate(message: str) -> str:
    """Return a message of the library with its Python spellings, such as ``failed=2``, as flags."""
    for pattern, phrase in _PHRASES.items():
        message = re.sub(pattern, phrase, message)
    return _SPELLING.sub(_flag, message)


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

    def doubt(self, message: str) -> None:
        """Keep a warning, to be listed once and under the result."""
        text = " ".join(restate(message).split())
        # A comparison's one warning only points to the messages of its families, which are all listed.
        if text not in self.doubts and not text.startswith("Some results are doubtful"):
            self.doubts.append(text)

    def list_doubts(self) -> None:
        """Write the warnings."""
        for text in self.doubts:
            self.say(f"Warning: {text}")
