"""From what a user passes to a list of series. Behind it, every model is a `Result`."""

from collections import Counter
from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace
from typing import TYPE_CHECKING, TypeGuard

from numpy.typing import ArrayLike

from ..._text import Displayed, listing
from ..._types import Group, Member, Table
from ...classical.answers import Estimated
from ...data.containers import Data, Lifetimes, Pairs, as_data
from ...distributions.base import BaseFamily
from ...estimands import Among, Whom
from ...laws.curves import Distribution
from ...laws.paired import PairLaw
from ...model.known import KnownLaw
from ...queries.methods import Questions, result_of
from ...queries.strata import is_regression
from ...studies.comparison.result import Comparison, ranking_of
from .parts import MOST_UNITS, By, given_units, levels, members, with_columns_of
from .series import Series, modelled

if TYPE_CHECKING:
    import bayeslife as bl

type Fitted = Questions[object, object]
"""An `Estimate`, a `Fit` or a `Comparison`."""
type Drawable = Fitted | Distribution | PairLaw | Data | ArrayLike
type Results = Drawable | Sequence[Results] | Mapping[str, Results]

_BEST = 3  # families of a comparison


def can_replicate(thing: object) -> "TypeGuard[bl.Fit]":
    """Tell whether this is a result that draws replicates of its data, as a `Fit` does."""
    return hasattr(type(thing), "posterior_predictive")  # a tree of replicates has it only as a group


def data_of(thing: Results) -> Results:
    """Return the data of a comparison, which has them even if it ranks nothing; anything else as it is."""
    return thing.data if isinstance(thing, Comparison) else thing


def _is_series(thing: object) -> bool:
    if isinstance(thing, Questions | Distribution | PairLaw | Lifetimes | Pairs | BaseFamily):
        return True
    return isinstance(thing, Sized) and not isinstance(thing, str) and len(thing) > 2  # two times are a pair


def _flatten(thing: object, name: str | None = None) -> list[Series]:
    if isinstance(thing, Mapping | list | tuple) and not len(thing):
        raise ValueError("There is nothing to draw: the list or dict is empty.")
    if isinstance(thing, Mapping):
        return [s for key, item in thing.items() for s in _flatten(item, str(key))]
    if isinstance(thing, list | tuple) and any(map(_is_series, thing)):
        return [s for item in thing for s in _flatten(item, name)]
    if isinstance(thing, Comparison):
        if thing.best is None:
            raise ValueError("No family of this comparison could be ranked, so there is nothing to draw.")
        found, prefix = thing.fits or thing.estimates, f"{name}: " if name else ""
        best = ranking_of(thing).gaps.index[:_BEST]
        return [s for key in best for s in _flatten(found[key], prefix + key)]
    if isinstance(thing, Distribution | PairLaw):
        law = KnownLaw(thing)
        return [Series(name or repr(thing), Estimated(law), None, law.outcome.unit)]
    if isinstance(thing, Questions):
        result = result_of(thing)
        outcome, scheme = result.model.outcome, result.model.scheme
        whom = Whom(among=Among(most=MOST_UNITS) if is_regression(result.model) else None)
        data = scheme.data if scheme else None
        return [Series(name or outcome.name, result, data, outcome.unit, whom=whom)]
    if thing is None or isinstance(thing, BaseFamily | str | Displayed):
        raise TypeError(
            "Expected data, a frozen law, or a result of estimate, fit or compare; "
            f"got {type(thing).__name__}."
        )
    data = as_data(thing)
    return [Series(name or "", None, data, data.unit)]


def _told_apart(found: list[Series]) -> list[Series]:
    """Add the method, then the data's name, and then a number, to names that repeat."""

    def method(s: Series) -> str:
        word = s.result.method if s.result else ""
        return word if word == "posterior" else word.upper()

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


def whole_series(results: Results) -> list[Series]:
    """Return a series for each model or data set, with pairs left whole."""
    found = _told_apart(_flatten(results))
    if len(units := sorted({s.unit for s in found} - {""})) > 1:
        raise ValueError(f"These have different units of time ({listing(units)}); rescale the data to one.")
    if len(bare := [s for s in found if s.result is None]) == 1:  # models without data are held against these
        data, paired = bare[0].data, bare[0].paired
        found = [replace(s, data=data) if s.data is None and s.paired == paired else s for s in found]
    return [replace(s, unit="".join(units)) for s in found]


def fitted_series(result: Fitted, plot: str) -> Series:
    """Return the series of the one estimate or fit that a plot is of; of a comparison, its best."""
    found = modelled(whole_series(result))
    if len(found) > 1 and isinstance(result, Mapping | Sequence):
        raise ValueError(f"{plot} draws one model. Call it for each, with axes of its own.")
    if found[0].fitted_data is None:
        raise TypeError(f"{plot} needs a result of estimate or fit; a frozen law has no data.")
    return found[0]


def single_series(
    results: Results,
    member: Member | None = None,
    covariates: Table | None = None,
    group: Group | None = None,
    by: By = None,
    standardise: bool = False,
) -> list[Series]:
    """Return series of single lifetimes: both members of pairs, unless one is named.

    With ``by`` there is one for each level, and with ``covariates`` or ``group`` one for each such unit.
    """
    found, parts = whole_series(results), []
    if member is not None and not any(s.paired for s in found):
        raise ValueError("member is only for pairs, and these are single lifetimes.")
    for whole in found:
        s = whole if by is None else with_columns_of(whole, found)
        arms = [s] if by is None else levels(s, by, standardise)
        if covariates is not None or group is not None:
            units = given_units(s, covariates, group)
            arms = [arm for arm in arms if arm is not s and all(arm.data != u.data for u in units)] + units
        parts += [part for arm in arms for part in members(arm, member)]
    return parts
