"""Demonstration tests: how many units to test, and what a test with few or no failures has shown."""

from bisect import bisect_left

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._errors import DataError
from .._spelling import Action
from .._text import check_level, check_whole, listing
from ..data.containers import Lifetimes
from ..distributions.base import BaseFamily
from ..distributions.catalogue import family as look_up
from ..laws.single import Law
from ..model.fitted import FittedModel
from ..model.likelihood import Likelihood
from ..numerics.arrays import quiet


def sample_size(
    reliability: float, confidence: float = 0.9, shape: float = 1.0, lives: float = 1.0, failures: int = 0
) -> int:
    """Return how many units a test needs to demonstrate a reliability.

    Parameters
    ----------
    reliability : float
        The share that must survive one design life.
    confidence : float
        A product with just that reliability then fails the test with at least this probability.
    shape : float
        The Weibull shape, taken as known. It matters only if ``lives`` is not 1.
    lives : float
        How many design lives each unit is tested for.
    failures : int
        The most failures with which the test is still passed.
    """
    for name, share in (("reliability", reliability), ("confidence", confidence)):
        if not 0 < share < 1:
            raise ValueError(f"{name} is a probability between 0 and 1, such as 0.9; got {share!r}.")
    for name, value in (("shape", shape), ("lives", lives)):
        if not 0 < value < np.inf:
            raise ValueError(f"{name} must be a positive number; got {value!r}.")
    failures = check_whole("failures", failures, 0)
    with quiet():
        fails = -np.expm1(np.log(reliability) * np.float64(lives) ** shape)
    if fails < 1e-15 * (failures + 1):
        raise ValueError("So short a test could show nothing with any number of units. Raise lives.")

    def is_enough(units: int) -> bool:  # the binomial chance of more failures than allowed
        return bool(special.betainc(failures + 1, units - failures, fails) >= confidence * (1 - 1e-13))

    few, many = failures, failures + 1
    while not is_enough(many):
        few, many = many, 2 * many
    return bisect_left(range(many), True, lo=few + 1, key=is_enough)


def weibayes(data: Lifetimes | ArrayLike, family: BaseFamily | str, level: float = 0.9) -> Law:
    """Return the law at the lower confidence bound on life, for a known shape and few or no failures.

    It is the law under which the units' cumulative hazards add up to chi2(level, 2 failures + 2) / 2. Without
    failures, all would then have survived with probability 1 - ``level``.

    Parameters
    ----------
    data : Lifetimes or array_like
        A failure found at an inspection counts at the earliest time that it can have had.
    family : family or str
        With only its scale free, such as ``bl.Weibull.fix(alpha=2)`` or ``"Exponential"``.
    level : float
        The one-sided confidence.

    Returns
    -------
    Law
        Its ``ppf(0.1)`` is the lower bound on B10, and its ``sf(t)`` that on the reliability at ``t``.
    """
    from scipy.optimize import brentq

    level, likelihood = check_level(level), Likelihood.of(data, look_up(family), None, None)
    data, posterior = likelihood.data, Action("posterior")
    if not isinstance(data, Lifetimes):
        raise DataError(f"weibayes needs single lifetimes, not pairs. Use {posterior} with a prior.")
    if likelihood.scheme.at_risk.has_cutoff:
        problem = "weibayes needs the running time of the survivors, which data with a cutoff lack."
        raise DataError(f"{problem} Use {posterior}.")
    longer = _direction_of_longer_life(likelihood)
    goal = special.gammaincinv(data.n_failures + 1, level)
    survived = data.lower - (data.event & likelihood.family.discrete)
    used = (data.count > 0) & (survived > np.where(data.entry > 0, data.entry, -np.inf))
    ages, entries, counts = survived[used], data.entry[used], data.count[used]
    law_at = FittedModel(likelihood).units().law

    def excess(length: float) -> float:
        law = law_at(np.array([longer * length]))
        with quiet():
            before = np.where(entries > 0, law.cumulative_hazard(entries - law.family.discrete), 0.0)
            total = (law.cumulative_hazard(ages) - before) @ counts
        return float(np.nan_to_num(total, nan=np.inf).clip(max=1e300) - goal)

    for reach in 2.0 ** np.arange(9):
        if excess(-reach) > 0 > excess(reach):
            return law_at(np.array([longer * brentq(excess, -reach, reach, xtol=1e-13)]))
    raise DataError(f"These data ({data}) show too little running time to bound the life of any unit.")


def _direction_of_longer_life(likelihood: Likelihood) -> float:
    """Return whether the one free coordinate lengthens (1) or shortens (-1) every life."""
    family = likelihood.family
    if len(family.parameter_names) == 1:
        laws = FittedModel(likelihood).units().law(np.array([[-0.5], [0.5]]), axes=1)
        lives = laws.ppf([1e-6, 0.01, 0.5, 0.999])
        with quiet():
            changes = np.sign(lives[1] - lives[0])
        if len(signs := set(changes[np.abs(changes) == 1].tolist())) == 1:
            return signs.pop()
    free = f"has {listing(family.parameter_names) or 'nothing'} free"
    raise ValueError(
        f"weibayes needs a family in which only the scale is free, and {family.name} {free}. Fix the "
        "shape at a value known from earlier tests, as in bl.Weibull.fix(alpha=2)."
    )
