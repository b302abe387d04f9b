"""Families by name. ``generators.py`` and ``catalogue.py`` fill the tables, and both look names up."""

import re
from collections.abc import Callable
from typing import Any

from .._spelling import Action
from .._text import suggest
from .base import BaseFamily

CATALOGUE: dict[str, Any] = {}
GENERATORS: dict[str, Callable[..., BaseFamily]] = {}
_DEEPEST = 12

_ALIASES = {
    "frechet": "Fr",
    "burrxii": "BXII",
    "gengamma": "GeneralizedGamma",
    "sev": "SmallestExtremeValue",
    "expweibull": "ExponentiatedWeibull",
    "bitllfr": "BITLLinearFailureRate",
    "bitlge": "BITLGeneralizedExponential",
}


def _fold(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower()).replace("\u00e9", "e").replace("ised", "ized")


def look_up(name: str | BaseFamily) -> Any:
    """Return the family with a name such as ``Weibull`` or ``Power(ITL)``; a family is returned as it is."""
    if isinstance(name, BaseFamily):
        return name
    if not isinstance(name, str):
        raise TypeError(f"Expected a family or its name, such as bl.Weibull or 'Weibull'; got {name!r}.")
    if name in CATALOGUE:
        return CATALOGUE[name]
    generators = {_fold(key): generator for key, generator in GENERATORS.items()}
    applied = re.fullmatch(r"(\w+)\((.+)\)", name.strip())
    if applied and _fold(applied[1]) in generators and name.count("(") <= _DEEPEST:
        return generators[_fold(applied[1])](look_up(applied[2]))
    known = {_fold(key): key for key in CATALOGUE} | _ALIASES
    if _fold(name) not in known:
        hint = suggest(_fold(name), CATALOGUE)
        raise ValueError(f"Unknown family {name!r}.{hint} {Action('families')} lists them all.")
    return CATALOGUE[known[_fold(name)]]


def is_found_by_name(family: BaseFamily) -> bool:
    """Tell whether a family's name would give that family again."""
    try:
        return bool(look_up(family.name) == family)
    except (TypeError, ValueError):
        return False
