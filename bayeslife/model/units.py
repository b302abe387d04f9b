"""Whose lifetime a question is about: the covariates and the groups of new units, as shifts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .._spelling import Action, Option
from .._text import listing, suggest
from .coordinates.standard import Scaling
from .formulas.encoding import as_frame
from .terms import latent
from .terms.binding import Shifts, total_shifts
from .terms.protocol import LatentTerm, Term

if TYPE_CHECKING:
    import pandas as pd

UNSEEN = ("new", "unseen")  # either names a group that is not in the data, unless a real one is called so


@dataclass(frozen=True)
class Units:
    """Some units, by what each term needs of them.

    Attributes
    ----------
    inputs : dict
        One row for each unit, or one for all. A group's code is the number of groups if it is unseen, and one
        more if it is the typical group, which has no effect.
    index : numpy.ndarray or None
        The units' labels; None for the one unit of a question that lists none.
    """

    scaling: Scaling
    inputs: dict[Term, np.ndarray]
    index: np.ndarray | None

    def shifts(self, points: np.ndarray, seed: int = 0) -> Shifts:
        """Return what is added to each target, with the units on a new last axis."""
        scaling, rng, each = self.scaling, np.random.default_rng([seed, 1]), []
        for term, inputs in self.inputs.items():
            values = points[..., scaling.places[term]]
            if term.is_latent:
                values = self._with_new_groups(cast(LatentTerm, term), points, rng)
            each.append((term, term.shifts(values, inputs)))
        return total_shifts(each)

    def _with_new_groups(self, term: LatentTerm, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return a term's effects for the data's groups, an unseen group and the typical one."""
        known = points[..., self.scaling.places[term]]
        if not known.shape[-1]:
            _check_typical(term, self.inputs[term][:, 0])
            return np.zeros((*points.shape[:-1], len(term.effect_names) * (term.size + 2)))
        unseen = latent.draw_effects(term, points[..., self.scaling.parameter_places[term]], 1, rng)
        pairs = zip(latent.each_effect(term, known), latent.each_effect(term, unseen))
        return np.concatenate([part for old, new in pairs for part in (old, new, 0.0 * new)], axis=-1)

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


def _check_typical(part: LatentTerm, codes: np.ndarray) -> None:
    """Refuse a question about particular groups, where the points hold no effects."""
    if (codes <= part.size).any():
        column = f" and the column {part.grouping.column!r}" if part.grouping.column else ""
        raise ValueError(
            "An estimate has the group effects integrated out, so it answers only for the typical group. For "
            f"that, leave out {Option('group')}{column}. For a particular or a new group, or a contrast, use "
            f"{Action('posterior')}."
        )


def units_of(scaling: Scaling, covariates: Any = None, group: Any = None) -> Units:
    """Return the units that a user describes; by default one with the mean covariates and no group effect.

    A column of ``covariates`` with the name of a grouping gives each row's group, unless ``group`` does.
    """
    frame = None if covariates is None else as_frame(covariates)
    labels = _labels(scaling, frame, group)
    reads_covariates = any(term.frame is not None for term in scaling.terms)
    if frame is not None and not reads_covariates and not any(g.grouping.column in frame for g in labels):
        raise ValueError("This result has no formula, so it cannot take covariates.")
    inputs = {term: term.new_inputs(frame) for term in scaling.terms}
    codes = {term: group_codes(term, labels.get(term)) for term in scaling.groups}
    listed = [given for given in labels.values() if np.ndim(given)]
    index = None if frame is None else frame.index.to_numpy()
    lengths = {len(given) for given in listed} | (set() if index is None else {len(index)})
    if len(lengths - {1}) > 1:
        raise ValueError(f"group needs one label, or one for each row; got lengths {sorted(lengths)}.")
    if listed and (index is None or len(index) < max(lengths)):
        index = np.asarray(max(listed, key=len))
    return Units(scaling, inputs | {term: _with_codes(codes[term], inputs[term]) for term in codes}, index)


def units_like_rows(scaling: Scaling, rows: np.ndarray, settings: Mapping[str, Any]) -> Units:
    """Return units like some rows of the data, but with one value for all of some covariates or groupings."""
    inputs = {}
    for term in scaling.terms:
        frame = _changed(term.frame, rows, settings)
        inputs[term] = term.inputs[rows] if frame is None else term.new_inputs(frame)
    for term in scaling.groups:
        name, own = term.grouping.column or term.name, term.inputs[rows]
        codes = group_codes(term, settings[name]) if name in settings else term.grouping.codes[rows]
        columns = own[:, 1:] if _changed(term.frame, rows, settings) is None else inputs[term]
        inputs[term] = _with_codes(np.broadcast_to(codes, rows.size), columns)
    return Units(scaling, inputs, rows)


def _changed(
    frame: "pd.DataFrame | None", rows: np.ndarray, settings: Mapping[str, Any]
) -> "pd.DataFrame | None":
    """Return some rows of a term's covariates under the settings; None if these touch none of them."""
    if frame is None or settings.keys().isdisjoint(frame.columns):
        return None
    changed = frame.iloc[rows].copy()
    for name in settings.keys() & set(frame.columns):
        changed[name] = settings[name]
    return changed


def _with_codes(codes: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the inputs of a latent term from the groups' codes and its other columns."""
    return np.column_stack(np.broadcast_arrays(codes, *columns.T))


def _labels(scaling: Scaling, frame: Any, group: Any) -> dict[LatentTerm, Any]:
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
            example = f"{Option('group')}{{{names[0]!r}: label}}"
            raise ValueError(f"This fit has several groupings, so say which: {example}.")
        return dict.fromkeys(scaling.groups, group)
    for key, given in group.items():
        named = [part for part in scaling.groups if key in (part.name, part.grouping.column)]
        if not named:
            raise ValueError(f"There is no grouping {key!r}; this fit has {listing(names)}.")
        labels |= dict.fromkeys(named, given)
    return labels


def group_codes(part: LatentTerm, given: Any) -> np.ndarray:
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
