"""Declaring options, reading their values, and refusing those that would have no effect."""

import math
from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterable, Sequence
from typing import Any

_FLAGS = {"families": "--family", "others": "--with"}


class UsageError(Exception):
    """The arguments are wrong, whatever the data."""


def flag(name: str) -> str:
    """Return the option that sets an attribute of the arguments: ``--left-censored`` for left_censored."""
    return _FLAGS.get(name, f"--{name.replace('_', '-')}")


def given(args: Namespace, *names: str) -> dict[str, Any]:
    """Return those of the options that the user set."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def refuse(args: Namespace, names: Iterable[str], why: str) -> None:
    """Refuse options that would have no effect, rather than ignore them."""
    if unused := given(args, *names):
        raise UsageError(f"{' and '.join(map(flag, unused))} cannot be used {why}.")


def number(text: str) -> float:
    """Read a finite number, or a fraction such as 1/60."""
    top, slash, bottom = text.partition("/")
    try:
        value = float(top) / (float(bottom) if slash else 1.0)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not math.isfinite(value):
        raise ArgumentTypeError(f"{text!r} is not a finite number")
    return value


def whole(least: int) -> Callable[[str], int]:
    """Return a reader of whole numbers of at least ``least``."""

    def read(text: str) -> int:
        if not text.strip().isdecimal() or int(text) < least:
            raise ArgumentTypeError(f"{text!r} is not a whole number of at least {least}")
        return int(text)

    return read


def percent(text: str) -> float:
    """Read a B-life: 10, 10% or B10."""
    return number(text.lstrip("Bb").rstrip("%"))


def commas[T](read: Callable[[str], T]) -> Callable[[str], list[T]]:
    """Return a reader of values that commas separate."""
    return lambda text: [read(part.strip()) for part in text.split(",") if part.strip()]


def times(text: str) -> list[float]:
    """Read times that commas separate. In 1,000 the comma is more likely to group thousands."""
    if any(part[0] == "0" and part[1:2].isdigit() for part in commas(str)(text)[1:]):
        raise ArgumentTypeError(f"a comma separates times, so write {text!r} without one")
    return commas(number)(text)


class _Extend(Action):
    """Gather values that were separated by spaces or commas, or given in several options."""

    def __call__(self, _: ArgumentParser, args: Namespace, values: Any, option: str | None = None) -> None:
        lists = values if self.nargs else [values]
        setattr(args, self.dest, [*(getattr(args, self.dest) or []), *(v for part in lists for v in part)])


class Section:
    """A part of a command's help, with a method to add each kind of option to it.

    ``flags`` are an option's spellings, separated by spaces. ``more`` goes to ``add_argument``.
    """

    def __init__(self, command: ArgumentParser, title: str = "", about: str | None = None) -> None:
        self.group = command.add_argument_group(title, about) if title else command

    def value(self, flags: str, metavar: str | None, help: str, read: Any = None, **more: Any) -> None:
        self.group.add_argument(*flags.split(), metavar=metavar, help=help, type=read, **more)

    def choice(self, flags: str, choices: Sequence[str], help: str, **more: Any) -> None:
        self.value(flags, None, help, choices=choices, **more)

    def repeated(self, flags: str, metavar: str, help: str, **more: Any) -> None:
        self.value(flags, metavar, help, action="append", **more)

    def values(self, flags: str, metavar: str, help: str, read: Any, nargs: str | None = "+") -> None:
        """Add an option that takes a list. ``read`` makes a list of each of its words."""
        self.value(flags, metavar, help, read, action=_Extend, nargs=nargs)

    def switch(self, flags: str, help: str, const: object = True, **more: Any) -> None:
        """Add an option that takes no value, and is None unless it is given."""
        self.group.add_argument(*flags.split(), action="store_const", const=const, help=help, **more)
