"""Numbers, intervals and tables as text."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from .questions import Inference, Request

_SPREADS = ("se", "mean", "sd", "infinite_share")
_PROSE = ("Prior", "Origin", "Flags", "Effect", "Role", "Model")


@dataclass(frozen=True)
class Table:
    """Cells as text. The first ``labels`` columns name the row, and those in ``prose`` hold words."""

    head: list[str]
    rows: list[list[str]]
    labels: int
    prose: list[int]
    caption: str


type Section = list[str | Table]
"""Paragraphs and tables, all plain text."""


def centre(table: pd.DataFrame) -> pd.Series:
    """Return the estimates, or the posterior medians, of a table of answers."""
    return table["median" if "median" in table else "estimate"]


def bounds_of(table: pd.DataFrame) -> pd.DataFrame:
    """Return its one or two columns of bounds."""
    return table.drop(columns=[centre(table).name, "effect", *_SPREADS], errors="ignore")


def number(value: float) -> str:
    """Return four significant digits, or a dash for a number that is missing."""
    if pd.isna(value):
        return "\u2013"
    if math.isinf(value):
        return "\u221e" if value > 0 else "\u2212\u221e"
    return f"{value:,.0f}" if 999.95 <= abs(value) < 1e9 else f"{value + 0.0:.4g}"


def percent(share: float) -> str:
    """Return a probability in percent, with the digits that tell it from 0 and from 1."""
    tail = min(share, 1 - share)
    if not tail >= 1e-6:
        return number(share) if pd.isna(share) else "<0.0001%" if share < 0.5 else ">99.9999%"
    return f"{100 * share:.{max(1, -math.floor(math.log10(100 * tail)) + 1)}f}%"


def tabulate(frame: pd.DataFrame, caption: str = "") -> Table:
    labels, frame = frame.index.nlevels, frame.reset_index()
    rows = [[v if isinstance(v, str) else number(v) for v in row] for row in frame.itertuples(index=False)]
    for j in range(labels - 1):  # an outer label is stated once
        for row, above in zip(rows[:0:-1], rows[-2::-1]):
            row[j] = "" if row[j] == above[j] else row[j]
    prose = [j for j, name in enumerate(frame.columns) if name in _PROSE]
    return Table([str(name) for name in frame.columns], rows, labels, prose, caption)


def ranges(frame: pd.DataFrame, side: str = "both", show: Callable[[float], str] = number) -> list[str]:
    """Return the bounds of each row of a table of answers, in words."""
    pattern = {"both": "{} to {}", "lower": "at least {}", "upper": "at most {}"}[side]
    return [
        number(math.nan) if pd.isna(ends).any() else pattern.format(*map(show, ends))
        for ends in bounds_of(frame).to_numpy()
    ]


def with_bounds(
    frame: pd.DataFrame, inference: Inference, questions: Request, show: Callable[[float], str] = number
) -> pd.DataFrame:
    """Return a table of answers as two columns of text."""
    heading = "Posterior median" if "median" in frame else "Estimate"
    bounds = ranges(frame, questions.side, show)
    return pd.DataFrame({heading: centre(frame).map(show), inference.heading(questions): bounds})
