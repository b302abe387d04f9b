"""What a simulation must do for a family with parts: record causes, and label the truth as estimates are."""

from typing import Any

import numpy as np

from ...data.containers import Data, Lifetimes
from ...distributions.base import BaseFamily, definition_of
from ...laws.parts import draw_causes
from ...model.coordinates.standard import Scaling
from ...model.ordering import Ordering


def recorded_causes(family: BaseFamily) -> tuple[str, ...]:
    """Return the causes that simulated data record: those given by name, and not those of a list."""
    numbered = tuple(str(i) for i in range(1, len(family.causes) + 1))
    return () if family.causes == numbered else family.causes


def with_causes(law: Any, data: Data, rng: np.random.Generator) -> Data:
    """Return exact or right-censored lifetimes with a cause drawn for each failure, if any are recorded."""
    if not (isinstance(data, Lifetimes) and (causes := recorded_causes(law.family))):
        return data
    labels = np.array([*causes, None], dtype=object)[draw_causes(law, data.time, rng)]
    return Lifetimes(data.time, data.event, signed=data._origin < 0, cause=labels)


def in_reported_order(law: Any) -> Any:
    """Return the same law, with exchangeable parts in the order in which they are estimated."""
    scaling = Scaling(law.family, 0.0, definition_of(law.family).units, causes=recorded_causes(law.family))
    if not (ordering := Ordering.of(scaling)):
        return law
    point = scaling.standard(law.params)
    ordered = ordering.apply(point)
    return law if (ordered == point).all() else law.family.freeze(**scaling.natural(ordered))
