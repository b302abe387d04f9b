"""The doubt about a model that misses its data."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._spelling import Action, Step
from .._text import listing
from . import Finding, Flag, Remedy, for_readers, remedy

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
    coarse: bool  # whether many of the earliest failures have one and the same time
    level: str = ""
    covariates: tuple[str, ...] = ()

    def __str__(self) -> str:
        ends = {"after": self.start, "up to": self.end}
        when = " and ".join(f"{word} time {_number(t, 4)}" for word, t in ends.items() if math.isfinite(t))
        place = ", ".join(filter(None, [self.level and f"at {self.level}", when])) or "in all"
        due, seen = _number(self.expected), _number(self.observed)
        return f"{place}, it expects {due} {self.what} and the data have {seen}"


def _number(value: float, digits: int = 3) -> str:
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"


def misfit(
    model: str,
    gaps: Sequence[Gap],
    is_thinned: bool,
    roles: Mapping[str, str],
    fixed: Sequence[str],
    cure: str | None = None,
) -> Flag:
    """Flag the ``gaps``, worst first.

    ``roles`` name the shape and the scale, some may be ``fixed``, and ``cure`` names any cured share.
    """
    worst = gaps[0]
    if worst.level:  # a pooled gap only repeats those of the levels
        gaps = [gap for gap in gaps if gap.level]
    where = "; ".join(map(str, gaps[:_MOST_GAPS]))
    if others := list(dict.fromkeys(gap.level for gap in gaps[_MOST_GAPS:] if gap.level)):
        where += f"; it also misses at {listing(others)}"
    where += " (counted in a random part of the rows)" if is_thinned else ""
    facts = {name: getattr(worst, name) for name in ("what", "level", "observed", "expected")}
    facts |= {end: t if math.isfinite(t := getattr(worst, end)) else None for end in ("start", "end")}
    finding = f"{model} misses the data by more than chance: {where}."
    return Flag("misfit", finding, _advice(gaps, roles, fixed, cure), family=model, where=where, **facts)


def _advice(gaps: Sequence[Gap], roles: Mapping[str, str], fixed: Sequence[str], cure: str | None) -> Remedy:
    sentences: list[str] = []
    steps: list[Step | str] = []
    if fixed:
        sentences.append("Check that you fixed the parameter you mean{}, in the data's unit, or free {}.")
        keys = listing([f"{role!r} is {name}" for role, name in roles.items()])
        steps += [f" ({keys})" if roles else "", listing(fixed)]
    elif not cure and any(gap.levels_off for gap in gaps):
        sentences.append("Failures die away, as if some units never fail: try a cure model, {}.")
        steps.append(Action("cure"))
    if any(gap.coarse for gap in gaps):
        sentences.append("Many times are equal: if they were rounded, give them as intervals.")
    if gaps[0].level:  # otherwise all levels miss alike
        sentences.append("Give each level of {} its own {} or scale{}{}, or add a curve or an interaction.")
        target = cure or ("shape" if "shape" in roles else None)
        example = [", as with ", Action("on_target", "formula", target)] if target else ["", ""]
        steps += [" and ".join(gaps[0].covariates), "cured share, shape" if cure else "shape", *example]
    sentences.append(f"{'Or try' if sentences else 'Try'} another family; {{}} ranks them.")
    return remedy(" ".join(sentences), *steps, Action("compare"))


@for_readers("misfit")
def _misfit(facts: Mapping[str, Any]) -> Finding:
    text = f"The model misses the data by more than chance explains: {facts['where']}."
    return Finding("doubt", "Fit", f"{text} Its answers may be far off, and another model may suit.")
