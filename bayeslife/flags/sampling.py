"""Doubts about a posterior's chains, and about the parts of a composite family."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .._spelling import Action, Option
from .._text import listing
from . import Finding, Flag, for_readers, remedy

MOST_RHAT, LEAST_ESS, MOST_DIVERGENT = 1.01, 400, 0.001
_SIMPLIFY = "a family with fewer parameters"
_ROUNDED = "If the times were rounded, say so with Lifetimes.from_intervals(t - step / 2, t + step / 2)."


class Mixing(NamedTuple):
    """The worst R-hat and effective sample sizes over the parameters, and the divergent transitions."""

    rhat: float
    ess: float
    tail_ess: float
    divergences: int
    draws: int

    @property
    def is_slow(self) -> bool:
        """Whether the chains disagree or hold too little information."""
        return not (self.rhat <= MOST_RHAT and self.ess >= LEAST_ESS)

    @property
    def diverges(self) -> bool:
        """Whether too many transitions diverged."""
        return self.divergences > MOST_DIVERGENT * self.draws

    def sentence(self, converged: bool) -> str:
        """Return the line that is printed under a posterior."""
        return f"{'Converged' if converged else 'Not converged'}: {self}."

    def __str__(self) -> str:
        return (
            f"R-hat {self.rhat:.3f}, bulk ESS {self.ess:,.0f}, {self.divergences} of {self.draws:,} draws "
            "divergent"
        )


def not_converged(family: str, state: Mixing) -> Flag:
    """Flag chains that disagree, hold too little information, or diverge."""
    finding = (
        f"The posterior of {family} has not converged ({state}; wanted are R-hat <= {MOST_RHAT}, ESS >= "
        f"{LEAST_ESS} and at most {MOST_DIVERGENT:.1%} divergent)."
    )
    if state.diverges:
        advice = remedy("Try a higher {}, tighter priors, or {}.", Action("target_accept"), _SIMPLIFY)
    else:
        advice = remedy(
            "Try more draws ({}, {}), tighter priors, or {}.", Option("draws"), Option("tune"), _SIMPLIFY
        )
    return Flag("not_converged", finding, advice, family=family, **state._asdict())


def missed_part(family: str, missed: str) -> Flag:
    """Flag chains that agree, but that importance sampling shows to miss part of the posterior."""
    finding = f"The chains of {family} agree, but miss part of the posterior: {missed}."
    steps = Option("draws"), Option("target_accept"), _SIMPLIFY
    advice = remedy("Leave {} and {} to their defaults, or try tighter priors or {}.", *steps)
    return Flag("not_converged", finding, advice, family=family, missed=missed)


@for_readers("not_converged")
def _not_converged(facts: Mapping[str, Any]) -> Finding:
    text = f"The computation has not converged, so every figure may be off ({facts['mixing']})."
    return Finding("doubt", "Sampling", f"{text} Run it for longer.")


def narrow_part(family: str, share: float) -> Flag:
    """Flag a posterior in a ``share`` of whose draws a part is a spike on a few failures."""
    finding = (
        f"In {share:.0%} of the draws of {family}, a narrow part rests on only a few failure times, so it is "
        "no evidence of a subpopulation."
    )
    advice = f"{_ROUNDED} Otherwise use fewer parts, or state a prior for their shapes."
    return Flag("spike", finding, advice, family=family, share=share)


def threshold_on_ties(family: str) -> Flag:
    """Flag draws whose threshold lies on a first failure time that is tied."""
    finding = (
        f"Some draws of {family} put the threshold on the first failure time, which several units share. The "
        "posterior may then be improper."
    )
    return Flag("spike", finding, _ROUNDED, family=family)


def not_identified(family: str, parameters: list[str], lacks_causes: bool) -> Flag:
    """Flag a composite family of whose ``parameters`` only some combination matters."""
    finding = (
        f"{family} is not identified: {listing(parameters)} can change together without changing the law, so "
        "no amount of such data can tell them apart. Answers about the whole lifetime still hold, but not "
        "those about its parts."
    )
    use = "Give the causes of some failures, with Lifetimes(cause=...), or use" if lacks_causes else "Use"
    advice = f"{use} fewer parts, or fix a parameter."
    return Flag("not_identified", finding, advice, family=family, parameters=parameters)
