"""The top of the page: its title, and the answer in a sentence and a few figures."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._text import listing
from ..classical.estimate import Estimate
from ..classical.optimiser.losses import METHODS
from ..data.containers import Pairs
from ..studies.comparison.result import Comparison
from .answers import MEMBERS, bounds_of, centre
from .questions import Questions, Result
from .tables import kind_of_bounds, number, percent, ranges


class Card(NamedTuple):
    """One figure at the top of the page."""

    label: str
    value: str
    unit: str
    interval: str


def _meaning(quantity: str) -> str:
    if quantity.startswith("B"):
        return "Median life" if quantity == "B50" else f"{quantity[1:]}% have failed"
    return f"Survival to {quantity[2:-1]}"


def title(result: Result) -> str:
    """Return the title of a page that was given none."""
    what = (
        "Comparison of lifetime models"
        if isinstance(result, Comparison)
        else f"{result.family.name} lifetime model"
    )
    return f"{what}: {result.data.name}" if result.data.name else what


def subtitle(result: Result) -> str:
    """Return the data and the method, in a line."""
    if isinstance(result, Comparison):
        how = "Bayesian cross-validation" if result.bayesian else "maximum likelihood"
        how = f"{len(result.table)} {'family' if len(result.table) == 1 else 'families'} ranked by {how}"
    else:
        how = (
            f"{result.family.name} by "
            f"{METHODS[result.method] if isinstance(result, Estimate) else 'Bayesian inference'}"
        )
    return f"{result.data} \u00b7 {how}"


def basis(result: Result) -> str:
    """Say which model the answers come from."""
    if not isinstance(result, Comparison):
        return f"under {result.family.name}"
    return (
        "averaged over the models by their pseudo-BMA+ weights" if result.bayesian else f"under {result.best}"
    )


def _headline(frame: pd.DataFrame, side: str) -> pd.Series:
    """Return the figures to lead with: a one-sided bound, where that is the question."""
    return centre(frame) if side == "both" else bounds_of(frame).iloc[:, 0]


def _cards(frame: pd.DataFrame, unit: str | None, questions: Questions) -> list[Card]:
    """Return cards for lives in ``unit``, or for survival if that is None."""
    show, side, level = percent if unit is None else number, questions.side, f"{100 * questions.level:g}%"
    sign, cards = {"both": "", "lower": "\u2265 ", "upper": "\u2264 "}[side], []
    for name, value, interval in zip(frame.index, _headline(frame, side), ranges(frame, side, show)):
        label = f"{name} life" if unit is not None and name != "B50" else _meaning(name)
        about = f"{level}: {interval}" if side == "both" else f"{level} {side} bound"
        missing = interval == number(np.nan)
        cards.append(
            Card(label, sign + show(value), unit or "", "no interval can be given" if missing else about)
        )
    return cards


def _sentence(result: Result, lives: pd.DataFrame, unit: str, subject: str, questions: Questions) -> str:
    share, value = lives.index[0][1:], _headline(lives, questions.side).iloc[0]
    when, who = f"{number(value)} {unit}".rstrip(), f" ({subject})" * bool(subject and subject not in MEMBERS)
    if questions.side != "both":
        lead = "" if result.data.n_failures else "Nothing has failed, so the data give only a bound. "
        bound = f"at {'least' if questions.side == 'lower' else 'most'} {when}"
        return f"{lead}The B{share} life is {bound}{who}, as a {kind_of_bounds(result, questions)}."
    if not math.isfinite(value):
        return f"Fewer than {share}% of units are expected ever to fail{who}."
    if isinstance(result.data, Pairs):
        return f"{share}% of pairs are expected to have had a failure by {when}{who}."
    return f"{share}% of units are expected to have failed by {when}{who}."


def answer(
    result: Result, table: pd.DataFrame, questions: Questions, own_lives: bool, own_times: bool
) -> dict[str, Any]:
    """Return the opening sentences and the headline figures: those asked for, or else B10 and the median."""
    sentences = [result.verdict] if isinstance(result, Comparison) else []
    if table.empty:
        return {"sentences": sentences, "cards": [], "basis": ""}
    subject, unit = table.index[0][0], result.data.unit
    unit = f"\u00d7 {unit}" if unit[:1].isdigit() else unit
    first, count = table.loc[subject], len(questions.lives)
    lives, survival = (first[:count] if own_lives else first.loc[["B10", "B50"]])[:3], first[count:][:3]
    shows_survival = own_times or not len(lives) or not result.data.n_failures
    cards = _cards(lives, unit, questions) + _cards(survival[: 3 * shows_survival], None, questions)
    sentences += [_sentence(result, lives, unit, subject, questions)] if len(lives) else []
    about = f"With {kind_of_bounds(result, questions)}s, {basis(result)}" + f"; for: {subject}" * bool(
        subject
    )
    longest = np.asarray(result.data).max()
    if beyond := list(lives.index[_headline(lives, questions.side) > longest]):
        about += (
            f". Beyond the longest recorded time ({number(longest)}), and so resting on the model: "
            f"{listing(beyond)}"
        )
    return {"sentences": sentences, "cards": cards, "basis": f"{about}."}
