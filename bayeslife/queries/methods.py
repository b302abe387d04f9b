"""Every question as a method, written once for an estimate, a posterior and a comparison."""

from collections.abc import Callable, Mapping
from types import get_original_bases
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol, Unpack, get_args

from numpy.typing import ArrayLike

from .._types import Causes, Member, Seed, Table
from ..estimands import Interval, Whom
from ..flags import by_code, warn
from ..laws.age_replacement import Replacement
from ..laws.paired import PairLaw
from ..laws.single import Law
from ..protocols import Query, Result
from . import questions
from .contrasts import Acceleration, Contrast
from .forecasts import ExpectedFailures, Extreme, RemainingLife
from .keywords import (
    Keywords,
    Options,
    PredictiveKeywords,
    ReplacementKeywords,
    SeededOptions,
    Whose,
    with_real_signature,
)
from .meaning import Stated, at_mean_stress
from .two_lifetimes import Dependence, Reliability, UnderFittedStress

if TYPE_CHECKING:
    import bayeslife as bl

BOUNDS = ("level", "method", "side", "replications", "random_seed")


class _Facade[R](Protocol):
    @property
    def _result(self) -> R: ...


def result_of[R](public: _Facade[R]) -> R:
    """Return the `Result` behind an `Estimate`, a `Fit` or a `Comparison`, which the package works with."""
    return public._result


def best_replacement(result: Result, whom: Whom, planned: float, failure: float) -> Replacement:
    """Return the age of planned replacement at which the cost, averaged over any draws, is least."""
    return Replacement(result.law(whom), planned, failure, result.points.ndim - 1)


def _whom(keywords: Mapping[str, Any], given: float | None = None) -> Whom:
    return Whom(given=given, **{name: keywords[name] for name in Whose.__annotations__ if name in keywords})


