"""Probability papers: the scales on which a family's distribution functions are straight lines."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy import special

from .._text import suggest
from ..numerics.arrays import quiet
from ._series import Series

_NEARLY_STRAIGHT = 0.03  # the bend below which a paper may be taken instead of the usual one


class Paper(NamedTuple):
    """A paper. ``of_hazard`` gives the height of a cumulative hazard, which is precise in both tails."""

    name: str
    log: bool
    of_hazard: Callable[[np.ndarray], np.ndarray]

    @property
    def title(self) -> str:
        """Its name at the start of a sentence."""
        return f"{self.name[0].upper()}{self.name[1:]} paper"

    def height(self, share: np.ndarray | float) -> np.ndarray:
        """Return the height of a share failed."""
        return self.of_hazard(-np.log1p(-np.asarray(share)))


def _probit(hazard: np.ndarray) -> np.ndarray:
    return -special.ndtri_exp(-hazard)


def _logit(hazard: np.ndarray) -> np.ndarray:
    return hazard + np.log(-np.expm1(-hazard))


def _largest(hazard: np.ndarray) -> np.ndarray:
    return -np.log(np.logaddexp(0.0, -_logit(hazard)))


PAPERS = {
    "weibull": Paper("Weibull", True, np.log),
    "lognormal": Paper("lognormal", True, _probit),
    "loglogistic": Paper("log-logistic", True, _logit),
    "frechet": Paper("Frechet", True, _largest),
    "normal": Paper("normal", False, _probit),
    "logistic": Paper("logistic", False, _logit),
    "smallestextremevalue": Paper("smallest extreme value", False, np.log),
}


def named(name: str) -> Paper:
    """Look a paper up. Letter case, hyphens, underscores and spaces are ignored."""
    key = "".join(filter(str.isalpha, str(getattr(name, "name", name)).lower())).replace("é", "e")
    if key not in PAPERS:
        known = [paper.name for paper in PAPERS.values()]
        raise ValueError(f"There is no paper {name!r}.{suggest(name, known)} Choose from {', '.join(known)}.")
    return PAPERS[key]


def _bend(s: Series, paper: Paper) -> float:
    """Return how far a model's line is from straight, among the units that fail."""
    shares = special.expit(np.linspace(-5, 4, 19))
    lives = s.law(1).ppf(s.share_that_fails() * shares[:, None, None]).ravel() + s.discrete
    lives = lives - np.min(s.support()[0]) if paper.log else lives  # from any threshold on
    with quiet():
        correlation = np.corrcoef(np.log(lives) if paper.log else lives, paper.height(shares))[0, 1]
        return float(np.nan_to_num(np.sqrt(abs(1 - correlation**2)), nan=1.0))


def suiting(found: list[Series]) -> Paper:
    """Return the paper on which the first model is straight, or nearly so; failing that, the usual one."""
    models = [s for s in found if s.model is not None]
    own = [s for s in models if s.model is models[0].model]
    own = [s for s in own if s.mode] or own[:1]
    is_signed = any(s.times().min() < 0 for s in found if s.data is not None)
    is_signed |= any(np.min(s.support()[0]) < 0 for s in own)
    usual = PAPERS["normal" if is_signed else "weibull"]
    if not own or getattr(own[0].law(1), "labels", None):  # a mixture is straight on none
        return usual
    bends = {paper: max(_bend(s, paper) for s in own) for paper in PAPERS.values() if paper.log != is_signed}
    straightest = min(bends, key=bends.__getitem__)
    return straightest if bends[straightest] < min(_NEARLY_STRAIGHT, bends[usual] / 2) else usual


def rule(ax: Axes, paper: Paper, low: float, high: float) -> None:
    """Mark the heights in percent failed, leaving out marks that would crowd."""
    small = 10.0 ** -np.arange(1, 13)
    marks: dict[float, float] = {}
    for mark in (10, 1, 90, 50, 99.9, *small, 99, 5, 20, 2, 70, 30, 95, 80, *5 * small, *2 * small):
        height = float(paper.height(mark / 100))
        if low <= height <= high and all(abs(height - other) > (high - low) / 18 for other in marks.values()):
            marks[mark] = height
    ax.set_yticks([marks[mark] for mark in sorted(marks)], [f"{mark:g}" for mark in sorted(marks)])
    ax.yaxis.set_minor_locator(ticker.NullLocator())
    ax.set_ylim(low, high)
