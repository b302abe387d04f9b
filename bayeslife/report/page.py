"""`write_report`: from a result to a page on disk."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._files import writable_target, write_text
from .._types import FilePath
from .._units import as_times
from ..flags import Finding, collected
from . import figures, script, sections
from .answers import further_answers, life_table
from .kinds import view_of
from .questions import Request
from .view import UNTESTED, View


def _render(**content: Any) -> str:
    import jinja2

    loader = jinja2.PackageLoader(__package__, "")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.get_template("page.html").render(content)


def _questions(view: View, lives: ArrayLike | None, times: ArrayLike | None, **asked: Any) -> Request:
    """Fill in the defaults. Those of the times are the quartiles of the data, to two digits."""
    percents = np.ravel([1, 10, 50, 90] if lives is None else lives).astype(float).tolist()
    if times is None and view.data is not None:
        quartiles = np.quantile(np.asarray(view.data), [0.25, 0.5, 0.75])
        times = [float(f"{time:.2g}") for time in quartiles if time]
    if not asked.get("side"):
        asked["side"] = "lower" if view.lacks_failures and asked.get("interval") != "hdi" else "both"
    ages = [] if times is None else as_times(times, view.unit).ravel().tolist()
    if asked.get("given") is not None:
        asked["given"] = as_times(asked["given"], view.unit).tolist()
    return Request(list(dict.fromkeys(percents)), list(dict.fromkeys(ages)), **asked)


def write_report(
    result: object,
    path: FilePath,
    title: str | None = None,
    *,
    lives: ArrayLike | None = None,
    times: ArrayLike | None = None,
    command: str | None = None,
    data_code: str | None = None,
    **asked: Any,
) -> Path:
    """Write the page. The method ``report`` of a result describes the arguments."""
    view, target = view_of(result), writable_target(path)
    questions, data = _questions(view, lives, times, **asked), view.data
    with collected() as raised:
        table, further = life_table(view, questions), further_answers(view, questions)
    with collected():  # the page itself states every doubt
        findings = view.findings()
        fresh = [flag for flag in dict.fromkeys(raised) if flag not in view.leader.result.flags.values()]
        findings += [Finding("doubt", "Answers", flag) for flag in fresh]
        text = _render(
            title=title or (f"{view.title}: {data.name}" if data is not None and data.name else view.title),
            subtitle=view.method if data is None else f"{data} \u00b7 {view.method}",
            answer=sections.opening(view, table, questions, lives is not None, times is not None),
            findings=findings,
            doubts=[finding for finding in findings if finding.state == "doubt"],
            untested=any(finding.code == UNTESTED for finding in findings),
            advice=[(f"{name}, {code}", f) for name, own in view.flags().items() for code, f in own.items()],
            data=sections.data(view),
            priors=sections.priors(view, questions.level),
            ranking=view.ranking(),
            parameters=view.leader.parameters(questions.level),
            figures=[figures.draw(plot) for plot in view.plots(questions)],
            lives=sections.lives(view, table, questions),
            further=sections.further(view, further, questions),
            dependence=sections.dependence(view.leader, questions.level),
            script=script.write(view, questions, data_code),
            command=command,
            settings=script.settings(view),
            versions=script.versions(view),
        )
    write_text(target, text)
    return target
