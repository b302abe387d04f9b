"""The quantities that a sensitivity study follows, as draws."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ..._units import as_times
from ...bayes.draws import Sampled
from ...bayes.fit import Fit
from ...bayes.posterior import Posterior
from ...bayes.summaries import SAMPLE
from ...estimands import Whom
from ...laws.paired import PairLaw
from ...laws.single import Law
from ...numerics.arrays import quiet
from ...protocols import Query
from ...queries.meaning import settings_of
from ...queries.questions import Derived, Quantile, Survival
from ..candidates import Candidate
from ..comparison.averaging import AmongRivals, covariates_of

type OfLaw = Mapping[str, Callable[[Law], ArrayLike] | Callable[[PairLaw], ArrayLike]]
type OfFit = Mapping[str, Callable[[Fit], xr.DataArray | xr.Dataset | np.ndarray]]
type Draws = dict[str, np.ndarray]  # by name, each of shape (chain, draw)

_LIVES = {"B10": 0.1, "median": 0.5}
_HIGHEST_LEVERAGE = 50  # rows, among which the prior's effect is looked for
_PROBE = 1000  # draws for that search
_MOST_EDGES = 4
_MOST_NAMED = 3  # covariates in a label
_MOST_ENTRIES = 200  # of one answer


def _outermost(posterior: Posterior) -> np.ndarray:
    """Return rows on the outside of the design: those of high leverage, and the extremes of each column."""
    likelihood, used = posterior.likelihood, np.flatnonzero(posterior.likelihood.data.count)
    centre = posterior.flat.mean(axis=0)
    rows = []
    for part in likelihood.scaling.regressions:
        if part.size:
            matrix = part.columns.matrix[used]
            leverage = np.square(matrix @ np.linalg.pinv(part.columns.root)).sum(axis=1)
            first = np.unique(leverage.round(9), return_index=True)[1][-_HIGHEST_LEVERAGE:]
            shift = matrix @ centre[likelihood.scaling.places[part]]
            rows += [*first, *matrix.argmin(axis=0), *matrix.argmax(axis=0), shift.argmin(), shift.argmax()]
    return used[np.unique(rows).astype(int)]


def _edge_rows(posterior: Posterior, frame: pd.DataFrame) -> list[int]:
    """Return the rows with the shortest and the longest B10, and that whose B10 the prior moves most."""
    if not (rows := _outermost(posterior)).size:
        return []
    points = posterior.flat[:: 1 + len(posterior.flat) // _PROBE]
    query = Quantile(_LIVES["B10"], Whom(covariates=frame.iloc[rows]))
    lives = Sampled(posterior.model, points[None]).evaluate(query).values[0]
    with quiet():
        ranks = lives.argsort(axis=0).argsort(axis=0)
        # To first order, a power of the prior moves a quantity by its covariance with the log prior.
        log_prior = posterior.prior.log_density(points)
        pull = np.abs((log_prior - log_prior.mean()) @ ranks)
        typical = np.quantile(lives, 0.5, axis=0, method="inverted_cdf")
    return rows[[typical.argmin(), typical.argmax(), np.nan_to_num(pull).argmax()]].tolist()


def _label_of(row: pd.DataFrame) -> str:
    return f"row {row.index[0]}" if row.shape[1] > _MOST_NAMED else settings_of(row)[0]


def _far_units(candidates: list[Candidate]) -> dict[str, Whom]:
    """Return the units, beside the average one, whose lives a prior may move, by a phrase for each.

    The data say least at the edges of the covariates, and of a group that they do not hold.
    """
    frame = pd.DataFrame(covariates_of(each.result.model for each in candidates))
    rows = [row for each in candidates if each.posterior for row in _edge_rows(each.posterior, frame)]
    units: dict[str, Whom] = {}
    for row in rows:
        if len(units) < _MOST_EDGES:
            units.setdefault(f" at {_label_of(frame.iloc[[row]])}", Whom(covariates=frame.iloc[[row]]))
    if groups := [labels for each in candidates for labels in each.result.model.groupings.values()]:
        units[" in a new group"] = Whom(group="unseen" if any("new" in g for g in groups) else "new")
    return units


def _entries(name: str, answer: Any, shape: tuple[int, ...]) -> Draws:
    """Split an answer into single quantities, named as in "effect[difference, arm=1]"."""
    if isinstance(answer, xr.Dataset):
        answer = answer.to_dataarray("variable").transpose(*SAMPLE, ...)
    if not isinstance(answer, xr.DataArray) and np.shape(answer) == shape:
        return {name: np.asarray(answer, dtype=float)}
    if not isinstance(answer, xr.DataArray) or not set(SAMPLE) <= set(answer.dims):
        raise TypeError(
            f"The answer {name!r} must return draws, as lambda fit: fit.quantile(0.1) does, and not their "
            "summary."
        )
    answer = answer.transpose(*SAMPLE, ...)
    if (count := np.prod(answer.shape[2:])) > _MOST_ENTRIES:
        raise ValueError(f"The answer {name!r} has {count:,} entries. Ask for at most {_MOST_ENTRIES}.")
    entries = {}
    for place in np.ndindex(answer.shape[2:]):
        words = []
        for dim, i in zip(answer.dims[2:], place):
            label = answer[dim].values[i]
            text = f"{label:.12g}" if isinstance(label, float) else str(label)
            words.append(text if dim == "variable" else f"{dim}={text}")
        entries[f"{name}[{', '.join(words)}]" if words else name] = answer.values[(..., *place)]
    return entries


class TrackedQuantities:
    """What is followed in some posteriors and their refits: lives, survival, and the user's functions."""

    def __init__(
        self, candidates: list[Candidate], times: ArrayLike | None, quantities: OfLaw, answers: OfFit
    ) -> None:
        for option, functions in (("quantities", quantities), ("answers", answers)):
            if not (isinstance(functions, Mapping) and all(map(callable, functions.values()))):
                raise TypeError(f"{option} must be a dict of names and functions; got {functions!r}.")
        data, units = candidates[0].fit.data, {"": Whom(), **_far_units(candidates)}
        times = float(f"{np.median(np.asarray(data)):.3g}") if times is None else times
        queries: dict[str, Query] = {
            name + phrase: Quantile(p, whom) for phrase, whom in units.items() for name, p in _LIVES.items()
        }
        queries |= {f"S({t:g})": Survival(t) for t in np.atleast_1d(as_times(times, data.unit))}
        if candidates[0].result.model.outcome.paired:
            queries["kendall_tau"] = Derived(whom=Whom(typical=True), function=PairLaw.kendall_tau)
        queries |= {name: Derived(function=function) for name, function in quantities.items()}
        self.candidates, self.queries, self.answers = candidates, queries, answers
        self.names = self._varying()  # the entries of the answers that are kept, and the name of each
        self.asked = [*self.names.values(), *quantities]  # the user's own quantities

    def _answered(self, name: str, candidate: Candidate) -> Draws:
        fit = candidate.fit
        if len(self.candidates) > 1:
            fit = candidate.fit_with(AmongRivals(candidate, self.candidates))
        return _entries(name, self.answers[name](fit), candidate.result.points.shape[:2])

    def _varying(self) -> dict[str, str]:
        """Drop entries that are constant, as at the first level of a contrast. A lone one needs no index."""
        names: dict[str, str] = {}
        for name in self.answers:
            found = [self._answered(name, candidate) for candidate in self.candidates]
            varying = [key for key in found[0] if any((f[key] != f[key].flat[0]).any() for f in found)]
            kept = varying or list(found[0])
            names |= {key: key if len(kept) > 1 else name for key in kept}
        return names

    def draws(self, candidate: Candidate) -> Draws:
        result = Sampled(AmongRivals(candidate, self.candidates), candidate.result.points)
        shape = result.points.shape[:2]
        draws = {name: result.evaluate(query).values.reshape(shape) for name, query in self.queries.items()}
        for name in self.answers:
            entries = self._answered(name, candidate)
            draws |= {self.names[key]: values for key, values in entries.items() if key in self.names}
        return draws
