"""Seeds that are plain numbers, so that they can be shown, saved and sent to workers."""

import zlib

import numpy as np

from ._spelling import Action
from ._types import Seed


def seed_of(random_seed: Seed) -> int:
    """Return a whole-number seed: the one given, or one drawn from a generator or from the system."""
    if isinstance(random_seed, int | np.integer) and random_seed >= 0:
        return int(random_seed)
    try:
        return int(np.random.default_rng(random_seed).integers(2**32))
    except (TypeError, ValueError):
        raise ValueError(
            f"{Action('random_seed')} must be a whole number >= 0 or a NumPy Generator; got {random_seed!r}."
        ) from None


def child_seed(seed: int, *labels: object) -> int:
    """Return the seed of one part of a study, which does not depend on what other parts there are."""
    entropy = [seed, *(zlib.crc32(str(label).encode()) for label in labels)]
    return int(np.random.SeedSequence(entropy).generate_state(1)[0])
