"""The top of the page: the answer in a sentence and a few figures."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._text import listing
from ..estimands import MEMBERS
from .questions import Questions
from .tables import bounds_of, centre, number, percent, ranges
from .view import View

_MOST_CARDS = 3  # of lives, and again of survival


class Card(NamedTuple):
    """One figure at the top of the page."""

    label: str
    value: str
    unit: str
    interval: str


def _label(quantity: str) -> str:
    if quantity.startswith("B"):
        return "Median life" if quantity == "B50" else f"{quantity} life"
    return f"Survival to {quantity.removeprefix('S(').removesuffix(')')}"


def _headline(frame: pd.DataFrame, side: str) -> pd.Series:
    """Return the figures to lead with: a one-sided bound, where that is the question."""
    return centre(frame) if side == "both" else bounds_of(frame).iloc[:, 0]


def _cards(frame: pd.DataFrame, unit: str | None, questions: Questions) -> list[Card]:
    """Return cards for lives in ``unit``, or for survival if that is None."""
    show, side, level = percent if unit is None else number, questions.side, f"{100 * questions.level:g}%"
    sign, cards = {"both": "", "lower": "\u2265 ", "upper": "\u2264 "}[side], []
    for name, value, interval in zip(frame.index, _headline(frame, side), ranges(frame, side, show)):
        about = f"{level}: {interval}" if side == "both" else f"{level} {side} bound"
        if interval == number(np.nan):
            about = "no interval can be given"
        cards.append(Card(_label(name), sign + show(value), unit or "", about))
    return cards


def _sentence(view: View, lives: pd.DataFrame, unit: str, whom: str, questions: Questions) -> str:
    share, value = lives.index[0].removeprefix("B"), _headline(lives, questions.side).iloc[0]
    when, who = f"{number(value)} {unit}".rstrip(), "" if whom in ("", *MEMBERS.values()) else f" ({whom})"
    if questions.side != "both":
        lead = "Nothing has failed, so the data give only a bound. " if view.lacks_failures else ""
        bound = f"at {'least' if questions.side == 'lower' else 'most'} {when}"
        return f"{lead}The B{share} life is {bound}{who}, as a {view.inference.heading(questions)}."
    if not math.isfinite(value):
        return f"Fewer than {share}% of units are expected ever to fail{who}."
    if view.result.model.outcome.paired:
        return f"{share}% of pairs are expected to have had a failure by {when}{who}."
    return f"{share}% of units are expected to have failed by {when}{who}."


def answer(
    view: View, table: pd.DataFrame, questions: Questions, own_lives: bool, own_times: bool
) -> dict[str, Any]:
    """Return the opening sentences and the headline figures: those asked for, or else B10 and the median."""
    sentences = [view.verdict] if view.verdict else []
    if table.empty:
        return {"sentences": sentences, "cards": [], "basis": ""}
    whom, unit = table.index[0][0], f"\u00d7 {view.unit}" if view.unit[:1].isdigit() else view.unit
    first = table.loc[whom]
    is_life = first.index.str.startswith("B")
    lives = (first[is_life] if own_lives else first.loc[["B10", "B50"]]).head(_MOST_CARDS)
    cards = _cards(lives, unit, questions)
    if own_times or lives.empty or view.lacks_failures:
        cards += _cards(first[~is_life].head(_MOST_CARDS), None, questions)
    if not lives.empty:
        sentences.append(_sentence(view, lives, unit, whom, questions))
    about = f"With {view.inference.heading(questions)}s, {view.basis}" + (f"; for: {whom}." if whom else ".")
    longest = np.inf if view.data is None else np.asarray(view.data).max()
    if beyond := listing(list(lives.index[_headline(lives, questions.side) > longest])):
        where = f"Beyond the longest recorded time ({number(longest)})"
        about += f" {where}, and so resting on the model: {beyond}."
    return {"sentences": sentences, "cards": cards, "basis": about}
