"""How a simulated life test is observed: when each unit is censored, and which causes are recorded."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Literal, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ..._spelling import Option
from ..._text import check_whole, listing
from ...data.containers import Data, Lifetimes, Pairs
from ...data.replicates import progressive_odds
from ...distributions.base import BaseFamily
from ...laws.curves import quantile_at_odds
from ...laws.paired import PairLaw
from ...laws.single import Law, draw_causes
from ...model.schemes import scheme_of


@dataclass(frozen=True, repr=False)
class Censoring:
    """A test that ends by the count of failures, from `type_two`, `progressive` or `hybrid`."""

    _description: str
    _share: float | None = None
    _failures: int | None = None
    _removals: tuple[tuple[int, ...], ...] = ()
    _time: float | None = None
    _last: bool = False

    def __repr__(self) -> str:
        return self._description

    def _to_json(self) -> dict[str, object]:
        return asdict(self)

    def _withdrawals(self, n: int) -> np.ndarray:
        """Return how many of n units are withdrawn at each failure."""
        if self._removals:
            plans = {len(plan) + sum(plan): plan for plan in self._removals}
            if n not in plans:
                raise ValueError(
                    f"{self} puts {listing(list(plans))} units on test (its failures and its removals), but "
                    f"sizes has {n}. Pass sizes={list(plans)}, or a list of removals for each size."
                )
            return np.array(plans[n])
        failures = self._failures or n - math.floor((self._share or 0.0) * n + 0.5)
        if not 1 <= failures <= n:
            raise ValueError(f"{self} would wait for {failures} failures among {n} units.")
        return np.append(np.zeros(failures - 1, dtype=int), n - failures)

    def _check(self, law: Law | PairLaw, sizes: Sequence[int]) -> None:
        """Raise unless the test can be run on this law at each size."""
        for n in sizes:
            if self._withdrawals(n)[:-1].any() and (isinstance(law, PairLaw) or law.family.discrete):
                raise ValueError(
                    "Progressive censoring needs continuous single lifetimes. Use bl.type_two, or a share."
                )
        if _may_never_fail(law) and (self._time is None or self._last):
            raise ValueError(
                "Some units never fail, so a test that waits for failures may never end. Give it a time "
                "limit with bl.hybrid."
            )

    def _draw(
        self, law: Law | PairLaw, n: int, count: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        removals = self._withdrawals(n)
        failures = removals.size
        if removals[:-1].any():
            assert isinstance(law, Law)
            # Those left at the end are followed until they fail, as a hybrid test may go on observing them.
            tracked = np.append(removals[:-1], np.zeros(removals[-1] + 1, dtype=int))
            times = quantile_at_odds(law, progressive_odds(tracked, count, rng))
            withdrawn = np.repeat(times, tracked, axis=1)
            lifetimes = np.hstack([times, np.full_like(withdrawn, np.inf)])
            stops, end = np.hstack([np.full_like(times, np.inf), withdrawn]), times[:, [failures - 1]]
        else:
            lifetimes = np.asarray(law.rvs(size=(count, n), random_state=rng), dtype=float)
            finished = lifetimes.reshape(count, n, -1).max(axis=2)  # a pair ends with its second failure
            stops, end = np.full((count, 1), np.inf), np.sort(finished)[:, [failures - 1]]
        if self._time is not None:
            time = math.floor(self._time) if law.family.discrete else self._time
            end = np.maximum(end, time) if self._last else np.minimum(end, time)
        return lifetimes, np.minimum(stops, end)


@runtime_checkable
class RandomTimes(Protocol):
    """A law of censoring times, such as one of ours or of SciPy's."""

    def rvs(self, *, size: tuple[int, int], random_state: np.random.Generator) -> ArrayLike:
        """Draw censoring times."""


type AnyCensoring = float | RandomTimes | Censoring | None


def _is_share(value: object) -> bool:
    return isinstance(value, numbers.Real) and 0.0 <= float(value) < 1.0


def type_two(share: float | None = None, *, failures: int | None = None) -> Censoring:
    """Plan type II censoring for `simulate`: the test stops at a set number of failures.

    Parameters
    ----------
    share : float, optional
        The share of units that is *censored*, rounded to whole units: 0.2 of 50 stops at the 40th failure.
    failures : int, optional
        The number of failures instead, at every size.
    """
    if (share is None) == (failures is None):
        raise TypeError("Give either the share of units that is censored, or failures=.")
    if share is None:
        return Censoring(f"type_two(failures={failures})", _failures=check_whole("failures", failures))
    if not _is_share(share):
        raise ValueError(
            f"share is the share of units that is censored, below 1; got {share!r}. For a number of "
            "failures, pass failures=."
        )
    return Censoring(f"type_two({share:g})", _share=float(share))


