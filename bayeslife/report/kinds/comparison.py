"""A comparison as it is shown: its ranking, and then its best model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from ..._text import listing
from ...flags import Finding, spelled
from ...queries.methods import result_of
from ...studies.comparison.result import Comparison, ranking_of
from ...studies.comparison.scoring import evidence_finding
from ..answers import life_table
from ..figures import Plot
from ..questions import Inference, Inputs, Request
from ..spelling import Writer, block, call
from ..tables import Section, centre, number, ranges, tabulate
from ..view import Printed, View, as_record, warn_of
from .estimate import NEVER_COMPRESSED

_RIVALS = 8
_AT_MAXIMUM = {"k": "k", "m2ll": "\u22122 log L", "aic": "AIC"}
_BAYESIAN = {"elpd_loo": "elpd (LOO)", "elpd_diff": "Gap", "dse": "Gap's SE", "weight": "Stacking"}
_BAYESIAN |= {"pseudo_bma": "Pseudo-BMA+", "waic": "WAIC", "dic": "DIC", **_AT_MAXIMUM, "bic": "BIC"}
_CLASSICAL = _AT_MAXIMUM | {"delta_aic": "Gap", "aic_weight": "Weight"}
_CLASSICAL |= {"aicc": "AICc", "bic": "BIC", "hqic": "HQIC"}
_EVIDENCE = {"log_evidence": "Log evidence", "log_bf": "Log Bayes factor"}
_EVIDENCE |= {"log_bf_half": "Priors half as wide", "log_bf_twice": "Twice as wide"}
_ON_ELPD = (
    "elpd says how well a model predicts observations that it has not seen; higher is better. A gap under 4, "
    "or under twice its standard error (SE), decides nothing. Stacking gives the mixture that predicts best; "
    "answers are averaged by pseudo-BMA+, which keeps the doubt about the model. For WAIC, DIC, AIC and BIC, "
    "lower is better."
)
_ON_AIC = (
    "Lower is better for every criterion, and a gap in AIC under 2 decides nothing. The weights are Akaike's."
)


class ComparisonView(View):
    """The view of a `Comparison`, given those of its ``models``.

    Posteriors answer by their average, and estimates by the best one. If no model was ranked, there is no
    ``result``.
    """

    public: Comparison

    def __init__(self, comparison: Comparison, models: Mapping[str, View]) -> None:
        self.public, self.models, self.table = comparison, models, comparison.table
        self.data, self.unit, self.formula = comparison.data, comparison.data.unit, comparison.formula
        self.design = ranking_of(comparison).design
        self.verdict, self.best = comparison.verdict, comparison.best or ""
        self.can_answer, self.title = bool(self.best), "Comparison of lifetime models"
        self.leader = models[self.best] if self.can_answer else self
        self.inputs = Inputs.of(self.design)
        for model in models.values():
            self.inputs.covariates.update(model.inputs.covariates)
            self.inputs.groups.update(model.inputs.groups)
        ranked = f"{len(self.table)} {'family' if len(self.table) == 1 else 'families'} ranked by"
        if comparison.bayesian:
            self.posteriors, self.seed = models, comparison.random_seed
            self.method, self.inference = f"{ranked} Bayesian cross-validation", Inference.of("posterior")
            self.basis = "averaged over the models by their pseudo-BMA+ weights"
        else:
            self.method, self.inference = f"{ranked} maximum likelihood", Inference.of("ml")
            self.basis, self.source = f"under {self.best}", f"result.estimates[{self.best!r}]"
        if self.can_answer:
            self.result = result_of(comparison) if comparison.bayesian else self.leader.result

    def ranking(self) -> Section:
        shown, guide = (_BAYESIAN, _ON_ELPD) if self.public.bayesian else (_CLASSICAL, _ON_AIC)
        table = self.table
        frame = table.filter(["model"]).rename(columns=str.title).rename_axis("Family")
        for name, label in shown.items():
            digits = 0 if name == "k" else 3 if name in ("m2ll", "aic", "aicc", "bic", "hqic") else 2
            frame[label] = [number(v) if pd.isna(v) else f"{v + 0.0:.{digits}f}" for v in table[name]]
        caption = f"{guide} k counts the parameters. Flags are explained under Diagnostics."
        parts: Section = [self.verdict, tabulate(frame.assign(Flags=table["flags"]), caption)]
        parts += [f"{name}: {reason}" for name, reason in table["reason"].items() if reason]
        if "log_bf" in table:
            evidence = table[list(_EVIDENCE)].rename(columns=_EVIDENCE).rename_axis("Model")
            parts += [evidence_finding(table), tabulate(evidence)]
        return parts

    def by_model(self, questions: Request) -> Section:
        if len(self.table) < 2 or not questions.lives:
            return []
        rows, whom, asked = {}, [], replace(questions, lives=questions.lives[:4], times=())
        for name, model in list(self.models.items())[:_RIVALS]:
            own = life_table(
                model, asked if model.inputs.covariates else replace(asked, covariates=None, use=None)
            )
            whom.append(own.index[0][0])
            own = own.loc[whom[-1]]
            rows[name] = centre(own).map(number) + [f" ({span})" for span in ranges(own, asked.side)]
        caption = "The leading models one by one" + (f", for: {whom[0]}" if whom[0] else "")
        frame = pd.DataFrame(rows).T.rename_axis("Model")
        return [tabulate(frame, f"{caption}. Where they disagree, the choice of model matters.")]

    def plots(self, questions: Request) -> list[Plot]:
        if not self.can_answer:
            return []
        plots = [plot._replace(whose=f"{plot.whose}, {self.best}") for plot in self.leader.plots(questions)]
        if len(self.table) < 2:
            return plots
        leading = Plot("survival", self.public, {"level": questions.level}, ", the leading models")
        return [Plot("comparison", self.public, {}), leading, *plots]

    def findings(self) -> list[Finding]:
        own = self.leader.findings() if self.can_answer else []
        found = [finding._replace(topic=f"{finding.topic} ({self.best})") for finding in own]
        if unranked := listing(list(self.table.index.drop(ranking_of(self.public).gaps.index))):
            text = f"Could not be ranked: {unranked}. The reasons are below."
            found.append(Finding("remark" if self.can_answer else "doubt", "Candidates", text))
        rivals = {name: fit.result.flags for name, fit in self.posteriors.items() if name != self.best}
        if shaky := [name for name, flags in rivals.items() if flags.keys() & {"not_converged", "pareto_k"}]:
            text = f"The score of {listing(shaky)} is unreliable, so the order and the weights may be wrong."
            found.append(Finding("doubt", "Ranking", text))
        return found

    def flags(self) -> Mapping[str, Mapping[str, str]]:
        return {name: self.public.warnings[name] for name in self.table.index}

    def _scoring(self) -> dict[str, Any]:
        """Return the options that say how posteriors were scored."""
        if (scoring := ranking_of(self.public).scoring) is None:
            return {}
        options = {"exact": scoring.exact, "by": scoring.groups is not None and scoring.groups.tolist()}
        options["bayes_factors"] = "log_bf" in self.table
        return {name: value for name, value in options.items() if value} | {"random_seed": self.seed}

    def options(self) -> dict[str, Any]:
        if not self.public.bayesian:
            is_compressed = any(estimate.compression for estimate in self.public.estimates.values())
            is_exact = len(self.public.data) > NEVER_COMPRESSED and not is_compressed
            return {"bayesian": False} | ({"compress": False} if is_exact else {})
        each = {name: fit.options() for name, fit in self.posteriors.items()}
        priors = {name: options.pop("priors") for name, options in each.items() if "priors" in options}
        return ({"priors": priors} if priors else {}) | next(iter(each.values()), {}) | self._scoring()

    def code(self, writer: Writer) -> str:
        if "model" in self.table:  # of results that existed already
            entries = []
            for i, (name, model) in enumerate(self.models.items(), 1):
                writer.suffix = f"_{i}"
                entries.append(f"{name!r}: {model.code(writer)}")
            return call("bl.compare", [block("{", entries, "}"), *writer.keywords(self._scoring())])
        codes = {name: writer.family(family) for name, family in self.public.families.items()}
        listed = f"[{', '.join(codes.values())}]"
        if any(name != family.name for name, family in self.public.families.items()):
            listed = "{" + ", ".join(f"{name!r}: {code}" for name, code in codes.items()) + "}"
        return writer.fitting("bl.compare", listed, self.design, self.options())

    def printed(self, questions: Request, options: Mapping[str, Any]) -> Printed:
        comparison, own = self.public, self.public._parts()
        for name, flags in ranking_of(comparison).doubts.items():
            warn_of(flags, name)
        reasons = {str(f): spelled(f) for flags in comparison.warnings.values() for f in flags.values()}
        table = self.table.assign(reason=[reasons.get(text, text) for text in self.table["reason"]])
        record: dict[str, Any] = {"method": "posterior" if comparison.bayesian else "ml"}
        record |= {"best": comparison.best, "verdict": self.verdict, "table": table}
        record["flags"] = {name: as_record(flags) for name, flags in comparison.warnings.items()}
        record["params"] = {name: model.estimates() for name, model in self.models.items()}
        not_warned_of = [line for line in own.warnings if not line.startswith("Warning: ")]
        parts, basis = [own.title, *own.tables, *own.remarks, *not_warned_of], f" {self.basis}"
        if comparison.bayesian:
            record["seed"], basis = self.seed, ", averaged by pseudo-BMA+ weight"
            parts.append(f"Seed {self.seed}.")
        if "paper" in options:
            from ...studies.comparison.paper_table import paper_table

            paper = paper_table(comparison, level=questions.level)
            record["paper"] = paper.to_latex() if options["paper"] == "latex" else paper.to_markdown()
        return Printed(parts, record, table, basis, record.get("paper", ""))
