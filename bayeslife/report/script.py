"""Python code that gives a result again, with the settings and the versions behind it."""

import math
import platform
import textwrap
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import __version__, datasets, generators
from ..classical.estimation import Estimate
from ..data.containers import Data, Pairs
from ..likelihood.formulas.encoding import as_frame
from .lives import is_comparison, leader

MOST_ROWS = 20_000
_NEVER_COMPRESSED = 128
_IMPORTS = {
    "inf": "from math import inf",
    "pd": "import pandas as pd",
    "bl": "import bayeslife as bl",
    "g": "from bayeslife import generators as g",
    "rebuild": "from bayeslife.distributions.recipes import rebuild",
}


class Script(NamedTuple):
    """Code in three parts, of which only ``data`` may be long, and what it lacks to run."""

    imports: str
    data: str
    analysis: str
    gaps: list[str]


class _Writer:
    """Spells objects as code. Users' text enters only through ``repr``."""

    def __init__(self) -> None:
        self.needs, self.gaps = {"bl"}, list[str]()

    def value(self, value: Any) -> str:
        value = value.item() if isinstance(value, np.generic) else value
        if hasattr(value, "is_default"):
            return self.prior(value)
        if isinstance(value, dict):
            return "{" + ", ".join(f"{self.value(key)}: {self.value(v)}" for key, v in value.items()) + "}"
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(self.value, value))}]"
        if isinstance(value, float) and math.isinf(value):
            self.needs.add("inf")
        if pd.isna(value):
            return "None"
        return repr(value if isinstance(value, int | float | str) else str(value))

    def column(self, values: Any) -> str:
        items = [self.value(value) for value in values.tolist()]
        lines = [""]
        for item in items:
            if lines[-1] and len(lines[-1]) + len(item) > 80:
                lines.append("")
            lines[-1] += f"{item}, "
        if len(lines) == 1:
            return f"[{', '.join(items)}]"
        return "[\n" + "".join(f"    {line.rstrip()}\n" for line in lines) + "]"

    def frame(self, frame: pd.DataFrame) -> str:
        self.needs.add("pd")
        entries = []
        for name, column in frame.items():
            code = self.column(column)
            if isinstance(column.dtype, pd.CategoricalDtype):
                code = f"pd.Categorical({code}, {self.value(list(column.cat.categories))})"
            entries.append(f"{self.value(name)}: {code},\n")
        return (
            "pd.DataFrame({\n" + textwrap.indent("".join(entries), "    ") + f"}}, index=range({len(frame)}))"
        )

    def prior(self, prior: Any) -> str:
        if prior.kind == "Other":
            self.gaps.append(
                f"The prior {prior} is a PyMC graph that cannot be written out; put it in place of the dots."
            )
            return "..."
        extras = {"about": prior.about or None, "_reference": prior._reference}
        options = "".join(
            f", {key}={self.value(value)}" for key, value in extras.items() if value is not None
        )
        return f"bl.Prior({prior.kind!r}, {self.value(prior.args)}{options})"

    def family(self, recipe: list[Any]) -> str:
        operation, base, *rest = recipe
        if operation == "catalogue":
            return f"bl.{base}"
        if operation == "fix":
            return f"{self.family(base)}.fix({self._keywords(rest[0])})"
        if operation == "rename":
            return f"{self.family(base)}.rename({rest[0]!r}, {self._keywords({'order': rest[1], **rest[2]})})"
        if operation in generators.__all__:
            self.needs.add("g")
            return f"g.{operation}({', '.join([self.family(base), *map(self.value, rest)])})"
        self.needs.add("rebuild")
        return f"rebuild({self.value(recipe)})"

    def _keywords(self, values: dict[str, Any]) -> str:
        if all(name.isidentifier() and name != "lambda" for name in values):
            return ", ".join(f"{name}={self.value(value)}" for name, value in values.items())
        return f"**{self.value(values)}"

    def data(self, data: Data) -> str:
        if data.name in datasets.names() and data == datasets.load(data.name):
            return f"bl.datasets.load({data.name!r})"
        if len(data) > MOST_ROWS:
            self.gaps.append(
                f"The {len(data):,} rows are too many to copy here; put the data in place of the dots."
            )
            return "..."
        columns: dict[str, Any]
        if isinstance(data, Pairs):
            maker, columns = "bl.Pairs", {"time1": data.time1, "time2": data.time2}
            columns |= {n: e.astype(int) for n in ("event1", "event2") if not (e := getattr(data, n)).all()}
            options = {"resolution": data.resolution}
        else:
            if (data.event & (data.lower < data.upper)).any():
                maker, columns = "bl.Lifetimes.from_intervals", {"lower": data.lower, "upper": data.upper}
            else:
                maker, columns = "bl.Lifetimes", {"time": data.time}
                columns |= {} if data.event.all() else {"event": data.event.astype(int)}
            columns |= {} if (data.entry == data._origin).all() else {"entry": data.entry}
            options = {"signed": data._origin < 0}
        columns |= {} if (data.count == 1).all() else {"count": data.count}
        arguments = [f"{name}={self.column(values)}" for name, values in columns.items()]
        return _call(maker, arguments + [f"{name}={value!r}" for name, value in options.items() if value])

    def design(self, design: Any, data: Data, copied: bool) -> dict[str, str]:
        """Return the covariates and the groups: as columns of the data if those come from the user's code."""
        own = {} if copied or data.covariates is None else dict(data.covariates.items())
        result, fits = {}, len(data) <= MOST_ROWS
        if design.formula and not all(
            name in own and np.array_equal(own[name], c) for name, c in design.frame.items()
        ):
            result["covariates"] = self.frame(design.frame) if fits else "..."
        by_target: dict[str, list[str]] = {}
        for grouping in design.groupings:
            labels = pd.Series(np.array(grouping.labels, dtype=object)[grouping.codes]).infer_objects()
            same = [name for name, c in own.items() if np.array_equal(c.astype(str), labels.astype(str))]
            if same and "covariates" not in result:
                code = self.value(grouping.column if grouping.column in same else same[0])
            else:
                code = self.column(labels) if fits else "..."
                named = len(design.groupings) > 1 and grouping.column and fits
                code = f"pd.Series({code}, name={grouping.column!r})" if named else code
            by_target.setdefault(grouping.target, []).append(code)
        codes = {
            key: f"[{', '.join(found)}]" if len(found) > 1 else found[0] for key, found in by_target.items()
        }
        if codes:
            entries = ", ".join(f"{key!r}: {code}" for key, code in codes.items())
            result["group"] = codes["time"] if list(codes) == ["time"] else f"{{{entries}}}"
        if missing := [name for name, code in result.items() if code == "..."]:
            self.gaps.append(
                f"Fill in the {' and the '.join(missing)} too, one row for each row of the data."
            )
        return result


