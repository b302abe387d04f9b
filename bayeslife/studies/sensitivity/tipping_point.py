"""The nearest prior under which a conclusion no longer holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ..._forward import forward
from ..._text import Displayed, Parts, listing, suggest, warning_lines
from ...bayes.posterior import Posterior
from ...bayes.priors.joint import JointPrior
from ...model.coordinates.standard import components
from ...numerics.arrays import NUMPY, quiet
from .alternatives import BASELINE, Plan
from .scenarios import Scenario, Study
from .summaries import NORMAL_IQR

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    import bayeslife as bl

_SCALARS = ("rank", "elpd_diff", "weight", "pseudo_bma", "log_bf")
_BISECTIONS = 9
_LEVELS = np.linspace(0.05, 0.95, 19)


def _scalars_of(scenario: Scenario) -> dict[str, float]:
    """Return a comparison's single numbers under one prior, named as in "log_bf[Weibull]"."""
    rows = scenario.rows.items() if len(scenario.rows) > 1 else ()
    return {f"{name}[{model}]": row[name] for model, row in rows for name in _SCALARS if name in row}


class Conclusion:
    """That a quantity lies between two bounds, with at least some probability."""

    def __init__(self, quantity: str, above: float | None, below: float | None, probability: float) -> None:
        self.quantity, self.above, self.below, self.probability = quantity, above, below, probability
        self._lower = -np.inf if above is None else above
        self._upper = np.inf if below is None else below
        if above is None and below is None:
            raise ValueError("State the conclusion with above= or below=, as in ('B10', above=2000).")
        if not self._lower < self._upper:
            raise ValueError(f"Nothing lies above {self._lower:g} and below {self._upper:g}.")
        if not 0 < probability < 1:
            raise ValueError(f"probability must lie between 0 and 1, such as 0.9; got {probability!r}.")

    def __str__(self) -> str:
        sides = {"above": self.above, "below": self.below}
        stated = [f"{side} {bound:,.6g}" for side, bound in sides.items() if bound is not None]
        return f"{self.quantity} is {' and '.join(stated)}"

    def _inside(self, values: np.ndarray) -> np.ndarray:
        lower, upper = self._lower, self._upper  # an infinite life is above any number
        return ((values > lower) | (lower == -np.inf)) & ((values < upper) | (upper == np.inf))

    def chance(self, scenario: Scenario) -> float:
        """Return its posterior probability: 0 or 1 for a rank or a Bayes factor, and NaN after a failure."""
        if len(scenario.sampled) < len(scenario.posteriors):
            return np.nan
        if (value := _scalars_of(scenario).get(self.quantity)) is not None:
            return np.nan if np.isnan(value) else float(self._inside(np.asarray(value)))
        draws, weights = scenario.draws()
        if self.quantity not in draws:
            known = [*draws, *_scalars_of(scenario)]
            raise ValueError(
                f"{self.quantity!r} was not followed.{suggest(self.quantity, known)} There are "
                f"{listing(known, 20)}; add others with answers=."
            )
        return float(weights @ self._inside(draws[self.quantity]))


def _quantiles(baseline: JointPrior, prior: JointPrior) -> np.ndarray:
    """Return quantiles, under any prior, of the unconstrained quantities that the baseline describes."""
    points = prior.draw(2000, np.random.default_rng(0))
    with quiet():
        return np.nanquantile(baseline.subjects(NUMPY, components(points))[0], _LEVELS, axis=1)


def _distance(fits: Mapping[str, Posterior], plan: Plan) -> float:
    """Return how far the priors' quantiles have moved, in the baseline's sd; the most over the models."""
    distances = [0.0]
    for model, priors in plan.items():
        baseline, other = fits[model].prior, JointPrior.of(fits[model].likelihood.scaling, priors)
        if not (baseline.can_be_drawn and other.can_be_drawn):
            return np.inf  # an improper prior has no quantiles
        before, after = _quantiles(baseline, baseline), _quantiles(baseline, other)
        spread = (before[14] - before[4]) / NORMAL_IQR  # the levels 0.75 and 0.25
        distances.append(float(np.sqrt(np.square((after - before) / spread).mean(axis=0).sum())))
    return max(distances)