def progressive(removals: Sequence[int] | Mapping[int, Sequence[int]], *others: Sequence[int]) -> Censoring:
    """Plan progressive type II censoring for `simulate`: survivors are withdrawn at random at each failure.

    Parameters
    ----------
    removals : list of int
        How many are withdrawn at the first failure, the second, and so on. ``[2, 0, 0, 3]`` is a test of
        9 units, of which 4 fail.
    *others : list of int
        The removals for other sample sizes.
    """
    given = [*removals.values(), *others] if isinstance(removals, Mapping) else [removals, *others]
    if not all(np.ndim(plan) == 1 and len(plan) for plan in given):
        raise ValueError("removals is a list with a number for each failure, such as [2, 0, 0, 3].")
    plans = tuple(tuple(check_whole("A removal", count, 0) for count in plan) for plan in given)
    if len({len(plan) + sum(plan) for plan in plans}) < len(plans):
        raise ValueError("Two lists of removals are for the same number of units. Run a study for each.")
    shown = ", ".join(f"[{listing(plan, 12)}]" for plan in plans)
    return Censoring(f"progressive({shown})", _removals=plans)


def hybrid(share: float | Censoring, time: float, *, stop: Literal["first", "last"] = "first") -> Censoring:
    """Plan hybrid censoring for `simulate`: the test stops at a number of failures or at a time.

    Parameters
    ----------
    share : float or Censoring
        The censored share of `type_two`; or a plan from `type_two` or `progressive`.
    time : float
    stop : {"first", "last"}
        Whether the test stops at whichever comes first (type I hybrid), or last (type II hybrid).
    """
    plan = share if isinstance(share, Censoring) else type_two(share)
    if stop not in ("first", "last") or not (isinstance(time, numbers.Real) and math.isfinite(time)):
        raise ValueError(f"hybrid needs a finite time, and stop='first' or 'last'; got {time!r}, {stop!r}.")
    description = f"hybrid({plan}, time={time:g}, stop={stop!r})"
    return replace(plan, _description=description, _time=float(time), _last=stop == "last")


def _may_never_fail(law: Law | PairLaw) -> bool:
    return isinstance(law, Law) and bool(np.any(law.sf(np.inf) > 0))


def resolved(law: Law | PairLaw, censoring: AnyCensoring, sizes: Sequence[int]) -> AnyCensoring:
    """Return what a user passed as None, the time at which the test stops, a law, or a `Censoring`."""
    if isinstance(censoring, Censoring):
        censoring._check(law, sizes)
        return censoring
    if isinstance(censoring, RandomTimes):
        return censoring
    if not (censoring is None or _is_share(censoring)):
        raise ValueError(
            "censoring is the share of units censored, below 1; a law of censoring times; or a plan such as "
            f"bl.type_two(0.2), bl.progressive([2, 0, 0, 3]) or bl.hybrid(0.2, time=10). Got {censoring!r}."
        )
    last = law.maximum() if isinstance(law, PairLaw) else law
    stop = float(last.isf(censoring)) if censoring else None
    if _may_never_fail(law) and stop in (None, np.inf):
        option = Option("censoring")
        raise ValueError(f"Some units never fail, so the study needs {option} above the cured share.")
    return stop


def draw(
    law: Law | PairLaw, censoring: AnyCensoring, n: int, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return ``count`` samples of n units, and the censoring time of each unit (or each sample)."""
    if isinstance(censoring, Censoring):
        return censoring._draw(law, n, count, rng)
    lifetimes = np.asarray(law.rvs(size=(count, n), random_state=rng), dtype=float)
    if isinstance(censoring, RandomTimes):
        stops = np.asarray(censoring.rvs(size=(count, n), random_state=rng))
        return lifetimes, np.floor(stops) if law.family.discrete else stops
    return lifetimes, np.full((count, 1), np.inf if censoring is None else censoring)


def observe(lifetimes: np.ndarray, stop: np.ndarray | float) -> Data:
    """Return lifetimes, or pairs, observed until ``stop``."""
    if lifetimes.ndim == 1:
        return Lifetimes(np.minimum(lifetimes, stop), lifetimes <= stop, signed=bool(lifetimes.min() < 0))
    first, second = lifetimes.T
    return Pairs(np.minimum(first, stop), np.minimum(second, stop), first <= stop, second <= stop)


def recorded_causes(family: BaseFamily) -> tuple[str, ...]:
    """Return the causes that simulated data record: those given by name, and not those of a list."""
    numbered = tuple(str(i) for i in range(1, len(family.causes) + 1))
    return () if family.causes == numbered else family.causes


def with_causes(law: Law | PairLaw, data: Data, rng: np.random.Generator) -> Data:
    """Return exact or right-censored lifetimes with a cause drawn for each failure, if any are recorded."""
    if isinstance(law, PairLaw) or isinstance(data, Pairs) or not (causes := recorded_causes(law.family)):
        return data
    labels = np.array([*causes, None], dtype=object)[draw_causes(law, data.time, rng)]
    return Lifetimes(data.time, data.event, signed=scheme_of(data).at_risk.origin < 0, cause=labels)
