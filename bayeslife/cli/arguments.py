"""The commands and their options."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from .. import __version__
from .data_options import add_data
from .values import Extend, UsageError, number, percents, several, times, whole

SAMPLING = ("draws", "tune", "chains", "target_accept", "cores")
POSTERIOR = "posterior"
ESTIMATORS = ("ml", "mps", "ls", "wls", "cvm", "ad")
SINGLES = ("Weibull", "LogNormal", "LogLogistic", "Gamma", "Exponential")
PAIRS = ("MOBW", "MOBE", "BGE", "BITL")

_FLAGS = {"families": "--family", "others": "--with"}
_EXAMPLES = """\
examples:
  bayeslife fit tests.csv --time hours --event failed --family weibull --report weibull.html
  bayeslife fit tests.csv --family weibull --method ml --json
  bayeslife compare taxes_revenue --families BXIIME Weibull LogLogistic --seed 1
  bayeslife simulate "Weibull(alpha=2,beta=10)" --sizes 20 50 --methods ml mps

`bayeslife COMMAND --help` lists a command's options."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message.rstrip('.')}. See `{self.prog} --help`.")


def _method(text: str) -> str:
    name = text.lower()
    return {"mle": "ml", "bayes": POSTERIOR, "bayesian": POSTERIOR}.get(name, name)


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
        help="such as Weibull, 'Weibull(alpha=2)', 'Cure(Weibull)' or 'spline(df=3)'; "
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
    add(
        "--formula",
        action="append",
        metavar="[TARGET~]TERMS",
        help="covariates on time, as in 'age + C(arm)', or on the hazard, the odds or a parameter, as in "
        "'hazard ~ arm'; repeat for more",
    )
    add(
        "--group",
        action="append",
        metavar="[TARGET~]COL",
        help="a column of groups, whose effects are partially pooled; repeat for more",
    )
    add("--missing", choices=("error", "drop"), help="what to do with rows that lack a covariate")
    _prior(add)


def _sampling(command: argparse.ArgumentParser, tuning: bool = True, tasks: bool = True) -> None:
    add = command.add_argument_group("sampling").add_argument
    add("--seed", type=whole(0), metavar="N", help="the same seed gives the same result")
    add(
        "--draws",
        type=whole(10),
        metavar="N",
        help="for each chain; default: 1000, and more until converged",
    )
    add("--chains", type=whole(1), metavar="N", help="default: 4")
    if tuning:
        add("--tune", type=whole(1), metavar="N", help="warm-up draws")
        add("--target-accept", type=number, metavar="P", help="raise it if draws diverge")
        add("--cores", type=whole(1), metavar="N", help="chains that run at once")
    if tasks:
        add("--workers", type=whole(1), metavar="N", help="processes that share the work")
        add("--checkpoint", metavar="FOLDER", help="keeps finished work, so that the same command resumes")


def _answers(command: argparse.ArgumentParser, lives: bool = True) -> Callable[..., Any]:
    add = command.add_argument_group("answers").add_argument
    if lives:
        add(
            "--lives",
            "--b-life",
            **percents(),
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
        action=Extend,
        type=times,
        nargs="+",
        metavar="TIME",
        help="give survival at these times",
    )
    add("--level", type=number, default=0.95, metavar="P", help="of the intervals; default: 0.95")
    return add


def _decisions(add: Callable[..., Any]) -> None:
    add("--side", choices=("both", "lower", "upper"), help="default: both; without failures, lower")
    add(
        "--interval",
        choices=("wald", "profile", "bootstrap", "hdi"),
        help="default: wald for an estimate, and equal tails for a posterior",
    )
    add("--contrast", metavar="COL=A,B", help="compare levels over the data's units, at the times of --at")
    add(
        "--quantity",
        choices=("survival", "cdf", "restricted_mean", "mean", "hazard", "quantile", "incidence"),
        help="of the contrast; default: survival",
    )
    add("--use", action="append", metavar="COL=VALUE,...", help="the conditions of use, to answer for")
    add("--test", action="append", metavar="COL=VALUE,...", help="with --use, give the acceleration factor")
    add(
        "--costs", **several(number, "COST"), help="planned and of a failure: give the best age to replace at"
    )
    add(
        "--demonstration",
        **several(number, "N"),
        help="the units, time and failures allowed of a planned test: give the chance of passing",
    )


def _scoring(add: Callable[..., Any]) -> None:
    add(
        "--exact",
        action="store_const",
        const=True,
        help="repair the LOO of observations with a high Pareto k",
    )
    add("--by", metavar="COL", help="leave out whole groups in LOO: `group`, or a column")


