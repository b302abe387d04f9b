"""The words and the tables of the page. A section is a list of paragraphs and `Table`s, all plain text."""

from dataclasses import replace
from operator import methodcaller
from typing import Any

import numpy as np
import pandas as pd

from .._text import interval_labels, listing
from ..classical.estimate import Estimate
from ..data.descriptive import describe
from ..model.prediction import with_roles
from ..studies.comparison import bayes_factors
from ..studies.comparison.result import Comparison
from .answers import MOST_GROUPS, Answer, centre, life_table
from .opening import basis
from .questions import Model, Questions, Result, design_of, models_of
from .tables import kind_of_bounds, number, percent, ranges, tabulate, with_bounds

_RIVALS = 8
_BAYESIAN = {
    **{"elpd_loo": "elpd (LOO)", "elpd_diff": "Gap", "dse": "Gap's SE", "weight": "Stacking"},
    **{
        "pseudo_bma": "Pseudo-BMA+",
        "waic": "WAIC",
        "dic": "DIC",
        "k": "k",
        "m2ll": "\u22122 log L",
        "aic": "AIC",
        "bic": "BIC",
    },
}
_CLASSICAL = {
    **{"k": "k", "m2ll": "\u22122 log L", "aic": "AIC", "delta_aic": "Gap", "aic_weight": "Weight"},
    **{"aicc": "AICc", "bic": "BIC", "hqic": "HQIC"},
}
_DEPENDENCE = {
    "kendall_tau": "Kendall's tau",
    "tie_probability": "Both fail together",
    "first_probability": "Member 1 fails first",
}


def data(result: Result) -> list[Any]:
    """Describe the sample and where it came from."""
    sample = result.data
    design = design_of(result)
    parts: list[Any] = [f"{sample}{f', in {sample.unit}' if sample.unit else '; the unit is not stated'}."]
    if sample.source:
        parts.append(f"Source: {sample.source}")
    if sample.notes:
        parts.append(" ".join(sample.notes))
    for columns in design.columns if design else ():
        effect = "stretch or shrink time" if columns.target == "time" else f"act on the {columns.target}"
        parts.append(f"Covariates {effect}, by the formula {columns.encoding.formula}.")
    for labels in (grouping.labels for grouping in design.groupings) if design else ():
        parts.append(f"There are {len(labels)} partially pooled groups: {listing(labels, 20)}.")
    shown = {"n": "Units", "failures": "Failed", "censored": "Censored", "min": "Shortest", "25%": "25%"}
    shown |= {"median": "Median", "75%": "75%", "max": "Longest", "mean": "Mean", "sd": "SD"}
    summary = describe(sample).loc[list(shown)].T.rename(columns=shown)
    summary = summary.rename({"time": "Time", "time1": "Member 1", "time2": "Member 2"}).rename_axis("")
    caption = "Quartiles and moments allow for censoring, and are missing where too few have failed."
    return [*parts, tabulate(summary, "" if sample.is_complete else caption)]


def priors(result: Result, level: float) -> list[Any]:
    """List the priors, each with the range that it expects."""
    fits = (
        result.fits
        if isinstance(result, Comparison)
        else {}
        if isinstance(result, Estimate)
        else {"": result}
    )
    rows, tails = {}, [0.5 - level / 2, 0.5 + level / 2]
    for family, fit in fits.items():
        for name, prior in fit.priors.items():
            try:
                span = " to ".join(
                    number(float(f"{end:.2g}")) for end in np.quantile(prior.rvs(200_000, 0), tails)
                )
            except ValueError:  # improper, or a PyMC graph that a saved fit could not keep
                span = number(np.nan)
            rows[family, name] = [str(prior), "default" if prior.is_default else "stated", span]
    if not rows:
        return []
    columns = ["Prior", "Origin", f"Central {100 * level:g}%, roughly"]
    frame = pd.DataFrame(
        rows.values(), pd.MultiIndex.from_tuples(rows, names=["Family", "Quantity"]), columns
    )
    about = "What was assumed before the data. A default is weak: it only rules out extreme values."
    return [about, tabulate(frame if isinstance(result, Comparison) else frame.droplevel(0))]


def ranking(result: Result) -> list[Any]:
    """Tabulate a comparison, and say how to read it."""
    if not isinstance(result, Comparison):
        return []
    table, shown = result.table, _BAYESIAN if result.bayesian else _CLASSICAL
    frame = pd.DataFrame(index=table.index.rename("Family"))
    if "model" in table:
        frame["Model"] = table["model"]
    for name, label in shown.items():
        digits = 0 if name == "k" else 3 if name in ("m2ll", "aic", "aicc", "bic", "hqic") else 2
        frame[label] = [number(v) if pd.isna(v) else f"{v + 0.0:.{digits}f}" for v in table[name]]
    frame["Flags"] = table["flags"]
    guide = (
        "elpd says how well a model predicts observations that it has not seen; higher is better. A gap "
        "under 4, or under twice its standard error (SE), decides nothing. Stacking gives the mixture that "
        "predicts best; answers are averaged by pseudo-BMA+, which keeps the doubt about the model. For "
        "WAIC, DIC, AIC and BIC, lower is better."
        if result.bayesian
        else (
            "Lower is better for every criterion, and a gap in AIC under 2 decides nothing. The "
            "weights are Akaike's."
        )
    )
    caption = f"{guide} k counts the parameters. Flags are explained under Diagnostics."
    missing = [f"{name}: {reason}" for name, reason in table["reason"].items() if reason]
    return [result.verdict, tabulate(frame, caption), *missing, *_evidence(table)]


