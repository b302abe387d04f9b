"""Readers of the values of options."""

import argparse
import math
from collections.abc import Callable
from typing import Any


class UsageError(Exception):
    """The arguments are wrong, whatever the data."""


class Extend(argparse.Action):
    """Gather values that were separated by spaces or commas, or given in several options."""

    def __call__(self, _: Any, args: argparse.Namespace, values: Any, option: str | None = None) -> None:
        """Add the values to those given before."""
        lists = values if self.nargs else [values]
        setattr(args, self.dest, [*(getattr(args, self.dest) or []), *(v for part in lists for v in part)])


def number(text: str) -> float:
    """Read a finite number, or a fraction such as 1/60."""
    top, slash, bottom = text.partition("/")
    try:
        value = float(top) / (float(bottom) if slash else 1.0)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")
    return value


def whole(least: int) -> Callable[[str], int]:
    """Return a reader of whole numbers of at least ``least``."""

    def read(text: str) -> int:
        if not text.strip().isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least {least}")
        return int(text)

    return read


def several(read: Callable[[str], Any], metavar: str, nargs: str | None = "+") -> dict[str, Any]:
    """Return the settings of an option that takes a list."""

    def split(text: str) -> list[Any]:
        return [read(part.strip()) for part in text.split(",") if part.strip()]

    return {"action": Extend, "type": split, "nargs": nargs, "metavar": metavar}


def times(text: str) -> list[float]:
    """Read times that commas separate."""
    parts = [part.strip() for part in text.split(",") if part.strip()]
    if any(part[0] == "0" and part[1:2].isdigit() for part in parts[1:]):
        raise argparse.ArgumentTypeError(f"a comma separates times, so write {text!r} without one")
    return [number(part) for part in parts]


def percents() -> dict[str, Any]:
    """Return the settings of an option that lists B-lives."""
    return several(lambda text: number(text.lstrip("Bb").rstrip("%")), "PERCENT")
