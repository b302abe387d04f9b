"""A result with its answers, or a sensitivity study, as an `Output`."""

from argparse import Namespace
from typing import Any

import pandas as pd

import bayeslife as bl

from .._text import Part
from ..report.answers import further_answers, life_table
from ..report.questions import Questions
from ..report.view import View, as_record, warn_of
from .options import given
from .output import Output


def _about(view: View) -> dict[str, Any]:
    if (data := view.data) is None:
        return {}
    facts = {"name": data.name, "unit": data.unit, "n": data.n_observations, "failures": data.n_failures}
    return {"data": facts | {"notes": data.notes}, "formula": view.formula}


def of_result(view: View, questions: Questions, args: Namespace) -> Output:
    """Present a result, with its answers."""
    printed = view.printed(questions, given(args, *vars(args)))
    lives, parts, table = life_table(view, questions), printed.parts, printed.table
    if not any(lives.index.get_level_values("for")):
        lives = lives.droplevel("for")
    record = printed.record | {"level": args.level, "lives": lives, **_about(view)}
    if len(lives):
        what = "B-lives" + (f" in {view.unit}" if view.unit else "") + (" and survival" if args.at else "")
        bounds = f"with {view.inference.heading(questions)}s (B10 is the time by which 10% fail)"
        parts += [f"{what}{printed.basis}, {bounds}:", lives.rename_axis([None] * lives.index.nlevels)]
    if args.lives or args.at or args.predict or args.use:
        above = [table.reset_index()] if table.index.name == "quantity" else []  # parameters, not a ranking
        table = pd.concat([*above, lives.reset_index()], ignore_index=True).set_index(list(lives.index.names))
    for answer in further_answers(view, questions):
        record[answer.key] = answer.table
        parts += [answer.about, answer.table]
        if answer.was_asked:
            table = answer.table
    return Output(parts, record, table, printed.verbatim)


def of_sensitivity(study: "bl.Sensitivity", tip: "bl.TippingPoint | None", view: View) -> Output:
    """Present a sensitivity study of a result, and any tipping point."""
    record = {name: getattr(study, name) for name in ("diagnosis", "table", "power", "estimates")}
    if any(view.posteriors):
        record |= {"ranking_survives": study.ranking_survives, "best_survives": study.best_survives}
        for name, flags in view.flags().items():
            warn_of(flags, name)
    else:
        warn_of(view.result.flags)
    warn_of(study.flags)
    record |= {"seed": view.seed, "flags": as_record(study.flags), **_about(view)}
    shown = [study._parts()]
    if tip is not None:
        priors = tip.priors and {name: str(prior) for name, prior in tip.priors.items()}
        record["tipping_point"] = {"priors": priors, "numbers": tip.numbers, "distance": tip.distance}
        shown.append(tip._parts())
    parts: list[Part] = [part for own in shown for part in (own.title, *own.tables, *own.remarks)]
    return Output([*parts, f"Seed {view.seed}."], record, study.table)
