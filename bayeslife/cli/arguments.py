"""The commands and their options."""

from argparse import SUPPRESS, ArgumentParser, RawDescriptionHelpFormatter
from typing import NoReturn

from .. import __version__
from .options import Section, UsageError, commas, flag, number, percent, times, whole

SAMPLING = ("draws", "tune", "chains", "target_accept", "cores")
POSTERIOR = "posterior"
ESTIMATORS = ("ml", "mps", "ls", "wls", "cvm", "ad")
SINGLES = ("Weibull", "LogNormal", "LogLogistic", "Gamma", "Exponential")
PAIRS = ("MOBW", "MOBE", "BGE", "BITL")

_COLUMNS = {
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
READING = (*_COLUMNS, "failed", "unit", "resolution", "signed", "header", "skip", "sheet", "encoding")
READING += ("delimiter", "decimal", "dayfirst", "failed_before", "survived", "as_of", "layout")

_EXAMPLES = """\
examples:
  bayeslife fit tests.csv --time hours --event failed --family weibull --report weibull.html
  bayeslife fit tests.csv --family weibull --method ml --json
  bayeslife compare taxes_revenue --families BXIIME Weibull LogLogistic --seed 1
  bayeslife simulate "Weibull(alpha=2,beta=10)" --sizes 20 50 --methods ml mps

`bayeslife COMMAND --help` lists a command's options."""


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message.rstrip('.')}. See `{self.prog} --help`.")


def _method(text: str) -> str:
    name = text.lower()
    return {"mle": "ml", "bayes": POSTERIOR, "bayesian": POSTERIOR}.get(name, name)


def _skip(text: str) -> list[int]:
    return [] if text.lower() == "none" else [whole(1)(part) for part in text.split(",")]