class Search(NamedTuple):
    """What a `TippingPoint` was sought for, and among which priors."""

    sensitivity: "bl.Sensitivity"
    conclusion: Conclusion
    is_certain: bool  # whether it concerns a single number, such as a rank, and so has no probability


@dataclass(frozen=True, repr=False)
class TippingPoint(Displayed):
    """Where a conclusion stops holding, from `Sensitivity.tipping_point`.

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

    priors: "dict[str, bl.Prior] | Plan | None"
    numbers: dict[str, float]
    distance: float
    probabilities: pd.Series
    _label: str
    _search: Search = field(compare=False)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the conclusion over the grid, as a curve or a map, and return the axes."""
        return forward("sensitivity", self, ax=ax)

    def _finding(self) -> str:
        chances, (_, conclusion, is_certain) = self.probabilities, self._search
        tried = chances.iloc[1:].dropna()
        start = "" if is_certain else f", with probability {chances[BASELINE]:.3f}"
        if self._label == BASELINE:
            return f"It fails under the baseline already{start}."
        if self.priors is None:
            least = "" if is_certain else f" Its lowest probability is {tried.min():.3f}."
            return f"It holds under the baseline{start}, and under all {len(tried):,} other priors.{least}"
        nearest, failing = self._label, (tried < conclusion.probability).sum()
        if medians := [f"median {x:.4g}" for axis, x in self.numbers.items() if axis.endswith("median")]:
            nearest += f" ({', '.join(medians)})"
        if np.isfinite(self.distance):
            nearest += f", {self.distance:.2f} prior standard deviations away"
        return (
            f"It holds under the baseline{start}, and fails under {failing:,} of {len(tried):,} other "
            f"priors. The nearest that overturns it is {nearest}."
        )

    def _parts(self) -> Parts:
        sensitivity, conclusion, is_certain = self._search
        sure = "" if is_certain else f" with probability {conclusion.probability:g}"
        title = f'Tipping point of "{conclusion}{sure}"'
        return Parts(title, remarks=[self._finding()], warnings=warning_lines(sensitivity.flags))


def search_of(tip: TippingPoint) -> Search:
    """Return the record behind a tipping point, which the package works with."""
    return tip._search


def _refined(study: Study, end: list[float], conclusion: Conclusion) -> list[float]:
    """Bisect the line from the baseline to a point of the grid at which the conclusion fails."""

    def at(share: float) -> list[float]:
        return [axis.between(value, share) for axis, value in zip(study.grid.axes, end)]

    run = study.by_weights if study.can_reweight else study.by_refits
    holds, fails = 0.0, 1.0
    for _ in range(_BISECTIONS):
        middle = (holds + fails) / 2
        label, plan = study.grid.at(at(middle))
        if conclusion.chance(run({label: plan})[label]) < conclusion.probability:
            fails = middle
        else:
            holds = middle
    return at(fails)


def find(sensitivity: "bl.Sensitivity", study: Study, conclusion: Conclusion) -> TippingPoint:
    chances = pd.Series({label: conclusion.chance(scenario) for label, scenario in study.scenarios.items()})
    chances = chances.rename_axis("prior").rename("probability")
    search = Search(sensitivity, conclusion, conclusion.quantity in _scalars_of(study.scenarios[BASELINE]))
    failing = chances[chances < conclusion.probability].sort_values(ascending=False)
    if failing.empty:
        return TippingPoint(None, {}, np.nan, chances, "", search)
    label, numbers, plan, fits = BASELINE, {}, {}, study.grid.fits
    if BASELINE not in failing:
        label = min(failing.index, key=lambda label: _distance(fits, study.plans[label]))
        plan = study.plans[label]
        if label in sensitivity.grid.index:
            point = _refined(study, sensitivity.grid.loc[label].tolist(), conclusion)
            (label, plan), numbers = study.grid.at(point), dict(zip(sensitivity.grid.columns, point))
    by_model = {model: plan.get(model, fit.priors) for model, fit in fits.items()}
    priors = next(iter(by_model.values())) if study.single else by_model
    return TippingPoint(priors, numbers, _distance(fits, plan), chances, label, search)
