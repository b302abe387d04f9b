"""The cumulative hazard at one time, as the subject of a prior in place of one parameter.

Without failures the likelihood is exp(-n H), and a prior that is flat in H gives the classical bounds. One
that is flat in log H, as a vague prior on a scale is, puts most of its weight on all but endless lives.
"""

from typing import NamedTuple

from ...distributions.composites.structure import thresholds_of
from ...distributions.domains import REAL
from ...distributions.form import HAZARD, TIME, ScaleExponent
from ...distributions.pairs import PairFamily
from ...model.coordinates.standard import Scaling
from ...model.terms.binding import absorbers
from ...numerics.namespace import Array, Arrays, Namespace


class HazardParameter(NamedTuple):
    """The parameter that follows from the cumulative hazard: its factor, or else the scale or location.

    In the methods, ``s`` are standard coordinates, and ``position`` is the time after the support's map.
    """

    name: str
    target: str
    unit: ScaleExponent

    @classmethod
    def of(cls, scaling: Scaling) -> "HazardParameter | None":
        """Return the parameter that can give the cumulative hazard any value, if there is one."""
        family = scaling.family
        if isinstance(family, PairFamily) or thresholds_of(family):  # before a threshold there is no hazard
            return None
        exponents = [name for unit in scaling.scale_exponents.values() for name, _ in unit.by]
        on_line = scaling.form.support is REAL
        has_factor = HAZARD in scaling.definition.targets and not on_line
        has_scale = (family.has_scale or on_line) and not scaling.form.defective
        factors = absorbers(family, HAZARD, scaling.targets) if has_factor else {}
        scales = scaling.scale_exponents if has_scale else {}
        for target, found in ((HAZARD, factors), (TIME, scales)):
            if len(found) == 1 and (name := next(iter(found))) not in exponents:
                return cls(name, target, found[name])
        return None

    def log_hazard(self, xp: Namespace, scaling: Scaling, s: Arrays, position: Array) -> tuple[Array, Array]:
        """Return the log of the cumulative hazard, and its log slope in this parameter's coordinate."""
        form, values = scaling.form, scaling.values(xp, s)
        time = form.support.inverse(xp, xp.constant(0.0) + position - scaling.origin)
        level = xp.log(-form.inside(xp, "logsf", time, values))
        slope = -0.5 * xp.log(xp.constant(1.0) * self.unit.exponent(values) ** 2)
        if self.target == TIME:
            in_time = form.inside(xp, "loghazard", time, values) - level
            length = xp.log(xp.constant(1.0) * scaling.sized(self.name, 1.0))
            slope = slope + in_time - form.support.forward(xp, time)[1] + length
        return level, slope

    def solve(self, xp: Namespace, scaling: Scaling, s: Arrays, position: Array, level: Array) -> list[Array]:
        """Return the coordinates with this parameter's set so that `log_hazard` gives ``level``."""
        if self.target == TIME:
            hazard = xp.exp(level)
            return scaling.with_life(xp, s, hazard + xp.log(-xp.expm1(-hazard)), position)
        j = scaling.names.index(self.name)
        result = [0.0 * level if i == j else part for i, part in enumerate(s)]
        shift = level - self.log_hazard(xp, scaling, result, position)[0]
        result[j] = shift * self.unit.exponent(scaling.values(xp, result))
        return result
