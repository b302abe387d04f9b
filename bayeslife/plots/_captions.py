"""What a plot says in words about a model and its data."""

from typing import Any

import numpy as np

from ..data.containers import Lifetimes
from ..distributions.base import definition_of
from ._bands import Band, is_fit, points_of
from ._series import Series
from ._style import number, plain

_MOST_PARAMETERS = 8


def counts(data: Lifetimes) -> str:
    """Return words such as "6 of 1,703 failed"."""
    return f"{data.n_failures:,} of {data.count[data._last].sum():,} failed"


def parameters(s: Series) -> str:
    """Return a model's name and parameters; those of a fit are its posterior medians."""
    values: dict[str, Any] = getattr(s.model, "params", {})
    if is_fit(s.model):
        values = s.model._likelihood.scaling.natural(points_of(s.model))
    roles = {name: definition_of(s.model.family).role_of(name) for name in values}
    items = [
        f"{name}{f' ({roles[name]})' if roles[name] else ''} = {number(np.median(value))}"
        for name, value in values.items()
    ]
    if len(items) > _MOST_PARAMETERS:
        items[_MOST_PARAMETERS:] = [f"and {len(items) - _MOST_PARAMETERS} more"]
    words = [item.replace(" ", "\N{NO-BREAK SPACE}") for item in items]  # so that lines break between them
    name = s.name + ", posterior medians" * is_fit(s.model)
    return plain(f"{name}: {', '.join(words)}", 50).replace("\N{NO-BREAK SPACE}", " ") if items else ""


def check_life(share: Any) -> float:
    """Return the share failed that names a life."""
    if share is None or not 0 < share < 1:
        raise ValueError(f"A life is named by a share failed, between 0 and 1: 0.1 for B10. Got {share!r}.")
    return float(share)


def life_name(share: float) -> str:
    """Return "B10" for 0.1."""
    return f"B{100 * share:.6g}"


def with_interval(band: Band, place: int = 0) -> str:
    """Return one entry of a band as "3,903 (2,094 to 22,144)"."""
    ends = band.ends[:, place]
    interval = f" ({number(ends[0])} to {number(ends[1])})" if ends.size and not np.isnan(ends).any() else ""
    return number(band.centre[place]) + interval
