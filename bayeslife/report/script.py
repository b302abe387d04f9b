"""Python code that gives a result again, with the settings and the versions behind it."""

import platform
import textwrap
from dataclasses import fields
from importlib import metadata
from typing import Any, NamedTuple

from .. import __version__
from ..classical.estimate import Estimate
from ..distributions.base import definition_of
from ..model.formulas.encoding import as_frame
from ..studies.comparison.result import Comparison, ranking_of
from .questions import Questions, Result, design_of, leader, models_of
from .spelling import Writer, call

_NEVER_COMPRESSED = 128


class Script(NamedTuple):
    """Code in three parts, of which only ``data`` may be long, and what it lacks to run."""

    imports: str
    data: str
    analysis: str
    gaps: list[str]


def _stated(fit: Any) -> dict[str, Any]:
    """Return the priors that the defaults would not give again."""
    from ..bayes.priors.elicitation import resolve

    stated = {name: prior for name, prior in fit.priors.items() if not prior.is_default}
    if any(prior.kind == "Other" for prior in stated.values()):
        return stated
    again = resolve(fit._likelihood.scaling, stated)
    return {name: prior for name, prior in fit.priors.items() if name in stated or prior != again[name]}


def _sampler(fit: Any) -> dict[str, Any]:
    usual = vars(type(fit._settings)())
    return {
        k: v for k, v in vars(fit._settings).items() if v != usual[k] and k not in ("cores", "progressbar")
    }


def _scoring(comparison: Comparison) -> dict[str, Any]:
    """Return the options that say how the models were scored."""
    if (scoring := ranking_of(comparison).scoring) is None:
        return {}
    groups = scoring.groups
    options = {"exact": scoring.exact, "by": groups is not None and groups.tolist()}
    options["bayes_factors"] = "log_bf" in comparison.table
    return {name: value for name, value in options.items() if value}


def _analysis(result: Result, writer: Writer) -> tuple[str, list[str], dict[str, Any]]:
    """Return the function that gave the result, its families, and its options."""
    options: dict[str, Any]
    if isinstance(result, Estimate):
        exact = result.compression is None and len(result.data) > _NEVER_COMPRESSED and result.method == "ml"
        options = {"method": result.method} | ({"compress": False} if exact else {})
        return "bl.estimate", [writer.family(definition_of(result.family).recipe)], options
    if not isinstance(result, Comparison):
        options = {"priors": _stated(result)} if _stated(result) else {}
        return (
            "bl.fit",
            [writer.family(definition_of(result.family).recipe)],
            options | _sampler(result) | {"random_seed": result.random_seed},
        )
    codes = {name: writer.family(definition_of(family).recipe) for name, family in result.families.items()}
    listed = f"[{', '.join(codes.values())}]"
    if any(name != family.name for name, family in result.families.items()):
        listed = "{" + ", ".join(f"{name!r}: {code}" for name, code in codes.items()) + "}"
    if not result.bayesian:
        exact = len(result.data) > _NEVER_COMPRESSED and not any(
            e.compression for e in result.estimates.values()
        )
        return "bl.compare", [listed], {"bayesian": False} | ({"compress": False} if exact else {})
    priors = {name: stated for name, fit in result.fits.items() if (stated := _stated(fit))}
    options = ({"priors": priors} if priors else {}) | next(map(_sampler, result.fits.values()), {})
    return "bl.compare", [listed], options | _scoring(result) | {"random_seed": result.random_seed}


def _fitting(result: Result, writer: Writer, inputs: dict[str, str], copied: bool, suffix: str = "") -> str:
    """Return the call that gives a result from ``data``, and add what else it needs to ``inputs``."""
    if isinstance(result, Comparison) and "model" in result.table:  # of results that existed already
        entries = [
            f"{name!r}: {_fitting(model, writer, inputs, copied, f'_{i}')}"
            for i, (name, model) in enumerate(models_of(result).items(), 1)
        ]
        listed = "{\n" + textwrap.indent("".join(f"{entry},\n" for entry in entries), "    ") + "}"
        options = _scoring(result) | ({"random_seed": result.random_seed} if result.bayesian else {})
        return call(
            "bl.compare", [listed, *(f"{name}={writer.value(value)}" for name, value in options.items())]
        )
    design = design_of(result)
    own = writer.design(design, result.data, copied) if design else {}
    inputs |= {name + suffix: code for name, code in own.items()}
    function, arguments, options = _analysis(result, writer)
    arguments += [f"formula={result.formula!r}"] * bool(result.formula)
    arguments += [f"{name}={name}{suffix}" for name in own]
    return call(
        function, ["data", *arguments, *(f"{name}={writer.value(value)}" for name, value in options.items())]
    )


def _printing(result: Result, questions: Questions) -> list[str]:
    """Return the lines that print the lives and survival."""
    if (model := leader(result)) is None:
        return []
    who = ", covariates=units" * (questions.units is not None)
    bounds = "".join(f", {name}={value!r}" for name, value in questions.bounds(model).items())
    source = f"result.estimates[{result.best!r}]" if isinstance(result, Comparison) else "result"
    return [
        f"print({source}.{method}({values}{who}{bounds}))"
        if isinstance(model, Estimate)
        else f"print(bl.summarize(result.{method}({values}{who}){bounds}))"
        for method, values in (("quantile", questions.shares), ("survival", list(questions.times)))
        if values
    ]


def write(result: Result, questions: Questions, data_code: str | None) -> Script:
    """Return code that leaves the same result in ``result``, and prints its lives and survival."""
    writer = Writer()
    inputs = {"data": data_code or writer.data(result.data)}
    lines = [f"result = {_fitting(result, writer, inputs, not data_code)}", "print(result)"]
    if questions.units is not None:
        lines.append(f"units = {writer.frame(as_frame(questions.units))}")
    asked = []
    for field in fields(questions):
        value = getattr(questions, field.name)
        if field.name in ("covariates", "use", "test") and value is not None:
            value = as_frame(value).to_dict("list")
        if field.name in ("lives", "times") or value != field.default:
            asked.append(f"{field.name}={writer.value(value)}")
    lines += _printing(result, questions)
    lines += ["# For every figure on this page:", f"# result.report('again.html', {', '.join(asked)})"]
    data = "\n".join(f"{name} = {code}" for name, code in inputs.items())
    return Script(writer.imports, data, "\n".join(lines), list(dict.fromkeys(writer.gaps)))


def settings(result: Result) -> str:
    """Return the seed and the size of the sample of draws, in a sentence."""
    model = leader(result)
    if model is None or isinstance(model, Estimate) or isinstance(result, Estimate):
        return "Nothing was sampled, so no seed is needed."
    chains, draws = model._points.shape[:2]
    whose = f" for {result.best}" if isinstance(result, Comparison) else ""
    return (
        f"Seed {result.random_seed}; NUTS with {chains} chain{'s' * (chains > 1)} of {draws:,} "
        f"draws{whose}. Other "
        "versions or processors may give other draws, and figures that differ by Monte Carlo error."
    )


def versions(result: Result) -> str:
    """Return the versions of the software in use."""
    names = ["numpy", "scipy", "pandas", *["formulaic"] * bool(result.formula)]
    names += (
        []
        if isinstance(leader(result), Estimate)
        else ["pymc", "pytensor", "nutpie", "llvmlite", "arviz-stats"]
    )
    found = (f"{name} {metadata.version(name)}" for name in names)
    return ", ".join([f"bayeslife {__version__}", f"Python {platform.python_version()}", *found])
