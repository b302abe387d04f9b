"""Whose lifetime a question is about: the covariates and the groups of new units, as shifts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
from scipy import special

from .._spelling import Action, Option
from .._text import listing, suggest
from ..protocols import LatentTerm, Term
from .coordinates.standard import Scaling
from .formulas.encoding import as_frame
from .likelihood import Likelihood
from .marginal import NODES, IntegratedLikelihood
from .prediction import law_with
from .terms import latent
from .terms.binding import Shifts, total_shifts

UNSEEN = ("new", "unseen")  # either names a group that is not in the data, unless a real one is called so


def column_of(term: LatentTerm) -> str:
    """Return the name by which a user gives a term's groups."""
    return term.grouping.column or term.name


@dataclass(frozen=True, eq=False)
class FittedUnits:
    """The `Units` of a `FittedModel`, by what each term needs of them.

    The ``inputs`` have one row for each unit, or one for all. A group's code is the number of groups if it is
    unseen, and one more if it is the typical group, which has no effect.
    """

    likelihood: Likelihood
    inputs: dict[Term, np.ndarray]
    labels: np.ndarray | None
    seed: int = 0  # it draws the effect of an unseen group
    deviates: np.ndarray | None = None  # each unit's standardised group effect, if the points hold no effects

    @property
    def groups(self) -> Mapping[str, np.ndarray]:
        found = {}
        for term in self.likelihood.scaling.groups:
            labels, codes = term.grouping.labels, self.inputs[term][:, 0].astype(int)
            unseen = next((word for word in UNSEEN if word not in labels), UNSEEN[0])
            found[column_of(term)] = np.array([*labels, unseen, None], dtype=object)[codes]
        return found

    def shifts(self, points: np.ndarray) -> Shifts:
        """Return what is added to each target, with the units on a new last axis."""
        scaling, rng, each = self.likelihood.scaling, np.random.default_rng([self.seed, 1]), []
        for term, inputs in self.inputs.items():
            values = points[..., scaling.places[term]]
            if term.is_latent:
                values = self._with_new_groups(cast(LatentTerm, term), points, rng)
            each.append((term, term.shifts(values, inputs)))
        if self.deviates is not None:
            [group] = scaling.groups
            own = points[..., scaling.parameter_places[group]]
            each.append((group, latent.effects_from(group, own, self.deviates)))
        return total_shifts(each)

    def _with_new_groups(self, term: LatentTerm, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return a term's effects for the data's groups, an unseen group and the typical one."""
        scaling = self.likelihood.scaling
        known = points[..., scaling.places[term]]
        if not known.shape[-1]:
            _check_typical(term, self.inputs[term][:, 0])
            return np.zeros((*points.shape[:-1], len(term.effect_names) * (term.size + 2)))
        unseen = latent.draw_effects(term, points[..., scaling.parameter_places[term]], 1, rng)
        pairs = zip(latent.each_effect(term, known), latent.each_effect(term, unseen))
        return np.concatenate([part for old, new in pairs for part in (old, new, 0.0 * new)], axis=-1)

    def law(self, points: np.ndarray, axes: int = 0) -> Any:
        rows = () if self.labels is None else (len(self.labels),)
        return law_with(self.likelihood, points, self.shifts(points), rows + (1,) * axes)

    def law_of_each(self, points: np.ndarray, units: np.ndarray | None) -> Any:
        if units is None or not len(units):
            return law_with(self.likelihood, points, self.shifts(points), ())
        shifts = {target: np.empty((len(points), 1)) for target in self.likelihood.scaling.targets}
        order = np.argsort(units, kind="stable")
        for some in np.split(order, np.flatnonzero(np.diff(units[order])) + 1):
            for target, shift in self.take(units[some[:1]]).shifts(points[some]).items():
                shifts[target][some] = shift
        return law_with(self.likelihood, points, shifts, ())

    def take(self, chosen: np.ndarray, labels: np.ndarray | None = None) -> Self:
        inputs = {term: rows[np.minimum(chosen, len(rows) - 1)] for term, rows in self.inputs.items()}
        deviates = None if self.deviates is None else self.deviates[chosen]
        return replace(self, inputs=inputs, labels=chosen if labels is None else labels, deviates=deviates)

    def features(self) -> list[np.ndarray]:
        return [column for rows in self.inputs.values() for column in rows.T]

    def effects(self, point: np.ndarray) -> np.ndarray:
        return np.vstack(list(self.shifts(point).values()))

    def over_groups(self) -> tuple[Self, np.ndarray]:
        if not isinstance(self.likelihood, IntegratedLikelihood) or self.labels is None:
            return self, np.ones(1)
        nodes, weights = special.roots_hermitenorm(NODES)
        repeated = self.take(np.repeat(np.arange(len(self.labels)), NODES))
        return replace(repeated, deviates=np.tile(nodes, len(self.labels))), weights / weights.sum()


def _check_typical(part: LatentTerm, codes: np.ndarray) -> None:
    """Refuse a question about particular groups, where the points hold no effects."""
    if (codes <= part.size).any():
        column = f" and the column {part.grouping.column!r}" if part.grouping.column else ""
        raise ValueError(
            "An estimate has the group effects integrated out, so it answers only for the typical group. For "
            f"that, leave out {Option('group')}{column}. For a particular or a new group, or a contrast, use "
            f"{Action('posterior')}."
        )


def units_of(likelihood: Likelihood, covariates: Any, group: Any, seed: int) -> FittedUnits:
    """Return the units that a user describes; by default one with the mean covariates and no group effect.

    A column of ``covariates`` with the name of a grouping gives each row's group, unless ``group`` does.
    """
    scaling, frame = likelihood.scaling, None if covariates is None else as_frame(covariates)
    labels = _labels(scaling, frame, group)
    reads_covariates = any(term.frame is not None for term in scaling.terms)
    if frame is not None and not reads_covariates and not any(g.grouping.column in frame for g in labels):
        raise ValueError("This result has no formula, so it cannot take covariates.")
    inputs = {term: term.new_inputs(frame) for term in scaling.terms}
    codes = {term: _codes(term, labels.get(term)) for term in scaling.groups}
    listed = [given for given in labels.values() if np.ndim(given)]
    index = None if frame is None else frame.index.to_numpy()
    lengths = {len(given) for given in listed} | (set() if index is None else {len(index)})
    if len(lengths - {1}) > 1:
        raise ValueError(f"group needs one label, or one for each row; got lengths {sorted(lengths)}.")
    if listed and (index is None or len(index) < max(lengths)):
        index = np.asarray(max(listed, key=len))
    inputs |= {term: _with_codes(codes[term], inputs[term]) for term in codes}
    return FittedUnits(likelihood, inputs, index, seed)


def units_like_rows(likelihood: Likelihood, rows: np.ndarray, settings: Mapping[str, Any]) -> FittedUnits:
    """Return units like some rows of the data, but with one value for all of some covariates or groupings."""
    inputs = {}
    for term in likelihood.scaling.terms:
        if term.frame is not None and (names := settings.keys() & set(term.frame.columns)):
            changed = term.frame.iloc[rows].copy()
            for name in names:
                changed[name] = settings[name]
            inputs[term] = term.new_inputs(changed)
        else:
            inputs[term] = term.inputs[rows, 1:] if term.is_latent else term.inputs[rows]
    for term in likelihood.scaling.groups:
        name = column_of(term)
        codes = _codes(term, settings[name]) if name in settings else term.grouping.codes[rows]
        inputs[term] = _with_codes(np.broadcast_to(codes, rows.size), inputs[term])
    return FittedUnits(likelihood, inputs, rows)


def _with_codes(codes: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the inputs of a latent term from the groups' codes and its other columns."""
    return np.column_stack(np.broadcast_arrays(codes, *columns.T))


def _labels(scaling: Scaling, frame: Any, group: Any) -> dict[LatentTerm, Any]:
    """Return the label or labels that were given for each grouping."""
    columns = () if frame is None else frame.columns
    labels = {g: frame[g.grouping.column] for g in scaling.groups if g.grouping.column in columns}
    if group is None:
        return labels
    if not scaling.groups:
        raise ValueError("This fit has no groups.")
    names = list(dict.fromkeys(map(column_of, scaling.groups)))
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


def _codes(part: LatentTerm, given: Any) -> np.ndarray:
    """Return the code of one label or of each of several; see `FittedUnits`."""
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
