"""`paper_table` and its result: the comparison of a new family with its rivals, as papers print it."""

import inspect
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._errors import DataError
from ..._markup import latex_symbol, latex_text, markdown_text
from ..._seeds import child_seed
from ..._text import Displayed, Parts, check_level, check_whole, interval_labels
from ..._types import FilePath, Grouping, Seed, Table, Truncation
from ...classical.estimate import Estimate
from ...classical.hypothesis_tests.goodness_of_fit import GoodnessOfFit
from ...data.containers import Data, Pairs
from ...model.design import Formula
from .compare import Families, PriorsByFamily, Results, compare
from .result import Comparison

_CRITERIA = {
    "k": "k",
    "m2ll": "-2 log L",
    **{name: name.upper() for name in ("aic", "caic", "bic", "hqic", "dic", "waic", "loo")},
}
_DISTANCES = {"w_star": "W*", "a_star": "A*", "w2": "W2", "a2": "A2", "ks": "KS"}
_MATHEMATICS = {"k": "k", "-2 log L": r"-2\log L", "W*": "W^{*}", "A*": "A^{*}", "W2": "W^{2}", "A2": "A^{2}"}
_REASONS = {
    "ridge": "the estimates are one point on a ridge, and have no standard errors",
    "boundary": "the best fit lies at a limit of the parameters, so there are no standard errors",
    "unbounded": "the likelihood is unbounded, so the classical criteria are no valid comparison",
    "failed": "the model could not be fitted",
    "not_converged": "the posterior has not converged",
    "dic": "DIC is unreliable",
    "waic": "WAIC is unreliable",
    "pareto_k": "LOO is unreliable",
    "prior_dominates": "the prior decides some parameters",
}


class _Style(NamedTuple):
    """How a format writes text, a column's heading, a parameter's name, a number and a note's mark."""

    text: Callable[[str], str]
    heading: Callable[[str], str]
    parameter: Callable[[str], str]
    number: Callable[[str], str]
    mark: Callable[[int], str]


def _latex_number(text: str) -> str:
    digits, _, exponent = text.replace("inf", r"\infty").partition("e")
    return rf"${digits} \times 10^{{{int(exponent)}}}$" if exponent else f"${digits}$"


_PLAIN = _Style(str, str, str, str, " [{}]".format)
_MARKDOWN = _Style(markdown_text, markdown_text, markdown_text, str, r" \[{}\]".format)
_LATEX = _Style(
    latex_text,
    lambda name: f"${_MATHEMATICS[name]}$" if name in _MATHEMATICS else latex_text(name),
    lambda name: f"${latex_symbol(name)}$",
    _latex_number,
    "$^{{{}}}$".format,
)


def _cell(style: _Style, value: float, pattern: str) -> str:
    return "-" if pd.isna(value) else style.number(format(value, pattern).rstrip("."))


