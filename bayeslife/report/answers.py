"""The answers that the report and the command line show, as the tables that `Answer.table` gives."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._text import check_whole
from .._types import Group, Table
from ..estimands import MEMBERS, Whom
from ..flags import warn
from ..laws.age_replacement import Replacement
from ..model.formulas.encoding import as_frame
from ..protocols import Query
from ..queries.contrasts import Acceleration, Contrast
from ..queries.lifetimes import checked
from ..queries.meaning import Stated, in_words, settings_of
from ..queries.questions import ChanceOfPassing, Incidence, Quantile, Survival
from .questions import Request
from .tables import number, percent
from .view import View

MOST_GROUPS = 30


class Further(NamedTuple):
    """A further answer, with its key in JSON and a sentence on what it holds.

    ``show`` words the estimates and their bounds, and is None for a table without bounds. One that
    ``was_asked`` for is what the command line prints as CSV.
    """

    key: str
    about: str
    table: pd.DataFrame
    show: Callable[[float], str] | None = number
    was_asked: bool = True


def _ask(view: View, query: Query, questions: Request, se: bool = False) -> pd.DataFrame:
    interval = view.inference.interval(questions)
    answer = view.result.evaluate(Stated(query))
    table = answer.table(interval, se=se)
    warn(answer.flags)
    return table


def _conditions(covariates: Table) -> dict[str, pd.DataFrame]:
    """Return each row of covariates under a label such as ``load=3, arm=b``."""
    frame = as_frame(covariates)
    return {label: frame[i : i + 1] for i, label in enumerate(settings_of(frame, digits=12))}


def _groups(view: View, covariates: Table | None) -> Iterator[Group | None]:
    """Yield the groups worth an answer; only the typical one if the models or the units decide otherwise."""
    leader, groupings = view.leader, view.leader.groupings
    yield None
    if not groupings or (covariates is not None and leader.inputs.groups.keys() & set(as_frame(covariates))):
        return
    if leader.result.model.integrates_groups or not all(fit.groupings for fit in view.posteriors.values()):
        return
    yield "unseen" if any("new" in labels for labels in groupings.values()) else "new"
    for name, labels in groupings.items():
        for label in labels if len(labels) <= MOST_GROUPS else ():
            yield label if len(groupings) == 1 else {name: label}


def _whom(view: View, questions: Request, every: bool) -> Iterator[tuple[str, Whom]]:
    """Yield a label and the `Whom` for each row of covariates, and for ``every`` group and member."""
    model, covariates = view.result.model, questions.units
    cases = list(product(_groups(view, covariates), MEMBERS if model.outcome.paired else [None]))
    for row in [None] if covariates is None else _conditions(covariates).values():
        for group, member in cases if every else cases[:1]:
            whom = Whom(row, group, member=member, given=questions.given)
            yield in_words(checked(whom, model.outcome), model, is_key=True), whom


def life_table(view: View, questions: Request) -> pd.DataFrame:
    """Tabulate B-lives and then survival, by ``for`` and ``quantity``.

    A comparison gives the average of its posteriors, or its best estimate. The level ``for`` says which units
    are meant, and is empty if all are alike. The attribute ``for`` says it in full, of the first rows.
    """
    names = [*(f"B{life:g}" for life in questions.lives), *(f"S({time:g})" for time in questions.times)]
    if not view.can_answer or not names:
        return pd.DataFrame(index=pd.MultiIndex.from_arrays([[], []], names=["for", "quantity"]))
    asked, tables = [(Quantile, questions.shares), (Survival, list(questions.times))], {}
    said = []
    for label, whom in _whom(view, questions, every=True):
        parts = [_ask(view, question(at, whom), questions, se=True) for question, at in asked if at]
        tables[label] = pd.concat(parts).drop(columns="infinite_share", errors="ignore").set_axis(names)
        said.append(parts[0].attrs["for"])
    table = pd.concat(tables, names=["for", "quantity"])
    table.attrs = {"for": said[0]}
    return table


def _for_each(view: View, questions: Request, table: Callable[[Whom], pd.DataFrame]) -> pd.DataFrame:
    tables = {label: table(whom) for label, whom in _whom(view, questions, every=False)}
    tables = {label: t.droplevel("row") if "row" in t.index.names[:-1] else t for label, t in tables.items()}
    return pd.concat(tables, names=["for"]) if any(tables) else tables[""]


def _incidence(view: View, questions: Request) -> Further | None:
    causes, times = view.result.model.outcome.causes, list(questions.times)
    if not causes or not times:
        return None
    agree = all(fit.result.model.outcome.causes == causes for fit in view.posteriors.values())
    source = view if agree else view.leader
    table = _for_each(view, questions, lambda whom: _ask(source, Incidence(times, whom), questions))
    about = "Cumulative incidence: the share of units that fails from each cause by each time."
    return Further("incidence", about, table, percent, was_asked=False)


def _contrast(view: View, questions: Request) -> Further | None:
    if questions.contrast is None:
        return None
    at = {"mean": None, "quantile": questions.shares}.get(questions.quantity, list(questions.times))
    quantity = questions.quantity.replace("_", " ")
    if at == []:
        raise ValueError(f"A contrast of the {quantity} needs the times to compare at.")
    table = _ask(
        view, Contrast(questions.contrast, questions.quantity, at, Whom(given=questions.given)), questions
    )
    table = table.rename_axis(["measure", *table.index.names[1:]])
    measure, level = (table.index.get_level_values(i) for i in (0, 1))
    about = (
        f"The {quantity} if all the data's units were given each level, and its difference from and ratio to "
        f"the first. For: {table.attrs['for']}."
    )
    if table.attrs.get("method") == "wald":
        about += " These bounds are Wald's."
    return Further("contrast", about, table[(measure == "value") | (level != level[0])])


def _acceleration(view: View, questions: Request) -> Further | None:
    if questions.use is None or questions.test is None:
        return None
    tables = {
        (use, test): _ask(view.leader, Acceleration(used, tested), questions)
        for use, used in _conditions(questions.use).items()
        for test, tested in _conditions(questions.test).items()
    }
    about = "Acceleration factor: the median life in use, over that on test."
    return Further("acceleration", about, pd.concat(tables, names=["use", "test"]).droplevel(-1))


def _replacement(view: View, questions: Request) -> Further | None:
    if questions.costs is None:
        return None
    result, (planned, failure) = view.leader.result, questions.costs
    names = ("age", "cost_rate", "run_to_failure", "saving")
    index = pd.Index([view.leader.name], name="family")

    def table(whom: Whom) -> pd.DataFrame:
        best = Replacement(result.law(whom), planned, failure, result.points.ndim - 1)
        return pd.DataFrame({name: np.ravel(getattr(best, name)) for name in names}, index)

    about = (
        f"The best age for planned replacement, which costs {planned:g} where a failure costs {failure:g}; "
        "the cost for each unit of time with and without it; and the share saved. An infinite age is never."
    )
    return Further("replacement", about, _for_each(view, replace(questions, given=None), table), show=None)


def _passing(view: View, questions: Request) -> Further | None:
    if questions.demonstration is None:
        return None
    units, time, failures = questions.demonstration
    plan = {"units": check_whole("The units", units), "failures": check_whole("The failures", failures, 0)}

    def table(whom: Whom) -> pd.DataFrame:
        return _ask(view.leader, ChanceOfPassing([time], whom, **plan), questions)

    about = f"The chance that at most {failures:g} of {units:g} units fail in a test."
    return Further("passing", about, _for_each(view, replace(questions, given=None), table), percent)


_FURTHER = (_incidence, _contrast, _acceleration, _replacement, _passing)
"""Each returns None unless its answer is asked for, or the model calls for it."""


def further_answers(view: View, questions: Request) -> list[Further]:
    """Return the answers beyond lives and survival."""
    return [answer for ask in _FURTHER if view.can_answer and (answer := ask(view, questions))]
