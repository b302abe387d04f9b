"""Users' text as it must be written in LaTeX and Markdown, to remain text."""

import re
import unicodedata

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi "
    "chi psi omega"
)
_COMMANDS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: "{" + sign + "}" for sign in "[]*"},  # after a line break, these would be read as its options
}


def _greek(word: str) -> str | None:
    """Return the command for a small Greek letter, given itself or its name."""
    if len(word) == 1:
        word = unicodedata.name(word, "").removeprefix("GREEK SMALL LETTER ").lower()
    word = "lambda" if word in ("lam", "lamda", "lambda_") else word
    return "\\" + word if word in _GREEK.split() else None


def latex_text(text: object) -> str:
    """Return one line of text for LaTeX's text mode."""
    signs = " ".join(str(text).split())
    return "".join(f"${_greek(sign)}$" if _greek(sign) else _COMMANDS.get(sign, sign) for sign in signs)


def latex_symbol(name: str) -> str:
    r"""Return a parameter's name for mathematics mode: ``beta1`` becomes ``\beta_{1}``."""

    def word(text: str) -> str:
        plain = text.isascii() and text.isalnum()
        if plain and (len(text) == 1 or text.isdigit()):
            return text
        return _greek(text) or (rf"\mathrm{{{text}}}" if plain else rf"\textrm{{{latex_text(text)}}}")

    parts = re.fullmatch(r"([^\W\d_]+)(?:_?(\d+))?((?:_[^\W_]+)*)", name)
    if not parts:
        return word(name)
    indices = [word(index) for index in (parts[2], *parts[3].split("_")) if index]
    return word(parts[1]) + (f"_{{{','.join(indices)}}}" if indices else "")


def markdown_text(text: object) -> str:
    """Return one line of text that Markdown shows as it is, also in a table."""
    line = " ".join(str(text).split())
    for sign, entity in (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("$", "&#36;"), ("~", "&#126;")):
        line = line.replace(sign, entity)
    return re.sub(r"([\\`*_\[\]|])", r"\\\1", line)
