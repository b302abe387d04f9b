"""What users ask of a fitted model, written once for estimates and posteriors."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._text import as_label, check_whole, suggest
from .._units import as_times
from ..distributions.base import BaseFamily
from ..laws.single import Law
from ..laws.stress_and_extremes import stress_strength
from ..model.likelihood import Likelihood
from ..numerics.arrays import NUMPY
from .quantities import FAILED, LINEAR, LOG, LOGIT, SURVIVING, Scale, scale_of_times

WHO = ("covariates", "group", "member")
_SCALES = {"linear": LINEAR, "log": LOG, "logit": LOGIT}
# A discrete law rounds a continuous time down, so bounds on that time's quantile carry over.
_WHOLE_TIMES = Scale(np.log, lambda u: np.maximum(np.ceil(np.exp(u) * (1 - 1e-13)) - 1.0, 0.0))


@dataclass(frozen=True)
class Question:
    """A function of a frozen law.

    Attributes
    ----------
    ask : callable
        Takes the law and the values of any ``axis``, which broadcast against its parameters.
    axis : dict
        The times or the probabilities asked about, under the name of their dimension.
    on_scale : callable, optional
        ``ask`` on the ``scale``, where going through the answer itself would lose digits.
    joint : bool
        Whether pairs give their joint law, and not that of the first failure, if no member is named.
    causes : tuple
        The labels of a further, last axis of the answer.
    ceiling : float or numpy.ndarray
        What the answer cannot exceed, though the scale would let it.
    """

    name: str
    ask: Callable[..., Any]
    scale: Scale
    axis: dict[str, np.ndarray] = field(default_factory=dict)
    on_scale: Callable[..., Any] | None = None
    joint: bool = False
    causes: tuple[str, ...] = ()
    ceiling: float | np.ndarray = np.inf

    def working(self, law: Any, *values: np.ndarray) -> np.ndarray:
        """Return the answer on its scale."""
        if self.on_scale is not None:
            return self.on_scale(law, *values)
        return self.scale.forward(np.asarray(self.ask(law, *values), dtype=float))


def removed_causes(family: BaseFamily, without: Any) -> tuple[str, ...]:
    """Return the labels that a user gave as ``without=``."""
    if without is None:
        return ()
    if not family.causes:
        raise ValueError(
            f"without= removes causes of failure, and {family.name} has none: see g.CompetingRisks."
        )
    return tuple(as_label(label) for label in ([without] if np.isscalar(without) else without))


def law_without(law: Any, without: Any) -> Any:
    """Return a frozen law, less any causes that a user gave as ``without=``."""
    removed = removed_causes(law.family, without)
    return law.without(*removed) if removed else law


def after_removal(
    question: Question, family: BaseFamily, options: dict[str, Any]
) -> tuple[Question, dict[str, Any]]:
    """Take ``without`` from the options, and put the question to the life that those causes would leave."""
    others = {key: value for key, value in options.items() if key != "without"}
    if not (removed := removed_causes(family, options.get("without"))):
        return question, others
    causes = tuple(label for label in question.causes if label not in removed)
    ask = (lambda law, t: law.cdf(t)[..., None]) if len(causes) == 1 else question.ask

    def on_the_rest(function: Callable[..., Any]) -> Callable[..., Any]:
        return lambda law, *values: function(law.without(*removed), *values)

    on_scale = question.on_scale and on_the_rest(question.on_scale)
    return replace(question, ask=on_the_rest(ask), on_scale=on_scale, causes=causes), others


def listed(name: str, values: ArrayLike, unit: str = "") -> np.ndarray:
    """Return a number or a list of numbers that a user gives, with durations in ``unit``."""
    array = as_times(values, unit)
    if array.ndim > 1 or np.isnan(array).any():
        raise ValueError(f"{name} must be a number or a list of numbers; got {values!r}.")
    return array


def check_keywords(options: dict[str, Any], known: tuple[str, ...]) -> None:
    """Refuse a keyword that a question does not take."""
    for key in options:
        if key not in known:
            raise TypeError(f"Unexpected keyword {key!r}.{suggest(key, known)} Known are {', '.join(known)}.")


class Questions[Answer]:
    """The questions that an estimate answers with confidence bounds, and a posterior with draws."""

    _likelihood: Likelihood

    def _answer(self, question: Question, options: dict[str, Any]) -> Answer:
        raise NotImplementedError

    def _times(self, t: ArrayLike) -> dict[str, np.ndarray]:
        return {"time": listed("time", t, self._likelihood.data.unit)}

    @property
    def _time_scale(self) -> Scale:
        return scale_of_times(self._likelihood.family._form.support)

    def _age(self, given: float | None) -> np.ndarray | None:
        age = None if given is None else as_times(given, self._likelihood.data.unit)
        if age is not None and (age.ndim or np.isnan(age)):
            raise ValueError(f"given is one age; got {given!r}.")
        return age

    def _log_survival(self, given: float | None) -> Callable[[Any, np.ndarray], np.ndarray]:
        if (age := self._age(given)) is None:
            return lambda law, t: law.logsf(t)
        return lambda law, t: law.logsf(np.maximum(t, age)) - law.logsf(age)

    def survival(self, t: ArrayLike, given: float | None = None, **options: Any) -> Answer:
        """Return the probability of surviving beyond the times ``t``.

        Parameters
        ----------
        t : float or array_like
            Total age.
        given : float, optional
            The age already reached: the result is then S(t) / S(given).
        **options
            Whose lifetime is meant: ``covariates``, ``group`` or ``member``; for competing risks,
            ``without`` names causes to remove. An estimate also takes ``level``, ``method`` and ``side``
            for its bounds. So do all the other questions.
        """
        log_survival = self._log_survival(given)
        question = Question(
            "survival",
            lambda law, x: np.exp(log_survival(law, x)),
            SURVIVING,
            self._times(t),
            on_scale=lambda law, x: -np.log(np.abs(log_survival(law, x))),
        )
        return self._answer(question, options)

    def cdf(self, t: ArrayLike, given: float | None = None, **options: Any) -> Answer:
        """Return the probability of failing by the times ``t``; the arguments are those of `survival`."""
        log_survival = self._log_survival(given)
        question = Question(
            "cdf",
            lambda law, x: 0.0 - np.expm1(log_survival(law, x)),
            FAILED,
            self._times(t),
            on_scale=lambda law, x: np.log(np.abs(log_survival(law, x))),
        )
        return self._answer(question, options)

    def hazard(self, t: ArrayLike, **options: Any) -> Answer:
        """Return the hazard rate at the times ``t``; the options are those of `survival`."""
        scale = FAILED if self._likelihood.family.discrete else LOG
        return self._answer(Question("hazard", lambda law, x: law.hazard(x), scale, self._times(t)), options)

    def quantile(self, p: ArrayLike, given: float | None = None, **options: Any) -> Answer:
        """Return the time by which the share ``p`` has failed: ``quantile(0.1)`` is the B10 life.

        Parameters
        ----------
        p : float or array_like
        given : float, optional
            The age already reached. The result is the total age by which that share of such units has failed.
        **options
            As for `survival`.
        """
        shares, discrete = listed("probability", p), self._likelihood.family.discrete
        if ((shares < 0) | (shares > 1)).any():
            raise ValueError(
                f"A quantile needs a probability between 0 and 1, such as 0.1 for B10; got {p!r}."
            )
        age = self._age(given)

        def odds(law: Law, share: np.ndarray) -> np.ndarray:
            log_survival = np.log1p(-share) + (0.0 if age is None else law.logsf(age))
            return np.log(-np.expm1(log_survival)) - log_survival

        def unrounded(law: Law, share: np.ndarray) -> np.ndarray:
            return np.log(law.family._form.quantile(NUMPY, odds(law, share), law.params))

        question = Question(
            "quantile",
            lambda law, share: law.ppf(share) if age is None else law._quantile(odds(law, share)),
            _WHOLE_TIMES if discrete else self._time_scale,
            {"probability": shares},
            on_scale=unrounded if discrete else None,
        )
        return self._answer(question, options)

    def mean(self, **options: Any) -> Answer:
        """Return the mean lifetime, which may be infinite; the options are those of `survival`."""
        return self._answer(Question("mean", lambda law: law.mean(), self._time_scale), options)

    def restricted_mean(self, t: ArrayLike, **options: Any) -> Answer:
        """Return the mean of the lifetime cut off at ``t``: the area under the survival curve."""
        axis, scale = self._times(t), LOG if self._time_scale.logarithmic else LINEAR
        question = Question(
            "restricted_mean", lambda law, x: law.restricted_mean(x), scale, axis, ceiling=axis["time"]
        )
        return self._answer(question, options)

    def mean_residual_life(self, t: ArrayLike, **options: Any) -> Answer:
        """Return the mean further life of a unit that has reached the age ``t``."""
        question = Question(
            "mean_residual_life", lambda law, x: law.mean_residual_life(x), LOG, self._times(t)
        )
        return self._answer(question, options)

    def incidence(self, t: ArrayLike, **options: Any) -> Answer:
        """Return, for competing risks, the probability of failing from each cause by the times ``t``."""
        family = self._likelihood.family
        if not (causes := family.causes):
            raise ValueError(
                f"{family.name} has no causes of failure. Fit g.CompetingRisks({{cause: family, ...}}), or "
                "ask for cdf(t), the probability of any failure."
            )
        question = Question(
            "incidence", lambda law, x: law.incidence(x), FAILED, self._times(t), causes=causes
        )
        return self._answer(question, options)

    def chance_of_passing(self, units: int, t: ArrayLike, failures: int = 0, **options: Any) -> Answer:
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
        **options
            As for `survival`.
        """
        units, failures = check_whole("units", units), check_whole("failures", failures, 0)
        if failures >= units:
            raise ValueError(f"A test of {units} units that allows {failures} failures cannot be failed.")

        def passes(law: Law, x: np.ndarray) -> np.ndarray:
            return special.betaincc(failures + 1, units - failures, law.cdf(x))

        def log_odds(law: Law, x: np.ndarray) -> np.ndarray:
            return np.log(passes(law, x)) - np.log(
                special.betainc(failures + 1, units - failures, law.cdf(x))
            )

        return self._answer(Question("chance_of_passing", passes, LOGIT, self._times(t), log_odds), options)

    def _as_stress(self, strength: Any, s: int, k: int) -> Answer:
        """Return the reliability of a known strength, with this model as the stress."""
        return self._answer(
            Question("reliability", lambda law: stress_strength(strength, law, s, k), LOGIT), {}
        )

    def derive(
        self,
        function: Callable[[Any], ArrayLike],
        name: str = "value",
        *,
        scale: str = "linear",
        **options: Any,
    ) -> Answer:
        """Return any smooth function of the law.

        Parameters
        ----------
        function : callable
            Takes the frozen law, whose parameters are arrays, and returns one number for each entry:
            ``lambda law: law.ppf(0.9) / law.ppf(0.1)``. For pairs it gets the joint law.
        name : str
        scale : {"linear", "log", "logit"}
            Where an estimate's Wald bounds are symmetric.
        **options
            As for `survival`.
        """
        if scale not in _SCALES:
            raise ValueError(f"scale is 'linear', 'log' or 'logit'; got {scale!r}.")
        return self._answer(Question(name, function, _SCALES[scale], joint=True), options)
