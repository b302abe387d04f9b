"""The `Result` of any posterior sample, whatever drew it, and its `Answer`: draws."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._lazy import xr
from .._text import percent
from ..estimands import Band, Estimand, Interval, Whom, evenly, flat
from ..flags import Flags, by_code
from ..protocols import Model, Query, Result
from ..queries.lifetimes import law_of
from .summaries import SAMPLE, summarize


class Sampled:
    """A model, and draws of its parameters by chain and draw."""

    method = "posterior"

    def __init__(self, model: Model, points: np.ndarray, flags: Flags | None = None) -> None:
        self.model, self.points, self.flags = model, points, {} if flags is None else flags

    @property
    def flat(self) -> np.ndarray:
        """The draws of all chains in one array."""
        return flat(self.points)

    def evaluate(self, query: Query, most_draws: int | None = None) -> "Draws":
        estimand = query.estimand(self.model, self.flat)
        points = self.points if most_draws is None else self.flat[evenly(len(self.flat), most_draws)][None]
        answer = Draws(estimand, estimand.at(points), dict(estimand.flags))
        if estimand.if_infinite and (share := infinite_share(answer.values)):
            answer.flags.update(by_code(estimand.if_infinite(share)))
        return answer

    def law(self, whom: Whom) -> Any:
        return law_of(self.model, self.points, whom)

    def joined(self, other: Result) -> "Sampled":
        if other.points.ndim == 1:
            raise TypeError("The strength is a posterior and the stress an estimate. Fit both in one way.")
        if not isinstance(other, Sampled):
            raise TypeError("The stress must be one fit or a known law. Choose one of the comparison's fits.")
        # Two fits with one seed have related draws, so pair them in a shuffled order.
        order = np.resize(np.random.default_rng(0).permutation(len(other.flat)), self.points.shape[:2])
        return Sampled(self.model, np.concatenate([self.points, other.flat[order]], axis=-1), self.flags)


def infinite_share(draws: np.ndarray) -> float:
    """Return the largest share of infinite draws that any entry has."""
    return float(np.isinf(draws).mean(axis=(0, 1)).max(initial=0.0))


@dataclass(frozen=True)
class Draws:
    """An estimand at the draws of a posterior."""

    estimand: Estimand
    arrays: Mapping[str, np.ndarray]  # its values, or each of its measures, by chain, draw and entry
    flags: Flags = field(default_factory=dict)

    @property
    def values(self) -> np.ndarray:
        """The first of the ``arrays``."""
        return next(iter(self.arrays.values()))

    def returned(self, interval: Interval | None = None) -> "xr.DataArray | xr.Dataset":
        estimand, (chains, draws) = self.estimand, self.values.shape[:2]
        dims = (*SAMPLE, *estimand.axes)
        coords: dict[str, Any] = {"chain": np.arange(chains), "draw": np.arange(draws)}
        coords |= {**estimand.coords, **estimand.annotations}
        arrays = {}
        for name, array in self.arrays.items():
            attrs = {**estimand.attrs, "infinite_share": infinite_share(array)}
            arrays[name] = xr.DataArray(array.copy(), coords, dims, name, attrs)
        return xr.Dataset(arrays, attrs=dict(estimand.attrs)) if estimand.measures else arrays[estimand.name]

    def table(self, interval: Interval, *, se: bool = False) -> pd.DataFrame:
        return summarize(self.returned(), interval.level, side=interval.side, hdi=interval.method == "hdi")

    def band(self, interval: Interval | None) -> Band:
        shares = [0.5] if interval is None else [0.5, *interval.tails]
        values = self.values.reshape(-1, self.estimand.size)
        rows = np.quantile(values, shares, axis=0, method="inverted_cdf")
        return Band(rows[0], rows[1:], f"{percent(interval.level)} credible band" if interval else "")
