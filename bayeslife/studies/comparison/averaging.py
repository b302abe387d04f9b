"""Answers that include the doubt about the model: each model supplies its weight's share of the draws."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partialmethod
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ..._text import listing, suggest
from ..._types import Group, Table
from ...bayes.draws import Draws, Sampled, infinite_share
from ...estimands import Estimand, Whom
from ...flags import Flag, answers as doubts, by_code
from ...laws.curves import batch_shape
from ...model.formulas.encoding import as_frame
from ...numerics.arrays import quiet
from ...protocols import Model, Query, Result, Units
from ...queries.keywords import PSEUDO_BMA, Weights
from ..candidates import Candidate
from .ranking import Ranking

_SCHEMES = {PSEUDO_BMA: "pseudo_bma", "stacking": "weight", "evidence": "log_bf"}
_PROBABILITIES = ("survival", "cdf", "incidence")
_MOST_CHECKED = 4  # models at the top, whose answers are checked for disagreement
_PROBE = 400  # draws of each
_APART = 0.5  # posterior standard deviations between two medians, at which models disagree...
_MATERIAL = 0.2  # ...if that is also this share of the answer, or of a probability's smaller tail
_NEGLIGIBLE = 1e-3  # a tail under this counts as this large


def covariates_of(models: Iterable[Model]) -> dict[str, pd.Series]:
    """Return the columns that any of some models use."""
    frames = [model.covariates for model in models if model.covariates is not None]
    return {name: column for frame in frames for name, column in frame.items()}


class AmongRivals:
    """A `Model` in which the covariates and the groups that only its rivals have are without effect."""

    def __init__(self, candidate: Candidate, candidates: Iterable[Candidate]) -> None:
        own, rivals = candidate.result.model, [rival.result.model for rival in candidates]
        self.own, self.scheme = own, own.scheme
        # All must answer for the same units, and the data's own are those that every model has.
        self.outcome = own.outcome._replace(averages=any(m.outcome.averages for m in (own, *rivals)))
        self.groupings, self.integrates_groups = own.groupings, own.integrates_groups
        self.formulas, self.parameters, self.typical = own.formulas, own.parameters, own.typical
        columns = covariates_of([*rivals, own])
        self.covariates = pd.DataFrame(columns) if columns else None
        self.absent_covariates = columns.keys() - covariates_of([own]).keys()
        self.absent_groups = {name for rival in rivals for name in rival.groupings} - {*own.groupings}

    def units(self, covariates: Table | None = None, group: Group | None = None) -> Units:
        """Return the units without what the model lacks, but still one for each row that was listed."""
        rows = None
        if group is not None and self.absent_groups:
            labels: list[Any] = [*group.values()] if isinstance(group, Mapping) else [group]
            listed = [given for given in labels if np.ndim(given)]
            group, rows = self._own_groups(group), np.asarray(listed[0]) if listed else None
        if covariates is not None and (self.absent_covariates or self.absent_groups):
            frame = as_frame(covariates)
            rows = frame.index.to_numpy() if rows is None or len(rows) <= len(frame) else rows
            is_alike = self.own.covariates is None and not self.own.outcome.averages
            if is_alike and not self.groupings.keys() & set(frame.columns):
                covariates = None
        units = self.own.units(covariates, group)
        if rows is None or (units.labels is not None and len(units.labels) >= len(rows)):
            return units
        return units.take(np.zeros(len(rows), dtype=int), rows)

    def _own_groups(self, group: Group) -> Group | None:
        if isinstance(group, Mapping):
            return {name: label for name, label in group.items() if name not in self.absent_groups} or None
        return group if self.groupings else None

    def rows(self, rows: np.ndarray, settings: Mapping[str, Any] | None = None) -> Units:
        """Return the units of some rows, with those ``settings`` that the model has."""
        absent = (self.absent_covariates | self.absent_groups) - {*covariates_of([self.own]), *self.groupings}
        kept = {name: value for name, value in (settings or {}).items() if name not in absent}
        return self.own.rows(rows, kept)


def _shares(table: pd.DataFrame, weights: Weights) -> pd.Series:
    """Return the weight of each ranked model, by a scheme's name or as the user gives them."""
    ranked = table.dropna(subset="weight")
    if isinstance(weights, Mapping | pd.Series):
        if unknown := [name for name in weights.keys() if name not in ranked.index]:  # noqa: SIM118
            raise ValueError(f"{unknown[0]!r} is not among the ranked models, {listing(list(ranked.index))}.")
        given = pd.Series(weights, dtype=float).reindex(ranked.index, fill_value=0.0)
        if not ((given >= 0).all() and 0 < given.sum() < np.inf):
            raise ValueError(f"weights must not be negative, nor all be 0; got {dict(weights)!r}.")
        return given / given.sum()
    if (column := _SCHEMES.get(str(weights).lower())) is None:
        raise ValueError(
            f"weights is one of {', '.join(map(repr, _SCHEMES))}, or a dict by model; got {weights!r}."
            f"{suggest(weights, _SCHEMES)}"
        )
    if column not in ranked:
        raise ValueError("Weights by evidence need bl.compare(result.fits, bayes_factors=True).")
    return ranked[[column]].apply(special.softmax)[column] if column == "log_bf" else ranked[column]


