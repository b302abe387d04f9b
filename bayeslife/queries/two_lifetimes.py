"""Questions about two lifetimes at once: a strength against a stress, and the members of a pair."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ..estimands import LINEAR, Estimand, Measure, Whom
from ..laws.stress_and_extremes import stress_strength
from ..protocols import Model, Query, Result
from .lifetimes import checked, law_of
from .questions import Derived

_DEPENDENCE = (
    "kendall_tau",
    "spearman_rho",
    "lower_tail_dependence",
    "upper_tail_dependence",
    "tie_probability",
    "first_probability",
)


@dataclass(frozen=True)
class Reliability:
    """A `Query` for the chance that at least ``s`` of ``k`` strengths exceed one stress.

    The model gives the strength if ``stress`` is a known law, and the stress if ``strength`` is.
    """

    s: int
    k: int
    whom: Whom = field(default_factory=Whom)
    strength: Any = None
    stress: Any = None

    def _of(self, law: Any) -> np.ndarray:
        laws = (law, self.stress) if self.strength is None else (self.strength, law)
        return np.asarray(stress_strength(*laws, self.s, self.k))

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        whom = checked(self.whom, model.outcome)
        return Derived(whom=whom, function=self._of, label="reliability", on="logit").estimand(model, points)


@dataclass(frozen=True)
class UnderFittedStress:
    """A `Query` for a `Reliability`, for a result that has been joined by that of the ``stress``."""

    reliability: Reliability
    stress: Result

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        size = points.shape[-1] - self.stress.points.shape[-1]  # the strength's share of each point

        def given_stress(theirs: np.ndarray) -> Estimand:
            query: Query = replace(self.reliability, stress=law_of(self.stress.model, theirs, Whom()))
            return query.estimand(model, points[:, :size])

        def values(both: np.ndarray) -> np.ndarray:
            theirs = both[..., None, size:] if pattern.shape else both[..., size:]
            return given_stress(theirs).values(both[..., :size])

        def on_scale(both: np.ndarray, entries: np.ndarray) -> np.ndarray:
            return given_stress(both[:, size:]).on_scale(both[:, :size], entries)  # type: ignore[misc]

        pattern = given_stress(points[:1, size:])
        return replace(pattern, values=values, on_scale=on_scale)


@dataclass(frozen=True)
class Dependence:
    """A `Query` for the measures of dependence between the members of a pair."""

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        if not model.outcome.paired:
            raise ValueError("Dependence is a property of pairs, and this fit is of single lifetimes.")

        def values(points: np.ndarray) -> np.ndarray:
            law, shape = model.units().law(points), points.shape[:-1]
            return np.stack([np.broadcast_to(getattr(law, name)(), shape) for name in _DEPENDENCE], axis=-1)

        measures = {
            name: Measure(LINEAR, partial(np.take, indices=i, axis=-1)) for i, name in enumerate(_DEPENDENCE)
        }
        return Estimand("dependence", Whom(), values, measures=measures, is_costly=True)
