"""What covariates do: standardised contrasts and acceleration factors."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._lazy import pd
from .._spelling import Action
from .._text import listing, suggest
from .._types import Table
from .._units import as_times
from ..estimands import LINEAR, LOG, LOGIT, Among, Estimand, Measure, Outcome, Scale, Whom
from ..flags import answers as doubts
from ..model.formulas.encoding import as_frame
from ..protocols import Model
from .lifetimes import law_of, remaining_parts
from .questions import Cdf, Hazard, Incidence, Mean, Quantile, Question, RestrictedMean, Survival

QUANTITIES: dict[str, type[Question]] = {
    question.name: question for question in (Survival, Cdf, Incidence, Mean, RestrictedMean, Hazard, Quantile)
}
MEASURES = ("value", "difference", "ratio")
_ALSO_CALLED = {"median": " That is 'quantile' with at=0.5.", "rmst": " That is 'restricted_mean'."}


def check_own_groups(model: Model, question: str) -> None:
    """Refuse a question about the data's own units if the model does not know their groups' effects."""
    if model.integrates_groups:
        raise ValueError(
            f"{question} over the data's own groups, and an estimate has their effects integrated out. Use "
            f"{Action('posterior')}, or ask for the typical group, as in survival(t, covariates=...)."
        )


@dataclass(frozen=True)
class Contrast:
    """A `Query` for one quantity, standardised over the data's units at each level of some covariates."""

    levels: Mapping[str, Any]
    quantity: str = "survival"
    at: ArrayLike | None = None
    whom: Whom = field(default_factory=Whom)

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        among = self.whom.among or Among()
        check_own_groups(model, "A contrast averages")
        question, (cases, levels) = self._question(model.outcome), self.cases()
        whoms = [replace(self.whom, among=among._replace(settings=case)) for case in cases]
        parts = [replace(question, whom=whom).estimand(model, points) for whom in whoms]
        first, after = parts[0], len(parts[0].shape)

        def values(points: np.ndarray) -> np.ndarray:
            return np.stack([part.values(points) for part in parts], axis=-1 - after)

        def reference(values: np.ndarray) -> np.ndarray:
            return values.take([0], axis=-1 - after)

        own, ratio = self._scales(model.outcome)
        fixed = {name: value for name, value in self.levels.items() if not np.ndim(value)}
        varied = tuple(name for name in self.levels if name not in fixed)
        [(axis, labels)] = levels.items()
        return Estimand(
            self.quantity,
            replace(first.whom, among=among._replace(settings=fixed), varied=varied),
            values,
            coords=levels | first.axes,
            measures={
                "value": Measure(own, np.asarray),
                "difference": Measure(LINEAR, lambda values: values - reference(values), relative=True),
                "ratio": Measure(ratio, lambda values: values / reference(values), relative=True),
            },
            annotations={name: label for name, label in first.coords.items() if name not in first.axes},
            attrs={"quantity": self.quantity, "reference": f"{axis}={labels[0]}"},
            trend=first.trend,
            ceiling=first.ceiling,
            if_infinite=partial(doubts.infinite_contrast, self.quantity),
            is_costly=any(part.is_costly for part in parts),
            is_stepped=model.outcome.discrete and self.quantity == "quantile",
        )

    def cases(self) -> tuple[list[dict[str, Any]], dict[str, list[Any]]]:
        """Return the settings of the covariates at each level, and the levels' dimension with its labels."""
        listed = {}
        if isinstance(self.levels, Mapping):
            listed = {name: list(values) for name, values in self.levels.items() if np.ndim(values)}
        if not listed or not all(listed.values()):
            raise ValueError(f"Give a covariate's levels, such as {{'arm': [0, 1]}}; got {self.levels!r}.")
        cases = [dict(zip(listed, values)) for values in product(*listed.values())]
        labels = [", ".join(f"{name}={value}" for name, value in case.items()) for case in cases]
        return [{**self.levels, **case} for case in cases], listed if len(listed) == 1 else {"level": labels}

    def _question(self, outcome: Outcome) -> Question:
        quantity, at = self.quantity, self.at
        if quantity not in QUANTITIES:
            hint = _ALSO_CALLED.get(str(quantity).lower()) or suggest(quantity, QUANTITIES)
            raise ValueError(f"Unknown quantity {quantity!r}.{hint} Choose from {', '.join(QUANTITIES)}.")
        if quantity == "incidence" and not remaining_parts(outcome, self.whom):
            raise ValueError(
                f"An incidence needs causes of failure, and {outcome.name} has none here: see "
                "g.CompetingRisks. The share failed from all causes together is 'cdf'."
            )
        question = QUANTITIES[quantity]
        if (at is None) == bool(question.axis):
            wanted = {"": "no at=", "time": "at=, a time", "probability": "at=, a share failed"}[
                question.axis
            ]
            raise ValueError(f"A contrast of the {quantity.replace('_', ' ')} takes {wanted}.")
        if at is None:
            return question()
        values = as_times(at, outcome.unit)
        if values.ndim > 1 or not values.size or np.isnan(values).any():
            raise ValueError(f"at must be a number or a list of numbers; got {at!r}.")
        return question(at)

    def _scales(self, outcome: Outcome) -> tuple[Scale, Scale]:
        """Return the scales of the values and of their ratios."""
        if self.quantity in ("survival", "cdf", "incidence"):
            return LOGIT, LOG
        may_be_negative = outcome.support.lower < 0 and self.quantity != "hazard"
        return (LINEAR, LINEAR) if may_be_negative else (LOG, LOG)


