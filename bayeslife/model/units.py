"""Whose lifetime a question is about: the covariates and the groups of new units, as shifts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._text import listing, suggest
from .coordinates.standard import Scaling
from .formulas.encoding import as_frame
from .terms.predictors import GroupEffects, Predictor, Shifts, total_shifts

UNSEEN = ("new", "unseen")  # either names a group that is not in the data, unless a real one is called so


@dataclass(frozen=True)
class Units:
    """Some units, by what each predictor needs of them.

    Attributes
    ----------
    inputs : dict
        One row for each unit, or one for all. A group's code is the number of groups if it is unseen, and one
        more if it is the typical group, which has no effect.
    index : numpy.ndarray or None
        The units' labels; None for the one unit of a question that lists none.
    """

    scaling: Scaling
    inputs: dict[Predictor, np.ndarray]
    index: np.ndarray | None

    def shifts(self, points: np.ndarray, seed: int = 0) -> Shifts:
        """Return what is added to each target, with the units on a new last axis."""
        scaling, rng = self.scaling, np.random.default_rng([seed, 1])
        parts = []
        for part, inputs in self.inputs.items():
            coefficients = points[..., scaling.places[part]]
            if isinstance(part, GroupEffects) and not coefficients.shape[-1]:
                _check_typical(part, inputs)
                coefficients = np.zeros((*points.shape[:-1], part.size + 2))
            elif isinstance(part, GroupEffects):
                spread = np.exp(points[..., scaling.names.index(part.spread_name), None])
                unseen = spread * rng.normal(size=spread.shape)
                coefficients = np.concatenate([coefficients, unseen, 0.0 * unseen], axis=-1)
            parts.append((part, coefficients, inputs))
        return total_shifts(parts)

    def shifts_of_each(self, points: np.ndarray, units: np.ndarray | None) -> Shifts:
        """Return `shifts` at points (n, k) for one unit each, on a last axis of length 1."""
        if units is None or not len(units):
            return self.shifts(points)
        shifts = {target: np.empty((len(points), 1)) for target in self.scaling.targets}
        order = np.argsort(units, kind="stable")
        for some in np.split(order, np.flatnonzero(np.diff(units[order])) + 1):
            inputs = {part: rows[[min(units[some[0]], len(rows) - 1)]] for part, rows in self.inputs.items()}
            for target, shift in Units(self.scaling, inputs, None).shifts(points[some]).items():
                shifts[target][some] = shift
        return shifts


def _check_typical(part: GroupEffects, codes: np.ndarray) -> None:
    """Refuse a question about particular groups, where the points hold no effects."""
    if (codes <= part.size).any():
        column = f" and the column {part.grouping.column!r}" if part.grouping.column else ""
        raise ValueError(
            "An estimate has the group effects integrated out, so it answers only for the typical group. For "
            f"that, leave out group={column}. For a particular or a new group, or a contrast, use bl.fit."
        )


def units_of(scaling: Scaling, covariates: Any = None, group: Any = None) -> Units:
    """Return the units that a user describes; by default one with the mean covariates and no group effect.

    A column of ``covariates`` with the name of a grouping gives each row's group, unless ``group`` does.
    """
    frame = None if covariates is None else as_frame(covariates)
    labels = _labels(scaling, frame, group)
    if frame is not None and not scaling.regressions and not any(g.grouping.column in frame for g in labels):
        raise ValueError("This result has no formula, so it cannot take covariates.")
    inputs: dict[Predictor, np.ndarray] = {
        part: part.typical[None] if frame is None else part.new_inputs(frame) for part in scaling.regressions
    }
    inputs |= {part: group_codes(part, labels.get(part)) for part in scaling.groups}
    listed = [given for given in labels.values() if np.ndim(given)]
    index = None if frame is None else frame.index.to_numpy()
    lengths = {len(given) for given in listed} | (set() if index is None else {len(index)})
    if len(lengths - {1}) > 1:
        raise ValueError(f"group needs one label, or one for each row; got lengths {sorted(lengths)}.")
    if listed and (index is None or len(index) < max(lengths)):
        index = np.asarray(max(listed, key=len))
    return Units(scaling, inputs, index)


def _labels(scaling: Scaling, frame: Any, group: Any) -> dict[GroupEffects, Any]:
    """Return the label or labels that were given for each grouping."""
    labels = {
        g: frame[g.grouping.column]
        for g in scaling.groups
        if frame is not None and g.grouping.column in frame
    }
    if group is None:
        return labels
    if not scaling.groups:
        raise ValueError("This fit has no groups.")
    names = list(dict.fromkeys(part.grouping.column or part.name for part in scaling.groups))
    if not isinstance(group, Mapping):
        if len(names) > 1 and not (isinstance(group, str) and group in UNSEEN):
            raise ValueError(f"This fit has several groupings, so say which: group={{{names[0]!r}: label}}.")
        return dict.fromkeys(scaling.groups, group)
    for key, given in group.items():
        named = [part for part in scaling.groups if key in (part.name, part.grouping.column)]
        if not named:
            raise ValueError(f"There is no grouping {key!r}; this fit has {listing(names)}.")
        labels |= dict.fromkeys(named, given)
    return labels


def group_codes(part: GroupEffects, given: Any) -> np.ndarray:
    """Return the code of one label or of each of several; see `Units`."""
    known: dict[Any, int] = {None: part.size + 1} | dict.fromkeys(UNSEEN, part.size)
    for code, label in enumerate(part.grouping.labels):
        known |= {label: code, str(label): code}
    codes = []
    for label in list(given) if np.ndim(given) else [given]:
        if (found := known.get(label, known.get(str(label)))) is None:
            word = next(word for word in (*UNSEEN, "") if known.get(word, part.size) == part.size)
            hint = suggest(label, map(str, part.grouping.labels))
            raise ValueError(f"There is no group {label!r}.{hint} Use {word!r} for an unseen one.")
        codes.append(found)
    return np.array(codes, dtype=int)
