"""Probability papers: the scales on which a family's distribution functions are straight lines."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy import special

from ..._text import suggest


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