def _spread_over(result: Sampled, count: int) -> Sampled:
    """Return a result with ``count`` of its draws, evenly spread, as one chain."""
    places = np.linspace(0, len(result.flat) - 1, count).astype(int)
    return Sampled(result.model, result.flat[places][None], result.flags)


def _aligned(part: Draws, name: str, pattern: Estimand) -> np.ndarray:
    """Return one model's flat draws of one array, with any causes in the order of ``pattern``."""
    draws = part.arrays[name][0]
    if "cause" not in pattern.coords:
        return draws
    own, wanted = list(part.estimand.coords["cause"]), pattern.coords["cause"]
    if set(own) != set(wanted):
        raise ValueError("The models name other causes, so their incidences cannot be averaged.")
    return draws[..., [own.index(cause) for cause in wanted]]


def _entry(estimand: Estimand, name: str, place: int) -> str:
    """Name one entry of an answer, as in "quantile at probability 0.1"."""
    places = estimand.places(place)
    labels = {axis: own[places[axis]] if axis in places else own for axis, own in estimand.coords.items()}
    labels |= {axis: label for axis, label in estimand.annotations.items() if not isinstance(label, tuple)}
    where = [f"{axis} {f'{x:g}' if np.asarray(x).dtype.kind == 'f' else x}" for axis, x in labels.items()]
    return name.replace("_", " ") + (f" at {', '.join(where)}" if where else "")


def _disagreement(answers: Mapping[str, Draws]) -> Flag | None:
    """Flag the entry of an answer on which some models differ most, if they differ enough to matter."""
    first = next(iter(answers.values()))
    name = "difference" if "difference" in first.arrays else next(iter(first.arrays))
    draws = np.array([_aligned(part, name, first.estimand).reshape(_PROBE, -1) for part in answers.values()])
    low, median, high = np.quantile(draws, [0.16, 0.5, 0.84], axis=1, method="inverted_cdf")
    with quiet():
        tail = np.minimum(median, 1 - median).clip(min=_NEGLIGIBLE)
        size = tail if name in _PROBABILITIES else np.abs(median)
        # Two skewed posteriors are told apart by the sides that face each other.
        gap = median[:, None] - median
        apart = 2 * gap / ((median - low)[:, None] + (high - median))
        apart[np.isinf(gap) & (gap > 0)] = np.inf
        material = gap >= _MATERIAL * np.maximum(size[:, None], size)
    apart = np.where(material & (apart > 0), apart, 0.0)
    if not apart.size or not apart.max() > _APART:
        return None
    above, below, place = np.unravel_index(apart.argmax(), apart.shape)
    medians = {list(answers)[i]: float(median[i, place]) for i in (below, above)}
    return doubts.disagreement(_entry(first.estimand, name, int(place)), medians)


