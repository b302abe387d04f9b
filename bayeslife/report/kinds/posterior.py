"""A posterior from our sampler as it is shown, with its checks."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from ..._text import listing
from ...bayes.fit import Fit
from ...bayes.posterior import Posterior
from ...bayes.predictive import by_stratum, check
from ...bayes.priors.elicitation import resolve
from ...bayes.priors.prior import OTHER, described
from ...flags import Finding, finding_of
from ...model.schemes import Scheme
from ...model.schemes.observations import rows_of_observations
from ...queries.lifetimes import observed
from ...queries.methods import result_of
from ...studies.candidates import FitCandidate
from ...studies.comparison.ranking import bayesian_row, flags_of
from ...studies.sensitivity import power_scaling, study
from ..figures import Plot
from ..questions import Request
from ..spelling import Writer
from ..tables import Section
from ..view import Printed, View, as_record, warn_of, without_remarks
from .estimate import FamilyView, criteria_line, estimate_record, optimum_check

_MOST_UNITS = 20_000  # beyond this, replicating the sample takes too long
_MOST_LEVELS = 6


def _sampling(posterior: Posterior) -> Finding:
    if not posterior.converged:
        return finding_of("not_converged", mixing=posterior.mixing)
    text = f"The computation converged: its chains agree and are long enough ({posterior.mixing})."
    return Finding("fine", "Sampling", text)


def _priors(fit: Fit) -> Finding:
    if not fit.data.n_failures:
        return finding_of("prior_dominates", failures=0)
    power = study.sensitivity(fit, progressbar=False).power
    moved = list(power.index[power["prior"].notna() & (power["diagnosis"] != power_scaling.FINE)])
    if fit.prior_dominates:
        lives = [name for name in moved if name.startswith(("B10", "median"))]
        return finding_of("prior_dominates", failures=fit.data.n_failures, lives=lives)
    change = "change in the weight of the priors"
    if moved:
        text = f"A {change} moves {listing(moved)}. Check that they say what you believe."
        return Finding("remark", "Priors", text)
    return Finding("fine", "Priors", f"The data decide: a {change} hardly moves the result.")


def _influence(fit: Fit, scheme: Scheme) -> Finding:
    loo, lines = fit.loo(), fit.data._lines
    if not loo.warning:
        return Finding("fine", "Influence", "No single observation sways the fit (every Pareto k is low).")
    high: Any = [] if loo.pareto_k is None else loo.pareto_k.values > loo.good_k
    rows = np.unique(rows_of_observations(scheme)[high])
    places = [f"row {i + 1} (from 1)" if lines is None else f"line {lines[i]} of the file" for i in rows]
    return finding_of("pareto_k", places=places)


def _extreme(p: pd.Series) -> list[str]:
    return list(p.index[(p < 0.01) | (p > 0.99)])


def _predictive(fit: Fit, covariates: Mapping[str, pd.Series]) -> Finding:
    if fit.data.n_observations > _MOST_UNITS or not fit.data.n_failures:
        text = "The fit was not tested against simulated samples; judge it by the plots."
        return Finding("remark", "Fit", text)
    factors = [name for name, column in covariates.items() if column.nunique() <= _MOST_LEVELS]
    replicated = fit.posterior_predictive(1000 if factors else 400, random_seed=0)
    missed = _extreme(check(replicated, 0.95)["p"])
    for name in factors:  # a regression can fit the pooled sample and miss every arm
        for label, part in by_stratum(replicated, result_of(fit).model, name).items():
            p = check(part, 0.95)["p"].filter(["failures", "median time"])
            missed += [f"{what} at {name} = {label}" for what in _extreme(p)]
    samples = "Samples simulated from the model"
    if missed:
        text = f"{samples} differ from the data in: {'; '.join(missed)}. Another model may suit."
        return Finding("doubt", "Fit", text)
    return Finding("fine", "Fit", f"{samples} resemble the data in their extremes and quartiles.")


def posterior_checks(view: View) -> list[Finding]:
    """Check the chains, the priors, single observations and the replicates, whatever drew the posterior."""
    fit, scheme = view.public, observed(view.result.model)
    found = [_sampling(result_of(fit)), _priors(fit), _influence(fit, scheme)]
    return found if "prior_conflict" in fit.flags else [*found, _predictive(fit, view.inputs.covariates)]


def posterior_criteria(fit: Fit) -> str:
    loo, waic, dic = fit.loo(), fit.waic(), fit.dic()
    return (
        f"From the posterior: elpd (LOO) {loo.elpd:.2f} with standard error {loo.se:.2f}, WAIC "
        f"{-2 * waic.elpd:.2f}, DIC {dic.dic:.2f}."
    )


class PosteriorView(FamilyView):
    """The view of a `Fit`."""

    public: Fit
    result: Posterior

    def __init__(self, fit: Fit) -> None:
        super().__init__(fit, fit.notes)
        self.seed, self.priors, self.posteriors = fit.random_seed, fit.priors, {"": self}
        self.candidate = FitCandidate(fit)
        self.ratio_priors = {n: described(fit.priors[n], kind) for n, kind in fit.ratios()["effect"].items()}

    def parameters(self, level: float) -> Section:
        fit, columns, criteria = self.public, {}, []
        if fit.mle:
            columns["Maximum likelihood"] = pd.Series(fit.mle.params)
            criteria.append(criteria_line("By maximum likelihood", fit.mle))
        return self.parameters_with(level, columns, [*criteria, posterior_criteria(fit)])

    def plots(self, questions: Request) -> list[Plot]:
        predictive = Plot("predictive", self.public, {"by": "auto"} if self.formula else {})
        return [*super().plots(questions), predictive]

    def checks(self) -> list[Finding]:
        fit, found = self.public, posterior_checks(self)
        if fit.mle:
            found.append(optimum_check(fit.mle, beside_posterior=True))
        elif self.result.maximum is not None:
            text = "There is no maximum-likelihood estimate for these data. The posterior does not need one."
            found.append(Finding("remark", "Optimum", text))
        return found + super().checks()

    def flags(self) -> Mapping[str, Mapping[str, str]]:
        bayesian_row(self.candidate)  # the criteria add their flags
        return {self.name: without_remarks(flags_of(self.candidate))}  # they matter only to a ranking

    def options(self) -> dict[str, Any]:
        stated = {name: prior for name, prior in self.priors.items() if not prior.is_default}
        if all(prior.kind != OTHER for prior in stated.values()):
            # A default is written out too, if it would not come out the same.
            again = resolve(self.likelihood.scaling, stated)
            stated = {name: p for name, p in self.priors.items() if name in stated or p != again[name]}
        options: dict[str, Any] = {"priors": stated} if stated else {}
        for field in fields(self.result.settings):
            value = getattr(self.result.settings, field.name)
            if value != field.default and field.name not in ("cores", "progressbar"):
                options[field.name] = value
        return options

    def code(self, writer: Writer) -> str:
        options = self.options() | {"random_seed": self.seed}
        return writer.fitting("bl.fit", writer.family(self.public.family), self.design, options)

    def printed(self, questions: Request, options: Mapping[str, Any]) -> Printed:
        fit, interval = self.public, self.inference.interval(questions)
        row = bayesian_row(self.candidate)
        summary = fit.summary(interval.level, side=interval.side, hdi=interval.method == "hdi")
        if scoring := {name: options[name] for name in ("exact", "by") if name in options}:
            loo = fit.loo(**scoring)
            row |= {"elpd_loo": loo.elpd, "se": loo.se, "p_loo": loo.p}
        last = ["elpd_loo {elpd_loo:.2f} (se {se:.2f}), WAIC {waic:.2f}, DIC {dic:.2f}.".format(**row)]
        if fit.mle:
            last.append(f"By maximum likelihood: -2logL {fit.mle.m2ll:.3f}, AIC {fit.mle.aic:.3f}.")
        flags = as_record(flags_of(self.candidate))
        warn_of(doubts := without_remarks(flags))
        last += [text for code, text in flags.items() if code not in doubts]
        if "evidence" in options:
            evidence = fit.evidence()
            row |= {"log_evidence": evidence.log_evidence, "evidence_se": evidence.se}
            last.append(f"Log evidence {evidence.log_evidence:.2f} (se {evidence.se:.2f}).")
        record = {"family": self.name, "method": self.result.method, "params": self.estimates(), **row}
        record |= {
            "summary": summary.rename_axis("quantity"),
            "ratios": fit.ratios(interval.level).rename_axis("quantity"),
            "priors": {name: str(prior) for name, prior in self.priors.items()},
            "mle": fit.mle and estimate_record(fit.mle),
            "unit_dependent": fit.unit_dependent,
            "seed": self.seed,
            "flags": flags,
        }
        own, line = fit._parts(summary, interval.level), " ".join([*last, f"Seed {self.seed}."])
        return Printed([own.title, *own.tables, *own.remarks, line], record, record["summary"])
