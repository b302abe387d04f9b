"""`write_report`: from a result to a page on disk."""

import os
import warnings
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import TrustWarning
from .._files import writable_target, write_text
from .._units import as_times
from ..data.containers import Pairs
from ..studies.comparison.result import Comparison
from . import checks, figures, opening, script, sections
from .answers import Answer, further_answers, life_table
from .questions import Questions, Result, leader


def _render(**content: Any) -> str:
    import jinja2

    folder = resources.files(__package__)
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: folder.joinpath(name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html").render(content)


def _round_times(data: Any) -> list[float]:
    """Return the quartiles of the recorded times, to two digits."""
    quartiles = np.quantile(np.asarray(data), [0.25, 0.5, 0.75])
    return list(dict.fromkeys(float(f"{time:.2g}") for time in quartiles if time))


def _answers(result: Result, questions: Questions) -> tuple[Any, list[Answer], list[str]]:
    """Return the table of lives, the further answers, and the doubts that arose in working them out."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TrustWarning)
        table, further = life_table(result, questions), further_answers(result, questions)
    for other in (item for item in caught if item.category is not TrustWarning):
        warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    return table, further, [str(item.message) for item in caught if item.category is TrustWarning]


def write_report(
    result: Result,
    path: str | os.PathLike[str],
    title: str | None = None,
    *,
    lives: Sequence[float] | float | None = None,
    times: Sequence[float] | float | None = None,
    covariates: Any = None,
    level: float = 0.95,
    side: str | None = None,
    interval: str | None = None,
    contrast: Mapping[str, Any] | None = None,
    quantity: str = "survival",
    use: Any = None,
    test: Any = None,
    costs: Sequence[float] | None = None,
    demonstration: Sequence[float] | None = None,
    command: str | None = None,
    data_code: str | None = None,
) -> Path:
    """Write the page. The method ``report`` of a result describes the arguments."""
    if not (isinstance(result, Comparison) or hasattr(result, "_likelihood")):
        raise TypeError(f"A report needs a Fit, an Estimate or a Comparison; got {type(result).__name__}.")
    target, data, model = writable_target(path), result.data, leader(result)
    percents = list(
        dict.fromkeys(np.ravel([1, 10, 50, 90] if lives is None else lives).astype(float).tolist())
    )
    ages = (
        _round_times(data)
        if times is None
        else list(dict.fromkeys(as_times(times, data.unit).ravel().tolist()))
    )
    side = side or ("both" if data.n_failures or interval == "hdi" else "lower")
    questions = Questions(
        percents, ages, covariates, level, side, interval, contrast, quantity, use, test, costs, demonstration
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TrustWarning)  # the page itself states every doubt
        table, further, doubts = _answers(result, questions)
        findings = checks.findings(result, doubts)
        text = _render(
            title=title or opening.title(result),
            subtitle=opening.subtitle(result),
            answer=opening.answer(result, table, questions, lives is not None, times is not None),
            findings=findings,
            doubts=[finding for finding in findings if finding.state == checks.DOUBT],
            untested=any(f.topic.startswith("Fit") and f.state == checks.REMARK for f in findings),
            advice=checks.advice(result),
            data=sections.data(result),
            priors=sections.priors(result, level),
            ranking=sections.ranking(result),
            parameters=sections.parameters(model, level),
            figures=figures.draw(result, questions),
            lives=sections.lives(result, table, questions),
            further=sections.further(result, further, questions),
            dependence=sections.dependence(model, level) if isinstance(data, Pairs) else [],
            script=script.write(result, questions, data_code),
            command=command,
            settings=script.settings(result),
            versions=script.versions(result),
        )
    write_text(target, text)
    return target