def _evidence(table: pd.DataFrame) -> list[Any]:
    if "log_bf" not in table:
        return []
    names = {"log_evidence": "Log evidence", "log_bf": "Log Bayes factor"}
    names |= {"log_bf_half": "Priors half as wide", "log_bf_twice": "Twice as wide"}
    return [
        bayes_factors.finding(table),
        tabulate(table[list(names)].rename(columns=names).rename_axis("Model")),
    ]


def parameters(model: Model | None, level: float) -> list[Any]:
    """Tabulate the parameters of one fit or estimate."""
    if model is None:
        return []
    summary, mle = model.summary(level), model if isinstance(model, Estimate) else model.mle
    names = {"estimate": "Estimate", "se": "Standard error", "median": "Median", "mean": "Mean", "sd": "SD"}
    frame = summary[[name for name in names if name in summary]].rename(columns=names)
    frame[f"{100 * level:g}% interval"] = ranges(summary[[centre(summary).name, *interval_labels(level)]])
    if "role" in (roles := with_roles(summary, model._likelihood.scaling)):
        frame.insert(0, "Role", roles["role"])
    if mle is not model and mle:
        frame["Maximum likelihood"] = pd.Series(mle.params)
    parts: list[Any] = [tabulate(frame.rename_axis(model.family.name))]
    if mle:
        lead = "At the estimate" if mle is model else "By maximum likelihood"
        parts.append(f"{lead}: \u22122 log L {mle.m2ll:.3f}, AIC {mle.aic:.3f}, BIC {mle.bic:.3f}.")
    if not isinstance(model, Estimate):
        loo, waic, dic = model.loo(), model.waic(), model.dic()
        parts.append(
            f"From the posterior: elpd (LOO) {loo.elpd:.2f} with standard error {loo.se:.2f}, WAIC "
            f"{-2 * waic.elpd:.2f}, DIC {dic.dic:.2f}."
        )
    if len(ratios := model.ratios(level)):
        frame = pd.DataFrame({"Effect": ratios["effect"], "Ratio": centre(ratios)})
        frame[f"{100 * level:g}% interval"] = ranges(ratios)
        caption = (
            "The factor for one more unit of a term, or for a level against the first. A time ratio "
            "multiplies every life; a hazard or an odds ratio above 1 means earlier failure."
        )
        parts.append(tabulate(frame.rename_axis("Term"), caption))
    return parts


def lives(result: Result, table: pd.DataFrame, questions: Questions) -> list[Any]:
    """Tabulate B-lives and survival; for a comparison, also model by model."""
    if table.empty:
        return []
    unit, quantities = f", in {result.data.unit}" * bool(result.data.unit), table.index.get_level_values(1)
    parts: list[Any] = [
        f"A B-life is the time by which a share of units has failed{unit}. These figures are {basis(result)}."
    ]
    for letter, heading, show in (("B", "Life", number), ("S", "Survival to", percent)):
        if len(part := table[quantities.str.startswith(letter)]):
            frame = with_bounds(part, result, questions, show).rename_axis(["For", heading])
            frame = frame if letter == "B" else frame.rename(lambda name: name[2:-1], level=1)
            parts.append(tabulate(frame if table.index[0][0] else frame.droplevel(0)))
    design = design_of(result)
    if design and any(len(grouping.labels) > MOST_GROUPS for grouping in design.groupings):
        parts.append(f"With over {MOST_GROUPS} groups, single groups appear only among the parameters.")
    if isinstance(result, Comparison) and len(result.table) > 1 and questions.lives:
        parts.append(_one_by_one(result, replace(questions, lives=questions.lives[:4], times=())))
    return parts


def _one_by_one(comparison: Comparison, questions: Questions) -> Any:
    rows, subjects = {}, []
    for name, model in list(models_of(comparison).items())[:_RIVALS]:
        own = life_table(model, questions if model.formula else replace(questions, covariates=None, use=None))
        subjects.append(own.index[0][0])
        own = own.loc[subjects[-1]]
        spans = ranges(own, questions.side)
        rows[name] = {q: f"{number(value)} ({span})" for q, value, span in zip(own.index, centre(own), spans)}
    caption = "The leading models one by one" + f", for: {subjects[0]}" * bool(subjects[0])
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("Model")
    return tabulate(frame, f"{caption}. Where they disagree, the choice of model matters.")


def further(result: Result, answers: list[Answer], questions: Questions) -> list[Any]:
    """Tabulate incidence, contrasts, acceleration, replacement and test plans."""
    parts: list[Any] = []
    for answer in answers:
        frame, show = answer.table, percent if answer.key in ("incidence", "passing") else number
        frame = (
            frame.rename(columns=_heading)
            if answer.key == "replacement"
            else with_bounds(frame, result, questions, show)
        )
        parts += [answer.about, tabulate(frame.rename_axis([_heading(name) for name in frame.index.names]))]
    return parts


def _heading(name: Any) -> str:
    return str(name or "").replace("_", " ").capitalize()


def dependence(model: Model | None, level: float) -> list[Any]:
    """Say how the members of a pair go together."""
    if model is None:
        return []
    if isinstance(model, Estimate):
        frame = pd.DataFrame(
            {"Estimate": {label: float(getattr(model.law, name)()) for name, label in _DEPENDENCE.items()}}
        )
    else:
        from ..bayes.summaries import summarize

        summary = pd.concat(summarize(model.derive(methodcaller(name)), level) for name in _DEPENDENCE)
        columns = {
            "Posterior median": summary["median"].to_numpy(),
            kind_of_bounds(model, Questions(level=level)): ranges(summary),
        }
        frame = pd.DataFrame(columns, list(_DEPENDENCE.values()))
    caption = (
        "Kendall's tau is 0 for independent members and 1 for identical ones. The others are probabilities."
    )
    return [tabulate(frame.rename_axis(f"Dependence under {model.family.name}"), caption)]
