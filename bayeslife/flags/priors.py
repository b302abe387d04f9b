"""Doubts about priors: that they decide a posterior, or that the data contradict them.

Parameters are given as they are shown, with their roles.
"""

from collections.abc import Mapping
from typing import Any, Literal

from .._spelling import Action, Option
from .._text import listing
from . import Finding, Flag, Remedy, for_readers, remedy

_PRIORS = Option("priors")
_WITHOUT_FAILURES = {
    "hazard": "Only lower bounds on survival, at about the times observed, rest on the data.",
    "stated": "The data only rule out short lives, and the rest is what you stated.",
    "parameters": "Even lower bounds on survival rest on it; a Weibull fit gives the classical ones.",
}


def dominates(family: str, parameters: list[str], names: list[str]) -> Flag:
    """Flag parameters that a prior decides although it was meant to be vague. ``names`` lack the roles."""
    finding = (
        f"The prior dominates {listing(parameters)} in {family}: the data leave much of its range open, so a "
        "wider prior would give another answer."
    )
    sentence = "State what you know in {}, as bl.between(low, high), and see {}."
    advice = remedy(sentence, _PRIORS, Action("sensitivity"))
    return Flag("prior_dominates", finding, advice, family=family, parameters=parameters, names=names)


def no_failures(family: str, prior: Literal["hazard", "stated", "parameters"], has_defaults: bool) -> Flag:
    """Flag data without failures.

    The ``prior`` of the scale is the default on the cumulative hazard, is stated in its place, or is on the
    parameters as the family allows no other.
    """
    finding = (
        f"There are no failures, so the prior dominates the posterior of {family}. {_WITHOUT_FAILURES[prior]}"
    )
    advice = remedy("State what you know in {}, such as the shape.", _PRIORS) if has_defaults else Remedy()
    return Flag("prior_dominates", finding, advice, family=family, prior=prior)


def no_failures_from(family: str, causes: list[str], parameters: list[str], names: list[str]) -> Flag:
    """Flag causes that no failure is put down to, and any other ``parameters`` that the prior decides."""
    finding = (
        f"No failure is known to come from {listing(causes)}, so the prior dominates that part of {family}, "
        "and even the upper bounds on its risk may be far too low."
    )
    if parameters:
        finding += f" The prior also dominates {listing(parameters)}."
    advice = remedy(
        "State a prior for its scale, or leave the cause out and bound it with {}, with every unit as a "
        "survivor.",
        Action("weibayes"),
    )
    return Flag(
        "prior_dominates", finding, advice, family=family, causes=causes, parameters=parameters, names=names
    )


@for_readers("prior_dominates")
def _dominates(facts: Mapping[str, Any]) -> Finding:
    """Word it by the number of ``failures``, and the ``lives`` that move with the weight of the priors."""
    if not facts["failures"]:
        return Finding("doubt", "Priors", "Nothing has failed, so the figures rest mostly on the priors.")
    text = "The data say little about at least one parameter, so its prior decides."
    if facts["lives"]:
        return Finding("doubt", "Priors", f"{text} That carries over to {listing(facts['lives'])}.")
    return Finding(
        "remark", "Priors", f"{text} B10 and the median hardly move with the weight of the priors."
    )


def stated_prior_conflict(family: str, parameters: list[str], roles: Mapping[str, str]) -> Flag:
    """Flag stated priors that the data contradict. ``roles`` name the family's shape and scale."""
    finding = (
        f"The data contradict your prior of {listing(parameters)} in {family}, so the posterior is a "
        "compromise that neither supports."
    )
    keys = f" ({listing([f'{role!r} is {name}' for role, name in roles.items()])})" if roles else ""
    advice = (
        f"Check that it is on the parameter you mean{keys}, and in the data's unit of time. If so, widen it "
        "or leave it out."
    )
    return Flag("prior_conflict", finding, advice, family=family, parameters=parameters, stated=True)


def lost_priors(names: list[str]) -> Flag:
    """Flag the parameters whose priors are arbitrary PyMC graphs."""
    finding = f"The prior of {', '.join(names)} is a PyMC graph that a file cannot hold."
    advice = "Its name and its log density at the draws are saved; to refit after loading, give it again."
    return Flag("prior", finding, advice, parameters=names)


def default_prior_conflict(family: str, parameters: list[str]) -> Flag:
    """Flag default priors that the data contradict."""
    finding = (
        f"The data lie far out in the default prior of {listing(parameters)} in {family}, which holds the "
        "posterior back."
    )
    advice = remedy(
        "Give a wider prior in {}, or, if the family has no scale, change the unit of time.", _PRIORS
    )
    return Flag("prior_conflict", finding, advice, family=family, parameters=parameters, stated=False)


def rough_prior(family: str, distance: float) -> Flag:
    """Flag a posterior that lies a ``distance``, in nats, from the normal law that stands for it."""
    finding = (
        f"The posterior of {family} is skewed, curved or has several modes, so the normal law that stands "
        "for it as a prior is only rough."
    )
    advice = "Better fit both samples together, or use a simpler family."
    return Flag("rough_prior", finding, advice, family=family, distance=distance)
