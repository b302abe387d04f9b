"""Coefficients' names as users spell them, and as files hold them."""

import re
from collections.abc import Iterable


def _essence(name: str) -> tuple[str, list[str]]:
    """Return a name's target and factors, without what can be spelled in several ways."""
    plain = re.sub(r"[\s`{}]|\bnp\.", "", name).replace('"', "'")
    target, _, term = plain.partition("~") if re.match(r"\w+~", plain) else ("time", "", plain)
    return target, sorted(term.split(":"))


def find_term(key: str, names: Iterable[str]) -> str | None:
    """Return the name that ``key`` means, whatever its spaces, quotes and order of factors; else None.

    ``I(x**2)`` finds ``I(x ** 2)``, and ``hazard ~ b:a`` finds ``hazard~a:b``.
    """
    names = list(names)
    if key in names:
        return key
    matches = [name for name in names if _essence(name) == _essence(str(key))]
    return matches[0] if len(matches) == 1 else None


def variable_name(name: str) -> str:
    """Return a parameter's name as ArviZ's tree can hold it: a slash would start a new group."""
    return name.replace("/", "\u00f7")
