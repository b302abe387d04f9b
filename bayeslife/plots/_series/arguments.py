"""From what a user passes to a list of series, divided into levels, given units, members or causes."""

from collections import Counter
from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from ..._errors import DataError
from ..._lazy import pd
from ..._text import Displayed, listing
from ..._types import Group, Label, Member, Table
from ...classical.answers import Estimated
from ...data.containers import Data, Lifetimes, Pairs, as_data
from ...data.descriptive import of_one_cause
from ...data.rows import with_columns
from ...distributions.base import BaseFamily
from ...estimands import MEMBERS, Among, Whom
from ...laws.curves import Distribution
from ...laws.paired import PairLaw
from ...model.formulas.encoding import as_frame
from ...model.known import KnownLaw
from ...model.schemes import scheme_of
from ...queries import strata
from ...queries.empirical import member_data
from ...queries.lifetimes import observed
from ...queries.methods import Questions, result_of
from ...studies.comparison.result import Comparison, ranking_of
from .._drawing.style import choose
from .labels import setting
from .series import Series, modelled

if TYPE_CHECKING:
    import bayeslife as bl

type Fitted = Questions[object, object]
"""An `Estimate`, a `Fit` or a `Comparison`."""
type Drawable = Fitted | Distribution | PairLaw | Data | ArrayLike
type Results = Drawable | Sequence[Results] | Mapping[str, Results]
type By = str | Sequence[str] | ArrayLike | None
"""What divides the rows into levels: covariates, or a label for each row."""

AUTO = "auto"
_BEST = 3  # families of a comparison
_MOST_UNITS = 128  # that stand for all the rows in an average
_MOST_PARTS = 12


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
        return [s for item in {id(item): item for item in thing}.values() for s in _flatten(item, name)]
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
        whom = Whom(among=Among(most=_MOST_UNITS) if strata.is_regression(result.model) else None)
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
        s = whole if by is None else _with_columns_of(whole, found)
        arms = [s] if by is None else levels(s, by, standardise)
        if covariates is not None or group is not None:
            units = _given_units(s, covariates, group)
            arms = [arm for arm in arms if arm is not s and all(arm.data != u.data for u in units)] + units
        parts += [part for arm in arms for part in members(arm, member)]
    return parts


def _check_count(count: int, what: str) -> None:
    if not 0 < count <= _MOST_PARTS:
        raise ValueError(f"A plot shows 1 to {_MOST_PARTS} {what}; got {count}.")


def _with_columns_of(s: Series, found: list[Series]) -> Series:
    """Let a series be divided by the covariates of any other model of the same data."""
    others = [other for other in found if other is not s and other.pooled and other.data == s.data]
    if not others or s.data is None:
        return s
    columns = {name: v for other in others for name, v in strata.known_columns(s.data, other.model).items()}
    data = with_columns(s.data)
    data.covariates = pd.DataFrame({name: pd.Series(v).reset_index(drop=True) for name, v in columns.items()})
    return replace(s, data=data)


def _columns(s: Series, data: Data, by: Any) -> "dict[Label, pd.Series]":
    """Return the labels of the rows for each column that ``by`` means, under its name if it has one."""
    model = s.model if s.pooled else None
    known = strata.known_columns(data, model)
    if isinstance(by, str) and by == AUTO and AUTO not in known:
        if model is None:
            return {}
        point, time = s.points().mean(axis=0), float(np.median(s.times()))
        by = strata.few_conditions(model) or strata.strongest_covariate(model, point, time, _MOST_PARTS)
    by = [by] if isinstance(by, str) else by
    are_words = isinstance(by, list | tuple) and all(isinstance(name, str) for name in by)
    if are_words and (len(by) != len(data) or set(by) <= set(known)):
        return {name: strata.row_labels(data, model, name) for name in by}
    labels = strata.row_labels(data, model, by)
    return {labels.name: labels}