@dataclass(frozen=True, repr=False)
class PaperTable(Displayed):
    """The result of `paper_table`.

    Attributes
    ----------
    estimates : pandas.DataFrame
        For each family and parameter, the maximum-likelihood ``estimate``, its ``se``, and the ``lower`` and
        ``upper`` end of its Wald interval. All but the first are NaN unless the optimum is interior.
    table : pandas.DataFrame
        A row for each family, in the comparison's order: ``k``, ``m2ll``, ``aic``, ``caic`` (the corrected
        AIC), ``bic`` and ``hqic``; ``dic``, ``waic`` and ``loo`` on the same scale; ``w_star``, ``a_star``
        and ``ks``, each with a bootstrap p-value in a column ending in ``_p``; the usual but too large
        ``ks_p_asymptotic``; and ``status`` and ``flags``. Under censoring, ``w2`` and ``a2`` replace W* and
        A*. Columns that apply to no family are left out.
    comparison : Comparison
    level : float
    replications : int
    """

    estimates: pd.DataFrame
    table: pd.DataFrame
    comparison: Comparison
    level: float
    replications: int

    def _doubts(self) -> dict[str, list[str]]:
        """For each reason to doubt a row, the families that have it."""
        doubts: dict[str, list[str]] = {}
        for family, row in self.table.iterrows():
            codes = [row["status"], *self.comparison.warnings[family]]
            for code in dict.fromkeys(code for code in codes if isinstance(code, str) and code != "interior"):
                doubts.setdefault(_REASONS.get(code, f"flagged: {code.replace('_', ' ')}"), []).append(family)
        return doubts

    def _notes(self, style: _Style, intervals: bool) -> list[str]:
        brackets = f", and {100 * self.level:g}% Wald intervals in brackets" if intervals else ""
        notes = [f"Standard errors are in parentheses{brackets}."]
        if "ks_p" in self.table:
            notes.append(
                f"The p-values are from a parametric bootstrap of {self.replications} samples, which allows "
                "for the estimation of the parameters."
            )
        if "ks_p_asymptotic" in self.table:
            notes.append("The asymptotic p-value takes the parameters as known, and is too large.")
        if "loo" in self.table:
            notes.append("DIC, WAIC and LOO are on the scale of AIC: smaller is better.")
        notes = [style.text(note) for note in notes]
        for i, reason in enumerate(self._doubts(), 1):
            notes.append(f"{style.mark(i).strip()} {style.text(reason[0].upper() + reason[1:])}.")
        return notes

    def _estimate_cells(self, style: _Style, family: str, digits: int, intervals: bool) -> list[str]:
        cells, pattern = [], f"#.{digits}g"
        for (_, name), row in self.estimates[self.estimates.index.get_level_values(0) == family].iterrows():
            value, se, lower, upper = (_cell(style, number, pattern) for number in row)
            spread = f" ({se})" + (f" [{lower}, {upper}]" if intervals else "")
            cells.append(f"{style.parameter(name)} = {value}{spread if pd.notna(row['se']) else ''}")
        return cells or ["-"]

    def _panels(self, style: _Style, digits: int, intervals: bool) -> list[list[list[str]]]:
        """Return the estimates, the criteria and the tests of fit, each as a heading and rows of cells."""
        doubts, across = list(self._doubts().values()), 1 if intervals else 3
        labels, estimates = {}, [["Model", "Estimates"]]
        for family in self.table.index:
            marks = [style.mark(i) for i, families in enumerate(doubts, 1) if family in families]
            labels[family] = label = style.text(family) + "".join(marks)
            cells = self._estimate_cells(style, family, check_whole("digits", digits), intervals)
            lines = [", ".join(cells[i : i + across]) for i in range(0, len(cells), across)]
            estimates += [[label if i == 0 else "", line] for i, line in enumerate(lines)]
        criteria = [(key, name, "d" if key == "k" else ".2f") for key, name in _CRITERIA.items()]
        tests = []
        for key, name in _DISTANCES.items():
            tests += [(key, name, ".4f"), (f"{key}_p", f"p({name})", ".3f")]
        tests.append(("ks_p_asymptotic", "asymptotic p(KS)", ".3f"))
        panels = [estimates]
        for wanted in (criteria, tests):
            if columns := [column for column in wanted if column[0] in self.table]:
                rows = [
                    [label, *(_cell(style, self.table.at[family, key], form) for key, _, form in columns)]
                    for family, label in labels.items()
                ]
                panels.append([["Model", *(style.heading(name) for _, name, _ in columns)], *rows])
        return panels

    def to_latex(
        self,
        *,
        caption: str | None = None,
        label: str | None = None,
        digits: int = 4,
        intervals: bool = False,
    ) -> str:
        """Return a LaTeX ``table`` environment, which needs no package.

        Parameters
        ----------
        caption : str, optional
            Plain text; it is escaped, like the names of families and parameters.
        label : str, optional
            The key for references.
        digits : int
            Significant digits of the estimates.
        intervals : bool
            Whether to print the Wald intervals too.
        """
        if label and not all(sign.isalnum() or sign in ":-_./" for sign in label):
            raise ValueError(f"A label is made of letters, digits and : - _ . /; got {label!r}.")
        lines = [r"\begin{table}[htbp]", r"\centering", r"\footnotesize"]
        lines.append(rf"\caption{{{latex_text(caption or self._title)}}}")
        if label:
            lines.append(rf"\label{{{label}}}")
        for i, panel in enumerate(self._panels(_LATEX, digits, intervals)):
            heading, *rows = (" & ".join(row) + r" \\" for row in panel)
            columns = "l" + ("r" if i else "l") * (len(panel[0]) - 1)
            lines += [rf"\begin{{tabular}}{{{columns}}}", r"\hline", heading, r"\hline", *rows, r"\hline"]
            lines += [r"\end{tabular}", r"\par\medskip"]
        notes = [r"\begin{minipage}{\linewidth}", *self._notes(_LATEX, intervals), r"\end{minipage}"]
        return "\n".join([*lines, *notes, r"\end{table}", ""])

    def to_markdown(self, *, digits: int = 4, intervals: bool = False) -> str:
        """Return the tables in Markdown. The options are those of `to_latex`."""
        blocks = []
        for i, (heading, *rows) in enumerate(self._panels(_MARKDOWN, digits, intervals)):
            rule = ["---", *["---:" if i else "---"] * (len(heading) - 1)]
            blocks.append("\n".join(f"| {' | '.join(row)} |" for row in (heading, rule, *rows)))
        return "\n\n".join([*blocks, " ".join(self._notes(_MARKDOWN, intervals))]) + "\n"

    @property
    def _title(self) -> str:
        return f"Estimates and measures of fit for {self.comparison.data}"

    def _parts(self) -> Parts:
        frames = [
            pd.DataFrame(rows, columns=heading).set_index("Model").rename_axis(None)
            for heading, *rows in self._panels(_PLAIN, 4, intervals=False)
        ]
        return Parts(self._title, frames, [" ".join(self._notes(_PLAIN, intervals=False))])


