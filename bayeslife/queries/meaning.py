"""Whom an answer is for, in words, and the doubts that it answers another question than was meant."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._text import listing
from .._types import Table
from ..estimands import MEMBERS, Estimand, Whom
from ..flags import Flag, answers as doubts, by_code
from ..model.formulas.encoding import as_frame
from ..model.schemes.observations import row_weights
from ..model.units import UNSEEN
from ..protocols import Model, Query
from .lifetimes import observed, removed_causes
from .stresses import stress_scales, stresses

ANY_UNIT, EACH_ROW = "any unit", "the covariates of each row"
_MOST_ROWS = 1000  # that are put into words
_FROM_AN_AGE = ("survival", "cdf", "quantile", "mean", "restricted_mean", "incidence")  # these take given=
_UNSEEN_SHARE = 1 / 3  # of the way to the middle exit, at which a first entry is "long" after the start


def settings_of(covariates: Table, model: Model | None = None, digits: int = 6) -> list[str]:
    """Return words such as ``load=3, arm=b`` for each row; given a model, of the columns that it reads."""
    frame = as_frame(covariates)
    if model is not None:
        read = [*model.groupings, *(() if model.covariates is None else model.covariates)]
        frame = frame[[name for name in frame if name in read] or frame.columns]
    return [
        ", ".join(f"{k}={v:.{digits}g}" if isinstance(v, float) else f"{k}={v}" for k, v in row.items())
        for row in frame.to_dict("records")
    ]


def _means(model: Model) -> str:
    """Return the covariates that give each column of the formulas its mean, where one value does so."""
    frame: Any = model.covariates
    words = {}
    columns = [item for formula in model.formulas for item in formula.columns.items() if ":" not in item[0]]
    for name, scale in stress_scales(model).items():
        x = scale.forward(frame[name].to_numpy(float))
        own = [values for text, values in columns if re.search(rf"\b{re.escape(name)}\b(?!\()", text)]
        if all(abs(np.corrcoef(x, values)[0, 1]) > 1 - 1e-9 for values in own):
            words[name] = f"{name}={scale.back(np.average(x, weights=row_weights(observed(model)))):.4g}"
    return listing([words.get(name, f"{name} averaged") for name in frame])


def _group_words(whom: Whom, model: Model) -> str:
    if whom.group is None:
        is_listed = whom.covariates is not None and model.groupings.keys() & set(as_frame(whom.covariates))
        return "typical group" if model.groupings and not is_listed else ""
    first, words = next(iter(model.groupings), "group"), []
    labels: Mapping[Any, Any] = whom.group if isinstance(whom.group, Mapping) else {first: whom.group}
    for name, label in labels.items():
        if np.ndim(label):
            words.append(f"{name} {listing(list(label))}, in turn")
        elif label in UNSEEN and label not in model.groupings.get(name, ()):
            words.append(f"a new {name if isinstance(whom.group, Mapping) else 'group'}")
        else:
            words.append(f"{name} {label}")
    return ", ".join(words)


def _row_words(whom: Whom, model: Model, digits: int = 6) -> list[str]:
    """Return the words for each listed unit; none if there are very many."""
    if whom.covariates is None or len(as_frame(whom.covariates)) > _MOST_ROWS:
        return []
    rows = settings_of(whom.covariates, model, digits)
    if whom.against is None:
        return rows
    pairs = zip(*np.broadcast_arrays(rows, settings_of(whom.against, model)))
    return [f"{own} against {other}" for own, other in pairs]


def _unit_words(whom: Whom, model: Model, is_key: bool) -> list[str]:
    if whom.survivors:
        return ["the data's survivors, each from its own age"]
    if whom.among is not None:
        scheme, fixed = observed(model), whom.among.settings
        count = scheme.data.count[scheme.lives.starts].sum()
        return [f"averaged over the data's {count:,} units", *(settings_of(fixed) if fixed else [])]
    if whom.covariates is not None:
        rows = _row_words(whom, model, digits=12 if is_key else 6)
        return [rows[0] if len(rows) == 1 else EACH_ROW, _group_words(whom, model)]
    if model.outcome.averages and not model.formulas and whom.group is None:
        return ["a central one of the data's units"]
    if model.covariates is None:
        return [_group_words(whom, model)]
    return ["mean covariates" + ("" if is_key else f" ({_means(model)})"), _group_words(whom, model)]


def in_words(whom: Whom, model: Model, is_key: bool = False) -> str:
    """Return words such as "load=3; typical group; given age 70", or none if all units are alike.

    As a key in the command line's output, they have all digits and do not list the mean covariates.
    """
    words = _unit_words(whom, model, is_key)
    if whom.member is not None:
        words.append(MEMBERS[whom.member])
    if removed := removed_causes(model.outcome, whom):
        words.append(f"without {listing(removed)}")
    if whom.given is not None:
        words.append(f"given age {whom.given:g}")
    return "; ".join(filter(None, words))


def _held_fixed(estimand: Estimand, model: Model) -> list[str]:
    """Return the covariates that change within lives, if the answer needs them at more than one moment."""
    frame, scheme = model.covariates, model.scheme
    is_momentary = estimand.name == "hazard" and estimand.whom.among is None
    if frame is None or scheme is None or scheme.independent_rows or is_momentary:
        return []
    first = scheme.lives.first_row
    return [str(name) for name, x in frame.items() if (x.to_numpy() != x.to_numpy()[first]).any()]


def _before_entry(estimand: Estimand, model: Model) -> Flag | None:
    if model.scheme is None or estimand.name not in _FROM_AN_AGE:
        return None
    scheme, start = model.scheme, estimand.whom.given or 0.0
    entry, count = float(scheme.at_risk.entry[scheme.data.count > 0].min()), scheme.data.count
    if entry <= start:
        return None
    middle = np.quantile(scheme.at_risk.lower, 0.5, weights=count * scheme.lives.ends, method="inverted_cdf")
    return doubts.before_entry(start, entry) if entry - start > _UNSEEN_SHARE * (middle - start) else None


def at_mean_stress(whom: Whom, model: Model) -> Flag | None:
    """Flag a question that is put to a life-stress model without its conditions."""
    if whom.covariates is None and whom.among is None and not whom.survivors and stresses(model):
        return doubts.mean_stress(_means(model))
    return None


@dataclass(frozen=True)
class Stated:
    """A `Query` that a user has put. Its answer says whom it is for, and carries the doubts about that."""

    query: Query

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        estimand = self.query.estimand(model, points)
        whom, held = estimand.whom, _held_fixed(estimand, model)
        words: dict[str, Any] = {"for": in_words(whom, model) or ANY_UNIT}
        if held:
            chosen = whom.among is None or {*held} <= {*whom.varied, *(whom.among.settings or ())}
            since = "as last seen" if whom.survivors else "for life" if chosen else "as at each life's start"
            words["for"] += f"; {listing(held)} held fixed {since}"
        if len(rows := _row_words(whom, model)) > 1:
            words["rows"] = [f"{label}: {text}" for label, text in zip(estimand.coords["row"], rows)]
        unasked = [name for name in held if name not in whom.varied and whom.against is None]
        flags = by_code(
            _before_entry(estimand, model),
            at_mean_stress(whom, model),
            doubts.held_fixed(unasked) if unasked else None,
        )
        return replace(estimand, attrs={**estimand.attrs, **words}, flags=flags)