def _statuses(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


def _header(text: str) -> int | bool:
    return True if text == "first" else whole(1)(text)


def _data(command: ArgumentParser) -> None:
    about = "a CSV, text or xlsx file, - for standard input, a bundled data set, or a saved .nc result"
    command.add_argument("data", metavar="DATA", help=about)
    about = (
        "Obvious columns are found unaided. Name one by its header or by its position from 0. "
        "--no-event, --no-count and so on say that there is none."
    )
    add = Section(command, "columns", about)
    for name, holds in _COLUMNS.items():
        add.value(flag(name), "COL", holds)
        add.switch(flag(f"no_{name}"), SUPPRESS, False, dest=name)
    add = Section(command, "reading")
    add.values("--failed", "VALUE", "the status that means failed, such as 2 or 2,3", _statuses, None)
    add.values(
        "--survived", "VALUE", "the status that means still working; '' is an empty cell", _statuses, None
    )
    add.values("--failed-before", "VALUE", "the status that means left-censored", commas(str), None)
    add.value("--as-of", "DATE", "when the units with no end date were still working, such as 2024-06-30")
    add.value("--layout", "NAME", "readouts (of the same units), or side_by_side (failures and survivors)")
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


def _prior(add: Section) -> None:
    examples = '"Weibull.alpha=Gamma(2,1)", "B10=between(200,600,0.9)" or "arm=between(0.2,5,ratio=True)"'
    add.repeated("--prior", "NAME=LAW", f"such as {examples}; repeat for more")


def _model(command: ArgumentParser, name: str) -> None:
    add = Section(command, "model")
    one = "such as Weibull, 'Weibull(alpha=2)', 'Cure(Weibull)' or 'spline(df=3)'; "
    several = "several families, `standard` for the usual seven, or `all`"
    if name == "compare":
        one += "repeat for more"
        several += f"; default: {' '.join(SINGLES)}, or {' '.join(PAIRS)} for pairs"
    else:
        one += "default: Weibull, or MOBW for pairs"
    add.repeated("-f --family", "NAME", one, dest="families")
    if name != "fit":
        add.value("--families", "NAME", several, action="extend", nargs="+")
    if name != "sensitivity":
        methods = (POSTERIOR, *ESTIMATORS) if name == "fit" else (POSTERIOR, "ml")
        add.choice("--method", methods, "default: posterior; the others need no sampling", read=_method)
    about = "covariates on time, as in 'age + C(arm)', or on the hazard, the odds or a parameter"
    add.repeated("--formula", "[TARGET~]TERMS", f"{about}, as in 'hazard ~ arm'; repeat for more")
    about = "a column of groups, whose effects are partially pooled; repeat for more"
    add.repeated("--group", "[TARGET~]COL", about)
    add.choice("--truncation", ("unit", "group"), "with groups, what is lost by a failure before entry")
    add.choice("--missing", ("error", "drop"), "what to do with rows that lack a covariate")
    _prior(add)


def _sampling(command: ArgumentParser, tuning: bool = True, tasks: bool = True) -> None:
    add = Section(command, "sampling")
    add.value("--seed", "N", "the same seed gives the same result", whole(0))
    add.value("--draws", "N", "for each chain; default: 1000, and more until converged", whole(10))
    add.value("--chains", "N", "default: 4", whole(1))
    if tuning:
        add.value("--tune", "N", "warm-up draws", whole(1))
        add.value("--target-accept", "P", "raise it if draws diverge", number)
        add.value("--cores", "N", "chains that run at once", whole(1))
    if tasks:
        add.value("--workers", "N", "processes that share the work", whole(1))
        add.value("--checkpoint", "FOLDER", "keeps finished work, so that the same command resumes")


def _level(add: Section) -> None:
    add.value("--level", "P", "of the intervals; default: 0.95", number, default=0.95)


def _survival(add: Section) -> None:
    add.values("--at --survival", "TIME", "give survival at these times", times)
    _level(add)


def _answers(add: Section) -> None:
    about = "B-lives: the times by which these shares fail; default: 10 50"
    add.values("--lives --b-life", "PERCENT", about, commas(percent))
    add.repeated("--predict", "COL=VALUE,...", "the covariates to answer for; repeat for more units")
    _survival(add)
    add.value("--given", "AGE", "answer for the units that have reached this age", number)
    add.choice("--side", ("both", "lower", "upper"), "default: both; without failures, lower")
    about = "default: profile for maximum likelihood, and equal tails for a posterior"
    add.choice("--interval", ("wald", "profile", "bootstrap", "hdi"), about)
    add.value("--contrast", "COL=A,B", "compare levels over the data's units, at the times of --at")
    quantities = ("survival", "cdf", "restricted_mean", "mean", "hazard", "quantile", "incidence")
    add.choice("--quantity", quantities, "of the contrast; default: survival")
    add.repeated("--use", "COL=VALUE,...", "the conditions of use, to answer for")
    add.repeated("--test", "COL=VALUE,...", "with --use, give the acceleration factor")
    add.values("--costs", "COST", "planned and of a failure: give the best age to replace at", commas(number))
    about = "the units, time and failures allowed of a planned test: give the chance of passing"
    add.values("--demonstration", "N", about, commas(number))


def _scoring(add: Section) -> None:
    add.switch("--exact", "repair the LOO of observations with a high Pareto k")
    add.value("--by", "COL", "leave out whole groups in LOO: `group`, or a column")


def _law(add: Section) -> None:
    add.value("law", "LAW", "such as 'Weibull(alpha=2,beta=10)' or 'Weibull(2,10)'", nargs="?")
    add.value("-f --family", "NAME", "with --params, another way to give the law")
    add.values("--params --param", "NAME=VALUE", "such as alpha=2 beta=10", commas(str))


def _output(command: ArgumentParser, files: bool) -> None:
    add = Section(command, "output")
    formats = add.group.add_mutually_exclusive_group()
    for name, about in [("json", "print one JSON value"), ("csv", "print the table as CSV")]:
        formats.add_argument(f"--{name}", dest="format", action="store_const", const=name, help=about)
    if files:
        add.value("--save", "FILE.nc", "keep the result, to be opened as DATA or by bl.load")
        add.value("--report", "FILE.html", "write one self-contained page")
        add.value("--title", "TITLE", "the report's title")
    add.switch("-q --quiet", "no progress or notes; warnings still show", default=False)
    add.switch("--debug", "show an error's traceback", default=False)


def _fit(command: ArgumentParser) -> None:
    _model(command, "fit")
    add = Section(command, "answers")
    _answers(add)
    add.switch("--gof", "test a classical estimate's goodness of fit")
    add.switch("--evidence", "give a posterior's log marginal likelihood")
    _scoring(add)
    _sampling(command, tasks=False)
    Section(command).choice("--sampler", ("nutpie", "pymc"), "default: nutpie")


def _compare(command: ArgumentParser) -> None:
    _model(command, "compare")
    add = Section(command, "answers")
    _answers(add)
    _scoring(add)
    add.switch("--bayes-factors", "with their dependence on the priors' width")
    add.value("--with", "FILE.nc", "saved fits to rank beside a saved DATA", dest="others", nargs="+")
    add.choice("--paper", ("latex", "markdown"), "print a paper's table of estimates, criteria and tests")
    _sampling(command)


def _sensitivity(command: ArgumentParser) -> None:
    _model(command, "sensitivity")
    add = Section(command, "refits", "Without these, the priors of one fit are judged by power scaling.")
    about = 'priors to refit under, such as "alpha=Gamma(2,1); B10=between(5,9)"; repeat for more'
    add.repeated("--alternative", "PRIORS", about)
    about = "numbers to try in a fit's own prior, such as alpha.sigma=0.5,1,2"
    add.repeated("--grid", "NAME.ARG=VALUES", about)
    add.values("--widths", "FACTOR", "multiply the spread of all the priors by each", commas(number))
    about = "such as 'B10>2000': find the nearest of these priors under which it fails"
    add.value("--conclusion", "CLAIM", about)
    add.value("--probability", "P", "at which the conclusion holds; default: 0.9", number)
    _survival(Section(command, "answers"))
    _sampling(command)


def _simulate(command: ArgumentParser) -> None:
    add = Section(command)
    _law(add)
    add.values("--sizes -n", "N", "of the samples; default: 20 50 100", commas(whole(1)))
    add.value("--replications", "N", "default: 1000", whole(1), default=1000)
    about = f"of {', '.join(ESTIMATORS)} and posterior; default: ml"
    add.values("--methods --method", "NAME", about, commas(_method))
    plans = "'type_two(0.2)', 'progressive(2,0,0,3)' or 'hybrid(0.2,time=5)'"
    add.value("--censoring", "PLAN", f"a share that should still be working when each test stops; or {plans}")
    _level(add)
    about = "symmetric about the estimate (the default) or its log"
    add.choice("--interval", ("wald", "log"), about, default="wald")
    add.switch("--search", "search from many starts in every replication; far slower", default=False)
    _prior(add)
    _sampling(command, tuning=False)


def _extremes(command: ArgumentParser) -> None:
    add = Section(command)
    _law(add)
    add.values("--sizes -n", "N", "the numbers of units", commas(whole(1)))
    add.values("--probabilities -p", "P", "that the extreme is at most the tabulated value", commas(number))
    add.choice("--extreme", ("min", "max"), "default: min", default="min")


def _weibayes(command: ArgumentParser) -> None:
    add = Section(command)
    add.value("--shape", "SHAPE", "the Weibull shape, taken as known", number, required=True)
    add.values("--lives --b-life", "PERCENT", "B-lives to bound; default: 10 50", commas(percent))
    add.values("--at --survival", "TIME", "bound survival here", times)
    add.value("--level", "P", "the confidence; default: 0.9", number, default=0.9)


def _plan(command: ArgumentParser) -> None:
    add = Section(command)
    add.value("--reliability", "P", "to be shown at the design life", number, required=True)
    add.value("--confidence", "P", "default: 0.9", number, default=0.9)
    add.value("--shape", "SHAPE", "the Weibull shape; needed unless the test lasts one life", number)
    add.values("--lives", "N", "how many design lives each unit runs; default: 1", commas(number))
    add.values("--failures", "N", "how many are allowed; default: 0", commas(whole(0)))


def _datasets(command: ArgumentParser) -> None:
    command.add_argument("name", nargs="?", metavar="NAME", help="a data set to print")


# For each command: its operand, what it does, and the function that adds its own options.
_COMMANDS = {
    "fit": ("DATA", "fit one family: its posterior, or a classical estimate", _fit),
    "compare": ("DATA", "rank families by LOO, WAIC and DIC, beside AIC and BIC", _compare),
    "sensitivity": ("DATA", "measure how much the priors matter", _sensitivity),
    "simulate": ("LAW", "study estimators on samples from a known law", _simulate),
    "extremes": ("LAW", "tabulate quantiles of the first or last of n failures", _extremes),
    "weibayes": ("DATA", "bound lives from below, with few or no failures", _weibayes),
    "plan": ("", "count the units that a demonstration test needs", _plan),
    "families": ("", "list the families", None),
    "datasets": ("[NAME]", "list the bundled data sets, or print one", _datasets),
}


def parser() -> ArgumentParser:
    """Return the parser. A command runs the function of its own name in ``module``."""
    top = _Parser(
        prog="bayeslife",
        description="Bayesian lifetime analysis, beside maximum likelihood.",
        epilog=_EXAMPLES,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"bayeslife {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    for name, (operand, about, add_options) in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=about,
            description=f"{about[0].upper()}{about[1:]}.",
            usage=f"bayeslife {name} {operand}".rstrip() + " [options]",
            prog=f"bayeslife {name}",
            allow_abbrev=False,
        )
        is_analysis = name in ("fit", "compare", "sensitivity")
        command.set_defaults(module="analyses" if is_analysis else "other_commands")
        if add_options is not None:
            add_options(command)
        _output(command, files=name in ("fit", "compare"))
        if operand == "DATA":
            _data(command)
    return top
