"""Doubts about a point estimate and the tests that rest on it, and the reasons why there is none."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._spelling import Action, Option
from .._text import listing
from . import Finding, Flag, for_readers, remedy

_POSTERIOR = Action("posterior")
_NO_ERRORS = remedy(
    "Standard errors are withheld; use {}, a simpler family, or {}.", Action("profile_intervals"), _POSTERIOR
)


def ridge(family: str, parameters: Sequence[str]) -> Flag:
    """The likelihood is nearly flat along some parameters."""
    finding = (
        f"{family} has a ridge: a tenfold change of {listing(parameters)} hardly changes the fit, so the "
        "estimates are one point among many."
    )
    return Flag("ridge", finding, _NO_ERRORS, family=family, parameters=[*parameters])


def boundary(family: str, limits: Mapping[str, float]) -> Flag:
    """The likelihood rises towards the limits of some parameters."""
    where = listing([f"{name} -> {limit:g}" for name, limit in limits.items()])
    finding = (
        f"{family} fits best at a boundary ({where}), so the estimates are only a point on the way there."
    )
    return Flag("boundary", finding, _NO_ERRORS, family=family, parameters=[*limits])


def edge_of_formula(family: str, parameters: Sequence[str]) -> Flag:
    """The optimum lies where a user's formula stops being a law."""
    finding = (
        f"{family} fits best at a boundary: beyond these values of {listing(parameters)} its formula is not "
        "a law."
    )
    return Flag("boundary", finding, _NO_ERRORS, family=family, parameters=[*parameters])


def unbounded(family: str) -> Flag:
    """A spike of the density makes the likelihood infinite."""
    finding = (
        f"The likelihood of {family} is unbounded: a density spike on one observation makes it infinite. "
        "This is the best fit without a spike, and its AIC is no valid comparison."
    )
    return Flag("unbounded", finding, _NO_ERRORS, family=family)


_FOR_READERS = {
    "ridge": "Quite different parameter values fit almost equally well, so the estimates are one choice "
    "among many.",
    "boundary": "The best fit lies at a limit of the parameters, so the estimates are only a point on the "
    "way there.",
    "unbounded": "The likelihood can grow without limit, so there is no true best fit.",
}


@for_readers(*_FOR_READERS)
def _irregular(facts: Mapping[str, Any]) -> Finding:
    """Word an irregular optimum. A posterior does not rest on it, so beside one it is only a remark."""
    text = _FOR_READERS[facts["code"]]
    if facts["beside_posterior"]:
        return Finding("remark", "Optimum", f"{text} This concerns maximum likelihood, not the posterior.")
    return Finding("doubt", "Optimum", f"{text} No standard errors can be given.")


def wider_family(family: str, wider: str, parameter: str, value: float) -> Flag:
    """Flag a family that is the half of a ``wider`` one with a positive ``parameter``."""
    finding = (
        f"{family} presses against its limit: it is the half of {wider} with {parameter} > 0, and these data "
        f"are fitted best by {parameter} = {value:.3g}. Its survival beyond the data may be far too low."
    )
    facts = {"family": family, "wider": wider, "parameter": parameter, "value": value}
    return Flag("wider_family", finding, f"Use {wider}.", **facts)


# The messages of a `NoMaximumError`


def no_failure_times(family: str, left_censored: bool, paired: bool) -> Flag:
    """Flag data without a failure, or in which every row is ``left_censored``."""
    cause = "Every row is left-censored" if left_censored else "There are no failures"
    sentence = "{} still gives a posterior, which will rest on the prior."
    if left_censored or paired:
        advice = remedy(sentence, _POSTERIOR)
    else:
        bound = "{} gives a lower bound on life for an assumed shape. "
        advice = remedy(bound + sentence, Action("weibayes_example"), _POSTERIOR)
    return Flag(
        "no_maximum", f"{cause}, so the likelihood of {family} has no maximum.", advice, family=family
    )


def zero_everywhere(family: str) -> Flag:
    """Flag a search that found no point with a positive likelihood."""
    finding = f"The likelihood of {family} is zero wherever it was tried."
    return Flag("no_maximum", finding, "Try another unit of time.", family=family)


def only_spikes(family: str) -> Flag:
    """Flag a search in which every optimum is a spike of the density."""
    finding = (
        f"The likelihood of {family} is unbounded on these data: it grows without limit as the law narrows "
        "onto one failure time."
    )
    advice = remedy("Use a family with fewer parameters, fix the shape, or use {} with a prior.", _POSTERIOR)
    return Flag("unbounded", finding, advice, family=family)


def threshold_at_failure(family: str, first_failures: list[float], can_use_spacings: bool) -> Flag:
    """Flag a likelihood that only rises as a threshold nears a failure. Each has its own first failure."""
    failure = f"the first failure, {first_failures[0]:g}" if len(first_failures) == 1 else "a failure"
    finding = (
        f"The likelihood of {family} has no regular maximum on these data: it is unbounded, and rises all "
        f"the way as the threshold nears {failure}."
    )
    if can_use_spacings:
        advice = remedy("Use {}, or a posterior from {}.", Option("method", "mps"), _POSTERIOR)
    else:
        advice = remedy("Use a posterior from {}.", _POSTERIOR)
    return Flag("unbounded", finding, advice, family=family, first_failures=first_failures)


def lost_samples(lost: int, replications: int) -> Flag:
    """Flag bootstrap samples that gave no statistic."""
    finding = f"{lost} of {replications} bootstrap samples overflowed or could not be fitted."
    return Flag("bootstrap", finding, lost=lost, replications=replications)


def not_nested(smaller: str, larger: str) -> Flag:
    """Flag two families of which the larger does not contain the smaller."""
    finding = (
        f"The models do not seem to be nested: the larger ({larger}) cannot reproduce the fit of the smaller "
        f"({smaller}). Chi-square does not apply, and a small bootstrap p-value speaks only against the "
        "smaller."
    )
    return Flag("not_nested", finding, "To rank them, use bl.compare.", smaller=smaller, larger=larger)


def irregular_smaller(status: str) -> Flag:
    """Flag a smaller model whose optimum is at a boundary, or is unbounded."""
    finding = (
        f"The smaller model has no regular optimum (its status is {status!r}), so the p-value is only a "
        "rough guide."
    )
    return Flag("smaller", finding, "Test the family that it tends to, or use bl.compare.", status=status)


def unbounded_larger(family: str) -> Flag:
    """Flag a larger model whose likelihood is unbounded."""
    finding = (
        f"The likelihood of {family} is unbounded, so the statistic is that of its best fit without a spike."
    )
    return Flag("unbounded", finding, family=family)
