"""Goodness of fit of a law of pairs: of each member, and of the first failure."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._errors import DataError
from ..._lazy import pd
from ..._text import Displayed, Parts
from ...data.containers import Lifetimes, Pairs
from ...distributions.base import definition_of
from ...distributions.pairs import PairFamily
from ...flags import Flags
from ...laws.paired import PairLaw
from ...model.likelihood import Likelihood
from ...model.schemes import scheme_of
from ..optimiser import batches
from .goodness_of_fit import MOST_UNITS, GoodnessOfFit, censored_distances, complete_distances, with_p_values

_PARTS = ("member1", "member2", "first_failure")


@dataclass(frozen=True, repr=False)
class PairGoodnessOfFit(Displayed):
    """Distances between a fitted law of pairs and the sample. A part can also be read as ``gof["member1"]``.

    Attributes
    ----------
    member1, member2, first_failure : GoodnessOfFit
        Each against the law that the joint estimate implies for it. Only the last sees the dependence.
    replications : int
    flags : dict
    """

    family: str
    member1: GoodnessOfFit
    member2: GoodnessOfFit
    first_failure: GoodnessOfFit
    replications: int
    flags: Flags

    def __getitem__(self, name: str) -> GoodnessOfFit:
        return vars(self)[name]

    @property
    def table(self) -> "pd.DataFrame":
        """The statistics and their p-values, by part."""
        return pd.concat({name: self[name].table for name in _PARTS})

    def _parts(self) -> Parts:
        note = "Each sample of pairs is estimated jointly. The p-values do not allow for making three tests."
        remarks = [*self.member1._parts().remarks, note]
        return Parts(f"Goodness of fit of {self.family}", [self.table], remarks, list(self.flags.values()))


def _lives(data: Pairs) -> Iterator[Lifetimes]:
    """Yield what was seen of each member, and of the first failure."""
    first, half = scheme_of(data).at_risk, (data.resolution or 0.0) / 2
    signed = bool(first.lower.min() < 0)
    for time, failed, seen in (
        (data.time1, data.event1, data._missing != 1),
        (data.time2, data.event2, data._missing != 2),
        (first.lower, first.upper < np.inf, data._missing == 0),
    ):
        lower = np.maximum(time - half * failed, -np.inf if signed else 0.0)
        upper = np.where(failed, time + half, np.inf)
        yield Lifetimes.from_intervals(lower, upper, count=data.count * seen, signed=signed)


def _law(likelihood: Likelihood, point: np.ndarray) -> PairLaw:
    assert isinstance(likelihood.family, PairFamily)
    return PairLaw(likelihood.family, likelihood.scaling.natural(point))


def _distances(law: PairLaw, data: Pairs, complete: bool) -> np.ndarray:
    """Return the five statistics of each part."""
    rows = []
    for part, lives in zip((law.marginal(1), law.marginal(2), law.minimum()), _lives(data)):
        form = definition_of(part.family).form
        if complete:
            rows.append(complete_distances(form, law.params, np.sort(np.repeat(lives.time, lives.count))))
        else:
            rows.append(censored_distances(form, law.params, lives))
    return np.array(rows)


def _samples(likelihood: Likelihood, law: PairLaw, count: int, rng: np.random.Generator) -> Iterator[Pairs]:
    """Yield samples that are censored, rounded and incomplete as the data were, and that can be estimated."""
    data = likelihood.data
    assert isinstance(data, Pairs)
    drawn = likelihood.scheme.replicate(lambda rows: law, count, rng)
    unseen = np.repeat(data._missing, data.count)[:, None] == [1, 2]
    for time, event in zip(np.where(unseen, np.nan, drawn.time), drawn.event):
        if event.any() and not np.isinf(time).any():
            yield Pairs(time[:, 0], time[:, 1], event[:, 0], event[:, 1], data.resolution)


def assess_pairs(
    likelihood: Likelihood, point: np.ndarray, replications: int, rng: np.random.Generator
) -> PairGoodnessOfFit:
    """Return the statistics at ``point``, with p-values from samples of that law, each estimated again."""
    data, law, name = likelihood.data, _law(likelihood, point), likelihood.family.name
    assert isinstance(data, Pairs)
    if likelihood.design or data.n_observations > MOST_UNITS or data._missing[data.count > 0].all():
        raise DataError(f"gof takes up to {MOST_UNITS:,} pairs without covariates, some with both members.")
    complete, n = data.is_complete and data.resolution is None, data.n_observations
    simulated, together = [], max(1, 500_000 // n)
    for done in range(0, replications, together):
        if samples := list(_samples(likelihood, law, min(together, replications - done), rng)):
            blocks = [scheme_of(sample).blocks(likelihood.family) for sample in samples]
            surface, minima = batches.descend(likelihood, "ml", blocks, point)
            fitted = zip(surface.to_standard(minima.point), samples)
            simulated += [_distances(_law(likelihood, own), sample, complete) for own, sample in fitted]
    by_part = zip(_distances(law, data, complete), np.reshape(simulated, (-1, 3, 5)).transpose(1, 2, 0))
    one, two, first = (with_p_values(name, n, *statistics, replications) for statistics in by_part)
    return PairGoodnessOfFit(name, one, two, first, first.replications, one.flags | two.flags | first.flags)
