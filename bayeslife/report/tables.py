"""Numbers, intervals and tables as text."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from ..classical.estimate import Estimate
from .answers import bounds_of, centre
from .questions import Questions, Result, leader


@dataclass(frozen=True)
class Table:
    """Cells as text. The first ``labels`` columns name the row, and those in ``prose`` hold words."""

    head: list[str]
    rows: list[list[str]]
    labels: int
    prose: list[int]
    caption: str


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
    """Return a DataFrame as text."""
    labels, frame = frame.index.nlevels, frame.reset_index()
    rows = [[v if isinstance(v, str) else number(v) for v in row] for row in frame.itertuples(index=False)]
    for j in range(labels - 1):  # an outer label is stated once
        for row, above in zip(rows[:0:-1], rows[-2::-1]):
            row[j] = "" if row[j] == above[j] else row[j]
    prose = [
        j
        for j, name in enumerate(frame.columns)
        if name in ("Prior", "Origin", "Flags", "Meaning", "Effect", "Role", "Model")
    ]
    return Table([str(name) for name in frame.columns], rows, labels, prose, caption)


def ranges(frame: pd.DataFrame, side: str = "both", show: Callable[[float], str] = number) -> list[str]:
    """Return the bounds of each row of a table of answers, in words."""
    pattern = {"both": "{} to {}", "lower": "at least {}", "upper": "at most {}"}[side]
    return [
        number(math.nan) if pd.isna(ends).any() else pattern.format(*map(show, ends))
        for ends in bounds_of(frame).to_numpy()
    ]


def kind_of_bounds(result: Result, questions: Questions) -> str:
    """Return a heading such as "95% profile confidence interval"."""
    model, shape = leader(result), "interval" if questions.side == "both" else f"{questions.side} bound"
    if not isinstance(model, Estimate):
        return f"{100 * questions.level:g}% {'highest-density' if questions.interval else 'credible'} {shape}"
    method = questions.interval or ("profile" if model.method == "ml" else "wald")
    return f"{100 * questions.level:g}% {method.replace('wald', 'Wald')} confidence {shape}"


def with_bounds(
    frame: pd.DataFrame, result: Result, questions: Questions, show: Callable[[float], str] = number
) -> pd.DataFrame:
    """Return a table of answers as two columns of text."""
    heading = "Posterior median" if "median" in frame else "Estimate"
    bounds = ranges(frame, questions.side, show)
    return pd.DataFrame({heading: centre(frame).map(show), kind_of_bounds(result, questions): bounds})
