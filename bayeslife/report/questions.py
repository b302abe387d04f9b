"""What the report and the command line ask of a result, and which intervals it can give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .._text import tails_of
from .._types import Label, Side, Table
from ..classical.optimiser.losses import METHODS
from ..estimands import Interval
from ..model.design import Design

CONFIDENCE, CREDIBLE = ("wald", "profile", "bootstrap"), ("hdi",)


@dataclass(frozen=True)
class Request:
    """The options of a result's method ``report`` that ask for numbers; they are described there."""

    lives: Sequence[float] = ()
    times: Sequence[float] = ()
    covariates: Table | None = None
    level: float = 0.95
    side: Side = "both"
    interval: str | None = None
    contrast: Mapping[str, Any] | None = None
    quantity: str = "survival"
    use: Table | None = None
    test: Table | None = None
    costs: Sequence[float] | None = None
    demonstration: Sequence[float] | None = None
    given: float | None = None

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
    def units(self) -> Table | None:
        """The covariates to answer for."""
        return self.use if self.covariates is None else self.covariates


class Inputs(NamedTuple):
    """The columns that a question may set: the covariates, and the groupings with their labels."""

    covariates: dict[str, pd.Series]
    groups: dict[str, Sequence[Label]]

    @classmethod
    def of(cls, design: Design | None) -> Self:
        """Return those of a design, which are known before anything is fitted."""
        if design is None:
            return cls({}, {})
        covariates = {str(name): column for name, column in design.frame.items()}
        return cls(covariates, {str(g.column): g.labels for g in design.groupings if g.column})


class Inference(NamedTuple):
    """A way of inferring, in words.

    ``intervals`` names each interval that can be asked for, with the default under None. ``code`` and
    ``keyword`` are the Python that tabulates an answer and that asks for another interval.
    """

    name: str
    noun: str
    intervals: Mapping[str | None, str]
    code: str
    keyword: str

    @classmethod
    def of(cls, method: str) -> Self:
        if method == "posterior":
            code = "bl.summarize({function}({arguments}), {bounds})"
            credible = {None: "credible", "hdi": "highest-density"}
            return cls("Bayesian inference", "A posterior", credible, code, "hdi=True")
        kinds = {None: "profile" if method == "ml" else "wald"} | {kind: kind for kind in CONFIDENCE}
        names = {key: f"{kind.replace('wald', 'Wald')} confidence" for key, kind in kinds.items()}
        code = "{function}({arguments}, {bounds})"
        return cls(METHODS.get(method, "known parameters"), "An estimate", names, code, "method={!r}")

    def interval(self, questions: Request) -> Interval:
        """Return the interval that is asked for, if it can be given."""
        if questions.interval not in self.intervals:
            raise ValueError(f"{self.noun} has no {questions.interval} interval.")
        return Interval(questions.level, questions.interval, questions.side)

    def heading(self, questions: Request) -> str:
        """Return a heading such as "95% profile confidence interval"."""
        shape = "interval" if questions.side == "both" else f"{questions.side} bound"
        return f"{100 * questions.level:g}% {self.intervals[questions.interval]} {shape}"
