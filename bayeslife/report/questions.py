"""What the report and the command line ask of a result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._text import tails_of
from ..classical.estimate import Estimate
from ..model.design import Design
from ..studies.comparison.result import Comparison, ranking_of

if TYPE_CHECKING:
    from ..bayes.fit import Fit

type Model = Estimate | Fit
type Result = Model | Comparison

CONFIDENCE, CREDIBLE = ("wald", "profile", "bootstrap"), ("hdi",)


def leader(result: Result) -> Model | None:
    """Return the fit or estimate itself, or the best one of a comparison; None if none was ranked."""
    if not isinstance(result, Comparison):
        return result
    return models_of(result)[result.best] if result.best else None


def best_model(result: Result) -> Model:
    """Return the `leader` of a result that has one."""
    if (model := leader(result)) is None:
        raise ValueError("No model of this comparison could be ranked.")
    return model


def models_of(comparison: Comparison) -> Mapping[str, Model]:
    """Return the posteriors of a comparison, or else its estimates."""
    return comparison.fits if comparison.bayesian else comparison.estimates


def design_of(result: Result) -> Design | None:
    """Return the design of a result, or of the first model of a comparison."""
    return ranking_of(result).design if isinstance(result, Comparison) else result._likelihood.design


@dataclass(frozen=True)
class Questions:
    """The options of `write_report` that ask for numbers; they are described there."""

    lives: Sequence[float] = ()
    times: Sequence[float] = ()
    covariates: Any = None
    level: float = 0.95
    side: str = "both"
    interval: str | None = None
    contrast: Mapping[str, Any] | None = None
    quantity: str = "survival"
    use: Any = None
    test: Any = None
    costs: Sequence[float] | None = None
    demonstration: Sequence[float] | None = None

    def __post_init__(self) -> None:
        tails_of(self.level, self.side)
        if bad := [life for life in self.lives if not 0 < life < 100]:
            raise ValueError(
                f"A B-life is a percentage between 0 and 100, such as 10 for B10; got {bad[0]:g}."
            )
        if bad := [time for time in self.times if not np.isfinite(time)]:
            raise ValueError(f"Survival needs a finite time; got {bad[0]:g}.")
        if self.interval not in (None, *CONFIDENCE, *CREDIBLE):
            raise ValueError(f"interval is one of {', '.join(CONFIDENCE + CREDIBLE)}; got {self.interval!r}.")
        if self.test is not None and self.use is None:
            raise ValueError("An acceleration factor needs the conditions of use, beside those of the test.")
        if self.costs is not None and len(self.costs) != 2:
            raise ValueError("Give two costs: of a planned replacement, and of one after a failure.")
        if self.demonstration is not None and len(self.demonstration) != 3:
            raise ValueError("A test plan is three numbers: the units, the time and the failures allowed.")

    @property
    def shares(self) -> list[float]:
        """The B-lives as probabilities."""
        return [float(f"{life / 100:.15g}") for life in self.lives]

    @property
    def units(self) -> Any:
        """The covariates to answer for."""
        return self.use if self.covariates is None else self.covariates

    def bounds(self, model: Model) -> dict[str, Any]:
        """Return the keywords that give these bounds: of an estimate's answers, or of `summarize`."""
        classical = isinstance(model, Estimate)
        if self.interval not in (None, *(CONFIDENCE if classical else CREDIBLE)):
            raise ValueError(
                f"{'An estimate' if classical else 'A posterior'} has no {self.interval} interval."
            )
        own = {"method": self.interval} if classical else {"hdi": True}
        side = {} if self.side == "both" else {"side": self.side}
        return {"level": self.level, **side, **(own if self.interval else {})}
