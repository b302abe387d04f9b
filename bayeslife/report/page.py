"""`write_report`: from a result to a page on disk."""

import os
import warnings
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import TrustWarning
from .._files import writable_target, write_text
from .._units import as_times
from ..data.containers import Pairs
from . import checks, figures, script, sections
from .lives import is_comparison, leader, life_table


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


def write_report(
    result: Any,
    path: str | os.PathLike[str],
    title: str | None = None,
    *,
    lives: Sequence[float] | float | None = None,
    times: Sequence[float] | float | None = None,
    covariates: Any = None,
    level: float = 0.95,
    command: str | None = None,
    data_code: str | None = None,
) -> Path:
    """Write one HTML page for a colleague. It needs no network and no scripts, and prints well.

    The answer comes first; then the data, priors, ranking, plots, B-lives, diagnostics, and Python code that
    gives the same numbers. That code holds a copy of the data, up to 20,000 rows, unless they are bundled.

    Parameters
    ----------
    result : Fit, Estimate or Comparison
    path : str or path
        An existing file is replaced only once the new one is complete.
    title : str, optional
    lives : list of float, optional
        The B-lives, in percent; by default 1, 10, 50 and 90.
    times : list of float, optional
        Where to give survival; by default near the quartiles of the recorded times.
    covariates : DataFrame or dict, optional
        The units of a regression to answer for; by default one with the mean covariates.
    level : float
        The probability of the intervals.
    command : str, optional
        The command line that gave the result, to be shown.
    data_code : str, optional
        A Python expression for the data, such as ``"bl.read('tests.csv')"``, to be shown in place of the
        copy. It is not run.

    Returns
    -------
    pathlib.Path
        The page.
    """
    if not (is_comparison(result) or hasattr(result, "_likelihood")):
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
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TrustWarning)  # the page itself states every doubt
        table = life_table(result, percents, ages, level, covariates)
        findings = checks.findings(result)
        text = _render(
            title=title or sections.title(result),
            subtitle=sections.subtitle(result),
            answer=sections.answer(result, table, len(percents), level, lives is not None, times is not None),
            findings=findings,
            doubts=[finding for finding in findings if finding.state == checks.DOUBT],
            untested=any(f.topic.startswith("Fit") and f.state == checks.REMARK for f in findings),
            advice=checks.advice(result),
            data=sections.data(result),
            priors=sections.priors(result, level),
            ranking=sections.ranking(result),
            parameters=sections.parameters(model, level),
            figures=figures.draw(result, level),
            lives=sections.lives(result, table, percents, level),
            dependence=sections.dependence(model, level) if isinstance(data, Pairs) else [],
            script=script.write(result, percents, ages, covariates, level, data_code),
            command=command,
            settings=script.settings(result),
            versions=script.versions(result),
        )
    write_text(target, text)
    return target
