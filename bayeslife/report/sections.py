"""The sections of the page that every kind of result has, from the opening answer on."""

from operator import methodcaller
from typing import Any

import numpy as np
import pandas as pd

from .._text import listing
from ..data.descriptive import describe
from ..estimands import MEMBERS, Whom
from ..queries.questions import Derived
from .answers import MOST_GROUPS, Further
from .questions import Request
from .tables import Section, bounds_of, centre, number, percent, ranges, tabulate, with_bounds
from .view import View

_MOST_CARDS = 3  # of lives, and again of survival
_DEPENDENCE = {
    "kendall_tau": "Kendall's tau",
    "tie_probability": "Both fail together",
    "first_probability": "Member 1 fails first",
}

_EFFECTS = {
    "time": "stretch or shrink time",
    "usual": "act on the hazard in GompertzPH, splines and pieces, and on time in other families",
    "uncured_hazard": "act on the hazard of those who are not cured",
}


def _label(quantity: str) -> str:
    if quantity.startswith("B"):
        return "Median life" if quantity == "B50" else f"{quantity} life"
    return f"Survival to {quantity.removeprefix('S(').removesuffix(')')}"


def _headline(frame: pd.DataFrame, side: str) -> pd.Series:
    """Return the figures to lead with: a one-sided bound, where that is the question."""
    return centre(frame) if side == "both" else bounds_of(frame).iloc[:, 0]


def _cards(frame: pd.DataFrame, unit: str | None, questions: Request) -> list[tuple[str, str, str, str]]:
    """Return the label, value, unit and interval of each life; of survival if ``unit`` is None."""
    show, side, level = percent if unit is None else number, questions.side, f"{100 * questions.level:g}%"
    sign, cards = {"both": "", "lower": "\u2265 ", "upper": "\u2264 "}[side], []
    for name, value, interval in zip(frame.index, _headline(frame, side), ranges(frame, side, show)):
        about = f"{level}: {interval}" if side == "both" else f"{level} {side} bound"
        if interval == number(np.nan):
            about = "no interval can be given"
        cards.append((_label(name), sign + show(value), unit or "", about))
    return cards


def _sentence(view: View, lives: pd.DataFrame, unit: str, whom: str, questions: Request) -> str:
    share, value = lives.index[0].removeprefix("B"), _headline(lives, questions.side).iloc[0]
    when, who = f"{number(value)} {unit}".rstrip(), "" if whom in ("", *MEMBERS.values()) else f" ({whom})"
    if questions.side != "both":
        lead = "Nothing has failed, so the data give only a bound. " if view.lacks_failures else ""
        bound = f"at {'least' if questions.side == 'lower' else 'most'} {when}"
        return f"{lead}The B{share} life is {bound}{who}, as a {view.inference.heading(questions)}."
    if not np.isfinite(value):
        return f"Fewer than {share}% of units are expected ever to fail{who}."
    if view.result.model.outcome.paired:
        return f"{share}% of pairs are expected to have had a failure by {when}{who}."
    return f"{share}% of units are expected to have failed by {when}{who}."


def opening(
    view: View, table: pd.DataFrame, questions: Request, own_lives: bool, own_times: bool
) -> dict[str, Any]:
    """Return the opening sentences and the headline figures: those asked for, or else B10 and the median."""
    sentences = [view.verdict] if view.verdict else []
    if table.empty:
        return {"sentences": sentences, "cards": [], "basis": ""}
    whom, unit = table.index[0][0], f"\u00d7 {view.unit}" if view.unit[:1].isdigit() else view.unit
    first, said = table.loc[whom], table.attrs["for"]
    is_life = first.index.str.startswith("B")
    lives = (first[is_life] if own_lives else first.loc[["B10", "B50"]]).head(_MOST_CARDS)
    cards = _cards(lives, unit, questions)
    if own_times or lives.empty or view.lacks_failures:
        cards += _cards(first[~is_life].head(_MOST_CARDS), None, questions)
    if not lives.empty:
        sentences.append(_sentence(view, lives, unit, whom, questions))
    about = f"With {view.inference.heading(questions)}s, {view.basis}" + (f"; for: {said}." if whom else ".")
    longest = np.inf if view.data is None else np.asarray(view.data).max()
    if beyond := listing(list(lives.index[_headline(lives, questions.side) > longest])):
        where = f"Beyond the longest recorded time ({number(longest)})"
        about += f" {where}, and so resting on the model: {beyond}."
    return {"sentences": sentences, "cards": cards, "basis": about}