class Questions[One, Several]:
    """The questions of a public result. It answers with ``One`` quantity, or with ``Several``.

    A subclass names the ``_OPTIONS`` that it takes besides the keywords in `Whose`. It then gets real
    signatures.
    """

    _OPTIONS: ClassVar[tuple[str, ...]]
    _result: Result

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "_OPTIONS" not in vars(cls):
            return
        kinds = [getattr(kind, "__forward_arg__", kind) for kind in get_args(get_original_bases(cls)[0])]
        returns = dict(zip(Questions.__type_params__, kinds))
        for name, method in vars(Questions).items():
            if not name.startswith("_"):
                setattr(cls, name, with_real_signature(method, cls._OPTIONS, returns))

    def _answering(self, keywords: Mapping[str, Any]) -> Result:
        """Return the result that answers a call with these keywords."""
        return self._result

    def _ask(self, query: Query, keywords: Mapping[str, Any], result: Result | None = None) -> Any:
        answer = (result or self._answering(keywords)).evaluate(Stated(query))
        returned = answer.returned(Interval(**{name: keywords[name] for name in BOUNDS if name in keywords}))
        warn(answer.flags)
        return returned

    def survival(self, t: ArrayLike, given: float | None = None, **keywords: Unpack[Keywords]) -> One:
        """Return the probability of surviving beyond the times ``t``; with ``given``, S(t) / S(given)."""
        return self._ask(questions.Survival(t, _whom(keywords, given)), keywords)

    def cdf(self, t: ArrayLike, given: float | None = None, **keywords: Unpack[Keywords]) -> One:
        """Return the probability of failing by the times ``t``."""
        return self._ask(questions.Cdf(t, _whom(keywords, given)), keywords)

    def hazard(self, t: ArrayLike, given: float | None = None, **keywords: Unpack[Keywords]) -> One:
        """Return the hazard rate at the times ``t``.

        Each draw is the hazard of the same draw of `survival`. The hazard of their mean curve is not their
        mean, but their mean with the draws of survival as weights.
        """
        return self._ask(questions.Hazard(t, _whom(keywords, given)), keywords)

    def quantile(self, p: ArrayLike, given: float | None = None, **keywords: Unpack[Keywords]) -> One:
        """Return the time by which the share ``p`` has failed: ``quantile(0.1)`` is the B10 life.

        Parameters
        ----------
        p : float or array_like
        """
        return self._ask(questions.Quantile(p, _whom(keywords, given)), keywords)

    def mean(self, given: float | None = None, **keywords: Unpack[Keywords]) -> One:
        """Return the mean lifetime, which may be infinite."""
        return self._ask(questions.Mean(whom=_whom(keywords, given)), keywords)

    def restricted_mean(self, t: ArrayLike, given: float | None = None, **keywords: Unpack[Keywords]) -> One:
        """Return the mean of the lifetime cut off at ``t``: the area under the survival curve.

        With ``given``, subtract that age to get the time that is yet to be lived before ``t``.
        """
        return self._ask(questions.RestrictedMean(t, _whom(keywords, given)), keywords)

    def mean_residual_life(self, t: ArrayLike, **keywords: Unpack[Keywords]) -> One:
        """Return the mean further life of a unit that has reached the age ``t``."""
        return self._ask(questions.MeanResidualLife(t, _whom(keywords)), keywords)

    def incidence(self, t: ArrayLike, given: float | None = None, **keywords: Unpack[Keywords]) -> One:
        """Return, for competing risks, the probability of failing from each cause by the times ``t``."""
        return self._ask(questions.Incidence(t, _whom(keywords, given)), keywords)

    def chance_of_passing(
        self, units: int, t: ArrayLike, failures: int = 0, **keywords: Unpack[Keywords]
    ) -> One:
        """Return the probability that a planned test is passed.

        Under a posterior, the mean of the draws is the chance with all doubt included: the test's assurance.

        Parameters
        ----------
        units : int
            The new units that are tested.
        t : float or array_like
            For how long each is tested.
        failures : int
            The most failures with which the test is passed.
        """
        query = questions.ChanceOfPassing(t, _whom(keywords), units=units, failures=failures)
        return self._ask(query, keywords)

    def derive(
        self,
        function: Callable[[Law], ArrayLike] | Callable[[PairLaw], ArrayLike],
        name: str = "value",
        *,
        scale: Literal["linear", "log", "logit"] = "linear",
        **keywords: Unpack[Keywords],
    ) -> One:
        """Return any smooth function of the law.

        Parameters
        ----------
        function : callable
            Takes the frozen law, whose parameters are arrays, and returns one number for each entry:
            ``lambda law: law.ppf(0.9) / law.ppf(0.1)``. For pairs it gets the joint law.
        name : str
        scale : {"linear", "log", "logit"}
            Where an estimate's Wald bounds are symmetric.
        """
        query = questions.Derived(whom=_whom(keywords), function=function, label=name, on=scale)
        return self._ask(query, keywords)

    def contrast(
        self,
        levels: Mapping[str, object],
        quantity: str = "survival",
        at: ArrayLike | None = None,
        *,
        given: float | None = None,
        member: Member | None = None,
        without: Causes | None = None,
        **keywords: Unpack[SeededOptions],
    ) -> Several:
        """Compare what would become of the data's own units if all were given each level of a covariate.

        Each unit keeps its other covariates and its groups. Survival is averaged over the units, and a
        quantile or a hazard is that of the average curve. With ``given``, that curve is divided by its value
        at that age, so each unit counts by its chance of reaching the age at the level in question.

        Parameters
        ----------
        levels : dict
            A list of levels for a covariate, such as ``{"arm": [0, 1]}``; the first is the reference. Several
            lists are crossed, and a single value holds a covariate fixed.
        quantity : {"survival", "cdf", "restricted_mean", "mean", "hazard", "quantile", "incidence"}
        at : float or array_like
            The time; for a quantile, the share failed. The mean takes none.
        member : {1, 2, "min", "max"}, optional
            For pairs; by default the first failure.
        without : str or list of str, optional
            For competing risks: the causes to remove.

        Returns
        -------
        xarray.Dataset or pandas.DataFrame
            The ``value`` at each level, and its ``difference`` from and ``ratio`` to that at the first: a
            posterior's draws, which `summarize` makes a table of, or an estimate's bounds.
        """
        whom = Whom(member=member, without=without, given=given)
        return self._ask(Contrast(levels, quantity, at, whom), keywords)

    def acceleration_factor(
        self, use: Table, test: Table, probability: float = 0.5, **keywords: Unpack[SeededOptions]
    ) -> One:
        """Return how many times longer units live under conditions of use than under conditions of test.

        Parameters
        ----------
        use, test : dict or DataFrame
            The covariates that differ, such as ``{"celsius": 130}``. Several rows give an answer for each.
            Any other covariate is held at its mean, or at its commonest value if it is not continuous.
        probability : float
            The share failed by the lives that are compared. It matters only if the covariates do more than
            scale time.
        """
        return self._ask(Acceleration(use, test, probability), keywords)

    def first_failure(self, n: int, random_seed: Seed = None, **keywords: Unpack[PredictiveKeywords]) -> One:
        """Return a posterior's predictive draws of the time of the first failure among ``n`` new units.

        Parameters
        ----------
        n : int
        random_seed : int, optional
        """
        return self._ask(Extreme("first_failure", n, random_seed, _whom(keywords)), keywords)

    def last_failure(self, n: int, random_seed: Seed = None, **keywords: Unpack[PredictiveKeywords]) -> One:
        """Return a posterior's predictive draws of the time of the last failure among ``n`` new units.

        Parameters
        ----------
        n : int
        random_seed : int, optional
        """
        return self._ask(Extreme("last_failure", n, random_seed, _whom(keywords)), keywords)

    def expected_failures(
        self,
        period: ArrayLike,
        predictive: bool = False,
        random_seed: Seed = None,
        **keywords: Unpack[Options],
    ) -> One:
        """Return how many of the data's survivors fail in a coming period.

        Each right-censored unit goes on from its own age, with its own covariates and group. For pairs, this
        counts first failures in the pairs that are still whole.

        Parameters
        ----------
        period : float or array_like
        predictive : bool
            Draw the number that actually fail, which varies more, and not its expectation.
        random_seed : int, optional
        """
        seeded = keywords if random_seed is None else {**keywords, "random_seed": random_seed}
        return self._ask(ExpectedFailures(period, predictive, random_seed), seeded)

    def remaining_life(
        self, rows: ArrayLike | None = None, random_seed: Seed = None, **keywords: Unpack[Options]
    ) -> One:
        """Return a posterior's predictive draws of the further life of each of the data's survivors.

        Each right-censored unit goes on from its own age, with its own covariates and group. A subject goes
        on from its last row, whose covariates then stay as they are.

        Parameters
        ----------
        rows : array_like, optional
            The positions of some survivors in the data; by default all.
        random_seed : int, optional

        Returns
        -------
        xarray.DataArray
            Over chain, draw and ``row``, which has the coordinates ``age``, ``count`` and any ``subject``. A
            unit that never fails has ``inf``.
        """
        return self._ask(RemainingLife(rows, random_seed), keywords)

    def dependence(self, **keywords: Unpack[SeededOptions]) -> Several:
        """Return, for pairs, Kendall's tau, Spearman's rho, the tail dependences, P(tie) and P(X1 < X2)."""
        return self._ask(Dependence(), keywords)

    def stress_strength(
        self, stress: "Law | bl.Estimate | bl.Fit", s: int = 1, k: int = 1, **keywords: Unpack[Keywords]
    ) -> One:
        """Return the probability that at least ``s`` of ``k`` strengths from this model exceed one stress.

        Parameters
        ----------
        stress : Law, Estimate or Fit
            A known law, or a result from independent data, whose error then counts too.
        s, k : int
        """
        if not isinstance(stress, Questions):
            return self._ask(Reliability(s, k, _whom(keywords), stress=stress), keywords)
        query = UnderFittedStress(Reliability(s, k, _whom(keywords)), stress._result)
        return self._ask(query, keywords, self._answering(keywords).joined(query.stress))

    def _as_stress(self, strength: object, s: int, k: int) -> One:
        """Return the reliability of a known strength, with this model as the stress."""
        return self._ask(Reliability(s, k, strength=strength), {})

    def replacement(
        self, planned: float, failure: float, **keywords: Unpack[ReplacementKeywords]
    ) -> Replacement:
        """Return the age of planned replacement at which the cost for each unit of time is least.

        A posterior minimises the mean of that cost over its draws. An estimate takes its law as known.

        Parameters
        ----------
        planned, failure : float
            The cost of a planned replacement, and the whole cost of one after a failure.
        """
        result, whom = self._answering(keywords), _whom(keywords)
        warn(by_code(at_mean_stress(whom, result.model)))
        return best_replacement(result, whom, planned, failure)