class ModelAverage:
    """The `Result` of several posteriors. The same draw comes from the same model in every answer."""

    method = Sampled.method

    def __init__(self, ranking: Ranking, weights: Weights = PSEUDO_BMA) -> None:
        candidates = ranking.candidates
        if not candidates or ranking.best is None:
            raise ValueError(
                "Averaging needs posteriors; this comparison has none. Compare with bayesian=True, or ask "
                "one of result.estimates."
            )
        self.shares = shares = _shares(ranking.table, weights)  # of the ranked models, best first
        self.members = {
            name: Sampled(AmongRivals(candidates[name], candidates.values()), candidates[name].result.points)
            for name in shares.index
        }
        self.model = self.members[shares.index[0]].model
        top = [ranking.best, *ranking.close_rivals][:_MOST_CHECKED]  # the data cannot tell these apart
        self.close = [name for name in top if candidates[name].fit.converged]
        unsound = [name for name in shares.index[shares >= 0.01] if not candidates[name].fit.converged]
        self.flags = by_code(doubts.unconverged_average(unsound)) if unsound else {}

    @property
    def points(self) -> np.ndarray:
        """The leading model's draws. The average has as many."""
        return self.members[self.shares.index[0]].points

    def _parts(self, total: int) -> list[Sampled]:
        counts = np.diff(np.round(np.append(0.0, self.shares.cumsum()) * total).astype(int))
        return [_spread_over(self.members[name], n) for name, n in zip(self.shares.index, counts) if n]

    def evaluate(self, query: Query, most_draws: int | None = None) -> Draws:
        """Shuffle the models' answers into chains, always in the same way."""
        shape = self.points.shape[:2] if most_draws is None else (1, most_draws)
        parts = [part.evaluate(query) for part in self._parts(math.prod(shape))]
        estimand, order = parts[0].estimand, np.random.default_rng(0).permutation(math.prod(shape))
        arrays = {}
        for name in parts[0].arrays:
            draws = np.concatenate([_aligned(part, name, estimand) for part in parts])
            arrays[name] = draws[order].reshape(*shape, *estimand.shape)
        name, draws = next(iter(arrays.items()))
        share = infinite_share(draws) if name in ("mean", "mean_residual_life", "value") else 0.0
        infinite = doubts.infinite_average(share) if share else None
        flags = self.flags | estimand.flags | by_code(infinite, self.disagreement(query))
        attrs = {**estimand.attrs, **{code: str(flag) for code, flag in flags.items()}}
        return Draws(replace(estimand, attrs=attrs), arrays, flags)

    def disagreement(self, query: Query) -> Flag | None:
        """Flag it if models that the data cannot tell apart give other answers."""
        if len(self.close) < 2:
            return None
        return _disagreement({n: _spread_over(self.members[n], _PROBE).evaluate(query) for n in self.close})

    def law(self, whom: Whom) -> "_Stacked":
        """Return the models' laws, each at its share of the draws."""
        return _Stacked([part.law(whom) for part in self._parts(math.prod(self.points.shape[:2]))])

    def joined(self, other: Result) -> "ModelAverage":
        average = copy.copy(self)
        average.members = {name: member.joined(other) for name, member in self.members.items()}
        return average


class _Stacked:
    """Frozen laws of shape (1, draws, ...), as one law with all their draws."""

    def __init__(self, laws: Sequence[Any]) -> None:
        self.laws, self.family, self._unit = laws, laws[0].family, laws[0]._unit
        self.rows = np.ones(np.broadcast_shapes(*(batch_shape(law)[2:] for law in laws)))

    def _of_each(self, method: str, *arguments: ArrayLike) -> np.ndarray:
        values = [getattr(law, method)(*arguments) * self.rows for law in self.laws]
        return np.concatenate(values, axis=-1 - self.rows.ndim)

    cdf = partialmethod(_of_each, "cdf")
    sf = partialmethod(_of_each, "sf")
    pdf = partialmethod(_of_each, "pdf")
    isf = partialmethod(_of_each, "isf")
    mean = partialmethod(_of_each, "mean")
    restricted_mean = partialmethod(_of_each, "restricted_mean")
