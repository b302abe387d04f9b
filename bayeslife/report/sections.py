"""The words and the tables of the page. A section is a list of paragraphs and `Table`s, all plain text."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._text import interval_labels, listing
from ..classical.estimation import Estimate
from ..classical.objectives import METHODS
from ..data.containers import Pairs
from ..data.descriptive import describe
from .lives import MEMBERS, MOST_GROUPS, is_comparison, leader, life_table

_RIVALS = 8
_BAYESIAN = {
    **{"elpd_loo": "elpd (LOO)", "elpd_diff": "Gap", "dse": "Gap's SE", "weight": "Weight"},
    **{"waic": "WAIC", "dic": "DIC", "k": "k", "m2ll": "\u22122 log L", "aic": "AIC", "bic": "BIC"},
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


@dataclass(frozen=True)
class Table:
    """Cells as text. The first ``labels`` columns name the row, and those in ``prose`` hold words."""

    head: list[str]
    rows: list[list[str]]
    labels: int
    prose: list[int]
    caption: str


class Card(NamedTuple):
    """One figure at the top of the page."""

    label: str
    value: str
    unit: str
    interval: str


def number(value: float) -> str:
    """Return four significant digits, or a dash for a number that is missing."""
    if pd.isna(value):
        return "\u2013"
    if math.isinf(value):
        return "\u221e" if value > 0 else "\u2212\u221e"
    return f"{value:,.0f}" if 999.95 <= abs(value) < 1e9 else f"{value + 0.0:.4g}"


def percent(share: float) -> str:
    """Return a probability in percent, with the digits that tell it from 0 and from 1."""
    tail = min(share, 1 - share)
    if not tail >= 1e-6:
        return number(share) if pd.isna(share) else "<0.0001%" if share < 0.5 else ">99.9999%"
    return f"{100 * share:.{max(1, -math.floor(math.log10(100 * tail)) + 1)}f}%"


def _table(frame: pd.DataFrame, caption: str = "") -> Table:
    labels, frame = frame.index.nlevels, frame.reset_index()
    rows = [[v if isinstance(v, str) else number(v) for v in row] for row in frame.itertuples(index=False)]
    for j in range(labels - 1):  # an outer label is stated once
        for row, above in zip(rows[:0:-1], rows[-2::-1]):
            row[j] = "" if row[j] == above[j] else row[j]
    prose = [j for j, name in enumerate(frame.columns) if name in ("Prior", "Origin", "Flags", "Meaning")]
    return Table([str(name) for name in frame.columns], rows, labels, prose, caption)


def _ranges(frame: pd.DataFrame, level: float, show: Any = number) -> list[str]:
    return [
        number(low) if pd.isna(low) or pd.isna(high) else f"{show(low)} to {show(high)}"
        for low, high in frame[interval_labels(level)].to_numpy()
    ]


def _kind(result: Any, level: float) -> str:
    return f"{100 * level:g}% {'confidence' if isinstance(leader(result), Estimate) else 'credible'} interval"


def _centre(table: pd.DataFrame) -> pd.Series:
    return table["median" if "median" in table else "estimate"]


def _meaning(quantity: str) -> str:
    if quantity.startswith("B"):
        return "Median life" if quantity == "B50" else f"{quantity[1:]}% have failed"
    return f"Survival to {quantity[2:-1]}"


def title(result: Any) -> str:
    """Return the title of a page that was given none."""
    what = (
        "Comparison of lifetime models" if is_comparison(result) else f"{result.family.name} lifetime model"
    )
    return f"{what}: {result.data.name}" if result.data.name else what


def subtitle(result: Any) -> str:
    """Return the data and the method, in a line."""
    if is_comparison(result):
        how = "Bayesian cross-validation" if result.bayesian else "maximum likelihood"
        how = f"{len(result.table)} {'family' if len(result.table) == 1 else 'families'} ranked by {how}"
    else:
        how = (
            f"{result.family.name} by "
            f"{METHODS[result.method] if isinstance(result, Estimate) else 'Bayesian inference'}"
        )
    return f"{result.data} \u00b7 {how}"


def _basis(result: Any) -> str:
    if not is_comparison(result):
        return f"under {result.family.name}"
    return "averaged over the families by their weights" if result.bayesian else f"under {result.best}"


def answer(
    result: Any, table: pd.DataFrame, n_lives: int, level: float, own_lives: bool, own_times: bool
) -> dict[str, Any]:
    """Return the opening sentences and the headline figures: those asked for, or else B10 and the median."""
    sentences = [result.verdict] if is_comparison(result) else []
    if table.empty:
        return {"sentences": sentences, "cards": [], "basis": ""}
    subject, unit = table.index[0][0], result.data.unit
    unit = f"\u00d7 {unit}" if unit[:1].isdigit() else unit
    first = table.loc[subject]
    lives, survival = first[:n_lives] if own_lives else first.loc[["B10", "B50"]], first[n_lives:]
    cards = []
    for part, show in (
        (lives[:3], number),
        (survival[: 3 if own_times else 0] if len(lives) else survival[:3], percent),
    ):
        for name, value, interval in zip(part.index, _centre(part), _ranges(part, level, show)):
            label = f"{name} life" if show is number and name != "B50" else _meaning(name)
            known = (
                "no interval can be given" if interval == number(np.nan) else f"{100 * level:g}%: {interval}"
            )
            cards.append(Card(label, show(value), unit * (show is number), known))
    if len(lives):
        share, value = lives.index[0][1:], _centre(lives).iloc[0]
        when, who = (
            f"{number(value)} {unit}".rstrip(),
            f" ({subject})" * bool(subject and subject not in MEMBERS),
        )
        what = (
            "pairs are expected to have had a failure"
            if isinstance(result.data, Pairs)
            else "units are expected to have failed"
        )
        sentences.append(
            f"{share}% of {what} by {when}{who}."
            if math.isfinite(value)
            else f"Fewer than {share}% of units are expected ever to fail{who}."
        )
    basis = f"With {_kind(result, level)}s, {_basis(result)}" + f"; for: {subject}" * bool(subject)
    longest = np.asarray(result.data).max()
    if beyond := list(lives.index[:3][_centre(lives[:3]) > longest]):
        basis += (
            f". Beyond the longest recorded time ({number(longest)}), and so resting on the model: "
            f"{listing(beyond)}"
        )
    return {"sentences": sentences, "cards": cards, "basis": f"{basis}."}


def data(result: Any) -> list[Any]:
    """Describe the sample and where it came from."""
    sample = result.data
    design = result._design if is_comparison(result) else result._likelihood.design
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
    return [*parts, _table(summary, "" if sample.is_complete else caption)]


def priors(result: Any, level: float) -> list[Any]:
    """List the priors, each with the range that it expects."""
    fits = result.fits if is_comparison(result) else {} if isinstance(result, Estimate) else {"": result}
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
    return [about, _table(frame if is_comparison(result) else frame.droplevel(0))]


def ranking(result: Any) -> list[Any]:
    """Tabulate a comparison, and say how to read it."""
    if not is_comparison(result):
        return []
    table, shown = result.table, _BAYESIAN if result.bayesian else _CLASSICAL
    frame = pd.DataFrame(index=table.index.rename("Family"))
    for name, label in shown.items():
        digits = 0 if name == "k" else 3 if name in ("m2ll", "aic", "aicc", "bic", "hqic") else 2
        frame[label] = [number(v) if pd.isna(v) else f"{v + 0.0:.{digits}f}" for v in table[name]]
    frame["Flags"] = table["flags"]
    guide = (
        "elpd says how well a family predicts observations that it has not seen; higher is better. "
        "A gap under "
        "4, or under twice its standard error (SE), decides nothing. The weights give the mixture "
        "that predicts "
        "best. For WAIC, DIC, AIC and BIC, lower is better."
        if result.bayesian
        else (
            "Lower is better for every criterion, and a gap in AIC under 2 decides nothing. The "
            "weights are Akaike's."
        )
    )
    caption = f"{guide} k counts the parameters. Flags are explained under Diagnostics."
    missing = [f"{name}: {reason}" for name, reason in table["reason"].items() if reason]
    return [result.verdict, _table(frame, caption), *missing]


def parameters(model: Any, level: float) -> list[Any]:
    """Tabulate the parameters of one fit or estimate."""
    if model is None:
        return []
    summary, mle = model.summary(level), model if isinstance(model, Estimate) else model.mle
    names = {"estimate": "Estimate", "se": "Standard error", "mean": "Mean", "sd": "SD", "median": "Median"}
    frame = summary[[name for name in names if name in summary]].rename(columns=names)
    frame[f"{100 * level:g}% interval"] = _ranges(summary, level)
    if mle is not model and mle:
        frame["Maximum likelihood"] = pd.Series(mle.params)
    parts: list[Any] = [_table(frame.rename_axis(model.family.name))]
    if mle:
        lead = "At the estimate" if mle is model else "By maximum likelihood"
        parts.append(f"{lead}: \u22122 log L {mle.m2ll:.3f}, AIC {mle.aic:.3f}, BIC {mle.bic:.3f}.")
    if mle is not model:
        loo, waic, dic = model.loo(), model.waic(), model.dic()
        parts.append(
            f"From the posterior: elpd (LOO) {loo.elpd:.2f} with standard error {loo.se:.2f}, WAIC "
            f"{-2 * waic.elpd:.2f}, DIC {dic.dic:.2f}."
        )
    on_time = [part for part in model._likelihood.scaling.regressions if part.target == "time"]
    if slopes := [name for part in on_time for name in part.names]:
        with np.errstate(over="ignore"):
            ratios = np.exp(summary.loc[slopes, [_centre(summary).name, *interval_labels(level)]])
        frame = pd.DataFrame(
            {"Factor on life": _centre(ratios), f"{100 * level:g}% interval": _ranges(ratios, level)}
        )
        caption = (
            "One more unit of a term, or a level against the first, multiplies every life by this factor."
        )
        parts.append(_table(frame.rename_axis("Term"), caption))
    return parts


def lives(result: Any, table: pd.DataFrame, percents: list[float], level: float) -> list[Any]:
    """Tabulate B-lives and survival; for a comparison, also family by family."""
    if table.empty:
        return []
    unit, quantities = f", in {result.data.unit}" * bool(result.data.unit), table.index.get_level_values(1)
    parts: list[Any] = [
        f"A B-life is the time by which a share of units has failed{unit}. These figures are "
        f"{_basis(result)}."
    ]
    for letter, heading, show in (("B", "Life", number), ("S", "Time", percent)):
        if len(part := table[quantities.str.startswith(letter)]):
            centre = "Posterior median" if "median" in part else "Estimate"
            frame = pd.DataFrame(
                {centre: _centre(part).map(show), _kind(result, level): _ranges(part, level, show)}
            )
            frame = frame.rename_axis(["For", heading if letter == "B" else "Survival to"])
            frame = frame if letter == "B" else frame.rename(lambda name: name[2:-1], level=1)
            parts.append(_table(frame if table.index[0][0] else frame.droplevel(0)))
    design = leader(result)._likelihood.design
    if design and any(len(grouping.labels) > MOST_GROUPS for grouping in design.groupings):
        parts.append(f"With over {MOST_GROUPS} groups, single groups appear only among the parameters.")
    if is_comparison(result) and len(result.table) > 1 and percents:
        rows = {}
        for name, model in list((result.fits if result.bayesian else result.estimates).items())[:_RIVALS]:
            own = life_table(model, percents[:4], [], level)
            subject = own.index[0][0]
            own = own.loc[subject]
            rows[name] = {
                q: f"{number(v)} ({span})" for q, v, span in zip(own.index, _centre(own), _ranges(own, level))
            }
        caption = "The leading families one by one" + f", for: {subject}" * bool(subject)
        frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("Family")
        parts.append(_table(frame, f"{caption}. Where they disagree, the choice of family matters."))
    return parts


def dependence(model: Any, level: float) -> list[Any]:
    """Say how the members of a pair go together."""
    if model is None:
        return []
    if isinstance(model, Estimate):
        frame = pd.DataFrame(
            {"Estimate": {label: float(getattr(model.law, name)()) for name, label in _DEPENDENCE.items()}}
        )
    else:
        from ..bayes.answers import summarize

        summary = pd.concat(
            summarize(model.derive(lambda law, name=name: getattr(law, name)()), level)
            for name in _DEPENDENCE
        )
        columns = {
            "Posterior median": summary["median"].to_numpy(),
            _kind(model, level): _ranges(summary, level),
        }
        frame = pd.DataFrame(columns, list(_DEPENDENCE.values()))
    caption = (
        "Kendall's tau is 0 for independent members and 1 for identical ones. The others are probabilities."
    )
    return [_table(frame.rename_axis(f"Dependence under {model.family.name}"), caption)]
