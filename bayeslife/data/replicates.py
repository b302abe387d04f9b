"""How a study would have watched other lifetimes: for predictive checks, the bootstrap and simulation."""

import numpy as np


def censoring_times(
    time: np.ndarray, event: np.ndarray, entry: np.ndarray, size: int, rng: np.random.Generator
) -> np.ndarray:
    """Return when each unit's observation would have ended.

    That is known for a censored unit. For one that failed it is drawn from the Kaplan-Meier estimate of the
    censoring times, given that it came after the failure.
    """
    ends, leaving = np.unique(time[~event], return_counts=True)
    if not ends.size:
        return np.full((size, time.size), np.inf)
    at_risk = (
        np.searchsorted(np.sort(entry), ends) - np.searchsorted(np.sort(time), ends, side="right") + leaving
    )
    hazard = np.cumsum(-np.log1p(-np.minimum(leaving / np.maximum(at_risk, leaving), 1 - 1e-15)))
    spent = np.append(0.0, hazard)[np.searchsorted(ends, time)]
    drawn = np.append(ends, np.inf)[np.searchsorted(hazard, spent + rng.exponential(size=(size, time.size)))]
    return np.where(event, drawn, time)


def progressive_odds(removals: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Draw the log odds of failure at each failure of tests that withdraw ``removals[i]`` after the i-th.

    On the scale of the cumulative hazard, the wait for a failure is exponential with the number at risk as
    its rate.
    """
    at_risk = np.cumsum((removals + 1)[::-1])[::-1]
    hazard = np.cumsum(rng.exponential(size=(size, removals.size)) / at_risk, axis=1)
    return np.log(np.expm1(hazard))
