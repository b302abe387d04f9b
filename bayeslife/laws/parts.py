"""What a frozen law of competing risks, or of a mixture, says about its parts."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..distributions.composites.builders import keeping, known_labels, parts_of
from ..distributions.composites.joins import CompetingJoin, MixtureJoin
from ..distributions.composites.structure import at_join, join_of, log_shares_between
from ..numerics.arrays import NUMPY, quiet
from ..numerics.namespace import Array, Floats
from ..numerics.quadrature import number
from .curves import Curves, floats, numeric
from .integration import Points
from .moments import running


class Parts(Curves):
    """The methods of a law that has causes or components."""

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels of the causes or the components, in order; empty if the law has none."""
        join = join_of(self.family)
        return join.labels if join else ()

    @numeric
    def incidence(self, t: ArrayLike) -> Floats:
        """Return the probability of failing by time t from each cause, which is on a new last axis.

        The incidences add up to the cdf. For a mixture, they are those of each component.
        """
        chain, join = parts_of(self.family, "incidence")
        measure, t = self._measure, np.floor(floats(t)) + 1.0 if self.family.discrete else floats(t)

        def of(index: int) -> Array:
            def share(points: Points) -> tuple[Array, Array]:
                z, _ = chain.run(NUMPY, points.y, points.values, slice(chain.leading, chain.junction))
                return 1.0, np.fmax(join.log_shares(NUMPY, z, points.values)[index], -np.inf)

            def piece(t: Array, earlier: Array) -> Array:
                return measure.integrate(share, low=measure.position(earlier), high=measure.position(t))

            return number(running(piece, t, self._shape, upper=False))

        return np.stack([of(index) for index in range(len(join.parts))], axis=-1)

    @numeric
    def cause_probability(self, t: ArrayLike) -> Floats:
        """Return the probability that a failure at time t is from each cause, on a new last axis.

        For a mixture, it is the probability that the unit is from each component. It is ``nan`` at a time
        at which no unit can fail.
        """
        chain, join = parts_of(self.family, "cause_probability")
        t = floats(t)
        if self.family.discrete:
            shares = log_shares_between(NUMPY, chain, np.maximum(t, 1e-300), t + 1.0, self.params)
        else:
            shares = join.log_shares(NUMPY, at_join(NUMPY, chain, t, self.params), self.params)
        possible = self.logpdf(t) > -np.inf
        return np.stack([np.where(possible, np.exp(share), np.nan) for share in shares], axis=-1)

    @numeric
    def weights(self) -> Floats:
        """Return the weights of a mixture's components, on a new last axis."""
        _, join = parts_of(self.family, "weights")
        if not isinstance(join, MixtureJoin):
            raise TypeError(
                f"{self.family.name} has no weights. incidence(np.inf) gives the share of units that each "
                "cause takes."
            )
        weights = [np.broadcast_to(np.exp(w), self._shape) for w in join.log_weights(NUMPY, self.params)]
        return np.stack(weights, axis=-1)

    def part(self, label: str | int) -> Self:
        """Return the law of one component, or the law that would hold if only one cause acted.

        Parameters
        ----------
        label : str or int
            Those of a list of families are 1, 2, ...
        """
        return self._keeping(known_labels(self.family, parts_of(self.family, "part")[1], [label]))

    def without(self, *causes: str | int) -> Self:
        """Return the law of the life that would remain if some causes of failure were removed.

        It assumes that the causes are independent, which data on first failures cannot check.

        Parameters
        ----------
        *causes : str or int
            Their labels.
        """
        _, join = parts_of(self.family, "Removing a cause")
        if not isinstance(join, CompetingJoin):
            raise TypeError(f"{self.family.name} has no causes to remove. part(label) gives one component.")
        removed = known_labels(self.family, join, causes)
        return self._keeping([label for label in join.labels if label not in removed])

    def _keeping(self, labels: list[str]) -> Self:
        family = keeping(self.family, labels)
        values = {name: np.broadcast_to(self.params[name], self._shape) for name in family.parameter_names}
        return type(self)(family, values, self._unit)


def draw_causes(law: Parts, t: ArrayLike, rng: np.random.Generator) -> np.ndarray:
    """Draw the position, among the labels, of the cause of a failure at each time; -1 if it has none."""
    with quiet():
        below = np.cumsum(law.cause_probability(t), axis=-1)[..., :-1]
    drawn = (below < rng.uniform(size=below.shape[:-1])[..., None]).sum(axis=-1)
    return np.where(np.isnan(below[..., 0]), -1, drawn)
