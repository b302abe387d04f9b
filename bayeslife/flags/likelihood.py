"""Likelihoods that have no maximum, or a better one in a wider family. ``family`` is the family's name.

The first four are the messages of a `NoMaximumError`.
"""

from .._spelling import Action, Option
from . import Flag, remedy

_POSTERIOR = Action("posterior")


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


def wider_family(family: str, wider: str, parameter: str, value: float) -> Flag:
    """Flag a family that is the half of a ``wider`` one with a positive ``parameter``."""
    finding = (
        f"{family} presses against its limit: it is the half of {wider} with {parameter} > 0, and these data "
        f"are fitted best by {parameter} = {value:.3g}. Its survival beyond the data may be far too low."
    )
    facts = {"family": family, "wider": wider, "parameter": parameter, "value": value}
    return Flag("wider_family", finding, f"Use {wider}.", **facts)
