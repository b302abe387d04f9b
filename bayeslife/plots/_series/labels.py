"""How series are told apart, and what a plot says of them in words."""

import numpy as np

from ...data.containers import Data
from ...estimands import Band
from ...flags import in_brief
from ...model.schemes import scheme_of
from .._drawing.layers import Pen
from .._drawing.style import number, plain
from .series import Series, banded, samples

_MOST_PARAMETERS = 8
NO_BANDS = "Too many levels for bands"


def pens(found: list[Series], first: int) -> dict[Series, Pen]:
    """Give each series a pen. Of several models of the same arms, the colour tells the arm."""
    names, parts = (list(dict.fromkeys(words)) for words in zip(*((s.name, s.part) for s in found)))
    if len(names) > 1 and len(parts) > 1 and len(samples(found)) <= len(parts):
        return {s: Pen(first + parts.index(s.part), first + names.index(s.name)) for s in found}
    return {s: Pen(i, i) for i, s in enumerate(found, first)}


def curve_label(s: Series, found: list[Series]) -> str:
    """Return a model's entry in the legend, without its name if the plot has no other."""
    is_alone = len({other.name for other in found if other.result}) == 1
    return s.part if is_alone and s.part and not s.whom.member else s.label


def model_name(found: list[Series]) -> str:
    """Return the title of a legend whose entries leave out the model's name."""
    unnamed = {s.name for s in found if s.result and curve_label(s, found) != s.label}
    return plain(unnamed.pop(), 40) if unnamed else ""


def setting(name: object, value: object) -> str:
    """Return words such as "celsius = 130"."""
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return text if name is None else f"{name} = {text}"


def conditions(found: list[Series]) -> str:
    """Return what the curves of truncated data are given, as the end of an axis label."""
    starts, ends, given = {s.window[0] for s in found}, {s.window[1] for s in found} - {np.inf}, []
    if starts != {-np.inf}:
        given.append(f"age {starts.pop():.4g}" if len(starts) == 1 else "the first entry")
    if ends:
        given.append(f"failure by {ends.pop():.4g}" if len(ends) == 1 else "failure by the last cutoff")
    return f", given {' and '.join(given)}" if given else ""


def doubts(found: list[Series]) -> str:
    """Name the models that are not to be trusted as they stand."""
    reasons = {s.name: in_brief(s.result.flags) for s in found if s.result}
    return "; ".join(f"{name}: {reason}" for name, reason in reasons.items() if reason)


def no_bands(found: list[Series], asked: object) -> str:
    """Say so if bands were ``asked`` for, and some are left out."""
    return NO_BANDS if asked and len(banded(found)) < sum(bool(s.result) for s in found) else ""


def adjustment(found: list[Series]) -> str:
    """Say so if the times of some series are not those that were recorded."""
    return "Times adjusted to the average unit" if any(s.recorded is not None for s in found) else ""


def counts(data: Data) -> str:
    """Return words such as "6 of 1,703 failed"."""
    return f"{data.n_failures:,} of {data.count[scheme_of(data).lives.ends].sum():,} failed"


def parameters(s: Series) -> str:
    """Return a model's name and parameters; of several draws, their medians."""
    points = s.points()
    items = [
        f"{f'{name} ({role})' if role else name} = {number(float(np.median(values)))}"
        for name, role, values in s.model.parameters(points)
    ]
    if len(items) > _MOST_PARAMETERS:
        items[_MOST_PARAMETERS:] = [f"and {len(items) - _MOST_PARAMETERS} more"]
    words = [item.replace(" ", "\N{NO-BREAK SPACE}") for item in items]  # so that lines break between them
    title = f"{s.name}, posterior medians" if len(points) > 1 else s.name
    return plain(f"{title}: {', '.join(words)}", 50).replace("\N{NO-BREAK SPACE}", " ") if items else ""


def check_life(share: float | None) -> float:
    if share is None or not 0 < share < 1:
        raise ValueError(f"A life is named by a share failed, between 0 and 1: 0.1 for B10. Got {share!r}.")
    return float(share)


def life_name(share: float) -> str:
    """Return "B10" for 0.1."""
    return f"B{100 * share:.6g}"


def with_interval(name: str, band: Band) -> str:
    """Return the one entry of a band as "B10: 3,903 (2,094 to 22,144)"."""
    ends = band.ends[:, 0]
    interval = f" ({number(ends[0])} to {number(ends[1])})" if ends.size and not np.isnan(ends).any() else ""
    return plain(f"{name}: {number(band.centre[0])}{interval}", 60)