def typical_values(covariates: "pd.DataFrame") -> dict[str, Any]:
    """Return the mean of each continuous covariate, and the commonest value of each other one."""
    return {
        name: float(column.mean()) if column.dtype.kind == "f" else column.mode().iloc[0]
        for name, column in covariates.items()
    }


@dataclass(frozen=True)
class Acceleration:
    """A `Query` for the life under conditions of use, over that under conditions of test."""

    use: Table
    test: Table
    probability: float = 0.5

    def estimand(self, model: Model, points: np.ndarray) -> Estimand:
        if (fitted := model.covariates) is None:
            raise ValueError("An acceleration factor needs a formula, such as 'arrhenius(celsius)'.")
        if model.outcome.support.lower < 0:
            raise ValueError(f"A ratio of lives means nothing in {model.outcome.name}, on the real line.")
        if not 0 < self.probability < 1:
            raise ValueError(f"probability is a share failed, between 0 and 1; got {self.probability!r}.")
        conditions = self._conditions(fitted)
        longer = max(conditions, key=len)
        coords = {"row": longer.index.to_numpy()} if len(longer) > 1 else {}

        def values(points: np.ndarray) -> np.ndarray:
            use, test = (law_of(model, points, Whom(frame)).ppf(self.probability) for frame in conditions)
            return use / test if coords else (use / test)[..., 0]

        whom = Whom(conditions[0], against=conditions[1])
        return Estimand("acceleration_factor", whom, values, LOG, coords)

    def _conditions(self, fitted: "pd.DataFrame") -> "list[pd.DataFrame]":
        """Return the covariates in use and on test. One that neither names is held at a typical value."""
        use, test = as_frame(self.use), as_frame(self.test)
        named = [set(frame.columns) & set(fitted.columns) for frame in (use, test)]
        if not named[0] or named[0] != named[1] or (len(use) != len(test) and 1 not in (len(use), len(test))):
            raise ValueError(
                f"use and test must set the same covariates, from {listing(list(fitted.columns))}, in one "
                f"row or in equally many; got {listing(list(use.columns))} and {listing(list(test.columns))}."
            )
        others = {name: value for name, value in typical_values(fitted).items() if name not in named[0]}
        return [use.assign(**others), test.assign(**others)]
