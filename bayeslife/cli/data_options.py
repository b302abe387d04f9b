"""The options that say how to read the data."""

from argparse import SUPPRESS, ArgumentParser

from .options import Section, commas, flag, number, whole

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


def _header(text: str) -> int | bool:
    return True if text == "first" else whole(1)(text)


def add_data(command: ArgumentParser) -> None:
    """Give a command the argument DATA and its options."""
    about = "a CSV, text or xlsx file, - for standard input, a bundled data set, or a saved .nc result"
    command.add_argument("data", metavar="DATA", help=about)
    about = (
        "Obvious columns are found unaided. Name one by its header or by its position from 0. "
        "--no-event, --no-count and so on say that there is none."
    )
    add = Section(command, "columns", about)
    for name, holds in COLUMNS.items():
        add.value(flag(name), "COL", holds)
        add.switch(flag(f"no_{name}"), SUPPRESS, False, dest=name)
    add = Section(command, "reading")
    add.values("--failed", "VALUE", "the status that means failed, such as 2 or 2,3", commas(str), None)
    add.values("--failed-before", "VALUE", "the status that means left-censored", commas(str), None)
    units = "seconds, minutes, hours, days, weeks, months or years"
    add.value("--unit", "UNIT", f"convert dates and clock times to {units}")
    about = "multiply all times, as by 1/100; --unit then only names the result"
    add.value("--rescale", "FACTOR", about, number)
    add.value("--resolution", "STEP", "the step to which failure times were rounded", number)
    add.switch("--signed", "allow negative times")
    add.value("--header", "LINE", "the header's line, from 1, or `first`", _header)
    add.switch("--no-header", "there is no header", False, dest="header")
    about = "lines to leave out, such as 7,9; `none` keeps a row that looks like a total"
    add.values("--skip", "LINES", about, _skip, None)
    add.value("--sheet", "SHEET", "the sheet of a workbook")
    add.value("--encoding", "ENCODING", "such as cp1251")
    about = "one character, or tab, space or none"
    add.value("--delimiter", "CHAR", about, lambda text: text.replace(r"\t", "\t"))
    add.value("--decimal", "MARK", "a point or a comma", choices=(".", ","))
    add.switch("--dayfirst", "01/02/2024 is 1 February")
    add.switch("--monthfirst", "01/02/2024 is 2 January", False, dest="dayfirst")
