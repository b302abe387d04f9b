"""Composite families whose parameters no amount of data could tell apart, such as two exponential causes.

That shows as linear dependence in the derivatives of the law, wherever they are taken.
"""

import numpy as np

from ..distributions.composites.structure import (
    inner_scales,
    is_composite,
    log_shares,
    position_among_failures,
    thresholds_of,
)
from ..distributions.domains import POSITIVE
from ..distributions.form import SHIFTS
from ..flags import Flags, by_code
from ..flags.sampling import not_identified
from ..numerics.arrays import NUMPY, quiet
from .coordinates.standard import Scaling

_STEP = 1e-5
_DEPENDENT = 1e-8  # the part of a direction that the others do not explain; rounding leaves about 1e-10
_SHARES = 1 / (1 + np.exp(-np.linspace(-12.0, 12.0, 97)))
_TRIES = 3


def _derivatives(scaling: Scaling, point: np.ndarray) -> np.ndarray:
    """Return those of the log odds, and of the share of each cause that the data name, at many times."""
    family, form = scaling.family, scaling.form
    positions = position_among_failures(form, _SHARES, scaling.values(NUMPY, list(point)))
    x, steps = form.support.inverse(NUMPY, positions), _STEP * np.eye(point.size)

    def observable(points: np.ndarray) -> np.ndarray:
        values = scaling.values(NUMPY, list(points.T[:, :, None]))
        shares = zip(family.causes, log_shares(NUMPY, form, x, values)) if scaling.causes else ()
        named = [share for label, share in shares if label in scaling.causes]
        return np.hstack([form.log_odds(NUMPY, x, values)[0], *named])

    change = (observable(point + steps) - observable(point - steps)).T
    size = np.abs(change).max(axis=1, keepdims=True)
    # Beside a threshold the step is too long, and a derivative that is all but 0 is rounding error.
    return (change / np.maximum(size, _STEP))[size[:, 0] < 200 * _STEP]


def _typical(scaling: Scaling) -> np.ndarray:
    """Return coordinates at which every part fails at about the data's times, where any knots are."""
    family = scaling.family
    scales = inner_scales(family) if not scaling.scale_exponents and scaling.form.support is POSITIVE else {}
    moved = {
        name: unit.power * scaling.centre for name, unit in scales.items() if name not in scaling.offsets
    }
    return np.array([moved.get(name, 0.0) for name in family.parameter_names])


def redundant(scaling: Scaling) -> list[str]:
    """Return the parameters of a composite family of which only some combination matters."""
    family, rng = scaling.family, np.random.default_rng(0)
    names = family.parameter_names
    if not (is_composite(family) and names) or any(target not in SHIFTS for target in scaling.targets):
        return []  # covariates on a part can tell it from the others
    for _ in range(_TRIES):
        point = _typical(scaling) + rng.uniform(-0.6, 0.6, len(names))
        point -= 1.5 * np.isin(names, thresholds_of(family))
        with quiet():
            jacobian = _derivatives(scaling, point)
        if len(jacobian) < len(names):
            return []
        _, sizes, directions = np.linalg.svd(jacobian, full_matrices=False)
        if sizes[-1] > _DEPENDENT * sizes[0]:
            return []
    involved = np.abs(directions[sizes <= _DEPENDENT * sizes[0]]).max(axis=0) > 1e-3
    return [name for name, flag in zip(names, involved) if flag]


def redundancy_flags(scaling: Scaling) -> Flags:
    """Return the flag of a composite family that is not identified, if this is one."""
    if not (names := redundant(scaling)):
        return {}
    lacks_causes = bool(scaling.family.causes) and not scaling.causes
    return by_code(not_identified(scaling.family.name, names, lacks_causes))
