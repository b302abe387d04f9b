"""Answers with their bounds, as tables of one form for estimates, posteriors and comparisons.

A table has the ``estimate`` or the posterior ``median``, perhaps some `SPREADS`, and its one or two bounds.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .._text import check_whole, interval_labels
from ..classical.estimate import Estimate
from ..model.formulas.encoding import as_frame
from .questions import Model, Questions, Result, best_model, leader

MEMBERS = {"first failure": "min", "last failure": "max", "member 1": 1, "member 2": 2}
MOST_GROUPS = 30
SPREADS = ("se", "mean", "sd", "infinite_share")
_NARROW = 1e-3  # a level at which Wald bounds lie a fixed small multiple of the standard error apart


class Answer(NamedTuple):
    """A further table, with its key in JSON and a sentence on what it holds."""

    key: str
    about: str
    table: pd.DataFrame


def centre(table: pd.DataFrame) -> pd.Series:
    """Return the estimates, or the posterior medians."""
    return table["median" if "median" in table else "estimate"]


def bounds_of(table: pd.DataFrame) -> pd.DataFrame:
    """Return the one or two columns of bounds."""
    return table.drop(columns=[centre(table).name, "effect", *SPREADS], errors="ignore")


def _ask(model: Model, questions: Questions, ask: Callable[..., Any]) -> pd.DataFrame:
    """Tabulate ``ask()``, which takes the options of an estimate's bounds or else returns draws."""
    options = questions.bounds(model)
    if not isinstance(model, Estimate):
        from ..bayes.summaries import summarize

        return summarize(ask(), **options)
    return labelled(ask(**options).set_axis(["estimate", "lower", "upper"], axis=1), questions)


def labelled(table: pd.DataFrame, questions: Questions) -> pd.DataFrame:
    """Name ``lower`` and ``upper`` by their probabilities, without the open end of a one-sided interval."""
    open_end = {"both": [], "lower": ["upper"], "upper": ["lower"]}[questions.side]
    names = dict(zip(["lower", "upper"], interval_labels(questions.level, questions.side)))
    return table.drop(columns=open_end).rename(columns=names)


def conditions(covariates: Any) -> dict[str, pd.DataFrame]:
    """Return each row of covariates under a label such as ``load=3, arm=b``."""
    frame = as_frame(covariates)
    labels = (
        ", ".join(f"{k}={v:.12g}" if isinstance(v, float) else f"{k}={v}" for k, v in row.items())
        for row in frame.to_dict("records")
    )
    return {label: frame[i : i + 1] for i, label in enumerate(labels)}


def _groups(result: Result, covariates: Any) -> list[tuple[str, Any]]:
    """Return the groups worth an answer; only the typical one if the models or the units decide otherwise."""
    model = best_model(result)
    parts = model._likelihood.scaling.groups
    named = covariates is not None and any(part.grouping.column in as_frame(covariates) for part in parts)
    if not parts or named:
        return [("", None)]
    fits = getattr(result, "fits", {}).values()
    if isinstance(model, Estimate) or not all(fit._likelihood.scaling.groups for fit in fits):
        return [("typical group", None)]
    taken = any("new" in part.grouping.labels for part in parts)
    groups: list[tuple[str, Any]] = [("typical group", None), ("a new group", "unseen" if taken else "new")]
    for part in parts:
        labels = part.grouping.labels if part.size <= MOST_GROUPS else ()
        groups += [(f"{part.name} {name}", name if len(parts) == 1 else {part.name: name}) for name in labels]
    return groups