def _tests_of_fit(estimate: Estimate, replications: int, seed: int) -> dict[str, float]:
    """Return the distances; with p-values only at an interior optimum, from which a bootstrap can start."""
    if isinstance(estimate.data, Pairs):  # their three tests do not fit in a row
        return {}
    try:
        gof = estimate.gof(replications if estimate.status == "interior" else 0, seed)
    except DataError:  # covariates and the like have no such test
        return {}
    assert isinstance(gof, GoodnessOfFit)
    names = ("w_star", "a_star", "ks") if estimate.data.is_complete else ("w2", "a2", "ks")
    row: dict[str, float] = {}
    for name in names:
        row |= {name: getattr(gof, name), f"{name}_p": getattr(gof, f"{name}_p_bootstrap")}
    return row | {"ks_p_asymptotic": gof.ks_p_asymptotic}


def _parameters(estimates: Mapping[str, Estimate], level: float) -> pd.DataFrame:
    rows = {
        (family, name): row[["estimate", "se", *interval_labels(level)]].to_numpy(dtype=float)
        for family, estimate in estimates.items()
        for name, row in estimate.summary(level).iterrows()
    }
    index = pd.MultiIndex.from_tuples(list(rows), names=["family", "parameter"])
    return pd.DataFrame(np.reshape([*rows.values()], (-1, 4)), index, ["estimate", "se", "lower", "upper"])


def paper_table(
    data: Data | ArrayLike | Results | Comparison,
    families: Families | None = None,
    *,
    replications: int = 499,
    level: float = 0.95,
    priors: PriorsByFamily | None = None,
    bayesian: bool = True,
    formula: Formula | None = None,
    covariates: Table | None = None,
    group: Grouping | None = None,
    truncation: Truncation | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    target_accept: float | None = None,
    cores: int | None = None,
    random_seed: Seed = None,
    progressbar: bool | None = None,
    compress: bool = True,
    executor: Executor | None = None,
    checkpoint: FilePath | None = None,
    missing: Literal["error", "drop"] = "error",
    exact: bool = False,
    by: str | ArrayLike | None = None,
    bayes_factors: bool = False,
) -> PaperTable:
    """Tabulate families as a paper does: estimates, information criteria and tests of fit.

    Parameters
    ----------
    data : Lifetimes, Pairs, array_like or Comparison
        A comparison that exists already is tabulated without fitting again.
    replications : int
        Of the bootstrap behind the p-values; 0 skips it.
    level : float
        Of the intervals.
    bayesian : bool
        False leaves out DIC, WAIC and LOO, and samples nothing.
    families, priors, formula, covariates, group, truncation, missing, exact, by, bayes_factors
        As for `compare`.
    draws, tune, chains, target_accept, cores, random_seed, progressbar, compress, executor, checkpoint
        As for `compare`.

    Examples
    --------
    >>> table = bl.paper_table(bl.datasets.load("taxes_revenue"), ["BXIIME", "Weibull"], random_seed=1)
    >>> source = table.to_latex(caption="Monthly tax revenue", label="tab:taxes")
    """
    arguments = dict(locals())  # those that differ from their defaults are passed on to compare
    _, *of_compare = inspect.signature(compare).parameters.values()
    options = {p.name: arguments[p.name] for p in of_compare if arguments[p.name] is not p.default}
    replications, level = check_whole("replications", replications, 0), check_level(level)
    result = data if isinstance(data, Comparison) else compare(data, **options)
    if result is data and options:
        raise TypeError(
            "A comparison has its families and options already; pass only replications and level."
        )
    ranking = result.table.rename(columns={"aicc": "caic"})
    if result.bayesian:
        ranking["loo"] = -2.0 * ranking["elpd_loo"]
    tests = {
        name: _tests_of_fit(estimate, replications, child_seed(result.random_seed or 0, "gof", name))
        for name, estimate in result.estimates.items()
    }
    numbers = ranking.filter(list(_CRITERIA)).join(pd.DataFrame.from_dict(tests, orient="index"))
    table = numbers.dropna(axis=1, how="all").join(ranking[["status", "flags"]])
    return PaperTable(_parameters(result.estimates, level), table, result, level, replications)
