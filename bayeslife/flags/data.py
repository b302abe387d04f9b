"""Doubts about the data, the curves that need no model, and simulated data."""

from .._spelling import Action, Option
from .._text import listing
from . import Flag, remedy


def order(name: str, reference: str) -> Flag:
    """Flag two pandas columns that have the same row labels in different orders."""
    finding = (
        f"{name} and {reference} have the same index labels in different orders, but rows are matched by "
        "position."
    )
    advice = "Reorder one with .loc, or reset both indexes if the positions are right."
    return Flag("order", finding, advice, column=name, reference=reference)


def censoring_dropped(data: str) -> Flag:
    """Flag data, given by their description, of which PyMC takes only the times."""
    finding = (
        f"PyMC reads only one time from each row of {data}, so censoring, truncation, causes and counts "
        "are dropped, and every row counts as one exact failure."
    )
    advice = (
        "Pass the data themselves to a bayeslife family, as in bl.Weibull('y', alpha, beta, observed=data), "
        "without pm.Data or pm.observe; for a mixture use g.Mixture. If you model the censoring yourself, "
        "pass np.asarray(data)."
    )
    return Flag("censoring_dropped", finding, advice, data=data)


def round_off(pairs: int) -> Flag:
    """Flag pairs whose failures look simultaneous, but are not equal."""
    finding = (
        f"In {pairs:,} of the pairs the two failure times differ only by round-off, so they do not count as "
        "ties and the common shock is underrated."
    )
    advice = "Round the times, or give the step to which they were recorded: {}."
    return Flag("round_off", finding, remedy(advice, Action("pair_resolution")), pairs=pairs)


def truncation() -> Flag:
    """Flag groups with late entry, for which nobody has said how they came to be seen."""
    finding = "There are groups and late entries, so the result depends on how the groups came to be seen."
    advice = (
        "Pass {} if a failure before entry loses only that unit, as is assumed here, or {} if a group was "
        "seen only when all its members reached entry."
    )
    return Flag(
        "truncation", finding, remedy(advice, Option("truncation", "unit"), Option("truncation", "group"))
    )


def no_ties(name: str, family: str) -> Flag:
    """Flag a variable of pairs with a common shock, some of whose values PyMC is about to sample."""
    finding = (
        f"Some or all values of {name!r} are not observed. A sampler moves each member on its own, so it "
        f"never draws a tie and leaves out the common shock of {family}, which can bias the parameters too."
    )
    advice = (
        "For missing members pass observed=bl.Pairs(time1, time2), which takes NaN as unobserved. Draw new "
        "pairs with pm.draw, pm.sample_prior_predictive or pm.sample_posterior_predictive."
    )
    return Flag("no_ties", finding, advice, variable=name)


def masked(failures: int, label: str) -> Flag:
    """Flag failures of masked cause, which a table of incidences lists under ``label``."""
    finding = (
        f"The cause of {failures:,} of the failures is masked. They are listed as {label!r}, so the other "
        "incidences are too low by their share of them."
    )
    return Flag("masked", finding, "A fit of g.CompetingRisks shares them out.", failures=failures)


def turnbull_unsettled(rounds: int) -> Flag:
    """Flag a Turnbull estimate that did not converge."""
    finding = f"The Turnbull estimate is approximate: {rounds:,} rounds did not settle it."
    return Flag("turnbull", finding, rounds=rounds)


def windows_apart() -> Flag:
    """Flag a curve of doubly truncated data that did not converge."""
    return Flag("turnbull", "The curve is not settled: the windows from entry to cutoff overlap too little.")


def none_left_at_risk(time: float) -> Flag:
    """Flag a curve that falls to 0 before some units enter."""
    finding = (
        f"Every unit at risk had failed by {time:g}, before others entered, so the survival estimate is 0 "
        "from there on."
    )
    return Flag("risk_set", finding, "Leave out the earliest rows, or fit a family.", time=time)


def none_failed_earlier(time: float) -> Flag:
    """Flag the same gap in reversed time: a curve of right-truncated data that stays at 1."""
    finding = (
        f"No unit that could have been seen to fail at {time:g} failed earlier, so the survival estimate is "
        "1 up to there."
    )
    return Flag("risk_set", finding, "Leave out the latest rows, or fit a family.", time=time)


def no_prior_group(parameters: list[str]) -> Flag:
    """Flag priors that cannot be drawn from, so that there is no prior predictive."""
    finding = f"Nothing can be drawn from the prior of {listing(parameters)}, so no prior group is added."
    return Flag("prior", finding, parameters=parameters)
