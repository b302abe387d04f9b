"""Doubts about DIC, WAIC, cross-validation and the evidence. ``name`` is that of the family."""

from collections.abc import Mapping
from typing import Any, Literal

from .._spelling import Action, Option
from .._text import listing
from . import Finding, Flag, for_readers, remedy


def dic(name: str, p_d: float, p_v: float) -> Flag:
    """Flag two counts of the effective parameters that disagree."""
    finding = (
        f"The DIC of {name} is doubtful (p_d = {p_d:.2f}, p_v = {p_v:.2f}): the posterior is curved or has "
        "several modes, so its mean fits badly."
    )
    return Flag("dic", finding, "Rely on LOO.", family=name, p_d=p_d, p_v=p_v)


def waic(name: str, limit: float) -> Flag:
    """Flag a pointwise variance above the ``limit``."""
    finding = (
        f"The WAIC of {name} is doubtful: the log likelihood of some observation has a posterior variance "
        f"above {limit}."
    )
    return Flag("waic", finding, "Rely on LOO.", family=name, limit=limit)


def refit(name: str) -> Flag:
    finding = (
        f"The cross-validation of {name} is doubtful: a refit without some of the data did not converge, or "
        "gave them no probability."
    )
    return Flag("refit", finding, "Try tighter priors, or a simpler model.", family=name)


def pareto_k(
    name: str, count: int, limit: float, unit: Literal["observation", "group"], grouped: bool
) -> Flag:
    """Flag ``count`` units (0 if unknown) with a high Pareto k. A ``grouped`` model has group effects."""
    which = {0: f"some {unit} has", 1: f"one {unit} has"}.get(count, f"{count} {unit}s have")
    finding = f"The LOO of {name} is doubtful: {which} a Pareto k above {limit:.2f}."
    if unit == "group":
        finding += " A whole group often sways a fit."
        advice = remedy("Add {} to refit without each of these.", Option("exact", True))
    elif grouped:
        finding += " That is usual where a group's effect rests on few observations."
        advice = remedy(
            "Use {} to score a new unit of a known group, or {} a new group.",
            Action("exact_loo"),
            Action("loo_by", "group"),
        )
    else:
        advice = remedy(
            "Use {}. Such a value sways the fit: find it in fit.loo().pareto_k and check it, or try a family "
            "with heavier tails.",
            Action("exact_loo"),
        )
    return Flag("pareto_k", finding, advice, family=name, count=count, limit=limit, unit=unit)


def without_refits(flag: Flag) -> Flag:
    """Return `pareto_k` with advice for a model that we cannot sample again."""
    advice = "Find them in loo().pareto_k. That is usual where an effect rests on few observations."
    return Flag(flag.code, flag.finding, advice, **flag.facts)


@for_readers("pareto_k")
def _pareto_k(facts: Mapping[str, Any]) -> Finding:
    text = "Some observation sways the fit, so the cross-validation score is unreliable."
    if facts["places"]:
        text += f" Check {listing(facts['places'])}."
    return Finding("doubt", "Influence", text)


def evidence(name: str, ess: float, pareto_k: float) -> Flag:
    """Flag an importance sample in which few points carry the weight."""
    finding = (
        f"The evidence of {name} is doubtful: only {ess:,.0f} points carry the weight (Pareto k "
        f"{pareto_k:.2f}), so it may be too low by more than its se."
    )
    return Flag("evidence", finding, "Compare by fit.loo().", family=name, ess=ess, pareto_k=pareto_k)
