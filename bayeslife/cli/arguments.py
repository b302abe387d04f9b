"""The commands and their options."""

import argparse
import math
from collections.abc import Callable
from typing import Any, NoReturn

from .. import __version__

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
SAMPLING = ("draws", "tune", "chains", "target_accept", "cores")
POSTERIOR = "posterior"
ESTIMATORS = ("ml", "mps", "ls", "wls", "cvm", "ad")
SINGLES = ("Weibull", "LogNormal", "LogLogistic", "Gamma", "Exponential")
PAIRS = ("MOBW", "MOBE", "BGE", "BITL")

_EXAMPLES = """\
examples:
  bayeslife fit tests.csv --time hours --event failed --family weibull --report weibull.html
  bayeslife fit tests.csv --family weibull --method ml --json
  bayeslife compare taxes_revenue --families BXIIME Weibull LogLogistic --seed 1
  bayeslife simulate "Weibull(alpha=2,beta=10)" --sizes 20 50 --methods ml mps

`bayeslife COMMAND --help` lists a command's options."""


class UsageError(Exception):
    """The arguments are wrong, whatever the data."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message.rstrip('.')}. See `{self.prog} --help`.")


class _Extend(argparse.Action):
    """Gather values that were separated by spaces or commas, or given in several options."""

    def __call__(self, _: Any, args: argparse.Namespace, values: Any, option: str | None = None) -> None:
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


def _whole(least: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not text.strip().isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least {least}")
        return int(text)

    return read


def _several(read: Callable[[str], Any], metavar: str, nargs: str | None = "+") -> dict[str, Any]:
    def split(text: str) -> list[Any]:
        return [read(part.strip()) for part in text.split(",") if part.strip()]

    return {"action": _Extend, "type": split, "nargs": nargs, "metavar": metavar}


def _time(text: str) -> list[float]:
    parts = [part.strip() for part in text.split(",") if part.strip()]
    if any(part[0] == "0" and part[1:2].isdigit() for part in parts[1:]):
        raise argparse.ArgumentTypeError(f"a comma separates times, so write {text!r} without one")
    return [number(part) for part in parts]


def _method(text: str) -> str:
    name = text.lower()
    return {"mle": "ml", "bayes": POSTERIOR, "bayesian": POSTERIOR}.get(name, name)


def _skip(text: str) -> list[int]:
    return [] if text.lower() == "none" else [_whole(1)(part) for part in text.split(",")]


def _data(command: argparse.ArgumentParser) -> None:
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
    add("--failed", **_several(str, "VALUE", None), help="the status that means failed, such as 2 or 2,3")
    add("--failed-before", **_several(str, "VALUE", None), help="the status that means left-censored")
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
        type=lambda text: text == "first" or _whole(1)(text),
        metavar="LINE",
        help="the header's line, from 1, or `first`",
    )
    add("--no-header", dest="header", action="store_const", const=False, help="there is no header")
    add(
        "--skip",
        action=_Extend,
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


def _prior(add: Callable[..., Any]) -> None:
    example = (
        'such as "alpha=Gamma(2,1)", "B10=between(200,600,0.9)" or "Weibull.alpha=LogNormal(mu=0,sigma=1)"'
    )
    add("--prior", action="append", metavar="NAME=LAW", help=f"{example}; repeat for more")


def _model(command: argparse.ArgumentParser, name: str) -> None:
    add = command.add_argument_group("model").add_argument
    add(
        "-f",
        "--family",
        dest="families",
        action="append",
        metavar="NAME",
        help="such as Weibull, 'Weibull(alpha=2)' or 'Scaled(ITL)'; "
        + ("repeat for more" if name == "compare" else "default: Weibull, or MOBW for pairs"),
    )
    if name != "fit":
        usual = f"; default: {' '.join(SINGLES)}, or {' '.join(PAIRS)} for pairs" * (name == "compare")
        add(
            "--families",
            action="extend",
            nargs="+",
            metavar="NAME",
            help=f"several families, `standard` for the usual seven, or `all`{usual}",
        )
    if name != "sensitivity":
        methods = (POSTERIOR, *(ESTIMATORS if name == "fit" else ["ml"]))
        add("--method", type=_method, choices=methods, help="default: posterior; the others need no sampling")
    add("--formula", help="covariates that scale time, such as 'age + C(arm)'")
    add("--group", metavar="COL", help="a column of groups, whose effects are partially pooled")
    _prior(add)


def _sampling(command: argparse.ArgumentParser, tuning: bool = True, tasks: bool = True) -> None:
    add = command.add_argument_group("sampling").add_argument
    add("--seed", type=_whole(0), metavar="N", help="the same seed gives the same result")
    add(
        "--draws",
        type=_whole(10),
        metavar="N",
        help="for each chain; default: 1000, and more until converged",
    )
    add("--chains", type=_whole(1), metavar="N", help="default: 4")
    if tuning:
        add("--tune", type=_whole(1), metavar="N", help="warm-up draws")
        add("--target-accept", type=number, metavar="P", help="raise it if draws diverge")
        add("--cores", type=_whole(1), metavar="N", help="chains that run at once")
    if tasks:
        add("--workers", type=_whole(1), metavar="N", help="processes that share the work")
        add("--checkpoint", metavar="FOLDER", help="keeps finished work, so that the same command resumes")


def _answers(command: argparse.ArgumentParser, lives: bool = True) -> Callable[..., Any]:
    add = command.add_argument_group("answers").add_argument
    if lives:
        percent = _several(lambda text: number(text.lstrip("Bb").rstrip("%")), "PERCENT")
        add(
            "--lives",
            "--b-life",
            **percent,
            help="B-lives: the times by which these shares fail; default: 10 50",
        )
        add(
            "--predict",
            action="append",
            metavar="COL=VALUE,...",
            help="the covariates to answer for; repeat for more units",
        )
    add(
        "--at",
        "--survival",
        action=_Extend,
        type=_time,
        nargs="+",
        metavar="TIME",
        help="give survival at these times",
    )
    add("--level", type=number, default=0.95, metavar="P", help="of the intervals; default: 0.95")
    return add


def _law(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "law", nargs="?", metavar="LAW", help="such as 'Weibull(alpha=2,beta=10)' or 'Weibull(2,10)'"
    )
    command.add_argument("-f", "--family", metavar="NAME", help="with --params, another way to give the law")
    command.add_argument("--params", "--param", **_several(str, "NAME=VALUE"), help="such as alpha=2 beta=10")


def _output(command: argparse.ArgumentParser, files: bool) -> None:
    group = command.add_argument_group("output")
    formats = group.add_mutually_exclusive_group()
    formats.add_argument(
        "--json", dest="format", action="store_const", const="json", help="print one JSON value"
    )
    formats.add_argument(
        "--csv", dest="format", action="store_const", const="csv", help="print the table as CSV"
    )
    if files:
        group.add_argument(
            "--save", metavar="FILE.nc", help="keep the result, to be opened as DATA or by bl.load"
        )
        group.add_argument("--report", metavar="FILE.html", help="write one self-contained page")
        group.add_argument("--title", help="the report's title")
    group.add_argument("-q", "--quiet", action="store_true", help="no progress or notes; warnings still show")
    group.add_argument("--debug", action="store_true", help="show an error's traceback")


def parser() -> argparse.ArgumentParser:
    """Return the parser. A command runs the function of its own name in ``module``."""
    top = _Parser(
        prog="bayeslife",
        description="Bayesian lifetime analysis, beside maximum likelihood.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"bayeslife {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", title="commands")

    def new(name: str, module: str, operand: str, about: str) -> argparse.ArgumentParser:
        usage = f"bayeslife {name} {operand}[options]"
        command = commands.add_parser(
            name,
            help=about,
            description=f"{about[0].upper()}{about[1:]}.",
            usage=usage,
            prog=f"bayeslife {name}",
            allow_abbrev=False,
        )
        command.set_defaults(module=module)
        return command

    fit = new("fit", "analyses", "DATA ", "fit one family: its posterior, or a classical estimate")
    _model(fit, "fit")
    add = _answers(fit)
    add(
        "--interval",
        choices=("wald", "profile", "bootstrap"),
        help="for the parameters of a classical estimate; default: wald",
    )
    add("--gof", action="store_const", const=True, help="test a classical estimate's goodness of fit")
    _sampling(fit, tasks=False)

    compare = new("compare", "analyses", "DATA ", "rank families by LOO, WAIC and DIC, beside AIC and BIC")
    _model(compare, "compare")
    _answers(compare)
    _sampling(compare)

    sensitivity = new("sensitivity", "analyses", "DATA ", "measure how much the priors matter")
    _model(sensitivity, "sensitivity")
    add = sensitivity.add_argument_group(
        "refits", "Without these, the priors of one fit are judged by power scaling."
    ).add_argument
    add(
        "--alternative",
        action="append",
        metavar="PRIORS",
        help='priors to refit under, such as "alpha=Gamma(2,1); B10=between(5,9)"; repeat for more',
    )
    add(
        "--grid",
        action="append",
        metavar="NAME.ARG=VALUES",
        help="numbers to try in a fit's own prior, such as alpha.sigma=0.5,1,2",
    )
    _answers(sensitivity, lives=False)
    _sampling(sensitivity)

    simulate = new("simulate", "laws", "LAW ", "study estimators on samples from a known law")
    _law(simulate)
    add = simulate.add_argument
    add("--sizes", "-n", **_several(_whole(1), "N"), help="of the samples; default: 20 50 100")
    add("--replications", type=_whole(1), default=1000, metavar="N", help="default: 1000")
    add(
        "--methods",
        "--method",
        **_several(_method, "NAME"),
        help=f"of {', '.join(ESTIMATORS)} and posterior; default: ml",
    )
    add(
        "--censoring",
        type=number,
        metavar="SHARE",
        help="stop each test when this share should still be working",
    )
    add("--level", type=number, default=0.95, metavar="P", help="of the intervals; default: 0.95")
    add(
        "--interval",
        choices=("wald", "log"),
        default="wald",
        help="symmetric about the estimate (the default) or its log",
    )
    add("--search", action="store_true", help="search from many starts in every replication; far slower")
    _prior(add)
    _sampling(simulate, tuning=False)

    extremes = new("extremes", "laws", "LAW ", "tabulate quantiles of the first or last of n failures")
    _law(extremes)
    add = extremes.add_argument
    add("--sizes", "-n", **_several(_whole(1), "N"), help="the numbers of units")
    add(
        "--probabilities",
        "-p",
        **_several(number, "P"),
        help="that the extreme is at most the tabulated value",
    )
    add("--extreme", choices=("min", "max"), default="min", help="default: min")

    others = (
        new("families", "laws", "", "list the families"),
        new("datasets", "laws", "[NAME] ", "list the bundled data sets, or print one"),
    )
    others[1].add_argument("name", nargs="?", metavar="NAME", help="a data set to print")
    for command in (fit, compare, sensitivity, simulate, extremes, *others):
        _output(command, files=command in (fit, compare))
    for command in (fit, compare, sensitivity):
        _data(command)
    return top


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Return those of the options that the user set."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def refuse(args: argparse.Namespace, names: tuple[str, ...], why: str) -> None:
    """Refuse options that would have no effect, rather than ignore them."""
    if unused := given(args, *names):
        flags = ["--family" if name == "families" else f"--{name.replace('_', '-')}" for name in unused]
        raise UsageError(f"{' and '.join(flags)} cannot be used {why}.")
