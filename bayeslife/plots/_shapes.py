"""The shapes that a family can take."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from .._types import Member
from ..distributions.base import BaseFamily, definition_of
from ..distributions.catalogue import family as look_up
from ._curves import NAMES, draw_model
from ._drawing.layers import Pen
from ._drawing.style import Span, axes, choose, drawn, finish, plain
from ._series.arguments import Results, single_series
from ._series.series import Series, modelled

type Values = Mapping[str, float] | Sequence[float] | float


def _examples(family: BaseFamily) -> list[dict[str, float]]:
    """Return parameters that vary the shape, holding a scale at 1 if there is something else to vary."""
    parameters = definition_of(family).parameters
    scales = [p.name for p in parameters if p.name in definition_of(family).units]
    held = scales[:1] if len(parameters) > 1 else []
    patterns = [(1.0, 1.0), (0.6, 0.6), (2.0, 2.0), (4.0, 0.8)]
    if len(parameters) - len(held) > 1:
        patterns.append((0.7, 3.0))
    examples = []
    for pattern in patterns:
        sizes = iter(np.resize(pattern, len(parameters)))
        example = {}
        for p in parameters:
            size = 1.0 if p.name in held else float(next(sizes))
            if p.bounded:
                size = p.lower + (p.upper - p.lower) * size / (1 + size)
            example[p.name] = round(float(np.log(size)) if p.real else size, 1)
        examples.append(example)
    return [example for i, example in enumerate(examples) if example not in examples[:i]]


def _frozen(family: BaseFamily, params: Any) -> Sequence[object]:
    """Return a law for each set of parameters. Bare numbers are one set, or one each if one is enough."""
    names = family.parameter_names
    is_one = isinstance(params, Mapping) or np.isscalar(params)
    if is_one or (len(names) > 1 and all(map(np.isscalar, params))):
        params = [params]
    laws = []
    for values in params:
        if not isinstance(values, Mapping):
            if np.size(values) != len(names):
                raise ValueError(f"{family.name} needs ({', '.join(names)}) for each curve; got {values!r}.")
            values = dict(zip(names, np.ravel(values)))
        laws.append(family.freeze(**values))
    return laws


def _bulk(found: list[Series]) -> Span:
    """Return a range that shows most of each law, and that the longest tail does not decide."""
    lower, upper = np.transpose([s.support for s in found])
    if upper.max() < np.inf:
        return Span(lower.min(), upper.max(), False)
    first, quartile, last = np.transpose([np.quantile(s.times(), [0.0, 0.75, 0.97]) for s in found])
    high = max(np.median(last), min(quartile.max(), 3 * np.median(last)))
    high = min(high, 6 * np.median(quartile)) if first.min() > 0 else high
    span = Span.of([first, np.array([high])], log=False)
    return replace(span, low=max(span.low, lower.min()))


def shapes(
    family: BaseFamily | str | Results,
    params: Sequence[Values] | Values | None = None,
    kind: Literal["density", "hazard", "survival", "cdf"] = "density",
    *,
    member: Member | None = None,
    times: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the shapes that a family's density or hazard can take.

    Parameters
    ----------
    family : family, str, or frozen laws
        One law, a list of them, or a dict of them by label needs no ``params``.
    params : list, optional
        The parameters of each curve: a dict, or a tuple in the family's order. By default a few sets with
        values between 0.6 and 4.
    kind : {"density", "hazard", "survival", "cdf"}
    member : {1, 2, "min", "max"}, optional
        For a family of pairs; by default member 1.
    times : (float, float), optional
        The range of time to show.
    ax : matplotlib.axes.Axes, optional
    """
    choose("kind", kind, ["survival", "cdf", "density", "hazard"])
    laws: Any = family
    title = ""
    if isinstance(family, BaseFamily | str):
        family = look_up(family)
        frozen, title = _frozen(family, _examples(family) if params is None else params), family.name
        laws = {repr(law)[len(title) + 1 : -1] or title: law for law in frozen}
    elif params is not None:
        raise ValueError("params go with a family; a frozen law has its own.")
    found = [s for s in modelled(single_series(laws, member)) if member or s.whom.member != 2]
    span = _bulk(found) if times is None else Span.between(times, found[0].unit)
    ax = axes(ax)
    tops = [draw_model(ax, kind, s, span, None, Pen(i, i), s.name) for i, s in enumerate(found, drawn(ax))]
    span.apply(ax)
    ax.set_ylim(0, 1.08 * min(max(tops), 3 * np.median(tops)) or 1.0)
    ax.set_title(plain(", ".join(filter(None, [title, found[0].part]))))
    return finish(ax, "Time", "Probability" if kind == "density" and found[0].discrete else NAMES[kind])
