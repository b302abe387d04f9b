"""The form of a family that a regression uses: its scale is replaced by an intercept on log time."""

from dataclasses import replace
from typing import Any

from . import domains
from .chains import maps
from .pairs.shocks import PairFamily

INTERCEPT = "Intercept"


def _shifted(family: Any) -> Any:
    changes = {"_base": _shifted(family._base)} if isinstance(family, PairFamily) else {}
    return replace(
        family,
        _parameters=(*family._parameters, domains.location(INTERCEPT)),
        _chain=family._chain.first(maps.TRANSLATE, INTERCEPT),
        _recipe=["with_intercept", family._recipe, True],
        **changes,
    )


def with_intercept(family: Any, keep_scale: bool = False) -> Any:
    """Return the family of exp(Intercept) X. The scale of X, if any, is fixed unless it is to be kept."""
    if INTERCEPT in family.parameter_names:
        return family
    if family._chain.support is not domains.POSITIVE:
        raise ValueError(
            f"Covariates scale time, so they need a family on (0, inf), which {family.name} is not."
        )
    held = [p for p in family._parameters if p.name in family._units and not keep_scale][:1]
    reduced = family.fix(**{p.name: 0.0 if p.real else 1.0 for p in held})
    return replace(_shifted(reduced), name=family.name)
