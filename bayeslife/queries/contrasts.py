"""What covariates do, as functions of the parameters: ratios, standardised contrasts and acceleration."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._text import listing, suggest
from .._units import as_times
from ..distributions.shifts import is_shift, kind_of
from ..model.coordinates.standard import Scaling
from ..model.formulas.encoding import as_frame
from ..model.likelihood import Likelihood
from ..model.prediction import law_at, member_law
from ..model.units import units_of
from ..numerics.arrays import quiet
from .population import Population
from .questions import removed_causes

_QUANTITIES: dict[str, Callable[[Population, np.ndarray, float], np.ndarray]] = {
    "survival": lambda units, points, t: units.average(points, lambda law: law.sf(t)),
    "cdf": lambda units, points, t: units.average(points, lambda law: law.cdf(t)),
    "incidence": Population.incidence,
    "mean": lambda units, points, _: units.average(points, lambda law: law.mean()),
    "restricted_mean": Population.restricted_mean,
    "hazard": Population.hazard,
    "quantile": Population.quantile,
}
_ALSO_CALLED = {"median": " That is 'quantile' with at=0.5.", "rmst": " That is 'restricted_mean'."}
MEASURES = ("value", "difference", "ratio")


def ratio_names(scaling: Scaling) -> dict[str, str]:
    """Return what the exponential of each coefficient is.

    One on a real parameter is no ratio, and an activation energy is read through an acceleration factor.
    """
    names: dict[str, str] = {}
    for part in scaling.regressions:
        if is_shift(scaling.family, part.target):
            names |= dict.fromkeys(part.names, f"{kind_of(part.target)} ratio")
        elif not (parameter := scaling.family._parameter(part.target)).real:
            names |= dict.fromkeys(part.names, f"{'odds ' * parameter.bounded}ratio of {part.target}")
    return {name: kind for name, kind in names.items() if not re.search(r"\b(arrhenius|eyring)\(", name)}


def ratios_from(summary: Any, scaling: Scaling, columns: list[str]) -> Any:
    """Return the exponentials of some columns of a table of parameters, with the kind of each ratio."""
    names = ratio_names(scaling)
    with quiet():
        table = np.exp(summary.loc[list(names), columns])
    table.insert(0, "effect", list(names.values()))
    return table


@dataclass(frozen=True)
class Contrast:
    """One quantity, standardised over the data's units at each of several settings of some covariates.

    Attributes
    ----------
    levels : dict
        The name of the settings' dimension, and their labels.
    axis : str
        The name of what ``at`` holds.
    """

    quantity: str
    populations: tuple[Population, ...]
    levels: dict[str, list[Any]]
    axis: str
    at: np.ndarray

    @classmethod
    def of(
        cls,
        likelihood: Likelihood,
        settings: Mapping[str, Any],
        quantity: str,
        at: ArrayLike | None,
        member: Any,
        absent: Collection[str] = (),
        without: Any = None,
    ) -> "Contrast":
        """Build from what a user passes. Covariates that are known to be ``absent`` have no effect."""
        if quantity not in _QUANTITIES:
            hint = _ALSO_CALLED.get(str(quantity).lower()) or suggest(quantity, _QUANTITIES)
            raise ValueError(f"Unknown quantity {quantity!r}.{hint} Choose from {', '.join(_QUANTITIES)}.")
        listed = {}
        if isinstance(settings, Mapping):
            listed = {name: list(values) for name, values in settings.items() if np.ndim(values)}
        if not listed or not all(listed.values()):
            raise ValueError(f"Give a covariate's levels, such as {{'arm': [0, 1]}}; got {settings!r}.")
        cases = [dict(zip(listed, values)) for values in product(*listed.values())]
        labels = [", ".join(f"{name}={value}" for name, value in case.items()) for case in cases]
        populations = tuple(_population(likelihood, {**settings, **case}, member, absent) for case in cases)
        removed = removed_causes(likelihood.family, without)
        populations = tuple(replace(units, removed=removed) for units in populations)
        if quantity == "incidence" and not populations[0].causes:
            raise ValueError(
                f"An incidence needs causes of failure, and {likelihood.family.name} has none here: see "
                "g.CompetingRisks. The share failed from all causes together is 'cdf'."
            )
        levels = listed if len(listed) == 1 else {"level": labels}
        axis = "probability" if quantity == "quantile" else "time"
        return cls(quantity, populations, levels, axis, _checked(quantity, at, likelihood.data.unit))

    @property
    def coords(self) -> dict[str, Any]:
        """The labels of the axes of `values`, after those of the points."""
        causes = {"cause": self.populations[0].causes} if self.quantity == "incidence" else {}
        return {**self.levels, **({self.axis: self.at} if self.at.ndim else {}), **causes}

    @property
    def is_costly(self) -> bool:
        """Whether each value needs an integral or a root over several distinct units."""
        several = any(units.weights.size > 1 for units in self.populations)
        return several and self.quantity not in ("survival", "cdf", "hazard")

    def thinned(self, points: np.ndarray) -> "Contrast":
        """Return the same contrast, made quicker for these draws."""
        if self.quantity == "mean" or (self.quantity == "incidence" and np.isinf(self.at).any()):
            return self  # they depend on the far tail, where the curves are not matched
        fewer = []
        for units in self.populations:
            at = self.at.ravel()
            if self.quantity == "quantile":
                at = np.concatenate([units.quantile(points[:: len(points) // 2 + 1], p) for p in at])
            at = at[np.isfinite(at)]
            fewer.append(units.thinned(points, np.append(at, 1.1 * at) if self.quantity == "hazard" else at))
        return replace(self, populations=tuple(fewer))

    def values(self, points: np.ndarray) -> np.ndarray:
        """Return the quantity by point, level and the other `coords`."""
        flat, function = points.reshape(-1, points.shape[-1]), _QUANTITIES[self.quantity]
        found = [[function(units, flat, float(x)) for x in self.at.ravel()] for units in self.populations]
        shape = (*points.shape[:-1], *map(len, self.coords.values()))
        return np.moveaxis(np.array(found), 2, 0).reshape(shape)

    def measures(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Return the `values`, and their difference from and ratio to those of the first level."""
        values = self.values(points)
        first = values.take([0], axis=points.ndim - 1)
        with quiet():
            return dict(zip(MEASURES, (values, values - first, values / first)))


