"""The nearest prior under which a conclusion no longer holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..._forward import forward
from ..._text import Displayed, Parts, listing, suggest, warning_lines
from ...bayes.fit import Fit
from ...bayes.priors.joint import JointPrior
from ...bayes.priors.prior import Prior
from ...model.coordinates.standard import components
from ...numerics.arrays import NUMPY, quiet
from ..running.checkpoints import Checkpoint
from .alternatives import BASELINE, Grid, Plan
from .refits import Trial, Trials

SCALARS = ("rank", "elpd_diff", "weight", "pseudo_bma", "log_bf")
_BISECTIONS = 9
_LEVELS = np.linspace(0.05, 0.95, 19)
_NORMAL_IQR = 1.349


def scalars_of(trial: Trial) -> dict[str, float]:
    """Return what a comparison knows without doubt under one prior, named as in "log_bf[Weibull]"."""
    rows = trial.rows.items() if len(trial.rows) > 1 else ()
    return {f"{name}[{model}]": row[name] for model, row in rows for name in SCALARS if name in row}


@dataclass(frozen=True)
class Conclusion:
    """That a quantity lies between two bounds, with at least some probability."""

    quantity: str
    above: float | None
    below: float | None
    probability: float

    def __post_init__(self) -> None:
        if self.above is None and self.below is None:
            raise ValueError("State the conclusion with above= or below=, as in ('B10', above=2000).")
        if not self._bounds[0] < self._bounds[1]:
            raise ValueError(f"Nothing lies above {self._bounds[0]:g} and below {self._bounds[1]:g}.")
        if not 0 < self.probability < 1:
            raise ValueError(f"probability must lie between 0 and 1, such as 0.9; got {self.probability!r}.")

    @property
    def _bounds(self) -> tuple[float, float]:
        return -np.inf if self.above is None else self.above, np.inf if self.below is None else self.below

    def __str__(self) -> str:
        sides = {"above": self.above, "below": self.below}
        return f"{self.quantity} is " + " and ".join(
            f"{k} {v:,.6g}" for k, v in sides.items() if v is not None
        )

    def _inside(self, values: np.ndarray) -> np.ndarray:
        lower, upper = self._bounds  # an infinite life is above any number
        return ((values > lower) | (lower == -np.inf)) & ((values < upper) | (upper == np.inf))

    def chance(self, trial: Trial) -> float:
        """Return its posterior probability: 0 or 1 for a rank or a Bayes factor, and NaN after a failure."""
        if len(trial.sampled) < len(trial.posteriors):
            return np.nan
        if (value := scalars_of(trial).get(self.quantity)) is not None:
            return np.nan if np.isnan(value) else float(self._inside(np.asarray(value)))
        draws, weights = trial.draws()
        if self.quantity not in draws:
            known = [*draws, *scalars_of(trial)]
            raise ValueError(
                f"{self.quantity!r} was not followed.{suggest(self.quantity, known)} There are "
                f"{listing(known, 20)}; add others with answers=."
            )
        return float(weights @ self._inside(draws[self.quantity]))


def _quantiles(fit: Fit, priors: dict[str, Prior]) -> np.ndarray:
    """Return quantiles, under any priors, of the unconstrained quantities that the fit's priors describe."""
    points = JointPrior.of(fit._likelihood.scaling, priors).draw(2000, np.random.default_rng(0))
    with quiet():
        return np.nanquantile(fit._target.subjects(NUMPY, components(points))[0], _LEVELS, axis=1)


def _distance(fits: Mapping[str, Fit], plan: Plan) -> float:
    """Return how far the priors' quantiles have moved, in the baseline's sd; the most over the models."""
    distances = [0.0]
    for model, priors in plan.items():
        fit = fits[model]
        if not all(prior._typical.size for prior in (*priors.values(), *fit.priors.values())):
            return np.inf  # an improper prior has no quantiles
        before, after = _quantiles(fit, fit.priors), _quantiles(fit, priors)
        spread = (before[14] - before[4]) / _NORMAL_IQR
        distances.append(float(np.sqrt(np.square((after - before) / spread).mean(axis=0).sum())))
    return max(distances)