def _subjects(result: Result, covariates: Any, every: bool = True) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield a label and the keywords for each row of covariates, and for ``every`` group and member."""
    model = best_model(result)
    average = {"mean covariates" if model.formula else "": None}
    members = MEMBERS if model._likelihood.is_paired else {"": None}
    for unit, row in (average if covariates is None else conditions(covariates)).items():
        for label, group in _groups(result, covariates)[: None if every else 1]:
            for which, member in list(members.items())[: None if every else 1]:
                who = {"covariates": row, "group": group, "member": member}
                given = {key: value for key, value in who.items() if value is not None}
                yield "; ".join(filter(None, [unit, label, which])), given


def _answering(result: Result) -> Any:
    """Return what answers for a result: a comparison of estimates leaves that to its best one."""
    return model if isinstance(model := best_model(result), Estimate) else result


def _standard_errors(estimate: Estimate, ask: Callable[..., pd.DataFrame]) -> Any:
    if estimate.status != "interior" or estimate.family.discrete:
        return np.nan
    table = ask(level=_NARROW, method="wald")
    return (table["upper"] - table["lower"]).to_numpy() / (2 * special.ndtri(0.5 + _NARROW / 2))


def _lives_of(result: Result, questions: Questions, who: dict[str, Any]) -> pd.DataFrame:
    model, source, tables = best_model(result), _answering(result), []
    for method, values in ((source.quantile, questions.shares), (source.survival, list(questions.times))):
        if values:
            ask = partial(method, values, **who)
            tables.append(_ask(model, questions, ask).drop(columns="infinite_share", errors="ignore"))
            if isinstance(model, Estimate):
                tables[-1].insert(1, "se", _standard_errors(model, ask))
    return pd.concat(tables, ignore_index=True)


def life_table(result: Result, questions: Questions) -> pd.DataFrame:
    """Tabulate B-lives and then survival, by ``for`` and ``quantity``.

    A comparison gives the average of its posteriors, or its best estimate. The level ``for`` says which units
    are meant, and is empty if all are alike.
    """
    names = [*(f"B{life:g}" for life in questions.lives), *(f"S({time:g})" for time in questions.times)]
    if leader(result) is None or not names:
        return pd.DataFrame(index=pd.MultiIndex.from_arrays([[], []], names=["for", "quantity"]))
    subjects = _subjects(result, questions.units)
    tables = {label: _lives_of(result, questions, who).set_axis(names) for label, who in subjects}
    return pd.concat(tables, names=["for", "quantity"])


def _for_each(
    result: Result, questions: Questions, table: Callable[[dict[str, Any]], pd.DataFrame]
) -> pd.DataFrame:
    tables = {label: table(who) for label, who in _subjects(result, questions.units, every=False)}
    tables = {label: t.droplevel("row") if "row" in t.index.names[:-1] else t for label, t in tables.items()}
    return pd.concat(tables, names=["for"]) if any(tables) else tables[""]


def _incidence(result: Result, questions: Questions) -> Answer:
    model = best_model(result)
    fits = getattr(result, "fits", {}).values()
    source = _answering(result) if all(fit.family.causes == model.family.causes for fit in fits) else model

    def table(who: dict[str, Any]) -> pd.DataFrame:
        return _ask(model, questions, partial(source.incidence, list(questions.times), **who))

    about = "Cumulative incidence: the share of units that fails from each cause by each time."
    return Answer("incidence", about, _for_each(result, questions, table))


def _contrast(result: Result, questions: Questions) -> Answer:
    quantity = questions.quantity
    at = None if quantity == "mean" else questions.shares if quantity == "quantile" else list(questions.times)
    if at == []:
        raise ValueError(f"A contrast of the {quantity.replace('_', ' ')} needs the times to compare at.")
    table = _ask(
        best_model(result), questions, partial(_answering(result).contrast, questions.contrast, quantity, at)
    )
    table = table.rename_axis(["measure", *table.index.names[1:]])
    measure, level = (table.index.get_level_values(i) for i in (0, 1))
    about = (
        f"The {quantity.replace('_', ' ')} if all the data's units were given each level, and its difference "
        "from and ratio to the first."
    )
    if table.attrs.get("method") == "wald":
        about += " These bounds are Wald's."
    return Answer("contrast", about, table[(measure == "value") | (level != level[0])])


def _acceleration(result: Result, questions: Questions) -> Answer:
    model = best_model(result)
    tables = {
        (use, test): _ask(model, questions, partial(model.acceleration_factor, used, tested))
        for use, used in conditions(questions.use).items()
        for test, tested in conditions(questions.test).items()
    }
    about = "Acceleration factor: the median life in use, over that on test."
    return Answer("acceleration", about, pd.concat(tables, names=["use", "test"]).droplevel(-1))


def _replacement(result: Result, questions: Questions) -> Answer:
    model, (planned, failure) = best_model(result), questions.costs or ()

    def table(who: dict[str, Any]) -> pd.DataFrame:
        best = model.replacement(planned, failure, **who)
        names = ("age", "cost_rate", "run_to_failure", "saving")
        return pd.DataFrame({name: np.ravel(getattr(best, name)) for name in names}, [model.family.name])

    about = (
        f"The best age for planned replacement, which costs {planned:g} where a failure costs {failure:g}; "
        "the cost for each unit of time with and without it; and the share saved. An infinite age is never."
    )
    return Answer(
        "replacement", about, _for_each(result, questions, table).rename_axis(index={None: "family"})
    )


def _passing(result: Result, questions: Questions) -> Answer:
    model, (units, time, failures) = best_model(result), questions.demonstration or ()

    plan = check_whole("The units", units), [time], check_whole("The failures", failures, 0)

    def table(who: dict[str, Any]) -> pd.DataFrame:
        return _ask(model, questions, partial(model.chance_of_passing, *plan, **who))

    about = f"The chance that at most {failures:g} of {units:g} units fail in a test."
    return Answer("passing", about, _for_each(result, questions, table))


def further_answers(result: Result, questions: Questions) -> list[Answer]:
    """Return the answers beyond lives and survival that were asked for, or that the model calls for."""
    if (model := leader(result)) is None:
        return []
    wanted = {
        _incidence: bool(model.family.causes and questions.times),
        _contrast: questions.contrast is not None,
        _acceleration: questions.test is not None,
        _replacement: questions.costs is not None,
        _passing: questions.demonstration is not None,
    }
    return [answer(result, questions) for answer, is_wanted in wanted.items() if is_wanted]
