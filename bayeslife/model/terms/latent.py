"""The effects of any latent term, at many points.

The ``values`` are the term's coordinates, on the last axis. Effects, and the standard normal deviates ``z``
that they are made from, lie on the last axis too: every group's first effect, then every group's second.
"""

import numpy as np

from ...numerics.arrays import NUMPY
from ...numerics.logspace import HALF_LOG_2PI
from ...numerics.namespace import Array
from ...protocols import LatentTerm


def log_density(z: Array, log_slope: Array = 0.0) -> Array:
    """Return the log density of a variable from which the standard normal ``z`` follows with that slope."""
    return log_slope - 0.5 * z**2 - HALF_LOG_2PI


def count(term: LatentTerm) -> int:
    """Return the number of effects of all groups together."""
    return term.size * len(term.effect_names)


def each_effect(term: LatentTerm, effects: np.ndarray) -> list[np.ndarray]:
    """Split the last axis into one array for each of the `LatentTerm.effect_names`."""
    return np.split(effects, len(term.effect_names), axis=-1)


def _each_value(values: np.ndarray) -> list[np.ndarray]:
    return [values[..., j, None] for j in range(values.shape[-1])]


def effects_from(term: LatentTerm, values: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Return the effects of any number of groups."""
    return np.concatenate(term.effects(NUMPY, _each_value(values), each_effect(term, z)), axis=-1)


def deviates_of(term: LatentTerm, values: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """Undo `effects_from`."""
    return np.concatenate(term.deviates(NUMPY, _each_value(values), each_effect(term, effects))[0], axis=-1)


def log_density_of_effects(term: LatentTerm, values: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """Return the log density of the effects of all groups together."""
    z, log_slope = term.deviates(NUMPY, _each_value(values), each_effect(term, effects))
    return (log_slope + sum(map(log_density, z))).sum(axis=-1)


def draw_effects(term: LatentTerm, values: np.ndarray, groups: int, rng: np.random.Generator) -> np.ndarray:
    """Draw the effects of some new groups at each point."""
    return effects_from(term, values, rng.normal(size=(*values.shape[:-1], groups * len(term.effect_names))))