@dataclass(frozen=True, repr=False)
class TippingPoint(Displayed):
    """Where a conclusion gives way, from `Sensitivity.tipping_point`.

    Attributes
    ----------
    priors : dict or None
        The nearest priors under which it fails, ready for `fit` (for a comparison, by model). None if it
        holds under all that were tried.
    numbers : dict
        Those priors' place on the axes of the grid, if they lie on one.
    distance : float
        How far their quantiles lie from the baseline's, in its standard deviations on the unconstrained
        scale. It is 0 if the conclusion fails under the baseline itself, and NaN if it never does.
    probabilities : pandas.Series
        The posterior probability of the conclusion under each prior that was tried.
    """

    priors: dict[str, Any] | None
    numbers: dict[str, float]
    distance: float
    probabilities: pd.Series
    _label: str
    _conclusion: Conclusion
    _is_certain: bool
    _study: Any = field(compare=False)

    def plot(self, ax: Any = None) -> Any:
        """Draw the conclusion over the grid, as a curve or a map, and return the axes."""
        return forward("sensitivity", self, ax=ax)

    def _finding(self) -> str:
        chances, level = self.probabilities, self._conclusion.probability
        tried = chances.iloc[1:].dropna()
        start = "" if self._is_certain else f", with probability {chances[BASELINE]:.3f}"
        if self._label == BASELINE:
            return f"It fails under the baseline already{start}."
        if self.priors is None:
            least = "" if self._is_certain else f" Its lowest probability is {tried.min():.3f}."
            return f"It holds under the baseline{start}, and under all {len(tried):,} other priors.{least}"
        where = ", ".join(
            f"median {value:.4g}" for axis, value in self.numbers.items() if axis.endswith("median")
        )
        far = f", {self.distance:.2f} prior standard deviations away" * bool(np.isfinite(self.distance))
        return (
            f"It holds under the baseline{start}, and fails under {(tried < level).sum():,} of "
            f"{len(tried):,} other priors. The nearest that overturns it is {self._label}"
            f"{f' ({where})' * bool(where)}{far}."
        )

    def _parts(self) -> Parts:
        sure = "" if self._is_certain else f" with probability {self._conclusion.probability:g}"
        title = f'Tipping point of "{self._conclusion}{sure}"'
        return Parts(title, remarks=[self._finding()], warnings=warning_lines(self._study.flags))


def _refined(runner: Trials, grid: Grid, end: list[float], conclusion: Conclusion) -> list[float]:
    """Bisect the line from the baseline to a point of the grid at which the conclusion fails."""

    def at(share: float) -> list[float]:
        return [axis.between(value, share) for axis, value in zip(grid.axes, end)]

    holds, fails, store = 0.0, 1.0, Checkpoint(None, runner.seed)
    for _ in range(_BISECTIONS):
        middle = (holds + fails) / 2
        plans = dict([grid.at(at(middle))])
        found = (
            runner.by_weights(plans, store, False)
            if runner.can_reweight
            else runner.by_refits(plans, None, store, False)
        )
        if conclusion.chance(*found.values()) < conclusion.probability:
            fails = middle
        else:
            holds = middle
    return at(fails)


def find(study: Any, conclusion: Conclusion) -> TippingPoint:
    """Return the tipping point among the alternatives of a `Sensitivity`."""
    runner, grid, plans, trials, single = study._work
    chances = pd.Series({label: conclusion.chance(trial) for label, trial in trials.items()})
    chances = chances.rename_axis("prior").rename("probability")
    is_certain = conclusion.quantity in scalars_of(trials[BASELINE])
    failing = chances[chances < conclusion.probability].sort_values(ascending=False)
    if failing.empty:
        return TippingPoint(None, {}, np.nan, chances, "", conclusion, is_certain, study)
    label, numbers, plan, distance = BASELINE, {}, {}, 0.0
    if BASELINE not in failing:
        label = min(failing.index, key=lambda label: _distance(runner.fits, plans[label]))
        plan = plans[label]
        if label in study.grid.index:
            point = _refined(runner, grid, study.grid.loc[label].tolist(), conclusion)
            (label, plan), numbers = grid.at(point), dict(zip(study.grid.columns, point))
        distance = _distance(runner.fits, plan)
    by_model = {model: plan.get(model, fit.priors) for model, fit in runner.fits.items()}
    priors: dict[str, Any] = next(iter(by_model.values())) if single else by_model
    return TippingPoint(priors, numbers, distance, chances, label, conclusion, is_certain, study)
