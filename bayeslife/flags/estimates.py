"""Doubts about the optimum of a point estimate."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._spelling import Action
from .._text import listing
from . import Flag, remedy
from .findings import Finding, for_readers

_NO_ERRORS = remedy(
    "Standard errors are withheld; use {}, a simpler family, or {}.",
    Action("profile_intervals"),
    Action("posterior"),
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