def _population(
    likelihood: Likelihood, settings: Mapping[str, Any], member: Any, absent: Collection[str]
) -> Population:
    present = {name: value for name, value in settings.items() if name not in absent}
    if likelihood.design is None and not present:
        return Population(likelihood, units_of(likelihood.scaling), np.ones(1), member)
    return Population.of(likelihood, present, member)


def _checked(quantity: str, at: ArrayLike | None, unit: str) -> np.ndarray:
    if (at is None) != (quantity == "mean"):
        wanted = (
            "no at="
            if quantity == "mean"
            else f"at=, {'a share failed' if quantity == 'quantile' else 'a time'}"
        )
        raise ValueError(f"A contrast of the {quantity.replace('_', ' ')} takes {wanted}.")
    values = np.array(np.inf) if at is None else as_times(at, unit)
    if values.ndim > 1 or not values.size or np.isnan(values).any():
        raise ValueError(f"at must be a number or a list of numbers; got {at!r}.")
    if quantity == "quantile" and ((values < 0) | (values > 1)).any():
        raise ValueError(f"A quantile needs a probability between 0 and 1, such as 0.1 for B10; got {at!r}.")
    return values


@dataclass(frozen=True)
class Acceleration:
    """The life under conditions of use, over that under conditions of test. Either may list several."""

    likelihood: Likelihood
    use: Any
    test: Any
    probability: float

    @classmethod
    def of(cls, likelihood: Likelihood, use: Any, test: Any, probability: float) -> "Acceleration":
        """Build from what a user passes. A covariate that neither names is held at a typical value."""
        if not (likelihood.design and likelihood.design.columns):
            raise ValueError("An acceleration factor needs a formula, such as 'arrhenius(celsius)'.")
        if likelihood.family.support[0] < 0:
            raise ValueError(f"A ratio of lives means nothing in {likelihood.family.name}, on the real line.")
        if not 0 < probability < 1:
            raise ValueError(f"probability is a share failed, between 0 and 1; got {probability!r}.")
        fitted, use, test = likelihood.design.frame, as_frame(use), as_frame(test)
        named = [set(frame.columns) & set(fitted.columns) for frame in (use, test)]
        if not named[0] or named[0] != named[1] or (len(use) != len(test) and 1 not in (len(use), len(test))):
            raise ValueError(
                f"use and test must set the same covariates, from {listing(list(fitted.columns))}, in one "
                f"row or in equally many; got {listing(list(use.columns))} and {listing(list(test.columns))}."
            )
        others = {
            name: column.mean() if column.dtype.kind == "f" else column.mode().iloc[0]
            for name, column in fitted.items()
            if name not in named[0]
        }
        return cls(likelihood, use.assign(**others), test.assign(**others), probability)

    @property
    def coords(self) -> dict[str, Any]:
        """The labels of the axis that `values` adds, if several conditions were listed."""
        longer = max(self.use, self.test, key=len)
        return {"row": longer.index.to_numpy()} if len(longer) > 1 else {}

    def values(self, points: np.ndarray) -> np.ndarray:
        """Return the factor at each point."""
        laws = (law_at(self.likelihood, points, frame) for frame in (self.use, self.test))
        use, test = (member_law(self.likelihood, law).ppf(self.probability) for law in laws)
        with quiet():
            return use / test if self.coords else (use / test)[..., 0]
