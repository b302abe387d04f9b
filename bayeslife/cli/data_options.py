"""The options that say how to read the data."""

import argparse

from .values import Extend, number, several, whole

COLUMNS = {
    "time": "time of failure or censoring",
    "event": "status, where 1 means failed",
    "censored": "status, where 1 means censored",
    "entry": "age at late entry",
    "count": "number of units in the row",
    "lower": "lower end of an interval",
    "upper": "upper end of an interval",
    "time1": "first time of a pair",
    "time2": "second time of a pair",
    "event1": "status of the first, where 1 means failed",
    "event2": "status of the second, where 1 means failed",
    "censored1": "status of the first, where 1 means censored",
    "censored2": "status of the second, where 1 means censored",
    "start": "date when the unit started",
    "end": "date when it failed or was last seen",
    "cause": "cause of failure; 0 or a word such as Censored marks a survivor",
    "subject": "the unit that a row belongs to, where a unit has several rows",
    "cutoff": "age by which the unit had to fail to be seen (right truncation)",
    "left_censored": "status, where 1 means already failed at that time",
    "failures": "number of failures at that time, beside --inspected or --survivors",
    "inspected": "number of units inspected, once each, at that time",
    "survivors": "number of units that left unfailed at that time",
}
READING = (*COLUMNS, "failed", "unit", "resolution", "signed", "header", "skip", "sheet", "encoding")
READING += ("delimiter", "decimal", "dayfirst", "failed_before")


def _skip(text: str) -> list[int]:
    return [] if text.lower() == "none" else [whole(1)(part) for part in text.split(",")]


def add_data(command: argparse.ArgumentParser) -> None:
    """Give a command the argument DATA and its options."""
    command.add_argument(
        "data",
        metavar="DATA",
        help="a CSV, text or xlsx file, - for standard input, a bundled data set, or a saved .nc result",
    )
    about = (
        "Obvious columns are found unaided. Name one by its header or by its position from 0. "
        "--no-event, --no-count and so on say that there is none."
    )
    add = command.add_argument_group("columns", about).add_argument
    for name, holds in COLUMNS.items():
        flag = name.replace("_", "-")
        add(f"--{flag}", metavar="COL", help=holds)
        add(f"--no-{flag}", dest=name, action="store_const", const=False, help=argparse.SUPPRESS)
    add = command.add_argument_group("reading").add_argument
    add("--failed", **several(str, "VALUE", None), help="the status that means failed, such as 2 or 2,3")
    add("--failed-before", **several(str, "VALUE", None), help="the status that means left-censored")
    add(
        "--unit",
        help="convert dates and clock times to seconds, minutes, hours, days, weeks, months or years",
    )
    add(
        "--rescale",
        type=number,
        metavar="FACTOR",
        help="multiply all times, as by 1/100; --unit then only names the result",
    )
    add("--resolution", type=number, metavar="STEP", help="the step to which failure times were rounded")
    add("--signed", action="store_const", const=True, help="allow negative times")
    add(
        "--header",
        type=lambda text: text == "first" or whole(1)(text),
        metavar="LINE",
        help="the header's line, from 1, or `first`",
    )
    add("--no-header", dest="header", action="store_const", const=False, help="there is no header")
    add(
        "--skip",
        action=Extend,
        type=_skip,
        metavar="LINES",
        help="lines to leave out, such as 7,9; `none` keeps a row that looks like a total",
    )
    add("--sheet", help="the sheet of a workbook")
    add("--encoding", help="such as cp1251")
    add(
        "--delimiter",
        type=lambda text: text.replace(r"\t", "\t"),
        metavar="CHAR",
        help="one character, or tab, space or none",
    )
    add("--decimal", choices=(".", ","), metavar="MARK", help="a point or a comma")
    add("--dayfirst", action="store_const", const=True, help="01/02/2024 is 1 February")
    add("--monthfirst", dest="dayfirst", action="store_const", const=False, help="01/02/2024 is 2 January")
