"""Data, families, priors and designs, spelled as Python code."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import datasets, generators
from ..bayes.priors.prior import OTHER, Prior
from ..data.containers import Data, Pairs
from ..distributions.base import BaseFamily, definition_of
from ..model.design import Design
from ..model.schemes import scheme_of

MOST_ROWS = 20_000
_IMPORTS = {
    "inf": "from math import inf",
    "pd": "import pandas as pd",
    "bl": "import bayeslife as bl",
    "g": "from bayeslife import generators as g",
    "rebuild": "from bayeslife.distributions.recipes import rebuild",
}


class Writer:
    """Spells objects as code. Users' text enters only through ``repr``.

    It gathers the ``inputs`` that the code reads, by name, and the ``gaps`` that a user must fill. The names
    of covariates and groups end in ``suffix``.
    """

    def __init__(self, data: Data | None, data_code: str | None = None) -> None:
        self.needs, self.gaps, self.suffix = {"bl"}, list[str](), ""
        self.inputs = {} if data is None else {"data": data_code or self._data(data)}
        self.has_room = data is None or len(data) <= MOST_ROWS
        from_code = data.covariates if data is not None and data_code else None
        self.columns = {} if from_code is None else dict(from_code.items())

    @property
    def imports(self) -> str:
        return "\n".join(line for name, line in _IMPORTS.items() if name in self.needs)

    def value(self, value: Any) -> str:
        """Return a number, text, a prior, or a list or dict of them."""
        value = np.asarray(value).tolist() if hasattr(value, "__array__") else value
        if isinstance(value, Prior):
            return self._prior(value)
        if isinstance(value, Mapping):
            return "{" + ", ".join(f"{self.value(key)}: {self.value(v)}" for key, v in value.items()) + "}"
        if isinstance(value, list | tuple | range):
            return f"[{', '.join(map(self.value, value))}]"
        if isinstance(value, float) and math.isinf(value):
            self.needs.add("inf")
        if pd.isna(value):
            return "None"
        return repr(value if isinstance(value, int | float | str) else str(value))

    def keywords(self, values: Mapping[str, Any]) -> list[str]:
        if all(name.isidentifier() and name != "lambda" for name in values):
            return [f"{name}={self.value(value)}" for name, value in values.items()]
        return [f"**{self.value(values)}"]

    def fitting(self, function: str, families: str, design: Design | None, options: Mapping[str, Any]) -> str:
        """Return a call that fits some families to ``data``."""
        arguments = [f"formula={self.value(design.formula)}"] if design and design.formula else []
        for name, code in self._design(design).items() if design else ():
            self.inputs[name + self.suffix] = code
            arguments.append(f"{name}={name}{self.suffix}")
        arguments += [f"truncation={design.truncation!r}"] if design and design.truncation else []
        return call(function, ["data", families, *arguments, *self.keywords(options)])

    def column(self, values: Any) -> str:
        """Return a list, wrapped."""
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
        """Return a table, with its categories."""
        self.needs.add("pd")
        entries = []
        for name, column in frame.items():
            code = self.column(column)
            if isinstance(column.dtype, pd.CategoricalDtype):
                levels = self.value(list(column.cat.categories))
                code = f"pd.Categorical({code}, {levels}{', ordered=True' if column.cat.ordered else ''})"
            entries.append(f"{self.value(name)}: {code}")
        return f"pd.DataFrame({block('{', entries, '}')}, index=range({len(frame)}))"

    def _prior(self, prior: Prior) -> str:
        if prior.kind == OTHER:
            self.gaps.append(
                f"The prior {prior} is a PyMC graph that cannot be written out; put it in place of the dots."
            )
            return "..."
        extras = {"about": prior.about, "_reference": prior._reference, "_partners": prior._partners}
        options = self.keywords({key: value for key, value in extras.items() if value not in (None, "", ())})
        return f"bl.Prior({', '.join([repr(prior.kind), self.value(prior.args), *options])})"

    def family(self, family: BaseFamily) -> str:
        return self._recipe(definition_of(family).recipe)

    def _recipe(self, recipe: list[Any]) -> str:
        operation, base, *rest = recipe
        if operation == "catalogue":
            return f"bl.{base}"
        if operation == "spline":
            return f"bl.spline(knots={self.value(base)}, link={rest[0]!r})"
        if operation == "piecewise":
            return f"bl.piecewise({self.value(base)})"
        if operation in ("Mixture", "CompetingRisks"):
            self.needs.add("g")
            parts = ", ".join(f"{label!r}: {self._recipe(part)}" for label, part in base)
            return f"g.{operation}({{{parts}}})"
        if operation == "fix":
            return f"{self._recipe(base)}.fix({', '.join(self.keywords(rest[0]))})"
        if operation == "rename":
            name, order, renamed = rest
            arguments = ", ".join(self.keywords({"order": order, **renamed}))
            return f"{self._recipe(base)}.rename({name!r}, {arguments})"
        # Which factors of a user's formula the shocks have absorbed is said by the recipe alone.
        absorbs = operation in ("ShockMinimum", "ShockMaximum") and "rebuild(" in self._recipe(base)
        if operation in generators.__all__ and not absorbs:
            self.needs.add("g")
            return f"g.{operation}({', '.join([self._recipe(base), *map(self.value, rest)])})"
        self.needs.add("rebuild")
        return f"rebuild({self.value(recipe)})"

    def _data(self, data: Data) -> str:
        if data.name in datasets.names() and data == datasets.load(data.name):
            return f"bl.datasets.load({data.name!r})"
        if len(data) > MOST_ROWS:
            self.gaps.append(
                f"The {len(data):,} rows are too many to copy here; put the data in place of the dots."
            )
            return "..."
        columns: dict[str, Any]
        if isinstance(data, Pairs):
            maker, columns = (
                "bl.Pairs",
                {name: data.to_frame()[name].to_numpy() for name in ("time1", "time2")},
            )
            columns |= {n: e.astype(int) for n in ("event1", "event2") if not (e := getattr(data, n)).all()}
            options = {"resolution": data.resolution}
        else:
            if (data.event & (data.lower < data.upper)).any():
                maker, columns = "bl.Lifetimes.from_intervals", {"lower": data.lower, "upper": data.upper}
            else:
                maker, columns = "bl.Lifetimes", {"time": data.time}
                columns |= {} if data.event.all() else {"event": data.event.astype(int)}
            at_risk = scheme_of(data).at_risk
            columns |= {"entry": data.entry} if at_risk.late.any() else {}
            columns |= {"cutoff": data.cutoff} if at_risk.has_cutoff else {}
            labels = {"cause": data.cause, "subject": data.subject}
            columns |= {name: column for name, column in labels.items() if np.any(pd.notna(column))}
            options = {"signed": bool(at_risk.origin < 0)}
        columns |= {} if (data.count == 1).all() else {"count": data.count}
        arguments = [f"{name}={self.column(values)}" for name, values in columns.items()]
        return call(
            maker, arguments + self.keywords({name: value for name, value in options.items() if value})
        )

    def _design(self, design: Design) -> dict[str, str]:
        """Return the covariates and the groups: as columns of the data if those come from the user's code."""
        own, fits, result = self.columns, self.has_room, {}
        are_known = all(name in own and np.array_equal(own[name], c) for name, c in design.frame.items())
        if design.formula and not are_known:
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


def call(function: str, arguments: list[str]) -> str:
    """Return a call, on several lines if it is long."""
    if len(line := f"{function}({', '.join(arguments)})") <= 80 and "\n" not in line:
        return line
    return function + block("(", arguments, ")")


def block(opening: str, items: list[str], closing: str) -> str:
    """Return items between brackets, each indented on a line of its own."""
    return opening + "\n" + textwrap.indent("".join(f"{item},\n" for item in items), "    ") + closing
