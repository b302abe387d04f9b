"""Wording and display shared by messages and results."""

import difflib
import html
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

from ._lazy import pd

type Part = str | pd.DataFrame
"""A paragraph or a table."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" for the near misses of ``name``, or nothing."""
    by_lower = {str(item).lower(): str(item) for item in known}
    close = difflib.get_close_matches(str(name).lower(), by_lower, n=3, cutoff=0.6)
    return f" Did you mean {' or '.join(repr(by_lower[item]) for item in close)}?" if close else ""


def listing(items: Sequence[Any], most: int = 8) -> str:
    """Join the first few items with commas, and count the rest."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def as_label(label: object) -> str:
    """Return a label as text. A whole number that a missing value has made a float loses its ".0"."""
    whole = isinstance(label, Real) and not isinstance(label, Integral) and float(label).is_integer()
    return f"{label:.0f}" if whole else str(label).strip()


def check_level(level: float) -> float:
    """Return an interval's probability, which must lie strictly between 0 and 1."""
    if not 0 < level < 1:
        raise ValueError(f"level is a probability between 0 and 1, such as 0.95; got {level!r}.")
    return float(level)


def check_whole(name: str, value: Any, least: int = 1) -> int:
    """Return ``value`` as an int, which must be whole and at least ``least``."""
    try:
        if not isinstance(value, bool) and int(value) == value and value >= least:
            return int(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{name} must be a whole number of at least {least}; got {value!r}.")


def tails_of(level: float, side: str = "both") -> tuple[float, float]:
    """Return the probabilities below the two ends of an interval, which may be one-sided."""
    level = check_level(level)
    if side not in ("both", "lower", "upper"):
        raise ValueError(f"side is 'both', 'lower' or 'upper'; got {side!r}.")
    if side == "both":
        return (1 - level) / 2, (1 + level) / 2
    return (1 - level, 1.0) if side == "lower" else (0.0, level)


def interval_labels(level: float, side: str = "both") -> list[str]:
    """Return the column names of an interval's ends: ``["2.5%", "97.5%"]`` at 0.95."""
    return [percent(tail) for tail in tails_of(level, side)]


def percent(share: float) -> str:
    """Return a share as "95%"."""
    return f"{100 * share:.6g}%"


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"


def as_text(parts: Iterable[Part]) -> str:
    """Return paragraphs and tables as a terminal shows them."""
    return "\n".join(
        textwrap.fill(part, 110, subsequent_indent="  ")
        if isinstance(part, str)
        else f"\n{part.to_string(float_format=_number, na_rep='-')}\n"
        for part in parts
    ).rstrip()


def warning_lines(flags: Mapping[str, str]) -> list[str]:
    """Return flags as they are printed under a result."""
    return [f"Warning: {flag}" for flag in flags.values()]


class Parts(NamedTuple):
    """What a result prints, in order. The command line lists the warnings apart."""

    title: str
    tables: Sequence[Part] = ()
    remarks: Sequence[Part] = ()
    warnings: Sequence[str] = ()


class Displayed:
    """A result that prints the same parts in a terminal and in a notebook."""

    def _parts(self) -> Parts:
        raise NotImplementedError

    def __repr__(self) -> str:
        parts = self._parts()
        return as_text([parts.title, *parts.tables, *parts.remarks, *parts.warnings])

    def _repr_html_(self) -> str:
        parts = self._parts()
        body = "".join(
            f"<p>{html.escape(part)}</p>"
            if isinstance(part, str)
            else part.to_html(float_format=_number, na_rep="-", border=0)
            for part in (*parts.tables, *parts.remarks, *parts.warnings)
        )
        return f"<div><p><strong>{html.escape(parts.title)}</strong></p>{body}</div>"
