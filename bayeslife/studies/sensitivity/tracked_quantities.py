"""The quantities that a sensitivity study follows, as draws."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._units import as_times
from ...bayes import inference_data
from ...bayes.fit import Fit
from ...model.prediction import law_at, member_law
from ...numerics.arrays import quiet
from ..comparison.members import among_rivals

type Draws = dict[str, np.ndarray]
"""Arrays of shape (chain, draw), by name."""

_LIVES = {"B10": 0.1, "median": 0.5}
_CANDIDATES = 50  # rows of the highest leverage, among which the prior's effect is looked for
_PROBE = 1000  # draws for that search
_MOST_EDGES = 4
_MOST_NAMED = 3  # covariates in a label
_MOST_ENTRIES = 200  # of one answer


def _outermost(fit: Fit) -> np.ndarray:
    """Return rows on the outside of the design: those of high leverage, and the extremes of each column."""
    likelihood, used = fit._likelihood, np.flatnonzero(fit.data.count)
    centre = fit._flat.mean(axis=0)
    rows = []
    for part in likelihood.scaling.regressions:
        if part.size:
            matrix = part.columns.matrix[used]
            leverage = np.square(matrix @ np.linalg.pinv(part.columns.root)).sum(axis=1)
            first = np.unique(leverage.round(9), return_index=True)[1][-_CANDIDATES:]
            shift = matrix @ centre[likelihood.scaling.places[part]]
            rows += [*first, *matrix.argmin(axis=0), *matrix.argmax(axis=0), shift.argmin(), shift.argmax()]
    return used[np.unique(rows).astype(int)]


def _edge_rows(fit: Fit, frame: pd.DataFrame) -> list[int]:
    """Return the rows with the shortest and the longest B10, and that whose B10 the prior moves most."""
    if not (rows := _outermost(fit)).size:
        return []
    likelihood, points = fit._likelihood, fit._flat[:: 1 + len(fit._flat) // _PROBE]
    with quiet():
        lives = member_law(likelihood, law_at(likelihood, points, frame.iloc[rows])).ppf(_LIVES["B10"])
        ranks = np.broadcast_to(lives, (len(points), rows.size)).argsort(axis=0).argsort(axis=0)
        # To first order, a power of the prior moves a quantity by its covariance with the log prior.
        log_prior = fit._target.log_density(points)
        pull = np.abs((log_prior - log_prior.mean()) @ ranks)
        typical = np.quantile(lives, 0.5, axis=0, method="inverted_cdf")
    return rows[[typical.argmin(), typical.argmax(), np.nan_to_num(pull).argmax()]].tolist()


def _label_of(row: pd.DataFrame) -> str:
    if row.shape[1] > _MOST_NAMED:
        return f"row {row.index[0]}"
    (values,) = row.to_dict("records")
    return ", ".join(f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v}" for k, v in values.items())


def far_units(fits: list[Fit]) -> dict[str, dict[str, Any]]:
    """Return the units, beside the average one, whose lives a prior may move: a phrase and their keywords.

    The data say least at the edges of the covariates, and of a group that they do not hold.
    """
    designs = [design for fit in fits if (design := fit._likelihood.design)]
    frame = pd.DataFrame({name: column for design in designs for name, column in design.frame.items()})
    groupings = [grouping for design in designs for grouping in design.groupings]
    units: dict[str, dict[str, Any]] = {}
    for row in (row for fit in fits for row in _edge_rows(fit, frame)):
        if len(units) < _MOST_EDGES:
            units.setdefault(f" at {_label_of(frame.iloc[[row]])}", {"covariates": frame.iloc[[row]]})
    if groupings:
        taken = any("new" in grouping.labels for grouping in groupings)
        units[" in a new group"] = {"group": "unseen" if taken else "new"}
    return units


def _entries(name: str, answer: Any, shape: tuple[int, ...]) -> Draws:
    """Split an answer into single quantities, named as in "effect[difference, arm=1]"."""
    if isinstance(answer, xr.Dataset):
        answer = answer.to_dataarray("variable").transpose(*inference_data.SAMPLE, ...)
    if not isinstance(answer, xr.DataArray) and np.shape(answer) == shape:
        return {name: np.asarray(answer, dtype=float)}
    if not isinstance(answer, xr.DataArray) or not set(inference_data.SAMPLE) <= set(answer.dims):
        raise TypeError(
            f"The answer {name!r} must return draws, as lambda fit: fit.quantile(0.1) does, and not their "
            "summary."
        )
    answer = answer.transpose(*inference_data.SAMPLE, ...)
    if (count := np.prod(answer.shape[2:])) > _MOST_ENTRIES:
        raise ValueError(f"The answer {name!r} has {count:,} entries. Ask for at most {_MOST_ENTRIES}.")
    entries = {}
    for place in np.ndindex(answer.shape[2:]):
        labels = {dim: answer[dim].values[i] for dim, i in zip(answer.dims[2:], place)}
        words = [
            f"{dim}=" * (dim != "variable") + (f"{label:.12g}" if isinstance(label, float) else str(label))
            for dim, label in labels.items()
        ]
        entries[f"{name}[{', '.join(words)}]" if words else name] = answer.values[(..., *place)]
    return entries


@dataclass(frozen=True)
class TrackedQuantities:
    """What is followed in some fits, and in each of their refits.

    Attributes
    ----------
    units : dict
        See `far_units`.
    quantities, answers : dict
        The user's functions of the law, and of the fit.
    names : dict
        The entries of the answers that are kept, and the name of each.
    """

    fits: list[Fit]
    times: np.ndarray
    units: dict[str, dict[str, Any]]
    quantities: Mapping[str, Callable[[Any], Any]]
    answers: Mapping[str, Callable[[Any], Any]]
    names: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, fits: list[Fit], times: Any, quantities: Any, answers: Any) -> "TrackedQuantities":
        """Build from what a user passes."""
        for option, functions in (("quantities", quantities), ("answers", answers)):
            if functions and not (isinstance(functions, Mapping) and all(map(callable, functions.values()))):
                raise TypeError(f"{option} must be a dict of names and functions; got {functions!r}.")
        data = fits[0].data
        times = float(f"{np.median(np.asarray(data)):.3g}") if times is None else times
        times = np.atleast_1d(as_times(times, data.unit))
        tracked = cls(fits, times, far_units(fits), quantities or {}, answers or {})
        return replace(tracked, names=tracked._varying())

    def _asked(self, fit: Fit) -> Any:
        return fit if len(self.fits) == 1 else among_rivals(fit, self.fits)

    def _varying(self) -> dict[str, str]:
        """Drop entries that are constant, as at the first level of a contrast. A lone one needs no index."""
        names: dict[str, str] = {}
        for name, ask in self.answers.items():
            found = [_entries(name, ask(self._asked(fit)), fit._points.shape[:2]) for fit in self.fits]
            varying = [key for key in found[0] if any((f[key] != f[key].flat[0]).any() for f in found)]
            kept = varying or list(found[0])
            names |= {key: key if len(kept) > 1 else name for key in kept}
        return names

    def parameters(self, fit: Fit) -> Draws:
        """Return the draws of a fit's parameters."""
        posterior = fit.idata["posterior"].dataset
        return {n: posterior[inference_data.variable_name(n)].values for n in fit._likelihood.scaling.names}

    def shared(self, fit: Fit) -> Draws:
        """Return the draws of what every model has: lives, survival, and all that the user asked for."""
        asked, shape = self._asked(fit), fit._points.shape[:2]
        draws: Draws = {}
        for phrase, who in {"": {}, **self.units}.items():
            draws |= {
                name + phrase: asked.quantile(p, **who).values.reshape(shape) for name, p in _LIVES.items()
            }
        draws |= {f"S({t:g})": fit.survival(t).values for t in self.times}
        if fit._likelihood.is_paired:
            draws["kendall_tau"] = fit.derive(lambda law: law.kendall_tau()).values
        draws |= {name: fit.derive(function).values for name, function in self.quantities.items()}
        for name, ask in self.answers.items():
            entries = _entries(name, ask(asked), shape)
            draws |= {self.names[key]: values for key, values in entries.items() if key in self.names}
        return draws
