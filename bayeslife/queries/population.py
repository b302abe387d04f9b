"""The data's own units with some covariates set by hand, and the law of one drawn from them at random.

This is regression standardisation: survival is averaged over the units, and all else follows from that curve.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg, special

from .._text import listing, suggest
from ..distributions.composites.structure import join_of, jump_times
from ..laws.single import Law
from ..model.compression import distinct
from ..model.likelihood import Likelihood
from ..model.prediction import law_with, member_law
from ..model.terms.predictors import Predictor
from ..model.units import Units, group_codes
from ..numerics.arrays import NUMPY, quiet

_ALONE = 4  # units, each of which may as well have its own integral
_PANELS = 40
_FEW = 60  # units, which are not worth thinning
_CANDIDATES = 2000
_TRAINING = 40  # points
_TOLERANCE = 1e-5  # of the log of each tail, at points that did not choose the units
_AT_ONCE = 200_000  # points times units


@dataclass(frozen=True)
class Population:
    """Distinct units, with weights that sum to 1. Its methods answer for each of some flat points."""

    likelihood: Likelihood
    units: Units
    weights: np.ndarray
    member: Any = None
    removed: tuple[str, ...] = ()

    @classmethod
    def of(cls, likelihood: Likelihood, settings: Mapping[str, Any], member: Any = None) -> "Population":
        """Give every unit the same ``settings``. A subject counts once, as it was at its start."""
        design, scaling, data = likelihood.design, likelihood.scaling, likelihood.data
        if design is None:
            raise ValueError("This result has no formula and no groups, so all its units have the same law.")
        known = [*design.frame.columns, *(part.grouping.column or part.name for part in scaling.groups)]
        for name in settings.keys() - set(known):
            raise ValueError(
                f"The model has no covariate {name!r}.{suggest(name, known)} It has {listing(known, 20)}."
            )
        rows = np.flatnonzero((data.count > 0) & getattr(data, "_first", True))
        inputs: dict[Predictor, np.ndarray] = {}
        for part in scaling.regressions:
            frame = part.columns.encoding.frame.iloc[rows].copy()
            for name in (changed := settings.keys() & set(frame.columns)):
                frame[name] = settings[name]
            inputs[part] = part.new_inputs(frame) if changed else part.inputs[rows]
        for group in scaling.groups:
            name = group.grouping.column or group.name
            codes = group_codes(group, settings[name]) if name in settings else group.inputs[rows]
            inputs[group] = np.broadcast_to(codes, rows.size)
        first, sets = distinct([np.zeros(rows.size), *np.column_stack(list(inputs.values())).T])
        weights = np.bincount(sets, data.count[rows])
        everyone = cls(likelihood, Units(scaling, inputs, rows), np.empty(0), member)
        return everyone._take(first, weights / weights.sum())

    @property
    def causes(self) -> list[str]:
        """The labels of the causes that are not ``removed``, or of a mixture's components."""
        join = join_of(self.likelihood.family)
        return [label for label in join.labels if label not in self.removed] if join else []

    def _take(self, chosen: np.ndarray | slice, weights: np.ndarray) -> "Population":
        inputs = {part: values[chosen] for part, values in self.units.inputs.items()}
        return replace(self, units=replace(self.units, inputs=inputs), weights=weights)

    def joint_law(self, points: np.ndarray) -> Any:
        """Return the law by point and unit; for pairs, that of both members."""
        return law_with(self.likelihood, points, self.units.shifts(points), (self.weights.size,))

    def law(self, points: np.ndarray) -> Law:
        """Return the law of one lifetime, by point and unit."""
        law = member_law(self.likelihood, self.joint_law(points), self.member)
        return law.without(*self.removed) if self.removed else law

    def _in_parts(self, points: np.ndarray, function: Callable[[Law], np.ndarray]) -> np.ndarray:
        parts = np.array_split(points, min(len(points), 1 + len(points) * self.weights.size // _AT_ONCE))
        with quiet():
            return np.concatenate([function(self.law(part)) for part in parts])

    def _mean(self, values: np.ndarray) -> np.ndarray:
        return (np.moveaxis(values, 1, -1) * self.weights).sum(axis=-1)

    def _log_mean(self, logs: np.ndarray) -> np.ndarray:
        return special.logsumexp(logs + np.zeros_like(self.weights), axis=-1, b=self.weights)

    def average(self, points: np.ndarray, function: Callable[[Law], np.ndarray]) -> np.ndarray:
        """Return the mean of a function of each unit's law, which may add axes after that of the units."""
        return self._in_parts(points, lambda law: self._mean(function(law)))

    def hazard(self, points: np.ndarray, t: float) -> np.ndarray:
        """Return the hazard among those still alive, in whom the frail grow rarer."""

        def rate(law: Law) -> np.ndarray:
            alive = law.logsf(t - self.likelihood.family.discrete)
            return np.exp(self._log_mean(alive + np.log(law.hazard(t))) - self._log_mean(alive))

        return self._in_parts(points, rate)

    def _shares_one_integral(self, t: float) -> bool:
        """Tell whether the average curve is better integrated up to ``t`` than each unit's own."""
        family = self.likelihood.family
        return (
            self.weights.size > _ALONE and not family.discrete and family.support[0] == 0 and 0 < t < np.inf
        )

    def _integral(self, curve: Callable[[float], np.ndarray], t: float, **limits: int) -> np.ndarray:
        """Integrate from 0 to ``t``. In u = (x / t)^(1/4), a curve starts smoothly."""
        from scipy.integrate import quad_vec

        def height(u: float) -> np.ndarray:
            return 4 * t * u**3 * curve(t * u**4)

        cuts = (jump_times(self.likelihood.family) / t) ** 0.25
        return quad_vec(height, 0.0, 1.0, epsabs=0.0, epsrel=1e-7, norm="max", points=cuts, **limits)[0]

    def restricted_mean(self, points: np.ndarray, t: float) -> np.ndarray:
        """Return the area under the average survival curve."""
        if not self._shares_one_integral(t):
            return self.average(points, lambda law: law.restricted_mean(t))
        return self._in_parts(points, lambda law: self._integral(lambda x: self._mean(law.sf(x)), t))

    def incidence(self, points: np.ndarray, t: float) -> np.ndarray:
        """Return the share of all units that each cause has taken by ``t``."""
        if len(self.causes) == 1:
            return self.average(points, lambda law: law.cdf(t)[..., None])

        def taken(law: Law) -> np.ndarray:
            if self._shares_one_integral(t):
                shares = self._integral(lambda x: self._mean(_densities_by_cause(law, x)), t, limit=_PANELS)
                # If they miss the known total, a peak or a jump of the density has escaped the quadrature.
                if np.allclose(shares.sum(axis=-1), self._mean(law.cdf(t)), rtol=1e-6, atol=0.0):
                    return shares
            return self._mean(law.incidence(t))

        return self._in_parts(points, taken)

    def quantile(self, points: np.ndarray, p: float) -> np.ndarray:
        """Return the time by which the share ``p`` of all units has failed."""
        support, discrete = self.likelihood.family._form.support, self.likelihood.family.discrete

        def reached(law: Law, t: np.ndarray) -> np.ndarray:
            if p <= 0.5:
                return self._log_mean(law.logcdf(t)) >= np.log(p)
            return self._log_mean(law.logsf(t)) <= np.log1p(-p)

        def bisect(law: Law) -> np.ndarray:
            own = law.ppf(p)  # it lies among the units' own quantiles
            if own.shape[-1] == 1 or p in (0, 1):
                return own.max(axis=-1) if p else own.min(axis=-1)
            ends = support.forward(NUMPY, np.minimum([own.min(axis=-1), own.max(axis=-1)], 1e300))[0]
            low, high = np.clip(ends, -1e300, 1e300) if support.lower < 0 else np.clip(ends, -700.0, 700.0)
            for _ in range(56):
                middle = 0.5 * (low + high)
                after = reached(law, support.inverse(NUMPY, middle)[:, None])
                low, high = np.where(after, low, middle), np.where(after, middle, high)
            t = support.inverse(NUMPY, high)
            return np.where(t > 1e299, np.inf, np.round(t) if discrete else t)

        return self._in_parts(points, bisect)

    def thinned(self, points: np.ndarray, times: np.ndarray) -> "Population":
        """Return fewer units, reweighted to the same curve at all these points; or all, if none will do.

        Over a posterior the units' curves vary in only a few patterns, which a few units reproduce. The curve
        is matched throughout the bulk of the law and at ``times``.
        """
        if self.weights.size <= _FEW or len(points) <= 4 * _TRAINING:
            return self
        scores = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[0][:, : _TRAINING // 4]
        order = np.random.default_rng(0).permutation(len(points))
        training = points[np.union1d(order[:_TRAINING], [*scores.argmin(axis=0), *scores.argmax(axis=0)])]
        held_out = points[order[-_TRAINING:]]
        with quiet():
            bulk = self.law(points[:1]).ppf(np.array([[0.01], [0.1], [0.5], [0.9]]))
            times = np.concatenate([times, np.quantile(bulk[np.isfinite(bulk)], np.linspace(0.02, 0.98, 8))])
            try:
                fewer = self._matched(training, times)
            except (RuntimeError, ValueError):  # the search for weights did not end
                return self
            error = np.abs(np.log(fewer._mean_curves(held_out, times) / self._mean_curves(held_out, times)))
        return fewer if np.nan_to_num(error).max() < _TOLERANCE else self

    def _curves(self, law: Any, times: np.ndarray) -> np.ndarray:
        """Return S, F and any causes' densities: by point, unit, and then curve and time together."""
        logsf = np.moveaxis(law.logsf(times[:, None, None]), 0, -1)
        curves = [np.exp(logsf), -np.expm1(logsf)]
        if len(self.causes) > 1:
            curves += [_densities_by_cause(law, t) for t in times[times > 0]]
        return np.concatenate(curves, axis=-1)

    def _mean_curves(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self.average(points, lambda law: self._curves(law, times)).ravel()

    def _matched(self, points: np.ndarray, times: np.ndarray) -> "Population":
        from scipy.optimize import nnls

        shifts = np.vstack(list(self.units.shifts(points[0]).values()))
        extreme = np.argsort(shifts, axis=1)[:, [*range(20), *range(-20, 0)]]
        chosen = np.union1d(np.random.default_rng(0).permutation(self.weights.size)[:_CANDIDATES], extreme)
        wanted = self._mean_curves(points, times)
        each = self._curves(self._take(chosen, self.weights[chosen]).law(points), times)
        each = np.moveaxis(each, 1, -1).reshape(wanted.size, -1)[wanted > 0] / wanted[wanted > 0, None]
        patterns, sizes, loadings = linalg.svd(each, full_matrices=False)
        kept = sizes > 1e-9 * sizes[0]
        weights = nnls(sizes[kept, None] * loadings[kept], patterns[:, kept].sum(axis=0), maxiter=20_000)[0]
        return self._take(chosen[weights > 0], weights[weights > 0] / weights.sum())


def _densities_by_cause(law: Law, t: float) -> np.ndarray:
    """Return the slope of each cause's incidence, on a new last axis."""
    return law.pdf(t)[..., None] * np.nan_to_num(law.cause_probability(t))