def _call(function: str, arguments: list[str]) -> str:
    if len(line := f"{function}({', '.join(arguments)})") <= 80 and "\n" not in line:
        return line
    return f"{function}(\n" + textwrap.indent("".join(f"{a},\n" for a in arguments), "    ") + ")"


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


def _analysis(result: Any, writer: _Writer) -> tuple[str, list[str], dict[str, Any]]:
    """Return the function that gave the result, its families, and its options."""
    options: dict[str, Any]
    if isinstance(result, Estimate):
        exact = result.compression is None and len(result.data) > _NEVER_COMPRESSED and result.method == "ml"
        options = {"method": result.method} | ({"compress": False} if exact else {})
        return "bl.estimate", [writer.family(result.family._recipe)], options
    if not is_comparison(result):
        options = {"priors": _stated(result)} if _stated(result) else {}
        return (
            "bl.fit",
            [writer.family(result.family._recipe)],
            options | _sampler(result) | {"random_seed": result.random_seed},
        )
    codes = {name: writer.family(family._recipe) for name, family in result.families.items()}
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
    return "bl.compare", [listed], options | {"random_seed": result.random_seed}


def _questions(result: Any, lives: list[float], times: list[float], units: bool, level: float) -> list[str]:
    model, asked = leader(result), []
    if model is None:
        return []
    shares = [float(f"{life / 100:.15g}") for life in lives]
    if isinstance(model, Estimate):
        law = f"result.estimates[{result.best!r}]" if is_comparison(result) else "result"
        law += ".predict(units[i : i + 1])" if units else ".law"
        law += ".minimum()" * model._likelihood.is_paired
        asked = [f"{law}.ppf({shares})"] * bool(lives) + [f"{law}.sf({times})"] * bool(times)
        asked = [f"[{code} for i in range(len(units))]" if units else code for code in asked]
    else:
        for method, values in (("quantile", shares), ("survival", times)):
            who = ", covariates=units" * units
            asked += [f"bl.summarize(result.{method}({values}{who}), level={level})"] * bool(values)
    return [f"print({code})" for code in asked]


def write(
    result: Any, lives: list[float], times: list[float], covariates: Any, level: float, data_code: str | None
) -> Script:
    """Return code that leaves the same result in ``result``, and prints its lives and survival."""
    writer, design = _Writer(), result._design if is_comparison(result) else result._likelihood.design
    inputs = {"data": data_code or writer.data(result.data)}
    inputs |= writer.design(design, result.data, copied=not data_code) if design else {}
    function, arguments, options = _analysis(result, writer)
    arguments += [f"formula={result.formula!r}"] * bool(result.formula)
    arguments += [f"{name}={name}" for name in inputs if name != "data"]
    arguments += [f"{name}={writer.value(value)}" for name, value in options.items()]
    lines = [f"result = {_call(function, ['data', *arguments])}", "print(result)"]
    if covariates is not None:
        lines.append(f"units = {writer.frame(as_frame(covariates))}")
    lines += _questions(result, lives, times, covariates is not None, level)
    asked = f"lives={lives}, times={times}, level={level}" + ", covariates=units" * (covariates is not None)
    lines += ["# For every figure on this page:", f"# result.report('again.html', {asked})"]
    imports = "\n".join(line for name, line in _IMPORTS.items() if name in writer.needs)
    data = "\n".join(f"{name} = {code}" for name, code in inputs.items())
    return Script(imports, data, "\n".join(lines), list(dict.fromkeys(writer.gaps)))


def settings(result: Any) -> str:
    """Return the seed and the size of the sample of draws, in a sentence."""
    model = leader(result)
    if model is None or isinstance(model, Estimate):
        return "Nothing was sampled, so no seed is needed."
    chains, draws = model._points.shape[:2]
    whose = f" for {result.best}" if is_comparison(result) else ""
    return (
        f"Seed {result.random_seed}; NUTS with {chains} chain{'s' * (chains > 1)} of {draws:,} "
        f"draws{whose}. Other "
        "versions or processors may give other draws, and figures that differ by Monte Carlo error."
    )


def versions(result: Any) -> str:
    """Return the versions of the software in use."""
    names = ["numpy", "scipy", "pandas", *["formulaic"] * bool(result.formula)]
    names += (
        [] if isinstance(leader(result), Estimate) else ["pymc", "pytensor", "nutpie", "numba", "arviz-stats"]
    )
    found = (f"{name} {metadata.version(name)}" for name in names)
    return ", ".join([f"bayeslife {__version__}", f"Python {platform.python_version()}", *found])
