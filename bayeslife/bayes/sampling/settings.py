"""What a sampler is asked for, and what it returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._spelling import Action
from ..._text import check_whole
from ...model.compression import Compression

DRAWS = 1000
SAMPLERS = ("nutpie", "pymc")
STATS = ("diverging", "depth", "n_steps", "step_size", "energy", "mean_tree_accept", "maxdepth_reached")


@dataclass(frozen=True)
class Settings:
    """How to sample. None leaves the choice, and the right to raise it, to the sampler."""

    draws: int | None = None
    tune: int | None = None
    chains: int = 4
    target_accept: float | None = None
    cores: int | None = None
    progressbar: bool | None = False
    compress: bool = True
    sampler: str = "nutpie"

    def __post_init__(self) -> None:
        for name, least in (("draws", 10), ("tune", 1), ("chains", 1), ("cores", 1)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check_whole(name, getattr(self, name), least))
        if self.target_accept is not None and not 0 < self.target_accept < 1:
            option = Action("target_accept")
            raise ValueError(f"{option} must lie between 0 and 1; got {self.target_accept!r}.")
        if self.sampler not in SAMPLERS:
            raise ValueError(f"sampler must be 'nutpie' or 'pymc'; got {self.sampler!r}.")


class Sample(NamedTuple):
    """Draws of shape (chain, draw, coordinate), with the total log likelihood of each.

    ``gap`` describes a part of the posterior that they are known to miss.
    """

    points: np.ndarray
    loglik: np.ndarray
    stats: dict[str, np.ndarray]
    compression: Compression | None
    gap: str = ""
