"""The `Result` behind an `Estimate`: one optimum, its doubts, and the errors of its parameters."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from .._errors import NoMaximumError
from .._lazy import pd
from .._text import interval_labels, suggest
from ..distributions.base import BaseFamily
from ..distributions.catalogue import WIDER
from ..distributions.custom import formula_flags
from ..distributions.domains import Parameter
from ..estimands import Interval
from ..flags import Flag, Flags, by_code, estimates as doubts
from ..model.fitted import FittedModel
from ..model.identification import redundancy_flags
from ..model.likelihood import Likelihood
from ..model.marginal import IntegratedLikelihood
from ..model.schemes.pairs import round_off_flags
from ..model.truncation import truncation_flags
from ..numerics.arrays import NUMPY, quiet
from ..queries.misfit import misfit
from .answers import Estimated
from .intervals.bounds import Solution, bounds, check_likelihood
from .intervals.quantity import Quantity
from .optimiser.loss_surface import Surface
from .optimiser.multistart import explore
from .optimiser.optimum import optimise
from .plateaus import plateaus_differ


class PointEstimate(Estimated):
    """A family that one method has fitted to one data set. Building it runs the optimiser.

    ``family`` is the user's; that of ``likelihood`` may have an intercept in place of its scale. Any group
    effects are integrated out of the likelihood.
    """

    def __init__(
        self, family: BaseFamily, likelihood: Likelihood, method: str = "ml", compress: bool = True
    ) -> None:
        likelihood = IntegratedLikelihood(likelihood) if likelihood.scaling.groups else likelihood
        self.family, self.likelihood, self.method = family, likelihood, method
        self.optimum, self.loglik, self.compression = optimise(likelihood, method, compress)
        natural = likelihood.scaling.natural(self.optimum.point)
        self.params = {name: float(value) for name, value in natural.items()}
        solution = Solution(likelihood, method, self.optimum, self._doubts())
        super().__init__(FittedModel(likelihood, family=family), [solution])

    def _doubts(self) -> Flags:
        flags: Flags = {}
        if self.optimum.status != "interior":
            flags = by_code(self._irregularity()) | limit_flags(self.family, self.likelihood)
        flags |= truncation_flags(self.likelihood.data, self.likelihood.design)
        flags |= formula_flags(self.family) | redundancy_flags(self.likelihood.scaling)
        model = FittedModel(self.likelihood, family=self.family)
        flags |= by_code(plateaus_differ(model, self.optimum.point[None]))
        return flags | round_off_flags(self.likelihood.data)

    def hold_against_data(self) -> None:
        """Flag a model that misses its data. Other methods scatter more, so the MLE must miss too."""
        flag = misfit(self.model, self.points, self.family)
        if flag and self.method != "ml":
            with suppress(NoMaximumError):
                best = PointEstimate(self.family, self.likelihood)
                flag = misfit(best.model, best.points) and flag
        self.flags.update(by_code(flag))

    def _irregularity(self) -> Flag:
        name, optimum, scaling = self.family.name, self.optimum, self.likelihood.scaling
        loose = {scaling.parameters[j]: side for j, side in optimum.loose.items()}
        if optimum.status == "unbounded":
            return doubts.unbounded(name)
        if optimum.status == "ridge":
            return doubts.ridge(name, [parameter.name for parameter in loose])
        if optimum.on_wall:
            return doubts.edge_of_formula(name, [parameter.name for parameter in loose])
        limits = {
            p.name: scaling.ceilings.get(p.name, p.upper) if up > 0 else p.lower for p, up in loose.items()
        }
        return doubts.boundary(name, limits)

    @cached_property
    def unconstrained(self) -> tuple[np.ndarray, np.ndarray]:
        """The unconstrained estimates, and their covariance, which is NaN unless the optimum is interior."""
        optimum, convert = self.optimum, self.likelihood.scaling.unconstrained
        covariance = optimum.surface.delta_method(convert, optimum.best.point[0], optimum.covariance)
        if optimum.status != "interior":
            covariance = np.full_like(covariance, np.nan)
        return convert(optimum.point), covariance

    @cached_property
    def slopes(self) -> np.ndarray:
        """The slope of each parameter against its unconstrained value, for the delta method."""
        parameters, (estimates, _) = self.likelihood.scaling.parameters, self.unconstrained
        with quiet():
            return np.exp([parameter.log_slope(NUMPY, u) for parameter, u in zip(parameters, estimates)])

    def intervals(self, interval: Interval) -> tuple["pd.DataFrame", Flags]:
        """Return an interval for each parameter, with columns such as ``2.5%`` and ``97.5%``."""
        scaling, names = self.likelihood.scaling, list(self.params)
        quantity = Quantity.of_parameters(scaling, list(range(len(names))))
        found = bounds(self.solutions, quantity, interval, names)
        upper = np.minimum(found.upper, [scaling.ceilings.get(name, np.inf) for name in names])
        labels = interval_labels(interval.level, interval.side)
        return pd.DataFrame(np.column_stack([found.lower, upper]), names, labels), found.flags

    def to_profile(self, name: str) -> tuple[Parameter, Quantity]:
        """Return one parameter, and the same as the quantity of a profile likelihood."""
        check_likelihood(self.method)
        if name not in self.params:
            raise ValueError(f"{self.family.name} has no parameter {name!r}.{suggest(name, self.params)}")
        scaling, place = self.likelihood.scaling, list(self.params).index(name)
        return scaling.parameters[place], Quantity.of_parameters(scaling, [place])

    def profile_interval(self, name: str, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Return one parameter's profile interval, and which of its ends are open."""
        parameter, quantity = self.to_profile(name)
        found = bounds(self.solutions, quantity, Interval(level, "profile"), [name])
        ends = np.concatenate([found.lower, found.upper])
        return ends, ends == (parameter.lower, parameter.upper)


def limit_flags(family: BaseFamily, likelihood: Likelihood, draws: np.ndarray | None = None) -> Flags:
    """Flag a family that is half of a wider one, as Gompertz is, if the data prefer the other half.

    Group effects are held at their mean over the ``draws``.
    """
    size = len(likelihood.scaling.names)
    if family not in WIDER or likelihood.data.n_failures <= size:
        return {}
    wider, name = WIDER[family]
    try:
        wide = Likelihood(wider, likelihood.data, likelihood.design)
    except ValueError:  # a formula names a parameter that only the narrow family has
        return {}
    working = next(wide.approximations())
    if draws is not None and likelihood.scaling.groups:
        working = working.with_effects(draws[..., size:].mean(axis=tuple(range(draws.ndim - 1))))
    surface = Surface.of(working)
    found = explore(surface, effort=0.2, tolerance=1e-6)
    if not found.value.size:
        return {}
    value = float(wide.scaling.natural(surface.to_standard(found.point[0]))[name])
    return by_code(doubts.wider_family(family.name, wider.name, name, value)) if value < 0 else {}