def levels(s: Series, by: By, standardise: bool) -> list[Series]:
    """Return a series for each level of some covariates, with the rows that have it.

    The model is averaged over those rows; or, to ``standardise``, over all rows as if they had that level.
    """
    if s.data is None or not (columns := _columns(s, s.data, by)):
        return [s]
    in_model = strata.model_columns(s.model) if s.pooled else {}
    can_be_set = all(name in in_model and not strata.is_continuous(v) for name, v in columns.items())
    standardise = standardise and can_be_set and len(in_model) > len(columns)
    masks, found = [strata.rows_by_level(labels) for labels in columns.values()], []
    _check_count(max(map(len, masks)), "levels")
    for values in product(*masks):
        rows = np.all([by_level[value] for by_level, value in zip(masks, values)], axis=0)
        if s.data.count[rows].any():
            settings: dict[Any, Label] = dict(zip(columns, values))
            among = Among(None, settings, _MOST_UNITS) if standardise else Among(rows, None, _MOST_UNITS)
            words, whom = ", ".join(map(setting, columns, values)), Whom(among=among if s.pooled else None)
            found.append(s.narrowed(words, data=s.data[rows], rows=rows, whom=whom))
    _check_count(len(found), "levels")
    return found


def level_labels(s: Series, by: By) -> "pd.Categorical":
    """Return the name of each row's level. Rows that count for nothing go with the first."""
    found, scheme = levels(s, by, False), observed(s.model)
    codes = np.zeros(len(scheme.data), dtype=int)
    for code, level in enumerate(found[1:], 1):
        codes[level.rows] = code
    when = " at first" if (codes != codes[scheme.lives.first_row])[scheme.data.count > 0].any() else ""
    return pd.Categorical.from_codes(codes, pd.Index([level.part + when for level in found]))


def _given_units(s: Series, covariates: Table | None, group: Any) -> list[Series]:
    """Return a series for each unit asked for, with the rows of the data that are just like it."""
    if not s.pooled:
        raise ValueError(
            f"{s.name or 'Data alone'} has no formula or groups, so it takes no covariates or group."
        )
    rows = [None]
    if covariates is not None:
        frame = as_frame(covariates)
        rows = [frame.iloc[[i]] for i in range(len(frame))]
    groups = list(group) if np.ndim(group) else [group]
    _check_count(len(rows) * len(groups), "units")
    return [_given_unit(s, row, label) for row in rows for label in groups]


def _given_unit(s: Series, row: "pd.DataFrame | None", group: Group | None) -> Series:
    model, data, words = s.model, observed(s.model).data, []
    alike, groups = strata.rows_like(model, row, group)
    if row is not None and model.covariates is not None:
        words = [setting(name, row[name].iloc[0]) for name in model.covariates]
    is_only = "group" in model.groupings and len(groups) == 1  # a single grouping is called that
    words += [f"{'group' if is_only else name} {label}" for name, label in groups.items()]
    own = data[alike] if data.count[alike].sum() > 1 else None
    return s.narrowed(", ".join(words), data=own, whom=Whom(row, group))


def members(s: Series, member: Member | None) -> list[Series]:
    """Return a series for each member of pairs, or for the one that is named."""
    if not s.paired:
        return [s]
    chosen: list[Member] = [1, 2] if member is None else [choose("member", member, list(MEMBERS))]
    samples = [member_data(s.data, which) if isinstance(s.data, Pairs) else None for which in chosen]
    return [
        s.narrowed(MEMBERS[which], whom=replace(s.whom, member=which), data=data)
        for which, data in zip(chosen, samples)
    ]


def causes_of(s: Series, cause: Label = None) -> list[str]:
    """Return the causes of a series, or the one that is named."""
    if not s.causes:
        raise DataError(
            f"{s.name} has no causes of failure. Fit g.CompetingRisks({{cause: family, ...}})."
            if s.result
            else "No failure has a cause. Give them with bl.Lifetimes(time, event, cause=labels)."
        )
    return list(s.causes) if cause is None else [choose("cause", str(cause), s.causes)]


def failure_modes(s: Series) -> list[Series]:
    """Return a series for each cause acting alone. A failure from another cause is then a suspension."""
    modes = causes_of(s)
    seen = () if s.data is None or scheme_of(s.data).at_risk.has_cutoff else s.lifetimes.causes
    samples = [of_one_cause(s.lifetimes, mode) if mode in seen else None for mode in modes]
    return [
        s.narrowed(mode, whom=replace(s.whom, alone=mode), data=data) for mode, data in zip(modes, samples)
    ]
