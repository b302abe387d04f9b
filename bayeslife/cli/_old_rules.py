"""SHIM: the rules that rewrote messages, until every message holds its own options."""

import ast
import re

from .._spelling import Option
from .data_options import READING
from .messages import in_shell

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


def _flag(match: re.Match[str]) -> str:
    if not match["name"]:
        return match[0]
    return in_shell(Option(match["name"], ast.literal_eval(match["value"] or "None")))


def rewrite(message: str) -> str:
    """Rewrite."""
    for pattern, phrase in _PHRASES.items():
        message = re.sub(pattern, phrase, message)
    return _SPELLING.sub(_flag, message)