def _plans(weibayes: argparse.ArgumentParser, plan: argparse.ArgumentParser) -> None:
    add = weibayes.add_argument
    add("--shape", type=number, required=True, help="the Weibull shape, taken as known")
    add("--lives", "--b-life", **percents(), help="B-lives to bound; default: 10 50")
    add(
        "--at", "--survival", action=Extend, type=times, nargs="+", metavar="TIME", help="bound survival here"
    )
    add("--level", type=number, default=0.9, metavar="P", help="the confidence; default: 0.9")
    add = plan.add_argument
    add("--reliability", type=number, required=True, metavar="P", help="to be shown at the design life")
    add("--confidence", type=number, default=0.9, metavar="P", help="default: 0.9")
    add("--shape", type=number, help="the Weibull shape; needed unless the test lasts one life")
    add("--lives", **several(number, "N"), help="how many design lives each unit runs; default: 1")
    add("--failures", **several(whole(0), "N"), help="how many are allowed; default: 0")


def _law(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "law", nargs="?", metavar="LAW", help="such as 'Weibull(alpha=2,beta=10)' or 'Weibull(2,10)'"
    )
    command.add_argument("-f", "--family", metavar="NAME", help="with --params, another way to give the law")
    command.add_argument("--params", "--param", **several(str, "NAME=VALUE"), help="such as alpha=2 beta=10")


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
    _decisions(add)
    add("--gof", action="store_const", const=True, help="test a classical estimate's goodness of fit")
    add("--evidence", action="store_const", const=True, help="give a posterior's log marginal likelihood")
    _scoring(add)
    _sampling(fit, tasks=False)
    fit.add_argument("--sampler", choices=("nutpie", "pymc"), help="default: nutpie")

    compare = new("compare", "analyses", "DATA ", "rank families by LOO, WAIC and DIC, beside AIC and BIC")
    _model(compare, "compare")
    add = _answers(compare)
    _decisions(add)
    _scoring(add)
    add(
        "--bayes-factors", action="store_const", const=True, help="with their dependence on the priors' width"
    )
    add("--with", dest="others", nargs="+", metavar="FILE.nc", help="saved fits to rank beside a saved DATA")
    add(
        "--paper",
        choices=("latex", "markdown"),
        help="print a paper's table of estimates, criteria and tests",
    )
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
    add("--widths", **several(number, "FACTOR"), help="multiply the spread of all the priors by each")
    add(
        "--conclusion",
        metavar="CLAIM",
        help="such as 'B10>2000': find the nearest of these priors under which it fails",
    )
    add("--probability", type=number, metavar="P", help="at which the conclusion holds; default: 0.9")
    _answers(sensitivity, lives=False)
    _sampling(sensitivity)

    simulate = new("simulate", "laws", "LAW ", "study estimators on samples from a known law")
    _law(simulate)
    add = simulate.add_argument
    add("--sizes", "-n", **several(whole(1), "N"), help="of the samples; default: 20 50 100")
    add("--replications", type=whole(1), default=1000, metavar="N", help="default: 1000")
    add(
        "--methods",
        "--method",
        **several(_method, "NAME"),
        help=f"of {', '.join(ESTIMATORS)} and posterior; default: ml",
    )
    add(
        "--censoring",
        metavar="PLAN",
        help="a share that should still be working when each test stops; or 'type_two(0.2)', "
        "'progressive(2,0,0,3)' or 'hybrid(0.2,time=5)'",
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
    add("--sizes", "-n", **several(whole(1), "N"), help="the numbers of units")
    add(
        "--probabilities",
        "-p",
        **several(number, "P"),
        help="that the extreme is at most the tabulated value",
    )
    add("--extreme", choices=("min", "max"), default="min", help="default: min")

    weibayes = new("weibayes", "plans", "DATA ", "bound lives from below, with few or no failures")
    plan = new("plan", "plans", "", "count the units that a demonstration test needs")
    _plans(weibayes, plan)

    others = (
        new("families", "laws", "", "list the families"),
        new("datasets", "laws", "[NAME] ", "list the bundled data sets, or print one"),
    )
    others[1].add_argument("name", nargs="?", metavar="NAME", help="a data set to print")
    for command in (fit, compare, sensitivity, simulate, extremes, weibayes, plan, *others):
        _output(command, files=command in (fit, compare))
    for command in (fit, compare, sensitivity, weibayes):
        add_data(command)
    return top


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Return those of the options that the user set."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def refuse(args: argparse.Namespace, names: tuple[str, ...], why: str) -> None:
    """Refuse options that would have no effect, rather than ignore them."""
    if unused := given(args, *names):
        flags = [_FLAGS.get(name, f"--{name.replace('_', '-')}") for name in unused]
        raise UsageError(f"{' and '.join(flags)} cannot be used {why}.")
