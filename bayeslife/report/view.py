"""`View`: all that the report and the command line know of a result."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from .._text import Part, listing
from .._types import Label
from ..estimands import Interval, flat
from ..flags import Finding, Flag, as_flag, finding_of, spelled, warn
from ..model.design import Design, Formula
from ..protocols import Answer, Result
from ..queries.misfit import misfit
from ..queries.residuals import schoenfeld
from .figures import Plot, plots_of
from .questions import Inference, Inputs, Request
from .spelling import Writer
from .tables import Section, with_bounds

UNTESTED = "untested"  # the code of the finding that the data are too few to test the model
_FEWEST_FAILURES = 5


class Printed(NamedTuple):
    """A result on the command line, before its answers: as text, for JSON and for CSV.

    ``basis`` ends the heading of the answers, and any ``verbatim`` text is printed in place of all else.
    """

    parts: list[Part]
    record: dict[str, Any]
    table: pd.DataFrame
    basis: str = ""
    verbatim: str = ""


class View:
    """A result as it is shown. This class serves any `Result`, and a subclass adds what its kind knows."""

    public: Any  # what the user holds, and the plots take
    leader: "View"  # the model whose parameters are shown: this one, or in a comparison the `best`
    groupings: Mapping[str, Sequence[Label]]  # the labels of the groups, under the name that is shown
    can_answer, best, verdict = True, "", ""
    source = "result"  # the Python expression that answers questions
    formula: Formula | None = None
    design: Design | None = None  # the terms, if they came of ``formula=`` and ``group=``
    seed: int | None = None  # None unless something was sampled
    priors: Mapping[str, Any] = {}
    ratio_priors: Mapping[str, str] = {}  # in words, the priors of coefficients whose exponential is a ratio
    posteriors: Mapping[str, "View"] = {}  # the models that have priors, by name; "" if one stands alone

    def __init__(self, public: Any, result: Result, name: str) -> None:
        self.public, self.result, self.name, self.leader, model = public, result, name, self, result.model
        self.data = None if model.scheme is None else model.scheme.data
        self.unit = model.outcome.unit if self.data is None else self.data.unit
        self.inference, self.groupings = Inference.of(result.method), model.groupings
        covariates = {} if model.covariates is None else dict(model.covariates.items())
        self.inputs = Inputs(covariates, dict(model.groupings))
        self.title, self.basis = f"{name} lifetime model", f"under {name}"
        self.method = f"{name} by {self.inference.name}"

    @property
    def lacks_failures(self) -> bool:
        return self.data is not None and not self.data.n_failures

    def ranking(self) -> Section:
        """Return how several models compare."""
        return []

    def by_model(self, questions: Request) -> Section:
        """Return the lives under each of several models."""
        return []

    def parameters(self, level: float) -> Section:
        """Return the parameters with their bounds, and the criteria."""
        return []

    def dependence(self, answer: Answer, level: float) -> pd.DataFrame:
        """Return one measure of the dependence within pairs, as a row of a table."""
        return with_bounds(answer.table(Interval(level)), self.inference, Request(level=level))

    def plots(self, questions: Request) -> list[Plot]:
        return plots_of(self.public, self.result.model, bool(self.formula), questions)

    def checks(self) -> list[Finding]:
        """Run the checks whose outcome is stated whether it is good or bad."""
        has_hazard_ratios = any(formula.proportional for formula in self.result.model.formulas)
        found = [] if self.data is None else [_against_data(self.result, self.data.n_failures)]
        return [*found, _proportional_hazards(self.result)] if has_hazard_ratios else found

    def findings(self) -> list[Finding]:
        """Return the checks, and every doubt that none of them reports."""
        checks = self.checks()
        reported, doubts = {check.code for check in checks}, without_remarks(self.result.flags)
        return checks + [finding_of(code, flag) for code, flag in doubts.items() if code not in reported]

    def flags(self) -> Mapping[str, Mapping[str, str]]:
        """Return every flag that an analyst should see, by model."""
        return {self.name: self.result.flags}

    def estimates(self) -> dict[str, float]:
        """Return one value of each parameter: its estimate, or its posterior mean."""
        return {p.name: float(p.values.mean()) for p in self.result.model.parameters(self.result.points)}

    def options(self) -> dict[str, Any]:
        """Return the keywords that the result was made with, other than defaults and the seed."""
        return {}

    def code(self, writer: Writer) -> str:
        """Return the Python call that gives the result from ``data``."""
        writer.gaps.append("The model cannot be written out; put it in place of the dots.")
        return "..."

    def printed(self, questions: Request, options: Mapping[str, Any]) -> Printed:
        """Return what the command line shows, given the ``options`` that were set. Doubts are warned of."""
        warn_of(self.result.flags)
        record = {"method": self.result.method, "flags": as_record(self.result.flags)}
        return Printed([self.method], record, pd.DataFrame())


def _against_data(result: Result, failures: int) -> Finding:
    """State the check for misfit. It is run here too, as a refit or an older file has not had it."""
    if "prior_conflict" in result.flags:
        return Finding("remark", "Fit", "It cannot be judged while a prior contradicts the data.", UNTESTED)
    flag = result.flags.get("misfit")
    if not flag and result.method in ("ml", "posterior"):  # only `estimate` gives others, and it has checked
        flag = misfit(result.model, flat(result.points))
    if flag:
        return finding_of("misfit", flag)
    if failures < _FEWEST_FAILURES:
        return Finding(
            "remark", "Fit", f"With so few failures ({failures}), a wrong model may not show.", UNTESTED
        )
    text = "Over each stretch of time, and at each level of any covariate, about as many failed as expected."
    return Finding("fine", "Fit", text)


def _proportional_hazards(result: Result) -> Finding:
    """Test that each hazard ratio is constant in time, if the data allow it."""
    topic = "Proportional hazards"
    try:
        found = schoenfeld(result.model, flat(result.points).mean(axis=0))
    except ValueError:
        return Finding("remark", topic, "The assumption was not tested on these data.")
    tests = {name: p for name, p in zip(found.names, found.p_values) if name in found.constant}
    if changing := [f"{name} (p = {p:.2g})" for name, p in tests.items() if p < 0.05 / len(tests)]:
        return Finding("doubt", topic, f"The hazard ratio changes with time: {listing(changing)}.")
    return Finding("fine", topic, "No hazard ratio shows a trend in time.")


def without_remarks(flags: Mapping[str, str]) -> dict[str, str]:
    """Return the flags that put the answers in doubt."""
    return {code: flag for code, flag in flags.items() if as_flag(code, flag).severity == "doubt"}


def as_record(flags: Mapping[str, str]) -> dict[str, str]:
    """Return flags for JSON, in the words of the current front end."""
    return {code: spelled(flag) for code, flag in flags.items()}


def warn_of(flags: Mapping[str, str], model: str = "") -> None:
    """Warn of some flags. Each is given the name of any ``model`` that it does not mention."""
    for code, text in as_record(flags).items():
        named = f"{model} failed: {text}" if model and code == "failed" else text
        warn(Flag(code, named if model in named else f"{model}: {named}"))
