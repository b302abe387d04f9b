"""The doubt about a model that misses its data."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._spelling import Action, Step
from .._text import listing
from . import Finding, Flag, for_readers, remedy

_MOST_GAPS = 3


class Gap(NamedTuple):
    """How many of ``what`` were observed and expected in the times (start, end], at one level or at all."""

    what: str
    start: float
    end: float
    observed: float
    expected: float
    odds: float  # its chance, over the least chance that is taken for an accident
    levels_off: bool  # whether failures die away while the model still expects them
    level: str = ""
    covariates: tuple[str, ...] = ()

    def __str__(self) -> str:
        ends = {"after": self.start, "up to": self.end}
        when = " and ".join(f"{word} time {_number(t, 4)}" for word, t in ends.items() if math.isfinite(t))
        place = ", ".join(filter(None, [self.level and f"at {self.level}", when])) or "in all"
        return f"{place}, it expects {_number(self.expected)} {self.what} and the data have {_number(self.observed)}"


def _number(value: float, digits: int = 3) -> str:
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"


def misfit(model: str, gaps: Sequence[Gap], is_thinned: bool, roles: Mapping[str, str], fixed: Sequence[str]) -> Flag:
    """Flag the ``gaps``, worst first. ``roles`` name the shape and the scale, and some may be ``fixed``."""
    shown, sample = gaps[:_MOST_GAPS], " (in a random part of them)" if is_thinned else ""
    finding = f"{model} misses the data{sample} by more than chance: {'; '.join(map(str, shown))}."
    sentences: list[str] = []
    steps: list[Step | str] = []
    if fixed:
        keys = f" ({listing([f'{role!r} is {name}' for role, name in roles.items()])})" if roles else ""
        sentences.append("Check that you fixed the parameter you mean{}, in the data's unit of time; or free {}.")
        steps += [keys, listing(fixed)]
    if any(gap.levels_off for gap in shown) and not fixed:
        sentences.append("Failures die away, as if some units never fail: try a cure model, {}.")
        steps.append(Action("cure"))
    if names := list(dict.fromkeys(name for gap in shown for name in gap.covariates)):
        sentences.append("Let the levels of {} differ in shape or scale, as with {}, or add a curved term or an interaction.")
        steps += [listing(names), Action("on_target", "formula", "shape" if "shape" in roles else "PARAMETER")]
    sentences.append(f"{'Or try' if sentences else 'Try'} another family; {{}} ranks them.")
    worst = {name: getattr(gaps[0], name) for name in ("what", "level", "observed", "expected")}
    span = {"start": gaps[0].start, "end": gaps[0].end}
    worst |= {name: time if math.isfinite(time) else None for name, time in span.items()}
    advice = remedy(" ".join(sentences), *steps, Action("compare"))
    return Flag("misfit", finding, advice, family=model, gaps=[*map(str, shown)], **worst)


@for_readers("misfit")
def _misfit(facts: Mapping[str, Any]) -> Finding:
    text = f"The model misses the data by more than chance explains: {'; '.join(facts['gaps'])}."
    return Finding("doubt", "Fit", f"{text} Its answers may be far off, and another model may suit.")
