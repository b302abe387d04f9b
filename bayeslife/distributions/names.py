"""Families by name. ``catalogue.py`` fills the table, with generators that themselves take names."""

import re
from typing import Any

from .._text import suggest
from .base import BaseFamily

CATALOGUE: dict[str, Any] = {}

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
    """Return the family with this name; a family is returned as it is."""
    if isinstance(name, BaseFamily):
        return name
    if not isinstance(name, str):
        raise TypeError(f"Expected a family or its name, such as bl.Weibull or 'Weibull'; got {name!r}.")
    known = {_fold(key): key for key in CATALOGUE} | _ALIASES
    if _fold(name) not in known:
        raise ValueError(
            f"Unknown family {name!r}.{suggest(_fold(name), CATALOGUE)} bl.families() lists them all."
        )
    return CATALOGUE[known[_fold(name)]]
