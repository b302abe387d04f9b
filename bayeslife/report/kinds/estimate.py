"""A point estimate as it is shown, and what it shares with a posterior of the same family."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataError
from ..._text import interval_labels
from ...classical.answers import with_bounds_named
from ...classical.estimate import Estimate
from ...classical.hypothesis_tests.goodness_of_fit import GoodnessOfFit
from ...classical.point_estimate import PointEstimate
from ...data.containers import Lifetimes
from ...flags import Finding, finding_of, warn
from ...model.prediction import notes, with_roles
from ...protocols import Answer
from ...queries.methods import result_of
from ...queries.ratios import ratios_from
from ..questions import Inputs, Request
from ..spelling import Writer
from ..tables import Section, centre, ranges, tabulate
from ..view import Printed, View, as_record

NEVER_COMPRESSED = 128  # rows
_MOST_TESTED = 2_000
_RECORDED = ("params", "se", "loglik", "m2ll", "aic", "aicc", "bic", "hqic", "status")
_HEADINGS = {"estimate": "Estimate", "se": "Standard error", "median": "Median", "mean": "Mean", "sd": "SD"}


class FamilyView(View):
    """One family that was fitted through a `Likelihood`."""

    def __init__(self, public: Any, notes_on_priors: Sequence[str] = ()) -> None:
        result = result_of(public)
        super().__init__(public, result, public.family.name)
        self.likelihood = result.likelihood
        self.design, self.formula = self.likelihood.design, public.formula
        self.groupings = {term.name: term.grouping.labels for term in self.likelihood.scaling.groups}
        self.inputs, self.notes = Inputs.of(self.design), [*notes(self.likelihood), *notes_on_priors]

    def parameters_with(self, level: float, columns: Mapping[str, pd.Series], criteria: list[str]) -> Section:
        """Tabulate the parameters with further ``columns``, and after the ``criteria`` any ratios."""
        summary, interval = self.public.summary(level), f"{100 * level:g}% interval"
        frame = parameter_frame(summary, level)
        if "role" in (roles := with_roles(summary, self.likelihood.scaling)):
            frame.insert(0, "Role", roles["role"])
        parts: Section = [tabulate(frame.assign(**columns).rename_axis(self.name)), *criteria]
        if len(ratios := self.public.ratios(level)):
            cells = {"Effect": ratios["effect"], "Ratio": centre(ratios), interval: ranges(ratios)}
            caption = (
                "The factor for one more unit of a term, or for a level against the first. A time ratio "
                "multiplies every life; a hazard or an odds ratio above 1 means earlier failure."
            )
            parts.append(tabulate(pd.DataFrame(cells).rename_axis("Term"), caption))
        return parts

    def findings(self) -> list[Finding]:
        found = super().findings() + [Finding("remark", "Model", note) for note in self.notes]
        if self.public.compression:
            found.append(Finding("remark", "Large sample", str(self.public.compression)))
        return found


def parameter_frame(summary: pd.DataFrame, level: float) -> pd.DataFrame:
    """Return a summary of parameters with headings for readers, and each interval in words."""
    frame = summary[[name for name in _HEADINGS if name in summary]].rename(columns=_HEADINGS)
    frame[f"{100 * level:g}% interval"] = ranges(summary[[centre(summary).name, *interval_labels(level)]])
    return frame


def criteria_line(lead: str, estimate: Estimate) -> str:
    return f"{lead}: \u22122 log L {estimate.m2ll:.3f}, AIC {estimate.aic:.3f}, BIC {estimate.bic:.3f}."


def estimate_record(estimate: Estimate) -> dict[str, Any]:
    """Return an estimate's parameters and criteria, for JSON."""
    return {name: getattr(estimate, name) for name in _RECORDED}


def optimum_check(estimate: Estimate, beside_posterior: bool = False) -> Finding:
    if estimate.status == "interior":
        return Finding("fine", "Optimum", "The best-fitting parameters are well defined.")
    return finding_of(estimate.status, beside_posterior=beside_posterior)


def _goodness(estimate: Estimate) -> list[Finding]:
    try:
        gof = (
            estimate.gof(199) if estimate.n <= _MOST_TESTED and isinstance(estimate.data, Lifetimes) else None
        )
    except DataError:  # covariates and the like have no such test
        return []
    if not isinstance(gof, GoodnessOfFit) or np.isnan(p := gof.a2_p_bootstrap):
        return []
    test = f"than chance explains (Anderson-Darling, p = {p:.2g} by a bootstrap of 199 samples)"
    if p < 0.05:
        return [Finding("doubt", "Fit", f"The data depart from this family by more {test}.")]
    return [Finding("fine", "Fit", f"The data depart from this family by no more {test}.")]


class EstimateView(FamilyView):
    """The view of an `Estimate`."""

    public: Estimate
    result: PointEstimate

    def parameters(self, level: float) -> Section:
        return self.parameters_with(level, {}, [criteria_line("At the estimate", self.public)])

    def dependence(self, answer: Answer, level: float) -> pd.DataFrame:
        return pd.DataFrame({"Estimate": answer.band(None).centre})  # bounds would take long

    def checks(self) -> list[Finding]:
        estimate, failures = self.public, self.public.data.n_failures
        found = [optimum_check(estimate), *_goodness(estimate)]
        if failures < 10 * estimate.k and estimate.status == "interior":
            text = f"There are few failures ({failures}), so these large-sample intervals may be too narrow."
            found.append(Finding("remark", "Sample size", text))
        return found + super().checks()

    def code(self, writer: Writer) -> str:
        estimate = self.public
        options: dict[str, Any] = {"method": estimate.method}
        if estimate.compression is None and len(estimate.data) > NEVER_COMPRESSED and estimate.method == "ml":
            options["compress"] = False
        return writer.fitting("bl.estimate", writer.family(estimate.family), self.design, options)

    def printed(self, questions: Request, options: Mapping[str, Any]) -> Printed:
        estimate, interval, seed = self.public, self.inference.interval(questions), options.get("seed", 0)
        interval = replace(interval, method=interval.method or "wald")  # as in ``confint``
        ends, flags = self.result.intervals(replace(interval, random_seed=seed))
        warn(flags)
        ends = with_bounds_named(ends.set_axis(["lower", "upper"], axis=1), interval)
        summary = pd.DataFrame({"estimate": estimate.params, "se": estimate.se}).join(ends)
        table, own = summary.rename_axis("quantity"), estimate._parts(summary)
        ratios = ratios_from(table, self.likelihood.scaling, ["estimate", *ends.columns])
        record = {"family": self.name, "method": estimate.method, **estimate_record(estimate)}
        record |= {"n": estimate.n, "k": estimate.k, "unit_dependent": estimate.unit_dependent}
        record |= {"summary": table, "ratios": ratios, "summary_interval": interval.method}
        record["interval"] = questions.interval or ("profile" if estimate.method == "ml" else "wald")
        record["flags"] = as_record(estimate.flags)
        kind = [] if interval.method == "wald" else [f"The parameters have {interval.method} intervals."]
        parts = [own.title, *own.tables, *kind, *own.remarks]
        if "gof" in options:
            gof = estimate.gof(random_seed=seed)
            parts += [gof.table, *gof._parts().remarks]
            record["gof"] = {k: vars(v) if isinstance(v, GoodnessOfFit) else v for k, v in vars(gof).items()}
        return Printed(parts, record, table)
