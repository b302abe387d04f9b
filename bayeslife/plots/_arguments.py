"""From what a user passes to a list of series."""

from collections import Counter
from collections.abc import Mapping, Sized
from dataclasses import replace
from typing import Any

from .._text import listing
from ..classical.estimate import Estimate
from ..data.containers import Lifetimes, Pairs, as_data
from ..distributions.base import BaseFamily
from ..laws.curves import Distribution
from ..laws.paired import PairLaw
from ..queries.strata import known_columns
from ..studies.comparison.result import ranking_of
from ._bands import is_fit
from ._parts import given_units, levels, members
from ._series import Series, is_comparison, modelled

_BEST = 3  # families of a comparison


def _is_series(thing: Any) -> bool:
    kinds = (Estimate, Distribution, PairLaw, Lifetimes, Pairs, BaseFamily)
    is_sample = (
        isinstance(thing, Sized) and not isinstance(thing, str) and len(thing) > 2
    )  # two times are a pair
    return isinstance(thing, kinds) or is_fit(thing) or is_comparison(thing) or is_sample


def _flatten(thing: Any, name: str | None = None) -> list[Series]:
    if isinstance(thing, Mapping | list | tuple) and not len(thing):
        raise ValueError("There is nothing to draw: the list or dict is empty.")
    if isinstance(thing, Mapping):
        return [s for key, item in thing.items() for s in _flatten(item, str(key))]
    if isinstance(thing, list | tuple) and any(map(_is_series, thing)):
        return [s for item in thing for s in _flatten(item, name)]
    if is_comparison(thing):
        if thing.best is None:
            raise ValueError("No family of this comparison could be ranked, so there is nothing to draw.")
        found, prefix = thing.fits or thing.estimates, f"{name}: " if name else ""
        best = ranking_of(thing).gaps.index[:_BEST]
        return [s for key in best for s in _flatten(found[key], prefix + key)]
    if isinstance(thing, Estimate) or is_fit(thing):
        data, pooled = thing.data, thing._likelihood.design is not None
        return [Series(name or thing.family.name, thing, data, data.unit, pooled=pooled)]
    if isinstance(thing, Distribution | PairLaw):
        if thing._shape:
            raise ValueError("This law has arrays for parameters. Pass a list of laws with single numbers.")
        return [Series(name or repr(thing), thing, None, getattr(thing, "_unit", ""))]
    if thing is None or isinstance(thing, BaseFamily | str) or hasattr(thing, "_parts"):
        raise TypeError(
            "Expected data, a frozen law, or a result of estimate, fit or compare; "
            f"got {type(thing).__name__}."
        )
    data = as_data(thing)
    return [Series(name or "", None, data, data.unit)]


def _told_apart(found: list[Series]) -> list[Series]:
    """Add the method, and then a number, to names that repeat."""

    def method(s: Series) -> str:
        return "posterior" if is_fit(s.model) else getattr(s.model, "method", "").upper()

    def data_name(s: Series) -> str:
        return s.data.name if s.data is not None else ""

    for detail in (method, data_name):
        kinds = {s.name: {detail(other) for other in found if other.name == s.name} for s in found}
        found = [
            replace(s, name=", ".join(filter(None, [s.name, detail(s)]))) if len(kinds[s.name]) > 1 else s
            for s in found
        ]
    counts = Counter(s.name for s in found)
    return [
        replace(s, name=f"{s.name or 'Data'} ({i})") if counts[s.name] > 1 else s
        for i, s in enumerate(found, 1)
    ]


def whole_series(results: Any) -> list[Series]:
    """Return a series for each model or data set, with pairs left whole."""
    found = _told_apart(_flatten(results))
    if len(units := sorted({s.unit for s in found} - {""})) > 1:
        raise ValueError(f"These have different units of time ({listing(units)}); rescale the data to one.")
    samples = [s.data for s in found if s.model is None]
    lone = samples[0] if len(samples) == 1 else None  # what frozen laws beside it are held against
    return [
        replace(s, data=lone) if s.data is None and isinstance(lone, Pairs) == s.paired else s
        for s in (replace(s, unit="".join(units)) for s in found)
    ]


def fitted_series(result: Any, plot: str) -> Series:
    """Return the series of the one estimate or fit that a plot is of; of a comparison, its best."""
    found = modelled(whole_series(result))
    if len(found) > 1 and not is_comparison(result):
        raise ValueError(f"{plot} draws one model. Call it for each, with axes of its own.")
    if not found[0].fitted:
        raise TypeError(f"{plot} needs a result of estimate or fit; a frozen law has no data.")
    return found[0]


def single_series(
    results: Any,
    member: Any = None,
    covariates: Any = None,
    group: Any = None,
    by: Any = None,
    standardise: bool = False,
) -> list[Series]:
    """Return series of single lifetimes: both members of pairs, unless one is named.

    With ``by`` there is one for each level, and with ``covariates`` or ``group`` one for each such unit.
    """
    found = whole_series(results)
    if member is not None and not any(s.paired for s in found):
        raise ValueError("member is only for pairs, and these are single lifetimes.")
    if by is not None:
        found = [_with_columns_of(s, found) for s in found]
    parts = [part for s in found for part in _divided(s, covariates, group, by, standardise)]
    return [part for s in parts for part in members(s, member)]


def _with_columns_of(s: Series, found: list[Series]) -> Series:
    """Let a series be divided by the covariates of any other model of the same data."""
    import pandas as pd

    others = [other for other in found if other is not s and other.pooled and other.data == s.data]
    if not others:
        return s
    columns: dict[str, Any] = {}
    for other in others:
        columns |= known_columns(s.data, other.model._likelihood.design)
    data = s.data._with()
    data.covariates = pd.DataFrame({name: pd.Series(v).reset_index(drop=True) for name, v in columns.items()})
    return replace(s, data=data)


def _divided(s: Series, covariates: Any, group: Any, by: Any, standardise: bool) -> list[Series]:
    arms = [s] if by is None else levels(s, by, standardise)
    if covariates is None and group is None:
        return arms
    units = given_units(s, covariates, group)
    others = [arm for arm in arms if arm is not s and not any(arm.data == unit.data for unit in units)]
    return others + units