def data(view: View) -> Section:
    """Describe the sample and where it came from."""
    if (sample := view.data) is None:
        return []
    parts: Section = [f"{sample}{f', in {sample.unit}' if sample.unit else '; the unit is not stated'}."]
    if sample.source:
        parts.append(f"Source: {sample.source}")
    if sample.notes:
        parts.append(" ".join(sample.notes))
    for columns in view.design.columns if view.design else ():
        effect = _EFFECTS.get(columns.target, f"act on the {columns.target}")
        parts.append(f"Covariates {effect}, by the formula {columns.encoding.formula}.")
    for labels in (grouping.labels for grouping in view.design.groupings) if view.design else ():
        parts.append(f"There are {len(labels)} partially pooled groups: {listing(labels, 20)}.")
    shown = {"n": "Units", "failures": "Failed", "censored": "Censored", "min": "Shortest", "25%": "25%"}
    shown |= {"median": "Median", "75%": "75%", "max": "Longest", "mean": "Mean", "sd": "SD"}
    summary = describe(sample).loc[list(shown)].T.rename(columns=shown)
    summary = summary.rename({"time": "Time", "time1": "Member 1", "time2": "Member 2"}).rename_axis("")
    caption = "Quartiles and moments allow for censoring, and are missing where too few have failed."
    return [*parts, tabulate(summary, "" if sample.is_complete else caption)]


def priors(view: View, level: float) -> Section:
    """List the priors, each with the range that it expects."""
    rows, tails = [], [0.5 - level / 2, 0.5 + level / 2]
    for family, fit in view.posteriors.items():
        for name, prior in fit.priors.items():
            try:
                ends = np.quantile(prior.rvs(200_000, 0), tails)
                span = " to ".join(number(float(f"{end:.2g}")) for end in ends)
            except ValueError:  # improper, or a PyMC graph that a saved fit could not keep
                span = number(np.nan)
            text = fit.ratio_priors.get(name, str(prior))
            rows.append([family, name, text, "default" if prior.is_default else "stated", span])
    if not rows:
        return []
    columns = ["Family", "Quantity", "Prior", "Origin", f"Central {100 * level:g}%, roughly"]
    frame = pd.DataFrame(rows, columns=columns).set_index(["Family", "Quantity"])
    about = "What was assumed before the data. A default is weak: it only rules out extreme values."
    return [about, tabulate(frame if any(view.posteriors) else frame.droplevel(0))]


def dependence(view: View, level: float) -> Section:
    """Say how the members of a pair go together."""
    if not view.can_answer or not view.result.model.outcome.paired:
        return []
    answers = (
        view.result.evaluate(Derived(whom=Whom(typical=True), function=methodcaller(name)))
        for name in _DEPENDENCE
    )
    frame = pd.concat(view.dependence(answer, level) for answer in answers).set_axis([*_DEPENDENCE.values()])
    caption = (
        "Kendall's tau is 0 for independent members and 1 for identical ones. The others are probabilities."
    )
    return [tabulate(frame.rename_axis(f"Dependence under {view.name}"), caption)]


def lives(view: View, table: pd.DataFrame, questions: Request) -> Section:
    """Tabulate B-lives and survival; for a comparison, also model by model."""
    if table.empty:
        return []
    unit, quantities = f", in {view.unit}" if view.unit else "", table.index.get_level_values("quantity")
    parts: Section = [
        f"A B-life is the time by which a share of units has failed{unit}. These figures are {view.basis}."
    ]
    for letter, heading, show in (("B", "Life", number), ("S", "Survival to", percent)):
        if len(part := table[quantities.str.startswith(letter)]):
            frame = with_bounds(part, view.inference, questions, show).rename_axis(["For", heading])
            frame = frame.rename(lambda name: name.removeprefix("S(").removesuffix(")"), level=heading)
            parts.append(tabulate(frame if any(frame.index.unique("For")) else frame.droplevel("For")))
    if any(len(labels) > MOST_GROUPS for labels in view.leader.groupings.values()):
        parts.append(f"With over {MOST_GROUPS} groups, single groups appear only among the parameters.")
    return parts + view.by_model(questions)


def further(view: View, answers: list[Further], questions: Request) -> Section:
    parts: Section = []
    for answer in answers:
        if answer.show is None:
            frame = answer.table.rename(columns=_heading)
        else:
            frame = with_bounds(answer.table, view.inference, questions, answer.show)
        parts += [answer.about, tabulate(frame.rename_axis([_heading(name) for name in frame.index.names]))]
    return parts


def _heading(name: object) -> str:
    return str(name or "").replace("_", " ").capitalize()
