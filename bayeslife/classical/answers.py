"""An estimate's answers, each with confidence bounds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import warn
from ..laws.age_replacement import Replacement
from ..laws.stress_and_extremes import stress_strength
from ..model.likelihood import Likelihood
from ..model.prediction import law_at, law_with, member_law
from ..model.units import Units, units_of
from ..queries.quantities import LINEAR, LOGIT, Quantity, Scale
from ..queries.questions import WHO, Question, Questions, after_removal, check_keywords, law_without
from .bounds import OPTIONS, Request, bounds
from .optimiser.optimum import Optimum

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class _Entries:
    """Every unit at every time, for every cause: the rows of an answer."""

    likelihood: Likelihood
    question: Question
    units: Units
    member: Any

    @property
    def labels(self) -> dict[str, Any]:
        """The labels of the axes that the answer has."""
        rows = {} if self.units.index is None else {"row": self.units.index}
        axis = {name: np.atleast_1d(values) for name, values in self.question.axis.items()}
        return rows | axis | ({"cause": self.question.causes} if self.question.causes else {})

    def positions(self, entries: np.ndarray) -> dict[str, np.ndarray]:
        """Return where some entries lie on each axis."""
        shape = [len(values) for values in self.labels.values()]
        return dict(zip(self.labels, np.unravel_index(entries, shape))) if shape else {}

    def working(self, points: np.ndarray, entries: np.ndarray) -> np.ndarray:
        """Return one entry at each point, on the question's scale."""
        question, at = self.question, self.positions(entries)
        law = law_with(self.likelihood, points, self.units.shifts_of_each(points, at.get("row")), ())
        if self.member is not None or not question.joint:
            law = member_law(self.likelihood, law, self.member)
        values = question.working(law, *(self.labels[name][at[name]] for name in question.axis))
        if question.causes:
            return values[np.arange(len(points)), at["cause"]]
        if np.shape(values) not in ((), entries.shape):
            raise TypeError("The function must return one number for each entry of the law's parameters.")
        return np.broadcast_to(values, entries.shape)

    def index(self) -> "pd.Index":
        """Return the rows' labels."""
        import pandas as pd

        if not self.labels:
            return pd.Index([self.question.name])
        index = pd.MultiIndex.from_product(list(self.labels.values()), names=list(self.labels))
        return index if index.nlevels > 1 else index.get_level_values(0)


class BoundedAnswers(Questions["pd.DataFrame"]):
    """The questions that an estimate answers, each with a table of ``estimate``, ``lower`` and ``upper``.

    All take these keywords:

    level : float
        The confidence; 0.95 by default.
    method : {"profile", "wald", "bootstrap"}
        By default the likelihood-ratio (profile) bounds, or Wald's for an estimator other than ``ml``.
    side : {"both", "lower", "upper"}
        With one side, all of 1 - ``level`` lies beyond that bound, and the other is the end of the range.
    replications, random_seed
        For the bootstrap.
    covariates : DataFrame or dict
        New units of a regression. By default, a unit with the mean covariates.
    member : {1, 2, "min", "max"}
        For pairs: one member, or the first or last failure. By default, the first failure.
    without : str or list of str
        For competing risks: the causes to remove. The answer is for the life that would remain.
    """

    method: str
    flags: dict[str, str]
    _optimum: Optimum

    def _entries(self, question: Question, options: dict[str, Any]) -> _Entries:
        check_keywords(options, (*OPTIONS, *WHO))
        units = units_of(self._likelihood.scaling, options.get("covariates"), options.get("group"))
        return _Entries(self._likelihood, question, units, options.get("member"))

    def _answer(self, question: Question, options: dict[str, Any]) -> "pd.DataFrame":
        question, options = after_removal(question, self._likelihood.family, options)
        entries = self._entries(question, options)
        index = entries.index()
        table = self._table([self], Quantity.on(question.scale, entries.working, len(index)), index, options)
        if np.isfinite(question.ceiling).any():
            ceilings = np.atleast_1d(question.ceiling)[entries.positions(np.arange(len(index)))["time"]]
            table["upper"] = np.minimum(table["upper"], ceilings)
        return table

    @staticmethod
    def _table(
        estimates: Sequence["BoundedAnswers"], quantity: Quantity, index: "pd.Index", options: dict[str, Any]
    ) -> "pd.DataFrame":
        import pandas as pd

        request = Request(**{key: value for key, value in options.items() if key in OPTIONS})
        found = bounds(estimates, quantity, request, index.tolist())
        warn(found.flags)
        table = pd.DataFrame({"estimate": found.estimate, "lower": found.lower, "upper": found.upper}, index)
        table.attrs = {
            "level": request.level,
            "method": found.method,
            "side": request.side,
            "flags": found.flags,
        }
        return table

    def _bounded(
        self,
        function: Callable[[np.ndarray], np.ndarray],
        index: "pd.Index",
        scale: Scale = LINEAR,
        **options: Any,
    ) -> "pd.DataFrame":
        """Return the table for any function from standard coordinates (n, k) to values (n, len(index))."""
        check_keywords(options, OPTIONS)
        return self._table([self], Quantity.of(function, len(index), scale), index, options)

    def replacement(self, planned: float, failure: float, **who: Any) -> Replacement:
        """Return the best age of planned replacement under the fitted law, taken as known.

        Parameters
        ----------
        planned, failure : float
            The cost of a planned replacement, and the whole cost of one after a failure.
        **who
            ``covariates``, ``member`` or ``without``.
        """
        check_keywords(who, (*WHO, "without"))
        law = law_at(self._likelihood, self._optimum.point, who.get("covariates"), who.get("group"))
        law = law_without(law, who.get("without"))
        return Replacement(member_law(self._likelihood, law, who.get("member")), planned, failure)

    def stress_strength(self, stress: Any, s: int = 1, k: int = 1, **options: Any) -> "pd.DataFrame":
        """Return the probability that at least ``s`` of ``k`` strengths from this estimate exceed one stress.

        Parameters
        ----------
        stress : Estimate or Law
            An estimate from independent data, whose error then counts in the bounds, or a known law.
        s, k : int
        **options
            As for `survival`; ``covariates`` and ``member`` describe the strength.
        """
        if not isinstance(stress, BoundedAnswers):
            if isinstance(stress, Questions):
                raise TypeError(
                    "The strength is an estimate and the stress a posterior. Fit both in one way."
                )
            return self._answer(
                Question("reliability", lambda law: stress_strength(law, stress, s, k), LOGIT), options
            )
        own = self._optimum.point.size

        def working(points: np.ndarray, rows: np.ndarray) -> np.ndarray:
            load = member_law(stress._likelihood, law_at(stress._likelihood, points[:, own:]))
            question = Question("reliability", lambda law: stress_strength(law, load, s, k), LOGIT)
            return replace(entries, question=question).working(points[:, :own], rows)

        entries = self._entries(Question("reliability", stress_strength, LOGIT), options)
        index = entries.index()
        return self._table([self, stress], Quantity.on(LOGIT, working, len(index)), index, options)
