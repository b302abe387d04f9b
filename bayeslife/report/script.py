"""Python code that gives a result again, with the settings and the versions behind it."""

import platform
from dataclasses import fields
from importlib import metadata
from typing import NamedTuple

import numpy as np

from .. import __version__
from ..model.formulas.encoding import as_frame
from .questions import Request
from .spelling import Writer
from .view import View


class Script(NamedTuple):
    """Code in three parts, of which only ``data`` may be long, and what it lacks to run."""

    imports: str
    data: str
    analysis: str
    gaps: list[str]


def _printing(view: View, questions: Request, writer: Writer) -> list[str]:
    """Return the lines that print the lives and survival."""
    who = "" if questions.units is None else ", covariates=units"
    if questions.given is not None:
        who += f", given={writer.value(questions.given)}"
    bounds = f"level={writer.value(questions.level)}"
    if questions.side != "both":
        bounds += f", side={writer.value(questions.side)}"
    if questions.interval:
        bounds += f", {view.inference.keyword.format(str(questions.interval))}"
    calls = (
        view.inference.code.format(function=f"{view.source}.{name}", arguments=f"{at}{who}", bounds=bounds)
        for name, at in (("quantile", questions.shares), ("survival", list(questions.times)))
        if at and view.can_answer
    )
    return [f"print({call})" for call in calls]


def write(view: View, questions: Request, data_code: str | None) -> Script:
    """Return code that leaves the same result in ``result``, and prints its lives and survival."""
    writer = Writer(view.data, data_code)
    lines = [f"result = {view.code(writer)}", "print(result)"]
    if questions.units is not None:
        lines.append(f"units = {writer.frame(as_frame(questions.units))}")
    asked = {}
    for field in fields(questions):
        value = getattr(questions, field.name)
        if field.name in ("covariates", "use", "test") and value is not None:
            value = as_frame(value).to_dict("list")
        if field.name in ("lives", "times") or np.any(value != field.default):
            asked[field.name] = value
    again = f"# result.report('again.html', {', '.join(writer.keywords(asked))})"
    lines += [*_printing(view, questions, writer), "# For every figure on this page:", again]
    data = "\n".join(f"{name} = {code}" for name, code in writer.inputs.items())
    return Script(writer.imports, data, "\n".join(lines), list(dict.fromkeys(writer.gaps)))


def settings(view: View) -> str:
    """Return the seed and the size of the sample of draws, in a sentence."""
    if view.can_answer and view.seed is None and view.result.method == "posterior":
        return "The model was sampled by its author, who has the seed."
    if view.seed is None or not view.can_answer:
        return "Nothing was sampled, so no seed is needed."
    (chains, draws, _), whose = view.result.points.shape, f" for {view.best}" if view.best else ""
    return (
        f"Seed {view.seed}; {chains} {'chain' if chains == 1 else 'chains'} of {draws:,} "
        f"draws{whose}. Other versions or processors may give other draws, and figures that differ by Monte "
        "Carlo error."
    )


def versions(view: View) -> str:
    names = ["numpy", "scipy", "pandas"]
    if view.formula:
        names.append("formulaic")
    if view.seed is not None or not view.can_answer:
        names += ["pymc", "pytensor", "nutpie", "llvmlite", "arviz-stats"]
    found = (f"{name} {metadata.version(name)}" for name in names)
    return ", ".join([f"bayeslife {__version__}", f"Python {platform.python_version()}", *found])
